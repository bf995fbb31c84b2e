//! Runs and their result, to and from their saved layout.

use super::likelihood::Member;
use super::moves::Sweeps;
use super::population::{Population, Stage};
use super::result::{Smc2Fit, Smc2Run, Tally};
use crate::filters::SteppedFilter;
use crate::fitting::saved::{populations as saved, serde_as};
use crate::values::Version;

serde_as!(Smc2Fit, saved::Versioned<'_>);

impl<'a> From<&'a Smc2Fit> for saved::Versioned<'a> {
    #[inline]
    fn from(fit: &'a Smc2Fit) -> Self {
        Self { version: Version, fit: fit.into() }
    }
}

impl From<saved::Versioned<'_>> for Smc2Fit {
    #[inline]
    fn from(saved: saved::Versioned<'_>) -> Self {
        saved.fit.into()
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

impl From<saved::Smc2Fit<'_>> for Smc2Fit {
    #[inline]
    fn from(saved: saved::Smc2Fit<'_>) -> Self {
        Self { layout: saved.layout.into(), runs: saved.runs.into_iter().map(Into::into).collect() }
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
