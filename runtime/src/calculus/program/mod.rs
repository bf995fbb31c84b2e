//! Formulas as straight-line code, whose lanes are chains.
//!
//! The evaluator's programs pay a fixed price for each instruction, which a block of particles repays. A
//! sparse factorisation has no such blocks. Here an instruction is a few indices, and a run of like
//! instructions is one tight loop. Each lane computes by itself, so its bits do not depend on the others.

mod lower;
mod machine;
mod schedule;

use ssmc_ir::Primitive;

pub use machine::Machine;
pub(super) use machine::softplus;

use super::routine::Routine;
use super::{Expr, Store};

/// How many points a program evaluates at once.
pub const LANES: usize = 4;

/// What an instruction computes. It lists the slots of its results, and then those of its operands.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Shape {
    Multiply,
    Subtract,
    Reciprocal,
    Root,
    /// Of so many operands.
    Total(u8),
    /// The first operand, plus so many products of pairs, less so many more.
    Products(u8, u8),
    Softplus,
    Apply(Primitive),
    /// Which routine, and how many operands.
    Routine(u32, u32),
}

#[derive(Default)]
struct Code {
    /// Each run of like instructions, none of which reads another, with its length.
    runs: Vec<(Shape, u32)>,
    slots: Vec<u32>,
}

pub struct Program {
    /// What reads only the slow inputs.
    slow: Code,
    quick: Code,
    /// The slow inputs take the first slots, and the quick ones the next.
    slow_inputs: usize,
    numbers: Vec<(u32, f64)>,
    outputs: Vec<u32>,
    slots: usize,
    routines: Vec<Routine>,
}

impl Program {
    /// Any input that the outputs read and the lists leave out is NaN.
    pub fn new(
        store: &Store,
        slow_inputs: &[Expr],
        quick_inputs: &[Expr],
        outputs: &[Expr],
    ) -> Self {
        schedule::arrange(lower::instructions(store, slow_inputs, quick_inputs, outputs))
    }

    /// A count of the work in one run, in units of about one load from memory.
    pub fn work(&self) -> u64 {
        let extra = |&(shape, count): &(Shape, u32)| match shape {
            Shape::Routine(_, operands) => u64::from(count) * (1000 + 100 * u64::from(operands)),
            Shape::Apply(_) | Shape::Softplus => u64::from(count) * 20,
            _ => 0,
        };
        self.quick.slots.len() as u64
            + self.quick.runs.iter().map(|run| 10 + extra(run)).sum::<u64>()
    }
}
