//! The extended and unscented Kalman filters, and Gaussian filters of a user's own.

use ssmc::algorithm::{
    At, Estimate, FilterStep, GaussianFilter, KalmanState, LinearStep, Unbiased,
};
use ssmc::*;

use crate::checks::{assert_close, for_each, log_normal, moments};

fn series(length: usize) -> Vec<f64> {
    (0..length).map(|t| 1.0 + 0.3 * (t as f64 * 0.9).sin()).collect()
}

fn walk(first: &str, state: &str, observation: &str, y: &[f64]) -> Linked {
    let text = format!(
        "x[1] ~ {first}; for (t in 2:T) x[t] ~ {state}; for (t in 1:T) y[t] ~ {observation}"
    );
    load(&text, &Values::new().with("y", y.to_vec())).unwrap()
}

/// A second lag, a deterministic state, and a vector that is observed in full, in part or not at all.
fn linear() -> Linked {
    let text = "wide ~ dexp(1); q ~ dexp(1); r ~ dexp(1)
        for (t in 1:2) { x[t] ~ dnorm(1, var = wide); total[t] <- x[t] }
        for (t in 3:T) {
            x[t] ~ dnorm(0.2 + 0.6 * x[t-1] - 0.3 * x[t-2], var = q)
            total[t] <- 0.5 * total[t-1] + x[t]
        }
        for (t in 1:T) {
            mu[t, 1] <- x[t]; mu[t, 2] <- total[t] - 2
            y[t, 1:2] ~ dmnorm(mu[t, 1:2], cov = S[1:2, 1:2])
            w[t] ~ dnorm(3 * x[t], var = r)
            k[t] ~ dpois(2)
        }";
    let (mut y, mut w) = (series(16), series(8));
    [y[4], y[8], y[9], w[4], w[1]] = [MISSING; 5];
    let (y, noise) = (Array::new(vec![8, 2], y), Array::new(vec![2, 2], vec![1.0, 0.4, 0.4, 0.5]));
    let data = Values::new().with("y", y.unwrap()).with("w", w).with("k", vec![1.0; 8]);
    load(text, &data.with("S", noise.unwrap())).unwrap()
}

fn summary(run: Result<Filtered>, names: &[&str]) -> Vec<f64> {
    let run = run.unwrap();
    names.iter().flat_map(|name| moments!(run, name)).chain([run.log_likelihood()]).collect()
}

#[test]
fn on_a_linear_model_they_are_the_kalman_filter() {
    let (model, names) = (linear(), ["x", "total"]);
    for (wide, q, r) in [(2.0, 0.7, 0.4), (1e10, 0.7, 0.4), (2.0, 0.0, 0.4), (2.0, 0.7, 0.0)] {
        let params = Values::new().with("wide", wide).with("q", q).with("r", r);
        let exact = summary(Kalman::new().history(History::All).run(&model, &params), &names);
        for_each!(filter in [ExtendedKalman::new(), UnscentedKalman::new()] {
            let found = summary(filter.history(History::All).run(&model, &params), &names);
            assert_close(&found, &exact, 1e-8);
        });
    }
    // A state that is known has no density without noise, and a negative variance is invalid.
    for (q, r) in [(0.0, 0.0), (-1.0, 1.0), (1.0, -1.0)] {
        let params = Values::new().with("wide", 2.0).with("q", q).with("r", r);
        let exact = Kalman::new().run(&model, &params).unwrap();
        for_each!(filter in [ExtendedKalman::new(), UnscentedKalman::new()] {
            let run = filter.run(&model, &params).unwrap();
            assert_eq!(run.log_likelihood(), f64::NEG_INFINITY, "{q}, {r}");
            assert_eq!(run.faults().first_invalid, exact.faults().first_invalid);
        });
    }
}

#[test]
fn the_extended_filter_follows_its_textbook_recursion() {
    let y = series(12);
    let state = "dlnorm(sin(x[t-1]) - 0.8, sdlog = 0.3 * sqrt(x[t-1]))";
    let model = walk("dnorm(1, sd = 0.5)", state, "dnorm(x[t]^3, var = 0.2)", &y);
    let (mut m, mut p, mut total, mut means, mut variances) = (1f64, 0.25, 0.0, vec![], vec![]);
    for (t, &y) in y.iter().enumerate() {
        if t > 0 {
            let f = (m.sin() - 0.8).exp();
            (m, p) = (f, (f * m.cos()).powi(2) * p + f * f * 0.09 * m);
        }
        let (h, slope) = (m.powi(3), 3.0 * m * m);
        let spread = slope * slope * p + 0.2;
        total += log_normal(y, h, spread);
        (m, p) = (m + p * slope / spread * (y - h), p * 0.2 / spread);
        means.push(m);
        variances.push(p);
    }
    let run = ExtendedKalman::new().history(History::All).run(&model, &Values::new());
    assert_close(&summary(run, &["x"]), &[means, variances, vec![total]].concat(), 1e-11);
}

#[test]
fn the_unscented_filter_has_the_exact_moments_of_a_square() {
    let y = [MISSING, 2.0];
    let model = walk("dnorm(1.5, var = 2)", "dnorm(x[t-1]^2, var = 0.3)", "dnorm(x[t], 1)", &y);
    let (mean, variance) = (2.25 + 2.0, 4.0 * 2.25 * 2.0 + 2.0 * 4.0 + 0.3);
    let run = UnscentedKalman::new().run(&model, &Values::new()).unwrap();
    assert_close(&[run.log_likelihood()], &[log_normal(2.0, mean, variance + 1.0)], 1e-12);
}

