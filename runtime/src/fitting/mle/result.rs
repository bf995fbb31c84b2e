//! What a search for the maximum likelihood finds.

use serde::{Deserialize, Serialize};

use crate::diagnostics::{Moments, pick};
use crate::error::{Error, Result};
use crate::fitting::saved::{maxima as saved, serde_as};
use crate::values::{Element, Values, Version};
use crate::warning::Warning;

/// The result of [`Mle`](crate::Mle).
#[derive(Clone, Debug, PartialEq)]
pub struct MleFit {
    pub(super) estimate: Values,
    pub(super) rows: Vec<MleRow>,
    /// For each row that has covariances, its slope along each independent error of the parameters.
    pub(super) slopes: Vec<Option<Vec<f64>>>,
    pub(super) log_likelihood: f64,
    pub(super) parameters: usize,
    pub(super) method: MleLikelihood,
    pub(super) description: String,
    pub(super) searches: Vec<f64>,
    pub(super) profiles: Vec<MleProfile>,
    pub(super) warnings: Vec<Warning>,
}

/// How the likelihood was computed.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum MleLikelihood {
    /// With no approximation.
    Exact,
    /// By Laplace's approximation, with the exact Hessian at the mode.
    #[non_exhaustive]
    Laplace {
        /// What importance sampling would add to the log-likelihood at the estimate.
        #[serde(with = "crate::values::numbers")]
        correction: f64,
        /// The Monte Carlo standard error of that.
        #[serde(with = "crate::values::numbers")]
        standard_error: f64,
    },
    /// By particle filters, at the estimate that IF2 found.
    #[non_exhaustive]
    If2 {
        /// The Monte Carlo standard error of the log-likelihood.
        #[serde(with = "crate::values::numbers")]
        standard_error: f64,
    },
    /// By filters or importance sampling, at the estimate that Monte Carlo EM found.
    #[non_exhaustive]
    Mcem {
        /// The Monte Carlo standard error of the log-likelihood; 0 if that is exact.
        #[serde(with = "crate::values::numbers")]
        standard_error: f64,
        /// How many iterations it took.
        iterations: usize,
        /// The draws of the latent nodes in the last one.
        draws: usize,
    },
}

/// The estimate of one number.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct MleRow {
    /// A parameter, a derived scalar or a monitored node.
    pub element: Element,
    /// For a state or a random effect, its value at the mode of them all, given the estimated parameters.
    #[serde(with = "crate::values::numbers")]
    pub estimate: f64,
    /// By the delta method, from the observed information. It is missing for what is fixed, on a boundary or not
    /// identified.
    #[serde(with = "crate::values::numbers")]
    pub standard_error: f64,
}

/// The largest log-likelihood at each of several values of one number, with a 95% confidence interval.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct MleProfile {
    /// The number.
    pub element: Element,
    /// Each value, in increasing order, with its log-likelihood.
    #[serde(with = "crate::values::numbers")]
    pub points: Vec<(f64, f64)>,
    /// Where the profile has fallen by 1.92; `None` if it stays above that as far down as the values can go.
    #[serde(with = "crate::values::numbers")]
    pub lower: Option<f64>,
    /// The same, above the estimate.
    #[serde(with = "crate::values::numbers")]
    pub upper: Option<f64>,
}

impl MleFit {
    /// The parameters, with each random effect at its mode, or after Monte Carlo EM its mean. One that was summed out, or on which no observation
    /// depends, is missing.
    pub fn estimate(&self) -> &Values {
        &self.estimate
    }

    /// The parameters that were not integrated out, the scalars derived from them, and the monitored nodes.
    pub fn rows(&self) -> &[MleRow] {
        &self.rows
    }

    /// The row of one number, such as `"sigma"` or `"b[2]"`.
    pub fn row(&self, name: &str) -> Option<&MleRow> {
        let mut rows = self.rows.iter().filter(|row| row.element.matches(name));
        rows.next().filter(|_| rows.next().is_none())
    }

    /// The estimates of these variables or elements, and their covariances by the delta method. It is an error if
    /// one has no standard error, or is or reads a state or a random effect.
    pub fn moments(&self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Moments> {
        let rows = pick(&Vec::from_iter(self.rows.iter().map(|row| &row.element)), names)?;
        let slopes = |&at: &usize| {
            let problem = "has no covariances; only the parameters that have a standard error do, and what \
                           is computed from them alone";
            let found = self.slopes.get(at).and_then(Option::as_ref);
            found.ok_or_else(|| Error::value(&self.rows[at].element, problem))
        };
        let slopes = rows.iter().map(slopes).collect::<Result<Vec<_>>>()?;
        let rows = rows.iter().map(|&at| (self.rows[at].element.clone(), self.rows[at].estimate));
        let (elements, estimates) = rows.unzip();
        Moments::new(elements, estimates, &|i, j| {
            slopes[i].iter().zip(slopes[j]).map(|(a, b)| a * b).sum()
        })
    }

    /// The log-likelihood at the estimate, with every constant.
    pub fn log_likelihood(&self) -> f64 {
        self.log_likelihood
    }

    /// How many free numbers were estimated. A simplex of three counts as two.
    pub fn parameters(&self) -> usize {
        self.parameters
    }

    /// Akaike's information criterion: twice the parameters, less twice the log-likelihood.
    pub fn aic(&self) -> f64 {
        2.0 * (self.parameters as f64 - self.log_likelihood)
    }

    /// How the likelihood was computed, and its error.
    pub fn likelihood(&self) -> MleLikelihood {
        self.method
    }

    /// What was done with each variable, in words.
    pub fn method(&self) -> &str {
        &self.description
    }

    /// The log-likelihood at which each search ended; minus infinity for one that failed.
    pub fn searches(&self) -> &[f64] {
        &self.searches
    }

    /// One for each element that was to be profiled.
    pub fn profiles(&self) -> &[MleProfile] {
        &self.profiles
    }

    /// Reasons to doubt the result.
    pub fn warnings(&self) -> Vec<Warning> {
        self.warnings.clone()
    }
}

serde_as!(MleFit, saved::MleFit);

impl From<&MleFit> for saved::MleFit {
    #[inline]
    fn from(it: &MleFit) -> Self {
        let it = it.clone();
        Self {
            version: Version,
            estimate: it.estimate,
            rows: it.rows,
            slopes: it.slopes,
            log_likelihood: it.log_likelihood,
            parameters: it.parameters,
            method: it.method,
            description: it.description,
            searches: it.searches,
            profiles: it.profiles,
            warnings: it.warnings,
        }
    }
}

impl From<saved::MleFit> for MleFit {
    #[inline]
    fn from(it: saved::MleFit) -> Self {
        Self {
            estimate: it.estimate,
            rows: it.rows,
            slopes: it.slopes,
            log_likelihood: it.log_likelihood,
            parameters: it.parameters,
            method: it.method,
            description: it.description,
            searches: it.searches,
            profiles: it.profiles,
            warnings: it.warnings,
        }
    }
}
