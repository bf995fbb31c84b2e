use ssmc::{Abc, MISSING, Model, Summaries, Values, Warning};

use super::{Exact, Y, assert_refused, load, mean, none, normal};

const LOCATION: &str = "mu ~ dnorm(0, 1); for (i in 1:n) y[i] ~ dnorm(mu, 1); s <- mean(y)";

fn abc(summary: &str) -> Abc {
    Abc::new(Summaries::nodes([summary])).draws(2000)
}

#[test]
fn an_exact_match_of_counts_gives_the_conjugate_posterior() {
    let text = "rate ~ dgamma(2, 0.5); for (i in 1:n) y[i] ~ dpois(rate); s <- sum(y)";
    let model = load(text, &[1.0, 0.0, 2.0, 0.0]);
    let exact = Exact::new((0.0, 8.0), |x| x.powi(4) * (-4.5 * x).exp());
    for seed in 1..4 {
        let fit = abc("s").seed(seed).run(&model, &none()).unwrap();
        assert!(fit.matches()[0].within < 1.0 && fit.warnings().is_empty(), "{:?}", fit.warnings());
        exact.check(fit.posterior(), "rate");
    }
}

#[test]
fn two_summaries_of_unlike_scales_give_the_normal_gamma_posterior() {
    let text = "stats <- function(y) c(1000 * mean(y), log(sd(y)))
        tau ~ dgamma(2, 2); mu ~ dnorm(0, 0.01 * tau)
        for (i in 1:n) y[i] ~ dnorm(mu, tau)
        s <- stats(y)";
    let (n, centre) = (12.0, mean(&Y));
    let squares: f64 = Y.iter().map(|y| (y - centre).powi(2)).sum();
    let shape = 2.0 + n / 2.0;
    let rate = 2.0 + 0.5 * (squares + 0.01 * n / (n + 0.01) * centre * centre);
    let t = |x: f64| {
        let distance = x - n * centre / (n + 0.01);
        (1.0 + (n + 0.01) * distance * distance / (2.0 * rate)).powf(-shape - 0.5)
    };
    let fit = abc("s").seed(1).run(&load(text, &Y), &none()).unwrap();
    assert_eq!((fit.tolerance(), fit.warnings()), (0.2, vec![]));
    Exact::new((-2.0, 5.0), t).check(fit.posterior(), "mu");
    let gamma = |x: f64| x.powf(shape - 1.0) * (-rate * x).exp();
    Exact::new((0.0, 4.0), gamma).check(fit.posterior(), "tau");
}

#[test]
fn a_wide_tolerance_gives_the_posterior_of_its_event_and_a_warning() {
    let fit = abc("s").tolerance(1.5).seed(1).run(&load(LOCATION, &Y), &none()).unwrap();
    let (observed, within) = (fit.matches()[0].observed, fit.matches()[0].within);
    let chance = |mu: f64| -> f64 {
        let points = (0..100).map(|at| observed + within * (f64::from(at) - 49.5) / 50.0);
        points.map(|s| normal(s, mu, 1.0 / 12.0)).sum()
    };
    Exact::new((-3.0, 5.0), |mu| normal(mu, 0.0, 1.0) * chance(mu)).check(fit.posterior(), "mu");
    assert!(matches!(&fit.warnings()[..], [Warning::WideTolerance { .. }]), "{:?}", fit.warnings());
}

#[test]
fn what_is_missing_stays_missing_for_a_function_and_for_the_text() {
    let y = [1.9, MISSING, MISSING, 0.6, MISSING, 2.3];
    let exact = Exact::new((-2.0, 4.0), |mu| normal(mu, 4.8 / 4.0, 0.25));
    let total = Summaries::new(|data: &Values| {
        vec![data.get("y").unwrap().values().iter().filter(|y| !y.is_nan()).sum()]
    });
    let model = load(LOCATION, &y);
    exact.check(Abc::new(total).draws(2000).run(&model, &none()).unwrap().posterior(), "mu");

    assert_refused(abc("s").run(&model, &none()), "`y[2]`, which is missing");
    let data = Values::new().with("y", y.to_vec()).with("seen", vec![1.0, 4.0, 6.0]).with("n", 6.0);
    let model = ssmc::load(&LOCATION.replace("mean(y)", "mean(y[seen])"), &data).unwrap();
    exact.check(abc("s").run(&model, &none()).unwrap().posterior(), "mu");
}

/// The last observation less the one before is mu + x[3] + two noises.
#[test]
fn a_model_that_is_not_markov_and_has_no_densities_is_served() {
    let text = "rnoise <- function(m) { a ~ dnorm(0, 2); b ~ dnorm(0, 2); m + a + b }
        mu ~ dnorm(0, 0.25)
        for (t in 1:n) { x[t] ~ dnoise(mu); y[t] ~ dnoise(sum(x[1:t])) }
        s <- y[3] - y[2]";
    let blueprint = ssmc::Blueprint::load("data y[n]; latent x;", text).unwrap();
    let model = blueprint.build(&none().with("y", vec![0.5, 2.0, 5.0])).unwrap();
    assert!(model.process().markov().is_err());
    let exact = Exact::new((-6.0, 9.0), |mu| normal(mu, 0.0, 4.0) * normal(3.0, mu, 3.0));
    exact.check(abc("s").run(&model, &none()).unwrap().posterior(), "mu");
    assert_refused(ssmc::Fit::default().run(&model, &none()), "density");
}

