//! Putting each cell of a long or wide table in its place in an array.

mod keys;
mod plan;

use std::collections::{BTreeMap, HashMap};

use ssmc::Array;

pub(super) use self::plan::{Along, Arrangement};
use super::columns::{Chosen, Form};
use super::{Table, elements, levels};
use crate::data::{Data, Labelling, Source};
use crate::error::{Error, Result, quote};
use crate::join::Known;
use crate::layout::{Kind, Layout};

/// One index: where each row, or each column, lies along it. One without a place is left out.
#[derive(Clone)]
pub(super) struct Axis {
    pub places: Vec<Option<usize>>,
    pub extent: usize,
    /// For the note on how the table was read.
    pub account: String,
}

impl Axis {
    fn in_order(extent: usize, account: &str) -> Self {
        Self { places: (0..extent).map(Some).collect(), extent, account: account.to_owned() }
    }
}

pub(super) struct Arranger<'a> {
    pub layout: &'a Layout,
    pub table: &'a Table,
    pub known: &'a Known,
    pub data: &'a mut Data,
    /// The axes that columns of labels have given so far.
    pub keyed: BTreeMap<(usize, Vec<usize>), Axis>,
}

impl Arranger<'_> {
    pub fn array(&mut self, it: &Chosen, along: &[Along], series: &[Vec<f64>]) -> Result<Array> {
        let (name, rows) = (&it.wanted.name, &self.table.rows);
        let mut axes = Vec::new();
        for (along, &dimension) in along.iter().zip(&self.layout.axes[name]) {
            axes.push(match along {
                Along::Rows | Along::Count => Axis::in_order(rows.len(), "the rows"),
                Along::Named(columns) | Along::Key(columns) => {
                    let sorted = matches!(along, Along::Key(_));
                    self.key(dimension, columns, sorted, leads(self.layout, name))?
                }
                Along::Columns => self.columns(it, dimension, series.len())?,
            });
        }
        count_rows(along, &mut axes);
        let mut array = elements::blank(name, axes.iter().map(|axis| axis.extent).collect())?;
        for (column, values) in series.iter().enumerate() {
            for (row, &value) in values.iter().enumerate().filter(|(_, value)| !value.is_nan()) {
                let place = |(axis, along): (&Axis, &Along)| {
                    Some(axis.places[if *along == Along::Columns { column } else { row }]? + 1)
                };
                let index: Option<Vec<usize>> = axes.iter().zip(along).map(place).collect();
                let Some(cell) = index.and_then(|index| array.get_mut(&index)) else { continue };
                if !cell.is_nan() && *cell != value {
                    return Err(self.conflict(name, along, row, [*cell, value]));
                }
                *cell = value;
            }
        }
        self.explain(it, &axes, &array);
        Ok(array)
    }

    fn conflict(&self, name: &str, along: &[Along], row: usize, [old, new]: [f64; 2]) -> Error {
        let (table, row) = (self.table, &self.table.rows[row]);
        let keys = along.iter().filter_map(Along::key).flatten();
        let keys: Vec<_> = keys
            .map(|&at| format!("{} is {}", quote(table.heading(at)), quote(row.cell(at))))
            .collect();
        let (name, keys) = (self.layout.spell(name), keys.join(" and "));
        Error::at(
            row.line,
            format!("{name} has one value where {keys}, but is {old} above and {new} here"),
        )
    }

    fn explain(&mut self, it: &Chosen, axes: &[Axis], array: &Array) {
        if it.form == Form::Histories {
            return;
        }
        let name = &it.wanted.name;
        let parts = self.layout.axes[name].iter().zip(axes).map(|(&at, axis)| {
            format!(
                "{} = 1 to {} from {}",
                self.layout.dimensions[at].index, axis.extent, axis.account
            )
        });
        let parts = parts.collect::<Vec<_>>().join(", and ");
        let missing = match array.values().iter().filter(|value| value.is_nan()).count() {
            0 => String::new(),
            count => format!("; {count} of its {} values are missing", array.values().len()),
        };
        self.data.notes.push(format!("read {} with {parts}{missing}", self.layout.spell(name)));
    }

    /// The axis of a column of labels. One that `leads` sets the indices that other tables follow.
    pub fn key(
        &mut self,
        dimension: usize,
        columns: &[usize],
        sorted: bool,
        leads: bool,
    ) -> Result<Axis> {
        if let Some(axis) = self.keyed.get(&(dimension, columns.to_vec())) {
            return Ok(axis.clone());
        }
        let (name, cells) = self.table.key(columns);
        let seen = self.table.labels(columns, &cells)?;
        let factor = self.table.factors.get(&columns[0]).filter(|_| columns.len() == 1);
        let layout = self.layout;
        let own = |seen| match sorted {
            true => levels::order(layout, dimension, &name, seen, factor),
            false => Ok(Labelling::new(&name, seen, Source::Cells)),
        };
        let labelling = self.join(dimension, &name, seen, own)?;
        if !sorted && labelling.seen.len() < cells.len() {
            return Ok(Axis::in_order(cells.len(), "the rows"));
        }
        let axis = self.axis(dimension, labelling, &cells, &quote(&name), leads);
        self.keyed.insert((dimension, columns.to_vec()), axis.clone());
        Ok(axis)
    }

    /// The indices that another table has given these labels, or else their `own`.
    pub fn join(
        &mut self,
        dimension: usize,
        name: &str,
        seen: Vec<String>,
        own: impl FnOnce(Vec<String>) -> Result<Labelling>,
    ) -> Result<Labelling> {
        let line = self.table.header.line;
        if let Some([one, other]) = levels::twins(&seen).map(|labels| labels.map(quote)) {
            let name = quote(name);
            self.data.warnings.push(format!(
                "line {line}: {name} has both {one} and {other}, which count as two"
            ));
        }
        let Some(known) = self.known.labels.get(&dimension) else { return own(seen) };
        if let Some(text) = levels::follow(self.layout, dimension, known, &seen) {
            let name = if name.is_empty() { &known.labels.name } else { name };
            return Ok(Labelling { seen, ..Labelling::new(name, text, Source::Cells) });
        }
        if known.source != Source::Headings {
            let (ours, theirs) = (levels::outline(&seen), levels::outline(&known.labels.text));
            self.data.warnings.push(format!(
                "line {line}: the labels {ours} are not those of another table, {theirs}, so the two are joined by position"
            ));
        }
        own(seen)
    }

    pub fn axis(
        &mut self,
        dimension: usize,
        labelling: Labelling,
        cells: &[String],
        from: &str,
        leads: bool,
    ) -> Axis {
        let text = &labelling.labels.text;
        let places = levels::positions(text, cells);
        let strays = cells.iter().zip(&places).filter(|(_, place)| place.is_none());
        let strays = levels::distinct(strays.map(|(cell, _)| &**cell));
        if !strays.is_empty() {
            self.data.warnings.push(format!(
                "line {}: left out {} of {from}, which the observations do not have",
                self.table.header.line,
                levels::outline(&strays)
            ));
        }
        let account = format!("{from} ({})", levels::outline(text));
        let axis = Axis { places, extent: text.len(), account };
        if self.layout.dimensions[dimension].kind == Kind::Time {
            self.data.labels.get_or_insert_with(|| labelling.labels.clone());
        }
        if leads || !self.layout.dimensions[dimension].columns.is_empty() {
            let source = if leads { labelling.source } else { Source::Headings };
            self.data.dimensions.entry(dimension).or_insert(Labelling { source, ..labelling });
        }
        axis
    }

    fn columns(&mut self, it: &Chosen, dimension: usize, count: usize) -> Result<Axis> {
        if it.form == Form::Histories || count == 1 {
            return Ok(Axis::in_order(count, "its one column"));
        }
        let (layout, cells) = (self.layout, it.labels(self.table));
        let seen = levels::distinct(cells.iter().map(String::as_str));
        let is_time = layout.dimensions[dimension].kind == Kind::Time;
        let is_ordered = is_time && super::times::have_order(&seen) || it.form == Form::Numbered;
        let known = self.known.labels.get(&dimension).filter(|it| it.source > Source::Headings);
        let is_known =
            known.is_some_and(|it| seen.iter().all(|label| it.labels.text.contains(label)));
        let is_year = |label: &String| {
            label.len() == 4 && super::times::are_evident(std::slice::from_ref(label))
        };
        let name = match is_time {
            true if seen.iter().all(is_year) => "year",
            true => "period",
            false => "column",
        };
        let labelling = if seen.len() < count {
            return Ok(Axis::in_order(count, "the columns"));
        } else if is_ordered || is_known {
            self.join(dimension, name, seen, |seen| {
                levels::order(layout, dimension, name, seen, None)
            })?
        } else {
            Labelling::new(name, seen, Source::Headings)
        };
        Ok(self.axis(dimension, labelling, &cells, "the columns", true))
    }
}

/// Arrays and observations set the indices, and a table of covariates follows them.
fn leads(layout: &Layout, name: &String) -> bool {
    layout.observed.contains(name)
        || layout.axes[name].len() > 1 && (layout.is_sequel || !has_observed_array(layout, name))
}

fn has_observed_array(layout: &Layout, name: &String) -> bool {
    let covers = |other: &Vec<usize>| layout.axes[name].iter().all(|at| other.contains(at));
    layout.observed.iter().filter_map(|observed| layout.axes.get(observed)).any(covers)
}

/// Numbers the rows that agree in every key.
fn count_rows(along: &[Along], axes: &mut [Axis]) {
    let Some(counted) = along.iter().position(|along| *along == Along::Count) else { return };
    let mut counts = HashMap::<Vec<Option<usize>>, usize>::new();
    for row in 0..axes[counted].places.len() {
        let keys = axes.iter().zip(along).filter(|(_, along)| along.key().is_some());
        let count = counts.entry(keys.map(|(axis, _)| axis.places[row]).collect()).or_default();
        axes[counted].places[row] = Some(*count);
        *count += 1;
    }
    axes[counted].extent = counts.into_values().max().unwrap_or(0);
}
