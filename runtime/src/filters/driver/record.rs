//! Keeps what a run was asked to keep.

use std::ops::ControlFlow;

use super::likelihood::Request;
use super::method::{Method, Stepper, unit_stream};
use super::run::{Callback, Progress, attempt, check, pass};
use crate::error::Result;
use crate::filters::results::{
    Filtered, FilteringDistribution, History, Marginals, Snapshot, StateDistribution, Trace,
};
use crate::model::{Process, Step};
use crate::particles::{Estimate, Growth};

pub(crate) struct Recorder<'a> {
    process: &'a dyn Process,
    history: History,
    progress: Callback<'a>,
    position: Progress,
    growth: Growth,
    result: Filtered,
}

impl<'a> Recorder<'a> {
    /// A recorder of a run that goes over each step `passes` times, or an error if the options are invalid.
    pub(crate) fn new(
        method: &dyn Method,
        process: &'a dyn Process,
        passes: usize,
        progress: Callback<'a>,
    ) -> Result<Self> {
        let (options, count) = (method.options(), method.count(process));
        options.check(process, |step| {
            let width = process.width(step);
            count.unwrap_or(width) as u128 * (width as u128 + 1)
        })?;
        let steps: usize = (0..process.units()).map(|unit| process.steps(unit)).sum();
        let position = Progress { done: 0, total: (passes * steps) as u64 };
        let result = Filtered {
            method: method.description_for(process),
            total: Estimate::default(),
            traces: vec![Trace::default(); process.units()],
            marginals: Marginals::of_states(process, options.history, &options.quantiles),
            finished: true,
            warnings: crate::model::warnings(process),
        };
        Ok(Self {
            process,
            history: options.history,
            progress,
            position,
            growth: Growth::default(),
            result,
        })
    }

    /// Reports one more step done. Breaks if the run is cancelled with work still to do.
    pub(crate) fn tick(&mut self) -> ControlFlow<()> {
        self.position.done += 1;
        if (self.progress)(self.position).is_break() && self.position.done < self.position.total {
            self.result.finished = false;
            return ControlFlow::Break(());
        }
        ControlFlow::Continue(())
    }

    pub(crate) fn is_impossible(&self) -> bool {
        self.result.total.is_impossible()
    }

    /// Filters one unit, showing `also` each step. Breaks if the run was cancelled.
    pub(crate) fn unit(
        &mut self,
        stepper: &mut dyn Stepper,
        request: Request<'_>,
        also: &mut (dyn FnMut(&dyn Stepper) + Send),
    ) -> Result<ControlFlow<()>> {
        let process = self.process;
        let steps = process.steps(request.unit);
        let end = self.position.done + steps as u64;
        let trace = &mut self.result.traces[request.unit];
        trace.times.reserve_exact(steps);
        trace.increments.reserve_exact(steps);
        stepper.will_be_read();
        let estimate = pass(stepper, process, request, &mut |step, increment, stepper| {
            also(stepper);
            self.step(step, step.index + 1 == steps, increment, stepper)
        })?;
        self.position.done = end;
        self.result.total.absorb(estimate);
        Ok(if self.result.finished { ControlFlow::Continue(()) } else { ControlFlow::Break(()) })
    }

    #[inline(always)]
    fn step(
        &mut self,
        step: Step,
        last: bool,
        increment: f64,
        stepper: &dyn Stepper,
    ) -> Result<ControlFlow<()>> {
        let trace = &mut self.result.traces[step.unit];
        trace.times.push(self.process.time(step));
        trace.increments.push(increment);
        if let Some(particles) = stepper.particles() {
            trace.ess.push(particles.weights().ess());
        }
        let flow = self.tick();
        let keep = match self.history {
            History::Off => false,
            History::Last => last || !self.result.finished,
            History::Summaries | History::All => true,
        };
        if keep && increment > f64::NEG_INFINITY {
            self.keep(step, stepper)?;
        }
        Ok(flow)
    }

    #[inline(never)]
    fn keep(&mut self, step: Step, stepper: &dyn Stepper) -> Result<()> {
        let distribution = stepper.distribution();
        // How many states the forward algorithm lists cannot be known beforehand.
        if let (FilteringDistribution::Weighted(states, _), None, History::All) =
            (distribution, stepper.particles(), self.history)
        {
            self.growth.add("`History::All`", 8 * states.rows() * (states.width() + 1))?;
        }
        self.result.marginals.add(Snapshot::new(
            self.process,
            step,
            StateDistribution::from(distribution),
        ));
        Ok(())
    }

    pub(crate) fn finish(self) -> Filtered {
        self.result
    }
}

/// Filters every unit, and records what the method's options ask for.
pub(crate) fn run_units(
    method: &dyn Method,
    process: &dyn Process,
    theta: &[f64],
    progress: Callback<'_>,
) -> Result<Filtered> {
    attempt(method, process, &mut |method| {
        check(method, process)?;
        let mut recorder = Recorder::new(method, process, 1, progress)?;
        let prepared = method.prepare(process, theta);
        let method = prepared.as_deref().unwrap_or(method);
        for unit in 0..process.units() {
            let request = Request::new(unit, theta, unit_stream(method.options().seed, 0, unit));
            let mut stepper = method.start(process, false);
            if recorder.unit(&mut *stepper, request, &mut |_| ())?.is_break() {
                break;
            }
        }
        Ok(recorder.finish())
    })
}
