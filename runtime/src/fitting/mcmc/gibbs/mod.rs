//! Particle Gibbs with ancestor sampling, after Lindsten, Jordan and Schön (2014).

mod conditional;
mod innovations;

pub(crate) use conditional::ConditionalSmc;

use super::chains::{Sampling, Settings, chain_setters};
use super::posterior::Posterior;
use super::target::{Effort, EstimateRequest, Estimator, EstimatorTraits, UnitEstimate};
use crate::error::{Error, Result};
use crate::model::{Process, Supports, TransitionDensity};
use crate::particles::Particles;
use crate::values::{Record, Values};

/// The pass that holds the path's innovations fixed. The other holds the path itself.
const GIVEN_INNOVATIONS: usize = 0;

/// Particle Gibbs: draws each unit's path by conditional SMC, and then the parameters given the paths.
///
/// Ancestor sampling lets a few particles serve a long series. A model whose deterministic state
/// carries its past for ever gets plain conditional SMC, which needs many more.
///
/// A path can pin down a parameter such as the sd of its steps. So where the states are normal given
/// their past, each iteration also updates the parameters with the standardised steps held fixed.
/// Where a path sits on point masses, they are proposed together with a new path, as in PMMH.
#[derive(Clone, Debug)]
pub struct ParticleGibbs {
    particles: usize,
    ancestor_sampling: bool,
    settings: Settings,
}

impl Default for ParticleGibbs {
    fn default() -> Self {
        Self::new(32)
    }
}

impl ParticleGibbs {
    /// Particle Gibbs with so many particles for each unit, at least 2.
    pub fn new(particles: usize) -> Self {
        Self { particles, ancestor_sampling: true, settings: Settings::default() }
    }

    /// Whether to draw the kept path's ancestors anew where the model allows, as it does by default.
    pub fn ancestor_sampling(self, ancestor_sampling: bool) -> Self {
        Self { ancestor_sampling, ..self }
    }

    chain_setters!();

    /// Runs the chains from `start`: the model's `Params`, or [`Values`] that give some or none of them.
    pub fn run<M: Supports<dyn TransitionDensity>>(
        &self,
        model: &M,
        start: &impl Record,
    ) -> Result<Posterior> {
        self.start(model, start)?.finish()
    }

    /// Checks the settings, and gives chains that have yet to take a step.
    pub fn start<'m, M: Supports<dyn TransitionDensity>>(
        &self,
        model: &'m M,
        start: &impl Record,
    ) -> Result<Sampling<'m>> {
        self.begin(model.process(), &start.to_values()?)
    }

    #[inline]
    fn begin<'m>(&self, process: &'m dyn Process, start: &Values) -> Result<Sampling<'m>> {
        if self.particles < 2 {
            return Err(Error::setting(
                "particles",
                "must be at least 2, since one holds the kept path",
            ));
        }
        let smc = |unit| {
            Particles::new(process, unit, self.particles)?;
            ConditionalSmc::new(process, unit, self.ancestor_sampling)
        };
        let units = (0..process.units()).map(smc).collect::<Result<Vec<_>>>()?;
        let with =
            if units.iter().all(ConditionalSmc::samples_ancestors) { "with" } else { "without" };
        let traits = EstimatorTraits {
            description: format!(
                "particle Gibbs {with} ancestor sampling, {} particles",
                self.particles
            ),
            effort: Effort { particles: self.particles, correlation: 0.0 },
            target_variance: None,
            tune_correlation: false,
            renew: false,
            passes: 2,
        };
        Sampling::new(process, (Box::new(ConditionalPaths(units)), traits), &self.settings, start)
    }
}

struct ConditionalPaths<'m>(Vec<ConditionalSmc<'m>>);

impl Estimator for ConditionalPaths<'_> {
    fn estimate(
        &self,
        request: EstimateRequest<'_>,
        current: Option<&UnitEstimate>,
        out: &mut UnitEstimate,
    ) -> Result<()> {
        let smc = &self.0[request.unit];
        match current.and_then(|unit| unit.path.as_ref().map(|path| (path, &unit.normals))) {
            None => out.take(smc.filter(request, None)?),
            // A marginal move, confined to the paths that have point masses.
            Some((_, innovations))
                if request.pass == GIVEN_INNOVATIONS
                    && innovations.is_empty()
                    && smc.draws_any() =>
            {
                let mut estimate = smc.filter(request, None)?;
                if !estimate.path.as_ref().is_some_and(|path| smc.has_atoms(request.theta, path)) {
                    estimate.log_likelihood = f64::NEG_INFINITY;
                }
                out.take(estimate);
                out.normals.clear();
            }
            Some((_, innovations)) if request.pass == GIVEN_INNOVATIONS => {
                out.take(smc.replay(request.theta, innovations));
                out.normals.clone_from(innovations);
            }
            Some((path, _)) => out.take(smc.evaluate(request.theta, path)),
        }
        Ok(())
    }

    fn can_go_on(&self, unit: usize, effort: Effort, held: &UnitEstimate) -> bool {
        effort.particles > 1 && held.path.iter().all(|path| self.0[unit].spans(path))
    }

    fn prepare(&self, request: EstimateRequest<'_>, unit: &mut UnitEstimate) -> Result<()> {
        let smc = &self.0[request.unit];
        let lost = || Error::value("path", "has no density under the model that drew it");
        let path = unit.path.take().ok_or_else(lost)?;
        if request.pass != GIVEN_INNOVATIONS {
            let estimate = Some(smc.evaluate(request.theta, &path)).filter(|e| !e.is_impossible());
            // A draw on the edge of its support, by rounding, may have no finite density. Minus infinity
            // then holds the parameters still until the path has changed.
            unit.log_likelihood =
                estimate.map_or(f64::NEG_INFINITY, |estimate| estimate.log_likelihood);
            unit.path = Some(path);
            return Ok(());
        }
        let drawn = smc.filter(request, Some(&path))?;
        let marginal = drawn.with_atoms();
        let path = drawn.path.ok_or_else(lost)?;
        let innovations = smc.innovations(request.theta, &path);
        unit.log_likelihood = match &innovations {
            Some((_, log_g)) => *log_g,
            None if smc.has_atoms(request.theta, &path) => marginal,
            None => f64::NEG_INFINITY,
        };
        unit.normals = innovations.map(|found| found.0).unwrap_or_default();
        (unit.faults, unit.path) = (drawn.faults, Some(path));
        Ok(())
    }
}
