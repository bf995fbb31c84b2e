//! The Kalman filter and smoother, in square-root form.
//!
//! The state is x = m + L ε, with ε standard normal given the observations so far. A step writes the
//! observations and the new state as loadings on independent sources (the old ε, the transition's noise
//! and the observations' noise), then rotates the sources until the observations load on the first few
//! alone. Those are then known, and the next few are the new ε. The same rotations give the old ε in
//! terms of the new, which is the smoother. No covariance is ever subtracted or inverted.

use super::driver::{Method, Options, StepContext, Stepper, filter, unbiased};
use super::results::{FilteringDistribution, GaussianState, StateDistribution};
use crate::error::Result;
use crate::linalg::{add_scaled, concentrate};
use crate::maths::LN_SQRT_2PI;
use crate::model::{Columns, Faults, LinearGaussian, LinearStep, Move, Process, Supports};
use crate::particles::{Estimate, Growth, Path};
use crate::random::Stream;

/// The Kalman filter: the exact likelihood and states of a linear Gaussian model.
///
/// It is stable with variances of zero and with a very wide start. Give it to a
/// [`Smoother`](crate::Smoother) for the exact smoother. The seed matters only where paths are drawn.
#[derive(Clone, Debug, Default)]
pub struct Kalman {
    pub(super) options: Options,
}

impl Kalman {
    /// The filter, which has nothing to tune.
    pub fn new() -> Self {
        Self::default()
    }
}

filter!(Kalman, Supports<dyn LinearGaussian>);
unbiased!(Kalman, [], Supports<dyn LinearGaussian>);

impl Method for Kalman {
    fn start(&self, _: &dyn Process, paths: bool) -> Box<dyn Stepper> {
        Box::new(KalmanState { past: paths.then(Vec::new), ..KalmanState::default() })
    }

    fn validate(&self, process: &dyn Process) -> Result<()> {
        process.linear_gaussian().map(drop)
    }

    fn count(&self, _: &dyn Process) -> Option<usize> {
        None
    }

    fn description(&self) -> String {
        "Kalman filter".to_owned()
    }

    fn options(&self) -> &Options {
        &self.options
    }
}

#[derive(Default)]
struct KalmanState {
    now: GaussianState,
    step: LinearStep,
    /// The means of the observations, the new state and, for smoothing, the old ε.
    joint: GaussianState,
    innovations: Vec<f64>,
    past: Option<Vec<BackwardKernel>>,
    growth: Growth,
}

struct BackwardKernel {
    /// The state after a step, in terms of its ε.
    state: GaussianState,
    /// The ε before the step, in terms of the one after it and of noise that nothing later reveals.
    earlier: GaussianState,
}

impl KalmanState {
    /// Writes the joint distribution before the observations are seen.
    fn predict(&mut self) {
        let LinearStep { before, after, noise, offset, on_state, on_noise, observed, .. } =
            &self.step;
        let (count, rank) = (observed.values.len(), self.now.sources().len());
        let height = count + after + if self.past.is_some() { rank } else { 0 };
        let GaussianState { mean, loadings } = &mut self.joint;
        mean.clear();
        mean.resize(height, 0.0);
        loadings.clear();
        loadings.resize(height * (rank + noise + count), 0.0);
        for (row, given) in (*after..after + count).chain(0..*after).enumerate() {
            let coefficients = &on_state[given * before..][..*before];
            let apply = |x: &[f64]| coefficients.iter().zip(x).fold(0.0, |sum, (a, x)| sum + a * x);
            mean[row] = offset[given] + apply(&self.now.mean);
            for (j, source) in self.now.sources().enumerate() {
                loadings[j * height + row] = apply(source);
            }
            for (j, &entry) in on_noise[given * noise..][..*noise].iter().enumerate() {
                loadings[(rank + j) * height + row] = entry;
            }
        }
        for row in 0..count {
            for j in 0..=row {
                loadings[(rank + noise + j) * height + row] = observed.factor[row * count + j];
            }
        }
        for j in 0..height - count - after {
            loadings[j * height + count + after + j] = 1.0;
        }
    }

    /// Conditions on the observations and gives their log density, which is not finite if they have none.
    fn observe(&mut self) -> f64 {
        let (observed, height) = (&self.step.observed, self.joint.mean.len());
        let count = observed.values.len();
        let noiseless = (0..count).any(|row| observed.factor[row * count + row] == 0.0);
        let spread = |row| self.joint.covariance(row, row).sqrt();
        let spreads: Vec<f64> =
            if noiseless { (0..count + self.step.after).map(spread).collect() } else { Vec::new() };

        let GaussianState { mean, loadings } = &mut self.joint;
        let mut log_density = observed.log_density;
        self.innovations.clear();
        for (row, value) in observed.values.iter().enumerate() {
            concentrate(loadings, height, row, row);
            let (known, unknown) = loadings[row * height..].split_at_mut(height);
            let z = (value - mean[row]) / known[row];
            log_density -= LN_SQRT_2PI + libm::log(known[row].abs()) + 0.5 * z * z;
            self.innovations.push(z * known[row].signum());
            add_scaled(mean, z, known);
            if noiseless && observed.factor[row * count + row] == 0.0 {
                settle(unknown, height, &spreads);
            }
        }
        log_density
    }

