//! Posteriors from simulated observations alone: [`abc`] and the [`synthetic`] likelihood.
//!
//! Both repeat an [`experiment`], which draws a data set and takes the user's [`summaries`] of it.

mod abc;
mod checks;
mod estimator;
mod experiment;
mod population;
mod result;
mod summaries;
mod synthetic;

pub use abc::Abc;
pub use result::{AbcFit, AbcMatch};
pub use summaries::Summaries;
pub use synthetic::SyntheticLikelihood;
