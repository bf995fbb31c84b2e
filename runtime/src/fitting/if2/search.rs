//! A run of IF2 that can be stepped, cloned and saved.

use std::fmt;
use std::sync::Arc;

use rand::Rng;

use super::If2;
use super::fit::{Failure, If2Fit, SearchResult};
use super::setup::SearchSetup;
use super::swarm::Swarm;
use crate::error::{Error, Result};
use crate::filters::{Bootstrap, Replicated, Replicates};
use crate::fitting::driver::{Job, Tasks, positive, run_methods};
use crate::fitting::saved::{Contents, Identity, searches};
use crate::model::Process;
use crate::random::Stream;
use crate::threads;
use crate::values::Values;

/// Searches under way, from [`If2::start`].
///
/// However a run is stepped, stopped, saved and resumed, it gives the same bits.
#[derive(Clone)]
pub struct Search<'m> {
    setup: Arc<SearchSetup<'m>>,
    tasks: Tasks<SearchState>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct SearchState {
    pub number: usize,
    /// `None` until the first iteration.
    pub swarm: Option<Swarm>,
    /// The estimate and the perturbed log-likelihood of each iteration.
    pub trace: Vec<(Vec<f64>, f64)>,
    /// One search may fail from a wild start without harm to the others.
    pub failure: Option<Failure>,
}

impl Job for SearchSetup<'_> {
    type Task = SearchState;
    type Saved<'a> = searches::Search;
    const CONTENTS: Contents = Contents::Search;

    fn identity(&self) -> &Identity {
        &self.identity
    }

    fn done(task: &SearchState) -> Option<usize> {
        task.failure.is_none().then_some(task.trace.len())
    }

    #[inline]
    fn iterate(&self, task: &mut SearchState) -> Result<()> {
        let (stream, iteration) = (self.stream(task), task.trace.len());
        let swarm = match &mut task.swarm {
            Some(swarm) => swarm,
            None => task.swarm.insert(Swarm::new(
                self,
                self.begin(task.number, stream)?,
                stream.named("swarm"),
            )?),
        };
        let pass = swarm.pass(self, iteration, stream.child(iteration as u64))?;
        if pass.is_impossible() {
            task.failure = Some(Failure { iteration: iteration + 1, faults: pass.faults });
        } else {
            task.trace.push((swarm.estimate(self), pass.log_likelihood));
        }
        Ok(())
    }

    #[inline]
    fn fits(&self, task: &SearchState, number: usize) -> bool {
        let (size, order) = (self.estimated.len(), self.coordinates.len());
        let is_swarm = |Swarm { start, sds, free }: &Swarm| {
            [start.len(), sds.len(), free.rows(), free.width()]
                == [size, order, self.settings.particles, order]
        };
        task.number == number
            && task.swarm.as_ref().map_or(task.trace.is_empty(), is_swarm)
            && task.trace.iter().all(|(theta, _)| theta.len() == size)
    }
}

impl SearchSetup<'_> {
    fn stream(&self, task: &SearchState) -> Stream {
        Stream::new(self.settings.seed).named("search").child(task.number as u64)
    }

    #[inline]
    fn begin(&self, number: usize, stream: Stream) -> Result<Vec<f64>> {
        let mut given = self.starting_points.given((number - 1) % self.settings.searches).to_vec();
        if let (Some(at), Some((_, values))) = (self.profiled, &self.settings.profile) {
            given[at] = values[(number - 1) / self.settings.searches];
        }
        let score =
            |theta: &[f64], stream| Ok((self.filter(theta, 0..self.process.units(), stream)?, ()));
        match self.starting_points.choose(
            self.process.parameters(),
            &given,
            stream.named("start"),
            score,
        ) {
            // The perturbed swarm may explain data that its centre cannot; if not, the first pass says so.
            Err(Error::Start { .. })
                if given.iter().zip(&self.estimated).all(|(x, moves)| !moves || !x.is_nan()) =>
            {
                Ok(given)
            }
            chosen => Ok(chosen?.0),
        }
    }

    #[inline]
    fn judge(&self, task: &SearchState, length: usize) -> Result<SearchResult> {
        let trace = &task.trace[..task.trace.len().min(length)];
        let failure = task.failure.clone().filter(|failure| failure.iteration <= length);
        let start = task.swarm.as_ref().map(|swarm| swarm.start.clone()).unwrap_or_default();
        let after = |iterations: usize| {
            let theta = iterations.checked_sub(1).map_or(&start, |last| &trace[last].0);
            let stream = self.stream(task).named("replicates").child(iterations as u64);
            let filters =
                Replicates::new(Bootstrap::new(self.settings.particles), self.settings.replicates);
            filters
                .seed(stream.generator().next_u64())
                .run(self, &self.process.parameters().values(theta))
        };
        let above = |a: &Replicated, b: &Replicated| {
            let noise = libm::hypot(a.standard_error(), b.standard_error());
            a.log_likelihood() - b.log_likelihood() > 1.0 + 3.0 * noise
        };
        let (mut last, mut climbing, mut fell) = (None, false, false);
        if failure.is_none() && !trace.is_empty() {
            let last = last.insert(after(trace.len())?);
            climbing = above(last, &after(trace.len() * 3 / 4)?);
            fell = above(&after(0)?, last);
        }
        Ok(SearchResult {
            number: task.number,
            finished: failure.is_some() || trace.len() == length,
            start,
            trace: trace.iter().map(|iteration| iteration.0.clone()).collect(),
            perturbed: trace.iter().map(|iteration| iteration.1).collect(),
            estimate: trace
                .last()
                .map(|last| self.process.parameters().values(&last.0))
                .unwrap_or_default(),
            log_likelihood: last.as_ref().map_or(f64::NEG_INFINITY, Replicated::log_likelihood),
            standard_error: last.as_ref().map_or(f64::NAN, Replicated::standard_error),
            faults: last.map(|last| last.faults().clone()).unwrap_or_default(),
            climbing,
            fell,
            failure,
        })
    }
}

impl<'m> Search<'m> {
    #[inline]
    pub(super) fn new(process: &'m dyn Process, settings: &If2, start: &Values) -> Result<Self> {
        let setup = SearchSetup::new(process, settings, start)?;
        let task = |number| SearchState { number, ..SearchState::default() };
        let tasks = Tasks::new(setup.searches(), settings.only, settings.iterations, task)?;
        Ok(Self { setup: Arc::new(setup), tasks })
    }

    run_methods!(SearchSetup<'m>, If2Fit);

    /// Changes the number of iterations that each search is to do in all, so that a finished run can go on.
    #[inline]
    pub fn set_iterations(&mut self, iterations: usize) -> Result<()> {
        positive("iterations", iterations)?;
        self.setup.check_memory(iterations)?;
        self.tasks.length = iterations;
        Ok(())
    }

    /// The estimates so far, each with its log-likelihood, which takes some filtering. It is an error if
    /// every search has failed.
    #[inline]
    pub fn result(&self) -> Result<If2Fit> {
        let judge = |at: usize| self.setup.judge(&self.tasks.all[at], self.tasks.length);
        let searches = threads::map(self.tasks.all.len(), &judge);
        let searches = searches.into_iter().collect::<Result<Vec<_>>>()?;
        match searches.iter().map(SearchResult::failure).collect::<Option<Vec<_>>>() {
            Some(mut failures) => Err(failures.swap_remove(0)),
            None => Ok(If2Fit::new(&self.setup, searches)),
        }
    }
}

impl fmt::Debug for Search<'_> {
    #[inline]
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Search").field("progress", &self.progress()).finish_non_exhaustive()
    }
}
