//! The estimate of Monte Carlo EM, with its standard errors and its log-likelihood.

use super::expectation::{Sample, Sampler};
use super::information::Information;
use super::objective::Objective;
use crate::diagnostics::moments::mean;
use crate::distributions::Support;
use crate::error::Result;
use crate::filters::{Auto, Replicates};
use crate::fitting::mle::result::{MleFit, MleLikelihood, MleRow};
use crate::fitting::mle::search::Summit;
use crate::fitting::mle::surface::along;
use crate::fitting::mle::{Mle, Problem, bias};
use crate::model::{Untyped, node_of};
use crate::values::{Element, MISSING};
use crate::warning::Warning;

/// The Monte Carlo error in the information, as a share, that is aimed at and that is too much. A standard error
/// has half of it.
const NOISE: (f64, f64) = (0.1, 0.3);
/// A loss of log-likelihood that puts the estimate about a third of a standard error out.
const SHORTFALL: f64 = 0.05;
const HIGHEST_RHAT: f64 = 1.05;
/// The particles of each filter at the estimate, and the number of filters.
const FILTERS: (usize, usize) = (2000, 20);
/// A standard error of the log-likelihood that is good enough, and one that is too large to compare models by.
const ERRORS: (f64, f64) = (0.05, 0.5);

#[inline]
pub fn report(
    objective: &Objective,
    position: &[f64],
    (iterations, draws, most): (usize, usize, usize),
    limit: Option<Warning>,
) -> Result<MleFit> {
    let space = objective.problem.process.parameters();
    let (mut sampler, mut count) = (Sampler::new(objective, position, iterations + 1)?, draws);
    let (sample, information) = loop {
        let sample = sampler.draw(count)?;
        let information = Information::new(objective, position, &sample);
        let ratio = information.as_ref().map_or(0.0, |it| it.noise / NOISE.0);
        if ratio <= 1.0 || ratio.is_infinite() || count == most || limit.is_some() {
            break (sample, information);
        }
        count = most.min((count as f64 * (ratio * ratio).clamp(2.0, 8.0)) as usize);
    };

    let mut warnings = Vec::from_iter(limit.clone());
    warnings.extend(sample.warnings.iter().cloned());
    if let Some(&Information { rhat: (rhat, axis), .. }) =
        information.as_ref().filter(|it| it.rhat.0 > HIGHEST_RHAT)
    {
        let element = space.elements()[objective.transform.elements()[axis]].clone();
        warnings.push(Warning::LatentChainsDisagree { element, rhat });
    }
    // Away from the maximum, the curvature gives no standard errors.
    let known = information.filter(|it| it.noise < NOISE.1 && limit.is_none());
    match &known {
        Some(it) if it.shortfall > SHORTFALL => {
            warnings.push(Warning::SlowEm { missing: it.missing, shortfall: it.shortfall })
        }
        None if limit.is_none() => warnings.push(Warning::LevelLikelihood),
        _ => {}
    }

    let theta = objective.theta(position).unwrap_or_else(|| objective.split.held.clone());
    let (log_likelihood, standard_error) = match log_likelihood(objective, &theta) {
        Ok((value, standard_error)) => {
            let is_uncertain = standard_error > ERRORS.1 || standard_error.is_nan();
            warnings.extend(is_uncertain.then_some(Warning::UncertainEm { standard_error }));
            (value, standard_error)
        }
        Err(error) => {
            warnings.push(Warning::NoLikelihood { reason: error.to_string() });
            (MISSING, MISSING)
        }
    };
    let (rows, slopes) = rows(objective, position, known.as_ref());
    Ok(MleFit {
        estimate: space.values(&with_effects(objective, &theta, &sample)),
        rows,
        slopes,
        log_likelihood,
        parameters: position.len(),
        method: MleLikelihood::Mcem { standard_error, iterations, draws },
        description: describe(objective, iterations, draws),
        searches: vec![log_likelihood],
        profiles: Vec::new(),
        warnings,
    })
}

