//! The Rao-Blackwellised filter.

mod choice;
mod enumeration;

use enumeration::{Switching, T, products};
use ssmc::algorithm::{PathReader, Request, Stream};
use ssmc::*;

use crate::checks::*;

const SHIFTS: Switching =
    Switching { shift: [0.0, 1.5], slope: [0.7, 0.0], sd: [0.6, 0.0], loading: [0.5, 0.0] };
/// The particles share a covariance; they never do; and they have steps whose matrices alone are shared.
const CASES: [Switching; 3] = [
    SHIFTS,
    Switching { slope: [0.9, -1.2], sd: [0.0, 1.5], loading: [0.5, 0.7], ..SHIFTS },
    Switching { loading: [0.1, 3.0], ..SHIFTS },
];

#[test]
fn its_likelihood_and_filtered_states_are_those_of_enumeration() {
    for case in CASES {
        let (model, none) = (case.model(), Values::new());
        assert_unbiased(Marginalised::new(10), &model, &none, case.exact(T).0.ln(), 3000);
        let exact = Vec::from_iter((0..T).map(|t| case.exact(t + 1).1[t]));
        let of = |f: fn(&[f64; 5]) -> f64| exact.iter().map(f);
        let targets = of(|it| it[0]).chain(of(|it| it[1] - it[0] * it[0])).chain(of(|it| it[2]));
        assert_agrees(30, &Vec::from_iter(targets), format_args!("{case:?}"), |seed| {
            let filter = Marginalised::new(3000).seed(seed).history(History::Summaries);
            let run = filter.run(&model, &none).unwrap();
            [&moments!(run, "x"), run.mean("s").unwrap().values()].concat()
        });
    }
}

#[test]
fn its_smoothed_paths_are_those_of_enumeration() {
    for case in CASES {
        let (model, targets) = (case.model(), case.exact(T).1.concat());
        assert_agrees(30, &targets, format_args!("{case:?}"), |seed| {
            let smoother = Smoother::new(Marginalised::new(2000)).seed(seed).paths(500);
            let smoothed = smoother.run(&model, &Values::new()).unwrap();
            let [x, s] = ["x", "s"].map(|name| smoothed.draws(name).unwrap());
            let mut means = vec![0.0; 5 * T];
            for (x, s) in x.values().chunks(T).zip(s.values().chunks(T)) {
                let values = (0..T).flat_map(|t| products(x, s, t));
                means.iter_mut().zip(values).for_each(|(mean, value)| *mean += value / 500.0);
            }
            means
        });
    }
}

/// PMMH relies on this, however few the particles.
#[test]
fn a_path_times_its_likelihood_is_unbiased() {
    let (model, (likelihood, exact)) = (CASES[1].model(), CASES[1].exact(T));
    let (filter, reader) = (Marginalised::new(8), PathReader::new(model.process()));
    assert_agrees(5000, &exact.concat(), "paths", |seed| {
        let request = Request::new(0, &[], Stream::new(seed));
        let estimate = filter.estimate(&model, request.with_path(true)).unwrap();
        assert_eq!(
            estimate.log_likelihood,
            filter.estimate(&model, request).unwrap().log_likelihood
        );
        let values = reader.values(&[estimate.path.unwrap()]);
        let [x, s] = ["x", "s"].map(|name| values.get(name).unwrap().values());
        let ratio = estimate.log_likelihood.exp() / likelihood;
        (0..T).flat_map(|t| products(x, s, t)).map(|value| ratio * value).collect()
    });
}

#[test]
fn it_is_far_less_noisy_than_the_bootstrap_filter() {
    for case in CASES {
        let (model, none) = (case.model(), Values::new());
        let own = Replicates::new(Marginalised::new(200), 300).run(&model, &none).unwrap().sd();
        let plain = Replicates::new(Bootstrap::new(200), 300).run(&model, &none).unwrap().sd();
        assert!(own < 0.6 * plain, "{own} against {plain}");
    }
}

