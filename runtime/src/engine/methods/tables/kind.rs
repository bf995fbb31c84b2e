//! The program that gives the matrices of one kind of step.

use std::collections::BTreeMap;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::batch::Group;
use super::branching::Branching;
use crate::engine::methods::sources::loads;
use crate::evaluator::law::Applied;
use crate::evaluator::program::{Code, Program, Register};
use crate::evaluator::registers::{Inputs, Registers};
use crate::lanes::{BLOCK, LANES, Lanes};
use crate::maths::exp;
use crate::model::{Columns, LOG_RANGE, ORDERS};
use crate::simd::vectorised;

/// The most columns of scratch space that a kind may need.
const MAX_COLUMNS: usize = 8192;
/// Each draw is a level of recursion.
const MAX_DRAWS: usize = 64;

#[derive(Clone, PartialEq, Eq, Hash)]
struct Density {
    law: Applied,
    elements: usize,
    /// Its arguments, then its value.
    inputs: Vec<Register>,
}

/// A way through the step, which adds the product of its densities to an entry.
struct Way {
    from: usize,
    to: usize,
    terms: Vec<usize>,
}

pub struct Kind {
    /// What fills each of the program's first registers: a load, with its parameter if all steps share that.
    given: Vec<(Code, Option<usize>)>,
    /// It computes the inputs of the densities.
    program: Program,
    densities: Vec<Density>,
    ways: Vec<Way>,
    /// The states after the step, in order.
    pub states: Arc<Columns>,
}

impl Kind {
    /// `common` has the source of each of the step's loads, if all steps share that.
    pub fn new(
        step: &Program,
        common: &[Option<u64>],
        before: &Columns,
        budget: &mut usize,
    ) -> Option<Self> {
        if step.draws().count() > MAX_DRAWS {
            return None;
        }
        let (mut given, mut constants) = (Vec::new(), Vec::new());
        for (load, &source) in loads(step).zip(common) {
            match (&load.code, source) {
                (Code::Fixed(_) | Code::Row(_), Some(bits)) => constants.push((load, bits)),
                _ => given.push((load, source.map(|at| at as usize))),
            }
        }
        let mut tree = Branching::new(step, given.len(), budget);
        (0..).zip(&given).for_each(|(at, (load, _))| tree.registers[load.first as usize] = at);
        for (load, bits) in constants {
            tree.registers[load.first as usize] = tree.number(f64::from_bits(bits));
        }
        step.prelude.iter().for_each(|instruction| tree.compute(instruction, &[]));
        tree.explore(before)?;

        let key = |state: &[f64]| Vec::from_iter(state.iter().map(|x| x.to_bits()));
        let mut rows = BTreeMap::from_iter(tree.branches.iter().map(|it| (key(&it.state), 0)));
        if !(1..=ORDERS[ORDERS.len() - 1]).contains(&rows.len()) {
            return None;
        }
        let mut states = Columns::new(rows.len(), step.columns.len());
        for (row, (state, place)) in rows.iter_mut().enumerate() {
            states.columns_mut().zip(state).for_each(|(to, &bits)| to[row] = f64::from_bits(bits));
            *place = row;
        }

        tree.draft.results = tree.densities.iter().flat_map(|it| it.1.iter().copied()).collect();
        let program = Program::new(&tree.draft);
        let (mut densities, mut places) = (Vec::new(), FxHashMap::default());
        let mut results = program.results.iter().copied();
        let distinct = Vec::from_iter(tree.densities.iter().map(|(random, inputs)| {
            let inputs = results.by_ref().take(inputs.len()).collect();
            let density = Density { law: random.law.clone(), elements: random.elements, inputs };
            *places.entry(density).or_insert_with_key(|density| {
                densities.push(density.clone());
                densities.len() - 1
            })
        }));
        let ways = tree.branches.iter().map(|branch| Way {
            from: branch.from,
            to: rows[&key(&branch.state)],
            terms: branch.terms.iter().map(|&term| distinct[term]).collect(),
        });
        let given = given.into_iter().map(|(load, shared)| (load.code.clone(), shared)).collect();
        let (ways, states) = (ways.collect(), Arc::new(states));
        (program.registers + densities.len() <= MAX_COLUMNS).then_some(Self {
            given,
            program,
            densities,
            ways,
            states,
        })
    }

