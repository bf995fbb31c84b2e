//! The extended Kalman filter.

use super::driver::{
    At, FilterStep, KalmanState, Method, Options, Stepper, filter, start_gaussian,
};
use crate::error::{Error, Result};
use crate::model::{Capability, GaussianObservations, LinearStep, Process, Replay, Supports};
use crate::particles::Estimate;

/// The extended Kalman filter, for continuous states with Gaussian observations whose noise does not depend
/// on them.
///
/// Each step replaces the transition and the observations' means by their tangents at the state's mean, with
/// exact derivatives, and takes a square-root Kalman step. On a linear Gaussian model it is the
/// [`Kalman`](crate::Kalman) filter. Otherwise it is an approximation, which is good while the model is
/// nearly straight across the spread of the states. PMMH and the smoothers do not take it.
///
/// ```
/// use ssmc::prelude::*;
///
/// ssm! {
///     struct Growth;
///     data y[T];
///     model {
///         x[1] ~ dnorm(1, sd = 0.1)
///         for (t in 2:T) { x[t] ~ dnorm(x[t-1] * exp(0.5 - x[t-1] / 4), sd = 0.05) }
///         for (t in 1:T) { y[t] ~ dnorm(x[t], sd = 0.1) }
///     }
/// }
///
/// let (model, params) = (Growth::new(GrowthData { y: vec![1.1, 1.3, 1.6] })?, GrowthParams {});
/// let particles = Bootstrap::new(100_000).run(&model, &params)?.log_likelihood();
/// let extended = ExtendedKalman::new().run(&model, &params)?.log_likelihood();
/// let unscented = UnscentedKalman::new().run(&model, &params)?.log_likelihood();
/// assert!((extended - particles).abs() < 0.05 && (unscented - particles).abs() < 0.05);
/// # Ok::<(), ssmc::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct ExtendedKalman {
    options: Options,
}

impl ExtendedKalman {
    /// The filter, which has nothing to tune.
    pub fn new() -> Self {
        Self::default()
    }
}

filter!(ExtendedKalman, Supports<dyn GaussianObservations> + Supports<dyn Replay>);

#[derive(Clone, Default)]
struct ExtendedStep(LinearStep);

impl<M: Supports<dyn GaussianObservations>> FilterStep<M, KalmanState> for ExtendedStep {
    fn step(&mut self, at: At<'_, M>, state: &mut KalmanState) -> Result<Estimate> {
        let (model, tangent) = (at.process().differentiable()?, &mut self.0);
        let faults = model.linearise(at.step(), at.theta(), state.mean(), tangent);
        let mut entries = tangent.offset.iter().chain(&tangent.on_state).chain(&tangent.on_noise);
        if faults.invalid == 0 && entries.any(|entry| !entry.is_finite()) {
            let reason = format!(
                "the step at time {} has no finite tangent at the mean of the states; use the \
                 unscented Kalman filter or a particle filter",
                at.process().time(at.step())
            );
            return Err(Error::unsupported(Capability::Differentiable, reason));
        }
        state.advance(at, tangent, faults)
    }
}

impl Method for ExtendedKalman {
    #[inline]
    fn start(&self, _: &dyn Process, _: bool) -> Box<dyn Stepper> {
        start_gaussian(false, ExtendedStep::default())
    }

    fn validate(&self, process: &dyn Process) -> Result<()> {
        process.differentiable().map(drop)
    }

    fn count(&self, _: &dyn Process) -> Option<usize> {
        None
    }

    fn description(&self) -> String {
        "extended Kalman filter".to_owned()
    }

    fn options(&self) -> &Options {
        &self.options
    }
}
