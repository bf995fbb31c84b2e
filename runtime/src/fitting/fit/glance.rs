//! The predictive checks that a small share of a fit's counted work pays for.
//!
//! A draw keeps few nodes, and to find its states again costs much more than an iteration. So copies of the chains
//! go on for a few more, and those give every node.

use super::chain::{Chain, Draws};
use super::chains::Ensemble;
use super::engine::Engine;
use super::lanes::{Lane, Machines, Request};
use super::marginal::PARTICLE_STEP;
use super::record::set_unknowns;
use super::setup::{Setup, Stage};
use crate::calculus::LANES;
use crate::density::Treatment;
use crate::error::Result;
use crate::fitting::checks::{Checks, ReplicatedData, Replicator, Residuals};
use crate::fitting::mcmc::Posterior;
use crate::graph::Nodes;
use crate::model::{Process, Step};

/// The shares of the fit's work for the replicated data, and for the residuals.
const SHARES: [f64; 2] = [0.04, 0.01];
/// The work that each may take even after a quick fit: under a hundredth of a second.
const LEAST: [f64; 2] = [3e7, 1e7];
/// The fewest and the most replicates, and filters.
const REPLICATES: [usize; 2] = [60, 400];
const FILTERS: [usize; 2] = [4, 40];
const PARTICLES: usize = 256;
/// The work for each cell of the graph: to make ready, and then to replicate and picture it at one draw.
const CELL: [f64; 2] = [2000.0, 120.0];
/// The work of a step of the Kalman filter besides its matrices, and of a distribution function.
const STEP: f64 = 4000.0;
const TAIL: f64 = 1000.0;
/// To draw a path takes several filters, with more particles than PMMH has. It costs about so many of those.
const PATH: f64 = 16.0;

/// Each is `None` if it would cost too much, or cannot be had.
#[inline]
pub fn glance(
    engine: &mut Engine,
    process: &dyn Process,
    fit: &Posterior,
) -> (Option<ReplicatedData>, Option<Residuals>) {
    let [for_data, for_residuals] = [0, 1].map(|at| LEAST[at].max(SHARES[at] * engine.work(fit)));
    let replicated = match engine {
        Engine::Hamiltonian(chains) => further(chains, for_data).ok().flatten(),
        Engine::Marginal(..) => by_paths(process, fit),
    };
    let filters = ((for_residuals / work_of_filter(process)) as usize).saturating_sub(1);
    let checks = Checks::default().seed(fit.seed).particles(PARTICLES);
    let residuals = || checks.filters(filters.min(FILTERS[1])).residuals_untyped(process, fit).ok();
    (replicated, (filters >= FILTERS[0]).then(residuals).flatten())
}

/// Each draw of PMMH took a filter.
#[inline]
fn by_paths(process: &dyn Process, fit: &Posterior) -> Option<ReplicatedData> {
    let filters: usize = fit.chains.iter().map(|chain| chain.log_posterior.len()).sum();
    let draws = ((SHARES[0] * filters as f64 / PATH) as usize).min(REPLICATES[1]);
    let checks = Checks::default().seed(fit.seed).draws(draws);
    (draws >= REPLICATES[0]).then(|| checks.replicate_untyped(process, fit).ok()).flatten()
}

#[inline]
fn work_of_filter(process: &dyn Process) -> f64 {
    let is_linear = process.linear_gaussian().is_ok();
    let work = |step: Step| {
        let (width, observed) = (process.width(step) as f64, process.observations(step) as f64);
        let size = width + observed;
        match is_linear {
            true => STEP + TAIL * observed + 4.0 * size * size * size,
            false => STEP + PARTICLES as f64 * (2.0 * PARTICLE_STEP * size + TAIL * observed),
        }
    };
    let unit = |unit| (0..process.steps(unit)).map(move |index| work(Step { unit, index }));
    (0..process.units()).flat_map(unit).sum()
}

#[inline]
fn further(ensemble: &mut Ensemble, budget: f64) -> Result<Option<ReplicatedData>> {
    let (setup, graph) = (&*ensemble.setup, ensemble.setup.process.graph()?);
    let (plan, chains) = (&setup.first.plan, ensemble.chains.len());
    let cells = graph.tape().cells.len() as f64;
    let iteration = |chain: &Chain| chain.work / chain.iteration.max(1);
    let moves = ensemble.chains.iter().map(iteration).max().unwrap_or(0) + plan.values.work();
    let round = moves as f64 + chains as f64 * cells * CELL[1];
    let rounds = (((budget - cells * CELL[0]) / round) as usize).min(REPLICATES[1] / chains);
    let lacks_sums = plan.paths.is_none() && plan.treatments.contains(&Some(Treatment::Summed));
    let is_warming = ensemble.chains.iter().any(|chain| chain.warmup.is_some());
    if rounds * chains < REPLICATES[0] || lacks_sums || is_warming {
        return Ok(None);
    }
    let copy = |chain: &mut Chain| {
        let kept = std::mem::take::<Draws>(&mut chain.draws);
        let copy = chain.clone();
        chain.draws = kept;
        (copy, Ok(Vec::new()))
    };
    let mut copies: Vec<_> = ensemble.chains.iter_mut().map(copy).collect();
    let alike = copies.chunk_by_mut(|a, b| a.0.variant == b.0.variant);
    for group in alike.flat_map(|alike| alike.chunks_mut(LANES)) {
        let Some(stage) = setup.stage(group[0].0.variant) else { return Ok(None) };
        Machines::new(&stage.plan).together(group, async |lane, (chain, found)| {
            *found = chain.go_on(lane, setup, &stage, rounds).await
        });
    }
    let mut replicator = Replicator::new(&graph, rounds * chains)?;
    let rng = &mut setup.stream.named("replicates").generator();
    for (_, found) in copies {
        for mut nodes in found? {
            nodes.complete(rng);
            replicator.add(&mut nodes.cells, rng);
        }
    }
    Ok(Some(replicator.finish(Vec::new())))
}

impl Chain {
    /// The unknowns that the likelihood depends on, after each of so many iterations.
    #[inline]
    async fn go_on(
        &mut self,
        lane: &Lane<'_>,
        setup: &Setup<'_>,
        stage: &Stage,
        iterations: usize,
    ) -> Result<Vec<Nodes>> {
        lane.prepare(&self.slow);
        let (mut point, mut found) = (lane.evaluate(self.position.clone()).await, Vec::new());
        let mut moved = setup.known.clone();
        for _ in 0..iterations {
            let rng = &mut self.stream(setup, self.iteration).generator();
            if stage.plan.moving > 0 {
                point = self.move_coordinates(lane, setup, stage, point, rng).await.0;
            }
            if !stage.moves.is_empty() {
                point = self.move_nodes(lane, setup, stage, point, &mut moved, rng).await?.0;
            }
            self.iteration += 1;
            let (all, mut nodes) =
                (Self::completed(stage, &point.position, rng), setup.known.clone());
            let values = lane.run(Request::Values, &all).await;
            set_unknowns(&stage.plan, (&self.slow, &values), rng, &mut nodes.cells);
            found.push(nodes);
        }
        Ok(found)
    }
}
