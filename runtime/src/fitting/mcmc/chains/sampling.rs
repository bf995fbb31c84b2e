//! A run of Markov chains that can be stepped, cloned and saved.

use std::fmt;
use std::sync::Arc;

use super::chain::Chain;
use super::settings::Settings;
use super::setup::ChainSetup;
use crate::error::Result;
use crate::fitting::driver::{Tasks, positive, run_methods};
use crate::fitting::mcmc::posterior::Posterior;
use crate::fitting::mcmc::target::{Estimator, EstimatorTraits};
use crate::model::Process;
use crate::values::Values;

/// Markov chains under way, from the `start` of [`Pmmh`](crate::Pmmh),
/// [`CorrelatedPmmh`](crate::CorrelatedPmmh) or [`ParticleGibbs`](crate::ParticleGibbs).
///
/// However a run is stepped, stopped, saved and resumed, it gives the same bits.
#[derive(Clone)]
pub struct Sampling<'m> {
    setup: Arc<ChainSetup<'m>>,
    tasks: Tasks<Chain>,
    /// The setup to go on with, should a checkpoint belong to that.
    earlier: Option<Arc<ChainSetup<'m>>>,
}

impl<'m> Sampling<'m> {
    pub(crate) fn new(
        process: &'m dyn Process,
        method: (Box<dyn Estimator + 'm>, EstimatorTraits),
        settings: &Settings,
        start: &Values,
    ) -> Result<Self> {
        let setup = ChainSetup::new(process, method, settings, start)?;
        let length = setup.length(settings.draws)?;
        let tasks = Tasks::new(settings.chains, settings.only, length, |number| {
            Chain::new(&setup, number)
        })?;
        Ok(Self { setup: Arc::new(setup), tasks, earlier: None })
    }

    pub(crate) fn or_resuming(self, earlier: Self) -> Self {
        Self { earlier: Some(earlier.setup), ..self }
    }

    run_methods!(ChainSetup<'m>, Posterior, earlier);

    /// Changes the number of draws that each chain is to keep in all, so that a finished run can go on.
    pub fn set_draws(&mut self, draws: usize) -> Result<()> {
        positive("draws", draws)?;
        self.tasks.length = self.setup.length(draws)?;
        Ok(())
    }

    /// Each chain that has any left does one iteration, and goes on for as long as `slice` lasts.
    pub(crate) fn advance(&mut self, slice: std::time::Duration) -> Result<()> {
        self.tasks.advance(&*self.setup, slice)
    }

    /// The draws so far.
    pub fn result(&self) -> Result<Posterior> {
        let setup = &*self.setup;
        let chains = self.tasks.all.iter().map(|chain| chain.draws(setup, self.tasks.length));
        Ok(Posterior {
            identity: setup.identity.clone(),
            method: setup.traits.description.clone(),
            elements: setup.monitor.elements.clone(),
            points: setup.monitor.points.clone(),
            fixed: setup.target.fixed.clone(),
            scalars: setup.target.fixed.len() + setup.target.process.parameters().derived().len(),
            seed: setup.settings.seed,
            chains: chains.collect(),
        })
    }
}

impl fmt::Debug for Sampling<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sampling").field("progress", &self.progress()).finish_non_exhaustive()
    }
}
