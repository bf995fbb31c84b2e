//! The labels that became indices, and their way back into the results.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use ssmc_data::Kind;

use super::table::{Cell, Table};
use crate::inputs::Setup;

/// It is saved in `run.json`, and printed with `--json`.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Indices(Vec<Labelled>);

#[derive(Clone, Serialize, Deserialize)]
struct Labelled {
    /// As the model names it.
    index: String,
    /// The heading of the labels.
    name: String,
    is_time: bool,
    labels: Vec<String>,
    /// Each variable that has this index, with its places in the brackets, counting from 1.
    variables: BTreeMap<String, Vec<usize>>,
}

impl Labelled {
    /// The label of an element. An index of 0 stands for any.
    fn of(&self, variable: &str, index: &[usize]) -> Option<String> {
        let label =
            |place: &usize| self.labels.get(index.get(place.checked_sub(1)?)?.checked_sub(1)?);
        let labels: Vec<&str> =
            self.variables.get(variable)?.iter().filter_map(label).map(|it| &**it).collect();
        (!labels.is_empty()).then(|| labels.join(", "))
    }
}

impl Indices {
    pub fn new(setup: &Setup) -> Self {
        let indexing = &setup.given.indexing;
        let labelled = indexing.labels.iter().map(|(&at, labels)| {
            let places = |(name, axes): (&String, &Vec<usize>)| {
                let places: Vec<_> =
                    (1..).zip(axes).filter(|(_, it)| **it == at).map(|it| it.0).collect();
                (!places.is_empty()).then(|| (name.clone(), places))
            };
            let dimension = &indexing.layout.dimensions[at];
            let name = if labels.name().is_empty() { &dimension.index } else { labels.name() };
            Labelled {
                index: dimension.index.clone(),
                name: name.to_owned(),
                is_time: dimension.kind == Kind::Time,
                labels: labels.text().to_vec(),
                variables: indexing.layout.axes.iter().filter_map(places).collect(),
            }
        });
        Self(labelled.collect())
    }

    /// The labels along one index of a variable, counting from 0.
    pub fn labels(&self, variable: &str, axis: usize) -> Option<&[String]> {
        let has = |it: &&Labelled| {
            it.variables.get(variable).is_some_and(|own| own.contains(&(axis + 1)))
        };
        self.0.iter().find(has).map(|it| &it.labels[..])
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Adds the labels of the elements in a column, as the last columns of a table for a file.
    pub fn append(&self, mut table: Table, elements: usize) -> Table {
        let end = table.header.len();
        self.add(&mut table, elements, end);
        table
    }

    /// Adds the labels beside the elements in the first column of a table for reading.
    pub fn insert(&self, mut table: Table) -> Table {
        self.add(&mut table, 0, 1);
        table
    }

    fn add(&self, table: &mut Table, elements: usize, mut at: usize) {
        for labelled in &self.0 {
            let has = |name: &str| table.header.iter().any(|heading| heading == name);
            if labelled.is_time && (has("label") || has(&labelled.name) && !has("time")) {
                continue;
            }
            let label = |row: &Vec<Cell>| {
                let Cell::Text(element) = &row[elements] else { return None };
                let (variable, index) = element.strip_suffix(']')?.split_once('[')?;
                let index = index.split(',').map(|it| it.trim().parse().ok());
                labelled.of(variable, &index.collect::<Option<Vec<_>>>()?)
            };
            let labels: Vec<_> = table.rows.iter().map(label).collect();
            if labels.iter().all(Option::is_none) {
                continue;
            }
            let mut name = labelled.name.clone();
            while has(&name) {
                name += "_label";
            }
            table.header.insert(at, name);
            for (row, label) in table.rows.iter_mut().zip(labels) {
                row.insert(at, Cell::Text(label.unwrap_or_default()));
            }
            at += 1;
        }
    }

    /// Such as ` (site B)`, for the series with these indices beside its time, which is on `axis`.
    pub fn caption(&self, variable: &str, others: &[usize], axis: usize) -> String {
        let mut index = others.to_vec();
        index.insert(axis.min(others.len()), 0);
        let part = |it: &Labelled| Some(format!("{} {}", it.name, it.of(variable, &index)?));
        let parts: Vec<_> = self.0.iter().filter_map(part).collect();
        if parts.is_empty() { String::new() } else { format!(" ({})", parts.join(", ")) }
    }
}
