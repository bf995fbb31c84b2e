//! Maximum likelihood against closed forms, quadrature, the exact filters and TMB.

use std::f64::consts::TAU;

use ssmc::algorithm::Stream;
use ssmc::prelude::*;
use ssmc::{Blueprint, Linked, MleFit, MleLikelihood, Warning};

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!(
        (found - expected).abs() <= tolerance,
        "{found} is not within {tolerance} of {expected}"
    );
}

fn workload(name: &str, header: &str, series: &str) -> Linked {
    let root = env!("CARGO_MANIFEST_DIR");
    let read =
        |file| std::fs::read_to_string(format!("{root}/benches/workloads/{name}/{file}")).unwrap();
    let json: serde_json::Value = serde_json::from_str(&read("data.json")).unwrap();
    let values: Vec<f64> = serde_json::from_value(json[series].clone()).unwrap();
    let blueprint = Blueprint::load(header, &read("model.bug")).unwrap();
    blueprint.build(&Values::new().with(series, values)).unwrap()
}

fn model(text: &str, y: &[f64]) -> Linked {
    ssmc::load(text, &Values::new().with("y", y.to_vec())).unwrap()
}

fn run(mle: Mle, text: &str, y: &[f64]) -> MleFit {
    mle.run(&model(text, y), &Values::new()).unwrap()
}

fn pair(fit: &MleFit, name: &str) -> (f64, f64) {
    let row = fit.row(name).expect(name);
    (row.estimate, row.standard_error)
}

#[test]
fn the_nile_has_its_maximum_where_the_level_stands_still() {
    let nile = workload("nile", "data flow[T]; latent level0;", "flow");
    for seed in 0..6 {
        let mle = Mle::default().seed(seed).profile(["log_sd_level"]);
        let fit = mle.run(&nile, &Values::new()).unwrap();
        assert_near(fit.log_likelihood(), -626.4412, 5e-5);
        assert_near(fit.aic(), 2.0 * 626.4412 + 6.0, 1e-4);
        let filtered = Kalman::new().run(&nile, fit.estimate()).unwrap();
        assert_near(fit.log_likelihood(), filtered.log_likelihood(), 1e-6);
        assert_eq!(fit.likelihood(), MleLikelihood::Exact);
        assert!(
            matches!(&fit.warnings()[..], [Warning::OnBoundary { elements, .. }] if elements.len() == 1)
        );
        assert!(pair(&fit, "log_sd_level").1.is_nan());
        assert_near(pair(&fit, "log_sd_flow").1, 200f64.sqrt().recip(), 2e-4);
        assert_near(pair(&fit, "shift").1, 17.59, 0.02);

        let profile = &fit.profiles()[0];
        assert_eq!(profile.lower, None);
        let end = fit.estimate().clone().with("log_sd_level", profile.upper.unwrap());
        let there = MaximumLikelihood::new(Kalman::new()).fixed(["log_sd_level"]).run(&nile, &end);
        assert_near(fit.log_likelihood() - there.unwrap().log_likelihood(), 1.92073, 1e-3);
    }
}

/// The figures are from `benches/peers/volatility_tmb.R`, with TMB 1.9.2.
#[test]
fn volatility_agrees_with_tmb() {
    let mle = Mle::default().monitor(["h[1]", "h[300]"]).profile(["sigma"]);
    let fit = mle.run(&workload("volatility", "data y[T];", "y"), &Values::new()).unwrap();
    assert_near(fit.log_likelihood(), 2067.731378, 1e-6);
    let figures = [
        ("mu", -9.97086, 0.0778),
        ("phi_star", 0.955662, 0.057606),
        ("sigma2", 0.0103777, 0.0184095),
        ("phi", 0.911324, 0.115212),
        ("sigma", 0.101871, 0.0903569),
        ("h[1]", -0.0117699, 0.233701),
        ("h[300]", -0.206285, 0.269466),
    ];
    for (name, estimate, error) in figures {
        assert_near(pair(&fit, name).0, estimate, 1e-3 * error);
        assert_near(pair(&fit, name).1, error, 1e-3 * error);
    }
    assert_eq!(fit.profiles()[0].lower, None);
    assert_near(fit.profiles()[0].upper.unwrap(), 0.4889, 2e-4);
    assert!(matches!(fit.likelihood(), MleLikelihood::Laplace { .. }));
    assert_eq!(fit.warnings(), []);
}

