//! Decides how long the chains run, from their draws and their counted work and never from the clock.

use crate::diagnostics::{Chains, Mixing};
use crate::fitting::mcmc::Posterior;

const HIGHEST_RHAT: f64 = 1.01;
/// The work for one chain after which a fit gives up: about two minutes on one core.
pub const MOST_WORK: f64 = 6e11;
/// About a third of a second.
const SMALL_WORK: f64 = 1.2e9;
/// The most numbers that a chain may keep.
const MOST_KEPT: usize = 20_000_000;
const MOST_DRAWS: usize = 250_000;

/// The draws that each chain keeps before the first check.
///
/// A short run can miss a long tail and look the better for it, so it takes more where they cost little.
pub fn first(ess: f64, chains: usize, work_of_draw: f64) -> usize {
    let share = ess / chains as f64;
    ((SMALL_WORK / work_of_draw).clamp(1.4 * share, 6.0 * share).ceil() as usize)
        .clamp(100, MOST_DRAWS)
}

/// The draws for each chain at the next check; `None` if these are enough, or are all that can be afforded.
pub fn next(posterior: &Posterior, draws: usize, ess: f64, work: f64) -> Option<usize> {
    let moving: Vec<_> = (0..posterior.elements.len())
        .filter(|&at| posterior.fixed.get(at) != Some(&true))
        .collect();
    let each = crate::threads::map(moving.len(), &|at| {
        Chains::new(&posterior.column(moving[at])).mixing()
    });
    // R-hat's excess falls as the ESS rises. What is constant has neither, and `max` passes over it.
    let shortfall = |it: &Mixing| {
        (ess / it.ess_bulk.min(it.ess_tail)).max((it.rhat - 1.0) / (HIGHEST_RHAT - 1.0) + 1e-9)
    };
    let factor = each.iter().map(shortfall).fold(0.0, f64::max);
    let most =
        MOST_DRAWS.min(MOST_KEPT / (posterior.elements.len() + posterior.points.len()).max(1));
    let affordable = (draws as f64 * MOST_WORK / work.max(1.0)).min(most as f64);
    let wanted = (draws as f64 * (1.15 * factor).clamp(1.25, 4.0)).min(affordable);
    (factor > 1.0 && wanted >= 1.1 * draws as f64).then_some(wanted.ceil() as usize)
}
