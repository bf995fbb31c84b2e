//! Filtering.

use std::ops::ControlFlow;

use ssmc::algorithm::Stream;
use ssmc::{EnsembleKalman, History, Likelihood, Linked, LiuWest, Replicates, Result, Values};
use ssmc::{ExtendedKalman, UnscentedKalman};

use super::job::{Job, Reporter};
use super::method::{scheme, settle, with_filter};
use super::smooth::{Smoothing, for_backward_sampling};
use super::states::{marginals, quantiles, states};
use crate::outcome::{self, Outcome, States, Unit};
use crate::task::{Filter, Filtering, Keep, Method};

/// Gives a filter the seed and the history of a job.
macro_rules! configured {
    ($filter:expr, $run:expr) => {
        $filter.seed($run.seed).history(history($run.keep)).quantiles(quantiles($run.keep))
    };
}

fn history(keep: Keep) -> History {
    if matches!(keep, Keep::Moments | Keep::Quantiles) { History::Summaries } else { History::Off }
}

struct Run<'a> {
    model: &'a Linked,
    params: &'a Values,
    seed: u64,
    keep: Keep,
    replicates: Option<usize>,
}

type Callback<'a> = &'a mut (dyn FnMut(ssmc::Progress) -> ControlFlow<()> + Send);

pub fn run(
    model: &Linked,
    job: &Job,
    settings: &Filtering,
    reporter: &Reporter,
) -> Result<Outcome> {
    let monitors: Vec<&str> = settings.monitors.iter().map(String::as_str).collect();
    let model = &if monitors.is_empty() { model.clone() } else { model.monitor(&monitors)? };
    let (params, chosen) =
        (&job.params, settle(settings.filter, model, (&job.params, false), reporter)?);
    let chosen = match settings.keep {
        Keep::Smoothed { ancestry: false, .. } => {
            for_backward_sampling(settings.filter, chosen, model, reporter)
        }
        _ => chosen,
    };
    let run =
        Run { model, params, seed: job.seed, keep: settings.keep, replicates: settings.replicates };
    let callback: Callback = &mut reporter.progress();
    let states = match (chosen.method, run.keep) {
        (Method::Enkf | Method::Eakf, Keep::Nothing | Keep::Moments | Keep::Quantiles) => {
            run.ensemble(chosen, callback)
        }
        (Method::Ekf | Method::Ukf, Keep::Nothing | Keep::Moments | Keep::Quantiles) => {
            run.gaussian(chosen.method, callback)
        }
        (
            Method::LiuWest | Method::Storvik | Method::ParticleLearning,
            Keep::Nothing | Keep::Moments | Keep::Quantiles,
        ) => run.learn(chosen, callback),
        _ => with_filter!(chosen, |filter| {
            let filter = configured!(filter, run);
            let states = match run.keep {
                Keep::Smoothed { paths, ancestry } => {
                    let smoothing =
                        Smoothing { model, job, settings: chosen, paths, ancestry, reporter };
                    smoothing.run(|history| filter.clone().history(history))?
                }
                Keep::Nothing if run.replicates.is_some() => {
                    States { method: Likelihood::<Linked>::describe(&filter), ..States::default() }
                }
                keep => states(&filter.run_with(model, params, callback)?, keep)?,
            };
            run.replicate(states, Box::new(filter))
        }),
    };
    states.map(Outcome::States)
}

