//! The error of Laplace's approximation, by importance sampling from the normal that it stands on.

use super::result::{MleFit, MleLikelihood};
use super::surface::{Point, UNDAMPED};
use crate::calculus::{LANES, Machine};
use crate::density::Marginal;
use crate::error::Error;
use crate::linalg::dot;
use crate::random::Stream;
use crate::warning::Warning;

/// The fewest and the most draws. Each is paired with its mirror image, which cancels the skew.
const DRAWS: (usize, usize) = (200, 2000);
/// A standard error at which the fewest draws are enough.
const ENOUGH: f64 = 0.01;

/// What the log-likelihood lacks, and the standard error of that; `None` if it is exact.
pub fn correction(marginal: &Marginal, top: &Point, stream: Stream) -> Option<(f64, f64)> {
    let (mut joint, mut draw) =
        (Machine::new(marginal.joint.as_ref()?), Machine::new(&marginal.draw));
    let (peak, rng) = (joint.evaluate(&UNDAMPED, &top.inputs())[0], &mut stream.generator());
    (0..LANES).for_each(|lane| draw.prepare(lane, &UNDAMPED));
    (0..LANES).for_each(|lane| joint.prepare(lane, &UNDAMPED));
    let (mut normals, mut read, mut log_weights) = (top.mode.clone(), Vec::new(), Vec::new());
    while log_weights.len() < DRAWS.1 {
        let mut squares = [0.0; LANES];
        for (lane, square) in squares.iter_mut().enumerate() {
            match lane % 2 {
                0 => rng.fill_normal(&mut normals),
                _ => normals.iter_mut().for_each(|u| *u = -*u),
            }
            *square = dot(&normals, &normals);
            draw.set(lane, &[&top.position[..], &top.mode, &normals].concat());
        }
        draw.run();
        for lane in 0..LANES {
            draw.read(lane, &mut read);
            joint.set(lane, &[&top.position[..], &read].concat());
        }
        joint.run();
        for (lane, square) in squares.into_iter().enumerate() {
            joint.read(lane, &mut read);
            // An invalid draw has no weight.
            log_weights.push((read[0] - peak + 0.5 * square).max(f64::NEG_INFINITY));
        }
        if log_weights.len() == DRAWS.0 && log_mean(&log_weights).1 < ENOUGH {
            break;
        }
    }
    Some(log_mean(&log_weights))
}

/// With its standard error.
fn log_mean(log_weights: &[f64]) -> (f64, f64) {
    let most = log_weights.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    let pair = |pair: &[f64]| 0.5 * (libm::exp(pair[0] - most) + libm::exp(pair[1] - most));
    let weights: Vec<_> = log_weights.chunks(2).map(pair).collect();
    let (sum, count) = (weights.iter().sum::<f64>(), weights.len() as f64);
    let variance = dot(&weights, &weights) / (sum * sum) - 1.0 / count;
    (most + libm::log(sum / count), variance.abs().sqrt())
}

/// Where two modes of the field meet, the Hessian is singular and the approximation rises without bound. A search
/// that is drawn there has found nothing.
pub fn breakdown(fit: &MleFit) -> Option<Error> {
    let is_far =
        matches!(fit.method, MleLikelihood::Laplace { correction, .. } if correction < -20.0);
    let problem = "has states or random effects too far from normal for Laplace's approximation";
    (is_far && fit.warnings.contains(&Warning::StillClimbing))
        .then(|| Error::value("model", problem))
}
