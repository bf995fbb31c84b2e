//! The posterior with nothing to choose.
//!
//! `density` decides what to do with each node. A `pilot` finds where the mass is, and each `chain` then makes
//! `hamiltonian` moves, `defensive` ones and any other `moves` in turn, until `length` says that it has enough.

mod chain;
mod chains;
mod choice;
mod conditional;
mod defensive;
mod describe;
mod engine;
mod glance;
mod hamiltonian;
mod lanes;
mod length;
mod marginal;
mod moves;
mod pilot;
mod record;
mod regimes;
mod run;
mod saving;
mod setup;

use std::sync::Arc;

pub(super) use conditional::Conditional;
pub use moves::{NodeMove, NodeUpdate, ParticleMove, Slice};
pub(super) use pilot::Guesses;
pub use run::Fitting;

use super::driver::{Starts, owned};
use super::mcmc::Posterior;
use crate::error::Result;
use crate::model::{Model, Process};
use crate::values::{Record, Values};
use moves::Chosen;

/// The posterior of any model that has a density, by the moves that suit each of its nodes.
///
/// It needs no starting values and no roles, and the model need not be Markov. Four chains run until every
/// parameter and monitored node has a bulk and a tail ESS of 1,000 and an R-hat under 1.01, or until a limit on
/// their work, at which the result has a [warning](Posterior::warnings).
///
/// ```
/// use ssmc::prelude::*;
///
/// ssm! {
///     struct Walk;
///     data y[T];
///     model {
///         sigma ~ dunif(0, 10)
///         x[1] ~ dnorm(0, 1.0E-6)
///         for (t in 2:T) { x[t] ~ dnorm(x[t-1], sd = sigma) }
///         for (t in 1:T) { y[t] ~ dpois(exp(x[t])) }
///     }
/// }
///
/// let model = Walk::new(WalkData { y: vec![1.0, 0.0, 3.0, 7.0, 4.0, 9.0] })?;
/// let fit = Fit::default().monitor(["x"]).run(&model, &Values::new())?;
/// println!("{}\n{}", fit.method(), fit.summary());
/// assert_eq!(fit.warnings(), []);
/// # Ok::<(), ssmc::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Fit {
    settings: Settings,
}

#[derive(Clone, Debug)]

pub(super) struct Settings {
    chains: usize,
    only: Option<usize>,
    ess: f64,
    draws: Option<usize>,
    warmup: Option<usize>,
    thin: usize,
    seed: u64,
    fixed: Vec<String>,
    starts: Starts,
    monitors: Vec<String>,
    pointwise: bool,
    moves: Vec<Chosen>,
}

impl Default for Settings {
    fn default() -> Self {
        let (only, draws, warmup, fixed, starts, monitors, pointwise, moves) = Default::default();
        Self {
            chains: 4,
            only,
            ess: 1000.0,
            draws,
            warmup,
            thin: 1,
            seed: 0,
            fixed,
            starts,
            monitors,
            pointwise,
            moves,
        }
    }
}

impl Fit {
    /// The number of chains, 4 by default. Four share a thread at little more cost than one.
    pub fn chains(mut self, chains: usize) -> Self {
        self.settings.chains = chains;
        self
    }

    /// Runs just this one of the chains, which are numbered from 1. It needs [`draws`](Self::draws).
    /// [`Posterior::merge`] joins such runs into the whole.
    pub fn only(mut self, chain: usize) -> Self {
        self.settings.only = Some(chain);
        self
    }

    /// The least bulk and tail ESS at which to stop, 1,000 by default.
    pub fn ess(mut self, ess: f64) -> Self {
        self.settings.ess = ess;
        self
    }

    /// Fixes the number of draws that each chain keeps, in place of [`ess`](Self::ess).
    pub fn draws(mut self, draws: usize) -> Self {
        self.settings.draws = Some(draws);
        self
    }

    /// Fixes the number of iterations in which each chain adapts. By default it adapts until it has settled.
    pub fn warmup(mut self, iterations: usize) -> Self {
        self.settings.warmup = Some(iterations);
        self
    }

    /// The number of iterations for each draw that is kept, 1 by default.
    pub fn thin(mut self, iterations: usize) -> Self {
        self.settings.thin = iterations;
        self
    }

    /// The seed, 0 by default. One seed gives the same bits on any machine and thread count.
    pub fn seed(mut self, seed: u64) -> Self {
        self.settings.seed = seed;
        self
    }

    /// Holds these parameters, or elements such as `"b[2]"`, at their starting values.
    pub fn fixed(mut self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        self.settings.fixed.extend(owned(names));
        self
    }

    /// With [`Starts::Each`], a set of starting values for each chain, from which the first four searches for the
    /// posterior begin. The chains always start apart, so [`Starts::Dispersed`] and [`Starts::Prior`] are refused.
    pub fn starts(mut self, starts: Starts) -> Self {
        self.settings.starts = starts;
        self
    }

    /// Also keeps these nodes with each draw: states, derived nodes, replicates or missing observations.
    /// Parameters and the scalars derived from them are always kept.
    pub fn monitor(mut self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        self.settings.monitors.extend(owned(names));
        self
    }

    /// Whether to keep each observation's log density given the draw's states, for [`Posterior::pointwise`].
    pub fn pointwise(mut self, keep: bool) -> Self {
        self.settings.pointwise = keep;
        self
    }

    /// Moves these nodes by `rule` as well. Moves run in the order in which they were given.
    pub fn add_move(
        self,
        names: impl IntoIterator<Item = impl AsRef<str>>,
        rule: impl NodeMove + 'static,
    ) -> Self {
        self.with_move(Chosen { names: owned(names), rule: Arc::new(rule), replaces: false })
    }

    /// Moves these nodes by `rule` alone.
    pub fn replace_move(
        self,
        names: impl IntoIterator<Item = impl AsRef<str>>,
        rule: impl NodeMove + 'static,
    ) -> Self {
        self.with_move(Chosen { names: owned(names), rule: Arc::new(rule), replaces: true })
    }

    fn with_move(mut self, chosen: Chosen) -> Self {
        self.settings.moves.push(chosen);
        self
    }

    /// What a run would do with each variable, in words, as far as the graph shows it.
    pub fn describe<M: Model>(&self, model: &M, start: &impl Record) -> Result<String> {
        choice::describe(model.process(), &self.settings, &start.to_values()?)
    }

    /// Runs the chains. `start` may give values to any of the unknown nodes, from which the search for the
    /// posterior then begins, or to none.
    pub fn run<M: Model>(&self, model: &M, start: &impl Record) -> Result<Posterior> {
        self.start(model, start)?.finish()
    }

    /// Checks the settings, finds where the posterior is, and gives chains that have yet to take a step.
    pub fn start<'m, M: Model>(&self, model: &'m M, start: &impl Record) -> Result<Fitting<'m>> {
        self.start_untyped(model.process(), &start.to_values()?)
    }

    pub(super) fn start_untyped<'m>(
        &self,
        process: &'m dyn Process,
        start: &Values,
    ) -> Result<Fitting<'m>> {
        Fitting::new(choice::engine(process, &self.settings, start)?, &self.settings)
    }
}
