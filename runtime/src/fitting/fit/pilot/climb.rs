//! One search: Newton steps for the field, in turn with L-BFGS for the free coordinates.

use std::collections::VecDeque;

use super::{Guesses, Region};
use crate::density::Formulation;
use crate::fitting::fit::hamiltonian::{Metric, along, dot};
use crate::fitting::fit::lanes::{Lane, Point, Request};
use crate::random::Stream;

/// The most coordinates that have a dense metric.
pub const MOST_DENSE: usize = 100;
/// So many guesses compete in each of at most so many rounds.
const GUESSES: (usize, usize) = (4, 50);
const MEMORY: usize = 30;
/// A gain in log density below this is not worth a step.
const SMALL: f64 = 2e-3;

pub struct Search<'a, 'b> {
    lane: &'a Lane<'b>,
    plan: &'a Formulation,
    pub slow: Vec<f64>,
    /// A coordinate that the climb leaves as it is.
    pub pinned: Option<usize>,
    /// Recent steps, each with the fall in the gradient.
    history: VecDeque<(Vec<f64>, Vec<f64>)>,
}

impl<'a, 'b> Search<'a, 'b> {
    pub fn new(lane: &'a Lane<'b>, plan: &'a Formulation) -> Self {
        Self { lane, plan, slow: Vec::new(), pinned: None, history: VecDeque::new() }
    }

    fn padded(free: &[f64], length: usize) -> Vec<f64> {
        let mut all = free.to_vec();
        all.resize(length, 0.0);
        all
    }

    /// The density in the free coordinates alone, with the field at its approximate mode.
    pub async fn at(&self, free: &[f64]) -> Point {
        let mut point = self.lane.evaluate(Self::padded(free, self.plan.moving)).await;
        point.position.truncate(free.len());
        point.gradient.truncate(free.len());
        point
    }

    async fn values(&self, free: &[f64], slow: &[f64]) -> Vec<f64> {
        self.lane.prepare(slow);
        self.lane.run(Request::Values, &Self::padded(free, self.plan.ends[2])).await
    }

    /// A mode, and the most counts at their bound near it; `None` if no guess is possible.
    pub async fn explore(
        &mut self,
        guesses: &Guesses<'_>,
        number: usize,
        stream: Stream,
    ) -> Option<(Region, f64)> {
        let mut start = None;
        for round in 0..GUESSES.1 {
            start = self.begin(guesses, (number, round), stream).await;
            if start.is_some() {
                break;
            }
        }
        let mode = self.climb(start?).await;
        let region = self.region(&mode).await;
        let (mut at_bound, rng) = (mode.at_bound, &mut stream.named("bound").generator());
        for _ in 0..if self.plan.is_truncated { 3 } else { 0 } {
            let (mut free, mut normals) = (region.centre.clone(), region.centre.clone());
            rng.fill_normal(&mut normals);
            region.metric.drift(&mut free, 1.5, &normals);
            let near = self.at(&free).await;
            if near.log_density > mode.log_density - 5.0 - 2.0 * free.len() as f64 {
                at_bound = at_bound.max(near.at_bound);
            }
        }
        Some((region, at_bound))
    }

    /// The best of a round of guesses, with its field centred, if that is possible.
    async fn begin(
        &mut self,
        guesses: &Guesses<'_>,
        (number, round): (usize, usize),
        stream: Stream,
    ) -> Option<Point> {
        let (plan, mut best) = (self.plan, (f64::NEG_INFINITY, Vec::new(), Vec::new()));
        for attempt in round * GUESSES.0..(round + 1) * GUESSES.0 {
            let cells =
                guesses.make(number, attempt, &mut stream.child(attempt as u64).generator());
            let pick = |own: &[u32]| Vec::from_iter(own.iter().map(|&cell| cells[cell as usize]));
            let mut slow = [vec![1.0; 1 + plan.ends[2] - plan.ends[0]], pick(&plan.held)].concat();
            self.lane.prepare(&slow);
            let mut free = self.lane.run(Request::Unconstrain, &pick(&plan.cells)).await;
            guesses.steady(attempt, &mut free);
            slow[1..][..plan.ends[2] - plan.ends[0]].copy_from_slice(&free.split_off(plan.ends[0]));
            let values = self.values(&free, &slow).await;
            let outputs = plan.outputs(&values);
            let score = if outputs.field.is_empty() {
                outputs.log_joint
            } else {
                outputs.merits[0] + outputs.merits[1]
            };
            if score.is_finite() && score > best.0 {
                best = (score, free, slow);
            }
        }
        best.0.is_finite().then_some(())?;
        self.slow = best.2;
        self.centre(&best.1).await;
        Some(self.at(&best.1).await).filter(Point::is_valid)
    }

    /// Moves the reference point to the mode of the field, a layer at a time. A step that loses is shortened.
    pub async fn centre(&mut self, free: &[f64]) {
        let ends = self.plan.ends.map(|end| end - self.plan.ends[0]);
        for layer in (0..2).filter(|&layer| ends[layer] < ends[layer + 1]) {
            let mut values = self.values(free, &self.slow).await;
            let mut share = 1.0f64;
            for _ in 0..200 {
                let (now, mut slow) = (self.plan.outputs(&values), self.slow.clone());
                (ends[layer]..ends[layer + 1])
                    .for_each(|at| slow[1 + at] += share * (now.field[at] - slow[1 + at]));
                let next = self.values(free, &slow).await;
                let gain = self.plan.outputs(&next).merits[layer] - now.merits[layer];
                let is_done = gain.abs() < 0.05 * share || share < 1e-12;
                if gain > 0.0 && gain.is_finite() {
                    (self.slow, values, share) = (slow, next, (4.0 * share).min(1.0));
                } else {
                    share *= 0.25;
                }
                if is_done {
                    break;
                }
            }
        }
        self.lane.prepare(&self.slow);
    }

