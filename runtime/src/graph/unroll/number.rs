//! A short way to lower the commonest expressions: numbers, elements at known indices, and formulas of those.
//!
//! It builds no arrays and explains nothing. What it cannot do, or finds at fault, it leaves to the general way.

use smallvec::SmallVec;
use ssmc_ir::{Expr, Index, Reference};

use super::{MAX_OPERANDS, Pass, Progress, Purpose, Unroller};
use crate::evaluator::kernel;
use crate::evaluator::op::{ByAddress, Op, choice};
use crate::graph::tape::{Action, Constant, Instruction, Operand, Span};

impl Unroller<'_> {
    /// Adds nothing to the tape unless it succeeds.
    pub(super) fn number(
        &mut self,
        expr: &'static Expr,
        pass: &Pass,
        purpose: Purpose,
    ) -> Option<Operand> {
        self.all_or_nothing(|this| {
            (purpose != Purpose::Shape).then(|| this.try_number(expr, pass, purpose))?
        })
    }

    #[inline(always)]
    pub(super) fn all_or_nothing<T>(
        &mut self,
        attempt: impl FnOnce(&mut Self) -> Option<T>,
    ) -> Option<T> {
        let before = (self.tape.instructions.len(), self.tape.operands.len(), self.temps);
        // A window notes where each constant came from, and a `data` block checks each for NaN.
        if self.window.is_some() || self.data_block || before.1 > MAX_OPERANDS {
            return None;
        }
        let found = attempt(self);
        if found.is_none() {
            self.tape.instructions.truncate(before.0);
            self.tape.operands.truncate(before.1);
            self.temps = before.2;
        }
        found
    }

    #[inline(always)]
    pub(super) fn try_number(
        &mut self,
        expr: &'static Expr,
        pass: &Pass,
        purpose: Purpose,
    ) -> Option<Operand> {
        match expr {
            Expr::Number(value) => Some(Operand::fixed(*value)),
            Expr::Loop(depth) => {
                self.loop_reads += 1;
                Some(Operand::Constant(pass.bindings[*depth]))
            }
            Expr::Read(reference) => self.try_element(reference, pass, purpose),
            Expr::Map(kernel, args) => self.try_formula(*kernel, args, pass, purpose),
            _ => None,
        }
    }

    fn try_element(
        &mut self,
        reference: &'static Reference,
        pass: &Pass,
        purpose: Purpose,
    ) -> Option<Operand> {
        let (variable, indices) = (reference.variable, &reference.indices);
        if self.variables[variable] != Progress::Done
            || indices.len() != self.tape.layouts[variable].shape.len()
        {
            return None;
        }
        let (mut position, mut varying) = (0, false);
        for (axis, index) in indices.iter().enumerate() {
            let Index::At(expr) = index else { return None };
            let index = self.try_number(expr, pass, purpose)?.constant()?;
            let extent = self.tape.layouts[variable].shape[axis];
            position = position * extent + choice(index.value, extent)?;
            varying |= index.varying;
        }
        let mut waiting = Vec::new();
        match self
            .element(variable, position, purpose, &mut waiting)
            .filter(|_| waiting.is_empty())?
        {
            Operand::Constant(constant) => {
                Some(Operand::Constant(Constant::new(constant.value, varying)))
            }
            operand => Some(operand),
        }
    }

    fn try_formula(
        &mut self,
        kernel: usize,
        args: &'static [Expr],
        pass: &Pass,
        purpose: Purpose,
    ) -> Option<Operand> {
        let kernel = &self.tape.definition.kernels[kernel];
        let (mut inputs, mut values) =
            (SmallVec::<[Operand; 8]>::new(), SmallVec::<[f64; 8]>::new());
        let mut varying = false;
        for arg in args {
            let input = self.try_number(arg, pass, purpose)?;
            inputs.push(input);
            if let Operand::Constant(constant) = input {
                values.push(constant.value);
                varying |= constant.varying;
            }
        }
        if values.len() == inputs.len() {
            return Some(Operand::Constant(Constant::new(
                kernel::evaluate(kernel, &values),
                varying,
            )));
        }
        let start = self.tape.operands.len();
        inputs.iter().for_each(|&input| self.tape.operands.push(input));
        let (action, inputs) = (
            Action::Compute(Op::Map(ByAddress(kernel)), 1),
            Span::since(start, &self.tape.operands),
        );
        self.tape.instructions.push(Instruction { action, inputs });
        self.temps += 1;
        Some(Operand::Temp(self.temps - 1))
    }
}
