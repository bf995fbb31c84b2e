//! Runs independent chains or searches side by side, with progress, cancellation and checkpoints.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::error::{Error, Result};
use crate::filters::Progress;
use crate::fitting::saved::{self, Checkpoint, Contents, Identity};
use crate::sorting::sort_by;
use crate::threads;

/// How long a task works before the callback has its turn. It has no effect on any result.
const SLICE: Duration = Duration::from_millis(100);

/// The settings of a run, checked against its model.
pub(crate) trait Job: Sync {
    type Task: Clone + Send + 'static;
    type Saved<'a>: Serialize + DeserializeOwned + From<&'a Self::Task> + Into<Self::Task>;
    const CONTENTS: Contents;
    /// Whether one task keeps all the threads busy. The tasks then run one after another, which saves memory.
    const SHARES_ITS_WORK: bool = false;

    fn identity(&self) -> &Identity;
    /// How many iterations a task has done; `None` if it can do no more.
    fn done(task: &Self::Task) -> Option<usize>;
    fn iterate(&self, task: &mut Self::Task) -> Result<()>;
    /// Whether a task from a file has this number, and all the sizes that an iteration relies on.
    fn fits(&self, task: &Self::Task, number: usize) -> bool;
}

#[derive(Clone, Debug)]
pub(crate) struct Tasks<T> {
    pub all: Vec<T>,
    /// How many iterations each is to do.
    pub length: usize,
    schedule: Option<Schedule<T>>,
    numbers: Vec<usize>,
    /// An iteration that fails leaves its task half way, so the run can go no further.
    failure: Option<Error>,
}

/// Where and how often to save a run.
#[derive(Clone, Debug)]
struct Schedule<T> {
    path: PathBuf,
    every: Duration,
    /// Held as a pointer, so that only a program that asks for checkpoints compiles their encoding.
    save: fn(&Tasks<T>, &Identity, &Path) -> Result<()>,
}

impl<T: Clone + Send + 'static> Tasks<T> {
    /// Tasks numbered from 1 to `count`, or `only` one of them.
    pub fn new(
        count: usize,
        only: Option<usize>,
        length: usize,
        make: impl Fn(usize) -> T,
    ) -> Result<Self> {
        let numbers: Vec<_> = match only {
            None => (1..=count).collect(),
            Some(number) if (1..=count).contains(&number) => vec![number],
            Some(number) => {
                return Err(Error::setting(
                    "only",
                    format!("is {number}; it must be from 1 to {count}"),
                ));
            }
        };
        let all = numbers.iter().copied().map(make).collect();
        Ok(Self { all, length, schedule: None, numbers, failure: None })
    }

    pub fn progress<J: Job<Task = T>>(&self) -> Progress {
        let each =
            self.all.iter().map(|task| J::done(task).unwrap_or(self.length).min(self.length));
        let total = (self.all.len() as u64).saturating_mul(self.length as u64);
        Progress { done: each.fold(0, |sum, done| sum.saturating_add(done as u64)), total }
    }

    /// Each unfinished task iterates once, and goes on for as long as `slice` lasts.
    pub fn advance<J: Job<Task = T>>(&mut self, job: &J, slice: Duration) -> Result<()> {
        self.failure.clone().map_or(Ok(()), Err)?;
        let length = self.length;
        let unfinished = |task: &T| J::done(task).is_some_and(|done| done < length);
        let work = |task: &mut T| {
            let began = Instant::now();
            loop {
                job.iterate(task)?;
                if !unfinished(task) || began.elapsed() >= slice {
                    return Ok(());
                }
            }
        };
        let mut open: Vec<_> = self
            .all
            .iter_mut()
            .filter(|task| unfinished(task))
            .map(|task| (task, Ok(())))
            .collect();
        if J::SHARES_ITS_WORK && !slice.is_zero() {
            open.truncate(1);
        }
        // Tasks take turns, the least advanced first, so that a pass is short however many there are.
        if !slice.is_zero() {
            sort_by(&mut open, |a, b| J::done(a.0).cmp(&J::done(b.0)));
            open.truncate(rayon::current_num_threads());
        }
        threads::for_each(&mut open, &|_, (task, outcome)| *outcome = work(task));
        self.failure = open.into_iter().find_map(|(_, outcome)| outcome.err());
        self.failure.clone().map_or(Ok(()), Err)
    }

    pub fn run<J: Job<Task = T>>(
        &mut self,
        job: &J,
        callback: &mut dyn FnMut(Progress) -> ControlFlow<()>,
    ) -> Result<()> {
        // Writing at once shows a bad path before any work is lost to it.
        let mut written = self.save_checkpoint(job.identity())?;
        loop {
            let progress = self.progress::<J>();
            if callback(progress).is_break() || progress.done == progress.total {
                return self.save_checkpoint(job.identity()).map(drop);
            }
            self.advance(job, SLICE)?;
            if self.schedule.as_ref().is_some_and(|schedule| written.elapsed() >= schedule.every) {
                written = self.save_checkpoint(job.identity())?;
            }
        }
    }

    pub fn schedule<J: Job<Task = T>>(&mut self, path: PathBuf, every: Duration) {
        self.schedule = Some(Schedule { path, every, save: Self::save::<J> });
    }

    fn save_checkpoint(&self, identity: &Identity) -> Result<Instant> {
        self.schedule
            .iter()
            .try_for_each(|Schedule { path, save, .. }| save(self, identity, path))?;
        Ok(Instant::now())
    }

    pub fn save<J: Job<Task = T>>(&self, identity: &Identity, path: &Path) -> Result<()> {
        self.failure.clone().map_or(Ok(()), Err)?;
        let tasks = self.all.iter().map(J::Saved::from).collect();
        let (identity, numbers) = (identity.clone(), self.numbers.clone());
        saved::write(path, J::CONTENTS, &Checkpoint { identity, numbers, tasks })
    }

    pub fn restore<J: Job<Task = T>>(&mut self, job: &J, path: &Path) -> Result<()> {
        let Checkpoint::<J::Saved<'static>> { identity, numbers, tasks } =
            saved::read(path, J::CONTENTS)?;
        let other_tasks =
            || (numbers != self.numbers).then(|| "another setting of `only`".to_owned());
        if let Some(difference) = job.identity().difference(&identity).or_else(other_tasks) {
            let problem = format!("was made with {difference}, so this run cannot continue it");
            return Err(saved::refuse(path, problem));
        }
        let all: Vec<T> = tasks.into_iter().map(Into::into).collect();
        let fits = |(task, &number)| job.fits(task, number);
        if all.len() != numbers.len() || !all.iter().zip(&numbers).all(fits) {
            return Err(saved::misfit(path));
        }
        (self.all, self.failure) = (all, None);
        Ok(())
    }
}

