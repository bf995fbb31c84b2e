//! The Kalman filter and smoother.

use super::driver::{
    At, FilterStep, KalmanState, Method, Options, Stepper, filter, start_gaussian, unbiased,
};
use crate::error::Result;
use crate::model::{LinearGaussian, LinearStep, Process, Supports};
use crate::particles::Estimate;

/// The Kalman filter: the exact likelihood and states of a linear Gaussian model.
///
/// It is stable with variances of zero and with a very wide start. Give it to a
/// [`Smoother`](crate::Smoother) for the exact smoother. The seed matters only where paths are drawn.
#[derive(Clone, Debug, Default)]
pub struct Kalman {
    pub(super) options: Options,
}

impl Kalman {
    /// The filter, which has nothing to tune.
    pub fn new() -> Self {
        Self::default()
    }
}

filter!(Kalman, Supports<dyn LinearGaussian>);
unbiased!(Kalman, [], Supports<dyn LinearGaussian>);

#[derive(Clone, Default)]
struct KalmanStep(LinearStep);

impl<M: Supports<dyn LinearGaussian>> FilterStep<M, KalmanState> for KalmanStep {
    #[inline(always)]
    fn step(&mut self, at: At<'_, M>, state: &mut KalmanState) -> Result<Estimate> {
        let faults =
            at.process().linear_gaussian()?.linear_step(at.step(), at.theta(), &mut self.0);
        state.advance(at, &self.0, faults)
    }
}

impl Method for Kalman {
    fn start(&self, _: &dyn Process, paths: bool) -> Box<dyn Stepper> {
        start_gaussian(paths, KalmanStep::default())
    }

    fn validate(&self, process: &dyn Process) -> Result<()> {
        process.linear_gaussian().map(drop)
    }

    fn count(&self, _: &dyn Process) -> Option<usize> {
        None
    }

    fn description(&self) -> String {
        "Kalman filter".to_owned()
    }

    fn options(&self) -> &Options {
        &self.options
    }
}
