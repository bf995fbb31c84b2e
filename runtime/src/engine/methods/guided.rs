//! The locally optimal proposal.
//!
//! A group of guided draws is an affine function of standard normals z, and so are the means of its
//! observations. Running those instructions at z = 0 and along each axis gives the coefficients for
//! each particle. The observations then update z one at a time, in square-root form (Potter's), and
//! their predictive densities are the weights.

use std::f64::consts::TAU;

use super::dependence::FAR;
use super::guide::{Guide, Part, Sum};
use crate::engine::definition::Law;
use crate::engine::plan::program::{Code, Instruction, Random};
use crate::engine::run::{Block, Draws, sweep};
use crate::engine::steps::Steps;
use crate::error::{Error, Result};
use crate::maths::{exp, ln, normal_cdf};
use crate::model::{Capability, Faults, GuidedProposal, Move, Step};
use crate::simd::vectorised;

impl Steps {
    fn guides(&self) -> &[Guide] {
        self.findings.guides.get_or_init(|| self.plan.programs.iter().map(Guide::new).collect())
    }

    pub(super) fn check_guides(&self) -> Result<()> {
        let observed =
            self.plan.programs.iter().any(|program| program.observations().next().is_some());
        // Online, the steps at hand say nothing of those to come.
        if self.data.is_some() && observed && self.guides().iter().all(Guide::is_empty) {
            let reason = "no observation is normal and linear in a normal state of its own step, or reads a small discrete one";
            return Err(Error::unsupported(Capability::Guided, reason));
        }
        Ok(())
    }
}

impl GuidedProposal for Steps {
    fn propagate_guided(&self, step: Step, particles: Move<'_>) -> Faults {
        let stage = self.plan.stage(step);
        let guide = &self.guides()[stage.kind];
        sweep(stage, particles, None, &|block| {
            let mut draws = block.draws();
            let mut arena = Arena {
                memory: std::mem::take(&mut block.registers.arena),
                lanes: block.registers.lanes(),
            };
            let body = || stage.program.body.iter().enumerate().zip(&guide.parts);
            for ((at, instruction), _) in body().filter(|(_, part)| **part == Part::Early) {
                match guide.sums.iter().find(|sum| sum.at == at) {
                    Some(sum) => propose_discrete(block, sum, &mut draws, &mut arena),
                    None => run_plainly(block, at, instruction, &mut draws),
                }
            }
            let noise = propose_gaussian(block, guide, &mut draws, &mut arena);
            for ((at, instruction), part) in body() {
                match (*part, &instruction.code) {
                    (Part::Proposed(group, place), Code::Draw(random)) => {
                        block.transform(
                            instruction,
                            random,
                            &arena.memory[(noise[group] + place) * arena.lanes..],
                        );
                        block.check(at, instruction);
                    }
                    (Part::Linear | Part::Late, _) => {
                        run_plainly(block, at, instruction, &mut draws)
                    }
                    _ => {}
                }
            }
            block.finish();
            block.registers.arena = arena.memory;
        })
    }
}

fn run_plainly(block: &mut Block, at: usize, instruction: &Instruction, draws: &mut Draws) {
    match instruction.code {
        Code::Draw(_) | Code::Observe(_) => block.advance(at, instruction, draws),
        _ => block.compute(instruction),
    }
}

/// Numbered columns of working space.
struct Arena {
    memory: Vec<f64>,
    lanes: usize,
}

impl Arena {
    /// Starts afresh with this many columns of zeros.
    fn reset(&mut self, columns: usize) {
        self.memory.clear();
        self.memory.resize(columns * self.lanes, 0.0);
    }

    fn column(&mut self, column: usize) -> &mut [f64] {
        &mut self.memory[column * self.lanes..][..self.lanes]
    }

    /// Replaces a column by a function of itself and of two others.
    #[inline(always)]
    fn update(&mut self, out: usize, [a, b]: [usize; 2], formula: impl Fn(f64, f64, f64) -> f64) {
        let lanes = self.lanes;
        let (below, rest) = self.memory.split_at_mut(out * lanes);
        let (target, above) = rest.split_at_mut(lanes);
        let other = |column: usize| {
            if column < out {
                &below[column * lanes..][..lanes]
            } else {
                &above[(column - out - 1) * lanes..][..lanes]
            }
        };
        let (a, b) = (other(a), other(b));
        vectorised(
            #[inline(always)]
            || {
                for (value, (&a, &b)) in target.iter_mut().zip(a.iter().zip(b)) {
                    *value = formula(*value, a, b);
                }
            },
        );
    }
}

