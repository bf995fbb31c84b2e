use ssmc::algorithm::Stream;
use ssmc::{Array, Checks, Fit, Linked, MISSING, Residuals, Values};

use super::{load, moments, poisson};

const LEVEL: &str = "
    x[1] ~ dnorm(0, sd = 2)
    for (t in 2:T) { x[t] ~ dnorm(0.9 * x[t-1], sd = 0.5) }
    for (t in 1:T) { y[t] ~ dnorm(x[t], sd = 0.7) }";

fn residuals(model: &Linked, particles: usize, seed: u64) -> Residuals {
    Checks::default().particles(particles).seed(seed).residuals_at(model, &Values::new()).unwrap()
}

/// An autoregression with a coefficient of 0.9 and steps of this sd.
fn states(length: usize, sd: f64, seed: u64) -> Vec<f64> {
    let (mut rng, mut x) = (Stream::new(seed).named("states").generator(), 0.0);
    Vec::from_iter((0..length).map(|_| {
        x = 0.9 * x + sd * rng.normal();
        x
    }))
}

fn level(length: usize, seed: u64) -> Vec<f64> {
    let mut rng = Stream::new(seed).generator();
    states(length, 0.5, seed).iter().map(|x| x + 0.7 * rng.normal()).collect()
}

#[test]
fn a_linear_model_gives_the_kalman_filters_innovations() {
    let mut y = level(40, 1);
    (y[7], y[8], y[20]) = (MISSING, MISSING, 25.0);
    let (mut mean, mut variance, mut expected) = (0.0, 4.0, Vec::new());
    for &y in &y {
        if !y.is_nan() {
            let spread: f64 = variance + 0.49;
            expected.push((y - mean) / spread.sqrt());
            (mean, variance) = (mean + variance / spread * (y - mean), variance * 0.49 / spread);
        }
        (mean, variance) = (0.9 * mean, 0.81 * variance + 0.25);
    }
    let found = residuals(&load(LEVEL, y), 1, 0);
    assert_eq!((found.method(), found.rows().len()), ("Kalman filter", 38));
    assert_eq!(found.rows()[7].element.to_string(), "y[10]");
    for (row, z) in found.rows().iter().zip(expected) {
        assert!((row.normal - z).abs() < 1e-9, "{row:?} against {z}");
        assert!((row.uniform - 0.5 * libm::erfc(-z / 2f64.sqrt())).abs() < 1e-12);
    }
}

/// The states are far above zero, so `abs` changes nothing but the filter.
#[test]
fn particles_agree_with_the_kalman_filter_on_several_observations_in_a_step() {
    let text = "
        x[1] ~ dnorm(50, 1)
        for (t in 2:T) { x[t] ~ dnorm(5 + 0.9 * x[t-1], sd = 0.5) }
        S[1, 1] <- 1; S[2, 2] <- 2; S[1, 2] <- 0.8; S[2, 1] <- 0.8
        for (t in 1:T) {
            y[t, 3] ~ dnorm(STATE, 1)
            m[t, 1] <- STATE
            m[t, 2] <- 100 - STATE
            y[t, 1:2] ~ dmnorm.vcov(m[t, 1:2], S[1:2, 1:2])
            y[t, 4] ~ dnorm(50, 1)
        }";
    let mut rng = Stream::new(2).generator();
    let mut y = Vec::from_iter((0..48).map(|_| 50.0 + 0.8 * rng.normal()));
    (y[4], y[9], y[14]) = (MISSING, MISSING, MISSING);
    let y = Array::new(vec![12, 4], y).unwrap();
    let run =
        |state, seed| residuals(&load(&text.replace("STATE", state), y.clone()), 10_000, seed);
    let exact = run("x[t]", 0);
    assert_eq!((exact.method(), exact.rows().len()), ("Kalman filter", 45));
    for seed in 0..3 {
        let found = run("abs(x[t])", seed);
        assert!(found.method().starts_with("bootstrap"), "{}", found.method());
        // Each is a mean of probabilities over some thousands of effective particles, with an sd below 0.005.
        for (found, exact) in found.rows().iter().zip(exact.rows()) {
            assert!((found.uniform - exact.uniform).abs() < 0.02, "{found:?} against {exact:?}");
        }
    }
}

