//! The evidence and the draws of independent runs, taken together.

use std::path::Path;

use crate::diagnostics::moments::{log_mean_exp, variance};
use crate::diagnostics::{Summary, SummaryRow};
use crate::error::{Result, Site};
use crate::fitting::mcmc::{ChainDraws, Posterior};
use crate::fitting::saved::{self, Contents};
use crate::maths::exp;
use crate::threads;
use crate::warning::Warning;

/// Past this sd of the runs' log evidences, their mean rests on the luckiest.
const HIGHEST_SPREAD: f64 = 1.0;
const HIGHEST_CORRELATION: f64 = 0.5;
const FEWEST_SURVIVORS: f64 = 20.0;
/// These are as for Markov chains, but that short runs make R-hat noisier.
const HIGHEST_RHAT: f64 = 1.05;
const LOWEST_ESS: f64 = 400.0;
const HIGHEST_SD: f64 = 2.2;

/// How a run has fared.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Tally {
    pub resamplings: usize,
    pub sweeps: usize,
    pub proposed: u64,
    pub accepted: u64,
    pub least_ess: f64,
    /// The rest are those of the latest resampling and its sweeps.
    pub correlation: f64,
    pub noise: f64,
    pub invalid: Option<Site>,
}

impl Default for Tally {
    fn default() -> Self {
        let (resamplings, sweeps, proposed, accepted, correlation, noise) = Default::default();
        let (least_ess, invalid) = (f64::MAX, None);
        Self { resamplings, sweeps, proposed, accepted, least_ess, correlation, noise, invalid }
    }
}

/// One of the independent runs of [`Smc2`](super::Smc2).
#[derive(Clone, Debug, PartialEq)]
pub struct Smc2Run {
    pub(super) number: usize,
    pub(super) particles: usize,
    pub(super) log_evidence: Option<f64>,
    /// The quantities, the log-likelihood and the log posterior.
    pub(super) columns: Vec<Vec<f64>>,
    pub(super) tally: Tally,
}

impl Smc2Run {
    /// The run's number, from 1.
    pub fn number(&self) -> usize {
        self.number
    }

    /// Its own estimate; `None` if it was stopped before its end.
    pub fn log_evidence(&self) -> Option<f64> {
        self.log_evidence
    }

    /// The number of particles in each filter, as given or tuned; `None` for an exact filter.
    pub fn particles(&self) -> Option<usize> {
        Some(self.particles).filter(|&count| count > 0)
    }

    /// The sd of the log-likelihood estimate at a typical draw, if it has any.
    pub fn log_likelihood_sd(&self) -> Option<f64> {
        Some(self.tally.noise.sqrt()).filter(|&sd| sd > 0.0)
    }

    /// How often the population was resampled and moved.
    pub fn resamplings(&self) -> usize {
        self.tally.resamplings
    }

    /// The share of the proposed moves that were accepted.
    pub fn acceptance(&self) -> f64 {
        self.tally.accepted as f64 / self.tally.proposed as f64
    }
}

/// The evidence and the posterior, from the runs of [`Smc2`](super::Smc2) that have finished.
#[derive(Clone, Debug, PartialEq)]
pub struct Smc2Fit {
    /// It has no draws.
    pub(super) layout: Posterior,
    pub(super) runs: Vec<Smc2Run>,
}

impl Smc2Fit {
    /// The runs, in order of number.
    pub fn runs(&self) -> &[Smc2Run] {
        &self.runs
    }

    /// The method and its filter, in words.
    pub fn method(&self) -> &str {
        self.layout.method()
    }

    /// False if any run was stopped before its end.
    pub fn finished(&self) -> bool {
        self.runs.iter().all(|run| run.log_evidence.is_some())
    }

    #[inline]
    fn log_evidences(&self) -> Vec<f64> {
        self.runs.iter().filter_map(|run| run.log_evidence).collect()
    }

    /// The log of the mean of the runs' evidences, which estimates log p(y). NaN if none has finished.
    #[inline]
    pub fn log_evidence(&self) -> f64 {
        Some(self.log_evidences())
            .filter(|it| !it.is_empty())
            .map_or(f64::NAN, |it| log_mean_exp(&it))
    }

    /// Its Monte Carlo standard error, from the spread of the runs. `None` unless two have finished.
    #[inline]
    pub fn log_evidence_se(&self) -> Option<f64> {
        let (logs, centre) = (self.log_evidences(), self.log_evidence());
        let ratios = Vec::from_iter(logs.iter().map(|log| exp(log - centre)));
        // The delta method alone never gives more than 1, however far apart the runs are.
        let spread = variance(&ratios).max(variance(&logs));
        (logs.len() > 1).then(|| (spread / logs.len() as f64).sqrt())
    }

    /// The finished runs, each with the rows that it gives to the pool.
    #[inline]
    fn shares(&self) -> Vec<(&Smc2Run, Vec<usize>)> {
        let top = self.log_evidences().into_iter().fold(f64::NEG_INFINITY, f64::max);
        let share = |run: &Smc2Run| {
            let all = run.columns[0].len();
            let count = (all as f64 * exp(run.log_evidence? - top)).round() as usize;
            Some(Vec::from_iter((0..count).map(|at| (2 * at + 1) * all / (2 * count))))
        };
        self.runs.iter().filter_map(|run| Some((run, share(run)?))).collect()
    }

