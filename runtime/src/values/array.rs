//! Arrays of any rank.

use std::ops::Deref;

use serde::{Deserialize, Serialize};

use super::numbers::{self, Written};
use crate::error::{Error, Result};

/// An array with no elements takes no room, but its empty rows do once it is written as nested lists.
const MOST_EMPTY_ROWS: usize = 1 << 24;

/// A scalar, vector, matrix or higher array, stored with the last index fastest.
///
/// ```
/// let a = ssmc::Array::new(vec![2, 3], vec![1., 2., 3., 4., 5., 6.])?;
/// assert_eq!(a.get(&[2, 1]), Some(4.0));
/// # Ok::<(), ssmc::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Array {
    shape: Vec<usize>,
    values: Vec<f64>,
}

impl Array {
    /// An array with these extents, or an error if `values` does not fill them exactly.
    pub fn new(shape: Vec<usize>, values: Vec<f64>) -> Result<Self> {
        if shape.iter().try_fold(1usize, |n, &extent| n.checked_mul(extent)) != Some(values.len()) {
            let problem = format!(
                "has {} values, which do not make {}",
                values.len(),
                describe_shape(&shape)
            );
            return Err(Error::value("array", problem));
        }
        let rows = || shape.iter().fold(1usize, |n, &extent| n.saturating_mul(extent.max(1)));
        if values.is_empty() && rows() > MOST_EMPTY_ROWS {
            let problem = format!("has no values, and is too large as {}", describe_shape(&shape));
            return Err(Error::value("array", problem));
        }
        Ok(Self { shape, values })
    }

    pub(crate) fn filled(shape: Vec<usize>, value: f64) -> Self {
        Self { values: vec![value; shape.iter().product()], shape }
    }

    /// The extent of each axis; empty for a scalar.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// The elements, last index fastest.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The elements, last index fastest.
    pub fn values_mut(&mut self) -> &mut [f64] {
        &mut self.values
    }

    /// The element at a BUGS index, which counts from 1.
    pub fn get(&self, index: &[usize]) -> Option<f64> {
        ravel(&self.shape, index).map(|at| self.values[at])
    }

    /// The element at a BUGS index, which counts from 1.
    pub fn get_mut(&mut self, index: &[usize]) -> Option<&mut f64> {
        ravel(&self.shape, index).map(|at| &mut self.values[at])
    }
}

impl From<f64> for Array {
    fn from(value: f64) -> Self {
        Self { shape: Vec::new(), values: vec![value] }
    }
}

impl From<Vec<f64>> for Array {
    fn from(values: Vec<f64>) -> Self {
        Self { shape: vec![values.len()], values }
    }
}

impl TryFrom<(Vec<usize>, Vec<f64>)> for Array {
    type Error = Error;

    fn try_from((shape, values): (Vec<usize>, Vec<f64>)) -> Result<Self> {
        Self::new(shape, values)
    }
}

impl From<Array> for (Vec<usize>, Vec<f64>) {
    fn from(array: Array) -> Self {
        (array.shape, array.values)
    }
}

impl Serialize for Array {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        (&self.shape, Written(&self.values)).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Array {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let (shape, values) = numbers::deserialize(deserializer)?;
        Self::new(shape, values).map_err(serde::de::Error::custom)
    }
}

/// A borrowed array, as functions and distributions receive one. It dereferences to its elements,
/// last index fastest; a scalar is `view[0]`.
#[derive(Clone, Copy, Debug)]
pub struct View<'a> {
    shape: &'a [usize],
    values: &'a [f64],
}

impl<'a> View<'a> {
    pub(crate) fn new(shape: &'a [usize], values: &'a [f64]) -> Self {
        Self { shape, values }
    }

    /// The extent of each axis; empty for a scalar.
    pub fn shape(&self) -> &'a [usize] {
        self.shape
    }
}

impl<'a> From<&'a Array> for View<'a> {
    fn from(array: &'a Array) -> Self {
        Self::new(&array.shape, &array.values)
    }
}

impl Deref for View<'_> {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        self.values
    }
}

/// A shape in words, for messages.
pub(crate) fn describe_shape(shape: &[usize]) -> String {
    let extents = shape.iter().map(usize::to_string).collect::<Vec<_>>().join(" by ");
    match shape.len() {
        0 => "a single number".to_owned(),
        1 => format!("a vector of length {extents}"),
        2 => format!("a {extents} matrix"),
        _ => format!("a {extents} array"),
    }
}

/// The BUGS index of the element at a flat position.
pub(crate) fn unravel(shape: &[usize], mut position: usize) -> Vec<usize> {
    let mut index = vec![0; shape.len()];
    for (i, &extent) in index.iter_mut().zip(shape).rev() {
        *i = position % extent + 1;
        position /= extent;
    }
    index
}

/// The flat position of the element at a BUGS index, if there is one.
pub(crate) fn ravel(shape: &[usize], index: &[usize]) -> Option<usize> {
    let step = |at: usize, (&i, &extent): (&usize, &usize)| {
        (1..=extent).contains(&i).then(|| at * extent + i - 1)
    };
    index.iter().zip(shape).try_fold(0, step).filter(|_| index.len() == shape.len())
}
