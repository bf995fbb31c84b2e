//! Maximum likelihood where the likelihood is exact.

mod optimiser;
mod vector;

use optimiser::maximise;

use super::driver::{StartingPoints, Starts, estimated, held, owned, unconstrained};
use super::profile::{Profile, profiled};
use super::saved::{maxima as saved, serde_as};
use crate::distributions::Support;
use crate::error::{Error, Result};
use crate::filters::{Likelihood, Request};
use crate::model::{Faults, Model, Process};
use crate::particles::Estimate;
use crate::random::Stream;
use crate::threads;
use crate::values::{Record, Values};

/// Maximises an exact likelihood, such as the Kalman filter's. Priors give only the support.
#[derive(Clone, Debug)]
pub struct MaximumLikelihood<L> {
    filter: L,
    fixed: Vec<String>,
}

/// A local maximum of an exact likelihood.
#[derive(Clone, Debug, PartialEq)]
pub struct Maximum {
    estimate: Values,
    log_likelihood: f64,
    faults: Faults,
    converged: bool,
}

impl Maximum {
    /// The parameters there. [`Record::from_values`] turns them into the model's `Params`.
    pub fn estimate(&self) -> &Values {
        &self.estimate
    }

    /// The log-likelihood there.
    pub fn log_likelihood(&self) -> f64 {
        self.log_likelihood
    }

    /// The invalid arguments that some states met there. Those states had no weight.
    pub fn faults(&self) -> &Faults {
        &self.faults
    }

    /// False if the optimiser was still climbing when it gave up; run again from the estimate.
    pub fn converged(&self) -> bool {
        self.converged
    }
}

serde_as!(Maximum, saved::Maximum);

impl From<&Maximum> for saved::Maximum {
    #[inline]
    fn from(it: &Maximum) -> Self {
        let Maximum { estimate, log_likelihood, faults, converged } = it.clone();
        Self { estimate, log_likelihood, faults, converged }
    }
}

impl From<saved::Maximum> for Maximum {
    #[inline]
    fn from(
        saved::Maximum { estimate, log_likelihood, faults, converged }: saved::Maximum,
    ) -> Self {
        Self { estimate, log_likelihood, faults, converged }
    }
}

impl<L> MaximumLikelihood<L> {
    /// Takes a filter that uses no particles.
    pub fn new(filter: L) -> Self {
        Self { filter, fixed: Vec::new() }
    }

    /// Holds these parameters, or elements such as `"b[2]"`, at their starting values.
    pub fn fixed(mut self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        self.fixed.extend(owned(names));
        self
    }

    /// Climbs from `start`: the model's `Params`, or [`Values`] that give some or none of them.
    pub fn run<M: Model>(&self, model: &M, start: &impl Record) -> Result<Maximum>
    where
        L: Likelihood<M>,
    {
        self.with_problem(model, |problem| problem.solve(&start.to_values()?, None))
    }

    /// Maximises over the other parameters at each of these values of one.
    pub fn profile<M: Model>(
        &self,
        model: &M,
        start: &impl Record,
        name: &str,
        values: &[f64],
    ) -> Result<Profile>
    where
        L: Likelihood<M>,
    {
        self.with_problem(model, |problem| problem.profile(&start.to_values()?, name, values))
    }

    fn with_problem<M: Model, T>(
        &self,
        model: &M,
        work: impl FnOnce(Problem<'_>) -> Result<T>,
    ) -> Result<T>
    where
        L: Likelihood<M>,
    {
        model.process().markov()?;
        self.filter.check(model)?;
        if let Some(warning) = crate::model::warnings(model.process()).first() {
            return Err(Error::value("model", format!("has no likelihood to maximise: {warning}")));
        }
        if self.filter.particles(model).is_some() {
            return Err(inexact());
        }
        let filter = &|request: Request<'_>| self.filter.estimate(model, request);
        let all_units = &|theta: &[f64]| self.filter.all_units(model, theta);
        work(Problem { process: model.process(), filter, all_units, fixed: &self.fixed })
    }
}

fn inexact() -> Error {
    Error::setting("filter", "uses particles, so its likelihood is not exact; use IF2")
}

struct Problem<'a> {
    process: &'a dyn Process,
    filter: &'a (dyn Fn(Request<'_>) -> Result<Estimate> + Sync),
    all_units: &'a (dyn Fn(&[f64]) -> Option<Vec<f64>> + Sync),
    fixed: &'a [String],
}

impl Problem<'_> {
    #[inline]
    fn likelihood(&self, theta: &[f64], stream: Stream) -> Result<Estimate> {
        let mut total = Estimate::default();
        let exact = (self.all_units)(theta).unwrap_or_default();
        for unit in 0..self.process.units() {
            match exact.get(unit).filter(|exact| !exact.is_nan()) {
                Some(exact) => total.log_likelihood += exact,
                None => total.absorb((self.filter)(Request::new(unit, theta, stream))?),
            }
        }
        Ok(total)
    }

    /// `pinned` is one more element to hold, and its value.
    #[inline]
    fn solve(&self, start: &Values, pinned: Option<(usize, f64)>) -> Result<Maximum> {
        let space = self.process.parameters();
        let (fixed, ref start) = held(space, self.fixed, start)?;
        let mut held = fixed.clone();
        pinned.iter().for_each(|&(at, _)| held[at] = true);
        let moves = estimated(self.process, &held)?;
        let whole = space
            .nodes()
            .iter()
            .filter(|node| matches!(node.support, Support::Integers(..) | Support::Counts(_)));
        if let Some(at) = whole.flat_map(|node| node.elements.clone()).find(|&at| moves[at]) {
            return Err(Error::value(
                &space.elements()[at],
                "is an integer, which the optimiser cannot move; profile it, or hold it fixed",
            ));
        }
        let starting_points = StartingPoints::new(space, &Starts::Given, start, 1, &moves, &fixed)?;
        let mut given = starting_points.given(0).to_vec();
        pinned.iter().for_each(|&(at, value)| given[at] = value);
        let (mut theta, ()) =
            starting_points.choose(space, &given, Stream::new(0), |theta, stream| {
                Ok((self.likelihood(theta, stream)?, ()))
            })?;

        let transform = unconstrained(space, &moves)?;
        let height = |free: &[f64]| {
            let mut theta = theta.clone();
            let inside = transform.constrain(space, free, &mut theta).is_finite();
            Ok(if inside {
                self.likelihood(&theta, Stream::new(0))?.log_likelihood
            } else {
                f64::NEG_INFINITY
            })
        };
        let optimum = maximise(&height, transform.unconstrain(space, &theta, None))?;
        transform.constrain(space, &optimum.point, &mut theta);
        let again = self.likelihood(&theta, Stream::new(1))?;
        if again.log_likelihood != optimum.height {
            return Err(inexact());
        }
        Ok(Maximum {
            estimate: space.values(&theta),
            log_likelihood: optimum.height,
            faults: again.faults,
            converged: optimum.converged,
        })
    }

    #[inline]
    fn profile(&self, start: &Values, name: &str, values: &[f64]) -> Result<Profile> {
        let space = self.process.parameters();
        let at = profiled(space, name, values)?;
        let point = |place: usize| {
            let value = values[place];
            Ok((value, self.solve(start, Some((at, value)))?.log_likelihood))
        };
        let points: Vec<Result<_>> = threads::map(values.len(), &point);
        Ok(Profile::new(
            space.elements()[at].clone(),
            points.into_iter().collect::<Result<_>>()?,
            true,
        ))
    }
}
