//! The forward algorithm on a panel of two-state chains, no two of which are alike.

use std::time::Instant;

use ssmc::algorithm::Stream;
use ssmc::prelude::*;

use crate::timing::race;

const SITES: usize = 10_000;
const STEPS: usize = 20;
const MODEL: &str = "
    stay ~ dunif(0, 1); gain ~ dunif(0, 1); level ~ dnorm(0, 1); slope ~ dnorm(0, 1)
    for (i in 1:n) {
      logit(p[i]) <- level + slope * w[i]
      z[i, 1] ~ dbern(0.5)
      for (t in 2:T) { z[i, t] ~ dbern(z[i, t-1] * stay + (1 - z[i, t-1]) * gain) }
      for (t in 1:T) { y[i, t] ~ dbern(z[i, t] * p[i]) }
    }";
const PARAMS: [(&str, f64); 4] = [("stay", 0.8), ("gain", 0.2), ("level", 0.8), ("slope", 0.5)];

fn detection(w: f64) -> f64 {
    1.0 / (1.0 + (-PARAMS[2].1 - PARAMS[3].1 * w).exp())
}

/// A covariate for each site, and the histories one after another.
fn simulate() -> (Vec<f64>, Vec<f64>) {
    let (rng, mut w, mut y) = (&mut Stream::new(1).generator(), vec![0.0; SITES], Vec::new());
    rng.fill_normal(&mut w);
    for &w in &w {
        let mut chance = 0.5;
        for _ in 0..STEPS {
            let is_present = rng.uniform() < chance;
            y.push(f64::from(is_present && rng.uniform() < detection(w)));
            chance = if is_present { PARAMS[0].1 } else { PARAMS[1].1 };
        }
    }
    (w, y)
}

fn plain(w: &[f64], y: &[f64]) -> f64 {
    let [(_, stay), (_, gain), ..] = PARAMS;
    let site = |(&w, history): (&f64, &[f64])| {
        let (p, mut absent, mut present) = (detection(w), 0.5, 0.5);
        for &y in history {
            let seen = [absent * (1.0 - y), present * (y * p + (1.0 - y) * (1.0 - p))];
            absent = seen[0] * (1.0 - gain) + seen[1] * (1.0 - stay);
            present = seen[0] * gain + seen[1] * stay;
        }
        (absent + present).ln()
    };
    w.iter().zip(y.chunks(STEPS)).map(site).sum()
}

/// False if the answers disagree.
pub fn run() -> bool {
    let (w, y) = simulate();
    let histories = Array::new(vec![SITES, STEPS], y.clone()).expect("the shape fits");
    let data = Values::new().with("w", w.clone()).with("y", histories);
    let params = PARAMS.iter().fold(Values::new(), |all, &(name, value)| all.with(name, value));
    let start = Instant::now();
    let model = ssmc::load(MODEL, &data).expect("the model links");
    let linking = start.elapsed();
    let likelihood = |_| {
        let runs = Replicates::new(Forward::new(), 1).run(&model, &params);
        runs.expect("the filter runs").log_likelihood()
    };
    let filter = |_| Forward::new().run(&model, &params).expect("the filter runs").log_likelihood();
    likelihood(0);
    let first = start.elapsed() - linking;
    let runs = race(100, 1, [&|_| plain(&w, &y), &likelihood, &filter]);

    println!(
        "\n| {SITES} sites, {STEPS} steps | ns a site and step | Log-likelihood |\n|---|--:|--:|"
    );
    let each = |nanoseconds: f64| nanoseconds / (SITES * STEPS) as f64;
    let names = ["Plain Rust", "The likelihood, as a fit asks for it", "`Forward::run`"];
    for (name, runs) in names.iter().zip(&runs) {
        println!("| {name} | {:.1} | {:.6} |", each(runs.best), runs.results[0]);
    }
    for (name, time) in [("Linking, once", linking), ("The first likelihood", first)] {
        println!("| {name} | {:.0} | |", each(time.as_secs_f64() * 1e9));
    }
    runs.iter().all(|it| (it.results[0] - runs[0].results[0]).abs() < 1e-6)
}
