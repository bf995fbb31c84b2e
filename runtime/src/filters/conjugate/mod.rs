//! Filters that learn conjugate parameters from sufficient statistics.
//!
//! The units share their parameters, so one set of particles holds them all and they move together, time
//! by time. That is why these are no [`FilterStep`](super::FilterStep)s, which take one unit at a given theta.

mod particle_learning;
mod storvik;
mod swarm;

pub use particle_learning::ParticleLearning;
pub use storvik::Storvik;
use swarm::Swarm;

use super::driver::{Callback, Options, Progress, all_steps};
use super::liu_west::Learned;
use super::results::History;
use crate::error::Result;
use crate::model::{Process, Step};
use crate::particles::Estimate;
use crate::random::Stream;
use crate::sorting::sort_by;
use crate::values::Values;
use crate::warning::Warning;

/// The error in a posterior mean is about its sd over the root of the effective number of ancestors.
const FEW_ANCESTORS: f64 = 25.0;

/// Takes the steps that the units have at one time.
type Advance<'a> = &'a mut dyn FnMut(&mut Swarm, &[Step], Stream) -> Result<Estimate>;

/// Runs a method through the times, and keeps its record.
#[inline]
fn learn(
    process: &dyn Process,
    (particles, fixed, options): (usize, &Values, &Options),
    advance: Advance<'_>,
    progress: Callback<'_>,
) -> Result<Learned> {
    let stream = Stream::new(options.seed).named("sufficient statistics");
    let mut swarm = Swarm::from_prior(process, particles, fixed, options, stream.child(0))?;
    let mut steps: Vec<_> = all_steps(process).collect();
    sort_by(&mut steps, |&a, &b| process.time(a).cmp(&process.time(b)));
    let schedule: Vec<_> = steps.chunk_by(|&a, &b| process.time(a) == process.time(b)).collect();

    let mut result = Learned::new(process, options, schedule.len(), swarm.parameters(0, 0));
    for (index, steps) in schedule.iter().enumerate() {
        let (time, is_last) = (process.time(steps[0]), index + 1 == schedule.len());
        let estimate = advance(&mut swarm, steps, stream.child(1).child(index as u64))?;
        let impossible = estimate.is_impossible();
        result.add(time, estimate, swarm.ess);
        let flow = progress(Progress { done: index as u64 + 1, total: schedule.len() as u64 });
        result.finished = flow.is_continue() || impossible || is_last;
        if matches!(options.history, History::Summaries | History::All) && !impossible {
            let states = steps.iter().map(|&step| swarm.state(step));
            result.record(swarm.parameters(index, time), states);
        }
        if impossible || flow.is_break() || is_last {
            result.posterior = swarm.parameters(index, time);
            let few = swarm.effective_ancestors().filter(|&it| !impossible && it < FEW_ANCESTORS);
            result.warnings.extend(few.map(|ancestors| Warning::DegenerateAncestry { ancestors }));
            break;
        }
    }
    Ok(result)
}
