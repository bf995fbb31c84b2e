//! Factors the rows themselves, by rotations without square roots, one dense front at a time.
//!
//! The normal equations lose the lighter rows to rounding once weights differ by 10¹⁶, as they do where a
//! scale is near zero. Rotations keep them. For a series this is a square-root information filter.

use super::{Factor, Pattern, Row};
use crate::calculus::{Expr, Slopes, Store};

/// A row of a front: its weight, and its elements followed by its target.
type Dense<'a> = (Expr<'a>, Vec<Expr<'a>>);

/// Two rows as one that starts with 1 at `at`, and one that is zero there.
fn rotate<'a>((first, a): Dense<'a>, (second, b): Dense<'a>, at: usize) -> (Dense<'a>, Dense<'a>) {
    let store = first.store;
    let weight = first * a[at].square() + second * b[at].square();
    let (first_share, second_share) = (first / weight, second / weight);
    let (cosine, sine) = (first_share * a[at], second_share * b[at]);
    let (mut top, mut rest) = (a.clone(), a.clone());
    for column in at + 1..a.len() {
        top[column] = store.dot([(cosine, a[column]), (sine, b[column])]);
        rest[column] = store.dot([(a[at], b[column]), (-b[at], a[column])]);
    }
    (top[at], rest[at]) = (store.number(1.0), store.number(0.0));
    ((weight, top), (first_share * second, rest))
}

impl<'a> Factor<'a> {
    /// Also gives c and s, for which the sum of the rows is (c - R x)ᵀ D (c - R x) + s.
    pub fn by_rotations(
        store: &'a Store,
        pattern: Pattern,
        rows: &[Row<'a>],
    ) -> (Self, Vec<Expr<'a>>, Expr<'a>) {
        let mut factor = Self::empty(store, pattern);
        let (pattern, zero) = (&factor.pattern, store.number(0.0));
        let mut waiting = vec![Vec::new(); pattern.order.len()];
        let (mut centres, mut squares) = (vec![zero; waiting.len()], Vec::new());
        for row in rows {
            match row.slopes.iter().min_by_key(|slope| pattern.rank[slope.0 as usize]) {
                Some(&(first, _)) => waiting[first as usize].push(row.clone()),
                None => squares.push((row.weight, row.target.square())),
            }
        }
        for &variable in &pattern.order {
            let later = &pattern.later[variable as usize];
            let mut front: Vec<Option<Dense>> = vec![None; 1 + later.len()];
            let mut own: Vec<Row> = std::mem::take(&mut waiting[variable as usize]);
            crate::sorting::sort_by_key(&mut own, |row| row.slopes.len());
            'rows: for Row { weight, slopes, target } in own {
                let mut row = (weight, vec![zero; front.len()]);
                slopes
                    .iter()
                    .for_each(|&(column, slope)| row.1[pattern.place(variable, column)] = slope);
                row.1.push(target);
                for (at, place) in front.iter_mut().enumerate() {
                    if row.1[at].is_zero() {
                        continue;
                    }
                    let Some(held) = place.take() else {
                        *place = Some(row);
                        continue 'rows;
                    };
                    let top;
                    (top, row) = rotate(held, row, at);
                    *place = Some(top);
                }
                squares.push((row.0, row.1[front.len()].square()));
            }
            let mut front = front.into_iter();
            if let Some((weight, elements)) = front.next().flatten() {
                let mut row: Vec<_> = elements[1..].iter().map(|&it| it / elements[0]).collect();
                centres[variable as usize] = row.pop().unwrap_or(zero);
                factor.pivots[variable as usize] = weight * elements[0].square();
                factor.rows[variable as usize] = row;
            }
            // What is left of the front joins that of the next variable in it.
            for (weight, mut elements) in front.flatten() {
                let target = elements.pop().unwrap_or(zero);
                let slopes = later.iter().copied().zip(elements.into_iter().skip(1));
                let slopes: Slopes = slopes.filter(|slope| !slope.1.is_zero()).collect();
                waiting[later[0] as usize].push(Row { weight, slopes, target });
            }
        }
        (factor, centres, store.dot(squares))
    }
}
