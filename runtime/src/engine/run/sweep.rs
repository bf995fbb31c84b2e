//! Shares the blocks of a step among threads.

use smallvec::SmallVec;

use super::block::{Block, Source};
use super::tally::Tally;
use crate::distributions::atom::keep_most_atoms;
use crate::engine::plan::Stage;
use crate::evaluator::registers::Workspace;
use crate::lanes::BLOCK;
use crate::model::{Columns, Faults, Move};
use crate::simd::prefetch;

/// The least work, in particles times instructions, that repays handing it to another thread.
const TASK_WORK: usize = 50_000;

/// From this many particles on, their columns outgrow the caches. A block touches each too briefly for
/// the processor to see the pattern, so the next block's parts are asked for ahead.
const UNCACHED: usize = 1 << 17;

/// A run of blocks: its first particle, weights and part of each column.
struct Task<'a> {
    start: usize,
    log_weights: &'a mut [f64],
    to: SmallVec<[&'a mut [f64]; 8]>,
}

/// Calls `run` on each block of the particles. `side` must already have a row for each.
///
/// Where an observation falls on a point mass for some particles, it has probability one for them and
/// zero for the others.
#[inline(always)]
pub fn sweep(
    stage: Stage,
    particles: Move,
    side: Option<&mut Columns>,
    run: &(dyn Fn(&mut Block) + Sync),
) -> Faults {
    let Move { parameters, from, ancestors, to, log_weights, noise } = particles;
    let mut faults = sweep_keeping_atoms(
        stage,
        Move { parameters, from, ancestors, to, log_weights, noise },
        side,
        run,
    );
    if faults.atoms > 0 {
        faults.atoms = keep_most_atoms(log_weights);
    }
    faults
}

/// The same, leaving point masses in the weights, so that those of different calls can be compared.
#[inline(always)]
pub fn sweep_keeping_atoms(
    stage: Stage,
    particles: Move,
    side: Option<&mut Columns>,
    run: &(dyn Fn(&mut Block) + Sync),
) -> Faults {
    let Move { ref parameters, from, ancestors, to, log_weights, ref noise } = particles;
    let count = log_weights.len();
    to.reshape(count, stage.program.columns.len());
    let source = Source { stage: &stage, parameters, from, ancestors, noise };
    let mut whole = Task { start: 0, log_weights, to: SmallVec::new() };
    to.columns_mut().for_each(|column| whole.to.push(column));
    if let Some(side) = side {
        whole.to.extend(side.columns_mut());
    }
    let mut tally = Tally::default();
    match count {
        0 => {}
        1..=BLOCK => whole.run_block(0, &source, run, &mut tally),
        _ => tally = whole.share(&source, run),
    }
    if tally.is_clear() { Faults::default() } else { tally.faults(&stage) }
}

impl<'a> Task<'a> {
    /// Runs every block, on as many threads as repay the cost.
    #[inline(never)]
    fn share(&mut self, source: &Source, run: &(dyn Fn(&mut Block) + Sync)) -> Tally {
        let count = self.log_weights.len();
        let worth = (count * source.stage.program.body.len() / TASK_WORK).min(count / BLOCK);
        let threads = if worth > 1 { rayon::current_num_threads().min(worth) } else { 1 };
        if threads == 1 {
            return self.run(source, run);
        }
        // Several tasks each, since a thread that finishes early falls asleep and is slow to wake.
        let tasks = self.split(count.div_ceil(16 * threads).next_multiple_of(BLOCK));
        let mut tasks: Vec<_> = tasks.into_iter().map(|task| (task, Tally::default())).collect();
        crate::threads::for_each(&mut tasks, &|_, (task, tally)| *tally = task.run(source, run));
        tasks.iter().map(|(_, tally)| *tally).reduce(Tally::merge).unwrap_or_default()
    }

    fn split(&mut self, size: usize) -> Vec<Task<'_>> {
        let task = |(at, log_weights)| Task { start: at * size, log_weights, to: SmallVec::new() };
        let mut tasks: Vec<_> = self.log_weights.chunks_mut(size).enumerate().map(task).collect();
        for column in &mut self.to {
            tasks
                .iter_mut()
                .zip(column.chunks_mut(size))
                .for_each(|(task, part)| task.to.push(part));
        }
        tasks
    }

    fn run(&mut self, source: &Source, run: &(dyn Fn(&mut Block) + Sync)) -> Tally {
        let count = self.log_weights.len();
        let tallies = (0..count).step_by(BLOCK).map(|start| {
            if source.from.rows() >= UNCACHED && start + BLOCK < count {
                self.fetch_block(start + BLOCK, source);
            }
            let mut tally = Tally::default();
            self.run_block(start, source, run, &mut tally);
            tally
        });
        tallies.reduce(Tally::merge).unwrap_or_default()
    }

    /// Runs the block that begins at this particle of the task.
    #[inline(always)]
    fn run_block(
        &mut self,
        start: usize,
        source: &Source,
        run: &(dyn Fn(&mut Block) + Sync),
        tally: &mut Tally,
    ) {
        let end = self.log_weights.len().min(start + BLOCK);
        Workspace::with(
            source.stage.program.registers,
            #[inline(always)]
            |Workspace { registers, rng, densities }| {
                let mut block = Block {
                    source,
                    registers,
                    start: self.start + start,
                    log_weights: &mut self.log_weights[start..end],
                    to: &mut self.to,
                    to_start: start,
                    densities,
                    rng,
                    tally,
                };
                block.prepare();
                run(&mut block);
            },
        )
    }

    fn fetch_block(&self, start: usize, source: &Source) {
        let end = self.log_weights.len().min(start + BLOCK);
        prefetch(&self.log_weights[start..end]);
        self.to.iter().for_each(|column| prefetch(&column[start..end]));
        let row = self.start + start;
        let row = source.ancestors.map_or(row, |ancestors| ancestors[row] as usize);
        for column in (0..source.from.width()).map(|column| source.from.column(column)) {
            prefetch(column.get(row..row + BLOCK).unwrap_or_default());
        }
    }
}
