//! Conditional SMC, and the density of a path.

use std::cmp::Ordering;

use crate::distributions::atom::atoms;
use crate::error::Result;
use crate::fitting::mcmc::target::EstimateRequest;
use crate::model::{
    Columns, Faults, Move, Noise, Origin, Parameters, Process, Step, TransitionDensity,
};
use crate::particles::{Estimate, Particles, Path, Resampling, Weights};
use crate::random::Stream;

/// For the moves that draw nothing.
const NO_NOISE: Noise<'static> = Noise::Stream(Stream::new(0));

/// One unit, as particle Gibbs sees it.
pub(crate) struct ConditionalSmc<'m> {
    pub process: &'m dyn Process,
    pub unit: usize,
    /// The columns that each step draws.
    pub drawn: Vec<Vec<usize>>,
    /// Whether each step can be driven by one standard normal for each of those.
    pub replays: bool,
    density: &'m dyn TransitionDensity,
    /// How many steps an ancestor's weight looks ahead; `None` without ancestor sampling.
    memory: Option<usize>,
}

/// Room for following some particles along a path.
#[derive(Default)]
struct Lookahead {
    weights: Weights,
    from: Columns,
    to: Columns,
}

impl<'m> ConditionalSmc<'m> {
    /// One that filters paths, and knows nothing of their innovations.
    #[inline]
    pub fn of_paths(
        process: &'m dyn Process,
        unit: usize,
        ancestor_sampling: bool,
    ) -> Result<Self> {
        let density = process.transition_density()?;
        let memory = density.memory(unit).ok().filter(|_| ancestor_sampling);
        Ok(Self { process, unit, drawn: Vec::new(), replays: false, density, memory })
    }

    #[inline]
    pub fn new(process: &'m dyn Process, unit: usize, ancestor_sampling: bool) -> Result<Self> {
        let plain = Self::of_paths(process, unit, ancestor_sampling)?;

        let of_step = |index| {
            let columns = process.columns(Step { unit, index }).into_iter().enumerate();
            columns.filter(|(_, column)| column.origin == Origin::Drawn).map(|(at, _)| at).collect()
        };
        let drawn: Vec<Vec<_>> = (0..process.steps(unit)).map(of_step).collect();
        let replays = process.replay().is_ok_and(|replay| {
            drawn
                .iter()
                .enumerate()
                .all(|(index, drawn)| replay.normals(Step { unit, index }) == drawn.len())
        });
        Ok(Self { drawn, replays, ..plain })
    }

    pub fn draws_any(&self) -> bool {
        self.drawn.iter().any(|columns| !columns.is_empty())
    }

    /// Whether a path has this unit's steps and columns.
    pub fn spans(&self, path: &Path) -> bool {
        let widths = (0..self.process.steps(self.unit)).map(|at| self.process.width(self.step(at)));
        widths.eq((0..path.steps()).map(|at| path.step(at).len()))
    }

    pub fn samples_ancestors(&self) -> bool {
        self.memory.is_some()
    }

    /// The log density of a path and the data, and the path with its deterministic nodes recomputed.
    pub fn evaluate(&self, theta: &[f64], path: &Path) -> Estimate {
        let mut whole = path.clone();
        if let Some(density) = self.density.evaluate_path(self.unit, theta, whole.values_mut()) {
            return Estimate { path: Some(whole), ..Estimate::new(density, Faults::default()) };
        }
        let (mut from, mut to, mut recomputed) =
            (Columns::new(1, 0), Columns::default(), Path::new());
        let mut estimate = Estimate::default();
        for index in 0..path.steps() {
            let mut log_density = [0.0];
            spread(path.step(index), 1, &mut to);
            let faults = self
                .density
                .evaluate(self.step(index), given(theta, &from, None, &mut to, &mut log_density));
            // The density holds its point masses already.
            estimate.absorb(Estimate::new(log_density[0], Faults { atoms: 0, ..faults }));
            if estimate.is_impossible() {
                return estimate;
            }
            recomputed.push((0..to.width()).map(|column| to.column(column)[0]));
            std::mem::swap(&mut from, &mut to);
        }
        estimate.path = Some(recomputed);
        estimate
    }

    /// Whether any value of a path sits on a point mass, which a move of the parameters alone would lose.
    pub fn has_atoms(&self, theta: &[f64], path: &Path) -> bool {
        atoms(self.evaluate(theta, path).log_likelihood) > 0.0
    }

