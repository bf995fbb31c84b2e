//! The ensemble Kalman filter and its adjustment variant.

mod analysis;

use analysis::{Analysis, AnalysisSettings};

use super::driver::{At, FilterStep, Method, Options, Stepper, filter, start};
use crate::error::{Error, Result};
use crate::model::{Columns, GaussianObservations, Move, Process, Supports};
use crate::particles::{Estimate, Particles, Resampling};

/// The ensemble Kalman filter, for continuous states with Gaussian observations whose noise does not
/// depend on them.
///
/// Members are drawn through the transition, then shifted towards the observations by the regression of
/// the states on the observations' means. It copes with many states and few members, but is only an
/// approximation unless the model is linear Gaussian and the ensemble large. So is its likelihood,
/// which PMMH does not take.
#[derive(Clone, Debug)]
pub struct EnsembleKalman {
    members: usize,
    analysis: AnalysisSettings,
    options: Options,
}

impl EnsembleKalman {
    /// A filter with so many members for each unit; at least 2.
    pub fn new(members: usize) -> Self {
        let analysis = AnalysisSettings { adjustment: false, inflation: 1.0 };
        Self { members, analysis, options: Options::default() }
    }

    /// Whether to use the adjustment variant (EAKF), which gives the ensemble the updated mean and
    /// covariance exactly instead of perturbing the observations. Off by default.
    pub fn adjustment(mut self, adjustment: bool) -> Self {
        self.analysis.adjustment = adjustment;
        self
    }

    /// Before each update, multiplies every deviation from the ensemble's mean by this, and so the
    /// covariance by its square. The default is 1; a small ensemble often needs 1.02 to 1.1.
    pub fn inflation(mut self, factor: f64) -> Self {
        self.analysis.inflation = factor;
        self
    }
}

filter!(EnsembleKalman, Supports<dyn GaussianObservations>);

#[derive(Clone)]
struct EnsembleStep {
    analysis: Analysis,
    means: Columns,
}

impl<M: Supports<dyn GaussianObservations>> FilterStep<M> for EnsembleStep {
    fn step(&mut self, at: At<'_, M>, members: &mut Particles) -> Result<Estimate> {
        let Self { analysis, means } = self;
        let model = at.process().gaussian_observations()?;
        // Weights differ only where a member met an invalid argument. Copies of the others replace it.
        members.resample_below(1.0, Resampling::Systematic, at.resampling());
        let mut log_density = None;
        let mut estimate = members.advance(at.parameters(), at.noise(), |next| {
            let Move { to, log_weights, .. } = next;
            let (observed, faults) =
                model.predict(at.step(), Move { to, log_weights, ..next }, means);
            log_density = analysis.update(to, means, log_weights, &observed, at.stream());
            faults
        })?;
        estimate.log_likelihood += log_density.unwrap_or(f64::NEG_INFINITY);
        Ok(if estimate.log_likelihood.is_finite() {
            estimate
        } else {
            at.context.ruled_out(estimate.faults)
        })
    }
}

impl Method for EnsembleKalman {
    fn start(&self, _: &dyn Process, _: bool) -> Box<dyn Stepper> {
        let (analysis, means) = (Analysis::new(self.analysis), Columns::default());
        start(self.members, false, EnsembleStep { analysis, means })
    }

    fn validate(&self, process: &dyn Process) -> Result<()> {
        process.gaussian_observations()?;
        let inflation = self.analysis.inflation;
        if self.members < 2 {
            Err(Error::setting("members", "must be at least 2, to give a covariance"))
        } else if !(inflation >= 1.0 && inflation.is_finite()) {
            Err(Error::setting(
                "inflation",
                format!("must be finite and at least 1, not {inflation}"),
            ))
        } else {
            Ok(())
        }
    }

    fn count(&self, _: &dyn Process) -> Option<usize> {
        Some(self.members)
    }

    fn copies(&self) -> usize {
        3
    }

    fn description(&self) -> String {
        let variant = if self.analysis.adjustment { " adjustment" } else { "" };
        let (members, inflation) = (self.members, self.analysis.inflation);
        format!("ensemble{variant} Kalman filter, {members} members, inflation {inflation}")
    }

    fn options(&self) -> &Options {
        &self.options
    }
}
