//! Predictive checks: whether the model, as fitted, could have made the data.

mod replicated;
mod residuals;

pub(super) use replicated::Replicator;
pub use replicated::{DataStatistic, ReplicatedData};
pub use residuals::{Residual, ResidualTest, Residuals};

use ssmc_ir::Role;

use super::driver::positive;
use super::mcmc::Posterior;
use super::predict::Predict;
use crate::error::{Error, Result};
use crate::graph::tape::{CellId, Tape};
use crate::model::{Model, Process, Untyped};
use crate::random::Stream;

/// Checks a fitted model against its data, by replicated data and by one-step-ahead residuals.
///
/// ```
/// use ssmc::prelude::*;
///
/// ssm! {
///     struct Walk;
///     data y[T];
///     model {
///         sigma ~ dunif(0, 2)
///         x[1] ~ dnorm(0, 1)
///         for (t in 2:T) { x[t] ~ dnorm(x[t-1], sd = sigma) }
///         for (t in 1:T) { y[t] ~ dpois(exp(x[t])) }
///     }
/// }
///
/// let model = Walk::new(WalkData { y: vec![1.0, 0.0, 3.0, 7.0, 4.0, 9.0] })?;
/// let fit = Fit::default().run(&model, &Values::new())?;
/// for statistic in Checks::default().replicate(&model, &fit)?.statistics() {
///     println!("{} of {}: p = {:.2}", statistic.name, statistic.variable, statistic.p);
/// }
/// let residuals = Checks::default().residuals(&model, &fit)?;
/// assert_eq!(residuals.rows().len(), 6);
/// assert!(residuals.tests()[0].p_uniform > 0.01);
/// # Ok::<(), ssmc::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Checks {
    draws: usize,
    filters: usize,
    particles: usize,
    seed: u64,
}

impl Default for Checks {
    fn default() -> Self {
        Self { draws: 400, filters: 40, particles: 1000, seed: 0 }
    }
}

impl Checks {
    /// The most data sets to replicate, each at another draw of the posterior; 400 by default.
    pub fn draws(mut self, draws: usize) -> Self {
        self.draws = draws;
        self
    }

    /// The most draws at which to run a filter for the residuals, 40 by default.
    pub fn filters(mut self, filters: usize) -> Self {
        self.filters = filters;
        self
    }

    /// The particles of each of those, 1,000 by default. A linear Gaussian model needs none.
    pub fn particles(mut self, particles: usize) -> Self {
        self.particles = particles;
        self
    }

    /// The seed, 0 by default.
    pub fn seed(mut self, seed: u64) -> Self {
        self.seed = seed;
        self
    }

    /// Draws every observation again, given the parameters and states of evenly spaced draws. [`Predict`] gives the states.
    pub fn replicate<M: Model>(&self, model: &M, fit: &Posterior) -> Result<ReplicatedData> {
        self.replicate_untyped(model.process(), fit)
    }

    #[inline]
    pub(super) fn replicate_untyped(
        &self,
        process: &dyn Process,
        fit: &Posterior,
    ) -> Result<ReplicatedData> {
        let draws = self.draws.min(count_draws(fit)?);
        let drawn = Predict::default().draws(draws).seed(self.seed).run(&Untyped(process), fit)?;
        let mut replicator = Replicator::new(&process.graph()?, draws)?;
        let rng = &mut self.stream().named("replicates").generator();
        for draw in 0..draws {
            replicator.add(&mut drawn.nodes(draw)?.cells, rng);
        }
        Ok(replicator.finish(drawn.warnings()))
    }

    /// Where each observation lies in its distribution given the earlier ones, averaged over evenly spaced draws of the
    /// parameters. It takes the filter that [`Auto`](crate::Auto) would, and is an error for a model without steps.
    pub fn residuals<M: Model>(&self, model: &M, fit: &Posterior) -> Result<Residuals> {
        self.residuals_untyped(model.process(), fit)
    }

    /// The same at one value of the parameters, such as a maximum.
    pub fn residuals_at<M: Model>(&self, model: &M, params: &M::Params) -> Result<Residuals> {
        Residuals::new(model.process(), &[model.theta(params)?], self.particles, self.stream())
    }

    #[inline]
    pub(super) fn residuals_untyped(
        &self,
        process: &dyn Process,
        fit: &Posterior,
    ) -> Result<Residuals> {
        positive("filters", self.filters)?;
        fit.check_model(process)?;
        let columns = Vec::from_iter((0..fit.fixed.len()).map(|at| fit.column(at).concat()));
        let total = count_draws(fit)?;
        let count = self.filters.min(total);
        let theta = |at: usize| columns.iter().map(|column| column[at * total / count]).collect();
        let thetas: Vec<Vec<f64>> = (0..count).map(theta).collect();
        Residuals::new(process, &thetas, self.particles, self.stream())
    }

    #[inline]
    fn stream(&self) -> Stream {
        Stream::new(self.seed).named("checks")
    }
}

#[inline]
fn count_draws(fit: &Posterior) -> Result<usize> {
    let total = fit.chains.iter().map(|chain| chain.log_posterior.len()).sum();
    if total == 0 { Err(Error::value("posterior", "has no draws")) } else { Ok(total) }
}

/// The observed variables, each with its cells.
struct Observations {
    checked: Vec<(usize, Vec<CellId>)>,
    /// The names of those whose data are all alike. Such data are a device, such as the zeros trick or a constraint.
    constant: Vec<String>,
}

impl Observations {
    #[inline]
    fn new(tape: &Tape) -> Self {
        let (mut checked, mut constant) = (Vec::new(), Vec::new());
        let is_observed = |cell: &CellId| {
            let owner = tape.cells[*cell as usize].owner;
            owner.is_some_and(|node| tape.role(node) == Some(Role::Observed))
        };
        for (variable, layout) in tape.layouts.iter().enumerate() {
            let cells: Vec<_> = layout.cells().filter(is_observed).collect();
            let given: Vec<_> = cells.iter().filter_map(|&cell| tape.given(cell)).collect();
            match given[..] {
                [] => {}
                [only] if only != 0.0 && only != 1.0 => checked.push((variable, cells)),
                [first, ..] if given.iter().any(|&it| it != first) => {
                    checked.push((variable, cells))
                }
                _ => constant.push(tape.definition.variables[variable].name.to_string()),
            }
        }
        Self { checked, constant }
    }
}
