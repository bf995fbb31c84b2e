//! A fit under way, which can be stepped, cloned and saved.

use std::fmt;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::chains::Ensemble;
use super::{Settings, length};
use crate::error::{Error, Result};
use crate::filters::Progress;
use crate::fitting::mcmc::Posterior;
use crate::fitting::saved::{self, Contents, fits};
use crate::particles::check_memory;

/// How long the chains work before the callback has its turn. It has no effect on any result.
const SLICE: Duration = Duration::from_millis(100);

/// The chains of a [`Fit`](crate::Fit), from its `start`.
///
/// However a run is stepped, stopped, saved and resumed, it gives the same bits.
#[derive(Clone)]
pub struct Fitting<'m> {
    chains: Ensemble<'m>,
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
    pub(super) fn new(chains: Ensemble<'m>, settings: &Settings) -> Result<Self> {
        let draws = settings.draws.unwrap_or(length::first(settings.ess, settings.chains));
        let numbers = chains.chains.len() as u128 * (chains.setup.monitor.width() + 5) as u128;
        check_memory("the draws", 16 * draws as u128 * numbers)?;
        let ess = settings.draws.is_none().then_some(settings.ess);
        Ok(Self { chains, ess, draws, is_finished: false, schedule: None, failure: None })
    }

    /// What is done with each variable, in words.
    pub fn method(&self) -> &str {
        &self.chains.setup.description
    }

    /// Takes over the state that [`save`](Self::save) wrote. The model, the data, the start and every
    /// setting must be the same, but for `draws` and `ess`.
    pub fn resume(mut self, path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let saved: fits::Checkpoint = saved::read(path, Contents::Fit)?;
        let (setup, own) =
            (&self.chains.setup, self.chains.chains.iter().map(|chain| chain.number));
        let other_chains = || {
            (!own.eq(saved.chains.iter().map(|it| it.number)))
                .then(|| "another setting of `only`".to_owned())
        };
        if let Some(difference) = setup.identity.difference(&saved.identity).or_else(other_chains) {
            return Err(saved::refuse(
                path,
                format!("was made with {difference}, so this run cannot continue it"),
            ));
        }
        let chains = saved.chains.into_iter().map(|chain| super::saving::restore(chain, setup));
        let problem =
            "holds chains whose coordinates are not those that this release gives the model";
        self.chains.chains =
            chains.collect::<Option<_>>().ok_or_else(|| saved::refuse(path, problem))?;
        self.draws = if self.ess.is_some() { saved.draws } else { self.draws };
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
        let (identity, chains) = (
            self.chains.setup.identity.clone(),
            self.chains.chains.iter().map(Into::into).collect(),
        );
        saved::write(
            path.as_ref(),
            Contents::Fit,
            &fits::Checkpoint { identity, draws: self.draws, chains },
        )
    }

    /// How far the run has come. The total is an estimate, which grows if the chains need more draws.
    pub fn progress(&self) -> Progress {
        let (done, total) = self.chains.progress(self.draws);
        Progress { done, total: if self.is_finished { done } else { total.max(done + 1) } }
    }

    /// Does one iteration of each chain that has any left.
    pub fn step(&mut self) -> Result<()> {
        self.advance(Duration::ZERO)
    }

    fn advance(&mut self, slice: Duration) -> Result<()> {
        self.failure.clone().map_or(Ok(()), Err)?;
        self.chains
            .advance(self.draws, slice)
            .inspect_err(|error| self.failure = Some(error.clone()))?;
        let (done, total) = self.chains.progress(self.draws);
        if done == total && !self.is_finished {
            let more = self.ess.and_then(|ess| {
                length::next(&self.chains.result(self.draws), self.draws, ess, self.chains.work())
            });
            (self.draws, self.is_finished) = (more.unwrap_or(self.draws), more.is_none());
        }
        Ok(())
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
        let mut posterior = self.chains.result(self.draws);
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
