//! What runs every filter: the traits that a method implements, the loop, and the record that it keeps.

mod builder;
mod first_stage;
mod gaussian_filter;
mod kalman_state;
mod likelihood;
mod method;
mod options;
mod particle_filter;
mod particles;
mod record;
mod run;
mod step;
mod stepped;
mod typed;

pub(super) use builder::{filter, records, resamples, unbiased};
pub(super) use first_stage::{FLOOR, FirstStage};
pub use gaussian_filter::GaussianFilter;
pub(super) use gaussian_filter::start_gaussian;
pub use kalman_state::KalmanState;
pub use likelihood::{Likelihood, Request};
pub use method::Filter;
pub(super) use method::{Method, StepContext, Stepper, unit_stream};
pub(super) use options::{Options, all_steps};
pub use particle_filter::ParticleFilter;
pub(super) use particles::{ParticleSettings, start};
pub(super) use record::{Recorder, run_units};
pub use run::Progress;
pub(super) use run::{Callback, attempt, check, estimate};
pub use step::{At, FilterStep, Unbiased};
pub use stepped::SteppedFilter;
