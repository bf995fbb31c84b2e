//! The Liu-West filter, which learns the parameters as it goes.

mod learned;
mod parameters;

pub use learned::Learned;
use parameters::ParameterParticles;
pub(super) use parameters::parameter_snapshot;

use std::ops::ControlFlow;

use super::driver::{Callback, FLOOR, FirstStage, Options, Progress, all_steps, records};
use super::results::{History, Snapshot, StateDistribution};
use crate::error::{Error, Result};
use crate::model::{Columns, Faults, Model, Move, Noise, Parameters, Process, Step};
use crate::particles::{Estimate, Particles, Resampling, Weights};
use crate::random::Stream;
use crate::sorting::sort_by;
use crate::values::Values;

/// The Liu-West filter: each particle carries its own parameters, drawn from the prior.
///
/// At each time with observations the parameters are shrunk towards their mean on the unconstrained
/// scale, an auxiliary step chooses ancestors, and a jitter restores the spread. It looks ahead to the
/// transition's mean, or to a draw if the model has none. All units are filtered jointly.
///
/// One pass gives an approximate posterior, which suffers from a vague prior or a long series. The
/// likelihood is approximate too, and PMMH does not take it.
#[derive(Clone, Debug)]
pub struct LiuWest {
    particles: usize,
    discount: f64,
    scheme: Resampling,
    fixed: Values,
    options: Options,
}

impl LiuWest {
    /// A filter with so many particles.
    pub fn new(particles: usize) -> Self {
        let (scheme, fixed) = (Resampling::Systematic, Values::new());
        Self { particles, discount: 0.99, scheme, fixed, options: Options::default() }
    }

    /// The discount d, above 1/3 and at most 1; 0.99 by default. The shrinkage is a = (3d - 1) / 2d.
    pub fn discount(self, discount: f64) -> Self {
        Self { discount, ..self }
    }

    /// The resampling scheme, systematic by default.
    pub fn resampling(self, scheme: Resampling) -> Self {
        Self { scheme, ..self }
    }

    /// Holds a parameter at a value instead of learning it. Elements left missing are learnt.
    pub fn fix(mut self, name: &str, value: impl Into<crate::Array>) -> Self {
        self.fixed.insert(name, value);
        self
    }

    /// Filters the data. It takes no parameters, since they start from the prior.
    pub fn run<M: Model>(&self, model: &M) -> Result<Learned> {
        self.run_with(model, |_| ControlFlow::Continue(()))
    }

    /// The same, calling `progress` after each time. If it breaks, the run returns what it has.
    pub fn run_with<M: Model>(
        &self,
        model: &M,
        mut progress: impl FnMut(Progress) -> ControlFlow<()> + Send,
    ) -> Result<Learned> {
        self.learn(model.process(), &mut progress)
    }

    #[inline]
    fn check(&self, process: &dyn Process) -> Result<()> {
        process.markov()?;
        if !(self.discount > 1.0 / 3.0 && self.discount <= 1.0) {
            let problem = format!("must be above 1/3 and at most 1, not {}", self.discount);
            return Err(Error::setting("discount", problem));
        }
        let states: usize = (0..process.units()).map(|unit| process.widest(unit)).sum();
        let parameters =
            process.parameters().elements().len() + process.parameters().derived().len();
        Particles::check(self.particles, states + 2 * parameters, 2)?;
        let columns = |step| process.width(step) + parameters;
        self.options.check(process, |step| self.particles as u128 * (columns(step) as u128 + 2))
    }

