//! Version 1 of the files that hold a fit, and of the serde shape of its results.
//!
//! The structs of [`chains`] and [`searches`] are the layout, and do no work. Their fields keep their
//! order, and those of the results their names, so that the structs which do the work are free to change.
//! The public types among them, such as `Faults` and `Path`, have a serde shape that is fixed already.

pub(super) mod chains;
mod file;
pub(super) mod fits;
mod identity;
pub(super) mod populations;
pub(super) mod searches;
mod setting;

pub(super) use file::{Contents, read, refuse, write};
pub(super) use identity::{Identity, merge};
pub(super) use setting::Setting;

use serde::{Deserialize, Serialize};

/// A run under way, whose tasks are chains or searches.
#[derive(Serialize, Deserialize)]
pub(super) struct Checkpoint<Task> {
    pub identity: Identity,
    pub numbers: Vec<usize>,
    pub tasks: Vec<Task>,
}

/// Gives a public result the serde shape of its saved form.
macro_rules! serde_as {
    ($result:ty, $saved:ty) => {
        impl serde::Serialize for $result {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                <$saved>::from(self).serialize(serializer)
            }
        }

        impl<'de> serde::Deserialize<'de> for $result {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                <$saved>::deserialize(deserializer).map(Self::from)
            }
        }
    };
}
pub(super) use serde_as;
