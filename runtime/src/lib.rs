//! State-space models: BUGS compiled to Rust, with particle filters and fitting.
//!
//! Write a model with [`ssm!`], and get its posterior from [`Fit`], which chooses the moves for each node.
//! Filter it with [`Bootstrap`] or [`Auto`], or fit it through a filter with [`Pmmh`] or [`If2`].
//! [`prelude`] has the usual names; [`algorithm`] and [`distribution`] are for writing your own.

mod calculus;
mod density;
mod diagnostics;
mod distributions;
mod engine;
mod error;
mod evaluator;
mod filters;
mod fitting;
mod graph;
mod lanes;
mod linalg;
mod maths;
mod memory;
mod model;
mod particles;
mod random;

mod shuffles;
mod simd;
mod sorting;
mod threads;
mod values;
mod warning;

pub use diagnostics::{Chains, Moments, Pointwise, Score, Summary, SummaryRow, Waic};
pub use fitting::{
    Abc, AbcFit, AbcMatch, ChainDraws, Checks, CorrelatedPmmh, CrossValidation, DataStatistic, Fit,
    Fitting, Fold, FoldPrediction, If2, If2Fit, LeaveOut, Maximum, MaximumLikelihood, Mcem, Mle,
    MleFit, MleLikelihood, MleProfile, MleRow, ParticleGibbs, Pmmh, Posterior, Predict, Predicted,
    Profile, ProfileInterval, RandomWalk, ReplicatedData, Residual, ResidualTest, Residuals,
    Sampling, Search, SearchResult, Smc2, Smc2Fit, Smc2Run, Smc2Sampling, Starts, Summaries,
    SyntheticLikelihood, Validated,
};
pub use model::{Model, Scale, Simulated, Simulator, Supports};
/// The release of nalgebra whose types the views of results have.
#[cfg(feature = "nalgebra")]
pub use nalgebra;
pub use warning::Warning;

#[doc = include_str!("ssm.md")]
pub use ssmc_macros::ssm;

pub use error::{Error, Result, Site};
pub use values::{Array, Element, MISSING, Record, Values, View};

#[cfg(feature = "load")]
pub use engine::load;
pub use engine::{Blueprint, Compiled, Feed, Linked, SavedFeed};
pub use graph::{Graph, NodeRole, NodeSet, Nodes};

pub use filters::{
    Ahead, Auto, Auxiliary, BackwardSampler, Bootstrap, Choice, EnsembleKalman, Exact,
    ExtendedKalman, Filter, FilterKind, Filtered, Forward, Guided, History, Kalman, Laplace,
    Learned, Likelihood, LiuWest, Marginalised, Online, ParticleLearning, Progress, Replicated,
    Replicates, SavedFilter, Smoothed, Smoother, Snapshot, Storvik, UnscentedKalman,
};
pub use particles::Resampling;

/// What most programs need: `use ssmc::prelude::*`.
pub mod prelude {
    pub use crate::{
        Abc, Array, Auto, Auxiliary, BackwardSampler, Bootstrap, Checks, Compiled, CorrelatedPmmh,
        CrossValidation, EnsembleKalman, Exact, ExtendedKalman, Filtered, Fit, Forward, Guided,
        History, If2, Kalman, Laplace, LeaveOut, Likelihood, LiuWest, MISSING, Marginalised,
        MaximumLikelihood, Mcem, Mle, Model, Online, ParticleGibbs, ParticleLearning, Pmmh,
        Predict, Record, Replicates, Resampling, Smc2, Smoothed, Smoother, Storvik, Summaries,
        SyntheticLikelihood, UnscentedKalman, Values, ssm,
    };
}

/// What an algorithm is written with.
pub mod algorithm {
    pub use crate::diagnostics::ParetoWeights;
    pub use crate::engine::typed::{Typed, TypedStep};
    pub use crate::filters::{
        At, FilterStep, GaussianFilter, KalmanState, Likelihood, ParticleFilter, Request,
        SteppedFilter, Unbiased,
    };
    pub use crate::fitting::{
        Density, Evaluation, NodeMove, NodeUpdate, Outcome, ParticleMove, Sampler, Slice, Update,
    };
    pub use crate::model::{
        Branches, Capability, Coefficient, Column, Columns, ConditionalStep, ConditionallyLinear,
        Differentiable, Faults, FiniteState, GaussianObservations, GuidedProposal, Holdout,
        LinearGaussian, LinearStep, Move, Noise, Observed, Origin, ParameterNode, ParameterSpace,
        Parameters, Process, Replay, Step, SufficientStatistics, Transform, TransitionDensity,
        TransitionMean,
    };
    pub use crate::particles::{
        Estimate, Particles, Path, PathReader, Resampling, Weights, check_memory,
    };
    pub use crate::random::{Generator, Stream};
}

/// What a distribution is written with.
pub mod distribution {
    pub use crate::distributions::{ArrayDistribution, Distribution, Support};
}

/// All that generated code calls. Not part of the public API.
#[doc(hidden)]
pub mod __private {
    pub use crate::__map as map;
    pub use crate::distributions::laws;
    pub use crate::engine::blueprint;
    pub use crate::engine::typed::single;
    pub use crate::evaluator::law::NativeLaw;
    pub use crate::graph::unlinked::Unlinked;
    pub use crate::lanes::Lanes;
    pub use crate::simd::{InstructionSet, vectorised};
    pub use crate::values::Field;
    pub use ssmc_ir::*;

    /// The functions that kernels call.
    pub mod scalar {
        pub use crate::evaluator::scalar::*;
    }

    /// The long methods that a model may name.
    pub mod routines {
        pub use crate::evaluator::routines::*;
    }
}

#[cfg(doctest)]
#[doc = include_str!("../../README.md")]
struct Readme;