#[test]
fn on_a_linear_panel_it_is_the_kalman_filter() {
    let text = "wide ~ dexp(1); q ~ dexp(1); r ~ dexp(1)
        for (i in 1:n) {
            x[i, 1] ~ dnorm(i, sd = wide); y[i, 1] ~ dnorm(x[i, 1], 1)
            for (t in 2:T) {
                x[i, t] ~ dnorm(0.9 * x[i, t-1], sd = q)
                y[i, t] ~ dnorm(x[i, t] + 0.4 * y[i, t-1], sd = r)
            }
        }";
    let y = [[0.2, 1.0, MISSING, 0.7, 1.9], [MISSING, 2.0, 1.1, -0.3, MISSING]];
    let y = Array::new(vec![2, 5], y.concat()).unwrap();
    let model = load(text, &Values::new().with("y", y).with("n", 2.0).with("T", 5.0)).unwrap();
    for (wide, q, r) in [(1.0, 1.0, 1.0), (1e20, 1e-160, 1.0), (1.0, 0.0, 0.5), (1.0, 1.0, 0.0)] {
        let params = Values::new().with("wide", wide).with("q", q).with("r", r);
        let exact = Kalman::new().run(&model, &params).unwrap().log_likelihood();
        let found = Marginalised::new(300).run(&model, &params).unwrap().log_likelihood();
        assert_close(&[found], &[exact], 1e-9);
    }
    let invalid = Values::new().with("wide", 1.0).with("q", -1.0).with("r", 1.0);
    let run = Marginalised::new(300).run(&model, &invalid).unwrap();
    assert_eq!(run.log_likelihood(), f64::NEG_INFINITY);
    assert_eq!(run.faults().first_invalid.as_ref().unwrap().node, "x[1,2]");
}

#[test]
fn an_observation_without_variance_is_a_point_mass() {
    let text = "on[1] ~ dbern(0.7); x[1] ~ dnorm(1, 1)
        for (t in 2:T) { on[t] ~ dbern(0.7 + 0.1 * on[t-1]); x[t] ~ dnorm(x[t-1], 1) }
        for (t in 1:T) y[t] ~ dnorm(on[t] * x[t], sd = on[t])";
    let model = load(text, &Values::new().with("y", vec![0.0, 1.5])).unwrap();
    let exact = 0.3f64.ln() + 0.7f64.ln() + log_normal(1.5, 1.0, 3.0);
    assert_unbiased(Marginalised::new(50), &model, &Values::new(), exact, 300);
    assert_agrees(20, &[7.0 / 6.0, 4.0 / 3.0, 2.0 / 3.0, 2.0 / 3.0], "states", |seed| {
        let smoother = Smoother::new(Marginalised::new(50)).seed(seed);
        moments!(smoother.run(&model, &Values::new()).unwrap(), "x")
    });
}

ssm! {
    pub struct Level;
    data y[T];
    model {
        h[1] ~ dnorm(0, 1)
        level[1] ~ dunif(-1, 1)
        slope[1] ~ dnorm(0, 1)
        for (t in 2:T) {
            h[t] ~ dnorm(0.9 * h[t-1], sd = 0.3)
            slope[t] ~ dnorm(slope[t-1], sd = 0.1)
            level[t] ~ dnorm(level[t-1] + slope[t-1], sd = exp(h[t]))
        }
        for (t in 1:T) { y[t] ~ dnorm(level[t], sd = 0.5) }
    }
}

#[test]
fn online_loaded_and_compiled_runs_give_the_same_bits() {
    let y = vec![0.3, 1.0, MISSING, 2.2, 2.0, 4.5, 4.1];
    let (model, params) = (Level::new(LevelData { y: y.clone() }).unwrap(), LevelParams {});
    let filter = Marginalised::new(300).seed(3);
    let batch = filter.run(&model, &params).unwrap();
    let mut online = Online::<Level>::new(filter.clone(), &LevelConstants {}, &params).unwrap();
    for (&y, &increment) in y.iter().zip(batch.increments(0)) {
        online = Online::restore(filter.clone(), &online.clone().save().unwrap()).unwrap();
        assert_eq!(online.push(&LevelRow { y }).unwrap(), increment);
    }
    assert_eq!(
        moments!(online.last(0).unwrap(), "level"),
        moments!(batch.last(0).unwrap(), "level")
    );

    let text = "h[1] ~ dnorm(0, 1); level[1] ~ dunif(-1, 1); slope[1] ~ dnorm(0, 1)
        for (t in 2:T) {
            h[t] ~ dnorm(0.9 * h[t-1], sd = 0.3)
            slope[t] ~ dnorm(slope[t-1], sd = 0.1)
            level[t] ~ dnorm(level[t-1] + slope[t-1], sd = exp(h[t]))
        }
        for (t in 1:T) { y[t] ~ dnorm(level[t], sd = 0.5) }";
    let loaded = filter.run(&load(text, &Values::new().with("y", y)).unwrap(), &Values::new());
    assert_eq!(loaded.unwrap().increments(0), batch.increments(0));

    let plain = Bootstrap::new(1_000_000).run(&model, &params).unwrap().log_likelihood();
    let own = Replicates::new(filter, 200).run(&model, &params).unwrap();
    // The bootstrap filter's sd is 0.005.
    assert_close(&[own.log_likelihood()], &[plain], 4.0 * own.standard_error().hypot(0.005));
}
