//! One estimate of the synthetic likelihood.

use super::checks::Normal;
use super::experiment::Experiment;
use crate::error::{Error, Result};
use crate::fitting::mcmc::{EstimateRequest, Estimator, UnitEstimate};
use crate::model::Process;
use crate::random::Stream;

/// The points at which the covariance must be singular before the summaries get the blame.
const TRIES: usize = 20;

pub struct Synthetic {
    pub experiment: Experiment,
    pub simulations: usize,
}

impl Synthetic {
    /// The deviations of the simulations that are valid.
    #[inline]
    pub fn simulate(&self, theta: &[f64], stream: Stream) -> Result<Vec<Vec<f64>>> {
        let (scratch, rng) = (&mut self.experiment.scratch(), &mut stream.generator());
        let one = |_| self.experiment.deviations(theta, scratch, rng).transpose();
        (0..self.simulations).filter_map(one).collect()
    }

    /// Fits a normal to the summaries of many simulations, and gives its log density at the real ones.
    #[inline]
    pub fn log_likelihood(&self, theta: &[f64], stream: Stream) -> Result<f64> {
        let deviations = self.simulate(theta, stream)?;
        let size = self.experiment.names.len();
        // A normal that rests on barely enough points can have any height.
        let normal = Normal::fit(&Vec::from_iter(deviations.iter().map(Vec::as_slice)));
        let Some(normal) = normal.filter(|_| deviations.len() > size + 2) else {
            return Ok(f64::NEG_INFINITY);
        };
        // The real data are valid, and the chance of that is part of their likelihood.
        let log_valid = libm::log(deviations.len() as f64 / self.simulations as f64);
        Ok((log_valid + normal.log_density(&vec![0.0; size])).max(f64::NEG_INFINITY))
    }

    /// An error if no normal can be fitted at any of the points, or else at `given` with draws for what it lacks.
    #[inline]
    pub fn check_covariance(
        &self,
        process: &dyn Process,
        given: &[f64],
        points: &[Vec<f64>],
        stream: Stream,
    ) -> Result<()> {
        let (space, mut was_tried) = (process.parameters(), false);
        for attempt in 0..TRIES {
            let stream = stream.child(attempt as u64);
            let mut theta =
                points.get(attempt * points.len() / TRIES).map_or(given, |it| it).to_vec();
            space.sample_missing(&mut theta, &mut stream.named("point").generator());
            if space.log_prior(&theta).is_finite() {
                was_tried = true;
                if self.log_likelihood(&theta, stream.named("simulate"))?.is_finite() {
                    return Ok(());
                }
            }
        }
        let problem = "no normal fits the simulated summaries at the start, since one is constant, is \
                       not finite or follows from the others; leave it out, or give other starting values";
        if was_tried { Err(Error::setting("summary", problem)) } else { Ok(()) }
    }
}

impl Estimator for Synthetic {
    #[inline]
    fn estimate(
        &self,
        request: EstimateRequest<'_>,
        _: Option<&UnitEstimate>,
        out: &mut UnitEstimate,
    ) -> Result<()> {
        let log_likelihood = self.log_likelihood(request.theta, request.stream)?;
        *out = UnitEstimate { log_likelihood, ..UnitEstimate::default() };
        Ok(())
    }

    fn is_whole(&self) -> bool {
        true
    }
}
