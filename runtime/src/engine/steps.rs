//! A plan as a [`Process`].

use std::any::Any;
use std::sync::{Arc, OnceLock};

use super::bound::Bound;
use super::methods::Findings;
use super::plan::Plan;
use super::prior::Prior;
use super::run::sweep;
use super::typed::Slices;
use crate::evaluator::program::Code;
use crate::graph::Graph;

use crate::error::{Error, Result};
use crate::model::{
    Approximable, Capability, Column, Faults, FiniteState, GaussianObservations, GuidedProposal,
    LinearGaussian, Matrices, Move, Names, ParameterSpace, Process, Replay, Step,
    TransitionDensity, TransitionMean,
};
use crate::model::{ConditionallyLinear, Differentiable};

pub struct Steps {
    pub plan: Plan,
    pub prior: Arc<Prior>,
    pub fingerprint: [u64; 2],
    /// `None` online, where the data are never all there.
    pub bound: Option<Arc<Bound>>,
    pub findings: Findings,
    pub(super) slices: OnceLock<Result<Slices>>,
}

impl Steps {
    pub fn new(
        plan: Plan,
        prior: Arc<Prior>,
        fingerprint: [u64; 2],
        bound: Option<Arc<Bound>>,
    ) -> Self {
        Self {
            plan,
            prior,
            fingerprint,
            bound,
            findings: Findings::default(),
            slices: OnceLock::new(),
        }
    }
}

impl Process for Steps {
    fn parameters(&self) -> &dyn ParameterSpace {
        &*self.prior
    }

    fn units(&self) -> usize {
        self.plan.units.len()
    }

    fn steps(&self, unit: usize) -> usize {
        self.plan.units[unit].steps()
    }

    fn reads(&self, unit: usize) -> &[usize] {
        &self.plan.units[unit].reads
    }

    fn time(&self, step: Step) -> i64 {
        self.plan.stage(step).time()
    }

    fn width(&self, step: Step) -> usize {
        self.plan.stage(step).program.columns.len()
    }

    fn widest(&self, unit: usize) -> usize {
        self.plan.units[unit].widest
    }

    fn columns(&self, step: Step) -> Vec<Column> {
        self.plan.columns(step)
    }

    fn columns_read(&self, step: Step) -> Vec<usize> {
        let body = self.plan.stage(step).program.body.iter();
        body.filter_map(|it| if let Code::Column(at) = it.code { Some(at) } else { None }).collect()
    }

    fn observations(&self, step: Step) -> usize {
        self.plan.stage(step).binding.observed
    }

    fn propagate(&self, step: Step, particles: Move<'_>) -> Faults {
        sweep(self.plan.stage(step), particles, None, &|block| {
            let mut draws = block.draws();
            block.run(|block, at, instruction| match &instruction.code {
                Code::Draw(random) => block.draw(instruction, random, &mut draws),
                _ => block.score(at, instruction),
            });
            block.finish_checking();
        })
    }

    fn fingerprint(&self) -> [u64; 2] {
        self.fingerprint
    }

    fn names(&self) -> Names {
        Names(Some(self.plan.definition))
    }

    fn as_any(&self) -> Option<&dyn Any> {
        Some(self)
    }

    fn graph(&self) -> Result<Graph> {
        let online =
            || Error::unsupported(Capability::Graph, "an online run does not keep its data");
        self.bound.as_ref().ok_or_else(online)?.graph()
    }

    fn holdout(&self) -> Result<&dyn crate::model::Holdout> {
        Ok(self)
    }

    fn transition_density(&self) -> Result<&dyn TransitionDensity> {
        self.offers(Capability::TransitionDensity).map(|()| self as _)
    }

    fn transition_mean(&self) -> Result<&dyn TransitionMean> {
        self.offers(Capability::TransitionMean).map(|()| self as _)
    }

    fn gaussian_observations(&self) -> Result<&dyn GaussianObservations> {
        self.offers(Capability::GaussianObservations).map(|()| self as _)
    }

    fn linear_gaussian(&self) -> Result<&dyn LinearGaussian> {
        self.offers(Capability::LinearGaussian).map(|()| self as _)
    }

    fn conditionally_linear(&self) -> Result<&dyn ConditionallyLinear> {
        self.check_conditionally_linear().map(|()| self as _)
    }

    fn differentiable(&self) -> Result<&dyn Differentiable> {
        self.check_differentiable().map(|()| self as _)
    }

    fn finite_state(&self) -> Result<&dyn FiniteState> {
        self.offers(Capability::FiniteState).map(|()| self as _)
    }

    fn guided(&self) -> Result<&dyn GuidedProposal> {
        self.offers(Capability::Guided).map(|()| self as _)
    }

    fn replay(&self) -> Result<&dyn Replay> {
        self.offers(Capability::Replay).map(|()| self as _)
    }

    fn sufficient_statistics(
        &self,
        fixed: &[f64],
    ) -> Result<Box<dyn crate::model::SufficientStatistics + '_>> {
        Ok(Box::new(super::methods::Conjugacy::new(self, fixed)?))
    }

    fn approximable(&self) -> Result<&dyn Approximable> {
        self.check_approximable().map(|()| self as _)
    }

    fn matrices(&self, theta: &[f64], unit: Option<usize>) -> Option<Matrices> {
        self.tabulate(theta, unit)
    }
}
