//! Chooses the best unbiased method that a model allows.

use std::fmt;

use super::bootstrap::Bootstrap;
use super::driver::{
    Method, Options, ParticleSettings, Request, Stepper, check, estimate, filter, resamples,
    unbiased, unit_stream,
};
use super::forward::Forward;
use super::guided::Guided;
use super::kalman::Kalman;
use crate::error::{Error, Result};
use crate::model::{Model, ParameterSpace, Process, Scale, Transform};
use crate::random::Stream;

/// The forward algorithm may list this many outcomes in a step, or as many as there would be particles.
const OUTCOMES: usize = 20_000;
/// At how many draws from the prior it is tried before a fit.
const PRIOR_TRIALS: usize = 8;
/// A move of this length on the unconstrained scale all but reaches the end of a support.
const FAR: f64 = 20.0;

/// The best method with an exact or unbiased likelihood that the model allows: [`Kalman`], [`Forward`],
/// [`Guided`] or [`Bootstrap`], in that order.
///
/// Where the forward algorithm meets too many states, the run starts again with particles. Before
/// fitting, settle that once with [`choose`](Self::choose), so that the particle count can be tuned.
#[derive(Clone, Debug)]
pub struct Auto {
    /// No method before this one is tried.
    first: FilterKind,
    sampling: ParticleSettings,
    options: Options,
}

/// A method that [`Auto`] can choose.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum FilterKind {
    /// See [`Kalman`].
    Kalman,
    /// See [`Forward`].
    Forward,
    /// See [`Guided`].
    Guided,
    /// See [`Bootstrap`].
    Bootstrap,
}

/// What [`Auto::choose`] chose, and why. It prints as a sentence.
#[derive(Clone, Debug)]
pub struct Choice {
    filter: Auto,
    passed_over: Vec<Error>,
}

impl Auto {
    /// A filter that uses so many particles for each unit if no exact method applies.
    pub fn new(particles: usize) -> Self {
        Self {
            first: FilterKind::Kalman,
            sampling: ParticleSettings::new(particles),
            options: Options::default(),
        }
    }

    /// Settles the method for a fit that starts from these parameters.
    ///
    /// The number of outcomes in a step can depend on them, as it does on the size of a binomial draw. So
    /// it takes the forward algorithm only if that also runs at draws from the prior, and with each
    /// variable at either end of its support.
    pub fn choose<M: Model>(&self, model: &M, params: &M::Params) -> Result<Choice> {
        self.choose_at(model.process(), &model.theta(params)?, true)
    }

    /// Settles the method for these parameters alone.
    #[doc(hidden)]
    pub fn choose_once<M: Model>(&self, model: &M, params: &M::Params) -> Result<Choice> {
        self.choose_at(model.process(), &model.theta(params)?, false)
    }

    #[inline]
    fn choose_at(&self, process: &dyn Process, theta: &[f64], fitting: bool) -> Result<Choice> {
        let mut passed_over = Vec::new();
        let mut first = self.kind(process, &mut |reason| passed_over.push(reason));
        if first == FilterKind::Forward {
            let forward = self.method(first);
            let trial = |theta: &[f64]| {
                let request = |unit| Request::new(unit, theta, unit_stream(0, 0, unit));
                (0..process.units())
                    .find_map(|unit| estimate(&*forward, process, request(unit)).err())
            };
            let elsewhere = || {
                let points =
                    if fitting { reachable(process.parameters(), theta) } else { Vec::new() };
                let reason = points.iter().find_map(|theta| trial(theta))?;
                Some(match reason {
                    Error::Unsupported { capability, reason } => Error::unsupported(
                        capability,
                        format!("at other values of the parameters, {reason}"),
                    ),
                    other => other,
                })
            };
            if let Some(reason) = trial(theta).or_else(elsewhere) {
                passed_over.push(reason);
                first = self.particles_only().kind(process, &mut |reason| passed_over.push(reason));
            }
        }
        let filter = Self { first, ..self.clone() };
        check(&filter, process)?;
        Ok(Choice { filter, passed_over })
    }

    /// The first method that the model has, with the reason against each one before it.
    fn kind(&self, process: &dyn Process, against: &mut dyn FnMut(Error)) -> FilterKind {
        let mut offered = |kind: &FilterKind| {
            let absent = match kind {
                FilterKind::Kalman => process.linear_gaussian().err(),
                FilterKind::Forward => process.finite_state().err(),
                _ => process.guided().err(),
            };
            absent.map(&mut *against).is_none()
        };
        let special = [FilterKind::Kalman, FilterKind::Forward, FilterKind::Guided].into_iter();
        special
            .filter(|&kind| kind >= self.first)
            .find(&mut offered)
            .unwrap_or(FilterKind::Bootstrap)
    }

