//! A chain to and from the layout of a checkpoint.

use std::borrow::Cow;

use super::chain::{Chain, SamplerState};
use super::noise::{LikelihoodNoise, MOST};
use super::setup::{ChainSetup, SamplerKind, ScheduledSampler};
use crate::distributions::atom::atoms;
use crate::fitting::mcmc::samplers::{
    Adaptation, Histogram, IndependenceProposal, Marginal, Rate, Tally,
};
use crate::fitting::mcmc::target::{Position, UnitEstimate};
use crate::fitting::saved::chains as saved;

impl Chain {
    /// Whether its sizes are those of this run.
    #[inline]
    pub(super) fn fits(&self, setup: &ChainSetup<'_>) -> bool {
        let (target, traits) = (&setup.target, &setup.traits);
        let is_tuned = |(state, sampler): (&SamplerState, &ScheduledSampler)| match &sampler.kind {
            SamplerKind::Walk(walk) => state.adaptation.has_order(walk.block.order()),
            SamplerKind::Custom(_) => true,
        };
        let is_pass = |pass: &Vec<SamplerState>| {
            pass.len() == setup.samplers.len() && pass.iter().zip(&setup.samplers).all(is_tuned)
        };
        let is_position = |Position { theta, units, effort, .. }: &Position| {
            theta.len() == target.fixed.len()
                && effort.particles <= MOST.max(traits.effort.particles)
                && (0.0..1.0).contains(&effort.correlation)
                && units.len() == target.count()
                && (0..).zip(units).all(|(at, held)| target.estimator.can_go_on(at, *effort, held))
        };
        let mut draws = self.columns.iter().chain([&self.log_likelihood]);
        self.passes.len() == traits.passes.max(1)
            && self.passes.iter().all(is_pass)
            && self.position.iter().all(is_position)
            && self.columns.len() == setup.monitor.width()
            && draws.all(|column| column.len() == self.log_posterior.len())
    }
}

impl<'a> From<&'a Chain> for saved::Chain<'a> {
    #[inline]
    fn from(chain: &'a Chain) -> Self {
        Self {
            number: chain.number,
            iteration: chain.iteration,
            position: chain.position.as_ref().map(Into::into),
            passes: chain.passes.iter().map(|pass| pass.iter().map(Into::into).collect()).collect(),
            noise: (&chain.noise).into(),
            invalid: chain.invalid.clone(),
            columns: Cow::Borrowed(&chain.columns),
            log_likelihood: Cow::Borrowed(&chain.log_likelihood),
            log_posterior: Cow::Borrowed(&chain.log_posterior),
        }
    }
}

impl From<saved::Chain<'_>> for Chain {
    #[inline]
    fn from(saved: saved::Chain<'_>) -> Self {
        Self {
            number: saved.number,
            iteration: saved.iteration,
            position: saved.position.map(Into::into),
            passes: saved
                .passes
                .into_iter()
                .map(|pass| pass.into_iter().map(Into::into).collect())
                .collect(),
            noise: saved.noise.into(),
            invalid: saved.invalid,
            columns: saved.columns.into_owned(),
            log_likelihood: saved.log_likelihood.into_owned(),
            log_posterior: saved.log_posterior.into_owned(),
        }
    }
}

impl<'a> From<&'a Position> for saved::Position<'a> {
    #[inline]
    fn from(position: &'a Position) -> Self {
        Self {
            theta: position.theta.clone(),
            log_prior: position.log_prior.unwrap_or(f64::NAN),
            units: position.units.iter().map(Into::into).collect(),
            effort: (&position.effort).into(),
            noisy: position.noisy,
            particle_steps: position.particle_steps,
        }
    }
}

impl From<saved::Position<'_>> for Position {
    #[inline]
    fn from(saved: saved::Position<'_>) -> Self {
        Self {
            theta: saved.theta,
            log_prior: Some(saved.log_prior).filter(|it| !it.is_nan()),
            units: saved.units.into_iter().map(Into::into).collect(),
            effort: saved.effort.into(),
            noisy: saved.noisy,
            particle_steps: saved.particle_steps,
            spare: Vec::new(),
        }
    }
}

impl<'a> From<&'a UnitEstimate> for saved::Unit<'a> {
    #[inline]
    fn from(unit: &'a UnitEstimate) -> Self {
        Self {
            log_likelihood: unit.log_likelihood,
            faults: unit.faults.clone(),
            path: unit.path.clone(),
            normals: Cow::Borrowed(&unit.normals),
            resampled: unit.resampled.clone(),
        }
    }
}

