//! The Laplace filter, against the Kalman filter, quadrature and importance sampling.

use ssmc::*;

use crate::checks::{
    assert_agrees, assert_close, assert_mean, assert_unbiased, log_normal, moments, read,
};
use crate::support::values;

fn model(text: &str, data: &str) -> Linked {
    load(text, &values(data)).unwrap()
}

fn estimates(model: &Linked, params: &Values, particles: usize, runs: usize) -> Vec<f64> {
    let runs = Replicates::new(Laplace::new(particles), runs).run(model, params).unwrap();
    runs.log_likelihoods().to_vec()
}

#[test]
fn two_hundred_particles_settle_the_volatility_workload() {
    let file = |name| read(&format!("benches/workloads/volatility/{name}"));
    let (model, params) = (model(&file("model.bug"), &file("data.json")), file("params.json"));
    assert_close(&estimates(&model, &values(&params), 200, 50), &[2066.40; 50], 0.1);
}

pub fn diffuse_start() -> (Linked, Values) {
    let model = model(
        "s ~ dunif(0, 1); x[1] ~ dnorm(0, sd = 1000 * s); x[2] ~ dnorm(0, sd = 1000 * s)
         for (t in 3:T) { x[t] ~ dnorm(2 * x[t-1] - x[t-2], sd = s) }
         for (t in 1:T) { y[t] ~ dpois(exp(x[t])) }",
        r#"{"y": [20, 31, 44, 70, 88, 120, 131, 160, 158, 181]}"#,
    );
    (model, Values::new().with("s", 0.1025))
}

#[test]
fn tens_of_particles_serve_a_diffuse_second_order_walk() {
    let (model, params) = diffuse_start();
    let found = estimates(&model, &params, 30, 100);
    // By importance sampling from a multivariate t, whose standard error is 0.0004.
    assert_close(&found, &[-52.3633; 100], 0.05);
    assert_mean(&found, -52.3633, 0.0004, "the mean");
}

const LINEAR: [(&str, &str); 5] = [
    (
        "x[1] ~ dnorm(0, sd = 1e4); x[2] ~ dnorm(0, sd = 1e4)
         for (t in 3:T) x[t] ~ dnorm(2 * x[t-1] - x[t-2], sd = 0.1)
         for (t in 1:T) y[t] ~ dnorm(x[t], sd = 0.5)",
        r#"{"y": [1, null, 2.5, 4, null, null, 7, 9, null]}"#,
    ),
    (
        "x[1, 1:2] ~ dmnorm(m[1:2], Q[1:2, 1:2])
         for (t in 2:T) x[t, 1:2] ~ dmnorm(A[1:2, 1:2] %*% x[t-1, 1:2], Q[1:2, 1:2])
         for (t in 1:T) y[t, 1:2] ~ dmnorm(x[t, 1:2], R[1:2, 1:2])",
        r#"{"m": [1, -1], "A": [[0.9, 0.3], [-0.2, 0.7]], "Q": [[2, 0.8], [0.8, 1]],
            "R": [[3, -1], [-1, 2]], "y": [[1, 0], [null, 2], [0.5, 1], [null, null], [3, -2]]}"#,
    ),
    (
        "for (i in 1:n) {
           b[i, 1] ~ dnorm(0, 1); x[i, 1] ~ dnorm(b[i, 1], 1); total[i, 1] <- x[i, 1]
           for (t in 2:T) {
             b[i, t] ~ dnorm(b[i, t-1], sd = 0)
             x[i, t] ~ dnorm(0.5 * x[i, t-1] + b[i, t] * w[t], 4)
             total[i, t] <- total[i, t-1] + x[i, t]
           }
           for (t in 1:T) y[i, t] ~ dnorm(total[i, t], 2)
         }",
        r#"{"w": [0, 1, -2, 0.5], "y": [[1, 2, null, 0], [-1, -3, 0.5, 1], [null, null, 1, 1]]}"#,
    ),
    (
        "x[1] ~ dnorm(0, 1); for (t in 2:T) x[t] ~ dnorm(x[t-1], sd = 3)
         for (t in 1:T) y[t] ~ dnorm(x[t], sd = 1e-5)",
        r#"{"y": [1, 4, -2, 0.5]}"#,
    ),
    (
        "x[1] ~ dnorm(0, 1); y[1] ~ dnorm(x[1], 1)
         for (t in 2:T) { x[t] ~ dnorm(x[t-1], 1); y[t] ~ dnorm(x[t] + 0.5 * y[t-1], 1) }",
        r#"{"y": [1, null, -2, 0.5]}"#,
    ),
];

