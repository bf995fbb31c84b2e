//! Reading `--data`.

use anyhow::{Context, Result, anyhow, bail, ensure};
use ssmc_compiler::{Definition, Name};
use ssmc_data::{Ambiguity, Data, Decimal, Dimension, Layout, Order, Reader};

use super::indexing::{Indexing, is_leaf};
use super::model::ModelFile;
use super::setup::Gathered;
use super::unread;
use crate::args::{self, Inputs};
use crate::console::{self, list};
use crate::grid;

/// One `--column`.
pub struct Mapping {
    name: String,
    columns: Vec<String>,
    /// The index that the table's rows run along, if the option says.
    row_axis: Option<usize>,
}

pub fn mappings(inputs: &Inputs, file: &ModelFile) -> Result<Vec<Mapping>> {
    let parse = |text: &String| {
        let (left, right) = text.split_once('=').context("write NAME=COLUMN, or NAME=A,B,C")?;
        let left: String = left.split_whitespace().collect();
        let (name, row_axis) = match left.split_once('[') {
            None => (&*left, None),
            Some((name, "rows,columns]")) => (name, Some(0)),
            Some((name, "columns,rows]")) => (name, Some(1)),
            Some(_) => bail!("the brackets hold `rows,columns` or `columns,rows`"),
        };
        ensure!(can_be_data(file.require(name)?), "the model computes `{name}`");
        let columns = headings(right)?;
        Ok(Mapping { name: name.to_owned(), columns, row_axis })
    };
    inputs
        .column
        .iter()
        .map(|text| parse(text).with_context(|| format!("--column {text}")))
        .collect()
}

/// A heading with a comma in it is quoted, as in the file.
pub fn headings(text: &str) -> Result<Vec<String>> {
    let mut cells = csv::ReaderBuilder::new().has_headers(false).from_reader(text.as_bytes());
    let cells = cells.records().next().context("it names no column")??;
    Ok(cells.iter().map(|cell| cell.trim().to_owned()).collect())
}

fn can_be_data(name: &Name) -> bool {
    matches!(name.definition, None | Some(Definition::Random))
}

/// A name without brackets may be an array used whole, unless it ends a loop.
pub fn rank(file: &ModelFile, name: &Name) -> Option<usize> {
    let mut bounds = file.names.iter().flat_map(|other| other.bounds.iter().flatten());
    name.rank.or_else(|| bounds.any(|bound| bound.size == name.name).then_some(0))
}

/// A reader that knows the options on formats.
pub fn reader(inputs: &Inputs) -> Reader {
    let reader = match inputs.decimal {
        Some(args::Decimal::Point) => Reader::new().decimal(Decimal::Point),
        Some(args::Decimal::Comma) => Reader::new().decimal(Decimal::Comma),
        None => Reader::new(),
    };
    match inputs.order {
        Some(args::Order::Rows) => reader.order(Order::Rows),
        Some(args::Order::Columns) => reader.order(Order::Columns),
        None => reader,
    }
}

/// Adds the option that settles what a file leaves open.
pub fn with_remedy(error: ssmc_data::Error) -> anyhow::Error {
    let remedy = match error.ambiguity() {
        Some(Ambiguity::Decimal) => "say which with --decimal point or --decimal comma",
        Some(Ambiguity::Order) => "say which with --order columns or --order rows",
        Some(Ambiguity::Columns) => "--column NAME=COLUMN chooses a column",
        Some(Ambiguity::Index) => {
            "--index INDEX=COLUMN names the column of an index, and --index INDEX=rows counts the \
             rows in the order of the file"
        }
        Some(Ambiguity::Rows) => {
            "say which index the rows are with --column 'NAME[rows,columns]=A,B,C' or \
             --column 'NAME[columns,rows]=A,B,C'"
        }
        Some(Ambiguity::Step) => {
            "--step N gives the distance between times, and --step each makes each label one step"
        }
        Some(Ambiguity::Histories) => {
            "--histories NAME reads histories, and --column 'NAME[rows,columns]=COLUMN' or \
             'NAME[columns,rows]=COLUMN' reads numbers"
        }
        Some(Ambiguity::Groups) => "give the number of groups with --groups N",
        Some(Ambiguity::Sheet) => "choose one with --sheet NAME",
        _ => return error.into(),
    };
    anyhow!("{error}; {remedy}")
}

