//! A model's posterior density as formulas, on coordinates in which it is easy to explore.
//!
//! `translate` writes the tape out as terms. `discrete` sums out what it can, `charts` gives the rest
//! unconstrained coordinates, `field` standardises the latent field, and `plan` makes programs of the result.

mod charts;
mod constraints;
mod discrete;
mod field;
mod laws;
mod operations;
mod plan;
mod target;
mod translate;
mod treatment;
mod view;
mod walls;

pub use constraints::Direction;
pub use plan::{Choices, Plan};
pub use treatment::Treatment;
