//! Moves of one coordinate that reach what a walk of one size misses: a plateau beside a peak, or a long
//! thin tail.
//!
//! Most draw the coordinate from a mixture of the warm-up's draws, a Cauchy distribution and the prior.
//! A draw from the prior alone would seldom land on a peak, and so would seldom be allowed to leave one.
//! The rest are steps of a random order of magnitude. All are rare unless the warm-up's draws are far
//! from normal.

use std::f64::consts::PI;

use super::histogram::Histogram;
use super::update::Update;
use crate::distributions::Support;
use crate::error::{Error, Result};
use crate::fitting::mcmc::target::Block;
use crate::model::{ParameterSpace, node_of};
use crate::random::{Generator, Stream};

const PRIOR_DRAWS: usize = 128;
const PRIOR_BINS: usize = 8;
const BINS: (usize, usize) = (4, 32);
/// A bin with fewer distinct draws than this could be narrow enough by chance to pass for a peak.
const DRAWS_IN_BIN: usize = 16;
/// A shorter history says too little to fit.
const FEWEST_DRAWS: usize = 100;
/// The share of the moves that are steps, and the powers of ten between which their sizes lie, in scales.
const STEPS: f64 = 0.2;
const STEP_POWERS: (f64, f64) = (-1.0, 2.0);
/// The shares of the mixture. The Cauchy distribution has the rest, and also the prior's if that has no draws.
const FROM_DRAWS: f64 = 0.5;
const FROM_PRIOR: f64 = 0.3;
/// The Cauchy distribution's half-width, in scales.
const CAUCHY_WIDTH: f64 = 3.0;
/// Draws with a kurtosis above this lie on a plateau, and their covariance suits no part of the posterior.
const PLATEAU: f64 = 300.0;
/// There a walk is fitted to draws that are brought within so many scales of their median.
const REACH: f64 = 4.0;

/// How many moves an iteration makes, on average.
struct Budget {
    /// For each coordinate, when none is known to be needed: in the warm-up, and after it.
    searching: f64,
    watching: f64,
    /// For a coordinate that needs them most.
    needed: f64,
    /// The kurtosis at which that need begins, and at which it is full. A normal sample has 3.
    kurtosis: (f64, f64),
}

const EXACT: Budget =
    Budget { searching: 0.25, watching: 0.03, needed: 1.25, kurtosis: (6.0, 24.0) };
/// A particle filter is dear, and a chain that sticks overstates its kurtosis.
const NOISY: Budget =
    Budget { searching: 0.1, watching: 0.015, needed: 0.75, kurtosis: (16.0, 160.0) };
/// A block with more coordinates than this, or more that are in need, shares out the moves of so many.
const MOST_COORDINATES: f64 = 4.0;

/// The defensive moves of one block.
pub(crate) struct Defence {
    /// Each continuous coordinate, and its prior if that can be drawn from.
    coordinates: Vec<(usize, Option<Histogram>)>,
}

/// What one chain's warm-up has seen of one coordinate.
#[derive(Clone, Debug)]
pub(crate) struct Marginal {
    pub coordinate: usize,
    /// About the median, in units of [`Histogram::scale`].
    pub kurtosis: f64,
    pub histogram: Histogram,
}

impl Marginal {
    fn fit(coordinate: usize, values: Vec<f64>) -> Option<Self> {
        let bins = (values.chunk_by(|a, b| a == b).count() / DRAWS_IN_BIN).clamp(BINS.0, BINS.1);
        let histogram = Histogram::fit(values.clone(), bins)?;
        let (median, scale) = (histogram.median(), histogram.scale());
        let squares = values.iter().map(|value| (value - median) / scale).map(|z| z * z);
        let kurtosis = squares.map(|square| square * square).sum::<f64>() / values.len() as f64;
        (scale > 0.0).then_some(Self { coordinate, kurtosis, histogram })
    }

    /// From 0 to 1.
    fn need(&self, budget: &Budget) -> f64 {
        let (low, high) = budget.kurtosis;
        (libm::log(self.kurtosis / low) / libm::log(high / low)).clamp(0.0, 1.0)
    }

    /// Where there is a plateau, the range within which the walk is to see the draws.
    pub fn bulk(&self) -> Option<(f64, f64)> {
        let (median, reach) = (self.histogram.median(), REACH * self.histogram.scale());
        (self.kurtosis > PLATEAU).then_some((median - reach, median + reach))
    }

