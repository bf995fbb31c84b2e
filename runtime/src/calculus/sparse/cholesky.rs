//! Factors the normal equations.

use super::{Factor, Pattern, Row};
use crate::calculus::expression::{Product, Products};
use crate::calculus::{Expr, Store};

impl<'a> Factor<'a> {
    /// Of the sum over the rows of `weight * slopes * slopesᵀ`.
    pub fn of_rows(store: &'a Store, pattern: Pattern, rows: &[Row<'a>]) -> Self {
        Self::new(store, pattern, &mut rows.iter().flat_map(Row::elements))
    }

    /// Of the matrix that is the sum of these elements, each a product of two formulas in either triangle.
    pub fn new(
        store: &'a Store,
        pattern: Pattern,
        elements: &mut dyn Iterator<Item = (u32, u32, Expr<'a>, Expr<'a>)>,
    ) -> Self {
        let mut terms: Vec<Vec<Vec<Product>>> =
            pattern.later.iter().map(|later| vec![Vec::new(); 1 + later.len()]).collect();
        for (a, b, left, right) in elements {
            let is_upper = pattern.rank[a as usize] <= pattern.rank[b as usize];
            let (row, column) = if is_upper { (a, b) } else { (b, a) };
            terms[row as usize][pattern.place(row, column)].push(Product::of(left, right));
        }
        let sum =
            |terms: &mut Vec<Product>| store.combine(Products::from_vec(std::mem::take(terms)));
        let diagonal: Vec<_> = terms.iter_mut().map(|own| sum(&mut own[0])).collect();
        terms.iter_mut().zip(&diagonal).for_each(|(own, &element)| own[0].push(element.into()));
        let mut factor = Self::empty(store, pattern);
        let pattern = &factor.pattern;
        for variable in pattern.order.iter().map(|&variable| variable as usize) {
            let own: Vec<_> = terms[variable].iter_mut().map(sum).collect();
            let (inverse, later) = (own[0].recip(), &pattern.later[variable]);
            let row: Vec<_> = own[1..].iter().map(|&element| element * inverse).collect();
            for (at, &a) in later.iter().enumerate() {
                for (&b, &element) in later[at..].iter().zip(&row[at..]) {
                    terms[a as usize][pattern.place(a, b)].push(Product::of(-own[1 + at], element));
                }
            }
            (factor.pivots[variable], factor.rows[variable]) = (own[0], row);
        }
        factor.loss =
            store.dot(diagonal.into_iter().zip(factor.pivots.iter().map(|pivot| pivot.recip())));
        factor
    }
}

impl<'a> Row<'a> {
    /// One triangle of `weight * slopes * slopesᵀ`, as the two factors of each element.
    pub fn elements(&self) -> impl Iterator<Item = (u32, u32, Expr<'a>, Expr<'a>)> {
        crate::linalg::lower_cells(self.slopes.len()).map(|(i, j)| {
            let ((a, first), (b, second)) = (self.slopes[i], self.slopes[j]);
            // The slower two are multiplied first, in the hope that their product is slow too.
            match self.weight.pace() >= first.pace().max(second.pace()) {
                true => (a, b, first * second, self.weight),
                false if first.pace() <= second.pace() => (a, b, self.weight * first, second),
                false => (a, b, self.weight * second, first),
            }
        })
    }
}
