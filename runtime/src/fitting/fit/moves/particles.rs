//! Particle Gibbs and PMMH, as moves among others.

use super::{NodeMove, NodeUpdate};
use crate::error::{Error, Result};
use crate::fitting::driver::unconstrained;
use crate::fitting::mcmc::{ConditionalSmc, Effort, EstimateRequest};
use crate::graph::Nodes;
use crate::graph::tape::CellId;
use crate::linalg::{cholesky, dot};
use crate::model::Step;
use crate::particles::{Particles, Path};
use crate::random::Stream;

/// A move of all the states together, by a particle filter. The model must be Markov.
///
/// Given the names of states alone it is the step of particle Gibbs: conditional SMC with ancestor sampling.
/// Given parameters too it is a step of PMMH, whose random walk the warm-up tunes: it proposes those
/// parameters with new states, and accepts by the ratio of the filters' likelihoods.
///
/// ```
/// use ssmc::algorithm::ParticleMove;
///
/// let fit = ssmc::Fit::default().replace_move(["N", "survival"], ParticleMove::new(200));
/// ```
#[derive(Clone, Copy, Debug)]
pub struct ParticleMove {
    particles: usize,
}

/// One unit, with the cell of each number on its path.
struct Unit<'a> {
    smc: ConditionalSmc<'a>,
    steps: &'a [Vec<CellId>],
}

impl Unit<'_> {
    fn path(&self, nodes: &Nodes) -> Path {
        self.steps
            .iter()
            .map(|cells| cells.iter().map(|&cell| nodes.cells[cell as usize]))
            .collect()
    }
}

/// The running mean and scatter of the coordinates, and the log of the steps' size, as a move remembers them.
struct Walk<'a> {
    count: &'a mut f64,
    ln_size: &'a mut f64,
    mean: &'a mut [f64],
    scatter: &'a mut [f64],
}

impl<'a> Walk<'a> {
    fn of(memory: &'a mut Vec<f64>, here: &[f64]) -> Self {
        if memory.len() != 2 + here.len() * (here.len() + 1) {
            memory.clear();
            let scatter = crate::linalg::identity(here.len()).into_iter().map(|x| 0.01 * x);
            memory.extend([0.0; 2].into_iter().chain(here.iter().copied()).chain(scatter));
        }
        let [count, ln_size, rest @ ..] = &mut memory[..] else { unreachable!() };
        let (mean, scatter) = rest.split_at_mut(here.len());
        Self { count, ln_size, mean, scatter }
    }

    fn learn(&mut self, here: &[f64], chance: f64) {
        *self.count += 1.0;
        // Early draws, from before the chain had settled, fade.
        let share = 2.0 / (*self.count + 20.0);
        let offsets: Vec<_> = here.iter().zip(&*self.mean).map(|(x, mean)| x - mean).collect();
        crate::linalg::add_scaled(self.mean, share, &offsets);
        for (at, cell) in self.scatter.iter_mut().enumerate() {
            *cell += share * (offsets[at / here.len()] * offsets[at % here.len()] - *cell);
        }
        // A noisy likelihood may never reach the rate, so the size is kept near the best for a normal.
        *self.ln_size = (*self.ln_size + 5.0 * share * (chance - 0.15)).clamp(-1.5, 0.5);
    }
}

impl ParticleMove {
    /// With so many particles for each unit, at least 2.
    pub fn new(particles: usize) -> Self {
        Self { particles }
    }

    /// A path for each unit, and the log-likelihood estimate. With `kept`, the filters are conditional on its paths.
    fn filter(
        self,
        units: &[Unit],
        theta: &[f64],
        kept: Option<&Nodes>,
        update: &mut NodeUpdate,
    ) -> Result<(Vec<Path>, f64)> {
        let (stream, mut paths, mut total) =
            (Stream::new(update.rng.uniform().to_bits()), Vec::new(), 0.0);
        for (number, unit) in units.iter().enumerate() {
            let (effort, stream) = (
                Effort { particles: self.particles, correlation: 0.0 },
                stream.child(number as u64),
            );
            let request =
                EstimateRequest { unit: number, theta, effort, pass: 0, path: true, stream };
            let estimate = unit.smc.filter(request, kept.map(|nodes| unit.path(nodes)).as_ref())?;
            update.work += unit.steps.len() as u64 * (20_000 + 200 * self.particles as u64);
            total += estimate.with_atoms();
            let Some(path) = estimate.path else { return Ok((Vec::new(), f64::NEG_INFINITY)) };
            paths.push(path);
        }
        Ok((paths, total))
    }

