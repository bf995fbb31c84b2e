//! Judges a posterior: its warnings, its prior, and how well it predicts.

use super::Posterior;
use crate::diagnostics::{Pointwise, Summary, SummaryRow};
use crate::error::{Error, Result};
use crate::filters::Filtered;
use crate::fitting::driver::positive;
use crate::model::{Model, Process, Step};
use crate::particles::check_memory;
use crate::random::Stream;
use crate::threads;
use crate::values::{Element, damaged};
use crate::warning::Warning;

const HIGHEST_RHAT: f64 = 1.01;
const LOWEST_ESS: f64 = 400.0;
/// A healthy chain that accepts a tenth of its proposals would take 10⁹ iterations to stick so long.
const LONGEST_STAY: usize = 200;
/// In a very long run a stay matters only if it is also this share of the draws.
const LONGEST_SHARE: f64 = 0.02;
/// A part of the posterior that fewer trajectories meet holds too little mass to move a summary.
const MOST_DIVERGENT: f64 = 0.002;
/// A chain widens the bound on summed counts well before they reach it so often.
const MOST_AT_BOUND: f64 = 0.005;
/// Well above the best range, whose top is 1.7, so that chance in the measurement does not set it off.
const HIGHEST_SD: f64 = 2.2;

impl Posterior {
    /// The reasons to doubt these draws, judged by the parameters and the scalars derived from them. Those of a
    /// [`Fit`](crate::Fit) are judged by the monitored nodes too.
    pub fn warnings(&self) -> Vec<Warning> {
        self.warnings_given(&self.summarise(self.judged()))
    }

    /// How many of the elements are judged.
    fn judged(&self) -> usize {
        let is_judged_whole = self.energy().is_some() || self.identity.goal().is_some();
        if is_judged_whole { self.elements.len() } else { self.scalars }
    }

    /// The same, for a caller that has the [`summary`](Self::summary) already.
    #[doc(hidden)]
    pub fn warnings_given(&self, summary: &Summary) -> Vec<Warning> {
        let mut warnings = self.identity.warnings();
        warnings.extend((!self.finished()).then_some(Warning::Unfinished));
        if self.chains.iter().all(|chain| chain.log_posterior.len() < 12) {
            warnings.push(Warning::TooFewDraws);
            return warnings;
        }
        let judged = self.judged() - self.fixed.iter().filter(|fixed| **fixed).count();
        let summary: Summary = summary.rows().iter().take(judged).cloned().collect();
        let worst = |badness: fn(&SummaryRow) -> f64| {
            let rows = summary.rows().iter().filter(|row| !badness(row).is_nan());
            rows.max_by(|a, b| badness(a).total_cmp(&badness(b)))
        };
        let ess = |row: &SummaryRow| row.ess_bulk.min(row.ess_tail);
        if let Some(row) = worst(|row| row.rhat).filter(|row| row.rhat > HIGHEST_RHAT)
            && !self.identity.is_population()
        {
            warnings.push(Warning::HighRhat { element: row.element.clone(), rhat: row.rhat });
        }
        if let Some(row) = worst(|row| -row.ess_bulk.min(row.ess_tail)) {
            let (element, ess) = (row.element.clone(), ess(row));
            // The run had no goal for what was monitored after it.
            let late = self.identity.first_late().and_then(|first| self.elements.get(first..));
            let had_goal = self.finished() && !late.is_some_and(|late| late.contains(&element));
            warnings.extend(match self.identity.goal().filter(|&goal| ess < goal && had_goal) {
                Some(goal) => Some(Warning::WorkLimit { element, ess, goal }),
                None => (ess < LOWEST_ESS).then_some(Warning::LowEss { element, ess }),
            });
        }
        if self.energy().is_some() {
            warnings.extend(self.trajectory_warnings());
            return warnings;
        }
        let moving = self.fixed.iter().filter(|fixed| !**fixed).count();
        let is_stuck = |row: &&SummaryRow| row.sd == 0.0 && !is_structural(row, summary.rows());
        if let Some(row) = summary.rows().iter().take(moving).find(is_stuck) {
            warnings.push(Warning::NeverMoved { element: row.element.clone() });
        }
        let sticky = self.chains.iter().filter(|chain| {
            chain.rejections
                >= LONGEST_STAY.max((LONGEST_SHARE * chain.log_posterior.len() as f64) as usize)
        });
        if let Some(chain) = sticky.max_by_key(|chain| chain.rejections) {
            warnings
                .push(Warning::StickyChain { chain: chain.number, rejections: chain.rejections });
        }
        let measures = self.chains.iter().filter_map(|chain| chain.noise);
        let (sum, pairs) = measures.fold((0.0, 0), |(sum, all), (variance, pairs)| {
            (sum + variance * pairs as f64, pairs.saturating_add(all))
        });
        let sd = (sum / pairs as f64).sqrt();
        if pairs >= 10 && sd > HIGHEST_SD {
            warnings.push(Warning::NoisyLikelihood { sd });
        }
        let invalid = self.chains.iter().find_map(|chain| chain.invalid.clone());
        warnings.extend(invalid.map(|site| Warning::InvalidArguments { site }));
        warnings
    }

    fn trajectory_warnings(&self) -> impl Iterator<Item = Warning> {
        let total = |place: usize| self.trace(place).into_iter().flatten().flatten().sum::<f64>();
        let draws: usize = self.chains.iter().map(|chain| chain.log_posterior.len()).sum();
        let (count, expected) = (total(1), total(2) / draws as f64);
        let diverged = count > MOST_DIVERGENT * draws as f64;
        let diverged = diverged.then_some(Warning::Divergences { count: count as usize, draws });
        diverged
            .into_iter()
            .chain((expected > MOST_AT_BOUND).then_some(Warning::CountsAtBound { expected }))
    }

