//! Makes a model's graph into steps, and runs them.
//!
//! `linked` joins a model to its data, `plan` slices it, `run` moves particles through a step,
//! `methods` has what only some models offer, and `typed` has the steps of a single particle.

mod bound;
mod extend;
mod linked;
#[cfg(feature = "load")]
mod load;
mod methods;
mod online;
mod plan;
mod prior;
mod run;
mod stepless;
mod steps;
pub(crate) mod typed;

pub use linked::{Blueprint, Compiled, Linked, blueprint};
#[cfg(feature = "load")]
pub use load::load;
pub(crate) use methods::{Datum, Scorer};
pub use online::{Feed, SavedFeed};
