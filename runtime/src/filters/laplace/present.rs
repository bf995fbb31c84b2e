//! The states given the observations so far, which particles that look ahead do not show.
//!
//! Dividing those by ψ would do in the limit. But they are too narrow and have moved towards the later
//! observations, so the weights often have no variance. A second set that does not look ahead has neither fault.

use super::{guides, unborn};
use crate::error::Result;
use crate::filters::driver::{ParticleSettings, StepContext};
use crate::model::{Columns, Expansion, Quadratic, Step};
use crate::particles::{Particles, Weights};

/// The twisted particles, divided by ψ, take the place of a set that has less than this share of their ESS.
const COLLAPSED: f64 = 0.1;

pub(super) struct Present {
    particles: Particles,
    /// For each step, from its own observations alone.
    guides: Vec<Quadratic>,
    log_mean_psi: f64,
    log_psi: Vec<f64>,
    gaps: Columns,
    spare: Weights,
}

/// Multiplies weights by a power of ψ, and gives the log of its mean.
fn tilt(weights: &Weights, log_psi: &[f64], power: f64, out: &mut Weights) -> f64 {
    out.copy_from(weights);
    out.update(|log| log.iter_mut().zip(log_psi).for_each(|(log, psi)| *log += power * psi)).1
}

impl Present {
    pub(super) fn new(count: usize) -> Self {
        Self {
            particles: unborn(count),
            guides: Vec::new(),
            log_mean_psi: 0.0,
            log_psi: vec![0.0; count],
            gaps: Columns::default(),
            spare: Weights::default(),
        }
    }

    pub(super) fn follow(&mut self, mode: &[Expansion]) {
        self.guides.resize(mode.len(), Quadratic::default());
        mode.iter().zip(&mut self.guides).for_each(|(step, out)| guides::guide(step, None, out));
    }

    pub(super) fn particles(&self) -> &Particles {
        &self.particles
    }

    /// How far the twisted particles' log-likelihood is from that of the observations so far.
    pub(super) fn log_mean_psi(&self) -> f64 {
        self.log_mean_psi
    }

    /// Takes the step that `twisted` have taken, and gives the growth of [`Self::log_mean_psi`].
    pub(super) fn advance(
        &mut self,
        at: StepContext<'_>,
        sampling: ParticleSettings,
        next: Option<&Quadratic>,
        twisted: &Particles,
        twisted_log_psi: &[f64],
    ) -> Result<f64> {
        let before = self.log_mean_psi;
        let Some(next) = next else {
            self.particles =
                Particles::resume(twisted.columns().clone(), twisted.weights().clone());
            self.log_mean_psi = 0.0;
            return Ok(-before);
        };
        let (model, at) = (at.process.approximable()?, StepContext { stream: at.extra(), ..at });
        let guide = &self.guides[at.step.index];
        self.particles.resample_below(sampling.threshold, sampling.scheme, at.resampling());
        self.particles.advance(at.parameters(), at.noise(), |to| {
            model.propagate_towards(at.step, guide, to)
        })?;
        tilt(twisted.weights(), twisted_log_psi, -1.0, &mut self.spare);
        if self.particles.weights().ess() < COLLAPSED * self.spare.ess() {
            self.particles = Particles::resume(twisted.columns().clone(), self.spare.clone());
        }

        // A bridge between the two sets. Each of its means has a variance, as that of 1 / ψ may not.
        let variables = model.variables(Step { index: at.step.index + 1, ..at.step });
        let columns = self.particles.columns();
        guides::look_ahead((variables, next), columns, &mut self.gaps, &mut self.log_psi);
        self.log_mean_psi = tilt(self.particles.weights(), &self.log_psi, 0.5, &mut self.spare)
            - tilt(twisted.weights(), twisted_log_psi, -0.5, &mut self.spare);
        Ok(self.log_mean_psi - before)
    }
}
