//! The tangent of a step: its value from the step program, and its slopes from the same as formulas.

use std::sync::Arc;

use ssmc_ir::{Degree, Family, Law, Query};

use super::sources::{common_sources, loads, source};
use crate::calculus::{self, Expr, LANES, Machine, Pace, Range, Store};
use crate::density::apply;
use crate::engine::steps::Steps;
use crate::error::{Error, Result};
use crate::evaluator::dependence::Dependence;
use crate::evaluator::op::Op;
use crate::evaluator::program::{Code, Program, Random};
use crate::model::{
    Capability, Columns, Differentiable, Faults, GaussianObservations, LinearStep, Move, Noise,
    Parameters, Replay, Step,
};

pub struct Tangent {
    /// Its slow inputs are the loads, and its quick ones the columns that are read and then the normals.
    program: Arc<calculus::Program>,
    reads: Vec<usize>,
    /// The row and the quick input of each output.
    entries: Vec<(usize, usize)>,
}

impl Tangent {
    /// `common` has the source of each load, if all steps share that.
    #[inline]
    fn new(program: &Program, common: &[Option<u64>]) -> Self {
        let (store, dependence) = (&Store::default(), Dependence::on_states(program));
        let mut registers = vec![store.number(f64::NAN); program.registers];
        let mut slow = Vec::new();
        for (load, &common) in loads(program).zip(common) {
            slow.push(store.input(Pace::Slow, Range::ALL));
            // A compiled kernel holds the numbers that a loaded model loads. This gives both the same bits.
            registers[load.first as usize] = match (&load.code, common) {
                (Code::Fixed(_), Some(bits)) => store.number(f64::from_bits(bits)),
                _ => slow[slow.len() - 1],
            };
        }
        let (mut reads, mut states, mut normals, mut means) = (vec![], vec![], vec![], vec![]);
        for instruction in program.prelude.iter().chain(&program.body) {
            let (from, outputs) = (program.inputs(instruction), instruction.outputs as usize);
            let inputs: Vec<_> = from.iter().map(|&it| registers[it as usize]).collect();
            let results = match &instruction.code {
                Code::Constant(bits) => vec![store.number(f64::from_bits(*bits))],
                Code::Compute(op) => apply(store, op, &inputs, outputs).to_vec(),
                Code::Column(column) => {
                    reads.push(*column);
                    states.push(store.input(Pace::Quick, Range::ALL));
                    vec![states[states.len() - 1]]
                }
                Code::Draw(random) => {
                    let z = store.inputs(Pace::Quick, outputs);
                    normals.extend(&z);
                    draw(store, random, &inputs, &z)
                }
                Code::Observe(random) if dependence.of(from) != Degree::Constant => {
                    means.extend(&inputs[..random.elements]);
                    continue;
                }
                _ => continue,
            };
            registers[instruction.written()].copy_from_slice(&results);
        }
        let columns = program.columns.iter().map(|&it| registers[it as usize]);
        let (rows, quick) = (Vec::from_iter(columns.chain(means)), [states, normals].concat());
        let (mut entries, mut outputs) = (Vec::new(), Vec::new());
        for (row, slopes) in store.jacobian(&rows, &quick, usize::MAX).into_iter().enumerate() {
            for (input, slope) in slopes.into_iter().flatten() {
                entries.push((row, input as usize));
                outputs.push(slope);
            }
        }
        let program = Arc::new(calculus::Program::new(store, &slow, &quick, &outputs));
        Self { program, reads, entries }
    }
}

/// A draw as a function of standard normals, to first order about zero.
#[inline]
fn draw<'a>(store: &'a Store, random: &Random, args: &[Expr<'a>], z: &[Expr<'a>]) -> Vec<Expr<'a>> {
    // The slope of a scale is multiplied by zero, and need not be finite.
    let normal = |row: usize| {
        let factor = args[z.len() * (row + 1)..][..=row].iter();
        let factor = factor.map(|&it| if random.law.takes_log_sd() { it.exp() } else { it });
        args[row] + store.dot(factor.map(Expr::frozen).zip(z.iter().copied()))
    };
    match random.law.law {
        law if law.is_gaussian() => (0..z.len()).map(normal).collect(),
        Law::Plain(Family::LogNormal) => vec![normal(0).exp()],
        _ => {
            let op = Op::Law(Query::Quantile, Arc::new(random.law.clone()));
            store.operation(&op, &[z, args].concat(), 1)
        }
    }
}

impl Steps {
    pub(in crate::engine) fn check_differentiable(&self) -> Result<()> {
        self.offers(Capability::GaussianObservations)?;
        self.offers(Capability::Replay)?;
        let verdict = || {
            for stage in self.plan.kinds() {
                let mut draws = stage.program.draws().map(|(_, random)| random);
                if let Some(it) =
                    draws.find(|it| !it.law.is_gaussian() && it.law.scalar().is_none())
                {
                    let reason = format!(
                        "`{}` is neither normal nor a single number with a quantile function; the \
                         unscented Kalman filter needs no derivatives",
                        stage.name(it)
                    );
                    return Err(Error::unsupported(Capability::Differentiable, reason));
                }
            }
            Ok(())
        };
        self.findings.differentiable.get_or_init(verdict).clone()
    }
}

impl Differentiable for Steps {
    fn linearise(&self, step: Step, theta: &[f64], point: &[f64], out: &mut LinearStep) -> Faults {
        let stage = self.plan.stage(step);
        let tangents = self.findings.tangents.get_or_init(|| {
            let programs = self.plan.programs.iter().zip(common_sources(&self.plan));
            programs.map(|(program, common)| Tangent::new(program, &common)).collect()
        });
        let Tangent { program, reads, entries } = &tangents[stage.binding.program];
        let (before, noise) = (stage.before, self.normals(step));

        let (mut from, zeros) = (Columns::new(1, before), Columns::new(1, noise));
        from.columns_mut().zip(point).for_each(|(column, &x)| column[0] = x);
        let (mut to, mut means) = (Columns::default(), Columns::default());
        let centre = Move {
            parameters: Parameters::Shared(theta),
            from: &from,
            ancestors: None,
            to: &mut to,
            log_weights: &mut [0.0],
            noise: Noise::Given(&zeros),
        };
        let (observed, mut faults) = self.predict(step, centre, &mut means);
        faults.invalid = faults.invalid.min(1);

        let slow = loads(stage.program).map(|load| match (&load.code, source(stage, &load.code)) {
            (Code::Parameter(_), at) => theta[at as usize],
            (_, bits) => f64::from_bits(bits),
        });
        let quick = reads.iter().map(|&column| point[column]).chain(zeros.row(0));
        let (slow, quick) = (Vec::from_iter(slow), Vec::from_iter(quick));
        let (mut machine, mut slopes) = (Machine::new(program), Vec::new());
        // The idle lanes get valid numbers too, so that they take no slow path.
        for lane in 0..LANES {
            machine.prepare(lane, &slow);
            machine.set(lane, &quick);
        }
        machine.run();
        machine.read(0, &mut slopes);

        let mut offset = [to.row(0), means.row(0)].concat();
        let [mut on_state, mut on_noise] = [before, noise].map(|it| vec![0.0; offset.len() * it]);
        for (&(row, input), slope) in entries.iter().zip(slopes) {
            if let Some(&column) = reads.get(input) {
                on_state[row * before + column] = slope;
                offset[row] -= slope * point[column];
            } else {
                on_noise[row * noise + input - reads.len()] = slope;
            }
        }
        *out =
            LinearStep { before, after: to.width(), noise, offset, on_state, on_noise, observed };
        faults
    }
}