#[test]
fn a_linear_gaussian_model_has_the_kalman_likelihood_with_no_variance() {
    for (text, data) in LINEAR {
        let (model, none) = (model(text, data), Values::new());
        let exact = Kalman::new().run(&model, &none).unwrap().log_likelihood();
        assert_close(&estimates(&model, &none, 1, 5), &[exact; 5], 1e-7);
        assert_close(&estimates(&model, &none, 300, 5), &[exact; 5], 1e-7);
    }
}

#[test]
fn the_states_and_increments_do_not_see_later_observations() {
    for (text, data) in &LINEAR[1..3] {
        let (model, none) = (model(text, data), Values::new());
        let read = |run: Filtered| [&moments!(run, "x")[..], run.increments(0)].concat();
        let exact = read(Kalman::new().history(History::All).run(&model, &none).unwrap());
        assert_agrees(30, &exact, text, |seed| {
            read(Laplace::new(4000).seed(seed).history(History::All).run(&model, &none).unwrap())
        });
    }
}

#[test]
fn smoothing_through_a_lag_agrees_with_the_kalman_smoother() {
    let (model, none) = (model(LINEAR[0].0, LINEAR[0].1), Values::new());
    let exact = Smoother::new(Kalman::new()).paths(1).run(&model, &none).unwrap();
    assert_agrees(30, &moments!(exact, "x"), "backwards", |seed| {
        moments!(
            BackwardSampler::new(Laplace::new(2000)).seed(seed).run(&model, &none).unwrap(),
            "x"
        )
    });
}

