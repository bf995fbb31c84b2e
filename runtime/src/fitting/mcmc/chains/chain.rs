//! One Markov chain, and one iteration of it.

use super::noise::{LikelihoodNoise, MOST, detect};
use super::setup::{ChainSetup, SamplerKind};
use crate::distributions::atom::{ATOM, without_atoms};
use crate::error::{Error, Result, Site};
use crate::fitting::driver::Job;
use crate::fitting::mcmc::posterior::ChainDraws;
use crate::fitting::mcmc::samplers::{Adaptation, Tally, Update};
use crate::fitting::mcmc::target::UnitEstimate;
use crate::fitting::mcmc::target::{Effort, EstimateRequest, Position};
use crate::fitting::saved::{Contents, Identity, chains};
use crate::particles::Estimate;
use crate::random::Stream;

#[derive(Clone, Debug)]
pub(crate) struct Chain {
    pub number: usize,
    pub iteration: usize,
    /// `None` until the first iteration.
    pub position: Option<Position>,
    /// For each pass, the state of each sampler.
    pub passes: Vec<Vec<SamplerState>>,
    pub noise: LikelihoodNoise,
    pub invalid: Option<Site>,
    pub columns: Vec<Vec<f64>>,
    pub log_likelihood: Vec<f64>,
    pub log_posterior: Vec<f64>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct SamplerState {
    pub tally: Tally,
    pub adaptation: Adaptation,
    /// The present and the longest run of iterations without an acceptance.
    pub stuck: usize,
    pub longest: usize,
}

impl Job for ChainSetup<'_> {
    type Task = Chain;
    type Saved<'a> = chains::Chain<'a>;
    const CONTENTS: Contents = Contents::Sampling;

    fn identity(&self) -> &Identity {
        &self.identity
    }

    fn done(chain: &Chain) -> Option<usize> {
        Some(chain.iteration)
    }

    fn iterate(&self, chain: &mut Chain) -> Result<()> {
        let stream = Stream::new(self.settings.seed).named("chain").child(chain.number as u64);
        let mut position = match chain.position.take() {
            Some(position) => position,
            None => begin(self, chain.number, stream.named("start"))?,
        };
        let outcome = chain.iterate(self, &mut position, stream.child(chain.iteration as u64));
        chain.position = Some(position);
        outcome
    }

    #[inline]
    fn fits(&self, chain: &Chain, number: usize) -> bool {
        chain.number == number && chain.fits(self)
    }
}

fn begin(setup: &ChainSetup<'_>, number: usize, stream: Stream) -> Result<Position> {
    let (target, space) = (&setup.target, setup.target.process.parameters());
    let attempt = |effort: Effort| {
        setup.starting_points.choose(
            space,
            setup.starting_points.given(number - 1),
            stream,
            |theta, stream| {
                let mut total = Estimate::new(space.log_prior(theta), Default::default());
                if !total.log_likelihood.is_finite() {
                    return Ok((total, Vec::new()));
                }
                let units = target.estimate_all(target.request(theta, effort, stream), None)?;
                units.iter().for_each(|unit| {
                    total.absorb(Estimate::new(unit.log_likelihood, unit.faults.clone()))
                });
                Ok((total, units))
            },
        )
    };
    let (mut effort, tuned) = (setup.traits.effort, setup.traits.target_variance.is_some());
    let (theta, units) = loop {
        match attempt(effort) {
            Err(Error::Start { site: Some(_), .. })
                if tuned && (1..=MOST / 8).contains(&effort.particles) =>
            {
                effort.particles *= 8;
            }
            outcome => break outcome?,
        }
    };
    let (log_prior, noisy) = (Some(space.log_prior(&theta)), setup.traits.passes == 0);
    let mut position =
        Position { theta, log_prior, units, effort, noisy, particle_steps: 0, spare: Vec::new() };
    if effort.particles == 0 {
        detect((target, &setup.traits), &mut position, stream.named("again"))?;
    }
    Ok(position)
}

impl Chain {
    pub fn new(setup: &ChainSetup<'_>, number: usize) -> Self {
        let states = setup.samplers.iter().map(|sampler| match &sampler.kind {
            SamplerKind::Walk(walk) => {
                SamplerState { adaptation: walk.adaptation(), ..SamplerState::default() }
            }
            SamplerKind::Custom(_) => SamplerState::default(),
        });
        Self {
            number,
            iteration: 0,
            position: None,
            passes: vec![states.collect(); setup.traits.passes.max(1)],
            noise: LikelihoodNoise::default(),
            invalid: None,
            columns: vec![Vec::new(); setup.monitor.width()],
            log_likelihood: Vec::new(),
            log_posterior: Vec::new(),
        }
    }

