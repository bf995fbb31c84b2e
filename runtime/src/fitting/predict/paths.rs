//! The states of a Markov model, as a filter's path at each draw of the parameters.
//!
//! An exact filter's path is exact. A particle filter's is biased by about the variance of its log-likelihood. So
//! the particles are tuned to make that small, and a few steps of particle independent Metropolis-Hastings
//! (Andrieu, Doucet and Holenstein 2010) remove most of what is left.

use rustc_hash::FxHashMap;

use super::{Latent, Task};
use crate::diagnostics::moments::variance;
use crate::error::{Error, Result};
use crate::filters::{Auto, Exact, FilterKind, Likelihood, Request};
use crate::model::{Process, Untyped};
use crate::particles::{Path, PathReader};
use crate::random::Stream;
use crate::threads;

/// The filters that each path is chosen among.
const RUNS: u64 = 4;
/// The fewest particles and the most.
const PARTICLES: (usize, usize) = (64, 16_384);
/// The variance of a unit's log-likelihood to aim for, and that beyond which the paths are doubted.
const VARIANCES: (f64, f64) = (0.4, 1.0);
/// What the variance counts as where a filter loses every particle.
const LOST: f64 = 10.0;
/// A draw at which so many filters find nothing is given up.
const MOST_RUNS: u64 = 200;
const TRIAL_DRAWS: usize = 8;
/// The draws between two reports of progress.
const BATCH: usize = 32;

type Filter<'a> = dyn Likelihood<Untyped<'a>> + 'a;

/// A path of one unit, unless none was found, and the variance of its filters' log-likelihoods.
#[inline]
fn unit<'a>(
    (process, filter): (&'a dyn Process, &Filter<'a>),
    request: Request,
) -> Result<(Option<Path>, f64)> {
    let run = |run: u64| {
        let own = Request::new(request.unit, request.theta, request.stream.child(run));
        filter.estimate(&Untyped(process), own.with_path(true))
    };
    let mut held = run(0)?;
    if filter.particles(&Untyped(process)).is_none() {
        return Ok((held.path, 0.0));
    }
    let (mut estimates, rng) =
        (vec![held.log_likelihood], &mut request.stream.named("accept").generator());
    for number in 1..MOST_RUNS {
        if number >= RUNS && held.path.is_some() {
            break;
        }
        let proposal = run(number)?;
        estimates.push(proposal.log_likelihood);
        if libm::log(rng.uniform()) < proposal.with_atoms() - held.with_atoms() {
            held = proposal;
        }
    }
    // `min` passes over the NaN that an impossible run makes.
    Ok((held.path, variance(&estimates).min(LOST)))
}

/// A path of each unit at one draw, with their variances.
#[inline]
fn units<'a>(
    pair: (&'a dyn Process, &Filter<'a>),
    theta: &[f64],
    stream: Stream,
) -> Result<(Vec<Option<Path>>, Vec<f64>)> {
    let one = |at: usize| unit(pair, Request::new(at, theta, stream.child(at as u64)));
    Ok((0..pair.0.units()).map(one).collect::<Result<Vec<_>>>()?.into_iter().unzip())
}

/// The mean variance of the noisiest unit.
fn worst(each: &[Vec<f64>]) -> f64 {
    let mean = |unit: usize| each.iter().map(|draw| draw[unit]).sum::<f64>() / each.len() as f64;
    (0..each[0].len()).map(mean).fold(0.0, f64::max)
}

/// The filter with enough particles, and the variance that a trial found for it.
#[inline]
fn tuned(task: &Task, mut filter: Auto) -> Result<(Auto, usize, f64)> {
    let (process, thetas, mut count) = (task.process, task.thetas, PARTICLES.0);
    loop {
        Likelihood::<Untyped>::set_particles(&mut filter, count);
        let stream = task.stream.named("trial").child(count as u64);
        let trial = threads::map(TRIAL_DRAWS, &|at| {
            let theta = &thetas[at * thetas.len() / TRIAL_DRAWS];
            Ok(units((process, &filter), theta, stream.child(at as u64))?.1)
        });
        let noise = worst(&trial.into_iter().collect::<Result<Vec<_>>>()?);
        task.report(0)?;
        if noise <= VARIANCES.0 || count == PARTICLES.1 {
            return Ok((filter, count, noise));
        }
        count = PARTICLES.1.min((count as f64 * (1.3 * noise / VARIANCES.0).min(8.0)) as usize);
    }
}

#[inline]
pub fn draw(task: &Task) -> Result<Latent> {
    let (process, model) = (task.process, Untyped(task.process));
    let params = process.parameters().values(&task.thetas[0]);
    let choice = Auto::new(PARTICLES.0).choose_once(&model, &params)?;
    if matches!(choice.kind(), FilterKind::Kalman | FilterKind::Forward) {
        let method = format!("drawn exactly, by the {}", choice.kind());
        return Ok(Latent::exact(rows(task, &Exact::new())?.0, &method));
    }
    let (filter, count, trial) = tuned(task, choice.filter())?;
    let (rows, noise) = rows(task, &filter)?;
    // A few draws measure it worse than the trial did.
    let noise = if rows.len() < TRIAL_DRAWS { trial } else { noise };
    let doubt = (noise > VARIANCES.1).then(|| {
        let sd = noise.sqrt();
        format!(
            "even with {count} particles the filter's log-likelihood has an sd of {sd:.1} or more"
        )
    });
    let method = format!("drawn by the {} with {count} particles", choice.kind());
    Ok(Latent { rows, method, is_exact: false, doubt })
}

/// The wanted cells at each draw, and the variance of the noisiest unit.
#[inline]
fn rows<'a>(task: &Task<'a>, filter: &Filter<'a>) -> Result<(Vec<Vec<f64>>, f64)> {
    let Task { process, thetas, stream, .. } = *task;
    let (tape, reader) = (task.graph.tape(), PathReader::new(process));
    let on_paths: FxHashMap<_, usize> =
        reader.elements().zip(0..).filter_map(|(it, at)| Some((tape.cell(it)?, at))).collect();
    let place = |cell| {
        let absent = || Error::value(tape.element(cell), "is not on a filter's paths");
        on_paths.get(&cell).copied().ok_or_else(absent)
    };
    let places = task.cells.iter().copied().map(place).collect::<Result<Vec<_>>>()?;

    let one = |draw: usize| {
        let stream = stream.named("paths").child(draw as u64);
        let (paths, noise) = units((process, filter), &thetas[draw], stream)?;
        let paths = paths.into_iter().collect::<Option<Vec<_>>>().ok_or_else(|| {
            let problem = "could not be drawn, because at one draw of the parameters no filter could \
                           explain the data; fit again with the states monitored";
            Error::value("states", problem)
        })?;
        let values: Vec<_> = reader.cells(&paths).map(|cell| cell.1).collect();
        Ok((places.iter().map(|&at| values[at]).collect(), noise))
    };
    let (mut rows, mut sums) = (Vec::new(), vec![0.0; process.units()]);
    for first in (0..thetas.len()).step_by(BATCH) {
        let batch: Vec<Result<(Vec<f64>, Vec<f64>)>> =
            threads::map(BATCH.min(thetas.len() - first), &|at| one(first + at));
        for drawn in batch {
            let (row, noise) = drawn?;
            crate::linalg::add_scaled(&mut sums, 1.0 / thetas.len() as f64, &noise);
            rows.push(row);
        }
        task.report(rows.len())?;
    }
    Ok((rows, worst(&[sums])))
}
