//! Cross-validation by Pareto-smoothed importance sampling, with refits where that fails.
//!
//! The observations are cut into `folds`. `future` and `units` are the two methods. Both take their
//! densities from a `filter`, and add each prediction to a `tally`.

mod effects;
mod filter;
mod folds;
mod future;
mod problem;
mod result;
mod tally;
mod units;

pub use folds::{Fold, LeaveOut};
pub use result::{FoldPrediction, Validated};

use super::driver::{mask, owned, positive};
use super::{Fit, Posterior};
use crate::error::{Error, Result};
use crate::model::{Model, Process};
use crate::particles::check_memory;
use crate::random::Stream;
use problem::{Problem, thetas, thinned};

/// Beyond this shape, importance sampling needs more draws than anyone has.
const HIGHEST_K: f64 = 0.7;

/// How well a model predicts data to which it was not fitted: the next time of a series, or a new unit of
/// a panel. The states, and a unit's own parameters, are integrated out.
///
/// It reweights posterior draws where it can, and runs [`Fit`] on the rest of the data where it cannot.
/// The model needs steps and a graph, so a simulator is refused.
///
/// ```
/// use ssmc::prelude::*;
///
/// ssm! {
///     struct Walk;
///     data y[T];
///     model {
///         sigma ~ dgamma(2, 2)
///         x[1] ~ dnorm(0, 1)
///         for (t in 2:T) { x[t] ~ dnorm(x[t-1], sd = sigma) }
///         for (t in 1:T) { y[t] ~ dnorm(x[t], 1) }
///     }
/// }
///
/// let model = Walk::new(WalkData { y: vec![0.3, 1.1, 0.8, 2.0, 1.4, 2.9, 2.2, 3.5] })?;
/// let fit = Fit::default().run(&model, &Values::new())?;
/// let validated = CrossValidation::default().first(3).run(&model, &fit)?;
/// println!("{validated}");
/// assert_eq!(validated.predictions().len(), 5);
/// # Ok::<(), ssmc::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct CrossValidation {
    leave_out: Option<LeaveOut>,
    first: Option<usize>,
    draws: usize,
    particles: Option<usize>,
    threshold: f64,
    refit: Fit,
    fixed: Vec<String>,
    seed: u64,
}

impl Default for CrossValidation {
    fn default() -> Self {
        let (leave_out, first, particles, refit, fixed, seed) = Default::default();
        Self { leave_out, first, draws: 1000, particles, threshold: HIGHEST_K, refit, fixed, seed }
    }
}

impl CrossValidation {
    /// What to leave out: by default a unit if several have observations, and otherwise the future.
    pub fn leave_out(self, leave_out: LeaveOut) -> Self {
        Self { leave_out: Some(leave_out), ..self }
    }

    /// How many of the times that have observations are only fitted, before the future is first
    /// predicted. The default is a fifth of them.
    pub fn first(self, times: usize) -> Self {
        Self { first: Some(times), ..self }
    }

    /// The most draws to take, evenly spaced, from the posterior and from each refit; 1,000 by default.
    pub fn draws(self, draws: usize) -> Self {
        Self { draws, ..self }
    }

    /// The number of particles, if no exact filter applies. By default trial runs choose from 100 to 6,400.
    pub fn particles(self, particles: usize) -> Self {
        Self { particles: Some(particles), ..self }
    }

    /// The Pareto k above which to refit: 0.7 by default, and at most. Minus infinity refits every time.
    /// A unit is also refitted if its log density has a posterior variance above 1.
    pub fn threshold(self, threshold: f64) -> Self {
        Self { threshold, ..self }
    }

    /// The settings of the refits. Each gets a seed of its own.
    pub fn refit(self, refit: Fit) -> Self {
        Self { refit, ..self }
    }

    /// The parameters, or elements such as `"b[2]"`, that were held when the draws were made. Only
    /// [`run_draws`](Self::run_draws) needs to be told.
    pub fn fixed(mut self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        self.fixed.extend(owned(names));
        self
    }

    /// The seed, 0 by default. One seed gives the same bits on any machine and thread count.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Scores a model, given its posterior from all the data.
    pub fn run<M: Model>(&self, model: &M, posterior: &Posterior) -> Result<Validated> {
        if let Some(difference) = posterior.identity.other_model(model.process().fingerprint()) {
            return Err(Error::value("posterior", format!("was made with {difference}")));
        }
        self.validate(model.process(), &thetas(posterior, self.draws), &posterior.fixed)
    }

    /// The same from equally weighted draws of theta, as [`Model::theta`] flattens it, in the order in
    /// which they were made.
    pub fn run_draws<M: Model>(&self, model: &M, draws: &[Vec<f64>]) -> Result<Validated> {
        let taken: Vec<_> = thinned(draws.len(), self.draws).map(|at| draws[at].clone()).collect();
        self.validate(model.process(), &taken, &[])
    }

    #[inline]
    fn validate(
        &self,
        process: &dyn Process,
        draws: &[Vec<f64>],
        held: &[bool],
    ) -> Result<Validated> {
        self.check(process, draws)?;
        let leave_out = self.leave_out.unwrap_or_else(|| LeaveOut::suiting(process));
        let folds = leave_out.cut(process)?;
        check_memory("the predictive densities", 32 * folds.len() as u128 * draws.len() as u128)?;
        let mut fixed = mask(process.parameters(), "fixed", &self.fixed)?;
        fixed.iter_mut().zip(held).for_each(|(fixed, held)| *fixed |= held);
        let stream = Stream::new(self.seed).named("cross-validation");
        let problem = Problem { process, settings: self, folds, draws, fixed, stream };
        match (leave_out, self.first) {
            (LeaveOut::Future, _) => future::run(&problem),
            (LeaveOut::Unit, None) => units::run(&problem),
            (LeaveOut::Unit, Some(_)) => Err(Error::setting(
                "first",
                "counts times, but units are left out; drop it, or leave the future out instead",
            )),
        }
    }

    #[inline]
    fn check(&self, process: &dyn Process, draws: &[Vec<f64>]) -> Result<()> {
        positive("draws", self.draws)?;
        positive("particles", self.particles.unwrap_or(1))?;
        if self.threshold.is_nan() || self.threshold > HIGHEST_K {
            let problem = format!(
                "is {}; it must be at most {HIGHEST_K}, beyond which the weights cannot be trusted",
                self.threshold
            );
            return Err(Error::setting("threshold", problem));
        }
        if draws.len() < 25 {
            let problem =
                format!("are only {}; take at least 25, and preferably 1000", draws.len());
            return Err(Error::value("draws", problem));
        }
        let elements = process.parameters().elements();
        for theta in draws {
            if theta.len() != elements.len() {
                let problem =
                    format!("has {} elements, but the model has {}", theta.len(), elements.len());
                return Err(Error::value("theta", problem));
            }
            if let Some(at) = filter::unusable(process, theta) {
                return Err(Error::value(&elements[at], "is not a finite number in some draws"));
            }
        }
        Ok(())
    }
}
