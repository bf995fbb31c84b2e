//! A command that runs a model, from its inputs to its results.

use std::hash::{BuildHasher, RandomState};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use ssmc::Blueprint;

use super::{failure, starts};
use crate::args::{self, Fit, Inputs};
use crate::console;
use crate::inputs::{Purpose, Setup};
use crate::outcome::Outcome;
use crate::output::{Folder, Record, Run, SavedFit, folder};
use crate::results::{self, Results};
use crate::run::{self, Checkpoint, Finished, Fitted, Forecast, Job, Stage, Stopped};
use crate::task::Task;

/// A run as the command line asks for it.
pub struct RunRequest<'a> {
    pub name: &'static str,
    pub inputs: &'a Inputs,
    pub run: &'a args::Run,
    pub fit: Option<&'a Fit>,
    /// The number of chains or searches, if an option gave it.
    pub chains: Option<usize>,
    pub task: Task,
    /// For a forecast, the horizon if one was given.
    pub forecast: Option<Option<usize>>,
}

impl RunRequest<'_> {
    pub fn execute(mut self, json: bool) -> Result<()> {
        let purpose = match self.task {
            Task::Simulate { .. } | Task::Predict(_) => Purpose::Simulate,
            Task::Filter(_) => Purpose::Filter,
            Task::Sample(_) | Task::Search(_) | Task::Smc2(_) => Purpose::Fit,
            Task::Fit(_) | Task::Maximise(_) => Purpose::FitWithoutSteps,
            Task::Approximate(_) => Purpose::FitBySimulation,
        };
        let (mut setup, fit) = match &self.task {
            Task::Predict(settings) => {
                let fit = SavedFit::open(&settings.from)?;
                (Setup::saved(&fit.path, &fit.run)?, Some(fit))
            }
            Task::Approximate(settings) => {
                (Setup::with_summaries(self.inputs, purpose, &settings.declarations())?, None)
            }
            _ => (Setup::new(self.inputs, purpose)?, None),
        };
        let fitted = fit.as_ref().map(|fit| self.carry_on(&mut setup, fit)).transpose()?;
        self.match_sets(&setup)?;
        let ahead = self.forecast.map(|horizon| setup.extend(horizon)).transpose()?;
        let rows = ahead.map(|times| setup.future_rows(times)).unwrap_or_default();
        let folder = self.folder()?;
        let earlier = self.earlier(folder.as_ref())?;
        let seed = self.run.seed.or(earlier.as_ref().map(|record| record.seed));
        let seed = seed.unwrap_or_else(choose_seed);
        if setup.summary.draws_data && fit.is_none() {
            // A datum holds 53 bits.
            setup.given.data.insert(ssmc_compiler::SEED, (seed % (1 << 53)) as f64);
        }
        let mut run = Run::new(self.name, &setup, &self.inputs.data, &self.task, seed)?;
        run.record.seconds = earlier.as_ref().map_or(0.0, |record| record.seconds);
        let fitted = fitted.zip(fit).map(|(data, fit)| {
            let Record { model, labels, indices, .. } = fit.run.record;
            (run.record.model, run.record.labels, run.record.indices) = (model, labels, indices);
            Fitted { data, posterior: fit.posterior }
        });

        let checkpoint = folder.as_ref().zip(self.fit).map(|(folder, fit)| Checkpoint {
            path: folder.file(folder::CHECKPOINT),
            seconds: fit.checkpoint_every,
            resume: fit.resume && folder.file(folder::CHECKPOINT).exists(),
        });
        let forecast = ahead.map(|(first, _)| {
            let axes = setup.entries().filter_map(|(_, it)| Some((it.name.clone(), it.time_axis?)));
            Forecast {
                first,
                time_axes: axes.collect(),
                rows: rows.clone(),
                is_pictured: folder.is_some(),
            }
        });
        let job = Job {
            blueprint: Blueprint::load(&setup.header, &setup.file.sources.text)?,
            data: run.data.clone(),
            params: starts::shared(&run.params),
            starts: run.params.clone(),
            seed,
            threads: self.run.threads,
            task: self.task,
            forecast,
            fitted,
            checkpoint,
        };
        let finished = supervise(job, &run, folder.as_ref()).map_err(|error| {
            error
                .downcast_ref()
                .map(|error| failure::explain(error, &setup, self.name))
                .unwrap_or(error)
        })?;

        limit_threads(self.run.threads);
        run.record.seconds += finished.seconds;
        run.record.notes.extend(finished.notes);
        let results: Box<dyn Results> = match finished.outcome {
            Outcome::Simulated(all) => Box::new(results::Simulated::new(all, &setup, &run)),
            Outcome::States(states) => {
                Box::new(results::Filtered::new(states, ahead, &run)?.with_rows(rows, &run))
            }
            Outcome::Posterior { posterior, prior, checked } => {
                Box::new(results::Sampled::new(posterior, prior, &run).with_checks(*checked))
            }
            Outcome::Evidence { fit, prior } => {
                Box::new(results::Evidenced::new(fit, prior, Default::default(), &run))
            }
            Outcome::Approximate { posterior, prior, approximation } => {
                Box::new(results::Approximated::new(posterior, prior, *approximation, &mut run))
            }
            Outcome::Maximum(fit) => Box::new(results::Maximised(fit)),
            Outcome::Estimate(fit) => Box::new(results::Searched(fit)),
        };
        results::publish(&*results, &run, folder.as_ref(), json)?;
        match self.run.out.folder.as_deref().or(folder.as_ref().map(Folder::path)) {
            Some(out) if !results.finished() => {
                let stopped = Stopped { signal: finished.signal, resume: Some(out.to_owned()) };
                Err(stopped.into())
            }
            _ => Ok(()),
        }
    }

    /// Adds to a fit's data what the options give, and returns them as they were.
    fn carry_on(&self, setup: &mut Setup, fit: &SavedFit) -> Result<ssmc::Values> {
        let data = setup.given.data.clone();
        setup.carry_on(self.inputs, fit)?;
        if self.forecast.is_none() {
            setup.reach_end()?;
        }
        Ok(data)
    }

    /// Gives each set of values in `--params` a chain or a search.
    fn match_sets(&mut self, setup: &Setup) -> Result<()> {
        let sets = &setup.given.params;
        let Some(path) = self.inputs.params.as_ref().filter(|_| sets.len() > 1) else {
            return Ok(());
        };
        let held = format!("{} holds {} sets of values", path.display(), sets.len());
        let fitting = match &mut self.task {
            Task::Sample(sampling) => &mut sampling.fitting,
            Task::Smc2(_) => {
                bail!("{held}, but `smc2` starts from the prior, and takes one for --fix")
            }
            Task::Fit(fit) => &mut fit.fitting,
            Task::Search(searching) => &mut searching.fitting,
            Task::Approximate(settings) if settings.synthetic => &mut settings.fitting,
            _ => {
                bail!("{held}, but `{}` takes one", self.name)
            }
        };
        fitting.count = sets.len();
        starts::check(sets, fitting, self.chains).context(held)
    }

    /// A fit is too costly to lose, so it always has a folder.
    fn folder(&self) -> Result<Option<Folder>> {
        let args::Out { folder, overwrite } = &self.run.out;
        let reuse = *overwrite || self.fit.is_some_and(|fit| fit.resume);
        let claim = |path: &Path| match self.fit.and_then(|fit| fit.task) {
            Some(task) => Folder::claim(&path.join(format!("task-{task}")), reuse),
            None => Folder::claim(path, reuse),
        };
        let stem = self.inputs.model.as_deref().and_then(Path::file_stem);
        let stem = stem.unwrap_or_default().display();
        let is_fit = self.fit.is_some() || matches!(self.task, Task::Approximate(_));
        let fresh = || is_fit.then(|| Folder::fresh(&format!("{stem}-{}", self.name)));
        folder.as_deref().map(claim).or_else(fresh).transpose()
    }

    /// The record of the run that `--resume` continues.
    fn earlier(&self, folder: Option<&Folder>) -> Result<Option<Record>> {
        let Some(folder) = folder.filter(|_| self.fit.is_some_and(|fit| fit.resume)) else {
            return Ok(None);
        };
        if folder.file(folder::CHECKPOINT).exists() {
            // A run can be killed between its first checkpoint and its record, of which only the seed is needed.
            let is_needed = self.run.seed.is_none() || folder.file(folder::RECORD).exists();
            return is_needed.then(|| Record::read(folder.path())).transpose();
        }
        let path = folder.path().display();
        ensure!(
            !folder.has_results(),
            "{path} holds results but no checkpoint; choose another --out"
        );
        console::note(&format!("{path} holds no checkpoint, so the run starts from the beginning"));
        Ok(None)
    }
}

