//! Every family: observed and latent, plain, truncated and censored, and with invalid arguments.

use ssmc::algorithm::Density;
use ssmc::prelude::*;

use super::{check_all, data, with_priors};

/// Each gives 0.7 a density.
const CONTINUOUS: [&str; 25] = [
    "dnorm(m, a)",
    "dnorm(m, sd = a)",
    "dnorm(m, sd = exp(p))",
    "dnorm(0.2, 3)",
    "dlnorm(m, a)",
    "dt(m, a, b)",
    "dt(m, a, 4)",
    "dnt(m, a, b + 1)",
    "dgamma(a, b)",
    "dgamma(1, b)",
    "dgen.gamma(a, b, c)",
    "dinvgamma(a, b)",
    "dbeta(a, b)",
    "dexp(a)",
    "dchisq(a)",
    "dnchisqr(a, b)",
    "df(a, b)",
    "dweib(a, b)",
    "ddexp(m, a)",
    "dlogis(m, a)",
    "dunif(0.6 - a, 0.8 + b)",
    "dpar(a, 0.6 * p)",
    "dscaled.gamma(a, b)",
    "dflat()",
    "dhalfflat()",
];

/// Each gives 1 a probability.
const DISCRETE: [&str; 6] = [
    "dbern(p)",
    "dbin(p, 5)",
    "dpois(a)",
    "dnegbin(p, a)",
    "dbetabin(a, b, 5)",
    "dhyper(4, 5, 3, a)",
];

const BOUNDS: [&str; 5] =
    ["(0.3, )", "(, 0.9)", "(0.3, 0.9)", "(0.5 * p, 0.8 + 0.1 * p)", "(-1, 2)"];

fn y(value: f64) -> Values {
    Values::new().with("y", value)
}

fn is_proper(law: &&str) -> bool {
    !law.contains("flat")
}

/// With a second observation that keeps the model from being empty.
fn observed(law: &str, value: f64) -> (String, Values) {
    (with_priors(&format!("y ~ {law}; w ~ dnorm(m, 1)")), y(value).with("w", 0.1))
}

fn latent(law: &str) -> (String, Values) {
    let text = format!("for (i in 1:3) {{ x[i] ~ {law}; y[i] ~ dnorm(x[i], 1) }}");
    (with_priors(&text), Values::new().with("y", vec![0.4, 0.9, 0.6]))
}

#[test]
fn numbers_observed_and_latent() {
    check_all(CONTINUOUS.iter().flat_map(|law| [observed(law, 0.7), latent(law)]));
    check_all(DISCRETE.iter().flat_map(|law| [observed(law, 0.0), observed(law, 1.0)]));
    check_all([observed("dbin(p, 5)", 5.0), observed("dexp(a)", 0.0), observed("dbin(p, 0)", 0.0)]);
}

#[test]
fn truncated() {
    let laws = CONTINUOUS.iter().flat_map(|law| BOUNDS.map(|bounds| format!("{law} T{bounds}")));
    check_all(laws.flat_map(|law| [observed(&law, 0.7), latent(&law)]));
    let bounds = ["(1, )", "(, 1)", "(1, 3)"];
    check_all(
        DISCRETE.iter().flat_map(|law| bounds.map(|it| observed(&format!("{law} T{it}"), 1.0))),
    );
    check_all([observed("dnorm(m, 1) T(50, )", 50.1), observed("dnorm(m, 1) T(50, 51)", 50.1)]);
}

#[test]
fn censored() {
    let laws = CONTINUOUS.into_iter().filter(is_proper);
    let each = laws.clone().flat_map(|law| BOUNDS.map(|bounds| format!("{law} C{bounds}")));
    check_all(each.flat_map(|law| [observed(&law, 0.7), observed(&law, MISSING), latent(&law)]));
    check_all(DISCRETE.map(|law| observed(&format!("{law} C(1, 3)"), MISSING)));
    let interval = |law: &str| with_priors(&format!("x ~ {law}; y ~ dinterval(x, c(0.65, 0.75))"));
    check_all(laws.flat_map(|law| [0.0, 1.0, 2.0].map(|side| (interval(law), y(side)))));
}

const MATRIX: &str = "S[1, 1] <- a + 1; S[1, 2] <- p; S[2, 1] <- p; S[2, 2] <- b + 1;";
const MAP: &str = "c(2, 1, 3, 2), c(1, 1, 2, 2), c(1, 2, 1)";

