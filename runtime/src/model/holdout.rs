//! What cross-validation asks of a model.

use super::{Process, Step};
use crate::error::Result;
use crate::values::Element;

/// A model whose observations can be listed, and left out.
pub trait Holdout {
    /// Each number that the likelihood scores, with the step that scores it and its value. A censored
    /// observation may have a missing value.
    fn observed(&self) -> Result<Vec<(Step, Element, f64)>>;

    /// The model whose likelihood lacks the observations of these steps. It has the same theta, units and
    /// steps. A node that reads such an observation still gets its value, as it would a covariate's.
    fn without(&self, steps: &[Step]) -> Result<Box<dyn Process>>;
}
