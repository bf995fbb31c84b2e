//! Monte Carlo EM, against the maxima of exact likelihoods.

use ssmc::algorithm::Stream;
use ssmc::prelude::*;
use ssmc::{Linked, Mcem, MleFit, MleLikelihood, Warning};

/// The priors are firm and wrong, which a maximum must not notice.
const LINEAR: &str = "a ~ dnorm(-0.5, 50); sigma ~ dgamma(10, 30); variance <- sigma^2
    x[1] ~ dnorm(0, 1)
    for (t in 2:T) x[t] ~ dnorm(a * x[t-1], sd = sigma)
    for (t in 1:T) y[t] ~ dnorm(x[t], sd = 0.7)";

fn simulated(text: &str, length: usize, truth: &Values) -> Linked {
    let empty = ssmc::load(text, &Values::new().with("y", vec![MISSING; length])).unwrap();
    let mut nodes = empty.graph().unwrap().nodes();
    nodes.assign(truth).unwrap();
    nodes.simulate_data(&mut Stream::new(3).generator()).unwrap();
    let mut y = nodes.get("y").unwrap();
    y.values_mut()[4] = MISSING;
    ssmc::load(text, &Values::new().with("y", y)).unwrap()
}

fn linear() -> Linked {
    simulated(LINEAR, 40, &Values::new().with("a", 0.7).with("sigma", 1.0))
}

fn em(model: &Linked, start: &Values, settings: Mcem, seed: u64) -> MleFit {
    Mle::default().mcem(settings).seed(seed).run(model, start).unwrap()
}

fn standard_error(fit: &MleFit) -> f64 {
    let MleLikelihood::Mcem { standard_error, .. } = fit.likelihood() else { panic!("{fit:?}") };
    standard_error
}

/// Gains below the tolerance of 0.001 leave a log-likelihood within about 0.01 of the maximum where most of the
/// information is missing. That is a seventh of a standard error.
#[track_caller]
fn assert_agrees(fit: &MleFit, model: &Linked, exact: impl Fn(&Values) -> f64, top: f64) {
    let there = exact(fit.estimate());
    println!("{}: {:.4} below", fit.method(), top - there);
    assert_eq!(fit.warnings(), []);
    assert!((-1e-6..0.01).contains(&(top - there)), "{there} against {top}");
    assert!((fit.log_likelihood() - there).abs() < 4.0 * standard_error(fit) + 1e-6);
    for row in Mle::default().run(model, &Values::new()).unwrap().rows() {
        let own = fit.row(&row.element.to_string()).unwrap();
        println!("{own:?}\n{row:?}");
        assert!((own.estimate - row.estimate).abs() < 0.15 * row.standard_error);
        assert!((own.standard_error / row.standard_error - 1.0).abs() < 0.15);
    }
}

#[test]
fn it_climbs_from_afar_to_the_kalman_maximum() {
    let (model, start) = (linear(), Values::new().with("a", -0.3).with("sigma", 3.0));
    let top = MaximumLikelihood::new(Kalman::new()).run(&model, &start).unwrap().log_likelihood();
    let exact = |params: &Values| Kalman::new().run(&model, params).unwrap().log_likelihood();
    for (seed, start) in [(1, &start), (2, &start), (3, &Values::new())] {
        assert_agrees(&em(&model, start, Mcem::default(), seed), &model, exact, top);
    }
}

#[test]
fn it_finds_the_forward_maximum_of_discrete_states() {
    let text = "stay ~ dbeta(1, 9); rate ~ dgamma(10, 10)
        z[1] ~ dbern(0.5)
        for (t in 2:T) z[t] ~ dbern(z[t-1] * stay + (1 - z[t-1]) * (1 - stay))
        for (t in 1:T) y[t] ~ dpois(1 + rate * z[t])";
    let model = simulated(text, 50, &Values::new().with("stay", 0.8).with("rate", 4.0));
    let start = Values::new().with("stay", 0.4).with("rate", 1.0);
    let top = MaximumLikelihood::new(Forward::new()).run(&model, &start).unwrap().log_likelihood();
    let exact = |params: &Values| Forward::new().run(&model, params).unwrap().log_likelihood();
    for seed in 1..3 {
        assert_agrees(&em(&model, &start, Mcem::default(), seed), &model, exact, top);
    }
}

/// A Poisson whose rate is a gamma of shape 1 is geometric, and Laplace's approximation to it is poor.
#[test]
fn it_finds_the_closed_form_maximum_of_skewed_random_effects() {
    let text = "r ~ dgamma(10, 1); for (i in 1:n) { b[i] ~ dexp(r); y[i] ~ dpois(b[i]) }";
    let y = vec![0.0, 3.0, 0.0, 1.0, 7.0, 0.0, 2.0, 3.0];
    let model = ssmc::load(text, &Values::new().with("y", y)).unwrap();
    let fit = em(&model, &Values::new().with("r", 5.0), Mcem::default(), 1);
    let (row, exact_error) = (fit.row("r").unwrap(), (0.25f64 * 1.5 / 8.0).sqrt());
    let there = 8.0 * row.estimate.ln() - 24.0 * row.estimate.ln_1p();
    assert!((row.estimate - 0.5).abs() < 0.1 * exact_error);
    assert!((row.standard_error / exact_error - 1.0).abs() < 0.1);
    assert!((fit.log_likelihood() - there).abs() < 4.0 * standard_error(&fit));
}

#[test]
fn each_limit_has_its_warning() {
    let (model, start) = (linear(), Values::new().with("a", -0.3).with("sigma", 3.0));
    let fit = em(&model, &start, Mcem::default().iterations(2), 1);
    assert!(
        matches!(&fit.warnings()[..], [Warning::IterationLimit { iterations: 2, .. }]),
        "{fit:?}"
    );
    assert!(fit.row("a").unwrap().standard_error.is_nan());
    let fit = em(&model, &start, Mcem::default().tolerance(1e-7).draws(400), 1);
    assert!(matches!(&fit.warnings()[..], [Warning::DrawLimit { draws: 400, .. }]), "{fit:?}");
    let fit = em(&model, &start, Mcem::default().tolerance(5.0), 1);
    assert!(
        matches!(&fit.warnings()[..], [Warning::SlowEm { .. } | Warning::LevelLikelihood]),
        "{fit:?}"
    );
}

#[test]
fn what_it_cannot_serve_is_refused() {
    let refusal =
        |mle: Mle, model: &Linked| mle.run(model, &Values::new()).unwrap_err().to_string();
    let mle = |settings| Mle::default().mcem(settings);
    let text = "w ~ dunif(0, 20); for (i in 1:n) { b[i] ~ dunif(0, w); y[i] ~ dnorm(b[i], 1) }";
    let walled = ssmc::load(text, &Values::new().with("y", vec![1.0, 4.0, 2.5])).unwrap();
    assert!(refusal(mle(Mcem::default()), &walled).contains("`w` limits the values"));
    let model = linear();
    assert!(refusal(mle(Mcem::default()).profile(["a"]), &model).contains("no profiles"));
    assert!(refusal(mle(Mcem::default().tolerance(0.0)), &model).contains("above 0"));
    assert!(refusal(mle(Mcem::default().draws(3)), &model).contains("at least 200"));
}
