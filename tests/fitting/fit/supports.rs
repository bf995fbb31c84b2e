//! An exact posterior for each kind of support, and for each way in which states are reached.

use nalgebra::{DMatrix, Matrix2};
use serde_json::{Value, json};
use ssmc::{Fit, Posterior, Values};

use super::judge::{Marginal, forward, log_poisson, log_sum, marginals};
use super::{load, quiet};
use crate::exact::{assert_moments, cells, log_normal, smooth};

#[track_caller]
fn fit(text: &str, data: Value, monitors: &[&str]) -> Posterior {
    quiet(Fit::default().seed(1).ess(2000.0).monitor(monitors), &load(text, data))
}

fn normal_cdf(x: f64) -> f64 {
    0.5 * libm::erfc(-x / std::f64::consts::SQRT_2)
}

/// The mean and sd of a mixture, from those of its parts.
fn mixed(weights: &Marginal, part: impl Fn(f64) -> (f64, f64)) -> (f64, f64) {
    let mean = weights.mean(|x| part(x).0);
    (mean, weights.mean(|x| (part(x).0 - mean).powi(2) + part(x).1.powi(2)).sqrt())
}

#[test]
fn a_simplex() {
    let text = "q[1:4] ~ ddirch(alpha[]); y[1:4] ~ dmulti(q[], 9)";
    let fit = fit(text, json!({ "alpha": [1, 2, 0.5, 3], "y": [0, 5, 3, 1] }), &[]);
    for (at, shape) in (1..).zip([1.0, 7.0, 3.5, 4.0]) {
        let beta = |q: f64| (shape - 1.0) * q.ln() + (14.5 - shape) * (-q).ln_1p();
        Marginal::of(cells(0.0, 1.0, 2000), beta).assert(&fit, &format!("q[{at}]"));
    }
}

#[test]
fn a_wishart_matrix() {
    let text = "W[1:2, 1:2] ~ dwish(R[,], 3); for (i in 1:3) y[i, 1:2] ~ dmnorm(zero[], W[,])";
    let data = json!({ "R": [[2, 1], [1, 1]], "zero": [0, 0], "y": [[1, 2], [-1, 0], [2, 1]] });
    let (fit, scale) =
        (fit(text, data, &[]), Matrix2::new(8.0, 5.0, 5.0, 6.0f64).try_inverse().unwrap());
    for (i, j) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
        let variance = 6.0 * (scale[(i, j)].powi(2) + scale[(i, i)] * scale[(j, j)]);
        let name = format!("W[{},{}]", i + 1, j + 1);
        assert_moments(&fit, &name, (6.0 * scale[(i, j)], variance.sqrt()));
    }
}

#[test]
fn the_factor_of_a_correlation_matrix() {
    let text = "U[1:3, 1:3] ~ dlkj_corr_cholesky(1.5, 3)
        r <- inprod(U[1:3, 2], U[1:3, 3]); y ~ dnorm(r, sd = 0.4)";
    let fit = fit(text, json!({ "y": 0.7 }), &[]);
    // Any two correlations are independent, and each has this density.
    let prior = |r: f64| (1.0 - r * r).ln();
    let posterior = |r| prior(r) + log_normal(0.7, r, 0.16);
    Marginal::of(cells(-1.0, 1.0, 1000), posterior).assert(&fit, "r");
    Marginal::of(cells(-1.0, 1.0, 1000), prior).assert(&fit, "U[1,2]");
}

#[test]
fn the_shape_of_a_correlation_matrix() {
    let text =
        "eta ~ dgamma(6, 2); U[1:2, 1:2] ~ dlkj_corr_cholesky(eta, 2); y ~ dnorm(U[1, 2], 25)";
    let fit = fit(text, json!({ "y": 0.8 }), &[]);
    let [eta, r] = marginals(cells(0.0, 12.0, 300), cells(-1.0, 1.0, 500), |eta, r| {
        let prior = libm::lgamma(eta + 0.5) - libm::lgamma(eta) + (eta - 1.0) * (1.0 - r * r).ln();
        5.0 * eta.ln() - 2.0 * eta + prior + log_normal(0.8, r, 0.04)
    });
    eta.assert(&fit, "eta");
    r.assert(&fit, "U[1,2]");
}

