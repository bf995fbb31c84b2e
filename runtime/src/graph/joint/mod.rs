//! Any set of nodes as programs whose lanes are nodes of one pattern: the times of a long path, or the
//! units of a panel. It gives the joint density, the prior, `calculate` and `simulate`.

mod build;
mod excerpt;
mod order;
mod terms;

use std::sync::{Arc, LazyLock};

pub use excerpt::{Excerpt, Lane, Uses};
pub use terms::Terms;

use super::tape::{CellId, NodeId, Tape};
use crate::evaluator::law::Applied;
use crate::evaluator::program::{Program, Register, Span};
use crate::evaluator::registers::{Registers, pad};
use crate::lanes::{BLOCK, Lanes};
use crate::random::Generator;

/// Marks a slot that has no value. Any other NaN was computed from invalid arguments.
pub const ABSENT: f64 = f64::from_bits(0x7ff8_0000_00ab_5e17);

#[inline(always)]
pub fn is_absent(value: f64) -> bool {
    value.to_bits() == ABSENT.to_bits()
}

/// A place in the list of values that a [`Joint`] reads and writes.
pub type Slot = u32;

#[derive(Clone, Copy, PartialEq)]
pub enum Mode {
    /// The random nodes have their values, so none waits for another.
    Score,
    Draw,
    /// One node at a time, so that the draw for one does not depend on how many others are like it.
    DrawInTurn,
}

/// Where the lanes of one input or target lie.
#[derive(Clone, Copy)]
enum Source {
    Number(f64),
    /// In [`Joint::numbers`], from here on.
    Numbers(usize),
    Slot(Slot),
    /// This slot and those after it.
    Run(Slot),
    /// At the slots in [`Joint::slots`], from here on.
    Slots(usize),
}

/// What the nodes of one pattern share.
struct Pattern {
    /// Its results are the law's arguments, or without a law the nodes' values.
    program: Program,
    inputs: usize,
    law: Option<Applied>,
}

/// At most a block of nodes of one pattern, none of which waits for another.
struct Batch {
    pattern: u32,
    nodes: Span,
    /// The inputs, then the targets.
    sources: Span,
}

#[derive(Default)]
pub struct Joint {
    patterns: Vec<Arc<Pattern>>,
    batches: Vec<Batch>,
    nodes: Vec<NodeId>,
    sources: Vec<Source>,
    slots: Vec<Slot>,
    numbers: Vec<f64>,
    registers: usize,
}

/// Gives slots to the cells of part of a model, in the order in which they are asked for.
#[derive(Default)]
pub struct Compact {
    slots: std::collections::HashMap<CellId, Slot>,
    /// For each slot, its value in the data or [`ABSENT`].
    pub values: Vec<f64>,
}

impl Compact {
    pub fn slot(&mut self, tape: &Tape, cell: CellId) -> Slot {
        *self.slots.entry(cell).or_insert_with(|| {
            self.values.push(tape.given(cell).unwrap_or(ABSENT));
            self.values.len() as Slot - 1
        })
    }
}

/// Takes each batch of random nodes, and answers whether to go on.
pub type Visitor<'a> = dyn FnMut(&mut Terms, &mut [f64]) -> bool + 'a;

impl Joint {
    /// Computes the deterministic nodes, and hands the random ones to `random`, in order of dependency.
    /// A node that reads an absent value is absent.
    pub fn run(&self, values: &mut [f64], random: &mut Visitor) {
        let mut lacking = Vec::new();
        Registers::borrow(self.registers, |registers| {
            for batch in &self.batches {
                let (pattern, nodes) =
                    (&self.patterns[batch.pattern as usize], &self.nodes[batch.nodes.range()]);
                let (inputs, targets) =
                    self.sources[batch.sources.range()].split_at(pattern.inputs);
                registers.resize(nodes.len());
                lacking.clear();
                for (register, &input) in (0..).zip(inputs) {
                    if self.load(input, values, nodes.len(), registers, register) {
                        self.note_absent(input, values, nodes.len(), &mut lacking);
                    }
                }
                registers.run(&pattern.program, None);
                let Some(law) = &pattern.law else {
                    self.store(pattern, targets, registers, (nodes.len(), &lacking), values);
                    continue;
                };
                let program = &pattern.program;
                let mut terms = Terms {
                    joint: self,
                    program,
                    registers,
                    law,
                    nodes,
                    targets,
                    lacking: &lacking,
                };
                if !random(&mut terms, values) {
                    return;
                }
            }
        });
    }

