//! Checks the settings of a run against its model.

use super::likelihood::Filtering;
use super::population::{LENGTH, Population};
use crate::error::{Error, Result};
use crate::fitting::driver::{Job, held, mask, nothing_to_fit, positive, unconstrained};
use crate::fitting::mcmc::{Monitor, Posterior};
use crate::fitting::saved::{Contents, Identity, populations as saved};
use crate::model::{ParameterSpace, Process, Transform};
use crate::particles::check_memory;
use crate::random::Stream;
use crate::values::Values;

/// Each half of a population must be able to shape the other's proposals.
const FEWEST_DRAWS: usize = 20;
/// How many draws from the prior show whether it gives any.
const TRIAL_DRAWS: u64 = 200;

#[derive(Clone, Debug)]
pub(super) struct Settings {
    pub runs: usize,
    pub only: Option<usize>,
    pub draws: usize,
    pub seed: u64,
    pub fixed: Vec<String>,
    pub monitors: Vec<String>,
}

impl Default for Settings {
    fn default() -> Self {
        Self { runs: 8, only: None, draws: 500, seed: 0, fixed: Vec::new(), monitors: Vec::new() }
    }
}

pub(super) struct Setup<'m> {
    pub process: &'m dyn Process,
    pub filter: Box<dyn Filtering + 'm>,
    /// Those of the filter.
    pub steps: usize,
    pub settings: Settings,
    /// The values that are held, and NaN for the rest.
    pub held: Vec<f64>,
    pub transform: Transform,
    pub monitor: Monitor,
    pub identity: Identity,
}

/// Where the filters are tried. It does not depend on the seed, so runs that are done apart agree.
#[inline]
pub(super) fn trial_point(process: &dyn Process, given: &Values) -> Result<Vec<f64>> {
    process.markov()?;
    let space = process.parameters();
    let mut theta = space.flatten(given)?;
    space.sample_missing(&mut theta, &mut Stream::new(0).named("trial").generator());
    theta.iter_mut().filter(|value| !value.is_finite()).for_each(|value| *value = 1.0);
    Ok(theta)
}

impl<'m> Setup<'m> {
    #[inline]
    pub fn new(
        process: &'m dyn Process,
        filter: Box<dyn Filtering + 'm>,
        settings: &Settings,
        given: &Values,
    ) -> Result<Self> {
        positive("runs", settings.runs)?;
        if settings.draws < FEWEST_DRAWS {
            return Err(Error::setting("draws", format!("must be at least {FEWEST_DRAWS}")));
        }
        let space = process.parameters();
        let (fixed, given) = held(space, &settings.fixed, given)?;
        let (mut held, moves) = (space.flatten(&given)?, Vec::from_iter(fixed.iter().map(|x| !x)));
        if !moves.contains(&true) {
            let problem = "no parameter is left to sample; the evidence is then the likelihood, which \
                           a filter gives";
            return Err(nothing_to_fit(space, problem));
        }
        if let Some(at) = (0..held.len()).find(|&at| fixed[at] && !held[at].is_finite()) {
            return Err(Error::value(&space.elements()[at], "is held fixed, so it needs a value"));
        }
        held.iter_mut().zip(&moves).filter(|it| *it.1).for_each(|(value, _)| *value = f64::NAN);
        check_fixed(space, &mask(space, "fixed", &settings.fixed)?, &fixed)?;

        let identity = Identity::new(process)
            .with("method", &filter.describe())
            .with("seed", &settings.seed)
            .with("runs", &settings.runs)
            .with("draws", &settings.draws)
            .with("fixed", &held)
            .with("monitor", &settings.monitors)
            .with_warnings(process);
        let this = Self {
            process,
            steps: filter.steps(),
            filter,
            settings: settings.clone(),
            held,
            transform: unconstrained(space, &moves)?,
            monitor: Monitor::new(process, &settings.monitors, false)?,
            identity,
        };
        this.check_prior()?;
        // The runs, the result and the pooled posterior each hold the draws.
        let runs = if settings.only.is_some() { 1 } else { settings.runs as u128 };
        let each = (settings.draws as u128).saturating_mul(24 * (this.monitor.width() as u128 + 2));
        check_memory("the draws of all the runs", each.saturating_mul(runs))?;
        this.check_filters(this.filter.particles())?;
        Ok(this)
    }

