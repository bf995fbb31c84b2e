//! Storvik's filter and particle learning.

mod families;
mod quadrature;

use ssmc::*;

use crate::checks::{Scalar, assert_agrees, assert_close, moments};

const WALK: &str = "x[1] ~ dnorm(0, 1); for (t in 2:T) x[t] ~ dnorm(x[t-1], 1)";

fn wave(length: usize) -> Vec<f64> {
    (0..length).map(|t| (t as f64 * 0.37).sin() * 1.5 + ((t * t) as f64).cos()).collect()
}

ssm! {
    pub struct Ar;
    data y[T];
    model {
        phi ~ dnorm(0, 4)
        tau ~ dgamma(3, 3)
        x[1] ~ dnorm(0, 1)
        for (t in 2:T) { x[t] ~ dnorm(phi * x[t-1], tau) }
        for (t in 1:T) { y[t] ~ dnorm(x[t], 2) }
    }
}

fn ar(prior: &str, y: Vec<f64>) -> Linked {
    let text = format!(
        "{prior}; x[1] ~ dnorm(0, 1); for (t in 2:T) x[t] ~ dnorm(phi * x[t-1], tau)
        for (t in 1:T) y[t] ~ dnorm(x[t], 2)"
    );
    load(&text, &Values::new().with("y", y)).unwrap()
}

const FIRM: &str = "phi ~ dnorm(0, 4); tau ~ dgamma(3, 3)";

#[test]
fn a_parameter_that_is_not_conjugate_is_refused_by_name() {
    for (prior, law, parts) in [
        ("a ~ dunif(-1, 1)", "dnorm(a * x[t], 1)", ["`a` is not conjugate", "its prior is not"]),
        ("a ~ dnorm(0, 1) T(0, )", "dnorm(a * x[t], 1)", ["`a`", "truncated"]),
        ("a ~ dbern(0.5)", "dnorm(a * x[t], 1)", ["`a`", "declare `a` as `latent`"]),
        ("a ~ dgamma(0, 1)", "dnorm(x[t], a)", ["`a`", "not a positive number"]),
        (
            "a ~ dgamma(1, 1)",
            "dnorm(x[t], sd = a)",
            ["`a` is not conjugate in `y[1]`", "precision"],
        ),
        ("a ~ dgamma(1, 1)", "dnorm(x[t], a + 1)", ["`a`", "precision"]),
        ("a ~ dgamma(1, 1)", "dnorm(a, 1)", ["`a`", "precision"]),
        ("a ~ dgamma(1, 1)", "dt(x[t], a, 4)", ["`a`", "`y[1]`"]),
        ("a ~ dgamma(1, 1)", "dnorm(x[t], a) T(-1, )", ["`a`", "`y[1]`"]),
        ("a ~ dgamma(1, 1)", "dpois(a + exp(x[t]))", ["`a`", "Poisson"]),
        ("a ~ dgamma(1, 1); b ~ dgamma(1, 1)", "dpois(a + b)", ["`b`", "Poisson"]),
        (
            "a ~ dgamma(1, 1); b ~ dgamma(1, a)",
            "dpois(b)",
            ["`a` is not conjugate in `b`", "gamma"],
        ),
        ("a ~ dinvgamma(1, 1)", "dnorm(x[t], a)", ["`a`", "variance"]),
        ("a ~ dnorm(0, 1)", "dnorm(x[t], exp(a))", ["`a`", "mean"]),
        ("a ~ dnorm(0, 1)", "dnorm(a * a, 1)", ["`a`", "mean"]),
        ("a ~ dnorm(0, 1)", "dnorm(sqrt(a * a), 1)", ["`a`", "mean"]),
        ("a ~ dnorm(0, 1)", "dnorm(exp(log(a)), 1)", ["`a`", "mean"]),
        ("a ~ dnorm(0, 1)", "dnorm(ifelse(a > 0, 1, 0), 1)", ["`a`", "mean"]),
        ("a ~ dnorm(0, sd = 0)", "dnorm(a, 1)", ["`a`", "above zero"]),
        (
            "a ~ dnorm(0, 1); b ~ dnorm(0, 1)",
            "dnorm(a * (x[t] - b), 1)",
            ["`a`", "`b` in a product"],
        ),
        ("a ~ dbeta(1, 1)", "dbern(a * ilogit(x[t]))", ["`a`", "whole probability"]),
        ("a ~ dbeta(1, 1); w[1] <- a; w[2] <- 1", "dcat(w[1:2])", ["`a`", "whole probability"]),
        ("a[1:3] ~ ddirch(c(1, 1, 1))", "dcat(a[1:2])", ["`a[2]`", "all together"]),
        ("a[1:3] ~ ddirch(c(1, 1, 1))", "dbern(a[1])", ["`a[1]`", "all together"]),
        (
            "a ~ dnorm(0, 1); m[1] <- 0; for (t in 2:T) m[t] <- m[t-1] + a * x[t]",
            "dnorm(m[t], 1)",
            ["`a`", "`m[2]` is computed from it"],
        ),
    ] {
        let text = format!("{WALK}\n{prior}\nfor (t in 1:T) y[t] ~ {law}");
        let model = load(&text, &Values::new().with("y", vec![1.0; 3])).unwrap();
        let error = Storvik::new(50).run(&model).expect_err(&text).to_string();
        assert!(error.starts_with(parts[0]) && error.contains(parts[1]), "{text}\n{error}");
        assert!(error.contains("`fix`"), "{error}");
    }
}

