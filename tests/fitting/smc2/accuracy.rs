//! The evidence and the posterior, against exact answers.

use ssmc::algorithm::ParticleFilter;
use ssmc::prelude::*;
use ssmc::{Array, Blueprint, Smc2Fit, Warning};

use super::reference::{Exact, FIRM, VAGUE, check_evidence, check_mean, kalman, series};
use super::{OwnStep, Whole, load, none};

#[test]
fn ibis_matches_quadrature_and_a_vague_prior_is_tempered() {
    let mut y = series(30, 1);
    y[4] = MISSING;
    for prior in [FIRM, VAGUE] {
        let (model, exact) = (prior.model(&y), Exact::new(prior, &[&y]));
        for seed in 0..2 {
            let fit = Smc2::default().draws(300).seed(seed).run(&model, &none()).unwrap();
            assert_eq!(fit.posterior().method(), "IBIS (Kalman filter)");
            exact.check(&fit);
            assert_eq!(fit.warnings(), []);
        }
    }
}

#[test]
fn particles_match_quadrature_and_so_do_their_states() {
    let y = series(20, 2);
    for (seed, prior) in [(0, FIRM), (1, FIRM), (2, VAGUE)] {
        let (model, exact) = (prior.model(&y), Exact::new(prior, &[&y]));
        let smc2 = Smc2::new(Bootstrap::new(32)).draws(250).monitor(["x[20]"]);
        let fit = smc2.seed(seed).run(&model, &none()).unwrap();
        exact.check(&fit);
        let mean = exact.expect(|cell| cell[2]);
        let variance = exact.expect(|cell| (cell[2] - mean).powi(2) + cell[3]);
        check_mean(&fit, "x[20]", &|x| x, mean, variance.sqrt());
        check_mean(&fit, "x[20]", &|x| (x - mean).powi(2), variance, variance * 2f64.sqrt());
    }
}

#[test]
fn every_kind_of_filter_serves() {
    let y = series(12, 3);
    let (model, exact) = (FIRM.model(&y), Exact::new(FIRM, &[&y]));
    macro_rules! check {
        ($($filter:expr),+) => {$(
            let smc2 = Smc2::new($filter).draws(150).monitor(["x"]);
            exact.check(&smc2.run(&model, &none()).unwrap());
        )+};
    }
    check!(ParticleFilter::new(OwnStep, 24), Whole(Bootstrap::new(24)), Laplace::new(2));
    check!(Marginalised::new(2));
}

#[test]
fn a_noisy_filter_gets_more_particles_or_a_warning() {
    let y = series(20, 2);
    let (model, smc2) = (FIRM.model(&y), Smc2::new(Bootstrap::new(3)).draws(150));
    let fit = smc2.clone().tune_particles(true).run(&model, &none()).unwrap();
    Exact::new(FIRM, &[&y]).check(&fit);
    assert!(fit.runs().iter().all(|run| run.particles() > Some(6)));
    let warnings = smc2.runs(2).draws(40).run(&model, &none()).unwrap().warnings();
    assert!(
        warnings.iter().any(|it| matches!(it, Warning::NoisyLikelihood { .. })),
        "{warnings:?}"
    );
}

#[test]
fn a_panel_matches_quadrature() {
    let mut units = [series(6, 4), series(6, 5), series(6, 6)];
    units[1][3..].fill(MISSING);
    let text = "for (i in 1:N) {
            x[i, 1] ~ dnorm(0, 1)
            for (t in 2:T) x[i, t] ~ dnorm(0.7 * x[i, t-1], tau)
            for (t in 1:T) y[i, t] ~ dnorm(mu + x[i, t], 2)
        }\n";
    let data = Values::new().with("y", Array::new(vec![3, 6], units.concat()).unwrap());
    let model = ssmc::load(&(text.to_owned() + &FIRM.text()), &data).unwrap();
    assert_eq!(model.process().units(), 3);
    let exact = Exact::new(FIRM, &units.each_ref().map(|y| &y[..]));
    let mean = exact.expect(|cell| cell[2]);
    let sd = exact.expect(|cell| (cell[2] - mean).powi(2) + cell[3]).sqrt();
    let check = |fit: Smc2Fit| {
        exact.check(&fit);
        check_mean(&fit, "x[1,6]", &|x| x, mean, sd);
    };
    check(Smc2::default().draws(200).monitor(["x"]).run(&model, &none()).unwrap());
    check(Smc2::new(Bootstrap::new(24)).draws(200).monitor(["x"]).run(&model, &none()).unwrap());
}

