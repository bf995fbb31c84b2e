//! Searches and their result, to and from their saved layout.

use super::fit::{Failure, If2Fit, SearchResult};
use super::search::SearchState;
use super::swarm::Swarm;
use crate::error::{Error, Result};
use crate::fitting::saved::{searches as saved, serde_as};
use crate::values::damaged;

serde_as!(If2Fit, saved::If2Fit);
serde_as!(SearchResult, saved::SearchResult);

impl From<&If2Fit> for saved::If2Fit {
    #[inline]
    fn from(fit: &If2Fit) -> Self {
        Self {
            identity: fit.identity.clone(),
            elements: fit.elements.clone(),
            estimated: fit.estimated.clone(),
            profiled: fit.profiled,
            searches: fit.searches.iter().map(Into::into).collect(),
        }
    }
}

impl TryFrom<saved::If2Fit> for If2Fit {
    type Error = Error;

    #[inline]
    fn try_from(saved: saved::If2Fit) -> Result<Self> {
        let size = saved.elements.len();
        let is_search = |it: &saved::SearchResult| {
            (it.start.len() == size || it.start.is_empty() && it.trace.is_empty())
                && it.trace.len() == it.perturbed.len()
                && it.trace.iter().all(|theta| theta.len() == size)
        };
        let fits = saved.estimated.len() == size
            && saved.profiled.is_none_or(|at| at < size)
            && saved.searches.iter().all(is_search);
        damaged(!fits, "its searches do not fit its parameters")?;
        damaged(saved.searches.is_empty(), "it has no searches")?;
        Ok(Self {
            identity: saved.identity,
            elements: saved.elements,
            estimated: saved.estimated,
            profiled: saved.profiled,
            searches: saved.searches.into_iter().map(Into::into).collect(),
        })
    }
}

impl From<&SearchResult> for saved::SearchResult {
    #[inline]
    fn from(search: &SearchResult) -> Self {
        Self {
            number: search.number,
            finished: search.finished,
            start: search.start.clone(),
            trace: search.trace.clone(),
            perturbed: search.perturbed.clone(),
            estimate: search.estimate.clone(),
            log_likelihood: search.log_likelihood,
            standard_error: search.standard_error,
            faults: search.faults.clone(),
            climbing: search.climbing,
            fell: search.fell,
            failure: search.failure.as_ref().map(Into::into),
        }
    }
}

impl From<saved::SearchResult> for SearchResult {
    #[inline]
    fn from(saved: saved::SearchResult) -> Self {
        Self {
            number: saved.number,
            finished: saved.finished,
            start: saved.start,
            trace: saved.trace,
            perturbed: saved.perturbed,
            estimate: saved.estimate,
            log_likelihood: saved.log_likelihood,
            standard_error: saved.standard_error,
            faults: saved.faults,
            climbing: saved.climbing,
            fell: saved.fell,
            failure: saved.failure.map(Into::into),
        }
    }
}

impl From<&Failure> for saved::Failure {
    #[inline]
    fn from(failure: &Failure) -> Self {
        Self { iteration: failure.iteration, faults: failure.faults.clone() }
    }
}

impl From<saved::Failure> for Failure {
    #[inline]
    fn from(saved: saved::Failure) -> Self {
        Self { iteration: saved.iteration, faults: saved.faults }
    }
}

impl From<&SearchState> for saved::Search {
    #[inline]
    fn from(search: &SearchState) -> Self {
        Self {
            number: search.number,
            swarm: search.swarm.as_ref().map(Into::into),
            trace: search.trace.clone(),
            failure: search.failure.as_ref().map(Into::into),
        }
    }
}

impl From<saved::Search> for SearchState {
    #[inline]
    fn from(saved: saved::Search) -> Self {
        Self {
            number: saved.number,
            swarm: saved.swarm.map(Into::into),
            trace: saved.trace,
            failure: saved.failure.map(Into::into),
        }
    }
}

impl From<&Swarm> for saved::Swarm {
    #[inline]
    fn from(swarm: &Swarm) -> Self {
        Self { start: swarm.start.clone(), sds: swarm.sds.clone(), free: swarm.free.clone() }
    }
}

impl From<saved::Swarm> for Swarm {
    #[inline]
    fn from(saved: saved::Swarm) -> Self {
        Self { start: saved.start, sds: saved.sds, free: saved.free }
    }
}
