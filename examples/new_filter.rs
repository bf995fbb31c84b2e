//! A filter that ssmc does not have, used in PMMH, in a smoother and online: `cargo run --example new_filter`.

use ssmc::algorithm::{At, Estimate, FilterStep, ParticleFilter, Particles, Typed, Unbiased};
use ssmc::prelude::*;

/// Draws two children of each ancestor, and keeps one in proportion to g. Its weight is their mean g.
#[derive(Clone)]
pub struct BestOfTwo;

impl<M: Typed> FilterStep<M> for BestOfTwo {
    fn step(&mut self, at: At<'_, M>, particles: &mut Particles) -> ssmc::Result<Estimate> {
        particles.resample_below(0.5, Resampling::Systematic, at.resampling());
        at.advance(particles, |step, before, rng| {
            let [a, b] = [(); 2].map(|()| step.sample(before, rng));
            let [log_a, log_b] = [&a, &b].map(|now| step.log_observation(before, now));
            let most = log_a.max(log_b).max(f64::MIN);
            let (g_a, g_b) = ((log_a - most).exp(), (log_b - most).exp());
            let kept = if rng.uniform() * (g_a + g_b) < g_a { a } else { b };
            (kept, most + ((g_a + g_b) / 2.0).ln())
        })
    }
}

impl Unbiased for BestOfTwo {}

ssm! {
    /// An autoregression observed with noise.
    pub struct Series;
    data y[T];
    model {
        phi ~ dunif(-1, 1)
        x[1] ~ dnorm(0, 1)
        for (t in 2:T) { x[t] ~ dnorm(phi * x[t-1], 1) }
        for (t in 1:T) { y[t] ~ dnorm(x[t], var = 0.5) }
    }
}

fn main() -> ssmc::Result<()> {
    let y = vec![-0.9, 1.6, 0.6, 1.3, 1.5, 0.3, -0.8, -1.3, 0.5, 1.1];
    let (model, params) = (Series::new(SeriesData { y: y.clone() })?, SeriesParams { phi: 0.8 });

    let filter = ParticleFilter::new(BestOfTwo, 100).seed(1);
    let run = filter.run(&model, &params)?;
    let fit = Pmmh::new(filter.clone()).run(&model, &params)?;
    let paths = Smoother::new(filter.clone()).run(&model, &params)?;
    let mut online = Online::<Series>::new(filter, &SeriesConstants {}, &params)?;
    for y in y {
        online.push(&SeriesRow { y })?;
    }

    println!("log-likelihood {:.2}, online {:.2}", run.log_likelihood(), online.log_likelihood());
    println!("smoothed x: {:.2?}\n{}", paths.mean("x")?.values(), fit.summary());
    Ok(())
}