#[test]
fn a_scaled_wishart_matrix() {
    let text = "W[1:2, 1:2] ~ dscaled.wishart(s[], 5); V[1:2, 1:2] <- inverse(W[,])
        spread <- sqrt(V[2, 2]); y ~ dnorm(spread, 1)";
    let fit = fit(text, json!({ "s": [1, 2], "y": 3 }), &[]);
    // Each sd is its scale times a half-t.
    let log = |sd: f64| -3.0 * (sd * sd / 20.0).ln_1p() + log_normal(3.0, sd, 1.0);
    Marginal::of(cells(0.0, 9.0, 900), log).assert(&fit, "spread");
}

#[test]
fn a_map_that_sums_to_zero() {
    let text = "tau ~ dgamma(3, 2); b[1:3] ~ car.normal(adj[], weights[], num[], tau)
        for (i in 1:3) y[i] ~ dnorm(b[i], 1)";
    let y = [2.5, -0.5, -1.0];
    let data = json!({ "adj": [2, 1, 3, 2], "weights": [1, 1, 1, 1], "num": [1, 2, 1], "y": y });
    let fit = fit(text, data, &["b"]);
    // The eigenvectors of three regions in a row, each over the root of its eigenvalue.
    let (a, b) = (0.5f64.sqrt(), 18f64.sqrt().recip());
    let loadings = DMatrix::from_row_slice(3, 2, &[a, b, 0.0, -2.0 * b, -a, b]);
    let given = |tau: f64| smooth(&(&loadings / tau.sqrt()), &y, 1.0);
    let tau = Marginal::of(cells(0.0, 12.0, 600), |tau| 2.0 * (tau.ln() - tau) + given(tau).1);
    tau.assert(&fit, "tau");
    for at in 0..3 {
        assert_moments(&fit, &format!("b[{}]", at + 1), mixed(&tau, |tau| given(tau).0[at]));
    }
}

#[test]
fn truncated_nodes() {
    let text = "m ~ dnorm(0, sd = 2) T(0.5, ); x ~ dnorm(m, 1) T(-1, 2); y ~ dnorm(x, 4) T(0, )";
    let fit = fit(text, json!({ "y": 0.6 }), &[]);
    let [m, x] = marginals(cells(0.5, 8.0, 375), cells(-1.0, 2.0, 300), |m, x| {
        let inside = (normal_cdf(2.0 - m) - normal_cdf(-1.0 - m)) * normal_cdf(2.0 * x);
        log_normal(m, 0.0, 4.0) + log_normal(x, m, 1.0) + log_normal(0.6, x, 0.25) - inside.ln()
    });
    m.assert(&fit, "m");
    x.assert(&fit, "x");
}

#[test]
fn censored_nodes() {
    let [m, y] = marginals(cells(-4.0, 6.0, 500), cells(1.5, 8.0, 325), |m, y| {
        log_normal(m, 0.0, 4.0) + log_normal(0.3, m, 1.0) + log_normal(y, m, 1.0)
    });
    for (rest, data) in [
        ("y[2] ~ dnorm(m, 1) C(1.5, )", json!({ "y": [0.3, null] })),
        ("y[2] ~ dnorm(m, 1); k ~ dinterval(y[2], 1.5)", json!({ "y": [0.3, null], "k": 1 })),
    ] {
        let fit = fit(&format!("m ~ dnorm(0, sd = 2); y[1] ~ dnorm(m, 1); {rest}"), data, &["y"]);
        m.assert(&fit, "m");
        y.assert(&fit, "y[2]");
    }
}

