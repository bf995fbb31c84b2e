//! The backward pass through the Gaussian approximation, which gives each step its guide.
//!
//! A guide is a quadratic that is factored in place. The row of a drawn variable says what this step's
//! observations and all later ones make of it, given the variables before it. The corner that belongs to
//! the columns read is log ψ of the step before: the log density of those observations given its particle.

use smallvec::SmallVec;

use crate::model::{Columns, Expansion, Quadratic, Variables};
use crate::simd::vectorised;

/// Writes the guide of a step, given the variables and the guide of the next if it is to look ahead.
pub(super) fn guide(step: &Expansion, next: Option<(&Variables, &Quadratic)>, out: &mut Quadratic) {
    out.point.clone_from(&step.observations.point);
    out.gradient.clone_from(&step.observations.gradient);
    out.curvature.clone_from(&step.observations.curvature);
    if let Some((variables, next)) = next {
        add_future(step, variables, next, out);
    }
    (0..step.sds.len()).rev().for_each(|draw| integrate(step, draw, out));
}

/// Adds log ψ of the columns after the step, taking them to be linear in its variables.
fn add_future(step: &Expansion, variables: &Variables, next: &Quadratic, out: &mut Quadratic) {
    let (n, reads) = (out.point.len(), &variables.reads);
    let (gradient, curvature) = (&mut out.gradient[..], &mut out.curvature[..]);
    let slopes = |at: usize| {
        let read = reads[at];
        let scale = if read.is_logged { step.after[read.column].recip() } else { 1.0 };
        step.after_slopes[read.column * n..][..n].iter().map(move |slope| slope * scale)
    };
    let mut bent = SmallVec::<[f64; 8]>::from_elem(0.0, n);
    for a in (0..reads.len()).filter(|&a| counts(next, a)) {
        bent.fill(0.0);
        for b in 0..reads.len() {
            let entry = next.row(a.max(b))[a.min(b)];
            if entry != 0.0 {
                bent.iter_mut().zip(slopes(b)).for_each(|(sum, slope)| *sum += entry * slope);
            }
        }
        for (i, slope) in slopes(a).enumerate().filter(|it| it.1 != 0.0) {
            gradient[i] += slope * next.gradient[a];
            curvature[i * n..][..=i].iter_mut().zip(&bent).for_each(|(sum, x)| *sum += slope * x);
        }
    }
}

/// Whether ψ depends on a column. One on which it does not need not be a number.
fn counts(guide: &Quadratic, read: usize) -> bool {
    guide.gradient[read] != 0.0 || guide.row(read)[read] != 0.0
}

/// Integrates a drawn variable out of the rows before its own. Nothing is divided by its sd, which may be zero.
fn integrate(step: &Expansion, draw: usize, out: &mut Quadratic) {
    let (n, sd) = (out.point.len(), step.sds[draw]);
    let (i, slopes) = (n - step.sds.len() + draw, &step.draw_slopes[draw * n..]);
    let (gradient, (earlier, row)) = (&mut out.gradient[..], out.curvature.split_at_mut(i * n));
    // Rounding may have left it just below zero.
    row[i] = if row[i] < 0.0 { 0.0 } else { row[i] };
    let (own, bend, offset) = (gradient[i], row[i], -sd * step.scores[draw]);
    let shrink = 1.0 / (1.0 + sd * (sd * bend));
    let variance = sd * (sd * shrink);
    for a in 0..i {
        gradient[a] += shrink * (slopes[a] * (own - offset * bend) - offset * row[a])
            - variance * own * row[a];
        for b in 0..=a {
            let through_mean = slopes[a] * (row[b] + slopes[b] * bend) + slopes[b] * row[a];
            earlier[a * n + b] += shrink * through_mean - variance * row[a] * row[b];
        }
    }
}

/// The score to which a guide leads a drawn variable, if those before it stay where they are.
pub(super) fn aim(step: &Expansion, guide: &Quadratic, draw: usize) -> f64 {
    let (i, sd) = (guide.point.len() - step.sds.len() + draw, step.sds[draw]);
    let bend = sd * (sd * guide.row(i)[i]);
    (sd * guide.gradient[i] + bend * step.scores[draw]) / (1.0 + bend)
}

/// Writes log ψ of each particle, given the variables and the guide of its next step.
pub(super) fn look_ahead(
    (variables, guide): (&Variables, &Quadratic),
    particles: &Columns,
    gaps: &mut Columns,
    out: &mut [f64],
) {
    gaps.reshape(out.len(), variables.reads.len());
    out.fill(0.0);
    vectorised(
        #[inline(always)]
        || {
            for (a, read) in variables.reads.iter().enumerate() {
                let (point, slope, row) = (guide.point[a], guide.gradient[a], guide.row(a));
                let pairs = gaps.column_mut(a).iter_mut().zip(particles.column(read.column));
                for (gap, &x) in pairs {
                    *gap = read.variable(x) - point;
                }
                if !counts(guide, a) {
                    continue;
                }
                for (out, gap) in out.iter_mut().zip(gaps.column(a)) {
                    *out += gap * (slope - 0.5 * row[a] * gap);
                }
                for (b, &entry) in row[..a].iter().enumerate().filter(|it| *it.1 != 0.0) {
                    for (out, (x, y)) in
                        out.iter_mut().zip(gaps.column(a).iter().zip(gaps.column(b)))
                    {
                        *out -= entry * x * y;
                    }
                }
            }
            // Any positive ψ leaves the estimate unbiased.
            for out in out {
                *out = if out.is_finite() { *out } else { 0.0 };
            }
        },
    );
}