    /// Runs a bootstrap filter whose last particle is pinned to the `kept` path, if there is one, and
    /// draws a path from it.
    pub fn filter(&self, request: EstimateRequest<'_>, kept: Option<&Path>) -> Result<Estimate> {
        let (count, theta) = (request.effort.particles, request.theta);
        let pinned = count - 1;
        let mut particles = Particles::new(self.process, self.unit, count)?.keep_ancestry(true);
        let (mut estimate, mut ahead, mut single) =
            (Estimate::default(), Lookahead::default(), Columns::default());
        for index in 0..self.process.steps(self.unit) {
            let (step, stream) = (self.step(index), request.stream.child(index as u64));
            if index > 0 {
                let drawn = kept.and_then(|path| {
                    self.draw_ancestor(theta, path, index, &particles, &mut ahead, stream.child(0))
                });
                particles.select(|_, weights, ancestors| {
                    // Only under independent draws are the others unaffected by the pinned one.
                    let free = if kept.is_some() { pinned } else { count };
                    Resampling::Multinomial.draw(weights, stream.child(1), &mut ancestors[..free]);
                    ancestors[free..].fill(drawn.unwrap_or(pinned as u32));
                });
            }
            let noise = Noise::Stream(stream.child(2));
            estimate.absorb(particles.advance(Parameters::Shared(theta), noise, |moving| {
                let Move { parameters, from, ancestors, to, log_weights, noise } = moving;
                let faults = self
                    .process
                    .propagate(step, Move { parameters, from, ancestors, to, log_weights, noise });
                let Some(path) = kept else { return faults };
                spread(path.step(index), 1, &mut single);
                log_weights[pinned] = 0.0;
                let ancestor = ancestors.map(|all| &all[pinned..]);
                let own = self.density.weigh(
                    step,
                    given(theta, from, ancestor, &mut single, &mut log_weights[pinned..]),
                );
                // Whichever explain more of the observations by point masses take all the weight.
                match own.atoms.cmp(&faults.atoms) {
                    Ordering::Greater => log_weights[..pinned].fill(f64::NEG_INFINITY),
                    Ordering::Less => log_weights[pinned] = f64::NEG_INFINITY,
                    Ordering::Equal => {}
                }
                to.columns_mut()
                    .zip(single.columns_mut())
                    .for_each(|(all, one)| all[pinned] = one[0]);
                Faults { atoms: own.atoms.max(faults.atoms), ..faults }
            })?);
            if estimate.is_impossible() {
                return Ok(estimate);
            }
        }
        estimate.path = particles.path(request.stream.named("path"));
        Ok(estimate)
    }

    /// Draws the particle that the path continues at `index`, in proportion to its weight times every
    /// later density that can read it.
    fn draw_ancestor(
        &self,
        theta: &[f64],
        path: &Path,
        index: usize,
        particles: &Particles,
        ahead: &mut Lookahead,
        stream: Stream,
    ) -> Option<u32> {
        let end = index.saturating_add(self.memory?).min(path.steps());
        let Lookahead { weights, from, to } = ahead;
        weights.reset(particles.count());
        weights.update(|log_weights| {
            log_weights.copy_from_slice(particles.weights().log());
            for later in index..end {
                spread(path.step(later), particles.count(), to);
                let before = if later == index { particles.columns() } else { &*from };
                self.density
                    .evaluate(self.step(later), given(theta, before, None, to, log_weights));
                std::mem::swap(from, to);
            }
        });
        let mut ancestor = [0];
        Resampling::Systematic.draw(weights, stream, &mut ancestor);
        // An ancestor that rounding leaves without a density stays, as if nothing else could lead there.
        weights.log()[particles.count() - 1].is_finite().then_some(ancestor[0])
    }

    pub fn step(&self, index: usize) -> Step {
        Step { unit: self.unit, index }
    }
}

/// Makes a table of so many copies of one particle.
pub(super) fn spread(particle: &[f64], rows: usize, to: &mut Columns) {
    to.reshape(rows, particle.len());
    to.columns_mut().zip(particle).for_each(|(column, &value)| column.fill(value));
}

fn given<'a>(
    theta: &'a [f64],
    from: &'a Columns,
    ancestors: Option<&'a [u32]>,
    to: &'a mut Columns,
    log_weights: &'a mut [f64],
) -> Move<'a> {
    Move {
        parameters: Parameters::Shared(theta),
        from,
        ancestors,
        to,
        log_weights,
        noise: NO_NOISE,
    }
}
