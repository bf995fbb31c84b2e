//! The filters, and what is done with them: smoothing, forecasting and online use.
//!
//! [`driver`] runs every method, and [`results`] holds what they give. Neither imports a method.
//!
//! What few programs use is `#[inline]` from its entry point down, so that only they compile it. Loops
//! over particles are not, so that they stay quick where a user optimises only this crate.

mod auto;
mod auxiliary;
mod bootstrap;
mod conjugate;
mod display;
mod driver;
mod ensemble;
mod exact;
mod extended;
mod forward;
mod guided;
mod kalman;
mod laplace;
mod liu_west;
mod marginalised;
mod online;
mod predictive;
mod replicates;
pub(crate) mod results;
mod smoothing;
mod unscented;

pub use auto::{Auto, Choice, FilterKind};
pub use auxiliary::{Ahead, Auxiliary};
pub use bootstrap::Bootstrap;
pub use conjugate::{ParticleLearning, Storvik};
pub use driver::SteppedFilter;
pub use driver::{At, Filter, FilterStep, Likelihood, ParticleFilter, Progress, Request, Unbiased};
pub use driver::{GaussianFilter, KalmanState};
pub use ensemble::EnsembleKalman;
pub use exact::Exact;
pub use extended::ExtendedKalman;
pub use forward::Forward;
pub use guided::Guided;
pub use kalman::Kalman;
pub use laplace::Laplace;
pub use liu_west::{Learned, LiuWest};
pub use marginalised::Marginalised;
pub use online::{Online, SavedFilter};
pub(crate) use predictive::{Place, Predictor};
pub use replicates::{Replicated, Replicates};
pub use results::{Filtered, History, Snapshot};
pub use smoothing::{BackwardSampler, Smoothed, Smoother};
pub use unscented::UnscentedKalman;
