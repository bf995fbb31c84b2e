//! The layout of the runs of SMC² and of their result.

use serde::{Deserialize, Serialize};

use super::chains::Posterior;
use crate::error::Site;
use crate::random::Stream;
use crate::values::{Version, count, numbers};

/// The result for serde. A file has the version in its header.
#[derive(Serialize, Deserialize)]
pub(crate) struct Versioned<'a> {
    pub version: Version<1>,
    pub fit: Smc2Fit<'a>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Smc2Fit<'a> {
    pub layout: Posterior<'a>,
    pub runs: Vec<Run>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Run {
    pub number: usize,
    #[serde(deserialize_with = "count")]
    pub particles: usize,
    #[serde(with = "numbers")]
    pub log_evidence: Option<f64>,
    #[serde(with = "numbers")]
    pub columns: Vec<Vec<f64>>,
    pub tally: Tally,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Tally {
    #[serde(deserialize_with = "count")]
    pub resamplings: usize,
    #[serde(deserialize_with = "count")]
    pub sweeps: usize,
    #[serde(deserialize_with = "count")]
    pub proposed: u64,
    #[serde(deserialize_with = "count")]
    pub accepted: u64,
    #[serde(with = "numbers")]
    pub least_ess: f64,
    #[serde(with = "numbers")]
    pub correlation: f64,
    #[serde(with = "numbers")]
    pub noise: f64,
    pub invalid: Option<Site>,
}

/// A task of a checkpoint.
#[derive(Serialize, Deserialize)]
pub(crate) struct Population {
    pub number: usize,
    #[serde(deserialize_with = "count")]
    pub particles: usize,
    pub stage: Stage,
    pub members: Vec<Member>,
    pub log_weights: Vec<f64>,
    pub log_evidence: f64,
    pub steps: usize,
    pub power: f64,
    pub progress: usize,
    pub tally: Tally,
}

#[derive(Serialize, Deserialize)]
pub(crate) enum Stage {
    Begin,
    Reweight,
    Move {
        #[serde(deserialize_with = "count")]
        done: usize,
        origins: Vec<Vec<f64>>,
        share: f64,
    },
    Keep,
    Done(Vec<Vec<f64>>),
}

/// Its filter's particles are not saved, but made again from the streams.
#[derive(Serialize, Deserialize)]
pub(crate) struct Member {
    pub theta: Vec<f64>,
    pub streams: Vec<(usize, Stream)>,
    pub steps: usize,
    pub log_likelihood: f64,
    pub settled: f64,
    pub latest: f64,
}
