//! A normal random walk, and how the warm-up tunes it.
//!
//! The first tenth of the warm-up explores: it moves one coordinate at a time, with steps that grow or
//! shrink fast, which climbs from a poor start and finds each coordinate's order of magnitude. The rest
//! moves all together. It takes the covariance from the recent draws, and sizes the steps by comparing
//! their acceptance rate with that of a step of zero, which is all that a noisy likelihood allows.

use super::defensive::{Defence, Marginal};
use super::independence::{IndependenceProposal, shifted};
use super::update::{Outcome, Update};
use crate::diagnostics::moments::mean;
use crate::error::Result;
use crate::fitting::mcmc::target::Block;
use crate::linalg::{cholesky, dot, identity};
use crate::random::Generator;

/// With a fresh estimate on both sides, small steps are accepted half the time whatever the noise. So
/// this rate can always be reached, and on a slope, where half are accepted, the steps grow.
const EXPLORING_RATE: f64 = 0.33;
/// An exploring step with less chance than this has gone over a cliff.
const CLIFF: f64 = 1e-40;
/// A walk on a normal target does best with steps of this many sds, over the root of its dimension.
const BEST_STEP: f64 = 2.38;
/// The covariance is renewed at each twentieth of the warm-up, but for the last two.
const STAGES: u128 = 20;
/// After so many rejections in a row, the early warm-up takes its estimate to be a fluke.
const PATIENCE: usize = 20;

/// Where a walk's covariance comes from.
#[derive(Clone, Debug)]
pub(crate) enum CovarianceSource {
    Fixed(Vec<f64>),
    /// The warm-up adapts this one, or else one that it finds by exploring.
    Adapted(Option<Vec<f64>>),
    /// As `Adapted(None)`, with an [`IndependenceProposal`] too where its draws prove to be accepted.
    Default,
}

pub(crate) struct AdaptiveMetropolis {
    pub block: Block,
    pub defence: Option<Defence>,
    source: CovarianceSource,
}

/// What one chain has learnt about one walk.
#[derive(Clone, Debug, Default)]
pub(crate) struct Adaptation {
    /// The lower Cholesky factor of a step's covariance, but for `log_size`.
    pub factor: Vec<f64>,
    pub log_size: f64,
    pub independence: Option<IndependenceProposal>,
    /// The recent acceptance rates of a step of zero, a step and an independence proposal.
    pub ceiling: Rate,
    pub step_rate: Rate,
    pub independence_rate: Rate,
    pub rejections: usize,
    /// What the defensive moves are fitted to.
    pub marginals: Vec<Marginal>,
    /// The coordinates after each proposal since the exploration, and whether it was accepted.
    pub history: Vec<(Vec<f64>, bool)>,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Rate {
    pub mean: f64,
    pub count: usize,
}

impl Rate {
    /// Keeps the mean of all, and then of about the last `memory`.
    fn add(&mut self, outcome: Outcome, memory: usize) {
        self.count += 1;
        self.mean += (outcome.probability - self.mean) / self.count.min(memory) as f64;
    }
}

impl Adaptation {
    /// Whether it is of a walk with so many coordinates.
    #[inline]
    pub fn has_order(&self, order: usize) -> bool {
        let sizes = |it: &IndependenceProposal| (it.centre.len(), it.factor.len());
        self.factor.len() == order * order
            && self.independence.iter().all(|it| sizes(it) == (order, order * order))
            && self.history.iter().all(|(point, _)| point.len() == order)
    }

    /// The share of proposals that ignore the position. Steps remain, to cover what the fit has missed.
    fn independence_share(&self, warming_up: bool) -> f64 {
        match (self.independence_rate.mean > 0.5 * self.step_rate.mean, warming_up) {
            (true, false) => 0.75,
            (true, true) => 0.5,
            (false, true) => 0.15,
            (false, false) => 0.0,
        }
    }
}

impl AdaptiveMetropolis {
    pub fn new(block: Block, source: CovarianceSource) -> Self {
        Self { block, defence: None, source }
    }

    fn order(&self) -> usize {
        self.block.order()
    }