    /// Proposes the parameters that `moves` marks. Gives the new paths if they were accepted, and then `theta` is new too.
    fn propose(
        self,
        units: &[Unit],
        (theta, moves): (&mut Vec<f64>, &[bool]),
        held: f64,
        update: &mut NodeUpdate,
    ) -> Result<Option<Vec<Path>>> {
        let space = update.process.parameters();
        let transform = unconstrained(space, moves)?;
        let here = transform.unconstrain(space, theta, Some(update.rng));
        let (mut normals, mut next) = (here.clone(), theta.clone());
        update.rng.fill_normal(&mut normals);
        let walk = Walk::of(update.memory, &here);
        let size = libm::exp(*walk.ln_size) * 2.38 / (here.len() as f64).sqrt();
        let factor = cholesky(walk.scatter, here.len());
        let there: Vec<_> = here
            .iter()
            .zip(factor.chunks(here.len()))
            .map(|(x, row)| x + size * dot(row, &normals))
            .collect();
        let before =
            transform.constrain(space, &here, &mut theta.clone()) + space.log_prior(theta) + held;
        let prior = transform.constrain(space, &there, &mut next) + space.log_prior(&next);
        let (paths, log_likelihood) = if prior.is_finite() {
            self.filter(units, &next, None, update)?
        } else {
            (Vec::new(), prior)
        };
        let chance = Some(libm::exp(prior + log_likelihood - before))
            .filter(|it| *it > 0.0)
            .map_or(0.0, |it| it.min(1.0));
        let is_accepted = update.rng.uniform() < chance;
        if update.is_warming_up {
            Walk::of(update.memory, &here).learn(if is_accepted { &there } else { &here }, chance);
        }
        Ok(is_accepted.then(|| {
            *theta = next;
            paths
        }))
    }
}

impl NodeMove for ParticleMove {
    fn describe(&self) -> String {
        format!("particle moves with {} particles", self.particles)
    }

    fn apply(&self, update: &mut NodeUpdate) -> Result<()> {
        let (process, own) = (update.process, update.own);
        if self.particles < 2 {
            return Err(Error::setting("particles", "must be at least 2"));
        }
        Particles::check(self.particles, 0, 0)?;
        let (tape, cells) = (own.graph.tape(), Vec::from_iter(own.graph.tape().theta()));
        let moves: Vec<_> = cells.iter().map(|cell| own.cells.contains(cell)).collect();
        let step =
            |step| process.columns(step).iter().filter_map(|it| tape.cell(&it.element)).collect();
        let steps =
            |unit| (0..process.steps(unit)).map(|index| step(Step { unit, index })).collect();
        let paths = own.paths.get_or_init(|| (0..process.units()).map(steps).collect());
        let unit = |unit: usize| {
            Ok(Unit {
                smc: ConditionalSmc::of_paths(process, unit, !moves.contains(&true))?,
                steps: &paths[unit],
            })
        };
        let units = (0..process.units()).map(unit).collect::<Result<Vec<_>>>()?;
        // A path also holds nodes on which no observation depends.
        let mut whole = update.nodes.clone();
        whole.complete(update.rng);
        let mut theta: Vec<_> = cells.iter().map(|&cell| whole.cells[cell as usize]).collect();
        let (mut paths, held) = self.filter(&units, &theta, Some(&whole), update)?;
        if moves.contains(&true) && held.is_finite() {
            paths = self.propose(&units, (&mut theta, &moves), held, update)?.unwrap_or(paths);
        }
        let on_paths = units.iter().zip(&paths).flat_map(|(unit, path)| {
            unit.steps
                .iter()
                .enumerate()
                .flat_map(|(index, cells)| cells.iter().zip(path.step(index)))
        });
        for (&cell, &value) in cells.iter().zip(&theta).chain(on_paths) {
            let cell = &mut update.nodes.cells[cell as usize];
            *cell = if cell.is_nan() { *cell } else { value };
        }
        Ok(())
    }
}