#[test]
fn arrays_observed_and_latent() {
    let (pair, square) = (&[0.3, -0.4][..], &[1.5, 0.4, 0.4, 0.8][..]);
    let (free, centred) =
        (format!("dcar_normal({MAP}, a)"), format!("dcar_normal({MAP}, a, zero_mean = 1)"));
    let proper =
        "dcar_proper(c(m, 0, 1), adj = c(2, 1, 3, 2), num = c(1, 2, 1), tau = a, gamma = p)";
    let laws: [(&str, &[usize], &[f64]); 16] = [
        ("ddirch(c(a, b, 2))", &[3], &[0.2, 0.3, 0.5]),
        ("ddirch(c(a, 0, 2))", &[3], &[0.2, 0.0, 0.8]),
        ("dmnorm(c(m, 1), S[, ])", &[2], pair),
        ("dmnorm(c(m, 1), cov = S[, ])", &[2], pair),
        ("dmnorm(c(m, 1), cholesky = chol(S[, ]), prec_param = 1)", &[2], pair),
        ("dmvt(c(m, 1), S[, ], c)", &[2], pair),
        ("dwish(S[, ], 2 + c)", &[2, 2], square),
        ("dwish(S = S[, ], df = 2 + c)", &[2, 2], square),
        ("dinvwish(S[, ], 2 + c)", &[2, 2], square),
        ("dwish(diag(c(a, b, 1)), 4)", &[3, 3], &[2.0, 0.1, 0.2, 0.1, 1.0, 0.3, 0.2, 0.3, 1.5]),
        ("dscaled.wishart(c(a, b), 1 + c)", &[2, 2], square),
        ("dlkj_corr_cholesky(a, 2)", &[2, 2], &[1.0, 0.6, 0.0, 0.8]),
        ("dlkj_corr_cholesky(a, 3)", &[3, 3], &[1.0, 0.6, 0.48, 0.0, 0.8, 0.64, 0.0, 0.0, 0.6]),
        (&free, &[3], &[0.3, -0.1, 0.5]),
        (&centred, &[3], &[0.25, -0.75, 0.5]),
        (proper, &[3], &[0.3, -0.1, 0.5]),
    ];
    check_all(laws.into_iter().flat_map(|(law, shape, value)| {
        let matrix = if law.contains("S[") { MATRIX } else { "" };
        let all = Vec::from_iter(shape.iter().map(|extent| format!("1:{extent}"))).join(", ");
        let hidden = format!("{matrix} x[{all}] ~ {law}; y ~ dnorm(sum(atan(x[{all}])), 0.1)");
        let seen = format!("{matrix} y[{all}] ~ {law}");
        [(with_priors(&seen), data(&[("y", shape, value)])), (with_priors(&hidden), y(0.5))]
    }));
}

#[test]
fn those_with_arrays_among_their_arguments() {
    let vector = |law: &str, value: [f64; 3]| {
        (with_priors(&format!("y[1:3] ~ {law}")), Values::new().with("y", value.to_vec()))
    };
    let mixture = "dnormmix(c(m, 1), c(a, b), c(p, 1 - p))";
    let intensities = "Q[1, 1] <- -a; Q[1, 2] <- a; Q[2, 1] <- b; Q[2, 2] <- -b";
    check_all([
        observed(mixture, 0.7),
        latent(mixture),
        observed("dcat(c(a, b, 1))", 2.0),
        observed("dconstraint(a < 100)", 1.0),
        observed("dsum(step(a), 2)", 3.0),
        observed("dround(0.1 * p, 0)", 0.0),
        observed(&format!("dmstate(1, c, Q[, ]); {intensities}"), 2.0),
        vector("dmulti(c(a, b, 1), 5)", [2.0, 0.0, 3.0]),
        vector("dsample(c(a, b, 1), 2)", [1.0, 0.0, 1.0]),
        vector("dmnorm(c(m, 0, 1), cov = diag(c(a, b, 1)) + p)", [1.0, MISSING, 0.2]),
    ]);
    let ordered = ["logit", "probit"].map(|link| format!("dordered.{link}(m, c(-a, b))"));
    check_all(ordered.iter().flat_map(|law| [1.0, 2.0, 3.0].map(|it| observed(law, it))));
}

