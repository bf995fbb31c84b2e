//! The core trait: move a set of particles one step and weight them.

use serde::{Deserialize, Serialize};

use super::{
    Approximable, Capability, Columns, FiniteState, GaussianObservations, GuidedProposal,
    LinearGaussian, Matrices, Names, ParameterSpace, Parameters, Replay, TransitionDensity,
    TransitionMean,
};
use super::{ConditionallyLinear, Differentiable};
use crate::error::{Error, Result, Site};
use crate::graph::Graph;
use crate::random::Stream;
use crate::values::Element;

/// One step of one unit, both counted from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Step {
    /// Which of the independent series.
    pub unit: usize,
    /// Which of its steps.
    pub index: usize,
}

/// Where a column's values come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Origin {
    /// A random node of this step.
    Drawn,
    /// A deterministic node of this step.
    Computed,
    /// A node of an earlier step that a later one reads.
    Carried,
}

/// What a column of the particles holds after a step.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Column {
    /// The node's name, time index included.
    pub element: Element,
    /// Which of its indices is time.
    pub time_axis: Option<usize>,
    /// Where its values come from.
    pub origin: Origin,
}

/// The source of a step's randomness.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Noise<'a> {
    /// Fresh draws from this stream's children, which nothing else may use.
    Stream(Stream),
    /// Standard normals: a row for each particle, and [`Replay::normals`] columns.
    Given(&'a Columns),
}

/// What a step reads and writes. It makes one particle for each of `log_weights`.
#[derive(Debug)]
pub struct Move<'a> {
    /// The parameters.
    pub parameters: Parameters<'a>,
    /// The particles after the step before. The first step does not read them.
    pub from: &'a Columns,
    /// The row of `from` that each new particle continues; its own if `None`.
    pub ancestors: Option<&'a [u32]>,
    /// Receives the new particles, and is reshaped to hold them.
    pub to: &'a mut Columns,
    /// The step adds to these. It never leaves NaN or plus infinity.
    pub log_weights: &'a mut [f64],
    /// The randomness.
    pub noise: Noise<'a>,
}

/// What went wrong for some particles.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Faults {
    /// How many got zero weight for an invalid argument, such as a negative rate.
    pub invalid: u64,
    /// Where that first happened.
    pub first_invalid: Option<Site>,
    /// Where the last particle lost its weight, if every one did.
    pub impossible: Option<Site>,
    /// How many observations fell on a point mass for the particles that kept their weight.
    #[serde(skip)]
    pub(crate) atoms: u32,
}

impl Faults {
    /// Whether nothing went wrong. Steps ask before they move the value, since copying it holds up
    /// the processor.
    #[inline(always)]
    pub(crate) fn is_clear(&self) -> bool {
        self.invalid == 0
            && self.first_invalid.is_none()
            && self.impossible.is_none()
            && self.atoms == 0
    }

    /// Adds the faults of a later step.
    pub fn absorb(&mut self, later: Faults) {
        self.invalid = self.invalid.saturating_add(later.invalid);
        self.atoms = self.atoms.saturating_add(later.atoms);
        self.first_invalid = self.first_invalid.take().or(later.first_invalid);
        self.impossible = self.impossible.take().or(later.impossible);
    }
}