    fn method(&self, kind: FilterKind) -> Box<dyn Method> {
        let (sampling, options) = (self.sampling, self.options.clone());
        match kind {
            FilterKind::Kalman => Box::new(Kalman { options }),
            FilterKind::Forward => {
                Box::new(Forward { limit: Some(OUTCOMES.max(sampling.particles)), options })
            }
            FilterKind::Guided => Box::new(Guided { sampling, options }),
            FilterKind::Bootstrap => Box::new(Bootstrap { sampling, options }),
        }
    }

    fn best(&self, process: &dyn Process) -> Box<dyn Method> {
        self.method(self.kind(process, &mut drop))
    }

    pub(crate) fn particles_only(&self) -> Self {
        Self { first: FilterKind::Guided, ..self.clone() }
    }
}

/// Points that stand for all that a fit from `theta` might reach: those with one variable far up or far
/// down, and draws from the prior.
#[inline]
fn reachable(space: &dyn ParameterSpace, theta: &[f64]) -> Vec<Vec<f64>> {
    let mut points = Vec::new();
    let mut variables = Vec::from_iter(space.elements().iter().map(|element| &element.variable));
    crate::sorting::sort_by(&mut variables, Ord::cmp);
    variables.dedup();
    if let Ok(transform) = Transform::new(space, &vec![Some(Scale::Unconstrained); theta.len()]) {
        let here = transform.unconstrain(space, theta, None);
        for (variable, shift) in variables.into_iter().flat_map(|it| [(it, FAR), (it, -FAR)]) {
            let moved = here.iter().zip(transform.elements()).map(|(&u, &at)| {
                if space.elements()[at].variable == *variable { u + shift } else { u }
            });
            let mut point = theta.to_vec();
            transform.constrain(space, &Vec::from_iter(moved), &mut point);
            points.push(point);
        }
    }
    let rng = &mut Stream::new(0).named("reachable").generator();
    for _ in 0..PRIOR_TRIALS {
        let mut point = vec![f64::NAN; theta.len()];
        space.sample_missing(&mut point, rng);
        // An improper prior gives no draw.
        point.iter_mut().zip(theta).filter(|it| it.0.is_nan()).for_each(|(x, given)| *x = *given);
        points.push(point);
    }
    points.retain(|point| point != theta && point.iter().all(|x| x.is_finite()));
    points
}

filter!(Auto, Model);
resamples!(Auto);
unbiased!(Auto, [sampling.particles], Model);

impl Method for Auto {
    fn start(&self, process: &dyn Process, paths: bool) -> Box<dyn Stepper> {
        self.best(process).start(process, paths)
    }

    fn fallback(&self, process: &dyn Process) -> Option<Box<dyn Method>> {
        let kind = self.kind(process, &mut drop);
        let next =
            if kind < FilterKind::Guided { FilterKind::Guided } else { FilterKind::Bootstrap };
        (kind != FilterKind::Bootstrap).then(|| Box::new(Self { first: next, ..self.clone() }) as _)
    }

    fn validate(&self, _: &dyn Process) -> Result<()> {
        crate::particles::Particles::check(self.sampling.particles, 0, 0)?;
        self.sampling.check()
    }

    fn count(&self, process: &dyn Process) -> Option<usize> {
        (self.kind(process, &mut drop) >= FilterKind::Guided).then_some(self.sampling.particles)
    }

    fn description(&self) -> String {
        format!("automatic choice from the {} on, {}", self.first, self.sampling)
    }

    fn description_for(&self, process: &dyn Process) -> String {
        self.best(process).description()
    }

    fn options(&self) -> &Options {
        &self.options
    }
}

impl Choice {
    /// The method.
    pub fn kind(&self) -> FilterKind {
        self.filter.first
    }

    /// Why it was chosen, and why each better method was not.
    pub fn reason(&self) -> String {
        let merit = match self.kind() {
            FilterKind::Kalman => "the model is linear Gaussian, so the likelihood is exact",
            FilterKind::Forward => "the state is finite and small, so the likelihood is exact",
            FilterKind::Guided => "a proposal that sees the observations can be derived",
            FilterKind::Bootstrap => "it serves every model",
        };
        self.passed_over.iter().fold(merit.to_owned(), |text, reason| format!("{text}; {reason}"))
    }

    /// The filter, set to use this method.
    pub fn filter(&self) -> Auto {
        self.filter.clone()
    }
}

impl fmt::Display for Choice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the {}, because {}", self.kind(), self.reason())
    }
}

impl fmt::Display for FilterKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Kalman => "Kalman filter",
            Self::Forward => "forward algorithm",
            Self::Guided => "guided filter",
            Self::Bootstrap => "bootstrap filter",
        })
    }
}