const NORMAL: &str = "mu ~ dnorm(100, 1000); sigma ~ dunif(0, 100); ratio <- mu / sigma
    for (i in 1:n) y[i] ~ dnorm(mu, sd = sigma)";
/// Its mean is 3 and its mean square about that is 4.
const SAMPLE: [f64; 5] = [0.0, 2.0, 3.0, 4.0, 6.0];

#[test]
fn a_normal_sample_has_its_closed_forms_whatever_the_priors() {
    let fit = run(Mle::default().profile(["mu", "ratio"]), NORMAL, &SAMPLE);
    assert_near(fit.log_likelihood(), -2.5 * ((4.0 * TAU).ln() + 1.0), 1e-10);
    for (name, estimate, variance) in [("mu", 3.0, 0.8), ("sigma", 2.0, 0.4), ("ratio", 1.5, 0.425)]
    {
        assert_near(pair(&fit, name).0, estimate, 1e-7);
        assert_near(pair(&fit, name).1, f64::sqrt(variance), 1e-5);
    }
    let [mu, ratio] = fit.profiles() else { panic!() };
    let half = 2.0 * (3.841459f64 / 5.0).exp_m1().sqrt();
    assert_near(mu.lower.unwrap(), 3.0 - half, 1e-3);
    assert_near(mu.upper.unwrap(), 3.0 + half, 1e-3);
    // At a ratio r, the best precision root solves 13 s² - 3 r s = 1.
    let exact = |r: f64| {
        let s = (3.0 * r + (9.0 * r * r + 52.0).sqrt()) / 26.0;
        5.0 * (s.ln() - 0.5 * TAU.ln() - 0.5 * (13.0 * s * s - 6.0 * r * s + r * r))
    };
    ratio.points.iter().for_each(|&(r, height)| assert_near(height, exact(r), 1e-6));
    for end in [ratio.lower, ratio.upper] {
        assert_near(exact(end.unwrap()), fit.log_likelihood() - 1.92073, 2e-3);
    }
}

#[test]
fn random_effects_stay_integrated_when_their_sd_is_fixed() {
    let text = "mu ~ dflat(); sigma ~ dexp(1)
        for (i in 1:n) { b[i] ~ dnorm(0, sd = sigma); m[i] <- mu + b[i]; y[i] ~ dnorm(m[i], 1) }";
    let mle = Mle::default().fixed(["sigma"]).monitor(["m"]);
    let fit = mle.run(&model(text, &SAMPLE), &Values::new().with("sigma", 1.0)).unwrap();
    assert_near(fit.log_likelihood(), -2.5 * (2.0 * TAU).ln() - 5.0, 1e-10);
    assert_eq!(fit.parameters(), 1);
    assert!(pair(&fit, "sigma").1.is_nan());
    // Halfway to the mean, with a variance of 1/2 given it and a quarter of its 2/5.
    assert_near(pair(&fit, "m[1]").0, 1.5, 1e-7);
    assert_near(pair(&fit, "m[1]").1, 0.6f64.sqrt(), 1e-5);
}

#[test]
fn discrete_states_are_summed_as_the_forward_filter_sums_them() {
    let text = "stay ~ dunif(0, 1); low ~ dexp(1); high ~ dexp(0.1) T(low, )
        k[1] ~ dbern(0.5)
        for (t in 2:T) k[t] ~ dbern(ifelse(k[t-1], stay, 1 - stay))
        for (t in 1:T) y[t] ~ dpois(ifelse(k[t], high, low))";
    let y = [0, 1, 2, 0, 1, 7, 5, 9, 6, 8, 1, 0, 2, 1, 6, 8, 5, 0, 1, 1].map(f64::from);
    let (fit, model) = (run(Mle::default(), text, &y), model(text, &y));
    assert_eq!((fit.parameters(), fit.likelihood()), (3, MleLikelihood::Exact));
    let filtered = Forward::new().run(&model, fit.estimate()).unwrap();
    assert_near(fit.log_likelihood(), filtered.log_likelihood(), 1e-9);
    let free = text.replace(" T(low, )", "");
    let other = MaximumLikelihood::new(Forward::new()).run(&self::model(&free, &y), fit.estimate());
    assert_near(fit.log_likelihood(), other.unwrap().log_likelihood(), 1e-6);
}

