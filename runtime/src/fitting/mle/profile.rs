//! Profiles of a parameter, or of any function of the parameters.
//!
//! A stiff spring pulls the number towards each value in turn. Wherever the search then ends is exactly on the
//! profile, since among the points that share that value the spring makes no difference.

use super::climb::{ascend, climb, times};
use super::quantities::Quantities;
use super::result::MleProfile;
use super::shape::Shape;
use super::surface::{Point, Surface};
use crate::linalg::{add_scaled, dot};
use crate::values::Element;

/// The root of twice the fall, at the end of a 95% interval, and where the walk ends.
const ROOTS: (f64, f64) = (1.959963984540054, 2.5);
const MOST_STEPS: usize = 60;

pub struct Profiler<'a> {
    surface: &'a mut Surface,
    quantity: Quantities<'a>,
    top: &'a Point,
    covariance: Vec<f64>,
    /// The coordinates on which the number depends. If there is one, the walk is along it, so that it cannot
    /// step over the edge of a support.
    axes: Vec<usize>,
}

/// A point of the profile.
#[derive(Clone)]
struct Stop {
    point: Point,
    /// On the scale of the walk.
    place: f64,
    value: f64,
    root: f64,
}

impl<'a> Profiler<'a> {
    pub fn new(
        surface: &'a mut Surface,
        mut quantity: Quantities<'a>,
        top: &'a Point,
        shape: &Shape,
    ) -> Self {
        let (size, centre) = (top.position.len(), quantity.at(top, None));
        let mut matters = |&axis: &usize| {
            [1.0, -top.position[axis]].into_iter().any(|step| {
                quantity.at(&Point { position: top.moved(axis, step), ..top.clone() }, None)
                    != centre
            })
        };
        let axes = (0..size).filter(&mut matters).collect();
        Self { surface, quantity, top, covariance: shape.covariance(size), axes }
    }

    /// Where a point is on the scale of the walk, and the gradient of that.
    fn place(&mut self, point: &Point) -> (f64, Vec<f64>) {
        let (size, mut gradient) = (point.position.len(), vec![0.0; point.position.len()]);
        if let [axis] = self.axes[..] {
            gradient[axis] = 1.0;
            return (point.position[axis], gradient);
        }
        let mut value = |position| self.quantity.at(&Point { position, ..point.clone() }, None)[0];
        for &axis in &self.axes {
            let step = 1e-5 * self.covariance[axis * (size + 1)].sqrt();
            gradient[axis] =
                (value(point.moved(axis, step)) - value(point.moved(axis, -step))) / (2.0 * step);
        }
        (value(point.position.clone()), gradient)
    }

    fn stop(&mut self, point: Point) -> Stop {
        let root = (2.0 * (self.top.height - point.height)).max(0.0).sqrt();
        Stop { place: self.place(&point).0, value: self.quantity.at(&point, None)[0], root, point }
    }

    /// The point of the profile at about this distance from another.
    fn advance(&mut self, from: &Stop, distance: f64) -> Option<Stop> {
        let (goal, slack) = (from.place + distance, (0.03 * distance) * (0.03 * distance));
        let normal = self.place(&from.point).1;
        let (mut inverse, pull) = (self.covariance.clone(), times(&self.covariance, &normal));
        let whole = dot(&pull, &normal) + slack;
        inverse
            .chunks_mut(pull.len())
            .zip(&pull)
            .for_each(|(row, by)| add_scaled(row, -by / whole, &pull));
        let height = &mut |position, near: &Point| {
            let mut point = self.surface.at(position, near)?;
            let (place, normal) = self.place(&point);
            point.height -= 0.5 * (place - goal) * (place - goal) / slack;
            add_scaled(&mut point.gradient, (goal - place) / slack, &normal);
            point.height.is_finite().then_some(point)
        };
        let start = height(from.point.position.clone(), &from.point)?;
        let near = ascend(height, start, inverse);
        let end = climb(height, near);
        let point = self.surface.at(end.position.clone(), &end)?;
        Some(self.stop(point))
    }

    /// The value at which the profile crosses the level, between a stop on each side of it.
    fn crossing(&mut self, mut ends: [Stop; 2], points: &mut Vec<(f64, f64)>) -> f64 {
        let share = |[a, b]: &[Stop; 2]| (ROOTS.0 - a.root) / (b.root - a.root);
        for _ in 0..8 {
            let goal = ends[0].place + share(&ends) * (ends[1].place - ends[0].place);
            let nearer = &ends[usize::from(share(&ends) > 0.5)];
            let is_done = (nearer.root - ROOTS.0).abs() < 1e-3;
            let Some(next) =
                (!is_done).then(|| self.advance(nearer, goal - nearer.place)).flatten()
            else {
                break;
            };
            points.push((next.value, next.point.height));
            let side = usize::from(next.root >= ROOTS.0);
            ends[side] = next;
        }
        ends[0].value + share(&ends) * (ends[1].value - ends[0].value)
    }

    /// Walks away from the top, and gives the end of the interval.
    fn walk(&mut self, sign: f64, points: &mut Vec<(f64, f64)>) -> Option<f64> {
        let (mut last, normal) = (self.stop(self.top.clone()), self.place(self.top).1);
        let unit = dot(&times(&self.covariance, &normal), &normal).sqrt();
        let (mut step, mut end, mut stalls) = (0.4 * unit, None, 0);
        for _ in 0..MOST_STEPS {
            let next = self.advance(&last, sign * step);
            let next = next.filter(|next| sign * (next.place - last.place) > 0.1 * step);
            stalls += usize::from(next.is_none());
            if stalls > 2 {
                break;
            }
            let Some(next) = next.filter(|next| next.root < last.root + 0.9) else {
                step *= 0.3;
                continue;
            };
            points.push((next.value, next.point.height));
            if end.is_none() && next.root >= ROOTS.0 {
                end = Some(self.crossing([last.clone(), next.clone()], points));
            }
            let is_plateau =
                step > 6.0 * unit && (next.point.height - last.point.height).abs() < 1e-3;
            if next.root > ROOTS.1 || is_plateau {
                break;
            }
            step *= (0.4 / (next.root - last.root).abs()).clamp(0.5, 2.0);
            last = next;
        }
        end
    }

    pub fn run(mut self, element: Element) -> MleProfile {
        let estimate = self.quantity.at(self.top, None)[0];
        let mut points = vec![(estimate, self.top.height)];
        let ends = [-1.0, 1.0].map(|sign| self.walk(sign, &mut points));
        crate::sorting::sort_by(&mut points, |a, b| a.0.total_cmp(&b.0));
        points.dedup_by_key(|point| point.0);
        let lower = ends.into_iter().flatten().filter(|&end| end < estimate).reduce(f64::min);
        let upper = ends.into_iter().flatten().filter(|&end| end > estimate).reduce(f64::max);
        MleProfile { element, points, lower, upper }
    }
}
