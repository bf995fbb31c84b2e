//! The linear map under which the posterior is about as wide in every direction.

use super::dot;
use crate::linalg::{
    add_scaled, definite_factor, lower_cells, solve_lower, symmetric_eigen, transpose,
};
use crate::simd::vectorised;

/// A factor of the covariance: lower triangular for the first coordinates, and diagonal for the rest.
#[derive(Clone, Debug, PartialEq)]
pub struct Metric {
    pub dense: Vec<f64>,
    pub diagonal: Vec<f64>,
}

/// The last estimate counts as this many draws, which holds it in the directions that few draws leave unexplored.
const PRIOR_DRAWS: f64 = 3.0;

/// A Bᵀ, for matrices whose rows have this length.
fn times_transposed(a: &[f64], b: &[f64], length: usize) -> Vec<f64> {
    a.chunks(length).flat_map(|left| b.chunks(length).map(move |right| dot(left, right))).collect()
}

fn times(a: &[f64], b: &[f64]) -> Vec<f64> {
    times_transposed(a, &transpose(b), a.len().isqrt())
}

/// A function of a symmetric matrix, through its eigenvalues.
fn function_of(matrix: &[f64], function: impl Fn(f64) -> f64) -> Option<Vec<f64>> {
    let (values, vectors) = symmetric_eigen(matrix)?;
    let values: Vec<_> = values.into_iter().map(function).collect();
    let scaled: Vec<_> =
        vectors.iter().zip(values.iter().cycle()).map(|(x, value)| x * value).collect();
    Some(times_transposed(&scaled, &vectors, values.len()))
}

/// The deviations from its mean of each coordinate over the rows, one coordinate after another.
fn deviations(rows: &[Vec<f64>]) -> Vec<f64> {
    let mut mean = vec![0.0; rows[0].len()];
    rows.iter().for_each(|row| add_scaled(&mut mean, 1.0 / rows.len() as f64, row));
    mean.iter()
        .enumerate()
        .flat_map(|(at, mean)| rows.iter().map(move |row| row[at] - mean))
        .collect()
}

impl Metric {
    pub fn unit(dense: usize, size: usize) -> Self {
        Self { dense: crate::linalg::identity(dense), diagonal: vec![1.0; size - dense] }
    }

    /// The inverse of the curvature of the negative log density, made positive definite; `None` if it is not finite.
    pub fn of_curvature(curvature: &[f64]) -> Option<Self> {
        let order = curvature.len().isqrt();
        if order == 0 {
            return Some(Self::unit(0, 0));
        }
        let sds: Vec<_> = (0..order)
            .map(|at| 1.0 / curvature[at * (order + 1)].abs().max(1e-12).sqrt())
            .collect();
        let rescaled = |matrix: &[f64]| {
            Vec::from_iter(
                (0..matrix.len()).map(|at| matrix[at] * sds[at / order] * sds[at % order]),
            )
        };
        let covariance = function_of(&rescaled(curvature), |value| 1.0 / value.abs().max(1e-7))?;
        Some(Self { dense: definite_factor(&rescaled(&covariance))?, diagonal: Vec::new() })
    }

    /// The same with unit scales for more coordinates, of which some may join the dense ones.
    pub fn widened(&self, dense: usize, size: usize) -> Self {
        let (order, mut wider) = (self.order(), Self::unit(dense.max(self.order()), size));
        let width = wider.order();
        lower_cells(order)
            .for_each(|(i, j)| wider.dense[i * width + j] = self.dense[i * order + j]);
        wider
    }

    pub fn order(&self) -> usize {
        self.dense.len().isqrt()
    }

    /// The posterior sd of one coordinate.
    pub fn sd(&self, coordinate: usize) -> f64 {
        match self.dense.chunks(self.order().max(1)).nth(coordinate) {
            Some(row) => dot(row, row).sqrt(),
            None => self.diagonal[coordinate - self.order()],
        }
    }

    pub fn ln_determinant(&self) -> f64 {
        crate::linalg::diagonal(&self.dense)
            .chain(self.diagonal.iter().copied())
            .map(libm::log)
            .sum()
    }

