//! R-hat and effective sample sizes, after Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021).

use super::autocovariance::Autocovariances;
use super::moments::{mean, quantile, variance};
use crate::maths::normal_quantile;
use crate::simd::vectorised;

/// What decides whether chains have run for long enough.
#[derive(Clone, Copy)]
pub(crate) struct Mixing {
    pub rhat: f64,
    pub ess_bulk: f64,
    pub ess_tail: f64,
}

/// The draws of one quantity from one or more Markov chains, for judging how far to trust them.
///
/// A method answers NaN if a draw is not finite, if the draws are all equal, or if there are too few.
///
/// ```
/// let chain = |phase: f64| (0..200).map(|i| (phase + 2.4 * i as f64).sin()).collect::<Vec<_>>();
/// let chains = ssmc::Chains::new(&[chain(0.0), chain(1.0)]);
/// assert!(chains.rhat() < 1.01 && chains.ess_bulk() > 400.0);
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Chains {
    draws: Vec<f64>,
    length: usize,
}

impl Chains {
    /// Takes the draws of each chain in order. Longer chains are cut to the length of the shortest.
    pub fn new(chains: &[impl AsRef<[f64]>]) -> Self {
        let length = chains.iter().map(|chain| chain.as_ref().len()).min().unwrap_or(0);
        let draws = chains.iter().flat_map(|chain| &chain.as_ref()[..length]).copied().collect();
        Self { draws, length }
    }

    /// Rank-normalised split R-hat: the larger of that of the draws and that of their distances from
    /// the median. Above 1.01, the chains have not yet mixed.
    pub fn rhat(&self) -> f64 {
        self.mixing().rhat
    }

    /// All three, from one sort.
    pub(crate) fn mixing(&self) -> Mixing {
        let Some(halves) = self.halves() else {
            return Mixing { rhat: f64::NAN, ess_bulk: f64::NAN, ess_tail: f64::NAN };
        };
        let (length, mut ranked): (_, Vec<(u32, f64)>) =
            (halves[0].len(), (0..).zip(halves.concat()).collect());
        ranked.sort_unstable_by(|a, b| a.1.total_cmp(&b.1));
        // The quantiles are those of every draw, the middle one of an odd chain too.
        let middles = self
            .draws
            .chunks(self.length)
            .filter(|_| self.length % 2 == 1)
            .map(|chain| chain[length]);
        let mut order: Vec<_> = ranked.iter().map(|it| it.1).chain(middles).collect();
        order.sort_by(f64::total_cmp);
        let [low, high] = [0.05, 0.95].map(|probability| {
            let cut = quantile(&order, probability);
            self.map(|x| f64::from(x <= cut)).ess_mean()
        });
        let (bulk, median) = (scores(&ranked, length), quantile(&order, 0.5));
        // The distances fall and then rise, which this sort merges in one pass.
        ranked.iter_mut().for_each(|it| it.1 = (it.1 - median).abs());
        ranked.sort_by(|a, b| a.1.total_cmp(&b.1));
        let spread = if ranked[0].1 < ranked[ranked.len() - 1].1 {
            scale_reduction(&scores(&ranked, length))
        } else {
            0.0
        };
        let ess_tail = if low.is_nan() || high.is_nan() { f64::NAN } else { low.min(high) };
        Mixing {
            rhat: scale_reduction(&bulk).max(spread),
            ess_bulk: effective_size(&bulk),
            ess_tail,
        }
    }

    /// The effective sample size of the ranks, which governs the centre of the distribution.
    pub fn ess_bulk(&self) -> f64 {
        self.mixing().ess_bulk
    }

    /// The smaller of the effective sample sizes of the 5% and 95% quantiles.
    pub fn ess_tail(&self) -> f64 {
        self.mixing().ess_tail
    }

    /// The effective sample size of the mean.
    pub fn ess_mean(&self) -> f64 {
        self.halves().map_or(f64::NAN, |halves| effective_size(&halves))
    }

    /// The effective sample size of the mean, from the means of every run of `batch` successive draws.
    pub fn ess_batch_means(&self, batch: usize) -> f64 {
        if batch == 0 || batch >= self.length {
            return f64::NAN;
        }
        let (n, b, centre) = (self.length as f64, batch as f64, mean(&self.draws));
        let of_chain = |chain: &[f64]| {
            let mut sum: f64 = chain[..batch].iter().map(|x| x - centre).sum();
            let mut squares = sum * sum;
            for (leaving, entering) in chain.iter().zip(&chain[batch..]) {
                sum += entering - leaving;
                squares += sum * sum;
            }
            n * squares / (b * (n - b) * (n - b + 1.0))
        };
        let long_run: Vec<_> = self.draws.chunks(self.length).map(of_chain).collect();
        self.draws.len() as f64 * variance(&self.draws) / mean(&long_run)
    }

