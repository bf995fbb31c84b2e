//! The models of `tests/fitting/faults`, on which samplers are easily wrong with no warning.

use std::ops::RangeInclusive;

use nalgebra::{DMatrix, DVector};
use ssmc::{Fit, Linked};

use super::judge::{Marginal, forward, log_binomial, log_poisson, log_sum, marginals};
use super::{load, quiet};
use crate::exact::{cells, kalman, log_normal, smooth};

/// A model with its observations.
fn fault(name: &str) -> (Linked, Vec<f64>) {
    let read = |file: &str| {
        let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fitting/faults");
        std::fs::read_to_string(format!("{folder}/{name}/{file}")).unwrap()
    };
    let model = load(&read("model.bug"), serde_json::from_str(&read("data.json")).unwrap());
    let y = model.data().get("y").unwrap().values().to_vec();
    (model, y)
}

#[track_caller]
fn assert_right(model: &Linked, seeds: u64, exact: &[(&str, &Marginal)]) {
    for seed in 1..=seeds {
        println!("seed {seed}");
        let fit = quiet(Fit::default().seed(seed).monitor(exact.iter().map(|it| it.0)), model);
        exact.iter().for_each(|(name, marginal)| marginal.assert(&fit, name));
    }
}

fn counts(range: RangeInclusive<u32>) -> impl Iterator<Item = f64> + Clone {
    range.map(f64::from)
}

#[test]
fn a_plateau_gets_its_share_of_the_draws() {
    let (model, y) = fault("plateau");
    let ls = Marginal::of(cells(-600.0, 5.0, 12_100), |ls| {
        let variance = (2.0 * ls).exp();
        let step = |t| (0.0, 1.0, variance + if t == 16 { 100.0 } else { 0.0 });
        log_normal(ls, 0.0, 1e4) + kalman(&y, (0.0, variance), step, 1.0).iter().sum::<f64>()
    });
    assert!((ls.mean(|ls| f64::from(ls < -3.0)) - 0.226).abs() < 1e-3);
    assert_right(&model, 10, &[("ls", &ls)]);
}

#[test]
fn thin_tails_are_reached() {
    let (model, y) = fault("thin-tail");
    let [s, o] = marginals(cells(0.0, 0.4, 200), cells(0.0, 0.4, 200), |s, o| {
        // The log density is a parabola in the drift, which three points determine.
        let [below, middle, above] = [-1.0, 0.0, 1.0].map(|drift| {
            let increments = kalman(&y, (3.0, 100.0), |_| (drift, 1.0, s * s), o * o);
            log_normal(drift, 0.0, 100.0) + increments.iter().sum::<f64>()
        });
        let precision = 2.0 * middle - below - above;
        middle + (above - below).powi(2) / (8.0 * precision) - 0.5 * precision.ln()
    });
    assert!((s.mean(|s| s) - 0.1080).abs() < 2e-4);
    assert_right(&model, 10, &[("s", &s), ("o", &o)]);
}

#[test]
fn latent_nodes_need_no_recurrence() {
    let (model, y) = fault("no-recurrence");
    let m = Marginal::of(cells(0.6, 1.4, 160), |m| {
        let joint = |y, e: f64| log_normal(e, m, 0.25) + log_poisson(y, e.exp());
        let each = |&y: &f64| log_sum(cells(-2.0, 4.0, 30).map(|e| joint(y, e)));
        log_normal(m, 0.0, 100.0) + y.iter().map(each).sum::<f64>()
    });
    assert_right(&model, 10, &[("m", &m)]);
}

#[test]
fn a_diffuse_start_is_no_obstacle() {
    let (model, y) = fault("diffuse-start");
    let (n, y) = (y.len(), DVector::from_vec(y));
    let differences = DMatrix::from_fn(n, n, |t, at| match (t, t.checked_sub(at)) {
        (0 | 1, Some(0)) => 1e-3,
        (2.., Some(0 | 2)) => 1.0,
        (2.., Some(1)) => -2.0,
        _ => 0.0,
    });
    // The counts are so large that Laplace's approximation is all but exact.
    let log_likelihood = |s: f64| {
        let (prior, mut x) = (differences.tr_mul(&differences) / (s * s), y.map(f64::ln));
        let factor = |x: &DVector<f64>| {
            (&prior + DMatrix::from_diagonal(&x.map(f64::exp))).cholesky().unwrap()
        };
        for _ in 0..8 {
            x += factor(&x).solve(&(&y - x.map(f64::exp) - &prior * &x));
        }
        let seen: f64 = y.iter().zip(&x).map(|(&y, x)| log_poisson(y, x.exp())).sum();
        let scale = 1e-6f64.ln() - n as f64 * s.ln();
        seen + scale - 0.5 * (x.dot(&(&prior * &x)) + factor(&x).ln_determinant())
    };
    assert!((log_likelihood(0.1025) + 52.357).abs() < 0.02, "{}", log_likelihood(0.1025));
    assert_right(&model, 10, &[("s", &Marginal::of(cells(0.0, 1.0, 500), log_likelihood))]);
}

