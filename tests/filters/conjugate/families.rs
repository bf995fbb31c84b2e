//! Each conjugate family, against quadrature over the Kalman or the forward likelihood.

use ssmc::{Array, MISSING, Storvik, Values, load};

use super::quadrature::{Exact, beta, flat, forward, gamma, normal};
use crate::checks::log_normal;

const Y: [f64; 10] = [1.2, 2.1, 1.7, MISSING, 2.9, 2.2, 0.4, 1.1, 1.9, 2.6];

/// For x[1] ~ N(0, 1), x[t] ~ N(c + phi x[t-1], q) and y[t] ~ N(x[t], r).
fn kalman(y: &[f64], [c, phi, q, r]: [f64; 4]) -> f64 {
    let (mut total, mut mean, mut variance) = (0.0, 0.0, 1.0);
    for &y in y {
        if !y.is_nan() {
            total += log_normal(y, mean, variance + r);
            (mean, variance) =
                ((mean * r + y * variance) / (variance + r), variance * r / (variance + r));
        }
        (mean, variance) = (c + phi * mean, phi * phi * variance + q);
    }
    total
}

fn matrix(columns: usize, values: &[f64]) -> Array {
    Array::new(vec![values.len() / columns, columns], values.to_vec()).unwrap()
}

/// Builds a model whose roles need a header.
fn build(header: &str, text: &str, data: &Values) -> ssmc::Linked {
    ssmc::Blueprint::load(header, text).unwrap().build(data).unwrap()
}

fn data(y: impl Into<Array>) -> Values {
    Values::new().with("y", y)
}

#[test]
fn coefficients_and_a_precision_with_independent_priors() {
    let text = "c ~ dnorm(0.5, sd = 0.5); phi ~ dnorm(0.3, 9); tau ~ dgamma(4, 3)
        sigma <- 1 / sqrt(tau)
        x[1] ~ dnorm(0, 1)
        for (t in 2:T) { m[t-1] <- c + phi * x[t-1]; x[t] ~ dnorm(m[t-1], sd = sigma) }
        for (t in 1:T) y[t] ~ dnorm(x[t], 2)";
    let axes = [normal("c", 0.5, 0.5), normal("phi", 0.3, 1.0 / 3.0), gamma("tau", 4.0, 3.0, 1.0)];
    Exact::new(axes, |[c, phi, tau]| kalman(&Y, [c, phi, 1.0 / tau, 0.5]))
        .assert_both_find(&load(text, &data(Y.to_vec())).unwrap(), &Values::new());
}

#[test]
fn variances() {
    let text = "q ~ dinvgamma(5, 2); r ~ dinvgamma(6, 8); drift ~ dnorm(0, 4); tau <- 2 / r
        x[1] ~ dnorm(0, 1)
        for (t in 2:T) x[t] ~ dnorm(x[t-1] + drift, var = q)
        for (t in 1:T) y[t] ~ dnorm(x[t], tau)";
    let axes = [gamma("q", 5.0, 2.0, -1.0), gamma("r", 6.0, 8.0, -1.0), flat("drift", -1.5, 1.5)];
    Exact::new(axes, |[q, r, c]| log_normal(c, 0.0, 0.25) + kalman(&Y, [c, 1.0, q, r / 2.0]))
        .assert_both_find(&load(text, &data(Y.to_vec())).unwrap(), &Values::new());
}

#[test]
fn a_panel_whose_coefficient_has_the_precision_in_its_prior() {
    let text = "tau ~ dgamma(4, 4); phi ~ dnorm(0.2, 5 * tau); r ~ dunif(0, 5)
        sigma <- pow(tau, -0.5)
        for (i in 1:n) {
            x[i, 1] ~ dnorm(0, 1)
            for (t in 2:T) x[i, t] ~ dnorm(phi * x[i, t-1], var = sigma * sigma)
            for (t in 1:T) y[i, t] ~ dnorm(x[i, t], var = r)
        }";
    Exact::new([gamma("tau", 4.0, 4.0, 1.0), flat("phi", -1.2, 2.2)], |[tau, phi]| {
        let units = Y.chunks(5).map(|y| kalman(y, [0.0, phi, 1.0 / tau, 0.8]));
        log_normal(phi, 0.2, 0.2 / tau) + units.sum::<f64>()
    })
    .assert_both_find(&load(text, &data(matrix(5, &Y))).unwrap(), &Values::new().with("r", 0.8));
}

