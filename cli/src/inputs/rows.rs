//! Observations that come one to a row, each with its time, as in `y[i] ~ dpois(N[year[i]])`.

use std::collections::BTreeMap;

use ssmc_data::Kind;

use super::setup::Setup;
use crate::grid;

/// For each variable without a time index whose first index counts rows, which rows a forecast reports.
#[derive(Clone, Default)]
pub struct FutureRows(BTreeMap<String, Vec<bool>>);

impl FutureRows {
    pub fn covers(&self, variable: &str, index: &[usize]) -> bool {
        let row = |(rows, row): (&Vec<bool>, &usize)| rows.get(row - 1).copied();
        self.0.get(variable).zip(index.first()).and_then(row).unwrap_or(false)
    }
}

/// The rows of one long table.
pub(super) struct Rows {
    dimension: usize,
    /// Each is 0 if the data do not show it.
    times: Vec<usize>,
    is_observed: Vec<bool>,
}

impl Rows {
    /// The time of each row that comes after every observation.
    pub fn ahead(all: &[Self], last_observed: usize) -> impl Iterator<Item = usize> {
        let rows = || all.iter().flat_map(|rows| rows.times.iter().zip(&rows.is_observed));
        let last = rows().filter(|row| *row.1).map(|row| *row.0).fold(last_observed, usize::max);
        rows().map(|row| *row.0).filter(move |&time| time > last)
    }

    pub fn last_time(&self) -> usize {
        self.times.iter().copied().max().unwrap_or(0)
    }
}

impl Setup {
    /// The dimension of a variable's first index, if it has no time.
    fn row_dimension(&self, name: &str) -> Option<usize> {
        let is_timed = self.entry(name)?.1.time_axis.is_some();
        self.given.indexing.layout.axes.get(name)?.first().copied().filter(|_| !is_timed)
    }

    pub(super) fn rows(&self) -> Vec<Rows> {
        let (layout, data) = (&self.given.indexing.layout, &self.given.data);
        let mut all = BTreeMap::<usize, Vec<bool>>::new();
        for name in self.summary.observations.iter().map(|entry| &entry.name) {
            let Some((dimension, array)) = self.row_dimension(name).zip(self.observation(name))
            else {
                continue;
            };
            let is_observed = all.entry(dimension).or_default();
            is_observed.resize(is_observed.len().max(array.shape()[0]), false);
            grid::cells(array).for_each(|(index, y)| is_observed[index[0] - 1] |= !y.is_nan());
        }
        let table = |(dimension, is_observed): (usize, Vec<bool>)| {
            let mut times = vec![0; is_observed.len()];
            for (code, &to) in &layout.codes {
                if layout.dimensions[to].kind == Kind::Time
                    && self.row_dimension(code) == Some(dimension)
                {
                    let own = data.get(code).map_or(&[][..], |array| array.values());
                    times
                        .iter_mut()
                        .zip(own)
                        .for_each(|(time, &own)| *time = (own as usize).max(*time));
                }
            }
            Rows { dimension, times, is_observed }
        };
        all.into_iter().map(table).collect()
    }

    /// The unobserved rows whose times are from `first` to `last`, and any earlier ones that were added to a fit's.
    pub fn future_rows(&self, (first, last): (usize, usize)) -> FutureRows {
        let mut future = FutureRows::default();
        for rows in self.rows() {
            let fitted = self.given.fitted_rows.get(&rows.dimension).copied().unwrap_or(usize::MAX);
            let is_wanted = |(row, &time): (usize, &usize)| {
                !rows.is_observed[row] && time <= last && (time >= first || row >= fitted)
            };
            let wanted: Vec<_> = rows.times.iter().enumerate().map(is_wanted).collect();
            let names = self.entries().map(|(_, entry)| &entry.name);
            let own = names.filter(|name| self.row_dimension(name) == Some(rows.dimension));
            future.0.extend(own.map(|name| (name.clone(), wanted.clone())));
        }
        future
    }
}
