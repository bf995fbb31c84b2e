//! The result of a filter that learns the parameters.

use std::borrow::Cow::Borrowed;

use crate::error::{Error, Result};
use crate::filters::driver::Options;
use crate::filters::results::saved;
use crate::filters::results::{Marginals, Snapshot, Statistic, Trace, statistics};
use crate::model::{Faults, Process};
use crate::particles::Estimate;
use crate::values::{Array, MISSING, Version, serde_as};
use crate::warning::Warning;

/// The result of the Liu-West filter, Storvik's filter or particle learning.
#[derive(Clone, Debug)]
pub struct Learned {
    total: Estimate,
    trace: Trace,
    marginals: Marginals,
    pub(crate) posterior: Snapshot,
    pub(crate) finished: bool,
    pub(crate) warnings: Vec<Warning>,
}

impl Learned {
    #[inline]
    pub(crate) fn new(
        process: &dyn Process,
        options: &Options,
        times: usize,
        prior: Snapshot,
    ) -> Self {
        let mut marginals = Marginals::of_states(process, options.history, &options.quantiles);
        let last_row = prior.columns().iter().map(|column| {
            let mut element = column.element.clone();
            element.index[0] = times;
            element
        });
        let last_row: Vec<_> = last_row.collect();
        marginals.expect(&crate::Values::gather(last_row.iter().map(|element| (element, MISSING))));
        Self {
            total: Estimate::default(),
            trace: Trace::default(),
            marginals,
            posterior: prior,
            finished: true,
            warnings: crate::model::warnings(process),
        }
    }

    /// The reasons to doubt the result, apart from its [`faults`](Self::faults).
    pub fn warnings(&self) -> Vec<Warning> {
        self.warnings.clone()
    }

    pub(crate) fn add(&mut self, time: i64, estimate: Estimate, ess: f64) {
        self.trace.times.push(time);
        self.trace.increments.push(estimate.log_likelihood);
        self.trace.ess.push(ess);
        self.total.absorb(estimate);
    }

    pub(crate) fn record(&mut self, parameters: Snapshot, states: impl Iterator<Item = Snapshot>) {
        states.chain([parameters]).for_each(|snapshot| self.marginals.add(snapshot));
    }

    /// An estimate of the log marginal likelihood, or evidence, with the parameters integrated over their
    /// prior. That of the Liu-West filter is approximate.
    pub fn log_likelihood(&self) -> f64 {
        self.total.log_likelihood
    }

    /// The final weighted sample of the parameters and of the scalars derived from them. Its `states`
    /// reads the particles as the model's `Params` type. If the data proved impossible, no particle has
    /// weight and its statistics are NaN.
    pub fn posterior(&self) -> &Snapshot {
        &self.posterior
    }

    /// The invalid arguments that particles met, and where the data proved impossible if they did.
    pub fn faults(&self) -> &Faults {
        &self.total.faults
    }

    /// False if the run was cancelled.
    pub fn finished(&self) -> bool {
        self.finished
    }

    /// Each time at which some unit took a step.
    pub fn times(&self) -> &[i64] {
        &self.trace.times
    }

    /// The approximate log density of each time's observations given the earlier ones.
    pub fn increments(&self) -> &[f64] {
        &self.trace.increments
    }

    /// The effective sample size after each time.
    pub fn ess(&self) -> &[f64] {
        &self.trace.ess
    }

    /// The variables that [`mean`](Self::mean) and its like can report, in order of name.
    pub fn names(&self) -> Vec<&str> {
        self.marginals.names()
    }

    #[inline]
    fn statistic(&self, name: &str, statistic: Statistic) -> Result<Array> {
        self.marginals.statistic(name, statistic)
    }
}

statistics!(
    Learned,
    "of a state or a parameter, given the observations so far. A state's array has the variable's \
     shape; a parameter's has an extra first index that runs over [`times`](Self::times). It needs \
     [`History::Summaries`](crate::History::Summaries) or `All`."
);

serde_as!(Learned, saved::Learned<'_>);

impl<'a> From<&'a Learned> for saved::Learned<'a> {
    #[inline]
    fn from(it: &'a Learned) -> Self {
        Self {
            version: Version,
            log_likelihood: it.total.log_likelihood,
            faults: it.total.faults.clone(),
            finished: it.finished,
            warnings: it.warnings.clone(),
            trace: (&it.trace).into(),
            posterior: Borrowed(&it.posterior),
            history: (&it.marginals).into(),
        }
    }
}

impl TryFrom<saved::Learned<'_>> for Learned {
    type Error = Error;

    #[inline]
    fn try_from(it: saved::Learned<'_>) -> Result<Self> {
        Ok(Self {
            total: Estimate::new(it.log_likelihood, it.faults),
            trace: it.trace.into(),
            marginals: it.history.try_into()?,
            posterior: it.posterior.into_owned(),
            finished: it.finished,
            warnings: it.warnings,
        })
    }
}
