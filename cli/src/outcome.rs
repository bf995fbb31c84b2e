//! What a run computes.

use ssmc::algorithm::Faults;
use ssmc::{
    AbcFit, Array, Element, If2Fit, MleFit, Posterior, ReplicatedData, Residuals, Values, Warning,
};

/// The probabilities of [`Marginal::quantiles`].
pub const QUANTILES: [f64; 3] = [0.025, 0.5, 0.975];
/// How many parameters get a picture, and so need their prior.
pub const PICTURED: usize = 30;

/// The places of the elements that get a picture: the single numbers, and then the others.
pub fn pictured(elements: &[Element]) -> Vec<usize> {
    let mut places = Vec::from_iter(0..elements.len());
    places.sort_by_key(|&at| !elements[at].index.is_empty());
    places.truncate(PICTURED);
    places
}

pub enum Outcome {
    /// Every node of each replicate.
    Simulated(Vec<Values>),
    States(States),
    /// With the prior, as a posterior has it.
    Evidence {
        fit: ssmc::Smc2Fit,
        prior: Values,
    },
    /// With evenly spaced quantiles of the prior, by the name of each element.
    Posterior {
        posterior: Posterior,
        prior: Values,
        checked: Box<Checked>,
    },
    /// The same, from simulations alone.
    Approximate {
        posterior: Posterior,
        prior: Values,
        approximation: Box<Approximation>,
    },
    Estimate(If2Fit),
    Maximum(MleFit),
}

/// The predictive checks of a fit.
#[derive(Default)]
pub struct Checked {
    pub replicated: Option<ReplicatedData>,
    pub residuals: Option<Residuals>,
    /// Why one could not be made.
    pub notes: Vec<String>,
    /// Whether they were asked for. If not, they are what the fit could afford, and only the report shows them.
    pub is_full: bool,
}

#[derive(Default)]
pub struct States {
    pub method: String,
    pub log_likelihood: f64,
    pub replicates: Option<Replicates>,
    pub faults: Faults,
    pub warnings: Vec<Warning>,
    pub units: Vec<Unit>,
    pub marginals: Vec<Marginal>,
    /// Whether those before a forecast are given only the observations so far.
    pub past_is_filtered: bool,
}

pub struct Replicates {
    pub log_likelihoods: Vec<f64>,
    pub standard_error: f64,
    pub sd: f64,
}

pub struct Unit {
    pub times: Vec<i64>,
    pub increments: Vec<f64>,
    /// Empty for an exact method.
    pub ess: Vec<f64>,
}

#[derive(Clone)]
pub struct Marginal {
    pub name: String,
    pub mean: Array,
    pub sd: Array,
    /// At [`QUANTILES`], or none.
    pub quantiles: Vec<Array>,
}

#[derive(Default)]
pub struct Approximation {
    /// Each node that was made for a `--summary`, with its formula.
    pub formulas: Vec<(String, String)>,
    pub warnings: Vec<Warning>,
    /// `None` for the synthetic likelihood.
    pub fit: Option<Box<AbcFit>>,
}
