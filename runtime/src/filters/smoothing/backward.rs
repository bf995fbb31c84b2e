//! Backward sampling by Metropolis steps, in time linear in the number of particles.

use std::ops::ControlFlow;

use super::history::{Generation, ParticleHistory};
use crate::error::Result;
use crate::model::{Columns, Move, Noise, Parameters, Process, Step, TransitionDensity};
use crate::particles::{Path, Weights};
use crate::random::Stream;

/// Paths of one unit, drawn from the last step back.
pub(super) struct BackwardPass<'a> {
    density: &'a dyn TransitionDensity,
    unit: usize,
    theta: &'a [f64],
    stream: Stream,
    /// How many later steps can read a particle.
    memory: usize,
    /// For each step that is done, a row for each path. Only the drawn columns can be trusted: the
    /// others still follow from the particle's old ancestors.
    chosen: Vec<Columns>,
}

impl<'a> BackwardPass<'a> {
    #[inline]
    pub(super) fn new(
        process: &'a dyn Process,
        unit: usize,
        theta: &'a [f64],
        stream: Stream,
    ) -> Result<Self> {
        let density = process.transition_density()?;
        let chosen = vec![Columns::default(); process.steps(unit)];
        Ok(Self { density, unit, theta, stream, memory: density.memory(unit)?, chosen })
    }

    /// Draws `count` paths with `moves` Metropolis steps at each time; `None` if `tick` breaks.
    #[inline]
    pub(super) fn draw(
        mut self,
        mut history: ParticleHistory<'_>,
        count: usize,
        moves: usize,
        tick: &mut dyn FnMut() -> ControlFlow<()>,
    ) -> Result<Option<Vec<Path>>> {
        let mut rows = Vec::new();
        while let Some((index, generation)) = history.pop()? {
            let weights = Weights::from_log(&generation.log_weights);
            let stream = self.stream.child(index as u64);
            if index + 1 == self.chosen.len() {
                rows = weights.sample(count, stream);
            } else {
                self.improve(&mut rows, index, &generation, &weights, moves, stream);
            }
            self.chosen[index].select_from(&generation.columns, &rows);
            if let Some(parents) = generation.parents {
                rows.iter_mut().for_each(|row| *row = parents[*row as usize]);
            }
            if tick().is_break() {
                return Ok(None);
            }
        }
        self.recompute(count);
        let path = |path| self.chosen.iter().map(|step| step.row(path)).collect();
        Ok(Some((0..count).map(path).collect()))
    }

    /// Moves each path's row, which starts as its recorded ancestor, towards a draw in proportion to
    /// W × f(the path's future | the row). Proposals come from W, which then cancels.
    fn improve(
        &self,
        rows: &mut [u32],
        index: usize,
        particles: &Generation,
        weights: &Weights,
        moves: usize,
        stream: Stream,
    ) {
        let mut current = self.log_future(index, particles, rows);
        let rng = &mut stream.child(0).generator();
        let proposals = weights.sample(moves * rows.len(), stream.child(1));
        for proposals in proposals.chunks(rows.len().max(1)) {
            for (path, proposed) in
                self.log_future(index, particles, proposals).into_iter().enumerate()
            {
                // An ancestor that rounding leaves without a density stays, as if nothing else could lead there.
                if libm::log(rng.uniform()) < proposed - current[path] && current[path].is_finite()
                {
                    (rows[path], current[path]) = (proposals[path], proposed);
                }
            }
        }
    }

    /// For each path, the log of every later density that reads its row of a step's particles, less
    /// what the row's weight has anticipated of them.
    fn log_future(&self, index: usize, particles: &Generation, rows: &[u32]) -> Vec<f64> {
        let (mut from, mut log_density) = (Columns::default(), vec![0.0; rows.len()]);
        from.select_from(&particles.columns, rows);
        for later in (index + 1..self.chosen.len()).take(self.memory) {
            let mut to = self.chosen[later].clone();
            self.evaluate(later, &from, &mut to, &mut log_density);
            from = to;
        }
        for (log, &row) in log_density.iter_mut().zip(rows) {
            *log -= particles.look_ahead.get(row as usize).unwrap_or(&0.0);
        }
        log_density
    }

    /// Makes the computed and carried columns agree with the drawn ones that precede them on each path.
    #[inline]
    fn recompute(&mut self, count: usize) {
        for index in 1..self.chosen.len() {
            let mut to = std::mem::take(&mut self.chosen[index]);
            self.evaluate(index, &self.chosen[index - 1], &mut to, &mut vec![0.0; count]);
            self.chosen[index] = to;
        }
    }

    fn evaluate(&self, index: usize, from: &Columns, to: &mut Columns, log_weights: &mut [f64]) {
        let (parameters, noise) = (Parameters::Shared(self.theta), Noise::Stream(self.stream));
        let particles = Move { parameters, from, ancestors: None, to, log_weights, noise };
        self.density.evaluate(Step { unit: self.unit, index }, particles);
    }
}