impl Run<'_> {
    fn replicate(&self, states: States, filter: Box<dyn Likelihood<Linked>>) -> Result<States> {
        let Some(count) = self.replicates else { return Ok(states) };
        let runs = Replicates::new(filter, count).seed(self.seed).run(self.model, self.params)?;
        let replicates = Some(outcome::Replicates {
            log_likelihoods: runs.log_likelihoods().to_vec(),
            standard_error: runs.standard_error(),
            sd: runs.sd(),
        });
        let (log_likelihood, faults) = (runs.log_likelihood(), runs.faults().clone());
        let warnings = runs.warnings();
        Ok(States { log_likelihood, replicates, faults, warnings, ..states })
    }

    fn ensemble(&self, settings: Filter, callback: Callback) -> Result<States> {
        let filter = EnsembleKalman::new(settings.particles).inflation(settings.inflation);
        let filter = configured!(filter.adjustment(settings.method == Method::Eakf), self);
        let states = states(&filter.run_with(self.model, self.params, callback)?, self.keep)?;
        self.repeat(states, false, |seed| {
            let again = filter.clone().history(History::Off).seed(seed);
            Ok(again.run(self.model, self.params)?.log_likelihood())
        })
    }

    fn gaussian(&self, method: Method, callback: Callback) -> Result<States> {
        let &Self { model, params, .. } = self;
        let run = match method {
            Method::Ekf => {
                configured!(ExtendedKalman::new(), self).run_with(model, params, callback)
            }
            _ => configured!(UnscentedKalman::new(), self).run_with(model, params, callback),
        }?;
        self.repeat(states(&run, self.keep)?, false, |_| Ok(run.log_likelihood()))
    }

    fn learn(&self, settings: Filter, callback: Callback) -> Result<States> {
        let Filter { particles, threshold, resampling, .. } = settings;
        macro_rules! learn {
            ($name:literal, $filter:expr) => {{
                let filter = configured!($filter.resampling(scheme(resampling)), self);
                let filter = self
                    .params
                    .iter()
                    .fold(filter, |it, (name, value)| it.fix(name, value.clone()));
                let learned = filter.run_with(self.model, callback)?;
                let states = self.learned(format!("{}, {particles} particles", $name), &learned)?;
                self.repeat(states, settings.method != Method::LiuWest, |seed| {
                    let again = filter.clone().history(History::Off).seed(seed);
                    Ok(again.run(self.model)?.log_likelihood())
                })
            }};
        }
        match settings.method {
            Method::Storvik => {
                learn!("Storvik's filter", ssmc::Storvik::new(particles).threshold(threshold))
            }
            Method::ParticleLearning => {
                learn!("particle learning", ssmc::ParticleLearning::new(particles))
            }
            _ => learn!("Liu-West filter", LiuWest::new(particles)),
        }
    }

    fn learned(&self, method: String, learned: &ssmc::Learned) -> Result<States> {
        let [increments, ess] = [learned.increments(), learned.ess()].map(<[f64]>::to_vec);
        Ok(States {
            method,
            log_likelihood: learned.log_likelihood(),
            replicates: None,
            faults: learned.faults().clone(),
            warnings: learned.warnings(),
            units: vec![Unit { times: learned.times().to_vec(), increments, ess }],
            marginals: marginals!(learned, self.keep)?,
            past_is_filtered: false,
        })
    }

    /// Replicates a filter that is no `Likelihood`. It averages the likelihoods if they are unbiased, and else
    /// their logs.
    fn repeat(
        &self,
        states: States,
        is_unbiased: bool,
        again: impl Fn(u64) -> Result<f64>,
    ) -> Result<States> {
        let Some(count) = self.replicates else { return Ok(states) };
        let mut seeds = Stream::new(self.seed).named("replicates").generator();
        let others = (1..count).map(|_| again(seeds.uniform().to_bits()));
        let all =
            [Ok(states.log_likelihood)].into_iter().chain(others).collect::<Result<Vec<_>>>()?;
        let (mean, sd) = mean_and_sd(&all);
        let top = all.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let (log_likelihood, spread) = if is_unbiased && top.is_finite() {
            let (mean, sd) = mean_and_sd(&Vec::from_iter(all.iter().map(|x| libm::exp(x - top))));
            (top + libm::log(mean), sd / mean)
        } else {
            (mean, sd)
        };
        let standard_error = spread / (count as f64).sqrt();
        let replicates = outcome::Replicates { log_likelihoods: all, standard_error, sd };
        Ok(States { log_likelihood, replicates: Some(replicates), ..states })
    }
}

fn mean_and_sd(values: &[f64]) -> (f64, f64) {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    (mean, (values.iter().map(|x| (x - mean) * (x - mean)).sum::<f64>() / (count - 1.0)).sqrt())
}
