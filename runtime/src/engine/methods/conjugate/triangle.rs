//! An upper triangle R for each particle, stored row by row in consecutive columns of a table.
//!
//! Rᵀ R is a sum of squares and products. That sum itself would lose the residuals of a series that lies
//! far from zero.

use std::ops::Range;

use crate::lanes::BLOCK;
use crate::model::Columns;

/// How many columns a triangle takes.
pub fn cells(order: usize) -> usize {
    order * (order + 1) / 2
}

/// The place of row `i` and column `j`, which is not before `i`.
pub fn cell(order: usize, i: usize, j: usize) -> usize {
    cells(order) - cells(order - i) + j - i
}

/// Adds `row`ᵀ `row` to Rᵀ R by Givens rotations, for at most a block of particles. R starts at the column
/// `first`, and `row` is used up.
pub fn add_row(table: &mut Columns, first: usize, particles: Range<usize>, row: &mut Columns) {
    let (order, mut cosines, mut sines) = (row.width(), [0.0; BLOCK], [0.0; BLOCK]);
    for i in 0..order {
        if row.column(i).iter().all(|&x| x == 0.0) {
            continue;
        }
        let diagonal = &mut table.column_mut(first + cell(order, i, i))[particles.clone()];
        let pairs = diagonal.iter_mut().zip(row.column(i));
        for ((own, &x), (cos, sin)) in pairs.zip(cosines.iter_mut().zip(&mut sines)) {
            let length = (*own * *own + x * x).sqrt();
            (*cos, *sin) = if length == 0.0 { (1.0, 0.0) } else { (*own / length, x / length) };
            *own = length;
        }
        for j in i + 1..order {
            let entries = &mut table.column_mut(first + cell(order, i, j))[particles.clone()];
            let pairs = entries.iter_mut().zip(row.column_mut(j));
            for ((own, x), (cos, sin)) in pairs.zip(cosines.iter().zip(&sines)) {
                (*own, *x) = (cos * *own + sin * *x, cos * *x - sin * *own);
            }
        }
    }
}
