//! Leave out one unit at a time, by its marginal likelihood.
//!
//! A draw's importance ratio is 1 / p(y[i] | θ). Where that density is estimated, the noise in its reciprocal
//! would bias the score. So one estimate gives the ratio and an independent one is scored, and the bias cancels.

use super::effects::Marginals;
use super::filter::{Filter, at_each, noise, spread, waic};
use super::problem::Problem;
use super::tally::Tally;
use super::{LeaveOut, Validated};
use crate::diagnostics::ParetoWeights;
use crate::error::Result;
use crate::maths::ln;
use crate::threads;

/// A unit whose log density varies more than this moves the posterior far. The draws may then miss the tail
/// of its ratios altogether, and give a small k.
const HIGHEST_VARIANCE: f64 = 1.0;

#[inline]
pub fn run(problem: &Problem) -> Result<Validated> {
    let Problem { folds, stream, draws, settings, .. } = problem;
    let (trial, all) = (problem.trial_draws(), Vec::from_iter(0..folds.len()));
    let units: Vec<_> = folds.iter().map(|fold| fold.steps[0].unit).collect();
    let filter = Filter::tuned(problem, &|filter| {
        let estimate = |number| {
            let stream = stream.named("trial").child(number);
            at_each(&trial, stream, &|theta, stream| filter.units(&units, theta, stream))
        };
        Ok(worst_noise(&estimate(0)?, &estimate(1)?))
    })?;
    let marginals = Marginals::tuned(problem, &filter, &units)?;

    let for_ratios = marginals.with_own_effects(&all, draws, stream.named("ratios"))?;
    let scored = match marginals.is_exact() {
        true => for_ratios.clone(),
        false => marginals.fresh(&all, draws, stream.named("scores"))?,
    };

    // Reweight the draws to the posterior without each unit, where that can be trusted.
    let (mut tally, mut failed) = (Tally::default(), Vec::new());
    for fold in 0..folds.len() {
        let weights = ParetoWeights::new(&Vec::from_iter(for_ratios[fold].iter().map(|log| -log)));
        let is_influential = spread(&for_ratios[fold], &scored[fold]) > HIGHEST_VARIANCE;
        if weights.k > settings.threshold || is_influential {
            failed.push((fold, weights.k));
        } else {
            tally.predict(fold, &weights.log_weights, &scored[fold], (weights.k, false));
        }
    }

    // Refit without each of the others.
    let refits = threads::map(failed.len(), &|at| -> Result<_> {
        let fold = failed[at].0;
        let stream = stream.named("refit").child(fold as u64);
        let words = format!("the unit of `{}`", folds[fold].observations[0].0);
        let refit = problem.refit(&folds[fold..=fold], &words, stream.named("fit"))?;
        Ok((marginals.fresh(&[fold], &refit.draws, stream.named("scores"))?.concat(), refit.doubt))
    });
    for (&(fold, k), refit) in failed.iter().zip(refits) {
        let (logs, doubt) = refit?;
        tally.begin(doubt);
        tally.predict(fold, &vec![-ln(logs.len() as f64); logs.len()], &logs, (k, true));
    }

    let method = filter.describe(&draws[0])? + &marginals.describe();
    let (waic, noise) = (waic(&for_ratios, &scored), worst_noise(&for_ratios, &scored));
    Ok(tally.finish(LeaveOut::Unit, folds, method, waic, noise))
}

#[inline]
fn worst_noise(first: &[Vec<f64>], second: &[Vec<f64>]) -> f64 {
    first.iter().zip(second).map(|(first, second)| noise(first, second)).fold(0.0, f64::max)
}
