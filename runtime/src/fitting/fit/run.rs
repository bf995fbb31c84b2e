//! A fit under way, which can be stepped, cloned and saved.

use std::fmt;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::engine::Engine;
use super::{Settings, length};
use crate::error::{Error, Result};
use crate::filters::Progress;
use crate::fitting::checks::{ReplicatedData, Residuals};
use crate::fitting::mcmc::Posterior;
use crate::model::Model;

/// How long the chains work before the callback has its turn. It has no effect on any result.
const SLICE: Duration = Duration::from_millis(100);

/// The chains of a [`Fit`](crate::Fit), from its `start`.
///
/// However a run is stepped, stopped, saved and resumed, it gives the same bits.
#[derive(Clone)]
pub struct Fitting<'m> {
    engine: Engine<'m>,
    /// The ESS to reach, unless the length is fixed.
    ess: Option<f64>,
    /// The draws for each chain at the next check, or at the end.
    draws: usize,
    is_finished: bool,
    schedule: Option<(PathBuf, Duration)>,
    /// An iteration that fails leaves its chain half way, so the run can go no further.
    failure: Option<Error>,
}

impl<'m> Fitting<'m> {
    pub(super) fn new(mut engine: Engine<'m>, settings: &Settings) -> Result<Self> {
        let draws = settings.draws.unwrap_or(length::first(
            settings.ess,
            settings.chains,
            engine.work_of_draw(),
        ));
        engine.aim(draws)?;
        let ess = settings.draws.is_none().then_some(settings.ess);
        Ok(Self { engine, ess, draws, is_finished: false, schedule: None, failure: None })
    }

    /// What is done with each variable, in words.
    pub fn method(&self) -> &str {
        self.engine.method()
    }

    /// Takes over the state that [`save`](Self::save) wrote. The model, the data, the start and every
    /// setting must be the same, but for `draws` and `ess`.
    pub fn resume(mut self, path: impl AsRef<Path>) -> Result<Self> {
        let draws;
        (self.engine, draws) = self.engine.resume(path.as_ref())?;
        self.draws = draws.filter(|_| self.ess.is_some()).unwrap_or(self.draws);
        (self.is_finished, self.failure) = (false, None);
        Ok(self)
    }

    /// Makes [`finish`](Self::finish) save the run when it begins, at this interval, and when it ends or is stopped.
    pub fn checkpoint(mut self, path: impl Into<PathBuf>, every: Duration) -> Self {
        self.schedule = Some((path.into(), every));
        self
    }

    /// Writes the whole state to a file, atomically.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        self.failure.clone().map_or(Ok(()), Err)?;
        self.engine.save(path.as_ref(), self.draws)
    }

    /// How far the run has come. The total is an estimate, which grows if the chains need more draws.
    pub fn progress(&self) -> Progress {
        let (done, total) = self.engine.progress(self.draws);
        Progress { done, total: if self.is_finished { done } else { total.max(done + 1) } }
    }

    /// Changes a fixed number of draws for each chain, so that a finished run can go on.
    pub(crate) fn set_draws(&mut self, draws: usize) -> Result<()> {
        (self.draws, self.is_finished) = (draws, false);
        self.engine.aim(draws)
    }

    /// Does one iteration of each chain that has any left.
    pub fn step(&mut self) -> Result<()> {
        self.advance(Duration::ZERO)
    }

    fn advance(&mut self, slice: Duration) -> Result<()> {
        self.failure.clone().map_or(Ok(()), Err)?;
        self.engine
            .advance(self.draws, slice)
            .inspect_err(|error| self.failure = Some(error.clone()))?;
        let (done, total) = self.engine.progress(self.draws);
        if done == total && !self.is_finished {
            let result = self.engine.result(self.draws)?;
            let more = self
                .ess
                .and_then(|ess| length::next(&result, self.draws, ess, self.engine.work(&result)));
            (self.draws, self.is_finished) = (more.unwrap_or(self.draws), more.is_none());
            self.engine.aim(self.draws)?;
        }
        Ok(())
    }

    /// Evaluates the gradient so many times where the chains are, for the benchmarks.
    #[doc(hidden)]
    pub fn repeat_gradient(&mut self, times: usize) {
        if let Engine::Hamiltonian(chains) = &mut self.engine {
            chains.repeat_gradient(times);
        }
    }

    /// The predictive checks of a finished fit that about a twentieth of its counted work pays for, for the command's report.
    /// `fit` is its result. The chains stay as they are.
    #[doc(hidden)]
    pub fn glance<M: Model>(
        &mut self,
        model: &M,
        fit: &Posterior,
    ) -> (Option<ReplicatedData>, Option<Residuals>) {
        match self.is_finished {
            true => super::glance::glance(&mut self.engine, model.process(), fit),
            false => (None, None),
        }
    }

    /// Runs to the end.
    pub fn finish(&mut self) -> Result<Posterior> {
        self.finish_with(|_| ControlFlow::Continue(()))
    }

    /// Runs to the end, calling back on this thread about ten times a second, between iterations. If the
    /// callback breaks, this returns what there is, and the run can go on later.
    pub fn finish_with(
        &mut self,
        mut callback: impl FnMut(Progress) -> ControlFlow<()>,
    ) -> Result<Posterior> {
        self.run(&mut callback)?;
        self.result()
    }

    fn run(&mut self, callback: &mut dyn FnMut(Progress) -> ControlFlow<()>) -> Result<()> {
        // Writing at once shows a bad path before any work is lost to it.
        let mut written = self.save_checkpoint()?;
        while callback(self.progress()).is_continue() && !self.is_finished {
            self.advance(SLICE)?;
            if self.schedule.as_ref().is_some_and(|schedule| written.elapsed() >= schedule.1) {
                written = self.save_checkpoint()?;
            }
        }
        self.save_checkpoint().map(drop)
    }

    fn save_checkpoint(&self) -> Result<Instant> {
        self.schedule.iter().try_for_each(|schedule| self.save(&schedule.0))?;
        Ok(Instant::now())
    }

    /// The draws so far.
    pub fn result(&self) -> Result<Posterior> {
        let mut posterior = self.engine.result(self.draws)?;
        posterior.chains.iter_mut().for_each(|chain| chain.finished &= self.is_finished);
        posterior.identity = posterior.identity.with_goal(self.ess);
        Ok(posterior)
    }
}

impl fmt::Debug for Fitting<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Fitting").field("progress", &self.progress()).finish_non_exhaustive()
    }
}
