//! What ties a step program to one unit, so that units which are alike share their programs.

use std::sync::atomic::{AtomicU64, Ordering};

use crate::evaluator::program::{Code, Program, Register};
use crate::model::Origin;

/// An element, with its time counted from the step's.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Label {
    pub variable: u32,
    pub position: i64,
}

/// The names of what a step draws, observes and leaves.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Labels {
    /// The first and last element of each draw or observation.
    pub sites: Vec<[Label; 2]>,
    pub columns: Vec<(Label, Origin)>,
}

/// The programs that a step can run besides its own.
#[derive(Clone, Copy)]
pub enum Variant {
    Linear = 1,
    Conditional,
    Guided,
}

/// One kind of step of one unit.
#[derive(Clone)]
pub struct Binding {
    /// With a [`Variant`] added, unique in the process, so that scratch space can tell whose results it holds.
    pub id: u64,
    /// The program's place in the plan.
    pub program: usize,
    pub labels: Labels,
    /// The elements of theta that it reads.
    pub parameters: Vec<usize>,
    pub numbers: Vec<f64>,
    /// The number of observations.
    pub observed: usize,
}

impl Binding {
    /// Takes out of a program all that is its unit's own. The arguments of draws stay, since they decide
    /// which proposals are possible.
    pub fn new(program: &mut Program, labels: Labels) -> Self {
        static NEXT_ID: AtomicU64 = AtomicU64::new(1);
        let mut stays = vec![false; program.registers];
        let arguments = program.draws().flat_map(|(draw, _)| program.inputs(draw));
        arguments.for_each(|&register: &Register| stays[register as usize] = true);
        let (mut parameters, mut numbers) = (Vec::new(), Vec::new());
        for instruction in &mut program.prelude {
            match instruction.code {
                Code::Parameter(at) => {
                    instruction.code = Code::Parameter(parameters.len());
                    parameters.push(at);
                }
                Code::Constant(bits) if !stays[instruction.first as usize] => {
                    instruction.code = Code::Fixed(numbers.len());
                    numbers.push(f64::from_bits(bits));
                }
                _ => {}
            }
        }
        let id = NEXT_ID.fetch_add(Variant::Guided as u64 + 1, Ordering::Relaxed);
        Self {
            id,
            program: 0,
            labels,
            parameters,
            numbers,
            observed: program.observations().count(),
        }
    }
}
