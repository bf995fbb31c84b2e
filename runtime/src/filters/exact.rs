//! Whichever exact method applies.

use super::driver::{Method, Options, Stepper, filter, unbiased};
use super::forward::Forward;
use super::kalman::Kalman;
use crate::error::{Error, Result};
use crate::model::{Capability, Model, Process};

/// The [`Kalman`] filter or the [`Forward`] algorithm, whichever the model allows. If it allows neither,
/// a run fails with both reasons.
#[derive(Clone, Debug, Default)]
pub struct Exact {
    options: Options,
}

impl Exact {
    /// The filter, which has nothing to tune.
    pub fn new() -> Self {
        Self::default()
    }

    fn pick(process: &dyn Process) -> Box<dyn Method> {
        if process.linear_gaussian().is_ok() {
            Box::new(Kalman::new())
        } else {
            Box::new(Forward::new())
        }
    }
}

filter!(Exact, Model);
unbiased!(Exact, [], Model);

impl Method for Exact {
    fn start(&self, process: &dyn Process, paths: bool) -> Box<dyn Stepper> {
        Self::pick(process).start(process, paths)
    }

    fn prepare(&self, process: &dyn Process, theta: &[f64]) -> Option<Box<dyn Method>> {
        Self::pick(process).prepare(process, theta)
    }

    fn shortcut(
        &self,
        process: &dyn Process,
        theta: &[f64],
        unit: Option<usize>,
    ) -> Option<Vec<f64>> {
        Self::pick(process).shortcut(process, theta, unit)
    }

    fn validate(&self, process: &dyn Process) -> Result<()> {
        match (process.linear_gaussian(), process.finite_state()) {
            (Err(Error::Unsupported { reason, .. }), Err(other)) => {
                let reason = format!(
                    "{reason}; and {other}. No exact method applies: use a particle filter"
                );
                Err(Error::unsupported(Capability::LinearGaussian, reason))
            }
            (Err(error), Err(_)) => Err(error),
            _ => Ok(()),
        }
    }

    fn count(&self, _: &dyn Process) -> Option<usize> {
        None
    }

    fn description(&self) -> String {
        "exact filter".to_owned()
    }

    fn description_for(&self, process: &dyn Process) -> String {
        Self::pick(process).description()
    }

    fn options(&self) -> &Options {
        &self.options
    }
}