    pub async fn climb(&mut self, mut point: Point) -> Point {
        let has_field = self.plan.ends[2] > self.plan.ends[0];
        // Without a field that moves with them, the free coordinates can go any distance between recentrings.
        let (rounds, steps) = if self.plan.moving > self.plan.ends[0] { (60, 5) } else { (10, 40) };
        for _ in 0..rounds {
            let (before, mut is_level) = (point.log_density, false);
            for _ in 0..steps {
                let next = self.step(&point).await;
                is_level =
                    next.as_ref().is_none_or(|next| next.log_density - point.log_density < SMALL);
                let is_stuck = next.is_none() && self.history.is_empty();
                // A small gain may only mean that the memory has the wrong scale for some direction.
                is_level &= is_stuck || self.history.len() >= point.position.len().min(MEMORY / 3);
                point = next.unwrap_or(point);
                if is_level {
                    break;
                }
            }
            if has_field {
                let slow = self.slow.clone();
                self.centre(&point.position).await;
                match self.at(&point.position).await {
                    centred if centred.is_valid() => point = centred,
                    _ => self.slow = slow,
                }
                self.lane.prepare(&self.slow);
            }
            if is_level && (point.log_density - before).abs() < 25.0 * SMALL {
                break;
            }
        }
        point
    }

    fn slope(&self, point: &Point) -> Vec<f64> {
        let mut slope = point.gradient.clone();
        self.pinned.iter().for_each(|&at| slope[at] = 0.0);
        slope
    }

    fn direction(&self, slope: &[f64]) -> Vec<f64> {
        let (mut direction, mut shares) = (slope.to_vec(), Vec::new());
        for (step, fall) in self.history.iter().rev() {
            shares.push(dot(step, &direction) / dot(step, fall));
            direction = along(&direction, -shares[shares.len() - 1], fall);
        }
        // The widest recent scale, so that a sharp direction does not hold the others back.
        let widths = self.history.iter().map(|(step, fall)| dot(step, fall) / dot(fall, fall));
        let scale = widths.reduce(f64::max).unwrap_or(1.0 / crate::linalg::largest(slope).max(1.0));
        direction.iter_mut().for_each(|x| *x *= scale);
        for ((step, fall), share) in self.history.iter().zip(shares.into_iter().rev()) {
            direction = along(&direction, share - dot(fall, &direction) / dot(step, fall), step);
        }
        direction
    }

    /// A point that is higher, and where the slope along the step has fallen.
    async fn step(&mut self, from: &Point) -> Option<Point> {
        let slope = self.slope(from);
        let direction = self.direction(&slope);
        let rise = dot(&direction, &slope);
        // Most coordinates are logs or logits, in which a long step lands on a plateau.
        let reach = |(x, step): (&f64, &f64)| (2.0 + x.abs()) / step.abs();
        let longest = from.position.iter().zip(&direction).map(reach).fold(f64::INFINITY, f64::min);
        let (mut length, mut best, mut may_grow) = (longest.min(1.0), None::<Point>, true);
        for _ in 0..if rise > 0.0 { 25 } else { 0 } {
            let next = self.at(&along(&from.position, length, &direction)).await;
            let gain = next.log_density - from.log_density;
            if gain >= 1e-4 * length * rise
                && best.as_ref().is_none_or(|best| next.log_density > best.log_density)
            {
                let is_steep = dot(&next.gradient, &direction) > 0.7 * rise;
                best = Some(next);
                if !(is_steep && may_grow && length < longest) {
                    break;
                }
                length = longest.min(4.0 * length);
            } else if best.is_some() {
                break;
            } else {
                let parabola = 0.5 * length * rise / (length * rise - gain);
                (length, may_grow) = (length * parabola.clamp(0.05, 0.5), false);
            }
        }
        let Some(best) = best else {
            self.history.clear();
            return None;
        };
        let (step, fall) =
            (along(&best.position, -1.0, &from.position), along(&slope, -1.0, &self.slope(&best)));
        if dot(&step, &fall) > 0.0 {
            self.history.push_back((step, fall));
            self.history.drain(..self.history.len().saturating_sub(MEMORY));
        }
        Some(best)
    }

    /// The normal approximation at a mode, from differences of the gradient. A pinned coordinate has an sd of 1.
    pub async fn region(&self, mode: &Point) -> Region {
        let (size, order) = (mode.position.len(), mode.position.len().min(MOST_DENSE));
        let mut curvature = crate::linalg::identity(order);
        for at in (0..order).filter(|&at| Some(at) != self.pinned) {
            let (mut free, step) = (mode.position.clone(), 1e-6 * mode.position[at].abs().max(1.0));
            free[at] += step;
            let near = self.at(&free).await;
            for other in (0..order).filter(|&other| near.is_valid() && Some(other) != self.pinned) {
                curvature[at * order + other] =
                    (mode.gradient[other] - near.gradient[other]) / step;
            }
        }
        let metric = Metric::of_curvature(&curvature)
            .unwrap_or(Metric::unit(order, order))
            .widened(order, size);
        let log_mass = mode.log_density + metric.ln_determinant();
        Region {
            centre: mode.position.clone(),
            metric,
            slow: self.slow.clone(),
            log_mass,
            is_strained: mode.is_strained,
        }
    }
}