#[test]
fn poisson_rates_that_switch() {
    let text = "lambda[1] ~ dgamma(4, 2); lambda[2] ~ dgamma(6, 1); p ~ dbeta(4, 3)
        P[1, 1] <- p; P[1, 2] <- 1 - p; P[2, 1] <- 1 - p; P[2, 2] <- p
        s[1] ~ dcat(start[1:2])
        for (t in 2:T) s[t] ~ dcat(P[s[t-1], 1:2])
        for (t in 1:T) y[t] ~ dpois(effort[t] * lambda[s[t]])";
    let y = [1.0, 0.0, 5.0, 9.0, 4.0, 11.0, 2.0, 1.0];
    let effort = [1.0, 0.5, 2.0, 1.5, 0.5, 2.0, 1.0, 1.5];
    let data = data(y.to_vec()).with("effort", effort.to_vec()).with("start", vec![0.5, 0.5]);
    let constant: f64 = y.iter().map(|y| libm::lgamma(y + 1.0)).sum();
    let axes =
        [gamma("lambda[1]", 4.0, 2.0, 1.0), flat("lambda[2]", 0.0, 16.0), beta("p", 4.0, 3.0)];
    Exact::new(axes, |[low, high, p]| {
        let density = |t: usize| {
            [low, high].map(|rate| (effort[t] * rate).powi(y[t] as i32) * (-effort[t] * rate).exp())
        };
        let prior = 5.0 * high.ln() - high - 120f64.ln();
        prior + forward([0.5; 2], [[p, 1.0 - p], [1.0 - p, p]], (0..8).map(density)) - constant
    })
    .assert_both_find(&load(text, &data).unwrap(), &Values::new());
}

#[test]
fn probabilities_of_occupancy() {
    let text = "stay ~ dbeta(3, 2); arrive ~ dbeta(2, 3); p ~ dunif(0, 1)
        z[1] ~ dbern(0.5)
        for (t in 2:T) z[t] ~ dbern(z[t-1] * stay + (1 - z[t-1]) * arrive)
        for (t in 1:T) y[t] ~ dbin(p * z[t], 3)";
    let y = [1.0, 0.0, 0.0, 2.0, 1.0, 0.0, 3.0, 1.0, 0.0, 0.0];
    let axes = [beta("stay", 3.0, 2.0), beta("arrive", 2.0, 3.0), beta("p", 1.0, 1.0)];
    Exact::new(axes, |[stay, arrive, p]| {
        let seen = |k: i32| [1.0, 3.0, 3.0, 1.0][k as usize] * p.powi(k) * (1.0 - p).powi(3 - k);
        let densities = y.iter().map(|&y| [f64::from(y == 0.0), seen(y as i32)]);
        forward([0.5; 2], [[1.0 - arrive, arrive], [1.0 - stay, stay]], densities)
    })
    .assert_both_find(&load(text, &data(y.to_vec())).unwrap(), &Values::new());
}

#[test]
fn rows_of_a_transition_matrix_and_a_precision_that_switches() {
    let text = "for (k in 1:2) { P[k, 1:2] ~ ddirch(alpha[1:2]); tau[k] ~ dgamma(4, 2) }
        s[1] ~ dcat(alpha[1:2])
        for (t in 2:T) s[t] ~ dcat(P[s[t-1], 1:2])
        for (t in 1:T) y[t] ~ dnorm(s[t], tau[s[t]])";
    let model = load(text, &data(Y.to_vec()).with("alpha", vec![3.0, 2.0])).unwrap();
    let axes = [beta("P[1,1]", 3.0, 2.0), beta("P[2,1]", 3.0, 2.0), gamma("tau[2]", 4.0, 2.0, 1.0)];
    Exact::new(axes, |[a, b, tau]| {
        let both = |y| [log_normal(y, 1.0, 0.25).exp(), log_normal(y, 2.0, 1.0 / tau).exp()];
        let densities = Y.iter().map(|&y| if y.is_nan() { [1.0; 2] } else { both(y) });
        forward([0.6, 0.4], [[a, 1.0 - a], [b, 1.0 - b]], densities)
    })
    .assert_both_find(&model, &Values::new().with("tau", vec![4.0, MISSING]));
}

#[test]
fn shares_of_a_multinomial() {
    let text = "p[1:3] ~ ddirch(alpha[1:3]); rest <- p[2] / (1 - p[1])
        for (t in 1:T) y[t, 1:3] ~ dmulti(p[1:3], 4)";
    let data = data(matrix(3, &[1.0, 3.0, 0.0, 0.0, 2.0, 2.0])).with("alpha", vec![2.0, 3.0, 4.0]);
    Exact::new([beta("p[1]", 2.0, 7.0), beta("rest", 3.0, 4.0)], |[p, rest]| {
        (24.0 * p * ((1.0 - p) * rest).powi(5) * ((1.0 - p) * (1.0 - rest)).powi(2)).ln()
    })
    .assert_storvik_finds(&load(text, &data).unwrap(), &Values::new());
}