    fn iterate(
        &mut self,
        setup: &ChainSetup<'_>,
        position: &mut Position,
        stream: Stream,
    ) -> Result<()> {
        let (target, traits, warmup) = (&setup.target, &setup.traits, setup.settings.warmup);
        let tunes = traits.target_variance.is_some() || traits.renew;
        if tunes && self.iteration <= warmup {
            self.noise.tune(
                (target, traits),
                position,
                (self.iteration, warmup),
                stream.named("tune"),
            )?;
        }
        if self.iteration == warmup {
            position.particle_steps = 0;
            for state in self.passes.iter_mut().flatten() {
                (state.tally.proposed, state.tally.accepted, state.stuck, state.longest) =
                    (0, 0, 0, 0);
            }
        }
        for pass in 0..self.passes.len() {
            self.pass(setup, position, pass, stream.child(pass as u64))?;
        }
        let log_prior = position.log_prior(target.process.parameters());
        if let Some(since) = self.iteration.checked_sub(warmup) {
            // Often enough at first that a short run has a measure, and then at little cost.
            if position.noisy && since % if self.noise.pairs < 20 { 10 } else { 200 } == 0 {
                self.noise.measure(target, position, false, stream.named("noise"))?;
            }
            if (since + 1) % setup.settings.thin == 0 {
                self.record(setup, position, log_prior, stream.named("monitor"))?;
            }
        }
        self.iteration += 1;
        Ok(())
    }

    fn pass(
        &mut self,
        setup: &ChainSetup<'_>,
        position: &mut Position,
        pass: usize,
        stream: Stream,
    ) -> Result<()> {
        let target = &setup.target;
        if setup.traits.passes > 0 {
            for (unit, held) in position.units.iter_mut().enumerate() {
                let stream = stream.named("prepare").child(unit as u64);
                let request = EstimateRequest {
                    unit,
                    pass,
                    ..target.request(&position.theta, position.effort, stream)
                };
                target.estimator.prepare(request, held)?;
            }
        }
        for (at, (sampler, state)) in setup.samplers.iter().zip(&mut self.passes[pass]).enumerate()
        {
            let stream = stream.child(at as u64);
            let mut update = Update {
                target,
                position,
                tally: &mut state.tally,
                pass,
                confined: pass + 1 < setup.traits.passes,
                iteration: self.iteration,
                warmup: setup.settings.warmup,
                rng: stream.generator(),
                stream,
                estimates: 0,
                moved: false,
            };
            for _ in 0..sampler.repeats {
                match &sampler.kind {
                    SamplerKind::Walk(walk) => walk.update(&mut update, &mut state.adaptation)?,
                    SamplerKind::Custom(custom) => custom.update(&mut update)?,
                }
            }
            state.stuck = if update.moved { 0 } else { state.stuck + 1 };
            state.longest = state.longest.max(state.stuck);
        }
        Ok(())
    }

    fn record(
        &mut self,
        setup: &ChainSetup<'_>,
        position: &Position,
        log_prior: f64,
        stream: Stream,
    ) -> Result<()> {
        let row = setup.monitor.row(setup.target.process, position, stream)?;
        self.columns.iter_mut().zip(row).for_each(|(column, value)| column.push(value));
        // The density of a path does not count its point masses apart, as a filter does.
        let plain = |unit: &UnitEstimate| match setup.traits.passes {
            0 => unit.log_likelihood - ATOM * f64::from(unit.faults.atoms),
            _ => without_atoms(unit.log_likelihood),
        };
        let log_likelihood = position.units.iter().map(plain).sum();
        self.log_likelihood.push(log_likelihood);
        self.log_posterior.push(log_likelihood + log_prior);
        if self.invalid.is_none() {
            self.invalid = position.units.iter().find_map(|unit| unit.faults.first_invalid.clone());
        }
        Ok(())
    }

    /// What the chain has given, out of a run of `length` iterations.
    pub fn draws(&self, setup: &ChainSetup<'_>, length: usize) -> ChainDraws {
        let sampling = self.iteration > setup.settings.warmup;
        let position = self.position.as_ref();
        let effort = position.map_or(setup.traits.effort, |position| position.effort);
        // The last pass is the one that every model has.
        let states = self.passes.last().filter(|_| sampling).into_iter().flatten();
        let rate = |state: &SamplerState| state.tally.accepted as f64 / state.tally.proposed as f64;
        let kept = length.saturating_sub(setup.settings.warmup) / setup.settings.thin;
        let first = |values: &Vec<f64>| values[..values.len().min(kept)].to_vec();
        ChainDraws {
            number: self.number,
            finished: self.iteration >= length,
            columns: self.columns.iter().map(first).collect(),
            log_likelihood: first(&self.log_likelihood),
            log_posterior: first(&self.log_posterior),
            acceptance: setup
                .samplers
                .iter()
                .zip(states.clone())
                .map(|(sampler, state)| (sampler.name.clone(), rate(state)))
                .collect(),
            rejections: states.map(|state| state.longest).max().unwrap_or(0),
            effort,
            particle_steps: position
                .filter(|_| sampling)
                .map_or(0, |position| position.particle_steps),
            noise: (sampling && self.noise.pairs > 0)
                .then(|| (self.noise.variance(&setup.target), self.noise.pairs)),
            invalid: self.invalid.clone(),
        }
    }
}
