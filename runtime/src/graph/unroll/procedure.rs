//! Runs a function of the text on operands, so that only its arithmetic is left.
//!
//! Loops and constant conditions are settled here. Under a random condition both branches run, and
//! `ifelse` joins what they leave.

use ssmc_ir::{Action, Expr, Primitive, Procedure, Reference, Statement};

use super::local::UNSET;
use super::lower::Arguments;
use super::{Lowering, Pass, Purpose, Stop, Unroller, Value, conforms, problem};
use crate::evaluator::op::Op;
use crate::graph::tape::{Constant, Operand};
use crate::memory::check_memory;
use crate::values::describe_shape;

/// The most statements that the functions of one model may run in all.
const MAX_STATEMENTS: usize = 1 << 25;

const FALSE: Operand = Operand::fixed(0.0);
const TRUE: Operand = Operand::fixed(1.0);

#[derive(Clone, Default)]
pub(super) struct Frame {
    procedure: Option<&'static Procedure>,
    pub locals: Vec<Option<Value>>,
    /// Whether it has returned, which may be random, and what.
    returned: Option<(Operand, Value)>,
    /// The statement at hand, for messages.
    text: &'static str,
}

impl Frame {
    pub fn name(&self, local: &Reference) -> &'static str {
        self.procedure.map_or("", |procedure| &procedure.locals[local.variable])
    }

    fn has_ended(&self) -> bool {
        self.returned.as_ref().is_some_and(|(flag, _)| *flag == TRUE)
    }
}

