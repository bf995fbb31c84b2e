//! Where each observation of a step lies in its distribution, given a particle.

use smallvec::SmallVec;

use crate::distributions::Support;
use crate::engine::run::{Block, sweep};
use crate::engine::steps::Steps;
use crate::error::{Error, Result};
use crate::evaluator::program::{Code, Instruction, Random, Register};
use crate::graph::tape::{Action, CellId, Tape};
use crate::lanes::{BLOCK, Lanes};
use crate::model::{Capability, Columns, Faults, Move, Process, Step};

/// The most probabilities that are added up for a law that has no distribution function.
const MOST_SUMMED: f64 = 2000.0;

/// One number that a step observes.
#[derive(Clone, Copy)]
pub struct Datum {
    /// `None` for a censored value, of which only an interval is known.
    pub cell: Option<CellId>,
    pub is_count: bool,
    /// Whether it is one of the observations of [`LinearStep`](crate::model::LinearStep).
    pub is_linear: bool,
}

#[derive(Clone, Copy)]
pub struct Scorer<'a>(&'a Steps);

impl<'a> Scorer<'a> {
    #[inline]
    pub fn new(process: &'a dyn Process) -> Result<Self> {
        process.markov()?;
        let steps = process.as_any().and_then(|any| any.downcast_ref());
        let reason = "it is a simulator, whose observations have only a density";
        steps.map(Self).ok_or_else(|| Error::unsupported(Capability::Graph, reason))
    }

    /// What a step observes, in the order in which it is scored.
    #[inline]
    pub fn data(self, step: Step, tape: &Tape) -> Vec<Datum> {
        let (stage, mut data) = (self.0.plan.stage(step), Vec::new());
        let linear = self.0.linear_gaussian().map_or(&[][..], |_| self.0.linear_sites(stage));
        for (instruction, random) in stage.program.observations() {
            let arguments = stage.program.arguments(instruction).0.len();
            let is_count = lowest_count(random, arguments).is_some();
            let is_linear = linear.contains(&random.site);
            let cells = cells_from(tape, stage.first_cell(random, tape));
            let cell = |at: usize| cells.get(at).copied().filter(|_| random.elements > 0);
            let datum = |at| Datum { cell: cell(at), is_count, is_linear };
            data.extend((0..random.elements.max(1)).map(datum));
        }
        data
    }

    /// Draws the particles through f. Each of the step's [`data`](Self::data) has two columns of `scores`: the z at
    /// which Φ(z) is the probability of its value or less, which is NaN if the law cannot tell, and its log
    /// density. Both are given the elements before it in its node. Only an invalid draw changes a weight.
    #[inline]
    pub fn propagate(self, step: Step, particles: Move<'_>, scores: &mut Columns) -> Faults {
        let stage = self.0.plan.stage(step);
        let count: usize = stage.program.observations().map(|it| it.1.elements.max(1)).sum();
        scores.reshape(particles.log_weights.len(), 2 * count);
        sweep(stage, particles, Some(scores), &|block| {
            let (mut draws, mut column) = (block.draws(), 0);
            block.run(|block, at, instruction| match &instruction.code {
                Code::Observe(random) => {
                    score(block, instruction, random, column);
                    column += 2 * random.elements.max(1);
                }
                _ => block.advance(at, instruction, &mut draws),
            });
            block.finish();
        })
    }
}

/// The cells of the draw or observation that begins with this one.
#[inline]
fn cells_from(tape: &Tape, first: CellId) -> &[CellId] {
    let owner = tape.cells[first as usize].owner;
    let instructions = owner.map_or(&[][..], |node| tape.instructions(node));
    let mut parts = instructions.iter().filter_map(|it| match &it.action {
        Action::Random(_, cells) => Some(&tape.targets[cells.range()]),
        Action::Compute(..) => None,
    });
    parts.find(|cells| cells.first() == Some(&first)).unwrap_or_default()
}

/// The least value of a law of whole numbers; NaN if that depends on its arguments.
#[inline]
fn lowest_count(random: &Random, arguments: usize) -> Option<f64> {
    match random.law.support(&SmallVec::<[f64; 16]>::from_elem(f64::NAN, arguments)) {
        Support::Integers(low, _) => Some(low),
        _ => None,
    }
}

#[inline]
fn score(block: &mut Block, instruction: &Instruction, random: &Random, first: usize) {
    let (args, values) = block.stage().program.arguments(instruction);
    let (live, size, mut column) = (block.live(), random.elements, [0.0; BLOCK]);
    let last = first + 2 * (size.max(1) - 1);
    for at in (first..=last).step_by(2) {
        block.side(at).fill(f64::NAN);
        block.side(at + 1).fill(0.0);
    }
    column[..live].copy_from_slice(&block.density(instruction)[..live]);
    block.side(last + 1).copy_from_slice(&column[..live]);
    if let &[value] = values
        && score_number(block, random, args, value, &mut column)
    {
        block.side(first).copy_from_slice(&column[..live]);
    } else if random.law.is_gaussian() && size > 0 && args.len() == size + size * size {
        score_vector(block, args, values, first);
    }
}

/// False if the law has no way to it.
#[inline]
fn score_number(
    block: &Block,
    random: &Random,
    args: &[Register],
    value: Register,
    out: &mut [f64; BLOCK],
) -> bool {
    let from = block.registers.inputs();
    let is_shared = args.iter().all(|&arg| block.registers.same(arg).is_some());
    let (lanes, y) = (if is_shared { 1 } else { block.registers.lanes() }, from.get(value).get(0));
    let unknown = SmallVec::<[f64; 16]>::from_elem(f64::NAN, args.len());
    if let Some(law) = random.law.scalar().filter(|law| law.log_cdf(y, &unknown).is_some()) {
        from.with(args, |args| law.score_block(Lanes::Same(y), args, &mut out[..lanes]));
    } else if let Some(low) = lowest_count(random, args.len()).filter(|low| y - low < MOST_SUMMED) {
        let (sums, terms) = (&mut out[..lanes], &mut [0.0; BLOCK][..lanes]);
        sums.fill(0.0);
        for count in low.ceil() as i64..=y as i64 {
            let count = [Lanes::Same(count as f64)];
            from.with(args, |args| random.law.log_density_block(&count, args, terms));
            sums.iter_mut().zip(&*terms).for_each(|(sum, &term)| *sum += libm::exp(term));
        }
        sums.iter_mut().for_each(|sum| *sum = crate::maths::normal_quantile(sum.clamp(0.0, 1.0)));
    } else {
        return false;
    }
    let shared = out[0];
    out[lanes..].fill(shared);
    true
}

/// Solves L z = y - mean. The last element arrives with the density of the whole, and gives up the others' shares.
#[inline]
fn score_vector(block: &mut Block, args: &[Register], values: &[Register], first: usize) {
    let (size, mut z) = (values.len(), Vec::new());
    for lane in 0..block.live() {
        z.clear();
        for row in 0..size {
            let get = |register| block.registers.inputs().get(register).get(lane);
            let factor = |column: usize| get(args[size + row * size + column]);
            let mean = (0..row).fold(get(args[row]), |mean, at| mean + factor(at) * z[at]);
            let score = (get(values[row]) - mean) / factor(row);
            let density = -0.5 * score * score - libm::log(factor(row));
            z.push(if score.is_finite() { score } else { 0.0 });
            block.side(first + 2 * row)[lane] = score;
            if row + 1 < size && density.is_finite() {
                block.side(first + 2 * row + 1)[lane] = density;
                block.side(first + 2 * size - 1)[lane] -= density;
            }
        }
    }
}
