//! Pareto smoothing, against `psis(log_ratios, r_eff = 1)` of R's package loo 2.5.1.

use ssmc::algorithm::ParetoWeights;

/// The number of ratios and the power that makes them; then k, the largest weight and the weighted mean of u.
const LOO: [(u64, f64, [f64; 3]); 6] = [
    (1000, 0.3, [0.333703585895, 0.006267178180, 0.397992888934]),
    (1000, 0.9, [0.816936247567, 0.095093597870, 0.165033732037]),
    (4000, 0.6, [0.570205854439, 0.015490596894, 0.290381924410]),
    (100, 0.5, [0.408022547300, 0.051383504692, 0.309825427444]),
    (30, 1.2, [0.574047426884, 0.279378913533, 0.145949863465]),
    (500, -0.4, [-0.487475985919, 0.003709471676, 0.574210541971]),
];

#[test]
fn the_shape_and_the_weights_are_those_of_loo() {
    for (count, power, expected) in LOO {
        let u = |i: u64| (((i * i * 7919 + i * 104_729) % 1_000_003) as f64 + 0.5) / 1_000_003.0;
        let log_ratio = |i: u64| -power * u(i).ln() + 0.3 * (i as f64).sin();
        let smoothed = ParetoWeights::new(&Vec::from_iter((1..=count).map(log_ratio)));
        let weights = smoothed.log_weights.iter().map(|log| log.exp());
        let mean = weights.clone().zip(1..).map(|(weight, i)| weight * u(i)).sum();
        let found = [smoothed.k, weights.fold(0.0, f64::max), mean];
        assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-9), "{found:?}");
    }
}

#[test]
fn ratios_without_a_tail_are_not_trusted_unless_they_are_equal() {
    let k = |logs: &[f64]| ParetoWeights::new(logs).k;
    assert_eq!(k(&[-3.0; 100]), 0.0);
    let mut logs = vec![f64::NEG_INFINITY; 100];
    assert_eq!(k(&logs), f64::INFINITY);
    for lone in [0.0, f64::INFINITY, f64::NAN] {
        logs[7] = lone;
        assert_eq!(k(&logs), f64::INFINITY);
    }
    assert_eq!(k(&[0.0, 1.0, 2.0]), f64::INFINITY);
    assert!(ParetoWeights::new(&[]).log_weights.is_empty());
}
