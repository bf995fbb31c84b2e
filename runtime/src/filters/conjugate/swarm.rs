//! Particles that hold the states of every unit, the parameters, and their sufficient statistics.

use crate::error::{Error, Result};
use crate::filters::driver::{FLOOR, FirstStage, Options};
use crate::filters::liu_west::parameter_snapshot;
use crate::filters::results::{Snapshot, StateDistribution};
use crate::model::{Columns, Faults, Move, Noise, Parameters, Process, Step, SufficientStatistics};
use crate::particles::{Estimate, Particles, Resampling, Weights};
use crate::random::Stream;
use crate::values::Values;

/// Moves particles through a step, and weights them.
type Proposal<'a> = &'a dyn Fn(Step, Move<'_>) -> Faults;

pub(super) struct Swarm<'a> {
    process: &'a dyn Process,
    conjugacy: Box<dyn SufficientStatistics + 'a>,
    weights: Weights,
    /// The effective sample size as the last move left it.
    pub(super) ess: f64,
    states: Vec<Columns>,
    thetas: Columns,
    statistics: Columns,
    /// For each particle, the first one from which it descends.
    founders: Vec<u32>,
    ancestors: Vec<u32>,
    spare: Columns,
    /// A look-ahead for which the next move has to correct.
    first_stage: Option<FirstStage>,
}

impl<'a> Swarm<'a> {
    #[inline]
    pub(super) fn from_prior(
        process: &'a dyn Process,
        count: usize,
        fixed: &Values,
        options: &Options,
        stream: Stream,
    ) -> Result<Self> {
        process.markov()?;
        let space = process.parameters();
        let fixed = space.flatten(fixed)?;
        let conjugacy = process.sufficient_statistics(&fixed)?;
        let (prior, reported) = (conjugacy.prior(), fixed.len() + space.derived().len());
        let states: usize = (0..process.units()).map(|unit| process.widest(unit)).sum();
        Particles::check(count, states + prior.len() + 2 * reported, 2)?;
        let numbers = |step| count as u128 * (process.width(step) + reported + 2) as u128;
        options.check(process, numbers)?;

        let mut statistics = Columns::new(count, prior.len());
        statistics.columns_mut().zip(prior).for_each(|(column, &value)| column.fill(value));
        let (mut thetas, rng) = (Columns::new(count, fixed.len()), &mut stream.generator());
        for row in 0..count {
            let mut theta = fixed.clone();
            space.sample_missing(&mut theta, rng);
            thetas.columns_mut().zip(theta).for_each(|(column, value)| column[row] = value);
        }
        let is_invalid = |&at: &usize| !thetas.column(at).iter().any(|value| value.is_finite());
        if let Some(at) = (0..fixed.len()).find(is_invalid) {
            let problem = "cannot be drawn from its prior; give it a proper prior, or `fix` it";
            return Err(Error::value(&space.elements()[at], problem));
        }
        Ok(Self {
            process,
            conjugacy,
            weights: Weights::new(count),
            ess: count as f64,
            states: vec![Columns::new(count, 0); process.units()],
            thetas,
            statistics,
            founders: (0..count as u32).collect(),
            ancestors: vec![0; count],
            spare: Columns::default(),
            first_stage: None,
        })
    }

    /// Moves and weights the particles, each given its own parameters, and adds the move to its statistics.
    #[inline]
    pub(super) fn propagate(
        &mut self,
        steps: &[Step],
        proposal: Proposal<'_>,
        stream: Stream,
    ) -> Result<Estimate> {
        let Self { conjugacy, weights, states, statistics, spare: to, first_stage, .. } = self;
        let parameters = Parameters::PerParticle(&self.thetas);
        let (faults, increment) = weights.update(|log_weights| -> Result<Faults> {
            if let Some(first_stage) = first_stage.take() {
                first_stage.correct(log_weights);
            }
            let mut faults = Faults::default();
            for &step in steps {
                let (from, noise) =
                    (&states[step.unit], Noise::Stream(stream.child(step.unit as u64)));
                let particles = Move { parameters, from, ancestors: None, to, log_weights, noise };
                faults.absorb(proposal(step, particles));
                conjugacy.update(step, from, to, log_weights, statistics)?;
                std::mem::swap(&mut states[step.unit], to);
            }
            Ok(faults)
        });
        self.ess = weights.ess();
        Ok(Estimate::new(increment, faults?))
    }

