//! Simulation-based calibration: over data sets drawn from the prior, the truth's rank among the draws is uniform.

use rayon::prelude::*;
use serde_json::json;
use ssmc::algorithm::Stream;
use ssmc::{Fit, Model, Values};

use super::load;

const DATA_SETS: u64 = 300;
/// Three chains keep three draws each.
const RANKS: usize = 10;
/// The 99.99% point of χ² with nine degrees of freedom.
const CRITICAL: f64 = 33.72;

/// `text` observes `y`. `treatment` is part of the method that the model is meant to test.
#[track_caller]
fn assert_calibrated(text: &str, names: &[&str], treatment: &str) {
    let graph = load(text, json!({})).graph().unwrap();
    let ranks = |seed: u64| {
        let (mut truth, rng) = (graph.nodes(), &mut Stream::new(seed).named("truth").generator());
        truth.complete(rng);
        let model = ssmc::load(text, &Values::new().with("y", truth.get("y").unwrap())).unwrap();
        let fit = Fit::default().seed(seed).chains(3).warmup(60).draws(3).thin(8).monitor(names);
        let fit = fit.run(&model, &Values::new()).unwrap();
        let rank = |name: &&str| {
            let (truth, draws) = (truth.get(name).unwrap().values()[0], fit.draws(name).unwrap());
            let count = |order| {
                draws.concat().iter().filter(|draw| draw.total_cmp(&truth) == order).count()
            };
            // A tie takes any of its places.
            let places = count(std::cmp::Ordering::Equal) + 1;
            count(std::cmp::Ordering::Less) + (rng.uniform() * places as f64) as usize
        };
        (Vec::from_iter(names.iter().map(rank)), fit.method().contains(treatment))
    };
    let all: Vec<_> = (0..DATA_SETS).into_par_iter().map(ranks).collect();
    assert!(all.iter().filter(|it| it.1).count() > all.len() / 2, "few fits were {treatment}");
    let expected = DATA_SETS as f64 / RANKS as f64;
    for (at, name) in names.iter().enumerate() {
        let mut counts = [0.0; RANKS];
        all.iter().for_each(|(ranks, _)| counts[ranks[at]] += 1.0);
        let statistic: f64 = counts.iter().map(|count| (count - expected).powi(2) / expected).sum();
        println!("{name}: χ² is {statistic:.1} for {counts:?}");
        assert!(statistic < CRITICAL, "{name}");
    }
}

#[test]
fn a_nonlinear_series_is_calibrated() {
    let text = "r ~ dnorm(0.6, sd = 0.15); sigma ~ dgamma(4, 12)
        x[1] ~ dnorm(0, sd = 0.5)
        for (t in 2:12) x[t] ~ dnorm(x[t-1] + r * (1 - exp(x[t-1])), sd = sigma)
        for (t in 1:12) y[t] ~ dpois(10 * exp(x[t]))";
    assert_calibrated(text, &["r", "sigma", "x[6]"], "standardised");
}

#[test]
fn a_hierarchical_panel_is_calibrated() {
    let text = "mu ~ dnorm(0, 1); spread ~ dgamma(3, 4); sigma ~ dgamma(3, 6)
        for (i in 1:5) {
            a[i] ~ dnorm(mu, sd = spread)
            x[i, 1] ~ dnorm(a[i], sd = sigma)
            for (t in 2:3) x[i, t] ~ dnorm(a[i] + 0.5 * (x[i, t-1] - a[i]), sd = sigma)
            for (t in 1:3) y[i, t] ~ dbin(ilogit(x[i, t]), 12)
        }";
    assert_calibrated(text, &["mu", "spread", "sigma", "a[2]", "x[4,2]"], "standardised");
}

#[test]
fn capture_and_recapture_is_calibrated() {
    let text = "phi ~ dbeta(4, 2); p ~ dbeta(2, 2)
        for (i in 1:15) {
            z[i, 1] ~ dbern(phi)
            for (t in 2:4) z[i, t] ~ dbern(phi * z[i, t-1])
            for (t in 1:4) y[i, t] ~ dbern(p * z[i, t])
        }
        alive <- sum(z[1:15, 3])";
    assert_calibrated(text, &["phi", "p", "z[1,2]", "alive"], "summed out");
}

#[test]
fn open_counts_are_calibrated() {
    let text = "gain ~ dgamma(4, 4); stay ~ dbeta(3, 3); p ~ dbeta(8, 3)
        N[1] ~ dpois(2)
        for (t in 2:4) { S[t] ~ dbin(stay, N[t-1]); G[t] ~ dpois(gain); N[t] <- S[t] + G[t] }
        for (t in 1:4) y[t] ~ dbin(p, N[t])";
    assert_calibrated(text, &["gain", "stay", "p", "N[3]", "S[4]"], "summed out");
}
