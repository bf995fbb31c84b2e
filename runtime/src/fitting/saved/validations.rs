//! The layout of the result of a cross-validation.

use serde::{Deserialize, Serialize};

use crate::diagnostics::{Score, Waic};
use crate::fitting::{FoldPrediction, LeaveOut};
use crate::values::{Version, numbers};
use crate::warning::Warning;

#[derive(Serialize, Deserialize)]
pub(crate) struct Validated {
    pub version: Version<1>,
    pub left_out: LeaveOut,
    pub score: Score,
    #[serde(with = "numbers")]
    pub monte_carlo_error: f64,
    pub predictions: Vec<FoldPrediction>,
    pub waic: Waic,
    pub method: String,
    pub warnings: Vec<Warning>,
}
