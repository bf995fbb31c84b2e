//! The result of a smoother or a forecast.

use super::draws::Draws;
use crate::diagnostics::Moments;
use crate::error::{Error, Result};
use crate::filters::results::{Filtered, Marginals, Statistic, statistics};
use crate::particles::Path;
use crate::values::{Array, Record, Values};

/// Equally weighted draws of every node given all the observations: states, derived nodes, replicates and
/// missing observations.
///
/// If the data are impossible or the run was cancelled there are none, and asking for them says so.
#[derive(Clone, Debug)]
pub struct Smoothed {
    pub(super) filtered: Filtered,
    pub(super) paths: Vec<Vec<Path>>,
    pub(super) draws: Draws,
    /// What an exact method knows of the nodes that are columns.
    pub(super) exact: Marginals,
}

impl Smoothed {
    /// The log-likelihood, which is the filter's.
    pub fn log_likelihood(&self) -> f64 {
        self.filtered.log_likelihood()
    }

    /// The result of the filter's pass.
    pub fn filtered(&self) -> &Filtered {
        &self.filtered
    }

    /// For each draw, a path of each unit. The units' paths are drawn independently. There are none after
    /// [`Smoother::only`](crate::Smoother::only).
    pub fn paths(&self) -> &[Vec<Path>] {
        &self.paths
    }

    /// The variables that [`mean`](Self::mean) and its like can report, in order of name.
    pub fn names(&self) -> Vec<&str> {
        if self.draws.is_empty() { Vec::new() } else { self.draws.names() }
    }

    /// Every draw of a variable, as an array whose first index is the draw.
    #[inline]
    pub fn draws(&self, name: &str) -> Result<Array> {
        self.drawn()?.all(name)
    }

    /// Every node in one draw, counted from 0, as the model's `Nodes` type or as `Values`.
    pub fn nodes<Nodes: Record>(&self, draw: usize) -> Result<Nodes> {
        self.drawn()?.one(draw)?.to()
    }

    /// The [`mean`](Self::mean) of every node, as the model's `Nodes` type or as `Values`.
    pub fn mean_as<Nodes: Record>(&self) -> Result<Nodes> {
        self.every(Self::mean)?.to()
    }

    /// The standard deviation of every node, in the same way.
    pub fn sd_as<Nodes: Record>(&self) -> Result<Nodes> {
        self.every(Self::sd)?.to()
    }

    #[inline]
    fn every(&self, of: fn(&Self, &str) -> Result<Array>) -> Result<Values> {
        let mut names = self.drawn()?.names().into_iter();
        names.try_fold(Values::new(), |all, name| Ok(all.with(name, of(self, name)?)))
    }

    /// The means and covariances of these variables or elements, such as `"x"` or `"x[2, 10]"`. After an exact
    /// filter they are exact for the states of one step. Otherwise they are those of the draws.
    pub fn moments(&self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Moments> {
        let (mut elements, mut draws) = (Vec::new(), Vec::new());
        for name in names {
            let name = name.as_ref();
            let variable = name.split('[').next().unwrap_or(name).trim();
            let found = self.drawn()?.series(variable, &|element| element.matches(name))?;
            if found.is_empty() {
                return Err(Error::value(
                    name,
                    "has no draws; it is out of range, or was not kept",
                ));
            }
            for (element, series) in found {
                elements.push(element);
                draws.push(series);
            }
        }
        let weights = vec![1.0; self.drawn()?.count];
        let exact =
            self.exact.holding(&elements).and_then(|step| Some((step, step.places(&elements)?)));
        match exact {
            Some((step, places)) => step.moments_of(elements, &places),
            None => Moments::weighted(elements, &draws, &weights),
        }
    }

    /// How many draws there are.
    #[inline]
    pub(in crate::filters) fn count(&self) -> usize {
        self.draws.count
    }

    fn drawn(&self) -> Result<&Draws> {
        if !self.draws.is_empty() {
            return Ok(&self.draws);
        }
        let cause = match &self.filtered.faults().impossible {
            Some(site) => format!("nothing can explain {site}"),
            None if self.filtered.finished() => "the data are impossible".to_owned(),
            None => "the run was cancelled".to_owned(),
        };
        Err(Error::value("paths", format!("could not be drawn, because {cause}")))
    }

    #[inline]
    fn statistic(&self, name: &str, statistic: Statistic) -> Result<Array> {
        let mut array = self.drawn()?.statistic(name, statistic)?;
        self.exact.overlay(name, statistic, &mut array)?;
        Ok(array)
    }
}

statistics!(
    Smoothed,
    "of each element of a variable, given all the observations, as an array of the variable's shape. \
     After an exact filter it is exact for the states, and taken from the draws for other nodes."
);
