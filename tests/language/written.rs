//! Functions and distributions that the model's text defines.

use ssmc::algorithm::Stream;
use ssmc::prelude::*;

use crate::support::{
    assert_close, assert_filter_gives, joint, link, ln_normal, load, try_load, values,
};

ssm! {
    struct Thinned;
    data y[T];
    model {
        keep <- function(r) exp(-r)
        dthin <- function(x, n, p) {
            support(0, n, integer = TRUE)
            ways <- logfact(n) - logfact(x) - logfact(n - x)
            -(x - n) * log1p(-p) + x * log(p) + ways
        }
        x[1] ~ dbin(0.5, 10)
        for (t in 2:T) { x[t] ~ dbin(keep(0.1), x[t-1]) }
        for (t in 1:T) { y[t] ~ dthin(x[t], 0.5) }
    }
}

#[test]
fn a_function_and_a_density_work_in_the_macro() {
    let (model, none) = (link::<Thinned>(r#"{"y": [3, 2, 2]}"#), Values::new());
    assert_close(Forward::new().run(&model, &none).unwrap().log_likelihood(), -3.694493, 1e-6);
    assert_filter_gives(&model, &none, (-3.694493, 0.0));
}

/// `out` where `v` is data, and where it is random, so that conditions on it are too.
fn outputs(functions: &str, call: &str, v: &[f64]) -> [Vec<f64>; 2] {
    let data = format!(r#"{{"v": {v:?}}}"#);
    let random = format!("for (i in 1:{}) v[i] ~ dnorm(0, 1)", v.len());
    [("data v[_];", ""), ("", &*random)].map(|(header, rest)| {
        let graph =
            load(header, &format!("{functions}\nout <- {call}\n{rest}"), &data).graph().unwrap();
        let mut nodes = graph.nodes();
        nodes.set("v", v.to_vec()).unwrap();
        nodes.calculate(&graph.all()).unwrap();
        nodes.get("out").unwrap().values().to_vec()
    })
}

#[test]
fn statements_mean_what_they_do_in_r() {
    let v = [3.0, -1.0, 2.0, -4.0];
    let cases: [(&str, &str, &[f64]); 11] = [
        ("f <- function(x, k = 10, by = 1) k * x / by", "f(by = 2, v)", &[15.0, -5.0, 10.0, -20.0]),
        ("f <- function(x) { z <- x\n -z }", "f(v[1])", &[-3.0]),
        ("f <- function(x) { z <- x +\n 1\n (z\n * 2) }", "f(v[1])", &[8.0]),
        (
            "f <- function(b, x) { s <- 0; for (i in rev(1:length(b))) s <- s * x + b[i]; s }",
            "f(v, 2)",
            &[-23.0],
        ),
        ("f <- function(x) { for (i in 1:length(x)) if (x[i] < 0) return(i)\n 0 }", "f(v)", &[2.0]),
        (
            "f <- function(x) { for (i in 1:4) { if (x[i] > 2.5) y[i] <- 1 else if (x[i] > 0) y[i] <- 2 else y[i] <- x[i] }\n y }",
            "f(v)",
            &[1.0, -1.0, 2.0, -4.0],
        ),
        (
            "f <- function(x) { m <- matrix(x, 2, 2); m[3, ] <- c(7, 8); m[, 3] <- 9; m[3, ] + m[1, ] }",
            "f(v)",
            &[10.0, 10.0, 18.0],
        ),
        ("f <- function(x) min(x, 0) + g(x)\ng <- function(x) x[x[3]]", "f(v)", &[-5.0]),
        (
            "f <- function(x) { n <- 0; for (i in 5:length(x)) n <- 1; y <- if (x[1] > 0) n else 7 }",
            "f(v)",
            &[0.0],
        ),
        (
            "f <- function(x) { x[2:3] <- x[3:4]; x[5:6] <- 0; x }",
            "f(v) + sum(v)",
            &[3.0, 2.0, -4.0, -4.0, 0.0, 0.0],
        ),
        ("phi <- function(x) 5\nprobit(p) <- v[1] - 3", "phi(p) * p", &[2.5]),
    ];
    for (functions, call, expected) in cases {
        assert_eq!(outputs(functions, call, &v), [expected; 2], "{functions}");
    }
}

#[test]
fn what_only_the_data_show_names_the_function_and_the_statement() {
    for (body, words) in [
        ("x[4]", "in `f`, at `x[4]`, it reads `x[4]`, but `x` is a vector of length 3"),
        ("{ for (i in length(x):1) s <- i; s }", "`rev(low:high)`"),
        ("{ if (a > 0) s <- 1; s }", "sure to have been assigned"),
        ("{ s[2] <- 1; sum(s) }", "sure to have been assigned"),
        ("{ if (x) 1 else 2 }", "`ifelse` takes arrays"),
        ("{ if (a > 0) x else 2 }", "a random condition decides"),
        ("{ for (i in 1:1e12) {}; 1 }", "statements in all"),
        (
            "{ v <- rep(a, 1e6); v <- c(v, v, v, v, v, v); sum(c(v, v, v, v, v, v)) }",
            "an array may have",
        ),
    ] {
        let text = format!("f <- function(x, a) {body}\na ~ dnorm(0, 1); b <- f(v, a)");
        let error = try_load("data v[_];", &text, r#"{"v": [1, 2, 3]}"#).unwrap_err().to_string();
        assert!(error.starts_with("line 2") && error.contains(words), "{error}");
    }
}

const SERIES: &str = r#"{"y": [0.3, null, 1.1, 1.9, 0.4]}"#;

#[test]
fn a_linear_function_keeps_the_kalman_filter() {
    let model = |mean: &str| {
        let text = format!(
            "pull <- function(x, a) {{ for (i in 1:2) x <- if (a > 0) a * x + 1 else x / 0; x }}
             a ~ dunif(0, 1); x[1] ~ dnorm(0, 1)
             for (t in 2:T) x[t] ~ dnorm({mean}, 1)
             for (t in 1:T) y[t] ~ dnorm(x[t], 2)"
        );
        Kalman::new().run(&load("data y[T];", &text, SERIES), &values(r#"{"a": 0.6}"#)).unwrap()
    };
    let by_hand = model("a * a * x[t-1] + a + 1").log_likelihood();
    assert_close(model("pull(x[t-1], a)").log_likelihood(), by_hand, 1e-12);
}

const GAUSS: &str = "
    dgauss <- function(x, m, s) { z <- (x - m) / s
      -sum(z^2 / 2 + log(s) + log(2 * pi) / 2) }
    rgauss <- function(m, s) { for (i in 1:length(m)) z[i] ~ dnorm(0, 1); m + s * z }
    dlife <- function(x, rate) { support(0, Inf); log(rate) - rate * x }
    rlife <- function(rate) { u ~ dunif(0, 1); -log(u) / rate }";

#[test]
fn a_written_distribution_serves_as_a_state_an_observation_and_a_prior() {
    let model = |laws: [&str; 3]| {
        let [prior, state, seen] = laws;
        let text = format!(
            "{GAUSS}\ns ~ {prior}; x[1, 1:2] ~ dmnorm(c(0, 0), diag(2))
             for (t in 2:T) x[t, 1:2] ~ {state}
             for (t in 1:T) y[t] ~ {seen}"
        );
        load("data y[T];", &text, SERIES)
    };
    let built_in = model([
        "dexp(2)",
        "dmnorm(x[t-1, ] / 2, cov = s^2 * diag(2))",
        "dnorm(sum(x[t, ]), sd = 0.7)",
    ]);
    let written = model(["dlife(2)", "dgauss(x[t-1, ] / 2, s)", "dgauss(sum(x[t, ]), 0.7)"]);
    let params = values(r#"{"s": 0.8}"#);
    let exact = Kalman::new().run(&built_in, &params).unwrap().log_likelihood();
    assert_filter_gives(&written, &params, (exact, 0.0));

    let point = r#"{"s": 0.8, "x": [[0, 1], [2, 0.5], [-1, 0], [0.3, 0.2], [1, 1]]}"#;
    assert_close(joint(&written, point), joint(&built_in, point), 1e-12);
    let space = written.process().parameters();
    assert_eq!(space.nodes()[0].support, built_in.process().parameters().nodes()[0].support);
    assert_eq!(space.log_prior(&[-1.0]), f64::NEG_INFINITY);
    let mut rng = Stream::new(1).generator();
    let draw = |_| {
        let mut theta = [f64::NAN];
        space.sample_missing(&mut theta, &mut rng);
        theta[0]
    };
    assert_close((0..4000).map(draw).sum::<f64>() / 4000.0, 0.5, 4.5 * 0.5 / 4000f64.sqrt());
}

#[test]
fn a_density_may_loop_up_to_its_value_or_an_argument() {
    let text = "dcount <- function(x, rate, n) { l <- 0; for (i in 1:n) l <- l - rate / n
        for (k in 1:x) l <- l + log(rate / k); l }
        r ~ dnorm(0, 1); for (t in 1:T) y[t] ~ dcount(r, t)";
    let model = load("data y[T];", text, r#"{"y": [0, 3, null, 3]}"#);
    let poisson = |k: f64, factorial: f64| k * 2f64.ln() - 2.0 - factorial.ln();
    let expected = ln_normal(2.0, 0.0, 1.0) + poisson(0.0, 1.0) + 2.0 * poisson(3.0, 6.0);
    assert_close(joint(&model, r#"{"r": 2}"#), expected, 1e-12);

    let mut nodes = model.graph().unwrap().nodes();
    nodes.set("r", 2.0).unwrap();
    let error = nodes.simulate_data(&mut Stream::new(1).generator()).unwrap_err();
    assert!(error.to_string().contains("only a density"), "{error}");
}
