//! Exact distributions on a grid, and the comparison of draws with them.

use ssmc::{Chains, Posterior};

pub fn log_poisson(count: f64, mean: f64) -> f64 {
    count * mean.ln() - mean - libm::lgamma(count + 1.0)
}

pub fn log_binomial(count: f64, p: f64, size: f64) -> f64 {
    if count > size {
        return f64::NEG_INFINITY;
    }
    let ways = libm::lgamma(size + 1.0) - libm::lgamma(count + 1.0);
    ways - libm::lgamma(size - count + 1.0) + count * p.ln() + (size - count) * (-p).ln_1p()
}

pub fn log_sum(logs: impl IntoIterator<Item = f64>) -> f64 {
    let logs = Vec::from_iter(logs);
    let top = logs.iter().copied().fold(f64::MIN, f64::max);
    top + logs.iter().map(|log| (log - top).exp()).sum::<f64>().ln()
}

/// The log-likelihood of a hidden Markov chain, from the chances of the first state and of each transition,
/// and the chance that a state gives an observation.
pub fn forward(
    first: &[f64],
    transition: &[Vec<f64>],
    observations: &[f64],
    seen: impl Fn(f64, usize) -> f64,
) -> f64 {
    let (mut chances, mut total) = (first.to_vec(), 0.0);
    for &y in observations {
        let weights = Vec::from_iter(chances.iter().enumerate().map(|(at, p)| p * seen(y, at)));
        let sum = weights.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        chances.fill(0.0);
        for (weight, row) in weights.iter().zip(transition) {
            chances.iter_mut().zip(row).for_each(|(next, p)| *next += weight / sum * p);
        }
        total += sum.ln();
    }
    total
}

/// Asserts that the draws' mean is within five standard errors of that of `exact`, which gives values with their
/// probabilities. Three more draws at the extreme allow for rare events, whose counts are not normal.
#[track_caller]
pub fn assert_mean(
    what: &str,
    draws: &[Vec<f64>],
    exact: impl Iterator<Item = (f64, f64)> + Clone,
) {
    let mean: f64 = exact.clone().map(|(x, p)| p * x).sum();
    let variance: f64 = exact.map(|(x, p)| p * (x - mean).powi(2)).sum();
    let all = draws.concat();
    assert!(all.iter().all(|x| x.is_finite()), "{what}: a draw is not finite");
    let found = all.iter().sum::<f64>() / all.len() as f64;
    // Draws that are all equal have no ESS, and count in full.
    let ess = Chains::new(draws).ess_mean().min(all.len() as f64);
    let extreme = all.iter().map(|x| (x - mean).abs()).fold(0.0, f64::max);
    let tolerance = 5.0 * (variance / ess).sqrt() + 3.0 * extreme / ess + 1e-9;
    assert!(ess > 100.0, "{what}: the ESS is {ess}");
    assert!((found - mean).abs() < tolerance, "{what}: {found} is not {mean} ± {tolerance}");
}

/// Values in order, with their probabilities. Each stands for the cell about it.
pub struct Marginal(Vec<(f64, f64)>);

impl Marginal {
    /// From values with log weights. Those of equal values add up.
    pub fn new(points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let mut points = Vec::from_iter(points);
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        let total = log_sum(points.iter().map(|point| point.1));
        let chance = |equal: &[(f64, f64)]| equal.iter().map(|it| (it.1 - total).exp()).sum();
        Self(points.chunk_by(|a, b| a.0 == b.0).map(|equal| (equal[0].0, chance(equal))).collect())
    }

    pub fn of(grid: impl Iterator<Item = f64>, log_density: impl Fn(f64) -> f64) -> Self {
        Self::new(grid.map(|x| (x, log_density(x))))
    }

    pub fn mean(&self, f: impl Fn(f64) -> f64) -> f64 {
        self.0.iter().map(|&(x, p)| p * f(x)).sum()
    }

    /// The upper edge of the cell that holds a quantile.
    fn edge(&self, probability: f64) -> f64 {
        let mut left = probability;
        let pair = self.0.windows(2).find(|pair| {
            left -= pair[0].1;
            left < 0.0
        });
        pair.map_or(f64::INFINITY, |pair| pair[0].0.midpoint(pair[1].0))
    }

    /// Asserts the mean, the variance, and the mass in each tail and below the median.
    #[track_caller]
    pub fn assert(&self, fit: &Posterior, name: &str) {
        let (chains, mean) = (fit.draws(name).unwrap(), self.mean(|x| x));
        let check = |what: &str, f: &dyn Fn(f64) -> f64| {
            let draws = chains.iter().map(|chain| chain.iter().map(|&x| f(x)).collect());
            let what = format!("{what} of {name} ({})", fit.method());
            assert_mean(&what, &Vec::from_iter(draws), self.0.iter().map(|&(x, p)| (f(x), p)));
        };
        check("the mean", &|x| x);
        check("the variance", &|x| (x - mean).powi(2));
        for edge in [0.025, 0.5, 0.975].map(|probability| self.edge(probability)) {
            check(&format!("the mass below {edge}"), &|x| f64::from(x < edge));
        }
    }
}

/// The two marginals of a density on a grid.
pub fn marginals(
    first: impl Iterator<Item = f64>,
    second: impl Iterator<Item = f64> + Clone,
    log_density: impl Fn(f64, f64) -> f64,
) -> [Marginal; 2] {
    let pairs = first.flat_map(|a| second.clone().map(move |b| [a, b]));
    let points = Vec::from_iter(pairs.map(|pair| (pair, log_density(pair[0], pair[1]))));
    [0, 1].map(|axis| Marginal::new(points.iter().map(|(pair, log)| (pair[axis], *log))))
}
