//! Compiled code that has no formula, such as a user's function, and its slopes by central differences.
//!
//! A Hamiltonian move is exact with any gradient that depends on the position alone, so the small error of
//! a difference costs no accuracy.

use smallvec::SmallVec;

use super::{Expr, Store};
use crate::evaluator::law::Applied;
use crate::evaluator::op::Op;
use crate::lanes::Lanes;

#[derive(Clone, PartialEq)]
enum Code {
    Op(Op),
    /// Of so many elements of a value, and then the arguments. A point mass keeps its large density.
    LogDensity(Applied, usize),
}

#[derive(Clone, PartialEq)]
pub struct Routine {
    code: Code,
    pub results: usize,
    /// The inputs by which it is differentiated, in turn.
    by: Vec<usize>,
}

impl Routine {
    pub fn slope(&self, input: usize) -> Self {
        Self { by: [&self.by[..], &[input]].concat(), ..self.clone() }
    }

    /// It leaves the inputs as they were.
    pub fn evaluate(&self, inputs: &mut [f64], out: &mut [f64]) {
        // Each difference divides the rounding error by its step.
        let step = [1e-5, 2e-4, 1e-3][self.by.len().saturating_sub(1).min(2)];
        self.differences(&self.by, step, inputs, out);
    }

    fn differences(&self, by: &[usize], step: f64, inputs: &mut [f64], out: &mut [f64]) {
        let Some((&at, rest)) = by.split_last() else { return self.value(inputs, out) };
        let (centre, mut below) = (inputs[at], SmallVec::<[f64; 8]>::from_elem(0.0, out.len()));
        // A step in proportion cannot cross zero, which is the commonest edge.
        // A tiny one stays within the tolerance of a check, such as that intensities sum to zero.
        let tiny = if self.by.len() == 1 { 4e-7 } else { step };
        for change in [step * centre.abs().max(1e-2), step * centre.abs(), tiny * centre.abs()] {
            inputs[at] = centre + change;
            self.differences(rest, step, inputs, out);
            inputs[at] = centre - change;
            self.differences(rest, step, inputs, &mut below);
            out.iter_mut()
                .zip(&below)
                .for_each(|(out, below)| *out = (*out - below) / (2.0 * change));
            if out.iter().all(|slope| slope.is_finite()) {
                break;
            }
        }
        inputs[at] = centre;
    }

    fn value(&self, inputs: &[f64], out: &mut [f64]) {
        match &self.code {
            Code::Op(op) => op.evaluate(inputs, out),
            Code::LogDensity(law, elements) => {
                let inputs: SmallVec<[Lanes; 16]> =
                    inputs.iter().map(|&x| Lanes::Same(x)).collect();
                law.log_density_block(&inputs[..*elements], &inputs[*elements..], out);
            }
        }
    }
}

impl Store {
    /// The results of an operation, by the evaluator's own code.
    pub fn operation<'a>(&'a self, op: &Op, inputs: &[Expr<'a>], results: usize) -> Vec<Expr<'a>> {
        self.run(Routine { code: Code::Op(op.clone()), results, by: Vec::new() }, inputs)
    }

    /// A log density, by the distribution's own code.
    pub fn compiled_density<'a>(
        &'a self,
        law: &Applied,
        x: &[Expr<'a>],
        args: &[Expr<'a>],
    ) -> Expr<'a> {
        let code = Code::LogDensity(law.clone(), x.len());
        self.run(Routine { code, results: 1, by: Vec::new() }, &[x, args].concat())[0]
    }

    pub(super) fn run<'a>(&'a self, routine: Routine, inputs: &[Expr<'a>]) -> Vec<Expr<'a>> {
        let Some(mut values) = inputs.iter().map(|it| it.constant()).collect::<Option<Vec<_>>>()
        else {
            return self.call(routine, inputs);
        };
        let mut out = vec![0.0; routine.results];
        routine.evaluate(&mut values, &mut out);
        out.into_iter().map(|value| self.number(value)).collect()
    }
}
