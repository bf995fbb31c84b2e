//! Sums out the discrete unknowns that have few values at a time.
//!
//! All that depends on them is a `network` of steps. It falls into independent `units`, of which those that
//! are alike are one pool. The `forward` algorithm writes each pool's likelihood as a formula, and leaves
//! the `paths` by which the unknowns are drawn back.

mod chances;
mod forward;
mod network;
mod paths;
mod shape;
mod table;
mod units;

pub use forward::{Failure, Summation};
pub use network::{Network, Value};
pub use paths::Paths;
pub use units::Pool;
