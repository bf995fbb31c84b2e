//! A few of the tape's instructions, to run on single numbers once for each step.

use std::collections::HashMap;
use std::ops::Range;

use smallvec::SmallVec;
use ssmc_ir::Primitive;

use crate::evaluator::law::Applied;
use crate::evaluator::op::Op;
use crate::graph::tape::{Action, CellId, Instruction, NodeId, Operand, Tape, sort_by_rank};
use crate::random::Generator;

enum Work {
    Input(usize),
    Compute(Op),
    Draw(Applied),
}

#[derive(Default)]
pub struct Recipe {
    /// The constants, and room for the rest.
    registers: Vec<f64>,
    work: Vec<(Work, Vec<usize>, Range<usize>)>,
}

impl Recipe {
    /// Every register. Without a generator it draws nothing.
    #[inline]
    pub fn run(&self, inputs: &[f64], mut rng: Option<&mut Generator>) -> Vec<f64> {
        let mut registers = self.registers.clone();
        for (work, reads, writes) in &self.work {
            let args: SmallVec<[f64; 8]> = reads.iter().map(|&at| registers[at]).collect();
            let out = &mut registers[writes.clone()];
            match (work, &mut rng) {
                (Work::Input(at), _) => out[0] = inputs[*at],
                (Work::Compute(op), _) => op.evaluate(&args, out),
                (Work::Draw(law), Some(rng)) => law.sample(&args, rng, out),
                (Work::Draw(_), None) => {}
            }
        }
        registers
    }
}

/// Writes a recipe. Its methods give `None` for what reads a random node that is no input.
pub struct Cook<'a> {
    tape: &'a Tape,
    ranks: &'a [u32],
    input: &'a dyn Fn(CellId) -> Option<usize>,
    known: HashMap<CellId, usize>,
    pub recipe: Recipe,
}

impl<'a> Cook<'a> {
    #[inline]
    pub fn new(
        tape: &'a Tape,
        ranks: &'a [u32],
        input: &'a dyn Fn(CellId) -> Option<usize>,
    ) -> Self {
        Self { tape, ranks, input, known: HashMap::new(), recipe: Recipe::default() }
    }

    #[inline]
    pub fn number(&mut self, value: f64) -> usize {
        self.recipe.registers.push(value);
        self.recipe.registers.len() - 1
    }

    #[inline]
    fn push(&mut self, work: Work, reads: Vec<usize>, outputs: usize) -> Range<usize> {
        let writes = self.recipe.registers.len()..self.recipe.registers.len() + outputs;
        self.recipe.registers.resize(writes.end, f64::NAN);
        self.recipe.work.push((work, reads, writes.clone()));
        writes
    }

    #[inline]
    pub fn apply(&mut self, primitive: Primitive, operands: &[usize]) -> usize {
        self.push(Work::Compute(Op::primitive(primitive)), operands.to_vec(), 1).start
    }

    /// Adds the deterministic nodes that these instructions and results need, parents first.
    #[inline]
    fn prepare(&mut self, instructions: &[Instruction], results: &[Operand]) -> Option<()> {
        let tape = self.tape;
        let operands =
            instructions.iter().flat_map(|it| &tape.operands[it.inputs.range()]).chain(results);
        let cell =
            |operand: &Operand| if let Operand::Cell(cell) = *operand { Some(cell) } else { None };
        let (mut cells, mut nodes): (Vec<_>, Vec<NodeId>) =
            (operands.filter_map(cell).collect(), Vec::new());
        while let Some(cell) = cells.pop() {
            if self.known.contains_key(&cell) {
                continue;
            }
            let register = match (tape.given(cell), (self.input)(cell)) {
                (Some(value), _) => self.number(value),
                (None, Some(at)) => self.push(Work::Input(at), Vec::new(), 1).start,
                (None, None) => {
                    let node = tape.cells[cell as usize]
                        .owner
                        .filter(|&node| tape.role(node).is_none())?;
                    nodes.push(node);
                    cells.extend(tape.reads(node).map(|(cell, _)| cell));
                    // Its register follows below.
                    usize::MAX
                }
            };
            self.known.insert(cell, register);
        }
        sort_by_rank(&mut nodes, self.ranks);
        nodes.dedup();
        for node in nodes {
            let registers = self.write(tape.instructions(node), tape.results(node))?.0;
            for (&cell, register) in tape.targets(node).iter().zip(registers) {
                self.known.insert(
                    cell,
                    (self.input)(cell).and(self.known.get(&cell).copied()).unwrap_or(register),
                );
            }
        }
        Some(())
    }

    /// The registers of the results, and of each cell that was drawn.
    #[inline]
    pub fn add(&mut self, instructions: &[Instruction], results: &[Operand]) -> Option<Written> {
        self.prepare(instructions, results)?;
        self.write(instructions, results)
    }

    #[inline]
    fn write(&mut self, instructions: &[Instruction], results: &[Operand]) -> Option<Written> {
        let (tape, mut temps, mut drawn) = (self.tape, Vec::new(), Vec::new());
        for Instruction { action, inputs } in instructions {
            let reads = self.registers(&tape.operands[inputs.range()], &temps)?;
            match action {
                Action::Compute(op, outputs) => {
                    temps.extend(self.push(Work::Compute(op.clone()), reads, *outputs as usize))
                }
                Action::Random(law, _) if law.is_mass() => {}
                Action::Random(law, cells) => {
                    let cells = &tape.targets[cells.range()];
                    drawn.extend(cells.iter().copied().zip(self.push(
                        Work::Draw(law.clone()),
                        reads,
                        cells.len(),
                    )));
                }
            }
        }
        Some((self.registers(results, &temps)?, drawn))
    }

    #[inline]
    fn registers(&mut self, operands: &[Operand], temps: &[usize]) -> Option<Vec<usize>> {
        let register = |operand: &Operand| match *operand {
            Operand::Constant(constant) => Some(self.number(constant.value)),
            Operand::Cell(cell) => self.known.get(&cell).copied(),
            Operand::Temp(temp) => temps.get(temp as usize).copied(),
        };
        operands.iter().map(register).collect()
    }
}

pub type Written = (Vec<usize>, Vec<(CellId, usize)>);
