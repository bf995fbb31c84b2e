//! The auxiliary particle filter.

use std::fmt;
use std::sync::Arc;

use super::driver::{
    At, FLOOR, FilterStep, FirstStage, Method, Options, Stepper, filter, start, unbiased,
};
use super::results::latest;
use crate::error::{Error, Result};
use crate::model::{Columns, Model, Move, Noise, Process, Step, Supports, TransitionMean};
use crate::particles::{Estimate, Particles, Resampling};

/// The auxiliary particle filter, which chooses ancestors by how well they may explain the next
/// observations.
///
/// Each particle gets a look-ahead value p: by default the observation density at one draw from its
/// transition. Ancestors are chosen in proportion to W × p at every step with observations, and the new
/// weights are divided by p. The likelihood estimate is unbiased whatever the look-ahead.
///
/// `AT_MEAN` records a call of [`mean_look_ahead`](Auxiliary::mean_look_ahead), so that a model with no
/// transition mean is a compile error.
#[derive(Clone, Debug)]
pub struct Auxiliary<const AT_MEAN: bool = false> {
    particles: usize,
    step: AuxiliaryStep,
    options: Options,
}

#[derive(Clone, Debug)]
struct AuxiliaryStep {
    look_ahead: LookAhead,
    floor: f64,
    scheme: Resampling,
    scratch: Scratch,
}

type Custom = dyn Fn(Ahead<'_>, &mut [f64]) -> Result<()> + Send + Sync;

#[derive(Clone)]
enum LookAhead {
    Simulated,
    Mean,
    Custom(Arc<Custom>),
}

impl Auxiliary {
    /// A filter with so many particles for each unit.
    pub fn new(particles: usize) -> Self {
        let step = AuxiliaryStep {
            look_ahead: LookAhead::Simulated,
            floor: FLOOR,
            scheme: Resampling::Systematic,
            scratch: Scratch::default(),
        };
        Self { particles, step, options: Options::default() }
    }

    /// Looks ahead to the observation density at the transition's mean.
    pub fn mean_look_ahead(self) -> Auxiliary<true> {
        let step = AuxiliaryStep { look_ahead: LookAhead::Mean, ..self.step };
        Auxiliary { particles: self.particles, step, options: self.options }
    }

    /// Looks ahead with your own function, which writes log p for each particle to its second argument.
    /// A NaN there counts as a p of zero.
    pub fn look_ahead(
        mut self,
        log_p: impl Fn(Ahead<'_>, &mut [f64]) -> Result<()> + Send + Sync + 'static,
    ) -> Self {
        self.step.look_ahead = LookAhead::Custom(Arc::new(log_p));
        self
    }
}

impl<const AT_MEAN: bool> Auxiliary<AT_MEAN> {
    /// The fraction of Σ W p that is added to every p, 0.01 by default. It keeps in play the particles
    /// that the look-ahead wrongly writes off, so it must be positive.
    pub fn floor(mut self, fraction: f64) -> Self {
        self.step.floor = fraction;
        self
    }

    /// The resampling scheme, systematic by default.
    pub fn resampling(mut self, scheme: Resampling) -> Self {
        self.step.scheme = scheme;
        self
    }
}

filter!(Auxiliary<false>, Model);
unbiased!(Auxiliary<false>, [particles], Model);
filter!(Auxiliary<true>, Supports<dyn TransitionMean>);
unbiased!(Auxiliary<true>, [particles], Supports<dyn TransitionMean>);

#[derive(Clone, Debug, Default)]
struct Scratch {
    first_stage: FirstStage,
    trial: Columns,
    log_p: Vec<f64>,
}

impl<M: Model> FilterStep<M> for AuxiliaryStep {
    fn step(&mut self, at: At<'_, M>, particles: &mut Particles) -> Result<Estimate> {
        // Before the first step all particles are alike, and without observations so are their prospects.
        if at.step().index == 0 || at.process().observations(at.step()) == 0 {
            return particles.propagate(at.process(), at.step(), at.parameters(), at.noise());
        }
        let Scratch { first_stage, trial, log_p } = &mut self.scratch;
        particles.select(|from, weights, ancestors| {
            let look_ahead = |log: &mut [f64]| self.look_ahead.add(at, from, log, trial, log_p);
            first_stage.choose(
                weights,
                look_ahead,
                (self.floor, self.scheme, at.resampling()),
                ancestors,
            )
        })?;
        particles.advance(at.parameters(), at.noise(), |to| {
            first_stage.correct(to.log_weights);
            at.process().propagate(at.step(), to)
        })
    }
}

impl LookAhead {
    /// Adds log p to the log weights. Faults of a trial move are not faults of the run.
    fn add<M>(
        &self,
        at: At<'_, M>,
        from: &Columns,
        log_weights: &mut [f64],
        to: &mut Columns,
        log_p: &mut Vec<f64>,
    ) -> Result<()> {
        let (parameters, noise) = (at.parameters(), Noise::Stream(at.stream()));
        let trial = Move { parameters, from, ancestors: None, to, log_weights, noise };
        match self {
            Self::Simulated => drop(at.process().propagate(at.step(), trial)),
            Self::Mean => drop(at.process().transition_mean()?.propagate_mean(at.step(), trial)),
            Self::Custom(write) => {
                log_p.clear();
                log_p.resize(from.rows(), 0.0);
                write(
                    Ahead { process: at.process(), step: at.step(), theta: at.theta(), from },
                    log_p,
                )?;
                log_weights.iter_mut().zip(log_p).for_each(|(log, log_p)| *log += *log_p);
            }
        }
        Ok(())
    }
}

impl fmt::Debug for LookAhead {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl fmt::Display for LookAhead {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Simulated => "simulated",
            Self::Mean => "mean",
            Self::Custom(_) => "custom",
        })
    }
}

