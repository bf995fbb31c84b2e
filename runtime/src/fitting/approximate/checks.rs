//! What a set of simulated summaries shows: their spread, their normal approximation, and reasons for doubt.

use super::experiment::Experiment;
use crate::diagnostics::moments::{mean, quantile, sorted, variance};
use crate::linalg::{add_scaled, definite_factor, diagonal, dot, solve_lower};
use crate::maths::LN_SQRT_2PI;
use crate::warning::Warning;

/// The sd of a normal, over its median absolute deviation.
const SD_PER_MAD: f64 = 1.4826;
/// A variance of which the earlier variables leave less than this share is only rounding.
const DEPENDENT: f64 = 1e-10;
/// A real summary is out of reach if a smaller share of simulations than this is on one side of it.
const RAREST: f64 = 0.001;
/// The skewness and the excess kurtosis beyond which a summary is not nearly normal.
const LEAST_NORMAL: (f64, f64) = (1.0, 3.0);

/// The normal distribution with the mean and the covariance of some points.
pub struct Normal {
    pub mean: Vec<f64>,
    factor: Vec<f64>,
}

#[inline]
fn moments(points: &[&[f64]]) -> (Vec<f64>, Vec<f64>) {
    let (size, count) = (points.first().map_or(0, |it| it.len()), points.len() as f64);
    let (mut mean, mut covariance) = (vec![0.0; size], vec![0.0; size * size]);
    points.iter().for_each(|point| add_scaled(&mut mean, 1.0, point));
    mean.iter_mut().for_each(|sum| *sum /= count);
    let mut centred = mean.clone();
    for point in points {
        centred.copy_from_slice(point);
        add_scaled(&mut centred, -1.0, &mean);
        for (row, by) in covariance.chunks_mut(size.max(1)).zip(&centred) {
            add_scaled(row, by / (count - 1.0), &centred);
        }
    }
    (mean, covariance)
}

impl Normal {
    /// `None` if the covariance is singular.
    #[inline]
    pub fn fit(points: &[&[f64]]) -> Option<Self> {
        let (mean, covariance) = moments(points);
        let factor = definite_factor(&covariance).filter(|_| points.len() > mean.len())?;
        let is_clear = |(root, variance): (f64, f64)| root * root > DEPENDENT * variance;
        let is_definite = diagonal(&factor).zip(diagonal(&covariance)).all(is_clear);
        is_definite.then_some(Self { mean, factor })
    }

    /// The same, made a little wider so that it is never singular.
    #[inline]
    pub fn around(points: &[&[f64]]) -> Self {
        let (mean, mut covariance) = moments(points);
        for variance in covariance.iter_mut().step_by(mean.len() + 1) {
            *variance = if *variance > 0.0 { *variance * (1.0 + 1e-6) } else { 1.0 };
        }
        let factor = definite_factor(&covariance);
        Self { factor: factor.unwrap_or_else(|| crate::linalg::identity(mean.len())), mean }
    }

    /// The standard normals that give a point.
    #[inline]
    pub fn whiten(&self, point: &[f64]) -> Vec<f64> {
        let mut white: Vec<_> = point.iter().zip(&self.mean).map(|(x, mean)| x - mean).collect();
        solve_lower(&self.factor, &mut white);
        white
    }

    /// A point that lies so many sds from another for each standard normal.
    #[inline]
    pub fn offset(&self, from: &[f64], sds: f64, normals: &[f64]) -> Vec<f64> {
        let rows = self.factor.chunks(from.len());
        from.iter().zip(rows).map(|(x, row)| x + sds * dot(row, normals)).collect()
    }

    #[inline]
    pub fn log_density(&self, point: &[f64]) -> f64 {
        let white = self.whiten(point);
        let log_scale: f64 = diagonal(&self.factor).map(|sd| libm::log(sd) + LN_SQRT_2PI).sum();
        -0.5 * dot(&white, &white) - log_scale
    }
}

#[inline]
fn column(deviations: &[Vec<f64>], summary: usize) -> Vec<f64> {
    deviations.iter().map(|row| row[summary]).collect()
}

/// Each summary's sd, from its median absolute deviation, since a vague prior gives wild simulations.
#[inline]
pub fn spreads(deviations: &[Vec<f64>], experiment: &Experiment) -> Vec<f64> {
    let median = |values: Vec<f64>| quantile(&sorted(values), 0.5);
    let spread = |summary: usize| {
        let own = column(deviations, summary);
        let centre = median(own.clone());
        let usual = SD_PER_MAD * median(own.iter().map(|x| (x - centre).abs()).collect());
        // Where most tie, the least miss is a unit in which no miss looks small.
        let least = own.iter().map(|x| x.abs()).filter(|&x| x > 0.0).reduce(f64::min);
        let spread = if usual > 0.0 { usual } else { least.unwrap_or(0.0) };
        spread.max(1e-10 * experiment.observed[summary].abs()).max(1e-150)
    };
    (0..experiment.names.len()).map(spread).collect()
}

/// Whether the fitted model can give each real summary.
#[inline]
pub fn unmatched(deviations: &[Vec<f64>], experiment: &Experiment) -> Option<Warning> {
    let is_beyond = |&summary: &usize| {
        let on_side = |sign: f64| deviations.iter().filter(|it| sign * it[summary] >= 0.0).count();
        (on_side(1.0).min(on_side(-1.0)) as f64) < RAREST * deviations.len() as f64
    };
    let summary = (0..experiment.names.len()).find(is_beyond)?;
    Some(Warning::UnmatchedSummary { summary: experiment.names[summary].clone() })
}

#[inline]
pub fn non_normal(deviations: &[Vec<f64>], experiment: &Experiment) -> Option<Warning> {
    experiment.names.iter().enumerate().find_map(|(summary, name)| {
        let own = column(deviations, summary);
        let (centre, sd) = (mean(&own), variance(&own).sqrt());
        let standard = own.iter().map(|x| (x - centre) / sd);
        let skewness = mean(&Vec::from_iter(standard.clone().map(|z| z * z * z)));
        let kurtosis = mean(&Vec::from_iter(standard.map(|z| z * z * z * z))) - 3.0;
        (skewness.abs() > LEAST_NORMAL.0 || kurtosis > LEAST_NORMAL.1)
            .then(|| Warning::NonNormalSummary { summary: name.clone(), skewness, kurtosis })
    })
}

/// For each column, the share of its variance that a regression on the deviations explains. At a tolerance of
/// zero there would be none.
#[inline]
pub fn explained(deviations: &[&[f64]], columns: &[Vec<f64>]) -> Vec<f64> {
    let normal = Normal::around(deviations);
    let white: Vec<_> = deviations.iter().map(|it| normal.whiten(it)).collect();
    let share = |values: &Vec<f64>| {
        let (centre, mut slopes) = (mean(values), vec![0.0; normal.mean.len()]);
        for (value, white) in values.iter().zip(&white) {
            add_scaled(&mut slopes, (value - centre) / (values.len() - 1) as f64, white);
        }
        dot(&slopes, &slopes) / variance(values)
    };
    columns.iter().map(share).collect()
}