    pub fn adaptation(&self) -> Adaptation {
        let order = self.order();
        let factor = match &self.source {
            CovarianceSource::Fixed(covariance) | CovarianceSource::Adapted(Some(covariance)) => {
                cholesky(covariance, order)
            }
            _ => identity(order).into_iter().map(|cell| 0.2 * cell).collect(),
        };
        Adaptation { factor, ceiling: Rate { mean: 1.0, count: 0 }, ..Adaptation::default() }
    }

    pub fn update(&self, chain: &mut Update<'_>, adaptation: &mut Adaptation) -> Result<()> {
        let explores =
            matches!(self.source, CovarianceSource::Default | CovarianceSource::Adapted(None));
        if explores && chain.iteration < chain.warmup / 10 {
            return (0..self.order())
                .try_for_each(|coordinate| self.explore(chain, adaptation, coordinate));
        }
        if let Some(defence) = &self.defence {
            defence.update(chain, &self.block, &adaptation.marginals)?;
        }
        let share = adaptation.independence_share(chain.warming_up());
        let independence = adaptation.independence.as_ref().filter(|_| chain.rng.uniform() < share);
        let (outcome, free) = self.propose(chain, |here, rng| match independence {
            None => (shifted(here, &adaptation.factor, libm::exp(adaptation.log_size), rng), 0.0),
            Some(proposal) => {
                let there = proposal.draw(rng);
                let log_ratio = proposal.log_density(here) - proposal.log_density(&there);
                (there, log_ratio)
            }
        })?;
        if matches!(self.source, CovarianceSource::Fixed(_)) || !chain.warming_up() {
            adaptation.history = Vec::new();
            return Ok(());
        }
        let independent = independence.is_some();
        adaptation.history.push((free, outcome.accepted));
        self.learn(chain, adaptation, outcome, independent)
    }

    /// Proposes the coordinates that `choose` gives, with the log of their proposal ratio. Returns those
    /// at which the chain then is.
    fn propose(
        &self,
        chain: &mut Update<'_>,
        choose: impl FnOnce(&[f64], &mut Generator) -> (Vec<f64>, f64),
    ) -> Result<(Outcome, Vec<f64>)> {
        let here = chain.coordinates(&self.block);
        let (there, log_ratio) = choose(&here, &mut chain.rng);
        let outcome = chain.move_block(&self.block, (&here, &there), log_ratio)?;
        chain.tally.count(outcome);
        Ok((outcome, if outcome.accepted { there } else { here }))
    }

    fn explore(
        &self,
        chain: &mut Update<'_>,
        adaptation: &mut Adaptation,
        coordinate: usize,
    ) -> Result<()> {
        if chain.is_noisy(&self.block) {
            chain.refresh(&self.block.units)?;
        }
        let along = |chain: &mut Update<'_>, step: f64| {
            let moved = |here: &[f64], _: &mut Generator| {
                let mut there = here.to_vec();
                there[coordinate] += step;
                (there, 0.0)
            };
            self.propose(chain, moved).map(|(outcome, _)| outcome)
        };
        let sd = &mut adaptation.factor[coordinate * (self.order() + 1)];
        let step = *sd * chain.rng.normal();
        let outcome = along(chain, step)?;
        if outcome.probability < CLIFF {
            // Under a vague prior, a variance that the data ignore lies on a wide plain, and the mode is
            // on a narrow rise just before the cliff. Bisection finds that edge.
            for halvings in 1..=6 {
                along(chain, step / f64::from(1 << halvings))?;
            }
        }
        // Large corrections first, and finer ones as the exploration ends.
        let length = chain.warmup / 10;
        let gain = 2.0 - 1.5 * chain.iteration as f64 / length as f64;
        let ceiling = if chain.confined { chain.stay(&self.block.units)?.probability } else { 1.0 };
        *sd = (*sd * libm::exp(gain * (outcome.probability - ceiling * EXPLORING_RATE)))
            .clamp(1e-100, 1e100);
        if chain.iteration + 1 == length {
            *sd *= 0.6 / (self.order() as f64).sqrt();
        }
        Ok(())
    }

