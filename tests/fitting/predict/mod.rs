//! What follows from a posterior: every node, forecasts and late monitors.

mod exact;
mod monitors;

use ssmc::prelude::*;
use ssmc::{Chains, Linked};

fn load(text: &str, data: &Values) -> Linked {
    ssmc::load(text, data).unwrap()
}

/// The draws of one element, by its place in its variable.
fn column(all: &Array, place: usize) -> Vec<f64> {
    let width = all.values().len() / all.shape()[0];
    all.values().iter().skip(place).step_by(width).copied().collect()
}

/// The mean of a function of draws that are in the chains' order, and its standard error.
fn average(draws: &[f64], of: impl Fn(f64) -> f64) -> (f64, f64) {
    let values: Vec<_> = draws.iter().map(|&x| of(x)).collect();
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    let variance = values.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / values.len() as f64;
    let chains: Vec<_> = values.chunks_exact(values.len() / 4).collect();
    let ess = Chains::new(&chains).ess_bulk().min(values.len() as f64);
    (mean, (variance / ess).sqrt())
}

#[track_caller]
fn assert_near(what: &str, (found, error): (f64, f64), expected: f64) {
    println!("z {what} {:.2}", (found - expected) / error);
    assert!((found - expected).abs() <= 4.5 * error, "{what}: {found} ± {error}, not {expected}");
}
