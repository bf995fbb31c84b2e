//! What a filter gives: distributions of the states, and their statistics.

mod distribution;
mod filtered;
mod gaussian;
mod marginals;
mod moments;
mod snapshot;
mod statistics;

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