#[test]
fn filters_that_die_and_a_discrete_parameter_match_enumeration() {
    // Each count is 0 or 1 more than the last, and is seen exactly.
    let text = "p ~ dbeta(1, 1); n ~ dpois(2)
        x[1] ~ dbin(p, n)
        for (t in 2:T) { z[t] ~ dbern(p); x[t] <- x[t-1] + z[t] }
        for (t in 1:T) y[t] ~ dbin(1, x[t])";
    let model = load(text, &[2.0, 3.0, 3.0, 4.0, 4.0, 4.0]);
    let factorial = |n: f64| libm::tgamma(n + 1.0);
    let mass = |n: f64| {
        let prior = (-2f64).exp() * 2f64.powf(n) / factorial(n);
        prior * n * (n - 1.0) / 2.0 * factorial(4.0) * factorial(n + 1.0) / factorial(n + 6.0)
    };
    let sum = |power| (2..40).map(f64::from).map(|n| mass(n) * n.powi(power)).sum::<f64>();
    let mean = sum(1) / sum(0);
    let sd = (sum(2) / sum(0) - mean * mean).sqrt();
    let particles = Smc2::new(Bootstrap::new(2)).tune_particles(true).draws(300);
    for fit in [particles.run(&model, &none()), Smc2::default().draws(300).run(&model, &none())] {
        let fit = fit.unwrap();
        check_evidence(&fit, sum(0).ln());
        check_mean(&fit, "n", &|n| n, mean, sd);
    }
}

#[test]
fn the_evidence_is_given_the_values_that_are_held() {
    let y = series(12, 3);
    let density = |mu: f64| (kalman(&y, mu, 0.8)[0] - mu * mu / 8.0).exp();
    let total: f64 = (-600..600).map(|at| 0.01 * density(0.01 * f64::from(at))).sum();
    let smc2 = Smc2::default().draws(200).fixed(["tau"]);
    let fit = smc2.run(&FIRM.model(&y), &none().with("tau", 0.8)).unwrap();
    check_evidence(&fit, (total / (4.0 * std::f64::consts::TAU).sqrt()).ln());
    assert!(fit.summary().get("tau").is_none());
}

/// Small, noisy runs are each biased, and only weighting them by their evidence undoes that.
#[test]
fn runs_are_pooled_in_proportion_to_their_evidence() {
    let model = FIRM.model(&series(12, 3));
    let smc2 = Smc2::new(Bootstrap::new(6)).runs(4).draws(40);
    let apart = Vec::from_iter((1..=4).map(|k| smc2.clone().only(k).run(&model, &none()).unwrap()));
    let evidences = Vec::from_iter(apart.iter().map(|fit| fit.log_evidence().exp()));
    let top = evidences.iter().copied().fold(0.0, f64::max);
    let whole = Smc2Fit::merge(apart.clone()).unwrap();
    assert!((whole.log_evidence() - (evidences.iter().sum::<f64>() / 4.0).ln()).abs() < 1e-9);
    let pooled = whole.posterior().draws("mu").unwrap().concat();
    for (fit, evidence) in apart.iter().zip(evidences) {
        let own = fit.posterior().draws("mu").unwrap().concat();
        let count = pooled.iter().filter(|x| own.contains(x)).count();
        assert!((count as f64 - 40.0 * evidence / top).abs() <= 0.5);
        assert_eq!(fit.log_evidence_se(), None);
    }
    assert!(pooled.len() < 150);
}

#[test]
#[ignore = "slow"]
fn the_errors_that_it_states_are_the_errors_that_it_makes() {
    let y = series(20, 2);
    for (prior, particles) in [(FIRM, 0), (FIRM, 16), (VAGUE, 0), (VAGUE, 16)] {
        let (model, exact) = (prior.model(&y), Exact::new(prior, &[&y]));
        let mean = exact.expect(|cell| cell[0]);
        let scores = Vec::from_iter((0..60).map(|seed| {
            let tuned = Smc2::new(Bootstrap::new(particles)).tune_particles(true);
            let fit = match particles {
                0 => Smc2::default().draws(200).seed(seed).run(&model, &none()).unwrap(),
                _ => tuned.draws(200).seed(seed).run(&model, &none()).unwrap(),
            };
            let mu = fit.summary().get("mu").unwrap().clone();
            let evidence =
                (fit.log_evidence() - exact.log_evidence) / fit.log_evidence_se().unwrap();
            [evidence, (mu.mean - mean) / mu.mcse_mean]
        }));
        for at in 0..2 {
            let moment = |power| scores.iter().map(|z| z[at].powi(power)).sum::<f64>() / 60.0;
            let (bias, size) = (moment(1), moment(2).sqrt());
            println!("{} {particles} {at}: mean {bias:.2}, root mean square {size:.2}", prior.0);
            // With eight runs the evidence's score is a t with 7 degrees of freedom, whose sd is 1.18.
            assert!(bias.abs() < 0.6 && (0.6..1.6).contains(&size));
        }
    }
}

#[test]
#[ignore = "slow"]
fn the_volatility_model_has_its_known_evidence() {
    let read = |file| {
        let root = env!("CARGO_MANIFEST_DIR");
        std::fs::read_to_string(format!("{root}/benches/workloads/volatility/{file}")).unwrap()
    };
    let json: serde_json::Value = serde_json::from_str(&read("data.json")).unwrap();
    let y: Vec<f64> = serde_json::from_value(json["y"].clone()).unwrap();
    let blueprint = Blueprint::load("data y[T];", &read("model.bug")).unwrap();
    let model = blueprint.build(&none().with("y", y)).unwrap();
    let fit = Smc2::default().seed(1).run(&model, &none()).unwrap();
    println!("{}\n{:?}", fit.summary(), Vec::from_iter(fit.runs().iter().map(|it| it.particles())));
    check_evidence(&fit, 2063.57);
    assert_eq!(fit.warnings(), []);
}
