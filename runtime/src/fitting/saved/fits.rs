//! The layout of a checkpoint of `Fit`.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use super::Identity;
use crate::values::count;

#[derive(Serialize, Deserialize)]
pub(crate) struct Checkpoint<'a> {
    pub identity: Identity,
    /// For each chain, at the next check.
    #[serde(deserialize_with = "count")]
    pub draws: usize,
    pub chains: Vec<Chain<'a>>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Chain<'a> {
    pub number: usize,
    pub widenings: usize,
    pub is_stiffened: bool,
    #[serde(deserialize_with = "count")]
    pub iteration: u64,
    pub position: Vec<f64>,
    pub slow: Vec<f64>,
    /// The dense part and the diagonal one.
    pub metric: [Vec<f64>; 2],
    pub step_size: f64,
    pub warmup: Option<Warmup<'a>>,
    pub memories: Vec<Vec<f64>>,
    #[serde(deserialize_with = "count")]
    pub work: u64,
    /// Since the warm-up.
    #[serde(deserialize_with = "count")]
    pub iterations: usize,
    pub totals: [f64; 4],
    pub columns: Cow<'a, [Vec<f64>]>,
    /// The log-likelihood, the log posterior, the energy, the divergences and the counts at their bound.
    pub traces: [Cow<'a, [f64]>; 5],
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Warmup<'a> {
    pub done: usize,
    pub window: [usize; 2],
    pub is_last: bool,
    pub positions: Cow<'a, [Vec<f64>]>,
    pub gradients: Cow<'a, [Vec<f64>]>,
    #[serde(deserialize_with = "count")]
    pub cost: u64,
    pub averaging: [f64; 3],
}
