//! The pictures of `report.html`.

mod chart;
mod density;
mod fits;
mod page;
mod profiles;
mod series;

pub use fits::{chains, energy, searches};
pub use page::Page;
pub use profiles::profiles;
pub use series::{Band, bands, states, steps};
