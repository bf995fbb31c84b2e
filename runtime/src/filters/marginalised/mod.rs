//! The Rao-Blackwellised particle filter.

mod bank;
mod paths;

use bank::{Bank, width};
use paths::Lineages;

use super::driver::{
    At, FilterStep, Method, Options, ParticleSettings, StepContext, Stepper, filter, resamples,
    start, unbiased,
};
use super::results::FilteringDistribution;
use crate::distributions::atom::{ORDINARY, keep_most_atoms};
use crate::engine::Linked;
use crate::error::{Error, Result};
use crate::lanes::BLOCK;
use crate::model::{
    Capability, Columns, ConditionalStep, ConditionallyLinear, Faults, Move, Process, Supports,
};
use crate::particles::{Estimate, Particles, Path, Weights};
use crate::random::Stream;

/// The Rao-Blackwellised particle filter, for a model of whose states some are linear Gaussian given the
/// others, as in a switching or stochastic volatility model of a level.
///
/// Only the other states are particles. Each carries a Kalman filter for the linear ones, and is weighted by
/// that filter's density of the observations. The likelihood estimate is unbiased.
///
/// A reported particle holds one draw of the linear states from its Kalman filter.
/// [`Smoother`](crate::Smoother) draws them from the Kalman smoother along each path of the others.
/// [`BackwardSampler`](crate::BackwardSampler) refuses this filter.
///
/// ```
/// use ssmc::prelude::*;
///
/// ssm! {
///     struct Jumps;
///     data y[T];
///     model {
///         x[1] ~ dnorm(0, sd = 100)
///         for (t in 2:T) {
///             jump[t] ~ dbern(0.1)
///             x[t] ~ dnorm(x[t-1], sd = 0.1 + 5 * jump[t])
///         }
///         for (t in 1:T) { y[t] ~ dnorm(x[t], sd = 0.2) }
///     }
/// }
///
/// let model = Jumps::new(JumpsData { y: vec![0.3, 0.2, 6.1, 6.0] })?;
/// let run = Marginalised::new(200).history(History::Summaries).run(&model, &JumpsParams {})?;
/// assert!(run.mean("jump")?.values()[2] > 0.99);
/// # Ok::<(), ssmc::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Marginalised {
    pub(super) sampling: ParticleSettings,
    pub(super) options: Options,
}

impl Marginalised {
    /// A filter with so many particles for each unit.
    pub fn new(particles: usize) -> Self {
        Self { sampling: ParticleSettings::new(particles), options: Options::default() }
    }
}

filter!(Marginalised, Supports<dyn ConditionallyLinear>);
resamples!(Marginalised);
unbiased!(Marginalised, [sampling.particles], Supports<dyn ConditionallyLinear>);

/// Each particle's normal law of the linear states is attached to it.
#[derive(Clone)]
struct MarginalisedStep {
    sampling: ParticleSettings,
    linear: ConditionalStep,
    bank: Bank,
    laws: Columns,
    normals: Vec<f64>,
}

impl<M: Supports<dyn ConditionallyLinear>> FilterStep<M> for MarginalisedStep {
    fn step(&mut self, at: At<'_, M>, particles: &mut Particles) -> Result<Estimate> {
        let (model, count) = (at.process().conditionally_linear()?, particles.count());
        particles.resample_below(self.sampling.threshold, self.sampling.scheme, at.resampling());
        let (laws, mut fits) = (std::mem::take(particles.attached_mut()), Ok(()));
        let estimate = particles.advance(at.parameters(), at.noise(), |next| {
            let Move { to, log_weights, .. } = next;
            let others = Move { to, log_weights, ..next };
            let mut faults = model.propagate_others(at.step(), others, &mut self.linear);
            let needed = width(self.linear.columns.len());
            if laws.width() < width(self.linear.before) {
                fits = Err(Error::value("saved filter", "is damaged: it lacks linear states"));
            } else if needed > laws.width() {
                fits = Particles::check(count, 2 * needed, 1);
            }
            if fits.is_ok() {
                self.kalman(&laws, to, log_weights, &mut faults, at.stream());
            }
            faults
        })?;
        fits?;
        *particles.attached_mut() = std::mem::replace(&mut self.laws, laws);
        Ok(if estimate.is_impossible() { at.context.ruled_out(estimate.faults) } else { estimate })
    }
}

