//! The draws of a run of Markov chains.

mod checks;
mod saving;

use std::path::Path;

use super::target::Effort;
use crate::diagnostics::{Summary, SummaryRow};
use crate::error::{Error, Result, Site};
use crate::fitting::saved::{self, Contents, Identity};
use crate::threads;
use crate::values::Element;

/// The draws of one chain, and how it fared after its warm-up.
#[derive(Clone, Debug, PartialEq)]
pub struct ChainDraws {
    pub(crate) number: usize,
    pub(crate) finished: bool,
    /// The quantities, and then the pointwise log densities. Hamiltonian moves add the energy, the divergences
    /// and the expected number of summed counts at their bound.
    pub(crate) columns: Vec<Vec<f64>>,
    pub(crate) log_likelihood: Vec<f64>,
    pub(crate) log_posterior: Vec<f64>,
    pub(crate) acceptance: Vec<(String, f64)>,
    pub(crate) rejections: usize,
    pub(crate) effort: Effort,
    pub(crate) particle_steps: u64,
    /// The variance of the log-likelihood, and the number of pairs that measured it.
    pub(crate) noise: Option<(f64, usize)>,
    pub(crate) invalid: Option<Site>,
}

impl ChainDraws {
    /// Those of a chain whose likelihood is exact.
    pub(crate) fn exact(
        number: usize,
        finished: bool,
        columns: Vec<Vec<f64>>,
        [log_likelihood, log_posterior]: [Vec<f64>; 2],
        acceptance: Option<(String, f64)>,
    ) -> Self {
        let (acceptance, effort) =
            (acceptance.into_iter().collect(), Effort { particles: 0, correlation: 0.0 });
        let (rejections, particle_steps, noise, invalid) = Default::default();
        Self {
            number,
            finished,
            columns,
            log_likelihood,
            log_posterior,
            acceptance,
            rejections,
            effort,
            particle_steps,
            noise,
            invalid,
        }
    }

    /// The chain's number, from 1.
    pub fn number(&self) -> usize {
        self.number
    }

    /// The log-likelihood that the chain held at each draw. Under particle Gibbs it is the log density
    /// of the path and the data together.
    pub fn log_likelihood(&self) -> &[f64] {
        &self.log_likelihood
    }

    /// That plus the log prior, on the parameters' own scale.
    pub fn log_posterior(&self) -> &[f64] {
        &self.log_posterior
    }

    /// The parameters of each sampler, and the share of its proposals that were accepted.
    pub fn acceptance(&self) -> &[(String, f64)] {
        &self.acceptance
    }

    /// The longest run of iterations in which a sampler had every proposal rejected.
    pub fn longest_rejection_run(&self) -> usize {
        self.rejections
    }

    /// The number of particles, as given or tuned; `None` for an exact filter.
    pub fn particles(&self) -> Option<usize> {
        Some(self.effort.particles).filter(|&count| count > 0)
    }

    /// The correlation between the normals of successive estimates: zero but for correlated PMMH.
    pub fn correlation(&self) -> f64 {
        self.effort.correlation
    }

    /// The sd of the log-likelihood estimate, if it has any. Under correlated PMMH it is the sd of
    /// independent estimates whose ratio would be as noisy.
    pub fn log_likelihood_sd(&self) -> Option<f64> {
        self.noise.map(|(variance, _)| variance.sqrt())
    }

    /// The number of particles times the number of steps, summed over the estimates made.
    pub fn particle_steps(&self) -> u64 {
        self.particle_steps
    }
}

/// Draws from a posterior distribution.
#[derive(Clone, Debug, PartialEq)]
pub struct Posterior {
    pub(crate) identity: Identity,
    pub(crate) method: String,
    pub(crate) elements: Vec<Element>,
    pub(crate) points: Vec<Element>,
    /// For each element of theta, which leads `elements`.
    pub(crate) fixed: Vec<bool>,
    /// How many of `elements` are parameters or derived from them alone.
    pub(crate) scalars: usize,
    pub(crate) seed: u64,
    pub(crate) chains: Vec<ChainDraws>,
}

