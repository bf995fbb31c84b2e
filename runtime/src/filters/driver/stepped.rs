//! A filter that its caller takes through the data, a step at a time.

use std::fmt;

use super::likelihood::{Likelihood, Request};
use super::method::{Method, StepContext, Stepper};
use super::run::{attempt, check_units};
use crate::error::{Error, Result};
use crate::model::{Model, Process, Step};
use crate::particles::{Estimate, Path};
use crate::random::Stream;

/// A run of a filter at one theta, part of the way through the data. It takes the units one after
/// another, and counts their steps together.
///
/// A run is decided by its theta and its streams. So a clone copies only those, and makes its particles
/// again if it is ever advanced. Give every call the same filter and model.
///
/// ```
/// use ssmc::algorithm::{SteppedFilter, Stream};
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
/// let (model, filter) = (Walk::new(WalkData { y: vec![0.3, 1.2, 0.8] })?, Bootstrap::new(100));
/// let mut run = SteppedFilter::new(vec![0.5], Stream::new(1));
/// run.advance_to(2, &filter, &model)?;
/// let (mut twin, mut sibling) = (run.clone(), run.clone());
/// sibling.branch(Stream::new(2));
/// let whole = run.advance_to(3, &filter, &model)?;
/// assert_eq!(twin.advance_to(3, &filter, &model)?, whole);
/// assert_ne!(sibling.advance_to(3, &filter, &model)?, whole);
/// # Ok::<(), ssmc::Error>(())
/// ```
pub struct SteppedFilter {
    pub(crate) theta: Vec<f64>,
    /// Each serves from a step on.
    pub(crate) streams: Vec<(usize, Stream)>,
    pub(crate) steps: usize,
    /// What those steps gave, and must give again.
    pub(crate) log_likelihood: f64,
    place: Option<Box<Place>>,
}

/// Where a run stands.
#[derive(Default)]
struct Place {
    stepper: Option<Box<dyn Stepper>>,
    unit: usize,
    /// The number of steps in the earlier units, and in this one so far.
    first: usize,
    index: usize,
    earlier: Estimate,
    own: Estimate,
    /// One for each earlier unit, if they are wanted.
    paths: Option<Vec<Path>>,
}

impl SteppedFilter {
    /// A run that has taken no step, and may use `stream` and its children.
    pub fn new(theta: Vec<f64>, stream: Stream) -> Self {
        Self { theta, streams: vec![(0, stream)], steps: 0, log_likelihood: 0.0, place: None }
    }

    /// Its parameters.
    pub fn theta(&self) -> &[f64] {
        &self.theta
    }

    /// Takes the later steps with another stream, so that clones part ways.
    pub fn branch(&mut self, stream: Stream) {
        self.streams.push((self.steps, stream));
    }

    /// Goes on until so many steps are taken in all, or the data end, and gives their likelihood.
    ///
    /// It is an error if the filter gives only the likelihood of a whole unit, as do
    /// [`Laplace`](crate::Laplace) and a [`Likelihood`] that is not made of a [`FilterStep`](super::FilterStep).
    pub fn advance_to<M: Model>(
        &mut self,
        steps: usize,
        filter: &impl Likelihood<M>,
        model: &M,
    ) -> Result<Estimate> {
        self.advance(steps, method_of(filter.as_steps())?, model.process())
    }

    /// A path of each unit that it has finished, drawn by the final weights. It ends early at a unit whose
    /// data are impossible.
    pub fn paths<M: Model>(&self, filter: &impl Likelihood<M>, model: &M) -> Result<Vec<Path>> {
        let mut place = Place { paths: Some(Vec::new()), ..Place::default() };
        self.go(&mut place, self.steps, method_of(filter.as_steps())?, model.process())?;
        Ok(place.paths.unwrap_or_default())
    }

    /// Whether a filter's increments are those of the data so far.
    #[inline]
    pub(crate) fn suits(method: &dyn Method, process: &dyn Process) -> bool {
        method.start(process, false).look_ahead().is_empty()
    }

    #[inline]
    fn advance(
        &mut self,
        steps: usize,
        method: &dyn Method,
        process: &dyn Process,
    ) -> Result<Estimate> {
        if steps < self.steps {
            return Err(Error::value("steps", format!("is {steps}, but {} are taken", self.steps)));
        }
        let mut place = self.place.take().map_or_else(|| self.repeat(method, process), Ok)?;
        let total = self.go(&mut place, steps, method, process)?;
        (self.steps, self.log_likelihood, self.place) = (steps, total.log_likelihood, Some(place));
        Ok(total)
    }

