//! A chain to and from its saved layout.

use std::borrow::Cow::Borrowed;

use super::chain::{Chain, Draws};
use super::hamiltonian::{Metric, Warmup};
use super::setup::{Setup, Variant};
use crate::fitting::saved::fits as saved;

/// A bound on counts that was widened more often would be beyond any whole number that can be held.
const MOST_WIDENINGS: usize = 80;

impl<'a> From<&'a Chain> for saved::Chain<'a> {
    fn from(chain: &'a Chain) -> Self {
        let warmup = |it: &'a Warmup| saved::Warmup {
            done: it.done,
            window: it.window,
            is_last: it.is_last,
            positions: Borrowed(&it.positions),
            gradients: Borrowed(&it.gradients),
            cost: it.cost,
            averaging: it.averaging,
        };
        let draws = &chain.draws;
        Self {
            number: chain.number,
            widenings: chain.variant.widenings,
            is_stiffened: chain.variant.is_stiffened,
            iteration: chain.iteration,
            position: chain.position.clone(),
            slow: chain.slow.clone(),
            metric: [chain.metric.dense.clone(), chain.metric.diagonal.clone()],
            step_size: chain.step_size,
            warmup: chain.warmup.as_ref().map(warmup),
            memories: chain.memories.clone(),
            work: chain.work,
            iterations: draws.iterations,
            totals: draws.totals,
            columns: Borrowed(&draws.columns),
            traces: [
                &draws.log_likelihood,
                &draws.log_posterior,
                &draws.energy,
                &draws.divergences,
                &draws.at_bound,
            ]
            .map(|it| Borrowed(&it[..])),
        }
    }
}

/// `None` unless its sizes are those of this fit.
pub fn restore(saved: saved::Chain, setup: &Setup) -> Option<Chain> {
    let warmup = |it: saved::Warmup| Warmup {
        done: it.done,
        window: it.window,
        is_last: it.is_last,
        positions: it.positions.into_owned(),
        gradients: it.gradients.into_owned(),
        cost: it.cost,
        averaging: it.averaging,
    };
    let ([dense, diagonal], fresh) = (saved.metric, Chain::new(setup, saved.number));
    let [log_likelihood, log_posterior, energy, divergences, at_bound] =
        saved.traces.map(|it| it.into_owned());
    let (iterations, totals, columns) =
        (saved.iterations, saved.totals, saved.columns.into_owned());
    let chain = Chain {
        number: saved.number,
        variant: Variant { widenings: saved.widenings, is_stiffened: saved.is_stiffened },
        iteration: saved.iteration,
        position: saved.position,
        slow: saved.slow,
        metric: Metric { dense, diagonal },
        step_size: saved.step_size,
        warmup: saved.warmup.map(warmup),
        memories: saved.memories,
        draws: Draws {
            iterations,
            columns,
            log_likelihood,
            log_posterior,
            energy,
            divergences,
            at_bound,
            totals,
        },
        work: saved.work,
    };
    let sizes = |it: &Chain| {
        (it.slow.len(), it.metric.dense.len(), it.metric.diagonal.len(), it.memories.len())
    };
    let size = if chain.iteration == 0 { fresh.position.len() } else { setup.first.plan.moving };
    let fits = sizes(&chain) == sizes(&fresh)
        && chain.position.len() == size
        && chain.variant.widenings <= MOST_WIDENINGS
        && chain.warmup.iter().all(|warmup| is_warmup(warmup, size, setup.settings.warmup))
        && are_draws(&chain.draws, setup);
    fits.then_some(chain)
}

fn is_warmup(it: &Warmup, size: usize, length: Option<usize>) -> bool {
    (it.window[0]..it.window[1]).contains(&it.done)
        && it.window[1] <= length.unwrap_or(1 << 30)
        && it.positions.len() == it.gradients.len()
        && it.positions.iter().chain(&it.gradients).all(|point| point.len() == size)
}

fn are_draws(it: &Draws, setup: &Setup) -> bool {
    let (kept, thin) = (it.iterations / setup.settings.thin, setup.settings.thin);
    let traces = [&it.log_likelihood, &it.log_posterior, &it.energy, &it.at_bound];
    it.columns.len() == if kept == 0 { 0 } else { setup.monitor.width() }
        && it.columns.iter().chain(traces).all(|column| column.len() == kept)
        && it.divergences.len() == it.iterations.div_ceil(thin)
}
