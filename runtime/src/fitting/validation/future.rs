//! Leave the future out, after Bürkner, Gabry and Vehtari (2020).

use super::filter::{Densities, Filter, at_each, noise, unusable, waic};
use super::problem::Problem;
use super::tally::Tally;
use super::{LeaveOut, Validated};
use crate::diagnostics::ParetoWeights;
use crate::error::{Error, Result};
use crate::model::Step;
use crate::random::Stream;

#[inline]
pub fn run(problem: &Problem) -> Result<Validated> {
    let Problem { folds, stream, settings, .. } = problem;
    let first = first(problem)?;
    let trial = problem.trial_draws();
    let filter = Filter::tuned(problem, &|filter| {
        Ok(worst_noise(&twice(problem, filter, &trial, stream.named("trial"))?))
    })?;

    let mut tally = Tally::default();
    let (mut next, mut k) = (first, 0.0);
    while next < folds.len() {
        // Fit to the times before `next`, and filter the whole series at each draw.
        let (fitted, stream) = (next, stream.named("refit").child(next as u64));
        let words = format!("`{}` and what follows", folds[next].observations[0].0);
        let refit = problem.refit(&folds[next..], &words, stream.named("fit"))?;
        let increments = increments(problem, &filter, &refit.draws, stream.named("filter"))?;
        tally.begin(refit.doubt);

        // A filter that has already lost its particles says nothing of the future.
        let alive = |&log: &f64| if log == f64::NEG_INFINITY { log } else { 0.0 };
        let mut log_ratios: Vec<_> = increments[next - 1].iter().map(alive).collect();
        while next < folds.len() {
            let weights = ParetoWeights::new(&log_ratios);
            if next > fitted {
                k = weights.k;
                if k > settings.threshold {
                    break;
                }
            }
            // Score the next time, and then weight the draws by it.
            tally.predict(next, &weights.log_weights, &increments[next], (k, next == fitted));
            log_ratios.iter_mut().zip(&increments[next]).for_each(|(ratio, log)| *ratio += log);
            next += 1;
        }
    }

    let whole = twice(problem, &filter, problem.draws, stream.named("waic"))?;
    let method = filter.describe(&problem.draws[0])?;
    Ok(tally.finish(
        LeaveOut::Future,
        folds,
        method,
        waic(&whole[0], &whole[1]),
        worst_noise(&whole),
    ))
}

/// How many folds are only fitted.
#[inline]
fn first(problem: &Problem) -> Result<usize> {
    let times = problem.folds.len();
    match problem.settings.first.unwrap_or(times.div_ceil(5)) {
        first if (1..times - 1).contains(&first) => Ok(first),
        first => Err(Error::setting(
            "first",
            format!(
                "is {first}, of {times} times with observations; it must be at least 1, and leave at \
                 least 2 to predict"
            ),
        )),
    }
}

/// The log density of each time's observations given the earlier ones. Once the data are impossible
/// under a draw, so are all the later ones.
#[inline]
fn increments(
    problem: &Problem,
    filter: &Filter,
    draws: &[Vec<f64>],
    stream: Stream,
) -> Result<Densities> {
    let process = problem.process;
    let times: Vec<_> = problem.folds.iter().map(|fold| process.time(fold.steps[0])).collect();
    at_each(draws, stream, &|theta, stream| {
        // A vague prior may give a draw that overflows.
        if unusable(process, theta).is_some() {
            return Ok(vec![f64::NEG_INFINITY; times.len()]);
        }
        let (filtered, mut row) = (filter.run(theta, stream)?, vec![0.0; times.len()]);
        for unit in 0..process.units() {
            for (index, increment) in filtered.increments(unit).iter().enumerate() {
                // A step without observations can still lose weight, which the next fold pays for.
                let time = process.time(Step { unit, index });
                if let Some(sum) = row.get_mut(times.partition_point(|&other| other < time)) {
                    *sum += increment;
                }
            }
        }
        if let Some(end) = row.iter().position(|&log| log == f64::NEG_INFINITY) {
            row[end..].fill(f64::NEG_INFINITY);
        }
        Ok(row)
    })
}

/// Two independent estimates of the increments.
#[inline]
fn twice(
    problem: &Problem,
    filter: &Filter,
    draws: &[Vec<f64>],
    stream: Stream,
) -> Result<[Densities; 2]> {
    let first = increments(problem, filter, draws, stream.child(0))?;
    let second = match filter.is_exact() {
        true => first.clone(),
        false => increments(problem, filter, draws, stream.child(1))?,
    };
    Ok([first, second])
}

/// The largest variance of the log-likelihood up to any time.
#[inline]
fn worst_noise(estimates: &[Densities; 2]) -> f64 {
    let mut sums = [0, 1].map(|_| vec![0.0; estimates[0][0].len()]);
    let up_to = |fold: usize| {
        for (sums, logs) in sums.iter_mut().zip(estimates) {
            sums.iter_mut().zip(&logs[fold]).for_each(|(sum, log)| *sum += log);
        }
        noise(&sums[0], &sums[1])
    };
    (0..estimates[0].len()).map(up_to).fold(0.0, f64::max)
}
