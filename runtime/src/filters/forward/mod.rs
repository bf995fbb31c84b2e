//! The forward algorithm, with its backward pass.
//!
//! A panel with few states is a `product` of matrices. Any other unit lists its states as it goes.

mod chain;
mod listing;
mod merge;
mod product;

use std::sync::Arc;

use chain::Chain;
use listing::Listing;

use super::driver::{Method, Options, StepContext, Stepper, filter, unbiased};
use super::results::{FilteringDistribution, StateDistribution};
use crate::error::Result;
use crate::model::{FiniteState, Matrices, Process, Supports};
use crate::particles::{Estimate, Path};
use crate::random::Stream;

/// The forward algorithm: the exact likelihood and states of a model whose random states each take
/// finitely many values, such as a hidden Markov or occupancy model.
///
/// It lists every reachable state, and fails with [`Error::Unsupported`](crate::Error::Unsupported) if there are too many. Give it to
/// a [`Smoother`](crate::Smoother) for exact smoothing. The seed matters only where paths are drawn.
#[derive(Clone, Debug, Default)]
pub struct Forward {
    /// The most outcomes that a step may have, if fewer than the model can list.
    pub(super) limit: Option<usize>,
    pub(super) options: Options,
    /// Those of all the units, once it has been prepared for a run.
    pub(super) matrices: Option<Arc<Matrices>>,
}

impl Forward {
    /// The filter, which has nothing to tune.
    pub fn new() -> Self {
        Self::default()
    }
}

filter!(Forward, Supports<dyn FiniteState>);
unbiased!(Forward, [], Supports<dyn FiniteState>);

impl Method for Forward {
    fn start(&self, _: &dyn Process, paths: bool) -> Box<dyn Stepper> {
        let chosen = Box::new(Listing::new(self.limit.unwrap_or(usize::MAX), paths));
        Box::new(Either { matrices: self.matrices.clone(), chosen })
    }

    fn prepare(&self, process: &dyn Process, theta: &[f64]) -> Option<Box<dyn Method>> {
        let matrices = Some(Arc::new(process.matrices(theta, None)?));
        Some(Box::new(Self { matrices, ..self.clone() }))
    }

    fn shortcut(
        &self,
        process: &dyn Process,
        theta: &[f64],
        unit: Option<usize>,
    ) -> Option<Vec<f64>> {
        process.matrices(theta, unit).map(|matrices| product::log_likelihoods(&matrices))
    }

    fn validate(&self, process: &dyn Process) -> Result<()> {
        process.finite_state().map(drop)
    }

    fn count(&self, _: &dyn Process) -> Option<usize> {
        None
    }

    fn description(&self) -> String {
        "forward algorithm".to_owned()
    }

    fn options(&self) -> &Options {
        &self.options
    }
}

/// A unit's stepper, which is a [`Chain`] if its first step finds that one can serve.
struct Either {
    matrices: Option<Arc<Matrices>>,
    chosen: Box<dyn Stepper>,
}

impl Stepper for Either {
    fn advance(&mut self, at: StepContext<'_>) -> Result<Estimate> {
        if at.step.index == 0 {
            let own = || at.process.matrices(at.theta, Some(at.step.unit)).map(Arc::new);
            let matrices = self.matrices.take().or_else(own);
            if let Some(chain) = matrices.and_then(|it| Chain::new(it, at.step.unit)) {
                self.chosen = Box::new(chain);
            }
        }
        self.chosen.advance(at)
    }

    fn log_likelihood(&self) -> Option<f64> {
        self.chosen.log_likelihood()
    }

    fn distribution(&self) -> FilteringDistribution<'_> {
        self.chosen.distribution()
    }

    fn resume(&mut self, distribution: FilteringDistribution<'_>) -> bool {
        self.chosen.resume(distribution)
    }

    fn paths(&self, count: usize, stream: Stream) -> Option<Vec<Path>> {
        self.chosen.paths(count, stream)
    }

    fn smoothed(&self) -> Option<Vec<StateDistribution>> {
        self.chosen.smoothed()
    }
}
