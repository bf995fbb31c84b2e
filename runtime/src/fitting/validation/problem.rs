//! What both methods start from, and the refits that both make.

use super::{CrossValidation, Fold};
use crate::error::{Error, Result};
use crate::fitting::Posterior;
use crate::model::{Process, Untyped};
use crate::random::Stream;

pub struct Problem<'a> {
    pub process: &'a dyn Process,
    pub settings: &'a CrossValidation,
    pub folds: Vec<Fold>,
    /// Of theta, from the posterior given all the data.
    pub draws: &'a [Vec<f64>],
    /// For each element of theta.
    pub fixed: Vec<bool>,
    pub stream: Stream,
}

pub struct Refit {
    pub draws: Vec<Vec<f64>>,
    /// What it left out and its first warning, if it has one.
    pub doubt: Option<String>,
}

/// The places of at most `wanted` among `count`, evenly spaced.
#[inline]
pub fn thinned(count: usize, wanted: usize) -> impl Iterator<Item = usize> {
    let wanted = wanted.min(count);
    (0..wanted).map(move |taken| taken * count / wanted)
}

/// At most so many draws of theta, chain after chain.
#[inline]
pub fn thetas(posterior: &Posterior, wanted: usize) -> Vec<Vec<f64>> {
    let count = posterior.chains().iter().map(|chain| chain.log_posterior().len()).sum();
    let columns: Vec<_> =
        (0..posterior.fixed.len()).map(|at| posterior.column(at).concat()).collect();
    thinned(count, wanted).map(|draw| columns.iter().map(|column| column[draw]).collect()).collect()
}

/// A seed for a method that takes no stream.
#[inline]
pub fn seed(stream: Stream) -> u64 {
    stream.uniform().to_bits()
}

impl Problem<'_> {
    /// The draws at which trial runs measure noise.
    #[inline]
    pub fn trial_draws(&self) -> Vec<Vec<f64>> {
        thinned(self.draws.len(), 24).map(|at| self.draws[at].clone()).collect()
    }

    /// Draws from the posterior without these folds, which `words` names. What no remaining observation
    /// depends on, such as a unit's own effects, comes from its prior.
    #[inline]
    pub fn refit(&self, folds: &[Fold], words: &str, stream: Stream) -> Result<Refit> {
        if self.fixed.iter().all(|&fixed| fixed) {
            return Ok(Refit { draws: self.draws.to_vec(), doubt: None });
        }
        let steps: Vec<_> = folds.iter().flat_map(|fold| &fold.steps).copied().collect();
        let (rest, space) = (self.process.holdout()?.without(&steps)?, self.process.parameters());
        let fixed = space.elements().iter().zip(&self.fixed).filter(|(_, fixed)| **fixed);
        let fit = self.settings.refit.clone().fixed(fixed.map(|(element, _)| element.to_string()));
        let start = space.values(&self.draws[self.draws.len() - 1]);
        let posterior = fit.seed(seed(stream)).run(&Untyped(&*rest), &start).map_err(|error| {
            Error::value("model", format!("cannot be fitted without {words}: {error}"))
        })?;
        let doubt = posterior.warnings().first().map(|it| format!("without {words}, where {it}"));
        Ok(Refit { draws: thetas(&posterior, self.settings.draws), doubt })
    }
}
