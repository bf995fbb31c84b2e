//! Filters, smoothers, forecasts and online use, each against an exact or independent answer.

mod auxiliary;
#[allow(dead_code, reason = "shared with the tests of the language")]
#[path = "../language/cases.rs"]
mod case_models;
mod cases;
mod checks;
mod choice;
mod conjugate;
mod ensemble;
mod extension;
mod failures;
mod forecast;
mod forward;
mod gaussian;
mod guided;
mod kalman;
mod laplace;
mod liu_west;
mod marginalised;
mod memory;
mod models;
mod online;
mod panels;
mod pitfalls;
mod references;
mod resampling;
mod results;
mod saved;
mod smoothing;
mod steps;
#[allow(dead_code, reason = "shared with the tests of the language")]
#[path = "../language/support.rs"]
mod support;
