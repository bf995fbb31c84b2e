//! Smoothing and forecasting.

use ssmc::algorithm::{Process, Step, check_memory};
use ssmc::{Array, BackwardSampler, History, Likelihood, Linked, Model, Result, Smoother};

use super::job::{Job, Reporter};
use super::method::runner_up;
use super::states::{marginals, states};
use crate::outcome::{Marginal, States};
use crate::task::{Filter, Keep, Method};

/// A forecast keeps whole paths only while they hold no more numbers than this, which is about 100 MB.
const WHOLE_PATHS: u128 = 4_000_000;

pub struct Smoothing<'a> {
    pub model: &'a Linked,
    pub job: &'a Job,
    pub settings: Filter,
    pub paths: usize,
    pub ancestry: bool,
    pub reporter: &'a Reporter,
}

/// The size of one path of a unit: its columns, and one more number for each step.
fn numbers(process: &dyn Process, unit: usize) -> u128 {
    (0..process.steps(unit)).map(|index| process.width(Step { unit, index }) as u128 + 1).sum()
}

fn allows_backward_sampling(process: &dyn Process) -> Result<()> {
    let density = process.transition_density()?;
    (0..process.units()).try_for_each(|unit| density.memory(unit).map(drop))
}

/// Replaces the marginalised filter, if `auto` chose it and another's paths can be sampled backwards.
pub fn for_backward_sampling(
    asked: Filter,
    chosen: Filter,
    model: &Linked,
    reporter: &Reporter,
) -> Filter {
    let yields =
        chosen.method == Method::Marginalised && allows_backward_sampling(model.process()).is_ok();
    let Some(other) = runner_up(asked, chosen, model).filter(|_| yields) else { return chosen };
    let note = "took the next filter instead, so as to sample paths backwards; --ancestry keeps the \
                marginalised one";
    reporter.note(note.to_owned());
    other
}

impl Smoothing<'_> {
    /// `filter` makes the filter, with the history that it is to keep.
    pub fn run<F>(&self, filter: impl Fn(History) -> F) -> Result<States>
    where
        F: ssmc::Filter<Linked> + Likelihood<Linked>,
    {
        let &Self { model, job, paths, .. } = self;
        let (process, particles) = (model.process(), filter(History::Off).particles(model));
        let units = || (0..process.units()).map(|unit| numbers(process, unit));
        let ahead =
            job.forecast.as_ref().filter(|_| paths as u128 * units().sum::<u128>() > WHOLE_PATHS);
        let backward = particles.is_some() && self.samples_backwards(ahead.is_some());
        // An exact filter gives the earlier states all the same.
        let past_is_filtered = particles.is_some() && ahead.is_some_and(|ahead| ahead.is_pictured);
        let filter = filter(if past_is_filtered { History::Summaries } else { History::Off });

        let never_resamples =
            self.settings.threshold == 0.0 && self.settings.method != Method::Auxiliary;
        if let Some(count) = particles.filter(|_| never_resamples && !backward) {
            let bytes = 8 * count as u128 * units().max().unwrap_or(0);
            check_memory(format_args!("{count} particles that are never resampled"), bytes)?;
        }

        let progress = self.reporter.progress();
        let (smoothed, how) = if backward {
            let sampler = BackwardSampler::new(filter).paths(paths);
            (sampler.run_with(model, &job.params, progress)?, "by backward sampling")
        } else {
            let mut smoother = Smoother::new(filter).paths(paths);
            if let Some(ahead) = ahead.cloned() {
                smoother = smoother.only(move |variable, index| ahead.covers(variable, index));
            }
            let how = if particles.is_some() { "by ancestry" } else { "drawn exactly" };
            (smoother.run_with(model, &job.params, progress)?, how)
        };
        let mut states = states(smoothed.filtered(), Keep::Nothing)?;
        states.method += &format!("; {paths} paths {how}");
        states.marginals = marginals!(smoothed, Keep::Quantiles)?;
        if past_is_filtered {
            states.past_is_filtered = true;
            for filtered in marginals!(smoothed.filtered(), Keep::Quantiles)? {
                let own = states.marginals.iter_mut().filter(|own| own.name == filtered.name);
                own.for_each(|own| fill_gaps(own, &filtered));
            }
        }
        Ok(states)
    }

    /// Whether a particle filter's paths are sampled backwards. Unless the user chose that, a note says why not.
    fn samples_backwards(&self, only_ahead: bool) -> bool {
        let reason = match allows_backward_sampling(self.model.process()) {
            _ if self.ancestry => return false,
            _ if self.settings.method == Method::Marginalised => {
                "the marginalised filter's cannot be sampled backwards".to_owned()
            }
            Err(reason) => reason.to_string(),
            Ok(()) if only_ahead => "whole paths would take much memory and a forecast needs only their \
                ends; for a node that reads the distant past, use `ssmc smooth` on data that end in \
                missing values"
                .to_owned(),
            Ok(()) => return true,
        };
        self.reporter.note(format!("paths are traced by ancestry, since {reason}"));
        false
    }
}

fn fill_gaps(marginal: &mut Marginal, from: &Marginal) {
    let fill = |(array, from): (&mut Array, &Array)| {
        let cells = array.values_mut().iter_mut().zip(from.values());
        cells.filter(|(cell, _)| cell.is_nan()).for_each(|(cell, from)| *cell = *from);
    };
    [(&mut marginal.mean, &from.mean), (&mut marginal.sd, &from.sd)].into_iter().for_each(fill);
    marginal.quantiles.iter_mut().zip(&from.quantiles).for_each(fill);
}
