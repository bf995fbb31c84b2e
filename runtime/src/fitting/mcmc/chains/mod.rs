//! Runs the chains: their settings, each iteration, the warm-up's tuning of the filter, and what is kept.

mod chain;
mod monitor;
mod noise;
mod sampling;
mod saving;
mod settings;
mod setup;

pub(crate) use monitor::Monitor;
pub(super) use noise::FIRST_COUNT;
pub use sampling::Sampling;
pub(crate) use settings::Settings;
pub(super) use settings::{SamplerChoice, chain_setters};
