//! Parameters whose priors are conjugate.

use super::{Columns, Step};
use crate::error::Result;
use crate::random::Stream;

/// A few numbers that hold all that a path of the states, and its observations, say about the parameters.
///
/// A table of statistics has a row for each particle and a column for each number of
/// [`prior`](Self::prior). The units share one table, as they share the parameters.
pub trait SufficientStatistics: Sync {
    /// The statistics before any step.
    fn prior(&self) -> &[f64];

    /// Adds a step that took each row of `from` to the same row of `to`.
    ///
    /// Some conjugacy depends on the states: `dbern(p * z)` has it only while `z` is 0 or 1. It is an
    /// error if a particle breaks it, unless its log weight is minus infinity.
    fn update(
        &self,
        step: Step,
        from: &Columns,
        to: &Columns,
        log_weights: &[f64],
        statistics: &mut Columns,
    ) -> Result<()>;

    /// Draws each row's parameters given its statistics, by one Gibbs sweep: the coefficients given the
    /// precisions in `thetas`, then the precisions given them. So `thetas` must already follow the posterior
    /// of the paths, as draws from the prior do before any step. Fixed elements stay as they are.
    fn draw(&self, statistics: &Columns, thetas: &mut Columns, stream: Stream);
}
