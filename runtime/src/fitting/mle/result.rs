//! What a search for the maximum likelihood finds.

use serde::{Deserialize, Serialize};

use crate::values::{Element, Values};
use crate::warning::Warning;

/// The result of [`Mle`](crate::Mle).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct MleFit {
    pub(super) estimate: Values,
    pub(super) rows: Vec<MleRow>,
    pub(super) log_likelihood: f64,
    pub(super) parameters: usize,
    pub(super) method: MleMethod,
    pub(super) description: String,
    pub(super) searches: Vec<f64>,
    pub(super) profiles: Vec<MleProfile>,
    pub(super) warnings: Vec<Warning>,
}

/// How the likelihood was computed.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum MleMethod {
    /// With no approximation.
    Exact,
    /// By Laplace's approximation, with the exact Hessian at the mode.
    #[non_exhaustive]
    Laplace {
        /// What importance sampling would add to the log-likelihood at the estimate.
        correction: f64,
        /// The Monte Carlo standard error of that.
        standard_error: f64,
    },
    /// By particle filters, at the estimate that IF2 found.
    #[non_exhaustive]
    If2 {
        /// The Monte Carlo standard error of the log-likelihood.
        standard_error: f64,
    },
    /// By filters or importance sampling, at the estimate that Monte Carlo EM found.
    #[non_exhaustive]
    Mcem {
        /// The Monte Carlo standard error of the log-likelihood; 0 if that is exact.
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
    pub estimate: f64,
    /// By the delta method, from the observed information. It is missing for what is fixed, on a boundary or not
    /// identified.
    pub standard_error: f64,
}

/// The largest log-likelihood at each of several values of one number, with a 95% confidence interval.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct MleProfile {
    /// The number.
    pub element: Element,
    /// Each value, in increasing order, with its log-likelihood.
    pub points: Vec<(f64, f64)>,
    /// Where the profile has fallen by 1.92; `None` if it stays above that as far down as the values can go.
    pub lower: Option<f64>,
    /// The same, above the estimate.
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
    pub fn method(&self) -> MleMethod {
        self.method
    }

    /// What was done with each variable, in words.
    pub fn description(&self) -> &str {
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
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }
}
