//! ABC-SMC and the synthetic likelihood, on models whose summaries are sufficient.

mod abc;
mod synthetic;

use ssmc::{Linked, Posterior, Values};

const Y: [f64; 12] = [1.9, 0.2, 2.8, 1.1, -0.7, 1.6, 3.4, 0.9, 2.1, 0.4, 1.3, 2.5];

fn load(text: &str, y: &[f64]) -> Linked {
    ssmc::load(text, &Values::new().with("y", y.to_vec())).unwrap()
}

fn none() -> Values {
    Values::new()
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// The density of one parameter at evenly spaced points.
struct Exact(Vec<(f64, f64)>);

impl Exact {
    fn new((low, high): (f64, f64), density: impl Fn(f64) -> f64) -> Self {
        let points = (0..1000).map(|at| low + (high - low) * (f64::from(at) + 0.5) / 1000.0);
        Self(points.map(|x| (x, density(x))).collect())
    }

    fn expect(&self, of: impl Fn(f64) -> f64) -> f64 {
        let total: f64 = self.0.iter().map(|it| it.1).sum();
        self.0.iter().map(|&(x, density)| of(x) * density / total).sum()
    }

    /// Checks the mean, the sd and both tails, each to four Monte Carlo errors.
    #[track_caller]
    fn check(&self, posterior: &Posterior, name: &str) {
        let row = posterior.summary().get(name).unwrap().clone();
        let mean = self.expect(|x| x);
        let sd = self.expect(|x| (x - mean).powi(2)).sqrt();
        let tail_error = (0.025 * 0.975 / row.ess_tail).sqrt();
        let errors = [
            (row.mean - mean) / row.mcse_mean,
            (row.sd - sd) / row.mcse_sd,
            (self.expect(|x| f64::from(x < row.lower)) - 0.025) / tail_error,
            (self.expect(|x| f64::from(x > row.upper)) - 0.025) / tail_error,
        ];
        println!(
            "{name}: mean {mean:.4}, sd {sd:.4}, ESS {:.0}, errors {errors:.1?}",
            row.ess_bulk
        );
        assert!(row.ess_bulk > 300.0 && errors.iter().all(|it| it.abs() < 4.0), "{row:?}");
    }
}

fn normal(x: f64, mean: f64, variance: f64) -> f64 {
    (-0.5 * (x - mean).powi(2) / variance).exp() / variance.sqrt()
}

#[track_caller]
fn assert_refused<T>(result: ssmc::Result<T>, part: &str) {
    let message = result.map(drop).unwrap_err().to_string();
    assert!(message.contains(part), "{message}");
}