    fn learn(
        &self,
        chain: &mut Update<'_>,
        adaptation: &mut Adaptation,
        outcome: Outcome,
        independent: bool,
    ) -> Result<()> {
        let (iteration, warmup) = (chain.iteration, chain.warmup);
        adaptation.rejections = if outcome.accepted { 0 } else { adaptation.rejections + 1 };
        if (chain.is_noisy(&self.block) || chain.confined) && iteration % 4 == 0 {
            adaptation.ceiling.add(chain.stay(&self.block.units)?, 10);
        }
        if chain.is_noisy(&self.block)
            && iteration < warmup / 2
            && adaptation.rejections >= PATIENCE
        {
            chain.refresh(&self.block.units)?;
            adaptation.rejections = 0;
        }

        if independent {
            adaptation.independence_rate.add(outcome, 100);
        } else {
            adaptation.step_rate.add(outcome, 100);
            // Without noise this runs from 0.44 in one dimension to 0.234 in many. With noise, the best
            // steps are accepted less often, but at a larger share of the ceiling.
            let ceiling = adaptation.ceiling.mean;
            let wanted = ceiling * (0.234 + 0.206 / self.order() as f64 + 0.15 * (1.0 - ceiling));
            let left = 1.0 - iteration as f64 / warmup as f64;
            let change = (0.03 + 0.4 * left * left) * (outcome.probability - wanted);
            adaptation.log_size = (adaptation.log_size + change).clamp(-50.0, 50.0);
        }

        let stage = |iteration: usize| iteration as u128 * STAGES / warmup as u128;
        if stage(iteration + 1) > stage(iteration) && stage(iteration) < STAGES - 2 {
            self.renew(adaptation, stage(iteration) >= STAGES / 4);
        }
        Ok(())
    }

    /// Blends the covariance of the recent draws with the present one, which counts for a few moves.
    fn renew(&self, adaptation: &mut Adaptation, settled: bool) {
        let order = self.order();
        let recent = &adaptation.history[adaptation.history.len() / 3..];
        adaptation.marginals =
            self.defence.iter().flat_map(|defence| defence.fit(recent)).collect();
        let moves = recent.iter().filter(|(_, accepted)| *accepted).count() as f64;
        let trust = moves / (moves + (order * order + 2) as f64);
        let centred = |coordinate: usize| {
            let own = adaptation.marginals.iter().find(|it| it.coordinate == coordinate);
            let (low, high) = own.and_then(Marginal::bulk).unwrap_or((f64::MIN, f64::MAX));
            let values: Vec<_> =
                recent.iter().map(|(free, _)| free[coordinate].clamp(low, high)).collect();
            let centre = mean(&values);
            (centre, values.into_iter().map(|u| u - centre).collect())
        };
        let (centre, columns): (Vec<_>, Vec<Vec<_>>) = (0..order).map(centred).unzip();
        let products = |rows: &[&[f64]], times: f64| -> Vec<f64> {
            rows.iter().flat_map(|a| rows.iter().map(move |b| times * dot(a, b))).collect()
        };
        let covariance =
            products(&Vec::from_iter(columns.iter().map(Vec::as_slice)), 1.0 / recent.len() as f64);
        if matches!(self.source, CovarianceSource::Default) && settled && trust > 0.75 {
            adaptation.independence = IndependenceProposal::new(centre, &covariance);
        }
        if order == 1 {
            return;
        }
        // A covariance that has proved too wide, such as that of a climb, is forgotten the faster.
        let kept = (1.0 - trust) * libm::exp(2.0 * trust * adaptation.log_size.min(0.0));
        let mut blend = products(&Vec::from_iter(adaptation.factor.chunks(order)), kept);
        let weight = trust * BEST_STEP * BEST_STEP / order as f64;
        blend.iter_mut().zip(covariance).for_each(|(cell, drawn)| *cell += weight * drawn);
        let factor = cholesky(&blend, order);
        if factor.iter().all(|x| x.is_finite()) {
            adaptation.factor = factor;
        }
    }
}
