//! Sizes that the data show: `T` in `for (t in 1:T) y[t] ~ ...` is the length of `y`.

use std::collections::BTreeMap;
use std::fmt;

use crate::ends::{Sum, Term};
use crate::outline::{Bound, Name};

/// The arrays that a model is given.
pub trait Data {
    /// The extents of an array, if it is given.
    fn shape(&self, name: &str) -> Option<&[usize]>;
    /// The value of a scalar, or the largest element of an array, if it is given.
    fn largest(&self, name: &str) -> Option<f64>;
}

/// One axis of a given array.
#[derive(Clone, Copy, Debug)]
pub struct Axis<'a> {
    /// The array.
    pub variable: &'a Name,
    /// Counting from 0.
    pub number: usize,
    /// In the data.
    pub extent: usize,
    /// The scalars at which its indices end.
    pub bounds: &'a [Bound],
}

/// A size that the data do not give, but show.
#[derive(Debug)]
pub struct Size<'a> {
    /// As the model spells it.
    pub name: &'a str,
    /// What it must be.
    pub value: i64,
    /// The array that shows it.
    pub witness: &'a Name,
}

/// Two arrays show different values for one size.
#[derive(Debug)]
pub struct Conflict<'a> {
    /// Its name.
    pub size: &'a str,
    /// The one that shows the smaller value is first.
    pub axes: [Axis<'a>; 2],
}

/// Every axis of the given arrays that the text indexes.
pub fn axes<'a>(names: &'a [Name], data: &dyn Data) -> Vec<Axis<'a>> {
    let mut axes = Vec::new();
    for variable in names {
        let shape = data.shape(&variable.name).unwrap_or_default();
        for (number, (bounds, &extent)) in variable.bounds.iter().zip(shape).enumerate() {
            axes.push(Axis { variable, number, extent, bounds });
        }
    }
    axes
}

pub(crate) fn inferable<'a>(names: &'a [Name], data: &dyn Data) -> Vec<&'a str> {
    let axes = axes(names, data);
    axes.iter().filter_map(|axis| Some(axis.open_size(names, data)?.0)).collect()
}

/// The value of each size that the data show.
pub fn infer<'a>(names: &'a [Name], data: &dyn Data) -> Result<Vec<Size<'a>>, Conflict<'a>> {
    let mut witnesses = BTreeMap::<&str, Vec<(Axis, i64)>>::new();
    for axis in axes(names, data) {
        if let Some((size, value)) = axis.open_size(names, data) {
            witnesses.entry(size).or_default().push((axis, value));
        }
    }
    let settle = |(size, mut all): (&'a str, Vec<(Axis<'a>, i64)>)| {
        // A covariate may run on past the observations, for a forecast.
        if all.iter().any(|(axis, _)| axis.variable.definition.is_some()) {
            all.retain(|(axis, _)| axis.variable.definition.is_some());
        }
        all.sort_by_key(|&(_, value)| value);
        let (axis, value) = all[0];
        // Columns of one table are equally long, even where the model reads one with a lag.
        match all.iter().find(|other| other.1 != value && other.0.extent != axis.extent) {
            Some(&(other, _)) => Err(Conflict { size, axes: [axis, other] }),
            None => Ok(Size { name: size, value, witness: axis.variable }),
        }
    };
    witnesses.into_iter().map(settle).collect()
}

impl Bound {
    /// Its value, if the data give its size.
    pub fn end(&self, data: &dyn Data) -> Option<f64> {
        Some(data.largest(&self.size)? + self.offset as f64)
    }
}

impl Sum {
    /// Its value without the terms in `apart`, if the data give the others.
    fn value(&self, data: &dyn Data, apart: Option<&str>) -> Option<f64> {
        let terms = self.terms.iter().filter(|term| Some(&*term.name) != apart);
        let values = terms.map(|term| Some(term.factor as f64 * data.largest(&term.name)?));
        Some(self.constant as f64 + values.sum::<Option<f64>>()?)
    }
}

impl Name {
    /// The largest index that the text uses on an axis. `None` unless the data show where each of the
    /// variable's declarations ends.
    pub fn last(&self, axis: usize, data: &dyn Data) -> Option<f64> {
        self.last_of(axis, data, true)
    }

    /// The same, leaving aside what the text only reads.
    pub fn last_declared(&self, axis: usize, data: &dyn Data) -> Option<f64> {
        self.last_of(axis, data, false)
    }

    fn last_of(&self, axis: usize, data: &dyn Data, reads_count: bool) -> Option<f64> {
        let ends = self.ends.get(axis)?;
        let mut last = ends.iter().any(|end| end.declares).then_some(f64::MIN)?;
        for end in ends.iter().filter(|end| end.declares || reads_count) {
            match end.sum.as_ref().and_then(|sum| sum.value(data, None)) {
                Some(value) => last = last.max(value),
                None if end.declares => return None,
                None => {}
            }
        }
        Some(last)
    }
}

impl<'a> Axis<'a> {
    /// The one size that must account for this axis's extent, and its value. Where two could, as in a model
    /// with a change point, or a known one already does, the extent shows nothing.
    fn open_size(&self, names: &[Name], data: &dyn Data) -> Option<(&'a str, i64)> {
        let is_open = |size: &str| {
            data.shape(size).is_none()
                && names.iter().any(|name| name.name == size && name.definition.is_none())
        };
        let extent = self.extent as f64;
        let mut open = self.bounds.iter().filter(|bound| is_open(&bound.size));
        let is_filled = self.bounds.iter().any(|bound| bound.end(data) >= Some(extent));
        let bound = open.next().filter(|_| open.next().is_none() && !is_filled)?;

        // Other loops may go on from where this size ends.
        let (size, mut value) = (&*bound.size, self.extent as i64 - bound.offset);
        let ends = self.variable.ends[self.number].iter();
        let loops =
            ends.filter(|end| end.looped && (end.declares || self.variable.definition.is_none()));
        let sums = loops.filter_map(|end| end.sum.as_ref());
        for sum in sums.filter(|sum| sum.terms.iter().all(|term| !term.is_element)) {
            let own = sum.terms.iter().find(|term| term.name == size);
            match (own, sum.value(data, Some(size))) {
                (None, Some(end)) if end >= extent => return None,
                (Some(&Term { factor: factor @ 1.., .. }), Some(rest)) => {
                    value = value.min(((extent - rest) / factor as f64).floor() as i64);
                }
                _ if sum.terms.iter().any(|term| term.name != size && is_open(&term.name)) => {
                    return None;
                }
                _ => {}
            }
        }
        Some((size, value))
    }
}

impl fmt::Display for Axis<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "`{}` has length {}", self.variable.name, self.extent)?;
        match self.variable.bounds.len() {
            1 => Ok(()),
            _ => write!(f, " along index {}", self.number + 1),
        }
    }
}
