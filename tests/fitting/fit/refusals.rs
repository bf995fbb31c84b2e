//! What a fit cannot do, it says before any work.

use serde_json::json;
use ssmc::algorithm::Slice;
use ssmc::{Error, Fit, Values};

use super::load;

#[track_caller]
fn assert_says(error: &Error, parts: &[&str]) {
    assert!(parts.iter().all(|part| error.to_string().contains(part)), "{parts:?} in: {error}");
}

#[test]
fn each_bad_setting_is_named() {
    let model = load("m ~ dnorm(0, 1); twice <- 2 * m; y ~ dnorm(m, 1)", json!({ "y": 1 }));
    let (fit, at) = (Fit::default, |m: f64| Values::new().with("m", m));
    for (fit, parts) in [
        (fit().chains(0), ["`chains`", "1"]),
        (fit().draws(0), ["`draws`", "1"]),
        (fit().thin(0), ["`thin`", "1"]),
        (fit().ess(0.0), ["`ess`", "at least 1"]),
        (fit().ess(f64::NAN), ["`ess`", "NaN"]),
        (fit().ess(f64::INFINITY), ["`ess`", "inf"]),
        (fit().draws(9).only(0), ["`only`", "from 1 to 4"]),
        (fit().draws(9).only(5), ["`only`", "from 1 to 4"]),
        (fit().only(1), ["`only`", "needs `draws`"]),
        (fit().starts(ssmc::Starts::Prior), ["`starts`", "start apart"]),
        (fit().starts(ssmc::Starts::Each(vec![at(0.0)])), ["`starts`", "4 chains"]),
        (
            fit().chains(1).starts(ssmc::Starts::Each(vec![Values::new().with("n", 0.0)])),
            ["`n`", ""],
        ),
        (
            fit().chains(1).starts(ssmc::Starts::Each(vec![Values::new().with("m", vec![0.0; 2])])),
            ["`m`", ""],
        ),
        (fit().fixed(["n"]), ["`fixed`", "`n`"]),
        (fit().fixed(["m"]), ["`m`", "is fixed"]),
        (
            fit().fixed(["m"]).chains(2).starts(ssmc::Starts::Each(vec![at(0.0), at(1.0)])),
            ["`m`", "one value"],
        ),
        (fit().monitor(["n"]), ["`monitor`", "`n`"]),
        (fit().add_move(["n"], Slice), ["`n`", ""]),
        (fit().add_move(["y"], Slice), ["`y`", "observed"]),
        (fit().replace_move(["twice"], Slice), ["`twice`", "computed"]),
        (fit().draws(usize::MAX), ["the draws", "memory"]),
        (fit().chains(1 << 40), ["memory", ""]),
    ] {
        assert_says(&fit.start(&model, &Values::new()).expect_err(parts[0]), &parts);
    }
}

#[test]
fn an_impossible_observation_is_named() {
    let dead = "p ~ dunif(0, 1); z[1] ~ dbern(p); for (t in 2:3) z[t] ~ dbern(p * z[t-1])
        for (t in 1:3) y[t] ~ dbern(z[t])";
    for (text, y, name) in [
        (dead, [1, 0, 1], "[3]`"),
        ("p ~ dunif(0, 1); for (t in 1:3) y[t] ~ dbin(p, 5)", [1, 7, 2], "`y[2]`"),
        ("a ~ dunif(0, 5); for (t in 1:3) y[t] ~ dunif(0, a)", [1, 2, 6], "`y[3]`"),
        ("p ~ dunif(0, 1); N ~ dbin(p, 4); for (t in 1:3) y[t] ~ dbin(p, N)", [1, 6, 2], "`y[2]`"),
    ] {
        let error = Fit::default().run(&load(text, json!({ "y": y })), &Values::new()).unwrap_err();
        assert!(matches!(error, Error::Start { .. }), "{error}");
        assert_says(&error, &[name, "line"]);
    }
}

#[test]
fn an_improper_prior_that_nothing_informs_is_refused() {
    let model = load("a ~ dflat(); m ~ dnorm(0, 1); y ~ dnorm(m, 1)", json!({ "y": 1 }));
    assert_says(&Fit::default().run(&model, &Values::new()).unwrap_err(), &["`a", "improper"]);
}
