//! The layout of Markov chains and of their draws. The draws are borrowed, since they can fill the memory.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use super::Identity;
use crate::error::Site;
use crate::model::Faults;
use crate::particles::Path;
use crate::values::{Element, count};

#[derive(Serialize, Deserialize)]
pub(crate) struct Posterior<'a> {
    pub identity: Identity,
    pub method: String,
    pub elements: Vec<Element>,
    pub points: Vec<Element>,
    pub fixed: Vec<bool>,
    pub scalars: usize,
    pub seed: u64,
    pub chains: Vec<ChainDraws<'a>>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct ChainDraws<'a> {
    pub number: usize,
    pub finished: bool,
    #[serde(with = "crate::values::numbers")]
    pub columns: Cow<'a, [Vec<f64>]>,
    #[serde(with = "crate::values::numbers")]
    pub log_likelihood: Cow<'a, [f64]>,
    #[serde(with = "crate::values::numbers")]
    pub log_posterior: Cow<'a, [f64]>,
    #[serde(with = "crate::values::numbers")]
    pub acceptance: Vec<(String, f64)>,
    #[serde(deserialize_with = "count")]
    pub rejections: usize,
    pub effort: Effort,
    #[serde(deserialize_with = "count")]
    pub particle_steps: u64,
    #[serde(with = "crate::values::numbers")]
    pub noise: Option<(f64, usize)>,
    pub invalid: Option<Site>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Effort {
    #[serde(deserialize_with = "count")]
    pub particles: usize,
    #[serde(with = "crate::values::numbers")]
    pub correlation: f64,
}

/// A task of a checkpoint.
#[derive(Serialize, Deserialize)]
pub(crate) struct Chain<'a> {
    pub number: usize,
    #[serde(deserialize_with = "count")]
    pub iteration: usize,
    pub position: Option<Position<'a>>,
    pub passes: Vec<Vec<Sampler>>,
    pub noise: Noise,
    pub invalid: Option<Site>,
    pub columns: Cow<'a, [Vec<f64>]>,
    pub log_likelihood: Cow<'a, [f64]>,
    pub log_posterior: Cow<'a, [f64]>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Position<'a> {
    pub theta: Vec<f64>,
    pub log_prior: f64,
    pub units: Vec<Unit<'a>>,
    pub effort: Effort,
    pub noisy: bool,
    #[serde(deserialize_with = "count")]
    pub particle_steps: u64,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Unit<'a> {
    pub log_likelihood: f64,
    pub faults: Faults,
    pub path: Option<Path>,
    pub normals: Cow<'a, [f64]>,
    pub resampled: Vec<bool>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Sampler {
    pub memory: Vec<f64>,
    #[serde(deserialize_with = "count")]
    pub proposed: u64,
    #[serde(deserialize_with = "count")]
    pub accepted: u64,
    pub adaptation: Adaptation,
    #[serde(deserialize_with = "count")]
    pub stuck: usize,
    pub longest: usize,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Adaptation {
    pub factor: Vec<f64>,
    pub log_size: f64,
    pub independence: Option<StudentT>,
    pub ceiling: Rate,
    pub step_rate: Rate,
    pub independence_rate: Rate,
    #[serde(deserialize_with = "count")]
    pub rejections: usize,
    pub history: Vec<(Vec<f64>, bool)>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct StudentT {
    pub centre: Vec<f64>,
    pub factor: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Rate {
    pub mean: f64,
    #[serde(deserialize_with = "count")]
    pub count: usize,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Noise {
    #[serde(deserialize_with = "count")]
    pub pairs: usize,
    pub successive: Vec<f64>,
    pub independent: Vec<f64>,
}
