//! The schemes by which particles are chosen in proportion to their weights.

use serde::{Deserialize, Serialize};

use super::{Weights, systematic};
use crate::maths::ln;
use crate::random::{Generator, Stream};
use crate::simd::vectorised;

/// How ancestors are chosen. Under each scheme, N draws give a particle N W offspring on average.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Resampling {
    /// Evenly spaced points with one random offset: the quickest, and the only one that uses threads.
    #[default]
    Systematic,
    /// An independent point in each of N equal strata.
    Stratified,
    /// The whole part of N W for each particle, and multinomial draws for the rest.
    Residual,
    /// Independent draws.
    Multinomial,
}

impl Resampling {
    /// Fills `ancestors`, which may have any length, with rows in increasing order.
    ///
    /// A row without weight is never chosen, unless no row has any: then all count as equal.
    pub fn draw(self, weights: &Weights, stream: Stream, ancestors: &mut [u32]) {
        self.draw_with(weights, stream, ancestors, &mut Vec::new());
    }

    /// Systematic resampling with a given uniform number `u`, for a method that keeps its randomness.
    /// The points are (j + u) / N.
    #[inline]
    pub fn systematic_at(weights: &Weights, u: f64, ancestors: &mut [u32]) {
        let u = u.clamp(f64::EPSILON, 1.0 - f64::EPSILON);
        match weights.uneven().filter(|_| weights.total() > 0.0) {
            Some(linear) => systematic::resample(weights, linear, 1.0 - u, ancestors),
            None => systematic::resample_even(weights.len(), u, ancestors),
        }
    }

    /// [`draw`](Self::draw), with room for the points that the caller keeps from step to step.
    #[inline]
    pub(super) fn draw_with(
        self,
        weights: &Weights,
        stream: Stream,
        ancestors: &mut [u32],
        points: &mut Vec<f64>,
    ) {
        match self {
            Self::Systematic => Self::systematic_at(weights, stream.uniform(), ancestors),
            Self::Stratified => stratified(weights, stream, ancestors, points),
            Self::Residual => residual(weights, stream, ancestors, points),
            Self::Multinomial => multinomial(weights, stream, ancestors, points),
        }
    }
}

/// Each row's weight and their total. If no row has any, all count as equal.
fn stretches(weights: &Weights) -> (impl Fn(usize) -> f64, f64) {
    let alive = weights.total() > 0.0;
    let total = if alive { weights.total() } else { weights.len() as f64 };
    (move |row| if alive { weights.relative(row) } else { 1.0 }, total)
}

#[inline(never)]
fn stratified(weights: &Weights, stream: Stream, ancestors: &mut [u32], points: &mut Vec<f64>) {
    let (weight, total) = stretches(weights);
    points.resize(ancestors.len(), 0.0);
    stream.generator().fill_uniform(points);
    let gap = total / ancestors.len() as f64;
    points.iter_mut().enumerate().for_each(|(j, u)| *u = (j as f64 + *u) * gap);
    assign(weights.len(), |row| (0, weight(row)), points, ancestors);
}

#[inline(never)]
fn residual(weights: &Weights, stream: Stream, ancestors: &mut [u32], points: &mut Vec<f64>) {
    let ((weight, total), draws) = (stretches(weights), ancestors.len());
    let split = |row| {
        let expected = weight(row) * (draws as f64 / total);
        (expected as usize, expected - expected as usize as f64)
    };
    let parts = (0..weights.len()).map(split);
    let (whole, rest) = parts.fold((0, 0.0), |(n, sum), (k, r)| (n + k, sum + r));
    sorted_uniforms(draws.saturating_sub(whole), rest, &mut stream.generator(), points);
    assign(weights.len(), split, points, ancestors);
}

#[inline(never)]
fn multinomial(weights: &Weights, stream: Stream, ancestors: &mut [u32], points: &mut Vec<f64>) {
    let (weight, total) = stretches(weights);
    sorted_uniforms(ancestors.len(), total, &mut stream.generator(), points);
    assign(weights.len(), |row| (0, weight(row)), points, ancestors);
}

impl Weights {
    /// Independent draws of rows in proportion to the weights, in random order.
    pub fn sample(&self, count: usize, stream: Stream) -> Vec<u32> {
        let mut rows = vec![0; count];
        Resampling::Multinomial.draw(self, stream.child(0), &mut rows);
        shuffle(&mut rows, &mut stream.child(1).generator());
        rows
    }
}

pub(crate) fn shuffle(rows: &mut [u32], rng: &mut Generator) {
    for last in (1..rows.len()).rev() {
        rows.swap(last, ((rng.uniform() * (last + 1) as f64) as usize).min(last));
    }
}

/// The order statistics of `count` uniforms on (0, `length`), from their exponential spacings.
fn sorted_uniforms(count: usize, length: f64, rng: &mut Generator, points: &mut Vec<f64>) {
    points.resize(count + 1, 0.0);
    rng.fill_uniform(points);
    vectorised(
        #[inline(always)]
        || {
            for u in points.iter_mut() {
                *u = -ln(u.max(f64::MIN_POSITIVE));
            }
        },
    );
    let mut total = 0.0;
    for spacing in points.iter_mut() {
        total += *spacing;
        *spacing = total;
    }
    points.truncate(count);
    points.iter_mut().for_each(|point| *point *= length / total);
}

/// Gives each row the offspring that it is sure of, and one for each point within its stretch of the line.
fn assign(
    rows: usize,
    sure_and_stretch: impl Fn(usize) -> (usize, f64),
    points: &[f64],
    ancestors: &mut [u32],
) {
    let (mut reach, mut passed, mut filled, mut last) = (0.0, 0, 0, 0);
    for row in 0..rows {
        let (sure, stretch) = sure_and_stretch(row);
        reach += stretch;
        let within = points[passed..].iter().take_while(|&&point| point < reach).count();
        let end = (filled + sure + within).min(ancestors.len());
        ancestors[filled..end].fill(row as u32);
        (passed, filled) = (passed + within, end);
        last = if sure > 0 || stretch > 0.0 { row } else { last };
    }
    // Rounding can leave a point beyond the last stretch.
    ancestors[filled..].fill(last as u32);
}

impl std::fmt::Display for Resampling {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(match self {
            Self::Systematic => "systematic",
            Self::Stratified => "stratified",
            Self::Residual => "residual",
            Self::Multinomial => "multinomial",
        })
    }
}
