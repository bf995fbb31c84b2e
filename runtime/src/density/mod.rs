//! A model's posterior density as formulas, on coordinates in which it is easy to explore.
//!
//! `translate` writes the tape out as terms. `discrete` sums out what it can, `charts` gives the rest
//! unconstrained coordinates, `field` standardises the latent field, and `plan` makes programs of the result.

mod charts;
mod choices;
mod constraints;
mod discrete;
mod field;
mod idioms;
mod laws;
mod marginal;
mod operations;
mod plain;
mod plan;
mod target;
mod translate;
mod treatment;
mod view;
mod walls;
mod whole;

pub use choices::Choices;
pub use constraints::Direction;
pub use laws::{Parts, Square, Term, information};
pub use marginal::{Marginal, latent};
pub use operations::apply;
pub use plain::Maps;
pub use plan::Formulation;
pub use translate::needed;
pub use treatment::Treatment;
pub use whole::{Curvature, Whole};
