//! The groups of observations that are predicted together.

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::model::{Model, Process, Step};
use crate::sorting::{sort_by, sort_by_key};
use crate::values::Element;

/// What a cross-validation predicts, and from what.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum LeaveOut {
    /// Each time's observations, in all units, from those of the earlier times.
    Future,
    /// Each unit's observations, from those of the other units.
    Unit,
}

/// Observations that are predicted together: those of one time, or of one unit.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Fold {
    /// The steps that score them, in order.
    pub steps: Vec<Step>,
    /// Each with its value, in order of name. A censored one may have a missing value.
    #[serde(with = "crate::values::numbers")]
    pub observations: Vec<(Element, f64)>,
}

impl LeaveOut {
    /// A model's folds: times in their order, or units in that of their first observations' names. The
    /// scores of two models can be paired only if their folds hold the same observations.
    ///
    /// It is an error if there are fewer than two.
    pub fn folds<M: Model>(self, model: &M) -> Result<Vec<Fold>> {
        self.cut(model.process())
    }

    #[inline]
    pub(super) fn suiting(process: &dyn Process) -> Self {
        let is_observed = |&unit: &usize| {
            (0..process.steps(unit)).any(|index| process.observations(Step { unit, index }) > 0)
        };
        if (0..process.units()).filter(is_observed).count() > 1 { Self::Unit } else { Self::Future }
    }

    #[inline]
    pub(super) fn cut(self, process: &dyn Process) -> Result<Vec<Fold>> {
        let key = |step: Step| match self {
            Self::Future => process.time(step),
            Self::Unit => step.unit as i64,
        };
        let mut observed = process.holdout()?.observed()?;
        sort_by_key(&mut observed, |&(step, ..)| (key(step), step.unit, step.index));
        let fold = |members: &[(Step, Element, f64)]| {
            let mut steps: Vec<_> = members.iter().map(|member| member.0).collect();
            steps.dedup();
            let mut observations: Vec<_> = members.iter().map(|it| (it.1.clone(), it.2)).collect();
            sort_by(&mut observations, |a, b| a.0.cmp(&b.0));
            Fold { steps, observations }
        };
        let mut folds: Vec<_> = observed.chunk_by(|a, b| key(a.0) == key(b.0)).map(fold).collect();
        if self == Self::Unit {
            sort_by(&mut folds, |a, b| a.observations[0].0.cmp(&b.observations[0].0));
        }
        let problem = match (folds.len(), self) {
            (2.., _) => return Ok(folds),
            (0, _) => "has no observation to leave out",
            (_, Self::Future) => {
                "has all its observations at one time, so there is no future to leave out; before \
                 fitting, name time in the header, as in `time t;`, or for a panel without states \
                 declare the units' random effects `latent`"
            }
            (_, Self::Unit) => {
                "has all its observations in one unit, since they share a state or have none; leave \
                 the future out instead, or before fitting declare the units' random effects `latent`"
            }
        };
        Err(Error::value("model", problem))
    }
}
