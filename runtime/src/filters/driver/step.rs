//! The one method that a filter implements.

use std::fmt;
use std::marker::PhantomData;

use super::method::StepContext;
use crate::error::Result;
use crate::model::{Model, Noise, Parameters, Process, Step};
use crate::particles::{Estimate, Particles};
use crate::random::Stream;

/// One step of a filter. [`ParticleFilter`](super::ParticleFilter) makes a whole filter of it, or
/// [`GaussianFilter`](super::GaussianFilter) if the state is a [`KalmanState`](super::KalmanState).
///
/// Each unit is filtered by a clone of its own, which may keep scratch space. A saved online filter holds
/// only the particles, so put what later steps need in [`Particles::attached`].
///
/// ```
/// use ssmc::algorithm::{At, Estimate, FilterStep, ParticleFilter, Particles, Unbiased};
/// use ssmc::prelude::*;
///
/// #[derive(Clone)]
/// struct AlwaysResample;
///
/// impl<M: Model> FilterStep<M> for AlwaysResample {
///     fn step(&mut self, at: At<'_, M>, particles: &mut Particles) -> ssmc::Result<Estimate> {
///         particles.resample_below(1.0, Resampling::Stratified, at.resampling());
///         particles.propagate(at.process(), at.step(), at.parameters(), at.noise())
///     }
/// }
///
/// impl Unbiased for AlwaysResample {}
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
/// let (model, params) = (Walk::new(WalkData { y: vec![0.3, 1.2] })?, WalkParams { sigma: 0.5 });
/// let run = ParticleFilter::new(AlwaysResample, 10_000).run(&model, &params)?;
/// let exact = Kalman::new().run(&model, &params)?;
/// assert!((run.log_likelihood() - exact.log_likelihood()).abs() < 0.05);
/// # Ok::<(), ssmc::Error>(())
/// ```
pub trait FilterStep<M: Model, State = Particles>: Clone + Send + Sync + 'static {
    /// Takes the state from the step before to this one, and gives the increment of the log-likelihood.
    /// Particles are resampled first, if at all, and then moved once.
    ///
    /// Impossible data are no error, but an increment of minus infinity.
    fn step(&mut self, at: At<'_, M>, state: &mut State) -> Result<Estimate>;

    /// Whether the settings are valid and suit the model. Drivers ask before any work.
    fn check(&self, _process: &dyn Process) -> Result<()> {
        Ok(())
    }

    /// The method and each setting that affects its estimates. Saved work is continued only by a
    /// filter with the same description.
    fn describe(&self) -> String {
        std::any::type_name::<Self>().to_owned()
    }
}

/// Declares that the product of a [`FilterStep`]'s increments is an unbiased estimate of the likelihood,
/// and that its weighted paths follow the states given the data. PMMH and the smoothers need both.
#[diagnostic::on_unimplemented(
    message = "`{Self}` does not declare that its likelihood is unbiased, which this method needs",
    note = "if it is, write `impl ssmc::algorithm::Unbiased for {Self} {{}}`"
)]
pub trait Unbiased {}

/// The step that a filter is about to take in a model `M`, with the parameters and its own randomness.
pub struct At<'a, M> {
    pub(crate) context: StepContext<'a>,
    model: PhantomData<fn() -> M>,
}

impl<'a, M> At<'a, M> {
    #[inline(always)]
    pub(crate) fn new(context: StepContext<'a>) -> Self {
        Self { context, model: PhantomData }
    }

    /// The model. In an online run it has only the latest steps.
    pub fn process(&self) -> &'a dyn Process {
        self.context.process
    }

    /// Which step this is.
    pub fn step(&self) -> Step {
        self.context.step
    }

    /// The parameters as one flat vector.
    pub fn theta(&self) -> &'a [f64] {
        self.context.theta
    }

    /// The same, as a move takes them.
    pub fn parameters(&self) -> Parameters<'a> {
        self.context.parameters()
    }

    /// The randomness for choosing ancestors.
    pub fn resampling(&self) -> Stream {
        self.context.resampling()
    }

    /// The randomness for moving the particles.
    pub fn noise(&self) -> Noise<'static> {
        self.context.noise()
    }

    /// The randomness for any other purpose. Give each use a child of its own.
    pub fn stream(&self) -> Stream {
        self.context.extra()
    }
}

impl<M> Clone for At<'_, M> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<M> Copy for At<'_, M> {}

impl<M> fmt::Debug for At<'_, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("At").field("step", &self.step()).finish_non_exhaustive()
    }
}
