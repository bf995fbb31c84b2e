//! The moves of the parameters.

mod adaptive;
mod defensive;
mod histogram;
mod independence;
mod random_walk;
mod update;

pub(super) use adaptive::{Adaptation, AdaptiveMetropolis, CovarianceSource, Rate};
pub(super) use defensive::{Defence, Marginal, prior_sample};
pub(super) use histogram::Histogram;
pub(crate) use independence::IndependenceProposal;
pub use random_walk::RandomWalk;
pub(super) use update::Tally;
pub use update::{Outcome, Sampler, Update};
