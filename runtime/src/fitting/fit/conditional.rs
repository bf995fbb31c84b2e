//! A fit's own moves, on the unknowns that are left when the parameters are given.
//!
//! The parameters are held cells that no move changes, so one plan serves every draw of them. Where the rest is
//! summed or integrated out, each draw is exact. Otherwise a chain takes a new draw of the parameters, and
//! iterates until it has forgotten its past. A trial measures how long that takes.

use std::sync::Arc;
use std::time::Duration;

use super::Settings;
use super::chain::{Chain, Draws};
use super::chains::Ensemble;
use super::lanes::{Lane, Point};
use super::pilot::Pilot;
use super::record::Monitor;
use super::setup::{Question, Setup};
use crate::calculus::LANES;
use crate::density::Formulation;
use crate::diagnostics::Chains;
use crate::error::Result;
use crate::fitting::predict::{Latent, Task};
use crate::graph::tape::CellId;
use crate::values::{Element, Values};

const SLICE: Duration = Duration::from_millis(100);
/// The iterations at each draw of the parameters in the warm-up.
const STAY: u64 = 5;
/// The iterations for a draw, in autocorrelation times. What a chain then remembers is about e⁻⁵.
const FORGETTING: f64 = 2.5;
/// The shortest trial and the longest, in iterations.
const TRIALS: (usize, usize) = (100, 1600);
/// A trial tells the autocorrelation time once it has this many effective draws.
const TRIAL_ESS: f64 = 50.0;
const MOST_ITERATIONS: f64 = 300.0;
/// A trial watches no more cells than this.
const MOST_WATCHED: usize = 500;
const MOST_DIVERGENT: f64 = 0.01;
const MOST_AT_BOUND: f64 = 0.005;

/// Which draw of the parameters each chain has at each iteration.
pub struct Schedule {
    /// For each held parameter, its place among the held cells, counted from their end, and its place in theta.
    places: Vec<(usize, usize)>,
    thetas: Vec<Vec<f64>>,
}

impl Schedule {
    fn new(plan: &Formulation, theta: &[CellId], thetas: &[Vec<f64>]) -> Self {
        let place: rustc_hash::FxHashMap<_, _> = theta.iter().zip(0..).collect();
        let held = plan.held.iter().rev().zip(1..);
        let places = held.filter_map(|(cell, back)| Some((back, *place.get(cell)?))).collect();
        Self { places, thetas: thetas.to_vec() }
    }

    /// The draws that each chain makes.
    fn share(&self) -> usize {
        self.thetas.len().div_ceil(LANES)
    }

    /// Gives a chain the parameters of its next iteration, and its point under them.
    pub async fn impose(
        &self,
        chain: &mut Chain,
        lane: &Lane<'_>,
        setup: &Setup<'_>,
        point: Point,
    ) -> Point {
        let turn = match chain.warmup {
            // A stride, since draws that are near in the list are alike.
            Some(_) => (chain.iteration / STAY) as usize * 37 % self.share(),
            None => chain.kept(setup),
        };
        let theta = &self.thetas[((chain.number - 1) * self.share() + turn) % self.thetas.len()];
        let (end, mut is_new) = (chain.slow.len(), false);
        for &(back, at) in &self.places {
            is_new |= std::mem::replace(&mut chain.slow[end - back], theta[at]) != theta[at];
        }
        if !is_new {
            return point;
        }
        lane.prepare(&chain.slow);
        lane.evaluate(point.position).await
    }
}

pub struct Conditional<'a> {
    task: &'a Task<'a>,
    /// With the wanted cells as its monitors.
    setup: Setup<'a>,
    chains: Vec<Chain>,
    watched: Vec<CellId>,
}

impl<'a> Conditional<'a> {
    #[inline]
    pub fn new(task: &'a Task<'a>) -> Result<Self> {
        let (tape, seed) = (task.graph.tape(), task.stream.named("chains").uniform().to_bits());
        let mut settings = Settings { chains: LANES, draws: Some(1), seed, ..Settings::default() };
        let mut question = Question::new(task.process, &settings, &Values::new())?;
        let start = |search: usize| {
            let mut nodes = task.graph.nodes();
            nodes.set_theta(&task.thetas[search * task.thetas.len() / LANES]);
            nodes.cells
        };
        question.starts = (0..LANES).map(start).collect();
        question.monitor = Monitor::of(task.graph, task.cells.to_vec());

        let choices = &mut question.choices;
        (choices.is_conditional, choices.kept) = (true, task.all.to_vec());
        tape.parameters().for_each(|node| choices.held[node as usize] = true);
        for (cell, _) in tape.theta().zip(task.fixed).filter(|it| *it.1) {
            choices.fixed.insert(cell, question.starts[0][cell as usize]);
            question.known.cells[cell as usize] = question.starts[0][cell as usize];
        }
        let first = Formulation::new(tape, choices)?;
        let stream = task.stream.named("pilot");
        let pilot = Pilot::run(task.graph, first, choices, &question.starts, stream)?;
        settings.warmup = Some(match (pilot.plan.moving, pilot.plan.movable.len()) {
            (0, 0) => 0,
            (_, 0) => 150,
            _ => 400,
        });
        let setup = Setup::new(question, &settings, &Values::new(), pilot);
        let chains = (1..=LANES).map(|number| Chain::new(&setup, number)).collect();
        let watched = task.all.iter().copied().step_by(task.all.len().div_ceil(MOST_WATCHED));
        Ok(Self { task, setup, chains, watched: watched.collect() })
    }

