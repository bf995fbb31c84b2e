//! One run: a weighted population of parameter values, taken from the prior to the posterior.
//!
//! Its target is the prior, times the likelihood of the steps before the latest, times a power of the
//! latest step's increment. The likelihoods are the filters' estimates, and the filters' random numbers
//! are part of what is sampled, so the last target is the posterior for any number of particles.

use super::likelihood::{Filtering, Member};
use super::moves::{self, Sweeps, Target};
use super::result::{Smc2Run, Tally};
use super::setup::Setup;
use crate::diagnostics::moments::log_mean_exp;
use crate::distributions::atom::without_atoms;
use crate::error::{Error, Result, Site};
use crate::maths::{exp, ln};
use crate::particles::{Resampling, Weights};
use crate::random::Stream;
use crate::threads;

/// A run's progress is counted in so many parts.
pub(super) const LENGTH: usize = 1000;
/// A step is tempered if it would leave less than this share of the ESS at which resampling is due.
const KEPT: f64 = 0.8;
/// The variance of the log-likelihood at which even a perfect proposal has only a quarter of its moves
/// accepted, and the variance that more particles aim for.
const NOISY: f64 = 2.5;
const QUIET: f64 = 0.8;
pub(super) const MOST_PARTICLES: usize = 1 << 14;

#[derive(Clone, Debug)]
pub(super) struct Population {
    pub number: usize,
    /// In each filter; zero if it has no count.
    pub particles: usize,
    pub stage: Stage,
    pub members: Vec<Member>,
    pub log_weights: Vec<f64>,
    pub log_evidence: f64,
    pub steps: usize,
    pub power: f64,
    pub progress: usize,
    pub tally: Tally,
}

/// What comes next.
#[derive(Clone, Debug)]
pub(super) enum Stage {
    Begin,
    Reweight,
    Move(Sweeps),
    Keep,
    /// With a column for each monitored element, the log-likelihood and the log posterior.
    Done(Vec<Vec<f64>>),
}

impl Population {
    #[inline]
    pub fn new(number: usize, particles: usize) -> Self {
        let (members, log_weights, log_evidence, steps, progress, tally) = Default::default();
        let (stage, power) = (Stage::Begin, 1.0);
        Self {
            number,
            particles,
            stage,
            members,
            log_weights,
            log_evidence,
            steps,
            power,
            progress,
            tally,
        }
    }

    #[inline]
    pub fn iterate(&mut self, setup: &Setup<'_>) -> Result<()> {
        let filter = &*setup.filter.with_particles(self.particles);
        match &mut self.stage {
            Stage::Begin => self.begin(setup),
            Stage::Reweight => self.reweight(setup, filter)?,
            Stage::Move(_) => self.sweep(setup, filter)?,
            Stage::Keep => self.keep(setup, filter)?,
            Stage::Done(_) => {}
        }
        // The power grows by a like factor each time, so its root is nearer to the work done.
        let share = (self.steps as f64 - 1.0 + self.power.sqrt().sqrt()) / setup.steps as f64;
        let is_done = matches!(self.stage, Stage::Done(_));
        self.progress = (share * (LENGTH - 1) as f64) as usize + usize::from(is_done);
        Ok(())
    }

    /// The randomness of one purpose, between one resampling and the next.
    #[inline]
    fn stream(&self, setup: &Setup<'_>, purpose: &str) -> Stream {
        let run = Stream::new(setup.settings.seed).named("smc2").child(self.number as u64);
        run.child(self.particles as u64).child(self.tally.resamplings as u64).named(purpose)
    }

    #[inline]
    fn begin(&mut self, setup: &Setup<'_>) {
        let (prior, filters) = (self.stream(setup, "prior"), self.stream(setup, "filters"));
        let draw = |at| Member::new(setup.draw_prior(prior.child(at)), filters.child(at));
        self.members = (0..setup.settings.draws as u64).map(draw).collect();
        let is_valid = |member: &Member| member.filter.theta().iter().all(|x| x.is_finite());
        let weight = |member| if is_valid(member) { 0.0 } else { f64::NEG_INFINITY };
        self.log_weights = self.members.iter().map(weight).collect();
        (self.log_evidence, self.stage) = (log_mean_exp(&self.log_weights), Stage::Reweight);
    }

