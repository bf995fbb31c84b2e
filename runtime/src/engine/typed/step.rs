//! One step of one particle.

use std::fmt;
use std::sync::{Arc, OnceLock};

use rand::Rng;

use super::layout::Layout;
use super::recipe::Recipe;
use super::single::{
    Complete, DrawObservations, DrawStates, Given, ScoreObservations, ScoreStates, Visitor,
};
use super::{Slices, Typed, check};
use crate::distributions::atom::keep_most_atoms;
use crate::engine::run::sweep_keeping_atoms;
use crate::engine::steps::Steps;
use crate::error::{Error, Result, Site};
use crate::evaluator::program::Code;
use crate::model::{
    Capability, Column, Columns, Faults, Move, Noise, Parameters, Process, Step, Supports,
    TransitionDensity,
};
use crate::random::{Generator, Stream};
use crate::simd::vectorised;
use crate::values::{Element, MISSING};

/// One time of a model `M` at given parameters, for one particle. See [`Typed`].
///
/// Each method takes the particle `before` the step; the first step does not read it. A log density is minus
/// infinity where an argument is invalid. A value on a point mass adds 2²⁰, as in [`TransitionDensity`].
pub struct TypedStep<'a, M: Typed> {
    untyped: Untyped<'a>,
    /// `None` where the step's program must stand in for the printed code.
    given: Option<Given<'a>>,
    missing: M::Particle,
}

struct Untyped<'a> {
    steps: &'a Steps,
    /// An online run has none.
    slices: Option<&'a Slices>,
    step: Step,
    theta: Arc<[f64]>,
    before: Arc<Layout>,
    after: Arc<Layout>,
    replicate: OnceLock<Result<(Recipe, Vec<usize>)>>,
}

/// What the step's program does at its random nodes.
#[derive(Clone, Copy)]
enum Task {
    Draw(Stream),
    Complete,
    ScoreStates,
    ScoreObservations,
}

/// Neither NaN nor plus infinity.
#[inline(always)]
fn valid(log_density: f64) -> f64 {
    if log_density < f64::INFINITY { log_density } else { f64::NEG_INFINITY }
}

impl<'a, M: Typed> TypedStep<'a, M> {
    pub(crate) fn new(process: &'a dyn Process, step: Step, theta: Arc<[f64]>) -> Result<Self> {
        let (steps, typing) = (check(process, step)?, M::typing());
        let plan = &steps.plan;
        let slices = steps
            .bound
            .as_ref()
            .map(|bound| steps.slices.get_or_init(|| Slices::new(bound, plan, typing)));
        let slices = slices.map(Result::as_ref).transpose().map_err(Error::clone)?;
        let layout = |step: Option<Step>| match (step, slices) {
            (Some(step), Some(slices)) => slices.slice(step).layout.clone(),
            _ => Arc::new(Layout::new(plan, typing, &columns(steps, step))),
        };
        let (before, after) = (layout(previous(step)), layout(Some(step)));
        let given =
            slices.and_then(|slices| slices.slice(step).given.as_ref()).map(|(recipe, lines)| {
                let numbers = recipe.run(&theta, None);
                Given {
                    plan,
                    lines: lines
                        .iter()
                        .map(|line| line.iter().map(|&at| numbers[at]).collect())
                        .collect(),
                }
            });
        let missing = after.build(plan, |_| MISSING);
        let untyped =
            Untyped { steps, slices, step, theta, before, after, replicate: OnceLock::new() };
        Ok(Self { untyped, given, missing })
    }

    /// Which step this is.
    pub fn step(&self) -> Step {
        self.untyped.step
    }

    /// The value of the model's time index.
    pub fn time(&self) -> i64 {
        self.untyped.steps.time(self.step())
    }

    /// Whether it runs as the plain Rust that `ssm!` printed. If not, it gives the same distributions some ten
    /// times more slowly. That is so online, and for arrays whose length the text does not give, random indices,
    /// functions of the text that read a state, and states or vectors that the data give in part.
    pub fn is_printed(&self) -> bool {
        self.given.is_some()
    }

