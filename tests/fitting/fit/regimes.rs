//! Mixtures: discrete regimes above continuous states, and posteriors with two modes.

use nalgebra::DMatrix;
use serde_json::json;
use ssmc::algorithm::{ParticleMove, Slice};
use ssmc::{Fit, Values};

use super::judge::{Marginal, assert_mean, log_binomial, log_poisson, log_sum};
use super::{load, quiet};
use crate::exact::{cells, kalman, log_normal, smooth};

const Y: [f64; 5] = [0.3, 0.1, 2.4, 2.9, 1.2];

/// A random walk whose steps have the mean `shift * z[t]` and the sd `s * (1 + widening * z[t])`.
fn check(shift: f64, widening: f64) {
    let text = format!(
        "s ~ dgamma(4, 6); z[1] ~ dbern(0.3); for (t in 2:5) z[t] ~ dbern(0.2 + 0.4 * z[t-1])
        x[1] ~ dnorm({shift} * z[1], sd = s * (1 + {widening} * z[1]))
        for (t in 2:5) x[t] ~ dnorm(x[t-1] + {shift} * z[t], sd = s * (1 + {widening} * z[t]))
        for (t in 1:5) y[t] ~ dnorm(x[t], 4)"
    );
    // Each case has `s`, `z[3]`, `x[3]` and a log weight.
    let mut cases = Vec::new();
    for (s, bits) in cells(0.0, 3.0, 100).flat_map(|s| (0..32).map(move |bits| (s, bits))) {
        let z = [0, 1, 2, 3, 4].map(|t| f64::from(bits >> t & 1));
        let chance = |t: usize| if t == 0 { 0.3 } else { 0.2 + 0.4 * z[t - 1] };
        let prior: f64 = (0..5).map(|t| log_binomial(z[t], chance(t), 1.0)).sum();
        let means = [0, 1, 2, 3, 4].map(|t| shift * z[..=t].iter().sum::<f64>());
        let loading = |t, at: usize| f64::from(at <= t) * s * (1.0 + widening * z[at]);
        let residuals = [0, 1, 2, 3, 4].map(|t| Y[t] - means[t]);
        let (states, log) = smooth(&DMatrix::from_fn(5, 5, loading), &residuals, 0.25);
        // These two points have the mean and the variance of the state.
        for x in [-1.0, 1.0].map(|side| means[2] + states[2].0 + side * states[2].1) {
            cases.push([s, z[2], x, 3.0 * s.ln() - 6.0 * s + prior + log]);
        }
    }
    let total = log_sum(cases.iter().map(|case| case[3]));
    let (model, fit) = (load(&text, json!({ "y": Y })), || Fit::default().monitor(["z", "x"]));
    for fit in [
        fit(),
        fit().add_move(["x"], Slice),
        fit().add_move(["z", "s"], Slice),
        fit().replace_move(["z"], Slice),
        fit().replace_move(["x[3]"], Slice),
        fit().replace_move(["s"], Slice),
        fit().replace_move(["z", "x"], ParticleMove::new(10)),
        fit().replace_move(["s", "z", "x"], ParticleMove::new(50)),
    ] {
        let fit = quiet(fit, &model);
        Marginal::new(cases.iter().map(|case| (case[0], case[3]))).assert(&fit, "s");
        let [z, x] = ["z[3]", "x[3]"].map(|name| fit.draws(name).unwrap());
        let statistics: [fn(f64, f64) -> f64; 3] = [|z, _| z, |_, x| x, |z, x| z * x];
        for (at, f) in statistics.into_iter().enumerate() {
            let chain =
                |(z, x): (&&[f64], &&[f64])| z.iter().zip(*x).map(|(&z, &x)| f(z, x)).collect();
            assert_mean(
                &format!("statistic {at} ({})", fit.method()),
                &Vec::from_iter(z.iter().zip(&x).map(chain)),
                cases.iter().map(|case| (f(case[1], case[2]), (case[3] - total).exp())),
            );
        }
    }
}

