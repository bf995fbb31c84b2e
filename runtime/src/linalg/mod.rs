//! Small dense linear algebra. A matrix is a slice that holds it row by row.
//!
//! The loops are written out because the order of every sum must be the same on every machine.

mod cholesky;
mod eigen;
mod exponential;
mod jacobi;
mod lu;
mod orthogonal;
mod substitution;
#[cfg(test)]
mod tests;
mod triangle;
mod vectors;

pub(crate) use cholesky::{cholesky, definite_factor, semidefinite_factor};
pub(crate) use eigen::general_eigen;
pub(crate) use exponential::exponential;
pub(crate) use jacobi::{Svd, symmetric_eigen};
pub(crate) use lu::Lu;
pub(crate) use orthogonal::{concentrate, gram_factor};
pub(crate) use substitution::{solve_lower, solve_upper};
pub(crate) use triangle::Triangle;
pub(crate) use vectors::{add_scaled, dot_in_lanes, long_dot};

/// The sum of products, over the length of the shorter.
#[inline]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub(crate) fn identity(order: usize) -> Vec<f64> {
    (0..order * order).map(|at| f64::from(at % (order + 1) == 0)).collect()
}

/// The greatest magnitude.
#[inline]
pub(crate) fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |most, value| value.abs().max(most))
}

/// The sign that makes a vector's largest element positive. Of several that tie, the first counts.
#[inline]
fn orientation(vector: &[f64]) -> f64 {
    let nearly = largest(vector) * (1.0 - 1e-9);
    vector.iter().find(|x| x.abs() >= nearly).map_or(1.0, |x| x.signum())
}

/// The matrix with these columns.
#[inline]
fn from_columns(columns: &[Vec<f64>]) -> Vec<f64> {
    (0..columns[0].len()).flat_map(|row| columns.iter().map(move |column| column[row])).collect()
}

/// The diagonal of a square matrix.
pub(crate) fn diagonal(matrix: &[f64]) -> impl Iterator<Item = f64> {
    matrix.iter().copied().step_by(matrix.len().isqrt() + 1)
}

/// The transpose of a square matrix.
pub(crate) fn transpose(matrix: &[f64]) -> Vec<f64> {
    let order = matrix.len().isqrt();
    (0..matrix.len()).map(|at| matrix[at % order * order + at / order]).collect()
}

/// The rows and columns of a lower triangle's cells, row by row.
pub(crate) fn lower_cells(order: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..order).flat_map(|row| (0..=row).map(move |column| (row, column)))
}

/// Whether a covariance matrix is symmetric, to a `tolerance` on the scale of its correlations.
pub(crate) fn is_symmetric(matrix: &[f64], tolerance: f64) -> bool {
    let order = matrix.len().isqrt();
    let at = |row: usize, column: usize| matrix[row * order + column];
    let mirrored =
        |i, j| (at(i, j) - at(j, i)).abs() <= tolerance * at(i, i).sqrt() * at(j, j).sqrt();
    (0..order).all(|i| (0..i).all(|j| mirrored(i, j)))
}