    /// A particle in which every number is missing: the one before the first step, or one to fill in.
    #[inline(always)]
    pub fn missing(&self) -> M::Particle {
        self.missing.clone()
    }

    /// Draws a particle through the transition f. A draw with an invalid argument is NaN.
    #[inline(always)]
    pub fn sample(&self, before: &M::Particle, rng: &mut Generator) -> M::Particle {
        match &self.given {
            Some(given) => Self::visit(given, before, &self.missing, &mut DrawStates(rng)),
            None => self.run(Task::Draw(Stream::new(rng.next_u64())), before, &self.missing).0,
        }
    }

    /// Takes the random states of `now`, as a proposal of yours has set them, and fills in the computed states and the lags.
    #[inline]
    pub fn complete(&self, before: &M::Particle, now: &M::Particle) -> M::Particle {
        match &self.given {
            Some(given) => Self::visit(given, before, now, &mut Complete),
            None => self.run(Task::Complete, before, now).0,
        }
    }

    /// log f: the density of the random states of `now`.
    #[inline(always)]
    pub fn log_transition(&self, before: &M::Particle, now: &M::Particle) -> f64
    where
        M: Supports<dyn TransitionDensity>,
    {
        let Some(given) = &self.given else { return self.run(Task::ScoreStates, before, now).1 };
        Self::compiled(
            #[inline(always)]
            || {
                let mut total = ScoreStates(0.0);
                M::step(given, before, &mut now.clone(), &mut total);
                valid(total.0)
            },
        )
    }

    /// log g: the density of the step's observations, given the random states of `now`. It is 0 if all are missing.
    #[inline(always)]
    pub fn log_observation(&self, before: &M::Particle, now: &M::Particle) -> f64 {
        let Some(given) = &self.given else {
            return self.run(Task::ScoreObservations, before, now).1;
        };
        Self::compiled(
            #[inline(always)]
            || {
                let mut total = ScoreObservations(0.0);
                M::step(given, before, &mut now.clone(), &mut total);
                valid(total.0)
            },
        )
    }

    /// The name and value of each of the step's observations, missing or not. An online run does not keep them.
    pub fn observed(&self) -> Result<Vec<(Element, f64)>> {
        Ok(self.untyped.slices()?.observed(self.step()))
    }

    /// Draws the observations afresh, in the order of [`observed`](Self::observed). Of a vector that is partly
    /// missing it draws the part that is present.
    pub fn sample_observation(
        &self,
        before: &M::Particle,
        now: &M::Particle,
        rng: &mut Generator,
    ) -> Result<Vec<f64>> {
        let Some(given) = &self.given else {
            let Untyped { before: from, after: to, .. } = &self.untyped;
            return self.untyped.replicate([from.table(before), to.table(now)], rng);
        };
        let mut draws = DrawObservations(rng, Vec::new());
        Self::visit(given, before, now, &mut draws);
        Ok(draws.1)
    }

    /// One row of the particles after this step, such as those of a [`Snapshot`](crate::Snapshot).
    pub fn particle(&self, particles: &Columns, row: usize) -> Result<M::Particle> {
        self.untyped.after.check(particles.width())?;
        if row >= particles.rows() {
            return Err(Error::value("particles", format!("have no row {row}")));
        }
        let mut particle = self.missing();
        self.untyped.after.load(particles, row, &mut particle);
        Ok(particle)
    }

    /// Makes each new particle of a move from its ancestor, and adds to its log weight.
    #[inline(always)]
    pub(crate) fn advance(
        &self,
        particles: Move<'_>,
        mut each: impl FnMut(&M::Particle) -> (M::Particle, f64),
    ) -> Faults {
        let Move { from, ancestors, to, log_weights, .. } = particles;
        let Untyped { before: old, after: new, .. } = &self.untyped;
        let (mut before, mut invalid) = (self.missing(), 0);
        to.reshape(log_weights.len(), new.width());
        for (row, weight) in log_weights.iter_mut().enumerate() {
            old.load(from, ancestors.map_or(row, |rows| rows[row] as usize), &mut before);
            let (now, term) = each(&before);
            if new.store(&now, to, row) && term < f64::INFINITY {
                *weight += term;
            } else {
                invalid +=
                    u64::from(std::mem::replace(weight, f64::NEG_INFINITY) > f64::NEG_INFINITY);
            }
        }
        let first_invalid =
            (invalid > 0).then(|| Site { node: "a typed step".to_owned(), time: self.time() });
        let has_atoms = log_weights
            .iter()
            .fold(false, |any, &it| any | (it >= crate::distributions::atom::ORDINARY));
        Faults {
            invalid,
            first_invalid,
            impossible: None,
            atoms: if has_atoms { keep_most_atoms(log_weights) } else { 0 },
        }
    }

