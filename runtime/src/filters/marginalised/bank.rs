//! A square-root Kalman filter for each of a block of particles, whose lanes they are.
//!
//! It is the arithmetic of [`KalmanState`](crate::algorithm::KalmanState): the observations and the new
//! state load on independent sources, which are rotated until each row ends at a source of its own. Where all
//! the lanes have one covariance, the loadings have a single lane.

use std::ops::Range;

use crate::distributions::atom::ATOM;
use crate::lanes::{BLOCK, Lanes};
use crate::linalg::lower_cells;
use crate::maths::{LN_SQRT_2PI, ln};
use crate::model::{Coefficient, Columns, ConditionalStep};
use crate::simd::vectorised;

/// The columns that hold the normal law of so many states: the means, then the lower triangle of a square
/// root of the covariance, row by row.
pub(super) fn width(states: usize) -> usize {
    states * (states + 3) / 2
}

#[derive(Clone, Default)]
pub(super) struct Bank {
    /// The rows are so many observations, so many states and, for smoothing, the old state's sources.
    count: usize,
    after: usize,
    height: usize,
    sources: usize,
    lanes: usize,
    /// The lanes of the loadings.
    roots: usize,
    /// By row and lane.
    means: Vec<f64>,
    /// By source, row and lane.
    loadings: Vec<f64>,
}

/// One number stands for every lane.
#[inline(always)]
fn lanes(values: &[f64]) -> Lanes<'_> {
    if let [only] = values { Lanes::Same(*only) } else { Lanes::Each(values) }
}

/// `to += a * b`.
#[inline(always)]
fn add_product(to: &mut [f64], a: Lanes, b: Lanes) {
    match (a, b) {
        (Lanes::Same(a), Lanes::Same(b)) => to.iter_mut().for_each(|to| *to += a * b),
        (Lanes::Same(a), Lanes::Each(b)) | (Lanes::Each(b), Lanes::Same(a)) => {
            to.iter_mut().zip(b).for_each(|(to, b)| *to += a * b);
        }
        (Lanes::Each(a), Lanes::Each(b)) => {
            to.iter_mut().zip(a.iter().zip(b)).for_each(|(to, (a, b))| *to += a * b);
        }
    }
}

impl Bank {
    /// Where a source's loading on a row lies.
    #[inline(always)]
    fn cell(&self, source: usize, row: usize) -> Range<usize> {
        let start = (source * self.height + row) * self.roots;
        start..start + self.roots
    }

    #[inline(always)]
    fn row(&self, row: usize) -> Range<usize> {
        row * self.lanes..(row + 1) * self.lanes
    }

    /// Writes the joint distribution before the observations are seen, for these rows of `laws` and of the
    /// step's varying entries. They are at most a block.
    pub fn predict(
        &mut self,
        step: &ConditionalStep,
        laws: &Columns,
        rows: Range<usize>,
        smooths: bool,
    ) {
        let ConditionalStep { before, noise, offset, on_state, on_noise, .. } = step;
        let law = |column| &laws.column(column)[rows.clone()];
        let entry = |it: &Coefficient| match it.varying {
            Some(column) => Lanes::Each(&step.varying.column(column)[rows.clone()]),
            None => Lanes::Same(it.value),
        };
        let is_level = |column| law(column)[1..] == law(column)[..rows.len() - 1];
        let shares = on_state.iter().chain(on_noise).all(|it| it.varying.is_none())
            && (*before..laws.width()).all(is_level);

        (self.count, self.after) = (step.observed.len(), step.columns.len());
        self.height = self.count + self.after + if smooths { *before } else { 0 };
        self.sources = (noise + before).max(self.count + self.after);
        (self.lanes, self.roots) = (rows.len(), if shares { 1 } else { rows.len() });
        self.means.clear();
        self.means.resize(self.height * self.lanes, 0.0);
        self.loadings.clear();
        self.loadings.resize(self.sources * self.height * self.roots, 0.0);
        vectorised(
            #[inline(always)]
            || {
                for it in offset {
                    let row = self.row(it.row);
                    entry(it).copy_to(&mut self.means[row]);
                }
                for it in on_noise {
                    let cell = self.cell(it.column, it.row);
                    entry(it).copy_to(&mut self.loadings[cell]);
                }
                for it in on_state {
                    let (row, first) = (self.row(it.row), before + it.column * (it.column + 1) / 2);
                    add_product(&mut self.means[row], entry(it), Lanes::Each(law(it.column)));
                    for j in 0..=it.column {
                        let (cell, root) = (self.cell(noise + j, it.row), law(first + j));
                        add_product(&mut self.loadings[cell], entry(it), Lanes::Each(root));
                    }
                }
            },
        );
        for (j, row) in (self.count + self.after..self.height).enumerate() {
            let cell = self.cell(noise + j, row);
            self.loadings[cell].fill(1.0);
        }
    }

    /// Conditions on the observations, and adds their log density to `terms`. One that has no variance is
    /// a point mass.
    pub fn update(&mut self, observed: &[f64], terms: &mut [f64]) {
        let noiseless = |row| self.loadings[self.cell(row, row)].contains(&0.0);
        let earlier = (0..self.count).any(noiseless).then(|| self.clone());
        vectorised(
            #[inline(always)]
            || {
                for row in 0..self.count + self.after {
                    self.concentrate(row);
                    let Some(&value) = observed.get(row) else { continue };
                    self.condition(row, value, terms);
                    if let Some(earlier) = &earlier {
                        self.settle(row, earlier);
                    }
                }
            },
        );
    }

