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
}

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Method {
    Bootstrap,
    Auxiliary,
    Guided,
    Laplace,
    Enkf,
    Eakf,
    LiuWest,
    Kalman,
    Forward,
    Exact,
    Auto,
}

impl Method {
    /// As `--method` spells them.
    pub const NAMES: [(&str, Self); 11] = [
        ("bootstrap", Self::Bootstrap),
        ("auxiliary", Self::Auxiliary),
        ("guided", Self::Guided),
        ("laplace", Self::Laplace),
        ("enkf", Self::Enkf),
        ("eakf", Self::Eakf),
        ("liu-west", Self::LiuWest),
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
}
