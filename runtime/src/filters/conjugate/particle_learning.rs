//! Particle learning.

use std::ops::ControlFlow;

use super::{Swarm, learn};
use crate::error::{Error, Result};
use crate::filters::Learned;
use crate::filters::driver::{Options, Progress, records};
use crate::model::{Capability, GuidedProposal, Move, Process, Step, Supports};
use crate::particles::{Estimate, Resampling};
use crate::random::Stream;
use crate::values::{Array, Values};

/// Particle learning: [`Storvik`](crate::Storvik)'s filter, which resamples first, by the predictive density
/// of the observations, and then draws the states given them.
///
/// It needs the same conjugate priors, and a model that suits [`Guided`](crate::Guided). Any state that the
/// guided proposal does not cover is drawn from its transition, and the weights correct for that.
///
/// ```
/// use ssmc::prelude::*;
///
/// ssm! {
///     struct Ar;
///     data y[T];
///     model {
///         phi ~ dnorm(0, 4)
///         tau ~ dgamma(3, 3)
///         r ~ dexp(1)
///         x[1] ~ dnorm(0, 1)
///         for (t in 2:T) { x[t] ~ dnorm(phi * x[t-1], tau) }
///         for (t in 1:T) { y[t] ~ dnorm(x[t], sd = r) }
///     }
/// }
///
/// let model = Ar::new(ArData { y: vec![1.9, 1.4, 1.5, 0.8, 0.9] })?;
/// let learned = ParticleLearning::new(5000).fix("r", 0.1).run(&model)?;
/// assert!(learned.posterior().mean("phi")?.values()[0] > 0.4);
/// assert!(learned.warnings().is_empty());
/// # Ok::<(), ssmc::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct ParticleLearning {
    particles: usize,
    scheme: Resampling,
    fixed: Values,
    options: Options,
}

impl ParticleLearning {
    /// A filter with so many particles.
    pub fn new(particles: usize) -> Self {
        let (scheme, fixed) = (Resampling::Systematic, Values::new());
        Self { particles, scheme, fixed, options: Options::default() }
    }

    /// The resampling scheme, systematic by default.
    pub fn resampling(self, scheme: Resampling) -> Self {
        Self { scheme, ..self }
    }

    /// Holds a parameter at a value instead of learning it. Elements left missing are learnt.
    pub fn fix(mut self, name: &str, value: impl Into<Array>) -> Self {
        self.fixed.insert(name, value);
        self
    }

    /// Filters the data. It takes no parameters, since they start from the prior.
    pub fn run<M: Supports<dyn GuidedProposal>>(&self, model: &M) -> Result<Learned> {
        self.run_with(model, |_| ControlFlow::Continue(()))
    }

    /// The same, calling `progress` after each time. If it breaks, the run returns what it has.
    pub fn run_with<M: Supports<dyn GuidedProposal>>(
        &self,
        model: &M,
        mut progress: impl FnMut(Progress) -> ControlFlow<()> + Send,
    ) -> Result<Learned> {
        let process = model.process();
        process.guided().map_err(|error| match error {
            Error::Unsupported { capability: Capability::Guided, reason } => Error::unsupported(
                Capability::Guided,
                reason + "; Storvik's filter needs no proposal",
            ),
            other => other,
        })?;
        learn(
            process,
            (self.particles, &self.fixed, &self.options),
            &mut |swarm, steps, stream| self.advance(process, swarm, steps, stream),
            &mut progress,
        )
    }

    /// Resamples by p(y | old x, θ), draws x given y, updates the statistics, and draws θ given them.
    #[inline]
    fn advance(
        &self,
        process: &dyn Process,
        swarm: &mut Swarm,
        steps: &[Step],
        stream: Stream,
    ) -> Result<Estimate> {
        // The weight of a move by the optimal proposal is the predictive density, wherever it lands.
        let guided = process.guided()?;
        let optimal = |step, particles: Move| guided.propagate_guided(step, particles);
        if steps.iter().any(|&step| process.observations(step) > 0) {
            swarm.resample_ahead(steps, &optimal, self.scheme, stream.child(0));
        }
        let mut estimate = swarm.propagate(steps, &optimal, stream.child(1))?;
        estimate.log_likelihood += swarm.draw_parameters(stream.child(2));
        Ok(estimate)
    }
}

records!(ParticleLearning);
