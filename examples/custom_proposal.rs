//! A particle filter with a proposal of your own.
//!
//!     cargo run --release --example custom_proposal
//!
//! A large count pins its log mean down far more tightly than the transition does, so most particles of a
//! bootstrap filter miss. This filter draws the state near the log of the count instead, and lets the model
//! supply the densities that correct for it.

use ssmc::algorithm::{At, Estimate, FilterStep, ParticleFilter, Particles, Unbiased};
use ssmc::prelude::*;

ssm! {
    /// Counts whose log mean is a random walk.
    pub struct Counts;
    data y[T];
    model {
        sigma ~ dexp(1)
        x[1] ~ dnorm(6, sd = 1)
        for (t in 2:T) { x[t] ~ dnorm(x[t-1], sd = sigma) }
        for (t in 1:T) { y[t] ~ dpois(exp(x[t])) }
    }
}

/// Proposes `x[t]` from a normal distribution around `log(y[t])`.
#[derive(Clone)]
pub struct NearTheCount {
    /// The counts that the model was given.
    pub y: Vec<f64>,
}

impl FilterStep<Counts> for NearTheCount {
    fn step(&mut self, at: At<'_, Counts>, particles: &mut Particles) -> ssmc::Result<Estimate> {
        let (process, step) = (at.process(), at.step());
        particles.resample_below(0.8, Resampling::Systematic, at.resampling());

        // A small or missing count says too little, and the transition serves better.
        let y = self.y[process.time(step) as usize - 1];
        if y.is_nan() || y < 10.0 {
            return particles.propagate(process, step, at.parameters(), at.noise());
        }
        // A little wider than the posterior, so that no weight is large.
        let (mean, sd) = (y.ln(), 1.3 / y.sqrt());
        let log_scale = (sd * std::f64::consts::TAU.sqrt()).ln();
        let density = process.transition_density()?;
        particles.advance(at.parameters(), at.noise(), |next| {
            let now = at.view_mut(next.to, next.log_weights.len());
            at.stream().generator().fill_normal(now.x);
            for (x, log_weight) in now.x.iter_mut().zip(next.log_weights.iter_mut()) {
                *log_weight += log_scale + 0.5 * *x * *x; // minus log q
                *x = mean + sd * *x;
            }
            density.evaluate(step, next) // plus log f + log g
        })
    }
}

impl Unbiased for NearTheCount {}

fn main() -> ssmc::Result<()> {
    let y =
        vec![412.0, 530.0, 388.0, 655.0, 1020.0, 871.0, MISSING, 298.0, 344.0, 610.0, 920.0, 705.0];
    let (model, params) = (Counts::new(CountsData { y: y.clone() })?, CountsParams { sigma: 0.4 });
    let blind = Replicates::new(Bootstrap::new(200), 100).seed(1).run(&model, &params)?;
    let guided = Replicates::new(ParticleFilter::new(NearTheCount { y }, 200), 100)
        .seed(1)
        .run(&model, &params)?;
    println!("200 particles   log-likelihood   sd of one run");
    for (name, runs) in [("bootstrap", blind), ("own proposal", guided)] {
        println!("{name:<15} {:>14.3} {:>15.3}", runs.log_likelihood(), runs.sd());
    }
    Ok(())
}
