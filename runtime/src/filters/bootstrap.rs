//! The bootstrap particle filter.

use super::driver::{
    At, FilterStep, Method, Options, ParticleSettings, Stepper, filter, resamples, start, unbiased,
};
use crate::error::Result;
use crate::model::{Model, Process};
use crate::particles::{Estimate, Particles};

/// The bootstrap particle filter, which serves every model.
///
/// Each step draws the particles through the transition and weights them by the observations. When the
/// weights have grown too uneven, the next step begins by resampling. The likelihood estimate is unbiased.
///
/// ```
/// use ssmc::prelude::*;
///
/// ssm! {
///     struct Walk;
///     data y[T];
///     model {
///         sigma ~ dexp(1)
///         x[1] ~ dnorm(0, 1)
///         for (t in 2:T) { x[t] ~ dnorm(x[t-1], sd = sigma) }
///         for (t in 1:T) { y[t] ~ dnorm(x[t], 1) }
///     }
/// }
///
/// let model = Walk::new(WalkData { y: vec![0.3, MISSING, 1.2] })?;
/// let params = WalkParams { sigma: 0.5 };
/// let run = Bootstrap::new(10_000).seed(1).history(History::Summaries).run(&model, &params)?;
/// let exact = Kalman::new().run(&model, &params)?;
/// assert!((run.log_likelihood() - exact.log_likelihood()).abs() < 0.05);
/// assert_eq!(run.quantile("x", 0.975)?.shape(), [3]);
///
/// let forecast = Smoother::new(Bootstrap::new(1000)).forecast(&model, &params, 2, &Values::new())?;
/// assert_eq!(forecast.draws("y")?.shape(), [1000, 5]);
/// # Ok::<(), ssmc::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Bootstrap {
    pub(super) sampling: ParticleSettings,
    pub(super) options: Options,
}

impl Bootstrap {
    /// A filter with so many particles for each unit.
    pub fn new(particles: usize) -> Self {
        Self { sampling: ParticleSettings::new(particles), options: Options::default() }
    }
}

filter!(Bootstrap, Model);
resamples!(Bootstrap);
unbiased!(Bootstrap, [sampling.particles], Model);

#[derive(Clone)]
struct BootstrapStep(ParticleSettings);

impl<M: Model> FilterStep<M> for BootstrapStep {
    #[inline(always)]
    fn step(&mut self, at: At<'_, M>, particles: &mut Particles) -> Result<Estimate> {
        particles.resample_below(self.0.threshold, self.0.scheme, at.resampling());
        particles.propagate(at.process(), at.step(), at.parameters(), at.noise())
    }
}

impl Method for Bootstrap {
    fn start(&self, _: &dyn Process, paths: bool) -> Box<dyn Stepper> {
        start(self.sampling.particles, paths, BootstrapStep(self.sampling))
    }

    fn validate(&self, _: &dyn Process) -> Result<()> {
        self.sampling.check()
    }

    fn count(&self, _: &dyn Process) -> Option<usize> {
        Some(self.sampling.particles)
    }

    fn description(&self) -> String {
        format!("bootstrap filter, {}", self.sampling)
    }

    fn options(&self) -> &Options {
        &self.options
    }
}
