//! The record of a run: all that is needed to repeat it, or to report on it again.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use ssmc::Values;
use ssmc_data::Reader;

use super::indices::Indices;
use super::{Folder, folder, json};
use crate::console::list;
use crate::inputs::{Role, Setup};
use crate::task::Task;

/// The version of a folder's layout and of `run.json`.
const FORMAT: u64 = 1;
/// More than a model may give a variable.
const MAX_RANK: usize = 32;
/// A merge lists those that it lacks. No scheduler has arrays so long.
const MAX_TASKS: usize = 10_000_000;

#[derive(Clone, Serialize, Deserialize)]
pub struct Record {
    format: u64,
    pub version: String,
    pub command: String,
    pub arguments: Vec<String>,
    pub model: String,
    pub data: Vec<String>,
    pub header: String,
    pub seed: u64,
    pub settings: Value,
    /// The number of chains or searches in the whole fit.
    pub tasks: Option<usize>,
    /// The iterations that each chain discards.
    pub warmup: Option<usize>,
    /// The folders that `summary` made this one from.
    pub merged: Vec<String>,
    /// The sizes that were taken from the data.
    pub sizes: BTreeMap<String, f64>,
    pub variables: Vec<Variable>,
    pub labels: Option<Labels>,
    #[serde(default, skip_serializing_if = "Indices::is_empty")]
    pub indices: Indices,
    /// About the inputs.
    pub warnings: Vec<String>,
    /// What a merge lacks. It is not saved, since a later merge may lack less.
    #[serde(skip)]
    pub gaps: Vec<String>,
    /// What the run chose, and why.
    pub notes: Vec<String>,
    /// Of computation, summed over resumptions and tasks.
    pub seconds: f64,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Variable {
    pub name: String,
    pub role: Role,
    pub rank: usize,
    pub time_axis: Option<usize>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Labels {
    pub name: String,
    pub text: Vec<String>,
}

/// A record with the inputs that it speaks of.
pub struct Run {
    pub record: Record,
    pub model: String,
    pub data: Values,
    /// One set of values, or one for each chain.
    pub params: Vec<Values>,
}

impl Record {
    pub fn read(folder: &Path) -> Result<Self> {
        let path = folder.join(folder::RECORD);
        let read = || {
            let record: Value = serde_json::from_slice(&fs::read(&path)?)?;
            let format = &record["format"];
            ensure!(
                *format == FORMAT,
                "it has format {format}, and this release reads format {FORMAT}"
            );
            let record: Self = serde_json::from_value(record)?;
            record.check().map(|()| record)
        };
        read().with_context(|| format!("{}: cannot read the record of a run", path.display()))
    }

    /// Refuses sizes that no run has, since the file may have been edited.
    fn check(&self) -> Result<()> {
        for Variable { name, rank, time_axis, .. } in &self.variables {
            let fits = *rank <= MAX_RANK && time_axis.is_none_or(|axis| axis < *rank);
            ensure!(fits, "it is damaged: {} cannot have those indices", list([name]));
        }
        ensure!(self.tasks <= Some(MAX_TASKS), "it is damaged: it counts too many tasks");
        Ok(())
    }

    pub fn variable(&self, name: &str) -> Option<&Variable> {
        self.variables.iter().find(|variable| variable.name == name)
    }

    pub fn time_axis(&self, name: &str) -> Option<usize> {
        self.variable(name)?.time_axis
    }

    /// The year or date of a time. Evenly spaced years go on past the data.
    pub fn label(&self, time: i64) -> Option<String> {
        let text = &self.labels.as_ref()?.text;
        if let Some(label) = usize::try_from(time - 1).ok().and_then(|row| text.get(row)) {
            return Some(label.clone());
        }
        let year = |row: usize| text.get(row)?.parse::<i32>().ok().map(i64::from);
        let (first, step) = (year(0)?, year(1)? - year(0)?);
        let is_even = year(text.len() - 1)? == first + step * (text.len() as i64 - 1);
        is_even.then(|| (first + step * (time - 1)).to_string())
    }

    /// A time as a person reads it: past the last date, by how many steps.
    pub fn time_text(&self, time: i64) -> String {
        self.label(time).unwrap_or_else(|| match &self.labels {
            Some(labels) if time > 0 => format!("+{}", time - labels.text.len() as i64),
            Some(_) => String::new(),
            None => time.to_string(),
        })
    }
}

impl Run {
    pub fn new(
        command: &str,
        setup: &Setup,
        files: &[std::path::PathBuf],
        task: &Task,
        seed: u64,
    ) -> Result<Self> {
        let given = &setup.given;
        let size = |name: &String| Some((name.clone(), given.data.get(name)?.values()[0]));
        let variables = setup.entries().map(|(role, entry)| Variable {
            name: entry.name.clone(),
            role,
            rank: entry.rank,
            time_axis: entry.time_axis,
        });
        let labels = setup.labels();
        let (tasks, warmup) = match task {
            Task::Sample(sampling) => (Some(sampling.fitting.count), Some(sampling.warmup)),
            Task::Smc2(populations) => (Some(populations.fitting.count), None),
            Task::Fit(fit) => (Some(fit.fitting.count), fit.warmup),
            Task::Approximate(settings) => (Some(settings.fitting.count), settings.warmup),
            Task::Search(searching) => (Some(searching.fitting.count), None),
            Task::Simulate { .. } | Task::Filter(_) | Task::Maximise(_) | Task::Predict(_) => {
                (None, None)
            }
        };
        let record = Record {
            format: FORMAT,
            version: env!("CARGO_PKG_VERSION").to_owned(),
            command: command.to_owned(),
            arguments: crate::host::arguments(),
            model: setup.file.name.clone(),
            data: files.iter().map(|path| path.display().to_string()).collect(),
            header: setup.header.lines().map(str::trim).collect::<Vec<_>>().join(" "),
            seed,
            settings: serde_json::to_value(task)?,
            tasks,
            warmup,
            merged: Vec::new(),
            sizes: given.sizes.keys().filter_map(size).collect(),
            variables: variables.collect(),
            labels: labels.map(|l| Labels { name: l.name().to_owned(), text: l.text().to_vec() }),
            indices: Indices::new(setup),
            warnings: given.warnings.clone(),
            gaps: Vec::new(),
            notes: given.notes.clone(),
            seconds: 0.0,
        };
        Ok(Self {
            record,
            model: setup.file.own_text().to_owned(),
            data: given.data.clone(),
            params: given.params.clone(),
        })
    }

    pub fn read(folder: &Path) -> Result<Self> {
        let record = Record::read(folder)?;
        let reader = record.variables.iter().fold(Reader::new(), |r, v| r.exact(&v.name, v.rank));
        let with_seed = reader.clone().exact(ssmc_compiler::SEED, 0);
        let data = with_seed.read(folder.join(folder::DATA))?.values().clone();
        let sets = reader.read_sets(folder.join(folder::PARAMS))?;
        let params = sets.iter().map(|set| set.values().clone()).collect();
        let path = folder.join(folder::MODEL);
        let model =
            fs::read_to_string(&path).with_context(|| format!("cannot read {}", path.display()))?;
        Ok(Self { model, data, params, record })
    }

    pub fn write(&self, folder: &Folder) -> Result<()> {
        folder.write(folder::MODEL, &self.model)?;
        folder.write(folder::DATA, json::lines(&json::values(&self.data)))?;
        let params = match &self.params[..] {
            [only] => json::lines(&json::values(only)),
            each => {
                let lines: Vec<_> =
                    each.iter().map(|set| format!("\n  {}", json::values(set))).collect();
                format!("[{}\n]\n", lines.join(","))
            }
        };
        folder.write(folder::PARAMS, params)?;
        folder.write(folder::RECORD, json::lines(&serde_json::to_value(&self.record)?))
    }
}