/// Draws a discrete node in proportion to f times the densities g that it settles. Those are weighed
/// later as usual, so the weight here is the sum of f g, over the g of the outcome.
fn propose_discrete(block: &mut Block, sum: &Sum, draws: &mut Draws, arena: &mut Arena) {
    let (body, count) = (&block.stage().program.body, sum.outcomes.len());
    let draw = &body[sum.at];
    // Columns: log f g of each outcome, log g of each, then their peak, total, a normal and the weight.
    let (peak, total, normal, weight) = (2 * count, 2 * count + 1, 2 * count + 2, 2 * count + 3);
    arena.reset(weight + 1);
    arena.column(peak).fill(f64::NEG_INFINITY);
    for (k, &outcome) in sum.outcomes.iter().enumerate() {
        block.registers.set_same(draw.first, outcome);
        arena.column(k).copy_from_slice(block.density(draw));
        for instruction in sum.scoring.iter().map(|&at| &body[at]) {
            match instruction.code {
                Code::Observe(_) => arena
                    .column(count + k)
                    .iter_mut()
                    .zip(block.density(instruction))
                    .for_each(|(sum, term)| *sum += term),
                _ => block.compute(instruction),
            }
        }
        // An outcome that makes an observation's arguments invalid has no weight, as in the plain step.
        arena.update(k, [count + k; 2], |f, g, _| {
            if g < f64::INFINITY { f + g } else { f + f64::NEG_INFINITY }
        });
        arena.update(peak, [k; 2], |peak, fg, _| if fg > peak || fg.is_nan() { fg } else { peak });
    }
    for k in 0..count {
        arena.update(
            k,
            [peak; 2],
            #[inline(always)]
            |fg, peak, _| if peak == f64::NEG_INFINITY { 0.0 } else { exp(fg - peak) },
        );
        arena.update(total, [k; 2], |total, share, _| total + share);
    }
    arena.update(
        weight,
        [peak, total],
        #[inline(always)]
        |_, peak, total| peak + ln(total),
    );
    match draws {
        Draws::Fresh => block.rng.fill_uniform(arena.column(normal)),
        Draws::Given(..) => {
            block.fill_normal(draws, arena.column(normal));
            arena.column(normal).iter_mut().for_each(|z| *z = normal_cdf(*z));
        }
    }

    let (lanes, memory) = (arena.lanes, &mut arena.memory);
    for (lane, value) in block.registers.write(draw.first).1.iter_mut().enumerate() {
        let (mut rest, mut chosen) =
            (memory[normal * lanes + lane] * memory[total * lanes + lane], None);
        for k in (0..count).filter(|k| memory[k * lanes + lane] > 0.0) {
            chosen = if rest >= 0.0 { Some(k) } else { chosen };
            rest -= memory[k * lanes + lane];
        }
        *value = sum.outcomes[chosen.unwrap_or(0)];
        memory[weight * lanes + lane] -= chosen.map_or(0.0, |k| memory[(count + k) * lanes + lane]);
    }
    // If no outcome explains the data, it is the observation that is impossible.
    let invalid = arena.column(weight).iter().any(|weight| weight.is_nan());
    block.weigh(
        if invalid { sum.at } else { sum.scoring[sum.scoring.len() - 1] },
        arena.column(weight),
    );
}

/// Where one group keeps its columns.
#[derive(Clone, Copy)]
struct Group {
    size: usize,
    /// The mean of z, which becomes the draw.
    mean: usize,
    /// A square root of its covariance, row by row.
    root: usize,
}

/// Columns that every update may overwrite. `PHI` starts two vectors as long as the largest group.
const SD: usize = 0;
const VARIANCE: usize = 1;
const FACTOR: usize = 2;
const WEIGHT: usize = 3;
const PHI: usize = 4;

/// Weighs the conditioning observations and draws z given them. Gives each group's first column of z.
fn propose_gaussian(
    block: &mut Block,
    guide: &Guide,
    draws: &mut Draws,
    arena: &mut Arena,
) -> smallvec::SmallVec<[usize; 8]> {
    let Some(&largest) = guide.groups.iter().max() else { return smallvec::SmallVec::new() };
    let program = block.stage().program;
    let mut next = PHI + 2 * largest;
    let mut take = |columns: usize| (next, next += columns).0;
    let groups: smallvec::SmallVec<[_; 8]> = guide
        .groups
        .iter()
        .map(|&size| Group { size, mean: take(size), root: take(size * size) })
        .collect();
    // Each observed value has a row: its residual at z = 0, then its coefficients.
    let mut observations = smallvec::SmallVec::<[_; 8]>::new();
    for (at, (instruction, part)) in program.body.iter().zip(&guide.parts).enumerate() {
        if let (Part::Conditioning(group), Code::Observe(random)) = (part, &instruction.code) {
            observations.push((
                at,
                instruction,
                random,
                groups[*group],
                take(random.elements * (1 + groups[*group].size)),
            ));
        }
    }
    arena.reset(next);

    for pass in 0..=largest {
        let along = |arena: &mut Arena, value| {
            groups
                .iter()
                .filter(|group| (1..=group.size).contains(&pass))
                .for_each(|group| arena.column(group.mean + pass - 1).fill(value));
        };
        along(arena, FAR);
        for (at, (instruction, part)) in program.body.iter().zip(&guide.parts).enumerate() {
            match (*part, &instruction.code) {
                (Part::Proposed(group, place), Code::Draw(random)) => {
                    block.transform(
                        instruction,
                        random,
                        &arena.memory[(groups[group].mean + place) * arena.lanes..],
                    );
                    // An invalid argument is this node's fault, not that of the observation it would spoil.
                    if pass == 0 {
                        block.check(at, instruction);
                    }
                }
                (Part::Linear, _) => block.compute(instruction),
                _ => {}
            }
        }
        along(arena, 0.0);
        for &(_, instruction, random, group, rows) in
            observations.iter().filter(|observation| pass <= observation.3.size)
        {
            for (k, &mean) in program.inputs(instruction)[..random.elements].iter().enumerate() {
                let row = rows + k * (1 + group.size);
                block.registers.inputs().get(mean).copy_to(arena.column(row + pass));
                if pass > 0 {
                    arena.update(row + pass, [row; 2], |far, origin, _| (far - origin) / FAR);
                }
            }
        }
    }

    for group in &groups {
        (0..group.size).for_each(|i| arena.column(group.root + i * group.size + i).fill(1.0));
    }
    for &(at, instruction, random, group, rows) in &observations {
        arena.column(WEIGHT).fill(0.0);
        for k in 0..random.elements {
            decorrelate(block, arena, instruction, random, (rows, 1 + group.size), k);
            condition(arena, group, rows + k * (1 + group.size), random.elements > 1);
        }
        block.weigh(at, arena.column(WEIGHT));
    }
    for &Group { size, mean, root } in &groups {
        for j in 0..size {
            block.fill_normal(draws, arena.column(PHI));
            (0..size).for_each(|i| {
                arena
                    .update(mean + i, [root + i * size + j, PHI], |z, root, noise| z + root * noise)
            });
        }
    }
    groups.iter().map(|group| group.mean).collect()
}

