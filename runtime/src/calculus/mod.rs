//! Formulas of single numbers: simplified as they are written, differentiated, and run for four chains at once.
//!
//! A posterior is one large formula. Written as an [`Expr`], whatever it repeats is stored once, which
//! pools units that are alike and leaves sufficient statistics. Its derivatives are more formulas, so a
//! gradient can pass through a Newton step or a sparse factorisation. A [`Program`] then runs them.

mod branches;
mod derivative;
mod expression;
pub mod matrices;
mod program;
mod routine;
pub mod sparse;
mod substitution;
#[cfg(test)]
mod tests;

pub use derivative::Slopes;
pub use expression::{Expr, Id, Kind, Pace, Range, Store};
pub use program::{LANES, Machine, Program};
pub use substitution::Substitution;
