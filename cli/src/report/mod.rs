//! The pictures of `report.html`.

mod canvas;
mod chart;
mod density;
mod fits;
mod fitted;
mod mixing;
mod page;
mod parameters;
mod profiles;
mod residuals;
mod series;

pub use fits::{energy, searches};
pub use fitted::{fitted, mean, quantiles};
pub use mixing::{chains, pairs};
pub use page::{Mark, Page, Part};
pub use parameters::{intervals, priors};
pub use profiles::profiles;
pub use residuals::residuals;
pub use series::{Band, bands, states, steps};