    /// Equally weighted draws, as a single chain. The run with the highest evidence gives all of its own, and
    /// each other gives fewer in proportion to its evidence. Judge them by [`summary`](Self::summary) and
    /// [`warnings`](Self::warnings), which know the runs apart.
    #[inline]
    pub fn posterior(&self) -> Posterior {
        let (shares, width) = (self.shares(), self.layout.elements.len());
        let (columns, logs) = (0..width, [width, width + 1]);
        let pooled = |at| pool(&shares, at);
        let columns = columns.map(pooled).collect();
        let chain = ChainDraws::exact(1, self.finished(), columns, logs.map(pooled), None);
        Posterior { chains: vec![chain], ..self.layout.clone() }
    }

    /// A row for each quantity but the fixed parameters. Its ESS, errors and R-hat treat the runs as chains,
    /// in which relatives stand side by side, and allow for the draws that pooling leaves out.
    #[inline]
    pub fn summary(&self) -> Summary {
        self.summarise(self.layout.elements.len())
    }

    #[inline]
    fn summarise(&self, count: usize) -> Summary {
        let (shares, Posterior { elements, fixed, .. }) = (self.shares(), &self.layout);
        let row = |at: usize| {
            let (pooled, element) = (pool(&shares, at), || elements[at].clone());
            let runs = Vec::from_iter(shares.iter().map(|(run, _)| &run.columns[at]));
            let kept = pooled.len() as f64 / runs.iter().map(|run| run.len()).sum::<usize>() as f64;
            let apart = SummaryRow::new(element(), &runs);
            SummaryRow {
                mcse_mean: apart.mcse_mean / kept.sqrt(),
                mcse_sd: apart.mcse_sd / kept.sqrt(),
                ess_bulk: apart.ess_bulk * kept,
                ess_tail: apart.ess_tail * kept,
                rhat: apart.rhat,
                ..SummaryRow::new(element(), &[pooled])
            }
        };
        let moving = Vec::from_iter((0..count).filter(|&at| fixed.get(at) != Some(&true)));
        threads::map(moving.len(), &|place| row(moving[place])).into_iter().collect()
    }

    /// The reasons to doubt the evidence or the draws.
    #[inline]
    pub fn warnings(&self) -> Vec<Warning> {
        let mut warnings = self.layout.identity.warnings();
        warnings.extend((!self.finished()).then_some(Warning::Unfinished));
        let sd = variance(&self.log_evidences()).sqrt();
        warnings.extend((sd > HIGHEST_SPREAD).then_some(Warning::UncertainEvidence { sd }));

        let finished = || self.runs.iter().filter(|run| run.log_evidence.is_some());
        let summary = self.summarise(self.layout.scalars);
        let worst = |badness: fn(&SummaryRow) -> f64| {
            let rows = summary.rows().iter().filter(|row| !badness(row).is_nan());
            rows.max_by(|a, b| badness(a).total_cmp(&badness(b)))
        };
        let discord = worst(|row| row.rhat).filter(|row| row.rhat > HIGHEST_RHAT).map(|row| {
            format!("the runs disagree about `{}` (R-hat is {:.2})", row.element, row.rhat)
        });
        let reason = finished().find_map(complaint).or(discord);
        warnings.extend(reason.map(|reason| Warning::PoorPopulation { reason }));
        if let Some(row) = worst(|row| -row.ess_bulk.min(row.ess_tail)) {
            let (element, ess) = (row.element.clone(), row.ess_bulk.min(row.ess_tail));
            warnings.extend((ess < LOWEST_ESS).then_some(Warning::LowEss { element, ess }));
        }
        let noise = finished().map(|run| run.tally.noise).sum::<f64>() / finished().count() as f64;
        let sd = noise.sqrt();
        warnings.extend((sd > HIGHEST_SD).then_some(Warning::NoisyLikelihood { sd }));
        let invalid = finished().find_map(|run| run.tally.invalid.clone());
        warnings.extend(invalid.map(|site| Warning::InvalidArguments { site }));
        warnings
    }

    /// Joins runs that were done apart, by `only`, into what doing them together would have given.
    pub fn merge(parts: impl IntoIterator<Item = Self>) -> Result<Self> {
        let mut parts: Vec<_> = parts.into_iter().collect();
        let split =
            parts.iter_mut().map(|it| (it.layout.identity.clone(), std::mem::take(&mut it.runs)));
        let runs = saved::merge(split, "run", Smc2Run::number)?;
        Ok(Self { runs, ..parts.swap_remove(0) })
    }

    /// Writes the result to a file, atomically and bit for bit.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        saved::write(path.as_ref(), Contents::Smc2Fit, &saved::populations::Smc2Fit::from(self))
    }

    /// Reads what [`save`](Self::save) wrote.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        saved::read::<saved::populations::Smc2Fit>(path.as_ref(), Contents::Smc2Fit)?.try_into()
    }
}

#[inline]
fn pool(shares: &[(&Smc2Run, Vec<usize>)], column: usize) -> Vec<f64> {
    shares.iter().flat_map(|(run, rows)| rows.iter().map(|&row| run.columns[column][row])).collect()
}

/// What went wrong with a run's population, if anything did.
#[inline]
fn complaint(run: &Smc2Run) -> Option<String> {
    let (number, Tally { least_ess, correlation, .. }) = (run.number, &run.tally);
    if *least_ess < FEWEST_SURVIVORS {
        Some(format!("the population of run {number} once fell to an ESS of {least_ess:.0}"))
    } else {
        (*correlation > HIGHEST_CORRELATION).then(|| {
            format!(
                "the last moves of run {number} left its draws near where they were (the correlation is \
                 {correlation:.2})"
            )
        })
    }
}
