//! PMMH as the whole of a fit, where a particle filter is the best way to deal with the states.

use std::time::Duration;

use ssmc_ir::Role;

use super::chains::Ensemble;
use super::setup::Question;
use super::{Settings, moves};
use crate::density::{Formulation, Treatment};
use crate::diagnostics::Chains;
use crate::error::Result;
use crate::filters::{Auto, Likelihood, Request};
use crate::fitting::driver::Starts;
use crate::fitting::mcmc::{Pmmh, Sampling};
use crate::model::{Process, Untyped};
use crate::random::Stream;
use crate::values::Values;

/// A random walk is too slow for more parameters than this.
const MOST_PARAMETERS: usize = 25;
/// A node with more dependents than this feeds a running total, so that it can hardly move alone.
const MOST_DEPENDENTS: usize = 60;
/// The work of one particle in one step.
pub const PARTICLE_STEP: f64 = 150.0;
/// The effective draws by which the pilot compares the two methods.
const TRIAL: f64 = 30.0;

#[derive(PartialEq)]
pub enum Verdict {
    No,
    Yes,
    /// A trial must decide.
    Open,
}

fn parameters(question: &Question) -> usize {
    question.fixed.iter().filter(|fixed| !**fixed).count()
}

/// Whether PMMH is the method for a model whose plan would be this, or that has none.
pub fn verdict(question: &Question, plan: Option<&Formulation>) -> Verdict {
    let (tape, count) = (question.graph.tape(), parameters(question));
    // PMMH draws a unit's path anew only with a parameter that the unit reads.
    let process = question.process;
    let is_renewed = |unit| process.reads(unit).iter().any(|&at| !question.fixed[at]);
    if !question.moves.is_empty()
        || process.markov().is_err()
        || !(0..process.units()).all(is_renewed)
    {
        return Verdict::No;
    }
    let Some(plan) = plan else { return Verdict::Yes };
    let is_held_state = |&node: &u32| {
        plan.treatments[node as usize] == Some(Treatment::Held)
            && tape.role(node) == Some(Role::State)
    };
    let held: Vec<_> = tape.order.iter().copied().filter(is_held_state).collect();
    if held.is_empty() || count > MOST_PARAMETERS {
        return Verdict::No;
    }
    let is_active = moves::active(&question.graph, plan);
    let dependents = |&node: &u32| moves::dependents(&question.graph, &is_active, vec![node]).len();
    let sample: Vec<_> = held.iter().step_by(held.len() / 16 + 1).map(dependents).collect();
    if plan.favours_pmmh || sample.iter().sum::<usize>() > MOST_DEPENDENTS * sample.len() {
        Verdict::Yes
    } else if plan.needs_filter {
        Verdict::No
    } else {
        Verdict::Open
    }
}

/// The work that PMMH would take for one effective draw, going by the filter's noise at `theta`.
fn cost(process: &dyn Process, theta: &[f64], parameters: usize, stream: Stream) -> Result<f64> {
    const RUNS: u64 = 10;
    const PARTICLES: usize = 256;
    let (model, filter, mut variance) =
        (Untyped(process), Auto::new(PARTICLES).particles_only(), 0.0);
    for unit in 0..process.units() {
        let run = |run: u64| {
            filter.estimate(&model, Request::new(unit, theta, stream.child(unit as u64).child(run)))
        };
        let estimates =
            (0..RUNS).map(|at| Ok(run(at)?.log_likelihood)).collect::<Result<Vec<_>>>()?;
        variance += Some(crate::diagnostics::moments::variance(&estimates))
            .filter(|it| it.is_finite())
            .unwrap_or(100.0);
    }
    let steps: usize = (0..process.units()).map(|unit| process.steps(unit)).sum();
    Ok((PARTICLES as f64 * variance + 50.0)
        * steps as f64
        * PARTICLE_STEP
        * (15.0 + 8.0 * parameters as f64))
}

/// Runs the chains for a while. If PMMH would do better, gives the mean of their parameters, for it to start from.
pub fn trial(mut chains: Ensemble, stream: Stream) -> Result<Option<Values>> {
    let (process, fixed) = (chains.setup.process, chains.setup.fixed.clone());
    let mut draws = 50;
    loop {
        while chains.lacks(draws) {
            chains.advance(draws, Duration::MAX)?;
        }
        let posterior = chains.result(draws);
        let moving = || (0..fixed.len()).filter(|&at| !fixed[at]);
        let ess = moving()
            .map(|at| Chains::new(&posterior.column(at)).ess_bulk())
            .fold(f64::INFINITY, f64::min);
        // One draw, since the mean of counts or of several modes might be impossible.
        let last = |chain: &&crate::ChainDraws| chain.log_posterior[draws - 1];
        let best = posterior.chains.iter().max_by(|a, b| last(a).total_cmp(&last(b)));
        let theta: Vec<_> = best
            .iter()
            .flat_map(|chain| &chain.columns[..fixed.len()])
            .map(|column| column[draws - 1])
            .collect();
        let (work, other) = (
            (chains.work() * chains.chains.len() as u64) as f64,
            cost(process, &theta, moving().count(), stream)?,
        );
        match work / ess.min(TRIAL) > other {
            false if ess >= TRIAL || work > 1e10 => return Ok(None),
            true if work > TRIAL * other => return Ok(Some(process.parameters().values(&theta))),
            _ => draws *= 2,
        }
    }
}

pub fn start<'m>(
    process: &'m dyn Process,
    settings: &Settings,
    start: &Values,
) -> Result<Sampling<'m>> {
    // Starting values for states mean nothing to a filter.
    let elements = process.parameters().elements();
    let own = |values: &Values| {
        let kept = values.iter().filter(|(name, _)| elements.iter().any(|it| it.variable == *name));
        kept.fold(Values::new(), |own, (name, array)| own.with(name, array.clone()))
    };
    let starts = match &settings.starts {
        Starts::Each(each) => Starts::Each(each.iter().map(own).collect()),
        _ => Starts::Dispersed(0.1),
    };
    let pmmh = Pmmh::default()
        .chains(settings.chains)
        .seed(settings.seed)
        .thin(settings.thin)
        .starts(starts);
    let pmmh =
        pmmh.warmup(settings.warmup.unwrap_or(600 + 100 * elements.len().min(MOST_PARAMETERS)));
    let pmmh = pmmh
        .fixed(&settings.fixed)
        .monitor(&settings.monitors)
        .pointwise(settings.pointwise)
        .draws(1);
    settings.only.into_iter().fold(pmmh, Pmmh::only).start_untyped(process, &own(start))
}
