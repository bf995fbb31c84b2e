//! Leave out one unit, with each way of writing its random effect.

use nalgebra::DMatrix;
use ssmc::{Array, Blueprint, CrossValidation, Fit, LeaveOut, Linked, Validated, Values};

use super::{Quadrature, assert_agrees, assert_calibrated, refits, validate};
use crate::exact::{kalman, smooth};

/// The last unit is far from the others.
const Y: [[f64; 3]; 8] = [
    [0.2, 0.9, 0.4],
    [-0.7, -0.2, -1.1],
    [1.3, 0.6, 1.0],
    [0.1, -0.5, 0.3],
    [-0.4, 0.8, 0.2],
    [0.9, 1.4, 0.5],
    [-0.9, -0.3, 0.1],
    [4.9, 5.6, 5.1],
];
const CENTRED: &str = "b[i] ~ dnorm(mu, sd = tau)";
const STANDARDISED: &str = "z[i] ~ dnorm(0, 1); b[i] <- mu + tau * z[i]";
/// Half of the variance is in a parameter that no filter reads.
const NESTED: &str = "a[i] ~ dnorm(mu, var = tau^2 / 2); b[i] ~ dnorm(a[i], var = tau^2 / 2)";

pub fn model(latent: &str, effect: &str, state: &str) -> Linked {
    let text = format!(
        "mu ~ dunif(-3, 4); tau ~ dunif(0.1, 4)
        for (i in 1:N) {{
            {effect}
            x[i, 1] ~ dnorm(0, var = 0.25)
            for (t in 2:T) x[i, t] ~ dnorm(x[i, t-1], var = 0.25)
            for (t in 1:T) y[i, t] ~ dnorm(b[i] + {state}, var = 0.3)
        }}"
    );
    let data = Values::new().with("y", Array::new(vec![8, 3], Y.concat()).unwrap());
    Blueprint::load(&format!("data y[N, T]; {latent}"), &text).unwrap().build(&data).unwrap()
}

fn quadrature() -> Quadrature {
    Quadrature::new((-3.0, 4.0), (0.1, 4.0), |mu, tau| {
        let unit = |y: &[f64; 3]| kalman(y, (mu, tau * tau + 0.25), |_| (0.0, 1.0, 0.25), 0.3);
        Y.iter().map(|y| unit(y).iter().sum()).collect()
    })
}

fn exact(grid: &Quadrature) -> Vec<f64> {
    (0..Y.len()).map(|unit| grid.predictive(unit, |other| other != unit)).collect()
}

fn assert_waic(found: &Validated, grid: &Quadrature) {
    // Over seeds, the penalty has an sd of about 0.12, nearly all from the last unit.
    let (penalty, waic) = grid.waic();
    println!(
        "WAIC {:.2} ({:.2}) against {waic:.2} ({penalty:.2})",
        found.waic().waic.total,
        found.waic().effective_parameters
    );
    assert!(
        (found.waic().effective_parameters - penalty).abs() < 0.6,
        "{:?}, not {penalty}",
        found.waic()
    );
    assert!((found.waic().waic.total - waic).abs() < 1.2, "{:?}, not {waic}", found.waic());
}

#[test]
fn the_reference_is_the_density_of_a_unit_with_its_effect_integrated_out() {
    let loadings =
        DMatrix::from_fn(3, 4, |t, j| if j == 3 { 1.5 } else { 0.5 * f64::from(j <= t) });
    let by_steps: f64 = kalman(&Y[0], (0.0, 2.5), |_| (0.0, 1.0, 0.25), 0.3).iter().sum();
    assert!((smooth(&loadings, &Y[0], 0.3).1 - by_steps).abs() < 1e-12);
}

#[test]
fn an_effect_that_the_filter_draws_is_integrated_out_by_it() {
    let grid = quadrature();
    // With the last seed, the draws miss the tail of the far unit's ratios, and k is only 0.54.
    for seed in [1, 2, 17] {
        let found =
            validate(&model("latent b;", CENTRED, "x[i, t]"), CrossValidation::default(), seed);
        assert_eq!((found.left_out(), found.method()), (LeaveOut::Unit, "Kalman filter"));
        assert_agrees(&found, &exact(&grid));
        assert!(
            found.predictions()[7].refitted && refits(&found) <= 2,
            "{:?}",
            found.predictions()
        );
        assert_waic(&found, &grid);
    }
}

#[test]
fn effects_that_are_parameters_give_the_same_score() {
    let grid = quadrature();
    for (seed, effect, names) in
        [(1, CENTRED, "`b`"), (2, STANDARDISED, "`z`"), (3, NESTED, "`a`, `b`")]
    {
        let found =
            validate(&model("", effect, "x[i, t]"), CrossValidation::default().draws(300), seed);
        assert_agrees(&found, &exact(&grid));
        assert!(
            found.method().contains(&format!("own {names} integrated out")),
            "{}",
            found.method()
        );
        assert!(refits(&found) <= 3, "{:?}", found.predictions());
    }
}

#[test]
fn refits_without_every_unit_agree_too() {
    let method = CrossValidation::default().threshold(f64::NEG_INFINITY);
    let found = validate(&model("latent b;", CENTRED, "x[i, t]"), method, 1);
    assert_eq!(refits(&found), 8);
    assert_agrees(&found, &exact(&quadrature()));
}

#[test]
fn the_noise_of_a_particle_filter_does_not_bias_the_score() {
    let (grid, noisy) = (quadrature(), model("latent b;", CENTRED, "max(x[i, t], -1000)"));
    let found = validate(&noisy, CrossValidation::default().particles(20).draws(4000), 1);
    assert_agrees(&found, &exact(&grid));
}

#[test]
fn the_future_of_a_panel_is_that_of_all_its_units() {
    let grid = Quadrature::new((-3.0, 4.0), (0.1, 4.0), |mu, tau| {
        let units = Y.map(|y| kalman(&y, (mu, tau * tau + 0.25), |_| (0.0, 1.0, 0.25), 0.3));
        (0..3).map(|t| units.iter().map(|unit| unit[t]).sum()).collect()
    });
    let method = CrossValidation::default().leave_out(LeaveOut::Future);
    let found = validate(&model("latent b;", CENTRED, "x[i, t]"), method, 1);
    assert_agrees(&found, &[1, 2].map(|t| grid.predictive(t, |earlier| earlier < t)));
}

#[test]
fn the_threads_do_not_change_the_bits() {
    let model = model("", CENTRED, "x[i, t]");
    let fit = Fit::default().draws(100).run(&model, &Values::new()).unwrap();
    let method = CrossValidation::default().draws(40).refit(Fit::default().draws(50));
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        format!("{:?}", pool.install(|| method.run(&model, &fit).unwrap()))
    });
    assert_eq!(one, three);
}

#[test]
#[ignore = "slow"]
fn the_monte_carlo_error_is_the_spread_between_seeds() {
    let grid = quadrature();
    for (latent, state) in
        [("latent b;", "x[i, t]"), ("", "x[i, t]"), ("latent b;", "max(x[i, t], -1000)")]
    {
        let error = |seed| {
            let found = validate(&model(latent, CENTRED, state), CrossValidation::default(), seed);
            assert_waic(&found, &grid);
            assert_agrees(&found, &exact(&grid))
        };
        assert_calibrated(&Vec::from_iter((10..40).map(error)));
    }
}