#[test]
fn coefficients_of_correlated_normals() {
    let text = "b[1:2] ~ dmnorm(zero[1:2], cov = S[1:2, 1:2])
        for (t in 1:T) {
            x[t] ~ dnorm(0, 4)
            m[t, 1:2] <- A[1:2, 1:2] %*% b[1:2] + x[t]
            y[t, 1:2] ~ dmnorm(m[t, 1:2], cov = S[1:2, 1:2])
        }";
    let y = [1.2, 0.3, 2.0, 1.1, 0.4, -0.9];
    let data = data(matrix(2, &y)).with("zero", vec![0.0; 2]);
    let data = data.with("S", matrix(2, &[1.0, 0.6, 0.6, 1.0]));
    let model = build(
        "data y[T, 2], zero[2], S[2, 2], A[2, 2]; latent x;",
        text,
        &data.with("A", matrix(2, &[1.0, 0.5, 0.0, 1.0])),
    );
    let pair = |a: f64, b: f64, variance: f64, covariance: f64| {
        let slope = covariance / variance;
        log_normal(a, 0.0, variance) + log_normal(b, slope * a, variance - slope * covariance)
    };
    Exact::new([flat("b[1]", -1.5, 3.0), flat("b[2]", -2.5, 2.5)], |[a, b]| {
        let terms = y.chunks(2).map(|y| pair(y[0] - a - 0.5 * b, y[1] - b, 1.25, 0.85));
        pair(a, b, 1.0, 0.6) + terms.sum::<f64>()
    })
    .assert_both_find(&model, &Values::new());
}

#[test]
fn a_precision_beside_an_exponential_and_in_a_log_normal() {
    let text = "tau ~ dexp(0.5); mu ~ dnorm(0, 1)
        for (t in 1:T) {
            h[t] ~ dbern(0.5)
            y[t] ~ dnorm(0, sd = exp(h[t] / 2) / sqrt(tau))
            w[t] ~ dlnorm(mu, tau)
        }";
    let (y, w) = ([0.3, -1.9, 0.8, 1.1, -0.2], [2.0, 0.7, 3.1, 1.4, 5.0]);
    Exact::new([flat("tau", 0.0, 8.0), flat("mu", -2.5, 3.5)], |[tau, mu]| {
        let given = |y, h: f64| 0.5 * log_normal(y, 0.0, h.exp() / tau).exp();
        let term = |(y, w): (f64, f64)| {
            (given(y, 0.0) + given(y, 1.0)).ln() + log_normal(w.ln(), mu, 1.0 / tau) - w.ln()
        };
        let prior = 0.5f64.ln() - 0.5 * tau + log_normal(mu, 0.0, 1.0);
        prior + y.into_iter().zip(w).map(term).sum::<f64>()
    })
    .assert_both_find(
        &build("data y[T], w[T]; latent h;", text, &data(y.to_vec()).with("w", w.to_vec())),
        &Values::new(),
    );
}

/// There are more coefficients than are drawn together, and their squares would hold no digit of a residual.
#[test]
fn a_hierarchy_far_from_zero() {
    let text = "m ~ dnorm(1e9, 1); tau ~ dgamma(5, 30); level <- m - 1e9
        for (i in 1:n) mu[i] ~ dnorm(m, 1)
        x[1] ~ dnorm(0, 1); for (t in 2:n) x[t] ~ dnorm(0 * x[t-1], 1)
        for (t in 1:n) y[t] ~ dnorm(mu[t] + x[t], tau)";
    let y = Vec::from_iter((0..18).map(|t| 1.0 + 3.0 * f64::from(t * t).cos()));
    let far = data(Vec::from_iter(y.iter().map(|y| y + 1e9)));
    let model = build("data y[n]; param mu;", text, &far);
    Exact::new([flat("level", -2.5, 3.5), flat("tau", 0.0, 1.0)], |[m, tau]| {
        let prior =
            log_normal(m, 0.0, 1.0) + (30f64.powi(5) * tau.powi(4) / 24.0).ln() - 30.0 * tau;
        prior + y.iter().map(|&y| log_normal(y, m, 2.0 + 1.0 / tau)).sum::<f64>()
    })
    .assert_found("hierarchy", |seed| Storvik::new(1000).seed(seed).run(&model).unwrap());
}
