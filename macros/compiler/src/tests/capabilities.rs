use super::{CASES, WALK, case, model};
use crate::Capability::{self, *};
use crate::Model;

fn verdict(model: &Model, capability: Capability) -> Result<(), String> {
    model.summary().capabilities.into_iter().find(|(it, _)| *it == capability).unwrap().1
}

fn cases_where(capability: Capability, offered: bool) -> Vec<&'static str> {
    let names = CASES.iter().map(|(name, _)| *name);
    names.filter(|name| verdict(&case(name), capability).is_ok() == offered).collect()
}

fn observing(law: &str) -> Model {
    let others = "a ~ dexp(1); z[1] ~ dnorm(0, 1); for (t in 2:T) z[t] ~ dnorm(z[t-1], 1)";
    model("data y[T], w[T], v[2];", &format!("{WALK} {others}\nfor (t in 2:T) y[t] ~ {law}"))
}

#[test]
fn the_shared_cases() {
    let exact = ["coupled-series", "seasonal-window", "second-order-lag", "tracking-vector-state"];
    assert_eq!(cases_where(LinearGaussian, true), exact);
    assert_eq!(cases_where(Guided, true), [&["awkward-names"], &exact[..]].concat());
    assert_eq!(cases_where(GaussianObservations, true).len(), exact.len() + 2);
    assert_eq!(cases_where(FiniteState, true), ["chain-binomial"]);
    assert_eq!(cases_where(FiniteMemory, false), ["chain-binomial", "growth-forward-index"]);
    assert_eq!(
        cases_where(TransitionMean, false),
        ["chain-binomial", "panel-of-sites", "regime-switching"]
    );
    assert_eq!(cases_where(Online, false), ["leverage", "long-format"]);
}

#[test]
fn linearity_is_in_the_states_alone() {
    for law in [
        "dnorm(exp(a) * x[t] / w[t] - z[t] + (t > 3) * a^2, a)",
        "dnorm(inprod(v, x[(t-1):t]) + mean(c(x[t], z[t])), 1)",
        "dnorm(ifelse(w[t] > a, x[t], -x[t]^1), 1)",
        "dnorm(y[t-1] * x[t], exp(y[t-1]))",
        "dpois(a)",
    ] {
        assert_eq!(verdict(&observing(law), LinearGaussian), Ok(()), "{law}");
    }
    for (law, problem) in [
        ("dnorm(x[t] * z[t], 1)", "not linear"),
        ("dnorm(a / x[t], 1)", "not linear"),
        ("dnorm(max(x[t], 0), 1)", "not linear"),
        ("dnorm(ifelse(x[t] > 0, 1, 0), 1)", "not linear"),
        ("dnorm(v[1 + step(x[t])], 1)", "not linear"),
        ("dnorm(x[t], exp(z[t]))", "variance"),
        ("dnorm(x[t], 1) T(0, )", "truncated"),
        ("dt(x[t], 1, 3)", "not Gaussian"),
    ] {
        let reason = verdict(&observing(law), LinearGaussian).unwrap_err();
        assert!(reason.contains(problem) && reason.contains("line 2"), "{reason}");
        assert_eq!(verdict(&observing(law), GaussianObservations).is_ok(), problem == "not linear");
    }
}

#[test]
fn a_curve_is_seen_through_a_deterministic_cycle() {
    let body = "m[1] ~ dnorm(0, 1); for (t in 2:T) m[t] <- 0.5 * s[t-1]; for (t in 1:T) { s[t] <- STEP; y[t] ~ dnorm(m[t], 1) }";
    let linear =
        |step| verdict(&model("data y[T];", &body.replace("STEP", step)), LinearGaussian).is_ok();
    assert!(linear("m[t] + 1") && !linear("m[t]^2"));
}

#[test]
fn pruned_nodes_have_no_say() {
    let body = format!(
        "{WALK} for (t in 1:T) {{ y[t] ~ dnorm(x[t], 1); n[t] ~ dpois(exp(x[t])) }}; top <- max(x[1:T]) / T"
    );
    let model = model("data y[T];", &body);
    assert_eq!([verdict(&model, LinearGaussian), verdict(&model, Online)], [Ok(()), Ok(())]);
}

