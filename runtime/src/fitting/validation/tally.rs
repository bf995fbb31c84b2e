//! Adds predictions up to a score, with its Monte Carlo error.

use super::{Fold, FoldPrediction, LeaveOut, Validated};
use crate::diagnostics::moments::log_mean_exp;
use crate::diagnostics::{Chains, Score, Waic};

use crate::maths::{exp, ln};
use crate::sorting::sort_by_key;

use crate::warning::Warning;

/// Differences of a few units decide between models.
const HIGHEST_ERROR: f64 = 1.0;
/// A term with a larger error rests on a few draws, which cannot show how large it is.
const HIGHEST_TERM_ERROR: f64 = 0.5;
/// With a larger sd in a log density, a thousand draws no longer show the variance of the density.
const HIGHEST_SD: f64 = 1.5;

struct Term {
    fold: usize,
    log_density: f64,
    error: f64,
    pareto_k: f64,
    refitted: bool,
}

#[derive(Default)]
pub struct Tally {
    terms: Vec<Term>,
    /// What each of the present draws adds to the error of the score. Terms that share draws err together.
    influences: Vec<f64>,
    /// The Monte Carlo variance that earlier sets of draws have added.
    variance: f64,
    doubts: Vec<String>,
}

/// The standard error of a sum over the draws of a Markov chain.
#[inline]
fn error_of_sum(values: &[f64]) -> f64 {
    // Where the draws agree, rounding is all that is left.
    if values.iter().all(|value| value.abs() < 1e-12) {
        return 0.0;
    }
    values.len() as f64 * Chains::new(&[values]).mcse_mean()
}

impl Tally {
    /// Turns to the draws of a refit.
    #[inline]
    pub fn begin(&mut self, doubt: Option<String>) {
        let error = error_of_sum(&std::mem::take(&mut self.influences));
        self.variance += error * error;
        self.doubts.extend(doubt);
    }

    /// Scores a fold by log Σ w p, for normalised weights w and its density p under each draw.
    #[inline]
    pub fn predict(
        &mut self,
        fold: usize,
        log_weights: &[f64],
        log_densities: &[f64],
        (pareto_k, refitted): (f64, bool),
    ) {
        let products: Vec<_> = log_weights.iter().zip(log_densities).map(|(w, p)| w + p).collect();
        let log_density = log_mean_exp(&products) + ln(products.len() as f64);
        let influence = |(product, w): (&f64, &f64)| exp(product - log_density) - exp(*w);
        let influences: Vec<_> = products.iter().zip(log_weights).map(influence).collect();
        self.influences.resize(influences.len(), 0.0);
        self.influences.iter_mut().zip(&influences).for_each(|(sum, own)| *sum += own);
        let error = if log_density.is_finite() { error_of_sum(&influences) } else { f64::NAN };
        self.terms.push(Term { fold, log_density, error, pareto_k, refitted });
    }

    /// `noise` is the largest variance of an estimated log density.
    #[inline]
    pub fn finish(
        mut self,
        left_out: LeaveOut,
        folds: &[Fold],
        method: String,
        waic: Waic,
        noise: f64,
    ) -> Validated {
        self.begin(None);
        sort_by_key(&mut self.terms, |term| term.fold);
        let score = Score::new(self.terms.iter().map(|term| term.log_density).collect());
        let monte_carlo_error =
            if score.total.is_finite() { self.variance.sqrt() } else { f64::NAN };
        let (count, sd) = (self.doubts.len(), noise.sqrt());
        let is_uncertain = monte_carlo_error.is_nan()
            || monte_carlo_error > HIGHEST_ERROR
            || self.terms.iter().any(|term| term.error > HIGHEST_TERM_ERROR);
        let warnings = [
            self.doubts.into_iter().next().map(|first| Warning::DoubtfulRefits { count, first }),
            (sd > HIGHEST_SD).then_some(Warning::NoisyPredictions { sd }),
            is_uncertain.then_some(Warning::UncertainScore { monte_carlo_error }),
        ];
        let prediction = |term: &Term| FoldPrediction {
            fold: folds[term.fold].clone(),
            pareto_k: term.pareto_k,
            refitted: term.refitted,
            monte_carlo_error: term.error,
        };
        let predictions = self.terms.iter().map(prediction).collect();
        let warnings = warnings.into_iter().flatten().collect();
        Validated { left_out, score, monte_carlo_error, predictions, waic, method, warnings }
    }
}
