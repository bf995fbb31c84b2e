//! What a filter gives: distributions of the states, and their statistics.

mod distribution;
mod filtered;
mod gaussian;
mod marginals;
mod moments;
pub(super) mod saved;
mod snapshot;
mod statistics;
mod typed;

pub(super) use distribution::{FilteringDistribution, StateDistribution};
pub use filtered::Filtered;
pub(super) use filtered::Trace;
pub(super) use gaussian::GaussianState;
pub use marginals::History;
pub(super) use marginals::Marginals;
pub(crate) use moments::weighted;
pub use snapshot::Snapshot;
pub(super) use snapshot::latest;
pub(crate) use statistics::{Statistic, check_probability, statistics};
