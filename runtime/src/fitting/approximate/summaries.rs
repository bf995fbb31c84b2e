//! The numbers by which simulated data are compared with the real ones.

use std::fmt;
use std::sync::Arc;

use crate::fitting::driver::owned;
use crate::values::Values;

pub(super) type Function = dyn Fn(&Values) -> Vec<f64> + Send + Sync;

/// A few numbers that stand for a data set, for [`Abc`](crate::Abc) and
/// [`SyntheticLikelihood`](crate::SyntheticLikelihood). The posterior learns from the data only through them.
///
/// They must be finite for the real data. A simulation for which one is not counts as unlike the data.
///
/// ```
/// use ssmc::{Summaries, Values};
///
/// // For a model whose text has `s <- c(mean(y), sd(y))`.
/// let in_the_text = Summaries::nodes(["s"]);
///
/// let in_rust = Summaries::new(|data: &Values| {
///     let y = data.get("y").unwrap().values();
///     vec![y.iter().filter(|y| !y.is_nan()).sum()]
/// });
/// ```
#[derive(Clone)]
pub struct Summaries(pub(super) Source);

#[derive(Clone)]
pub(super) enum Source {
    Function(Arc<Function>),
    Nodes(Vec<String>),
}

impl Summaries {
    /// A function of the observed variables, which gives the same count of numbers every time. What is missing
    /// in the real data is [`MISSING`](crate::MISSING) in each simulation too.
    pub fn new(function: impl Fn(&Values) -> Vec<f64> + Send + Sync + 'static) -> Self {
        Self(Source::Function(Arc::new(function)))
    }

    /// Nodes that the model's text computes from the data alone, reading no observation that is missing. The
    /// name of an observed variable stands for those of its elements that the data give.
    pub fn nodes(names: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        Self(Source::Nodes(owned(names)))
    }
}

impl fmt::Debug for Summaries {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Source::Function(_) => f.debug_struct("Summaries").finish_non_exhaustive(),
            Source::Nodes(names) => f.debug_tuple("Summaries").field(names).finish(),
        }
    }
}
