//! The parts from which particle filters are made.

mod aligned;
mod ancestry;
mod estimate;
mod memory;
mod path;
mod resampling;
mod set;
mod systematic;
mod weights;

pub use estimate::Estimate;
pub(crate) use memory::Growth;
pub use memory::check_memory;
pub use path::{Path, PathReader};
pub use resampling::Resampling;
pub(crate) use resampling::shuffle;
pub use set::Particles;
pub use weights::Weights;

/// Sums are taken chunk by chunk, and threads take whole chunks. Changing this changes seeded results.
const CHUNK: usize = 2048;

/// Whether a pass over so many particles repays the cost of waking threads.
#[inline]
pub(crate) fn worth_threads(particles: usize) -> bool {
    particles >= 8 * CHUNK && rayon::current_num_threads() > 1
}

/// The inner product, summed in eight fixed lanes whatever the width of the hardware.
#[inline(always)]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut lanes = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..8 {
            lanes[lane] += a[lane] * b[lane];
        }
    }
    // The barrier keeps the loop above in whole vectors.
    a_rest
        .iter()
        .zip(b_rest)
        .fold(crate::maths::sum(&std::hint::black_box(lanes)), |total, (a, b)| total + a * b)
}
