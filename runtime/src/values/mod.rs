//! Named arrays of numbers: the untyped form of data, parameters and states.

mod array;
mod element;
pub(crate) mod numbers;
mod record;
mod saved;
#[cfg(feature = "nalgebra")]
mod views;

pub use array::{Array, View};
pub(crate) use array::{describe_shape, ravel, unravel};
pub use element::Element;
pub(crate) use record::check_fields;
pub use record::{Field, Record, Values};
pub(crate) use saved::{Version, count, damaged, serde_as};

/// Marks a missing observation, or an element that has no value. It is NaN.
pub const MISSING: f64 = f64::NAN;
