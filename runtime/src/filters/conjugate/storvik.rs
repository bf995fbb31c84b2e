//! Storvik's filter.

use std::ops::ControlFlow;

use super::{Swarm, learn};
use crate::error::Result;
use crate::filters::Learned;
use crate::filters::driver::{Options, ParticleSettings, Progress, records, resamples};
use crate::model::{Model, Move, Process, Step};
use crate::particles::Estimate;
use crate::random::Stream;
use crate::values::{Array, Values};

/// Storvik's filter: each particle carries sufficient statistics, from which its parameters are drawn
/// afresh at every time.
///
/// Every parameter must be fixed, or have a conjugate prior: normal for a coefficient, gamma for a precision
/// or a Poisson mean, inverse gamma for a variance, beta or Dirichlet for probabilities. Any other is an
/// error that names it. All units are filtered jointly.
///
/// The estimate of the evidence is unbiased, and the posterior becomes exact as the particles grow in number.
/// On a long series their statistics come to rest on a few paths, and the result warns of that.
///
/// ```
/// use ssmc::prelude::*;
///
/// ssm! {
///     struct Counts;
///     data y[T];
///     latent open;
///     model {
///         lambda ~ dgamma(2, 1)
///         for (t in 1:T) {
///             open[t] ~ dbern(0.8)
///             y[t] ~ dpois(lambda * open[t])
///         }
///     }
/// }
///
/// let model = Counts::new(CountsData { y: vec![3.0, 5.0, 2.0] })?;
/// let learned = Storvik::new(10_000).seed(1).run(&model)?;
/// // The posterior is a gamma with shape 12 and rate 4.
/// assert!((learned.posterior().mean("lambda")?.values()[0] - 3.0).abs() < 0.05);
/// # Ok::<(), ssmc::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Storvik {
    sampling: ParticleSettings,
    fixed: Values,
    options: Options,
}

impl Storvik {
    /// A filter with so many particles.
    pub fn new(particles: usize) -> Self {
        let sampling = ParticleSettings::new(particles);
        Self { sampling, fixed: Values::new(), options: Options::default() }
    }

    /// Holds a parameter at a value instead of learning it. Elements left missing are learnt.
    pub fn fix(mut self, name: &str, value: impl Into<Array>) -> Self {
        self.fixed.insert(name, value);
        self
    }

    /// Filters the data. It takes no parameters, since they start from the prior.
    pub fn run<M: Model>(&self, model: &M) -> Result<Learned> {
        self.run_with(model, |_| ControlFlow::Continue(()))
    }

    /// The same, calling `progress` after each time. If it breaks, the run returns what it has.
    pub fn run_with<M: Model>(
        &self,
        model: &M,
        mut progress: impl FnMut(Progress) -> ControlFlow<()> + Send,
    ) -> Result<Learned> {
        self.sampling.check()?;
        let process = model.process();
        learn(
            process,
            (self.sampling.particles, &self.fixed, &self.options),
            &mut |swarm, steps, stream| self.advance(process, swarm, steps, stream),
            &mut progress,
        )
    }

    /// Propagates and weights given θ, updates the statistics, resamples, and draws θ given them.
    #[inline]
    fn advance(
        &self,
        process: &dyn Process,
        swarm: &mut Swarm,
        steps: &[Step],
        stream: Stream,
    ) -> Result<Estimate> {
        let ParticleSettings { threshold, scheme, .. } = self.sampling;
        let transition = |step, particles: Move| process.propagate(step, particles);
        let mut estimate = swarm.propagate(steps, &transition, stream.child(0))?;
        swarm.resample_below(threshold, scheme, stream.child(1));
        estimate.log_likelihood += swarm.draw_parameters(stream.child(2));
        Ok(estimate)
    }
}

records!(Storvik);
resamples!(Storvik);
