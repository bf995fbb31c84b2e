//! Checks the settings of a run against its model, and chooses the default samplers.

use std::sync::Arc;

use super::monitor::Monitor;
use super::settings::{SamplerChoice, Settings};
use crate::error::{Error, Result};
use crate::fitting::driver::{StartingPoints, atoms, held, mask, nothing_to_fit, positive};
use crate::fitting::mcmc::samplers::{
    AdaptiveMetropolis, CovarianceSource, Defence, Sampler, prior_sample,
};
use crate::fitting::mcmc::target::{Block, Estimator, EstimatorTraits, Target};
use crate::fitting::saved::Identity;
use crate::model::Process;
use crate::particles::check_memory;
use crate::sorting::sort_by;
use crate::values::Values;

/// How often an iteration repeats a default walk that runs no filter.
const FREE_REPEATS: usize = 4;

pub(crate) enum SamplerKind {
    Walk(Box<AdaptiveMetropolis>),
    Custom(Arc<dyn Sampler>),
}

pub(crate) struct ScheduledSampler {
    pub name: String,
    pub kind: SamplerKind,
    pub repeats: usize,
}

pub(crate) struct ChainSetup<'m> {
    pub target: Target<'m>,
    pub traits: EstimatorTraits,
    pub settings: Settings,
    pub samplers: Vec<ScheduledSampler>,
    pub starting_points: StartingPoints,
    pub monitor: Monitor,
    pub identity: Identity,
}

impl<'m> ChainSetup<'m> {
    pub fn new(
        process: &'m dyn Process,
        (estimator, traits): (Box<dyn Estimator + 'm>, EstimatorTraits),
        settings: &Settings,
        start: &Values,
    ) -> Result<Self> {
        positive("chains", settings.chains)?;
        positive("draws", settings.draws)?;
        positive("thin", settings.thin)?;
        if !estimator.is_whole() {
            process.markov()?;
        }
        let space = process.parameters();
        let (fixed, ref start) = held(space, &settings.fixed, start)?;
        let moves: Vec<_> = fixed.iter().map(|fixed| !fixed).collect();
        let starting_points =
            StartingPoints::new(space, &settings.starts, start, settings.chains, &moves, &fixed)?;
        let monitor = Monitor::new(process, &settings.monitors, settings.pointwise)?;
        let target = Target::new(process, estimator, fixed, monitor.needs_paths());
        let mut samplers = samplers(&target, &traits, &settings.samplers)?;
        if settings.samplers.is_empty() && traits.passes == 0 && settings.warmup > 0 {
            defend(&target, starting_points.given(0), &mut samplers);
        }

        let identity = Identity::new(process)
            .with("method", &traits.description)
            .with("seed", &settings.seed)
            .with("chains", &settings.chains)
            .with("warmup", &settings.warmup)
            .with("thin", &settings.thin)
            .with("fixed", &target.fixed)
            .with("start", &space.flatten(start)?)
            .with("starts", &settings.starts)
            .with("sampler", &settings.samplers)
            .with("monitor", &settings.monitors)
            .with("pointwise", &settings.pointwise)
            .with_warnings(process);
        Ok(Self {
            target,
            traits,
            settings: settings.clone(),
            samplers,
            starting_points,
            monitor,
            identity,
        })
    }

    /// The number of iterations that give so many draws, if they fit in memory.
    pub fn length(&self, draws: usize) -> Result<usize> {
        let Settings { chains, only, thin, warmup, .. } = self.settings;
        let numbers = (draws as u128).saturating_mul(self.monitor.width() as u128 + 2);
        // The chains and the result each hold the draws, and the warm-up holds its own.
        let numbers = numbers
            .saturating_mul(2)
            .saturating_add(warmup as u128 * (self.target.fixed.len() as u128 + 4));
        let chains = if only.is_some() { 1 } else { chains as u128 };
        check_memory("the draws", numbers.saturating_add(128).saturating_mul(8 * chains))?;
        let length = draws.checked_mul(thin).and_then(|kept| kept.checked_add(warmup));
        length.ok_or_else(|| Error::setting("thin", "makes more iterations than can be counted"))
    }
}

/// Adds defensive moves to each walk. `start` has the values of the fixed parameters.
fn defend(target: &Target<'_>, start: &[f64], samplers: &mut [ScheduledSampler]) {
    let space = target.process.parameters();
    let fixed =
        start.iter().zip(&target.fixed).map(|(&x, &fixed)| if fixed { x } else { f64::NAN });
    let sample = prior_sample(space, &Vec::from_iter(fixed));
    for sampler in samplers {
        if let SamplerKind::Walk(walk) = &mut sampler.kind {
            walk.defence = Some(Defence::new(space, &walk.block, &sample));
        }
    }
}

fn samplers(
    target: &Target<'_>,
    traits: &EstimatorTraits,
    choices: &[SamplerChoice],
) -> Result<Vec<ScheduledSampler>> {
    let space = target.process.parameters();
    let schedule = |walk: AdaptiveMetropolis, repeats| {
        let names: Vec<_> =
            walk.block.elements.iter().map(|&at| space.elements()[at].to_string()).collect();
        ScheduledSampler { name: names.join(", "), kind: SamplerKind::Walk(walk.into()), repeats }
    };
    let (mut samplers, mut covered) = (Vec::new(), target.fixed.clone());
    for choice in choices {
        match choice {
            SamplerChoice::Walk(walk) => {
                for walk in walk.resolve(target)? {
                    walk.block.elements.iter().for_each(|&at| covered[at] = true);
                    samplers.push(schedule(walk, 1));
                }
            }
            SamplerChoice::Custom(sampler) => {
                let names = sampler.parameters();
                let moved = mask(space, "custom_sampler", &names)?;
                covered.iter_mut().zip(moved).for_each(|(covered, moved)| *covered |= moved);
                samplers.push(ScheduledSampler {
                    name: names.join(", "),
                    kind: SamplerKind::Custom(sampler.clone()),
                    repeats: 1,
                });
            }
        }
    }

    // One block for each set of units, so that no filter runs for a parameter that it does not read.
    // Where a proposal runs no filter, single parameters are cheap and need no covariance.
    let (mut blocks, mut singles) = (Vec::new(), Vec::new());
    for mut atom in atoms(space).into_iter().filter(|atom| atom.iter().any(|&at| !covered[at])) {
        atom.retain(|&at| !target.fixed[at]);
        match target.units(atom.iter().copied()) {
            units if units.is_empty() => singles.push((atom, FREE_REPEATS)),
            _ if traits.passes > 0 => singles.push((atom, 1)),
            units => blocks.push((units, atom)),
        }
    }
    sort_by(&mut blocks, |a, b| a.0.cmp(&b.0));
    blocks.dedup_by(|(units, atom), (same, block)| {
        let joins = units == same;
        if joins {
            block.append(atom);
        }
        joins
    });
    for (elements, repeats) in blocks.into_iter().map(|(_, block)| (block, 1)).chain(singles) {
        let block = Block::new(target, elements, &|_| None)?;
        samplers.push(schedule(AdaptiveMetropolis::new(block, CovarianceSource::Default), repeats));
    }
    if samplers.is_empty() && traits.passes == 0 {
        // Nothing would ever replace the first path.
        let problem =
            "no parameter is left to sample; to draw paths at known parameters, use a smoother";
        return Err(nothing_to_fit(space, problem));
    }
    Ok(samplers)
}
