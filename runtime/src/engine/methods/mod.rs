//! The capabilities of a linked model.
//!
//! The compiler rules out what the text shows to be absent. Here each is checked again on the step
//! programs, where the data have had their say: a missing observation may have become a state.

mod conditional;
mod conjugate;
mod finite;
mod gaussian;
mod guided;
mod holdout;
mod laplace;
mod linear;
mod path;
mod scores;
mod sources;
mod tables;
mod tangent;
mod transition;

use std::sync::OnceLock;

pub use conjugate::Conjugacy;
pub use scores::{Datum, Scorer};

use super::plan::Stage;
use super::steps::Steps;
use crate::error::{Error, Result};
use crate::evaluator::program::Program;
use crate::model::Capability;

/// What has been worked out about the programs so far.
#[derive(Default)]
pub struct Findings {
    verdicts: [OnceLock<Result<()>>; 7],
    /// For each program, how many observed values depend on a state.
    observed: OnceLock<Vec<usize>>,
    guides: OnceLock<Vec<guided::Guide>>,
    linear: OnceLock<Vec<OnceLock<linear::Linear>>>,
    splits: OnceLock<std::result::Result<conditional::Splits, String>>,
    differentiable: OnceLock<Result<()>>,
    tangents: OnceLock<Vec<tangent::Tangent>>,
    approximation: OnceLock<laplace::Approximation>,
    tables: OnceLock<Option<tables::Tables>>,
    memories: OnceLock<Vec<usize>>,
    /// For each unit.
    paths: OnceLock<Vec<path::PathDensity>>,
}

impl Findings {
    /// Forgets all that depends on the steps at hand, as an online run moves on. Programs are only ever added.
    pub fn carry_over(&mut self, programs: &[Program], are_same_kinds: bool) {
        let Self { mut verdicts, mut observed, mut guides, mut linear, .. } = std::mem::take(self);
        // An objection names a node and its time.
        let is_stale =
            |it: &&mut OnceLock<Result<()>>| !are_same_kinds || it.get() != Some(&Ok(()));
        verdicts.iter_mut().filter(is_stale).for_each(|verdict| drop(verdict.take()));
        if observed.get().is_some_and(|counts| counts.len() < programs.len()) {
            observed.take();
        }
        if let Some(guides) = guides.get_mut() {
            guides.extend(programs[guides.len()..].iter().map(guided::Guide::new));
        }
        if let Some(linear) = linear.get_mut() {
            linear.resize_with(programs.len(), OnceLock::new);
        }
        *self = Self { verdicts, observed, guides, linear, ..Self::default() };
    }
}

impl Steps {
    pub(super) fn offers(&self, capability: Capability) -> Result<()> {
        self.plan.definition.offers(capability)?;
        let (slot, objection): (_, fn(Stage) -> Option<String>) = match capability {
            Capability::TransitionMean => (0, transition::without_mean),
            Capability::Replay => (1, transition::without_quantile),
            Capability::GaussianObservations => (2, gaussian::against_observations),
            Capability::LinearGaussian => (3, gaussian::against_linearity),
            Capability::FiniteState => (4, finite::against),
            Capability::Laplace => (6, laplace::against),
            Capability::Guided => {
                return self.findings.verdicts[5].get_or_init(|| self.check_guides()).clone();
            }
            _ => return Ok(()),
        };
        let verdict = || {
            self.plan
                .kinds()
                .find_map(objection)
                .map_or(Ok(()), |reason| Err(Error::unsupported(capability, reason)))
        };
        self.findings.verdicts[slot].get_or_init(verdict).clone()
    }
}