/// The methods that [`Sampling`](crate::Sampling) and [`Search`](crate::Search) share. The type has the
/// fields `setup` and `tasks`, and a method `result`. It may name a field with another setup whose
/// checkpoints it continues.
macro_rules! run_methods {
    ($setup:ty, $result:ty $(, $earlier:ident)?) => {
        /// Takes over the state that [`save`](Self::save) wrote. The model, the data, the start and every
        /// setting must be the same, but for the length of the run, which may have grown.
        pub fn resume(mut self, path: impl AsRef<std::path::Path>) -> Result<Self> {
            $(if let Some(setup) = self.$earlier.clone()
                && self.tasks.restore(&*setup, path.as_ref()).is_ok()
            {
                return Ok(Self { setup, ..self });
            })?
            self.tasks.restore(&*self.setup, path.as_ref())?;
            Ok(self)
        }

        /// Makes [`finish`](Self::finish) save the run when it begins, at this interval, and when it ends
        /// or is stopped.
        pub fn checkpoint(
            mut self,
            path: impl Into<std::path::PathBuf>,
            every: std::time::Duration,
        ) -> Self {
            self.tasks.schedule::<$setup>(path.into(), every);
            self
        }

        /// Writes the whole state to a file, atomically.
        pub fn save(&self, path: impl AsRef<std::path::Path>) -> Result<()> {
            self.tasks.save::<$setup>(&self.setup.identity, path.as_ref())
        }

        /// How far the run has come.
        pub fn progress(&self) -> $crate::Progress {
            self.tasks.progress::<$setup>()
        }

        /// Does one iteration of each chain or search that has any left.
        #[inline]
        pub fn step(&mut self) -> Result<()> {
            self.tasks.advance(&*self.setup, std::time::Duration::ZERO)
        }

        /// Runs to the end.
        #[inline]
        pub fn finish(&mut self) -> Result<$result> {
            self.finish_with(|_| std::ops::ControlFlow::Continue(()))
        }

        /// Runs to the end, calling back on this thread about ten times a second, between iterations. If
        /// the callback breaks, this returns what there is, and the run can go on later.
        pub fn finish_with(
            &mut self,
            mut callback: impl FnMut($crate::Progress) -> std::ops::ControlFlow<()>,
        ) -> Result<$result> {
            self.tasks.run(&*self.setup, &mut callback)?;
            self.result()
        }
    };
}
pub(crate) use run_methods;

/// An error unless a count is at least 1.
pub(crate) fn positive(setting: &str, count: usize) -> Result<()> {
    if count == 0 { Err(Error::setting(setting, "must be at least 1")) } else { Ok(()) }
}
