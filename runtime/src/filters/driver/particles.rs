//! What the filters that move particles share.

use std::fmt;
use std::marker::PhantomData;

use super::method::{StepContext, Stepper};
use super::step::{At, FilterStep};
use crate::engine::Linked;
use crate::error::{Error, Result};
use crate::filters::results::FilteringDistribution;
use crate::model::{Columns, Model};
use crate::particles::{Estimate, Particles, Path, Resampling, Weights};
use crate::random::Stream;

/// Particles, and the step that moves them.
pub(crate) struct ParticleStepper<M, S> {
    particles: Particles,
    step: S,
    model: PhantomData<fn() -> M>,
}

impl<M: Model + 'static, S: FilterStep<M>> ParticleStepper<M, S> {
    pub(crate) fn start(count: usize, paths: bool, step: S) -> Box<dyn Stepper> {
        let particles = Particles::resume(Columns::new(count, 0), Weights::new(count));
        Box::new(Self { particles: particles.keep_ancestry(paths), step, model: PhantomData })
    }
}

/// Starts a built-in step. It is compiled once, for the type of model that offers every capability.
pub(crate) fn start(count: usize, paths: bool, step: impl FilterStep<Linked>) -> Box<dyn Stepper> {
    ParticleStepper::start(count, paths, step)
}

impl<M: Model + 'static, S: FilterStep<M>> Stepper for ParticleStepper<M, S> {
    fn advance(&mut self, at: StepContext<'_>) -> Result<Estimate> {
        self.step.step(At::new(at), &mut self.particles)
    }

    fn distribution(&self) -> FilteringDistribution<'_> {
        FilteringDistribution::Weighted(self.particles.columns(), self.particles.weights())
    }

    fn resume(&mut self, distribution: FilteringDistribution<'_>) -> bool {
        match distribution {
            FilteringDistribution::Weighted(columns, weights)
                if weights.len() == self.particles.count() =>
            {
                self.particles = Particles::resume(columns.clone(), weights.clone());
                true
            }
            _ => false,
        }
    }

    fn attach(&mut self, columns: Columns) {
        *self.particles.attached_mut() = columns;
    }

    fn paths(&self, count: usize, stream: Stream) -> Option<Vec<Path>> {
        self.particles.paths(count, stream)
    }

    fn particles(&self) -> Option<&Particles> {
        Some(&self.particles)
    }
}

/// How many particles, and when and how to resample them.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ParticleSettings {
    pub(crate) particles: usize,
    pub(crate) threshold: f64,
    pub(crate) scheme: Resampling,
}

impl ParticleSettings {
    pub(crate) fn new(particles: usize) -> Self {
        Self { particles, threshold: 0.8, scheme: Resampling::Systematic }
    }

    pub(crate) fn check(&self) -> Result<()> {
        if (0.0..=1.0).contains(&self.threshold) {
            return Ok(());
        }
        Err(Error::setting("threshold", format!("must be between 0 and 1, not {}", self.threshold)))
    }
}

impl fmt::Display for ParticleSettings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { particles, threshold, scheme } = self;
        write!(f, "{particles} particles, {scheme} resampling, threshold {threshold}")
    }
}
