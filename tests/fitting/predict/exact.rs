//! Linear models with one unknown precision, under which every node has a Student t distribution.

use ssmc::prelude::*;
use ssmc::{Blueprint, Predicted};

use super::{assert_near, average, column, load};

const Y: [f64; 5] = [0.4, 1.9, 1.1, 3.2, 2.6];
const Z: [f64; 8] = [0.0, 1.0, -1.0, 2.0, 0.0, 3.0, -2.0, 1.0];
/// With this prior and five observations there are 8 degrees of freedom.
const PRIOR: &str = "tau ~ dgamma(1.5, 2)\n";
/// Probabilities and the quantiles of t with 8 degrees of freedom.
const TAILS: [(f64, f64); 2] = [(0.025, 2.306004), (0.005, 3.355387)];

const LEVEL: &str = "x[1] ~ dnorm(0, tau / 4)
    for (t in 2:T) { x[t] ~ dnorm(x[t-1] + 0.5 * z[t], tau) }
    for (t in 1:T) { y[t] ~ dnorm(x[t], tau) }";

/// A normal node at `tau = 1`: its mean, and its weights on independent standard normals.
#[derive(Clone)]
struct Normal(f64, Vec<f64>);

impl Normal {
    fn zero() -> Self {
        Self(0.0, vec![0.0; 32])
    }

    fn plus(&self, shift: f64, noise: usize, sd: f64) -> Self {
        let mut weights = self.1.clone();
        weights[noise] += sd;
        Self(self.0 + shift, weights)
    }

    fn add(&self, factor: f64, other: &Self) -> Self {
        let weights = self.1.iter().zip(&other.1).map(|(a, b)| a + factor * b);
        Self(self.0 + factor * other.0, weights.collect())
    }

    fn covariance(&self, other: &Self) -> f64 {
        self.1.iter().zip(&other.1).map(|(a, b)| a * b).sum()
    }
}

/// The centre and the scale of a node given that the first five of `observed` are `Y`.
fn student(node: &Normal, observed: &[Normal]) -> (f64, f64) {
    let (mut all, mut squares) = ([&observed[..5], std::slice::from_ref(node)].concat(), 0.0);
    for (at, y) in Y.into_iter().enumerate() {
        let surprise = Normal(all[at].0 - y, all[at].1.clone());
        let variance = surprise.covariance(&surprise);
        squares += surprise.0.powi(2) / variance;
        all.iter_mut().for_each(|it| *it = it.add(-it.covariance(&surprise) / variance, &surprise));
    }
    (all[5].0, (all[5].covariance(&all[5]) * (4.0 + squares) / 8.0).sqrt())
}

#[track_caller]
fn assert_student(drawn: &Predicted, (name, place): (&str, usize), (centre, scale): (f64, f64)) {
    assert_eq!(drawn.warnings(), []);
    let draws = column(&drawn.draws(name).unwrap(), place);
    let t: Vec<_> = draws.iter().map(|x| (x - centre) / scale).collect();
    assert_near("mean", average(&t, |t| t), 0.0);
    assert_near("variance", average(&t, |t| t * t), 8.0 / 6.0);
    for (probability, quantile) in TAILS {
        assert_near("tails", average(&t, |t| f64::from(t.abs() > quantile)), 2.0 * probability);
    }
    let mean = drawn.mean(name).unwrap().values()[place];
    assert!((mean - average(&draws, |x| x).0).abs() < 1e-9);
}

/// The states whose means are `mean` of the earlier ones, and their observations.
fn series(mean: impl Fn(&[Normal]) -> Normal) -> (Vec<Normal>, Vec<Normal>) {
    let mut x = vec![Normal::zero().plus(0.0, 0, 2.0)];
    (1..8).for_each(|t| x.push(mean(&x).plus(0.5 * Z[t], t, 1.0)));
    let y = x.iter().zip(16..).map(|(x, noise)| x.plus(0.0, noise, 1.0)).collect();
    (x, y)
}

fn data(times: usize) -> Values {
    let y = Vec::from_iter((0..times).map(|t| *Y.get(t).unwrap_or(&MISSING)));
    Values::new().with("y", y).with("z", Z[..times].to_vec()).with("T", times as f64)
}

fn fit(model: &impl Model, seed: u64) -> ssmc::Posterior {
    Fit::default().draws(2500).seed(seed).run(model, &Values::new()).unwrap()
}

