//! Lowers the functions of whole arrays. Most become rearrangements or sums of products.

use smallvec::{SmallVec, smallvec};

use super::lower::{descending, whole};
use super::neighbours::Neighbours;
use super::{Lowering, MAX_NODES, Pass, Purpose, Unroller, Value, problem};
use crate::evaluator::op::{Callee, Fold, Op, Shape};
use crate::graph::tape::{Constant, Operand};
use crate::values::describe_shape;
use ssmc_ir::{Expr, Function, Primitive};

impl Unroller<'_> {
    pub(super) fn function(
        &mut self,
        function: Function,
        exprs: &'static [Expr],
        pass: &Pass,
        purpose: Purpose,
    ) -> Lowering<Value> {
        if let Some(value) = self.constructor(function, exprs, pass, purpose)? {
            return Ok(value);
        }
        let args = self.lower_each(exprs, pass, purpose)?;
        let all = || args.iter().flat_map(|arg| arg.cells.iter().copied());
        let x = &args[0];
        let shape = match function {
            Function::Sum => return self.fold(Fold::Sum, all().collect(), 0.0).map(Value::scalar),
            Function::Prod => {
                return self.fold(Fold::Prod, all().collect(), 1.0).map(Value::scalar);
            }
            Function::Min => {
                return self.fold(Fold::Min, all().collect(), f64::INFINITY).map(Value::scalar);
            }
            Function::Max => {
                return self.fold(Fold::Max, all().collect(), f64::NEG_INFINITY).map(Value::scalar);
            }
            Function::Mean => {
                let inputs = [
                    self.fold(Fold::Sum, all().collect(), 0.0)?,
                    Operand::fixed(x.cells.len() as f64),
                ];
                return self
                    .emit_one(Op::primitive(Primitive::Div), inputs.into_iter())
                    .map(Value::scalar);
            }
            Function::CumSum => {
                let mut sums = x.cells.clone();
                for at in 1..sums.len() {
                    sums[at] = self.fold(Fold::Sum, vec![sums[at - 1], sums[at]], 0.0)?;
                }
                return Ok(Value::vector(sums));
            }
            Function::InProd if x.cells.len() != args[1].cells.len() => {
                return misfit("inprod", &args);
            }
            Function::InProd => {
                return self
                    .dot(x.cells.iter().copied().zip(args[1].cells.iter().copied()))
                    .map(Value::scalar);
            }
            Function::MatMul => return self.product(x, &args[1]),
            Function::Transpose if x.shape.len() > 2 => return misfit("t", &args),
            Function::Transpose => return Ok(transpose(x)),
            Function::AsCol => {
                return Ok(Value { shape: smallvec![x.cells.len(), 1], cells: x.cells.clone() });
            }
            // As in R, a matrix gives up its elements column by column.
            Function::Concat => {
                size(args.iter().map(|arg| arg.cells.len() as i64).sum(), 1)?;
                return Ok(Value::vector(args.iter().flat_map(by_columns).collect()));
            }
            Function::Diag => return diagonal(x),
            Function::Routine(routine) => return self.routine(routine, &args),
            Function::Law(query, family) => return self.query(query, family, &args),
            Function::Sd | Function::Var => Shape::new(),
            Function::Sort | Function::Rank | Function::Order => smallvec![x.cells.len()],
            Function::InterpLin => {
                if x.cells.len() != 1
                    || args[1].cells.len() != args[2].cells.len()
                    || args[1].cells.is_empty()
                {
                    return misfit("interp.lin", &args);
                }
                Shape::new()
            }
            Function::Det | Function::LogDet => order_of(x).map(|_| Shape::new())?,
            Function::Solve | Function::ForwardSolve | Function::BackSolve => {
                if order_of(x)? != args[1].shape.first().copied().unwrap_or(1)
                    || args[1].shape.len() > 2
                {
                    return misfit("solve", &args);
                }
                args[1].shape.clone()
            }
            _ => order_of(x).map(|n| smallvec![n, n])?,
        };
        self.call(Callee::BuiltIn(function), &args, shape)
    }

    /// The functions whose result has a size that depends on their arguments' values or shapes.
    fn constructor(
        &mut self,
        function: Function,
        exprs: &'static [Expr],
        pass: &Pass,
        purpose: Purpose,
    ) -> Lowering<Option<Value>> {
        let count = |n: usize| Operand::fixed(n as f64);
        Ok(Some(match function {
            Function::Length => {
                Value::scalar(count(self.lower_shape(&exprs[0], pass)?.iter().product()))
            }
            Function::Dim => {
                let mut shape = self.lower_shape(&exprs[0], pass)?;
                if shape.is_empty() {
                    shape.push(1);
                }
                let Some(axis) = exprs.get(1) else {
                    return Ok(Some(Value::vector(shape.into_iter().map(count).collect())));
                };
                let (axis, _) = self.integer(axis, pass, "the axis of `dim`")?;
                match usize::try_from(axis - 1).ok().and_then(|at| shape.get(at)) {
                    Some(&extent) => Value::scalar(count(extent)),
                    None => {
                        return problem(format!(
                            "it asks for extent {axis} of {}",
                            describe_shape(&shape)
                        ));
                    }
                }
            }
            Function::Sequence => {
                let (from, from_varies) = self.integer(&exprs[0], pass, "the start of a range")?;
                let (to, to_varies) = self.integer(&exprs[1], pass, "the end of a range")?;
                if from > to && (from, to) != (1, 0) {
                    return descending(from, to);
                }
                size(to - from + 1, 1)?;
                let number =
                    |n: i64| Operand::Constant(Constant::new(n as f64, from_varies || to_varies));
                Value::vector((from..=to).map(number).collect())
            }
            Function::Adjacency | Function::Links | Function::Islands => {
                let args = self.lower_each(exprs, pass, Purpose::Structure)?;
                args.iter().for_each(|arg| self.assume_values(&arg.cells));
                let neighbours = Neighbours::new(&args)?;
                match function {
                    Function::Adjacency => neighbours.matrix()?,
                    Function::Links => neighbours.links(&args[3])?,
                    _ => neighbours.islands(),
                }
            }
            Function::Pick => self.elements_at(exprs, pass, purpose)?,
            Function::Rep => self.repeat(exprs, pass, purpose)?,
            Function::Matrix => self.matrix(exprs, pass, purpose)?,
            Function::Diag if self.lower_shape(&exprs[0], pass)?.is_empty() => {
                let (n, _) = self.integer(&exprs[0], pass, "the size of `diag`")?;
                diagonal(&Value::vector(smallvec![Operand::fixed(1.0); size(n, 1)?]))?
            }
            _ => return Ok(None),
        }))
    }

    /// `rep`: all of a vector so many times, or each element as often as its own count says.
    fn repeat(&mut self, exprs: &'static [Expr], pass: &Pass, purpose: Purpose) -> Lowering<Value> {
        let cells = by_columns(&self.lower(&exprs[0], pass, purpose)?);
        let counts = self.lower(&exprs[1], pass, Purpose::Structure)?.cells;
        self.assume_values(&counts);
        if counts.len() != 1 && counts.len() != cells.len() {
            return problem(format!(
                "`rep` has {} elements but {} counts",
                cells.len(),
                counts.len()
            ));
        }
        let mut repeated = SmallVec::new();
        for (part, count) in cells.chunks((cells.len() / counts.len().max(1)).max(1)).zip(counts) {
            let Some(count) = count.constant() else {
                return problem(
                    "a count of `rep` depends on a random node, but must be known from the data",
                );
            };
            let length = size(whole(count.value, "a count of `rep`")?, part.len())?;
            size((repeated.len() + length) as i64, 1)?;
            repeated.extend(part.iter().copied().cycle().take(length));
        }
        Ok(Value::vector(repeated))
    }

    /// `matrix`: one number throughout, or as many as it takes, column by column.
    fn matrix(&mut self, exprs: &'static [Expr], pass: &Pass, purpose: Purpose) -> Lowering<Value> {
        let data = by_columns(&self.lower(&exprs[0], pass, purpose)?);
        let rows = size(self.integer(&exprs[1], pass, "`nrow` of `matrix`")?.0, 1)?;
        let columns = size(self.integer(&exprs[2], pass, "`ncol` of `matrix`")?.0, 1)?;
        let count = size(rows as i64, columns)?;
        if data.len() != 1 && data.len() != count {
            return problem(format!(
                "`matrix` has {} numbers for {rows} rows and {columns} columns",
                data.len()
            ));
        }
        let cell = |at: usize| data[(at % columns * rows + at / columns) % data.len()];
        Ok(Value { shape: smallvec![rows, columns], cells: (0..count).map(cell).collect() })
    }

    /// The shape of an expression, leaving no instructions behind.
    fn lower_shape(&mut self, expr: &'static Expr, pass: &Pass) -> Lowering<Shape> {
        let (instructions, operands, temps) =
            (self.tape.instructions.len(), self.tape.operands.len(), self.temps);
        let shape = self.lower(expr, pass, Purpose::Shape)?.shape;
        self.tape.instructions.truncate(instructions);
        self.tape.operands.truncate(operands);
        self.temps = temps;
        Ok(shape)
    }

    fn fold(&mut self, fold: Fold, cells: Vec<Operand>, empty: f64) -> Lowering<Operand> {
        match cells[..] {
            [] => Ok(Operand::fixed(empty)),
            [only] => Ok(only),
            _ => self.emit_one(Op::Fold(fold), cells.into_iter()),
        }
    }

    /// A sum of products, without the terms that a fixed zero removes.
    pub(super) fn dot(
        &mut self,
        pairs: impl Iterator<Item = (Operand, Operand)>,
    ) -> Lowering<Operand> {
        let is = |operand: Operand, value: f64| {
            let fixed = operand.constant().filter(|c| !c.varying);
            fixed.inspect(|&c| self.assume_value(c)).is_some_and(|c| c.value == value)
        };
        let removes = |a: Operand, b: Operand| is(a, 0.0) && b.constant().is_none();
        let terms: SmallVec<[_; 8]> =
            pairs.filter(|&(a, b)| !removes(a, b) && !removes(b, a)).collect();
        match terms[..] {
            [(a, b)] if is(a, 1.0) => Ok(b),
            [(a, b)] if is(b, 1.0) => Ok(a),
            _ => self.emit_one(Op::Dot, terms.into_iter().flat_map(|(a, b)| [a, b])),
        }
    }

    /// `%*%`, where a vector is a row or a column as R would take it.
    pub(super) fn product(&mut self, a: &Value, b: &Value) -> Lowering<Value> {
        let (n, m) = (a.cells.len(), b.cells.len());
        let (rows, inner, columns, shape): (_, _, _, Shape) = match (&a.shape[..], &b.shape[..]) {
            (&[r, i], &[j, c]) if i == j => (r, i, c, smallvec![r, c]),
            (&[r, i], [] | [_]) if i == m => (r, i, 1, smallvec![r]),
            (&[r, 1], [_]) => (r, 1, m, smallvec![r, m]),
            ([] | [_], &[j, c]) if j == n => (1, j, c, smallvec![c]),
            ([_], &[1, c]) => (n, 1, c, smallvec![n, c]),
            ([] | [_], [] | [_]) if n == m => (1, n, 1, Shape::new()),
            _ => return misfit("%*%", &[a.clone(), b.clone()]),
        };
        let mut cells = SmallVec::with_capacity(size(rows as i64, columns)?);
        for row in 0..rows {
            for column in 0..columns {
                cells.push(self.dot(
                    (0..inner).map(|k| (a.cells[row * inner + k], b.cells[k * columns + column])),
                )?);
            }
        }
        Ok(Value { shape, cells })
    }
}