#[test]
fn one_state_is_enough_to_guide() {
    let guided = |law| verdict(&observing(law), Guided).is_ok();
    assert!(guided("dnorm(x[t] * z[t], 1)") && guided("dnorm(x[t], exp(z[t]))"));
    assert!(
        !guided("dnorm(x[t], exp(x[t]))")
            && !guided("dnorm(exp(x[t]), 1)")
            && !guided("dpois(x[t])")
    );
}

#[test]
fn the_law_of_a_state_decides_the_rest() {
    let offers = |law: &str| {
        let body = format!(
            "x[1] ~ dbern(0.5); for (t in 2:T) x[t] ~ {law}; for (t in 1:T) y[t] ~ dnorm(x[t], 1)"
        );
        let model = model("data y[T]; use jump(x) without density;", &body);
        [FiniteState, TransitionDensity, TransitionMean, Guided]
            .map(|it| verdict(&model, it).is_ok())
    };
    assert_eq!(offers("dbern(x[t-1] / 2)"), [true; 4]);
    assert_eq!(offers("dpois(x[t-1]) T(, 9)"), [true; 4]);
    assert_eq!(offers("dpois(x[t-1]) T(1, )"), [false, true, true, true]);
    assert_eq!(offers("dbin(0.5, x[t-1])"), [true, true, false, true]);
    assert_eq!(offers("jump(x[t-1])"), [false, false, true, true]);
}

#[test]
fn the_final_time_is_only_where_loops_end() {
    assert_eq!(observing("dnorm(x[t-1] + w[t], v[1])").summary().final_time.unwrap(), "T");
    for (law, problem) in [
        ("dnorm(x[t], T)", "final time `T`"),
        ("dnorm(x[t], length(y))", "length of `y`"),
        ("dnorm(x[t], dim(w)[1])", "length of `w`"),
        ("dnorm(x[t], mean(w[]))", "all times"),
        ("dnorm(x[t], sum(y[1:(t-1)]))", "fixed distance"),
        ("dnorm(x[t - w[t]], 1)", "how far back"),
    ] {
        let reason = verdict(&observing(law), Online).unwrap_err();
        assert!(reason.contains(problem), "{reason}");
    }
    let online = |header| {
        verdict(&model(header, &format!("{WALK} for (t in 1:T) y[t] ~ dnorm(x[t], 1)")), Online)
            .is_ok()
    };
    assert!(online("data y[_], T;") && online("data y[T], c[T - 1];"));
    assert!(!online("data y[9], T;") && !online("data y[T], D[T, T];"));
}

#[test]
fn only_data_that_grow_with_time_are_rows() {
    let body =
        "for (t in 1:p) x[t] ~ dnorm(m[t], s[t]); for (t in (p+1):T) x[t] ~ dnorm(x[t-p] + w[t], 1)
        for (t in 1:T) y[t] ~ dnorm(x[t], 1)";
    let summary = model("data y[T], m[p], s[_], w[_];", body).summary();
    assert_eq!(super::list(&summary.constants), "m s w@0 T p");
}

#[test]
fn the_linear_part_is_what_stays_linear_given_the_rest() {
    let linear = |law: &str| {
        let definition = observing(law).definition("Model");
        let mut names =
            Vec::from_iter(definition.linear.iter().map(|&at| &*definition.variables[at].name));
        names.sort_unstable();
        names.concat()
    };
    assert_eq!(linear("dnorm(x[t] + z[t], 1)"), "xyz");
    assert_eq!(linear("dnorm(x[t] * z[t], 1)"), "xy");
    assert_eq!(linear("dnorm(z[t], exp(x[t]))"), "yz");
    let reason = verdict(&observing("dpois(exp(x[t] + z[t]))"), ConditionallyLinear).unwrap_err();
    assert!(reason.starts_with("`x` is normal, but `y` reads it"), "{reason}");
}