#[test]
fn on_a_mildly_nonlinear_model_they_are_near_a_large_particle_filter() {
    let (y, none) = (series(15), Values::new());
    // The states' sds are about 0.1. No normal distribution has the skew that the second model gives them.
    for (state, tolerances) in [
        ("dnorm(x[t-1] * exp(0.4 - 0.4 * x[t-1]), sd = 0.15)", [0.02, 0.005]),
        ("dgamma(60, 60 / x[t-1])", [0.03, 0.03]),
    ] {
        let model = walk("dnorm(1, sd = 0.1)", state, "dnorm(exp(x[t] / 2) - 0.65, sd = 0.15)", &y);
        let particles = Bootstrap::new(100_000).history(History::Summaries).run(&model, &none);
        let reference = summary(particles, &["x"]);
        let extended = ExtendedKalman::new().history(History::All).run(&model, &none);
        let unscented = UnscentedKalman::new().history(History::All).run(&model, &none);
        for (run, tolerance) in [extended, unscented].into_iter().zip(tolerances) {
            let found = summary(run, &["x"]);
            assert_close(&found[..15], &reference[..15], tolerance);
            assert_close(&found[15..30], &reference[15..30], 0.25 * tolerance);
            assert_close(&found[30..], &reference[30..], 15.0 * tolerance);
        }
    }
}

ssm! {
    pub struct Pendulum;
    data y[T];
    model {
        for (t in 1:T) { height[t] <- 1 - cos(angle[t]) }
        angle[1] ~ dnorm(1, sd = 0.3)
        speed[1] ~ dnorm(0, sd = 0.3)
        for (t in 2:T) {
            speed[t] ~ dnorm(speed[t-1] - 0.3 * sin(angle[t-1]), sd = 0.1)
            angle[t] <- angle[t-1] + 0.3 * speed[t]
        }
        for (t in 1:T) { y[t] ~ dnorm(sin(angle[t]), sd = 0.2) }
    }
}

#[test]
fn online_runs_and_monitors_change_nothing() {
    let (mut y, params) = (series(12), PendulumParams {});
    y[5] = MISSING;
    let model = Pendulum::new(PendulumData { y: y.clone() }).unwrap();
    for_each!(filter in [ExtendedKalman::new(), UnscentedKalman::new()] {
        let batch = filter.run(&model, &params).unwrap();
        let mut online = Online::<Pendulum>::new(filter.clone(), &PendulumConstants {}, &params).unwrap();
        for (&y, &increment) in y.iter().zip(batch.increments(0)) {
            online = Online::restore(filter.clone(), &online.clone().save().unwrap()).unwrap();
            assert_eq!(online.push(&PendulumRow { y }).unwrap(), increment);
        }
        let monitored = filter.run(&model.monitor(&["height"]).unwrap(), &params).unwrap();
        assert_close(monitored.increments(0), batch.increments(0), 1e-10);
    });
}

#[test]
fn what_they_cannot_serve_is_an_error() {
    let (y, none) = (series(3), Values::new());
    let counts = walk("dnorm(0, 1)", "dnorm(x[t-1], 1)", "dnorm(0, var = exp(x[t]))", &y);
    for_each!(filter in [ExtendedKalman::new(), UnscentedKalman::new()] {
        assert!(filter.run(&counts, &none).unwrap_err().to_string().contains("variance"));
    });
    let root = |mean| {
        let first = format!("dnorm({mean}, 1)");
        walk(&first, "dnorm(sqrt(x[t-1]), 1)", "dnorm(x[t], 1)", &[MISSING, 1.0])
    };
    let error = ExtendedKalman::new().run(&root(0), &none).unwrap_err().to_string();
    assert!(error.contains("time 2 has no finite tangent"), "{error}");
    let error = UnscentedKalman::new().run(&root(1), &none).unwrap_err().to_string();
    assert!(error.contains("sigma point") && error.contains("`x[2]`"), "{error}");
}

/// The Kalman filter, after a change to its matrices; or with none, a step that does nothing.
#[derive(Clone)]
struct Own(Option<fn(&mut LinearStep)>);

impl FilterStep<Linked, KalmanState> for Own {
    fn step(&mut self, at: At<'_, Linked>, state: &mut KalmanState) -> Result<Estimate> {
        let (Some(change), mut step) = (self.0, LinearStep::default()) else {
            return Ok(Estimate::default());
        };
        let faults = at.process().linear_gaussian()?.linear_step(at.step(), at.theta(), &mut step);
        change(&mut step);
        state.advance(at, &step, faults)
    }
}

impl Unbiased for Own {}

#[test]
fn a_step_of_ones_own_is_smoothed_and_its_mistakes_are_errors() {
    let (model, params) = (linear(), Values::new().with("wide", 2.0).with("q", 1.0).with("r", 1.0));
    let own = Smoother::new(GaussianFilter::new(Own(Some(|_| ())))).paths(2).run(&model, &params);
    let exact = Smoother::new(Kalman::new()).paths(2).run(&model, &params).unwrap();
    assert_eq!(moments!(own.unwrap(), "x"), moments!(exact, "x"));
    let mut stepped = ssmc::algorithm::SteppedFilter::new(
        model.theta(&params).unwrap(),
        ssmc::algorithm::Stream::new(0),
    );
    let first = stepped.advance_to(1, &GaussianFilter::new(Own(Some(|_| ()))), &model).unwrap();
    assert_eq!(first.log_likelihood, exact.filtered().increments(0)[0]);
    for (step, words) in [(Own(None), "exactly once"), (Own(Some(|it| it.noise += 1)), "sizes")] {
        let error = GaussianFilter::new(step).run(&model, &params).unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
}
