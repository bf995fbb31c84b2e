//! Chooses the best unbiased method that a model allows.

mod trials;

use std::fmt;

use super::bootstrap::Bootstrap;
use super::driver::{
    Method, Options, ParticleSettings, Request, Stepper, check, estimate, filter, resamples,
    unbiased, unit_stream,
};
use super::forward::Forward;
use super::guided::Guided;
use super::kalman::Kalman;
use super::laplace::Laplace;
use super::marginalised::Marginalised;
use crate::error::{Error, Result};
use crate::model::{Capability, Model, Process};

/// The forward algorithm may list this many outcomes in a step, or as many as there would be particles.
const OUTCOMES: usize = 20_000;

/// The best method with an exact or unbiased likelihood that the model allows: [`Kalman`], [`Forward`],
/// [`Laplace`], [`Marginalised`], [`Guided`] or [`Bootstrap`], in that order.
///
/// It takes the Laplace filter only where the form of the model gives the states a single mode: they are
/// linear and normal, and the observations follow a generalised linear model that is not all binary.
///
/// It takes the marginalised filter where the linear states are few and observed, and the guided filter has
/// no proposal for the others; but not online, nor for backward sampling.
///
/// Where the forward algorithm meets too many states, the run starts again with particles. Before
/// fitting, settle that once with [`choose`](Self::choose), so that the particle count can be tuned.
#[derive(Clone, Debug)]
pub struct Auto {
    /// No method before this one is tried.
    first: FilterKind,
    /// False in the filter that saved a checkpoint before there was a marginalised one to choose.
    marginalises: bool,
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
    /// See [`Laplace`].
    Laplace,
    /// See [`Marginalised`].
    Marginalised,
}

impl FilterKind {
    /// This method and those that come after it, in order of preference.
    fn onwards(self) -> impl Iterator<Item = Self> {
        let all = [
            Self::Kalman,
            Self::Forward,
            Self::Laplace,
            Self::Marginalised,
            Self::Guided,
            Self::Bootstrap,
        ];
        all.into_iter().skip_while(move |&kind| kind != self)
    }
}

/// Why the Laplace filter is not to be chosen, if it is not. No value of the parameters can stop it.
fn against_laplace(process: &dyn Process) -> Option<Error> {
    let objection = match process.approximable() {
        Ok(model) => model.doubt().or(model.drawback())?,
        Err(error) => return Some(error),
    };
    Some(Error::unsupported(Capability::Laplace, objection))
}

