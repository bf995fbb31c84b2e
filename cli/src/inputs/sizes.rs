//! Sizes that the data show, and making room for a forecast.

use anyhow::{Context, Result, anyhow, ensure};
use ssmc_compiler::sizes::{self, Axis, Conflict};
use ssmc_compiler::{Capability, Entry};

use super::rows::Rows;
use super::setup::Setup;
use crate::{console, grid};

impl Setup {
    pub(super) fn settle_sizes(&mut self) -> Result<()> {
        let (file, given) = (&self.file, &mut self.given);
        let source = |axis: &Axis| &given.sources[&axis.variable.name];
        let found = sizes::infer(&file.names, &given.data).map_err(|conflict| {
            let Conflict { size, axes: [axis, other] } = conflict;
            anyhow!(
                "{}: {axis}, but in {} {other}; pad the shorter with NA, or give --set {size}=N",
                source(&axis),
                source(&other)
            )
        })?;
        for size in found {
            given.data.insert(size.name, size.value as f64);
            given.sizes.insert(size.name.to_owned(), size.witness.name.clone());
        }
        let axes = sizes::axes(&file.names, &given.data);
        for axis in axes.iter().filter(|axis| axis.variable.definition.is_some()) {
            let last = axis.variable.last(axis.number, &given.data);
            let Some(last) = last.filter(|&last| last < axis.extent as f64) else { continue };
            let reason = match axis.bounds.iter().find(|bound| bound.end(&given.data) == Some(last))
            {
                Some(bound) if bound.offset == 0 => format!("`{}` is {last}", bound.size),
                // A loop that stops short of a size leaves the end of the series on purpose.
                Some(_) => continue,
                None => format!("the last index is {last}"),
            };
            given.warnings.push(format!(
                "{}: {axis}, but {reason}, so the model's loops end before the data do",
                given.sources[&axis.variable.name]
            ));
        }
        Ok(())
    }

    /// Cuts the observations, or pads them with missing values, to where the model's loops now end.
    pub(super) fn fit_observations(&mut self) -> Result<()> {
        let data = &mut self.given.data;
        for axis in sizes::axes(&self.file.names, data)
            .iter()
            .filter(|axis| axis.variable.definition.is_some())
        {
            // Where the text does not show every end, nothing is known to lie beyond them.
            let bounds = axis.bounds.iter().filter_map(|bound| bound.end(data));
            let last = axis.variable.last(axis.number, data);
            let last = last.unwrap_or_else(|| bounds.fold(axis.extent as f64, f64::max));
            if let Some(array) = data.get(&axis.variable.name) {
                let mut shape = array.shape().to_vec();
                shape[axis.number] = last as usize;
                data.insert(&axis.variable.name, grid::scatter(shape, grid::cells(array))?);
            }
        }
        Ok(())
    }

    /// The size that a forecast can raise, if one ends every loop over time, and the length of the series.
    pub(super) fn final_time(&self) -> Result<(Option<String>, f64)> {
        let data = &self.given.data;
        let timed = || {
            self.entries().filter_map(|(_, it)| Some((self.file.find(&it.name)?, it.time_axis?)))
        };
        let bounds = timed().filter_map(|(name, axis)| name.bounds.get(axis)).flatten();
        let mut bounds: Vec<_> = bounds.filter_map(|b| Some((b.end(data)?, &b.size))).collect();
        bounds.sort_by(|a, b| b.0.total_cmp(&a.0));
        let last =
            timed().filter_map(|(name, axis)| name.last_declared(axis, data)).reduce(f64::max);
        let longest = bounds.first().filter(|(end, _)| Some(*end) >= last);
        let Some(size) = self.summary.final_time.as_ref().or(longest.map(|(_, size)| *size)) else {
            let problem = "a forecast needs the loop over time to end at a constant, such as T";
            return Ok((None, last.with_context(|| format!("{}: {problem}", self.file.name))?));
        };
        let length = data.get(size).and_then(|size| size.values().first().copied());
        let length =
            length.with_context(|| format!("`{size}` must be data for a forecast to raise it"))?;
        Ok((Some(size.clone()), length))
    }

    /// Lengthens the series as far as what was added to a fit's data goes.
    pub fn reach_end(&mut self) -> Result<()> {
        let end = self.rows().iter().map(Rows::last_time).chain(self.given.end).max().unwrap_or(0);
        if let Ok((Some(size), length)) = self.final_time() {
            self.given.data.insert(size, length.max(end as f64));
        }
        self.fit_observations()?;
        self.make_observations()
    }

    /// The last time at which a variable with a time index is observed.
    fn last_observed(&self) -> usize {
        let last_present = |entry: &Entry| {
            Some(grid::last_present(self.observation(&entry.name)?, entry.time_axis?))
        };
        self.summary.observations.iter().filter_map(last_present).max().unwrap_or(0)
    }

    /// Lengthens the series for a forecast, and gives the first and last time of that.
    pub fn extend(&mut self, horizon: Option<usize>) -> Result<(usize, usize)> {
        // Observations that a smaller size holds back must not inform the forecast.
        self.fit_observations()?;
        self.make_observations()?;
        // A model without time can still be asked about further rows.
        let has_rows = !self.given.fitted_rows.is_empty() && horizon.is_none();
        if has_rows && self.entries().all(|(_, entry)| entry.time_axis.is_none()) {
            return Ok((1, 0));
        }
        let ((size, length), rows) = (self.final_time()?, self.rows());

        let timed = self.last_observed();
        // The rows of a long table fill every time, up to the first that comes after all its observations.
        let is_long = |entry: &Entry| entry.time_axis.is_none() && entry.rank > 0;
        let last = match self.summary.observations.iter().any(is_long) {
            true => Rows::ahead(&rows, timed).min().map_or(length as usize, |first| first - 1),
            false => timed,
        };
        let last = last.min(length as usize);
        let room = (length as usize).saturating_sub(last);
        let latest_row = rows.iter().map(Rows::last_time).max().unwrap_or(0);
        let given = self.given.end.unwrap_or(length as usize).max(latest_row).saturating_sub(last);
        let horizon = horizon.unwrap_or(if given > 0 { given } else { 10 });
        ensure!(horizon <= 1_000_000, "--horizon: the most is 1000000");
        let end = latest_row.max(last + horizon);
        if end - last > room {
            let size = size.with_context(|| {
                format!(
                    "{}: no one constant ends the loops over time, so a forecast cannot lengthen them; \
                     lengthen them in the model or the data, and end the observations in {horizon} missing values",
                    self.file.name
                )
            })?;
            let online =
                self.summary.capabilities.iter().find(|(kind, _)| *kind == Capability::Online);
            let is_timed = self.summary.observations.iter().all(|entry| entry.time_axis.is_some());
            if let Some((_, Err(reason))) = online.filter(|_| is_timed) {
                console::note(&format!(
                    "the forecast raises `{size}`, which may change more than the length: {reason}"
                ));
            }
            self.given.data.insert(size, end as f64);
        }
        self.fit_observations()?;
        self.make_observations()?;
        ensure!(
            self.last_observed() <= timed,
            "{}: the `data` block would make observations at the times ahead too; give them as data",
            self.file.name
        );
        Ok((last + 1, last + horizon))
    }
}