impl From<saved::Unit<'_>> for UnitEstimate {
    #[inline]
    fn from(saved: saved::Unit<'_>) -> Self {
        Self {
            log_likelihood: saved.log_likelihood,
            faults: crate::model::Faults {
                atoms: atoms(saved.log_likelihood) as u32,
                ..saved.faults
            },
            path: saved.path,
            normals: saved.normals.into_owned(),
            resampled: saved.resampled,
        }
    }
}

impl From<&SamplerState> for saved::Sampler {
    #[inline]
    fn from(state: &SamplerState) -> Self {
        let Tally { mut memory, proposed, accepted } = state.tally.clone();
        state
            .adaptation
            .marginals
            .iter()
            .for_each(|marginal| write_marginal(marginal, &mut memory));
        let adaptation = (&state.adaptation).into();
        Self { memory, proposed, accepted, adaptation, stuck: state.stuck, longest: state.longest }
    }
}

impl From<saved::Sampler> for SamplerState {
    #[inline]
    fn from(saved: saved::Sampler) -> Self {
        let saved::Sampler { mut memory, proposed, accepted, adaptation, stuck, longest } = saved;
        let mut adaptation = Adaptation::from(adaptation);
        // Only a walk has a factor.
        if !adaptation.factor.is_empty() {
            let mut rest = &std::mem::take(&mut memory)[..];
            adaptation.marginals.extend(std::iter::from_fn(|| read_marginal(&mut rest)));
        }
        Self { tally: Tally { memory, proposed, accepted }, adaptation, stuck, longest }
    }
}

/// A walk has no other use for a sampler's memory, so its marginals are saved there, one after another.
fn write_marginal(marginal: &Marginal, memory: &mut Vec<f64>) {
    let edges = marginal.histogram.edges();
    memory.extend([marginal.coordinate as f64, marginal.kurtosis, edges.len() as f64]);
    memory.extend(edges);
}

fn read_marginal(memory: &mut &[f64]) -> Option<Marginal> {
    let (&[coordinate, kurtosis, count], rest) = memory.split_first_chunk()?;
    let (edges, rest) = rest.split_at_checked(count as usize)?;
    *memory = rest;
    let histogram = Histogram::new(edges.to_vec())?;
    Some(Marginal { coordinate: coordinate as usize, kurtosis, histogram })
}

impl From<&Adaptation> for saved::Adaptation {
    #[inline]
    fn from(adaptation: &Adaptation) -> Self {
        Self {
            factor: adaptation.factor.clone(),
            log_size: adaptation.log_size,
            independence: adaptation.independence.as_ref().map(Into::into),
            ceiling: (&adaptation.ceiling).into(),
            step_rate: (&adaptation.step_rate).into(),
            independence_rate: (&adaptation.independence_rate).into(),
            rejections: adaptation.rejections,
            history: adaptation.history.clone(),
        }
    }
}

impl From<saved::Adaptation> for Adaptation {
    #[inline]
    fn from(saved: saved::Adaptation) -> Self {
        Self {
            factor: saved.factor,
            log_size: saved.log_size,
            independence: saved.independence.map(Into::into),
            ceiling: saved.ceiling.into(),
            step_rate: saved.step_rate.into(),
            independence_rate: saved.independence_rate.into(),
            rejections: saved.rejections,
            marginals: Vec::new(),
            history: saved.history,
        }
    }
}

impl From<&IndependenceProposal> for saved::StudentT {
    #[inline]
    fn from(proposal: &IndependenceProposal) -> Self {
        Self { centre: proposal.centre.clone(), factor: proposal.factor.clone() }
    }
}

impl From<saved::StudentT> for IndependenceProposal {
    #[inline]
    fn from(saved: saved::StudentT) -> Self {
        Self { centre: saved.centre, factor: saved.factor }
    }
}

impl From<&Rate> for saved::Rate {
    #[inline]
    fn from(rate: &Rate) -> Self {
        Self { mean: rate.mean, count: rate.count }
    }
}

impl From<saved::Rate> for Rate {
    #[inline]
    fn from(saved: saved::Rate) -> Self {
        Self { mean: saved.mean, count: saved.count }
    }
}

impl From<&LikelihoodNoise> for saved::Noise {
    #[inline]
    fn from(noise: &LikelihoodNoise) -> Self {
        Self {
            pairs: noise.pairs,
            successive: noise.successive.clone(),
            independent: noise.independent.clone(),
        }
    }
}

impl From<saved::Noise> for LikelihoodNoise {
    #[inline]
    fn from(saved: saved::Noise) -> Self {
        Self { pairs: saved.pairs, successive: saved.successive, independent: saved.independent }
    }
}
