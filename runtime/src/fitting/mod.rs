//! Fitting parameters: by maximum likelihood, and by Markov chain Monte Carlo.
//!
//! What few programs use is `#[inline]` from its entry point down, so that only they compile it. The
//! passes over a series are not: a program would compile them again after every edit of its model.

mod approximate;
mod checks;
mod derivatives;
mod display;
mod driver;
mod fit;
mod if2;
mod maximum;
mod mcmc;
mod mle;
mod predict;
mod profile;
mod saved;
mod smc2;
mod typed;
mod validation;

pub use approximate::{Abc, AbcFit, AbcMatch, Summaries, SyntheticLikelihood};
pub use checks::{Checks, DataStatistic, ReplicatedData, Residual, ResidualTest, Residuals};
pub use derivatives::{Density, Evaluation};
pub use driver::Starts;
pub use fit::{Fit, Fitting, NodeMove, NodeUpdate, ParticleMove, Slice};
pub use if2::{If2, If2Fit, Search, SearchResult};
pub use maximum::{Maximum, MaximumLikelihood};
pub use mcmc::{
    ChainDraws, CorrelatedPmmh, Outcome, ParticleGibbs, Pmmh, Posterior, RandomWalk, Sampler,
    Sampling, Update,
};
pub use mle::{Mcem, Mle, MleFit, MleLikelihood, MleProfile, MleRow};
pub use predict::{Predict, Predicted};
pub use profile::{Profile, ProfileInterval};
pub use smc2::{Smc2, Smc2Fit, Smc2Run, Smc2Sampling};
pub use validation::{CrossValidation, Fold, FoldPrediction, LeaveOut, Validated};
