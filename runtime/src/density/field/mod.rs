//! The latent field: which unknowns it has, and the map that makes them near standard normal.

mod curvature;
mod reach;
mod selection;
mod standardise;
mod states;

pub use reach::{Reach, Variables};
pub use selection::{Layer, arrange, number, scale_coordinates};
pub use standardise::{Approximation, Part, Standardised};
pub use states::{Swap, carried_variables, take_states};