    #[inline]
    pub fn draw_prior(&self, stream: Stream) -> Vec<f64> {
        let mut theta = self.held.clone();
        self.process.parameters().sample_missing(&mut theta, &mut stream.generator());
        theta
            .iter_mut()
            .zip(&self.held)
            .filter(|it| !it.1.is_nan())
            .for_each(|(x, held)| *x = *held);
        theta
    }

    #[inline]
    fn check_prior(&self) -> Result<()> {
        let (space, stream) = (self.process.parameters(), Stream::new(0).named("proper"));
        let draws = Vec::from_iter((0..TRIAL_DRAWS).map(|at| self.draw_prior(stream.child(at))));
        let never_drawn = |&at: &usize| draws.iter().all(|theta| theta[at].is_nan());
        if let Some(at) = (0..self.held.len()).find(never_drawn) {
            let problem = "has a prior that is improper or invalid, so there is nothing to start from \
                           and no evidence; give it a proper prior";
            return Err(Error::value(&space.elements()[at], problem));
        }
        if draws.iter().any(|theta| space.log_prior(theta).is_finite()) {
            return Ok(());
        }
        let problem = "the prior is zero at every draw from it; check that each value that is held \
                       lies in the support of its prior";
        Err(Error::Start { problem: problem.to_owned(), site: None })
    }

    /// Whether there is room for one population's filters.
    #[inline]
    pub fn check_filters(&self, particles: usize) -> Result<()> {
        let widest = (0..self.process.units()).map(|unit| self.process.widest(unit)).max();
        let kept = if self.steps > 1 { particles as u128 } else { 0 };
        let each = kept * (16 * widest.unwrap_or(0) as u128 + 28) + 32 * self.held.len() as u128;
        let draws = self.settings.draws;
        check_memory(format_args!("{draws} filters"), (each + 256).saturating_mul(draws as u128))
    }

    /// A posterior with no draws.
    #[inline]
    pub fn layout(&self) -> Posterior {
        Posterior {
            identity: self.identity.clone(),
            method: self.filter.describe(),
            elements: self.monitor.elements.clone(),
            points: Vec::new(),
            fixed: self.held.iter().map(|value| !value.is_nan()).collect(),
            scalars: self.held.len() + self.process.parameters().derived().len(),
            seed: self.settings.seed,
            chains: Vec::new(),
        }
    }
}

/// Draws from the prior are given the held values only if those say nothing of the other parameters.
#[inline]
fn check_fixed(space: &dyn ParameterSpace, named: &[bool], fixed: &[bool]) -> Result<()> {
    for node in space.nodes() {
        let held = node.elements.clone().find(|&at| named[at]);
        let free = node.elements.clone().chain(node.parents.iter().copied()).find(|&at| !fixed[at]);
        if let (Some(held), Some(free)) = (held, free) {
            let (held, free) = (&space.elements()[held], &space.elements()[free]);
            let problem = format!(
                "`{held}` is tied to `{free}` by its prior, so holding it would change the prior of \
                 `{free}`; hold both, or give `{held}` as data"
            );
            return Err(Error::setting("fixed", problem));
        }
    }
    Ok(())
}

impl Job for Setup<'_> {
    type Task = Population;
    type Saved<'a> = saved::Population;
    const CONTENTS: Contents = Contents::Populations;
    const SHARES_ITS_WORK: bool = true;

    fn identity(&self) -> &Identity {
        &self.identity
    }

    fn done(population: &Population) -> Option<usize> {
        Some(population.progress.min(LENGTH))
    }

    #[inline]
    fn iterate(&self, population: &mut Population) -> Result<()> {
        population.iterate(self)
    }

    #[inline]
    fn fits(&self, population: &Population, number: usize) -> bool {
        population.number == number && population.fits(self)
    }
}
