//! Ascent-based Monte Carlo EM (Caffo, Jank and Jones 2005).
//!
//! `split` parts the parameters from the latent nodes. `expectation` draws those, and `objective` is their mean
//! joint log density with the data. At the end, `information` measures the likelihood's curvature for the `report`.

mod expectation;
mod information;
mod objective;
mod report;
mod split;

use super::Problem;
use super::result::MleFit;
use crate::diagnostics::moments::mean;
use crate::error::{Error, Result};
use crate::fitting::driver::positive;
use crate::warning::Warning;
use expectation::Sampler;
use objective::Objective;
use split::Split;

/// The normal quantiles of the bounds on the gain: 75% below, and 95% above.
const LOWER: f64 = 0.6745;
const UPPER: f64 = 1.6449;
const FIRST_DRAWS: usize = 200;
/// The most numbers that a sample may hold.
const MOST_NUMBERS: usize = 20_000_000;

/// The settings of Monte Carlo EM, for [`Mle::mcem`](crate::Mle::mcem).
///
/// Each iteration draws the latent nodes given the parameters, by the moves of [`Fit`](crate::Fit), and maximises
/// their mean joint log density with the data. The sample grows until the gain is clearly positive.
///
/// ```
/// use ssmc::prelude::*;
///
/// let text = "mu ~ dnorm(0, 0.01); sigma ~ dunif(0, 10)
///     for (i in 1:n) { b[i] ~ dnorm(mu, sd = sigma); y[i] ~ dnorm(b[i], 1) }";
/// let model = ssmc::load(text, &Values::new().with("y", vec![-1.0, 1.0, 3.0, 5.0]))?;
/// let fit = Mle::default().mcem(Mcem::default()).run(&model, &Values::new())?;
/// assert!((fit.row("sigma").unwrap().estimate - 2.0).abs() < 0.05);
/// # Ok::<(), ssmc::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Mcem {
    tolerance: f64,
    iterations: usize,
    draws: usize,
}

impl Default for Mcem {
    fn default() -> Self {
        Self { tolerance: 1e-3, iterations: 300, draws: 100_000 }
    }
}

impl Mcem {
    /// It stops once the gain of an iteration is clearly below this, 0.001 by default.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// The most iterations, 300 by default.
    pub fn iterations(self, iterations: usize) -> Self {
        Self { iterations, ..self }
    }

    /// The most draws of the latent nodes in one iteration, 100,000 by default. With over 200 such nodes there
    /// may be fewer, so that they fit in memory.
    pub fn draws(self, draws: usize) -> Self {
        Self { draws, ..self }
    }

    /// `None` if nothing is latent, so that there is no expectation to take.
    #[inline]
    pub(super) fn run(&self, problem: &Problem) -> Result<Option<MleFit>> {
        self.check(problem)?;
        let split = Split::new(problem)?;
        if split.latent.is_empty() {
            return Ok(None);
        }
        let objective = Objective::new(problem, &split)?;
        let most = self.draws.min((MOST_NUMBERS / split.latent.len()).max(FIRST_DRAWS));
        // A smaller sample may show a gain below the tolerance by chance.
        let enough = most.min((2.0 / self.tolerance) as usize);
        let (mut position, mut draws) = (expectation::start(&objective)?, FIRST_DRAWS);

        let mut iterations = 0;
        let limit = loop {
            iterations += 1;
            let mut sampler = Sampler::new(&objective, &position, iterations)?;
            let (next, gain, error) = loop {
                // Sample the latent nodes given θ, and maximise the mean joint log density.
                let sample = sampler.draw(draws)?;
                objective.check_support(&position, &sample)?;
                let (next, gains) = objective.maximise(&position, &sample)?;
                let (gain, error) = (mean(&gains), sample.standard_error(&gains));

                // Enlarge the sample until the lower confidence bound on the gain is positive.
                let is_small = gain + UPPER * error < self.tolerance;
                let is_clear = if is_small { draws >= enough } else { gain - LOWER * error > 0.0 };
                if is_clear || draws == most {
                    break (next, gain, error);
                }
                draws = most.min(draws + draws / 2);
            };
            position = next;

            // Stop when the upper bound is below the tolerance.
            let upper = gain + UPPER * error;
            if upper < self.tolerance {
                break None;
            } else if gain - LOWER * error <= 0.0 {
                break Some(Warning::DrawLimit { draws, gain: upper });
            } else if iterations == self.iterations {
                break Some(Warning::IterationLimit { iterations, gain: upper });
            }
            // Begin the next iteration with as many draws as would likely show a gain of this size.
            let ratio = 2.0 * LOWER * error / gain;
            draws = most.min(draws.max((draws as f64 * ratio * ratio) as usize));
        };
        report::report(&objective, &position, (iterations, draws, most), limit).map(Some)
    }

    #[inline]
    fn check(&self, problem: &Problem) -> Result<()> {
        let Self { tolerance, iterations, draws } = *self;
        positive("iterations", iterations)?;
        let (name, problem) = if !(tolerance > 0.0 && tolerance.is_finite()) {
            ("tolerance", format!("is {tolerance}; it must be a number above 0"))
        } else if draws < FIRST_DRAWS {
            ("draws", format!("is {draws}; it must be at least {FIRST_DRAWS}"))
        } else if !problem.profiled.is_empty() {
            ("profile", "Monte Carlo EM gives no profiles; use the default method".to_owned())
        } else if !problem.monitored.is_empty() {
            let remedy = "smooth the model at the estimate, or use the default method";
            ("monitor", format!("Monte Carlo EM estimates only the parameters; {remedy}"))
        } else {
            return Ok(());
        };
        Err(Error::setting(name, problem))
    }
}
