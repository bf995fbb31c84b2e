//! Filtering one time after another, with no length fixed in advance.

mod saved;

pub use saved::SavedFilter;
use saved::{SavedUnit, damaged};

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use super::driver::{Filter, Method, StepContext, Stepper, unit_stream};
use super::results::{FilteringDistribution, GaussianState, Snapshot};
use crate::engine::{Blueprint, Compiled, Feed};
use crate::error::{Error, Result};
use crate::model::{Column, Faults, Model, Process, Step, Supports};
use crate::particles::{Estimate, Particles};
use crate::values::{Record, Values};

/// A filter that takes the data one time after another, in constant memory.
///
/// It gives the same bits as a run on the whole series with the same seed, also across [`Clone`] and
/// [`save`](Self::save); only an exact method may round differently at the last steps, where a whole
/// series lets it drop lags that nothing will read, and the forward algorithm on eight or more units, where a
/// whole panel lets it multiply matrices.
///
/// A step is taken once all that it reads has arrived, so a model that looks ahead
/// runs behind its rows. The filter's [`History`](crate::History) is not used.
///
/// ```
/// use ssmc::prelude::*;
///
/// ssm! {
///     struct Walk;
///     data y[T];
///     model {
///         sigma ~ dexp(1)
///         x[1] ~ dnorm(0, 1)
///         for (t in 2:T) { x[t] ~ dnorm(x[t-1], sd = sigma) }
///         for (t in 1:T) { y[t] ~ dnorm(x[t], 1) }
///     }
/// }
///
/// let filter = Bootstrap::new(1000).seed(1);
/// let mut online = Online::<Walk>::new(filter.clone(), &WalkConstants {}, &WalkParams { sigma: 0.5 })?;
/// online.push(&WalkRow { y: 0.3 })?;
/// let mut restored = Online::<Walk>::restore(filter, &online.save()?)?;
/// assert_eq!(restored.push(&WalkRow { y: 1.2 })?, online.push(&WalkRow { y: 1.2 })?);
/// # Ok::<(), ssmc::Error>(())
/// ```
pub struct Online<M> {
    inner: OnlineFilter,
    model: PhantomData<fn() -> M>,
}

struct OnlineFilter {
    method: Arc<dyn Method>,
    feed: Feed,
    theta: Vec<f64>,
    units: Vec<Unit>,
    /// What stopped a row half-way. The steps that it left cannot be taken later.
    failure: Option<Error>,
}

struct Unit {
    stepper: Box<dyn Stepper>,
    total: Estimate,
    /// The feed forgets it.
    latest: Option<LatestStep>,
}

#[derive(Clone)]
pub(super) struct LatestStep {
    pub index: usize,
    pub time: i64,
    pub columns: Vec<Column>,
}

// The constructors carry the bound: on the whole block, rustc would not show the model's reason.
impl<M: Compiled> Online<M> {
    /// Starts a filter from the data that do not change with time.
    pub fn new(
        filter: impl Filter<M> + 'static,
        constants: &M::Constants,
        params: &M::Params,
    ) -> Result<Self>
    where
        M: Supports<Feed>,
    {
        let feed = M::blueprint().feed(&constants.to_values()?)?;
        Ok(Self {
            inner: OnlineFilter::new(Arc::new(filter), feed, &params.to_values()?)?,
            model: PhantomData,
        })
    }

    /// Takes the data of the next time, and gives the increment of the log-likelihood.
    ///
    /// A row that does not fit the model is an error that changes nothing. After any other error, such as
    /// too many states for the forward algorithm, the filter cannot go on.
    #[inline]
    pub fn push(&mut self, row: &M::Row) -> Result<f64> {
        self.inner.push(&row.to_values()?)
    }

    /// The log-likelihood of the rows so far.
    pub fn log_likelihood(&self) -> f64 {
        self.inner.total().log_likelihood
    }

    /// The invalid arguments that particles met, and where the data proved impossible if they did.
    pub fn faults(&self) -> Faults {
        self.inner.total().faults
    }

    /// The number of rows so far.
    pub fn rows(&self) -> usize {
        self.inner.feed.rows()
    }

    /// The distribution after a unit's latest step; `None` before its first, or if its data are impossible.
    pub fn last(&self, unit: usize) -> Option<Snapshot> {
        let Unit { stepper, total, latest } = self.inner.units.get(unit)?;
        let LatestStep { index, time, columns } =
            latest.clone().filter(|_| !total.is_impossible())?;
        Some(Snapshot::from_parts(
            Step { unit, index },
            time,
            columns,
            stepper.distribution().into(),
        ))
    }

    /// The filter's whole state, for any serde format. It is an error if the filter cannot go on.
    #[inline]
    pub fn save(&self) -> Result<SavedFilter> {
        self.inner.save()
    }

    /// Carries on from a saved state. The model, and the filter's settings and seed, must be those that
    /// made it.
    pub fn restore(filter: impl Filter<M> + 'static, saved: &SavedFilter) -> Result<Self>
    where
        M: Supports<Feed>,
    {
        Ok(Self {
            inner: OnlineFilter::restore(Arc::new(filter), M::blueprint(), saved)?,
            model: PhantomData,
        })
    }
}

fn identity(method: &dyn Method) -> String {
    format!("{}, seed {}", method.description(), method.options().seed)
}

impl OnlineFilter {
    #[inline]
    fn new(method: Arc<dyn Method>, feed: Feed, params: &Values) -> Result<Self> {
        let theta = feed.theta(params)?;
        Self::start(method, feed, theta)
    }

