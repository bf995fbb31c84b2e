//! Keeps what a run was asked to keep.

use std::ops::ControlFlow;

use super::Request;
use super::filtered::{Filtered, Trace};
use super::marginals::{Marginals, check_probability};
use super::method::{Belief, Method, Options, Stepper};
use super::run::{Callback, Progress, pass};
use super::snapshot::{Law, Snapshot};
use crate::error::{Error, Result};
use crate::model::{Process, Step};
use crate::particles::{Estimate, Growth, check_memory};

/// What a run keeps of the states. The log-likelihood does not depend on it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum History {
    /// Nothing.
    Off,
    /// The distribution after each unit's last step.
    #[default]
    Last,
    /// The mean, variance and chosen quantiles of every state at every step, but no particles.
    Summaries,
    /// The distribution after every step, particles and all.
    All,
}

impl Options {
    /// An error if the quantiles are invalid or the history would not fit in memory, given how many
    /// numbers a snapshot of each step holds.
    pub(super) fn check(
        &self,
        process: &dyn Process,
        numbers: impl Fn(Step) -> u128,
    ) -> Result<()> {
        if let Some(p) = self.quantiles.iter().find(|&&p| check_probability(p).is_err()) {
            return Err(Error::setting(
                "quantiles",
                format!("each must be between 0 and 1, not {p}"),
            ));
        }
        let total = match self.history {
            History::Off | History::Summaries => 0,
            History::Last => {
                let last = |unit| Some(Step { unit, index: process.steps(unit).checked_sub(1)? });
                (0..process.units()).filter_map(last).map(numbers).sum()
            }
            History::All => all_steps(process).map(numbers).sum::<u128>(),
        };
        check_memory(format_args!("`History::{:?}`", self.history), 8 * total)
    }
}

pub(super) struct Recorder<'a> {
    process: &'a dyn Process,
    history: History,
    progress: Callback<'a>,
    position: Progress,
    growth: Growth,
    result: Filtered,
}

impl<'a> Recorder<'a> {
    /// A recorder of a run that goes over each step `passes` times, or an error if the options are invalid.
    pub(super) fn new(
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
            marginals: Marginals::of_states(process, options),
            finished: true,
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
    pub(super) fn tick(&mut self) -> ControlFlow<()> {
        self.position.done += 1;
        if (self.progress)(self.position).is_break() && self.position.done < self.position.total {
            self.result.finished = false;
            return ControlFlow::Break(());
        }
        ControlFlow::Continue(())
    }

    pub(super) fn is_impossible(&self) -> bool {
        self.result.total.is_impossible()
    }

    /// Filters one unit, showing `also` each step. Breaks if the run was cancelled.
    pub(super) fn unit(
        &mut self,
        stepper: &mut dyn Stepper,
        request: Request<'_>,
        also: &mut (dyn FnMut(&dyn Stepper) + Send),
    ) -> Result<ControlFlow<()>> {
        let process = self.process;
        let steps = process.steps(request.unit);
        let end = self.position.done + steps as u64;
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
        let belief = stepper.belief();
        // How many states the forward algorithm lists cannot be known beforehand.
        if let (Belief::Weighted(states, _), None, History::All) =
            (belief, stepper.particles(), self.history)
        {
            self.growth.add("`History::All`", 8 * states.rows() * (states.width() + 1))?;
        }
        self.result.marginals.add(Snapshot::new(self.process, step, Law::from(belief)));
        Ok(())
    }

    pub(super) fn finish(self) -> Filtered {
        self.result
    }
}

pub(super) fn all_steps(process: &dyn Process) -> impl Iterator<Item = Step> + '_ {
    let steps = move |unit| (0..process.steps(unit)).map(move |index| Step { unit, index });
    (0..process.units()).flat_map(steps)
}
