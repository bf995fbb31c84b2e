//! The results of filters, to and from their saved layout.

use std::borrow::Cow::Borrowed;

use super::{self as saved, Distribution};
use crate::error::{Error, Result};
use crate::filters::results::{
    Filtered, GaussianState, History, Marginals, Snapshot, StateDistribution, Statistic, Trace,
    latest,
};
use crate::model::Column;
use crate::particles::Estimate;
use crate::values::{Values, Version, damaged, serde_as};

serde_as!(Filtered, saved::Filtered<'_>);
serde_as!(Snapshot, saved::Snapshot<'_>);

impl<'a> From<&'a Filtered> for saved::Filtered<'a> {
    #[inline]
    fn from(it: &'a Filtered) -> Self {
        Self {
            version: Version,
            method: it.method.clone(),
            log_likelihood: it.total.log_likelihood,
            faults: it.total.faults.clone(),
            finished: it.finished,
            warnings: it.warnings.clone(),
            units: it.traces.iter().map(Into::into).collect(),
            history: (&it.marginals).into(),
        }
    }
}

impl TryFrom<saved::Filtered<'_>> for Filtered {
    type Error = Error;

    #[inline]
    fn try_from(it: saved::Filtered<'_>) -> Result<Self> {
        Ok(Self {
            method: it.method,
            total: Estimate::new(it.log_likelihood, it.faults),
            traces: it.units.into_iter().map(Into::into).collect(),
            marginals: it.history.try_into()?,
            finished: it.finished,
            warnings: it.warnings,
        })
    }
}

impl<'a> From<&'a Trace> for saved::Trace<'a> {
    #[inline]
    fn from(Trace { times, increments, ess }: &'a Trace) -> Self {
        Self { times: Borrowed(times), increments: Borrowed(increments), ess: Borrowed(ess) }
    }
}

impl From<saved::Trace<'_>> for Trace {
    #[inline]
    fn from(saved::Trace { times, increments, ess }: saved::Trace<'_>) -> Self {
        Self { times: times.into(), increments: increments.into(), ess: ess.into() }
    }
}

impl<'a> From<&'a Marginals> for saved::Marginals<'a> {
    #[inline]
    fn from(it: &'a Marginals) -> Self {
        let probability = |statistic: &Statistic| match *statistic {
            Statistic::Quantile(probability) => Some(probability),
            Statistic::Mean | Statistic::Variance => None,
        };
        Self {
            kept: match it.history {
                History::Off => saved::History::Off,
                History::Last => saved::History::Last,
                History::Summaries => saved::History::Summaries,
                History::All => saved::History::All,
            },
            snapshots: Borrowed(&it.snapshots),
            quantiles: it.statistics.iter().filter_map(probability).collect(),
            summaries: Borrowed(&it.summaries),
            given: Borrowed(&it.blank),
        }
    }
}

impl TryFrom<saved::Marginals<'_>> for Marginals {
    type Error = Error;

    #[inline]
    fn try_from(it: saved::Marginals<'_>) -> Result<Self> {
        let history = match it.kept {
            saved::History::Off => History::Off,
            saved::History::Last => History::Last,
            saved::History::Summaries => History::Summaries,
            saved::History::All => History::All,
        };
        let mut this = Self::new(history, &it.quantiles, it.given.into_owned());
        let is_short = it.summaries.iter().any(|it| it.1.len() != this.statistics.len());
        damaged(is_short, "a summary does not have one number for each statistic")?;
        (this.snapshots, this.summaries) = (it.snapshots.into(), it.summaries.into());
        Ok(this)
    }
}

impl<'a> From<&'a Snapshot> for saved::Snapshot<'a> {
    #[inline]
    fn from(it: &'a Snapshot) -> Self {
        Self {
            version: Version,
            step: it.step(),
            time: it.time(),
            columns: Borrowed(it.columns()),
            states: it.names.states().map(str::to_owned).chain(it.states.clone()).collect(),
            distribution: match it.law() {
                StateDistribution::Weighted(particles, weights) => Distribution::Weighted {
                    particles: Borrowed(particles),
                    weights: Borrowed(weights),
                },
                StateDistribution::Gaussian(GaussianState { mean, loadings }) => {
                    Distribution::Gaussian { mean: Borrowed(mean), loadings: Borrowed(loadings) }
                }
            },
        }
    }
}

impl TryFrom<saved::Snapshot<'_>> for Snapshot {
    type Error = Error;

    #[inline]
    fn try_from(it: saved::Snapshot<'_>) -> Result<Self> {
        let width = it.columns.len();
        let (fits, law) = match it.distribution {
            Distribution::Weighted { particles, weights } => (
                !weights.is_empty()
                    && (particles.rows(), particles.width()) == (weights.len(), width),
                StateDistribution::Weighted(particles.into_owned(), weights.into()),
            ),
            Distribution::Gaussian { mean, loadings } => (
                mean.len() == width && loadings.len().is_multiple_of(width.max(1)),
                StateDistribution::Gaussian(GaussianState {
                    mean: mean.into(),
                    loadings: loadings.into(),
                }),
            ),
        };
        let lacks_time =
            |it: &Column| it.time_axis.is_some_and(|axis| axis >= it.element.index.len());
        damaged(
            !fits || it.columns.iter().any(lacks_time),
            "a distribution does not fit its columns",
        )?;
        let latest = latest(&it.columns);
        Values::check_room(latest.iter().map(|(element, _)| element))?;
        let mut this = Self::from_parts(it.step, it.time, it.columns.into(), law);
        this.states = it.states;
        Ok(this)
    }
}
