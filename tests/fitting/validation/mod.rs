//! Cross-validation, against predictive densities by quadrature.

mod holdout;
mod panel;
mod pareto;
mod refusals;
mod series;

use ssmc::{CrossValidation, Fit, Linked, Validated, Values};

/// A grid over two parameters whose prior is uniform on it, with each fold's log density at each point.
struct Quadrature(Vec<Vec<f64>>);

impl Quadrature {
    fn new(a: (f64, f64), b: (f64, f64), folds: impl Fn(f64, f64) -> Vec<f64>) -> Self {
        let cells = |(low, high)| crate::exact::cells(low, high, 60);
        Self(
            cells(a)
                .flat_map(|a| cells(b).map(move |b| (a, b)))
                .map(|(a, b)| folds(a, b))
                .collect(),
        )
    }

    /// The mean of a function of a fold's log density, under the posterior from the folds that are `kept`.
    fn mean(&self, fold: usize, kept: impl Fn(usize) -> bool, f: impl Fn(f64) -> f64) -> f64 {
        let (mut sum, mut mass) = (0.0, 0.0);
        for logs in &self.0 {
            let weight =
                (0..logs.len()).filter(|&at| kept(at)).map(|at| logs[at]).sum::<f64>().exp();
            (sum, mass) = (sum + weight * f(logs[fold]), mass + weight);
        }
        sum / mass
    }

    fn predictive(&self, fold: usize, kept: impl Fn(usize) -> bool) -> f64 {
        self.mean(fold, kept, f64::exp).ln()
    }

    /// WAIC's effective number of parameters, and the criterion.
    fn waic(&self) -> (f64, f64) {
        let (mut penalty, mut fit) = (0.0, 0.0);
        for fold in 0..self.0[0].len() {
            let centre = self.mean(fold, |_| true, |log| log);
            penalty += self.mean(fold, |_| true, |log| (log - centre).powi(2));
            fit += self.predictive(fold, |_| true);
        }
        (penalty, 2.0 * (penalty - fit))
    }
}

fn validate(model: &Linked, method: CrossValidation, seed: u64) -> Validated {
    let fit = Fit::default().seed(seed).run(model, &Values::new()).unwrap();
    method.seed(seed).run(model, &fit).unwrap()
}

fn refits(found: &Validated) -> usize {
    found.predictions().iter().filter(|prediction| prediction.refitted).count()
}

/// Every term and their sum are within 4.5 Monte Carlo errors, which are small enough to mean something.
/// Gives the error of the sum, in such errors.
#[track_caller]
fn assert_agrees(found: &Validated, exact: &[f64]) -> f64 {
    assert_eq!(found.score().terms.len(), exact.len());
    for ((term, prediction), exact) in
        found.score().terms.iter().zip(found.predictions()).zip(exact)
    {
        let error = prediction.monte_carlo_error;
        assert!((term - exact).abs() < 4.5 * error + 1e-3, "{term}, not {exact}: {prediction:?}");
        assert!(prediction.refitted || prediction.pareto_k <= 0.7);
    }
    let (total, exact, error) =
        (found.score().total, exact.iter().sum::<f64>(), found.monte_carlo_error());
    println!(
        "{total:.3} ± {error:.3} against {exact:.3}; {} refits; {}",
        refits(found),
        found.method()
    );
    assert!(error < 0.6 && (total - exact).abs() < 4.5 * error, "{total} ± {error}, not {exact}");
    (total - exact) / error
}

/// Over many seeds the errors have a mean near zero, and about the size that is claimed for them.
#[track_caller]
fn assert_calibrated(errors: &[f64]) {
    let count = errors.len() as f64;
    let mean = errors.iter().sum::<f64>() / count;
    let size = (errors.iter().map(|z| z * z).sum::<f64>() / count).sqrt();
    println!("mean {mean:.2}, root mean square {size:.2}");
    assert!(mean.abs() < 0.7 && (0.6..1.5).contains(&size), "{errors:?}");
}
