//! Metropolis moves that reach what a trajectory would not: another mode, a plateau, or a long thin tail.
//!
//! They change free coordinates only. The field follows, since its standard coordinates stay as they are.

use super::hamiltonian::Metric;
use super::lanes::{Lane, Point};
use super::pilot::Region;
use crate::random::Generator;

/// The degrees of freedom of the t about each region.
const DEGREES: usize = 4;

/// Steps one coordinate by its sd times 1, 4, 16, 64 or 256.
pub async fn step_at_any_scale(
    lane: &Lane<'_>,
    point: Point,
    free: usize,
    metric: &Metric,
    rng: &mut Generator,
) -> Point {
    let (axis, power) = ((rng.uniform() * free as f64) as usize, (rng.uniform() * 5.0) as u32);
    let mut position = point.position.clone();
    position[axis] += metric.sd(axis) * f64::from(4u32.pow(power)) * rng.normal();
    let next = lane.evaluate(position).await;
    if libm::log(rng.uniform()) < next.log_density - point.log_density { next } else { point }
}

/// How often each region is proposed: half by its mass, and half evenly in case that is misjudged.
fn shares(regions: &[Region]) -> Vec<f64> {
    let masses: Vec<_> =
        regions.iter().map(|region| libm::exp(region.log_mass - regions[0].log_mass)).collect();
    masses
        .iter()
        .map(|mass| 0.5 * mass / masses.iter().sum::<f64>() + 0.5 / regions.len() as f64)
        .collect()
}

/// The log density of the mixture of t distributions, up to a constant.
fn log_proposal(regions: &[Region], shares: &[f64], position: &[f64]) -> f64 {
    let term = |(region, share): (&Region, &f64)| {
        let (size, degrees) = (region.centre.len() as f64, DEGREES as f64);
        libm::log(*share)
            - region.metric.ln_determinant()
            - 0.5 * (size + degrees) * libm::log1p(region.distance(position) / degrees)
    };
    let terms: Vec<_> = regions.iter().zip(shares).map(term).collect();
    let top = terms.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    top + libm::log(terms.iter().map(|term| libm::exp(term - top)).sum())
}

/// Proposes a fresh draw from about one of the regions.
pub async fn jump(lane: &Lane<'_>, point: Point, regions: &[Region], rng: &mut Generator) -> Point {
    let (shares, mut left) = (shares(regions), rng.uniform());
    let chosen = shares.iter().position(|share| {
        left -= share;
        left <= 0.0
    });
    let region = &regions[chosen.unwrap_or(0)];
    let (mut free, mut normals) = (region.centre.clone(), region.centre.clone());
    rng.fill_normal(&mut normals);
    let chi_squared: f64 = (0..DEGREES).map(|_| rng.normal()).map(|z| z * z).sum();
    region.metric.drift(&mut free, (DEGREES as f64 / chi_squared).sqrt(), &normals);
    let next = lane.evaluate([&free, &point.position[free.len()..]].concat()).await;
    let weight =
        |point: &Point| point.log_density - log_proposal(regions, &shares, &point.position);
    if libm::log(rng.uniform()) < weight(&next) - weight(&point) { next } else { point }
}
