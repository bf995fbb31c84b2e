//! The no-U-turn sampler, with multinomial draws from the trajectory (Hoffman and Gelman 2014; Betancourt 2017).
//!
//! A step whose energy error is too large is retried as 2, 4, 8, ... shorter ones, and counts only if the
//! same rule would retrace it (Bou-Rabee, Carpenter, Kleppe and Liu 2025). So one step size serves the
//! mouth of a funnel and its neck, and only a step that the shortest cannot follow is a divergence.

use std::rc::Rc;

use super::{Metric, along, dot};
use crate::fitting::fit::lanes::{Lane, Point};
use crate::random::Generator;

const DEEPEST: u32 = 10;
/// A trajectory that takes more gradients than this is given up as divergent, so that a run can be stopped.
const MOST_GRADIENTS: u32 = 30_000;
/// The energy error that one step may make.
const TOLERANCE: f64 = 2.0;
const MOST_HALVINGS: u32 = 11;

pub struct Nuts<'a, 'b> {
    pub lane: &'a Lane<'b>,
    pub metric: &'a Metric,
    pub step_size: f64,
}

/// How one transition went.
#[derive(Clone, Copy, Default)]
pub struct Trajectory {
    pub gradients: u32,
    /// The mean over its steps of the chance of accepting each, where a step that was retried counts as zero.
    pub acceptance: f64,
    pub energy: f64,
    pub diverged: bool,
    steps: u32,
}

#[derive(Clone)]
struct State {
    point: Rc<Point>,
    momentum: Rc<Vec<f64>>,
    energy: f64,
}

enum Step {
    /// After so many halvings.
    Taken(State, u32),
    /// It ran smoothly into values that the model rules out.
    Blocked,
    Failed,
}

/// Consecutive states, as far as the test for a U-turn needs them.
struct Span {
    depth: u32,
    first: Rc<Vec<f64>>,
    last: Rc<Vec<f64>>,
    sum: Rc<Vec<f64>>,
}

impl Span {
    fn of(state: &State) -> Self {
        Self {
            depth: 0,
            first: state.momentum.clone(),
            last: state.momentum.clone(),
            sum: state.momentum.clone(),
        }
    }

    /// This span followed by another; `None` if the whole, or either with one more state, turns back.
    fn join(self, next: Self) -> Option<Self> {
        let sum = along(&self.sum, 1.0, &next.sum);
        let goes_on =
            |sum: &[f64], from: &[f64], to: &[f64]| dot(sum, from) > 0.0 && dot(sum, to) > 0.0;
        let is_straight = goes_on(&sum, &self.first, &next.last)
            && (self.depth == 0
                || goes_on(&along(&self.sum, 1.0, &next.first), &self.first, &next.first)
                    && goes_on(&along(&next.sum, 1.0, &self.last), &self.last, &next.last));
        is_straight.then(|| Self {
            depth: self.depth + 1,
            first: self.first,
            last: next.last,
            sum: Rc::new(sum),
        })
    }

    fn reversed(self) -> Self {
        Self { first: self.last, last: self.first, ..self }
    }
}

impl State {
    fn new(point: Point, momentum: Vec<f64>) -> Self {
        let energy = 0.5 * dot(&momentum, &momentum) - point.log_density;
        Self { point: Rc::new(point), momentum: Rc::new(momentum), energy }
    }
}

impl Nuts<'_, '_> {
    pub async fn transition(&self, point: Point, rng: &mut Generator) -> (Point, Trajectory) {
        let mut momentum = vec![0.0; point.position.len()];
        rng.fill_normal(&mut momentum);
        let start = State::new(point, momentum);
        let (mut ends, mut whole) = ([start.clone(), start.clone()], Span::of(&start));
        let (mut chosen, mut weight, mut trajectory) = (start.clone(), 1.0, Trajectory::default());
        for depth in 0..DEEPEST {
            let forwards = rng.uniform() < 0.5;
            let (end, step) = (
                &mut ends[usize::from(forwards)],
                if forwards { self.step_size } else { -self.step_size },
            );
            let Some((span, candidate, more)) =
                self.double(end, (step, depth), start.energy, rng, &mut trajectory).await
            else {
                break;
            };
            if rng.uniform() * weight < more {
                chosen = candidate;
            }
            weight += more;
            let joined = if forwards {
                whole.join(span)
            } else {
                whole.reversed().join(span).map(Span::reversed)
            };
            let Some(joined) = joined else { break };
            whole = joined;
        }
        // A trajectory that was blocked at once suggests a shorter step, but only mildly.
        trajectory.acceptance = if trajectory.steps == 0 {
            0.5
        } else {
            trajectory.acceptance / f64::from(trajectory.steps)
        };
        trajectory.energy = chosen.energy;
        (Rc::unwrap_or_clone(chosen.point), trajectory)
    }

