//! Bounds, states as coordinates, sums, the field, and mistakes.

use ssmc::algorithm::Density;
use ssmc::prelude::*;

use super::{check_all, check_derivatives, with_priors};

fn series() -> Values {
    Values::new().with("y", vec![1.0, 0.0, 3.0, 2.0, 4.0, 1.0, 2.0])
}

fn density(text: &str) -> Density {
    Density::new(&ssmc::load(text, &series()).unwrap()).unwrap()
}

#[test]
fn bounds_that_depend_on_other_unknowns() {
    let steps = [
        "dunif(x[t-1] - a, x[t-1] + b)",
        "dnorm(m, a) T(x[t-1], )",
        "dnorm(x[t-1], a) T(, x[t-1] + b)",
        "dlnorm(m, a) T(x[t-1], )",
        "dgamma(a, b) T(x[t-1] - 1, x[t-1] + 1)",
        "dpar(a, x[t-1])",
        "dbeta(a, b) T(, x[t-1])",
    ];
    check_all(steps.map(|step| {
        let text = format!(
            "x[1] ~ dunif(0, 1); for (t in 2:7) x[t] ~ {step}
            for (t in 1:7) y[t] ~ dnorm(x[t], 0.1)"
        );
        (with_priors(&text), series())
    }));
}

#[test]
fn states_as_coordinates() {
    let steps = [
        ("x[t-1] + e[t]", "dnorm(m, a)"),
        ("p * x[t-1] - a * e[t]", "dt(0, 1, 4)"),
        ("x[t-1] * exp(m + e[t])", "dnorm(0, a)"),
        ("exp(p * log(x[t-1]) + e[t])", "dnorm(0, a)"),
        ("ilogit(x[t-1] + a * e[t])", "dnorm(0, 1)"),
        ("x[t-1] * e[t]", "dlnorm(m, a)"),
        ("x[t-1] + log(e[t])", "dgamma(a, b)"),
    ];
    let text = |(step, law): (&str, &str)| {
        with_priors(&format!(
            "x[1] <- c; for (t in 2:7) {{ x[t] <- {step}; e[t] ~ {law} }}
            for (t in 1:7) y[t] ~ dnorm(x[t], 0.1)"
        ))
    };
    check_all(steps.map(|step| (text(step), series())));
    let walk = density(&text(steps[0]));
    assert_eq!(walk.elements()[walk.field().end - 1].to_string(), "x[7]");
    let z = vec![0.1; walk.elements().len()];
    let between = |it: &(usize, usize, f64)| [it.0, it.1].map(|at| walk.elements()[at].clone());
    let entries: Vec<_> = walk.clone().curvature(&z).unwrap().iter().map(between).collect();
    let states = entries.iter().filter(|pair| pair.iter().all(|it| it.variable == "x"));
    assert_eq!(states.count(), 6 + 5);
}

#[test]
fn discrete_nodes_are_summed_out() {
    let text = "p ~ dunif(0, 1); s ~ dexp(1)
        for (t in 1:7) { k[t] ~ dbern(p); x[t] ~ dnorm(k[t], sd = s); y[t] ~ dpois(exp(x[t] + k[t])) }";
    let (model, mut density) = (ssmc::load(text, &series()).unwrap(), density(text));
    let x = vec![0.1, -0.4, 0.8, 0.3, 1.1, 0.0, 0.5];
    let values = Values::new().with("p", 0.3).with("s", 0.7).with("x", x);
    let (graph, z) = (model.graph().unwrap(), density.coordinates(&values).unwrap());
    let case = |bits: u32| {
        let mut nodes = graph.nodes();
        let k = Vec::from_iter((0..7).map(|at| f64::from(bits >> at & 1)));
        nodes.assign(&values.clone().with("k", k)).unwrap();
        nodes.calculate(&graph.all()).unwrap().exp()
    };
    let exact = ((0..128).map(case).sum::<f64>() * 0.3 * 0.7 * 0.7).ln();
    assert!((density.evaluate(&z).unwrap().log_density - exact).abs() < 1e-10);
    check_derivatives(&mut density, &z).unwrap();
}

#[test]
fn a_bound_on_counts_shows_and_can_be_widened() {
    let start = "rate ~ dexp(1); for (t in 1:7)";
    let mut summed = density(&format!("{start} {{ n[t] ~ dpois(rate); y[t] ~ dbin(0.1, n[t]) }}"));
    let z = [20f64.ln()];
    assert!(summed.evaluate(&z).unwrap().counts_at_bound > 0.1);
    (0..3).for_each(|_| summed.widen().unwrap());
    let found = summed.evaluate(&z).unwrap();
    let thinned = density(&format!("{start} y[t] ~ dpois(0.1 * rate)")).evaluate(&z).unwrap();
    assert!(found.counts_at_bound < 1e-9);
    assert!((found.log_density - thinned.log_density).abs() < 1e-9);
}

#[test]
fn the_information_is_the_curvature_of_a_gaussian_field_and_is_always_definite() {
    let walk = "s ~ dexp(1); x[1] ~ dnorm(0, 1); for (t in 2:7) x[t] ~ dnorm(x[t-1], sd = s)";
    let z = [1.0, 0.3, -0.2, 0.5, 0.1, 0.0, 0.9, 0.4];
    let mut gaussian = density(&format!("{walk}; for (t in 1:7) y[t] ~ dnorm(x[t], 2)"));
    let pairs = gaussian.information(&z).unwrap().into_iter().zip(gaussian.curvature(&z).unwrap());
    assert_eq!(
        pairs.filter(|(a, b)| (a.0, a.1) == (b.0, b.1) && (a.2 - b.2).abs() < 1e-12).count(),
        13
    );

    let is_definite = |entries: Vec<(usize, usize, f64)>| {
        let mut matrix = nalgebra::DMatrix::zeros(7, 7);
        entries.iter().for_each(|&(row, column, value)| matrix[(row - 1, column - 1)] = value);
        matrix.cholesky().is_some()
    };
    let mut curved = density(&format!("{walk}; for (t in 1:7) y[t] ~ dnorm(x[t]^2, 2)"));
    assert!(!is_definite(curved.curvature(&z).unwrap()));
    assert!(is_definite(curved.information(&z).unwrap()));
}

#[test]
fn mistakes_are_named() {
    let mut shares = density("q[1:3] ~ ddirch(c(1, 1, 1)); for (t in 1:7) y[t] ~ dpois(q[1])");
    let message =
        |q: Vec<f64>| shares.coordinates(&Values::new().with("q", q)).unwrap_err().to_string();
    assert!(message(vec![0.5, MISSING, 0.2]).contains("`q[2]` has no value"));
    assert!(message(vec![0.5, -0.2, 0.7]).contains("`q[2]` is not strictly inside"));
    assert!(message(vec![0.5, 0.5, 0.5]).contains("is not strictly inside"));
    assert!(shares.evaluate(&[0.0]).unwrap_err().to_string().contains("has 1 numbers"));

    let text = "n[1:2] ~ dmulti(c(1, 1), 9); for (t in 1:7) y[t] ~ dpois(n[1])";
    let error = Density::new(&ssmc::load(text, &series()).unwrap()).unwrap_err().to_string();
    assert!(error.contains("`n[1:2]`") && error.contains("cannot be summed out"), "{error}");
}
