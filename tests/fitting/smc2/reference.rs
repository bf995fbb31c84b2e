//! A linear model whose posterior comes from quadrature, over a Kalman filter written out here.

use std::f64::consts::TAU;

use ssmc::algorithm::Stream;
use ssmc::{Linked, Smc2Fit};

const STEPS: &str = "x[1] ~ dnorm(0, 1)
    for (t in 2:T) x[t] ~ dnorm(0.7 * x[t-1], tau)
    for (t in 1:T) y[t] ~ dnorm(mu + x[t], 2)\n";

pub fn series(length: usize, seed: u64) -> Vec<f64> {
    let (rng, mut x) = (&mut Stream::new(seed).generator(), 0.0);
    let next = |_| {
        x = 0.7 * x + rng.normal();
        1.5 + x + rng.normal() * 0.5f64.sqrt()
    };
    (0..length).map(next).collect()
}

/// The sd of `mu`, and the shape and rate of `tau`.
#[derive(Clone, Copy)]
pub struct Prior(pub f64, pub f64, pub f64);

pub const FIRM: Prior = Prior(2.0, 3.0, 2.0);
/// Half of the draws of `tau` underflow.
pub const VAGUE: Prior = Prior(1000.0, 0.001, 0.001);

impl Prior {
    pub fn text(self) -> String {
        format!("mu ~ dnorm(0, sd = {})\ntau ~ dgamma({}, {})", self.0, self.1, self.2)
    }

    pub fn model(self, y: &[f64]) -> Linked {
        super::load(&(STEPS.to_owned() + &self.text()), y)
    }

    /// For `mu` and the log of `tau`.
    fn log_density(self, mu: f64, log_tau: f64) -> f64 {
        let Self(sd, shape, rate) = self;
        let gamma = shape * (rate.ln() + log_tau) - rate * log_tau.exp() - libm::lgamma(shape);
        gamma - 0.5 * (TAU * sd * sd).ln() - 0.5 * (mu / sd).powi(2)
    }
}

/// The log-likelihood, and the mean and variance of the last state.
pub fn kalman(y: &[f64], mu: f64, tau: f64) -> [f64; 3] {
    let (mut total, mut mean, mut variance) = (0.0, 0.0, 1.0);
    for (t, y) in y.iter().enumerate() {
        if t > 0 {
            (mean, variance) = (0.7 * mean, 0.49 * variance + 1.0 / tau);
        }
        if !y.is_nan() {
            let (gap, spread) = (y - mu - mean, variance + 0.5);
            total -= 0.5 * ((TAU * spread).ln() + gap * gap / spread);
            (mean, variance) = (mean + gap * variance / spread, 0.5 * variance / spread);
        }
    }
    [total, mean, variance]
}

pub struct Exact {
    pub log_evidence: f64,
    /// `mu`, `tau`, the mean and variance of the first unit's last state, and the probability.
    cells: Vec<[f64; 5]>,
}

impl Exact {
    pub fn new(prior: Prior, units: &[&[f64]]) -> Self {
        let (width, mut cells) = (0.05, Vec::new());
        for (i, j) in (-100..160).flat_map(|i| (-80..200).map(move |j| (i, j))) {
            let (mu, log_tau) = (width * (f64::from(i) + 0.5), width * (f64::from(j) + 0.5));
            let runs = Vec::from_iter(units.iter().map(|y| kalman(y, mu, log_tau.exp())));
            let log = runs.iter().map(|run| run[0]).sum::<f64>() + prior.log_density(mu, log_tau);
            cells.push([mu, log_tau.exp(), runs[0][1], runs[0][2], log.exp()]);
        }
        let total: f64 = cells.iter().map(|cell| cell[4]).sum();
        cells.iter_mut().for_each(|cell| cell[4] /= total);
        Self { log_evidence: (total * width * width).ln(), cells }
    }

    pub fn expect(&self, f: impl Fn(&[f64; 5]) -> f64) -> f64 {
        self.cells.iter().map(|cell| cell[4] * f(cell)).sum()
    }

    /// The evidence, and the mean, sd and both tails of `mu` and of the log of `tau`.
    #[track_caller]
    pub fn check(&self, fit: &Smc2Fit) {
        check_evidence(fit, self.log_evidence);
        for (at, name, scale) in [(0, "mu", (|x| x) as fn(f64) -> f64), (1, "tau", f64::ln)] {
            let mean = self.expect(|cell| scale(cell[at]));
            let sd = self.expect(|cell| (scale(cell[at]) - mean).powi(2)).sqrt();
            // Each limit lies between two cells.
            let [low, high] = [-1.7, 1.7].map(|z| ((mean + z * sd) / 0.05).round() * 0.05);
            let statistics: [&dyn Fn(f64) -> f64; 4] =
                [&scale, &|x| (scale(x) - mean).powi(2), &|x| f64::from(scale(x) < low), &|x| {
                    f64::from(scale(x) > high)
                }];
            for f in statistics {
                let expected = self.expect(|cell| f(cell[at]));
                let sd = self.expect(|cell| (f(cell[at]) - expected).powi(2)).sqrt();
                check_mean(fit, name, f, expected, sd);
            }
        }
    }
}

/// The stated error must cover the truth, and be small enough for that to mean something.
#[track_caller]
pub fn check_evidence(fit: &Smc2Fit, expected: f64) {
    let (found, error) = (fit.log_evidence(), fit.log_evidence_se().unwrap());
    println!("{}: {found:.3} ± {error:.3}, and exactly {expected:.3}", fit.posterior().method());
    assert!(
        (found - expected).abs() < 4.0 * error && error < 0.2,
        "{found} ± {error}, not {expected}"
    );
}

/// The mean of `f`, whose sd is given, to within the error that the stated ESS implies.
#[track_caller]
pub fn check_mean(fit: &Smc2Fit, name: &str, f: &dyn Fn(f64) -> f64, expected: f64, sd: f64) {
    let (draws, summary) = (fit.posterior().draws(name).unwrap().concat(), fit.summary());
    let ess = summary.get(name).map(|row| row.ess_bulk.min(row.ess_tail)).unwrap();
    let found = draws.iter().map(|&x| f(x)).sum::<f64>() / draws.len() as f64;
    let z = (found - expected) / (sd / ess.sqrt());
    assert!(z.abs() < 4.0 && ess > 200.0, "{name}: {found}, not {expected}; z = {z}, ESS = {ess}");
}
