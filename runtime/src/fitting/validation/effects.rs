//! A unit's likelihood with its own parameters integrated out.
//!
//! A filter takes a random effect without a time index as a parameter, so its likelihood is conditional on a
//! value that was fitted to the unit itself. Here that is averaged over draws from the effect's prior.

use super::filter::{Densities, Filter, QUIET, at_each, noise};
use super::problem::Problem;
use crate::diagnostics::moments::log_mean_exp;
use crate::error::{Error, Result};
use crate::model::{ParameterSpace, Process, node_of};
use crate::random::Stream;

/// How many draws of its effects a unit may average over.
const COUNTS: [usize; 4] = [4, 16, 64, 256];

/// The units whose likelihood depends on a prior, directly or through other priors.
#[derive(Clone, Copy, PartialEq)]
enum Reach {
    None,
    One(usize),
    Shared,
}

impl Reach {
    fn add(&mut self, other: Self) {
        *self = match (*self, other) {
            (Self::None, any) | (any, Self::None) => any,
            (a, b) if a == b => a,
            _ => Self::Shared,
        };
    }
}

/// Each element of theta that belongs to one unit alone, with that unit.
#[inline]
fn own_elements(process: &dyn Process, fixed: &[bool]) -> Vec<(usize, usize)> {
    let (space, mut own) = (process.parameters(), Vec::new());
    let mut reach = vec![Reach::None; space.nodes().len()];
    for unit in 0..process.units() {
        process.reads(unit).iter().for_each(|&at| reach[node_of(space, at)].add(Reach::One(unit)));
    }
    for (at, node) in space.nodes().iter().enumerate().rev() {
        // A fixed value is not drawn again, and informs its parents as an observation would.
        let is_fixed = node.elements.clone().any(|element| fixed[element]);
        let found = if is_fixed { Reach::Shared } else { reach[at] };
        node.parents.iter().for_each(|&parent| reach[node_of(space, parent)].add(found));
        if let Reach::One(unit) = found {
            own.extend(node.elements.clone().map(|element| (element, unit)));
        }
    }
    own
}

pub struct Marginals<'a> {
    space: &'a dyn ParameterSpace,
    filter: &'a Filter<'a>,
    /// The unit of each fold.
    units: &'a [usize],
    /// The elements of theta that are integrated out.
    own: Vec<usize>,
    /// For each fold, how many draws of its effects to average over.
    counts: Vec<usize>,
}

impl<'a> Marginals<'a> {
    /// Gives each unit the fewest draws of its effects that make its estimate quiet.
    #[inline]
    pub fn tuned(
        problem: &Problem<'a>,
        filter: &'a Filter<'a>,
        units: &'a [usize],
    ) -> Result<Self> {
        let (process, trial) = (problem.process, problem.trial_draws());
        let mut own = own_elements(process, &problem.fixed);
        own.retain(|(_, unit)| units.contains(unit));
        let has_own = |&fold: &usize| own.iter().any(|&(_, unit)| unit == units[fold]);
        let mut noisy: Vec<_> = (0..units.len()).filter(has_own).collect();
        let (space, own) = (process.parameters(), own.iter().map(|it| it.0).collect());
        let mut marginals = Self { space, filter, units, own, counts: vec![1; units.len()] };
        for count in COUNTS {
            noisy.iter().for_each(|&fold| marginals.counts[fold] = count);
            let stream = problem.stream.named("effects").child(count as u64);
            let first = marginals.with_own_effects(&noisy, &trial, stream.child(0))?;
            let second = marginals.fresh(&noisy, &trial, stream.child(1))?;
            let mut variances = first.iter().zip(&second).map(|(a, b)| noise(a, b));
            noisy.retain(|_| variances.next().is_some_and(|variance| variance > QUIET));
        }
        Ok(marginals)
    }

    #[inline]
    pub fn is_exact(&self) -> bool {
        self.own.is_empty() && self.filter.is_exact()
    }

    /// What to add to the filter's description.
    #[inline]
    pub fn describe(&self) -> String {
        let name = |&at: &usize| format!("`{}`", self.space.elements()[at].variable);
        let names = std::collections::BTreeSet::from_iter(self.own.iter().map(name));
        match (Vec::from_iter(names).join(", "), self.counts.iter().max()) {
            (names, Some(most)) if !names.is_empty() => {
                format!("; each unit's own {names} integrated out by up to {most} draws")
            }
            _ => String::new(),
        }
    }

    /// Estimates whose mean is the marginal likelihood of each of these folds.
    #[inline]
    pub fn fresh(&self, folds: &[usize], draws: &[Vec<f64>], stream: Stream) -> Result<Densities> {
        at_each(draws, stream, &|theta, stream| self.average(folds, theta, false, stream))
    }

    /// Estimates that count the posterior's draw of the effects as one of theirs. The mean of their
    /// reciprocal is then that of the marginal likelihood, however few the draws.
    #[inline]
    pub fn with_own_effects(
        &self,
        folds: &[usize],
        draws: &[Vec<f64>],
        stream: Stream,
    ) -> Result<Densities> {
        at_each(draws, stream, &|theta, stream| self.average(folds, theta, true, stream))
    }

    #[inline]
    fn average(
        &self,
        folds: &[usize],
        theta: &[f64],
        keeps_first: bool,
        stream: Stream,
    ) -> Result<Vec<f64>> {
        let (mut theta, mut logs) = (theta.to_vec(), vec![Vec::new(); folds.len()]);
        for round in 0..folds.iter().map(|&fold| self.counts[fold]).max().unwrap_or(0) {
            let stream = stream.child(round as u64);
            if !self.own.is_empty() && (round > 0 || !keeps_first) {
                self.redraw(&mut theta, stream.named("effects"))?;
            }
            let wanted = (0..folds.len()).filter(|&at| round < self.counts[folds[at]]);
            let units: Vec<_> = wanted.clone().map(|at| self.units[folds[at]]).collect();
            let found = self.filter.units(&units, &theta, stream.named("filter"))?;
            wanted.zip(found).for_each(|(at, log)| logs[at].push(log));
        }
        Ok(logs.iter().map(|logs| log_mean_exp(logs)).collect())
    }

    #[inline]
    fn redraw(&self, theta: &mut [f64], stream: Stream) -> Result<()> {
        self.own.iter().for_each(|&at| theta[at] = f64::NAN);
        self.space.sample_missing(theta, &mut stream.generator());
        match self.own.iter().rfind(|&&at| theta[at].is_nan()) {
            None => Ok(()),
            Some(&at) => Err(Error::value(
                &self.space.elements()[at],
                "belongs to one unit and cannot be drawn from its prior, so a new unit cannot be \
                 predicted; give it a proper prior, or leave the future out instead",
            )),
        }
    }
}