#[test]
fn a_bound_that_depends_on_another_node() {
    let fit = fit("a ~ dgamma(4, 2); b ~ dunif(0, a); y ~ dnorm(b, 4)", json!({ "y": 1.5 }), &[]);
    let [a, b] = marginals(cells(0.0, 10.0, 500), cells(0.0, 4.0, 400), |a, b| {
        f64::from(b < a).ln() + 2.0 * (a.ln() - a) + log_normal(1.5, b, 0.25)
    });
    a.assert(&fit, "a");
    b.assert(&fit, "b");
}

#[test]
fn a_bound_that_the_observations_set() {
    let text = "a ~ dgamma(2, 1); for (i in 1:3) y[i] ~ dunif(0, a)";
    let fit = fit(text, json!({ "y": [0.4, 2.0, 1.1] }), &[]);
    Marginal::of(cells(2.0, 20.0, 3600), |a| -2.0 * a.ln() - a).assert(&fit, "a");
}

#[test]
fn a_constraint() {
    let text = "a ~ dnorm(0, 1); b ~ dnorm(0, 1); y ~ dnorm(a, 1); holds ~ dconstraint(a < b)";
    let fit = fit(text, json!({ "y": 2, "holds": 1 }), &[]);
    let grid = || cells(-5.0, 6.0, 1100);
    Marginal::of(grid(), |a| log_normal(a, 1.0, 0.5) + normal_cdf(-a).ln()).assert(&fit, "a");
    let below = |b: f64| normal_cdf((b - 1.0) / 0.5f64.sqrt());
    Marginal::of(grid(), |b| log_normal(b, 0.0, 1.0) + below(b).ln()).assert(&fit, "b");
}

#[test]
fn an_observed_sum_of_continuous_nodes() {
    let fit = fit("a ~ dnorm(0, 1); b ~ dgamma(3, 1); y ~ dsum(a, b)", json!({ "y": 1 }), &[]);
    let log_density = |b: f64| 2.0 * b.ln() - b + log_normal(1.0, b, 1.0);
    Marginal::of(cells(0.0, 8.0, 800), log_density).assert(&fit, "b");
}

#[test]
fn a_continuous_change_point() {
    let text = "k ~ dunif(0, 8); d ~ dnorm(0, sd = 2)
        for (t in 1:8) y[t] ~ dnorm(d * step(t - k), 1)";
    let y = [0.3, -0.8, 0.9, 0.4, 2.2, 1.1, 2.6, 1.7];
    let fit = fit(text, json!({ "y": y }), &[]);
    let [k, d] = marginals(cells(0.0, 8.0, 400), cells(-4.0, 6.0, 250), |k, d| {
        let each = |(t, y)| log_normal(y, d * f64::from(f64::from(t) >= k), 1.0);
        log_normal(d, 0.0, 4.0) + (1..=8).zip(y).map(each).sum::<f64>()
    });
    k.assert(&fit, "k");
    d.assert(&fit, "d");
}

#[test]
fn states_that_are_computed_from_innovations() {
    let y = [0.2, 0.9, 0.4, 1.6, 2.4, 1.9, 3.1, 2.5];
    let loadings =
        |s: f64| DMatrix::from_fn(8, 8, |t, at| if at == 0 { 3.0 } else { s * f64::from(at <= t) });
    let given = |s| smooth(&loadings(s), &y, 0.25);
    let s = Marginal::of(cells(0.0, 3.0, 150), |s| given(s).1);
    let fifth = mixed(&s, |s| given(s).0[4]);
    // The `max` hides from the fit that the last form is linear.
    for (step, seen) in [
        ("e[t] ~ dnorm(0, sd = s); x[t] <- x[t-1] + e[t]", "x[t]"),
        ("e[t] ~ dnorm(0, 1); x[t] <- x[t-1] + s * e[t]", "x[t]"),
        ("e[t] ~ dnorm(0, sd = s); x[t] <- x[t-1] + e[t]", "max(x[t], -1000)"),
    ] {
        let text = format!(
            "s ~ dunif(0, 3); x[1] ~ dnorm(0, sd = 3); for (t in 2:8) {{ {step} }}
            for (t in 1:8) y[t] ~ dnorm({seen}, 4)"
        );
        let fit = fit(&text, json!({ "y": y }), &["x"]);
        s.assert(&fit, "s");
        assert_moments(&fit, "x[5]", fifth);
    }
}

