//! Writes a step out for every outcome of its draws, with the states as constants.

use crate::distributions::Support;
use crate::evaluator::op::{Op, choice};
use crate::evaluator::program::{Code, Draft, Instruction, Program, Random, Register};
use crate::lanes::Lanes;
use crate::model::Columns;

/// The most ways through one step.
const MAX_BRANCHES: usize = 4096;

/// One way through a step.
pub struct Branch {
    pub from: usize,
    /// The columns after it.
    pub state: Vec<f64>,
    /// Its densities, in the order of the step.
    pub terms: Vec<usize>,
}

pub struct Branching<'a> {
    program: &'a Program,
    budget: &'a mut usize,
    pub draft: Draft,
    /// The value of each of the draft's registers, if it is constant.
    known: Vec<Option<f64>>,
    /// For each of the program's registers, the draft's on the way at hand.
    pub registers: Vec<Register>,
    /// Each with its arguments and then its value.
    pub densities: Vec<(&'a Random, Vec<Register>)>,
    terms: Vec<usize>,
    pub branches: Vec<Branch>,
}

impl<'a> Branching<'a> {
    pub fn new(program: &'a Program, given: usize, budget: &'a mut usize) -> Self {
        let mut draft = Draft::default();
        draft.restart(given);
        Self {
            program,
            budget,
            draft,
            known: vec![None; given],
            registers: vec![0; program.registers],
            densities: Vec::new(),
            terms: Vec::new(),
            branches: Vec::new(),
        }
    }

    pub fn number(&mut self, value: f64) -> Register {
        self.known.push(Some(value));
        self.draft.push(Code::Constant(value.to_bits()), &[], 1)
    }

    fn inputs(&self, instruction: &Instruction) -> Vec<Register> {
        self.program.inputs(instruction).iter().map(|&it| self.registers[it as usize]).collect()
    }

    fn values(&self, registers: &[Register]) -> Option<Vec<f64>> {
        registers.iter().map(|&it| self.known[it as usize]).collect()
    }

    /// Writes out an instruction that is not random. The loads must have their registers already.
    pub fn compute(&mut self, instruction: &Instruction, state: &[f64]) {
        let (inputs, outputs) = (self.inputs(instruction), instruction.outputs);
        let results = match &instruction.code {
            Code::Constant(bits) => vec![self.number(f64::from_bits(*bits))],
            Code::Column(column) => vec![self.number(state[*column])],
            Code::Compute(op) if let Some(values) = self.values(&inputs) => {
                let mut results = vec![0.0; outputs as usize];
                op.evaluate(&values, &mut results);
                results.into_iter().map(|result| self.number(result)).collect()
            }
            Code::Compute(Op::Select) if let Some(index) = self.known[inputs[0] as usize] => {
                let chosen = choice(index, inputs.len() - 1);
                vec![chosen.map_or_else(|| self.number(f64::NAN), |at| inputs[at + 1])]
            }
            Code::Compute(_) => {
                let first = self.draft.push(instruction.code.clone(), &inputs, outputs);
                self.known.resize(self.draft.registers as usize, None);
                (first..first + outputs).collect()
            }
            _ => return,
        };
        self.registers[instruction.written()].copy_from_slice(&results);
    }

    /// Adds a density to the way at hand, unless it is known to be zero.
    fn weigh(&mut self, random: &'a Random, inputs: Vec<Register>) -> bool {
        if let Some(values) = self.values(&inputs) {
            let (lanes, mut out) = (Vec::from_iter(values.into_iter().map(Lanes::Same)), [0.0]);
            let (args, x) = lanes.split_at(lanes.len() - random.elements);
            random.law.log_density_block(x, args, &mut out);
            if out[0] == f64::NEG_INFINITY {
                return false;
            }
        }
        self.terms.push(self.densities.len());
        self.densities.push((random, inputs));
        true
    }

    /// Follows every way through the step from each old state. `None` if there are too many,
    /// or if the outcomes or the new states depend on the parameters or on a unit's data.
    pub fn explore(&mut self, before: &Columns) -> Option<()> {
        (0..before.rows()).try_for_each(|from| {
            self.terms.clear();
            self.follow(&self.program.body, from, &before.row(from))
        })
    }

    fn follow(&mut self, body: &'a [Instruction], from: usize, state: &[f64]) -> Option<()> {
        for (at, instruction) in body.iter().enumerate() {
            *self.budget = self.budget.checked_sub(1 + instruction.inputs.range().len() / 8)?;
            match &instruction.code {
                Code::Draw(random) => {
                    let (args, depth) = (self.inputs(instruction), self.terms.len());
                    for outcome in self.outcomes(random, &args)? {
                        let value = self.number(outcome);
                        self.registers[instruction.first as usize] = value;
                        self.terms.truncate(depth);
                        if self.weigh(random, [&args[..], &[value]].concat()) {
                            self.follow(&body[at + 1..], from, state)?;
                        }
                    }
                    return Some(());
                }
                Code::Observe(random) => {
                    if !self.weigh(random, self.inputs(instruction)) {
                        return Some(());
                    }
                }
                _ => self.compute(instruction, state),
            }
        }
        let column = |&it: &Register| self.known[self.registers[it as usize] as usize];
        // Adding zero makes the two zeros one.
        let state = self.program.columns.iter().map(|it| Some(column(it)? + 0.0));
        let branch =
            Branch { from, state: state.collect::<Option<_>>()?, terms: self.terms.clone() };
        self.branches.push(branch);
        (self.branches.len() <= MAX_BRANCHES).then_some(())
    }

    fn outcomes(&self, random: &Random, args: &[Register]) -> Option<Vec<f64>> {
        let args = args.iter().map(|&it| self.known[it as usize].unwrap_or(f64::NAN));
        let Support::Integers(low, high) = random.law.support(&Vec::from_iter(args)) else {
            return None;
        };
        let (low, gap) = (low.ceil(), high.floor() - low.ceil());
        (random.elements == 1 && (0.0..MAX_BRANCHES as f64).contains(&gap))
            .then(|| (0..=gap as u32).map(|k| low + f64::from(k)).collect())
    }
}
