//! Nodes that are monitored after a fit, against the same nodes monitored in one.

use ssmc::prelude::*;
use ssmc::{Linked, Posterior, Warning};

use super::{assert_near, average, load};

const COUNTS: [f64; 8] = [2.0, 0.0, 5.0, MISSING, 9.0, 4.0, 1.0, 3.0];

const POISSON: &str = "s ~ dunif(0.1, 2)
    x[1] ~ dnorm(0, 1)
    for (t in 2:T) { x[t] ~ dnorm(x[t-1], sd = s) }
    for (t in 1:T) { y[t] ~ dpois(exp(x[t])) }
    w <- (x[3] - x[2]) / s";
const REGIMES: &str = "s ~ dunif(0.05, 0.95)
    x[1] ~ dbern(0.5)
    for (t in 2:T) { x[t] ~ dbern(s * x[t-1] + (1 - s) * (1 - x[t-1])) }
    for (t in 1:T) { y[t] ~ dpois(2 + 2 * x[t]) }
    w <- s * equals(x[3], x[2])";
/// The states are too many to sum, and the last reads all the others.
const TOTALS: &str = "s ~ dunif(20, 60)
    x[1] ~ dpois(s)
    for (t in 2:T) { x[t] ~ dpois(0.5 * s + 0.5 * mean(x[1:(t-1)])) }
    for (t in 1:T) { y[t] ~ dbin(0.1, x[t]) }
    w <- x[3] - s";

fn model(text: &str) -> Linked {
    load(text, &Values::new().with("y", COUNTS.to_vec()))
}

fn fit(model: &Linked, monitors: &[&str], seed: u64) -> Posterior {
    Fit::default().draws(750).seed(seed).monitor(monitors).run(model, &Values::new()).unwrap()
}

/// `w` ties the states to the parameter, so it is right only if the draws are joint.
fn compare(model: &Linked, posterior: &Posterior, method: &str) {
    let names = ["x", "y[4]", "w"];
    let (late, kept) =
        (Predict::default().monitor(model, posterior, names).unwrap(), fit(model, &names, 9));
    assert_eq!(late.elements(), kept.elements());
    assert_eq!(late.draws("s").unwrap(), posterior.draws("s").unwrap());
    assert!(!late.warnings().iter().any(|it| matches!(it, Warning::ApproximateStates { .. })));
    let used = Predict::default().draws(8).run(model, posterior).unwrap().method().to_owned();
    assert!(used.contains(method), "{used}");
    for name in ["x[1]", "x[4]", "x[8]", "y[4]", "w"] {
        let [late, kept] = [&late, &kept].map(|it| it.draws(name).unwrap().concat());
        let centre = average(&kept, |x| x).0;
        for of in [&(|x| x) as &dyn Fn(f64) -> f64, &|x| (x - centre).abs()] {
            let (late, kept) = (average(&late, of), average(&kept, of));
            assert_near(name, (late.0, late.1.hypot(kept.1)), kept.0);
        }
    }
}

#[test]
fn states_that_have_no_exact_method_are_drawn_by_chains() {
    let model = model(POISSON);
    compare(&model, &fit(&model, &[], 1), "MCMC");
}

#[test]
fn those_of_pmmh_are_drawn_by_particles() {
    let model = model(POISSON);
    let pmmh = Pmmh::default().warmup(300).draws(500).thin(2).seed(2);
    compare(&model, &pmmh.run(&model, &Values::new()).unwrap(), "particles");
}

#[test]
fn summed_states_are_drawn_exactly() {
    let model = model(REGIMES);
    compare(&model, &fit(&model, &[], 3), "exactly");
    let pmmh = Pmmh::default().warmup(300).draws(1000).seed(2);
    compare(&model, &pmmh.run(&model, &Values::new()).unwrap(), "forward");
}

#[test]
fn counts_of_a_model_that_is_not_markov_are_drawn_by_slice_moves() {
    let model = model(TOTALS);
    compare(&model, &fit(&model, &[], 4), "MCMC");
}

#[test]
fn each_row_stays_one_joint_draw() {
    let model = model(POISSON);
    for (first, then) in [("x", "w"), ("w", "x"), ("x[3]", "w")] {
        let before = Fit::default()
            .draws(30)
            .monitor([first])
            .pointwise(true)
            .run(&model, &Values::new())
            .unwrap();
        let after = Predict::default().monitor(&model, &before, [then, "x[2]"]).unwrap();
        let [w, x2, x3, s] =
            ["w", "x[2]", "x[3]", "s"].map(|name| after.draws(name).unwrap().concat());
        assert!((0..120).all(|at| (w[at] - (x3[at] - x2[at]) / s[at]).abs() < 1e-9));
        assert!(first != "x" || after.draws("x[3]").unwrap() == before.draws("x[3]").unwrap());
        assert_eq!((after.energy(), after.pointwise()), (before.energy(), before.pointwise()));
    }
}

#[test]
fn states_that_neither_method_can_draw_well_have_a_warning() {
    // Each state is near one of two values, which a chain cannot cross between and a particle seldom hits.
    let text = "s ~ dunif(0.9, 1.1)
        x[1] ~ dnorm(0, sd = s)
        for (t in 2:T) { x[t] ~ dnorm(0.1 * x[t-1], sd = s) }
        for (t in 1:T) { y[t] ~ dnorm(x[t] * x[t], sd = 1.0E-4) }";
    let model = load(text, &Values::new().with("y", vec![1.0, 2.0, 0.5, 1.5]));
    let posterior = ParticleGibbs::new(20).warmup(5).draws(3).run(&model, &Values::new()).unwrap();
    let late = Predict::default().monitor(&model, &posterior, ["x"]).unwrap();
    assert!(late.warnings().iter().any(|it| matches!(it, Warning::ApproximateStates { .. })));
}

#[test]
fn one_seed_gives_the_same_bits_on_any_number_of_threads() {
    let model = model(TOTALS);
    let posterior = Fit::default().draws(10).warmup(50).run(&model, &Values::new()).unwrap();
    let on = |threads: usize| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| {
            Predict::default().draws(7).run(&model, &posterior).unwrap().draws("x").unwrap()
        })
    };
    assert_eq!(on(1), on(3));
}
