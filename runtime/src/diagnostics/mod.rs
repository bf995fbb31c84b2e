//! How far to trust a set of draws, and how well a model predicts.

mod autocovariance;
mod convergence;
mod joint;
pub(crate) mod moments;
mod pareto;
mod pointwise;
mod summary;
pub(crate) mod table;

pub use convergence::Chains;
pub(crate) use convergence::Mixing;
pub use joint::Moments;
pub(crate) use joint::pick;
pub use pareto::ParetoWeights;
pub use pointwise::{Pointwise, Score, Waic};
pub use summary::{Summary, SummaryRow};