    #[inline]
    fn start(method: Arc<dyn Method>, feed: Feed, theta: Vec<f64>) -> Result<Self> {
        let process = feed.process();
        method.validate(process)?;
        if let Some(count) = method.count(process) {
            Particles::check(count, 0, method.copies() * process.units())?;
        }
        let unit = |_| Unit {
            stepper: method.start(process, false),
            total: Estimate::default(),
            latest: None,
        };
        let units = (0..process.units()).map(unit).collect();
        Ok(Self { method, feed, theta, units, failure: None })
    }

    #[inline]
    fn push(&mut self, row: &Values) -> Result<f64> {
        self.failure.clone().map_or(Ok(()), Err)?;
        self.feed.push(row)?;
        self.catch_up().inspect_err(|error| self.failure = Some(error.clone()))
    }

    #[inline]
    fn catch_up(&mut self) -> Result<f64> {
        let (process, theta, mut increment) = (self.feed.process(), &self.theta[..], 0.0);
        let (count, copies) = (self.method.count(process), self.method.copies() * self.units.len());
        for (unit, Unit { stepper, total, latest }) in self.units.iter_mut().enumerate() {
            let stream = unit_stream(self.method.options().seed, 0, unit);
            for index in latest.as_ref().map_or(0, |latest| latest.index + 1)..process.steps(unit) {
                if total.is_impossible() {
                    increment = f64::NEG_INFINITY;
                    break;
                }
                let step = Step { unit, index };
                let grows =
                    process.width(step) > latest.as_ref().map_or(0, |latest| latest.columns.len());
                if let Some(count) = count.filter(|_| grows && unit == 0) {
                    Particles::check(count, process.width(step), copies)?;
                }
                let estimate = stepper.advance(StepContext {
                    process,
                    step,
                    theta,
                    stream: stream.child(index as u64),
                })?;
                increment += estimate.log_likelihood;
                total.absorb(estimate);
                let (time, columns) = (process.time(step), process.columns(step));
                *latest = Some(LatestStep { index, time, columns });
            }
        }
        Ok(increment)
    }

    #[inline]
    fn total(&self) -> Estimate {
        let mut total = Estimate::default();
        self.units.iter().for_each(|unit| total.absorb(unit.total.clone()));
        total
    }

    #[inline]
    fn save(&self) -> Result<SavedFilter> {
        self.failure.clone().map_or(Ok(()), Err)?;
        let unit = |unit: &Unit| SavedUnit::new(&*unit.stepper, &unit.total, unit.latest.clone());
        let units = self.units.iter().map(unit).collect();
        Ok(SavedFilter::new(identity(&*self.method), self.feed.save(), &self.theta, units))
    }

    #[inline]
    fn restore(method: Arc<dyn Method>, blueprint: Blueprint, saved: &SavedFilter) -> Result<Self> {
        let (feed, theta, units) = saved.open(&identity(&*method))?;
        let mut this = Self::start(method, blueprint.restore(feed)?, theta)?;
        let process = this.feed.process();
        let size = process.parameters().elements().len();
        if units.len() != this.units.len() || this.theta.len() != size {
            return Err(damaged());
        }
        for (at, (unit, saved)) in this.units.iter_mut().zip(units).enumerate() {
            (unit.total, unit.latest) = saved.resume(&mut *unit.stepper).ok_or_else(damaged)?;
            unit.fits(process, at).then_some(()).ok_or_else(damaged)?;
        }
        Ok(this)
    }
}

impl Unit {
    /// Whether it stands after the last step that the rows so far allow, with the columns of that step.
    #[inline]
    fn fits(&self, process: &dyn Process, unit: usize) -> bool {
        let (taken, last) = (self.latest.as_ref(), process.steps(unit).checked_sub(1));
        if self.total.is_impossible() {
            return taken.map(|it| it.index) <= last;
        }
        let columns = last.map_or(Vec::new(), |index| process.columns(Step { unit, index }));
        let name = |it: &Column| (it.element.clone(), it.time_axis);
        let is_law = match self.stepper.distribution() {
            FilteringDistribution::Weighted(states, weights) => {
                states.width() == columns.len() && weights.ess() > 0.0
            }
            FilteringDistribution::Gaussian(GaussianState { mean, loadings }) => {
                mean.len() == columns.len() && loadings.len().is_multiple_of(mean.len())
            }
        };
        is_law
            && taken.map(|it| it.index) == last
            && taken.iter().all(|it| it.columns.iter().map(name).eq(columns.iter().map(name)))
    }
}

impl<M> Clone for Online<M> {
    fn clone(&self) -> Self {
        let OnlineFilter { method, feed, theta, units, failure } = &self.inner;
        let copy = |unit: &Unit| {
            let mut stepper = method.start(feed.process(), false);
            stepper.resume(unit.stepper.distribution());
            if let Some(particles) = unit.stepper.particles() {
                stepper.attach(particles.attached().clone());
            }
            Unit { stepper, total: unit.total.clone(), latest: unit.latest.clone() }
        };
        let (units, failure) = (units.iter().map(copy).collect(), failure.clone());
        let inner = OnlineFilter {
            method: method.clone(),
            feed: feed.clone(),
            theta: theta.clone(),
            units,
            failure,
        };
        Self { inner, model: PhantomData }
    }
}

impl<M> fmt::Debug for Online<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Online");
        fields
            .field("filter", &identity(&*self.inner.method))
            .field("feed", &self.inner.feed)
            .finish()
    }
}
