//! Version 1 of the serde shape of the filters' results.
//!
//! These structs do no work. Their fields keep their names and their order, so that the results are free to change.

mod convert;

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use crate::model::{Column, Columns, Faults, Step};
use crate::particles::Path;
use crate::values::{Array, Element, Values, Version, numbers};
use crate::warning::Warning;

#[derive(Serialize, Deserialize)]
pub(crate) struct Filtered<'a> {
    pub version: Version<1>,
    pub method: String,
    #[serde(with = "numbers")]
    pub log_likelihood: f64,
    pub faults: Faults,
    pub finished: bool,
    pub warnings: Vec<Warning>,
    pub units: Vec<Trace<'a>>,
    pub history: Marginals<'a>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Trace<'a> {
    pub times: Cow<'a, [i64]>,
    #[serde(with = "numbers")]
    pub increments: Cow<'a, [f64]>,
    #[serde(with = "numbers")]
    pub ess: Cow<'a, [f64]>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Marginals<'a> {
    pub kept: History,
    pub snapshots: Cow<'a, [super::Snapshot]>,
    pub quantiles: Vec<f64>,
    /// The mean, the variance and then those quantiles.
    #[serde(with = "numbers")]
    pub summaries: Cow<'a, [(Element, Vec<f64>)]>,
    pub given: Cow<'a, Values>,
}

#[derive(Serialize, Deserialize)]
pub(crate) enum History {
    Off,
    Last,
    Summaries,
    All,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Snapshot<'a> {
    pub version: Version<1>,
    pub step: Step,
    pub time: i64,
    pub columns: Cow<'a, [Column]>,
    /// The name of each of the model's states, held here or not.
    pub states: Vec<String>,
    pub distribution: Distribution<'a>,
}

#[derive(Serialize, Deserialize)]
pub(crate) enum Distribution<'a> {
    Weighted {
        particles: Cow<'a, Columns>,
        #[serde(with = "numbers")]
        weights: Cow<'a, [f64]>,
    },
    Gaussian {
        #[serde(with = "numbers")]
        mean: Cow<'a, [f64]>,
        /// Vectors as long as the mean, whose outer products sum to the covariance.
        #[serde(with = "numbers")]
        loadings: Cow<'a, [f64]>,
    },
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Smoothed<'a> {
    pub version: Version<1>,
    pub filtered: Cow<'a, super::Filtered>,
    pub paths: Cow<'a, [Vec<Path>]>,
    pub draws: usize,
    pub variables: Vec<Variable<'a>>,
    pub exact: Marginals<'a>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Variable<'a> {
    pub name: String,
    pub given: Cow<'a, Array>,
    /// The flat positions that have draws, in increasing order.
    pub kept: Cow<'a, [usize]>,
    /// Their values, draw after draw; only the first if all are the same.
    #[serde(with = "numbers")]
    pub values: Cow<'a, [f64]>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Replicated {
    pub version: Version<1>,
    #[serde(with = "numbers")]
    pub log_likelihood: f64,
    #[serde(with = "numbers")]
    pub variance: f64,
    #[serde(with = "numbers")]
    pub log_likelihoods: Vec<f64>,
    pub faults: Faults,
    pub warnings: Vec<Warning>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Learned<'a> {
    pub version: Version<1>,
    #[serde(with = "numbers")]
    pub log_likelihood: f64,
    pub faults: Faults,
    pub finished: bool,
    pub warnings: Vec<Warning>,
    pub trace: Trace<'a>,
    pub posterior: Cow<'a, super::Snapshot>,
    pub history: Marginals<'a>,
}
