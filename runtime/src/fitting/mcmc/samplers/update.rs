//! The Metropolis-Hastings step that all samplers share.

use std::fmt::Debug;

use smallvec::SmallVec;

use crate::distributions::atom::sum_without_atoms;
use crate::error::{Error, Result};
use crate::fitting::driver::find;
use crate::fitting::mcmc::target::{Block, EstimateRequest, Position, Target};
use crate::graph::joint::Excerpt;
use crate::model::ParameterSpace;
use crate::random::{Generator, Stream};

/// A way of moving some of a chain's parameters. The `custom_sampler` example shows one.
pub trait Sampler: Debug + Send + Sync {
    /// The names of the parameters that it moves. They get no default sampler.
    fn parameters(&self) -> Vec<String>;

    /// Makes one or more proposals through [`Update::propose`].
    fn update(&self, chain: &mut Update<'_>) -> Result<()>;

    /// The sampler and each of its settings: a checkpoint is resumed only if this is unchanged. By
    /// default it is the `Debug` form, which changes if the type or a field is renamed.
    fn describe(&self) -> String {
        format!("{self:?}")
    }
}

/// What became of a proposal.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Outcome {
    /// Whether the chain moved to it.
    pub accepted: bool,
    /// The probability with which it would.
    pub probability: f64,
}

impl Outcome {
    pub(crate) const REFUSED: Self = Self { accepted: false, probability: 0.0 };
}

/// What one sampler of one chain remembers between iterations.
#[derive(Clone, Debug, Default)]
pub(crate) struct Tally {
    pub memory: Vec<f64>,
    pub proposed: u64,
    pub accepted: u64,
}

impl Tally {
    pub fn count(&mut self, outcome: Outcome) {
        self.proposed += 1;
        self.accepted += u64::from(outcome.accepted);
    }
}

/// A chain, as a [`Sampler`] sees it during its turn.
pub struct Update<'a> {
    pub(crate) target: &'a Target<'a>,
    pub(crate) position: &'a mut Position,
    pub(crate) tally: &'a mut Tally,
    pub(crate) pass: usize,
    /// Whether this pass moves among some paths only, and so refuses even a step of zero at times.
    pub(crate) confined: bool,
    pub(crate) iteration: usize,
    pub(crate) warmup: usize,
    pub(crate) rng: Generator,
    /// Each estimate takes the next child of this stream.
    pub(crate) stream: Stream,
    pub(crate) estimates: u64,
    /// Whether any proposal has been accepted in this turn.
    pub(crate) moved: bool,
}

impl<'a> Update<'a> {
    /// The present parameters.
    pub fn theta(&self) -> &[f64] {
        &self.position.theta
    }

    /// The places in theta of a parameter, or of one element such as `"b[2]"`.
    pub fn elements(&self, name: &str) -> Result<Vec<usize>> {
        find(self.parameters(), "sampler", name)
    }