#[test]
fn states_that_are_read_to_the_nearest_unit() {
    let text = "s ~ dunif(0.3, 5); x[1] ~ dnorm(0, sd = 100)
        for (t in 2:8) x[t] ~ dnorm(x[t-1], sd = s)
        for (t in 1:8) y[t] ~ dround(x[t], 0)";
    let y = [43.0, 44.0, 44.0, 46.0, 45.0, 47.0, 48.0, 47.0];
    let s = Marginal::of(cells(0.3, 5.0, 188), |s| {
        let about = |y: f64| cells(y - 0.5, y + 0.5, 16);
        let mut logs = Vec::from_iter(about(y[0]).map(|x| (x, log_normal(x, 0.0, 1e4))));
        for &y in &y[1..] {
            let reach = |x| log_sum(logs.iter().map(|it| it.1 + log_normal(x, it.0, s * s)));
            logs = about(y).map(|x| (x, reach(x))).collect();
        }
        log_sum(logs.iter().map(|it| it.1))
    });
    let (model, start) = (load(text, json!({ "y": y })), Values::new().with("x", y.to_vec()));
    s.assert(&Fit::default().run(&model, &start).unwrap(), "s");
    s.assert(&quiet(Fit::default(), &model), "s");
}

#[test]
fn a_state_that_is_the_scale_of_another() {
    let text = "m ~ dnorm(0, 1); h[1] ~ dnorm(m, 1); x[1] ~ dnorm(0, sd = exp(h[1] / 2))
        for (t in 2:6) { h[t] ~ dnorm((m + h[t-1]) / 2, 1); x[t] ~ dnorm(0, sd = exp(h[t] / 2)) }
        for (t in 1:6) y[t] ~ dnorm(x[t], 4)";
    let y = [2.9, -0.2, 1.4, -3.3, 0.1, 0.6];
    let fit = fit(text, json!({ "y": y }), &[]);
    let grid = Vec::from_iter(cells(-9.0, 9.0, 36));
    let about = |mean| Vec::from_iter(grid.iter().map(|&h| log_normal(h, mean, 1.0).exp()));
    let m = Marginal::of(cells(-4.0, 5.0, 180), |m| {
        let transition = Vec::from_iter(grid.iter().map(|h| about(h.midpoint(m))));
        let seen = |y, at: usize| log_normal(y, 0.0, grid[at].exp() + 0.25).exp();
        log_normal(m, 0.0, 1.0) + forward(&about(m), &transition, &y, seen)
    });
    m.assert(&fit, "m");
}

#[test]
fn a_bound_on_counts_is_widened_far_beyond_the_data() {
    let text = "rate ~ dgamma(3, 0.1); p ~ dbeta(2, 12); N ~ dpois(rate); y ~ dbin(p, N)";
    let fit = fit(text, json!({ "y": 2 }), &["N"]);
    assert!(fit.method().contains("checked bound"), "{}", fit.method());
    // `N` is negative binomial, and `y` given `N` is beta-binomial.
    let log = |n: f64| {
        libm::lgamma(n + 3.0) - n * 1.1f64.ln() + libm::lgamma(n + 10.0)
            - libm::lgamma(n - 1.0)
            - libm::lgamma(n + 14.0)
    };
    Marginal::of((2..400).map(f64::from), log).assert(&fit, "N");
    let rate = Marginal::of(cells(0.0, 250.0, 500), |rate| {
        let joint = |p: f64| p.ln() + 11.0 * (-p).ln_1p() + log_poisson(2.0, rate * p);
        2.0 * rate.ln() - 0.1 * rate + log_sum(cells(0.0, 1.0, 400).map(joint))
    });
    rate.assert(&fit, "rate");
}