    /// Takes the new state out of the joint distribution.
    fn extract(&mut self) -> Result<()> {
        let (count, height) = (self.step.observed.values.len(), self.joint.mean.len());
        let state = count..count + self.step.after;
        let mut end = count;
        for row in state.clone() {
            end += usize::from(concentrate(&mut self.joint.loadings, height, end, row));
        }
        self.now.mean.clear();
        self.now.mean.extend_from_slice(&self.joint.mean[state.clone()]);
        self.now.loadings.clear();
        for source in count..end {
            self.now
                .loadings
                .extend_from_slice(&self.joint.loadings[source * height..][state.clone()]);
        }
        if let Some(past) = &mut self.past {
            self.growth.add("the smoother's record", 8 * self.joint.loadings.len())?;
            let sources = self.joint.sources().skip(count);
            let loadings = sources.flat_map(|source| &source[state.end..]).copied().collect();
            let earlier = GaussianState { mean: self.joint.mean[state.end..].to_vec(), loadings };
            past.push(BackwardKernel { state: self.now.clone(), earlier });
        }
        Ok(())
    }

    /// Names the node at fault, by moving one particle from the mean.
    #[cold]
    fn blame(&self, at: StepContext<'_>, mut faults: Faults) -> Estimate {
        if faults == Faults::default() {
            let mut from = Columns::new(1, self.now.mean.len());
            from.columns_mut().zip(&self.now.mean).for_each(|(column, &mean)| column[0] = mean);
            let (to, log_weights) = (&mut Columns::default(), &mut [0.0]);
            let (parameters, noise) = (at.parameters(), at.noise());
            let trial = Move { parameters, from: &from, ancestors: None, to, log_weights, noise };
            faults = at.process.propagate(at.step, trial);
        }
        at.ruled_out(faults)
    }
}

/// Zeroes each row that an observation without noise has fixed. What rounding leaves there would pass
/// for a tiny variance, and give a huge density to a later observation of the same quantity.
fn settle(sources: &mut [f64], height: usize, spreads: &[f64]) {
    for (row, spread) in spreads.iter().enumerate() {
        if sources
            .chunks_exact(height)
            .all(|source| source[row].abs() <= 16.0 * f64::EPSILON * spread)
        {
            sources.chunks_exact_mut(height).for_each(|source| source[row] = 0.0);
        }
    }
}

impl Stepper for KalmanState {
    fn advance(&mut self, at: StepContext<'_>) -> Result<Estimate> {
        let faults = at.process.linear_gaussian()?.linear_step(at.step, at.theta, &mut self.step);
        self.predict();
        let increment = self.observe();
        let finite =
            |values: &[f64]| values.iter().fold(true, |all, value| all & value.is_finite());
        if !(increment.is_finite() && finite(&self.joint.mean) && finite(&self.joint.loadings)) {
            return Ok(self.blame(at, faults));
        }
        self.extract()?;
        Ok(Estimate::new(increment, faults))
    }

    fn distribution(&self) -> FilteringDistribution<'_> {
        FilteringDistribution::Gaussian(&self.now)
    }

    fn innovations(&self) -> &[f64] {
        &self.innovations
    }

    fn resume(&mut self, distribution: FilteringDistribution<'_>) -> bool {
        let FilteringDistribution::Gaussian(gaussian) = distribution else { return false };
        self.now = gaussian.clone();
        true
    }

    fn paths(&self, count: usize, stream: Stream) -> Option<Vec<Path>> {
        let (past, rng) = (self.past.as_ref()?, &mut stream.generator());
        let draw = |_| {
            let mut epsilon: Vec<f64> = self.now.sources().map(|_| rng.normal()).collect();
            let mut states = Vec::with_capacity(past.len());
            for kernel in past.iter().rev() {
                states.push(kernel.state.at(&epsilon));
                epsilon = kernel.earlier.draw(&epsilon, rng);
            }
            states.into_iter().rev().collect()
        };
        Some((0..count).map(draw).collect())
    }

    fn smoothed(&self) -> Option<Vec<StateDistribution>> {
        // With no elements given, every source is standard normal: so it is at the last step.
        let mut epsilon = GaussianState::default();
        let step = |kernel: &BackwardKernel| {
            let state = kernel.state.given(&epsilon);
            epsilon = kernel.earlier.given(&epsilon);
            StateDistribution::Gaussian(state)
        };
        let mut laws: Vec<StateDistribution> = self.past.as_ref()?.iter().rev().map(step).collect();
        laws.reverse();
        Some(laws)
    }
}
