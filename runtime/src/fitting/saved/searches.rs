//! The layout of the searches of IF2 and of their result.

use serde::{Deserialize, Serialize};

use super::Identity;
use crate::model::{Columns, Faults};
use crate::values::{Element, Values};

#[derive(Serialize, Deserialize)]
pub(crate) struct If2Fit {
    pub identity: Identity,
    pub elements: Vec<Element>,
    pub estimated: Vec<bool>,
    pub profiled: Option<usize>,
    pub searches: Vec<SearchResult>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct SearchResult {
    pub number: usize,
    pub finished: bool,
    #[serde(with = "crate::values::numbers")]
    pub start: Vec<f64>,
    #[serde(with = "crate::values::numbers")]
    pub trace: Vec<Vec<f64>>,
    #[serde(with = "crate::values::numbers")]
    pub perturbed: Vec<f64>,
    pub estimate: Values,
    #[serde(with = "crate::values::numbers")]
    pub log_likelihood: f64,
    #[serde(with = "crate::values::numbers")]
    pub standard_error: f64,
    pub faults: Faults,
    pub climbing: bool,
    pub fell: bool,
    pub failure: Option<Failure>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Failure {
    pub iteration: usize,
    pub faults: Faults,
}

/// A task of a checkpoint.
#[derive(Serialize, Deserialize)]
pub(crate) struct Search {
    pub number: usize,
    pub swarm: Option<Swarm>,
    pub trace: Vec<(Vec<f64>, f64)>,
    pub failure: Option<Failure>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Swarm {
    pub start: Vec<f64>,
    pub sds: Vec<f64>,
    pub free: Columns,
}