/// Turns row `k` of an observation into a residual and coefficients whose noise is independent of the
/// earlier rows', with its sd in `SD`. The earlier rows must have been scaled to unit noise.
fn decorrelate(
    block: &Block,
    arena: &mut Arena,
    instruction: &Instruction,
    random: &Random,
    (rows, width): (usize, usize),
    k: usize,
) {
    let (args, values) = block.stage().program.arguments(instruction);
    let (n, row, inputs) = (random.elements, rows + k * width, block.registers.inputs());
    inputs.get(values[k]).copy_to(arena.column(FACTOR));
    arena.update(row, [FACTOR; 2], |mean, y, _| y - mean);
    for j in 0..k {
        inputs.get(args[n + k * n + j]).copy_to(arena.column(FACTOR));
        (0..width).for_each(|c| {
            arena.update(row + c, [FACTOR, rows + j * width + c], |own, factor, earlier| {
                own - factor * earlier
            })
        });
    }
    inputs.get(args[n + k * n + k]).copy_to(arena.column(FACTOR));
    if matches!(random.law.law, Law::NormalLogSd) {
        arena.update(
            SD,
            [FACTOR; 2],
            #[inline(always)]
            |_, log_sd, _| exp(log_sd),
        );
    } else {
        arena.update(SD, [FACTOR; 2], |_, sd, _| if sd >= 0.0 { sd } else { f64::NAN });
    }
}

/// Conditions z on one row, and adds its predictive log density to `WEIGHT`. If `rescale`, the row is
/// left with unit noise for the rows after it.
fn condition(arena: &mut Arena, Group { size, mean, root }: Group, row: usize, rescale: bool) {
    let (slopes, gain, error) = (row + 1, PHI + size, FACTOR);
    arena.update(VARIANCE, [SD; 2], |_, sd, _| sd * sd);
    arena.update(error, [row; 2], |_, residual, _| residual);
    for j in 0..size {
        arena.column(PHI + j).fill(0.0);
        (0..size).for_each(|i| {
            arena.update(PHI + j, [root + i * size + j, slopes + i], |phi, root, slope| {
                phi + root * slope
            })
        });
        arena.update(VARIANCE, [PHI + j; 2], |variance, phi, _| variance + phi * phi);
        arena.update(error, [slopes + j, mean + j], |error, slope, mean| error - slope * mean);
    }
    arena.update(
        WEIGHT,
        [error, VARIANCE],
        #[inline(always)]
        |weight, e, v| weight - 0.5 * (ln(TAU * v) + e * e / v),
    );
    arena.update(error, [VARIANCE; 2], |e, v, _| e / v);
    arena.update(VARIANCE, [SD; 2], |v, sd, _| 1.0 / (v + sd * v.sqrt()));
    for i in 0..size {
        arena.column(gain).fill(0.0);
        (0..size).for_each(|j| {
            arena.update(gain, [root + i * size + j, PHI + j], |gain, root, phi| gain + root * phi)
        });
        arena.update(mean + i, [gain, error], |mean, gain, error| mean + gain * error);
        arena.update(gain, [VARIANCE; 2], |gain, shrink, _| gain * shrink);
        (0..size).for_each(|j| {
            arena.update(root + i * size + j, [gain, PHI + j], |root, gain, phi| root - gain * phi)
        });
    }
    if rescale {
        (row..=row + size)
            .for_each(|column| arena.update(column, [SD; 2], |value, sd, _| value / sd));
    }
}
