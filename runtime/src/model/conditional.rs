//! Models of which a part is linear Gaussian, and the tangents of those that are not linear.

use super::{Columns, Faults, LinearStep, Move, Step};

/// A model with continuous states and Gaussian observations, whose steps can be differentiated.
pub trait Differentiable: Sync {
    /// Writes the tangent of a step, where the columns before it are `point` and the standard normals that
    /// drive it are zero. Panics if `point` lacks a column.
    fn linearise(&self, step: Step, theta: &[f64], point: &[f64], out: &mut LinearStep) -> Faults;
}

/// A model of whose states some are linear Gaussian given the others, which do not read them.
pub trait ConditionallyLinear: Sync {
    /// Draws the other states through f, adds log g for the observations that read no linear state, and
    /// writes the rest of the step to `out`. Parameters must be shared.
    ///
    /// It does not read the linear columns, and leaves them to be filled in. An observation that sits on a
    /// point mass adds 2²⁰, as in [`TransitionDensity::evaluate`](super::TransitionDensity::evaluate).
    fn propagate_others(
        &self,
        step: Step,
        particles: Move<'_>,
        out: &mut ConditionalStep,
    ) -> Faults;

    /// Why another filter is likely to be the better one, if it is.
    #[doc(hidden)]
    fn drawback(&self) -> Option<String> {
        None
    }
}

/// The linear Gaussian part of a step, for each particle.
///
/// With x the linear columns before the step and z standard normal, the observations followed by the linear
/// columns after it are `offset + on_state x + on_noise z`. The first elements of z are the observations' own
/// noise, on which the matrix is lower triangular. Entries that are not listed are zero.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ConditionalStep {
    /// The length of x.
    pub before: usize,
    /// Which of the columns after the step are linear.
    pub columns: Vec<usize>,
    /// The length of z.
    pub noise: usize,
    /// The values of the observations.
    pub observed: Vec<f64>,
    /// The constant terms, as a matrix of one column.
    pub offset: Vec<Coefficient>,
    /// The coefficients of x.
    pub on_state: Vec<Coefficient>,
    /// The coefficients of z.
    pub on_noise: Vec<Coefficient>,
    /// The entries that differ between particles, with a row for each particle.
    pub varying: Columns,
}

/// An entry of one of the matrices of a [`ConditionalStep`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Coefficient {
    /// Its row.
    pub row: usize,
    /// Its column.
    pub column: usize,
    /// The column of [`ConditionalStep::varying`] that holds it, if it differs between particles.
    pub varying: Option<usize>,
    /// Its value, if it does not.
    pub value: f64,
}
