//! BFGS, with a look along each axis in which the surface is level.
//!
//! A log or a logit turns the edge of a support into a plateau. A maximum may lie out there, but so may a search
//! that has overshot, since the gradient vanishes either way.

use super::surface::{Height, Point, along};
use crate::linalg::{add_scaled, dot};

/// A step that promises less than this is not taken.
const LEAST_RISE: f64 = 1e-9;
/// An axis with less curvature than this may be a plateau.
pub const LEVEL: f64 = 0.01;
/// A change in the log-likelihood that is not rounding.
const CHANGE: f64 = 1e-3;
/// A loss that is worth keeping away from the far plateau, where rounding spoils the gradient.
const NOTHING: f64 = 2e-6;

/// What lies far along a line.
pub enum Outlook {
    Higher(Point),
    /// The surface falls on both sides.
    Peak,
    /// It falls on one side, and on the other stays level to the edge of the support. It has the point nearest
    /// to the fall that is as high, unless that is the first.
    Edge(Option<Point>),
    Flat,
}

pub fn unit(size: usize, which: usize) -> Vec<f64> {
    (0..size).map(|other| f64::from(other == which)).collect()
}

/// The direction's largest element is 1 in size.
pub fn look(height: &mut Height, point: &Point, direction: &[f64]) -> Outlook {
    let (mut distance, mut is_open, mut level) = (1.0, [true; 2], [None, None]);
    let mut falls = [0.0; 2];
    while distance < 1e9 {
        for (side, sign) in [-1.0, 1.0].into_iter().enumerate() {
            let position = along(&point.position, sign * distance, direction);
            let Some(far) = is_open[side].then(|| height(position, point)).flatten() else {
                is_open[side] = false;
                continue;
            };
            let before = std::mem::replace(&mut falls[side], point.height - far.height);
            if falls[side] < -CHANGE {
                return Outlook::Higher(far);
            } else if (falls[side] - before).abs() < NOTHING {
                // Neighbours are compared, since the first point's own height may be rounded up.
                level[side] = Some(far);
            }
        }
        let steeper = usize::from(falls[1] > falls[0]);
        if falls[steeper] > CHANGE {
            let is_edge = falls[1 - steeper] < 0.1 * falls[steeper];
            return if is_edge { Outlook::Edge(level[steeper].take()) } else { Outlook::Peak };
        }
        distance += if distance < 40.0 { 1.0 + (distance / 16.0).floor() } else { distance };
    }
    Outlook::Flat
}

/// Minus the second derivative along an axis, roughly; zero if it cannot be had.
pub fn bend(height: &mut Height, point: &Point, axis: usize) -> f64 {
    let (start, mut bend) = (point.position[axis], 0.0);
    let mut step = 1e-3 * start.abs().max(1.0);
    let longest = step.max(0.5);
    // A step that is far shorter than the axis's own scale would measure only rounding.
    for _ in 0..6 {
        let inwards = step.copysign(-start);
        let Some(near) = height(point.moved(axis, inwards), point) else {
            step *= 0.03;
            continue;
        };
        bend = (point.gradient[axis] - near.gradient[axis]) / inwards;
        let best = (0.02 / bend.abs().sqrt()).clamp(1e-3 * step, longest);
        if (step / 30.0..step * 5.0).contains(&best) {
            break;
        }
        step = best;
    }
    bend
}

pub fn times(matrix: &[f64], vector: &[f64]) -> Vec<f64> {
    matrix.chunks(vector.len().max(1)).map(|row| dot(row, vector)).collect()
}

/// A higher point along a direction, if possible one at which the slope has fallen.
fn step(height: &mut Height, from: &Point, direction: &[f64]) -> Option<Point> {
    let rise = dot(direction, &from.gradient);
    let reach = |(x, step): (&f64, &f64)| (2.0 + 0.5 * x.abs()) / step.abs();
    let longest = from.position.iter().zip(direction).map(reach).fold(f64::INFINITY, f64::min);
    let (mut length, mut best, mut may_grow) = (longest.min(1.0), None::<Point>, true);
    while length * rise > 0.1 * LEAST_RISE {
        let floor = best.as_ref().map_or(from.height + 1e-4 * length * rise, |best| best.height);
        match height(along(&from.position, length, direction), from).filter(|it| it.height > floor)
        {
            Some(next)
                if may_grow && length < longest && dot(&next.gradient, direction) > 0.7 * rise =>
            {
                (best, length) = (Some(next), longest.min(4.0 * length));
            }
            Some(next) => return Some(next),
            None if best.is_some() => break,
            None => (length, may_grow) = (0.25 * length, false),
        }
    }
    best
}

/// `inverse` is a guess at the inverse of the curvature.
pub fn ascend(height: &mut Height, mut point: Point, mut inverse: Vec<f64>) -> Point {
    let size = point.position.len();
    for _ in 0..60 + 4 * size {
        let direction = times(&inverse, &point.gradient);
        let is_worth = (LEAST_RISE..f64::INFINITY).contains(&dot(&direction, &point.gradient));
        let Some(next) = is_worth.then(|| step(height, &point, &direction)).flatten() else {
            break;
        };
        let moved = along(&next.position, -1.0, &point.position);
        let fall = along(&point.gradient, -1.0, &next.gradient);
        let (bend, expected) = (dot(&moved, &fall), times(&inverse, &fall));
        if bend > 0.0 {
            let weight = 1.0 + dot(&fall, &expected) / bend;
            for (at, row) in inverse.chunks_mut(size).enumerate() {
                add_scaled(row, (weight * moved[at] - expected[at]) / bend, &moved);
                add_scaled(row, -moved[at] / bend, &expected);
            }
        }
        point = next;
    }
    point
}

/// Each round measures the axes afresh, since their scales far from the top say little.
pub fn climb(height: &mut Height, mut point: Point) -> Point {
    let size = point.position.len();
    // A coordinate at an edge stays, or a wall out there would cut every step short.
    let (mut is_at_edge, mut idle_rounds) = (vec![false; size], 0);
    for _ in 0..40 {
        let bends: Vec<_> = (0..size).map(|at| bend(height, &point, at)).collect();
        let (before, mut inverse) = (point.height, vec![0.0; size * size]);
        for at in (0..size).filter(|&at| !is_at_edge[at]) {
            let scale = 2.0 + point.position[at].abs();
            let least = (point.gradient[at].abs() / scale).max(LEVEL / (scale * scale));
            inverse[at * (size + 1)] = 1.0 / bends[at].abs().max(least);
        }
        point = ascend(height, point, inverse);
        if point.height - before > 1e-5 {
            continue;
        }
        let mut is_settled = true;
        for at in 0..size {
            // Far out, the curvature may be only rounding.
            let is_level = bends[at] < LEVEL || point.position[at].abs() > 12.0;
            let outlook = is_level.then(|| look(height, &point, &unit(size, at)));
            let is_edge = matches!(outlook, Some(Outlook::Edge(_)));
            is_settled &= std::mem::replace(&mut is_at_edge[at], is_edge) == is_edge;
            match outlook {
                Some(Outlook::Higher(higher)) => (point, is_settled) = (higher, false),
                Some(Outlook::Edge(Some(nearer))) => point = nearer,
                _ => {}
            }
        }
        idle_rounds += usize::from(point.height - before < CHANGE);
        if is_settled || idle_rounds > 2 {
            break;
        }
    }
    point
}