/// A model with its data, as algorithms see it: independent units, each a chain of steps.
///
/// The methods that return a `Result` give a capability that only some models have, or the reason
/// for its absence. [`Supports`](super::Supports) asks for the same at compile time.
pub trait Process: Send + Sync {
    /// The parameters and their prior.
    fn parameters(&self) -> &dyn ParameterSpace;
    /// The number of series that share only parameters; at least one. Their log-likelihoods add.
    fn units(&self) -> usize;
    /// The number of steps of a unit.
    fn steps(&self, unit: usize) -> usize;
    /// The elements of theta on which a unit's likelihood depends, in increasing order.
    fn reads(&self, unit: usize) -> &[usize];
    /// The value of the model's time index at a step. It increases along a unit.
    fn time(&self, step: Step) -> i64;
    /// The number of columns after a step. It may differ from step to step.
    fn width(&self, step: Step) -> usize;
    /// The most columns that any step of a unit has.
    fn widest(&self, unit: usize) -> usize {
        (0..self.steps(unit)).map(|index| self.width(Step { unit, index })).max().unwrap_or(0)
    }
    /// What each column holds after a step.
    fn columns(&self, step: Step) -> Vec<Column>;
    /// The columns before a step that it may read or carry on, in increasing order.
    fn columns_read(&self, step: Step) -> Vec<usize> {
        let before = step.index.checked_sub(1).map(|index| self.width(Step { index, ..step }));
        (0..before.unwrap_or(0)).collect()
    }
    /// The number of observed nodes, not missing, that a step weighs.
    fn observations(&self, step: Step) -> usize;
    /// Draws the particles through the transition f and adds log g to their weights.
    ///
    /// Large sets are shared among rayon's threads; the result does not depend on how.
    fn propagate(&self, step: Step, particles: Move<'_>) -> Faults;
    /// A hash of the model's text and of its data, to tell whether saved work belongs to them.
    fn fingerprint(&self) -> [u64; 2];

    /// An error, with the reason, if the model cannot be run a step at a time. It then has only its
    /// parameters and its graph, and its one step gives every particle zero weight.
    fn markov(&self) -> Result<()> {
        Ok(())
    }

    /// The model's names, if it was compiled from a text.
    #[doc(hidden)]
    fn names(&self) -> Names {
        Names::default()
    }

    /// Itself, if it was compiled from a text, for the typed steps.
    #[doc(hidden)]
    fn as_any(&self) -> Option<&dyn std::any::Any> {
        None
    }

    /// The nodes of the model.
    fn graph(&self) -> Result<Graph> {
        Err(only_simulates(Capability::Graph))
    }
    /// The observations by step, and the model without some of them.
    fn holdout(&self) -> Result<&dyn super::Holdout> {
        self.markov().and(Err(only_simulates(Capability::Graph)))
    }
    /// The density of the transition.
    fn transition_density(&self) -> Result<&dyn TransitionDensity> {
        Err(only_simulates(Capability::TransitionDensity))
    }
    /// The mean of the transition.
    fn transition_mean(&self) -> Result<&dyn TransitionMean> {
        Err(only_simulates(Capability::TransitionMean))
    }
    /// The observations as a mean and a covariance.
    fn gaussian_observations(&self) -> Result<&dyn GaussianObservations> {
        Err(only_simulates(Capability::GaussianObservations))
    }
    /// The matrices of a linear Gaussian model.
    fn linear_gaussian(&self) -> Result<&dyn LinearGaussian> {
        Err(only_simulates(Capability::LinearGaussian))
    }
    /// The matrices of the states that are linear Gaussian given the others.
    fn conditionally_linear(&self) -> Result<&dyn ConditionallyLinear> {
        self.markov().and(Err(only_simulates(Capability::ConditionallyLinear)))
    }
    /// The tangent of a step.
    fn differentiable(&self) -> Result<&dyn Differentiable> {
        self.markov().and(Err(only_simulates(Capability::Differentiable)))
    }
    /// Every outcome of a step.
    fn finite_state(&self) -> Result<&dyn FiniteState> {
        Err(only_simulates(Capability::FiniteState))
    }
    /// A proposal that sees the step's observations.
    fn guided(&self) -> Result<&dyn GuidedProposal> {
        Err(only_simulates(Capability::Guided))
    }
    /// Steps driven by given standard normals.
    fn replay(&self) -> Result<&dyn Replay> {
        Err(only_simulates(Capability::Replay))
    }

    /// Sufficient statistics for the elements of theta that are NaN in `fixed`, given the others. An error
    /// names a parameter that is not conjugate.
    fn sufficient_statistics(
        &self,
        _fixed: &[f64],
    ) -> Result<Box<dyn super::SufficientStatistics + '_>> {
        self.markov().and(Err(only_simulates(Capability::Graph)))
    }

    /// The steps as the Laplace filter needs them.
    #[doc(hidden)]
    fn approximable(&self) -> Result<&dyn Approximable> {
        self.markov().and(Err(only_simulates(Capability::Laplace)))
    }

    /// The steps of one unit, or of all, as matrices, if this is a panel whose states are few.
    #[doc(hidden)]
    fn matrices(&self, _theta: &[f64], _unit: Option<usize>) -> Option<Matrices> {
        None
    }
}

fn only_simulates(capability: Capability) -> Error {
    Error::unsupported(capability, "it is a simulator, which can only be stepped")
}