#[test]
fn a_forecast_has_the_exact_predictive_distribution() {
    let (model, (x, y)) =
        (load(&format!("{PRIOR}{LEVEL}"), &data(5)), series(|x| x[x.len() - 1].clone()));
    let longer = model.extend(3, &Values::new().with("z", Z[5..].to_vec())).unwrap();
    let pmmh = Pmmh::default().warmup(500).draws(5000).run(&model, &Values::new()).unwrap();
    for (seed, posterior) in [(1, fit(&model, 1)), (2, fit(&model, 2)), (3, pmmh)] {
        let drawn = Predict::default()
            .draws(10_000)
            .seed(seed)
            .forecast(&model, &posterior, &longer)
            .unwrap();
        assert!(drawn.is_exact());
        assert_student(&drawn, ("y", 5), student(&y[5], &y));
        assert_student(&drawn, ("y", 7), student(&y[7], &y));
        assert_student(&drawn, ("x", 1), student(&x[1], &y));
    }
}

#[test]
fn a_model_that_is_not_markov_is_smoothed_and_forecast_exactly() {
    let text = format!("{PRIOR}{}", LEVEL.replace("x[t-1]", "0.4 * sum(x[1:(t-1)])"));
    let (x, y) = series(|x| x.iter().fold(Normal::zero(), |sum, x| sum.add(0.4, x)));
    let (model, longer) = (load(&text, &data(5)), load(&text, &data(8)));
    assert!(model.process().markov().is_err());
    let drawn =
        Predict::default().draws(10_000).forecast(&model, &fit(&model, 4), &longer).unwrap();
    assert!(drawn.is_exact());
    assert_student(&drawn, ("x", 2), student(&x[2], &y));
    assert_student(&drawn, ("y", 7), student(&y[7], &y));
}

#[test]
fn further_rows_get_the_effects_of_their_years_whether_fitted_or_new() {
    let text = "mu ~ dnorm(0, tau / 4)
        for (t in 1:T) { e[t] ~ dnorm(0, tau) }
        for (i in 1:n) { y[i] ~ dnorm(mu + e[year[i]], tau) }";
    let years = [1, 3, 3, 2, 1, 3, 4, 4];
    let row = |(i, year): (usize, usize)| {
        Normal::zero().plus(0.0, 0, 2.0).plus(0.0, year, 1.0).plus(0.0, 16 + i, 1.0)
    };
    let y: Vec<_> = years.into_iter().enumerate().map(row).collect();
    for roles in ["param e;", "latent e;"] {
        let header = format!("data y[n], year[n], T; {roles}");
        let blueprint = Blueprint::load(&header, &format!("{PRIOR}{text}")).unwrap();
        let build = |n: usize, last: f64| {
            let year = Vec::from_iter(years[..n].iter().map(|&year| year as f64));
            blueprint.build(&data(n).with("year", year).with("T", last)).unwrap()
        };
        let model = build(5, 3.0);
        let drawn = Predict::default()
            .draws(10_000)
            .forecast(&model, &fit(&model, 5), &build(8, 4.0))
            .unwrap();
        assert_student(&drawn, ("y", 5), student(&y[5], &y));
        assert_student(&drawn, ("y", 7), student(&y[7], &y));
    }
}

#[test]
fn new_data_have_new_states_and_the_fitted_parameters() {
    let (model, (_, y)) =
        (load(&format!("{PRIOR}{LEVEL}"), &data(5)), series(|x| x[x.len() - 1].clone()));
    let drawn = Predict::default().draws(10_000).simulate(&model, &fit(&model, 6)).unwrap();
    assert_student(&drawn, ("y", 1), student(&Normal::zero().plus(0.5, 31, 6f64.sqrt()), &y));
}

#[test]
fn a_longer_model_must_only_add_to_the_fitted_one() {
    let refusal = |text: &str, longer: Values| {
        let model = load(text, &data(5));
        let posterior = Fit::default().draws(20).run(&model, &Values::new()).unwrap();
        Predict::default()
            .forecast(&model, &posterior, &load(text, &longer))
            .unwrap_err()
            .to_string()
    };
    let text = format!("{PRIOR}{LEVEL}");
    let observed = refusal(&text, data(6).with("y", [&Y[..], &[1.0]].concat()));
    assert!(observed.contains("y[6]") && observed.contains("is observed"), "{observed}");
    assert!(refusal(&text, data(4)).contains("drop or change"));
    let centred = refusal(&text.replace("z[t]", "(z[t] - mean(z[]))"), data(8));
    assert!(centred.contains("x[2]") && centred.contains("another distribution"), "{centred}");
    let flat = "for (t in 1:T) { x[t] ~ dflat(); y[t] ~ dnorm(x[t] + z[t], tau) }";
    assert!(refusal(&format!("{PRIOR}{flat}"), data(6)).contains("improper"));

    let (model, other) = (load(&text, &data(5)), load(&text, &data(4)));
    let error = Predict::default().run(&other, &fit(&model, 0)).unwrap_err();
    assert!(error.to_string().contains("other data"));
}
