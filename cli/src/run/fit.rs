//! Markov chains and IF2.

use std::time::Duration;

use ssmc::algorithm::Stream;
use ssmc::{
    CorrelatedPmmh, Fit, If2, Likelihood, Linked, Model, ParticleGibbs, Pmmh, Posterior, Result,
    Starts, Values,
};

use super::job::{Event, Job, Reporter};
use super::method::{runner_up, settle, with_filter};
use crate::outcome::{Checked, Outcome, pictured};
use crate::task::{self, Sampler, Sampling, Searching, Task};

/// The quantiles that stand for a prior.
const PRIOR_QUANTILES: usize = 500;

/// Applies the settings that the builders of all fits spell alike, and starts the fit.
macro_rules! start {
    ($builder:expr, $fitting:expr, $model:expr, $job:expr) => {{
        let starts = match $job.starts.len() {
            1 => $fitting.disperse.map_or(Starts::Given, Starts::Dispersed),
            _ => Starts::Each($job.starts.clone()),
        };
        let builder = $builder.seed($job.seed).fixed(&$fitting.fixed).starts(starts);
        $fitting.only.into_iter().fold(builder, |b, only| b.only(only)).start($model, &$job.params)
    }};
}

/// Runs a fit that has been started, with the job's checkpoint. It gives the result, and the run at its end.
macro_rules! finish {
    ($run:expr, $job:expr, $reporter:expr) => {{
        let mut run = $run;
        if let Some(checkpoint) = &$job.checkpoint {
            if checkpoint.resume {
                run = run.resume(&checkpoint.path)?;
            }
            run = run.checkpoint(&checkpoint.path, Duration::from_secs(checkpoint.seconds));
        }
        $reporter.send(Event::Started);
        (run.finish_with($reporter.progress())?, run)
    }};
}
pub(super) use {finish, start};

pub fn posterior(
    model: &Linked,
    job: &Job,
    settings: &task::Posterior,
    reporter: &Reporter,
) -> Result<Outcome> {
    let task::Posterior { fitting, ess, warmup, draws, thin, monitors } = settings;
    let mut fit = Fit::default()
        .seed(job.seed)
        .chains(fitting.count)
        .thin(*thin)
        .fixed(&fitting.fixed)
        .monitor(monitors);
    fit = ess.iter().fold(fit, |fit, &ess| fit.ess(ess as f64));
    fit = draws.iter().copied().fold(fit, Fit::draws);
    fit = warmup.iter().copied().fold(fit, Fit::warmup);
    fit = fitting.only.into_iter().fold(fit, Fit::only);
    if job.starts.len() > 1 {
        fit = fit.starts(Starts::Each(job.starts.clone()));
    }
    let (posterior, mut run) = finish!(fit.start(model, &job.params)?, job, reporter);
    let (replicated, residuals) = run.glance(model, &posterior);
    let checked = Box::new(Checked { replicated, residuals, ..Checked::default() });
    Ok(Outcome::Posterior { posterior, prior: Values::new(), checked })
}

pub fn sample(
    model: &Linked,
    job: &Job,
    settings: &Sampling,
    reporter: &Reporter,
) -> Result<Outcome> {
    let Sampling { fitting, warmup, draws, thin, monitors, .. } = settings;
    macro_rules! chains {
        ($builder:expr) => {{
            let builder = $builder.chains(fitting.count).warmup(*warmup).draws(*draws).thin(*thin);
            start!(builder.monitor(monitors), fitting, model, job)
        }};
    }
    let sampling = match settings.sampler {
        Sampler::Pmmh { filter, tune } => {
            let start = |filter: task::Filter| {
                with_filter!(filter, |filter| {
                    let tune = tune && filter.particles(model).is_some();
                    chains!(Pmmh::new(filter).tune_particles(tune))
                })
            };
            let point = trial_point(model, &job.starts[0])?;
            let chosen = settle(filter, model, (&point, true), reporter)?;
            let saved = job.checkpoint.as_ref().filter(|checkpoint| checkpoint.resume);
            let was_used = |&other: &task::Filter| {
                let resumed = |path| start(other).and_then(|run| run.resume(path));
                saved.is_some_and(|it| it.path.exists() && resumed(&it.path).is_ok())
            };
            let earlier = runner_up(filter, chosen, model).filter(was_used);
            if earlier.is_some() {
                reporter.note("kept the filter with which the checkpoint was made".to_owned());
            }
            start(earlier.unwrap_or(chosen))
        }
        Sampler::Correlated { particles, correlation } => {
            let builder = particles.map_or_else(CorrelatedPmmh::default, CorrelatedPmmh::new);
            chains!(correlation.into_iter().fold(builder, CorrelatedPmmh::correlation))
        }
        Sampler::Gibbs { particles } => {
            chains!(particles.map_or_else(ParticleGibbs::default, ParticleGibbs::new))
        }
    };
    let (posterior, _) = finish!(sampling?, job, reporter);
    Ok(Outcome::Posterior { posterior, prior: Values::new(), checked: Box::default() })
}