    /// Adds `step` times the factor times `direction`.
    pub fn drift(&self, position: &mut [f64], step: f64, direction: &[f64]) {
        let order = self.order();
        vectorised(
            #[inline(always)]
            || {
                for (x, row) in position.iter_mut().zip(self.dense.chunks(order.max(1))) {
                    *x += step * crate::linalg::dot_in_lanes(row, &direction[..order]);
                }
                for ((x, scale), p) in
                    position[order..].iter_mut().zip(&self.diagonal).zip(&direction[order..])
                {
                    *x += step * scale * p;
                }
            },
        );
    }

    /// Adds `step` times the factor's transpose times `gradient`.
    pub fn kick(&self, momentum: &mut [f64], step: f64, gradient: &[f64]) {
        let order = self.order();
        vectorised(
            #[inline(always)]
            || {
                for (slope, row) in gradient.iter().zip(self.dense.chunks(order.max(1))) {
                    add_scaled(&mut momentum[..order], step * slope, row);
                }
                for ((p, scale), slope) in
                    momentum[order..].iter_mut().zip(&self.diagonal).zip(&gradient[order..])
                {
                    *p += step * scale * slope;
                }
            },
        );
    }

    /// The inverse of the factor times a vector.
    pub fn whiten(&self, vector: &[f64]) -> Vec<f64> {
        let mut white = vector.to_vec();
        let (dense, rest) = white.split_at_mut(self.order());
        if !dense.is_empty() {
            solve_lower(&self.dense, dense);
        }
        rest.iter_mut().zip(&self.diagonal).for_each(|(x, scale)| *x /= scale);
        white
    }

    /// Takes the geometric mean of the draws' covariance and the inverse of their gradients'. For a normal
    /// that is exact from very few draws. Gives the log of the largest factor by which a scale changed.
    pub fn learn(&mut self, positions: &[Vec<f64>], gradients: &[Vec<f64>]) -> f64 {
        let (count, order) = (positions.len(), self.order());
        let force = |gradient: &Vec<f64>| {
            let mut force = vec![0.0; gradient.len()];
            self.kick(&mut force, 1.0, gradient);
            force
        };
        let mut draws = deviations(&Vec::from_iter(positions.iter().map(|it| self.whiten(it))));
        let mut forces = deviations(&Vec::from_iter(gradients.iter().map(force)));
        let mut scales = Vec::new();
        for (draws, forces) in draws.chunks_mut(count).zip(forces.chunks_mut(count)) {
            let (spread, ratio) =
                (dot(draws, draws) / count as f64, dot(draws, draws) / dot(forces, forces));
            // A density that is flat, or has one slope, shows its width only in the draws.
            let scale = if ratio.is_normal() {
                ratio.sqrt().min(spread.max(1.0) * 4.0).sqrt()
            } else {
                1.0
            };
            draws.iter_mut().for_each(|x| *x /= scale);
            forces.iter_mut().for_each(|x| *x *= scale);
            scales.push(scale);
        }
        self.dense
            .iter_mut()
            .zip(scales[..order].iter().cycle())
            .for_each(|(x, scale)| *x *= scale);
        self.diagonal.iter_mut().zip(&scales[order..]).for_each(|(x, scale)| *x *= scale);
        if order > 1
            && let Some(dense) =
                self.correlated(&draws[..order * count], &forces[..order * count], count)
        {
            self.dense = dense;
        }
        scales.into_iter().fold(0.0, |most, scale| libm::log(scale).abs().max(most))
    }

    fn correlated(&self, draws: &[f64], forces: &[f64], count: usize) -> Option<Vec<f64>> {
        let order = self.order();
        let scatter = |rows: &[f64]| {
            let mut scatter = times_transposed(rows, rows, count);
            let typical = crate::linalg::diagonal(&scatter).sum::<f64>() / (order * count) as f64;
            scatter.iter_mut().step_by(order + 1).for_each(|x| *x += PRIOR_DRAWS * typical);
            scatter
        };
        // With L Lᵀ the forces' scatter and S the draws', the mean is L⁻ᵀ (Lᵀ S L)^½ L⁻¹.
        let root = definite_factor(&scatter(forces))?;
        let middle =
            function_of(&times(&transpose(&root), &times(&scatter(draws), &root)), f64::sqrt)?;
        let mut inverse = crate::linalg::identity(order);
        solve_lower(&root, &mut inverse);
        let outer = times_transposed(&self.dense, &inverse, order);
        definite_factor(&times_transposed(&times(&outer, &middle), &outer, order))
    }
}
