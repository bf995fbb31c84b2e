//! Filters each unit, draws its paths, and evaluates the nodes on them.

use super::backward::BackwardPass;
use super::draws::{BATCH, Draws, Selection};
use super::history::{self, ParticleHistory};
use super::smoothed::Smoothed;
use crate::error::{Error, Result};
use crate::filters::driver::{
    Callback, Method, Recorder, Request, Stepper, attempt, check, unit_stream,
};
use crate::filters::results::{History, Marginals, Snapshot};
use crate::model::{Process, Step};
use crate::particles::{Path, check_memory};
use crate::random::Stream;
use crate::values::Values;

/// The paths of a unit with no more steps than this take less room than the filter that draws them.
const SHORT: usize = 64;

#[derive(Clone, Debug)]
pub(super) struct PathSettings {
    pub paths: usize,
    pub seed: Option<u64>,
    /// The Metropolis steps of backward sampling, if that is the method.
    pub moves: Option<usize>,
    /// What is kept, if whole paths are not.
    pub only: Option<Selection>,
}

impl Default for PathSettings {
    fn default() -> Self {
        Self { paths: 1000, seed: None, moves: None, only: None }
    }
}

/// The paths of one unit.
enum UnitPaths {
    Drawn(std::vec::IntoIter<Path>),
    /// They are drawn a batch at a time, so that they never all exist at once.
    Deferred(Box<dyn Stepper>, Stream),
}

impl UnitPaths {
    fn batch(&mut self, number: usize, count: usize) -> Vec<Path> {
        match self {
            Self::Drawn(paths) => paths.take(count).collect(),
            Self::Deferred(stepper, stream) => {
                stepper.paths(count, stream.child(number as u64)).unwrap_or_default()
            }
        }
    }
}

fn offer_ancestry(error: Error) -> Error {
    match error {
        Error::Unsupported { capability, reason } => {
            Error::unsupported(capability, format!("{reason}; smooth by ancestry instead"))
        }
        other => other,
    }
}

/// The numbers on one path of a unit.
fn cells(process: &dyn Process, unit: usize) -> u128 {
    (0..process.steps(unit)).map(|index| process.width(Step { unit, index }) as u128).sum()
}

/// The bytes of a unit's family tree that no pruning can free: nothing is resampled, so no lineage dies,
/// while nothing is observed.
fn unpruned(process: &dyn Process, unit: usize, particles: usize) -> u128 {
    let (mut run, mut longest) = (0, 0);
    for step in (0..process.steps(unit)).map(|index| Step { unit, index }) {
        let bytes = 8 * process.width(step) as u128 + 4;
        run = if process.observations(step) == 0 { run + bytes } else { bytes };
        longest = longest.max(run);
    }
    longest * particles as u128
}

impl PathSettings {
    #[inline]
    pub(super) fn smooth(
        &self,
        method: &dyn Method,
        process: &dyn Process,
        theta: &[f64],
        progress: Callback<'_>,
    ) -> Result<Smoothed> {
        attempt(method, process, &mut |method| {
            check(method, process)?;
            // An exact method draws exact paths by itself.
            let settings = Self {
                moves: self.moves.filter(|_| method.count(process).is_some()),
                ..self.clone()
            };
            let draws = Draws::new(process, self.paths, self.only.as_ref())?;
            settings.check(method, process, &draws)?;
            settings.run(method, process, theta, draws, progress)
        })
    }

    fn defers(&self, process: &dyn Process, unit: usize) -> bool {
        self.only.is_some() && process.steps(unit) > SHORT
    }

