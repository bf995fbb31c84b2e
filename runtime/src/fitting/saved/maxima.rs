//! The layout of maxima and profiles. The first release wrote two of them with no version, which stands for 1.

use serde::{Deserialize, Serialize};

use crate::fitting::{MleLikelihood, MleProfile, MleRow};
use crate::model::Faults;
use crate::values::{Element, Values, Version, numbers};
use crate::warning::Warning;

#[derive(Serialize, Deserialize)]
pub(crate) struct Maximum {
    pub estimate: Values,
    #[serde(with = "numbers")]
    pub log_likelihood: f64,
    pub faults: Faults,
    pub converged: bool,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Profile {
    pub element: Element,
    pub points: Vec<(f64, f64)>,
    pub exact: bool,
    pub nearest: usize,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct MleFit {
    pub version: Version<1>,
    pub estimate: Values,
    pub rows: Vec<MleRow>,
    #[serde(with = "numbers")]
    pub slopes: Vec<Option<Vec<f64>>>,
    #[serde(with = "numbers")]
    pub log_likelihood: f64,
    pub parameters: usize,
    pub method: MleLikelihood,
    pub description: String,
    #[serde(with = "numbers")]
    pub searches: Vec<f64>,
    pub profiles: Vec<MleProfile>,
    pub warnings: Vec<Warning>,
}