    /// The sum of the log densities of the random nodes that have a value; NaN if an argument is invalid.
    /// It stops once the sum is not finite. `sum` adds up a batch.
    pub fn log_density(&self, values: &mut [f64], sum: fn(&[f64]) -> f64) -> f64 {
        let (mut total, mut densities) = (0.0, [0.0; BLOCK]);
        self.run(values, &mut |terms, values| {
            total += sum(terms.log_densities(values, &mut densities).0);
            total.is_finite()
        });
        total
    }

    /// Draws every random node, the observed ones too. None may be censored.
    pub fn draw_all(&self, values: &mut [f64], rng: &mut Generator) {
        static LANES: LazyLock<Vec<u32>> = LazyLock::new(|| (0..BLOCK as u32).collect());
        self.run(values, &mut |terms, values| {
            terms.draw(&LANES[..terms.nodes.len()], rng, values);
            true
        });
    }

    fn slot(&self, source: Source, lane: usize) -> Option<Slot> {
        match source {
            Source::Number(_) | Source::Numbers(_) => None,
            Source::Slot(slot) => Some(slot),
            Source::Run(first) => Some(first + lane as Slot),
            Source::Slots(start) => Some(self.slots[start + lane]),
        }
    }

    /// Fills a register, and says whether it holds a NaN.
    fn load(
        &self,
        source: Source,
        values: &[f64],
        live: usize,
        registers: &mut Registers,
        register: Register,
    ) -> bool {
        match source {
            Source::Number(value) => registers.set_same(register, value),
            Source::Slot(slot) => registers.set_same(register, values[slot as usize]),
            Source::Numbers(start) => {
                pad(&self.numbers[start..][..live], registers.write(register).1)
            }
            Source::Run(first) => {
                pad(&values[first as usize..][..live], registers.write(register).1)
            }
            Source::Slots(start) => {
                let (out, padding) = registers.write(register).1.split_at_mut(live);
                out.iter_mut()
                    .zip(&self.slots[start..])
                    .for_each(|(out, &slot)| *out = values[slot as usize]);
                padding.fill(out[live - 1]);
            }
        }
        match registers.inputs().get(register) {
            Lanes::Same(value) => value.is_nan(),
            Lanes::Each(column) => column.iter().fold(false, |any, value| any | value.is_nan()),
        }
    }

    /// Keeps, for each lane, the first slot that it lacks.
    #[cold]
    fn note_absent(
        &self,
        source: Source,
        values: &[f64],
        live: usize,
        lacking: &mut Vec<Option<Slot>>,
    ) {
        for lane in 0..live {
            if let Some(slot) =
                self.slot(source, lane).filter(|&slot| is_absent(values[slot as usize]))
            {
                lacking.resize(live, None);
                lacking[lane].get_or_insert(slot);
            }
        }
    }

    fn store(
        &self,
        pattern: &Pattern,
        targets: &[Source],
        registers: &Registers,
        (live, lacking): (usize, &[Option<Slot>]),
        values: &mut [f64],
    ) {
        for (&target, &result) in targets.iter().zip(&pattern.program.results) {
            let column = registers.inputs().get(result);
            if let (Source::Run(first), []) = (target, lacking) {
                column.copy_to(&mut values[first as usize..][..live]);
                continue;
            }
            // A plain copy of an input is as present as that input.
            let lacking = if (result as usize) < pattern.inputs { &[] } else { lacking };
            for (lane, slot) in (0..live).filter_map(|lane| Some((lane, self.slot(target, lane)?)))
            {
                let lacks = lacking.get(lane).is_some_and(Option::is_some);
                values[slot as usize] = if lacks { ABSENT } else { column.get(lane) };
            }
        }
    }
}