/// The parameters at which `auto` tries the forward algorithm. They do not depend on the seed or the
/// chain, so every task of a run makes the same choice.
pub fn trial_point(model: &Linked, start: &Values) -> Result<Values> {
    let space = model.process().parameters();
    let mut theta = space.flatten(start)?;
    space.sample_missing(&mut theta, &mut Stream::new(0).named("trial").generator());
    // An improper prior gives no draw.
    theta.iter_mut().filter(|value| !value.is_finite()).for_each(|value| *value = 1.0);
    Ok(space.values(&theta))
}

pub fn prior(model: &Linked, posterior: &Posterior, task: &Task) -> Result<Values> {
    let size = model.process().parameters().elements().len().max(1);
    let (each, quantiles) = match task {
        // It is often so quick that a smoother line would take longer than the posterior.
        Task::Fit(_) => ((40 / size).clamp(1, 4), (40_000 / size).clamp(200, PRIOR_QUANTILES)),
        _ => ((4000 / size).clamp(2, 80), PRIOR_QUANTILES),
    };
    let mut columns = posterior.prior_draws(model, each * quantiles + 1)?;
    let mut prior = Values::new();
    for at in pictured(&posterior.elements()[..columns.len()]) {
        let (element, mut draws) = (&posterior.elements()[at], std::mem::take(&mut columns[at]));
        if !draws.iter().any(|draw| draw.is_nan()) {
            draws.sort_unstable_by(f64::total_cmp);
            prior.insert(element.to_string(), draws.into_iter().step_by(each).collect::<Vec<_>>());
        }
    }
    Ok(prior)
}

pub fn search(
    model: &Linked,
    job: &Job,
    settings: &Searching,
    reporter: &Reporter,
) -> Result<Outcome> {
    let builder = If2::new(settings.particles)
        .searches(settings.fitting.count)
        .iterations(settings.iterations)
        .cooling(settings.cooling)
        .replicates(settings.replicates)
        .initial_values(&settings.initial_values);
    let builder = settings.sds.iter().fold(builder, |builder, (name, sd)| builder.sd(name, *sd));
    Ok(Outcome::Estimate(finish!(start!(builder, settings.fitting, model, job)?, job, reporter).0))
}

pub fn maximise(model: &Linked, job: &Job, settings: &task::Maximising) -> Result<Outcome> {
    let task::Maximising { starts, fixed, monitors, profiles, mcem } = settings;
    let mut mle = ssmc::Mle::default().seed(job.seed).searches(*starts).fixed(fixed);
    if let Some(task::Mcem { tolerance, iterations, draws }) = *mcem {
        let mcem = tolerance.into_iter().fold(ssmc::Mcem::default(), ssmc::Mcem::tolerance);
        let mcem = iterations.into_iter().fold(mcem, ssmc::Mcem::iterations);
        mle = mle.mcem(draws.into_iter().fold(mcem, ssmc::Mcem::draws));
    }
    mle.monitor(monitors).profile(profiles).run(model, &job.params).map(Outcome::Maximum)
}