/// The parameters and the scalars derived from them, with standard errors by the delta method, and the slopes
/// that make those.
#[inline]
fn rows(
    objective: &Objective,
    position: &[f64],
    information: Option<&Information>,
) -> (Vec<MleRow>, Vec<Option<Vec<f64>>>) {
    let space = objective.problem.process.parameters();
    let elements = [space.elements(), space.derived()].concat();
    let values = |position: &[f64]| match objective.theta(position) {
        Some(theta) => [&theta[..], &space.derive(&theta)].concat(),
        None => vec![MISSING; elements.len()],
    };
    let mut slopes = vec![Vec::new(); elements.len()];
    for error in information.into_iter().flat_map(|it| &it.errors) {
        let [low, high] = [-1e-4, 1e-4].map(|step| values(&along(position, step, error)));
        for ((own, low), high) in slopes.iter_mut().zip(low).zip(high) {
            own.push((high - low) / 2e-4);
        }
    }
    let row = |((element, estimate), slopes): ((&Element, f64), Vec<f64>)| {
        let variance: f64 = slopes.iter().map(|slope| slope * slope).sum();
        let standard_error = if variance > 0.0 { variance.sqrt() } else { MISSING };
        (
            MleRow { element: element.clone(), estimate, standard_error },
            (variance > 0.0).then_some(slopes),
        )
    };
    let rows = elements.iter().zip(values(position)).zip(slopes).map(row);
    rows.filter(|(row, _)| !row.estimate.is_nan()).unzip()
}

/// Theta with each continuous random effect at its mean given the data.
#[inline]
fn with_effects(objective: &Objective, theta: &[f64], sample: &Sample) -> Vec<f64> {
    let (tape, space) = (objective.problem.graph.tape(), objective.problem.process.parameters());
    let mut columns = vec![None; tape.cells.len()];
    (0..).zip(&objective.split.latent).for_each(|(at, &cell)| columns[cell as usize] = Some(at));
    let value = |(at, cell): (usize, u32)| {
        let support = space.nodes()[node_of(space, at)].support;
        let is_discrete = matches!(support, Support::Integers(..) | Support::Counts(_));
        columns[cell as usize].filter(|_| !is_discrete).map_or(theta[at], |column: usize| {
            mean(&Vec::from_iter(sample.values[column..].iter().step_by(sample.width).copied()))
        })
    };
    tape.theta().enumerate().map(value).collect()
}

/// With its standard error: from filters, or by importance sampling if that does better.
#[inline]
fn log_likelihood(objective: &Objective, theta: &[f64]) -> Result<(f64, f64)> {
    let (problem, space) = (objective.problem, objective.problem.process.parameters());
    let (values, seed) = (space.values(theta), problem.settings.seed);
    let filters = Replicates::new(Auto::new(FILTERS.0), FILTERS.1).seed(seed);
    let filtered = filters.run(&Untyped(problem.process), &values);
    let filtered = filtered.ok().map(|it| (it.log_likelihood(), it.standard_error()));
    if let Some(found) = filtered.filter(|found| found.1 < ERRORS.0) {
        return Ok(found);
    }
    let known = space.elements().iter().zip(theta).filter(|it| !it.1.is_nan());
    let settings = Mle::default().searches(1).seed(seed).fixed(known.map(|it| it.0.to_string()));
    let sampled = Problem::new(&settings, problem.process, &values).and_then(|problem| {
        let Summit { marginal, top, .. } = Summit::find(&problem)?;
        let correction = bias::correction(&marginal, &top, problem.stream.named("bias"));
        let (correction, standard_error) = correction.unwrap_or_default();
        Ok((top.height + correction, standard_error))
    });
    match (filtered, sampled) {
        (Some(filtered), Ok(sampled)) if filtered.1 <= sampled.1 => Ok(filtered),
        (Some(filtered), Err(_)) => Ok(filtered),
        (_, sampled) => sampled,
    }
}

#[inline]
fn describe(objective: &Objective, iterations: usize, draws: usize) -> String {
    let (tape, split) = (objective.problem.graph.tape(), objective.split);
    let names = |cells: &mut dyn Iterator<Item = u32>| {
        let mut variables: Vec<_> = cells.map(|cell| tape.locate(cell).0).collect();
        crate::sorting::sort(&mut variables);
        variables.dedup();
        Vec::from_iter(variables.iter().map(|&at| &*tape.definition.variables[at].name)).join(", ")
    };
    let maximised = names(&mut tape.theta().zip(&split.moves).filter(|it| *it.1).map(|it| it.0));
    format!(
        "{maximised}: maximised by Monte Carlo EM, in {iterations} iterations; {}: drawn, {draws} times in the last",
        names(&mut split.latent.iter().copied())
    )
}