    /// A new value of the coordinate, and the log of its proposal ratio.
    fn propose(&self, prior: Option<&Histogram>, here: f64, rng: &mut Generator) -> (f64, f64) {
        let (median, scale) = (self.histogram.median(), self.histogram.scale());
        if rng.uniform() < STEPS {
            let power = STEP_POWERS.0 + (STEP_POWERS.1 - STEP_POWERS.0) * rng.uniform();
            return (here + scale * libm::exp10(power) * rng.normal(), 0.0);
        }
        let (width, from_prior) = (CAUCHY_WIDTH * scale, prior.map_or(0.0, |_| FROM_PRIOR));
        let there = match (rng.uniform(), prior) {
            (pick, _) if pick < FROM_DRAWS => self.histogram.draw(rng),
            (pick, Some(prior)) if pick < FROM_DRAWS + from_prior => prior.draw(rng),
            _ => median + width * libm::tan(PI * (rng.uniform() - 0.5)),
        };
        let density = |x: f64| {
            let z = (x - median) / width;
            FROM_DRAWS * self.histogram.density(x)
                + from_prior * prior.map_or(0.0, |prior| prior.density(x))
                + (1.0 - FROM_DRAWS - from_prior) / (PI * width * (1.0 + z * z))
        };
        (there, libm::log(density(here) / density(there)))
    }
}

/// Draws of theta from the prior, which keep the values that `fixed` has. They do not depend on the seed.
pub(crate) fn prior_sample(space: &dyn ParameterSpace, fixed: &[f64]) -> Vec<Vec<f64>> {
    let rng = &mut Stream::new(0).named("defence").generator();
    let draw = |_| {
        let mut theta = fixed.to_vec();
        space.sample_missing(&mut theta, rng);
        theta
    };
    (0..PRIOR_DRAWS).map(draw).collect()
}

impl Defence {
    pub fn new(space: &dyn ParameterSpace, block: &Block, prior_sample: &[Vec<f64>]) -> Self {
        let free = prior_sample.iter().map(|theta| block.transform.unconstrain(space, theta, None));
        let free = Vec::from_iter(free);
        let is_continuous = |&coordinate: &usize| {
            let node = &space.nodes()[node_of(space, block.transform.elements()[coordinate])];
            !matches!(node.support, Support::Integers(..) | Support::Counts(_))
        };
        let prior = |at: usize| Histogram::fit(free.iter().map(|u| u[at]).collect(), PRIOR_BINS);
        let coordinates = (0..block.order()).filter(is_continuous).map(|at| (at, prior(at)));
        Self { coordinates: coordinates.collect() }
    }

    /// What some draws of the block's coordinates show.
    pub fn fit(&self, draws: &[(Vec<f64>, bool)]) -> Vec<Marginal> {
        let fit =
            |&(at, _): &(usize, _)| Marginal::fit(at, draws.iter().map(|it| it.0[at]).collect());
        self.coordinates.iter().filter(|_| draws.len() >= FEWEST_DRAWS).filter_map(fit).collect()
    }

    /// Makes an iteration's moves. How many there are does not depend on where the chain is.
    pub fn update(
        &self,
        chain: &mut Update<'_>,
        block: &Block,
        marginals: &[Marginal],
    ) -> Result<()> {
        let budget = if chain.is_noisy(block) { &NOISY } else { &EXACT };
        let count = marginals.len() as f64;
        let base = if chain.warming_up() { budget.searching } else { budget.watching };
        let base = base * (MOST_COORDINATES / count).min(1.0);
        let needs = marginals.iter().map(|marginal| marginal.need(budget));
        let (most, all) = needs.fold((0.0, 0.0), |(most, all), need| (need.max(most), all + need));
        let needed = budget.needed * (MOST_COORDINATES / (all + most)).min(1.0);
        for marginal in marginals {
            // The others have another spread on a plateau or in a tail, which the walk does not know.
            let rate = base + needed * (marginal.need(budget) + most / count);
            for _ in 0..(rate + chain.rng.uniform()) as usize {
                self.attempt(chain, block, marginal)?;
            }
        }
        Ok(())
    }

    fn attempt(&self, chain: &mut Update<'_>, block: &Block, marginal: &Marginal) -> Result<()> {
        let at = marginal.coordinate;
        let Ok(place) = self.coordinates.binary_search_by_key(&at, |it| it.0) else {
            return Ok(());
        };
        let here = chain.coordinates(block);
        let (value, log_ratio) =
            marginal.propose(self.coordinates[place].1.as_ref(), here[at], &mut chain.rng);
        let mut there = here.clone();
        there[at] = value;
        match chain.move_block(block, (&here, &there), log_ratio) {
            // A filter may refuse so remote a point. The walk will report that if the posterior is there.
            Err(Error::Unsupported { .. } | Error::Memory { .. }) => {}
            outcome => _ = outcome?,
        }
        Ok(())
    }
}