    /// Takes the steps so far again.
    #[inline]
    fn repeat(&self, method: &dyn Method, process: &dyn Process) -> Result<Box<Place>> {
        Request::new(0, &self.theta, self.streams[0].1).check(process)?;
        let mut place = Box::<Place>::default();
        let again = self.go(&mut place, self.steps, method, process)?.log_likelihood;
        if (again - self.log_likelihood).abs() > 1e-9 * (1.0 + again.abs().min(1e9)) {
            let problem = "gave two estimates from one stream; it must take all its random numbers \
                           from the streams that it is given";
            return Err(Error::setting("filter", problem));
        }
        Ok(place)
    }

    #[inline]
    fn go(
        &self,
        place: &mut Place,
        steps: usize,
        method: &dyn Method,
        process: &dyn Process,
    ) -> Result<Estimate> {
        while place.unit < process.units() && place.first + place.index < steps {
            let length = process.steps(place.unit);
            let end = length.min(steps - place.first);
            let went_on = place.stepper.is_some().then(|| self.along(place, end, process));
            match went_on {
                // The unit starts again with the method's fallback, if it has one.
                None | Some(Err(Error::Unsupported { .. } | Error::Memory { .. })) => {
                    attempt(method, process, &mut |method| {
                        start(place, method, process)?;
                        self.along(place, end, process)
                    })?;
                }
                Some(outcome) => outcome?,
            }
            if end < length || place.own.is_impossible() {
                break;
            }
            let stream = self.stream(place, length.saturating_sub(1)).named("paths");
            if let (Some(stepper), Some(paths)) = (place.stepper.take(), &mut place.paths) {
                paths.extend(stepper.paths(1, stream).into_iter().flatten());
            }
            place.earlier.absorb(std::mem::take(&mut place.own));
            (place.unit, place.first, place.index) = (place.unit + 1, place.first + length, 0);
        }
        let mut total = place.earlier.clone();
        total.absorb(place.own.clone());
        Ok(total)
    }

    /// Steps along the present unit.
    #[inline]
    fn along(&self, place: &mut Place, end: usize, process: &dyn Process) -> Result<()> {
        while place.index < end && !place.own.is_impossible() {
            let step = Step { unit: place.unit, index: place.index };
            let stream = self.stream(place, step.index).child(step.index as u64);
            let Some(stepper) = &mut place.stepper else { break };
            let at = StepContext { process, step, theta: &self.theta, stream };
            place.own.absorb(stepper.advance(at)?);
            place.index += 1;
        }
        Ok(())
    }

    /// The present unit's stream at one of its steps.
    #[inline]
    fn stream(&self, place: &Place, index: usize) -> Stream {
        let begun = self.streams.partition_point(|&(from, _)| from <= place.first + index);
        self.streams[begun - 1].1.child(place.unit as u64)
    }

    /// A run as it was saved.
    pub(crate) fn restore(
        theta: Vec<f64>,
        streams: Vec<(usize, Stream)>,
        steps: usize,
        log_likelihood: f64,
    ) -> Self {
        Self { theta, streams, steps, log_likelihood, place: None }
    }
}

#[inline]
fn start(place: &mut Place, method: &dyn Method, process: &dyn Process) -> Result<()> {
    check_units(method, process, place.unit..place.unit + 1)?;
    let stepper = method.start(process, place.paths.is_some());
    method_of(stepper.look_ahead().is_empty().then_some(method))?;
    (place.stepper, place.index, place.own) = (Some(stepper), 0, Estimate::default());
    Ok(())
}

#[inline]
fn method_of(method: Option<&dyn Method>) -> Result<&dyn Method> {
    let problem = "gives only the likelihood of a whole unit, so it cannot be stepped";
    method.ok_or_else(|| Error::setting("filter", problem))
}

impl Clone for SteppedFilter {
    fn clone(&self) -> Self {
        Self::restore(self.theta.clone(), self.streams.clone(), self.steps, self.log_likelihood)
    }
}

impl fmt::Debug for SteppedFilter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { theta, steps, .. } = self;
        f.debug_struct("SteppedFilter").field("theta", theta).field("steps", steps).finish()
    }
}
