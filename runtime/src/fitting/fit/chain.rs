//! One Markov chain: its state, and an iteration of its moves.

use super::defensive;
use super::hamiltonian::{Change, Metric, Nuts, Trajectory, Warmup};
use super::lanes::{Lane, Point, Request};
use super::length::MOST_WORK;
use super::pilot::MOST_AT_BOUND;
use super::record::set_unknowns;
use super::setup::{Setup, Stage, Variant};
use crate::distributions::atom::without_atoms;
use crate::error::Result;
use crate::graph::Nodes;
use crate::random::{Generator, Stream};

/// With no more coordinates than this, the field's share the dense metric too.
const ALL_DENSE: usize = 32;
/// Every so many iterations, one coordinate tries a step of any size.
const DEFENCE: u64 = 4;
/// Every so many iterations, conditional SMC moves the states below regimes that are summed out.
const CROSSING: u64 = 8;

#[derive(Clone, Debug, PartialEq)]
pub struct Chain {
    pub number: usize,
    pub variant: Variant,
    pub iteration: u64,
    /// Only the free coordinates, until it has started.
    pub position: Vec<f64>,
    pub slow: Vec<f64>,
    pub metric: Metric,
    pub step_size: f64,
    pub warmup: Option<Warmup>,
    /// What each of the other moves remembers.
    pub memories: Vec<Vec<f64>>,
    pub draws: Draws,
    /// In the units of `Program::work`.
    pub work: u64,
}

/// What a chain has kept since its warm-up.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Draws {
    pub iterations: usize,
    pub columns: Vec<Vec<f64>>,
    pub log_likelihood: Vec<f64>,
    pub log_posterior: Vec<f64>,
    pub energy: Vec<f64>,
    /// For each draw, how many trajectories since the last have diverged.
    pub divergences: Vec<f64>,
    /// For each draw, the expected number of summed counts at their bound.
    pub at_bound: Vec<f64>,
    /// The sums over the iterations of the acceptance, the gradients, the counts at their bound, and the points near the limit on rounding.
    pub totals: [f64; 4],
}

/// A draw whose nodes have yet to be worked out. That waits until every chain has some, so that they share the runs.
pub struct Pending {
    iteration: u64,
    position: Vec<f64>,
    slow: Option<Vec<f64>>,
}

impl Chain {
    pub fn new(setup: &Setup, number: usize) -> Self {
        let (plan, regions) = (&setup.first.plan, &setup.regions);
        let own = &regions[(number - 1) % regions.len()];
        // A chain that started where there is next to no mass might never leave.
        let margin = if plan.held.is_empty() { 5.0 } else { 20.0 + 5.0 * plan.held.len() as f64 };
        let region = if own.log_mass < regions[0].log_mass - margin { &regions[0] } else { own };
        let step_size = 0.9 / (plan.moving.max(1) as f64).sqrt().sqrt();
        Self {
            number,
            variant: Variant::default(),
            iteration: 0,
            position: region.centre.clone(),
            slow: region.slow.clone(),
            metric: region
                .metric
                .widened(if plan.moving <= ALL_DENSE { plan.moving } else { 0 }, plan.moving),
            step_size,
            warmup: (setup.settings.warmup != Some(0))
                .then(|| Warmup::new(step_size, setup.settings.warmup)),
            memories: vec![Vec::new(); setup.first.moves.len()],
            draws: Draws::default(),
            work: 0,
        }
    }

    pub fn kept(&self, setup: &Setup) -> usize {
        self.draws.iterations / setup.settings.thin
    }

    /// Whether it has done this share of the work that a fit of no fixed length may take.
    fn has_spent(&self, setup: &Setup, share: f64) -> bool {
        setup.settings.draws.is_none() && self.work as f64 > share * MOST_WORK
    }

    /// Whether it has fewer draws than this, and may go on.
    pub fn lacks(&self, setup: &Setup, draws: usize) -> bool {
        self.kept(setup) < draws && !self.has_spent(setup, 1.5)
    }

    pub fn stream(&self, setup: &Setup, iteration: u64) -> Stream {
        setup.stream.named("chain").child(self.number as u64).child(iteration)
    }

    /// A draw from somewhat wider than the approximation, or as near to its centre as it must be.
    async fn disperse(&mut self, lane: &Lane<'_>, setup: &Setup<'_>) {
        let (free, size) = (self.position.len(), setup.first.plan.moving);
        self.position.resize(size, 0.0);
        let (top, mut normals) = (lane.evaluate(self.position.clone()).await, vec![0.0; size]);
        self.stream(setup, 0).named("start").generator().fill_normal(&mut normals);
        normals[..free].iter_mut().for_each(|z| *z *= 1.5);
        for halvings in 0..20 {
            let mut position = top.position.clone();
            self.metric.drift(&mut position, 1.0 / f64::from(1 << halvings), &normals);
            if lane.evaluate(position.clone()).await.log_density
                > top.log_density - 10.0 - (size + 2 * free) as f64
            {
                return self.position = position;
            }
        }
    }