impl<const AT_MEAN: bool> Method for Auxiliary<AT_MEAN> {
    fn start(&self, _: &dyn Process, paths: bool) -> Box<dyn Stepper> {
        start(self.particles, paths, self.step.clone())
    }

    fn validate(&self, process: &dyn Process) -> Result<()> {
        if AT_MEAN {
            process.transition_mean()?;
        }
        let floor = self.step.floor;
        if floor > 0.0 && floor.is_finite() {
            return Ok(());
        }
        let problem =
            format!("must be positive and finite, not {floor}, or the likelihood is biased");
        Err(Error::setting("floor", problem))
    }

    fn count(&self, _: &dyn Process) -> Option<usize> {
        Some(self.particles)
    }

    fn copies(&self) -> usize {
        2
    }

    fn description(&self) -> String {
        let AuxiliaryStep { look_ahead, floor, scheme, .. } = &self.step;
        format!(
            "auxiliary filter, {} particles, {scheme} resampling, {look_ahead} look-ahead, floor {floor}",
            self.particles
        )
    }

    fn options(&self) -> &Options {
        &self.options
    }
}

/// What a look-ahead function sees: the particles before a step that has observations.
#[derive(Clone, Copy)]
pub struct Ahead<'a> {
    process: &'a dyn Process,
    step: Step,
    theta: &'a [f64],
    from: &'a Columns,
}

impl<'a> Ahead<'a> {
    /// The step about to be taken.
    pub fn step(&self) -> Step {
        self.step
    }

    /// The model's time index at that step.
    pub fn time(&self) -> i64 {
        self.process.time(self.step)
    }

    /// The latest value, in each particle, of a state named without its time index: `"x"`, `"x[2]"`.
    #[inline]
    pub fn state(&self, name: &str) -> Result<&'a [f64]> {
        let columns = self.process.columns(Step { index: self.step.index - 1, ..self.step });
        let at = find(latest(&columns).into_iter().rev(), name);
        let absent =
            || Error::value(name, format!("is no single state before time {}", self.time()));
        Ok(self.from.column(at.ok_or_else(absent)?))
    }

    /// One element of the parameters: `"phi"`, `"B[1, 2]"`.
    #[inline]
    pub fn parameter(&self, name: &str) -> Result<f64> {
        let elements = self.process.parameters().elements().iter().zip(self.theta);
        find(elements, name).copied().ok_or_else(|| Error::value(name, "is no single parameter"))
    }
}

fn find<T>(mut named: impl Iterator<Item = (impl fmt::Display, T)>, name: &str) -> Option<T> {
    let name: String = name.split_whitespace().collect();
    named.find(|(element, _)| element.to_string() == name).map(|(_, value)| value)
}

impl fmt::Debug for Ahead<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Ahead").field("step", &self.step).finish_non_exhaustive()
    }
}
