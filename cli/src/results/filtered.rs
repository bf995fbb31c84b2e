//! The results of `filter`, `smooth` and `forecast`.

use anyhow::Result;
use serde_json::{Value, json};
use ssmc::Element;

use super::publish::{Facts, Results};
use crate::grid;
use crate::inputs::{FutureRows, Role};
use crate::outcome::{Marginal, States};
use crate::output::{Cell, Folder, Run, Table, json, table};
use crate::report::{self, Band, Page};

/// A smaller effective sample size leaves the estimate to chance.
const COLLAPSED: f64 = 10.0;
const STATISTICS: [&str; 5] = ["mean", "sd", "q2.5", "q50", "q97.5"];

pub struct Filtered {
    /// Without the marginals of constants, of given parameters and of complete data.
    states: States,
    /// The parameters that the filter learnt, with time as the first index.
    learned: Vec<Marginal>,
    /// The first and last time of a forecast, and the marginals then.
    ahead: Option<((usize, usize), Vec<Marginal>)>,
    future_rows: FutureRows,
}

impl Filtered {
    pub fn new(mut states: States, ahead: Option<(usize, usize)>, run: &Run) -> Result<Self> {
        let variable = |marginal: &Marginal| run.record.variable(&marginal.name);
        let is_learned =
            |m: &mut Marginal| variable(m).is_some_and(|v| m.mean.shape().len() > v.rank);
        let varies = |m: &Marginal| m.sd.values().iter().any(|&sd| sd > 0.0);
        let learned = states.marginals.extract_if(.., is_learned).filter(varies).collect();
        states.marginals.retain(|marginal| match variable(marginal).map(|v| v.role) {
            Some(Role::Parameter | Role::Constant) => false,
            Some(Role::Observed) => run
                .data
                .get(&marginal.name)
                .is_none_or(|data| data.values().iter().any(|x| x.is_nan())),
            _ => true,
        });
        let crop = |times| {
            let timed =
                states.marginals.iter().filter_map(|m| Some((m, run.record.time_axis(&m.name)?)));
            let cropped = timed.map(|(Marginal { name, mean, sd, quantiles }, axis)| {
                let window = |array| grid::window(array, axis, times);
                let quantiles = quantiles.iter().map(window).collect::<Result<_>>()?;
                Ok(Marginal { name: name.clone(), mean: window(mean)?, sd: window(sd)?, quantiles })
            });
            anyhow::Ok((times, cropped.collect::<Result<_>>()?))
        };
        Ok(Self {
            ahead: ahead.map(crop).transpose()?,
            states,
            learned,
            future_rows: FutureRows::default(),
        })
    }

    /// Adds to a forecast these rows of a long table. They keep their places, and the other rows are missing.
    pub fn with_rows(mut self, rows: FutureRows, run: &Run) -> Self {
        let is_untimed = |it: &&Marginal| run.record.time_axis(&it.name).is_none();
        for marginal in self.states.marginals.iter().filter(is_untimed) {
            let wanted: Vec<_> = grid::cells(&marginal.mean)
                .map(|cell| rows.covers(&marginal.name, &cell.0))
                .collect();
            let Some((_, ahead)) = self.ahead.as_mut().filter(|_| wanted.contains(&true)) else {
                continue;
            };
            let mut own = marginal.clone();
            for array in [&mut own.mean, &mut own.sd].into_iter().chain(&mut own.quantiles) {
                let cells = array.values_mut().iter_mut().zip(&wanted);
                cells.filter(|cell| !cell.1).for_each(|cell| *cell.0 = ssmc::MISSING);
            }
            ahead.push(own);
        }
        Self { future_rows: rows, ..self }
    }

    /// A row for each element whose time passes `wanted`.
    fn rows(&self, run: &Run, wanted: impl Fn(&Marginal, Option<usize>) -> bool) -> Table {
        let known = self.states.marginals.first().map_or(0, |m| m.quantiles.len());
        let mut table = Table::new(
            ["element", "variable", "time", "label"].iter().chain(&STATISTICS[..2 + known]),
        );
        for marginal in &self.states.marginals {
            let axis = run.record.time_axis(&marginal.name);
            for (at, (index, mean)) in grid::cells(&marginal.mean).enumerate() {
                let time = axis.map(|axis| index[axis]);
                let is_wanted =
                    wanted(marginal, time) || self.future_rows.covers(&marginal.name, &index);
                if !mean.is_nan() && is_wanted {
                    let label =
                        time.and_then(|time| run.record.label(time as i64)).unwrap_or_default();
                    let time = time.map_or(f64::NAN, |time| time as f64);
                    let element = Cell::text(Element::new(&marginal.name, index));
                    let arrays =
                        [&marginal.mean, &marginal.sd].into_iter().chain(&marginal.quantiles);
                    let names =
                        [element, Cell::text(&marginal.name), time.into(), Cell::Text(label)];
                    table.push(names, arrays.map(|array| array.values()[at]));
                }
            }
        }
        table
    }