    /// The Monte Carlo standard error of the mean.
    pub fn mcse_mean(&self) -> f64 {
        (variance(&self.draws) / self.ess_mean()).sqrt()
    }

    /// The Monte Carlo standard error of the standard deviation, by the delta method.
    pub fn mcse_sd(&self) -> f64 {
        let centre = mean(&self.draws);
        let squares = self.map(|x| (x - centre) * (x - centre));
        let second = mean(&squares.draws);
        let spread = mean(&squares.map(|x| (x - second) * (x - second)).draws);
        (spread / squares.ess_mean() / (4.0 * second)).sqrt()
    }

    fn map(&self, f: impl Fn(f64) -> f64) -> Self {
        Self { draws: self.draws.iter().map(|&x| f(x)).collect(), length: self.length }
    }

    /// Each chain as two, less the middle draw if there is one; `None` if they can tell nothing.
    fn halves(&self) -> Option<Vec<Vec<f64>>> {
        let half = self.length / 2;
        if half < 2 || self.draws.iter().any(|x| !x.is_finite()) {
            return None;
        }
        let chains = self.draws.chunks(self.length);
        let halves: Vec<_> =
            chains.flat_map(|c| [c[..half].to_vec(), c[self.length - half..].to_vec()]).collect();
        halves.iter().flatten().any(|&x| x != self.draws[0]).then_some(halves)
    }
}

/// Chains of this length in which each draw is the normal score of its rank. `ranked` has the place and the
/// value of each, in order. Ties share their mean rank.
fn scores(ranked: &[(u32, f64)], length: usize) -> Vec<Vec<f64>> {
    let (mut quantiles, count) = (Vec::with_capacity(ranked.len()), ranked.len() as f64);
    for ties in ranked.chunk_by(|a, b| a.1 == b.1) {
        let rank = quantiles.len() as f64 + (ties.len() + 1) as f64 / 2.0;
        quantiles.extend(ties.iter().map(|_| (rank - 0.375) / (count + 0.25)));
    }
    vectorised(
        #[inline(always)]
        || {
            for quantile in &mut quantiles {
                *quantile = normal_quantile(*quantile);
            }
        },
    );
    let mut scores = vec![0.0; ranked.len()];
    ranked.iter().zip(quantiles).for_each(|(it, score)| scores[it.0 as usize] = score);
    scores.chunks(length).map(<[f64]>::to_vec).collect()
}

/// The variance within chains, and the estimate of the target's that adds the one between them.
fn variances(chains: &[Vec<f64>]) -> (f64, f64) {
    let n = chains[0].len() as f64;
    let each = |f: fn(&[f64]) -> f64| chains.iter().map(|chain| f(chain)).collect::<Vec<_>>();
    let within = mean(&each(variance));
    (within, within * (n - 1.0) / n + variance(&each(mean)))
}

fn scale_reduction(chains: &[Vec<f64>]) -> f64 {
    let (within, pooled) = variances(chains);
    (pooled / within).sqrt()
}

/// Sums autocorrelations in pairs for as long as the pairs are positive, making them decrease.
fn effective_size(chains: &[Vec<f64>]) -> f64 {
    let n = chains[0].len();
    if n < 3 {
        return f64::NAN;
    }
    let (within, pooled) = variances(chains);
    let mut covariances = Autocovariances::new(chains);
    let mut correlation =
        |lag: usize| if lag == 0 { 1.0 } else { 1.0 - (within - covariances.at(lag)) / pooled };
    let (mut lag, mut sum, mut smallest) = (0, 0.0, f64::INFINITY);
    let (even, pair) = loop {
        let even = correlation(lag);
        let pair = even + correlation(lag + 1);
        if !(lag + 5 < n && pair > 0.0) {
            break (even, pair);
        }
        smallest = smallest.min(pair);
        sum += smallest;
        lag += 2;
    };
    // One more term averages the sums that end on an odd and on an even lag.
    let last = if pair >= 0.0 { even } else { even.max(0.0) };
    let time = if lag == 0 { 2.0 } else { 2.0 * sum - 1.0 + last };
    let total = (n * chains.len()) as f64;
    total / time.max(1.0 / libm::log10(total))
}
