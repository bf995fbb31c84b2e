//! Groups nodes by pattern and by turn.

use std::collections::HashMap;

use super::order::{Turn, turns};
use super::{Batch, Joint, Mode, Pattern, Slot, Source};
use crate::evaluator::program::{Code, Draft, Program, Random, Register, Span};
use crate::graph::tape::{Action, CellId, Instruction, NodeId, Operand, Tape};
use crate::lanes::BLOCK;

/// A program with more registers than this takes its nodes one at a time, and so needs no columns.
const WIDE: usize = 2048;

/// A deterministic node, or one use of a law in a random one.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Part {
    turn: Turn,
    /// Which of its node's laws it is. A later one may read the value of an earlier.
    number: u32,
    pattern: u32,
    node: NodeId,
}

/// One part, written out.
#[derive(Default)]
struct Sketch {
    draft: Draft,
    inputs: Vec<Operand>,
    targets: Vec<CellId>,
}

impl Sketch {
    /// False if the node has no such part.
    fn write(&mut self, tape: &Tape, node: NodeId, number: u32) -> bool {
        let all = tape.instructions(node);
        let inputs = |instruction: &Instruction| &tape.operands[instruction.inputs.range()];
        let mut laws =
            all.iter().enumerate().filter_map(|(at, instruction)| match &instruction.action {
                Action::Random(law, targets) => Some((at, law, &tape.targets[targets.range()])),
                Action::Compute(..) => None,
            });
        let (before, results, targets, law) = match laws.nth(number as usize) {
            Some((at, law, targets)) => (&all[..at], inputs(&all[at]), targets, Some(law)),
            // An observation that is left out has no law, and no part.
            None if number == 0 && tape.role(node).is_none() => {
                (all, tape.results(node), tape.targets(node), None)
            }
            None => return false,
        };
        let computed = before.iter().filter_map(|instruction| match &instruction.action {
            Action::Compute(op, outputs) => Some((op, *outputs, inputs(instruction))),
            Action::Random(..) => None,
        });
        let operands = computed.clone().flat_map(|(.., inputs)| inputs).chain(results);
        self.inputs.clear();
        self.inputs.extend(operands.filter(|operand| !matches!(operand, Operand::Temp(_))));
        self.targets.clear();
        self.targets.extend_from_slice(targets);

        let (given, mut next) = (self.inputs.len() as Register, 0..);
        let mut register = |operand: &Operand| match *operand {
            Operand::Temp(temp) => given + temp,
            _ => next.next().unwrap_or_default(),
        };
        self.draft.restart(given as usize);
        for (op, outputs, inputs) in computed {
            let inputs: Vec<_> = inputs.iter().map(&mut register).collect();
            self.draft.push(Code::Compute(op.clone()), &inputs, outputs);
        }
        self.draft.results.extend(results.iter().map(register));
        // This only tells patterns apart, and is taken off again.
        if let Some(law) = law {
            self.draft.push(
                Code::Observe(Random { law: law.clone(), elements: targets.len(), site: 0 }),
                &[],
                0,
            );
        }
        true
    }

    fn pattern(&self) -> Pattern {
        let mut draft = self.draft.clone();
        let law = draft.instructions.pop_if(|last| last.random().is_some());
        let law = law.and_then(|last| Some(last.random()?.law.clone()));
        Pattern { program: Program::new(&draft), inputs: self.inputs.len(), law }
    }
}

