//! The forward algorithm as a product of small matrices.
//!
//! It works without logarithms, and gives up on a unit rather than let any probability round to zero: a
//! state too unlikely for an f64 may yet be the only one that explains a later observation.

use crate::maths::ln;
use crate::model::Matrices;

/// A forward probability stays within these, or is zero. Times an entry, it is then still a normal number.
const LEAST: f64 = 1e-150;
const GREATEST: f64 = 1e12;

/// Is shown the forward probabilities after each step, which share the factor whose logarithm follows.
pub(super) trait Visit: FnMut(&[f64], f64) {}
impl<F: FnMut(&[f64], f64)> Visit for F {}

/// The log-likelihood of each unit of the matrices, or NaN where [`multiply`] gives none.
pub(super) fn log_likelihoods(matrices: &Matrices) -> Vec<f64> {
    let itinerary = &*matrices.itinerary;
    let mut all = Vec::with_capacity(itinerary.units.len());
    for (unit, route) in (itinerary.first_unit..).zip(&itinerary.units) {
        let known = all.get(route.first_alike).copied();
        all.push(known.or_else(|| multiply(matrices, unit, |_, _| ())).unwrap_or(f64::NAN));
    }
    all
}

/// A unit's log-likelihood. `None` if it is not finite, or the unit needs logarithms or has a fault to report.
#[inline(always)]
pub(super) fn multiply(matrices: &Matrices, unit: usize, visit: impl Visit) -> Option<f64> {
    match matrices.itinerary.order {
        2 => of_order::<2>(matrices, unit, visit),
        4 => of_order::<4>(matrices, unit, visit),
        8 => of_order::<8>(matrices, unit, visit),
        16 => of_order::<16>(matrices, unit, visit),
        32 => of_order::<32>(matrices, unit, visit),
        _ => None,
    }
}

fn of_order<const N: usize>(
    matrices: &Matrices,
    unit: usize,
    mut visit: impl Visit,
) -> Option<f64> {
    let cells = matrices.cells.as_chunks::<N>().0.as_chunks::<N>().0;
    let (mut forward, mut log_scale, mut log_likelihood) = ([0.0; N], 0.0, 0.0);
    forward[0] = 1.0;
    let observed = matrices.route(unit).observed;
    for (done, &matrix) in (1..).zip(matrices.steps(unit)) {
        let rows = &cells[matrix as usize];
        let mut next = rows[0].map(|entry| forward[0] * entry);
        for from in 1..N {
            next.iter_mut().zip(rows[from]).for_each(|(to, entry)| *to += forward[from] * entry);
        }
        forward = next;
        let is_ordinary = |x: f64| (x <= GREATEST) & ((x >= LEAST) | (x == 0.0));
        if !forward.iter().fold(true, |all, &x| all & is_ordinary(x)) {
            let log_total;
            (forward, log_total) = normalise(forward)?;
            log_scale += log_total;
        }
        visit(&forward, log_scale);
        // The steps of a forecast must not change it, even by rounding.
        if done == observed {
            log_likelihood = log_scale + libm::log(forward.iter().sum());
        }
    }
    forward.iter().any(|&x| x > 0.0).then_some(log_likelihood)
}

#[cold]
fn normalise<const N: usize>(forward: [f64; N]) -> Option<([f64; N], f64)> {
    let total: f64 = forward.iter().sum();
    let is_kept = forward.iter().all(|&x| x == 0.0 || x / total >= LEAST);
    is_kept.then(|| (forward.map(|x| x / total), ln(total)))
}