#[test]
fn a_categorical_residual_is_uniform_between_the_forward_algorithms_probabilities() {
    let text = "
        P[1, 1] <- 0.7; P[1, 2] <- 0.2; P[1, 3] <- 0.1
        P[2, 1] <- 0.1; P[2, 2] <- 0.3; P[2, 3] <- 0.6
        z[1] ~ dbern(0.5)
        for (t in 2:T) { z[t] ~ dbern(0.1 + 0.8 * z[t-1]) }
        for (t in 1:T) { y[t] ~ dcat(P[z[t] + 1, 1:3]) }";
    let mut rng = Stream::new(3).generator();
    let y = Vec::from_iter((0..200).map(|_| (3.0 * rng.uniform()).ceil()));
    let found = residuals(&load(text, y.clone()), 4000, 1);
    assert_eq!(found.method(), "forward algorithm");
    let (chances, mut second, mut shares) = ([[0.7, 0.2, 0.1], [0.1, 0.3, 0.6]], 0.5, Vec::new());
    for (y, row) in y.iter().map(|&y| y as usize - 1).zip(found.rows()) {
        let chance = |k: usize| (1.0 - second) * chances[0][k] + second * chances[1][k];
        shares.push((row.uniform - (0..y).map(chance).sum::<f64>()) / chance(y));
        second = 0.1 + 0.8 * second * chances[1][y] / chance(y);
    }
    assert!(shares.iter().all(|share| (-0.08..1.08).contains(share)), "{shares:?}");
    let (mean, variance) = moments(&shares);
    assert!((mean - 0.5).abs() < 0.08 && (variance - 1.0 / 12.0).abs() < 0.02, "{mean} {variance}");
}

#[test]
fn the_tests_reject_the_true_model_as_often_as_they_say() {
    let test = |seed| residuals(&load(LEVEL, level(100, seed)), 1, 0).tests()[0].clone();
    let tests = Vec::from_iter((0..300).map(test));
    let rejected =
        |p: fn(&ssmc::ResidualTest) -> f64| tests.iter().filter(|it| p(it) < 0.2).count();
    // The sd of each count is 7.
    for count in [rejected(|it| it.p_uniform), rejected(|it| it.p_autocorrelation)] {
        assert!((36..=84).contains(&count), "{count}");
    }
}

#[test]
fn counts_pass_under_their_own_model_and_fail_under_others() {
    let text = "
        x[1] ~ dnorm(0, sd = 0.4)
        for (t in 2:T) { x[t] ~ dnorm(0.9 * x[t-1], sd = 0.4) }
        for (t in 1:T) { y[t] ~ dpois(exp(x[t])) }";
    for seed in 0..3 {
        let mut rng = Stream::new(seed).generator();
        let y = Vec::from_iter(states(800, 0.4, seed).iter().map(|x| poisson(x.exp(), &mut rng)));
        let test = |text: &str| residuals(&load(text, y.clone()), 256, seed).tests()[0].clone();
        let right = test(text);
        assert!(right.count > 790 && (right.sd - 1.0).abs() < 0.09, "{right:?}");
        assert!(right.p_uniform > 0.003 && right.p_autocorrelation > 0.003, "{right:?}");
        let forgetful = test(&text.replace("0.9 * x[t-1], sd = 0.4", "0 * x[t-1], sd = 0.9"));
        assert!(forgetful.p_autocorrelation < 1e-6, "{forgetful:?}");
        let wild = test(&text.replace("0.9 * x[t-1], sd = 0.4", "0 * x[t-1] + 1, sd = 0.1"));
        assert!(wild.p_uniform < 1e-6, "{wild:?}");
    }
}

#[test]
fn a_fitted_model_passes_if_it_is_right_and_fails_if_it_is_not() {
    let right = format!("s ~ dunif(0, 5)\n{}", LEVEL.replace("sd = 0.7", "sd = s"));
    let test = |text: &str, y: Vec<f64>| {
        let model = load(text, y);
        let fit = Fit::default().draws(50).warmup(60).run(&model, &Values::new()).unwrap();
        Checks::default().residuals(&model, &fit).unwrap().tests()[0].clone()
    };
    let found = test(&right, level(300, 5));
    assert!(found.p_uniform > 0.01 && found.p_autocorrelation > 0.01, "{found:?}");
    let found = test(&right.replace("0.9 * x", "0.1 * x"), level(300, 5));
    assert!(found.p_autocorrelation < 1e-6, "{found:?}");
    // A few outliers make the fitted noise far too wide for the rest.
    let mut y = level(300, 5);
    y.iter_mut().step_by(50).for_each(|y| *y += 25.0);
    assert!(test(&right, y).p_uniform < 1e-6);
}

#[test]
fn what_cannot_be_checked_is_said() {
    let sharp = "
        x[1] ~ dt(0, 1, 4)
        for (t in 2:T) { x[t] ~ dt(x[t-1], 1, 4) }
        for (t in 1:T) { for (k in 1:2) { y[t, k] ~ dt(x[t], 1.0E8, 4) } }";
    let y = Array::new(vec![2, 2], vec![0.1, 0.1, 0.5, 0.5]).unwrap();
    let found = residuals(&load(sharp, y), 200, 0);
    assert!(found.rows()[0].normal.is_finite() && found.rows()[1].normal.is_nan());
    assert!(found.notes()[0].contains("too few particles"), "{:?}", found.notes());

    let found = residuals(&load(LEVEL, vec![0.0; 5]), 1, 0);
    assert!(found.rows().is_empty() && found.notes()[0].contains("one value throughout"));
    let error =
        Checks::default().particles(0).residuals_at(&load(LEVEL, level(5, 0)), &Values::new());
    assert!(error.unwrap_err().to_string().contains("particles"));
}
