//! Running a model: `compute` does the task on its own threads, while `watch` minds the terminal and
//! the signals.

mod abc;
mod compute;
mod filter;
mod fit;
mod job;
mod method;
mod predict;
mod simulate;
mod smc2;
mod smooth;
mod states;
mod watch;

pub use fit::trial_point;
pub use job::{Checkpoint, Forecast, Job};
pub use predict::Fitted;
pub use watch::{Finished, Stage, Stopped, watch};
