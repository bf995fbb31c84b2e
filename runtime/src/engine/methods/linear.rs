//! The matrices of a linear Gaussian step, from the slopes of its program.

use std::sync::{Mutex, PoisonError};

use smallvec::SmallVec;

use super::gaussian::Description;
use crate::engine::plan::{Stage, Variant};
use crate::engine::run::{Block, sweep};
use crate::engine::steps::Steps;
use crate::evaluator::program::{Code, Instruction, Program, Random, Register};
use crate::evaluator::slopes::{Direction, Slopes};
use crate::model::{
    Columns, Faults, LinearGaussian, LinearStep, Move, Noise, Parameters, Replay, Step,
};
use crate::random::Stream;

/// A step from the origin, whose results are the entries of its matrices that can differ from zero.
pub struct Linear {
    program: Program,
    /// The row and the direction of each result.
    entries: Vec<(usize, Direction)>,
    /// The sites of the observations that read a state, and their number of values.
    observations: Vec<usize>,
    observed: usize,
}

impl Linear {
    fn new(program: &Program) -> Self {
        let slopes =
            Slopes::new(program, &|_, it| matches!(it.code, Code::Column(_) | Code::Draw(_)));
        let (mut rows, mut observations) = (program.columns.clone(), Vec::new());
        for (observation, random) in program.observations().filter(|(_, it)| it.law.is_gaussian()) {
            let means = &program.inputs(observation)[..random.elements];
            if means.iter().any(|&mean| !slopes.of(mean).slopes.is_empty()) {
                rows.extend(means);
                observations.push(random.site);
            }
        }
        let (mut entries, mut results) = (Vec::new(), Vec::new());
        for (row, &register) in rows.iter().enumerate() {
            for &(direction, slope) in &slopes.of(register).slopes {
                entries.push((row, direction));
                results.push(slope);
            }
        }
        let mut draft = slopes.into_draft();
        draft.results = results;
        for instruction in
            draft.instructions.iter_mut().filter(|it| matches!(it.code, Code::Column(_)))
        {
            instruction.code = Code::Constant(0f64.to_bits());
        }
        let observed = rows.len() - program.columns.len();
        Self { program: Program::new(&draft), entries, observations, observed }
    }

    /// Runs the program on one particle, so that every register is a single number.
    fn write(&self, block: &mut Block, out: &mut LinearStep) -> Faults {
        let value = |block: &Block, register| block.registers.inputs().get(register).get(0);
        let (mut noise, mut observations) =
            (Description::new(self.observed), self.observations.iter().peekable());
        out.offset.clear();
        out.offset.resize(out.after, 0.0);
        block.run(|block, at, instruction| {
            let checked: SmallVec<[Register; 16]> = match &instruction.code {
                Code::Observe(random) => {
                    let of_states = observations.next_if_eq(&&random.site).is_some();
                    noise.add(block, instruction, random, of_states);
                    let means = &self.program.inputs(instruction)
                        [..if of_states { random.elements } else { 0 }];
                    out.offset.extend(means.iter().map(|&mean| value(block, mean)));
                    means.into()
                }
                Code::Draw(random) => {
                    draw_without_noise(block, instruction, random);
                    (instruction.first..instruction.first + instruction.outputs).collect()
                }
                _ => return,
            };
            for register in checked {
                if !value(block, register).is_finite() {
                    block.check_register(at, register);
                }
            }
        });
        out.offset
            .iter_mut()
            .zip(&self.program.columns)
            .for_each(|(out, &column)| *out = value(block, column));
        for (matrix, width) in [(&mut out.on_state, out.before), (&mut out.on_noise, out.noise)] {
            matrix.clear();
            matrix.resize(out.offset.len() * width, 0.0);
        }
        for (&(row, direction), &result) in self.entries.iter().zip(&self.program.results) {
            match direction {
                Direction::Column(at) => out.on_state[row * out.before + at] = value(block, result),
                Direction::Noise(at) => out.on_noise[row * out.noise + at] = value(block, result),
            }
        }
        for row in (0..out.offset.len()).filter(|&row| out.offset[row].is_nan()) {
            out.on_state[row * out.before..][..out.before].fill(f64::NAN);
            out.on_noise[row * out.noise..][..out.noise].fill(f64::NAN);
        }
        out.observed = noise.observed;
        noise.faults
    }
}

/// Sets a Gaussian node to its mean, or to NaN if its law finds an argument invalid.
fn draw_without_noise(block: &mut Block, instruction: &Instruction, random: &Random) {
    let mut values = SmallVec::<[f64; 16]>::from_elem(0.0, random.elements);
    let zeros = SmallVec::<[&[f64]; 8]>::from_elem(&[0.0], random.elements);
    let mut columns: SmallVec<[_; 8]> = values.chunks_mut(1).collect();
    let inputs = block.stage().program.inputs(instruction);
    block
        .registers
        .inputs()
        .with(inputs, |args| random.law.quantile_block(&zeros, args, &mut columns));
    drop(columns);
    (instruction.first..)
        .zip(values)
        .for_each(|(register, value)| block.registers.set_same(register, value));
}

impl Steps {
    #[inline(always)]
    fn linear(&self, stage: Stage) -> &Linear {
        let blanks = || self.plan.programs.iter().map(|_| Default::default()).collect();
        let own = &self.findings.linear.get_or_init(blanks)[stage.binding.program];
        own.get_or_init(|| Linear::new(stage.program))
    }

    /// The sites of a linear step's observations that read a state, in order.
    pub(super) fn linear_sites(&self, stage: Stage) -> &[usize] {
        &self.linear(stage).observations
    }
}

impl LinearGaussian for Steps {
    fn linear_step(&self, step: Step, theta: &[f64], out: &mut LinearStep) -> Faults {
        let stage = self.plan.stage(step);
        let linear = self.linear(stage);
        (out.before, out.after, out.noise) =
            (stage.before, stage.program.columns.len(), self.normals(step));
        let particle = Move {
            parameters: Parameters::Shared(theta),
            from: &Columns::default(),
            ancestors: None,
            to: &mut Columns::default(),
            log_weights: &mut [0.0],
            noise: Noise::Stream(Stream::new(0)),
        };
        let shared = Mutex::new((out, Faults::default()));
        let mut faults =
            sweep(stage.running(Variant::Linear, &linear.program), particle, None, &|block| {
                let (out, faults) = &mut *shared.lock().unwrap_or_else(PoisonError::into_inner);
                *faults = linear.write(block, out);
            });
        faults.absorb(shared.into_inner().unwrap_or_else(PoisonError::into_inner).1);
        faults.invalid = faults.invalid.min(1);
        faults
    }
}
