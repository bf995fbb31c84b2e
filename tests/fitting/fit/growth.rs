//! What a fit stores is in proportion to the steps and the units.

use serde_json::json;
use ssmc::{Fit, Values};

use super::load;

const PANEL: &str = "model {
    mu ~ dnorm(0, 0.01); s ~ dunif(0, 5); s.site ~ dunif(0, 5)
    for (t in 1:T) { year[t] ~ dnorm(0, 25) }
    for (i in 1:n) {
        site[i] ~ dnorm(mu, sd = s.site)
        x[i, 1] ~ dnorm(site[i], 1)
        for (t in 2:T) { x[i, t] ~ dnorm((x[i, t-1] + site[i]) / 2, sd = s) }
        for (t in 1:T) { y[i, t] ~ dpois(exp(x[i, t] + year[t])) }
    }
}";

/// The bytes that a fit holds once its chains have moved: its graph, its programs and their values.
fn held(units: usize, steps: usize) -> f64 {
    let count = |i: usize, t: usize| (i * 7 + t * t) % 11;
    let y = Vec::from_iter((0..units).map(|i| Vec::from_iter((0..steps).map(|t| count(i, t)))));
    let model = load(PANEL, json!({ "n": units, "T": steps, "y": y }));
    // The counter sees only its own thread.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    pool.install(|| {
        let mut kept = None;
        let used = allocation_counter::measure(|| {
            kept = Some(Fit::default().start(&model, &Values::new()).unwrap());
            kept.as_mut().unwrap().step().unwrap();
        });
        used.bytes_current as f64
    })
}

#[test]
fn ten_times_the_steps_or_the_units_take_at_most_twelve_times_the_memory() {
    for [small, large] in [[(2, 100), (2, 1000)], [(20, 10), (200, 10)]] {
        let ratio = held(large.0, large.1) / held(small.0, small.1);
        println!("{small:?} to {large:?}: {ratio:.1} times");
        assert!((5.0..=12.0).contains(&ratio), "{small:?} to {large:?}: {ratio:.1} times");
    }
}
