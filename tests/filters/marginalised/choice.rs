//! Where the marginalised filter is refused, and where `Auto` takes it.

use ssmc::*;

use super::CASES;

/// A level `x` and a regime `s`, with an observation and any other lines.
fn model(observation: &str, more: &str, y: &[f64]) -> Linked {
    let text = format!(
        "x[1] ~ dnorm(0, sd = 1000); s[1] ~ dbern(0.5)
        for (t in 2:T) {{ s[t] ~ dbern(0.3); x[t] ~ dnorm(x[t-1], sd = 0.01 + s[t]) }}
        for (t in 2:T) y[t] ~ {observation}
        y[1] ~ dnorm(0, 1); {more}"
    );
    load(&text, &Values::new().with("y", y.to_vec())).unwrap()
}

const Y: [f64; 5] = [1.0, 2.0, 2.0, 4.0, 3.0];
const GAP: [f64; 5] = [1.0, 2.0, MISSING, 4.0, 3.0];

#[test]
fn a_model_without_a_linear_part_is_refused_and_auto_passes_it_over() {
    let refusal = |model: Linked| {
        let choice = Auto::new(50).run(&model, &Values::new()).unwrap();
        assert!(!choice.method().contains("marginalised"));
        Marginalised::new(50).run(&model, &Values::new()).unwrap_err().to_string()
    };
    for (observation, y, words) in [
        ("dpois(exp(x[t] / 1000))", Y, "`y` reads it and is not normal"),
        ("dnorm(x[t]^2, 1)", Y, "not linear"),
        ("dnorm(0, exp(x[t] / 1000))", Y, "variance"),
        ("dnorm(x[t] + sin(y[t-1]), 1)", GAP, "missing observation"),
    ] {
        let error = refusal(model(observation, "", &y));
        assert!(error.contains(words), "{error}");
    }
    let squares = model("dnorm(x[t], 1)", "for (t in 1:T) e[t] <- x[t]^2", &Y);
    assert!(Marginalised::new(50).run(&squares, &Values::new()).is_ok());
    assert!(refusal(squares.monitor(&["e"]).unwrap()).contains("`e[1]` is monitored"));
}

#[test]
fn auto_takes_it_where_it_pays() {
    let other = "z[1] ~ dnorm(0, 1); for (t in 2:T) z[t] ~ dnorm(sin(z[t-1]), 1)";
    let walk = "z[1] ~ dnorm(0, 1); for (t in 2:T) z[t] ~ dnorm(z[t-1], 1)";
    for (observation, more, method) in [
        ("dnorm(x[t], 1)", "", "marginalised"),
        ("dnorm(x[t] + sin(y[t-1]), 1)", "", "marginalised"),
        ("dnorm(x[t] + exp(z[t]), 1)", other, "marginalised"),
        ("dnorm(x[t] * z[t], 1)", walk, "marginalised"),
        ("dnorm(x[t] + z[t], 100)", other, "guided"),
    ] {
        let run = Auto::new(50).run(&model(observation, more, &Y), &Values::new()).unwrap();
        assert!(run.method().starts_with(method), "{observation}: {}", run.method());
    }
    let kind = |model| Auto::new(50).choose(&model, &Values::new()).unwrap().kind();
    assert_eq!(kind(model("dnorm(x[t], 100)", "", &Y)), FilterKind::Marginalised);
    // The guided filter is precise enough for a fit.
    assert_eq!(kind(CASES[0].model()), FilterKind::Guided);
}

#[test]
fn backward_sampling_is_refused_and_auto_falls_back() {
    let (model, none) = (CASES[0].model(), Values::new());
    let error = BackwardSampler::new(Marginalised::new(50)).run(&model, &none).unwrap_err();
    assert!(error.to_string().contains("smooth by ancestry"), "{error}");
    let smoothed = BackwardSampler::new(Auto::new(50)).paths(5).run(&model, &none).unwrap();
    assert!(smoothed.filtered().method().starts_with("guided"));
}
