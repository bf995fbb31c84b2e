//! The likelihood that each member of a population carries.

use std::sync::Arc;

use crate::error::{Error, Result};
use crate::filters::{Likelihood, Request, SteppedFilter};
use crate::model::{Faults, Model};
use crate::particles::{Estimate, Path};
use crate::random::Stream;

/// A value of the parameters, with its filter.
#[derive(Clone, Debug)]
pub(super) struct Member {
    pub filter: SteppedFilter,
    /// The log-likelihood of the steps before the latest, and the increment of that one. Both hold their
    /// point masses.
    pub settled: f64,
    pub latest: f64,
}

impl Member {
    #[inline]
    pub fn new(theta: Vec<f64>, stream: Stream) -> Self {
        Self { filter: SteppedFilter::new(theta, stream), settled: 0.0, latest: 0.0 }
    }

    /// Goes on until so many steps are taken.
    #[inline]
    pub fn advance(&mut self, steps: usize, filter: &dyn Filtering) -> Result<Faults> {
        self.settled = match steps - 1 {
            before if before == self.filter.steps => self.settled + self.latest,
            before => filter.advance(&mut self.filter, before)?.with_atoms(),
        };
        let total = filter.advance(&mut self.filter, steps)?;
        if total.log_likelihood.is_nan() || total.log_likelihood == f64::INFINITY {
            let problem = format!(
                "is {}; a filter must give a number or minus infinity",
                total.log_likelihood
            );
            return Err(Error::value("log_likelihood", problem));
        }
        self.latest = match total.is_impossible() {
            true => f64::NEG_INFINITY,
            false => total.with_atoms() - self.settled,
        };
        Ok(total.faults)
    }

    /// The log-likelihood with this power, above 0, of the latest step.
    #[inline]
    pub fn log_likelihood(&self, power: f64) -> f64 {
        self.settled + power * self.latest
    }
}

/// A filter and a model, with their types forgotten.
pub(super) trait Filtering: Send + Sync {
    fn describe(&self) -> String;
    /// Zero if it has no count.
    fn particles(&self) -> usize;
    fn is_tuned(&self) -> bool;
    fn with_particles(&self, particles: usize) -> Box<dyn Filtering + '_>;
    /// Into how many steps the data are cut.
    fn steps(&self) -> usize;
    fn advance(&self, run: &mut SteppedFilter, steps: usize) -> Result<Estimate>;
    /// A path of each unit, from a run that has taken every step.
    fn paths(&self, run: &SteppedFilter) -> Result<Option<Vec<Path>>>;
}

pub(super) struct Bound<'m, M, L> {
    model: &'m M,
    filter: Arc<L>,
    copy: Option<fn(&L) -> L>,
    /// Otherwise all the data are one step, which tempering brings in.
    is_stepped: bool,
}

impl<'m, M: Model, L: Likelihood<M>> Bound<'m, M, L> {
    pub fn new(
        model: &'m M,
        filter: Arc<L>,
        copy: Option<fn(&L) -> L>,
        trial: &[f64],
    ) -> Result<Self> {
        filter.check(model)?;
        // A filter that does all the units at once is far quicker that way.
        let is_stepped = filter.all_units(model, trial).is_none()
            && filter
                .as_steps()
                .is_some_and(|method| SteppedFilter::suits(method, model.process()));
        let copy = copy.filter(|_| filter.particles(model).is_some());
        Ok(Self { model, filter, copy, is_stepped })
    }

    fn pass(&self, run: &SteppedFilter, unit: usize, path: bool) -> Result<Estimate> {
        let request = Request::new(unit, run.theta(), run.streams[0].1.child(unit as u64));
        self.filter.estimate(self.model, request.with_path(path))
    }
}

impl<M: Model, L: Likelihood<M> + Send> Filtering for Bound<'_, M, L> {
    fn describe(&self) -> String {
        let own = self.filter.as_steps().map(|method| method.description_for(self.model.process()));
        let is_exact = own.is_some() && self.particles() == 0;
        format!(
            "{} ({}){}",
            if is_exact { "IBIS" } else { "SMC²" },
            own.unwrap_or_else(|| self.filter.describe()),
            if self.is_tuned() { ", particle count tuned" } else { "" }
        )
    }

    fn particles(&self) -> usize {
        self.filter.particles(self.model).unwrap_or(0)
    }

    fn is_tuned(&self) -> bool {
        self.copy.is_some()
    }

    fn with_particles(&self, particles: usize) -> Box<dyn Filtering + '_> {
        let resize = |copy: fn(&L) -> L| {
            let mut filter = copy(&self.filter);
            filter.set_particles(particles);
            Arc::new(filter)
        };
        Box::new(Self { filter: self.copy.map_or_else(|| self.filter.clone(), resize), ..*self })
    }

    fn steps(&self) -> usize {
        let process = self.model.process();
        let steps: usize = (0..process.units()).map(|unit| process.steps(unit)).sum();
        if self.is_stepped { steps.max(1) } else { 1 }
    }

    fn advance(&self, run: &mut SteppedFilter, steps: usize) -> Result<Estimate> {
        if self.is_stepped {
            return run.advance_to(steps, &*self.filter, self.model);
        }
        let exact = self.filter.all_units(self.model, run.theta()).unwrap_or_default();
        let mut total = Estimate::default();
        for unit in 0..self.model.process().units() {
            total.absorb(match exact.get(unit).filter(|found| !found.is_nan()) {
                Some(&found) => Estimate::new(found, Faults::default()),
                None => self.pass(run, unit, false)?,
            });
            if total.is_impossible() {
                break;
            }
        }
        Ok(total)
    }

    fn paths(&self, run: &SteppedFilter) -> Result<Option<Vec<Path>>> {
        let units = self.model.process().units();
        if self.is_stepped {
            return Ok(Some(run.paths(&*self.filter, self.model)?).filter(|all| all.len() == units));
        }
        (0..units).map(|unit| Ok(self.pass(run, unit, true)?.path)).collect()
    }
}
