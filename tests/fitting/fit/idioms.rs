//! The idioms of published models, each against an exact answer.

use serde_json::json;
use ssmc::{Fit, Mle, MleLikelihood, Posterior, Values};

use super::judge::{Marginal, forward, log_binomial, log_poisson, log_sum};
use super::{load, quiet};
use crate::exact::{cells, kalman, log_normal};

/// Poor coordinates leave the answer right, but need far more draws than this.
#[track_caller]
fn assert_quick(fit: &Posterior, name: &str) {
    let draws = fit.draws(name).unwrap()[0].len();
    assert!(draws <= 2000, "{draws} draws for each chain ({})", fit.method());
}

/// A random walk whose logs are observed with an sd of 0.02, in the way that `seen` says.
fn check_walk(seen: &str) {
    let logs = Vec::from_iter((1..=40).map(|t| 3.0 + f64::from(t * t).sin() + 0.1 * f64::from(t)));
    let text = format!(
        "s ~ dunif(0, 3); x[1] ~ dnorm(0, 0.01); for (t in 2:40) x[t] ~ dnorm(x[t-1], sd = s)
        for (t in 1:40) {{ z[t] <- log(y[t]); {seen} }}"
    );
    let model = load(&text, json!({ "y": Vec::from_iter(logs.iter().map(|z| z.exp())) }));
    let fit = quiet(Fit::default(), &model);
    let increments = |s: f64| kalman(&logs, (0.0, 100.0), |_| (0.0, 1.0, s * s), 0.0004);
    Marginal::of(cells(0.0, 3.0, 600), |s| increments(s).iter().sum()).assert(&fit, "s");
    assert_quick(&fit, "s");
}

#[test]
fn a_transformation_of_the_data_is_observed() {
    check_walk("z[t] ~ dnorm(x[t], 2500)");
}

#[test]
fn a_transformation_may_pass_through_other_nodes_and_be_observed_in_part() {
    let text = "b ~ dnorm(0, 1); centre <- mean(y[]); for (t in 1:T) z[t] <- y[t] - centre
        for (t in 2:T) z[t] ~ dnorm(b * z[t-1], 1)";
    let model = load(text, json!({ "y": [1, 2, 4, 5], "T": 4 }));
    let top = Mle::default().run(&model, &Values::new()).unwrap();
    // The least squares slope of (-1, 1, 2) on (-2, -1, 1).
    assert!((top.row("b").unwrap().estimate - 0.5).abs() < 1e-6);
}

#[test]
fn the_zeros_trick() {
    check_walk("zeros[t] <- 0; zeros[t] ~ dpois(10000 + 1250 * (z[t] - x[t])^2)");
}

#[test]
fn the_ones_trick() {
    check_walk("ones[t] <- 1; ones[t] ~ dbern(exp(-1250 * (z[t] - x[t])^2) / 100)");
}

#[test]
fn random_effects_above_counts_that_are_summed_out() {
    const Y: [f64; 8] = [3.0, 21.0, 9.0, 14.0, 30.0, 6.0, 11.0, 17.0];
    let text = "m ~ dnorm(3, 1)
        for (i in 1:8) { e[i] ~ dnorm(m, 1); N[i] ~ dpois(exp(e[i])); y[i] ~ dbin(0.8, N[i]) }";
    let fit = quiet(Fit::default(), &load(text, json!({ "y": Y })));
    let site = |m: f64, y: f64| {
        log_sum(
            cells(-2.0, 6.0, 160).map(|e| log_normal(e, m, 1.0) + log_poisson(y, 0.8 * e.exp())),
        )
    };
    let log_density = |m| log_normal(m, 3.0, 1.0) + Y.iter().map(|&y| site(m, y)).sum::<f64>();
    Marginal::of(cells(0.0, 6.0, 300), log_density).assert(&fit, "m");
    assert!(fit.method().starts_with("m, e: Hamiltonian moves, standardised"), "{}", fit.method());
}

#[test]
fn survivors_and_recruits_that_both_follow_the_count() {
    const Y: [f64; 5] = [2.0, 4.0, 3.0, 6.0, 5.0];
    let text = "g ~ dunif(0, 1); N[1] ~ dpois(4); for (t in 1:5) y[t] ~ dbin(0.7, N[t])
        for (t in 2:5) { S[t] ~ dbin(0.6, N[t-1]); G[t] ~ dpois(g * N[t-1] + 0.5); N[t] <- S[t] + G[t] }";
    let counts = || (0..30).map(f64::from);
    let log_likelihood = |g: f64| {
        let chance = |from: f64, to: f64| {
            let way = |s| log_binomial(s, 0.6, from) + log_poisson(to - s, g * from + 0.5);
            counts().filter(|&s| s <= to.min(from)).map(|s| way(s).exp()).sum::<f64>()
        };
        let first = Vec::from_iter(counts().map(|n| log_poisson(n, 4.0).exp()));
        let rows = counts().map(|from| counts().map(|to| chance(from, to)).collect());
        forward(&first, &Vec::from_iter(rows), &Y, |y, n| log_binomial(y, 0.7, n as f64).exp())
    };
    let model = load(text, json!({ "y": Y }));
    let top = Mle::default().run(&model, &Values::new()).unwrap();
    let exact = log_likelihood(top.row("g").unwrap().estimate);
    assert!((top.log_likelihood() - exact).abs() < 1e-4, "{} is not {exact}", top.log_likelihood());
    let fit = quiet(Fit::default().monitor(["N"]), &model);
    Marginal::of(cells(0.0, 1.0, 100), log_likelihood).assert(&fit, "g");
}

#[test]
fn jumps_whose_sizes_are_seen_only_when_they_happen() {
    const Y: [f64; 10] = [0.2, -0.4, 3.1, 0.1, 0.6, -0.2, 4.4, -0.7, 0.3, 1.4];
    let text = "m ~ dnorm(0, 0.1)
        for (i in 1:10) { J[i] ~ dbern(0.2); Z[i] ~ dnorm(m, 1); y[i] ~ dnorm(J[i] * Z[i], 4) }";
    let fit = quiet(Fit::default(), &load(text, json!({ "y": Y })));
    let one =
        |m, y| (0.8 * log_normal(y, 0.0, 0.25).exp() + 0.2 * log_normal(y, m, 1.25).exp()).ln();
    let log_density = |m| log_normal(m, 0.0, 10.0) + Y.iter().map(|&y| one(m, y)).sum::<f64>();
    Marginal::of(cells(-4.0, 10.0, 700), log_density).assert(&fit, "m");
    assert!(fit.method().contains("J: slice moves"), "{}", fit.method());
}

#[test]
fn parameters_that_only_bound_one_another_are_no_random_effects() {
    let text = "l[1] ~ dunif(0, 50); for (k in 2:3) l[k] ~ dunif(l[k-1], 50)
        for (k in 1:3) y[k] ~ dpois(l[k])";
    let unrolled = text.replace(
        "for (k in 2:3) l[k] ~ dunif(l[k-1], 50)",
        "l[2] ~ dunif(l[1], 50); l[3] ~ dunif(l[2], 50)",
    );
    let data = || json!({ "y": [5, 14, 28] });
    for text in [text, &unrolled] {
        assert_eq!(quiet(Fit::default(), &load(text, data())).method(), "l: Hamiltonian moves");
    }
    let top = Mle::default().run(&load(&unrolled, data()), &Values::new()).unwrap();
    assert_eq!(top.likelihood(), MleLikelihood::Exact);
    assert!((top.row("l[2]").unwrap().estimate - 14.0).abs() < 1e-3);
}
