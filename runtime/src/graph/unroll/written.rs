//! Turns the functions of a distribution that the text defines into programs.

use std::collections::HashMap;
use std::sync::Arc;

use ssmc_ir::{Expr, Law, Role, Written};

use super::lower::{Arguments, mismatch};
use super::random::shapes;
use super::{Lowering, Pass, Purpose, Unroller, Value, conforms, problem};
use crate::evaluator::law::{Applied, Implementation};
use crate::evaluator::op::Shape;
use crate::evaluator::program::{Code, Draft, Program, Random};
use crate::evaluator::written::WrittenLaw;
use crate::graph::tape::{Action, Constant, NodeId, Operand};
use crate::values::describe_shape;

/// The value and then each argument: its shape, and its bits if they shape the programs.
type Signature = Vec<(Shape, Option<Vec<u64>>)>;

/// By the procedure of the density, or else of the draw, and a signature.
pub(super) type Cache = HashMap<(Option<usize>, Signature), Arc<WrittenLaw>>;

impl Unroller<'_> {
    /// Whether an argument, counting the value as the first, decides a size or the length of a loop.
    fn is_structural(&self, law: &Written, at: usize) -> bool {
        let procedures = &self.tape.definition.procedures;
        law.density.is_some_and(|density| procedures[density].structural[at])
            || law.draw.is_some_and(|draw| at > 0 && procedures[draw].structural[at - 1])
    }

    pub(super) fn written_arguments(
        &mut self,
        law: &Written,
        exprs: &'static [Expr],
        pass: &Pass,
    ) -> Lowering<Arguments> {
        let mut args = Arguments::new();
        for (at, expr) in (1..).zip(exprs) {
            let purpose =
                if self.is_structural(law, at) { Purpose::Structure } else { Purpose::Value };
            args.push(self.lower(expr, pass, purpose)?);
        }
        Ok(args)
    }

    pub(super) fn written_law(
        &mut self,
        node: NodeId,
        (law, written): (&'static Law, &Written),
        mut shape: Shape,
        args: &[Value],
        pass: &Pass,
    ) -> Lowering<Applied> {
        shape.retain(|extent| *extent != 1);
        let given = |&cell: &u32| match self.tape.given(cell) {
            Some(value) => {
                Operand::Constant(Constant { value, varying: false, source: self.source_of(cell) })
            }
            None => Operand::Cell(cell),
        };
        let x = Value { shape, cells: self.tape.targets(node).iter().map(given).collect() };
        let bits = |cell: &Operand| {
            self.assume_in_law(cell.constant()?);
            Some(self.or_placeholder(cell.constant()?).value.to_bits())
        };
        let entry = |(at, value): (usize, &Value)| {
            let known =
                self.is_structural(written, at).then(|| value.cells.iter().map(bits).collect());
            (value.shape.clone(), known.flatten())
        };
        let signature = [&x].into_iter().chain(args).enumerate().map(entry).collect();
        let key = (written.density.or(written.draw), signature);
        let found = match self.written.get(&key) {
            Some(found) => found.clone(),
            None => Arc::new(self.build_law(written, &key.1, pass)?),
        };
        if found.density.is_none()
            && written.density.is_some()
            && matches!(self.tape.role(node), Some(Role::State | Role::Parameter))
        {
            return problem(
                "its value decides the length of a loop in its density, so it must be data",
            );
        }
        self.written.insert(key, found.clone());
        Ok(Applied { law, code: Implementation::Written(found), shapes: Some(shapes(args)) })
    }

    fn build_law(
        &mut self,
        law: &Written,
        signature: &Signature,
        pass: &Pass,
    ) -> Lowering<WrittenLaw> {
        let (shape, known) = &signature[0];
        let scored = known.is_some() || !self.is_structural(law, 0);
        let mut build = |procedure: Option<usize>, skip, gives: &[usize]| {
            procedure.map(|it| self.build_program(it, signature, skip, gives, pass)).transpose()
        };
        Ok(WrittenLaw {
            shape: shape.to_vec(),
            density: build(law.density.filter(|_| scored), 0, &[])?,
            draw: build(law.draw, 1, shape)?,
            bounds: build(law.bounds, 0, &[2])?,
            integer: law.integer,
            only_at: known.as_ref().map(|bits| bits.iter().copied().map(f64::from_bits).collect()),
        })
    }

    /// Lowers a procedure on all but the first `skip` of a signature, at the end of the tape, and takes its
    /// instructions off again.
    fn build_program(
        &mut self,
        procedure: usize,
        signature: &Signature,
        skip: usize,
        gives: &[usize],
        pass: &Pass,
    ) -> Lowering<Program> {
        let procedure = &self.tape.definition.procedures[procedure];
        let (instructions, operands) = (self.tape.instructions.len(), self.tape.operands.len());
        let outer = std::mem::take(&mut self.temps);
        let mut args = Vec::new();
        for (shape, known) in signature {
            let mut value = self.temporaries(shape.clone());
            for (cell, &bits) in value.cells.iter_mut().zip(known.iter().flatten()) {
                *cell = Operand::fixed(f64::from_bits(bits));
            }
            args.push(value);
        }
        let mut draft = Draft::default();
        draft.restart(self.temps as usize);
        let result = self.invoke(procedure, &args[skip..], pass)?;
        match conforms(&result.shape, gives) {
            true => {}
            false if skip > 0 => return mismatch(gives, &result.shape),
            false => {
                let (name, shape) = (&procedure.name, describe_shape(&result.shape));
                return problem(format!(
                    "`{name}` gives {shape}, but a log density and each of its bounds is a single number"
                ));
            }
        }

        let mut temps: Vec<_> = (0..draft.given).collect();
        let registers = |draft: &mut Draft, temps: &[u32], operands: &[Operand]| -> Vec<_> {
            let register = |operand: &Operand| match *operand {
                Operand::Temp(temp) => temps[temp as usize],
                _ => draft.push(
                    Code::Constant(operand.constant().map_or(f64::NAN, |it| it.value).to_bits()),
                    &[],
                    1,
                ),
            };
            operands.iter().map(register).collect()
        };
        for (site, instruction) in self.tape.instructions.drain(instructions..).enumerate() {
            let inputs =
                registers(&mut draft, &temps, &self.tape.operands[instruction.inputs.range()]);
            let (code, outputs) = match instruction.action {
                Action::Compute(op, outputs) => (Code::Compute(op), outputs),
                Action::Random(law, value) => {
                    let elements = value.range().len();
                    (Code::Draw(Random { law, elements, site }), elements as u32)
                }
            };
            let first = draft.push(code, &inputs, outputs);
            temps.extend(first..first + outputs);
        }
        draft.results = registers(&mut draft, &temps, &result.cells);
        self.tape.operands.truncate(operands);
        self.temps = outer;
        Ok(Program::new(&draft))
    }
}