    /// Draws from the prior, to set beside the posterior: a column for each parameter and each scalar
    /// derived from them, in the order of [`elements`](Self::elements). An improper prior gives NaN.
    pub fn prior_draws<M: Model>(&self, model: &M, count: usize) -> Result<Vec<Vec<f64>>> {
        self.draw_prior(model.process(), count)
    }

    #[inline]
    fn draw_prior(&self, process: &dyn Process, count: usize) -> Result<Vec<Vec<f64>>> {
        self.check_model(process)?;
        check_memory("the prior draws", count as u128 * self.scalars as u128 * 8)?;
        let held = |at: usize| self.column(at).iter().find_map(|chain| chain.first().copied());
        let given = (0..self.fixed.len()).map(|at| held(at).filter(|_| self.fixed[at]));
        let given: Vec<_> = given.collect();
        let (space, rng) =
            (process.parameters(), &mut Stream::new(self.seed).named("prior").generator());
        let mut columns = vec![Vec::new(); self.scalars];
        for _ in 0..count {
            let mut theta: Vec<_> = given.iter().map(|x| x.unwrap_or(f64::NAN)).collect();
            space.sample_missing(&mut theta, rng);
            theta.iter_mut().zip(&given).for_each(|(x, given)| *x = given.unwrap_or(*x));
            theta.extend(space.derive(&theta));
            columns.iter_mut().zip(theta).for_each(|(column, x)| column.push(x));
        }
        Ok(columns)
    }

    /// The log density of each observation given each draw's parameters and states, if the run was
    /// asked to keep them. Its WAIC judges the prediction of a new observation of the same states.
    #[inline]
    pub fn pointwise(&self) -> Option<Pointwise<Element>> {
        let column =
            |at: usize| self.chains.iter().flat_map(|chain| &chain.columns[at]).copied().collect();
        let values = (self.elements.len()..).take(self.points.len()).map(column).collect();
        (!self.points.is_empty()).then(|| Pointwise::new(self.points.clone(), values))
    }

    /// The log density of each step's observations given the earlier ones, with the states integrated
    /// out, at up to `count` evenly spaced draws. Its predictive score is the one-step-ahead score, and
    /// its WAIC also allows for the parameters having been fitted to the same data.
    ///
    /// `filter` runs a filter at the parameters with the seed, as does
    /// `|params, seed| Bootstrap::new(2000).seed(seed).run(&model, params)`.
    pub fn one_step_ahead<M: Model>(
        &self,
        model: &M,
        count: usize,
        filter: impl Fn(&M::Params, u64) -> Result<Filtered> + Sync,
    ) -> Result<Pointwise<Step>> {
        self.predict(model.process(), count, &|theta, seed| filter(&model.params(theta)?, seed))
    }

    #[inline]
    fn predict(
        &self,
        process: &dyn Process,
        count: usize,
        filter: &(dyn Fn(&[f64], u64) -> Result<Filtered> + Sync),
    ) -> Result<Pointwise<Step>> {
        self.check_model(process)?;
        positive("count", count)?;
        let draws = self
            .chains
            .iter()
            .flat_map(|chain| (0..chain.log_posterior.len()).map(move |at| (chain, at)));
        let draws: Vec<_> = draws.collect();
        if draws.is_empty() {
            return Err(Error::value("posterior", "has no draws"));
        }
        let steps = (0..process.units())
            .flat_map(|unit| (0..process.steps(unit)).map(move |index| Step { unit, index }));
        let steps: Vec<_> = steps.filter(|&step| process.observations(step) > 0).collect();
        let count = count.min(draws.len());
        let row = |taken: usize| {
            let (chain, at) = draws[taken * draws.len() / count];
            let theta: Vec<_> =
                chain.columns[..self.fixed.len()].iter().map(|column| column[at]).collect();
            let run = filter(&theta, taken as u64)?;
            if run.units() != process.units() || !run.finished() {
                return Err(Error::value(
                    "filter",
                    "must run to the end, on the model that was fitted",
                ));
            }
            let increment = |step: &Step| run.increments(step.unit).get(step.index).copied();
            Ok(steps.iter().map(|step| increment(step).unwrap_or(f64::NEG_INFINITY)).collect())
        };
        let rows: Vec<Result<Vec<f64>>> = threads::map(count, &row);
        let rows = rows.into_iter().collect::<Result<Vec<_>>>()?;
        let values = (0..steps.len()).map(|at| rows.iter().map(|row| row[at]).collect()).collect();
        Ok(Pointwise::new(steps, values))
    }

    pub(crate) fn check_model(&self, process: &dyn Process) -> Result<()> {
        match self.identity.other_model(process.fingerprint()) {
            None => damaged(
                self.fixed.len() != process.parameters().elements().len(),
                "its parameters are not those of the model",
            ),
            Some(difference) => {
                Err(Error::value("posterior", format!("was made with {difference}")))
            }
        }
    }
}

/// Whether a constant is the 1 or one of the zeros in the factor of a correlation matrix.
fn is_structural(row: &SummaryRow, rows: &[SummaryRow]) -> bool {
    let Some(&[i, j]) = row.element.index.last_chunk() else { return false };
    let is_second_diagonal = |other: &&SummaryRow| {
        other.element.variable == row.element.variable && other.element.index.ends_with(&[2, 2])
    };
    let is_fraction =
        |other: &SummaryRow| other.sd > 0.0 && other.median > 0.0 && other.median < 1.0;
    (i > j && row.mean == 0.0 || [i, j] == [1, 1] && row.mean == 1.0)
        && rows.iter().find(is_second_diagonal).is_some_and(is_fraction)
}