    /// Iterates for as long as `goes_on` says, and at least once.
    pub async fn advance(
        &mut self,
        lane: &Lane<'_>,
        setup: &Setup<'_>,
        stage: &Stage,
        goes_on: &dyn Fn(&Self) -> bool,
    ) -> Result<()> {
        lane.prepare(&self.slow);
        if self.iteration == 0 {
            self.disperse(lane, setup).await;
        }
        let (mut point, mut pending) = (lane.evaluate(self.position.clone()).await, Vec::new());
        let (mut nodes, variant) = (setup.known.clone(), self.variant);
        loop {
            let (rng, trajectory) =
                (&mut self.stream(setup, self.iteration).generator(), Trajectory::default());
            if let Some(schedule) = &setup.schedule {
                point = schedule.impose(self, lane, setup, point).await;
            }
            let is_lost;
            let (next, mut trajectory) = match stage.plan.moving {
                0 => (point, trajectory),
                _ if setup.schedule.is_some() && !point.is_valid() => (point, trajectory),
                _ => self.move_coordinates(lane, setup, stage, point, rng).await,
            };
            let rests = stage.plan.sums_regimes && !self.iteration.is_multiple_of(CROSSING);
            (point, is_lost) = match stage.moves.is_empty() || rests {
                true => (next, false),
                false => self.move_nodes(lane, setup, stage, next, &mut nodes, rng).await?,
            };
            trajectory.diverged |= is_lost || setup.schedule.is_some() && !point.is_valid();
            self.iteration += 1;
            self.work += 1000 + (1 + u64::from(trajectory.gradients)) * stage.work;
            match self.warmup.is_some() {
                true => point = self.adapt(lane, setup, stage, point, &trajectory).await,
                false => pending.extend(self.keep(setup, stage, &point, &trajectory)),
            }
            let needed = self.needed_variant();
            if needed != variant && setup.stage(needed).is_some() {
                (self.variant, self.draws, pending) = (needed, Draws::default(), Vec::new());
                self.warmup = (setup.settings.warmup != Some(0))
                    .then(|| Warmup::new(self.step_size, setup.settings.warmup));
            }
            if self.variant != variant || !goes_on(self) {
                break;
            }
        }
        self.position = point.position;
        for draw in pending {
            self.record(lane, setup, stage, draw, &mut nodes).await;
        }
        Ok(())
    }

    /// Its variant, unless the bound on counts or the limit on rounding has cut off enough of the posterior to matter.
    fn needed_variant(&self) -> Variant {
        let [.., at_bound, strained] =
            self.draws.totals.map(|total| total / self.draws.iterations.max(250) as f64);
        Variant {
            widenings: self.variant.widenings + usize::from(at_bound > MOST_AT_BOUND),
            is_stiffened: self.variant.is_stiffened || strained > 0.01,
        }
    }

    pub async fn move_coordinates(
        &self,
        lane: &Lane<'_>,
        setup: &Setup<'_>,
        stage: &Stage,
        point: Point,
        rng: &mut Generator,
    ) -> (Point, Trajectory) {
        let (plan, metric) = (&stage.plan, &self.metric);
        let nuts = Nuts { lane, metric, step_size: self.step_size };
        let (mut point, mut trajectory) = nuts.transition(point, rng).await;
        if plan.ends[0] > 0 && self.iteration.is_multiple_of(DEFENCE) {
            point = defensive::step_at_any_scale(lane, point, plan.ends[0], metric, rng).await;
        }
        for _ in 0..if setup.regions.len() > 1 && plan.held.is_empty() { 2 } else { 0 } {
            point = defensive::jump(lane, point, &setup.regions, rng).await;
            trajectory.gradients += 1;
        }
        (point, trajectory)
    }

    /// All the coordinates, with fresh draws for those that are integrated out.
    pub fn completed(stage: &Stage, position: &[f64], rng: &mut Generator) -> Vec<f64> {
        let mut all = position.to_vec();
        all.resize(stage.plan.ends[2], 0.0);
        rng.fill_normal(&mut all[position.len()..]);
        all
    }

