//! The distribution of the states after one step.

use super::distribution::StateDistribution;
use super::statistics::{Statistic, not_held, statistics};
use crate::error::{Error, Result};
use crate::model::{Column, Columns, Names, Process, Step};
use crate::particles::{Particles, Resampling, Weights, shuffle};
use crate::random::Stream;
use crate::sorting;
use crate::values::{Array, Element, Record, Values, check_fields};

/// The distribution of a unit's states after one step: a weighted sample or, from the Kalman filter, a
/// normal distribution. The forward algorithm's sample lists every state with its exact probability.
#[derive(Clone, Debug)]
pub struct Snapshot {
    step: Step,
    time: i64,
    columns: Vec<Column>,
    law: StateDistribution,
    pub(super) names: Names,
    /// The names of the states, where a saved snapshot has no model to ask.
    pub(super) states: Vec<String>,
}

impl Snapshot {
    pub(crate) fn new(process: &dyn Process, step: Step, law: StateDistribution) -> Self {
        Self {
            names: process.names(),
            ..Self::from_parts(step, process.time(step), process.columns(step), law)
        }
    }

    pub(crate) fn from_parts(
        step: Step,
        time: i64,
        columns: Vec<Column>,
        law: StateDistribution,
    ) -> Self {
        Self { step, time, columns, law, names: Names::default(), states: Vec::new() }
    }

    pub(crate) fn law(&self) -> &StateDistribution {
        &self.law
    }

    /// The unit and step.
    pub fn step(&self) -> Step {
        self.step
    }

    /// The model's time index at the step.
    pub fn time(&self) -> i64 {
        self.time
    }

    /// What each column of the particles holds.
    pub fn columns(&self) -> &[Column] {
        &self.columns
    }

    /// The particles and their weights, which sum to 1; `None` for a normal distribution. A particle
    /// without weight may hold NaN.
    pub fn sample(&self) -> Option<(&Columns, &[f64])> {
        match &self.law {
            StateDistribution::Weighted(particles, weights) => Some((particles, weights)),
            StateDistribution::Gaussian(_) => None,
        }
    }

    /// A sample of `count` particles with equal weights, in random order.
    #[inline]
    pub fn equally_weighted(&self, count: usize, seed: u64) -> Result<Self> {
        Particles::check(count, self.columns.len(), 1)?;
        let stream = Stream::new(seed).named("equally weighted");
        let stream = stream.child(self.step.unit as u64).child(self.step.index as u64);
        let (mut sample, rng) =
            (Columns::new(count, self.columns.len()), &mut stream.child(0).generator());
        match &self.law {
            StateDistribution::Weighted(particles, weights) => {
                let log: Vec<f64> = weights.iter().map(|&weight| libm::log(weight)).collect();
                let mut rows = vec![0; count];
                Resampling::Systematic.draw(&Weights::from_log(&log), stream.child(1), &mut rows);
                shuffle(&mut rows, rng);
                sample.select_from(particles, &rows);
            }
            StateDistribution::Gaussian(gaussian) => {
                for row in 0..count {
                    sample
                        .columns_mut()
                        .zip(gaussian.draw(&[], rng))
                        .for_each(|(to, x)| to[row] = x);
                }
            }
        }
        let law = StateDistribution::Weighted(sample, vec![1.0 / count as f64; count]);
        Ok(Self { law, columns: self.columns.clone(), states: self.states.clone(), ..*self })
    }

    /// Each particle as the model's `State` type, with its weight. The type of a model with other states is
    /// an error.
    pub fn states<State: Record>(&self) -> Result<Vec<(State, f64)>> {
        self.check_fields::<State>()?;
        let (particles, weights) = self.sample().ok_or_else(|| {
            Error::value(
                "snapshot",
                "is a normal distribution; draw from it with `equally_weighted`",
            )
        })?;
        let latest = latest(&self.columns);
        let state = |(row, &weight): (usize, &f64)| {
            let cells = latest.iter().map(|(element, at)| (element, particles.column(*at)[row]));
            Ok((State::from_values(&Values::gather(cells))?, weight))
        };
        weights.iter().enumerate().map(state).collect()
    }

    pub(super) fn check_fields<State: Record>(&self) -> Result<()> {
        check_fields::<State>("state", |name| {
            self.columns.iter().any(|column| column.element.variable == name)
                || self.names.is_state(name)
                || self.states.iter().any(|state| state == name)
        })
    }

    #[inline]
    fn statistic(&self, name: &str, statistic: Statistic) -> Result<Array> {
        let own = latest(&self.columns).into_iter().filter(|(element, _)| element.variable == name);
        let cells: Vec<_> =
            own.map(|(element, at)| (element, self.law.statistics(at, &[statistic])[0])).collect();
        let mut values = Values::gather(cells.iter().map(|(element, value)| (element, *value)));
        values.remove(name).ok_or_else(|| {
            let mut names: Vec<_> = self.columns.iter().map(|c| &*c.element.variable).collect();
            sorting::sort_by(&mut names, Ord::cmp);
            names.dedup();
            not_held(name, &names)
        })
    }
}

statistics!(
    Snapshot,
    "of a variable's latest value, as an array of the variable's shape without its time axis. \
     Elements that belong to other units are missing."
);

/// Each column's element without its time index, and its position. Of a node's lags, the latest is last.
pub(crate) fn latest(columns: &[Column]) -> Vec<(Element, usize)> {
    let time = |at: usize| columns[at].time_axis.map(|axis| columns[at].element.index[axis]);
    let order = sorting::order(columns.len(), &|a, b| time(a).cmp(&time(b)));
    let timeless = |at: usize| {
        let mut element = columns[at].element.clone();
        if let Some(axis) = columns[at].time_axis {
            element.index.remove(axis);
        }
        (element, at)
    };
    order.into_iter().map(timeless).collect()
}
