//! The layout of the result of ABC-SMC.

use serde::{Deserialize, Serialize};

use super::chains::Posterior;
use crate::fitting::AbcMatch;
use crate::values::{Version, numbers};
use crate::warning::Warning;

#[derive(Serialize, Deserialize)]
pub(crate) struct AbcFit<'a> {
    pub version: Version<1>,
    pub posterior: Posterior<'a>,
    #[serde(with = "numbers")]
    pub tolerance: f64,
    pub matches: Vec<AbcMatch>,
    pub simulations: usize,
    pub warnings: Vec<Warning>,
}
