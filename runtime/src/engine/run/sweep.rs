//! Shares the blocks of a step among threads.

use smallvec::SmallVec;

use super::block::{Block, Source};
use super::tally::Tally;
use super::upcoming::{UNCACHED, Upcoming};
use crate::distributions::atom::keep_most_atoms;
use crate::engine::plan::Stage;
use crate::evaluator::registers::Workspace;
use crate::lanes::BLOCK;
use crate::model::{Columns, Faults, Move};

/// The least work, in particles times instructions, that repays handing it to another thread.
const TASK_WORK: usize = 50_000;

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
        1..=BLOCK => whole.run_block(0, &source, run, &mut tally, None),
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
        let mut upcoming = Upcoming::default();
        let tallies = (0..count).step_by(BLOCK).map(|start| {
            let next = start + BLOCK;
            let upcoming = (source.from.rows() >= UNCACHED && next < count).then(|| {
                let written =
                    self.to.iter().chain([&self.log_weights]).map(|column| &column[next..]);
                upcoming.begin(source, self.start + next, written);
                &mut upcoming
            });
            let mut tally = Tally::default();
            self.run_block(start, source, run, &mut tally, upcoming);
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
        upcoming: Option<&mut Upcoming>,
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
                    upcoming,
                };
                block.prepare();
                run(&mut block);
            },
        )
    }
}