#[test]
fn a_regime_that_shifts_a_state() {
    check(1.5, 0.0);
}

#[test]
fn a_regime_that_shifts_a_sharply_measured_state_is_summed_out() {
    let text = "m ~ dunif(0, 3); x[1] ~ dnorm(0, 1)
        for (t in 2:5) { z[t] ~ dbern(0.4); x[t] ~ dnorm(x[t-1] + m * z[t], 1) }
        for (t in 1:5) y[t] ~ dnorm(x[t], 25)";
    let fit = quiet(Fit::default(), &load(text, json!({ "y": Y })));
    assert!(fit.method().contains("z: summed out, with conditional SMC"), "{}", fit.method());
    let history = |m: f64, bits: u32| {
        let z = |t: usize| f64::from(bits >> (t - 2) & 1);
        let prior: f64 = (2..=5).map(|t| log_binomial(z(t), 0.4, 1.0)).sum();
        prior + kalman(&Y, (0.0, 1.0), |t| (m * z(t), 1.0, 1.0), 0.04).iter().sum::<f64>()
    };
    let exact = Marginal::of(cells(0.0, 3.0, 300), |m| log_sum((0..16).map(|it| history(m, it))));
    exact.assert(&fit, "m");
}

#[test]
fn a_regime_that_widens_a_state() {
    check(0.0, 2.0);
}

#[test]
fn mirrored_modes_are_both_found() {
    let model = load("m ~ dnorm(0, 1); y ~ dnorm(m * m, 400)", json!({ "y": 4 }));
    let log_density = |m| log_normal(m, 0.0, 1.0) + log_normal(4.0, m * m, 0.0025);
    let m = Marginal::of(cells(-2.2, 2.2, 4400), log_density);
    (1..=10).for_each(|seed| m.assert(&quiet(Fit::default().seed(seed), &model), "m"));
}

#[test]
fn a_count_with_a_second_mode_far_above_the_data_is_right_or_warned_of() {
    let model =
        load("l ~ dunif(0, 600); N ~ dpois(l); y ~ dpois(N * exp(-N / 100))", json!({ "y": 8 }));
    // All of the prior's mass of `l` that matters lies below 600, so that of `N` is flat.
    let exact = Marginal::of((1..560).map(f64::from), |n| log_poisson(8.0, n * (-n / 100.0).exp()));
    let fit = Fit::default().monitor(["N"]).draws(2000).run(&model, &Values::new()).unwrap();
    if fit.warnings().is_empty() {
        exact.assert(&fit, "N");
    }
    let draws = fit.draws("N").unwrap().concat();
    assert!(draws.iter().any(|&n| n > 200.0), "the sum was cut off below the second mode");
}

#[test]
fn a_trend_whose_slope_may_be_constant_gets_its_plateau() {
    const Y: [f64; 8] = [0.2, 1.1, 1.7, 3.4, 5.9, 7.7, 9.1, 9.8];
    let text = "a ~ dunif(-60, 2); slope[1] ~ dnorm(0, 1); level[1] ~ dnorm(0, 1)
        for (t in 2:8) { slope[t] ~ dnorm(slope[t-1], sd = exp(a)); level[t] ~ dnorm(level[t-1] + slope[t-1], sd = exp(a) / 2) }
        for (t in 1:8) y[t] ~ dnorm(level[t], 4)";
    let exact = Marginal::of(cells(-60.0, 2.0, 1240), |a| {
        let loading = |t: usize, source: usize| {
            let (at, scale) =
                (source / 2, if source < 2 { 1.0 } else { a.exp() / (1 + source % 2) as f64 });
            if at > t {
                0.0
            } else {
                scale * if source.is_multiple_of(2) { (t - at) as f64 } else { 1.0 }
            }
        };
        smooth(&DMatrix::from_fn(8, 16, loading), &Y, 0.25).1
    });
    for seed in 0..3 {
        exact.assert(&quiet(Fit::default().seed(seed), &load(text, json!({ "y": Y }))), "a");
    }
}
