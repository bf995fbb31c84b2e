//! Runs and their result, to and from their saved layout.

use super::likelihood::Member;
use super::moves::Sweeps;
use super::population::{MOST_PARTICLES, Population, Stage};
use super::result::{Smc2Fit, Smc2Run, Tally};
use super::setup::Setup;
use crate::error::{Error, Result};
use crate::filters::SteppedFilter;
use crate::fitting::mcmc::Posterior;
use crate::fitting::saved::{populations as saved, serde_as};
use crate::values::{Version, damaged};

serde_as!(Smc2Fit, saved::Versioned<'_>);

impl<'a> From<&'a Smc2Fit> for saved::Versioned<'a> {
    #[inline]
    fn from(fit: &'a Smc2Fit) -> Self {
        Self { version: Version, fit: fit.into() }
    }
}

impl TryFrom<saved::Versioned<'_>> for Smc2Fit {
    type Error = Error;

    #[inline]
    fn try_from(saved: saved::Versioned<'_>) -> Result<Self> {
        saved.fit.try_into()
    }
}

/// Converts both ways between a struct and its saved form, which have the same fields. Those after the
/// semicolon are converted in turn.
macro_rules! same_fields {
    ($working:ident, $saved:ident, $($field:ident)*; $($nested:ident)*) => {
        impl From<&$working> for saved::$saved {
            #[inline]
            fn from(it: &$working) -> Self {
                Self { $($field: Clone::clone(&it.$field),)* $($nested: (&it.$nested).into(),)* }
            }
        }

        impl From<saved::$saved> for $working {
            #[inline]
            fn from(it: saved::$saved) -> Self {
                Self { $($field: it.$field,)* $($nested: it.$nested.into(),)* }
            }
        }
    };
}

same_fields!(Tally, Tally, resamplings sweeps proposed accepted least_ess correlation noise invalid;);
same_fields!(Smc2Run, Run, number particles log_evidence columns; tally);

impl<'a> From<&'a Smc2Fit> for saved::Smc2Fit<'a> {
    #[inline]
    fn from(fit: &'a Smc2Fit) -> Self {
        Self { layout: (&fit.layout).into(), runs: fit.runs.iter().map(Into::into).collect() }
    }
}

impl TryFrom<saved::Smc2Fit<'_>> for Smc2Fit {
    type Error = Error;

    #[inline]
    fn try_from(saved::Smc2Fit { layout, runs }: saved::Smc2Fit<'_>) -> Result<Self> {
        let is_run = |saved::Run { columns, .. }: &saved::Run| {
            columns.len() == layout.elements.len() + 2
                && columns.iter().all(|column| column.len() == columns[0].len())
        };
        let fits = !runs.is_empty() && layout.points.is_empty() && runs.iter().all(is_run);
        damaged(!fits, "its runs do not fit its elements")?;
        let runs = runs.into_iter().map(Into::into).collect();
        Ok(Self { layout: Posterior::restore(layout)?, runs })
    }
}

impl Population {
    /// Whether its sizes are those of this run, and its stage suits the steps that it has taken.
    #[inline]
    pub(super) fn fits(&self, setup: &Setup<'_>) -> bool {
        let (draws, first) = (setup.settings.draws, setup.filter.particles());
        let is_member = |Member { filter, .. }: &Member| {
            filter.theta.len() == setup.held.len()
                && filter.steps <= self.steps
                && filter.streams.first().is_some_and(|stream| stream.0 == 0)
                && filter.streams.is_sorted_by_key(|stream| stream.0)
        };
        let has_members = [self.members.len(), self.log_weights.len()] == [draws; 2]
            && self.members.iter().all(is_member);
        let is_under_way = (1..=setup.steps).contains(&self.steps) && self.power > 0.0;
        let is_at = |steps| self.steps == steps && self.power == 1.0;
        let is_stage = match &self.stage {
            Stage::Begin => is_at(0),
            Stage::Reweight => has_members && (is_at(0) || is_under_way && !is_at(setup.steps)),
            Stage::Move(Sweeps { origins, .. }) => {
                let lengths = [0, setup.transform.elements().len()];
                has_members && is_under_way && origins.iter().all(|it| lengths.contains(&it.len()))
            }
            Stage::Keep => has_members && is_at(setup.steps),
            Stage::Done(columns) => {
                is_at(setup.steps)
                    && columns.len() == setup.monitor.width() + 2
                    && columns.iter().all(|column| column.len() == draws)
            }
        };
        is_stage
            && self.power <= 1.0
            && (first..=first.max(MOST_PARTICLES)).contains(&self.particles)
    }
}

impl From<&Population> for saved::Population {
    #[inline]
    fn from(population: &Population) -> Self {
        Self {
            number: population.number,
            particles: population.particles,
            stage: match population.stage.clone() {
                Stage::Begin => saved::Stage::Begin,
                Stage::Reweight => saved::Stage::Reweight,
                Stage::Move(Sweeps { done, origins, share }) => {
                    saved::Stage::Move { done, origins, share }
                }
                Stage::Keep => saved::Stage::Keep,
                Stage::Done(columns) => saved::Stage::Done(columns),
            },
            members: population.members.iter().map(Into::into).collect(),
            log_weights: population.log_weights.clone(),
            log_evidence: population.log_evidence,
            steps: population.steps,
            power: population.power,
            progress: population.progress,
            tally: (&population.tally).into(),
        }
    }
}

impl From<saved::Population> for Population {
    #[inline]
    fn from(saved: saved::Population) -> Self {
        Self {
            number: saved.number,
            particles: saved.particles,
            stage: match saved.stage {
                saved::Stage::Begin => Stage::Begin,
                saved::Stage::Reweight => Stage::Reweight,
                saved::Stage::Move { done, origins, share } => {
                    Stage::Move(Sweeps { done, origins, share })
                }
                saved::Stage::Keep => Stage::Keep,
                saved::Stage::Done(columns) => Stage::Done(columns),
            },
            members: saved.members.into_iter().map(Into::into).collect(),
            log_weights: saved.log_weights,
            log_evidence: saved.log_evidence,
            steps: saved.steps,
            power: saved.power,
            progress: saved.progress,
            tally: saved.tally.into(),
        }
    }
}

impl From<&Member> for saved::Member {
    #[inline]
    fn from(member: &Member) -> Self {
        let SteppedFilter { theta, streams, steps, log_likelihood, .. } = member.filter.clone();
        let (settled, latest) = (member.settled, member.latest);
        Self { theta, streams, steps, log_likelihood, settled, latest }
    }
}

impl From<saved::Member> for Member {
    #[inline]
    fn from(saved: saved::Member) -> Self {
        let saved::Member { theta, streams, steps, log_likelihood, settled, latest } = saved;
        let filter = SteppedFilter::restore(theta, streams, steps, log_likelihood);
        Self { filter, settled, latest }
    }
}