/// A series of one state, with its log densities written out: the state starts from a fixed one.
struct Series {
    start: f64,
    transition: (&'static str, fn(f64, f64) -> f64),
    observation: (&'static str, fn(f64, f64) -> f64),
    grid: (f64, f64),
}

const Y: [f64; 5] = [1.0, 4.0, f64::NAN, 0.0, 2.0];

fn log_poisson(y: f64, rate: f64) -> f64 {
    y * rate.ln() - rate - libm::lgamma(y + 1.0)
}

/// With four degrees of freedom.
fn log_student(gap: f64, scale: f64) -> f64 {
    (0.375 / scale).ln() - 2.5 * (0.25 * (gap / scale).powi(2)).ln_1p()
}

const COUNTS: (&str, fn(f64, f64) -> f64) = ("dpois(exp(x[t]))", |y, x| log_poisson(y, x.exp()));

const SERIES: [Series; 5] = [
    Series {
        start: 0.5,
        transition: ("dnorm(sin(OLD) + 0.3 * OLD, sd = 0.7)", |x, old| {
            log_normal(x, old.sin() + 0.3 * old, 0.49)
        }),
        observation: COUNTS,
        grid: (-7.0, 7.0),
    },
    Series {
        start: 1.0,
        transition: ("dnorm(0.8 * OLD, sd = sqrt(0.5 + 0.1 * OLD^2))", |x, old| {
            log_normal(x, 0.8 * old, 0.5 + 0.1 * old * old)
        }),
        observation: ("dt(x[t], 1, 4)", |y, x| log_student(y - x, 1.0)),
        grid: (-12.0, 14.0),
    },
    Series {
        start: 2.0,
        transition: ("dlnorm(log(3 * OLD / (1 + OLD)), 4)", |x, old| {
            log_normal(x.ln(), (3.0 * old / (1.0 + old)).ln(), 0.25) - x.ln()
        }),
        observation: ("dpois(x[t])", log_poisson),
        grid: (0.0, 24.0),
    },
    Series {
        start: 0.5,
        transition: ("dt(0.5 * OLD, 4, 4)", |x, old| log_student(x - 0.5 * old, 0.5)),
        observation: COUNTS,
        grid: (-20.0, 20.0),
    },
    Series {
        start: 1.0,
        transition: ("dnorm(0.8 * OLD, 1)", |x, old| log_normal(x, 0.8 * old, 1.0)),
        observation: ("dgev(x[t])", |y, x| x - y - (x - y).exp()),
        grid: (-8.0, 9.0),
    },
];

impl Series {
    fn model(&self) -> Linked {
        let law = |old: &str| self.transition.0.replace("OLD", old);
        let text = format!(
            "dgev <- function(x, m) m - x - exp(m - x)
             model {{
               x[1] ~ {}
               for (t in 2:T) x[t] ~ {}
               for (t in 1:T) y[t] ~ {}
             }}",
            law(&self.start.to_string()),
            law("x[t-1]"),
            self.observation.0
        );
        load(&text, &Values::new().with("y", Y.to_vec())).unwrap()
    }

    /// By the midpoint rule: the log-likelihood, the filtered means and the smoothed means.
    fn quadrature(&self) -> (f64, Vec<f64>, Vec<f64>) {
        let width = (self.grid.1 - self.grid.0) / 600.0;
        let grid = Vec::from_iter((0..600).map(|at| self.grid.0 + (f64::from(at) + 0.5) * width));
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let f = |x, old| width * self.transition.1(x, old).exp();
        let g = |y: f64, x| if y.is_nan() { 1.0 } else { self.observation.1(y, x).exp() };
        let mut forward = vec![Vec::from_iter(grid.iter().map(|&x| f(x, self.start) * g(Y[0], x)))];
        for (t, &y) in Y.iter().enumerate().skip(1) {
            let into =
                |x| grid.iter().zip(&forward[t - 1]).map(|(&old, p)| p * f(x, old)).sum::<f64>();
            forward.push(grid.iter().map(|&x| into(x) * g(y, x)).collect());
        }
        let total: f64 = forward[Y.len() - 1].iter().sum();
        let (mut backward, mut smoothed) = (vec![1.0; grid.len()], vec![0.0; Y.len()]);
        for t in (0..Y.len()).rev() {
            let weighted = Vec::from_iter(backward.iter().zip(&grid).map(|(b, x)| b * x));
            smoothed[t] = dot(&forward[t], &weighted) / total;
            let from =
                |old| grid.iter().zip(&backward).map(|(&x, b)| f(x, old) * g(Y[t], x) * b).sum();
            backward = grid.iter().map(|&old| from(old)).collect();
        }
        let filtered = forward.iter().map(|p| dot(p, &grid) / p.iter().sum::<f64>());
        (total.ln(), filtered.collect(), smoothed)
    }
}

#[test]
fn the_likelihood_is_unbiased_with_few_particles() {
    for series in &SERIES {
        let (model, exact) = (series.model(), series.quadrature().0);
        for (particles, threshold) in [(1, 0.8), (4, 1.0), (5, 0.0)] {
            let filter = Laplace::new(particles).threshold(threshold);
            assert_unbiased(filter, &model, &Values::new(), exact, 3000);
        }
    }
}

#[test]
fn filtered_and_smoothed_means_agree_with_quadrature() {
    for series in [&SERIES[0], &SERIES[2]] {
        let (model, none, (_, filtered, smoothed)) =
            (series.model(), Values::new(), series.quadrature());
        let targets = [&filtered[..], &smoothed, &smoothed].concat();
        assert_agrees(40, &targets, series.transition.0, |seed| {
            let filter = Laplace::new(2000).seed(seed).history(History::Summaries);
            let means = [
                filter.run(&model, &none).unwrap().mean("x"),
                Smoother::new(filter.clone()).run(&model, &none).unwrap().mean("x"),
                BackwardSampler::new(filter).run(&model, &none).unwrap().mean("x"),
            ];
            means.into_iter().flat_map(|mean| mean.unwrap().values().to_vec()).collect()
        });
    }
}

#[test]
fn what_is_kept_does_not_change_the_likelihood() {
    let (model, none) = (SERIES[0].model(), Values::new());
    for history in [History::Off, History::All] {
        let run = Laplace::new(50).history(history).run(&model, &none).unwrap();
        assert_eq!([run.log_likelihood()], *estimates(&model, &none, 50, 1));
        assert_close(&[run.increments(0).iter().sum()], &[run.log_likelihood()], 1e-12);
    }
}

fn walk(state: &str, observation: &str) -> Linked {
    let text = format!(
        "s ~ dnorm(0, 1); x[1] ~ dnorm(0, sd = s); for (t in 2:T) x[t] ~ {state}
         for (t in 1:T) y[t] ~ {observation}"
    );
    model(&text, r#"{"y": [1, 1, 0, 1]}"#)
}

#[test]
fn a_model_that_it_cannot_serve_is_refused_with_the_reason() {
    let model = walk("dpois(1 + x[t-1]^2)", "dnorm(x[t], 1)");
    let error =
        Laplace::new(10).run(&model, &Values::new().with("s", 1.0)).unwrap_err().to_string();
    assert!(error.contains("Laplace") && error.contains("`x` is a discrete state"), "{error}");
    let model = walk("dnorm(x[t-1], 1)", "dpois(exp(x[t]))");
    let run = Laplace::new(10).run(&model, &Values::new().with("s", -1.0)).unwrap();
    assert_eq!(run.log_likelihood(), f64::NEG_INFINITY);
    assert_eq!(run.faults().first_invalid.as_ref().unwrap().node, "x[1]");
}

#[test]
fn auto_takes_it_only_where_the_states_have_one_mode() {
    use FilterKind::{Bootstrap, Guided, Laplace};
    for (state, observation, kind) in [
        ("dnorm(x[t-1], 1)", "dpois(2 * exp(x[t] + s))", Laplace),
        ("dnorm(x[t-1], 1)", "dbin(ilogit(x[t]), 9)", Laplace),
        ("dnorm(x[t-1], 1)", "dnorm(0, var = exp(x[t]))", Laplace),
        ("dnorm(x[t-1], 1)", "dbin(1 / (1 + exp(-x[t])), 9)", Laplace),
        ("dnorm(x[t-1], 1)", "dnegbin(s / (s + exp(x[t])), s)", Laplace),
        ("dnorm(x[t-1], 1)", "dbern(ilogit(x[t]))", Bootstrap),
        ("dnorm(x[t-1], 1)", "dnorm(x[t]^2, 1)", Bootstrap),
        ("dnorm(x[t-1], 1)", "dt(x[t], 1, 3)", Bootstrap),
        ("dnorm(sin(x[t-1]), 1)", "dnorm(x[t], 1)", Guided),
        ("dt(x[t-1], 1, 3)", "dpois(exp(x[t]))", Bootstrap),
    ] {
        let run = Auto::new(50).run(&walk(state, observation), &Values::new().with("s", 1.0));
        assert!(run.unwrap().method().starts_with(&kind.to_string()), "{state}, {observation}");
    }
}

#[test]
fn pmmh_finds_the_posterior_mean_of_a_level() {
    let model = model(
        "m ~ dnorm(0, 1); for (t in 1:T) { x[t] ~ dnorm(m, 1); y[t] ~ dpois(exp(x[t])) }",
        r#"{"y": [3, 0, 7]}"#,
    );
    let grid = || (-200..=200).map(|at| f64::from(at) / 25.0);
    let density = |m: f64| {
        let marginal =
            |y| grid().map(|x| (log_normal(x, m, 1.0) + log_poisson(y, x.exp())).exp()).sum();
        [3.0, 0.0, 7.0].map(marginal).iter().product::<f64>() * log_normal(m, 0.0, 1.0).exp()
    };
    let mean = grid().map(|m| m * density(m)).sum::<f64>() / grid().map(density).sum::<f64>();
    let fit = Pmmh::new(Laplace::new(4)).draws(3000).run(&model, &Values::new()).unwrap();
    crate::support::assert_means(&fit, &[("m".to_owned(), mean)]);
}
