//! SMC², and IBIS: sequential Monte Carlo over the parameters.
//!
//! A [`population`] is reweighted as the data come in, and renewed by [`moves`]. Each of its members
//! carries a [`likelihood`].

mod likelihood;
mod moves;
mod population;
mod result;
mod saving;
mod setup;

use std::fmt;
use std::sync::Arc;

use likelihood::Bound;
use population::Population;
pub use result::{Smc2Fit, Smc2Run};
use setup::{Settings, Setup};

use super::driver::{Tasks, owned, run_methods};
use crate::error::Result;
use crate::filters::{Auto, Likelihood};
use crate::model::{Model, Process};
use crate::values::Record;

/// The number of particles from which the default filter starts.
const FIRST_COUNT: usize = 64;

/// SMC²: the posterior and the evidence, from a population of parameter values that each carry a filter.
/// With an exact filter it is IBIS.
///
/// It starts from the prior, which must be proper, so it needs no starting values. `Smc2::default()` also
/// chooses the filter and its particle count.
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
///         for (t in 1:T) { y[t] ~ dpois(exp(x[t])) }
///     }
/// }
///
/// let model = Walk::new(WalkData { y: vec![1.0, 0.0, 3.0, 7.0, 4.0] })?;
/// let fit = Smc2::default().seed(1).run(&model, &Values::new())?;
/// println!("{fit}");
/// assert!(fit.log_evidence_se().is_some_and(|error| error < 0.05));
/// # Ok::<(), ssmc::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Smc2<L> {
    filter: Arc<L>,
    /// How to copy the filter, if its particle count is to be tuned.
    copy: Option<fn(&L) -> L>,
    /// How to settle the method at a theta, if that is left open.
    choose: Option<Choose<L>>,
    settings: Settings,
}

type Choose<L> = fn(&L, &dyn Process, &[f64]) -> Result<L>;

impl Default for Smc2<Auto> {
    fn default() -> Self {
        let choose: Choose<Auto> =
            |auto, process, theta| Ok(auto.choose_at(process, theta, true)?.filter());
        Self { choose: Some(choose), ..Self::new(Auto::new(FIRST_COUNT)).tune_particles(true) }
    }
}

impl<L> Smc2<L> {
    /// SMC² with a built-in filter or one of your own. The filter's own seed is not used.
    pub fn new(filter: L) -> Self {
        Self { filter: Arc::new(filter), copy: None, choose: None, settings: Settings::default() }
    }

    /// Whether a run whose log-likelihood grows too noisy starts again with more particles in each filter.
    pub fn tune_particles(self, tune: bool) -> Self
    where
        L: Clone,
    {
        Self { copy: tune.then_some(L::clone), ..self }
    }

    /// The number of independent runs, 8 by default. Their spread gives the evidence its standard error.
    pub fn runs(mut self, runs: usize) -> Self {
        self.settings.runs = runs;
        self
    }

    /// Does just this one of the runs, which are numbered from 1. [`Smc2Fit::merge`] joins them.
    pub fn only(mut self, run: usize) -> Self {
        self.settings.only = Some(run);
        self
    }

    /// The number of parameter values in each run's population, and so of its draws: 500 by default.
    pub fn draws(mut self, draws: usize) -> Self {
        self.settings.draws = draws;
        self
    }

    /// The seed, 0 by default. One seed gives the same bits on any machine and thread count.
    pub fn seed(mut self, seed: u64) -> Self {
        self.settings.seed = seed;
        self
    }

    /// Holds these parameters, or elements such as `"b[2]"`, at their given values. The evidence is then
    /// that given those values.
    pub fn fixed(mut self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        self.settings.fixed.extend(owned(names));
        self
    }

    /// Also keeps these nodes with each draw: states, derived nodes, replicates or missing observations.
    pub fn monitor(mut self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        self.settings.monitors.extend(owned(names));
        self
    }

    /// Runs to the end. `given` has the values of the [`fixed`](Self::fixed) parameters; any others only say
    /// where `Smc2::default()` tries the filters.
    pub fn run<M: Model>(&self, model: &M, given: &impl Record) -> Result<Smc2Fit>
    where
        L: Likelihood<M> + Send,
    {
        self.start(model, given)?.finish()
    }

    /// Checks the settings, and gives runs that have yet to take a step.
    pub fn start<'m, M: Model>(&self, model: &'m M, given: &impl Record) -> Result<Smc2Sampling<'m>>
    where
        L: Likelihood<M> + Send + 'm,
    {
        let (process, given) = (model.process(), given.to_values()?);
        let trial = setup::trial_point(process, &given)?;
        let filter = match self.choose {
            Some(choose) => Arc::new(choose(&self.filter, process, &trial)?),
            None => self.filter.clone(),
        };
        let bound = Box::new(Bound::new(model, filter, self.copy, &trial)?);
        let setup = Arc::new(Setup::new(process, bound, &self.settings, &given)?);
        let Settings { runs, only, .. } = self.settings;
        let begin = |number| Population::new(number, setup.filter.particles());
        Ok(Smc2Sampling { tasks: Tasks::new(runs, only, population::LENGTH, begin)?, setup })
    }
}

/// Runs of [`Smc2`] under way. An iteration is one step of the data, or one move of every member.
///
/// However they are stepped, stopped, saved and resumed, they give the same bits.
#[derive(Clone)]
pub struct Smc2Sampling<'m> {
    setup: Arc<Setup<'m>>,
    tasks: Tasks<Population>,
}

impl Smc2Sampling<'_> {
    run_methods!(Setup<'_>, Smc2Fit);

    /// The result so far. A run that has not seen all the data gives no draws and no evidence.
    #[inline]
    pub fn result(&self) -> Result<Smc2Fit> {
        let runs = self.tasks.all.iter().map(|population| population.result(&self.setup));
        Ok(Smc2Fit { layout: self.setup.layout(), runs: runs.collect() })
    }
}

impl fmt::Debug for Smc2Sampling<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Smc2Sampling").field("progress", &self.progress()).finish_non_exhaustive()
    }
}
