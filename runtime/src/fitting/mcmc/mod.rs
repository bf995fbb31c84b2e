//! Markov chain Monte Carlo for the parameters: [`pmmh`], [`correlated`] PMMH and particle [`gibbs`].
//!
//! Each method is an estimator of the [`target`] density. The [`chains`] explore that with [`samplers`],
//! and leave a [`posterior`].

mod chains;
mod correlated;
mod gibbs;
mod pmmh;
mod posterior;
mod samplers;
mod target;

pub use chains::Sampling;
pub use correlated::CorrelatedPmmh;
pub use gibbs::ParticleGibbs;
pub use pmmh::Pmmh;
pub use posterior::{ChainDraws, Posterior};
pub use samplers::{Outcome, RandomWalk, Sampler, Update};

pub(super) use chains::{Monitor, Settings as ChainSettings};
pub(super) use gibbs::ConditionalSmc;
pub(super) use samplers::IndependenceProposal;
pub(super) use target::{Effort, EstimateRequest, Estimator, EstimatorTraits, UnitEstimate};
