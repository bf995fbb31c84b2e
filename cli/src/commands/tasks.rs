//! The task that each command's options ask for.

use anyhow::{Context, Result, ensure};

use super::request::RunRequest;
use crate::args::{self, Chains, FilterSettings, Fit, Inputs};
use crate::console;
use crate::task::{
    self, Filtering, Fitting, Keep, Method, Resampling, Sampler, Sampling, Searching, Task,
};

const CHAINS: usize = 4;
const PARTICLES: usize = 10_000;
/// Where PMMH starts when it tunes the count.
const PMMH_PARTICLES: usize = 128;
const SMC2_PARTICLES: usize = 64;

/// The names in lists such as `a,B[1,2]`. A comma within brackets parts indices.
pub fn names(lists: &[String]) -> Vec<String> {
    let split = |list: &String| {
        let mut depth = 0;
        let parts = list.split(|character| {
            depth += i32::from(character == '[') - i32::from(character == ']');
            character == ',' && depth == 0
        });
        parts.map(|name| name.trim().to_owned()).collect::<Vec<_>>()
    };
    lists.iter().flat_map(split).collect()
}

fn settings(
    given: &FilterSettings,
    method: Method,
    particles: usize,
    inflation: Option<f64>,
) -> task::Filter {
    use Method::*;
    let method = given.method.unwrap_or(method);
    let (draws_nothing, is_ensemble) =
        (matches!(method, Kalman | Forward | Exact | Ekf | Ukf), matches!(method, Enkf | Eakf));
    let options = [
        ("--particles", given.particles.is_some() && draws_nothing),
        (
            "--threshold",
            given.threshold.is_some()
                && !matches!(method, Bootstrap | Guided | Laplace | Marginalised | Storvik | Auto),
        ),
        ("--resampling", given.resampling.is_some() && (draws_nothing || is_ensemble)),
        ("--inflation", inflation.is_some() && !is_ensemble),
    ];
    let name = Method::NAMES.iter().find(|known| known.1 == method).map_or("", |known| known.0);
    for (option, _) in options.iter().filter(|(_, is_idle)| *is_idle) {
        console::note(&format!("{option} has no effect with --method {name}"));
    }
    task::Filter {
        method,
        particles: given.particles.unwrap_or(particles),
        threshold: given.threshold.unwrap_or(0.8),
        resampling: given.resampling.unwrap_or(Resampling::Systematic),
        inflation: inflation.unwrap_or(1.0),
    }
}

pub fn simulate(args: &args::Simulate) -> Result<RunRequest<'_>> {
    let from = args.from.request("simulate", (&args.inputs, &args.run), args.replicates)?;
    let task = Task::Simulate { replicates: args.replicates };
    Ok(from.unwrap_or(RunRequest {
        name: "simulate",
        inputs: &args.inputs,
        run: &args.run,
        fit: None,
        chains: None,
        task,
        forecast: None,
    }))
}

fn filtering<'a>(
    name: &'static str,
    args: &'a args::Filtering,
    keep: Keep,
    monitors: &[String],
    inflation: Option<f64>,
) -> Result<RunRequest<'a>> {
    ensure!(args.replicates <= Some(10_000_000), "--replicates: the most is 10000000");
    let filter = settings(&args.settings, Method::Bootstrap, PARTICLES, inflation);
    let task = Task::Filter(Filtering {
        filter,
        replicates: args.replicates,
        monitors: names(monitors),
        keep,
    });
    Ok(RunRequest {
        name,
        inputs: &args.inputs,
        run: &args.run,
        fit: None,
        chains: None,
        task,
        forecast: None,
    })
}

pub fn filter(args: &args::Filter) -> Result<RunRequest<'_>> {
    // Quantiles can cost more than the filter, and only the files hold them.
    let keep = match (args.no_states, &args.filtering.run.out.folder) {
        (true, _) => Keep::Nothing,
        (false, None) => Keep::Moments,
        (false, Some(_)) => Keep::Quantiles,
    };
    filtering("filter", &args.filtering, keep, &args.monitor, args.inflation)
}

pub fn smooth(args: &args::Smooth) -> Result<RunRequest<'_>> {
    let args::Filtering { inputs, run, .. } = &args.filtering;
    if let Some(request) = args.from.request("smooth", (inputs, run), args.paths)? {
        return Ok(request);
    }
    let keep = Keep::Smoothed { paths: args.paths, ancestry: args.ancestry };
    filtering("smooth", &args.filtering, keep, &[], None)
}

