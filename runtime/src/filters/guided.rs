//! The particle filter whose proposal sees the observations.

use super::driver::{
    At, FilterStep, Method, Options, ParticleSettings, Stepper, filter, resamples, start, unbiased,
};
use crate::error::Result;
use crate::model::{self, Process, Supports};
use crate::particles::{Estimate, Particles};

/// The particle filter with the locally optimal proposal, derived from the model.
///
/// A Gaussian state with observations that are Gaussian and linear in it, or a small categorical state,
/// is drawn given the step's observations and weighted by their predictive density. Other nodes follow
/// their transition. It gains most where observations are precise. The likelihood estimate is unbiased.
#[derive(Clone, Debug)]
pub struct Guided {
    pub(super) sampling: ParticleSettings,
    pub(super) options: Options,
}

impl Guided {
    /// A filter with so many particles for each unit.
    pub fn new(particles: usize) -> Self {
        Self { sampling: ParticleSettings::new(particles), options: Options::default() }
    }
}

filter!(Guided, Supports<dyn model::GuidedProposal>);
resamples!(Guided);
unbiased!(Guided, [sampling.particles], Supports<dyn model::GuidedProposal>);

#[derive(Clone)]
struct GuidedStep(ParticleSettings);

impl<M: Supports<dyn model::GuidedProposal>> FilterStep<M> for GuidedStep {
    fn step(&mut self, at: At<'_, M>, particles: &mut Particles) -> Result<Estimate> {
        let (process, step) = (at.process(), at.step());
        particles.resample_below(self.0.threshold, self.0.scheme, at.resampling());
        if process.observations(step) == 0 {
            return particles.propagate(process, step, at.parameters(), at.noise());
        }
        let guided = process.guided()?;
        particles.advance(at.parameters(), at.noise(), |to| guided.propagate_guided(step, to))
    }
}

impl Method for Guided {
    fn start(&self, _: &dyn Process, paths: bool) -> Box<dyn Stepper> {
        start(self.sampling.particles, paths, GuidedStep(self.sampling))
    }

    fn validate(&self, process: &dyn Process) -> Result<()> {
        process.guided()?;
        self.sampling.check()
    }

    fn count(&self, _: &dyn Process) -> Option<usize> {
        Some(self.sampling.particles)
    }

    fn description(&self) -> String {
        format!("guided filter, {}", self.sampling)
    }

    fn options(&self) -> &Options {
        &self.options
    }
}
