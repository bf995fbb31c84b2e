//! Links a model to its data, and does the task.

use std::time::Instant;

use ssmc::{Error, Model, Result};

use super::job::{Job, Reporter};
use super::{abc, filter, fit, predict, simulate};
use crate::outcome::Outcome;
use crate::task::Task;

/// The outcome, and the seconds that the task alone took.
pub fn compute(job: &Job, reporter: &Reporter) -> Result<(Box<Outcome>, f64)> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(job.threads.unwrap_or(0)).build();
    let pool = pool.map_err(|error| Error::setting("threads", error.to_string()))?;
    pool.install(|| {
        let model = match job.task {
            Task::Fit(_) | Task::Maximise(_) | Task::Predict(_) | Task::Approximate(_) => {
                job.blueprint.build_with_graph(&job.data)?
            }
            _ => job.blueprint.build(&job.data)?,
        };
        if !matches!(
            job.task,
            Task::Simulate { .. }
                | Task::Fit(_)
                | Task::Maximise(_)
                | Task::Predict(_)
                | Task::Approximate(_)
        ) {
            model.process().markov()?;
        }
        let began = Instant::now();
        let mut outcome = match &job.task {
            Task::Simulate { replicates } => simulate::run(&model, job, *replicates, reporter)?,
            Task::Predict(settings) => predict::run(&model, job, settings, reporter)?,
            Task::Filter(settings) => filter::run(&model, job, settings, reporter)?,
            Task::Sample(settings) => fit::sample(&model, job, settings, reporter)?,
            Task::Smc2(settings) => super::smc2::run(&model, job, settings, reporter)?,
            Task::Fit(settings) => fit::posterior(&model, job, settings, reporter)?,
            Task::Maximise(settings) => fit::maximise(&model, job, settings)?,
            Task::Approximate(settings) => abc::run(&model, job, settings, reporter)?,
            Task::Search(settings) => fit::search(&model, job, settings, reporter)?,
        };
        let seconds = began.elapsed().as_secs_f64();
        if let Outcome::Posterior { posterior, prior, .. }
        | Outcome::Approximate { posterior, prior, .. } = &mut outcome
        {
            *prior = fit::prior(&model, posterior, &job.task)?;
        }
        if let Outcome::Evidence { fit, prior } = &mut outcome {
            *prior = fit::prior(&model, &fit.posterior(), &job.task)?;
        }
        Ok((Box::new(outcome), seconds))
    })
}
