//! The loop that runs every filter.

use std::ops::ControlFlow;

use super::likelihood::Request;
use super::method::{Method, StepContext, Stepper};
use crate::error::{Error, Result};
use crate::model::{Faults, Process, Step};
use crate::particles::{Estimate, Particles, worth_threads};
use crate::threads;

/// How far a run has come. A filter counts steps, over all its units; a fitting method counts
/// iterations, warm-up included, over all its chains or searches.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// How many are done.
    pub done: u64,
    /// How many there are in all.
    pub total: u64,
}

pub(crate) type Callback<'a> = &'a mut (dyn FnMut(Progress) -> ControlFlow<()> + Send);

/// Is shown each step as it is taken, with its increment.
pub(crate) type Observer<'a> =
    &'a mut (dyn FnMut(Step, f64, &dyn Stepper) -> Result<ControlFlow<()>> + Send);

/// Steps along one unit until it ends, the data prove impossible or the observer breaks.
pub(crate) fn pass(
    stepper: &mut dyn Stepper,
    process: &dyn Process,
    request: Request<'_>,
    observer: Observer<'_>,
) -> Result<Estimate> {
    let Request { unit, theta, stream, .. } = request;
    let large = stepper.particles().is_some_and(|particles| worth_threads(particles.count()));
    let mut steps = || {
        let mut total = Estimate::default();
        for index in 0..process.steps(unit) {
            let (step, stream) = (Step { unit, index }, stream.child(index as u64));
            // The estimate is read where it lies: `?` would copy it, which a small filter notices.
            let mut outcome = stepper.advance(StepContext { process, step, theta, stream });
            let Ok(estimate) = &mut outcome else { return outcome };
            let flow = observer(step, estimate.log_likelihood, stepper)?;
            total.take_from(estimate);
            if flow.is_break() || total.is_impossible() {
                break;
            }
        }
        if let Some(whole) = stepper.log_likelihood().filter(|_| !total.is_impossible()) {
            total.log_likelihood = whole;
        }
        Ok(total)
    };
    if !large {
        return steps();
    }
    // Inside the pool, sharing out work does not put this thread to sleep several times a step.
    let mut outcome = Ok(Estimate::default());
    threads::join(&mut || outcome = steps(), &mut || ());
    outcome
}

/// Does some work with a method, or with its fallback if the model proves too large for it.
pub(crate) fn attempt<R>(
    method: &dyn Method,
    process: &dyn Process,
    work: &mut dyn FnMut(&dyn Method) -> Result<R>,
) -> Result<R> {
    match work(method) {
        Err(error @ (Error::Unsupported { .. } | Error::Memory { .. })) => {
            attempt(&*method.fallback(process).ok_or(error)?, process, work)
        }
        result => result,
    }
}

/// Whether a method can filter every unit.
pub(crate) fn check(method: &dyn Method, process: &dyn Process) -> Result<()> {
    check_units(method, process, 0..process.units())
}

pub(super) fn check_units(
    method: &dyn Method,
    process: &dyn Process,
    units: std::ops::Range<usize>,
) -> Result<()> {
    method.validate(process)?;
    let Some(count) = method.count(process) else { return Ok(()) };
    let width = units.map(|unit| process.widest(unit)).max().unwrap_or(0);
    Particles::check(count, width, method.copies())
}

/// [`Likelihood::estimate`](crate::Likelihood::estimate) for a built-in filter.
pub(crate) fn estimate(
    method: &dyn Method,
    process: &dyn Process,
    request: Request<'_>,
) -> Result<Estimate> {
    request.check(process)?;
    attempt(method, process, &mut |method| {
        check_units(method, process, request.unit..request.unit + 1)?;
        if !request.path
            && let Some(&[found]) =
                method.shortcut(process, request.theta, Some(request.unit)).as_deref()
            && !found.is_nan()
        {
            return Ok(Estimate::new(found, Faults::default()));
        }
        let mut stepper = method.start(process, request.path);
        let carry_on = &mut |_, _, _: &dyn Stepper| Ok(ControlFlow::Continue(()));
        let mut estimate = pass(&mut *stepper, process, request, carry_on)?;
        if request.path && !estimate.is_impossible() {
            let paths = stepper.paths(1, request.stream.named("paths"));
            estimate.path = paths.and_then(|mut paths| paths.pop());
        }
        Ok(estimate)
    })
}