pub(super) fn fitting(fit: &Fit, count: Option<usize>) -> Fitting {
    Fitting {
        count: count.unwrap_or(CHAINS),
        only: fit.task,
        fixed: names(&fit.fix),
        disperse: fit.disperse,
    }
}

fn fit<'a>(
    name: &'static str,
    inputs: &'a Inputs,
    fit: &'a Fit,
    chains: Option<usize>,
    task: Task,
) -> RunRequest<'a> {
    RunRequest { name, inputs, run: &fit.run, fit: Some(fit), chains, task, forecast: None }
}

fn sampling<'a>(
    name: &'static str,
    inputs: &'a Inputs,
    args: &'a Chains,
    sampler: Sampler,
) -> RunRequest<'a> {
    let &Chains { chains, warmup, draws, thin, .. } = args;
    let (fitting, monitors) = (fitting(&args.fit, chains), names(&args.monitor));
    fit(
        name,
        inputs,
        &args.fit,
        chains,
        Task::Sample(Sampling { sampler, fitting, warmup, draws, thin, monitors }),
    )
}

pub fn posterior(args: &args::Posterior) -> RunRequest<'_> {
    let &args::Posterior { ess, draws, chains, warmup, thin, .. } = args;
    if args.fit.disperse.is_some() {
        console::note("--disperse has no effect, since `fit` always starts its chains apart");
    }
    let (fitting, monitors) = (fitting(&args.fit, chains), names(&args.monitor));
    let task = Task::Fit(task::Posterior { fitting, ess, warmup, draws, thin, monitors });
    fit("fit", &args.inputs, &args.fit, chains, task)
}

pub fn pmmh(args: &args::Pmmh) -> Result<RunRequest<'_>> {
    let FilterSettings { method, particles, .. } = args.settings;
    let sampler = if args.correlated {
        let suits = matches!(method, None | Some(Method::Bootstrap | Method::Auto));
        ensure!(suits, "--correlated runs the bootstrap filter; leave out --method");
        Sampler::Correlated { particles, correlation: args.correlation }
    } else {
        let filter = settings(&args.settings, Method::Auto, PMMH_PARTICLES, None);
        Sampler::Pmmh { filter, tune: particles.is_none() }
    };
    Ok(sampling("pmmh", &args.inputs, &args.chains, sampler))
}

pub fn pgibbs(args: &args::Pgibbs) -> RunRequest<'_> {
    sampling("pgibbs", &args.inputs, &args.chains, Sampler::Gibbs { particles: args.particles })
}

pub fn smc2(args: &args::smc2::Smc2) -> RunRequest<'_> {
    if args.fit.disperse.is_some() {
        console::note("--disperse has no effect, since `smc2` starts from the prior");
    }
    let populations = task::Populations {
        filter: settings(&args.settings, Method::Auto, SMC2_PARTICLES, None),
        tune: args.settings.particles.is_none(),
        fitting: fitting(&args.fit, Some(args.runs)),
        draws: args.draws,
        monitors: names(&args.monitor),
    };
    fit("smc2", &args.inputs, &args.fit, None, Task::Smc2(populations))
}

pub fn mle(args: &args::Mle) -> Result<RunRequest<'_>> {
    let args::Mle { profile, monitor, fix, starts, maximiser, inputs, run } = args;
    let mcem = maximiser.mcem()?;
    if mcem.is_some() && starts.is_some() {
        console::note("--starts has no effect with --method mcem, which makes one search");
    }
    let starts = starts.unwrap_or(CHAINS);
    ensure!(starts <= 10_000, "--starts: the most is 10000");
    let (fixed, monitors, profiles) = (fix.clone(), monitor.clone(), profile.clone());
    let task = Task::Maximise(task::Maximising { starts, fixed, monitors, profiles, mcem });
    Ok(RunRequest { name: "mle", inputs, run, fit: None, chains: None, task, forecast: None })
}

pub fn if2(args: &args::If2) -> Result<RunRequest<'_>> {
    let sd = |text: &String| {
        let pair = text
            .split_once('=')
            .and_then(|(name, sd)| Some((name.trim().to_owned(), sd.trim().parse().ok()?)));
        pair.with_context(|| format!("--sd {text}: write NAME=NUMBER"))
    };
    let searching = Searching {
        fitting: fitting(&args.fit, args.starts),
        particles: args.particles,
        iterations: args.iterations,
        cooling: args.cooling,
        replicates: args.replicates,
        sds: args.sd.iter().map(sd).collect::<Result<_>>()?,
        initial_values: args.initial_value.clone(),
    };
    Ok(fit("if2", &args.inputs, &args.fit, args.starts, Task::Search(searching)))
}