#[test]
fn the_bound_on_counts_widens_until_it_does_not_matter() {
    let text = "rate ~ dexp(1); for (i in 1:n) { N[i] ~ dpois(rate); y[i] ~ dbin(0.1, N[i]) }";
    let fit = run(Mle::default(), text, &SAMPLE);
    assert_near(pair(&fit, "rate").0, 30.0, 1e-3);
    assert_near(pair(&fit, "rate").1, 60f64.sqrt(), 1e-2);
    assert_eq!(fit.warnings(), []);
}

#[test]
fn importance_sampling_finds_the_bias_that_quadrature_does() {
    let text = "mu ~ dflat(); sigma ~ dexp(1)
        for (i in 1:n) { b[i] ~ dnorm(mu, sd = sigma); y[i] ~ dbin(ilogit(b[i]), 2) }";
    let y = [[0.0; 9].as_slice(), &[1.0; 5], &[2.0; 6]].concat();
    let fit = run(Mle::default(), text, &y);
    let (mu, sigma) = (pair(&fit, "mu").0, pair(&fit, "sigma").0);
    let chance = |&y: &f64| {
        let at = |z: f64| {
            let p = 1.0 / (1.0 + (-mu - sigma * z).exp());
            [(1.0 - p) * (1.0 - p), 2.0 * p * (1.0 - p), p * p][y as usize] * (-0.5 * z * z).exp()
        };
        ((-800..=800).map(|step| at(0.01 * f64::from(step))).sum::<f64>() * 0.01 / TAU.sqrt()).ln()
    };
    let bias = y.iter().map(chance).sum::<f64>() - fit.log_likelihood();
    let MleLikelihood::Laplace { correction, standard_error, .. } = fit.likelihood() else {
        panic!()
    };
    assert!(bias > 8.0 * standard_error, "{bias} {standard_error}");
    assert_near(correction, bias, 4.0 * standard_error);

    let many = run(Mle::default(), text, &y.repeat(4));
    assert!(matches!(&many.warnings()[..], [Warning::LaplaceBias { .. }]), "{:?}", many.warnings());
}

#[test]
fn an_sd_may_end_at_zero_under_laplace() {
    let text = "mu ~ dflat(); sigma ~ dunif(0, 5); x[1] <- mu
        for (t in 2:T) x[t] ~ dnorm(x[t-1], sd = sigma)
        for (t in 1:T) y[t] ~ dpois(exp(x[t]))";
    let fit = run(Mle::default(), text, &[4.0, 6.0].repeat(10));
    assert_near(fit.log_likelihood(), 100.0 * 5f64.ln() - 100.0 - 10.0 * 17280f64.ln(), 1e-5);
    assert_near(pair(&fit, "mu").1, 0.1, 1e-3);
    assert!(matches!(&fit.warnings()[..], [Warning::OnBoundary { .. }]), "{:?}", fit.warnings());
}

#[test]
fn only_what_the_data_identify_has_a_standard_error() {
    let text = "a ~ dunif(0, 9); b ~ dexp(1); both <- a * b; for (i in 1:n) y[i] ~ dpois(a * b)";
    let fit = run(Mle::default(), text, &SAMPLE);
    assert!(pair(&fit, "a").1.is_nan() && pair(&fit, "b").1.is_nan());
    assert_near(pair(&fit, "both").1, 0.6f64.sqrt(), 1e-4);
    assert!(matches!(&fit.warnings()[..], [Warning::NotIdentified { .. }]), "{:?}", fit.warnings());
}

#[test]
fn a_simplex_may_end_on_a_face() {
    for y in [[6.0, 0.0, 2.0], [6.0, 2.0, 0.0]] {
        let fit = run(Mle::default(), "p[1:3] ~ ddirch(c(1, 1, 1)); y[1:3] ~ dmulti(p, 8)", &y);
        assert_near(pair(&fit, "p[1]").0, 0.75, 1e-6);
        assert_near(pair(&fit, "p[1]").1, (0.75f64 * 0.25 / 8.0).sqrt(), 1e-4);
        let empty = if y[1] == 0.0 { "p[2]" } else { "p[3]" };
        assert!(pair(&fit, empty).1.is_nan());
        assert!(fit.warnings()[0].to_string().contains(empty));
        assert!(
            matches!(&fit.warnings()[..], [Warning::OnBoundary { .. }]),
            "{:?}",
            fit.warnings()
        );
    }
}

