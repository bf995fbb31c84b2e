//! What fitting methods ask of a filter.

use super::method::Method;
use crate::error::{Error, Result};
use crate::model::{Model, Process};
use crate::particles::Estimate;
use crate::random::Stream;

/// Asks for one pass of a filter over one unit.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Request<'a> {
    /// Which of the independent series.
    pub unit: usize,
    /// The parameters, as [`Model::theta`] flattens them.
    pub theta: &'a [f64],
    /// All the randomness that the pass may use. Nothing else uses this stream or its children.
    pub stream: Stream,
    /// Whether to draw a path. The log-likelihood must not depend on this.
    pub path: bool,
}

impl<'a> Request<'a> {
    /// A request for the log-likelihood alone.
    pub fn new(unit: usize, theta: &'a [f64], stream: Stream) -> Self {
        Self { unit, theta, stream, path: false }
    }

    /// Whether to draw a path too.
    pub fn with_path(self, path: bool) -> Self {
        Self { path, ..self }
    }

    pub(crate) fn check(&self, process: &dyn Process) -> Result<()> {
        process.markov()?;
        let (units, elements) = (process.units(), process.parameters().elements().len());
        if self.unit >= units {
            let problem = format!("is {}, but the model's units are 0 to {}", self.unit, units - 1);
            return Err(Error::value("unit", problem));
        }
        if self.theta.len() != elements {
            let problem =
                format!("has {} elements, but the model has {elements}", self.theta.len());
            return Err(Error::value("theta", problem));
        }
        Ok(())
    }
}

/// A filter whose estimate of the likelihood is exact or unbiased, as PMMH needs.
///
/// Implement [`estimate`](Self::estimate) for one unit; drivers loop over the units. The ensemble, extended,
/// unscented and Liu-West filters only approximate the likelihood, so they do not implement this.
#[diagnostic::on_unimplemented(
    message = "`{Self}` does not give an exact or unbiased likelihood for `{M}`",
    note = "the ensemble, extended, unscented and Liu-West filters only approximate it; `Bootstrap` serves every model"
)]
pub trait Likelihood<M: Model>: Sync {
    /// Filters one unit. Impossible data are no error, but a log-likelihood of minus infinity.
    fn estimate(&self, model: &M, request: Request<'_>) -> Result<Estimate>;

    /// The exact log-likelihood of each unit, if computing them together is quicker. It is NaN for a unit
    /// that has to be estimated by itself, and the others have no faults.
    #[doc(hidden)]
    fn all_units(&self, _model: &M, _theta: &[f64]) -> Option<Vec<f64>> {
        None
    }

    /// The filter that the same choice gave before there was a marginalised one, if that differs. It continues
    /// the checkpoints that it made.
    #[doc(hidden)]
    fn predecessor(&self, _model: &M) -> Option<Self>
    where
        Self: Sized,
    {
        None
    }

    /// The filter as the drivers step it, if it is made of steps.
    #[doc(hidden)]
    fn as_steps(&self) -> Option<&dyn Method> {
        None
    }

    /// Whether the settings are valid and suit the model. Drivers ask before any work.
    fn check(&self, _model: &M) -> Result<()> {
        Ok(())
    }

    /// The number of particles, if there is one to tune: `None` for an exact method.
    fn particles(&self, _model: &M) -> Option<usize> {
        None
    }

    /// Changes the number that [`particles`](Self::particles) gives.
    fn set_particles(&mut self, _particles: usize) {}

    /// The method and each setting that affects its estimates. Saved work is continued only by a
    /// filter with the same description.
    fn describe(&self) -> String {
        std::any::type_name::<Self>().to_owned()
    }
}

impl<M: Model, L: Likelihood<M> + ?Sized> Likelihood<M> for Box<L> {
    fn estimate(&self, model: &M, request: Request<'_>) -> Result<Estimate> {
        (**self).estimate(model, request)
    }

    fn all_units(&self, model: &M, theta: &[f64]) -> Option<Vec<f64>> {
        (**self).all_units(model, theta)
    }

    fn as_steps(&self) -> Option<&dyn Method> {
        (**self).as_steps()
    }

    fn check(&self, model: &M) -> Result<()> {
        (**self).check(model)
    }

    fn particles(&self, model: &M) -> Option<usize> {
        (**self).particles(model)
    }

    fn set_particles(&mut self, particles: usize) {
        (**self).set_particles(particles);
    }

    fn describe(&self) -> String {
        (**self).describe()
    }
}
