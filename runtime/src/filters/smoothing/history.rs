//! A particle filter's past, for a pass that goes back over it.
//!
//! Each step has its own random numbers, so a filter that resumes from a checkpoint repeats itself exactly.
//! A long history is therefore kept only at checkpoints, and the steps between them are run again.

use crate::error::Result;
use crate::filters::driver::{Method, Request, StepContext, Stepper};
use crate::filters::results::FilteringDistribution;
use crate::model::{Columns, Process, Step};
use crate::particles::Weights;

/// The bytes of history that are not worth a second pass to save.
const CHEAP: u128 = 64 << 20;

/// The filter's particles after one step.
pub(super) struct Generation {
    pub columns: Columns,
    pub log_weights: Vec<f64>,
    /// See [`Stepper::look_ahead`].
    pub look_ahead: Vec<f64>,
    pub parents: Option<Vec<u32>>,
}

impl Generation {
    fn of(stepper: &dyn Stepper) -> Option<Self> {
        let particles = stepper.particles()?;
        Some(Self {
            columns: particles.columns().clone(),
            log_weights: particles.weights().log().to_vec(),
            look_ahead: stepper.look_ahead().to_vec(),
            parents: particles.parents().map(<[u32]>::to_vec),
        })
    }
}

pub(super) struct ParticleHistory<'a> {
    method: &'a dyn Method,
    process: &'a dyn Process,
    request: Request<'a>,
    /// The steps between checkpoints, counted back from the last.
    stride: usize,
    /// How many steps have been pushed and not popped.
    steps: usize,
    /// The particles, their weights, and what is attached to them.
    checkpoints: Vec<(Columns, Weights, Columns)>,
    /// The steps since the last checkpoint.
    latest: Vec<Generation>,
}

/// The stride for a unit, and the bytes that its history then takes.
pub(super) fn layout(process: &dyn Process, unit: usize, particles: usize) -> (usize, u128) {
    let steps = process.steps(unit).max(1);
    let each = particles as u128 * (8 * process.widest(unit) as u128 + 16);
    let stride = steps.isqrt().max((CHEAP / each.max(1)) as usize).min(steps);
    (stride, each * (stride + (steps - 1) / stride) as u128)
}

impl<'a> ParticleHistory<'a> {
    pub(super) fn new(
        method: &'a dyn Method,
        process: &'a dyn Process,
        request: Request<'a>,
    ) -> Self {
        let (stride, _) = layout(process, request.unit, method.count(process).unwrap_or(0));
        let (checkpoints, latest) = Default::default();
        Self { method, process, request, stride, steps: 0, checkpoints, latest }
    }

    /// Takes the particles after the next step.
    pub(super) fn push(&mut self, stepper: &dyn Stepper) {
        let Some(particles) = stepper.particles() else { return };
        self.steps += 1;
        let left = self.process.steps(self.request.unit) - self.steps;
        if left < self.stride {
            self.latest.extend(Generation::of(stepper));
        } else if left.is_multiple_of(self.stride) {
            self.checkpoints.push((
                particles.columns().clone(),
                particles.weights().clone(),
                particles.attached().clone(),
            ));
        }
    }

    /// Once every step has been pushed, gives them back from the last, each with its index.
    pub(super) fn pop(&mut self) -> Result<Option<(usize, Generation)>> {
        if self.latest.is_empty() && self.checkpoints.pop().is_some() {
            self.replay()?;
        }
        let Some(generation) = self.latest.pop() else { return Ok(None) };
        self.steps -= 1;
        Ok(Some((self.steps, generation)))
    }

    fn replay(&mut self) -> Result<()> {
        let (process, Request { unit, theta, stream, .. }) = (self.process, self.request);
        let mut stepper = self.method.start(process, false);
        if let Some((columns, weights, attached)) = self.checkpoints.last() {
            stepper.resume(FilteringDistribution::Weighted(columns, weights));
            stepper.attach(attached.clone());
        }
        for index in self.steps.saturating_sub(self.stride)..self.steps {
            let (step, stream) = (Step { unit, index }, stream.child(index as u64));
            stepper.advance(StepContext { process, step, theta, stream })?;
            self.latest.extend(Generation::of(&*stepper));
        }
        Ok(())
    }
}