/// A reader that is asked for all that the model could take as data.
fn data_reader(
    inputs: &Inputs,
    file: &ModelFile,
    mappings: &[Mapping],
    open: &[&Name],
    mut layout: Layout,
) -> Result<Reader> {
    let mut reader = inputs.label.iter().fold(reader(inputs), Reader::label);
    reader = inputs.sheet.iter().fold(reader, Reader::sheet);
    reader = inputs.groups.into_iter().fold(reader, Reader::groups);
    // A column `Level` must not turn the state `level` into data, so a random name that the model
    // reads is matched loosely only if no other could be observed.
    let has_leaf = file.names.iter().any(is_leaf);
    for name in &file.names {
        let is_loose = name.definition.is_none() || is_leaf(name) || !has_leaf;
        reader = match open.iter().any(|other| other.name == name.name) {
            false => reader.reserve(&name.name),
            true if is_loose => reader.variable(&name.name, rank(file, name)),
            true => reader.exact(&name.name, rank(file, name)),
        };
    }
    let random = || open.iter().filter(|name| name.definition.is_some());
    let is_observed = |name: &&&Name| is_leaf(name) && !unread::is_replicate(&name.name);
    let has_observed = random().any(|name| is_observed(&name));
    let observed = random().filter(|name| is_observed(name) || !has_observed);
    layout.observed = observed.map(|name| name.name.clone()).collect();
    for name in &inputs.histories {
        let known = file.require(name).context("--histories")?;
        ensure!(
            known.rank == Some(2),
            "--histories: `{name}` needs an index for the animal and one for the occasion"
        );
    }
    (layout.histories, layout.step) = (inputs.histories.clone(), inputs.step);
    for Mapping { name, columns, row_axis } in mappings {
        layout.rows_along.extend(row_axis.map(|axis| (name.clone(), axis)));
        reader = reader.columns(name, columns);
    }
    Ok(reader.layout(layout))
}

impl Gathered {
    pub(super) fn read_data(
        &mut self,
        inputs: &Inputs,
        file: &ModelFile,
        mappings: &[Mapping],
        is_set: impl Fn(&Name) -> bool,
    ) -> Result<()> {
        let is_unobserved =
            |name: &String| inputs.latent.contains(name) || inputs.param.contains(name);
        let is_open =
            |name: &&Name| can_be_data(name) && !is_unobserved(&name.name) && !is_set(name);
        let open: Vec<&Name> = file.names.iter().filter(is_open).collect();
        if !inputs.data.is_empty() && self.indexing.layout.axes.is_empty() {
            self.indexing = Indexing::new(inputs, file)?;
        }
        let reader = data_reader(inputs, file, mappings, &open, self.indexing.layout.clone())?;
        let read = reader.read_all(&inputs.data).map_err(with_remedy)?;
        let sources = inputs.data.iter().map(|path| path.display().to_string());
        let read: Vec<(String, Data)> = sources.zip(read).collect();
        for (source, data) in &read {
            self.take(source, data)?;
        }
        let absent: Vec<&Name> =
            open.into_iter().filter(|name| self.data.get(&name.name).is_none()).collect();
        for (source, data) in &read {
            self.note_unused(file, source, data, &absent);
        }
        for Mapping { name, columns, .. } in mappings {
            let (columns, unused) = (list(columns), list(&self.unused));
            ensure!(
                self.data.get(name).is_some(),
                "--column {name}: no file has {columns}; the data hold {unused}"
            );
        }
        let dimensions = &self.indexing.layout.dimensions;
        let is_met = |it: &Dimension| {
            let name = unread::letters(&it.columns.concat());
            let found = |(_, data): &(_, Data)| {
                (0..dimensions.len())
                    .filter_map(|at| data.dimension(at))
                    .any(|it| unread::letters(it.name()) == name)
            };
            it.columns.is_empty() || it.columns == ["rows"] || read.iter().any(found)
        };
        if let Some(it) = dimensions.iter().find(|it| !is_met(it)) {
            let (index, columns, unused) = (&it.index, list(&it.columns), list(&self.unused));
            bail!(
                "--index {index}: no table has {columns} beside a variable with that index; the data also hold {unused}"
            );
        }
        Ok(())
    }

    fn take(&mut self, source: &str, data: &Data) -> Result<()> {
        self.warnings.extend_from_slice(data.warnings());
        self.notes.extend_from_slice(data.notes());
        data.notes().iter().for_each(|note| console::note(note));
        for (name, array) in data.values().iter() {
            if let Some(other) = self.sources.insert(name.to_owned(), source.to_owned()) {
                let is_same = self.data.get(name).is_some_and(|first| grid::same(first, array));
                ensure!(is_same, "{other} and {source} give different values for `{name}`");
            }
            self.data.insert(name, array.clone());
            if data.is_table() {
                self.tabled.insert(name.to_owned(), data.labels().cloned());
            }
        }
        for at in 0..self.indexing.layout.dimensions.len() {
            if let Some(labels) = data.dimension(at) {
                self.indexing.labels.entry(at).or_insert_with(|| labels.clone());
            }
        }
        Ok(())
    }

    fn note_unused(&mut self, file: &ModelFile, source: &str, data: &Data, absent: &[&Name]) {
        let is_label = |name: &&String| data.labels().is_some_and(|labels| labels.name() == *name);
        let warned = self.warnings.len() + self.near_misses.len();
        for name in data.unused().iter().filter(|name| !is_label(name)) {
            match file.find(name) {
                Some(known) if !can_be_data(known) => self
                    .warnings
                    .push(format!("{source}: ignored `{name}`, because {} computes it", file.name)),
                Some(_) => {}
                None => {
                    self.near_misses.extend(unread::near_miss(source, name, absent));
                    self.unused.push(name.clone());
                }
            }
        }
        let is_foreign = data.unused().iter().all(|name| file.find(name).is_none());
        let is_unread = data.values().iter().next().is_none() && is_foreign;
        if is_unread && warned == self.warnings.len() + self.near_misses.len() {
            let names = list(data.unused());
            self.warnings.push(format!("{source}: nothing in it is read; it holds {names}"));
        }
    }
}
