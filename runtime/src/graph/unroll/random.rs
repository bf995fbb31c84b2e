//! Lowers `~`, and checks what the data alone can show to be wrong with it.

use smallvec::{SmallVec, smallvec};

use super::call::transpose;
use super::lower::mismatch;
use super::{Lowering, Pass, Purpose, Stop, Unroller, Value, conforms, problem};
use crate::distributions::Support;
use crate::evaluator::law::{Applied, Implementation, NativeLaw};
use crate::evaluator::op::{Callee, Shape};
use crate::graph::tape::{Action, CellId, Instruction, NodeId, Operand, Span};
use crate::random::Stream;
use crate::values::describe_shape;
use ssmc_ir::{Expr, Family, Function, Law};

pub(super) fn shapes(args: &[Value]) -> std::sync::Arc<[Shape]> {
    args.iter().map(|arg| arg.shape.clone()).collect()
}

impl Unroller<'_> {
    /// The shape of a value of one of the model's laws.
    pub(super) fn value_shape(&self, law: usize, args: &[Value]) -> Lowering<Shape> {
        match self.tape.definition.native_laws[law] {
            Some(NativeLaw::Scalar(_)) => match args.iter().find(|arg| arg.cells.len() != 1) {
                None => Ok(Shape::new()),
                Some(arg) => problem(format!(
                    "an argument is {}, but this distribution takes single numbers",
                    describe_shape(&arg.shape)
                )),
            },
            Some(NativeLaw::Array(law)) => {
                let shapes: Vec<_> = args.iter().map(|arg| &arg.shape[..]).collect();
                law.shape(&shapes).map(Shape::from_vec).map_err(Stop::Problem)
            }
            None => problem(
                "the size of this distribution's value is not known; write the range on the left out, as in `x[1:n]`",
            ),
        }
    }

    /// One of the model's laws that has compiled code, with these arguments.
    pub(super) fn applied(&self, law: usize, args: &[Value]) -> Lowering<Applied> {
        let Some(native) = self.tape.definition.native_laws[law] else {
            return problem("its distribution was not compiled with the model");
        };
        let shapes = matches!(native, NativeLaw::Array(_)).then(|| shapes(args));
        Ok(Applied {
            law: &self.tape.definition.laws[law],
            code: Implementation::Native(native),
            shapes,
        })
    }

    pub(super) fn lower_random(
        &mut self,
        node: NodeId,
        law: usize,
        args: &'static [Expr],
        left: &[usize],
        pass: &Pass,
    ) -> Lowering<()> {
        let kind = &self.tape.definition.laws[law];
        if left.is_empty()
            && let Some(numbers) = self.plain_arguments(law, args, pass)
        {
            let targets = self.tape.node(node).targets;
            return self.emit_law(self.applied(law, &[])?, numbers.iter().copied(), targets);
        }
        let (args, shape) = match kind {
            Law::Written(written) => {
                (self.written_arguments(written, args, pass)?, Shape::from_slice(left))
            }
            _ => {
                let args = self.lower_each(args, pass, Purpose::Value)?;
                let shape = self.value_shape(law, &args)?;
                (args, shape)
            }
        };
        if !conforms(left, &shape) {
            return mismatch(left, &shape);
        }
        let targets = self.tape.targets(node);
        let present = targets.iter().filter(|&&cell| self.tape.given(cell).is_some()).count();
        if present == 0 || present == targets.len() {
            let applied = match kind {
                Law::Written(written) => {
                    self.written_law(node, (kind, written), shape, &args, pass)?
                }
                _ => self.applied(law, &args)?,
            };
            // The density of a censored node is the truncated one times what that was divided by.
            if let Some(mass) = applied.mass().filter(|_| self.declaration(pass).censored) {
                self.emit_random(mass, &args, Span::default())?;
            }
            return self.emit_random(applied, &args, self.tape.node(node).targets);
        }
        if *kind != Law::Plain(Family::MultiNormal) {
            let name = self.tape.name(node);
            return problem(format!(
                "`{name}` is partly missing, which only `dmnorm` allows; give all of it or none"
            ));
        }
        self.split_normal(node, law, &args[0], &args[1])
    }

    /// The arguments of a law of one uncensored number, if each is a [`number`](Self::number).
    fn plain_arguments(
        &mut self,
        law: usize,
        args: &'static [Expr],
        pass: &Pass,
    ) -> Option<SmallVec<[Operand; 4]>> {
        let is_scalar = matches!(self.tape.definition.native_laws[law], Some(NativeLaw::Scalar(_)));
        if !is_scalar || self.declaration(pass).censored {
            return None;
        }
        self.all_or_nothing(|this| {
            let mut numbers = SmallVec::new();
            for arg in args {
                numbers.push(this.try_number(arg, pass, Purpose::Value)?);
            }
            Some(numbers)
        })
    }

    /// A partly missing normal is the marginal of what is present, then the conditional of the rest.
    fn split_normal(
        &mut self,
        node: NodeId,
        law: usize,
        mean: &Value,
        factor: &Value,
    ) -> Lowering<()> {
        let targets = self.tape.targets(node).to_vec();
        let n = targets.len();
        let (mut order, missing): (Vec<_>, Vec<_>) =
            (0..n).partition(|&at| self.tape.given(targets[at]).is_some());
        let k = order.len();
        order.extend(missing);

        let rows = order.iter().flat_map(|&row| factor.cells[row * n..][..n].iter().copied());
        let rows = Value { shape: smallvec![n, n], cells: rows.collect() };
        let covariance = self.product(&rows, &transpose(&rows))?;
        let factor =
            self.call(Callee::BuiltIn(Function::Factor), &[covariance], smallvec![n, n])?;
        let block = |rows: std::ops::Range<usize>, columns: std::ops::Range<usize>| Value {
            shape: smallvec![rows.len(), columns.len()],
            cells: rows
                .flat_map(|row| factor.cells[row * n..][columns.clone()].iter().copied())
                .collect(),
        };
        let means: Vec<_> = order.iter().map(|&at| mean.cells[at]).collect();
        let cells: Vec<_> = order.iter().map(|&at| targets[at]).collect();

        let present = self.add_targets(&cells[..k]);
        let args = [Value::vector(means[..k].into()), block(0..k, 0..k)];
        self.emit_random(self.applied(law, &args)?, &args, present)?;

        let inverse =
            self.call(Callee::BuiltIn(Function::Inverse), &[block(0..k, 0..k)], smallvec![k, k])?;
        let gain = self.product(&block(k..n, 0..k), &inverse)?;
        let (one, minus_one) = (Operand::fixed(1.0), Operand::fixed(-1.0));
        let mut residuals = Vec::new();
        for at in 0..k {
            residuals.push(
                self.dot([(one, Operand::Cell(cells[at])), (minus_one, means[at])].into_iter())?,
            );
        }
        let mut shifted = SmallVec::new();
        for (&mean, gain) in means[k..].iter().zip(gain.cells.chunks(k)) {
            let terms = gain.iter().copied().zip(residuals.iter().copied());
            shifted.push(self.dot(std::iter::once((one, mean)).chain(terms))?);
        }
        let missing = self.add_targets(&cells[k..]);
        let args = [Value::vector(shifted), block(k..n, k..n)];
        self.emit_random(self.applied(law, &args)?, &args, missing)
    }

    fn add_targets(&mut self, cells: &[CellId]) -> Span {
        let start = self.tape.targets.len();
        self.tape.targets.extend_from_slice(cells);
        Span::since(start, &self.tape.targets)
    }

    fn emit_random(&mut self, applied: Applied, args: &[Value], targets: Span) -> Lowering<()> {
        self.emit_law(applied, args.iter().flat_map(|arg| arg.cells.iter().copied()), targets)
    }

    fn emit_law(
        &mut self,
        applied: Applied,
        inputs: impl Iterator<Item = Operand>,
        targets: Span,
    ) -> Lowering<()> {
        let start = self.tape.operands.len();
        inputs.for_each(|input| self.tape.operands.push(input));
        let inputs = Span::since(start, &self.tape.operands);
        if self.is_real() && !applied.is_mass() {
            self.check(
                &applied,
                &self.tape.operands[inputs.range()],
                &self.tape.targets[targets.range()],
            )?;
        }
        self.tape
            .instructions
            .push(Instruction { action: Action::Random(applied, targets), inputs });
        Ok(())
    }

    fn check(&self, law: &Applied, inputs: &[Operand], cells: &[CellId]) -> Lowering<()> {
        let args: SmallVec<[f64; 8]> =
            inputs.iter().map(|input| input.constant().map_or(f64::NAN, |c| c.value)).collect();
        let constants = inputs.iter().filter(|input| input.constant().is_some()).count();
        if are_invalid(law, &args, constants, cells.len()) {
            return problem(
                "an argument is invalid whatever the parameters; a scale or a rate must not be negative, \
                 and a covariance must be symmetric and positive definite",
            );
        }
        let is_stray =
            |cell: &&CellId| is_stray_fraction(law, &args, self.tape.cells[**cell as usize].given);
        match cells.iter().find(is_stray) {
            Some(&cell) => {
                let (name, value) = (self.tape.element(cell), self.tape.cells[cell as usize].given);
                problem(format!(
                    "`{name}` is {value} in the data, but this distribution gives whole numbers"
                ))
            }
            None => {
                self.assume_suitable(law, inputs, cells);
                Ok(())
            }
        }
    }
}

/// Whether a law's arguments, of which so many are `known` and the rest NaN, are invalid whatever the rest are.
pub fn are_invalid(law: &Applied, args: &[f64], known: usize, elements: usize) -> bool {
    if args.iter().filter(|arg| !arg.is_nan()).count() < known {
        return true;
    }
    if known < args.len() || matches!(law.law, Law::Written(_)) {
        return false;
    }
    // A law may lack either a density or a sampler, but only invalid arguments fail both.
    let mut value = vec![f64::NAN; elements];
    law.sample(args, &mut Stream::new(0).generator(), &mut value);
    value[0].is_nan() && law.log_density(&vec![1.0; elements], args).is_nan()
}

/// Whether an observed value is a fraction where the law gives whole numbers.
pub fn is_stray_fraction(law: &Applied, args: &[f64], x: f64) -> bool {
    x != (x as i64) as f64
        && x.abs() < 1e15
        && !law.is_gaussian()
        && matches!(law.support(args), Support::Integers(..) | Support::Counts(_))
}
