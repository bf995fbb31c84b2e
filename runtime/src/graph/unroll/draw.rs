//! `~` outside the model's own declarations: in a function that draws, and in a `data` block.

use ssmc_ir::{Expr, Law, Source, Written};

use super::lower::mismatch;
use super::{Lowering, Pass, Purpose, Unroller, Value, conforms, problem};
use crate::graph::tape::{Action, Constant, Instruction, NodeId, Operand, Span};
use crate::random::Stream;

impl Unroller<'_> {
    /// A node of a `data` block: as the data give it, or else drawn. Its stream depends on the seed and on
    /// its name alone.
    pub(super) fn draw_data(
        &mut self,
        node: NodeId,
        law: usize,
        args: &'static [Expr],
        left: &[usize],
        pass: &Pass,
    ) -> Lowering<Value> {
        self.cannot_repeat();
        let given: Vec<_> =
            self.tape.targets(node).iter().filter_map(|&cell| self.tape.given(cell)).collect();
        if given.len() == self.tape.targets(node).len() {
            return Ok(Value {
                shape: left.into(),
                cells: given.into_iter().map(Operand::fixed).collect(),
            });
        }
        if !given.is_empty() {
            return problem(format!(
                "`{}` is partly given; give all of it or none",
                self.tape.name(node)
            ));
        }
        let mut variables = self.tape.definition.variables.iter().zip(self.data);
        let seed = variables.find(|(variable, _)| matches!(variable.source, Source::Seed));
        let seed =
            seed.and_then(|(_, seed)| seed.as_ref()).map_or(0, |seed| seed.values()[0] as u64);
        (self.stream, self.draws) =
            (Stream::new(seed).named("data").named(&self.tape.name(node)), 0);
        let value = self.draw(law, args, pass)?;
        if conforms(&value.shape, left) { Ok(value) } else { mismatch(left, &value.shape) }
    }

    pub(super) fn draw(
        &mut self,
        law: usize,
        args: &'static [Expr],
        pass: &Pass,
    ) -> Lowering<Value> {
        let (definition, args) =
            (self.tape.definition, self.lower_each(args, pass, Purpose::Value)?);
        if let Law::Written(Written { draw: Some(draw), .. }) = definition.laws[law] {
            return self.invoke(&definition.procedures[draw], &args, pass);
        }
        let (shape, law) = (self.value_shape(law, &args)?, self.applied(law, &args)?);
        let (count, inputs) = (shape.iter().product(), args.iter().flat_map(|arg| &arg.cells));
        self.draws += 1;
        if !self.data_block {
            let start = self.tape.operands.len();
            self.tape.operands.extend(inputs);
            let (action, inputs) =
                (Action::Random(law, Span::new(0..count)), Span::since(start, &self.tape.operands));
            self.tape.instructions.push(Instruction { action, inputs });
            return Ok(self.temporaries(shape));
        }
        self.cannot_repeat();
        let args: Vec<_> =
            inputs.map(|input| input.constant().map_or(f64::NAN, |it| it.value)).collect();
        let mut values = vec![f64::NAN; count];
        law.sample(&args, &mut self.stream.child(self.draws).generator(), &mut values);
        if values.iter().any(|value| value.is_nan()) {
            return problem(format!("nothing can be drawn with the arguments {args:?}"));
        }
        let cell = |value| Operand::Constant(Constant::new(value, true));
        Ok(Value { shape, cells: values.into_iter().map(cell).collect() })
    }
}
