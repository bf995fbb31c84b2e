//! Leave the future out.

use ssmc::{CrossValidation, Fit, LeaveOut, Linked, Validated, Values, Warning};

use super::{Quadrature, assert_agrees, assert_calibrated, refits, validate};
use crate::exact::kalman;

/// Calm and then rough, so that the early draws cannot be reweighted to the end.
const Y: [f64; 30] = [
    0.3, 0.1, -0.2, 0.4, 0.2, -0.1, 0.0, 0.3, -0.4, 0.1, 0.2, -0.3, 0.1, 0.5, -0.2, 0.9, -0.8, 1.4,
    2.1, 0.2, -1.3, -2.2, 0.4, 1.9, 3.1, 1.2, -1.5, -2.9, -0.3, 2.2,
];
const LINEAR: &str = "x[t]";
/// The same number, but only particles can filter it.
const DISGUISED: &str = "max(x[t], -1000)";

pub fn model(mean: &str) -> Linked {
    let text = format!(
        "phi ~ dunif(-1, 1); sigma ~ dunif(0.1, 3); x[1] ~ dnorm(0, 1)
        for (t in 2:T) x[t] ~ dnorm(phi * x[t-1], sd = sigma)
        for (t in 1:T) y[t] ~ dnorm({mean}, var = 0.5)"
    );
    ssmc::load(&text, &Values::new().with("y", Y.to_vec())).unwrap()
}

fn quadrature(phi: (f64, f64)) -> Quadrature {
    let increments = |phi, sigma: f64| kalman(&Y, (0.0, 1.0), |_| (0.0, phi, sigma * sigma), 0.5);
    Quadrature::new(phi, (0.1, 3.0), increments)
}

fn exact(grid: &Quadrature, first: usize) -> Vec<f64> {
    (first..Y.len()).map(|t| grid.predictive(t, |earlier| earlier < t)).collect()
}

fn assert_waic(found: &Validated, grid: &Quadrature) {
    // Over seeds, the penalty has an sd of about 0.07.
    let (penalty, waic) = grid.waic();
    assert!(
        (found.waic().effective_parameters - penalty).abs() < 0.3,
        "{:?}, not {penalty}",
        found.waic()
    );
    assert!((found.waic().waic.total - waic).abs() < 0.8, "{:?}, not {waic}", found.waic());
}

#[test]
fn each_prediction_is_that_of_the_posterior_given_the_earlier_times() {
    let grid = quadrature((-1.0, 1.0));
    // The posterior at time 6 is wide enough to be reweighted to the end, but that at time 15 is not.
    for (seed, first) in [(1, None), (2, Some(15)), (3, Some(15))] {
        let method = first.into_iter().fold(CrossValidation::default(), CrossValidation::first);
        let (found, first) = (validate(&model(LINEAR), method, seed), first.unwrap_or(6));
        assert_eq!((found.left_out(), found.warnings()), (LeaveOut::Future, vec![]));
        assert_eq!(
            found.predictions()[0].fold.observations[0].0.to_string(),
            format!("y[{}]", first + 1)
        );
        assert_agrees(&found, &exact(&grid, first));
        assert!((first / 6..5).contains(&refits(&found)), "{}", refits(&found));
        assert_waic(&found, &grid);
    }
}

#[test]
fn refits_at_every_time_agree_too() {
    let method = CrossValidation::default().first(24).threshold(f64::NEG_INFINITY);
    let found = validate(&model(LINEAR), method, 1);
    assert_eq!(refits(&found), 6);
    assert_agrees(&found, &exact(&quadrature((-1.0, 1.0)), 24));
}

#[test]
fn a_particle_filter_gives_the_same_score() {
    let (grid, method) = (quadrature((-1.0, 1.0)), CrossValidation::default().first(15));
    let found = validate(&model(DISGUISED), method, 1);
    assert!(found.method().contains("particles"), "{}", found.method());
    assert_agrees(&found, &exact(&grid, 15));
    assert_waic(&found, &grid);
}

#[test]
fn a_fixed_parameter_stays_fixed_in_the_refits() {
    let (model, start) = (model(LINEAR), Values::new().with("phi", -0.8));
    let fit = Fit::default().fixed(["phi"]).run(&model, &start).unwrap();
    let found = CrossValidation::default().run(&model, &fit).unwrap();
    assert_agrees(&found, &exact(&quadrature((-0.8, -0.8)), 6));
}

#[test]
fn an_outlier_that_few_draws_explain_is_warned_of() {
    let mut y = Y[..16].to_vec();
    y[14] = 40.0;
    let model = model(LINEAR);
    let model = model.blueprint().build(&model.data().with("y", y).with("T", 16.0)).unwrap();
    let warnings = validate(&model, CrossValidation::default().first(14), 1).warnings();
    assert!(warnings.iter().any(|it| matches!(it, Warning::UncertainScore { .. })), "{warnings:?}");
}

#[test]
#[ignore = "slow"]
fn the_monte_carlo_error_is_the_spread_between_seeds() {
    for (mean, first) in [(LINEAR, 6), (LINEAR, 15), (DISGUISED, 6)] {
        let exact = exact(&quadrature((-1.0, 1.0)), first);
        let run = |seed| validate(&model(mean), CrossValidation::default().first(first), seed);
        assert_calibrated(&Vec::from_iter((10..40).map(|seed| assert_agrees(&run(seed), &exact))));
    }
}