    /// Resamples if ESS / M is below `threshold`.
    #[inline]
    pub(super) fn resample_below(&mut self, threshold: f64, scheme: Resampling, stream: Stream) {
        let ess = self.weights.ess();
        if 0.0 < ess && ess < threshold * self.weights.len() as f64 {
            scheme.draw(&self.weights, stream, &mut self.ancestors);
            self.follow_ancestors();
        }
    }

    /// Resamples by the weights that a trial move gives. The next move corrects for them.
    #[inline]
    pub(super) fn resample_ahead(
        &mut self,
        steps: &[Step],
        proposal: Proposal<'_>,
        scheme: Resampling,
        stream: Stream,
    ) {
        let (parameters, to) = (Parameters::PerParticle(&self.thetas), &mut self.spare);
        let trial = |log_weights: &mut [f64]| {
            for &step in steps {
                let noise = Noise::Stream(stream.child(0).child(step.unit as u64));
                let from = &self.states[step.unit];
                proposal(step, Move { parameters, from, ancestors: None, to, log_weights, noise });
            }
        };
        let choice = (FLOOR, scheme, stream.child(1));
        let first_stage = self.first_stage.insert(FirstStage::default());
        first_stage.choose(&self.weights, trial, choice, &mut self.ancestors);
        self.follow_ancestors();
    }

    #[inline]
    fn follow_ancestors(&mut self) {
        for table in self.states.iter_mut().chain([&mut self.thetas, &mut self.statistics]) {
            self.spare.select_from(table, &self.ancestors);
            std::mem::swap(table, &mut self.spare);
        }
        self.founders = self.ancestors.iter().map(|&row| self.founders[row as usize]).collect();
        self.weights.reset(self.ancestors.len());
    }

    /// Draws θ given the statistics. Under a vague prior some states are so large that their statistics
    /// overflow, and no observation could follow them. They lose their weight, and this gives the log of
    /// the share that is left.
    #[inline]
    pub(super) fn draw_parameters(&mut self, stream: Stream) -> f64 {
        self.conjugacy.draw(&self.statistics, &mut self.thetas, stream);
        let columns = || (0..self.thetas.width()).map(|at| self.thetas.column(at));
        if columns().flatten().all(|value| value.is_finite()) {
            return 0.0;
        }
        let drop_overflows = |log_weights: &mut [f64]| {
            for column in columns() {
                let lost = log_weights.iter_mut().zip(column).filter(|(_, it)| !it.is_finite());
                lost.for_each(|(log_weight, _)| *log_weight = f64::NEG_INFINITY);
            }
        };
        self.weights.update(drop_overflows).1
    }

    /// The effective number of the first particles from which the present ones descend. `None` if the
    /// statistics do not depend on a particle's past.
    #[inline]
    pub(super) fn effective_ancestors(&self) -> Option<f64> {
        let has_states = (0..self.process.units()).any(|unit| self.process.widest(unit) > 0);
        let mut shares = vec![0.0; self.founders.len()];
        for (&founder, weight) in self.founders.iter().zip(self.weights.normalised()) {
            shares[founder as usize] += weight;
        }
        let effective = 1.0 / crate::linalg::dot(&shares, &shares);
        (has_states && self.statistics.width() > 0).then_some(effective)
    }

    #[inline]
    pub(super) fn parameters(&self, index: usize, time: i64) -> Snapshot {
        let (space, weights) = (self.process.parameters(), self.weights.normalised());
        parameter_snapshot(space, &self.thetas, index, time, weights)
    }

    #[inline]
    pub(super) fn state(&self, step: Step) -> Snapshot {
        let (states, weights) = (self.states[step.unit].clone(), self.weights.normalised());
        Snapshot::new(self.process, step, StateDistribution::Weighted(states, weights))
    }
}
