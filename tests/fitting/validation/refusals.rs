//! What cross-validation refuses, and what it warns of.

use ssmc::{CrossValidation, Fit, LeaveOut, Linked, Posterior, Values, Warning};

use super::{panel, series};

fn quick(model: &Linked) -> Posterior {
    Fit::default().draws(50).run(model, &Values::new()).unwrap()
}

#[track_caller]
fn assert_refused(method: CrossValidation, model: &Linked, fit: &Posterior, words: &str) {
    let message = method.run(model, fit).unwrap_err().to_string();
    assert!(message.contains(words), "{message}");
}

#[test]
fn settings_that_cannot_serve() {
    let (model, method) = (series::model("x[t]"), CrossValidation::default);
    let fit = quick(&model);
    assert_refused(method().first(0), &model, &fit, "at least 1");
    assert_refused(method().first(29), &model, &fit, "of 30 times");
    assert_refused(method().draws(3), &model, &fit, "at least 25");
    assert_refused(method().threshold(0.9), &model, &fit, "at most 0.7");
    assert_refused(method().fixed(["rho"]), &model, &fit, "`rho` is not a parameter");
    assert_refused(method().leave_out(LeaveOut::Unit), &model, &fit, "in one unit");
    assert_refused(method(), &series::model("2 * x[t]"), &fit, "another model");
    assert!(method().run_draws(&model, &vec![vec![0.5]; 30]).is_err());
    assert!(method().run_draws(&model, &vec![vec![0.5, f64::NAN]; 30]).is_err());
}

#[test]
fn models_that_cannot_be_served() {
    let data = Values::new().with("y", vec![0.1, 0.5, -0.2, 0.3]);
    for (text, words) in [
        ("a ~ dnorm(0, 1); for (t in 1:T) y[t] ~ dnorm(a, 1)", "no future"),
        (
            "a ~ dnorm(0, 1); x[1] ~ dnorm(a, 1); for (t in 2:T) x[t] ~ dnorm(mean(x[1:(t-1)]), 1)
            for (t in 1:T) y[t] ~ dnorm(x[t], 1)",
            "Markov",
        ),
        (
            "a ~ dflat(); y[1] ~ dnorm(0, 1); for (t in 2:T) y[t] ~ dnorm(a * y[t-1], 1)",
            "cannot be fitted without `y[2]`",
        ),
    ] {
        let model = ssmc::load(text, &data).unwrap();
        assert_refused(CrossValidation::default(), &model, &quick(&model), words);
    }
    let model = panel::model("", "b[i] ~ dflat()", "x[i, t]");
    assert_refused(CrossValidation::default(), &model, &quick(&model), "give it a proper prior");
}

#[test]
fn effects_that_their_prior_seldom_hits_and_short_refits_are_warned_of() {
    let model = panel::model("", "b[i] ~ dnorm(mu, sd = 1000)", "x[i, t]");
    let method = CrossValidation::default().draws(30).refit(Fit::default().draws(20));
    let warnings = method.run(&model, &quick(&model)).unwrap().warnings();
    assert!(
        warnings.iter().any(|it| matches!(it, Warning::NoisyPredictions { .. })),
        "{warnings:?}"
    );
    assert!(warnings.iter().any(|it| matches!(it, Warning::DoubtfulRefits { .. })), "{warnings:?}");
}