    /// The names, supports and prior of the parameters.
    pub fn parameters(&self) -> &'a dyn ParameterSpace {
        self.target.process.parameters()
    }

    /// The number of iterations before this one, warm-up included.
    pub fn iteration(&self) -> usize {
        self.iteration
    }

    /// Whether the chain is in its warm-up. A sampler that adapts afterwards is not valid.
    pub fn warming_up(&self) -> bool {
        self.iteration < self.warmup
    }

    /// Numbers that this sampler keeps for this chain, and that checkpoints save. It starts empty.
    pub fn memory(&mut self) -> &mut Vec<f64> {
        &mut self.tally.memory
    }

    /// Randomness that is this turn's own.
    pub fn rng(&mut self) -> &mut Generator {
        &mut self.rng
    }

    /// Accepts or rejects a new theta. `log_ratio` is log q(present | new) - log q(new | present), with
    /// q the proposal's density on theta's own scale: zero if the proposal is symmetric.
    ///
    /// The prior is checked first, and then only the units that read a changed element are filtered.
    pub fn propose(&mut self, theta: &[f64], log_ratio: f64) -> Result<Outcome> {
        let present = &self.position.theta;
        if theta.len() != present.len() {
            let problem =
                format!("has {} elements, but the model has {}", theta.len(), present.len());
            return Err(Error::value("theta", problem));
        }
        let changed = Vec::from_iter((0..theta.len()).filter(|&at| theta[at] != present[at]));
        if let Some(&at) = changed.iter().find(|&&at| self.target.fixed[at]) {
            return Err(Error::value(
                &self.parameters().elements()[at],
                "is held fixed, but a sampler moved it",
            ));
        }
        let outcome = self.attempt(&changed, None, &mut |present| {
            changed.iter().for_each(|&at| present[at] = theta[at]);
            log_ratio
        })?;
        self.tally.count(outcome);
        Ok(outcome)
    }

    /// Whether two estimates for a block's units can differ at one theta.
    pub(crate) fn is_noisy(&self, block: &Block) -> bool {
        self.position.noisy && !block.units.is_empty()
    }

    /// The coordinates of a block, with each integer at a random place in its interval.
    pub(crate) fn coordinates(&mut self, block: &Block) -> Vec<f64> {
        block.transform.unconstrain(self.parameters(), &self.position.theta, Some(&mut self.rng))
    }

    /// Accepts or rejects a move of a block from its coordinates to others, on whose scale `log_ratio` is.
    pub(crate) fn move_block(
        &mut self,
        block: &Block,
        (here, there): (&[f64], &[f64]),
        log_ratio: f64,
    ) -> Result<Outcome> {
        let space = self.parameters();
        self.attempt(&block.elements, block.terms.as_ref(), &mut |theta| {
            let before = block.transform.constrain(space, here, theta);
            let after = block.transform.constrain(space, there, theta);
            if before.is_finite() { log_ratio + after - before } else { f64::NEG_INFINITY }
        })
    }

    /// Lets `change` write some elements of theta in place and give the log ratio, and puts them back
    /// unless that is accepted. `terms` are those of the prior that read them; `None` stands for all.
    fn attempt(
        &mut self,
        elements: &[usize],
        terms: Option<&Excerpt>,
        change: &mut dyn FnMut(&mut [f64]) -> f64,
    ) -> Result<Outcome> {
        let (space, position) = (self.parameters(), &mut *self.position);
        let prior = |theta: &[f64]| match terms {
            Some(terms) => terms.log_density(theta, sum_without_atoms),
            None => space.log_prior(theta),
        };
        let before =
            if terms.is_some() { prior(&position.theta) } else { position.log_prior(space) };
        let theta = &mut position.theta;
        let kept: SmallVec<[_; 8]> = elements.iter().map(|&at| (at, theta[at])).collect();
        let log_ratio = change(theta);
        let possible =
            log_ratio > f64::NEG_INFINITY && elements.iter().all(|&at| theta[at].is_finite());
        let after = if possible { prior(theta) } else { f64::NEG_INFINITY };
        let outcome = if after.is_finite() {
            let changed = kept.iter().filter(|&&(at, old)| theta[at] != old).map(|it| it.0);
            let units = self.target.units(changed);
            self.decide(&units, log_ratio + (after - before))
        } else {
            Ok(Outcome::REFUSED)
        };
        if matches!(outcome, Ok(Outcome { accepted: true, .. })) {
            self.moved = true;
            self.position.log_prior = terms.is_none().then_some(after);
        } else {
            kept.iter().for_each(|&(at, old)| self.position.theta[at] = old);
        }
        outcome
    }

    /// Proposes new estimates at the present theta, which shows what acceptance rate their noise allows.
    pub(crate) fn stay(&mut self, units: &[usize]) -> Result<Outcome> {
        self.decide(units, 0.0)
    }

    /// Replaces the estimates by any finite ones. It frees a chain from a lucky estimate, but does not
    /// keep the posterior, so it is for the early warm-up alone.
    pub(crate) fn refresh(&mut self, units: &[usize]) -> Result<()> {
        self.decide(units, f64::INFINITY).map(drop)
    }

    /// Accepts or rejects new estimates at the theta that the position now holds.
    fn decide(&mut self, units: &[usize], rest_of_ratio: f64) -> Result<Outcome> {
        let Position { theta, units: held, spare, effort, particle_steps, .. } =
            &mut *self.position;
        let request = EstimateRequest {
            pass: self.pass,
            ..self.target.request(theta, *effort, self.stream.child(self.estimates))
        };
        self.estimates += 1;
        if units.iter().any(|&unit| !held[unit].log_likelihood.is_finite()) {
            return Ok(Outcome::REFUSED);
        }
        self.target.estimate(request, units, Some(held), spare)?;
        *particle_steps += self.target.particle_steps(units, *effort) as u64;

        let gains = units
            .iter()
            .zip(&*spare)
            .map(|(&unit, new)| new.log_likelihood - held[unit].log_likelihood);
        let log_ratio = gains.sum::<f64>() + rest_of_ratio;
        let probability = if log_ratio.is_nan() { 0.0 } else { libm::exp(log_ratio.min(0.0)) };
        let accepted = self.rng.uniform() < probability;
        if accepted {
            units.iter().zip(spare).for_each(|(&unit, new)| std::mem::swap(&mut held[unit], new));
        }
        Ok(Outcome { accepted, probability })
    }
}
