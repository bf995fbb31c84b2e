//! Finds the likeliest path of a unit's states, by Newton's method in time linear in its length.

use std::ops::Range;

use super::guides::{aim, guide};
use crate::model::{Approximable, Expander, Expansion, Quadratic, Step};

const MAX_ITERATIONS: usize = 60;
const MAX_HALVINGS: usize = 40;
/// The search ends when the next iteration promises less than this in the log density.
const TOLERANCE: f64 = 1e-5;
/// The scores to start from. The later ones serve where the prior's centre is a kink or is impossible.
const STARTS: [f64; 5] = [0.0, 0.5, -0.5, 2.0, -2.0];

struct Search<'a> {
    model: &'a dyn Approximable,
    expander: Box<dyn Expander + 'a>,
    unit: usize,
    path: Vec<Expansion>,
    trial: Vec<Expansion>,
    guides: Vec<Quadratic>,
    shifts: Vec<f64>,
}

/// The expansion of each step about the mode, and its guide. `None` if no path with a density was found.
///
/// It depends on nothing but its arguments, so the filter's estimate has one law at each theta.
pub(super) fn find(
    model: &dyn Approximable,
    unit: usize,
    steps: usize,
    theta: &[f64],
) -> Option<(Vec<Expansion>, Vec<Quadratic>)> {
    let mut search = Search {
        model,
        expander: model.expander(theta),
        unit,
        path: vec![Expansion::default(); steps],
        trial: vec![Expansion::default(); steps],
        guides: vec![Quadratic::default(); steps],
        shifts: Vec::new(),
    };
    let from_prior = search.start(0..steps).and_then(|()| search.climb(0..steps));
    if from_prior.is_some() && model.doubt().is_none() {
        return Some((search.path, search.guides));
    }
    // A path that follows the data a step at a time stays near them where the dynamics are unstable.
    let first = from_prior.map(|_| (search.path.clone(), search.guides.clone()));
    let follow = |at| search.start(at..at + 1).and_then(|()| search.climb(at..at + 1)).map(drop);
    let from_data = (0..steps).try_for_each(follow).and_then(|()| search.climb(0..steps));
    if from_data > from_prior { Some((search.path, search.guides)) } else { first }
}

impl Search<'_> {
    fn start(&mut self, steps: Range<usize>) -> Option<()> {
        STARTS.into_iter().find(|&score| self.attempt(steps.clone(), None, score).is_some())?;
        self.path[steps.clone()].swap_with_slice(&mut self.trial[steps]);
        Some(())
    }

    /// Moves these steps to a mode given the ones before, and gives its height.
    fn climb(&mut self, steps: Range<usize>) -> Option<f64> {
        let mut height = self.path[steps.clone()].iter().map(|step| step.height).sum();
        for _ in 0..MAX_ITERATIONS {
            let promise = self.look_back(steps.clone())?;
            let mut shares = std::iter::successors(Some(1.0), |share| Some(0.5 * share))
                .take(MAX_HALVINGS)
                .take_while(|share| share * promise > TOLERANCE);
            let better = |share| {
                self.attempt(steps.clone(), Some(share), 0.0).filter(|&trial| trial > height)
            };
            let Some(higher) = shares.find_map(better) else { return Some(height) };
            height = higher;
            self.path[steps.clone()].swap_with_slice(&mut self.trial[steps.clone()]);
        }
        self.look_back(steps).map(|_| height)
    }

    /// Makes the guides of these steps, and gives the gain in height that they promise.
    fn look_back(&mut self, steps: Range<usize>) -> Option<f64> {
        let mut promise = 0.0;
        for index in steps.clone().rev() {
            let (own, later) = self.guides[index..steps.end].split_first_mut()?;
            let variables = || self.model.variables(Step { unit: self.unit, index: index + 1 });
            let step = &self.path[index];
            guide(step, later.first().map(|next| (variables(), next)), own);
            if !own.is_finite() {
                return None;
            }
            for (draw, (&score, &sd)) in step.scores.iter().zip(&step.sds).enumerate() {
                let (i, gap) =
                    (own.point.len() - step.sds.len() + draw, aim(step, own, draw) - score);
                promise += 0.5 * gap * gap * (1.0 + sd * (sd * own.row(i)[i]));
            }
        }
        Some(promise)
    }

    /// Writes a trial path and gives its height, if it has a density. It takes a `share` of the Newton
    /// step, or else gives every draw the same `score`.
    fn attempt(&mut self, steps: Range<usize>, share: Option<f64>, score: f64) -> Option<f64> {
        let mut height = 0.0;
        for index in steps.clone() {
            let (step, old, guide) =
                (Step { unit: self.unit, index }, &self.path[index], &self.guides[index]);
            let shift = |draw: usize| match share {
                Some(share) => (1.0 - share) * (old.scores[draw] - aim(old, guide, draw)),
                None => score,
            };
            self.shifts.clear();
            self.shifts.extend((0..self.model.variables(step).draws).map(shift));
            let (earlier, rest) = self.trial.split_at_mut(index);
            let earlier = if index == steps.start { &self.path[..index] } else { earlier };
            let (before, new) = (earlier.last().map_or(&[][..], |it| &it.after), &mut rest[0]);
            self.expander.expand(step, before, share.map(|_| guide), &self.shifts, new);
            height += new.height;
            if !(height.is_finite() && new.observations.is_finite()) {
                return None;
            }
        }
        Some(height)
    }
}
