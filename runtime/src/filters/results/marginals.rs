//! Means, variances and quantiles by variable, across units and time.

use super::snapshot::Snapshot;
use super::statistics::{Statistic, not_held};
use crate::error::{Error, Result};
use crate::model::{Origin, Process, Step};
use crate::particles::PathReader;
use crate::values::{Array, Element, Values};

/// What a run keeps of the states. The log-likelihood does not depend on it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum History {
    /// Nothing.
    Off,
    /// The distribution after each unit's last step.
    #[default]
    Last,
    /// The mean, variance and chosen quantiles of every state at every step, but no particles.
    Summaries,
    /// The distribution after every step, particles and all.
    All,
}

/// What a run has kept of its steps. An element counts at the step that makes it, not where it is carried.
#[derive(Clone, Debug)]
pub(crate) struct Marginals {
    pub(super) history: History,
    pub(super) snapshots: Vec<Snapshot>,
    /// What `summaries` hold of each element.
    pub(super) statistics: Vec<Statistic>,
    pub(super) summaries: Vec<(Element, Vec<f64>)>,
    /// Each variable in its full shape, missing except where the data fix it.
    pub(super) blank: Values,
}

impl Marginals {
    pub(crate) fn new(history: History, quantiles: &[f64], blank: Values) -> Self {
        let mut statistics = vec![Statistic::Mean, Statistic::Variance];
        statistics.extend(quantiles.iter().map(|&p| Statistic::Quantile(p)));
        Self { history, snapshots: Vec::new(), statistics, summaries: Vec::new(), blank }
    }

    /// An empty record of a model's states.
    pub(crate) fn of_states(process: &dyn Process, history: History, quantiles: &[f64]) -> Self {
        let mut this = Self::new(history, quantiles, Values::new());
        if this.over_time() {
            // Only the graph knows the elements that no particle holds, such as observed ones.
            let given = process.graph().ok().map(|graph| graph.nodes());
            for (name, held) in PathReader::new(process).values(&[]).iter() {
                let whole = given.as_ref().and_then(|nodes| nodes.get(name).ok());
                this.blank.insert(name, whole.unwrap_or_else(|| held.clone()));
            }
        }
        this
    }

    /// Makes room for more variables, of these shapes.
    pub(crate) fn expect(&mut self, blank: &Values) {
        if self.over_time() {
            blank.iter().for_each(|(name, array)| drop(self.blank.insert(name, array.clone())));
        }
    }

    fn over_time(&self) -> bool {
        matches!(self.history, History::Summaries | History::All)
    }

    pub(crate) fn add(&mut self, snapshot: Snapshot) {
        if self.history != History::Summaries {
            return self.snapshots.push(snapshot);
        }
        for (at, column) in snapshot.columns().iter().enumerate() {
            if column.origin != Origin::Carried {
                let summary =
                    (column.element.clone(), snapshot.law().statistics(at, &self.statistics));
                self.summaries.push(summary);
            }
        }
    }

    /// Finds a step's snapshot, provided that they were added in order of unit and then of step.
    pub(crate) fn snapshot(&self, step: Step) -> Option<&Snapshot> {
        let key = |snapshot: &Snapshot| (snapshot.step().unit, snapshot.step().index);
        let at = self.snapshots.binary_search_by_key(&(step.unit, step.index), key).ok()?;
        Some(&self.snapshots[at])
    }

    /// The step that holds all these elements, if one does.
    #[inline]
    pub(crate) fn holding(&self, elements: &[Element]) -> Option<&Snapshot> {
        self.snapshots.iter().find(|snapshot| snapshot.places(elements).is_some())
    }

    pub(crate) fn names(&self) -> Vec<&str> {
        self.blank.iter().map(|(name, _)| name).collect()
    }

    #[inline]
    pub(crate) fn statistic(&self, name: &str, statistic: Statistic) -> Result<Array> {
        if !self.over_time() {
            let problem = "the states were not kept over time; ask for `History::Summaries` or \
                           `History::All`, or read the last step with `last`";
            return Err(Error::setting("history", problem));
        }
        let mut array = self.blank.get(name).ok_or_else(|| not_held(name, &self.names()))?.clone();
        if statistic == Statistic::Variance {
            array.values_mut().iter_mut().filter(|x| !x.is_nan()).for_each(|known| *known = 0.0);
        }
        self.overlay(name, statistic, &mut array)?;
        Ok(array)
    }

    /// Writes a statistic of each element that was recorded, and leaves the others.
    #[inline]
    pub(crate) fn overlay(
        &self,
        name: &str,
        statistic: Statistic,
        array: &mut Array,
    ) -> Result<()> {
        let mut set = |element: &Element, value| {
            if let Some(cell) = array.get_mut(&element.index) {
                *cell = value;
            }
        };
        for snapshot in &self.snapshots {
            for (at, column) in snapshot.columns().iter().enumerate() {
                if column.origin != Origin::Carried && column.element.variable == name {
                    set(&column.element, snapshot.law().statistics(at, &[statistic])[0]);
                }
            }
        }
        let mut summaries =
            self.summaries.iter().filter(|(element, _)| element.variable == name).peekable();
        if summaries.peek().is_some() {
            let at =
                self.statistics.iter().position(|&kept| kept == statistic).ok_or_else(|| {
                    let problem =
                        "that quantile was not recorded; list it, or ask for `History::All`";
                    Error::setting("quantiles", problem)
                })?;
            summaries.for_each(|(element, values)| set(element, values[at]));
        }
        Ok(())
    }
}
