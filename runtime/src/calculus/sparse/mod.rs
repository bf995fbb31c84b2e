//! A sparse least-squares problem of formulas, and the factorisation of its normal equations.
//!
//! The pattern is factored once, as the formulas are written. What they cost to run is in proportion to
//! the series and to the units, and units that are alike share their part of the factor.

mod cholesky;
mod givens;
mod pattern;
mod witness;

pub use pattern::Pattern;

use super::{Expr, Slopes, Store};

/// The term `weight * (target - slopes · x)²`.
#[derive(Clone)]
pub struct Row<'a> {
    pub weight: Expr<'a>,
    pub slopes: Slopes<'a>,
    pub target: Expr<'a>,
}

/// A symmetric matrix as Rᵀ D R, where R is unit upper triangular in the pattern's order.
///
/// The variables keep their own numbers. What lies between R and Rᵀ is numbered by the variable of its pivot.
pub struct Factor<'a> {
    pattern: Pattern,
    /// D.
    pub pivots: Vec<Expr<'a>>,
    /// The sum over the pivots of the factor by which elimination shrank each. Its digits are lost to rounding.
    pub loss: Expr<'a>,
    /// For each variable, the elements of R in its pattern's columns.
    rows: Vec<Vec<Expr<'a>>>,
}

impl<'a> Factor<'a> {
    fn empty(store: &'a Store, pattern: Pattern) -> Self {
        let size = pattern.order.len();
        Self {
            pattern,
            pivots: vec![store.number(0.0); size],
            loss: store.number(0.0),
            rows: vec![Vec::new(); size],
        }
    }

    fn row(&self, variable: usize) -> impl Iterator<Item = (usize, Expr<'a>)> {
        let columns = self.pattern.later[variable].iter().map(|&column| column as usize);
        columns.zip(self.rows[variable].iter().copied())
    }

    /// The h for which Rᵀ h is `right`.
    pub fn solve_transposed(&self, right: &[Expr<'a>]) -> Vec<Expr<'a>> {
        let mut terms: Vec<_> = right.iter().map(|&it| vec![(it, it.store.number(1.0))]).collect();
        let mut solution = right.to_vec();
        for variable in self.pattern.order.iter().map(|&variable| variable as usize) {
            let own = right[variable].store.dot(std::mem::take(&mut terms[variable]));
            self.row(variable).for_each(|(column, element)| terms[column].push((-element, own)));
            solution[variable] = own;
        }
        solution
    }

    /// The x for which R x is `right`.
    pub fn solve(&self, right: &[Expr<'a>]) -> Vec<Expr<'a>> {
        let mut x = right.to_vec();
        for variable in self.pattern.order.iter().rev().map(|&variable| variable as usize) {
            let store = x[variable].store;
            let later = self.row(variable).map(|(column, element)| (-element, x[column]));
            x[variable] = store.dot(later.chain([(x[variable], store.number(1.0))]));
        }
        x
    }

    /// R x.
    pub fn times(&self, x: &[Expr<'a>]) -> Vec<Expr<'a>> {
        let element = |(variable, &own): (usize, &Expr<'a>)| {
            own + own.store.dot(self.row(variable).map(|(column, element)| (element, x[column])))
        };
        x.iter().enumerate().map(element).collect()
    }
}
