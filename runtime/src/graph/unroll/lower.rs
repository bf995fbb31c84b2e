//! Lowers expressions to instructions.

use smallvec::SmallVec;

use super::{Lowering, MAX_OPERANDS, Pass, Purpose, Unroller, Value, conforms, problem};
use crate::evaluator::op::{ByAddress, Callee, Op, Shape};
use crate::graph::tape::{Action, Constant, Instruction, NodeId, Operand, Span};
use crate::graph::trace::FIXED;
use crate::values::describe_shape;
use ssmc_ir::{Expr, Kernel, Rule};

pub(super) type Arguments = SmallVec<[Value; 3]>;

impl Unroller<'_> {
    pub(super) fn lower_node(&mut self, node: NodeId, pass: &Pass) -> Lowering<()> {
        let count = self.tape.targets(node).len();
        let left = if count == 1 { Shape::new() } else { self.shapes[&node].clone() };
        self.latest_row = self.tape.node(node).latest_row;
        let expr = match &self.declaration(pass).rule {
            Rule::Random(_, law, args) => return self.lower_random(node, *law, args, &left, pass),
            Rule::Data(expr) | Rule::Computed(expr) => expr,
        };
        if count == 1
            && let Some(result) = self.number(expr, pass, Purpose::Value)
        {
            self.give(node, 0, result);
            return Ok(());
        }
        let value = match expr {
            Expr::Draw(law, args) => self.draw_data(node, *law, args, &left, pass)?,
            Expr::Imported { import, array: true, args } => {
                let args = self.lower_each(args, pass, Purpose::Value)?;
                self.call(self.imported(*import)?, &args, left.clone())?
            }
            _ => self.lower(expr, pass, Purpose::Value)?,
        };
        if value.cells.len() != 1 && !conforms(&value.shape, &left) {
            return mismatch(&left, &value.shape);
        }
        (0..count).for_each(|at| self.give(node, at, value.cells[at % value.cells.len()]));
        Ok(())
    }

    /// Gives a deterministic node's next target its value.
    fn give(&mut self, node: NodeId, at: usize, result: Operand) {
        self.tape.operands.push(result);
        if let Some(constant) = result.constant() {
            let cell = self.tape.targets(node)[at];
            self.tape.cells[cell as usize].given = constant.value;
            self.trace_result(cell, constant);
        }
    }

    pub(super) fn lower(
        &mut self,
        expr: &'static Expr,
        pass: &Pass,
        purpose: Purpose,
    ) -> Lowering<Value> {
        if let Some(number) = self.number(expr, pass, purpose) {
            return Ok(Value::scalar(number));
        }
        match expr {
            Expr::Number(value) => Ok(Value::scalar(Operand::fixed(*value))),
            Expr::Loop(depth) => {
                self.loop_reads += 1;
                Ok(Value::scalar(Operand::Constant(pass.bindings[*depth])))
            }
            Expr::Read(reference) => self.read(reference, pass, purpose),
            Expr::Map(kernel, args) => {
                let args = self.lower_each(args, pass, purpose)?;
                self.map(&self.tape.definition.kernels[*kernel], &args)
            }
            Expr::Draw(..) => problem("a draw must be a whole right side"),
            Expr::Local(reference) => self.read_local(reference, pass),
            Expr::Apply { procedure, scalar, args } => self
                .once(expr, purpose, |this| this.apply(*procedure, *scalar, args, pass, purpose)),
            Expr::Call(function, args) => {
                self.once(expr, purpose, |this| this.function(*function, args, pass, purpose))
            }
            Expr::Imported { array: true, .. } => {
                problem("a Rust function that returns an array must be a whole right side")
            }
            Expr::Imported { .. } if purpose == Purpose::Shape => {
                Ok(Value::scalar(Operand::Temp(0)))
            }
            Expr::Imported { import, args, .. } => self.once(expr, purpose, |this| {
                let args = this.lower_each(args, pass, purpose)?;
                this.call(this.imported(*import)?, &args, Shape::new())
            }),
        }
    }

    fn imported(&self, import: usize) -> Lowering<Callee> {
        match self.tape.definition.native_functions.get(import) {
            Some(Some(function)) => Ok(Callee::User(ByAddress(function))),
            _ => problem("it calls a Rust function that was not compiled with the model"),
        }
    }

    pub(super) fn lower_each(
        &mut self,
        exprs: &'static [Expr],
        pass: &Pass,
        purpose: Purpose,
    ) -> Lowering<Arguments> {
        let mut values = Arguments::new();
        for expr in exprs {
            values.push(self.lower(expr, pass, purpose)?);
        }
        Ok(values)
    }

    /// Remembers a constant that is the same in every pass, which would otherwise cost T² for `mean(z[])`.
    fn once(
        &mut self,
        expr: &'static Expr,
        purpose: Purpose,
        lower: impl FnOnce(&mut Self) -> Lowering<Value>,
    ) -> Lowering<Value> {
        let key = (std::ptr::from_ref(expr).addr(), purpose);
        if let Some((value, latest_row)) = self.known.get(&key) {
            self.latest_row = self.latest_row.max(*latest_row);
            return Ok(value.clone());
        }
        let draws = self.draws;
        let (loop_reads, outer_row) = (self.loop_reads, std::mem::take(&mut self.latest_row));
        let value = lower(self)?;
        if (self.loop_reads, self.draws) == (loop_reads, draws)
            && value.cells.iter().all(|cell| cell.constant().is_some())
        {
            self.known.insert(key, (value.clone(), self.latest_row));
        }
        self.latest_row = self.latest_row.max(outer_row);
        Ok(value)
    }

    pub(super) fn map(&mut self, kernel: &'static Kernel, args: &[Value]) -> Lowering<Value> {
        self.each(&Op::Map(ByAddress(kernel)), args)
    }

    /// An operation on numbers, element by element. A single number goes with every element.
    pub(super) fn each(&mut self, op: &Op, args: &[Value]) -> Lowering<Value> {
        let mut arrays = args.iter().filter(|arg| arg.cells.len() != 1);
        let widest = arrays.next().or_else(|| args.iter().max_by_key(|arg| arg.shape.len()));
        let shape = widest.map(|arg| arg.shape.clone()).unwrap_or_default();
        if let Some(other) = arrays.find(|arg| !conforms(&arg.shape, &shape)) {
            return problem(format!(
                "it combines {} with {}",
                describe_shape(&shape),
                describe_shape(&other.shape)
            ));
        }
        let mut cells = SmallVec::new();
        for at in 0..shape.iter().product() {
            let inputs =
                args.iter().map(|arg| arg.cells[if arg.cells.len() == 1 { 0 } else { at }]);
            cells.push(self.emit_one(op.clone(), inputs)?);
        }
        Ok(Value { shape, cells })
    }

    pub(super) fn call(&mut self, callee: Callee, args: &[Value], shape: Shape) -> Lowering<Value> {
        let op = Op::Call(callee, super::random::shapes(args));
        let cells = self.emit(
            op,
            args.iter().flat_map(|arg| arg.cells.iter().copied()),
            shape.iter().product(),
        )?;
        Ok(Value { shape, cells })
    }

    pub(super) fn emit_one(
        &mut self,
        op: Op,
        inputs: impl Iterator<Item = Operand>,
    ) -> Lowering<Operand> {
        Ok(self.emit(op, inputs, 1)?[0])
    }

    /// Adds an instruction, or computes it now if its inputs are constant.
    fn emit(
        &mut self,
        op: Op,
        inputs: impl Iterator<Item = Operand>,
        outputs: usize,
    ) -> Lowering<SmallVec<[Operand; 1]>> {
        let start = self.tape.operands.len();
        self.tape.operands.extend(inputs);
        if self.tape.operands.len() > MAX_OPERANDS {
            return problem(format!(
                "the model reads more than {MAX_OPERANDS} values in all, which is the limit"
            ));
        }
        let inputs = &self.tape.operands[start..];
        if inputs.iter().all(|input| input.constant().is_some()) {
            let constants = inputs.iter().filter_map(|input| input.constant());
            let varying = constants.clone().any(|constant| constant.varying);
            let values: SmallVec<[f64; 8]> = constants.map(|constant| constant.value).collect();
            let mut out = SmallVec::<[f64; 1]>::from_elem(0.0, outputs);
            op.evaluate(&values, &mut out);
            let is_nan = |values: &[f64]| values.iter().any(|value| value.is_nan());
            if self.data_block && is_nan(&out) && !is_nan(&values) {
                return problem(format!(
                    "it gives NaN from {values:?}, which would pass for a missing value"
                ));
            }
            let first = self.trace_fold(&op, inputs, &out);
            self.tape.operands.truncate(start);
            let output = |(&value, at): (&f64, u32)| {
                let source = if first == FIXED { FIXED } else { first + at };
                Operand::Constant(Constant { value, varying, source })
            };
            return Ok(out.iter().zip(0..).map(output).collect());
        }
        let inputs = Span::since(start, &self.tape.operands);
        self.tape
            .instructions
            .push(Instruction { action: Action::Compute(op, outputs as u32), inputs });
        self.temps += outputs as u32;
        Ok((self.temps - outputs as u32..self.temps).map(Operand::Temp).collect())
    }

    /// The next temporaries, as an array.
    pub(super) fn temporaries(&mut self, shape: Shape) -> Value {
        let first = self.temps;
        self.temps += shape.iter().product::<usize>() as u32;
        Value { shape, cells: (first..self.temps).map(Operand::Temp).collect() }
    }

    /// A scalar that must be known now. `what` names its part in the declaration.
    pub(super) fn constant(
        &mut self,
        expr: &'static Expr,
        pass: &Pass,
        what: &str,
    ) -> Lowering<Constant> {
        self.scalar(expr, pass, what).inspect(|&constant| self.assume_value(constant))
    }

    /// The same as an index, with the whole number that it stands for. It must be given its
    /// [`position`](Self::position).
    pub(super) fn index(
        &mut self,
        expr: &'static Expr,
        pass: &Pass,
        what: &str,
    ) -> Lowering<(i64, Constant)> {
        let constant = self.scalar(expr, pass, what)?;
        Ok((whole(constant.value, what)?, constant))
    }

    fn scalar(&mut self, expr: &'static Expr, pass: &Pass, what: &str) -> Lowering<Constant> {
        let known = self.number(expr, pass, Purpose::Structure).and_then(Operand::constant);
        if let Some(constant) = known.filter(|constant| !constant.value.is_nan()) {
            return Ok(constant);
        }
        let value = self.lower(expr, pass, Purpose::Structure)?;
        match value.cells[..] {
            [Operand::Constant(constant)] if !self.or_placeholder(constant).value.is_nan() => {
                Ok(self.or_placeholder(constant))
            }
            [Operand::Constant(_)] => problem(format!("{what} is missing or not a number")),
            [_] => {
                problem(format!("{what} depends on a random node, but must be known from the data"))
            }
            _ => problem(format!(
                "{what} is {}, but must be a single number",
                describe_shape(&value.shape)
            )),
        }
    }

    /// An index or a bound that a row still to come will give is 1 for now.
    pub(super) fn or_placeholder(&self, constant: Constant) -> Constant {
        if constant.value.is_nan() && !self.is_real() {
            self.assume_value(constant);
            Constant::new(1.0, true)
        } else {
            constant
        }
    }

    /// A whole [`constant`](Self::constant), and whether it varies.
    pub(super) fn integer(
        &mut self,
        expr: &'static Expr,
        pass: &Pass,
        what: &str,
    ) -> Lowering<(i64, bool)> {
        let constant = self.constant(expr, pass, what)?;
        Ok((whole(constant.value, what)?, constant.varying))
    }
}

/// Allows for the rounding in the likes of `0.3 / 0.1`.
pub(super) fn whole(value: f64, what: &str) -> Lowering<i64> {
    let nearest = (value + 0.5f64.copysign(value)) as i64;
    if value.abs() < 1e15 && (value - nearest as f64).abs() < 1e-9 {
        Ok(nearest)
    } else {
        problem(format!("{what} is {value}, but must be a whole number below 10^15"))
    }
}

/// R would run such a range backwards and a BUGS loop not at all, so neither is assumed.
pub(super) fn descending<T>(from: i64, to: i64) -> Lowering<T> {
    problem(format!(
        "the range {from}:{to} runs backwards; write it upwards, or list its indices with `c`"
    ))
}

pub(super) fn mismatch<T>(left: &[usize], right: &[usize]) -> Lowering<T> {
    problem(format!(
        "the left side is {}, but the right side is {}",
        describe_shape(left),
        describe_shape(right)
    ))
}