impl Joint {
    /// The program for `nodes`, which are in order of dependency. `slot` says where each cell is kept.
    pub fn new(
        tape: &Tape,
        nodes: &[NodeId],
        mode: Mode,
        slot: &mut dyn FnMut(CellId) -> Slot,
    ) -> Self {
        let (mut joint, mut sketch) = (Self::default(), Sketch::default());
        let mut parts = joint.find_patterns(tape, nodes, mode);
        crate::sorting::sort(&mut parts);
        for alike in
            parts.chunk_by(|a, b| (a.turn, a.number, a.pattern) == (b.turn, b.number, b.pattern))
        {
            let is_wide = joint.patterns[alike[0].pattern as usize].program.registers > WIDE;
            for parts in alike.chunks(if is_wide { 1 } else { BLOCK }) {
                // A row for each lane: its inputs, then its targets.
                let mut table = Vec::new();
                for part in parts {
                    sketch.write(tape, part.node, part.number);
                    table.extend(&sketch.inputs);
                    table.extend(sketch.targets.iter().map(|&cell| Operand::Cell(cell)));
                }
                let nodes = Vec::from_iter(parts.iter().map(|part| part.node));
                joint.add_batch(parts[0].pattern, &nodes, &table, slot);
            }
        }
        joint
    }

    fn find_patterns(&mut self, tape: &Tape, nodes: &[NodeId], mode: Mode) -> Vec<Part> {
        let (mut sketch, mut parts) = (Sketch::default(), Vec::new());
        // An input that is a number in one node may be a cell in the next.
        let mut known = HashMap::<(Draft, Vec<bool>), u32>::new();
        let (mut key, mut last) = (<(Draft, Vec<bool>)>::default(), None);
        for (&node, turn) in nodes.iter().zip(turns(tape, nodes, mode)) {
            if tape.role(node).is_none()
                && tape.targets(node).iter().all(|&cell| tape.given(cell).is_some())
            {
                continue;
            }
            for number in 0.. {
                if !sketch.write(tape, node, number) {
                    break;
                }
                let kinds = sketch.inputs.iter().map(|input| input.constant().is_some());
                let pattern = last
                    .filter(|_| key.0 == sketch.draft && kinds.clone().eq(key.1.iter().copied()));
                let pattern = pattern.unwrap_or_else(|| {
                    key = (sketch.draft.clone(), kinds.collect());
                    *known.entry(key.clone()).or_insert_with(|| {
                        let pattern = sketch.pattern();
                        self.registers =
                            self.registers.max(pattern.program.registers + sketch.targets.len());
                        self.patterns.push(pattern.into());
                        self.patterns.len() as u32 - 1
                    })
                });
                last = Some(pattern);
                parts.push(Part { turn, number, pattern, node });
            }
        }
        parts
    }

    pub(super) fn add_batch(
        &mut self,
        pattern: u32,
        lanes: &[NodeId],
        table: &[Operand],
        slot: &mut dyn FnMut(CellId) -> Slot,
    ) {
        let (width, nodes, sources) =
            (table.len() / lanes.len(), self.nodes.len(), self.sources.len());
        for column in 0..width {
            let (numbers, slots) = (self.numbers.len(), self.slots.len());
            for operand in table[column..].iter().step_by(width) {
                match *operand {
                    Operand::Constant(constant) => self.numbers.push(constant.value),
                    Operand::Cell(cell) => self.slots.push(slot(cell)),
                    Operand::Temp(_) => {}
                }
            }
            let source = match (&self.numbers[numbers..], &self.slots[slots..]) {
                (all @ &[first, ..], _) if all.iter().all(|it| it.to_bits() == first.to_bits()) => {
                    Source::Number(first)
                }
                (_, []) => Source::Numbers(numbers),
                (_, all @ &[first, ..]) if all.iter().all(|&it| it == first) => Source::Slot(first),
                (_, all @ &[first, ..])
                    if all.iter().zip(first..).all(|(&it, next)| it == next) =>
                {
                    Source::Run(first)
                }
                _ => Source::Slots(slots),
            };
            if !matches!(source, Source::Numbers(_) | Source::Slots(_)) {
                self.numbers.truncate(numbers);
                self.slots.truncate(slots);
            }
            self.sources.push(source);
        }
        self.nodes.extend(lanes);
        let (nodes, sources) =
            (Span::since(nodes, &self.nodes), Span::since(sources, &self.sources));
        self.batches.push(Batch { pattern, nodes, sources });
    }
}
