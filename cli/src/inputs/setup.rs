//! A model, with all that the user gave for it.

use std::collections::BTreeMap;

use ssmc::Values;
use ssmc_compiler::{Entry, Model, Summary};
use ssmc_data::Labels;

use super::indexing::Indexing;
use super::mistakes::Mistakes;
use super::model::ModelFile;

/// What has been read so far.
#[derive(Default)]
pub struct Gathered {
    pub data: Values,
    /// For a forecast, the observations that a `data` block makes of those.
    pub made: Values,
    /// One set of values, or one for each chain.
    pub params: Vec<Values>,
    /// The file or option that gave each of those.
    pub sources: BTreeMap<String, String>,
    /// The sizes that were taken from the data, each with the variable that showed it.
    pub sizes: BTreeMap<String, String>,
    pub warnings: Vec<String>,
    /// How the files were read, where there was a choice.
    pub notes: Vec<String>,
    pub indexing: Indexing,
    /// The final time that the covariates which were added to a fit's data reach.
    pub(super) end: Option<usize>,
    /// For each dimension to which rows were added, how many the fit had.
    pub(super) fitted_rows: BTreeMap<usize, usize>,
    /// Each variable that came from a table, with the labels of that table's rows.
    pub(super) tabled: BTreeMap<String, Option<Labels>>,
    /// The other names in the data files.
    pub(super) unused: Vec<String>,
    /// A warning for each of those that is nearly the name of a variable.
    pub(super) near_misses: Vec<String>,
}

/// A model that compiles, with all that the user gave for it.
pub struct Setup {
    pub file: ModelFile,
    pub header: String,
    pub model: Model,
    pub summary: Summary,
    pub given: Gathered,
    /// What `check` took for data in their absence.
    pub assumed: Vec<String>,
}

/// It is saved in `run.json`.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Role {
    Observed,
    State,
    Parameter,
    Replicate,
    Derived,
    Constant,
}

impl Setup {
    /// Every variable, with the first role that it has.
    pub fn entries(&self) -> impl Iterator<Item = (Role, &Entry)> {
        let Summary { observations, states, parameters, replicates, derived, constants, .. } =
            &self.summary;
        let lists = [
            (Role::Observed, observations),
            (Role::State, states),
            (Role::Parameter, parameters),
            (Role::Replicate, replicates),
            (Role::Derived, derived),
            (Role::Constant, constants),
        ];
        lists.into_iter().flat_map(|(role, list)| list.iter().map(move |entry| (role, entry)))
    }

    pub(super) fn entry(&self, name: &str) -> Option<(Role, &Entry)> {
        self.entries().find(|(_, entry)| entry.name == name)
    }

    /// What keeps every filter from running, although the model is valid.
    pub fn obstacles(&self) -> Option<Mistakes> {
        let found = &self.summary.obstacles;
        (!found.is_empty()).then(|| Mistakes::obstacles(&self.file.sources, found.clone()))
    }
}
