//! A weighted set of particles that moves from step to step.

use super::ancestry::Ancestry;
use super::{Estimate, Path, Resampling, Weights, check_memory};
use crate::error::{Error, Result};
use crate::model::{Columns, Faults, Move, Noise, Parameters, Process, Step};
use crate::random::Stream;

/// The particles of one unit, with their weights.
///
/// Resampling only chooses ancestors; the next move reads the particles through them. A step allocates
/// nothing.
#[derive(Clone, Debug)]
pub struct Particles {
    current: Columns,
    spare: Columns,
    weights: Weights,
    ancestors: Vec<u32>,
    /// Whether the next move continues `ancestors`.
    pending: bool,
    /// Whether the last move did.
    followed: bool,
    points: Vec<f64>,
    ancestry: Option<Ancestry>,
    moves: usize,
    attached: Columns,
    /// While a choice of ancestors is pending, what was attached before it.
    unselected: Columns,
}

impl Particles {
    /// Particles of equal weight that have yet to take a unit's first step, or an error if there are
    /// none, or more than fit in memory.
    pub fn new(process: &dyn Process, unit: usize, count: usize) -> Result<Self> {
        process.markov()?;
        Self::check(count, process.widest(unit), 1)?;
        Ok(Self::resume(Columns::new(count, 0), Weights::new(count)))
    }

    /// Particles that have taken some steps already.
    pub(crate) fn resume(current: Columns, weights: Weights) -> Self {
        let (spare, ancestors, points) = (Columns::default(), vec![0; weights.len()], Vec::new());
        let (pending, followed, ancestry) = (false, false, None);
        let (moves, attached, unselected) = Default::default();
        Self {
            current,
            spare,
            weights,
            ancestors,
            pending,
            followed,
            points,
            ancestry,
            moves,
            attached,
            unselected,
        }
    }

    /// Whether there can be so many particles of so many columns, so many times over.
    pub(crate) fn check(count: usize, width: usize, copies: usize) -> Result<()> {
        if count == 0 {
            return Err(Error::setting("particles", "must be at least 1"));
        }
        let bytes = (count as u128).saturating_mul((16 * width as u128 + 28) * copies as u128);
        check_memory(format_args!("{count} particles"), bytes)?;
        if u32::try_from(count).is_err() {
            return Err(Error::setting("particles", format!("must be at most {}", u32::MAX)));
        }
        Ok(())
    }

    /// Whether to keep the ancestry from which [`path`](Self::path) traces. Set it before the first step.
    pub fn keep_ancestry(mut self, keep: bool) -> Self {
        self.ancestry = keep.then(Ancestry::default);
        self
    }

    /// The number of particles.
    pub fn count(&self) -> usize {
        self.weights.len()
    }

    /// The particles as the last move left them.
    pub fn columns(&self) -> &Columns {
        &self.current
    }

    /// Their weights; after resampling, the equal weights of the offspring.
    pub fn weights(&self) -> &Weights {
        &self.weights
    }

    /// Columns of your own, such as sufficient statistics, with a row for each particle. There are none at first.
    ///
    /// Resampling reorders them at once, so that their rows are those that the next move will write.
    pub fn attached(&self) -> &Columns {
        &self.attached
    }

    /// The same, to reshape and write.
    pub fn attached_mut(&mut self) -> &mut Columns {
        &mut self.attached
    }

    /// How many moves it has made since it was started or resumed.
    pub(crate) fn moves(&self) -> usize {
        self.moves
    }

    /// The rows that resampling has chosen for the next move, if it has.
    pub fn ancestors(&self) -> Option<&[u32]> {
        self.pending.then_some(&self.ancestors)
    }

    /// The rows that the last move continued, if it followed a resampling and none has come since.
    pub(crate) fn parents(&self) -> Option<&[u32]> {
        (self.followed && !self.pending).then_some(&self.ancestors)
    }

    /// Resamples if ESS / M is below `threshold`, and says whether it did. A threshold of 0 means never,
    /// and 1 means whenever the weights differ.
    #[inline(always)]
    pub fn resample_below(&mut self, threshold: f64, scheme: Resampling, stream: Stream) -> bool {
        let ess = self.weights.ess();
        let due = 0.0 < ess && ess < threshold * self.count() as f64;
        if due {
            scheme.draw_with(&self.weights, stream, &mut self.ancestors, &mut self.points);
            self.select(|_, _, _| ());
        }
        due
    }

