//! Hamiltonian moves: the sampler, its metric, and the warm-up that tunes both.

mod metric;
mod nuts;
mod warmup;

pub use metric::Metric;
pub use nuts::{Nuts, Trajectory};
pub use warmup::{Change, Warmup};

pub(super) use crate::linalg::long_dot as dot;

use crate::linalg;
use crate::simd::vectorised;

/// `from + factor * direction`.
pub fn along(from: &[f64], factor: f64, direction: &[f64]) -> Vec<f64> {
    let mut to = from.to_vec();
    vectorised(
        #[inline(always)]
        || linalg::add_scaled(&mut to, factor, direction),
    );
    to
}