    /// The name and the statistics of each learnt element, given all the data.
    fn posterior(&self) -> Vec<(String, Vec<f64>)> {
        let mut rows = Vec::new();
        for Marginal { name, mean, sd, quantiles } in &self.learned {
            let last = grid::cells(mean).enumerate().filter(|(_, it)| it.0[0] == mean.shape()[0]);
            rows.extend(last.map(|(at, (index, _))| {
                let numbers = [mean, sd].into_iter().chain(quantiles).map(|it| it.values()[at]);
                (Element::new(name, index[1..].to_vec()).to_string(), numbers.collect())
            }));
        }
        rows
    }

    fn steps(&self, run: &Run) -> Table {
        let mut table = Table::new(["unit", "time", "label", "log_likelihood", "ess"]);
        for (unit, number) in self.states.units.iter().zip(1u32..) {
            for (at, (&time, &increment)) in unit.times.iter().zip(&unit.increments).enumerate() {
                let label = Cell::Text(run.record.label(time).unwrap_or_default());
                let ess = unit.ess.get(at).copied().unwrap_or(f64::NAN);
                table.push(
                    [f64::from(number).into(), (time as f64).into(), label],
                    [increment, ess],
                );
            }
        }
        table
    }
}

fn marginals<'a>(marginals: impl IntoIterator<Item = &'a Marginal>) -> Value {
    let object = |marginal: &'a Marginal| {
        let arrays = [&marginal.mean, &marginal.sd].into_iter().chain(&marginal.quantiles);
        (&marginal.name, STATISTICS.into_iter().zip(arrays.map(json::array)).collect::<Value>())
    };
    marginals.into_iter().map(object).collect()
}

fn band<'a>(marginal: &'a Marginal, axis: usize) -> Option<Band<'a>> {
    let [lower, _, upper] = &marginal.quantiles[..] else { return None };
    Some(Band { name: &marginal.name, axis, centre: &marginal.mean, edges: Some([lower, upper]) })
}

impl Results for Filtered {
    fn json(&self, run: &Run) -> Value {
        let States { method, log_likelihood, replicates, faults, units, .. } = &self.states;
        let shown = self.ahead.as_ref().map_or(&self.states.marginals, |(_, marginals)| marginals);
        let is_observed =
            |m: &&Marginal| run.record.variable(&m.name).is_some_and(|v| v.role == Role::Observed);
        let mut object = json!({
            "method": method,
            "log_likelihood": json::number(*log_likelihood),
            "states": marginals(shown.iter().filter(|m| !is_observed(m))),
            "observations": marginals(shown.iter().filter(is_observed)),
            "invalid_particles": faults.invalid,
            "ess": units.iter().map(|unit| json::numbers(&unit.ess)).collect::<Value>(),
            "labels": run.record.labels.as_ref().map(|labels| &labels.text),
        });
        if let Some(replicates) = replicates {
            object["log_likelihoods"] = json::numbers(&replicates.log_likelihoods);
            object["standard_error"] = json::number(replicates.standard_error);
        }
        if let Some(((first, last), _)) = self.ahead {
            let label = |time| run.record.label(time as i64);
            object["times"] = (first..=last).collect();
            let axis = |m: &Marginal| Some((m.name.clone(), run.record.time_axis(&m.name)?));
            object["time_axes"] = shown.iter().filter_map(axis).collect();
            object["labels"] = json!((first..=last).map(label).collect::<Option<Vec<_>>>());
        }
        if !self.learned.is_empty() {
            object["parameters"] = marginals(&self.learned);
            let row = |(name, numbers): (String, Vec<f64>)| {
                let numbers = numbers.into_iter().map(json::number);
                (name, STATISTICS.into_iter().zip(numbers).collect::<Value>())
            };
            object["summary"] = self.posterior().into_iter().map(row).collect();
        }
        object
    }