#[test]
fn a_discrete_parameter_keeps_its_prior_and_a_fixed_one_its_value() {
    let text = "N ~ dpois(6); p ~ dunif(0, 1); for (i in 1:n) y[i] ~ dbin(p, N)";
    let method = abc("y").fixed(["p"]);
    let fit = method.run(&load(text, &[2.0]), &none().with("p", 0.75)).unwrap();
    // Those that were not seen are Poisson(1.5).
    let row = fit.posterior().summary().get("N").unwrap().clone();
    assert!((row.mean - 3.5).abs() < 4.0 * row.mcse_mean, "{row:?}");
    assert!((row.sd - 1.5f64.sqrt()).abs() < 4.0 * row.mcse_sd, "{row:?}");
}

#[test]
fn one_seed_gives_the_same_bits_on_any_threads() {
    let model = load(LOCATION, &Y);
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| abc("s").draws(300).run(&model, &none()).unwrap())
    });
    assert_eq!(one, three);
}

#[test]
fn a_poor_answer_has_a_warning() {
    let warnings = |method: Abc, text: &str| {
        let data = none().with("y", Y.to_vec()).with("z", 1.0);
        let fit = method.run(&ssmc::load(text, &data).unwrap(), &none()).unwrap();
        format!("{:?}", fit.warnings())
    };
    let short = abc("s").tolerance(0.0).simulations(40_000);
    assert!(warnings(short.clone(), LOCATION).contains("ToleranceNotReached"));
    let narrow = LOCATION.replace("dnorm(mu, 1)", "dnorm(mu, 25)").replace("mean", "sd");
    assert!(warnings(short.clone(), &narrow).contains("UnmatchedSummary"));
    assert!(warnings(short, &format!("{LOCATION}; z ~ dnorm(mu, 1)")).contains("NotSummarised"));
}

#[test]
fn what_cannot_be_served_is_refused() {
    let density = "dodd <- function(x, m) -abs(x - m)\n";
    for (from, to, part) in [
        ("dnorm(0, 1)", "dflat()", "improper"),
        ("dnorm(mu, 1)", "dodd(mu)", "only a density"),
        ("dnorm(mu, 1)", "dnorm(mu, 1) C(-5, )", "censored"),
        ("mean(y)", "mean(y) - mu", "not observed"),
        ("mean(y)", "n", "the same in every simulation"),
        ("mean(y)", "log(min(y))", "must be a finite number"),
        ("mean(y)", "sqrt(1e-12 - abs(y[1] - 1.9))", "are valid"),
        ("s <-", "u <-", "no node"),
    ] {
        let text = density.to_owned() + &LOCATION.replace(from, to);
        assert_refused(abc("s").run(&load(&text, &Y), &none()), part);
    }
    let model = load(LOCATION, &Y);
    assert_refused(abc("s").draws(0).run(&model, &none()), "draws");
    assert_refused(abc("s").tolerance(f64::NAN).run(&model, &none()), "tolerance");
    assert_refused(abc("s").simulations(5).run(&model, &none()), "simulations");
    assert_refused(abc("s").fixed(["mu"]).run(&model, &none().with("mu", 0.0)), "no parameter");
    let positive = Summaries::new(|data: &Values| {
        data.get("y").unwrap().values().iter().copied().filter(|y| *y > 0.0).collect()
    });
    assert_refused(Abc::new(positive).run(&model, &none()), "count must not change");
    let tied = load(&format!("m ~ dnorm(0, 1); {}", LOCATION.replace("(0, 1)", "(m, 1)")), &Y);
    assert_refused(abc("s").fixed(["mu"]).run(&tied, &none().with("mu", 0.0)), "fix both");
}

/// Over many seeds, the errors in units of the reported Monte Carlo error have an sd near 1.
#[test]
#[ignore = "slow"]
fn the_monte_carlo_error_is_honest() {
    let text = "rate ~ dgamma(2, 0.05); for (i in 1:n) y[i] ~ dpois(rate); s <- sum(y)";
    let model = load(text, &[1.0, 0.0, 2.0, 0.0]);
    let square = |seed| {
        let fit = abc("s").seed(seed).run(&model, &none()).unwrap();
        let row = fit.posterior().summary().get("rate").unwrap().clone();
        ((row.mean - 5.0 / 4.05) / row.mcse_mean).powi(2)
    };
    let sd = mean(&Vec::from_iter((0..200).map(square))).sqrt();
    println!("{sd}");
    assert!((0.8..1.2).contains(&sd), "{sd}");
}
