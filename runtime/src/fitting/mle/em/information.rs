//! The observed information by Louis's identity: that of the complete data, less the variance of their score.

use super::expectation::Sample;
use super::objective::Objective;
use crate::diagnostics::moments::mean;
use crate::linalg::{add_scaled, dot, symmetric_eigen};

pub struct Information {
    /// Independent directions, each one standard error long.
    pub errors: Vec<Vec<f64>>,
    /// The largest share of the complete information that the data lack. EM's error shrinks by it in an iteration.
    pub missing: f64,
    /// The largest Monte Carlo error in the information along a direction, as a share of that information.
    pub noise: f64,
    /// About how far the log-likelihood is below its maximum.
    pub shortfall: f64,
    /// The worst R-hat of a score, and the coordinate that has most to do with that score.
    pub rhat: (f64, usize),
}

impl Information {
    #[inline]
    pub fn new(objective: &Objective, position: &[f64], sample: &Sample) -> Option<Self> {
        let (size, axes) = (position.len(), objective.axes(position, sample)?);
        let scores = axes.directions.iter().map(|it| objective.scores(position, it, sample));
        let mut scores = scores.collect::<Option<Vec<_>>>()?;
        let gradient: Vec<_> = scores.iter().map(|own| mean(own)).collect();
        for (own, centre) in scores.iter_mut().zip(&gradient) {
            own.iter_mut().for_each(|score| *score -= centre);
        }
        // Along these axes the complete information is the identity.
        let cell = |at: usize| dot(&scores[at / size], &scores[at % size]) / sample.len() as f64;
        let (shares, vectors) = symmetric_eigen(&Vec::from_iter((0..size * size).map(cell)))?;

        let noise = if axes.is_peak { 0.0 } else { f64::INFINITY };
        let (errors, missing) = (Vec::new(), shares[0]);
        let mut found = Self { errors, missing, noise, shortfall: 0.0, rhat: (1.0, 0) };
        for (column, share) in shares.into_iter().enumerate() {
            let weights: Vec<_> = vectors[column..].iter().step_by(size).copied().collect();
            let combine = |parts: &[Vec<f64>]| {
                let mut sum = vec![0.0; parts[0].len()];
                parts.iter().zip(&weights).for_each(|(part, &by)| add_scaled(&mut sum, by, part));
                sum
            };
            let (score, direction) = (combine(&scores), combine(&axes.directions));
            let error = sample.standard_error(&Vec::from_iter(score.iter().map(|it| it * it)));
            let (observed, slope) = ((1.0 - share).max(error), dot(&gradient, &weights));
            found.noise = found.noise.max(error / observed);
            found.shortfall += 0.5 * slope * slope / observed;
            // The score of a parameter that no latent node touches is only rounding.
            let rhat = if share > 1e-6 { sample.chains(&score).rhat() } else { 1.0 };
            if rhat > found.rhat.0 {
                let most =
                    (0..size).max_by(|&a, &b| direction[a].abs().total_cmp(&direction[b].abs()));
                found.rhat = (rhat, most?);
            }
            found.errors.push(direction.iter().map(|step| step / observed.sqrt()).collect());
        }
        Some(found)
    }
}
