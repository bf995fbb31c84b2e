//! Particles, stored by column.

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::values::damaged;

/// A table of numbers with a row for each particle, stored by column.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Unchecked")]
pub struct Columns {
    rows: usize,
    width: usize,
    #[serde(with = "crate::values::numbers")]
    values: Vec<f64>,
}

#[derive(Deserialize)]
#[serde(rename = "Columns")]
struct Unchecked {
    rows: usize,
    width: usize,
    #[serde(with = "crate::values::numbers")]
    values: Vec<f64>,
}

impl TryFrom<Unchecked> for Columns {
    type Error = Error;

    #[inline]
    fn try_from(Unchecked { rows, width, values }: Unchecked) -> Result<Self> {
        damaged(rows.checked_mul(width) != Some(values.len()), "its numbers do not fill a table")?;
        Ok(Self { rows, width, values })
    }
}

impl Columns {
    /// A table of zeros.
    pub fn new(rows: usize, width: usize) -> Self {
        Self { rows, width, values: vec![0.0; rows * width] }
    }

    /// The number of particles.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of columns.
    pub fn width(&self) -> usize {
        self.width
    }

    /// Changes the shape, reusing the memory. If the shape changes, the contents are arbitrary.
    #[inline]
    pub fn reshape(&mut self, rows: usize, width: usize) {
        (self.rows, self.width) = (rows, width);
        self.values.resize(rows * width, 0.0);
    }

    /// One column.
    #[inline]
    pub fn column(&self, column: usize) -> &[f64] {
        &self.values[column * self.rows..][..self.rows]
    }

    /// One column.
    #[inline]
    pub fn column_mut(&mut self, column: usize) -> &mut [f64] {
        &mut self.values[column * self.rows..][..self.rows]
    }

    /// Every column.
    #[inline]
    pub fn columns_mut(&mut self) -> impl Iterator<Item = &mut [f64]> {
        self.values.chunks_mut(self.rows.max(1))
    }

    /// One particle.
    pub fn row(&self, row: usize) -> Vec<f64> {
        (0..self.width).map(|column| self.column(column)[row]).collect()
    }
}
