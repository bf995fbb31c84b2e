//! The two kinds of chain that a fit can have.

use std::path::Path;
use std::time::Duration;

use super::chains::Ensemble;
use super::marginal::PARTICLE_STEP;
use crate::error::Result;
use crate::fitting::mcmc::{Posterior, Sampling};
use crate::fitting::saved::{self, Contents, fits};

#[derive(Clone)]
pub enum Engine<'m> {
    Hamiltonian(Ensemble<'m>),
    /// With what it does in words, and the steps of one filter.
    Marginal(Sampling<'m>, String, usize),
}

impl Engine<'_> {
    pub fn method(&self) -> &str {
        match self {
            Self::Hamiltonian(chains) => &chains.setup.description,
            Self::Marginal(_, words, _) => words,
        }
    }

    /// Sets the draws that each chain is to have.
    pub fn aim(&mut self, draws: usize) -> Result<()> {
        match self {
            Self::Hamiltonian(chains) => chains.check_memory(draws),
            Self::Marginal(sampling, ..) => sampling.set_draws(draws),
        }
    }

    pub fn progress(&self, draws: usize) -> (u64, u64) {
        match self {
            Self::Hamiltonian(chains) => chains.progress(draws),
            Self::Marginal(sampling, ..) => (sampling.progress().done, sampling.progress().total),
        }
    }

    pub fn advance(&mut self, draws: usize, slice: Duration) -> Result<()> {
        match self {
            Self::Hamiltonian(chains) => chains.advance(draws, slice),
            Self::Marginal(sampling, ..) => sampling.advance(slice),
        }
    }

    pub fn result(&self, draws: usize) -> Result<Posterior> {
        match self {
            Self::Hamiltonian(chains) => Ok(chains.result(draws)),
            Self::Marginal(sampling, words, _) => {
                Ok(Posterior { method: words.clone(), ..sampling.result()? })
            }
        }
    }

    /// About what a draw will cost, if that can be told beforehand.
    pub fn work_of_draw(&self) -> f64 {
        match self {
            Self::Hamiltonian(chains) if chains.setup.first.moves.is_empty() => {
                let setup = &chains.setup;
                (8 * setup.first.work * setup.settings.thin as u64) as f64
                    + 30_000.0 * setup.monitor.width() as f64
            }
            _ => f64::INFINITY,
        }
    }

    /// The most work that a chain has done for these draws.
    pub fn work(&self, result: &Posterior) -> f64 {
        match self {
            Self::Hamiltonian(chains) => chains.work() as f64,
            // A chain of PMMH has a thread to itself, where four of the others share one.
            Self::Marginal(_, _, steps) => {
                let each = result
                    .chains
                    .iter()
                    .map(|it| (it.effort.particles + 50) * it.log_posterior.len());
                each.max().unwrap_or(0) as f64 * *steps as f64 * PARTICLE_STEP * 2.0
            }
        }
    }

    pub fn save(&self, path: &Path, draws: usize) -> Result<()> {
        match self {
            Self::Hamiltonian(chains) => {
                let (identity, chains) =
                    (chains.setup.identity.clone(), chains.chains.iter().map(Into::into).collect());
                saved::write(path, Contents::Fit, &fits::Checkpoint { identity, draws, chains })
            }
            Self::Marginal(sampling, ..) => sampling.save(path),
        }
    }

    /// Also gives the draws at the next check, if the file has that. Otherwise the checks are made again.
    pub fn resume(self, path: &Path) -> Result<(Self, Option<usize>)> {
        match self {
            Self::Hamiltonian(mut chains) => {
                let saved: fits::Checkpoint = saved::read(path, Contents::Fit)?;
                let (setup, own) = (&chains.setup, chains.chains.iter().map(|chain| chain.number));
                let is_other = !own.eq(saved.chains.iter().map(|it| it.number));
                let other_chains = || is_other.then(|| "another setting of `only`".to_owned());
                if let Some(difference) =
                    setup.identity.difference(&saved.identity).or_else(other_chains)
                {
                    return Err(saved::refuse(
                        path,
                        format!("was made with {difference}, so this run cannot continue it"),
                    ));
                }
                let restored =
                    saved.chains.into_iter().map(|chain| super::saving::restore(chain, setup));
                chains.chains =
                    restored.collect::<Option<_>>().ok_or_else(|| saved::misfit(path))?;
                Ok((Self::Hamiltonian(chains), Some(saved.draws)))
            }
            Self::Marginal(sampling, words, steps) => {
                Ok((Self::Marginal(sampling.resume(path)?, words, steps), None))
            }
        }
    }
}
