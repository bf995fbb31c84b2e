//! What ABC-SMC finds.

use serde::{Deserialize, Serialize};

use super::abc::Abc;
use super::checks::{explained, unmatched};
use super::population::Population;
use crate::diagnostics::Chains;
use crate::fitting::mcmc::{ChainDraws, Posterior};
use crate::fitting::saved::{Identity, approximations as saved, serde_as};
use crate::model::Process;
use crate::values::Version;
use crate::warning::Warning;

/// A tolerance that accounts for this share of a parameter's variance widens its sd by a twentieth.
const MOST_EXPLAINED: f64 = 0.1;

/// The result of [`Abc`](crate::Abc).
#[derive(Clone, Debug, PartialEq)]
pub struct AbcFit {
    posterior: Posterior,
    tolerance: f64,
    matches: Vec<AbcMatch>,
    simulations: usize,
    warnings: Vec<Warning>,
}

/// How nearly the draws' simulations match one summary of the real data.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct AbcMatch {
    /// A node's name, or `summary[k]` for the kth number of a function.
    pub name: String,
    /// Its value for the real data.
    #[serde(with = "crate::values::numbers")]
    pub observed: f64,
    /// The most by which a simulation may differ from that, in the summary's own unit.
    #[serde(with = "crate::values::numbers")]
    pub within: f64,
}

impl AbcFit {
    /// `predicted` are the deviations of fresh simulations at the particles.
    #[inline]
    pub(super) fn new(
        process: &dyn Process,
        settings: &Abc,
        population: &Population,
        predicted: &[Vec<f64>],
        tolerance: f64,
    ) -> Self {
        let (space, experiment) = (process.parameters(), population.experiment);
        let elements = [space.elements(), space.derived()].concat();
        let (mut columns, mut log_prior) = (vec![Vec::new(); elements.len()], Vec::new());
        for particle in &population.particles {
            let row = particle.theta.iter().copied().chain(space.derive(&particle.theta));
            columns.iter_mut().zip(row).for_each(|(column, value)| column.push(value));
            log_prior.push(space.log_prior(&particle.theta));
        }

        let mut warnings = Vec::from_iter(experiment.warning.clone());
        warnings.extend(unmatched(predicted, experiment));
        if tolerance > settings.tolerance {
            warnings.push(Warning::ToleranceNotReached { tolerance, goal: settings.tolerance });
        }
        let deviations = population.particles.iter().filter_map(|it| it.deviations.as_deref());
        let shares = explained(&Vec::from_iter(deviations), &columns[..space.elements().len()]);
        let worst = shares.into_iter().enumerate().filter(|it| it.1 > MOST_EXPLAINED);
        if let Some((at, share)) = worst.max_by(|a, b| a.1.total_cmp(&b.1)) {
            // Each summary explains something by chance.
            let by_chance = experiment.names.len() as f64 / Chains::new(&[&columns[at]]).ess_mean();
            let warning = Warning::WideTolerance { element: elements[at].clone(), share };
            warnings.extend((share - by_chance > MOST_EXPLAINED).then_some(warning));
        }

        let method = format!("ABC-SMC; the posterior is approximate, at tolerance {tolerance:.3}");
        let traces = [vec![0.0; log_prior.len()], log_prior];
        let acceptance = Some(("the last round's moves".to_owned(), population.acceptance));
        let posterior = Posterior {
            identity: Identity::new(process)
                .with("method", &method)
                .with("seed", &settings.seed)
                .of_population(),
            method,
            scalars: elements.len(),
            elements,
            points: Vec::new(),
            fixed: population.fixed.clone(),
            seed: settings.seed,
            chains: vec![ChainDraws::exact(1, true, columns, traces, acceptance)],
        };
        let matches = experiment.names.iter().zip(&experiment.observed).zip(&population.bounds);
        let matches = matches.map(|((name, &observed), &within)| AbcMatch {
            name: name.clone(),
            observed,
            within,
        });
        let simulations = population.simulations;
        Self { posterior, tolerance, matches: matches.collect(), simulations, warnings }
    }

    /// The particles, with equal weights, as one chain. Those with a common ancestor are neighbours, so its ESS
    /// and Monte Carlo errors allow for their dependence. Its log-likelihoods are zero.
    pub fn posterior(&self) -> &Posterior {
        &self.posterior
    }

    /// The tolerance that was reached, in spreads of the summaries.
    pub fn tolerance(&self) -> f64 {
        self.tolerance
    }

    /// The same for each summary, in its own unit. The draws are from the posterior given all of these events.
    pub fn matches(&self) -> &[AbcMatch] {
        &self.matches
    }

    /// How many data sets were simulated.
    pub fn simulations(&self) -> usize {
        self.simulations
    }

    /// Reasons to doubt the approximation. [`Posterior::warnings`] judges the number of draws.
    pub fn warnings(&self) -> Vec<Warning> {
        self.warnings.clone()
    }
}

serde_as!(AbcFit, saved::AbcFit<'_>);

impl<'a> From<&'a AbcFit> for saved::AbcFit<'a> {
    #[inline]
    fn from(fit: &'a AbcFit) -> Self {
        Self {
            version: Version,
            posterior: (&fit.posterior).into(),
            tolerance: fit.tolerance,
            matches: fit.matches.clone(),
            simulations: fit.simulations,
            warnings: fit.warnings.clone(),
        }
    }
}

impl TryFrom<saved::AbcFit<'_>> for AbcFit {
    type Error = crate::error::Error;

    #[inline]
    fn try_from(saved: saved::AbcFit<'_>) -> crate::error::Result<Self> {
        let saved::AbcFit { posterior, tolerance, matches, simulations, warnings, .. } = saved;
        Ok(Self { posterior: posterior.try_into()?, tolerance, matches, simulations, warnings })
    }
}