/// Runs a job. It replaces an earlier run in the folder only once it has passed its checks.
fn supervise(job: Job, run: &Run, folder: Option<&Folder>) -> Result<Finished> {
    let resumes = job.checkpoint.as_ref().map(|checkpoint| checkpoint.resume);
    let mut stage = None;
    let finished = run::watch(job, |reached| {
        stage = Some(reached);
        match folder.filter(|_| reached == Stage::Started) {
            Some(folder) => {
                folder.clear(&[folder::CHECKPOINT, folder::RECORD]).and_then(|()| run.write(folder))
            }
            None => Ok(()),
        }
    });
    let is_cleared = match (&finished, resumes) {
        (Ok(_), None) => true,
        // A new fit that failed at its starting point leaves nothing to keep.
        (Err(error), Some(false)) => stage == Some(Stage::Started) && !error.is::<Stopped>(),
        _ => false,
    };
    folder.filter(|_| is_cleared).map_or(Ok(()), |folder| folder.clear(&[]))?;
    finished
}

/// Keeps the work of this thread to `--threads`. A call from R or Python is in such a pool already.
pub fn limit_threads(threads: Option<usize>) {
    if rayon::current_thread_index().is_none() {
        rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0)).build_global().ok();
    }
}

/// Small enough for R to hold as an integer.
pub fn choose_seed() -> u64 {
    let seed = RandomState::new().hash_one(()) % 1_000_000_000;
    console::note(&format!("chose the seed {seed}; --seed {seed} repeats this run"));
    seed
}