#[test]
fn bad_settings_and_impossible_data_are_reported() {
    let model = ar(FIRM, wave(3));
    for filter in [
        Storvik::new(0),
        Storvik::new(usize::MAX),
        Storvik::new(9).threshold(2.0),
        Storvik::new(9).fix("psi", 1.0),
        Storvik::new(9).fix("phi", f64::INFINITY),
    ] {
        assert!(filter.run(&model).is_err(), "{filter:?}");
    }
    let text = format!("{WALK}; a ~ dgamma(1, 1); for (t in 1:T) y[t] ~ dpois(a * exp(x[t]))");
    let counts = load(&text, &Values::new().with("y", vec![1.0, 2.0])).unwrap();
    let error = ParticleLearning::new(9).run(&counts).unwrap_err().to_string();
    assert!(error.contains("Storvik's filter needs no proposal"), "{error}");

    let text = "p ~ dbeta(1, 1); for (t in 1:T) { z[t] ~ dbern(p); y[t] ~ dbin(0.5, z[t]) }";
    let data = Values::new().with("y", vec![1.0, 2.0, 0.0]);
    let model = Blueprint::load("data y[T]; latent z;", text).unwrap().build(&data).unwrap();
    for run in [Storvik::new(99).run(&model), ParticleLearning::new(99).run(&model)] {
        let run = run.unwrap();
        assert_eq!(run.log_likelihood(), f64::NEG_INFINITY);
        assert_eq!(run.faults().impossible.as_ref().unwrap().node, "y[2]");
    }
}

#[test]
fn with_every_parameter_fixed_they_give_the_filtered_states() {
    let (y, history) = (wave(6), History::Summaries);
    let (model, exact) = (ar(FIRM, y.clone()), Scalar::new(&y, (0.0, 0.0), 0.7, 1.0, 0.5));
    let targets = [exact.filtered.concat(), exact.filtered.concat()].concat();
    assert_agrees(20, &targets, "states", |seed| {
        let storvik = Storvik::new(2000).fix("phi", 0.7).fix("tau", 1.0).history(history);
        let learning = ParticleLearning::new(2000).fix("phi", 0.7).fix("tau", 1.0).history(history);
        let runs = [storvik.seed(seed).run(&model), learning.seed(seed).run(&model)];
        runs.iter().flat_map(|run| moments!(run.as_ref().unwrap(), "x")).collect()
    });
}

#[test]
fn the_macro_and_any_threads_give_the_same_bits() {
    let typed = Ar::new(ArData { y: wave(4) }).unwrap();
    let filter = ParticleLearning::new(20_000).history(History::Summaries);
    let pool = |threads| rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
    let one = pool(1).install(|| filter.run(&typed)).unwrap();
    let three = pool(3).install(|| filter.run(&ar(FIRM, wave(4)))).unwrap();
    assert_eq!(one.log_likelihood(), three.log_likelihood());
    assert_eq!(moments!(one, "tau"), moments!(three, "tau"));
    assert_eq!(one.mean("phi").unwrap().get(&[4]), one.posterior().mean("phi").unwrap().get(&[]));
    assert_eq!(one.posterior().states::<ArParams>().unwrap().len(), 20_000);
    // Fully adapted, its weights differ only by the floor on the look-ahead.
    assert_close(one.ess(), &[20_000.0; 4], 400.0);
}

#[test]
fn a_degenerate_ancestry_is_warned_of() {
    let warns = |run: Result<Learned>| {
        let run = run.unwrap();
        assert!(run.posterior().mean("phi").unwrap().values()[0].is_finite());
        matches!(run.warnings()[..], [Warning::DegenerateAncestry { .. }])
    };
    let vague = "phi ~ dnorm(0, 1e-6); tau ~ dgamma(0.001, 0.001)";
    for (prior, length, expected) in [(FIRM, 10, false), (FIRM, 600, true), (vague, 10, true)] {
        let model = ar(prior, wave(length));
        assert_eq!(warns(Storvik::new(1000).run(&model)), expected);
        assert_eq!(warns(ParticleLearning::new(1000).run(&model)), expected);
    }
}
