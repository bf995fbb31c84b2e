//! What a cross-validation finds.

use serde::{Deserialize, Serialize};

use super::{Fold, LeaveOut};
use crate::diagnostics::{Score, Waic};
use crate::fitting::saved::{serde_as, validations as saved};
use crate::values::Version;
use crate::warning::Warning;

/// The result of a [`CrossValidation`](super::CrossValidation).
#[derive(Clone, Debug, PartialEq)]
pub struct Validated {
    pub(super) left_out: LeaveOut,
    pub(super) score: Score,
    pub(super) monte_carlo_error: f64,
    pub(super) predictions: Vec<FoldPrediction>,
    pub(super) waic: Waic,
    pub(super) method: String,
    pub(super) warnings: Vec<Warning>,
}

/// One term of a cross-validation score.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FoldPrediction {
    /// What was predicted.
    pub fold: Fold,
    /// The shape of the tail of the importance ratios, before any refit.
    #[serde(with = "crate::values::numbers")]
    pub pareto_k: f64,
    /// Whether the model was fitted again for this term.
    pub refitted: bool,
    /// The standard error of the term between seeds.
    #[serde(with = "crate::values::numbers")]
    pub monte_carlo_error: f64,
}

impl Validated {
    /// What was left out.
    pub fn left_out(&self) -> LeaveOut {
        self.left_out
    }

    /// The sum of the log predictive densities, with a term for each prediction. Higher is better. Its
    /// standard error is that of the data's sampling; compare two models by [`Score::minus`].
    pub fn score(&self) -> &Score {
        &self.score
    }

    /// The standard error of the score between seeds.
    pub fn monte_carlo_error(&self) -> f64 {
        self.monte_carlo_error
    }

    /// How each term was found.
    pub fn predictions(&self) -> &[FoldPrediction] {
        &self.predictions
    }

    /// WAIC from the same densities, under the posterior given all the data. It has a term for every fold,
    /// including the first times, which the score has not.
    pub fn waic(&self) -> &Waic {
        &self.waic
    }

    /// How the states and each unit's own parameters were integrated out, in words.
    pub fn method(&self) -> &str {
        &self.method
    }

    /// The reasons to doubt the score, apart from those of the posterior that it was given.
    pub fn warnings(&self) -> Vec<Warning> {
        self.warnings.clone()
    }
}

serde_as!(Validated, saved::Validated);

impl From<&Validated> for saved::Validated {
    #[inline]
    fn from(it: &Validated) -> Self {
        let Validated { left_out, score, monte_carlo_error, predictions, waic, method, warnings } =
            it.clone();
        Self {
            version: Version,
            left_out,
            score,
            monte_carlo_error,
            predictions,
            waic,
            method,
            warnings,
        }
    }
}

impl From<saved::Validated> for Validated {
    #[inline]
    fn from(it: saved::Validated) -> Self {
        let saved::Validated {
            left_out,
            score,
            monte_carlo_error,
            predictions,
            waic,
            method,
            warnings,
            ..
        } = it;
        Self { left_out, score, monte_carlo_error, predictions, waic, method, warnings }
    }
}