#[test]
fn coefficients_may_be_of_any_scale_and_nearly_collinear() {
    let text = "a ~ dflat(); b ~ dflat()
        for (i in 1:n) y[i] ~ dnorm(a + b * 1000 * (2000 + i), sd = 100)";
    let fit = run(Mle::default(), text, &SAMPLE.map(|y| 1000.0 * y));
    assert_near(pair(&fit, "b").0, 1.4, 1e-5);
    assert_near(pair(&fit, "b").1, 0.1 / 10f64.sqrt(), 1e-4);
    assert_eq!(fit.warnings(), []);
}

#[test]
fn a_model_without_derivatives_goes_to_the_filters() {
    let mut y = vec![0.0; 30];
    Stream::new(1).generator().fill_normal(&mut y);
    y.iter_mut().for_each(|y| *y += 2.0);
    let states =
        "mu ~ dnorm(0, 1); x[1] ~ dnorm(mu, 2); for (t in 2:T) x[t] ~ dnorm(mu + 0 * x[t-1], 2)";
    let mean = y.iter().sum::<f64>() / 30.0;
    let exact = -15.0 * TAU.ln() - 0.5 * y.iter().map(|y| (y - mean).powi(2)).sum::<f64>();
    for (jump, tolerance) in [("mu", 1e-6), ("x[t]", 0.5)] {
        let text = format!("{states}; for (t in 1:T) y[t] ~ dnorm(x[t] + step({jump} - 50), 2)");
        let fit = run(Mle::default().searches(2), &text, &y);
        assert_near(fit.log_likelihood(), exact, tolerance);
        assert_eq!(fit.likelihood() == MleLikelihood::Exact, jump == "mu");
        assert!(matches!(fit.warnings().last(), Some(Warning::NoDerivatives { .. })));
    }
}

#[test]
fn a_breakdown_of_the_approximation_is_no_answer() {
    let text = "omega ~ dunif(0, 1); mu ~ dnorm(0, 1); s ~ dunif(0, 5)
        for (i in 1:n) { z[i] ~ dbern(omega); b[i] ~ dnorm(mu, sd = s); y[i] ~ dbin(z[i] * ilogit(b[i]), 6) }";
    let y = [[0.0; 60].as_slice(), &[1.0, 1.0, 2.0, 3.0, 5.0].repeat(8)].concat();
    let message = Mle::default().run(&model(text, &y), &Values::new()).unwrap_err().to_string();
    assert!(message.contains("too far from normal") && message.contains("`latent`"), "{message}");
}

#[test]
fn threads_do_not_change_the_result() {
    let text = "s ~ dexp(1); for (i in 1:n) { b[i] ~ dnorm(0, sd = s); y[i] ~ dpois(exp(b[i])) }";
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| run(Mle::default().profile(["s"]), text, &SAMPLE))
    });
    assert_eq!(one, three);
}

#[test]
fn mistakes_are_named() {
    let text = "p ~ dunif(0, 1); s ~ dexp(1)
        for (i in 1:n) { k[i] ~ dbern(p); b[i] ~ dnorm(0, sd = s); y[i] ~ dnorm(k[i] + b[i], 1) }";
    let model = model(text, &SAMPLE);
    for (mle, words) in [
        (Mle::default().monitor(["k"]), "`k[1]` has no estimate"),
        (Mle::default().profile(["b[2]"]), "`b[2]` is not estimated"),
        (Mle::default().profile(["q"]), "`q`"),
        (Mle::default().fixed(["s"]), "`s` is fixed, so it needs a value"),
        (Mle::default().searches(0), "searches"),
    ] {
        let message = mle.run(&model, &Values::new()).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
    let impossible = self::model("p ~ dunif(0, 1); for (i in 1:n) y[i] ~ dunif(0, p)", &SAMPLE);
    let message = Mle::default().run(&impossible, &Values::new()).unwrap_err().to_string();
    assert!(message.contains("`y["), "{message}");
}
