//! Small dense matrices of formulas, row by row.

use super::Expr;

fn order(matrix: &[Expr]) -> usize {
    matrix.len().isqrt()
}

pub fn is_symmetric(matrix: &[Expr]) -> bool {
    transpose(matrix) == matrix
}

pub fn transpose<'a>(matrix: &[Expr<'a>]) -> Vec<Expr<'a>> {
    let n = order(matrix);
    (0..n * n).map(|at| matrix[at % n * n + at / n]).collect()
}

pub fn diagonal<'a, 'b>(matrix: &'b [Expr<'a>]) -> impl Iterator<Item = Expr<'a>> + 'b {
    matrix.iter().copied().step_by(order(matrix) + 1)
}

/// The lower triangular L for which L Lᵀ is the matrix, of which it reads the lower triangle.
pub fn cholesky<'a>(matrix: &[Expr<'a>]) -> Vec<Expr<'a>> {
    let (n, store) = (order(matrix), matrix[0].store);
    let mut factor = vec![store.number(0.0); n * n];
    for (i, j) in crate::linalg::lower_cells(n) {
        let rest =
            matrix[i * n + j] - store.dot((0..j).map(|k| (factor[i * n + k], factor[j * n + k])));
        factor[i * n + j] = if i == j { rest.sqrt() } else { rest / factor[j * n + j] };
    }
    factor
}

/// The x for which L x is `right`, reading only the lower triangle of L.
pub fn solve_lower<'a>(lower: &[Expr<'a>], right: &[Expr<'a>]) -> Vec<Expr<'a>> {
    let mut x: Vec<Expr> = Vec::new();
    for (row, &right) in lower.chunks(right.len()).zip(right) {
        let known = right.store.dot(row.iter().copied().zip(x.iter().copied()));
        x.push((right - known) / row[x.len()]);
    }
    x
}

pub fn inverse_lower<'a>(lower: &[Expr<'a>]) -> Vec<Expr<'a>> {
    let (n, store) = (order(lower), lower[0].store);
    let axis = |j: usize| Vec::from_iter((0..n).map(|i| store.number(f64::from(i == j))));
    transpose(&Vec::from_iter((0..n).flat_map(|j| solve_lower(lower, &axis(j)))))
}

/// The matrix with its rows and its columns in reverse order, which swaps its triangles.
pub fn reversed<'a>(matrix: &[Expr<'a>]) -> Vec<Expr<'a>> {
    matrix.iter().rev().copied().collect()
}

/// A Aᵀ.
pub fn gram<'a>(matrix: &[Expr<'a>]) -> Vec<Expr<'a>> {
    let (n, store) = (order(matrix), matrix[0].store);
    let cell =
        |i: usize, j: usize| store.dot((0..n).map(|k| (matrix[i * n + k], matrix[j * n + k])));
    (0..n * n).map(|at| cell(at / n, at % n)).collect()
}

/// The matrix times a vector.
pub fn times<'a>(matrix: &[Expr<'a>], x: &[Expr<'a>]) -> Vec<Expr<'a>> {
    let row = |row: &[Expr<'a>]| x[0].store.dot(row.iter().copied().zip(x.iter().copied()));
    matrix.chunks(x.len()).map(row).collect()
}

/// The inverse and the determinant, by sweeping each pivot in turn; `None` if one is always zero.
pub fn symmetric_inverse<'a>(matrix: &[Expr<'a>]) -> Option<(Vec<Expr<'a>>, Expr<'a>)> {
    let (n, mut swept) = (order(matrix), matrix.to_vec());
    let mut determinant = matrix[0].store.number(1.0);
    for k in 0..n {
        let (row, pivot) = (swept[k * n..][..n].to_vec(), swept[k * n + k]);
        determinant = determinant * Some(pivot).filter(|pivot| !pivot.is_zero())?;
        for (i, j) in crate::linalg::lower_cells(n) {
            swept[i * n + j] = match (i == k, j == k) {
                (true, true) => -pivot.recip(),
                (true, false) => row[j] / pivot,
                (false, true) => row[i] / pivot,
                (false, false) => swept[i * n + j] - row[i] * (row[j] / pivot),
            };
            swept[j * n + i] = swept[i * n + j];
        }
    }
    Some((swept.into_iter().map(|element| -element).collect(), determinant))
}