    /// Whether all that the run holds at once fits in memory. The error names the largest part.
    #[inline]
    fn check(&self, method: &dyn Method, process: &dyn Process, draws: &Draws) -> Result<()> {
        if self.paths == 0 {
            return Err(Error::setting("paths", "must be at least 1"));
        }
        let (count, particles) = (self.paths as u128, method.count(process).unwrap_or(0));
        // What stays to the end, and what is freed before the next unit.
        let (mut paths, mut trees, mut chosen, mut past) = (0, 0, 0, 0);
        for unit in 0..process.units() {
            let steps = process.steps(unit);
            let values = 8 * cells(process, unit);
            let path = values + 8 * steps as u128 + 96;
            if self.moves.is_some() {
                method.samples_backwards(process).map_err(offer_ancestry)?;
                let density = process.transition_density();
                density.and_then(|density| density.memory(unit)).map_err(offer_ancestry)?;
                paths += count * path;
                chosen = chosen.max(count * values);
                past = past.max(history::layout(process, unit, particles).1);
            } else if self.defers(process, unit) {
                paths += BATCH as u128 * path;
                trees += unpruned(process, unit, particles);
            } else {
                paths += count * path;
                past = past.max(unpruned(process, unit, particles));
            }
        }
        let moves = self.moves.unwrap_or(0);
        let parts = [
            (paths + chosen.max(draws.bytes()), format!("{count} paths")),
            (trees + past, format!("the history of {particles} particles")),
            ((moves as u128 * count).saturating_mul(12), format!("{moves} moves")),
        ];
        let total = parts.iter().fold(0, |total: u128, (bytes, _)| total.saturating_add(*bytes));
        parts.iter().max().map_or(Ok(()), |(_, what)| check_memory(what, total))
    }

    #[inline]
    fn run(
        &self,
        method: &dyn Method,
        process: &dyn Process,
        theta: &[f64],
        mut draws: Draws,
        progress: Callback<'_>,
    ) -> Result<Smoothed> {
        let seed = self.seed.unwrap_or(method.options().seed);
        let mut recorder =
            Recorder::new(method, process, 1 + usize::from(self.moves.is_some()), progress)?;
        let mut exact = Marginals::new(History::All, &[], Values::new());
        let (mut units, mut paths) = (Vec::new(), Vec::new());
        let prepared = method.prepare(process, theta);
        let method = prepared.as_deref().unwrap_or(method);
        for unit in 0..process.units() {
            let request = Request::new(unit, theta, unit_stream(seed, 0, unit));
            match self.unit(method, process, request, &mut recorder, &mut exact)? {
                Some(drawn) => units.push(drawn),
                None => return Ok(Smoothed { filtered: recorder.finish(), paths, draws, exact }),
            }
        }
        let mut next = |number, count| {
            let mut batch = vec![Vec::new(); count];
            for unit in &mut units {
                batch
                    .iter_mut()
                    .zip(unit.batch(number, count))
                    .for_each(|(all, one)| all.push(one));
            }
            batch
        };
        let mut keep = |batch| {
            if self.only.is_none() {
                paths.extend(batch);
            }
        };
        draws.fill(process, theta, Stream::new(seed).named("nodes"), &mut next, &mut keep)?;
        Ok(Smoothed { filtered: recorder.finish(), paths, draws, exact })
    }

    /// The paths of one unit; `None` if its data are impossible or the run is cancelled.
    #[inline]
    fn unit(
        &self,
        method: &dyn Method,
        process: &dyn Process,
        request: Request<'_>,
        recorder: &mut Recorder<'_>,
        exact: &mut Marginals,
    ) -> Result<Option<UnitPaths>> {
        let (unit, mut stepper) = (request.unit, method.start(process, self.moves.is_none()));
        let mut history = self.moves.map(|_| ParticleHistory::new(method, process, request));
        let mut keep = |stepper: &dyn Stepper| {
            if let Some(history) = &mut history {
                history.push(stepper);
            }
        };
        if recorder.unit(&mut *stepper, request, &mut keep)?.is_break() || recorder.is_impossible()
        {
            return Ok(None);
        }
        for (index, law) in stepper.smoothed().into_iter().flatten().enumerate() {
            exact.add(Snapshot::new(process, Step { unit, index }, law));
        }
        let stream = request.stream.named("paths");
        let paths = match self.moves.zip(history) {
            Some((moves, history)) => {
                let pass = BackwardPass::new(process, unit, request.theta, stream)?;
                pass.draw(history, self.paths, moves, &mut || recorder.tick())?
            }
            None if self.defers(process, unit) => {
                return Ok(Some(UnitPaths::Deferred(stepper, stream)));
            }
            None => stepper.paths(self.paths, stream),
        };
        Ok(paths.map(|paths| UnitPaths::Drawn(paths.into_iter())))
    }
}
