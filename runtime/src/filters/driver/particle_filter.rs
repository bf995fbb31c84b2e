//! A whole filter from a user's step.

use std::fmt;
use std::marker::PhantomData;
use std::ops::ControlFlow;

use super::likelihood::{Likelihood, Request};
use super::method::{Filter, Method, Stepper};
use super::options::Options;
use super::particles::ParticleStepper;
use super::run::{Progress, check, estimate};
use super::step::{At, FilterStep, Unbiased};
use crate::error::{Error, Result};
use crate::filters::results::{Filtered, History};
use crate::model::{Model, Process};
use crate::particles::{Estimate, Particles};

/// The particle filter that repeats a [`FilterStep`] of yours, on models of the type `M`.
///
/// It has the results of a built-in filter, and runs [`Online`](crate::Online). If the step is
/// [`Unbiased`], PMMH, the smoothers and forecasts take it too.
pub struct ParticleFilter<M, S> {
    step: S,
    particles: usize,
    options: Options,
    model: PhantomData<fn() -> M>,
}

impl<M: Model + 'static, S: FilterStep<M>> ParticleFilter<M, S> {
    /// A filter with so many particles for each unit.
    pub fn new(step: S, particles: usize) -> Self {
        Self { step, particles, options: Options::default(), model: PhantomData }
    }

    /// The seed, 0 by default.
    pub fn seed(mut self, seed: u64) -> Self {
        self.options.seed = seed;
        self
    }

    /// What to keep of the states; by default, each unit's last step.
    pub fn history(mut self, history: History) -> Self {
        self.options.history = history;
        self
    }

    /// The probabilities whose quantiles [`History::Summaries`] records; by default 0.025, 0.5 and 0.975.
    pub fn quantiles(mut self, probabilities: &[f64]) -> Self {
        self.options.quantiles = probabilities.to_vec();
        self
    }

    /// Filters every unit.
    pub fn run(&self, model: &M, params: &M::Params) -> Result<Filtered> {
        self.run_with(model, params, |_| ControlFlow::Continue(()))
    }

    /// Filters every unit, and calls `progress` after each step. If it breaks, the run returns what it has.
    pub fn run_with(
        &self,
        model: &M,
        params: &M::Params,
        mut progress: impl FnMut(Progress) -> ControlFlow<()> + Send,
    ) -> Result<Filtered> {
        super::run_units(self, model.process(), &model.theta(params)?, &mut progress)
    }
}

/// A step whose mistakes are errors, where they would otherwise be wrong results.
#[derive(Clone)]
struct Checked<S>(S);

impl<M: Model, S: FilterStep<M>> FilterStep<M> for Checked<S> {
    fn step(&mut self, at: At<'_, M>, particles: &mut Particles) -> Result<Estimate> {
        let moves = particles.moves();
        let estimate = self.0.step(at, particles)?;
        let problem = if estimate.is_impossible() {
            return Ok(at.context.ruled_out(estimate.faults));
        } else if !estimate.log_likelihood.is_finite() {
            "gave an increment that is NaN or plus infinity"
        } else if particles.moves() != moves + 1 {
            "must move the particles exactly once, by `propagate` or `advance`"
        } else if particles.ancestors().is_some() {
            "resampled after its move; resample at the start of the next step"
        } else if particles.columns().width() != at.process().width(at.step()) {
            "left the wrong number of columns; `Process::width` gives it"
        } else {
            return Ok(estimate);
        };
        let time = at.process().time(at.step());
        Err(Error::value(self.0.describe(), format!("{problem} (at time {time})")))
    }
}

impl<M: Model + 'static, S: FilterStep<M>> Method for ParticleFilter<M, S> {
    fn start(&self, _: &dyn Process, paths: bool) -> Box<dyn Stepper> {
        ParticleStepper::<M, _>::start(self.particles, paths, Checked(self.step.clone()))
    }

    fn validate(&self, process: &dyn Process) -> Result<()> {
        self.step.check(process)
    }

    fn count(&self, _: &dyn Process) -> Option<usize> {
        Some(self.particles)
    }

    fn description(&self) -> String {
        format!("{}, {} particles", self.step.describe(), self.particles)
    }

    fn options(&self) -> &Options {
        &self.options
    }
}

impl<M: Model + 'static, S: FilterStep<M>> Filter<M> for ParticleFilter<M, S> {}

impl<M: Model + 'static, S: FilterStep<M> + Unbiased> Likelihood<M> for ParticleFilter<M, S> {
    fn estimate(&self, model: &M, request: Request<'_>) -> Result<Estimate> {
        estimate(self, model.process(), request)
    }

    fn as_steps(&self) -> Option<&dyn Method> {
        Some(self)
    }

    fn check(&self, model: &M) -> Result<()> {
        check(self, model.process())
    }

    fn particles(&self, _: &M) -> Option<usize> {
        Some(self.particles)
    }

    fn set_particles(&mut self, particles: usize) {
        self.particles = particles;
    }

    fn describe(&self) -> String {
        self.description()
    }
}

impl<M, S: Clone> Clone for ParticleFilter<M, S> {
    fn clone(&self) -> Self {
        Self { step: self.step.clone(), options: self.options.clone(), ..*self }
    }
}

impl<M: Model + 'static, S: FilterStep<M>> fmt::Debug for ParticleFilter<M, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("ParticleFilter").field(&self.description()).finish()
    }
}
