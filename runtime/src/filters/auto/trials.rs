//! Where and how the methods are tried before a fit.

use crate::filters::driver::{Method, Request, estimate, unit_stream};
use crate::model::{ParameterSpace, Process, Scale, Transform};
use crate::random::Stream;

/// At how many draws from the prior the forward algorithm is tried before a fit.
const PRIOR_TRIALS: usize = 8;
/// A move of this length on the unconstrained scale all but reaches the end of a support.
const FAR: f64 = 20.0;
/// Half the number of plain particles that cost as much as the Laplace filter's search for the mode.
pub(super) const PARTICLES: usize = 256;
const RUNS: usize = 12;

/// Points that stand for all that a fit from `theta` might reach: those with one variable far up or far
/// down, and draws from the prior.
#[inline]
pub(super) fn reachable(space: &dyn ParameterSpace, theta: &[f64]) -> Vec<Vec<f64>> {
    let mut points = Vec::new();
    let mut variables = Vec::from_iter(space.elements().iter().map(|element| &element.variable));
    crate::sorting::sort_by(&mut variables, Ord::cmp);
    variables.dedup();
    if let Ok(transform) = Transform::new(space, &vec![Some(Scale::Unconstrained); theta.len()]) {
        let here = transform.unconstrain(space, theta, None);
        for (variable, shift) in variables.into_iter().flat_map(|it| [(it, FAR), (it, -FAR)]) {
            let moved = here.iter().zip(transform.elements()).map(|(&u, &at)| {
                if space.elements()[at].variable == *variable { u + shift } else { u }
            });
            let mut point = theta.to_vec();
            transform.constrain(space, &Vec::from_iter(moved), &mut point);
            points.push(point);
        }
    }
    let rng = &mut Stream::new(0).named("reachable").generator();
    for _ in 0..PRIOR_TRIALS {
        let mut point = vec![f64::NAN; theta.len()];
        space.sample_missing(&mut point, rng);
        // An improper prior gives no draw.
        point.iter_mut().zip(theta).filter(|it| it.0.is_nan()).for_each(|(x, given)| *x = *given);
        points.push(point);
    }
    points.retain(|point| point != theta && point.iter().all(|x| x.is_finite()));
    points
}

/// Whether a filter's log-likelihood has a variance below 1, which is as little as a chain can use.
pub(super) fn is_quiet(method: &dyn Method, process: &dyn Process, theta: &[f64]) -> bool {
    let mut variance = 0.0;
    (0..process.units()).all(|unit| {
        let run =
            |run| estimate(method, process, Request::new(unit, theta, unit_stream(0, run, unit)));
        let logs =
            Vec::from_iter((0..RUNS).map(|at| run(at).map_or(f64::NAN, |it| it.log_likelihood)));
        let mean = logs.iter().sum::<f64>() / RUNS as f64;
        variance +=
            logs.iter().map(|log| (log - mean) * (log - mean)).sum::<f64>() / (RUNS - 1) as f64;
        variance < 1.0
    })
}
