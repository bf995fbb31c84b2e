//! Predictive checks, against exact answers and against data whose source is known.

mod replicated;
mod residuals;

use rand_distr::{Distribution, Poisson};
use ssmc::algorithm::Generator;
use ssmc::{Linked, Values};

fn load(text: &str, y: impl Into<ssmc::Array>) -> Linked {
    ssmc::load(text, &Values::new().with("y", y)).unwrap()
}

fn poisson(mean: f64, rng: &mut Generator) -> f64 {
    Poisson::new(mean).unwrap().sample(rng)
}

fn moments(values: &[f64]) -> (f64, f64) {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    (mean, values.iter().map(|it| (it - mean).powi(2)).sum::<f64>() / values.len() as f64)
}