#[test]
fn counts_in_the_thousands_are_fitted() {
    let (model, y) = fault("auto-aborts");
    // The first count is Poisson with mean 1000, and so, independently, is the rest of `size`.
    let grid = || counts(550..=1200);
    let row = |from| grid().map(|to| log_binomial(to, 0.9, from).exp()).collect();
    let transition: Vec<Vec<f64>> = grid().map(row).collect();
    let mut later = vec![1.0; transition.len()];
    for (t, &y) in y.iter().enumerate().rev() {
        later.iter_mut().zip(grid()).for_each(|(p, x)| *p *= log_poisson(y, 0.01 * x + 1.0).exp());
        if t > 0 {
            let ahead = |row: &Vec<f64>| row.iter().zip(&later).map(|(a, b)| a * b).sum();
            later = transition.iter().map(ahead).collect();
        }
    }
    let first = Vec::from_iter(grid().zip(later).map(|(x, p)| (x, log_poisson(x, 1e3) + p.ln())));
    let size = Marginal::of(counts(1750..=2250), |size| {
        log_sum(first.iter().map(|(x, log)| log + log_poisson(size - x, 1e3)))
    });
    assert_right(&model, 2, &[("size", &size)]);
}

#[test]
fn data_far_in_the_tail_of_a_count_give_a_start() {
    let (model, y) = fault("start-in-tail");
    let grid = || counts(130..=230);
    let first = Vec::from_iter(grid().map(|n| log_poisson(n, 100.0).exp()));
    let s = Marginal::of(cells(0.82, 0.99, 85), |s| {
        let row = |from| grid().map(|to| log_binomial(to, s, from).exp()).collect();
        let seen = |y, at| log_binomial(y, 0.9, 130.0 + at as f64).exp();
        forward(&first, &Vec::from_iter(grid().map(row)), &y, seen)
    });
    assert_right(&model, 2, &[("s", &s)]);
}

#[test]
fn unbounded_counts_in_a_panel_are_summed_out() {
    let (model, y) = fault("dying-filters");
    let poisson = |mean| Vec::from_iter(counts(0..=40).map(|n| log_poisson(n, mean).exp()));
    let transition = Vec::from_iter(counts(0..=40).map(|from| poisson(0.5 * from + 1.5)));
    let p = Marginal::of(cells(0.4, 1.0, 120), |p| {
        let seen = |y, n| log_binomial(y, p, n as f64).exp();
        y.chunks(3).map(|site| forward(&poisson(3.0), &transition, site, seen)).sum()
    });
    assert_right(&model, 2, &[("p", &p)]);
}

#[test]
fn a_panel_of_binary_states_is_summed_out() {
    let (model, y) = fault("small-panel");
    let log_likelihood = |[stay, gain, p]: [f64; 3]| -> f64 {
        let transition = [vec![1.0 - gain, gain], vec![1.0 - stay, stay]];
        let seen = |y: f64, z| 1.0 - (y - z as f64 * p).abs();
        y.chunks(20).map(|site| forward(&[0.5, 0.5], &transition, site, seen)).sum()
    };
    assert!((log_likelihood([0.8, 0.2, 0.7]) + 610.781618).abs() < 1e-5);
    let mut points = Vec::new();
    for stay in cells(0.55, 0.95, 20) {
        for (gain, p) in
            cells(0.12, 0.36, 12).flat_map(|a| cells(0.55, 1.0, 20).map(move |b| (a, b)))
        {
            points.push(([stay, gain, p], log_likelihood([stay, gain, p])));
        }
    }
    // This grid is fine enough for moments, but not for tails.
    let moments = [0, 1, 2].map(|axis| {
        let marginal = Marginal::new(points.iter().map(|(point, log)| (point[axis], *log)));
        let mean = marginal.mean(|x| x);
        (mean, marginal.mean(|x| (x - mean).powi(2)).sqrt())
    });
    for seed in 1..=3 {
        let fit = quiet(Fit::default().seed(seed), &model);
        for (name, moments) in ["stay", "gain", "p"].into_iter().zip(moments) {
            crate::exact::assert_moments(&fit, name, moments);
        }
    }
}

#[test]
fn a_switch_moves_although_it_makes_a_point_mass() {
    let (model, y) = fault("zero-sd");
    let [first, second] = marginals(counts(0..=1), counts(0..=1), |a, b| {
        let loadings = DMatrix::from_fn(3, 3, |t, at| if at <= t { [1.0, a, b][at] } else { 0.0 });
        log_binomial(a, 0.2, 1.0) + log_binomial(b, 0.2, 1.0) + smooth(&loadings, &y, 0.25).1
    });
    assert!((first.mean(|z| z) - 0.1128).abs() < 1e-4);
    assert_right(&model, 3, &[("z[1]", &first), ("z[2]", &second)]);
}
