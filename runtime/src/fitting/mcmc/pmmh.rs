//! Particle marginal Metropolis-Hastings.

use std::ops::Deref;
use std::sync::Arc;

use super::chains::{FIRST_COUNT, Sampling, Settings, chain_setters};
use super::posterior::Posterior;
use super::target::{Effort, EstimateRequest, Estimator, EstimatorTraits, UnitEstimate};
use crate::error::Result;
use crate::filters::{Auto, Likelihood, Request};
use crate::model::{Model, Process, Untyped};
use crate::values::{Record, Values};

/// The variance of the log-likelihood, averaged over the posterior, to which the particles are tuned.
const TARGET_VARIANCE: f64 = 1.1;

/// Particle marginal Metropolis-Hastings: MCMC for the parameters, with the likelihood from a filter.
///
/// The posterior is exact for any number of particles; more only make the chains mix better.
/// `Pmmh::default()` also chooses the filter and its particle count.
///
/// ```
/// use ssmc::prelude::*;
///
/// ssm! {
///     struct Walk;
///     data y[T];
///     model {
///         sigma ~ dgamma(2, 2)
///         x[1] ~ dnorm(0, 1)
///         for (t in 2:T) { x[t] ~ dnorm(x[t-1], sd = sigma) }
///         for (t in 1:T) { y[t] ~ dpois(exp(x[t])) }
///     }
/// }
///
/// let model = Walk::new(WalkData { y: vec![1.0, 0.0, 3.0, 7.0, 4.0] })?;
/// let fit = Pmmh::new(Bootstrap::new(100)).draws(1000).run(&model, &WalkParams { sigma: 1.0 })?;
/// println!("{}", fit.summary());
/// fit.warnings().iter().for_each(|warning| println!("{warning}"));
/// # Ok::<(), ssmc::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Pmmh<L> {
    filter: Arc<L>,
    /// How to copy the filter, if its particle count is to be tuned.
    copy: Option<fn(&L) -> L>,
    settings: Settings,
}

impl Default for Pmmh<Auto> {
    fn default() -> Self {
        // A chain that finds a finite state too large to sum over has no need to try it again.
        Self { copy: Some(Auto::particles_only), ..Self::new(Auto::new(FIRST_COUNT)) }
    }
}

impl<L> Pmmh<L> {
    /// PMMH with a built-in filter or one of your own. The filter's own seed is not used.
    pub fn new(filter: L) -> Self {
        Self { filter: Arc::new(filter), copy: None, settings: Settings::default() }
    }

    /// Whether each chain's warm-up changes the filter's particle count, to give the log-likelihood an
    /// sd of about 1.
    pub fn tune_particles(self, tune: bool) -> Self
    where
        L: Clone,
    {
        Self { copy: tune.then_some(self.copy.unwrap_or(L::clone)), ..self }
    }

    chain_setters!();

    /// Runs the chains from `start`: the model's `Params`, or [`Values`](crate::Values) that give some
    /// or none of them.
    pub fn run<M: Model>(&self, model: &M, start: &impl Record) -> Result<Posterior>
    where
        L: Likelihood<M> + Send,
    {
        self.start(model, start)?.finish()
    }

    /// Checks the settings, and gives chains that have yet to take a step.
    pub fn start<'m, M: Model>(&self, model: &'m M, start: &impl Record) -> Result<Sampling<'m>>
    where
        L: Likelihood<M> + Send + 'm,
    {
        self.filter.check(model)?;
        let (copy, start) = (self.copy, start.to_values()?);
        let chains = |filter: Arc<L>, choice: &str| {
            let traits =
                traits(filter.describe() + choice, filter.particles(model), copy.is_some());
            let estimator = Box::new(MarginalLikelihood { model, filter, copy });
            Sampling::new(model.process(), (estimator, traits), &self.settings, &start)
        };
        let tuned = copy.map(|copy| copy(&self.filter));
        let Some(earlier) = tuned.as_ref().unwrap_or(&self.filter).predecessor(model) else {
            return chains(self.filter.clone(), "");
        };
        // The two need descriptions of their own, so that each continues only its own checkpoints.
        let is_alike = earlier.describe() == self.filter.describe();
        let run = chains(self.filter.clone(), if is_alike { ", marginalised" } else { "" })?;
        Ok(run.or_resuming(chains(Arc::new(earlier), "")?))
    }
}

fn traits(filter: String, particles: Option<usize>, tuned: bool) -> EstimatorTraits {
    EstimatorTraits {
        description: format!(
            "PMMH ({filter}){}",
            if tuned { ", particle count tuned" } else { "" }
        ),
        effort: Effort { particles: particles.unwrap_or(0), correlation: 0.0 },
        target_variance: tuned.then_some(TARGET_VARIANCE),
        tune_correlation: false,
        renew: false,
        passes: 0,
    }
}

impl Pmmh<Auto> {
    /// [`start`](Self::start) for a model that is known only by its steps.
    pub(crate) fn start_untyped<'m>(
        &self,
        process: &'m dyn Process,
        start: &Values,
    ) -> Result<Sampling<'m>> {
        let (model, filter) = (Box::new(Untyped(process)), Arc::new(self.filter.particles_only()));
        let traits =
            traits(Likelihood::<Untyped>::describe(&*filter), filter.particles(&*model), true);
        Sampling::new(
            process,
            (Box::new(MarginalLikelihood { model, filter, copy: self.copy }), traits),
            &self.settings,
            start,
        )
    }
}

struct MarginalLikelihood<M, L> {
    model: M,
    filter: Arc<L>,
    copy: Option<fn(&L) -> L>,
}

impl<M: Deref<Target: Model + Sized> + Send + Sync, L: Likelihood<M::Target> + Send> Estimator
    for MarginalLikelihood<M, L>
{
    fn all_units(&self, theta: &[f64]) -> Option<Vec<f64>> {
        self.filter.all_units(&*self.model, theta)
    }

    fn estimate(
        &self,
        request: EstimateRequest<'_>,
        _: Option<&UnitEstimate>,
        out: &mut UnitEstimate,
    ) -> Result<()> {
        let mut tuned =
            self.copy.filter(|_| request.effort.particles > 0).map(|copy| copy(&self.filter));
        tuned.iter_mut().for_each(|filter| filter.set_particles(request.effort.particles));
        let pass =
            Request::new(request.unit, request.theta, request.stream).with_path(request.path);
        out.take(tuned.as_ref().unwrap_or(&self.filter).estimate(&*self.model, pass)?);
        Ok(())
    }
}