    fn is_exact(&self) -> bool {
        self.setup.settings.warmup == Some(0)
    }

    /// Each chain keeps so many draws of these cells, `thin` iterations apart. It reports `done` of them.
    #[inline]
    fn run(
        &mut self,
        (thetas, cells): (&[Vec<f64>], &[CellId]),
        (draws, thin): (usize, usize),
        done: &dyn Fn(usize) -> usize,
    ) -> Result<()> {
        let (mut setup, graph) = (self.setup.clone(), self.task.graph);
        let theta = Vec::from_iter(graph.tape().theta());
        setup.schedule = Some(Arc::new(Schedule::new(&setup.first.plan, &theta, thetas)));
        (setup.settings.thin, setup.monitor) = (thin, Monitor::of(graph, cells.to_vec()));
        let mut ensemble = Ensemble::new(setup);
        ensemble.chains = std::mem::take(&mut self.chains);
        ensemble.chains.iter_mut().for_each(|chain| chain.draws = Draws::default());
        while ensemble.lacks(draws) {
            ensemble.advance(draws, SLICE)?;
            let kept = ensemble.chains.iter().map(|chain| chain.kept(&ensemble.setup)).sum();
            self.task.report(done(kept))?;
        }
        self.chains = ensemble.chains;
        Ok(())
    }

    /// The longest autocorrelation time at one draw of the parameters, whose it is, and whether it is well known.
    #[inline]
    fn trial(&mut self, draw: usize) -> Result<(f64, Element, bool)> {
        let (task, watched) = (self.task, self.watched.clone());
        let mut length = TRIALS.0;
        loop {
            self.run((&task.thetas[draw..=draw], &watched), (length + length / 5, 1), &|_| 0)?;
            let ess = crate::threads::map(watched.len(), &|at| {
                let each = self.chains.iter().map(|chain| &chain.draws.columns[at][length / 5..]);
                Chains::new(&each.collect::<Vec<_>>()).ess_bulk()
            });
            // What is constant has no ESS.
            let known = ess.into_iter().zip(&watched).filter(|it| !it.0.is_nan());
            let worst = known.min_by(|a, b| a.0.total_cmp(&b.0));
            let (ess, &cell) = worst.unwrap_or((f64::INFINITY, &watched[0]));
            if ess >= TRIAL_ESS || length >= TRIALS.1 {
                let time = (LANES * length) as f64 / ess;
                return Ok((time, task.graph.tape().element(cell), ess >= TRIAL_ESS));
            }
            length *= 4;
        }
    }

    #[inline]
    pub fn draw(mut self) -> Result<Latent> {
        let (task, count) = (self.task, self.task.thetas.len());
        let (mut thin, mut doubt) = (1, None);
        if !self.is_exact() {
            self.run((task.thetas, &[]), (1, 1), &|_| 0)?;
            for draw in [count / 4, 3 * count / 4] {
                let (time, element, is_known) = self.trial(draw)?;
                thin = thin.max((FORGETTING * time).clamp(4.0, MOST_ITERATIONS).ceil() as usize);
                doubt = doubt.or((!is_known || FORGETTING * time > MOST_ITERATIONS).then(|| {
                    format!(
                        "given the parameters, the chains mix slowly or disagree about `{element}`"
                    )
                }));
            }
        }
        let share = count.div_ceil(LANES);
        self.run((task.thetas, task.cells), (share, thin), &|kept| kept.min(count))?;

        let mean = |of: fn(&Draws) -> &Vec<f64>| {
            self.chains.iter().flat_map(|chain| of(&chain.draws)).sum::<f64>()
                / (LANES * share) as f64
        };
        let densities = self.chains.iter().flat_map(|chain| &chain.draws.log_posterior);
        let impossible = densities.filter(|it| !it.is_finite()).count();
        let divergent = mean(|draws| &draws.divergences) / thin as f64;
        if impossible > 0 {
            doubt = Some(format!("in {impossible} draws no states were found that the data allow"));
        } else if divergent > MOST_DIVERGENT {
            doubt =
                Some(format!("{:.0}% of the moves given the parameters failed", 100.0 * divergent));
        } else if mean(|draws| &draws.at_bound) > MOST_AT_BOUND {
            doubt = Some("the summed counts reach their bound".to_owned());
        }
        let row = |draw: usize| {
            let columns = &self.chains[draw / share].draws.columns;
            columns.iter().map(|column| column[draw % share]).collect()
        };
        let method = match self.is_exact() {
            true => "drawn exactly".to_owned(),
            false => format!("drawn by {thin} iterations of MCMC for each draw"),
        };
        Ok(Latent { rows: (0..count).map(row).collect(), method, is_exact: self.is_exact(), doubt })
    }
}