    /// Weights each member by its increment, or by as great a power of it as the ESS can bear.
    #[inline]
    fn reweight(&mut self, setup: &Setup<'_>, filter: &dyn Filtering) -> Result<()> {
        if self.power == 1.0 {
            let site = self.take_step(filter)?;
            if self.weighted(1.0).iter().all(|&weight| weight == f64::NEG_INFINITY) {
                let restarted = self.restart(setup, f64::INFINITY)?;
                return if restarted { Ok(()) } else { Err(extinct(setup, site)) };
            }
        }
        let half = 0.5 * self.members.len() as f64;
        let power = self.next_power(half);
        let log_weights = self.weighted(power - self.power);
        self.log_evidence += log_mean_exp(&log_weights) - log_mean_exp(&self.log_weights);
        (self.log_weights, self.power) = (log_weights, power);

        let weights = Weights::from_log(&self.log_weights);
        self.tally.least_ess = self.tally.least_ess.min(weights.ess());
        if weights.ess() < half || self.power < 1.0 || self.steps == setup.steps {
            self.resample(setup, &weights);
            self.stage = Stage::Move(Sweeps::default());
            let (target, stream) = (self.target(setup, filter), self.stream(setup, "noise"));
            (self.tally.noise, self.tally.invalid) = moves::noise(&self.members, target, stream)?;
            if self.tally.noise > NOISY {
                self.restart(setup, self.tally.noise)?;
            }
        }
        Ok(())
    }

    /// Gives the place at which some filter found the data impossible, if one did.
    #[inline]
    fn take_step(&mut self, filter: &dyn Filtering) -> Result<Option<Site>> {
        (self.steps, self.power) = (self.steps + 1, 0.0);
        let alive = self.members.iter_mut().zip(&self.log_weights).filter(|it| it.1.is_finite());
        let mut jobs = Vec::from_iter(alive.map(|(member, _)| (member, Ok(None))));
        threads::for_each(&mut jobs, &|_, (member, outcome)| {
            *outcome = member.advance(self.steps, filter).map(|faults| faults.impossible);
        });
        jobs.into_iter().try_fold(None, |site, (_, outcome)| Ok(site.or(outcome?)))
    }

    /// The log weights after so much more, above 0, of the latest increment.
    #[inline]
    fn weighted(&self, more: f64) -> Vec<f64> {
        let pairs = self.log_weights.iter().zip(&self.members);
        pairs.map(|(weight, member)| weight + more * member.latest).collect()
    }

    #[inline]
    fn next_power(&self, half: f64) -> f64 {
        let ess = |more| Weights::from_log(&self.weighted(more)).ess();
        let rest = 1.0 - self.power;
        if ess(rest) >= KEPT * half {
            return 1.0;
        }
        // No power is small enough to save a member whose increment is zero.
        let goal = KEPT * ess(f64::MIN_POSITIVE).min(half);
        // The least rise makes sure of an end. Under a vague prior the first can be of any order of magnitude.
        let least = (0.01 * self.power).max(f64::MIN_POSITIVE);
        if least >= rest || ess(rest) >= goal {
            return 1.0;
        }
        let (mut low, mut high) = (ln(least), ln(rest));
        while high - low > 0.01 {
            let middle = 0.5 * (low + high);
            *(if ess(exp(middle)) >= goal { &mut low } else { &mut high }) = middle;
        }
        (self.power + exp(low).max(least)).min(1.0)
    }

    /// Relatives stay side by side, which the moves and the diagnostics rely on.
    #[inline]
    fn resample(&mut self, setup: &Setup<'_>, weights: &Weights) {
        self.tally.resamplings += 1;
        let mut ancestors = vec![0; self.members.len()];
        Resampling::Systematic.draw(weights, self.stream(setup, "resample"), &mut ancestors);
        let mut offspring = vec![0; ancestors.len()];
        ancestors.iter().for_each(|&at| offspring[at as usize] += 1);
        let families = std::mem::take(&mut self.members).into_iter().zip(offspring);
        self.members.extend(families.flat_map(|(member, n)| std::iter::repeat_n(member, n)));
        let filters = self.stream(setup, "filters");
        (0..).zip(&mut self.members).for_each(|(at, it)| it.filter.branch(filters.child(at)));
        self.log_weights.fill(0.0);
    }