    /// Resamples by a rule of your own: `choose` sees the particles and their weights, and writes the row that each new
    /// particle continues. The weights then become equal. It replaces any choice made since the last move.
    pub fn select<R>(&mut self, choose: impl FnOnce(&Columns, &Weights, &mut [u32]) -> R) -> R {
        let result = choose(&self.current, &self.weights, &mut self.ancestors);
        self.weights.reset(self.ancestors.len());
        if self.attached.width() > 0 {
            self.select_attached();
        }
        self.pending = true;
        result
    }

    #[inline(never)]
    fn select_attached(&mut self) {
        if !self.pending {
            std::mem::swap(&mut self.attached, &mut self.unselected);
        }
        self.attached.select_from(&self.unselected, &self.ancestors);
    }

    /// Draws the particles through the model's transition f and weights them by g. Returns the step's
    /// increment of the log-likelihood.
    #[inline(always)]
    pub fn propagate(
        &mut self,
        process: &dyn Process,
        step: Step,
        parameters: Parameters<'_>,
        noise: Noise<'_>,
    ) -> Result<Estimate> {
        let weighs = process.observations(step) > 0;
        self.step(
            parameters,
            noise,
            weighs,
            #[inline(always)]
            |particles| process.propagate(step, particles),
        )
    }

    /// Moves the particles in a way of your own: `propose` writes the new ones and adds to their log
    /// weights, as [`Process::propagate`] does. Returns the step's increment of the log-likelihood.
    pub fn advance(
        &mut self,
        parameters: Parameters<'_>,
        noise: Noise<'_>,
        propose: impl FnMut(Move<'_>) -> Faults,
    ) -> Result<Estimate> {
        self.step(parameters, noise, true, propose)
    }

    #[inline(always)]
    fn step(
        &mut self,
        parameters: Parameters<'_>,
        noise: Noise<'_>,
        weighs: bool,
        mut propose: impl FnMut(Move<'_>) -> Faults,
    ) -> Result<Estimate> {
        let ancestors = self.pending.then_some(&self.ancestors[..]);
        let (from, to, log_weights) = (&self.current, &mut self.spare, self.weights.log_mut());
        let faults = propose(Move { parameters, from, ancestors, to, log_weights, noise });
        if faults.is_clear() {
            Ok(Estimate::new(self.settle(weighs)?, Faults::default()))
        } else {
            Ok(Estimate::new(self.settle(true)?, faults))
        }
    }

    /// Takes up the particles that a move has written, and gives the increment.
    fn settle(&mut self, weighed: bool) -> Result<f64> {
        let changed = weighed || self.weights.total() == 0.0;
        let increment = if changed { self.weights.refresh() } else { 0.0 };
        if self.spare.rows() != self.weights.len() {
            let problem = "must be reshaped by the move, to a row for each log weight";
            return Err(Error::value("Move::to", problem));
        }
        std::mem::swap(&mut self.current, &mut self.spare);
        if let Some(ancestry) = &mut self.ancestry {
            ancestry.push(&self.current, self.pending.then_some(&self.ancestors))?;
        }
        self.followed = std::mem::take(&mut self.pending);
        self.moves += 1;
        Ok(increment)
    }

    /// One path, drawn by the weights. `None` if the ancestry is not kept or no particle has weight.
    pub fn path(&self, stream: Stream) -> Option<Path> {
        self.paths(1, stream)?.pop()
    }

    /// Paths drawn independently by the weights.
    pub(crate) fn paths(&self, count: usize, stream: Stream) -> Option<Vec<Path>> {
        let ancestry = self.ancestry.as_ref().filter(|_| self.weights.ess() > 0.0)?;
        let row = |row: u32| self.ancestors().map_or(row, |chosen| chosen[row as usize]);
        let rows = self.weights.sample(count, stream).into_iter().map(row);
        Some(rows.map(|row| ancestry.trace(row as usize)).collect())
    }
}

impl Columns {
    /// Becomes these rows of another table, reusing the memory. Panics if it has no such row.
    pub fn select_from(&mut self, from: &Columns, rows: &[u32]) {
        self.reshape(rows.len(), from.width());
        for (column, to) in self.columns_mut().enumerate() {
            crate::shuffles::gather(from.column(column), rows, to);
        }
    }
}
