//! Runs a step program over particles, a block at a time.

mod block;

mod sweep;
mod tally;

pub use block::{Block, Draws};
pub use sweep::{sweep, sweep_keeping_atoms};
