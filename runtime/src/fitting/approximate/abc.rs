//! Approximate Bayesian computation by sequential Monte Carlo (Del Moral, Doucet and Jasra 2012).

use super::checks::spreads;
use super::experiment::Experiment;
use super::population::Population;
use super::result::AbcFit;
use super::summaries::Summaries;
use crate::diagnostics::moments::sorted;
use crate::error::{Error, Result};
use crate::fitting::driver::owned;
use crate::model::{Model, Process};
use crate::random::Stream;
use crate::values::{Record, Values};

/// The share of the particles, and so of the ESS, that each new tolerance keeps.
const SHARE: f64 = 0.5;
/// Fewer survivors than this could not shape the next proposal.
const FEWEST: usize = 10;
const FEWEST_DRAWS: usize = 100;
const SIMULATIONS_FOR_EACH_DRAW: usize = 1000;
/// Distances that differ by less than this share are tied, but for rounding.
const TIED: f64 = 1e-9;

/// ABC-SMC: the posterior given that each summary of the data is within a tolerance of its real value.
///
/// It only simulates the model, so the states and the observations need no density, and the model need not be
/// Markov. The priors must be proper. Each round halves the particles by lowering the tolerance, resamples them
/// and moves them by Metropolis-Hastings.
///
/// ```
/// use ssmc::prelude::*;
///
/// let text = "rate ~ dgamma(2, 1); for (i in 1:n) y[i] ~ dpois(rate); total <- sum(y)";
/// let model = ssmc::load(text, &Values::new().with("y", vec![1.0, 4.0, 2.0, 3.0]))?;
/// let fit = Abc::new(Summaries::nodes(["total"])).run(&model, &Values::new())?;
///
/// // The total is sufficient and is matched exactly, so the posterior is Gamma(12, 5).
/// assert!((fit.posterior().summary().get("rate").unwrap().mean - 2.4).abs() < 0.1);
/// assert_eq!(fit.warnings(), []);
/// # Ok::<(), ssmc::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Abc {
    summaries: Summaries,
    pub(super) draws: usize,
    pub(super) tolerance: f64,
    simulations: Option<usize>,
    pub(super) seed: u64,
    pub(super) fixed: Vec<String>,
}

impl Abc {
    /// ABC that compares data sets by these summaries.
    pub fn new(summaries: Summaries) -> Self {
        Self { summaries, draws: 4000, tolerance: 0.2, simulations: None, seed: 0, fixed: vec![] }
    }

    /// The number of particles, each of which ends as a draw, 4000 by default.
    pub fn draws(self, draws: usize) -> Self {
        Self { draws, ..self }
    }

    /// The tolerance at which to stop, 0.2 by default. Its unit for each summary is the spread of that summary
    /// in simulations from the latest particles.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// The number of simulations at which to give up lowering the tolerance, by default 1000 for each draw.
    pub fn simulations(self, most: usize) -> Self {
        Self { simulations: Some(most), ..self }
    }

    /// The seed, 0 by default. One seed gives the same bits on any machine and thread count.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Holds these parameters, or elements such as `"b[2]"`, at their given values.
    pub fn fixed(mut self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        self.fixed.extend(owned(names));
        self
    }

    /// Draws from the approximate posterior. Only the values of fixed parameters are read from `given`.
    pub fn run<M: Model>(&self, model: &M, given: &impl Record) -> Result<AbcFit> {
        self.sample(model.process(), &given.to_values()?)
    }

    #[inline]
    pub(super) fn sample(&self, process: &dyn Process, given: &Values) -> Result<AbcFit> {
        let budget = self.budget()?;
        let experiment = Experiment::new(process, &self.summaries)?;
        let stream = Stream::new(self.seed).named("abc");
        let mut population =
            Population::from_prior(process, &experiment, self, given, stream.named("prior"))?;
        let (mut tolerance, mut cost) = (f64::INFINITY, 0);

        for round in 0.. {
            let (stream, before) = (stream.child(round), population.simulations);
            // A round costs about twice the last, since half as many simulations are near enough.
            if tolerance <= self.tolerance || cost > budget.saturating_sub(before) / 2 {
                break;
            }
            // Scale each summary by its spread, and lower the tolerance so as to keep a share of the ESS.
            let spreads = spreads(&population.predict(stream.named("spread"))?, &experiment);
            let Some(next) = self.next_tolerance(population.distances(&spreads)) else { break };
            tolerance = next;
            population.narrow(spreads.iter().map(|spread| tolerance * spread * (1.0 + TIED)));

            // Resample, and move each particle within the new tolerance.
            population.resample(stream.named("resample"));
            let has_mixed = population.rejuvenate(budget, stream.named("move"))?;
            cost = if has_mixed { population.simulations - before } else { budget };
        }
        if tolerance.is_infinite() {
            let problem = format!(
                "fewer than {FEWEST} of {} simulations from the prior are valid and nearer to the data \
                 than the rest; check that the summaries are finite and vary, narrow the priors, or take \
                 more draws",
                self.draws
            );
            return Err(Error::setting("summary", problem));
        }
        let predicted = population.predict(stream.named("check"))?;
        Ok(AbcFit::new(process, self, &population, &predicted, tolerance))
    }

    /// `None` if too few particles would be left.
    #[inline]
    fn next_tolerance(&self, distances: Vec<f64>) -> Option<f64> {
        let distances = sorted(distances);
        let farthest = *distances.last()?;
        if farthest <= self.tolerance {
            return Some(self.tolerance);
        }
        // Where most tie for the farthest, as counts and invalid simulations do, all of those go.
        let nearer = distances.partition_point(|&it| it < farthest * (1.0 - 2.0 * TIED));
        let kept = nearer.min((SHARE * distances.len() as f64) as usize);
        (kept >= FEWEST).then(|| distances[kept - 1].max(self.tolerance))
    }

    #[inline]
    fn budget(&self) -> Result<usize> {
        let refuse = |name: &str, problem: String| Err(Error::setting(name, problem));
        let Self { draws, tolerance, .. } = *self;
        let budget = self.simulations.unwrap_or(draws.saturating_mul(SIMULATIONS_FOR_EACH_DRAW));
        if !(FEWEST_DRAWS..=u32::MAX as usize).contains(&draws) {
            refuse("draws", format!("is {draws}; it must be from {FEWEST_DRAWS} to 4 billion"))
        } else if !(tolerance >= 0.0 && tolerance.is_finite()) {
            refuse("tolerance", format!("is {tolerance}; it must be a number, 0 or more"))
        } else if budget / 10 < draws {
            refuse("simulations", format!("is {budget}; it must be at least 10 for each draw"))
        } else {
            Ok(budget)
        }
    }
}
