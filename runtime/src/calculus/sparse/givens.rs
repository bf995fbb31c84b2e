//! Factors the rows themselves, by rotations without square roots, one dense front at a time.
//!
//! The normal equations lose the lighter rows to rounding once weights differ by 10¹⁶, as they do where a
//! scale is near zero. Rotations keep them. For a series this is a square-root information filter.

use super::witness::Witnessed;
use super::{Factor, Pattern, Row};
use crate::calculus::{Expr, Store};

/// A row of a front: its weight, and its elements followed by its target.
type Dense<'a> = (Witnessed<'a>, Vec<Witnessed<'a>>);

/// A row on its way to a front: its weight, its elements by variable, and its target.
type Sparse<'a> = (Witnessed<'a>, Vec<(u32, Witnessed<'a>)>, Witnessed<'a>);

/// Two rows as one that starts with 1 at `at`, and one that is zero there.
fn rotate<'a>((first, a): Dense<'a>, (second, b): Dense<'a>, at: usize) -> (Dense<'a>, Dense<'a>) {
    let number = |value| Witnessed::new(first.expr.store.number(value));
    let weight = first * (a[at] * a[at]) + second * (b[at] * b[at]);
    let inverse = weight.recip();
    let (cosine, sine) = (first * inverse * a[at], second * inverse * b[at]);
    let (mut top, mut rest) = (a.clone(), a.clone());
    for column in at + 1..a.len() {
        top[column] = cosine * a[column] + sine * b[column];
        rest[column] = a[at] * b[column] - b[at] * a[column];
    }
    (top[at], rest[at]) = (number(1.0), number(0.0));
    ((weight, top), (first * inverse * second, rest))
}

/// Adds a row to a triangular front. If that has no place for it, gives its weight and what is left of its target.
fn absorb<'a>(front: &mut [Option<Dense<'a>>], mut row: Dense<'a>) -> Option<(Expr<'a>, Expr<'a>)> {
    for (at, place) in front.iter_mut().enumerate() {
        if row.1[at].expr.is_zero() {
            continue;
        }
        let Some(held) = place.take() else {
            *place = Some(row);
            return None;
        };
        let top;
        (top, row) = rotate(held, row, at);
        *place = Some(top);
    }
    Some((row.0.expr, row.1[front.len()].expr))
}

impl<'a> Factor<'a> {
    /// Also gives c and s, for which the sum of the rows is (c - R x)ᵀ D (c - R x) + s.
    pub fn by_rotations(
        store: &'a Store,
        pattern: Pattern,
        rows: &[Row<'a>],
    ) -> (Self, Vec<Expr<'a>>, Expr<'a>) {
        let mut factor = Self::empty(store, pattern);
        let (pattern, zero) = (&factor.pattern, Witnessed::new(store.number(0.0)));
        let mut waiting: Vec<Vec<Sparse>> = vec![Vec::new(); pattern.order.len()];
        let (mut centres, mut left) = (vec![zero.expr; waiting.len()], Vec::new());
        for row in rows.iter().filter(|row| !row.weight.is_zero()) {
            let slopes =
                row.slopes.iter().map(|&(variable, slope)| (variable, Witnessed::new(slope)));
            match row.slopes.iter().min_by_key(|slope| pattern.rank[slope.0 as usize]) {
                Some(&(first, _)) => waiting[first as usize].push((
                    Witnessed::new(row.weight),
                    slopes.collect(),
                    Witnessed::new(row.target),
                )),
                None => left.push((row.weight, row.target)),
            }
        }
        for &variable in &pattern.order {
            let later = &pattern.later[variable as usize];
            let mut front: Vec<Option<Dense>> = vec![None; 1 + later.len()];
            let mut own = std::mem::take(&mut waiting[variable as usize]);
            crate::sorting::sort_by_key(&mut own, |row| row.1.len());
            for (weight, slopes, target) in own {
                let mut elements = vec![zero; front.len()];
                slopes
                    .iter()
                    .for_each(|&(column, slope)| elements[pattern.place(variable, column)] = slope);
                elements.push(target);
                left.extend(absorb(&mut front, (weight, elements)));
            }
            let mut front = front.into_iter();
            if let Some((weight, elements)) = front.next().flatten() {
                let mut row: Vec<_> =
                    elements[1..].iter().map(|it| it.expr / elements[0].expr).collect();
                centres[variable as usize] = row.pop().unwrap_or(zero.expr);
                factor.pivots[variable as usize] = weight.expr * elements[0].expr.square();
                factor.rows[variable as usize] = row;
            }
            // What is left of the front joins that of the next variable in it.
            for (weight, mut elements) in front.flatten() {
                let target = elements.pop().unwrap_or(zero);
                let slopes = later.iter().copied().zip(elements.into_iter().skip(1));
                waiting[later[0] as usize].push((
                    weight,
                    slopes.filter(|it| !it.1.expr.is_zero()).collect(),
                    target,
                ));
            }
        }
        (
            factor,
            centres,
            store.dot(left.into_iter().map(|(weight, target)| (weight, target.square()))),
        )
    }
}
