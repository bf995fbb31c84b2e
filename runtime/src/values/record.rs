//! Conversion between the generated structs and arrays looked up by name.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{Array, Element, MISSING, damaged, describe_shape};
use crate::error::{Error, Result};
use crate::memory::check_memory;

/// Arrays by their names in the model.
///
/// ```
/// let values = ssmc::Values::new().with("mu", -10.0).with("y", vec![0.1, 0.2]);
/// assert_eq!(values.get("y").unwrap().shape(), [2]);
/// ```
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Values(BTreeMap<String, Array>);

impl Values {
    /// No values.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds or replaces a variable.
    pub fn with(mut self, name: impl Into<String>, value: impl Into<Array>) -> Self {
        self.insert(name, value);
        self
    }

    /// Adds a variable, returning the one that it replaces.
    pub fn insert(&mut self, name: impl Into<String>, value: impl Into<Array>) -> Option<Array> {
        self.0.insert(name.into(), value.into())
    }

    /// Takes a variable out.
    pub fn remove(&mut self, name: &str) -> Option<Array> {
        self.0.remove(name)
    }

    /// A variable.
    pub fn get(&self, name: &str) -> Option<&Array> {
        self.0.get(name)
    }

    /// A variable.
    pub fn get_mut(&mut self, name: &str) -> Option<&mut Array> {
        self.0.get_mut(name)
    }

    /// Every variable, in order of name.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &Array)> {
        self.0.iter().map(|(name, array)| (name.as_str(), array))
    }

    /// Arrays just large enough for these elements, with the others missing.
    pub(crate) fn gather<'a>(cells: impl Iterator<Item = (&'a Element, f64)>) -> Self {
        Self::of_cells(&Vec::from_iter(cells))
    }

    /// An error unless elements that were read from a file can be gathered.
    pub(crate) fn check_room<'a>(elements: impl Iterator<Item = &'a Element>) -> Result<()> {
        let size = |shape: &Vec<usize>| {
            let size = shape.iter().try_fold(1u32, |n, &it| n.checked_mul(it.try_into().ok()?));
            size.filter(|&size| size > 0).map(u128::from)
        };
        let cells = shapes(elements).values().map(size).sum::<Option<u128>>();
        damaged(cells.is_none(), "an index is out of range")?;
        check_memory("the arrays of a saved result", 8 * cells.unwrap_or(0))
    }

    fn of_cells(cells: &[(&Element, f64)]) -> Self {
        let shapes = shapes(cells.iter().map(|cell| cell.0));
        let mut values = Self::new();
        shapes.iter().for_each(|(&name, shape)| {
            _ = values.insert(name, Array::filled(shape.clone(), MISSING))
        });
        for &(element, value) in cells {
            if let Some(cell) =
                values.get_mut(&element.variable).and_then(|a| a.get_mut(&element.index))
            {
                *cell = value;
            }
        }
        values
    }
}

/// The least shape of each variable that holds its elements.
fn shapes<'a>(elements: impl Iterator<Item = &'a Element>) -> BTreeMap<&'a str, Vec<usize>> {
    let mut shapes = BTreeMap::<&str, Vec<usize>>::new();
    for element in elements {
        let shape = shapes.entry(&element.variable).or_insert_with(|| element.index.clone());
        shape.iter_mut().zip(&element.index).for_each(|(extent, &i)| *extent = i.max(*extent));
    }
    shapes
}

/// A struct whose fields are variables of a model. `ssm!` implements it for each one it generates.
pub trait Record: Sized {
    /// The names of a generated struct's fields.
    #[doc(hidden)]
    const FIELDS: &'static [&'static str] = &[];

    /// The fields by their names in the model. Fails if the rows of a matrix differ in length.
    fn to_values(&self) -> Result<Values>;
    /// Reads each field by its name in the model. Other names are ignored.
    fn from_values(values: &Values) -> Result<Self>;
}

/// An error if a field is not one of the model's, which would otherwise come back as missing.
pub(crate) fn check_fields<R: Record>(kind: &str, is_known: impl Fn(&str) -> bool) -> Result<()> {
    let foreign = |name| {
        let record = std::any::type_name::<R>();
        Err(Error::value(
            name,
            format!(
                "is a field of `{record}`, but no {kind} of this model; use the model's own type"
            ),
        ))
    };
    R::FIELDS.iter().find(|name| !is_known(name)).map_or(Ok(()), foreign)
}

impl Values {
    /// As a record, all of whose fields must be there.
    pub(crate) fn to<R: Record>(&self) -> Result<R> {
        check_fields::<R>("variable", |name| self.get(name).is_some())?;
        R::from_values(self)
    }
}

impl Record for Values {
    fn to_values(&self) -> Result<Values> {
        Ok(self.clone())
    }

    fn from_values(values: &Values) -> Result<Self> {
        Ok(values.clone())
    }
}

/// The type of a generated field: `f64`, inside one `Vec` for each axis.
pub trait Field: Sized {
    /// The number of axes.
    const RANK: usize;
    /// Appends the elements, and notes or checks the extents. False if rows differ in length.
    fn flatten(&self, shape: &mut [Option<usize>], out: &mut Vec<f64>) -> bool;
    /// The inverse of `flatten`.
    fn nest(shape: &[usize], values: &[f64]) -> Self;

    /// Stores this field under `name`.
    fn put(&self, name: &str, values: &mut Values) -> Result<()> {
        let (mut shape, mut flat) = (vec![None; Self::RANK], Vec::new());
        if !self.flatten(&mut shape, &mut flat) {
            return Err(Error::value(
                name,
                "has rows of different lengths; pad the short ones with `MISSING`",
            ));
        }
        values.insert(name, Array::new(shape.iter().map(|n| n.unwrap_or(0)).collect(), flat)?);
        Ok(())
    }

    /// Reads the field `name`, which must be there.
    fn take(name: &str, values: &Values) -> Result<Self> {
        let array = values.get(name).ok_or_else(|| Error::value(name, "has no value"))?;
        if array.shape().len() == Self::RANK {
            Ok(Self::nest(array.shape(), array.values()))
        } else if array.values().len() == 1 {
            Ok(Self::nest(&vec![1; Self::RANK], array.values()))
        } else {
            let given = describe_shape(array.shape());
            Err(Error::value(
                name,
                format!("is {given}, but the model gives it {} indices", Self::RANK),
            ))
        }
    }

    /// Reads the field `name`; if it is absent, a scalar is missing and an array is empty.
    fn take_or_missing(name: &str, values: &Values) -> Result<Self> {
        match values.get(name) {
            Some(_) => Self::take(name, values),
            None => Ok(Self::nest(&vec![0; Self::RANK], &[MISSING])),
        }
    }
}

impl Field for f64 {
    const RANK: usize = 0;

    fn flatten(&self, _: &mut [Option<usize>], out: &mut Vec<f64>) -> bool {
        out.push(*self);
        true
    }

    fn nest(_: &[usize], values: &[f64]) -> Self {
        values[0]
    }
}

impl<F: Field> Field for Vec<F> {
    const RANK: usize = F::RANK + 1;

    fn flatten(&self, shape: &mut [Option<usize>], out: &mut Vec<f64>) -> bool {
        *shape[0].get_or_insert(self.len()) == self.len()
            && self.iter().all(|row| row.flatten(&mut shape[1..], out))
    }

    fn nest(shape: &[usize], values: &[f64]) -> Self {
        let row: usize = shape[1..].iter().product();
        (0..shape[0]).map(|i| F::nest(&shape[1..], &values[i * row..][..row])).collect()
    }
}
