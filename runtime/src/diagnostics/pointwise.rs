//! Pointwise log-likelihoods, and the scores by which models are compared.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::moments::{log_mean_exp, variance};
use crate::error::{Error, Result};

/// A sum over the points of the data, with the standard error that their spread implies.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Score {
    /// The sum.
    #[serde(with = "crate::values::numbers")]
    pub total: f64,
    /// Its standard error.
    #[serde(with = "crate::values::numbers")]
    pub standard_error: f64,
    /// Each point's share. Two models are compared by the differences of these.
    #[serde(with = "crate::values::numbers")]
    pub terms: Vec<f64>,
}

impl Score {
    pub(crate) fn new(terms: Vec<f64>) -> Self {
        let standard_error = (terms.len() as f64 * variance(&terms)).sqrt();
        Self { total: terms.iter().sum(), standard_error, terms }
    }

    /// This score less another, point by point. Two models find the same points hard, so its standard error
    /// is usually far below theirs. The points must be the same, in the same order.
    pub fn minus(&self, other: &Self) -> Result<Self> {
        let (own, others) = (self.terms.len(), other.terms.len());
        if own != others {
            let problem = format!("has {others} points, not {own}, so the scores cannot be paired");
            return Err(Error::value("other", problem));
        }
        Ok(Self::new(self.terms.iter().zip(&other.terms).map(|(a, b)| a - b).collect()))
    }
}

/// The widely applicable information criterion.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Waic {
    /// The criterion on the scale of the deviance, where lower is better.
    pub waic: Score,
    /// The effective number of parameters.
    #[serde(with = "crate::values::numbers")]
    pub effective_parameters: f64,
    /// How many points have a log-likelihood whose posterior variance exceeds 0.4. The criterion is
    /// unreliable unless this is zero.
    pub unreliable: usize,
}

impl Waic {
    /// From each point's log mean likelihood, and the variance of its log-likelihood.
    pub(crate) fn new(fits: &[f64], penalties: &[f64]) -> Self {
        let terms = fits.iter().zip(penalties).map(|(fit, penalty)| 2.0 * (penalty - fit));
        Self {
            waic: Score::new(terms.collect()),
            effective_parameters: penalties.iter().sum(),
            unreliable: penalties.iter().filter(|p| p.is_nan() || **p > 0.4).count(),
        }
    }
}

/// The log-likelihood of each point of the data under each of a set of posterior draws.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Pointwise<Point> {
    points: Vec<Point>,
    #[serde(with = "crate::values::numbers")]
    values: Vec<Vec<f64>>,
}

impl<Point> Pointwise<Point> {
    pub(crate) fn new(points: Vec<Point>, values: Vec<Vec<f64>>) -> Self {
        Self { points, values }
    }

    /// What each point is.
    pub fn points(&self) -> &[Point] {
        &self.points
    }

    /// For each point, its log-likelihood under each draw.
    pub fn log_likelihoods(&self) -> &[Vec<f64>] {
        &self.values
    }

    /// The sum of the logs of the points' posterior mean likelihoods. Higher is better.
    pub fn predictive_score(&self) -> Score {
        Score::new(self.values.iter().map(|logs| log_mean_exp(logs)).collect())
    }

    /// The predictive score, penalised by the posterior variance of each log-likelihood.
    pub fn waic(&self) -> Waic {
        let penalties: Vec<_> = self.values.iter().map(|logs| variance(logs)).collect();
        Waic::new(&self.predictive_score().terms, &penalties)
    }
}

impl fmt::Display for Score {
    #[inline]
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:.2} (standard error {:.2})", self.total, self.standard_error)
    }
}

impl fmt::Display for Waic {
    #[inline]
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "WAIC {}, with {:.1} effective parameters",
            self.waic, self.effective_parameters
        )?;
        match self.unreliable {
            0 => Ok(()),
            count => write!(f, "\nwarning: it is unreliable at {count} of the points"),
        }
    }
}
