//! A bootstrap filter for any model, written on typed steps with nothing else from the library.
//!
//!     cargo run --release --example typed_steps

use ssmc::algorithm::{Stream, Typed};
use ssmc::prelude::*;

/// The log-likelihood of a model with one unit, with systematic resampling at every step.
pub fn bootstrap<M: Typed>(
    model: &M,
    params: &M::Params,
    count: usize,
    seed: u64,
) -> ssmc::Result<f64> {
    let (steps, mut rng) = (model.steps(0, params)?, Stream::new(seed).generator());
    let (mut ancestors, mut particles) =
        (vec![steps[0].missing(); count], vec![steps[0].missing(); count]);
    let (mut weights, mut log_likelihood) = (vec![0.0; count], 0.0);
    for step in &steps {
        for (before, now) in ancestors.iter().zip(&mut particles) {
            *now = step.sample(before, &mut rng);
        }
        let mut largest = f64::NEG_INFINITY;
        for ((before, now), weight) in ancestors.iter().zip(&particles).zip(&mut weights) {
            *weight = step.log_observation(before, now);
            largest = largest.max(*weight);
        }
        if largest == f64::NEG_INFINITY {
            return Ok(largest);
        }
        let mut total = 0.0;
        for weight in &mut weights {
            *weight = (*weight - largest).exp();
            total += *weight;
        }
        let gap = total / count as f64;
        log_likelihood += largest + gap.ln();

        let (mut point, mut cumulative, mut parent) = (gap * rng.uniform(), weights[0], 0);
        for ancestor in &mut ancestors {
            while cumulative < point && parent < count - 1 {
                parent += 1;
                cumulative += weights[parent];
            }
            ancestor.clone_from(&particles[parent]);
            point += gap;
        }
    }
    Ok(log_likelihood)
}

ssm! {
    /// An autoregression of order two, observed with noise.
    pub struct Cycle;
    data y[T];
    model {
        sigma ~ dexp(1)
        for (t in 1:2) { x[t] ~ dnorm(0, 1) }
        for (t in 3:T) { x[t] ~ dnorm(1.2 * x[t-1] - 0.6 * x[t-2], sd = sigma) }
        for (t in 1:T) { y[t] ~ dnorm(x[t], 1) }
    }
}

fn main() -> ssmc::Result<()> {
    let model = Cycle::new(CycleData { y: vec![0.4, 1.3, 1.5, 0.2, MISSING, -1.4, -0.6] })?;
    let (params, mut rng) = (CycleParams { sigma: 0.5 }, Stream::new(1).generator());

    let steps = model.steps(0, &params)?;
    let mut before = steps[0].missing();
    for step in &steps {
        let now = step.sample(&before, &mut rng);
        let log_f = step.log_transition(&before, &now);
        let log_g = step.log_observation(&before, &now);
        let y = step.sample_observation(&before, &now, &mut rng)?;
        println!(
            "x {:.2} after {:.2}: log f {log_f:.2}, log g {log_g:.2}, y {y:.2?}",
            now.x, now.x_lag1
        );
        before = now;
    }

    let exact = Kalman::new().run(&model, &params)?.log_likelihood();
    println!("log-likelihood {:.3}, exactly {exact:.3}", bootstrap(&model, &params, 10_000, 1)?);
    Ok(())
}
