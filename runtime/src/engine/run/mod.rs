//! Runs a step program over particles, a block at a time.

mod block;

mod sweep;
mod tally;
mod upcoming;

pub use block::{Block, Draws};
pub use sweep::{sweep, sweep_keeping_atoms};
