//! The chains of a fit, advanced four at a time.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::chain::Chain;
use super::lanes::Machines;
use super::setup::{Setup, Variant};
use crate::calculus::LANES;
use crate::error::{Error, Result};
use crate::fitting::mcmc::{ChainDraws, Posterior};
use crate::threads;

#[derive(Clone)]
pub struct Ensemble<'m> {
    pub setup: Arc<Setup<'m>>,
    pub chains: Vec<Chain>,
    /// Those that are not in use, each with the variant of its stage.
    spare: Vec<(Variant, Machines)>,
}

impl<'m> Ensemble<'m> {
    pub fn new(setup: Setup<'m>) -> Self {
        let numbers = setup.settings.only.map_or(1..=setup.settings.chains, |only| only..=only);
        Self {
            chains: numbers.map(|number| Chain::new(&setup, number)).collect(),
            setup: Arc::new(setup),
            spare: Vec::new(),
        }
    }

    /// The iterations done, and about how many there will be when each chain has so many draws.
    pub fn progress(&self, draws: usize) -> (u64, u64) {
        let each = |chain: &Chain| {
            if !chain.lacks(&self.setup, draws) {
                return (chain.iteration, chain.iteration);
            }
            let warmup = chain
                .warmup
                .as_ref()
                .map_or(0, |warmup| warmup.expected().max(warmup.done + 1) - warmup.done);
            let left = draws
                .saturating_mul(self.setup.settings.thin)
                .saturating_sub(chain.draws.iterations);
            (
                chain.iteration,
                chain.iteration.saturating_add((warmup as u64).saturating_add(left as u64)),
            )
        };
        self.chains
            .iter()
            .map(each)
            .fold((0, 0), |sum, own| (sum.0 + own.0, own.1.saturating_add(sum.1)))
    }

    /// Some of the chains that lack draws iterate once, and go on for as long as `slice` lasts.
    pub fn advance(&mut self, draws: usize, slice: Duration) -> Result<()> {
        let setup = &*self.setup;
        let lacks = |chain: &Chain| chain.lacks(setup, draws);
        let mut open: Vec<_> =
            self.chains.iter_mut().filter(|it| lacks(it)).map(|chain| (chain, Ok(()))).collect();
        crate::sorting::sort_by_key(&mut open, |it| (it.0.variant, it.0.iteration));
        // A gradient costs as much for one chain as for four, but other moves gain from more threads.
        let width = if setup.first.moves.is_empty() || setup.first.plan.sums_regimes {
            LANES
        } else {
            open.len().div_ceil(rayon::current_num_threads()).clamp(1, LANES)
        };
        let mut groups = Vec::new();
        for group in open
            .chunk_by_mut(|a, b| a.0.variant == b.0.variant)
            .flat_map(|alike| alike.chunks_mut(width))
        {
            let variant = group[0].0.variant;
            let stage = setup
                .stage(variant)
                .ok_or_else(|| Error::value("checkpoint", "does not belong to this model"))?;
            let spare = self
                .spare
                .iter()
                .position(|it| it.0 == variant)
                .map(|at| self.spare.swap_remove(at).1);
            groups.push((spare.unwrap_or_else(|| Machines::new(&stage.plan)), stage, group));
            // Groups take turns, so that a pass is short however many there are.
            if !slice.is_zero() && groups.len() == rayon::current_num_threads() {
                break;
            }
        }
        let variants: Vec<_> = groups.iter().map(|group| group.2[0].0.variant).collect();
        threads::for_each(&mut groups, &|_, (machines, stage, group)| {
            let began = Instant::now();
            let goes_on = |chain: &Chain| lacks(chain) && began.elapsed() < slice;
            machines.together(group, async |lane, (chain, outcome)| {
                *outcome = chain.advance(lane, setup, stage, &goes_on).await
            });
        });
        self.spare.extend(variants.into_iter().zip(groups.into_iter().map(|group| group.0)));
        open.into_iter().try_for_each(|(_, outcome)| outcome)
    }

    pub fn lacks(&self, draws: usize) -> bool {
        self.chains.iter().any(|chain| chain.lacks(&self.setup, draws))
    }

    /// An error unless the chains and their result have room for so many draws each.
    pub fn check_memory(&self, draws: usize) -> Result<()> {
        let numbers = self.chains.len() as u128 * (self.setup.monitor.width() + 5) as u128;
        crate::particles::check_memory("the draws", 16 * draws as u128 * numbers)
    }

    /// It does nothing before the first iteration.
    pub fn repeat_gradient(&mut self, times: usize) {
        let chains = self.chains.chunks_mut(LANES).next().unwrap_or_default();
        if let Some((_, machines)) = self.spare.first_mut() {
            machines.together(chains, async |lane, chain| {
                lane.prepare(&chain.slow);
                for _ in 0..times {
                    lane.evaluate(chain.position.clone()).await;
                }
            });
        }
    }

    /// The most work that any chain has done.
    pub fn work(&self) -> u64 {
        self.chains.iter().map(|chain| chain.work).max().unwrap_or(0)
    }

    /// The first so many draws of each chain.
    pub fn result(&self, draws: usize) -> Posterior {
        let setup = &*self.setup;
        let chain = |chain: &Chain| {
            let (own, count) = (&chain.draws, chain.kept(setup).min(draws));
            let cut = |column: &Vec<f64>| column[..count].to_vec();
            let mut columns: Vec<_> = own.columns.iter().map(cut).collect();
            columns.resize(setup.monitor.width(), Vec::new());
            columns.extend([cut(&own.energy), cut(&own.divergences), cut(&own.at_bound)]);
            let moves = setup.first.plan.moving > 0 && own.iterations > 0;
            let acceptance = moves
                .then(|| ("Hamiltonian moves".to_owned(), own.totals[0] / own.iterations as f64));
            ChainDraws::exact(
                chain.number,
                !chain.lacks(setup, draws),
                columns,
                [cut(&own.log_likelihood), cut(&own.log_posterior)],
                acceptance,
            )
        };
        Posterior {
            identity: setup.identity.clone(),
            method: setup.description.clone(),
            elements: setup.monitor.elements.clone(),
            points: setup.monitor.points.clone(),
            fixed: setup.fixed.clone(),
            scalars: setup.fixed.len() + setup.process.parameters().derived().len(),
            seed: setup.settings.seed,
            chains: self.chains.iter().map(chain).collect(),
        }
    }
}
