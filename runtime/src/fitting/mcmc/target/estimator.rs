//! What sets the Markov chain methods apart: what they keep for each unit, and how they score it.

use crate::error::Result;
use crate::model::Faults;
use crate::particles::{Estimate, Path};
use crate::random::Stream;

/// What a chain holds for one unit, replaced only when a proposal is accepted.
#[derive(Clone, Debug, Default)]
pub(crate) struct UnitEstimate {
    /// With its point masses.
    pub log_likelihood: f64,
    pub faults: Faults,
    pub path: Option<Path>,
    /// The standard normals from which the estimate or the path was made, if the method keeps them.
    pub normals: Vec<f64>,
    /// Whether the filter resampled after each step, if the method keeps that.
    pub resampled: Vec<bool>,
}

impl UnitEstimate {
    pub fn take(&mut self, estimate: Estimate) {
        (self.log_likelihood, self.faults, self.path) =
            (estimate.with_atoms(), estimate.faults, estimate.path);
    }
}

/// How much work goes into an estimate. The warm-up may tune it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Effort {
    /// Zero if the filter has no count.
    pub particles: usize,
    /// The correlation between the normals of successive estimates.
    pub correlation: f64,
}

/// One request to an estimator.
#[derive(Clone, Copy, Debug)]
pub(crate) struct EstimateRequest<'a> {
    pub unit: usize,
    pub theta: &'a [f64],
    pub effort: Effort,
    pub pass: usize,
    pub path: bool,
    pub stream: Stream,
}

/// How the chains are to treat an estimator.
#[derive(Clone, Debug)]
pub(crate) struct EstimatorTraits {
    /// The method and its settings. A checkpoint records it, so its wording may not change.
    pub description: String,
    pub effort: Effort,
    /// The variance of the log-likelihood to which the particle count is tuned, if it is.
    pub target_variance: Option<f64>,
    pub tune_correlation: bool,
    /// Whether a fresh estimate settles something that later ones keep, so that the warm-up must renew it.
    pub renew: bool,
    /// How many times an iteration runs the samplers, each time after [`Estimator::prepare`]. Zero means
    /// once, with nothing to prepare.
    pub passes: usize,
}

pub(crate) trait Estimator: Send + Sync {
    /// Scores a unit at a new theta, moving on from what the chain holds, or afresh if that is `None`.
    fn estimate(
        &self,
        request: EstimateRequest<'_>,
        current: Option<&UnitEstimate>,
        out: &mut UnitEstimate,
    ) -> Result<()>;

    /// See [`Likelihood::all_units`](crate::Likelihood::all_units).
    fn all_units(&self, _theta: &[f64]) -> Option<Vec<f64>> {
        None
    }

    /// Whether it scores the whole model as one unit that reads every parameter, and takes no steps.
    fn is_whole(&self) -> bool {
        false
    }

    /// Whether what a checkpoint holds for a unit has the sizes that it relies on.
    fn can_go_on(&self, _unit: usize, _effort: Effort, _held: &UnitEstimate) -> bool {
        true
    }

    /// Updates what the chain holds, at its present theta.
    fn prepare(&self, _call: EstimateRequest<'_>, _unit: &mut UnitEstimate) -> Result<()> {
        Ok(())
    }
}