impl Unroller<'_> {
    /// Lowers a call. If `scalar`, the compiler has relied on its giving one number.
    pub(super) fn apply(
        &mut self,
        procedure: usize,
        scalar: bool,
        exprs: &'static [Expr],
        pass: &Pass,
        purpose: Purpose,
    ) -> Lowering<Value> {
        let procedure = &self.tape.definition.procedures[procedure];
        let mut args = Arguments::new();
        for (expr, &structural) in exprs.iter().zip(procedure.structural.iter()) {
            args.push(self.lower(
                expr,
                pass,
                if structural { Purpose::Structure } else { purpose },
            )?);
        }
        let value = self.invoke(procedure, &args, pass)?;
        if scalar && value.cells.len() != 1 {
            let (name, shape) = (&procedure.name, describe_shape(&value.shape));
            return problem(format!(
                "`{name}` gives {shape} where its text suggests a single number; start its result with `numeric(n)`"
            ));
        }
        Ok(value)
    }

    pub(super) fn invoke(
        &mut self,
        procedure: &'static Procedure,
        args: &[Value],
        pass: &Pass,
    ) -> Lowering<Value> {
        let mut locals: Vec<_> = args.iter().cloned().map(Some).collect();
        locals.resize(procedure.locals.len(), None);
        let frame = Frame { procedure: Some(procedure), locals, ..Frame::default() };
        let (caller, loop_reads) = (std::mem::replace(&mut self.frame, frame), self.loop_reads);
        let outcome = self.run_block(&procedure.body, pass);
        let Frame { returned, text, .. } = std::mem::replace(&mut self.frame, caller);
        self.loop_reads = loop_reads;
        match (outcome, returned) {
            (Ok(()), Some((_, value))) => Ok(value),
            (Ok(()), None) => problem(format!("`{}` ends without a value", procedure.name)),
            (Err(Stop::Problem(cause)), _) => {
                problem(format!("in `{}`, at `{text}`, {cause}", procedure.name))
            }
            (Err(stop), _) => Err(stop),
        }
    }

    /// A few lines of a function can write any number of instructions, and a list moves as it grows.
    fn check_room(&mut self) -> Lowering<()> {
        let bytes = size_of_val(&self.tape.instructions[..]) + size_of_val(&self.tape.operands[..]);
        if bytes > self.approved {
            self.approved = bytes + bytes / 2;
            check_memory("what the model's functions compute", 4 * bytes as u128)
                .map_err(|error| Stop::Problem(error.to_string()))?;
        }
        Ok(())
    }

    fn run_block(&mut self, block: &'static [Statement], pass: &Pass) -> Lowering<()> {
        self.statements += block.len().max(1);
        if self.statements > MAX_STATEMENTS {
            return problem(format!(
                "the model's functions run more than {MAX_STATEMENTS} statements in all, which is the limit"
            ));
        }
        for statement in block {
            if self.frame.has_ended() {
                break;
            }
            self.frame.text = &statement.text;
            self.check_room()?;
            self.run_statement(statement, pass)?;
        }
        Ok(())
    }

    fn run_statement(&mut self, statement: &'static Statement, pass: &Pass) -> Lowering<()> {
        match &statement.action {
            Action::Assign(target, value) => {
                let value = self.lower(value, pass, Purpose::Value)?;
                self.assign(target, value, pass)
            }
            Action::Draw(target, law, args) => {
                let value = self.draw(*law, args, pass)?;
                self.assign(target, value, pass)
            }
            Action::Branch(condition, yes, no) => {
                let condition = self.lower(condition, pass, Purpose::Value)?;
                self.assume_values(&condition.cells);
                match condition.cells[..] {
                    [Operand::Constant(Constant { value, .. })] if !value.is_nan() => {
                        self.run_block(if value != 0.0 { yes } else { no }, pass)
                    }
                    [test] => self.run_both(test, [yes, no], pass),
                    _ => problem(format!(
                        "the condition is {}, but must be a single number; `ifelse` takes arrays",
                        describe_shape(&condition.shape)
                    )),
                }
            }
            Action::Repeat { index, from, to, reversed, body } => {
                let (first, first_varies) = self.integer(from, pass, "the start of the loop")?;
                let (last, last_varies) = self.integer(to, pass, "the end of the loop")?;
                // `1:0` is empty, as in BUGS. But `n:1` is surely meant to count down, as in R.
                if first > last + 1 || first > last && matches!(to, Expr::Number(_)) {
                    return problem(format!(
                        "the range {first}:{last} runs backwards; to count down, write `rev(low:high)`"
                    ));
                }
                for turn in 0..=last - first {
                    let value = if *reversed { last - turn } else { first + turn } as f64;
                    let value =
                        Operand::Constant(Constant::new(value, first_varies || last_varies));
                    self.frame.locals[*index] = Some(Value::scalar(value));
                    self.run_block(body, pass)?;
                }
                Ok(())
            }
            Action::Return(value) => {
                let mut value = self.lower(value, pass, Purpose::Value)?;
                if let Some((flag, earlier)) = self.frame.returned.take() {
                    value = self.either_result(flag, earlier, value)?;
                }
                self.frame.returned = Some((TRUE, value));
                Ok(())
            }
        }
    }

    fn run_both(
        &mut self,
        test: Operand,
        [yes, no]: [&'static [Statement]; 2],
        pass: &Pass,
    ) -> Lowering<()> {
        let before = self.frame.clone();
        self.statements +=
            before.locals.iter().flatten().map(|local| local.cells.len()).sum::<usize>() / 16;
        self.run_block(yes, pass)?;
        let yes = std::mem::replace(&mut self.frame, before);
        self.run_block(no, pass)?;
        if self.frame.has_ended() {
            self.frame.locals = yes.locals;
        } else if !yes.has_ended() {
            for (at, yes) in yes.locals.into_iter().enumerate() {
                self.frame.locals[at] = match (yes, self.frame.locals[at].take()) {
                    (Some(yes), Some(no)) if conforms(&yes.shape, &no.shape) => {
                        Some(self.either(test, yes, no)?)
                    }
                    _ => None,
                };
            }
        }
        self.frame.returned = match (yes.returned, self.frame.returned.take()) {
            (None, None) => None,
            (Some((flag, value)), None) => Some((self.pick(test, flag, FALSE)?, value)),
            (None, Some((flag, value))) => Some((self.pick(test, FALSE, flag)?, value)),
            (Some(yes), Some(no)) => {
                Some((self.pick(test, yes.0, no.0)?, self.either_result(test, yes.1, no.1)?))
            }
        };
        Ok(())
    }

    fn either_result(&mut self, test: Operand, yes: Value, no: Value) -> Lowering<Value> {
        if !conforms(&yes.shape, &no.shape) {
            let (yes, no) = (describe_shape(&yes.shape), describe_shape(&no.shape));
            return problem(format!("a random condition decides whether it gives {yes} or {no}"));
        }
        self.either(test, yes, no)
    }

    fn either(&mut self, test: Operand, mut yes: Value, no: Value) -> Lowering<Value> {
        for (yes, no) in yes.cells.iter_mut().zip(no.cells) {
            *yes = self.pick(test, *yes, no)?;
        }
        Ok(yes)
    }

    fn pick(&mut self, test: Operand, yes: Operand, no: Operand) -> Lowering<Operand> {
        self.assume_comparison(yes, no);
        match (yes, no) {
            (UNSET, _) | (_, UNSET) => Ok(UNSET),
            _ if yes == no => Ok(yes),
            _ => self.emit_one(Op::primitive(Primitive::IfElse), [test, yes, no].into_iter()),
        }
    }
}
