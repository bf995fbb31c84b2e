//! Finds where the posterior has its mass, before any chain starts.
//!
//! Four searches climb from different guesses to a mode of the Laplace approximation. A look far along each
//! axis then finds any plateau. The result depends on the seed alone, so a chain that is run apart has the same.

mod climb;
mod field;
mod guess;
mod plateaus;

pub use guess::Guesses;

use super::hamiltonian::{Metric, along, dot};
use super::lanes::Machines;
use crate::calculus::LANES;
use crate::density::{Choices, Formulation};
use crate::error::{Error, Result};
use crate::graph::Graph;
use crate::random::Stream;
use climb::Search;

/// A region whose log mass is this far below the best is of no account.
const NEGLIGIBLE: f64 = 12.0;
/// A scale whose log has a larger sd than this may come near zero.
const LOOSE: f64 = 0.4;
/// A field that presses on its bounds so hard is better off in its own coordinates.
const MOST_MISFIT: f64 = 2.0;
const MOST_ROUNDS: usize = 4;
/// With a gradient of less work than this, searches go on although they agree.
const CHEAP: u64 = 150_000;
/// How many summed counts may be at their bound, on average. The bias is about that share of an sd.
pub const MOST_AT_BOUND: f64 = 1e-3;

/// A mode or a plateau, as a normal approximation in the free coordinates.
#[derive(Clone)]
pub struct Region {
    pub centre: Vec<f64>,
    pub metric: Metric,
    /// The programs' slow inputs there.
    pub slow: Vec<f64>,
    pub log_mass: f64,
    /// Whether its centre is near the limit on rounding errors.
    pub is_strained: bool,
}

impl Region {
    /// The square of the distance of a point from the centre, in sds.
    pub fn distance(&self, free: &[f64]) -> f64 {
        let white = self.metric.whiten(&along(&free[..self.centre.len()], -1.0, &self.centre));
        dot(&white, &white)
    }
}

pub struct Pilot {
    pub plan: Formulation,
    /// The likeliest first.
    pub regions: Vec<Region>,
}

/// The ends of the searches, the likeliest first, each with the most counts at their bound near it.
fn search(
    machines: &mut Machines,
    plan: &Formulation,
    guesses: &Guesses,
    stream: Stream,
) -> Vec<(Region, f64)> {
    let mut found = Vec::new();
    for round in 0..MOST_ROUNDS {
        let mut ends = [const { None }; LANES];
        machines.together(&mut ends, async |lane, end| {
            let number = round * LANES + lane.number;
            *end = Search::new(lane, plan)
                .explore(guesses, number, stream.child(number as u64 / 2))
                .await;
        });
        found.extend(ends.into_iter().flatten());
        crate::sorting::sort_by(&mut found, |a, b| b.0.log_mass.total_cmp(&a.0.log_mass));
        // Searches that disagree may all have missed the best mode.
        let is_agreed =
            found.len() >= LANES && found[found.len() / 2].0.log_mass > found[0].0.log_mass - 1.0;
        let is_cheap = plan.gradient.work() << (2 * round) < CHEAP;
        if is_agreed && !is_cheap || found.is_empty() || !plan.held.is_empty() {
            break;
        }
    }
    found
}

impl Pilot {
    /// It changes the choices that turn out not to serve.
    pub fn run(
        graph: &Graph,
        first: Formulation,
        choices: &mut Choices,
        starts: &[Vec<f64>],
        stream: Stream,
    ) -> Result<Self> {
        let (tape, mut first) = (graph.tape(), Some(first));
        loop {
            let plan = first.take().map_or_else(|| Formulation::new(tape, choices), Ok)?;
            let (mut machines, guesses) =
                (Machines::new(&plan), Guesses::new(graph, &plan, choices, starts));
            let found = search(&mut machines, &plan, &guesses, stream);
            let has_field = plan.ends[2] > plan.ends[0];
            if has_field && !choices.is_stiff && found.first().is_none_or(|best| best.0.is_strained)
            {
                choices.is_stiff = true;
                continue;
            }
            let Some(&(ref best, at_bound)) = found.first() else {
                return Err(Error::Start { problem: guesses.explain(stream), site: None });
            };
            if at_bound > MOST_AT_BOUND {
                // Far beyond its bound, a count is likely to need much more.
                choices.slack *= if at_bound > 0.1 { 2.0 } else { 1.4 };
                continue;
            }
            if plan.lacks_only_bounds
                && field::misfit(&mut machines, &plan, best, stream) > MOST_MISFIT
            {
                choices.has_field = false;
                continue;
            }
            let moves_field = plan.moving > plan.ends[0] && plan.held.is_empty();
            if let Some(modes) = moves_field.then(|| field::modes(&plan, &found)).flatten() {
                if choices.leave_states_to_filter(tape) {
                    continue;
                }
                // Each chain starts in a mode of its own, so that R-hat shows what they cannot cross.
                let level = |mode: Region| Region { log_mass: 0.0, ..mode };
                return Ok(Self { regions: modes.into_iter().map(level).collect(), plan });
            }
            // Given the held nodes, a mass says nothing of the posterior, so each search's end starts a chain.
            if !plan.held.is_empty() {
                return Ok(Self { regions: found.into_iter().map(|it| it.0).collect(), plan });
            }
            let Some(plateaus) = plateaus::find(&mut machines, &plan, best, choices.is_stiff)
            else {
                choices.is_stiff = true;
                continue;
            };
            let mut regions: Vec<Region> = Vec::new();
            for region in found.into_iter().map(|it| it.0).chain(plateaus) {
                let is_new = regions.iter().all(|known| known.distance(&region.centre) > 4.0);
                regions.extend(is_new.then_some(region));
            }
            crate::sorting::sort_by(&mut regions, |a, b| b.log_mass.total_cmp(&a.log_mass));
            let least = regions[0].log_mass - NEGLIGIBLE;
            regions.retain(|region| region.log_mass >= least);
            // As the noise in nonlinear dynamics nears zero, the path must follow them ever more closely.
            let is_loose = |axis: usize| plan.scales[axis] && regions[0].metric.sd(axis) > LOOSE;
            if plan.is_curved && (0..plan.ends[0]).any(is_loose) {
                choices.newton_steps = 2;
                return Ok(Self { plan: Formulation::new(tape, choices)?, regions });
            }

            return Ok(Self { plan, regions });
        }
    }
}
