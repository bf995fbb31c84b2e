//! Lowers the functions of a distribution, the long routines, and indices on their results.

use std::sync::Arc;

use smallvec::{SmallVec, smallvec};
use ssmc_ir::{Expr, Family, Law, Query, Routine};

use super::call::{misfit, order_of, size};
use super::lower::whole;
use super::{Lowering, Pass, Purpose, Unroller, Value, conforms, problem};
use crate::evaluator::op::{ByAddress, Callee, Op, Shape};
use crate::graph::tape::Operand;
use crate::values::describe_shape;

impl Unroller<'_> {
    pub(super) fn query(
        &mut self,
        query: Query,
        family: Family,
        args: &[Value],
    ) -> Lowering<Value> {
        let Some(law) = self.tape.definition.laws.iter().position(|&it| it == Law::Plain(family))
        else {
            return problem("its distribution was not compiled with the model");
        };
        let op = Op::Law(query, Arc::new(self.applied(law, &args[1..])?));
        if !family.has_arrays() {
            return self.each(&op, args);
        }
        let shape = self.value_shape(law, &args[1..])?;
        if !conforms(&args[0].shape, &shape) {
            return problem(format!(
                "it asks for the density of {}, but the distribution gives {}",
                describe_shape(&args[0].shape),
                describe_shape(&shape)
            ));
        }
        self.emit_one(op, args.iter().flat_map(|arg| arg.cells.iter().copied())).map(Value::scalar)
    }

    pub(super) fn routine(&mut self, routine: Routine, args: &[Value]) -> Lowering<Value> {
        let Some((_, code)) = self.tape.definition.routines.iter().find(|it| it.0 == routine)
        else {
            return problem("it calls a function that was not compiled with the model");
        };
        let (callee, x) = (Callee::User(ByAddress(code)), &args[0]);
        let shape = match routine {
            Routine::BesselK => {
                return self.each(&Op::Call(callee, vec![Shape::new(); args.len()].into()), args);
            }
            _ if args[1..].iter().any(|arg| arg.cells.len() != 1) => {
                return problem("an argument that must be a single number is an array");
            }
            Routine::Eigenvalues => smallvec![order_of(x)?],
            Routine::Exponential | Routine::Transitions | Routine::Eigenvectors => {
                smallvec![order_of(x)?; 2]
            }
            Routine::SingularValues | Routine::LeftVectors | Routine::RightVectors => {
                if x.shape.len() > 2 || x.cells.is_empty() {
                    return misfit("svd", args);
                }
                let rows = x.shape.first().copied().unwrap_or(1);
                let columns = x.cells.len() / rows;
                match routine {
                    Routine::LeftVectors => smallvec![rows, rows.min(columns)],
                    Routine::RightVectors => smallvec![columns, rows.min(columns)],
                    _ => smallvec![rows.min(columns)],
                }
            }
        };
        self.call(callee, args, shape)
    }

    pub(super) fn elements_at(
        &mut self,
        exprs: &'static [Expr],
        pass: &Pass,
        purpose: Purpose,
    ) -> Lowering<Value> {
        let from = self.lower(&exprs[0], pass, purpose)?;
        let indices = self.lower_each(&exprs[1..], pass, Purpose::Structure)?;
        let extents: Shape = match indices.len() {
            1 if conforms(&from.shape, &[from.cells.len()]) => smallvec![from.cells.len()],
            rank if rank == from.shape.len() => from.shape.clone(),
            rank => {
                return problem(format!(
                    "it puts {rank} indices on {}",
                    describe_shape(&from.shape)
                ));
            }
        };
        let (mut shape, mut places) = (Shape::new(), vec![0]);
        let mut varying = false;
        for (index, &extent) in indices.iter().zip(&extents) {
            let mut own = Vec::new();
            for cell in &index.cells {
                let Some(constant) = cell.constant() else {
                    return problem("an index on a function's result must be known from the data");
                };
                self.assume_value(constant);
                let constant = self.or_placeholder(constant);
                varying |= constant.varying;
                match whole(constant.value, "an index")? {
                    at if (1..=extent as i64).contains(&at) => own.push(at as usize - 1),
                    at => return problem(format!("it asks for element {at} of {extent}")),
                }
            }
            size(places.len() as i64, own.len())?;
            shape.extend((!index.shape.is_empty()).then_some(own.len()));
            places =
                places.iter().flat_map(|at| own.iter().map(move |own| at * extent + own)).collect();
        }
        let mut cells: SmallVec<_> = places.into_iter().map(|at| from.cells[at]).collect();
        for cell in &mut cells {
            if let Operand::Constant(constant) = cell {
                constant.varying |= varying;
            }
        }
        Ok(Value { shape, cells })
    }
}