#[test]
fn data_off_their_constraint_have_no_density() {
    let cases: [(&str, &[usize], &[f64]); 3] = [
        ("y[1:2] ~ ddirch(c(a, 1))", &[2], &[0.5, 0.7]),
        ("y[1:2, 1:2] ~ dwish(diag(2), 2 + a)", &[2, 2], &[1.0, 0.3, 0.1, 1.0]),
        ("y[1:2, 1:2] ~ dlkj_corr_cholesky(a, 2)", &[2, 2], &[1.0, 0.5, 0.0, 0.5]),
    ];
    for (text, shape, value) in cases {
        let model = ssmc::load(&with_priors(text), &data(&[("y", shape, value)])).unwrap();
        let found = Density::new(&model).unwrap().evaluate(&[0.0]).unwrap();
        assert_eq!(found.log_density, f64::NEG_INFINITY, "{text}");
    }
}

#[test]
fn those_written_in_the_text() {
    let text = "dshifted <- function(x, least, rate) {
            support(least, Inf)
            log(rate) - rate * (x - least)
        }
        dshare <- function(x, k) {
            support(0, 1)
            log(k) + (k - 1) * log(x)
        }
        dcount <- function(x, q) {
            support(0, Inf, integer = TRUE)
            x * log(1 - q) + log(q)
        }\n";
    let cases = [
        observed("dshifted(0.5 * p, a)", 0.7),
        observed("dshare(a)", 0.7),
        observed("dcount(p)", 2.0),
        latent("dshifted(-3 - p, a)"),
        latent("dshifted(0.2, a)"),
        latent("dshare(a)"),
    ];
    check_all(cases.map(|(model, data)| (format!("{text}{model}"), data)));
}

#[test]
fn invalid_arguments_give_no_density() {
    // The unknown u is -0.5, and each law is tried on each value.
    let laws = "dnorm(0, u); dnorm(0, sd = u); dnorm(0, var = u); dlnorm(0, u); dlnorm(0, sdlog = u);
        dt(0, u, 3); dt(0, sigma = u, df = 3); dt(0, 1, u); dnt(0, 1, u); dgamma(u, 1); dgamma(1, u);
        dgamma(u, u); dgen.gamma(u, 1, 1); dgen.gamma(1, u, 1); dgen.gamma(1, 1, u); dinvgamma(u, 1);
        dinvgamma(1, u); dbeta(u, 1); dbeta(1, u); dexp(u); dchisq(u); dnchisqr(1, u); df(u, 1); df(1, u);
        df(u, u); dweib(u, 1); dweib(1, u); dweib(2, scale = u); ddexp(0, u); dlogis(0, u); dunif(2, u);
        dpar(u, 0.1); dpar(1, u); dscaled.gamma(u, 1); dscaled.gamma(1, u); dbern(u); dbern(1 - u);
        dbin(u, 2); dbin(1 - u, 2); dbin(u, 0); dbin(0.5, u); dbin(0.5, 2 - u); dpois(u); dnegbin(u, 2);
        dnegbin(1 - u, 2); dnegbin(0.5, u); dbetabin(u, 1, 2); dbetabin(1, u, 2); dbetabin(1, 1, 2 - u);
        dhyper(3, 3, 2, u); dcat(c(1, 1, u)); dcat(c(u, u, u)); dordered.logit(0, c(0, u));
        dordered.probit(0, c(0, u)); dnorm(0, 1) T(2, u); dnorm(log(u), 1);
        dnorm(exp(log(u)), 1); dnorm(u^0.3, 1); dnorm(logdensity.pois(-u, 1), 1); dbern(ilogit(logit(u)));
        dnormmix(c(0, 1), c(1, u), c(1, 1))";
    let mut failures = Vec::new();
    for law in laws.split(';').map(str::trim) {
        let mut tried = 0;
        for value in [0.0, 0.5, 1.0, 2.0] {
            let Ok(model) = ssmc::load(&format!("u ~ dnorm(0, 1); y ~ {law}"), &y(value)) else {
                continue;
            };
            let graph = model.graph().unwrap();
            let mut nodes = graph.nodes();
            nodes.set("u", -0.5).unwrap();
            let is_invalid = nodes.calculate(&graph.all()).unwrap() == f64::NEG_INFINITY;
            let mut density = Density::new(&model).unwrap();
            // An observation may bound u, and then it has no coordinate.
            let z = density.coordinates(&Values::new().with("u", -0.5));
            let found = z.map_or(f64::NEG_INFINITY, |z| density.evaluate(&z).unwrap().log_density);
            if is_invalid != (found == f64::NEG_INFINITY) {
                failures.push(format!("{law} at {value} gives {found}"));
            }
            tried += usize::from(is_invalid);
        }
        failures.extend((tried == 0).then(|| format!("{law} is never invalid")));
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}