    /// The loads that differ from step to step.
    pub fn varying(&self) -> impl Iterator<Item = &Code> {
        self.given.iter().filter(|it| it.1.is_none()).map(|it| &it.0)
    }

    /// Adds a group's entries to the matrices, which start as zeros.
    pub fn fill(&self, group: &Group, theta: &[f64], order: usize, cells: &mut [f64]) {
        let stride = group.matrices.len().min(BLOCK).next_multiple_of(LANES);
        let mut memory = vec![0.0; (1 + self.densities.len()) * stride];
        let (spare, logs) = memory.split_at_mut(stride);
        Registers::borrow(self.program.registers, |registers| {
            for (start, matrices) in (0..).step_by(BLOCK).zip(group.matrices.chunks(BLOCK)) {
                registers.resize(matrices.len());
                let sources = group.sources.iter().map(|all| &all[start..][..matrices.len()]);
                self.load(registers, sources, theta, spare);
                registers.run(&self.program, None);
                let lanes = registers.lanes();
                for (density, out) in self.densities.iter().zip(logs.chunks_mut(stride)) {
                    density.evaluate(registers.inputs(), &mut out[..lanes]);
                }
                for way in &self.ways {
                    way.multiply(logs, stride, &mut spare[..lanes]);
                    let cells = &mut cells[way.from * order + way.to..];
                    for (&matrix, product) in matrices.iter().zip(&*spare) {
                        cells[matrix as usize * order * order] += product;
                    }
                }
            }
        });
    }

    fn load<'a>(
        &self,
        registers: &mut Registers,
        mut sources: impl Iterator<Item = &'a [u64]>,
        theta: &[f64],
        spare: &mut [f64],
    ) {
        for (register, (load, shared)) in (0..).zip(&self.given) {
            if let Some(at) = *shared {
                registers.set_same(register, theta[at]);
                continue;
            }
            let sources = sources.next().unwrap_or_default();
            let pairs = spare.iter_mut().zip(sources);
            match load {
                Code::Parameter(_) => pairs.for_each(|(out, &at)| *out = theta[at as usize]),
                _ => pairs.for_each(|(out, &bits)| *out = f64::from_bits(bits)),
            }
            registers.load(register, Lanes::Each(spare), sources.len());
        }
    }
}

impl Density {
    fn evaluate(&self, from: Inputs, out: &mut [f64]) {
        from.with(&self.inputs, |lanes| {
            let (args, x) = lanes.split_at(lanes.len() - self.elements);
            let is_shared = lanes.iter().all(|lanes| matches!(lanes, Lanes::Same(_)));
            let (own, rest) = out.split_at_mut(if is_shared { 1 } else { out.len() });
            self.law.log_density_block(x, args, own);
            rest.fill(own[0]);
        });
    }
}

impl Way {
    fn multiply(&self, logs: &[f64], stride: usize, out: &mut [f64]) {
        out.fill(0.0);
        vectorised(
            #[inline(always)]
            || {
                // What follows an impossible node is not asked whether its arguments are valid.
                for &term in &self.terms {
                    for (sum, log) in out.iter_mut().zip(&logs[term * stride..]) {
                        *sum = if *sum == f64::NEG_INFINITY { *sum } else { *sum + log };
                    }
                }
                for sum in out {
                    let is_ordinary = sum.abs() <= LOG_RANGE;
                    let product = exp(if is_ordinary { *sum } else { 0.0 });
                    let other = if *sum == f64::NEG_INFINITY { 0.0 } else { f64::NAN };
                    *sum = if is_ordinary { product } else { other };
                }
            },
        );
    }
}
