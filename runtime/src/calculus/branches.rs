//! Keeps what is invalid in a branch that `ifelse` does not take out of the derivatives.
//!
//! The chain rule multiplies such a branch's slope by zero, which leaves a NaN as it is. So it chooses instead.

use ssmc_ir::Primitive;

use super::expression::{ONE, Product};
use super::{Expr, Id, Kind, Store};

/// A node that is zero where no branch that is taken reads some other node. It is `ONE` outside any branch.
pub type Gate = Id;

impl Store {
    fn is_choice(&self, id: Id) -> bool {
        self.nodes().get(id).kind == Kind::Apply(Primitive::IfElse)
    }

    /// Forwards: a node's derivative by an operand, times that operand's slope.
    pub(super) fn chain<'a>(&'a self, id: Id, partial: Expr<'a>, slope: Expr<'a>) -> Product {
        match self.is_choice(id) && slope.constant().is_none() {
            true => partial.choose(slope, self.number(0.0)).into(),
            false => Product::of(partial, slope),
        }
    }

    /// Backwards: the gate of what a node passes to the operand by which it has this derivative.
    pub(super) fn gate_below<'a>(&'a self, id: Id, own: Gate, partial: Expr<'a>) -> Gate {
        match self.is_choice(id) && !partial.is_zero() {
            true => self.expr(own).choose(partial, self.number(0.0)).whole(),
            false => own,
        }
    }

    /// The gate of a node that is passed these terms. Those that leave a branch here become zero unless it is taken.
    pub(super) fn pass_gates(
        &self,
        terms: &mut [Product],
        gates: &[Gate],
        is_variable: bool,
    ) -> Gate {
        let own = match gates {
            _ if is_variable || gates.contains(&ONE) => ONE,
            [first, rest @ ..] if rest.iter().all(|gate| gate == first) => *first,
            _ => self.sum(gates.iter().map(|&gate| self.expr(gate))).whole(),
        };
        for (term, &gate) in terms.iter_mut().zip(gates).filter(|it| *it.1 != own) {
            let value = self.expr(term.left) * self.expr(term.right) * term.scale;
            *term = self.expr(gate).choose(value, self.number(0.0)).into();
        }
        own
    }
}