impl Posterior {
    /// The method and its filter, in words.
    pub fn method(&self) -> &str {
        &self.method
    }

    /// False if the run was stopped before its end.
    pub fn finished(&self) -> bool {
        self.chains.iter().all(|chain| chain.finished)
    }

    /// The chains, in order of number. In a run that was stopped, their lengths may differ.
    pub fn chains(&self) -> &[ChainDraws] {
        &self.chains
    }

    /// What was kept: the parameters, fixed ones too, then the scalars derived from them, then the
    /// monitored nodes.
    pub fn elements(&self) -> &[Element] {
        &self.elements
    }

    /// Each chain's draws of one of [`elements`](Self::elements). Panics if there is no such one.
    pub fn column(&self, element: usize) -> Vec<&[f64]> {
        self.chains.iter().map(|chain| &chain.columns[..self.elements.len()][element][..]).collect()
    }

    /// Each chain's draws of a scalar or an element, such as `"mu"` or `"h[12]"`.
    pub fn draws(&self, name: &str) -> Result<Vec<&[f64]>> {
        let bare: String = name.split_whitespace().collect();
        match self.elements.iter().position(|element| element.to_string() == bare) {
            Some(at) => Ok(self.column(at)),
            None => Err(Error::value(
                name,
                "is not a single number that was kept; name an element, or monitor it",
            )),
        }
    }

    /// The chain and the place of the draw with the highest log posterior.
    pub(crate) fn best_draw(&self) -> Option<(&ChainDraws, usize)> {
        let draws =
            self.chains.iter().flat_map(|it| (0..it.log_posterior.len()).map(move |at| (it, at)));
        draws.max_by(|a, b| a.0.log_posterior[a.1].total_cmp(&b.0.log_posterior[b.1]))
    }

    /// Each chain's values of one of the columns that Hamiltonian moves add.
    fn trace(&self, place: usize) -> Option<Vec<&[f64]>> {
        let at = self.elements.len() + self.points.len() + place;
        self.chains.iter().map(|chain| Some(&chain.columns.get(at)?[..])).collect()
    }

    /// Each chain's energy at each draw, if it made Hamiltonian moves.
    pub fn energy(&self) -> Option<Vec<&[f64]>> {
        self.trace(0)
    }

    /// For each draw of each chain, how many trajectories have diverged since the draw before, if it made
    /// Hamiltonian moves. A trajectory diverges where not even a much shorter step can follow the density.
    pub fn divergences(&self) -> Option<Vec<&[f64]>> {
        self.trace(1)
    }

    /// A row for each of [`elements`](Self::elements) but the fixed parameters.
    pub fn summary(&self) -> Summary {
        self.summarise(self.elements.len())
    }

    pub(crate) fn summarise(&self, count: usize) -> Summary {
        let moving: Vec<_> = (0..count).filter(|&at| self.fixed.get(at) != Some(&true)).collect();
        let row = |at: usize| SummaryRow::new(self.elements[at].clone(), &self.column(at));
        threads::map(moving.len(), &|place| row(moving[place])).into_iter().collect()
    }

    /// Joins chains that were run apart, by `only`, into what one run would have given.
    pub fn merge(parts: impl IntoIterator<Item = Self>) -> Result<Self> {
        let mut parts: Vec<_> = parts.into_iter().collect();
        let split =
            parts.iter_mut().map(|part| (part.identity.clone(), std::mem::take(&mut part.chains)));
        let chains = saved::merge(split, "chain", ChainDraws::number)?;
        Ok(Self { chains, ..parts.swap_remove(0) })
    }

    /// Writes the draws to a file, atomically and bit for bit.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        saved::write(path.as_ref(), Contents::Posterior, self)
    }

    /// Reads what [`save`](Self::save) wrote.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        saved::read(path.as_ref(), Contents::Posterior)
    }
}