    /// Takes 2^depth steps from an end. Gives their span, a draw from them and their weight, unless they stop or turn.
    async fn double(
        &self,
        end: &mut State,
        (step, depth): (f64, u32),
        energy: f64,
        rng: &mut Generator,
        trajectory: &mut Trajectory,
    ) -> Option<(Span, State, f64)> {
        let (mut spans, mut chosen, mut weight) = (Vec::<Span>::new(), end.clone(), 0.0);
        for _ in 0..1 << depth {
            *end = self.reversible_step(end, step, energy, trajectory).await?;
            let own = libm::exp((energy - end.energy).min(700.0));
            weight += own;
            if rng.uniform() * weight <= own {
                chosen = end.clone();
            }
            let mut span = Span::of(end);
            while let Some(earlier) = spans.pop_if(|earlier| earlier.depth == span.depth) {
                span = earlier.join(span)?;
            }
            spans.push(span);
        }
        Some((spans.pop()?, chosen, weight))
    }

    async fn reversible_step(
        &self,
        from: &State,
        step: f64,
        energy: f64,
        trajectory: &mut Trajectory,
    ) -> Option<State> {
        let outcome = match trajectory.gradients {
            ..MOST_GRADIENTS => self.refined_step(from, step, MOST_HALVINGS, trajectory).await,
            _ => Step::Failed,
        };
        trajectory.steps += u32::from(!matches!(outcome, Step::Blocked));
        trajectory.diverged |= matches!(outcome, Step::Failed);
        match outcome {
            Step::Taken(to, 0) => {
                trajectory.acceptance += libm::exp(energy - to.energy).min(1.0);
                Some(to)
            }
            Step::Taken(to, halvings) => matches!(
                self.refined_step(&to, -step, halvings - 1, trajectory).await,
                Step::Failed
            )
            .then_some(to),
            Step::Blocked | Step::Failed => None,
        }
    }

    /// One step, as the fewest leapfrogs that keep the energy.
    async fn refined_step(
        &self,
        from: &State,
        step: f64,
        most: u32,
        trajectory: &mut Trajectory,
    ) -> Step {
        'halvings: for halvings in 0..=most {
            let (step, mut state) = (step / f64::from(1 << halvings), from.clone());
            for _ in 0..1 << halvings {
                let next = self.leapfrog(&state, step).await;
                trajectory.gradients += 1;
                if !next.energy.is_finite() {
                    let is_smooth = (state.energy - from.energy).abs() <= TOLERANCE
                        && self.is_gentle(&state, step);
                    if is_smooth && halvings >= 2 {
                        return Step::Blocked;
                    }
                    continue 'halvings;
                }
                state = next;
            }
            if (state.energy - from.energy).abs() <= TOLERANCE {
                return Step::Taken(state, halvings);
            }
        }
        Step::Failed
    }

    /// Whether the force here is too weak to throw a step far.
    fn is_gentle(&self, state: &State, step: f64) -> bool {
        let mut push = vec![0.0; state.momentum.len()];
        self.metric.kick(&mut push, step, &state.point.gradient);
        push.iter().all(|push| push.abs() < 4.0)
    }

    async fn leapfrog(&self, from: &State, step: f64) -> State {
        let (mut position, mut momentum) = (from.point.position.clone(), from.momentum.to_vec());
        self.metric.kick(&mut momentum, 0.5 * step, &from.point.gradient);
        self.metric.drift(&mut position, step, &momentum);
        let point = self.lane.evaluate(position).await;
        self.metric.kick(&mut momentum, 0.5 * step, &point.gradient);
        State::new(point, momentum)
    }
}
