//! Version 1 of the files that hold a fit, and of the serde shape of its results.
//!
//! The structs of [`chains`] and [`searches`] are the layout, and do no work. Their fields keep their
//! order, and those of the results their names, so that the structs which do the work are free to change.
//! The public types among them, such as `Faults` and `Path`, have a serde shape that is fixed already.

pub(super) mod approximations;
pub(super) mod chains;
mod file;
pub(super) mod fits;
mod identity;
pub(super) mod maxima;
pub(super) mod populations;
pub(super) mod searches;
mod setting;
pub(super) mod validations;

pub(super) use crate::values::serde_as;
pub(super) use file::{Contents, misfit, read, refuse, write};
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
