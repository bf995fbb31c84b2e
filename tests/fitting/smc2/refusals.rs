//! What SMC² refuses, and what it warns of.

use ssmc::prelude::*;
use ssmc::{Result, Smc2Fit, Warning};

use super::reference::FIRM;
use super::{load, none};

const STEPS: &str = "x[1] ~ dnorm(m, 1)
    for (t in 2:T) x[t] ~ dnorm(x[t-1], 1)
    for (t in 1:T) y[t] ~ dnorm(x[t], 1)\n";

#[track_caller]
fn assert_refused(result: Result<Smc2Fit>, parts: &[&str]) {
    let error = result.map(drop).unwrap_err().to_string();
    assert!(parts.iter().all(|part| error.contains(part)), "{error}");
}

#[test]
fn bad_settings_are_refused() {
    let (model, smc2) = (FIRM.model(&[1.0, 2.0]), Smc2::default);
    let run = |smc2: Smc2<Auto>| smc2.run(&model, &none());
    assert_refused(run(smc2().runs(0)), &["runs"]);
    assert_refused(run(smc2().draws(3)), &["draws", "at least"]);
    assert_refused(run(smc2().draws(usize::MAX)), &["memory"]);
    assert_refused(run(smc2().runs(usize::MAX)), &["memory"]);
    assert_refused(run(smc2().only(9)), &["only"]);
    assert_refused(run(smc2().monitor(["x[3]"])), &["monitor"]);
    assert_refused(run(smc2().fixed(["tau"])), &["`tau`", "needs a value"]);
    let given = none().with("mu", 0.0).with("tau", -1.0);
    assert_refused(smc2().fixed(["tau"]).run(&model, &given), &["support"]);
    assert_refused(smc2().fixed(["tau", "mu"]).run(&model, &given), &["no parameter is left"]);
    assert_refused(Smc2::new(Bootstrap::new(0)).run(&model, &none()), &["particles"]);
}

#[test]
fn a_prior_that_cannot_be_drawn_from_is_refused() {
    let model = |prior| load(&(STEPS.to_owned() + prior), &[1.0, 2.0]);
    assert_refused(Smc2::default().run(&model("m ~ dflat()"), &none()), &["`m`", "improper"]);
    let tied = model("m ~ dnorm(top, 1); top ~ dnorm(0, 1)");
    let held = Smc2::default().fixed(["m"]).run(&tied, &none().with("m", 1.0));
    assert_refused(held, &["`m` is tied to `top`"]);
}

#[test]
fn impossible_data_are_named() {
    let text = "p ~ dbeta(1, 1); x[1] ~ dbin(p, 5)
        for (t in 2:T) x[t] ~ dbin(p, x[t-1])
        for (t in 1:T) y[t] ~ dbin(0.5, x[t])";
    let model = load(text, &[1.0, 7.0, 0.0]);
    let smc2 = Smc2::new(Bootstrap::new(50)).tune_particles(true).draws(20);
    assert_refused(smc2.run(&model, &none()), &["`y[2]` is impossible at time 2"]);
}

#[test]
fn a_population_that_collapses_is_warned_of() {
    let text = "m ~ dunif(0, 50)\nx[1] ~ dnorm(0, 1)
        for (t in 2:T) x[t] ~ dnorm(x[t-1], 1)
        for (t in 1:T) y[t] ~ dunif(m - 1, m + 1)";
    let smc2 = Smc2::new(Bootstrap::new(2)).runs(2).draws(200);
    let warnings = smc2.run(&load(text, &[5.0, 5.1]), &none()).unwrap().warnings();
    assert!(warnings.iter().any(|it| matches!(it, Warning::PoorPopulation { .. })), "{warnings:?}");
}