    #[inline(always)]
    fn visit(
        given: &Given,
        before: &M::Particle,
        now: &M::Particle,
        visitor: &mut impl Visitor,
    ) -> M::Particle {
        Self::compiled(
            #[inline(always)]
            || {
                let mut now = now.clone();
                M::step(given, before, &mut now, visitor);
                now
            },
        )
    }

    #[inline(always)]
    fn compiled<R>(body: impl FnOnce() -> R) -> R {
        if M::FUSES { vectorised(body) } else { body() }
    }

    #[cold]
    #[inline(never)]
    fn run(&self, task: Task, before: &M::Particle, now: &M::Particle) -> (M::Particle, f64) {
        let Untyped { before: old, after: new, .. } = &self.untyped;
        let (mut to, mut now) = (new.table(now), self.missing());
        let log_density = self.untyped.run(task, &old.table(before), &mut to);
        new.load(&to, 0, &mut now);
        (now, log_density)
    }
}

fn previous(step: Step) -> Option<Step> {
    Some(Step { index: step.index.checked_sub(1)?, ..step })
}

#[inline]
fn columns(steps: &Steps, step: Option<Step>) -> Vec<Column> {
    step.map(|step| steps.plan.columns(step)).unwrap_or_default()
}

impl Untyped<'_> {
    #[inline]
    fn slices(&self) -> Result<&Slices> {
        self.slices.ok_or_else(|| {
            Error::unsupported(Capability::Graph, "an online run does not keep its data")
        })
    }

    #[inline]
    fn run(&self, task: Task, from: &Columns, to: &mut Columns) -> f64 {
        let noise =
            Noise::Stream(if let Task::Draw(stream) = task { stream } else { Stream::new(0) });
        let (parameters, log_weights) = (Parameters::Shared(&self.theta), &mut [0.0]);
        let particle = Move { parameters, from, ancestors: None, to, log_weights, noise };
        sweep_keeping_atoms(self.steps.plan.stage(self.step), particle, None, &|block| {
            let mut draws = matches!(task, Task::Draw(_)).then(|| block.draws());
            block.run(|block, at, instruction| match (&instruction.code, &mut draws, task) {
                (Code::Draw(_), Some(draws), _) => block.advance(at, instruction, draws),
                (Code::Draw(_), None, Task::ScoreStates) => {
                    block.take_given(instruction);
                    block.score(at, instruction);
                }
                (Code::Draw(_), ..) => block.take_given(instruction),
                (.., Task::ScoreObservations) => block.score(at, instruction),
                _ => {}
            });
            block.finish();
        });
        log_weights[0]
    }

    #[inline]
    fn replicate(&self, tables: [Columns; 2], rng: &mut Generator) -> Result<Vec<f64>> {
        let write = || {
            let [before, after] =
                [previous(self.step), Some(self.step)].map(|step| columns(self.steps, step));
            self.slices()?.replicate(self.step, [&before, &after])
        };
        let (recipe, registers) =
            self.replicate.get_or_init(write).as_ref().map_err(Error::clone)?;
        let numbers = recipe
            .run(&[&self.theta[..], &tables[0].row(0), &tables[1].row(0)].concat(), Some(rng));
        Ok(registers.iter().map(|&at| numbers[at]).collect())
    }
}

impl<M: Typed> fmt::Debug for TypedStep<'_, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TypedStep").field("step", &self.step()).finish_non_exhaustive()
    }
}
