//! The particle filter that proposes from a Gaussian approximation to the states given all the data.

mod guides;
mod mode;
mod present;

use present::Present;

use super::driver::{
    FirstStage, Method, Options, ParticleSettings, StepContext, Stepper, filter, resamples,
    unbiased,
};
use super::results::FilteringDistribution;
use crate::error::Result;
use crate::model::{Columns, Expansion, Model, Move, Process, Quadratic, Step};
use crate::particles::{Estimate, Particles, Path, Weights, check_memory};
use crate::random::Stream;

/// Where ψ may be far from the truth, the odds against choosing an ancestor without regard to it.
const TRUST: f64 = 50.0;

/// The particle filter that proposes from the Laplace approximation: the ψ-auxiliary filter.
///
/// It finds the likeliest path of each unit's states, and draws every state from a normal distribution
/// that sees all the observations, earlier and later. The likelihood estimate is unbiased, and exact on a
/// linear Gaussian model. Tens of particles serve where a diffuse start or sharp observations defeat many
/// thousands in the other filters.
///
/// The states must be continuous; otherwise a run fails with
/// [`Error::Unsupported`](crate::Error::Unsupported). The observations may have any density. If the states
/// have several modes given the data, it follows one of them and can miss the others.
///
/// The filtered states that [`run`](Self::run) reports come from a second set of particles, which does
/// not look ahead.
///
/// ```
/// use ssmc::prelude::*;
///
/// ssm! {
///     struct Counts;
///     data y[T];
///     model {
///         x[1] ~ dnorm(0, sd = 1000)
///         for (t in 2:T) { x[t] ~ dnorm(x[t-1], sd = 0.3) }
///         for (t in 1:T) { y[t] ~ dpois(exp(x[t])) }
///     }
/// }
///
/// let model = Counts::new(CountsData { y: vec![120.0, 131.0, 160.0, 158.0, 181.0] })?;
/// let runs = Replicates::new(Laplace::new(20), 10).run(&model, &CountsParams {})?;
/// assert!(runs.sd() < 0.05);
/// # Ok::<(), ssmc::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Laplace {
    pub(super) sampling: ParticleSettings,
    pub(super) options: Options,
}

impl Laplace {
    /// A filter with so many particles for each unit.
    pub fn new(particles: usize) -> Self {
        Self { sampling: ParticleSettings::new(particles), options: Options::default() }
    }
}

filter!(Laplace, Model);
resamples!(Laplace);
unbiased!(Laplace, [sampling.particles], Model);

impl Method for Laplace {
    fn start(&self, _: &dyn Process, paths: bool) -> Box<dyn Stepper> {
        let count = self.sampling.particles;
        Box::new(Twisted {
            sampling: self.sampling,
            particles: unborn(count).keep_ancestry(paths),
            guides: None,
            log_psi: vec![0.0; count],
            old_log_psi: vec![0.0; count],
            gaps: Columns::default(),
            first_stage: FirstStage::default(),
            log_likelihood: 0.0,
            present: None,
        })
    }

    fn validate(&self, process: &dyn Process) -> Result<()> {
        process.approximable()?;
        self.sampling.check()
    }

    fn count(&self, _: &dyn Process) -> Option<usize> {
        Some(self.sampling.particles)
    }

    fn copies(&self) -> usize {
        3
    }

    fn description(&self) -> String {
        format!("Laplace filter, {}", self.sampling)
    }

    fn options(&self) -> &Options {
        &self.options
    }
}

fn unborn(count: usize) -> Particles {
    Particles::resume(Columns::new(count, 0), Weights::new(count))
}

/// Particles whose weights hold ψ, the approximate density of the later observations given each.
struct Twisted {
    sampling: ParticleSettings,
    particles: Particles,
    /// For each step, from the first that it takes. Without a mode there are none, and ψ is 1.
    guides: Option<Vec<Quadratic>>,
    log_psi: Vec<f64>,
    old_log_psi: Vec<f64>,
    gaps: Columns,
    first_stage: FirstStage,
    /// It holds the mean of ψ too, until the last step.
    log_likelihood: f64,
    present: Option<Present>,
}

