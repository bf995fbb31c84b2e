//! The parts from which particle filters are made.

mod aligned;
mod ancestry;
mod estimate;
#[cfg(target_arch = "x86_64")]
mod offspring;

mod path;
mod resampling;
mod set;
mod systematic;
mod weights;

pub(crate) use crate::memory::Growth;
pub use crate::memory::check_memory;
pub(crate) use ancestry::Ancestry;
pub use estimate::Estimate;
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