    /// Rotates the sources from the row's own on, until only that one loads on it.
    #[inline(always)]
    fn concentrate(&mut self, row: usize) {
        // Powers of two, which bring a square that would underflow or overflow back into range.
        const UP: f64 = f64::from_bits((1023 + 600) << 52);
        let (roots, size) = (self.roots.min(BLOCK), self.height * self.roots);
        let (pivot, others) = self.loadings[row * size..].split_at_mut(size);
        let (a, pivot) = pivot[row * roots..].split_at_mut(roots);
        let (mut cos, mut sin) = ([0.0; BLOCK], [0.0; BLOCK]);
        let (cos, sin) = (&mut cos[..roots], &mut sin[..roots]);
        for other in others.chunks_exact_mut(size) {
            let (b, other) = other[row * roots..].split_at_mut(roots);
            if b.iter().all(|&b| b == 0.0) {
                continue;
            }
            for ((a, b), (cos, sin)) in a.iter_mut().zip(b).zip(cos.iter_mut().zip(&mut *sin)) {
                let size = a.abs() + b.abs();
                let (scale, back) = if size < 1e-140 { (UP, 1.0 / UP) } else { (1.0, 1.0) };
                let (scale, back) = if size > 1e140 { (1.0 / UP, UP) } else { (scale, back) };
                let (x, y) = (*a * scale, *b * scale);
                let length = (x * x + y * y).sqrt();
                let inverse = 1.0 / length;
                *cos = if size == 0.0 { 1.0 } else { x * inverse };
                *sin = if size == 0.0 { 0.0 } else { y * inverse };
                (*a, *b) = (length * back, 0.0);
            }
            for (p, o) in pivot.chunks_exact_mut(roots).zip(other.chunks_exact_mut(roots)) {
                for ((p, o), (cos, sin)) in p.iter_mut().zip(o).zip(cos.iter().zip(&*sin)) {
                    (*p, *o) = (cos * *p + sin * *o, cos * *o - sin * *p);
                }
            }
        }
    }

    /// Gives the source of an observation the value that explains it.
    #[inline(always)]
    fn condition(&mut self, row: usize, value: f64, terms: &mut [f64]) {
        let (mut sds, mut z) = ([0.0; BLOCK], [0.0; BLOCK]);
        let (sds, z) = (&mut sds[..self.lanes], &mut z[..self.lanes]);
        lanes(&self.loadings[self.cell(row, row)]).copy_to(sds);
        let pairs = self.means[self.row(row)].iter().zip(&*sds);
        for ((term, z), (&mean, &sd)) in terms.iter_mut().zip(&mut *z).zip(pairs) {
            let score = (value - mean) / sd;
            let mass = if value == mean { ATOM } else { f64::NEG_INFINITY };
            let density = -LN_SQRT_2PI - ln(sd.abs()) - 0.5 * score * score;
            *term += if sd == 0.0 { mass } else { density };
            *z = if sd == 0.0 { 0.0 } else { score };
        }
        for later in row + 1..self.height {
            let (means, cell) = (self.row(later), self.cell(row, later));
            add_product(&mut self.means[means], lanes(&self.loadings[cell]), Lanes::Each(z));
        }
    }

    /// Zeroes each row that an observation without noise has fixed. What rounding leaves there would pass
    /// for a tiny variance.
    #[cold]
    fn settle(&mut self, observation: usize, earlier: &Self) {
        let noise = &earlier.loadings[self.cell(observation, observation)];
        for lane in (0..self.roots).filter(|&lane| noise[lane] == 0.0) {
            for row in observation + 1..self.count + self.after {
                let cells = || (0..earlier.sources).map(|it| earlier.cell(it, row).start + lane);
                let spread = cells().fold(0.0, |sum, at| libm::hypot(sum, earlier.loadings[at]));
                let unknown = || cells().skip(observation + 1);
                if unknown().all(|at| self.loadings[at].abs() <= 16.0 * f64::EPSILON * spread) {
                    unknown().for_each(|at| self.loadings[at] = 0.0);
                }
            }
        }
    }

    /// Writes the new state's law to these rows.
    pub fn store(&self, laws: &mut Columns, rows: Range<usize>) {
        let (first, n) = (self.count, self.after);
        let means = (0..n).map(|i| &self.means[self.row(first + i)]);
        let root = lower_cells(n).map(|(i, j)| &self.loadings[self.cell(first + j, first + i)]);
        for (column, values) in laws.columns_mut().zip(means.chain(root)) {
            lanes(values).copy_to(&mut column[rows.clone()]);
        }
    }

    /// How many sources the observations leave unknown. The states load on as many of the first.
    pub fn unknown(&self) -> usize {
        self.sources - self.count
    }

    /// The value of a row, counted from the first state, where the unknown sources begin with `z`, which lies
    /// a source after another, and the rest are zero.
    pub fn value(&self, row: usize, z: &[f64], out: &mut [f64]) {
        let row = self.count + row;
        out.copy_from_slice(&self.means[self.row(row)]);
        vectorised(
            #[inline(always)]
            || {
                for (source, z) in (self.count..).zip(z.chunks_exact(self.lanes)) {
                    add_product(out, lanes(&self.loadings[self.cell(source, row)]), Lanes::Each(z));
                }
            },
        );
    }
}