impl MarginalisedStep {
    /// Steps each particle's Kalman filter, weights by its predictive density, and draws the linear columns.
    fn kalman(
        &mut self,
        before: &Columns,
        to: &mut Columns,
        log_weights: &mut [f64],
        faults: &mut Faults,
        stream: Stream,
    ) {
        let Self { linear, bank, laws, normals, .. } = self;
        let (rng, mut has_atoms) = (&mut stream.generator(), faults.atoms > 0);
        laws.reshape(log_weights.len(), width(linear.columns.len()));
        for (start, log_weights) in (0..).step_by(BLOCK).zip(log_weights.chunks_mut(BLOCK)) {
            let (lanes, terms) = (log_weights.len(), &mut [0.0; BLOCK]);
            let rows = start..start + lanes;
            bank.predict(linear, before, rows.clone(), false);
            bank.update(&linear.observed, &mut terms[..lanes]);
            bank.store(laws, rows.clone());
            for (weight, &term) in log_weights.iter_mut().zip(&*terms) {
                has_atoms |= term >= ORDINARY;
                faults.invalid += u64::from(term.is_nan() & (*weight > f64::NEG_INFINITY));
                *weight += if term.is_nan() { f64::NEG_INFINITY } else { term };
            }
            normals.resize(linear.columns.len() * lanes.next_multiple_of(8), 0.0);
            rng.fill_normal(normals);
            for (row, &column) in linear.columns.iter().enumerate() {
                let z = &normals[..(row + 1) * lanes];
                bank.value(row, z, &mut to.column_mut(column)[rows.clone()]);
            }
        }
        if has_atoms {
            faults.atoms = keep_most_atoms(log_weights);
        }
    }
}

/// The filter with a record of its steps. The ancestry alone would join draws of the linear states that
/// know nothing of each other, or of later observations.
struct Recording {
    particles: Particles,
    step: MarginalisedStep,
    lineages: Lineages,
}

impl Stepper for Recording {
    #[inline]
    fn advance(&mut self, at: StepContext<'_>) -> Result<Estimate> {
        let estimate = self.step.step(At::<Linked>::new(at), &mut self.particles)?;
        self.lineages.push(&self.particles, &mut self.step.linear)?;
        Ok(estimate)
    }

    #[inline]
    fn distribution(&self) -> FilteringDistribution<'_> {
        FilteringDistribution::Weighted(self.particles.columns(), self.particles.weights())
    }

    #[inline]
    fn resume(&mut self, _: FilteringDistribution<'_>) -> bool {
        false
    }

    #[inline]
    fn paths(&self, count: usize, stream: Stream) -> Option<Vec<Path>> {
        let weights = Some(self.particles.weights()).filter(|weights| weights.ess() > 0.0)?;
        Some(self.lineages.paths(&weights.sample(count, stream.child(0)), stream.child(1)))
    }

    #[inline]
    fn particles(&self) -> Option<&Particles> {
        Some(&self.particles)
    }
}

impl Method for Marginalised {
    #[inline]
    fn start(&self, _: &dyn Process, paths: bool) -> Box<dyn Stepper> {
        let (sampling, count) = (self.sampling, self.sampling.particles);
        let (linear, bank, laws, normals) = Default::default();
        let step = MarginalisedStep { sampling, linear, bank, laws, normals };
        if !paths {
            return start(count, false, step);
        }
        let particles = Particles::resume(Columns::new(count, 0), Weights::new(count));
        Box::new(Recording { particles, step, lineages: Lineages::default() })
    }

    fn validate(&self, process: &dyn Process) -> Result<()> {
        process.conditionally_linear()?;
        self.sampling.check()
    }

    fn samples_backwards(&self, _: &dyn Process) -> Result<()> {
        let reason = "under the marginalised filter, each particle's Kalman filter depends on the \
                      whole path of the other states";
        Err(Error::unsupported(Capability::FiniteMemory, reason))
    }

    fn count(&self, _: &dyn Process) -> Option<usize> {
        Some(self.sampling.particles)
    }

    fn description(&self) -> String {
        format!("marginalised filter, {}", self.sampling)
    }

    fn options(&self) -> &Options {
        &self.options
    }
}
