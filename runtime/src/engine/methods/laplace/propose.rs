//! Draws each variable from its own normal law times a quadratic.
//!
//! The law's mean and sd are each particle's own, so a nonlinear transition is not approximated. The
//! work is done on the scores, which keeps the weights exact however small an sd is.

use super::Form;
use crate::engine::plan::Stage;
use crate::engine::run::{Block, Draws, sweep};
use crate::evaluator::program::{Code, Instruction, Random};
use crate::lanes::Lanes;
use crate::maths::{exp, ln, normal_quantile};
use crate::model::{Faults, Move, Quadratic, Variables};
use crate::simd::vectorised;

/// The share of a step's particles that a hedged proposal leaves to the model's own law. It bounds f / q
/// where the approximation's tails are too light.
const HEDGE: f64 = 0.02;

/// The columns that a block works in.
struct Scratch<'a> {
    lanes: usize,
    /// Each variable's gap from the guide's point, and how many have one so far.
    gaps: &'a mut [f64],
    done: usize,
    /// Of each element of the draw at hand.
    scores: &'a mut [f64],
    mean: &'a mut [f64],
    sd: &'a mut [f64],
    pull: &'a mut [f64],
    /// Log f - log q, of the element at hand and of the whole draw.
    ratios: &'a mut [f64],
    weight: &'a mut [f64],
    /// The chance that a variable ignores the guide, and a standard normal for each that decides it.
    hedge: f64,
    lots: &'a mut [f64],
}

pub fn propagate(
    stage: Stage,
    variables: &Variables,
    guide: &Quadratic,
    hedges: bool,
    particles: Move<'_>,
) -> Faults {
    let hedge = if hedges { HEDGE / variables.draws.max(1) as f64 } else { 0.0 };
    sweep(stage, particles, None, &|block| {
        let (lanes, mut draws) = (block.registers.lanes(), block.draws());
        let mut memory = std::mem::take(&mut block.registers.arena);
        let sizes =
            [variables.count(), variables.draws, 1, 1, 1, 1, 1, 1].map(|count| count * lanes);
        memory.resize(memory.len().max(sizes.iter().sum()), 0.0);
        let mut rest = &mut memory[..];
        let [gaps, scores, mean, sd, pull, ratios, weight, lots] =
            sizes.map(|size| rest.split_off_mut(..size).unwrap_or_default());
        let mut scratch =
            Scratch { lanes, gaps, done: 0, scores, mean, sd, pull, ratios, weight, hedge, lots };
        for (at, instruction) in stage.program.body.iter().enumerate() {
            match &instruction.code {
                Code::Draw(random) => {
                    scratch.draw(block, instruction, random, guide, &mut draws);
                    block.transform(instruction, random, scratch.scores);
                    block.check(at, instruction);
                    block.weigh(at, scratch.weight);
                }
                Code::Observe(_) => block.score(at, instruction),
                Code::Column(_) => {
                    block.compute(instruction);
                    let (read, point) = (variables.reads[scratch.done], guide.point[scratch.done]);
                    let values = block.registers.inputs().column(instruction.first);
                    let gaps = scratch.gaps[scratch.done * lanes..].iter_mut();
                    gaps.zip(values).for_each(|(gap, &x)| *gap = read.variable(x) - point);
                    scratch.done += 1;
                }
                _ => block.compute(instruction),
            }
        }
        block.finish();
        block.registers.arena = memory;
    })
}

impl Scratch<'_> {
    /// Leaves the scores of a node, and log f - log q in `weight`.
    fn draw(
        &mut self,
        block: &mut Block,
        instruction: &Instruction,
        random: &Random,
        guide: &Quadratic,
        draws: &mut Draws,
    ) {
        let (args, n) = (block.stage().program.inputs(instruction), random.elements);
        self.weight.fill(0.0);
        for row in 0..n {
            let (earlier, noise) =
                self.scores[..(row + 1) * self.lanes].split_at_mut(row * self.lanes);
            block.fill_normal(draws, noise);
            // Opposite pairs cancel the skewness that the approximation leaves out.
            noise.as_chunks_mut().0.iter_mut().for_each(|[first, second]| *second = -*first);
            if self.hedge > 0.0 {
                block.fill_normal(draws, self.lots);
            }
            let argument = |at: usize| block.registers.inputs().get(args[at]);
            let (mean, sd) = match Form::of(random) {
                Form::Quantile => (Lanes::Same(0.0), Lanes::Same(1.0)),
                _ => (argument(row), argument(n + row * n + row)),
            };
            mean.copy_to(self.mean);
            sd.copy_to(self.sd);
            for (column, scores) in earlier.chunks_exact(self.lanes).enumerate() {
                argument(n + row * n + column).copy_to(self.pull);
                let terms = self.pull.iter().zip(scores);
                self.mean.iter_mut().zip(terms).for_each(|(mean, (by, z))| *mean += by * z);
            }
            let takes_log_sd = random.law.takes_log_sd();
            vectorised(
                #[inline(always)]
                || {
                    if takes_log_sd {
                        for sd in &mut *self.sd {
                            *sd = exp(*sd);
                        }
                    }
                    self.condition(guide, row);
                },
            );
            self.done += 1;
        }
    }

    /// Turns the noise of an element into its score.
    #[inline(always)]
    fn condition(&mut self, guide: &Quadratic, element: usize) {
        let (lanes, row, point) = (self.lanes, guide.row(self.done), guide.point[self.done]);
        let (earlier, own) = self.gaps.split_at_mut(self.done * lanes);
        self.pull.fill(guide.gradient[self.done]);
        // A column that the guide ignores need not be a number.
        for (gaps, &by) in earlier.chunks_exact(lanes).zip(row).filter(|it| *it.1 != 0.0) {
            for (pull, gap) in self.pull.iter_mut().zip(gaps) {
                *pull -= by * gap;
            }
        }
        let (scores, own) = (&mut self.scores[element * lanes..][..lanes], &mut own[..lanes]);
        let (mean, sd, pull) = (&self.mean[..lanes], &self.sd[..lanes], &self.pull[..lanes]);
        let (weight, bend) = (&mut self.weight[..lanes], row[self.done]);
        let (hedge, lots) = (self.hedge, &self.lots[..lanes]);
        let cut = if hedge > 0.0 { normal_quantile(hedge) } else { f64::NEG_INFINITY };
        let ratios = &mut self.ratios[..lanes];
        for lane in 0..lanes {
            let (gap, sd, noise) = (mean[lane] - point, sd[lane], scores[lane]);
            let shrink = 1.0 / (1.0 + sd * (sd * bend));
            let (centre, spread) = (sd * (pull[lane] - bend * gap) * shrink, shrink.sqrt());
            let is_free = lots[lane] < cut;
            let score = if is_free { noise } else { centre + noise * spread };
            let noise = if is_free { (noise - centre) / spread } else { noise };
            ratios[lane] = 0.5 * (noise * noise - score * score + ln(shrink));
            (scores[lane], own[lane]) = (score, gap + sd * score);
        }
        if hedge > 0.0 {
            for ratio in &mut *ratios {
                let least = if *ratio < 0.0 { *ratio } else { 0.0 };
                *ratio = least - ln((1.0 - hedge) * exp(least - *ratio) + hedge * exp(least));
            }
        }
        for (weight, ratio) in weight.iter_mut().zip(ratios) {
            *weight += *ratio;
        }
    }
}
