//! The particles of ABC-SMC, each a theta with one simulation, and their moves.

use super::abc::Abc;
use super::checks::Normal;
use super::experiment::{Experiment, Scratch, check_draw, laws};
use crate::error::{Error, Result};
use crate::fitting::driver::{held, mask, nothing_to_fit, unconstrained};
use crate::linalg::dot;
use crate::model::{ParameterSpace, Process, Transform};
use crate::particles::{Resampling, Weights, check_memory};
use crate::random::{Generator, Stream};
use crate::threads;
use crate::values::Values;

/// So many particles share a stream and a thread.
const BLOCK: usize = 64;
/// The moves that a round makes for each particle, on average.
const MOVES: f64 = 1.5;
/// An independent proposal is this much wider than the particles, so as to reach their tails.
const WIDER: f64 = 1.2;

#[derive(Clone, Default)]
pub struct Particle {
    pub theta: Vec<f64>,
    /// Theta on the unconstrained scale.
    free: Vec<f64>,
    /// On that scale.
    log_prior: f64,
    /// Its summaries less the real ones; `None` if it is invalid.
    pub deviations: Option<Vec<f64>>,
}

/// Resampling keeps their order, so relatives are neighbours, and autocorrelation measures their dependence.
pub struct Population<'a> {
    pub experiment: &'a Experiment,
    pub particles: Vec<Particle>,
    /// The greatest deviation that each summary may have. None ever grows, so the targets are nested.
    pub bounds: Vec<f64>,
    pub fixed: Vec<bool>,
    pub simulations: usize,
    /// Of the last round's proposals.
    pub acceptance: f64,
    space: &'a dyn ParameterSpace,
    transform: Transform,
}

type Work<'a, T> = dyn Fn(&mut T, &mut Scratch, &mut Generator) -> Result<()> + Sync + 'a;

#[inline]
fn for_each<T: Send>(
    experiment: &Experiment,
    items: &mut [T],
    stream: Stream,
    work: &Work<T>,
) -> Result<()> {
    let mut blocks: Vec<_> = items.chunks_mut(BLOCK).map(|block| (block, Ok(()))).collect();
    threads::for_each(&mut blocks, &|at, (block, outcome)| {
        let (scratch, rng) = (&mut experiment.scratch(), &mut stream.child(at as u64).generator());
        *outcome = block.iter_mut().try_for_each(|item| work(item, scratch, rng));
    });
    blocks.into_iter().try_for_each(|block| block.1)
}

#[inline]
fn is_within(bounds: &[f64], deviations: &Option<Vec<f64>>) -> bool {
    deviations
        .as_ref()
        .is_some_and(|all| all.iter().zip(bounds).all(|(it, most)| it.abs() <= *most))
}

/// Which elements are held, and theta with only their values, if the rest can be drawn from their prior.
#[inline]
fn known(process: &dyn Process, names: &[String], given: &Values) -> Result<(Vec<bool>, Vec<f64>)> {
    let (space, graph) = (process.parameters(), process.graph()?);
    let (tape, is_named) = (graph.tape(), mask(space, "fixed", names)?);
    let (fixed, given) = held(space, names, given)?;
    let mut theta = space.flatten(&given)?;
    if !fixed.contains(&false) {
        return Err(nothing_to_fit(space, "no parameter is left to sample"));
    }
    for (prior, node) in space.nodes().iter().zip(tape.parameters()) {
        let is_free = |at: usize| !fixed[at];
        let refuse = |at: usize, problem| Err(Error::value(&space.elements()[at], problem));
        if laws(tape, node).any(|law| !law.has_density()) {
            let problem = "has a prior without a density; give it another, or declare it `latent`";
            return refuse(prior.elements.start, problem);
        }
        for at in prior.elements.clone().filter(|&at| is_named[at]) {
            if !theta[at].is_finite() {
                return refuse(at, "is held fixed, so it needs a value");
            }
            if prior.elements.clone().chain(prior.parents.iter().copied()).any(is_free) {
                let problem = "is fixed, but its prior ties it to a parameter that is not, which \
                               then cannot be drawn; fix both or neither";
                return refuse(at, problem);
            }
        }
        if prior.elements.clone().any(is_free) {
            check_draw(tape, node)?;
        }
    }
    theta.iter_mut().zip(&fixed).filter(|it| !it.1).for_each(|it| *it.0 = f64::NAN);
    Ok((fixed, theta))
}

impl<'a> Population<'a> {
    #[inline]
    pub fn from_prior(
        process: &'a dyn Process,
        experiment: &'a Experiment,
        settings: &Abc,
        given: &Values,
        stream: Stream,
    ) -> Result<Self> {
        let (space, (fixed, known)) =
            (process.parameters(), known(process, &settings.fixed, given)?);
        let transform = unconstrained(space, &Vec::from_iter(fixed.iter().map(|fixed| !fixed)))?;
        let numbers = 5 * (known.len() + experiment.names.len()) + space.derived().len() + 40;
        check_memory("the draws of ABC", 8 * settings.draws as u128 * numbers as u128)?;

        let mut particles = vec![Particle::default(); settings.draws];
        for_each(experiment, &mut particles, stream, &|particle, scratch, rng| {
            let mut theta = known.clone();
            space.sample_missing(&mut theta, rng);
            let free = transform.unconstrain(space, &theta, Some(rng));
            let log_prior = transform.constrain(space, &free, &mut theta) + space.log_prior(&theta);
            let deviations = match log_prior.is_finite() {
                true => experiment.deviations(&theta, scratch, rng)?,
                false => None,
            };
            *particle = Particle { theta, free, log_prior, deviations };
            Ok(())
        })?;
        if !particles.iter().any(|particle| particle.log_prior.is_finite()) {
            let problem = "has a prior density of zero at every draw from the prior; check that each \
                           fixed value is inside the support of its prior";
            return Err(Error::value("model", problem));
        }
        let (bounds, simulations) = (vec![f64::INFINITY; experiment.names.len()], particles.len());
        let acceptance = f64::NAN;
        Ok(Self { experiment, particles, bounds, fixed, simulations, acceptance, space, transform })
    }

