//! A user's moves, beside the Hamiltonian ones and in their place.

#[allow(dead_code, reason = "its `main` is for the example")]
#[path = "../../../examples/custom_move.rs"]
mod custom_move;

use custom_move::{ConjugatePrecision, Level, LevelData, PRIOR, READINGS};
use ssmc::{Fit, Values};

use super::judge::marginals;
use crate::exact::{cells, kalman};

#[test]
fn the_move_of_the_example_leaves_the_posterior_right() {
    let model =
        Level::new(LevelData { y: READINGS.to_vec(), shape: PRIOR.shape, rate: PRIOR.rate });
    let model = model.unwrap();
    let [sigma, tau] = marginals(cells(0.0, 2.0, 200), cells(0.0, 20.0, 400), |sigma, tau| {
        let increments = kalman(&READINGS, (0.0, 100.0), |_| (0.0, 1.0, sigma * sigma), 1.0 / tau);
        (PRIOR.shape - 1.0) * tau.ln() - PRIOR.rate * tau + increments.iter().sum::<f64>()
    });
    let run = |fit: Fit| fit.seed(1).run(&model, &Values::new()).unwrap();
    for (fit, words) in [
        (run(Fit::default().add_move(["tau"], PRIOR)), "tau: also conjugate"),
        (run(Fit::default().replace_move(["tau"], PRIOR)), "tau: conjugate"),
    ] {
        assert!(fit.method().contains(words) && fit.warnings().is_empty(), "{}", fit.method());
        sigma.assert(&fit, "sigma");
        tau.assert(&fit, "tau");
    }
    // The move does count: one that has the wrong prior gives another posterior.
    let wrong = run(Fit::default().add_move(["tau"], ConjugatePrecision { shape: 9.0, ..PRIOR }));
    assert!(wrong.summary().get("tau").unwrap().mean > 1.5 * tau.mean(|tau| tau));
}