    #[inline]
    fn learn(&self, process: &dyn Process, progress: Callback<'_>) -> Result<Learned> {
        self.check(process)?;
        let mut steps: Vec<_> = all_steps(process).collect();
        sort_by(&mut steps, |&a, &b| process.time(a).cmp(&process.time(b)));
        let schedule: Vec<_> =
            steps.chunk_by(|&a, &b| process.time(a) == process.time(b)).collect();

        let stream = Stream::new(self.options.seed).named("Liu-West");
        let (swarm, weights) = ParameterParticles::from_prior(
            process.parameters(),
            &self.fixed,
            self.particles,
            stream.child(0),
        )?;
        let states = vec![Columns::new(self.particles, 0); process.units()];
        let (spare, ancestors) = (Columns::default(), vec![0; self.particles]);
        let mut joint = JointParticles {
            process,
            swarm,
            weights,
            states,
            spare,
            ancestors,
            first_stage: FirstStage::default(),
        };
        let mut result =
            Learned::new(process, &self.options, schedule.len(), joint.parameters(0, 0));
        for (index, steps) in schedule.iter().enumerate() {
            let time = process.time(steps[0]);
            let estimate =
                joint.advance(self, steps, index == 0, stream.child(1).child(index as u64));
            let impossible = estimate.is_impossible();
            result.add(time, estimate, joint.weights.ess());
            let flow = progress(Progress { done: index as u64 + 1, total: schedule.len() as u64 });
            result.finished = flow.is_continue() || impossible || index + 1 == schedule.len();
            if matches!(self.options.history, History::Summaries | History::All) && !impossible {
                result.record(
                    joint.parameters(index, time),
                    steps.iter().map(|&step| joint.state(step)),
                );
            }
            if impossible || flow.is_break() || index + 1 == schedule.len() {
                result.posterior = joint.parameters(index, time);
                break;
            }
        }
        Ok(result)
    }
}

records!(LiuWest);

/// The particles: parameters, and the states of every unit.
struct JointParticles<'a> {
    process: &'a dyn Process,
    swarm: ParameterParticles<'a>,
    weights: Weights,
    states: Vec<Columns>,
    spare: Columns,
    ancestors: Vec<u32>,
    first_stage: FirstStage,
}

impl JointParticles<'_> {
    /// Takes the steps that the units have at one time.
    #[inline]
    fn advance(
        &mut self,
        settings: &LiuWest,
        steps: &[Step],
        first: bool,
        stream: Stream,
    ) -> Estimate {
        // At the first time the parameters are fresh from the prior, and need no rejuvenation.
        let auxiliary = !first && steps.iter().any(|&step| self.process.observations(step) > 0);
        if auxiliary {
            self.select(settings, steps, stream.child(0));
        }
        let Self { process, swarm, weights, states, spare: to, first_stage, .. } = self;
        let parameters = Parameters::PerParticle(swarm.thetas());
        let (faults, increment) = weights.update(|log_weights| {
            if auxiliary {
                first_stage.correct(log_weights);
            }
            let mut faults = Faults::default();
            for &step in steps {
                let noise = Noise::Stream(stream.child(1).child(step.unit as u64));
                let from = &states[step.unit];
                faults.absorb(process.propagate(
                    step,
                    Move { parameters, from, ancestors: None, to, log_weights, noise },
                ));
                std::mem::swap(&mut states[step.unit], to);
            }
            faults
        });
        Estimate::new(increment, faults)
    }

    /// Shrinks the parameters, chooses ancestors by looking ahead with them, and jitters.
    #[inline]
    fn select(&mut self, settings: &LiuWest, steps: &[Step], stream: Stream) {
        let Self { process, swarm, weights, states, spare: to, ancestors, first_stage } = self;
        let jitter =
            swarm.shrink(weights, (3.0 * settings.discount - 1.0) / (2.0 * settings.discount));
        let (parameters, mean) =
            (Parameters::PerParticle(swarm.thetas()), process.transition_mean());
        let look_ahead = |log_weights: &mut [f64]| {
            for &step in steps {
                let noise = Noise::Stream(stream.child(0).child(step.unit as u64));
                let trial = Move {
                    parameters,
                    from: &states[step.unit],
                    ancestors: None,
                    to,
                    log_weights,
                    noise,
                };
                match &mean {
                    Ok(mean) => mean.propagate_mean(step, trial),
                    Err(_) => process.propagate(step, trial),
                };
            }
        };
        first_stage.choose(
            weights,
            look_ahead,
            (FLOOR, settings.scheme, stream.child(1)),
            ancestors,
        );
        weights.reset(ancestors.len());
        swarm.offspring(ancestors, &jitter, stream.child(2));
        for state in states {
            to.select_from(state, ancestors);
            std::mem::swap(state, to);
        }
    }

    #[inline]
    fn parameters(&mut self, index: usize, time: i64) -> Snapshot {
        self.swarm.snapshot(index, time, self.weights.normalised())
    }

    #[inline]
    fn state(&self, step: Step) -> Snapshot {
        let law =
            StateDistribution::Weighted(self.states[step.unit].clone(), self.weights.normalised());
        Snapshot::new(self.process, step, law)
    }
}