    fn facts(&self) -> Facts {
        let mut value = format!("{:.4}", self.states.log_likelihood);
        if let Some(runs) =
            self.states.replicates.as_ref().filter(|runs| runs.log_likelihoods.len() > 1)
        {
            let [error, sd] = [runs.standard_error, runs.sd].map(table::rounded);
            value += &format!(
                " (standard error {error}; {} runs with sd {sd})",
                runs.log_likelihoods.len()
            );
        }
        // A run that averages over a fit's draws has none.
        if self.states.log_likelihood.is_nan() {
            value.clear();
        }
        vec![("log-likelihood", value), ("method", self.states.method.clone())]
    }

    /// The forecast, or else each state at its last time.
    fn table(&self, run: &Run) -> Option<Table> {
        let role = |m: &Marginal| run.record.variable(&m.name).map(|v| v.role);
        let last = |m: &Marginal| run.record.time_axis(&m.name).map(|axis| m.mean.shape()[axis]);
        let mut table = self.rows(run, |marginal, time| match self.ahead {
            Some(((first, last), _)) => time.is_some_and(|time| (first..=last).contains(&time)),
            None => role(marginal) != Some(Role::Observed) && time == last(marginal),
        });
        for (name, numbers) in self.posterior() {
            let names = [name, "".into(), "".into(), "".into()];
            table.push(names.map(Cell::Text), numbers.into_iter().take(table.header.len() - 4));
        }
        // The element's name shows its variable and its time.
        let end = if run.record.labels.is_some() { 3 } else { 4 };
        table.header[3] = run.record.labels.iter().map(|labels| &*labels.name).collect();
        table.header.drain(1..end);
        table.rows.iter_mut().for_each(|row| drop(row.drain(1..end)));
        Some(table).filter(|table| !table.rows.is_empty())
    }

    fn warnings(&self, run: &Run) -> Vec<String> {
        let States { faults, units, .. } = &self.states;
        let when = |time| {
            run.record.label(time).map_or(String::new(), |label| {
                format!(" ({})", label.replace(char::is_control, " "))
            })
        };
        let mut warnings: Vec<_> = self.states.warnings.iter().map(ToString::to_string).collect();
        if let Some(site) = &faults.first_invalid {
            warnings.push(format!(
                "{} particles had an invalid argument and were given no weight, first in {site}{}",
                faults.invalid,
                when(site.time)
            ));
        }
        let sizes = units.iter().flat_map(|unit| unit.ess.iter().zip(&unit.times));
        if let Some(site) = &faults.impossible {
            warnings.push(format!(
                "nothing could explain {site}{}; check that value and the parameters, or use more particles",
                when(site.time)
            ));
        } else if let Some((ess, &time)) =
            sizes.min_by(|a, b| a.0.total_cmp(b.0)).filter(|(ess, _)| **ess < COLLAPSED)
        {
            warnings.push(format!(
                "the effective sample size fell to {ess:.1} at time {time}{}, so the estimates are \
                 unreliable; use more particles or --method auto, and check that observation",
                when(time)
            ));
        }
        warnings
    }

    fn write(&self, run: &Run, folder: &Folder) -> Result<()> {
        let first = self.ahead.as_ref().map(|((first, _), _)| *first);
        let states = run.record.indices.append(self.rows(run, |_, time| time >= first), 0);
        folder.write("states.csv", states.csv()?)?;
        folder.write("steps.csv", self.steps(run).csv()?)
    }

    fn draw(&self, run: &Run, page: &mut Page) -> Result<()> {
        let (heading, given) = match (&*run.record.command, &self.ahead) {
            (_, Some(_)) if self.states.past_is_filtered => {
                ("Forecast", "the observations so far; the forecast starts after the dashed line")
            }
            (_, Some(_)) => {
                ("Forecast", "all the observations; the forecast starts after the dashed line")
            }
            ("smooth", _) => ("Smoothed states", "all the observations"),
            _ => ("Filtered states", "the observations so far"),
        };
        let timed =
            self.states.marginals.iter().filter_map(|m| band(m, run.record.time_axis(&m.name)?));
        let is_gap = |band: &Band| self.ahead.is_none() && run.data.get(band.name).is_some();
        let bands: Vec<_> = timed.filter(|band| !is_gap(band)).collect();
        page.heading(heading);
        page.paragraph(&format!(
            "The mean and the central 95% interval, given {given}. Dots are data."
        ));
        report::states(page, run, &bands, self.ahead.as_ref().map(|((first, _), _)| *first - 1))?;
        if !self.learned.is_empty() {
            page.heading("Parameters, step by step");
            report::bands(
                page,
                &self.learned.iter().filter_map(|m| band(m, 0)).collect::<Vec<_>>(),
            )?;
        }
        report::steps(page, run, &self.states.units)
    }
}
