//! What a run is asked to do.
//!
//! A [`Task`] is saved as the `settings` of `run.json`, so these types hold nothing of the library's, and
//! a new name for a field or a variant is a new format.

use clap::ValueEnum;
use serde::Serialize;

/// A setting that is `None` takes the library's default.
#[derive(Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Task {
    Simulate { replicates: usize },
    Filter(Filtering),
    Sample(Sampling),
    Smc2(Populations),
    Search(Searching),
    Fit(Posterior),
    Maximise(Maximising),
    Predict(Predicting),
    Approximate(Approximating),
}

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Method {
    Bootstrap,
    Auxiliary,
    Guided,
    Laplace,
    Marginalised,
    Ekf,
    Ukf,
    Enkf,
    Eakf,
    LiuWest,
    Storvik,
    ParticleLearning,
    Kalman,
    Forward,
    Exact,
    Auto,
}

impl Method {
    /// As `--method` spells them.
    pub const NAMES: [(&str, Self); 16] = [
        ("bootstrap", Self::Bootstrap),
        ("auxiliary", Self::Auxiliary),
        ("guided", Self::Guided),
        ("laplace", Self::Laplace),
        ("marginalised", Self::Marginalised),
        ("ekf", Self::Ekf),
        ("ukf", Self::Ukf),
        ("enkf", Self::Enkf),
        ("eakf", Self::Eakf),
        ("liu-west", Self::LiuWest),
        ("storvik", Self::Storvik),
        ("particle-learning", Self::ParticleLearning),
        ("kalman", Self::Kalman),
        ("forward", Self::Forward),
        ("exact", Self::Exact),
        ("auto", Self::Auto),
    ];
}

#[derive(Clone, Copy, Serialize, ValueEnum)]
pub enum Resampling {
    Systematic,
    Stratified,
    Residual,
    Multinomial,
}

#[derive(Clone, Copy, Serialize)]
pub struct Filter {
    pub method: Method,
    pub particles: usize,
    pub threshold: f64,
    pub resampling: Resampling,
    pub inflation: f64,
}

#[derive(Serialize)]
pub struct Filtering {
    pub filter: Filter,
    pub replicates: Option<usize>,
    pub monitors: Vec<String>,
    pub keep: Keep,
}

/// What to report of the states.
#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Keep {
    Nothing,
    Moments,
    Quantiles,
    /// Without `ancestry`, paths are sampled backwards where the model allows.
    Smoothed {
        paths: usize,
        ancestry: bool,
    },
}

/// What every fit has.
#[derive(Serialize)]
pub struct Fitting {
    /// Of chains or searches.
    pub count: usize,
    pub only: Option<usize>,
    pub fixed: Vec<String>,
    pub disperse: Option<f64>,
}

#[derive(Serialize)]
pub struct Posterior {
    pub fitting: Fitting,
    pub ess: Option<usize>,
    pub warmup: Option<usize>,
    pub draws: Option<usize>,
    pub thin: usize,
    pub monitors: Vec<String>,
}

#[derive(Serialize)]
pub struct Sampling {
    pub sampler: Sampler,
    pub fitting: Fitting,
    pub warmup: usize,
    pub draws: usize,
    pub thin: usize,
    pub monitors: Vec<String>,
}

#[derive(Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Sampler {
    Pmmh { filter: Filter, tune: bool },
    Correlated { particles: Option<usize>, correlation: Option<f64> },
    Gibbs { particles: Option<usize> },
}

#[derive(Serialize)]
pub struct Populations {
    pub filter: Filter,
    pub tune: bool,
    pub fitting: Fitting,
    pub draws: usize,
    pub monitors: Vec<String>,
}

#[derive(Serialize)]
pub struct Searching {
    pub fitting: Fitting,
    pub particles: usize,
    pub iterations: usize,
    pub cooling: f64,
    pub replicates: usize,
    pub sds: Vec<(String, f64)>,
    pub initial_values: Vec<String>,
}

#[derive(Serialize)]
pub struct Maximising {
    pub starts: usize,
    pub fixed: Vec<String>,
    pub monitors: Vec<String>,
    pub profiles: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mcem: Option<Mcem>,
}

#[derive(Serialize)]
pub struct Mcem {
    pub tolerance: Option<f64>,
    pub iterations: Option<usize>,
    pub draws: Option<usize>,
}

#[derive(Serialize)]
pub struct Approximating {
    pub summaries: Vec<String>,
    pub synthetic: bool,
    pub fitting: Fitting,
    pub tolerance: Option<f64>,
    pub simulations: Option<usize>,
    pub draws: Option<usize>,
    pub warmup: Option<usize>,
    pub thin: Option<usize>,
}

#[derive(Serialize)]
pub struct Predicting {
    /// The folder of the fit.
    pub from: std::path::PathBuf,
    pub draws: usize,
    /// Whether each draw is a whole new data set.
    pub simulates: bool,
}
