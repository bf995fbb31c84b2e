use ssmc::{Model, Posterior, Summaries, SyntheticLikelihood, Warning};

use super::{Exact, Y, assert_refused, load, mean, none, normal};

const LOCATION: &str = "mu ~ dnorm(0, 1.0E-6); for (i in 1:n) y[i] ~ dnorm(mu, 1); s <- mean(y)";

fn synthetic() -> SyntheticLikelihood {
    SyntheticLikelihood::new(Summaries::nodes(["s"])).simulations(50).warmup(300).draws(800)
}

#[test]
fn a_normal_summary_gives_the_exact_posterior_from_a_vague_prior() {
    let model = load(LOCATION, &Y);
    let exact = Exact::new((-1.0, 4.0), |mu| normal(mu, mean(&Y), 1.0 / 12.0));
    for seed in 1..4 {
        let posterior = synthetic().seed(seed).run(&model, &none()).unwrap();
        exact.check(&posterior, "mu");
        assert_eq!(synthetic().warnings(&model, &posterior).unwrap(), []);
    }
}

/// The last observation less the first is the second state and two noises.
#[test]
fn a_scale_is_learned_from_the_spread_in_a_model_that_is_not_markov() {
    let text = "sigma ~ dgamma(4, 2)
        for (t in 1:n) { x[t] ~ dnorm(0, sd = sigma); y[t] ~ dnorm(sum(x[1:t]), 8) }
        s <- y[2] - y[1]";
    let density = |x: f64| x.powi(3) * (-2.0 * x).exp() * normal(1.0, 0.0, x * x + 0.25);
    let blueprint = ssmc::Blueprint::load("data y[n]; time t;", text).unwrap();
    let model = blueprint.build(&none().with("y", vec![0.5, 1.5])).unwrap();
    assert!(model.process().markov().is_err());
    let posterior = synthetic().run(&model, &none()).unwrap();
    Exact::new((0.0, 12.0), density).check(&posterior, "sigma");
}

#[test]
fn the_likelihood_is_that_of_the_summaries_with_their_correlation_and_their_validity() {
    // The third term makes half of the simulations invalid.
    let text = LOCATION.replace("mean(y)", "c(y[1], y[1] + y[2] + step(sqrt(y[3] - 1)))");
    let (model, method) = (load(&text, &Y), synthetic().simulations(40_000));
    let found = method.log_likelihood(&model, &none().with("mu", 1.0)).unwrap();
    let exact = 0.5 * normal(Y[0], 1.0, 1.0) * normal(Y[1], 1.0, 1.0) / std::f64::consts::TAU;
    assert!((found - exact.ln()).abs() < 0.05, "{found} against {}", exact.ln());
}

#[test]
fn chains_that_are_run_apart_merge_into_the_whole() {
    let (model, method) = (load(LOCATION, &Y), synthetic().chains(2).warmup(20).draws(20));
    let parts = [1, 2].map(|chain| method.clone().only(chain).run(&model, &none()).unwrap());
    assert_eq!(Posterior::merge(parts).unwrap(), method.run(&model, &none()).unwrap());
}

#[test]
fn unsuitable_summaries_get_a_warning_or_an_error() {
    let with = |summary: &str| load(&LOCATION.replace("mean(y)", summary), &Y);
    let (method, start) = (synthetic().chains(1).warmup(50).draws(50), none().with("mu", 1.0));
    let model = with("c(mean(y), exp(y[1]))");
    let warnings = method.warnings(&model, &method.run(&model, &start).unwrap()).unwrap();
    assert!(matches!(warnings[..], [Warning::NonNormalSummary { .. }]), "{warnings:?}");
    assert_refused(method.run(&with("c(mean(y), sum(y))"), &start), "follows from the others");
    assert_refused(method.simulations(3).run(&model, &start), "at least 12");
}
