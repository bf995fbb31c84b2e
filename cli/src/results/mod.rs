//! Each kind of result, as text, JSON, files and a report.

mod approximated;
mod checked;
mod evidenced;
mod filtered;
mod maximised;
mod publish;
mod sampled;
mod searched;
mod simulated;
mod trajectories;
mod verdict;

pub use self::approximated::Approximated;
pub use self::evidenced::Evidenced;
pub use self::filtered::Filtered;
pub use self::maximised::Maximised;
pub use self::publish::{Printed, Results, aligned, publish};
pub use self::sampled::Sampled;
pub use self::searched::Searched;
pub use self::simulated::Simulated;