impl Twisted {
    fn approximate(&mut self, at: StepContext<'_>) -> Result<Vec<Quadratic>> {
        let (model, Step { unit, index }) = (at.process.approximable()?, at.step);
        let steps = at.process.steps(unit);
        let bytes = Expansion::bytes(steps, at.process.widest(unit));
        check_memory(format_args!("the Laplace approximation of {steps} steps"), bytes)?;
        let (path, guides) = mode::find(model, unit, steps, at.theta).unwrap_or_default();
        if let Some(present) = &mut self.present {
            present.follow(&path);
        }
        if let Some(guide) = guides.get(index).filter(|_| index > 0) {
            let next = (model.variables(at.step), guide);
            guides::look_ahead(next, self.particles.columns(), &mut self.gaps, &mut self.log_psi);
        }
        Ok(guides)
    }

    /// Draws from q, and weighs by f g ψ over q and the ancestor's ψ.
    fn propagate(&mut self, at: StepContext<'_>, guides: &[Quadratic]) -> Result<Estimate> {
        let Self { sampling, particles, log_psi, old_log_psi, gaps, first_stage, .. } = self;
        let (model, step) = (at.process.approximable()?, at.step);
        let ParticleSettings { particles: count, threshold, scheme } = *sampling;
        let Some(guide) = guides.get(step.index) else {
            particles.resample_below(threshold, scheme, at.resampling());
            return particles.propagate(at.process, step, at.parameters(), at.noise());
        };
        let hedges =
            model.doubt().is_some() && particles.weights().ess() < threshold * count as f64;
        if hedges {
            let untwist =
                |log: &mut [f64]| log.iter_mut().zip(&*log_psi).for_each(|(w, psi)| *w -= psi);
            let how = (TRUST, scheme, at.resampling());
            particles.select(|_, weights, rows| first_stage.choose(weights, untwist, how, rows));
        } else {
            particles.resample_below(threshold, scheme, at.resampling());
        }
        let next = Step { index: step.index + 1, ..step };
        std::mem::swap(log_psi, old_log_psi);
        particles.advance(at.parameters(), at.noise(), |moved| {
            let Move { parameters, from, ancestors, to, log_weights, noise } = moved;
            let moved = Move { parameters, from, ancestors, to, log_weights, noise };
            let faults = model.propagate_towards(step, guide, moved);
            match guides.get(next.index) {
                Some(guide) => {
                    guides::look_ahead((model.variables(next), guide), to, gaps, log_psi)
                }
                None => log_psi.fill(0.0),
            }
            for (row, (weight, own)) in log_weights.iter_mut().zip(&*log_psi).enumerate() {
                *weight += own - old_log_psi[ancestors.map_or(row, |rows| rows[row] as usize)];
            }
            if hedges {
                first_stage.correct(log_weights);
            }
            faults
        })
    }
}

impl Stepper for Twisted {
    fn advance(&mut self, at: StepContext<'_>) -> Result<Estimate> {
        let guides = self.guides.take().map_or_else(|| self.approximate(at), Ok)?;
        let mut estimate = self.propagate(at, &guides)?;
        self.log_likelihood += estimate.log_likelihood;
        if let Some(present) = self.present.as_mut().filter(|_| !estimate.is_impossible()) {
            let next = guides.get(at.step.index + 1);
            estimate.log_likelihood -=
                present.advance(at, self.sampling, next, &self.particles, &self.log_psi)?;
        }
        self.guides = Some(guides);
        Ok(estimate)
    }

    fn will_be_read(&mut self) {
        self.present = Some(Present::new(self.sampling.particles));
    }

    fn log_likelihood(&self) -> Option<f64> {
        self.present.as_ref().map(|present| self.log_likelihood - present.log_mean_psi())
    }

    fn distribution(&self) -> FilteringDistribution<'_> {
        let particles = self.present.as_ref().map_or(&self.particles, Present::particles);
        FilteringDistribution::Weighted(particles.columns(), particles.weights())
    }

    fn resume(&mut self, distribution: FilteringDistribution<'_>) -> bool {
        let FilteringDistribution::Weighted(columns, weights) = distribution else { return false };
        self.particles = Particles::resume(columns.clone(), weights.clone());
        weights.len() == self.log_psi.len()
    }

    fn paths(&self, count: usize, stream: Stream) -> Option<Vec<Path>> {
        self.particles.paths(count, stream)
    }

    fn particles(&self) -> Option<&Particles> {
        Some(&self.particles)
    }

    fn look_ahead(&self) -> &[f64] {
        &self.log_psi
    }
}
