//! The shape of the surface at its top: the directions in which it bends, and those in which it does not.

use super::climb::{LEVEL, Outlook, bend, look, unit};
use super::surface::{Height, Point, along};
use crate::linalg::{add_scaled, dot, largest, symmetric_eigen};

/// The step of a difference, in sds. It is long for the sake of a noisy gradient, and so of the fourth order.
const DIFFERENCE: f64 = 4e-3;
/// Among coordinates that each have a curvature of 1, a direction with less than this is not identified.
const LEAST_BEND: f64 = 1e-7;

#[derive(Default)]
pub struct Shape {
    /// Independent directions, each one standard error long. Their outer products sum to the covariance.
    pub errors: Vec<Vec<f64>>,
    /// Directions that lead to the edge of a support.
    pub edges: Vec<Vec<f64>>,
    /// Directions that the data say nothing of, each about as long as its coordinates' own errors would be.
    pub unidentified: Vec<Vec<f64>>,
    /// Whether there is a way up that the search did not take.
    pub is_short: bool,
    /// Whether some coordinates are so correlated that the least error in the top matters.
    has_ridge: bool,
}

/// One column of minus the Hessian.
fn column(height: &mut Height, top: &Point, axis: usize, step: f64) -> Option<Vec<f64>> {
    let mut column = vec![0.0; top.position.len()];
    for (steps, weight) in [(-2.0, -1.0), (-1.0, 8.0), (1.0, -8.0), (2.0, 1.0)] {
        let near = height(top.moved(axis, steps * step), top)?;
        add_scaled(&mut column, weight / (12.0 * step), &near.gradient);
    }
    Some(column)
}

impl Shape {
    /// Polishes the top by Newton's method, since only at a zero gradient does a curved ridge show as flat.
    pub fn at_top(height: &mut Height, top: &mut Point) -> Self {
        let mut shape = Self::new(height, top);
        for _ in 0..3 {
            let (step, rise) = shape.newton(top);
            let next = (rise > 1e-16).then(|| height(along(&top.position, 1.0, &step), top));
            let is_better =
                |next: &Point| next.height > top.height - 1e-8 && shape.newton(next).1 < rise;
            let Some(next) = next.flatten().filter(is_better) else { break };
            *top = next;
            if rise < 1e-6 && !shape.has_ridge {
                break;
            }
            shape = Self::new(height, top);
        }
        shape.is_short |= shape.newton(top).1 > 1e-3;
        shape
    }

    /// The step, and the slope along it.
    fn newton(&self, point: &Point) -> (Vec<f64>, f64) {
        let mut step = vec![0.0; point.position.len()];
        self.errors.iter().for_each(|it| add_scaled(&mut step, dot(it, &point.gradient), it));
        let rise = dot(&step, &point.gradient);
        (step, rise)
    }

    fn new(height: &mut Height, top: &Point) -> Self {
        let (size, mut shape) = (top.position.len(), Self::default());
        let (mut axes, mut columns) = (Vec::new(), Vec::new());
        for axis in 0..size {
            let bend = bend(height, top, axis);
            let outlook =
                if bend < LEVEL { look(height, top, &unit(size, axis)) } else { Outlook::Peak };
            let step = DIFFERENCE / bend.abs().max(1e-18).sqrt();
            let column = matches!(outlook, Outlook::Peak).then(|| column(height, top, axis, step));
            if let Some(column) = column.flatten().filter(|column| column[axis] > 0.0) {
                axes.push(axis);
                columns.push(column);
                continue;
            }
            // Against a wall the search may have stopped anywhere.
            shape.is_short |=
                matches!(outlook, Outlook::Higher(_)) || top.gradient[axis].abs() > 0.01;
            match outlook {
                Outlook::Flat => shape.unidentified.push(unit(size, axis)),
                _ => shape.edges.push(unit(size, axis)),
            }
        }
        let order = axes.len();
        let units: Vec<_> = (0..order).map(|at| columns[at][axes[at]].sqrt().recip()).collect();
        let cell = |(i, j): (usize, usize)| {
            0.5 * (columns[i][axes[j]] + columns[j][axes[i]]) * units[i] * units[j]
        };
        let scaled = Vec::from_iter((0..order * order).map(|at| cell((at / order, at % order))));
        let eigen = (order > 0).then(|| symmetric_eigen(&scaled)).flatten();
        // Without eigenvalues, no direction has a standard error.
        let (bends, vectors) = eigen.unwrap_or((vec![0.0; order], crate::linalg::identity(order)));
        for (column, bend) in bends.into_iter().enumerate() {
            let (mut direction, part) = (vec![0.0; size], |at: usize| vectors[at * order + column]);
            let length = if bend > LEAST_BEND { bend.sqrt().recip() } else { 1.0 };
            (0..order).for_each(|at| direction[axes[at]] = length * units[at] * part(at));
            // An edge need not lie along an axis: the last share of a simplex is zero where all its coordinates are large.
            let reach = largest(&direction);
            let line: Vec<_> = direction.iter().map(|step| step / reach).collect();
            let is_level = bend < 0.01 && (bend <= LEAST_BEND || reach * reach * LEVEL > 1.0);
            match is_level.then(|| look(height, top, &line)) {
                Some(Outlook::Edge(_)) => shape.edges.push(line),
                _ if bend > LEAST_BEND => shape.errors.push(direction),
                _ => shape.unidentified.push(direction),
            }
            shape.is_short |= bend < -1e-3;
            shape.has_ridge |= bend < 0.01;
        }
        shape
    }

    /// The directions in which there is no standard error.
    pub fn loose(&self) -> impl Iterator<Item = &Vec<f64>> {
        self.edges.iter().chain(&self.unidentified)
    }

    /// The covariance of the coordinates, in which each loose direction has its own length as its sd.
    pub fn covariance(&self, size: usize) -> Vec<f64> {
        let mut matrix = vec![0.0; size * size];
        for direction in self.errors.iter().chain(self.loose()) {
            matrix
                .chunks_mut(size)
                .zip(direction)
                .for_each(|(row, &by)| add_scaled(row, by, direction));
        }
        matrix
    }
}
