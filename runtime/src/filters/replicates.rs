//! The log-likelihood from several independent runs, with its standard error.

use super::driver::{Likelihood, Request, unit_stream};
use super::results::saved;
use crate::error::{Error, Result};
use crate::model::{Faults, Model};
use crate::particles::{Estimate, Weights, check_memory};
use crate::threads;
use crate::values::{Version, damaged, serde_as};
use crate::warning::Warning;

/// Runs a filter several times, in parallel, to measure the noise in its log-likelihood.
#[derive(Clone, Debug)]
pub struct Replicates<L> {
    filter: L,
    count: usize,
    seed: u64,
}

impl<L> Replicates<L> {
    /// So many runs of a built-in filter, or of your own.
    pub fn new(filter: L, count: usize) -> Self {
        Self { filter, count, seed: 0 }
    }

    /// The seed, 0 by default; the filter's own is not used. The first replicate is the run that a
    /// built-in filter gives with this seed.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Runs every replicate.
    pub fn run<M: Model>(&self, model: &M, params: &M::Params) -> Result<Replicated>
    where
        L: Likelihood<M>,
    {
        self.filter.check(model)?;
        let (theta, units) = (model.theta(params)?, model.process().units());
        let estimate = |request: Request<'_>| self.filter.estimate(model, request);
        let exact = self.filter.all_units(model, &theta).unwrap_or_default();
        let result = replicate(&estimate, &exact, &theta, units, self.count, self.seed)?;
        Ok(Replicated { warnings: crate::model::warnings(model.process()), ..result })
    }
}

#[inline]
fn replicate(
    estimate: &(dyn Fn(Request<'_>) -> Result<Estimate> + Sync),
    exact: &[f64],
    theta: &[f64],
    units: usize,
    count: usize,
    seed: u64,
) -> Result<Replicated> {
    if count == 0 {
        return Err(Error::setting("replicates", "must be at least 1"));
    }
    check_memory(format_args!("{count} replicates"), count as u128 * 512)?;
    let mut result = Replicated {
        log_likelihood: 0.0,
        variance: if count == 1 { f64::NAN } else { 0.0 },
        log_likelihoods: vec![0.0; count],
        faults: Faults::default(),
        warnings: Vec::new(),
    };
    for unit in 0..units {
        if let Some(&exact) = exact.get(unit).filter(|exact| !exact.is_nan()) {
            result.log_likelihood += exact;
            result.log_likelihoods.iter_mut().for_each(|total| *total += exact);
            continue;
        }
        let run =
            |replicate| estimate(Request::new(unit, theta, unit_stream(seed, replicate, unit)));
        result.add_unit(threads::map(count, &run).into_iter().collect::<Result<_>>()?);
    }
    Ok(result)
}

/// The result of [`Replicates`].
#[derive(Clone, Debug)]
pub struct Replicated {
    log_likelihood: f64,
    variance: f64,
    log_likelihoods: Vec<f64>,
    faults: Faults,
    warnings: Vec<Warning>,
}

impl Replicated {
    /// The reasons to doubt the result, apart from its [`faults`](Self::faults).
    pub fn warnings(&self) -> Vec<Warning> {
        self.warnings.clone()
    }

    #[inline]
    fn add_unit(&mut self, runs: Vec<Estimate>) {
        let mut weights = Weights::new(runs.len());
        let ((), log_mean) = weights.update(|log| {
            log.iter_mut().zip(&runs).for_each(|(log, run)| *log = run.log_likelihood);
        });
        self.log_likelihood += log_mean;
        // The delta method: the variance of the mean likelihood, over its square.
        let count = runs.len() as f64;
        let squares =
            weights.normalised().into_iter().map(|w| (count * w - 1.0) * (count * w - 1.0));
        self.variance += squares.sum::<f64>() / (count * (count - 1.0));
        for (total, run) in self.log_likelihoods.iter_mut().zip(runs) {
            *total += run.log_likelihood;
            self.faults.absorb(run.faults);
        }
    }

    /// The log of the mean likelihood. The mean is taken unit by unit, which is unbiased too and less noisy.
    pub fn log_likelihood(&self) -> f64 {
        self.log_likelihood
    }

    /// Its standard error; NaN for one replicate or impossible data. Where [`sd`](Self::sd) is much
    /// above 1 for a unit, a few replicates carry the mean and this is too small.
    pub fn standard_error(&self) -> f64 {
        if self.log_likelihood.is_finite() { self.variance.sqrt() } else { f64::NAN }
    }

    /// The log-likelihood of each replicate.
    pub fn log_likelihoods(&self) -> &[f64] {
        &self.log_likelihoods
    }

    /// Their standard deviation: the noise in one run. It is infinite if one of them is.
    pub fn sd(&self) -> f64 {
        let (values, first) = (&self.log_likelihoods, self.log_likelihoods[0]);
        if values.iter().any(|value| value.is_infinite()) {
            return f64::INFINITY;
        }
        let mean = first + values.iter().map(|x| x - first).sum::<f64>() / values.len() as f64;
        let squares: f64 = values.iter().map(|x| (x - mean) * (x - mean)).sum();
        (squares / (values.len() - 1) as f64).sqrt()
    }

    /// What went wrong for some particles, over all the replicates.
    pub fn faults(&self) -> &Faults {
        &self.faults
    }
}

serde_as!(Replicated, saved::Replicated);

impl From<&Replicated> for saved::Replicated {
    #[inline]
    fn from(it: &Replicated) -> Self {
        let Replicated { log_likelihood, variance, log_likelihoods, faults, warnings } = it.clone();
        Self { version: Version, log_likelihood, variance, log_likelihoods, faults, warnings }
    }
}

impl TryFrom<saved::Replicated> for Replicated {
    type Error = Error;

    #[inline]
    fn try_from(it: saved::Replicated) -> Result<Self> {
        let saved::Replicated {
            log_likelihood, variance, log_likelihoods, faults, warnings, ..
        } = it;
        damaged(log_likelihoods.is_empty(), "it has no replicates")?;
        Ok(Self { log_likelihood, variance, log_likelihoods, faults, warnings })
    }
}
