//! A posterior to and from its saved layout.

use std::borrow::Cow;

use super::{ChainDraws, Posterior};
use crate::error::{Error, Result};
use crate::fitting::mcmc::target::Effort;
use crate::fitting::saved::{chains as saved, serde_as};
use crate::values::{Values, damaged};

serde_as!(Posterior, saved::Posterior<'_>);
serde_as!(ChainDraws, saved::ChainDraws<'_>);

impl<'a> From<&'a Posterior> for saved::Posterior<'a> {
    #[inline]
    fn from(posterior: &'a Posterior) -> Self {
        Self {
            identity: posterior.identity.clone(),
            method: posterior.method.clone(),
            elements: posterior.elements.clone(),
            points: posterior.points.clone(),
            fixed: posterior.fixed.clone(),
            scalars: posterior.scalars,
            seed: posterior.seed,
            chains: posterior.chains.iter().map(Into::into).collect(),
        }
    }
}

impl TryFrom<saved::Posterior<'_>> for Posterior {
    type Error = Error;

    #[inline]
    fn try_from(saved: saved::Posterior<'_>) -> Result<Self> {
        damaged(saved.chains.is_empty(), "it has no chains")?;
        Self::restore(saved)
    }
}

impl Posterior {
    /// It may have no chains.
    #[inline]
    pub(crate) fn restore(saved: saved::Posterior<'_>) -> Result<Self> {
        let width = saved.elements.len() + saved.points.len();
        let is_chain = |it: &saved::ChainDraws<'_>| {
            let mut lengths = it.columns.iter().map(Vec::len).chain([it.log_likelihood.len()]);
            it.columns.len() >= width && lengths.all(|length| length == it.log_posterior.len())
        };
        let fits = (saved.fixed.len()..=saved.elements.len()).contains(&saved.scalars)
            && saved.chains.iter().all(is_chain);
        damaged(!fits, "its draws do not fit its elements")?;
        Values::check_room(saved.elements.iter())?;
        Ok(Self {
            identity: saved.identity,
            method: saved.method,
            elements: saved.elements,
            points: saved.points,
            fixed: saved.fixed,
            scalars: saved.scalars,
            seed: saved.seed,
            chains: saved.chains.into_iter().map(Into::into).collect(),
        })
    }
}

impl<'a> From<&'a ChainDraws> for saved::ChainDraws<'a> {
    #[inline]
    fn from(chain: &'a ChainDraws) -> Self {
        Self {
            number: chain.number,
            finished: chain.finished,
            columns: Cow::Borrowed(&chain.columns),
            log_likelihood: Cow::Borrowed(&chain.log_likelihood),
            log_posterior: Cow::Borrowed(&chain.log_posterior),
            acceptance: chain.acceptance.clone(),
            rejections: chain.rejections,
            effort: (&chain.effort).into(),
            particle_steps: chain.particle_steps,
            noise: chain.noise,
            invalid: chain.invalid.clone(),
        }
    }
}

impl From<saved::ChainDraws<'_>> for ChainDraws {
    #[inline]
    fn from(saved: saved::ChainDraws<'_>) -> Self {
        Self {
            number: saved.number,
            finished: saved.finished,
            columns: saved.columns.into_owned(),
            log_likelihood: saved.log_likelihood.into_owned(),
            log_posterior: saved.log_posterior.into_owned(),
            acceptance: saved.acceptance,
            rejections: saved.rejections,
            effort: saved.effort.into(),
            particle_steps: saved.particle_steps,
            noise: saved.noise,
            invalid: saved.invalid,
        }
    }
}

impl From<&Effort> for saved::Effort {
    #[inline]
    fn from(effort: &Effort) -> Self {
        Self { particles: effort.particles, correlation: effort.correlation }
    }
}

impl From<saved::Effort> for Effort {
    #[inline]
    fn from(saved: saved::Effort) -> Self {
        Self { particles: saved.particles, correlation: saved.correlation }
    }
}
