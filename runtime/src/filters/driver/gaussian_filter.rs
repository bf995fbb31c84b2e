//! A whole filter from a step whose state is a normal distribution.

use std::fmt;
use std::marker::PhantomData;
use std::ops::ControlFlow;

use super::kalman_state::KalmanState;
use super::likelihood::{Likelihood, Request};
use super::method::{Filter, Method, StepContext, Stepper};
use super::options::Options;
use super::run::{Progress, check, estimate};
use super::step::{At, FilterStep, Unbiased};
use crate::engine::Linked;
use crate::error::{Error, Result};
use crate::filters::results::{Filtered, FilteringDistribution, History, StateDistribution};
use crate::model::{Model, Process};
use crate::particles::{Estimate, Path};
use crate::random::Stream;

/// The filter that repeats a [`FilterStep`] of yours on a [`KalmanState`], for models of the type `M`.
///
/// It has the results of a built-in filter, and runs [`Online`](crate::Online). If the step is
/// [`Unbiased`], PMMH, the smoothers and forecasts take it too.
///
/// ```
/// use ssmc::algorithm::{At, Estimate, FilterStep, GaussianFilter, KalmanState, LinearStep};
/// use ssmc::prelude::*;
///
/// /// Linearises at zero, wherever the state may be.
/// #[derive(Clone, Default)]
/// struct AtZero(LinearStep);
///
/// impl<M: Model> FilterStep<M, KalmanState> for AtZero {
///     fn step(&mut self, at: At<'_, M>, state: &mut KalmanState) -> ssmc::Result<Estimate> {
///         let (model, zero) = (at.process().differentiable()?, vec![0.0; state.mean().len()]);
///         let faults = model.linearise(at.step(), at.theta(), &zero, &mut self.0);
///         state.advance(at, &self.0, faults)
///     }
/// }
///
/// ssm! {
///     struct Swing;
///     data y[T];
///     model {
///         x[1] ~ dnorm(0, sd = 0.1)
///         for (t in 2:T) { x[t] ~ dnorm(sin(x[t-1]), sd = 0.1) }
///         for (t in 1:T) { y[t] ~ dnorm(x[t], sd = 0.1) }
///     }
/// }
///
/// let (model, params) = (Swing::new(SwingData { y: vec![0.1, 0.2] })?, SwingParams {});
/// let run = GaussianFilter::new(AtZero::default()).run(&model, &params)?;
/// let extended = ExtendedKalman::new().run(&model, &params)?;
/// assert!((run.log_likelihood() - extended.log_likelihood()).abs() < 0.01);
/// # Ok::<(), ssmc::Error>(())
/// ```
pub struct GaussianFilter<M, S> {
    step: S,
    options: Options,
    model: PhantomData<fn() -> M>,
}

impl<M: Model + 'static, S: FilterStep<M, KalmanState>> GaussianFilter<M, S> {
    /// A filter that takes this step.
    pub fn new(step: S) -> Self {
        Self { step, options: Options::default(), model: PhantomData }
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

/// A normal distribution, and the step that moves it.
struct GaussianStepper<M, S> {
    state: KalmanState,
    step: S,
    model: PhantomData<fn() -> M>,
}

impl<M: Model + 'static, S: FilterStep<M, KalmanState>> GaussianStepper<M, S> {
    fn start(paths: bool, step: S) -> Box<dyn Stepper> {
        Box::new(Self { state: KalmanState::new(paths), step, model: PhantomData })
    }
}

/// Starts a built-in step. It is compiled once, for the type of model that offers every capability.
pub(crate) fn start_gaussian(
    paths: bool,
    step: impl FilterStep<Linked, KalmanState>,
) -> Box<dyn Stepper> {
    GaussianStepper::start(paths, step)
}

impl<M: Model + 'static, S: FilterStep<M, KalmanState>> Stepper for GaussianStepper<M, S> {
    fn advance(&mut self, at: StepContext<'_>) -> Result<Estimate> {
        self.step.step(At::new(at), &mut self.state)
    }

    fn distribution(&self) -> FilteringDistribution<'_> {
        FilteringDistribution::Gaussian(&self.state.now)
    }

    fn innovations(&self) -> &[f64] {
        &self.state.innovations
    }

    fn resume(&mut self, distribution: FilteringDistribution<'_>) -> bool {
        let FilteringDistribution::Gaussian(gaussian) = distribution else { return false };
        self.state.now = gaussian.clone();
        true
    }

    fn paths(&self, count: usize, stream: Stream) -> Option<Vec<Path>> {
        self.state.paths(count, stream)
    }

    fn smoothed(&self) -> Option<Vec<StateDistribution>> {
        self.state.smoothed()
    }
}

/// A step whose mistakes are errors, where they would otherwise be wrong results.
#[derive(Clone)]
struct Checked<S>(S);

impl<M: Model, S: FilterStep<M, KalmanState>> FilterStep<M, KalmanState> for Checked<S> {
    fn step(&mut self, at: At<'_, M>, state: &mut KalmanState) -> Result<Estimate> {
        let steps = state.steps;
        let estimate = self.0.step(at, state)?;
        let problem = if estimate.is_impossible() {
            return Ok(at.context.ruled_out(estimate.faults));
        } else if !estimate.log_likelihood.is_finite() {
            "gave an increment that is NaN or plus infinity"
        } else if state.steps != steps + 1 {
            "must advance the state exactly once"
        } else if state.mean().len() != at.process().width(at.step()) {
            "left the wrong number of columns; `Process::width` gives it"
        } else {
            return Ok(estimate);
        };
        let time = at.process().time(at.step());
        Err(Error::value(self.0.describe(), format!("{problem} (at time {time})")))
    }
}

impl<M: Model + 'static, S: FilterStep<M, KalmanState>> Method for GaussianFilter<M, S> {
    fn start(&self, _: &dyn Process, paths: bool) -> Box<dyn Stepper> {
        GaussianStepper::<M, _>::start(paths, Checked(self.step.clone()))
    }

    fn validate(&self, process: &dyn Process) -> Result<()> {
        self.step.check(process)
    }

    fn count(&self, _: &dyn Process) -> Option<usize> {
        None
    }

    fn description(&self) -> String {
        self.step.describe()
    }

    fn options(&self) -> &Options {
        &self.options
    }
}

impl<M: Model + 'static, S: FilterStep<M, KalmanState>> Filter<M> for GaussianFilter<M, S> {}

impl<M: Model + 'static, S: FilterStep<M, KalmanState> + Unbiased> Likelihood<M>
    for GaussianFilter<M, S>
{
    fn estimate(&self, model: &M, request: Request<'_>) -> Result<Estimate> {
        estimate(self, model.process(), request)
    }

    fn as_steps(&self) -> Option<&dyn Method> {
        Some(self)
    }

    fn check(&self, model: &M) -> Result<()> {
        check(self, model.process())
    }

    fn describe(&self) -> String {
        self.description()
    }
}

impl<M, S: Clone> Clone for GaussianFilter<M, S> {
    fn clone(&self) -> Self {
        Self { step: self.step.clone(), options: self.options.clone(), model: PhantomData }
    }
}

impl<M: Model + 'static, S: FilterStep<M, KalmanState>> fmt::Debug for GaussianFilter<M, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("GaussianFilter").field(&self.description()).finish()
    }
}
