//! What the built-in filters have in common: each starts a value that takes one step at a time.

use super::options::Options;
use crate::error::{Result, Site};
use crate::filters::results::{FilteringDistribution, StateDistribution};
use crate::model::{Columns, Faults, Model, Noise, Parameters, Process, Step};
use crate::particles::{Estimate, Particles, Path};
use crate::random::Stream;

/// A filter that suits the model `M`, as the smoother, forecasts and online filtering take one.
///
/// A filter of your own is a [`ParticleFilter`](super::ParticleFilter) of your [`FilterStep`](super::FilterStep).
pub trait Filter<M: Model>: Method {}

/// A filter's settings, with the model's type forgotten.
pub trait Method: Send + Sync {
    fn options(&self) -> &Options;

    /// The method and each setting that affects its estimates. Checkpoints and saved filters record it,
    /// so its wording may not change.
    fn description(&self) -> String;

    /// The same for the method that runs on this model, where that is a choice.
    fn description_for(&self, _process: &dyn Process) -> String {
        self.description()
    }

    /// Whether the settings are valid and the model has what the method needs.
    fn validate(&self, process: &dyn Process) -> Result<()>;

    /// The number of particles that it runs on this model, if any.
    fn count(&self, process: &dyn Process) -> Option<usize>;

    /// How many times the bootstrap filter's memory those need.
    fn copies(&self) -> usize {
        1
    }

    /// The filter before its first step. With `paths`, it keeps what it needs to draw them.
    fn start(&self, process: &dyn Process, paths: bool) -> Box<dyn Stepper>;

    /// The same method, having done the work that all the units share at this theta, if there is any.
    fn prepare(&self, _process: &dyn Process, _theta: &[f64]) -> Option<Box<dyn Method>> {
        None
    }

    /// The log-likelihood of one unit or of each, if there is a quicker way to the same bits than a
    /// stepper. It is NaN for a unit that needs a stepper after all.
    fn shortcut(&self, _: &dyn Process, _theta: &[f64], _unit: Option<usize>) -> Option<Vec<f64>> {
        None
    }

    /// An error if its particles would give wrong paths when sampled backwards.
    fn samples_backwards(&self, _process: &dyn Process) -> Result<()> {
        Ok(())
    }

    /// The method to start again with, should the model turn out too large for this one.
    fn fallback(&self, _process: &dyn Process) -> Option<Box<dyn Method>> {
        None
    }
}

/// A filter part of the way along one unit.
pub trait Stepper: Send + Sync {
    /// Takes the next step, and gives its increment of the log-likelihood.
    fn advance(&mut self, at: StepContext<'_>) -> Result<Estimate>;

    /// Says, before the first step, that the increments and distributions will be read. Otherwise only
    /// the sum of the increments has to be right.
    fn will_be_read(&mut self) {}

    /// The log-likelihood of the steps so far, if summing the increments would give it other bits.
    fn log_likelihood(&self) -> Option<f64> {
        None
    }

    /// The distribution of the columns, given the observations so far.
    fn distribution(&self) -> FilteringDistribution<'_>;

    /// Carries on from a distribution that a filter with the same settings held. False if none could have.
    fn resume(&mut self, distribution: FilteringDistribution<'_>) -> bool;

    /// After [`resume`](Self::resume), gives back what was [attached](Particles::attached) to the particles.
    fn attach(&mut self, _columns: Columns) {}

    /// Independent paths given the observations so far, if it was started with `paths`.
    fn paths(&self, count: usize, stream: Stream) -> Option<Vec<Path>>;

    /// For an exact method started with `paths`, each step's distribution given all the observations.
    fn smoothed(&self) -> Option<Vec<StateDistribution>> {
        None
    }

    /// For the Kalman filter, the standardised innovations of the last step.
    fn innovations(&self) -> &[f64] {
        &[]
    }

    /// For a method that moves particles, the particles.
    fn particles(&self) -> Option<&Particles> {
        None
    }

    /// For each of those, the log of the factor by which its weight anticipates later observations.
    /// Empty if none does.
    fn look_ahead(&self) -> &[f64] {
        &[]
    }
}

/// A step to take.
#[derive(Clone, Copy)]
pub struct StepContext<'a> {
    pub(crate) process: &'a dyn Process,
    pub(crate) step: Step,
    pub(crate) theta: &'a [f64],
    /// This step's own stream.
    pub(crate) stream: Stream,
}

impl<'a> StepContext<'a> {
    pub(crate) fn parameters(&self) -> Parameters<'a> {
        Parameters::Shared(self.theta)
    }

    pub(crate) fn resampling(&self) -> Stream {
        self.stream.child(0)
    }

    pub(crate) fn moving(&self) -> Stream {
        self.stream.child(1)
    }

    pub(crate) fn noise(&self) -> Noise<'static> {
        Noise::Stream(self.moving())
    }

    /// For what a method draws besides ancestors and moves.
    pub(crate) fn extra(&self) -> Stream {
        self.stream.child(2)
    }

    /// The increment of a step that is impossible, with the best account of where.
    #[cold]
    pub(crate) fn ruled_out(&self, mut faults: Faults) -> Estimate {
        let known = faults.impossible.take().or_else(|| faults.first_invalid.clone());
        let unnamed =
            || Site { node: "the observations".to_owned(), time: self.process.time(self.step) };
        faults.impossible = Some(known.unwrap_or_else(unnamed));
        Estimate::new(f64::NEG_INFINITY, faults)
    }
}

/// The stream of one unit in one replicate. Its numbered children belong to the steps.
pub(crate) fn unit_stream(seed: u64, replicate: usize, unit: usize) -> Stream {
    Stream::new(seed).named("filter").child(replicate as u64).child(unit as u64)
}
