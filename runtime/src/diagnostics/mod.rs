//! How far to trust a set of draws, and how well a model predicts.

mod autocovariance;
mod convergence;
pub(crate) mod moments;
mod pareto;
mod pointwise;
mod summary;

pub use convergence::Chains;
pub(crate) use convergence::Mixing;
pub use pareto::ParetoWeights;
pub use pointwise::{Pointwise, Score, Waic};
pub use summary::{Summary, SummaryRow};