    /// Runs the moves that work on the nodes' own values, and finds the coordinates of the result. Also says
    /// whether it had none, which counts as a divergence.
    pub async fn move_nodes(
        &mut self,
        lane: &Lane<'_>,
        setup: &Setup<'_>,
        stage: &Stage,
        point: Point,
        nodes: &mut Nodes,
        rng: &mut Generator,
    ) -> Result<(Point, bool)> {
        let (plan, mut all) = (&stage.plan, Self::completed(stage, &point.position, rng));
        set_unknowns(
            plan,
            (&self.slow, &lane.run(Request::Values, &all).await),
            rng,
            &mut nodes.cells,
        );
        self.work += stage.moves.run(
            setup.process,
            nodes,
            &mut self.memories,
            self.warmup.is_some(),
            rng,
        )?;
        let (pick, before) = (
            |cells: &[u32]| Vec::from_iter(cells.iter().map(|&it| nodes.cells[it as usize])),
            self.slow.clone(),
        );
        self.slow.splice(before.len() - plan.held.len().., pick(&plan.held));
        lane.prepare(&self.slow);
        for _ in 0..1
            + (0..2)
                .filter(|&layer| plan.ends[layer] < plan.ends[layer + 1].min(plan.moving))
                .count()
        {
            all = lane.run(Request::Standardise, &[all, pick(&plan.cells)].concat()).await;
        }
        all.truncate(plan.moving);
        let next = lane.evaluate(all).await;
        if next.is_valid() {
            return Ok((next, false));
        }
        // Rounding has put a value on its bound, where it has no coordinate.
        self.slow = before;
        lane.prepare(&self.slow);
        Ok((point, true))
    }

    async fn adapt(
        &mut self,
        lane: &Lane<'_>,
        setup: &Setup<'_>,
        stage: &Stage,
        point: Point,
        trajectory: &Trajectory,
    ) -> Point {
        let (Some(warmup), plan) = (&mut self.warmup, &stage.plan) else { return point };
        let tuned = (&mut self.metric, &mut self.step_size);
        match warmup.learn(
            (&point, trajectory),
            tuned,
            setup.settings.warmup,
            !plan.held.is_empty(),
        ) {
            Change::Finished => self.warmup = None,
            _ if setup.settings.warmup.is_none() && self.has_spent(setup, 0.5) => {
                self.warmup = None
            }
            // The map is best near its reference point, so that goes to the mean of the draws.
            Change::Window(mut centre) if plan.moving > plan.ends[0] => {
                centre.resize(plan.ends[2], 0.0);
                let (values, mut slow) =
                    (lane.run(Request::Values, &centre).await, self.slow.clone());
                slow[1..][..plan.ends[2] - plan.ends[0]]
                    .copy_from_slice(plan.outputs(&values).field);
                lane.prepare(&slow);
                let moved = lane.evaluate(point.position.clone()).await;
                if moved.log_density > point.log_density - 10.0 - (plan.moving as f64).sqrt() {
                    self.slow = slow;
                    return moved;
                }
                lane.prepare(&self.slow);
            }
            _ => {}
        }
        point
    }

    fn keep(
        &mut self,
        setup: &Setup,
        stage: &Stage,
        point: &Point,
        trajectory: &Trajectory,
    ) -> Option<Pending> {
        let (draws, thin) = (&mut self.draws, setup.settings.thin);
        draws.divergences.resize(draws.iterations / thin + 1, 0.0);
        draws.divergences[draws.iterations / thin] += f64::from(trajectory.diverged);
        let own = [
            trajectory.acceptance,
            f64::from(trajectory.gradients),
            point.at_bound,
            f64::from(point.is_strained),
        ];
        draws.totals.iter_mut().zip(own).for_each(|(total, own)| *total += own);
        draws.iterations += 1;
        draws.iterations.is_multiple_of(thin).then(|| {
            draws.energy.push(trajectory.energy);
            draws.at_bound.push(point.at_bound);
            let slow = (!stage.plan.held.is_empty()).then(|| self.slow.clone());
            Pending { iteration: self.iteration, position: point.position.clone(), slow }
        })
    }

    async fn record(
        &mut self,
        lane: &Lane<'_>,
        setup: &Setup<'_>,
        stage: &Stage,
        draw: Pending,
        nodes: &mut Nodes,
    ) {
        let rng = &mut self.stream(setup, draw.iteration).named("record").generator();
        draw.slow.iter().for_each(|slow| lane.prepare(slow));
        let values = lane.run(Request::Values, &Self::completed(stage, &draw.position, rng)).await;
        set_unknowns(
            &stage.plan,
            (draw.slow.as_ref().unwrap_or(&self.slow), &values),
            rng,
            &mut nodes.cells,
        );
        stage.completion.run(&setup.known.cells, &mut nodes.cells, rng);
        let (draws, outputs) = (&mut self.draws, stage.plan.outputs(&values));
        draws.columns.resize(setup.monitor.width(), Vec::new());
        draws
            .columns
            .iter_mut()
            .zip(setup.monitor.row(nodes))
            .for_each(|(column, x)| column.push(x));
        draws.log_likelihood.push(without_atoms(outputs.log_likelihood));
        draws.log_posterior.push(without_atoms(outputs.log_joint));
    }
}
