//! Pareto-smoothed importance sampling, after Vehtari, Simpson, Gelman, Yao and Gabry (2024).

use super::moments::log_mean_exp;
use crate::maths::{exp, exp_m1, ln, ln_1p};
use crate::sorting::order;

/// A shape cannot be fitted to fewer ratios.
const SHORTEST_TAIL: usize = 5;

/// Importance weights whose largest have been replaced by the quantiles of a generalised Pareto
/// distribution that was fitted to them.
///
/// ```
/// use ssmc::algorithm::ParetoWeights;
///
/// // The ratios u^-½, for evenly spread u, have a Pareto tail of shape ½.
/// let log_ratios: Vec<_> = (0..2000).map(|i| -0.5 * ((i as f64 + 0.5) / 2000.0).ln()).collect();
/// assert!((ParetoWeights::new(&log_ratios).k - 0.5).abs() < 0.02);
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ParetoWeights {
    /// The logs of the weights, which sum to one. They are NaN if a ratio is infinite, or if all are zero.
    pub log_weights: Vec<f64>,
    /// The shape of the tail. Above 0.7 the weights cannot be trusted. It is zero if the ratios are all
    /// equal, and infinite if the tail is too short or too often tied to be fitted.
    pub k: f64,
}

impl ParetoWeights {
    /// Smooths the ratios of a target's density to that of the draws, given as logs up to a constant.
    #[inline]
    pub fn new(log_ratios: &[f64]) -> Self {
        let top = log_ratios.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let mut logs: Vec<_> = log_ratios.iter().map(|log| log - top).collect();
        let k = if logs.iter().any(|log| log.is_nan()) {
            logs.fill(f64::NAN);
            return Self { log_weights: logs, k: f64::INFINITY };
        } else if logs.iter().all(|&log| log == 0.0) {
            0.0
        } else {
            smooth_tail(&mut logs).unwrap_or(f64::INFINITY)
        };
        let log_sum = log_mean_exp(&logs) + ln(logs.len() as f64);
        Self { log_weights: logs.iter().map(|log| log - log_sum).collect(), k }
    }
}

/// Replaces the tail of log ratios whose largest is zero, and gives its shape.
#[inline]
fn smooth_tail(logs: &mut [f64]) -> Option<f64> {
    let count = logs.len() as f64;
    let length = (0.2 * count).min(3.0 * count.sqrt()).ceil() as usize;
    if length < SHORTEST_TAIL {
        return None;
    }
    let ranked = order(logs.len(), &|a, b| logs[a].total_cmp(&logs[b]));
    let (body, tail) = ranked.split_at(logs.len() - length);
    let cutoff = exp(logs[*body.last()?]);
    let excesses: Vec<_> = tail.iter().map(|&at| exp(logs[at]) - cutoff).collect();
    let (k, scale) = fit(&excesses)?;
    for (rank, &at) in tail.iter().enumerate() {
        let probability = (rank as f64 + 0.5) / length as f64;
        let quantile = scale * exp_m1(-k * ln_1p(-probability)) / k;
        logs[at] = ln(cutoff + quantile).min(0.0);
    }
    Some(k)
}

/// The shape and scale of a generalised Pareto distribution for a sorted sample, by the posterior mean
/// of b = -shape / scale on a grid (Zhang and Stephens 2009).
#[inline]
fn fit(sample: &[f64]) -> Option<(f64, f64)> {
    let n = sample.len() as f64;
    let (quartile, largest) = (sample[(n / 4.0 + 0.5) as usize - 1], *sample.last()?);
    if quartile <= 0.0 {
        return None;
    }
    let shape = |b: f64| sample.iter().map(|x| ln_1p(-b * x)).sum::<f64>() / n;
    let points = 30 + n.sqrt() as usize;
    let point = |j: usize| {
        1.0 / largest + (1.0 - (points as f64 / (j as f64 + 0.5)).sqrt()) / (3.0 * quartile)
    };
    let grid: Vec<_> = (0..points).map(point).collect();
    let log_likelihood = |&b: &f64| {
        let k = shape(b);
        n * (ln(-b / k) - k - 1.0)
    };
    let profile: Vec<_> = grid.iter().map(log_likelihood).collect();
    let log_sum = log_mean_exp(&profile) + ln(points as f64);
    let b: f64 = grid.iter().zip(&profile).map(|(b, log)| b * exp(log - log_sum)).sum();
    let k = shape(b);
    // A prior worth ten ratios steadies the shape of a short tail.
    Some(((n * k + 10.0 * 0.5) / (n + 10.0), -k / b)).filter(|(_, scale)| scale.is_finite())
}
