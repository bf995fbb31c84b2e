//! The filtered states, smoothed states and paths of a unit whose steps are matrices.

use std::sync::{Arc, OnceLock};

use super::product::multiply;
use crate::error::Result;
use crate::filters::driver::{StepContext, Stepper};
use crate::filters::results::{FilteringDistribution, StateDistribution};
use crate::maths::ln;
use crate::model::{Columns, Faults, Matrices};
use crate::particles::{Estimate, Path, Weights};
use crate::random::Stream;
use crate::simd::vectorised;

/// It filters the whole unit at the start, and then shows one step after another.
pub(super) struct Chain {
    matrices: Arc<Matrices>,
    unit: usize,
    /// The probability of each state after each step.
    filtered: Vec<f64>,
    increments: Vec<f64>,
    log_likelihood: f64,
    done: usize,
    shown: OnceLock<(Columns, Weights)>,
}

impl Chain {
    pub(super) fn new(matrices: Arc<Matrices>, unit: usize) -> Option<Self> {
        let (steps, mut before) = (matrices.steps(unit).len(), (1.0, 0.0));
        let mut filtered = Vec::with_capacity(steps * matrices.itinerary.order);
        let (mut increments, mut rescalings) = (Vec::with_capacity(steps), Vec::new());
        let log_likelihood = multiply(&matrices, unit, |forward: &[f64], log_scale| {
            let total: f64 = forward.iter().sum();
            filtered.extend(forward.iter().map(|x| x / total));
            if log_scale != before.1 {
                rescalings.push((increments.len(), log_scale - before.1));
            }
            increments.push(total / before.0);
            before = (total, log_scale);
        })?;
        vectorised(
            #[inline(always)]
            || {
                for growth in &mut increments {
                    *growth = ln(*growth);
                }
            },
        );
        rescalings.into_iter().for_each(|(index, log)| increments[index] += log);
        let shown = OnceLock::new();
        Some(Self { matrices, unit, filtered, increments, log_likelihood, done: 0, shown })
    }

    fn matrix(&self, index: usize) -> u32 {
        self.matrices.steps(self.unit)[index]
    }

    fn states(&self, index: usize) -> &Columns {
        &self.matrices.itinerary.arrivals[self.matrix(index) as usize].states
    }

    fn filtered(&self, index: usize) -> &[f64] {
        &self.filtered[index * self.matrices.itinerary.order..][..self.states(index).rows()]
    }

    /// The states of a step that the observations so far allow, with these probabilities of theirs.
    fn reachable(&self, index: usize, probabilities: &[f64]) -> (Columns, Vec<f64>) {
        let rows = (0..).zip(self.filtered(index)).filter(|it| *it.1 > 0.0).map(|it| it.0);
        let (rows, mut states) = (Vec::<u32>::from_iter(rows), Columns::default());
        states.select_from(self.states(index), &rows);
        (states, rows.iter().map(|&row| probabilities[row as usize]).collect())
    }

    /// In proportion to the probability of each state before a step, given the one after it.
    fn origins(&self, index: usize, to: usize) -> impl Iterator<Item = f64> + Clone {
        let (before, matrix) = (self.filtered(index - 1).iter().enumerate(), self.matrix(index));
        before.map(move |(from, chance)| chance * self.matrices.entry(matrix, from, to))
    }
}

/// The place of the weight on which a uniform number falls.
fn pick(weights: impl Iterator<Item = f64> + Clone, uniform: f64) -> usize {
    let (mut chosen, mut left) = (0, uniform * weights.clone().sum::<f64>());
    for (at, weight) in weights.enumerate().filter(|it| it.1 > 0.0) {
        (chosen, left) = (at, left - weight);
        if left < 0.0 {
            break;
        }
    }
    chosen
}

impl Stepper for Chain {
    fn advance(&mut self, at: StepContext<'_>) -> Result<Estimate> {
        let index = at.step.index;
        (self.done, self.shown) = (index + 1, OnceLock::new());
        let is_observed = self.matrices.itinerary.arrivals[self.matrix(index) as usize].is_observed;
        Ok(Estimate::new(if is_observed { self.increments[index] } else { 0.0 }, Faults::default()))
    }

    fn log_likelihood(&self) -> Option<f64> {
        (self.done == self.increments.len()).then_some(self.log_likelihood)
    }

    fn distribution(&self) -> FilteringDistribution<'_> {
        let (states, weights) = self.shown.get_or_init(|| {
            let (states, mut chances) = self.reachable(self.done - 1, self.filtered(self.done - 1));
            chances.iter_mut().for_each(|chance| *chance = libm::log(*chance));
            (states, Weights::from_log(&chances))
        });
        FilteringDistribution::Weighted(states, weights)
    }

    fn resume(&mut self, _: FilteringDistribution<'_>) -> bool {
        false
    }

    fn paths(&self, count: usize, stream: Stream) -> Option<Vec<Path>> {
        let (last, rng) = (self.done.checked_sub(1)?, &mut stream.child(0).generator());
        let trace = |_| {
            let mut rows =
                vec![pick(self.filtered(last).iter().copied(), rng.uniform()); self.done];
            for index in (1..=last).rev() {
                rows[index - 1] = pick(self.origins(index, rows[index]), rng.uniform());
            }
            rows.into_iter().enumerate().map(|(index, row)| self.states(index).row(row)).collect()
        };
        Some((0..count).map(trace).collect())
    }

    fn smoothed(&self) -> Option<Vec<StateDistribution>> {
        let (mut laws, mut chances) =
            (Vec::new(), self.filtered(self.done.checked_sub(1)?).to_vec());
        for index in (0..self.done).rev() {
            let (states, probabilities) = self.reachable(index, &chances);
            laws.push(StateDistribution::Weighted(states, probabilities));
            let Some(before) = index.checked_sub(1) else { break };
            let mut earlier = vec![0.0; self.states(before).rows()];
            for (to, chance) in chances.iter().enumerate().filter(|it| *it.1 > 0.0) {
                let total: f64 = self.origins(index, to).sum();
                let shares = earlier.iter_mut().zip(self.origins(index, to));
                shares.for_each(|(earlier, share)| *earlier += chance * (share / total));
            }
            chances = earlier;
        }
        laws.reverse();
        Some(laws)
    }
}