    /// The deviations of one more simulation at each particle, where that is valid.
    #[inline]
    pub fn predict(&mut self, stream: Stream) -> Result<Vec<Vec<f64>>> {
        let valid = self.particles.iter().filter(|particle| particle.deviations.is_some());
        let mut all: Vec<_> = valid.map(|particle| (&particle.theta, None)).collect();
        for_each(self.experiment, &mut all, stream, &|(theta, deviations), scratch, rng| {
            *deviations = self.experiment.deviations(theta, scratch, rng)?;
            Ok(())
        })?;
        self.simulations += all.len();
        Ok(all.into_iter().filter_map(|it| it.1).collect())
    }

    /// Each particle's largest deviation, in spreads.
    #[inline]
    pub fn distances(&self, spreads: &[f64]) -> Vec<f64> {
        let distance = |deviations: &Vec<f64>| {
            deviations.iter().zip(spreads).map(|(it, spread)| it.abs() / spread).fold(0.0, f64::max)
        };
        let of = |particle: &Particle| particle.deviations.as_ref().map_or(f64::INFINITY, distance);
        self.particles.iter().map(of).collect()
    }

    #[inline]
    pub fn narrow(&mut self, bounds: impl Iterator<Item = f64>) {
        self.bounds.iter_mut().zip(bounds).for_each(|(own, bound)| *own = own.min(bound));
    }

    /// Replaces the particles that are out of bounds by copies of the others.
    #[inline]
    pub fn resample(&mut self, stream: Stream) {
        let log_weight = |particle: &Particle| match is_within(&self.bounds, &particle.deviations) {
            true => 0.0,
            false => f64::NEG_INFINITY,
        };
        let weights = Weights::from_log(&Vec::from_iter(self.particles.iter().map(log_weight)));
        let mut ancestors = vec![0; self.particles.len()];
        Resampling::Systematic.draw(&weights, stream, &mut ancestors);
        self.particles = ancestors.iter().map(|&at| self.particles[at as usize].clone()).collect();
    }

    /// Moves the particles until the copies have parted. False if the simulations ran out first.
    #[inline]
    pub fn rejuvenate(&mut self, budget: usize, stream: Stream) -> Result<bool> {
        let count = self.particles.len();
        let shape = Normal::around(&Vec::from_iter(self.particles.iter().map(|it| &it.free[..])));
        let (mut particles, mut moves) = (std::mem::take(&mut self.particles), 0);
        let mut has_mixed = false;
        for sweep in 0..budget / count {
            let mut jobs: Vec<_> = particles.iter_mut().map(|it| (it, (false, false))).collect();
            let stream = stream.child(sweep as u64);
            for_each(self.experiment, &mut jobs, stream, &|(particle, did), scratch, rng| {
                *did = self.step(particle, (&shape, sweep % 2 == 0), scratch, rng)?;
                Ok(())
            })?;
            self.simulations += jobs.iter().filter(|job| job.1.0).count();
            moves += jobs.iter().filter(|job| job.1.1).count();
            self.acceptance = moves as f64 / ((sweep + 1) * count) as f64;
            has_mixed = moves as f64 >= MOVES * count as f64;
            if has_mixed || self.simulations >= budget {
                break;
            }
        }
        self.particles = particles;
        Ok(has_mixed)
    }

    /// One Metropolis-Hastings step. Gives whether it simulated, and whether it moved.
    ///
    /// An independent proposal forgets a particle's past at once, and a walk serves where they are far from normal.
    #[inline]
    fn step(
        &self,
        particle: &mut Particle,
        (shape, is_independent): (&Normal, bool),
        scratch: &mut Scratch,
        rng: &mut Generator,
    ) -> Result<(bool, bool)> {
        let size = particle.free.len();
        let normals: Vec<_> = (0..size).map(|_| rng.normal()).collect();
        let (free, log_proposal_ratio) = if is_independent {
            let now = shape.whiten(&particle.free);
            let log_ratio = 0.5 * (dot(&normals, &normals) - dot(&now, &now) / (WIDER * WIDER));
            (shape.offset(&shape.mean, WIDER, &normals), log_ratio)
        } else {
            (shape.offset(&particle.free, (2.0 / size as f64).sqrt().min(1.0), &normals), 0.0)
        };
        let mut theta = particle.theta.clone();
        let log_jacobian = self.transform.constrain(self.space, &free, &mut theta);
        let log_prior = log_jacobian + self.space.log_prior(&theta);

        // The prior's part of the decision comes first, since it costs no simulation.
        let passes = libm::log(rng.uniform()) < log_prior - particle.log_prior + log_proposal_ratio;
        if !passes {
            return Ok((false, false));
        }
        let deviations = self.experiment.deviations(&theta, scratch, rng)?;
        let is_near = is_within(&self.bounds, &deviations);
        if is_near {
            *particle = Particle { theta, free, log_prior, deviations };
        }
        Ok((true, is_near))
    }
}