pub(super) fn size(count: i64, each: usize) -> Lowering<usize> {
    match usize::try_from(count).ok().and_then(|count| count.checked_mul(each)) {
        Some(size) if size <= MAX_NODES => Ok(size),
        _ => problem(format!(
            "it makes an array of {count} by {each} elements; an array may have from 0 to {MAX_NODES}"
        )),
    }
}

pub(super) fn misfit<T>(name: &str, args: &[Value]) -> Lowering<T> {
    let shapes: Vec<_> = args.iter().map(|arg| describe_shape(&arg.shape)).collect();
    problem(format!("`{name}` cannot take {}", shapes.join(" and ")))
}

pub(super) fn order_of(x: &Value) -> Lowering<usize> {
    match x.shape[..] {
        _ if x.cells.len() == 1 => Ok(1),
        [rows, columns] if rows == columns && rows > 0 => Ok(rows),
        _ => problem(format!("it needs a square matrix, but has {}", describe_shape(&x.shape))),
    }
}

pub(super) fn transpose(x: &Value) -> Value {
    let shape = if let [rows, columns] = x.shape[..] {
        smallvec![columns, rows]
    } else {
        smallvec![1, x.cells.len()]
    };
    Value { shape, cells: by_columns(x) }
}

/// The elements with the first index fastest.
fn by_columns(x: &Value) -> SmallVec<[Operand; 1]> {
    let position = |mut rest: usize| {
        x.shape.iter().fold(0, |position, &extent| {
            let index = rest % extent;
            rest /= extent;
            position * extent + index
        })
    };
    (0..x.cells.len()).map(|at| x.cells[position(at)]).collect()
}

fn diagonal(x: &Value) -> Lowering<Value> {
    match x.shape[..] {
        [n] => {
            let cell =
                |at: usize| if at / n == at % n { x.cells[at / n] } else { Operand::fixed(0.0) };
            Ok(Value { shape: smallvec![n, n], cells: (0..size(n as i64, n)?).map(cell).collect() })
        }
        [rows, columns] => {
            Ok(Value::vector((0..rows.min(columns)).map(|i| x.cells[i * columns + i]).collect()))
        }
        _ => misfit("diag", std::slice::from_ref(x)),
    }
}