    /// Begins again with more particles, if it may. Exchanging the filters where they stand would cost less,
    /// but its weights are as noisy as the old filters, and are biased wherever those can die.
    #[inline]
    fn restart(&mut self, setup: &Setup<'_>, variance: f64) -> Result<bool> {
        let factor = ((variance / QUIET).clamp(2.0, 8.0) as usize).next_power_of_two();
        let particles = (self.particles * factor).min(MOST_PARTICLES);
        let may = setup.filter.is_tuned() && particles > self.particles;
        if may {
            *self = Self::new(self.number, particles);
            setup.check_filters(particles)?;
        }
        Ok(may)
    }

    #[inline]
    fn target<'a>(&self, setup: &'a Setup<'a>, filter: &'a dyn Filtering) -> Target<'a> {
        let (space, transform) = (setup.process.parameters(), &setup.transform);
        Target { space, transform, filter, steps: self.steps, power: self.power }
    }

    #[inline]
    fn sweep(&mut self, setup: &Setup<'_>, filter: &dyn Filtering) -> Result<()> {
        let (target, stream) = (self.target(setup, filter), self.stream(setup, "moves"));
        let Stage::Move(sweeps) = &mut self.stage else { return Ok(()) };
        if sweeps.sweep(&mut self.members, target, stream, &mut self.tally)? {
            let is_last = self.steps == setup.steps && self.power == 1.0;
            self.stage = if is_last { Stage::Keep } else { Stage::Reweight };
        }
        Ok(())
    }

    /// A member's paths come from the very filter that it was weighted by, so they follow the posterior too.
    #[inline]
    fn keep(&mut self, setup: &Setup<'_>, filter: &dyn Filtering) -> Result<()> {
        let (stream, process) = (self.stream(setup, "monitor"), setup.process);
        let row = |at: usize| {
            let Member { filter: run, .. } = &self.members[at];
            let paths = if setup.monitor.needs_paths() { filter.paths(run)? } else { None };
            let stream = stream.child(at as u64);
            let mut row = setup.monitor.row_at(process, run.theta(), &|| paths.clone(), stream)?;
            let log_likelihood = without_atoms(self.members[at].log_likelihood(1.0));
            let log_prior = process.parameters().log_prior(run.theta());
            row.extend([log_likelihood, log_likelihood + log_prior]);
            Ok(row)
        };
        let rows: Vec<Result<Vec<f64>>> = threads::map(self.members.len(), &row);
        let rows = rows.into_iter().collect::<Result<Vec<_>>>()?;
        let column = |at| rows.iter().map(|row| row[at]).collect();
        self.stage = Stage::Done((0..setup.monitor.width() + 2).map(column).collect());
        (self.members, self.log_weights) = Default::default();
        Ok(())
    }

    #[inline]
    pub fn result(&self, setup: &Setup<'_>) -> Smc2Run {
        let (log_evidence, columns) = match &self.stage {
            Stage::Done(columns) => (Some(without_atoms(self.log_evidence)), columns.clone()),
            _ => (None, vec![Vec::new(); setup.monitor.width() + 2]),
        };
        let (number, particles, tally) = (self.number, self.particles, self.tally.clone());
        Smc2Run { number, particles, log_evidence, columns, tally }
    }
}

#[inline]
fn extinct(setup: &Setup<'_>, site: Option<Site>) -> Error {
    let (name, when) = site.map_or(("data".to_owned(), String::new()), |it| {
        (it.node, format!(" at time {}", it.time))
    });
    let problem = format!(
        "is impossible{when} under all {} values of the parameters; check the data there and the \
         priors, or use more draws and more particles",
        setup.settings.draws
    );
    Error::value(name, problem)
}