/// The same for the marginalised filter.
fn against_marginalised(process: &dyn Process) -> Option<Error> {
    match process.conditionally_linear() {
        Ok(model) => Some(Error::unsupported(Capability::ConditionallyLinear, model.drawback()?)),
        Err(error) => Some(error),
    }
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
            marginalises: true,
            sampling: ParticleSettings::new(particles),
            options: Options::default(),
        }
    }

    /// Settles the method for a fit that starts from these parameters.
    ///
    /// The number of outcomes in a step can depend on them, as it does on the size of a binomial draw. So
    /// it takes the forward algorithm only if that also runs at draws from the prior, and with each
    /// variable at either end of its support.
    ///
    /// A fit gains nothing from a log-likelihood whose sd is far below 1. So it takes the Laplace or the
    /// marginalised filter only if trial runs show that the next method would need more than some hundreds of particles.
    pub fn choose<M: Model>(&self, model: &M, params: &M::Params) -> Result<Choice> {
        self.choose_at(model.process(), &model.theta(params)?, true)
    }

    /// Settles the method for these parameters alone.
    #[doc(hidden)]
    pub fn choose_once<M: Model>(&self, model: &M, params: &M::Params) -> Result<Choice> {
        self.choose_at(model.process(), &model.theta(params)?, false)
    }

    #[inline]
    pub(crate) fn choose_at(
        &self,
        process: &dyn Process,
        theta: &[f64],
        fitting: bool,
    ) -> Result<Choice> {
        let mut passed_over = Vec::new();
        let mut first = self.kind(process, &mut |reason| passed_over.push(reason));
        if first == FilterKind::Forward {
            let forward = self.method(first);
            let trial = |theta: &[f64]| {
                let request = |unit| Request::new(unit, theta, unit_stream(0, 0, unit));
                let done = forward.shortcut(process, theta, None).unwrap_or_default();
                (0..process.units())
                    .filter(|&unit| done.get(unit).is_none_or(|found| found.is_nan()))
                    .find_map(|unit| estimate(&*forward, process, request(unit)).err())
            };
            let elsewhere = || {
                let points = if fitting {
                    trials::reachable(process.parameters(), theta)
                } else {
                    Vec::new()
                };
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
        if matches!(first, FilterKind::Laplace | FilterKind::Marginalised) && fitting {
            let mut reasons = Vec::new();
            let rival = self.particles_only().kind(process, &mut |reason| reasons.push(reason));
            let sampling = ParticleSettings { particles: trials::PARTICLES, ..self.sampling };
            if trials::is_quiet(&*Self { sampling, ..self.clone() }.method(rival), process, theta) {
                let reason = format!("the {rival} is precise enough for a fit, with less work");
                let capability = match first {
                    FilterKind::Laplace => Capability::Laplace,
                    _ => Capability::ConditionallyLinear,
                };
                passed_over.push(Error::unsupported(capability, reason));
                passed_over.append(&mut reasons);
                first = rival;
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
                FilterKind::Laplace => against_laplace(process),
                FilterKind::Marginalised if !self.marginalises => return false,
                FilterKind::Marginalised => against_marginalised(process),
                FilterKind::Guided => process.guided().err(),
                FilterKind::Bootstrap => None,
            };
            absent.map(&mut *against).is_none()
        };
        self.first.onwards().find(&mut offered).unwrap_or(FilterKind::Bootstrap)
    }

    fn method(&self, kind: FilterKind) -> Box<dyn Method> {
        let (sampling, options) = (self.sampling, self.options.clone());
        match kind {
            FilterKind::Kalman => Box::new(Kalman { options }),
            FilterKind::Forward => Box::new(Forward {
                limit: Some(OUTCOMES.max(sampling.particles)),
                options,
                matrices: None,
            }),
            FilterKind::Laplace => Box::new(Laplace { sampling, options }),
            FilterKind::Marginalised => Box::new(Marginalised { sampling, options }),
            FilterKind::Guided => Box::new(Guided { sampling, options }),
            FilterKind::Bootstrap => Box::new(Bootstrap { sampling, options }),
        }
    }

    fn best(&self, process: &dyn Process) -> Box<dyn Method> {
        self.method(self.kind(process, &mut drop))
    }

    /// What this filter would have been without the marginalised one, if it takes that.
    fn without_marginalised(&self, process: &dyn Process) -> Option<Self> {
        (self.kind(process, &mut drop) == FilterKind::Marginalised).then(|| {
            let mut earlier = Self { marginalises: false, ..self.clone() };
            if self.first == FilterKind::Marginalised {
                earlier.first = earlier.kind(process, &mut drop);
            }
            earlier
        })
    }

    pub(crate) fn particles_only(&self) -> Self {
        Self { first: FilterKind::Guided, ..self.clone() }
    }
}

filter!(Auto, Model);
resamples!(Auto);
unbiased!(Auto, [sampling.particles] or without_marginalised, Model);

impl Method for Auto {
    fn start(&self, process: &dyn Process, paths: bool) -> Box<dyn Stepper> {
        self.best(process).start(process, paths)
    }

    fn fallback(&self, process: &dyn Process) -> Option<Box<dyn Method>> {
        let mut later = self.kind(process, &mut drop).onwards().skip(1);
        let first = later.find(|&kind| kind >= FilterKind::Guided)?;
        Some(Box::new(Self { first, ..self.clone() }))
    }

    fn samples_backwards(&self, process: &dyn Process) -> Result<()> {
        self.best(process).samples_backwards(process)
    }

    fn prepare(&self, process: &dyn Process, theta: &[f64]) -> Option<Box<dyn Method>> {
        self.best(process).prepare(process, theta)
    }

    fn shortcut(
        &self,
        process: &dyn Process,
        theta: &[f64],
        unit: Option<usize>,
    ) -> Option<Vec<f64>> {
        self.best(process).shortcut(process, theta, unit)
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
            FilterKind::Laplace => {
                "the states have one mode given the data, so a proposal can see all the observations"
            }
            FilterKind::Marginalised => {
                "some states are linear Gaussian given the others, so they need not be drawn"
            }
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
            Self::Laplace => "Laplace filter",
            Self::Marginalised => "marginalised filter",
            Self::Guided => "guided filter",
            Self::Bootstrap => "bootstrap filter",
        })
    }
}
