//! The forward algorithm for any finite state: it lists the reachable states at each step.

use super::merge::Merge;
use crate::error::{Error, Result};
use crate::filters::driver::{StepContext, Stepper};
use crate::filters::results::{FilteringDistribution, StateDistribution};
use crate::model::{Capability, Columns};
use crate::particles::{Estimate, Growth, Path, Weights};
use crate::random::Stream;

pub(super) struct Listing {
    /// Every reachable state, once.
    states: Columns,
    weights: Weights,
    limit: usize,
    past: Option<Vec<TrellisStage>>,
    growth: Growth,
}

impl Listing {
    pub(super) fn new(limit: usize, paths: bool) -> Self {
        let (states, weights) = (Columns::new(1, 0), Weights::new(1));
        Self { states, weights, limit, past: paths.then(Vec::new), growth: Growth::default() }
    }
}

/// One step: old states merge into sources, sources branch, and branches merge into the new states.
struct TrellisStage {
    old_states: usize,
    sources: Merge,
    parents: Vec<u32>,
    arrivals: Merge,
    states: Columns,
}

fn log_sum(logs: &[f64]) -> f64 {
    let top = logs.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    top + Weights::from_log(logs).log_total()
}

impl Stepper for Listing {
    fn advance(&mut self, at: StepContext<'_>) -> Result<Estimate> {
        let model = at.process.finite_state()?;
        let (sources, from, log_weights) =
            Merge::new(&self.states, &model.inputs(at.step), self.weights.log());
        let mut branches = model.branches(at.step, at.theta, &from)?;
        if branches.parents.len() > self.limit {
            let (outcomes, time) = (branches.parents.len(), at.process.time(at.step));
            let reason = format!(
                "the step at time {time} has {outcomes} outcomes, so particles are quicker"
            );
            return Err(Error::unsupported(Capability::FiniteState, reason));
        }
        let before = self.weights.log_total();
        for (log_weight, &parent) in branches.log_weights.iter_mut().zip(&branches.parents) {
            *log_weight += log_weights[parent as usize] - before;
        }
        let all: Vec<usize> = (0..branches.states.width()).collect();
        let (arrivals, states, log_weights) =
            Merge::new(&branches.states, &all, &branches.log_weights);
        if log_weights.is_empty() {
            return Ok(at.ruled_out(branches.faults));
        }

        self.weights = Weights::from_log(&log_weights);
        let certain = at.process.observations(at.step) == 0 && branches.faults.invalid == 0;
        // Summed before merging, so that it does not depend on which columns later steps need.
        let increment = if certain { 0.0 } else { log_sum(&branches.log_weights) };
        if let Some(past) = &mut self.past {
            let bytes = 20 * branches.parents.len() + 8 * states.rows() * (states.width() + 4);
            self.growth.add("the smoother's record", bytes)?;
            let (old_states, parents) = (self.states.rows(), branches.parents);
            past.push(TrellisStage {
                old_states,
                sources,
                parents,
                arrivals,
                states: states.clone(),
            });
        }
        self.states = states;
        branches.faults.impossible = None;
        Ok(Estimate::new(increment, branches.faults))
    }

    fn distribution(&self) -> FilteringDistribution<'_> {
        FilteringDistribution::Weighted(&self.states, &self.weights)
    }

    fn resume(&mut self, distribution: FilteringDistribution<'_>) -> bool {
        let FilteringDistribution::Weighted(states, weights) = distribution else { return false };
        (self.states, self.weights) = (states.clone(), weights.clone());
        true
    }

    fn paths(&self, count: usize, stream: Stream) -> Option<Vec<Path>> {
        let (past, rng) = (self.past.as_ref()?, &mut stream.child(0).generator());
        let trace = |last: u32| {
            let (mut state, mut rows) = (last as usize, Vec::with_capacity(past.len()));
            for stage in past.iter().rev() {
                rows.push(stage.states.row(state));
                let source = stage.parents[stage.arrivals.pick(state, rng.uniform())];
                state = stage.sources.pick(source as usize, rng.uniform());
            }
            rows.into_iter().rev().collect()
        };
        Some(self.weights.sample(count, stream.child(1)).into_iter().map(trace).collect())
    }

    fn smoothed(&self) -> Option<Vec<StateDistribution>> {
        let mut probabilities = self.weights.normalised();
        let step = |stage: &TrellisStage| {
            let (mut sources, mut earlier) =
                (vec![0.0; stage.sources.groups()], vec![0.0; stage.old_states]);
            for (branch, probability) in stage.arrivals.split(&probabilities) {
                sources[stage.parents[branch] as usize] += probability;
            }
            stage
                .sources
                .split(&sources)
                .for_each(|(state, probability)| earlier[state] = probability);
            StateDistribution::Weighted(
                stage.states.clone(),
                std::mem::replace(&mut probabilities, earlier),
            )
        };
        let mut laws: Vec<StateDistribution> = self.past.as_ref()?.iter().rev().map(step).collect();
        laws.reverse();
        Some(laws)
    }
}
