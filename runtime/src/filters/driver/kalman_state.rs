//! What a Kalman filter carries from step to step, in square-root form, and its smoother.
//!
//! The state is x = m + L ε, with ε standard normal given the observations so far. A step writes the
//! observations and the new state as loadings on independent sources (the old ε, the transition's noise
//! and the observations' noise), then rotates the sources until the observations load on the first few
//! alone. Those are then known, and the next few are the new ε. The same rotations give the old ε in
//! terms of the new, which is the smoother. No covariance is ever subtracted or inverted.

use super::method::StepContext;
use super::step::At;
use crate::error::{Error, Result};
use crate::filters::results::{GaussianState, StateDistribution};
use crate::linalg::{add_scaled, concentrate};
use crate::maths::LN_SQRT_2PI;
use crate::model::{Columns, Faults, LinearStep, Move};
use crate::particles::{Estimate, Growth, Path};
use crate::random::Stream;

/// The normal distribution of a unit's columns given the observations so far, held by a square root of its
/// covariance. Before the first step it has no columns.
///
/// It is the state of a [`GaussianFilter`](super::GaussianFilter), which has an example.
#[derive(Clone, Debug)]
pub struct KalmanState {
    pub(super) now: GaussianState,
    /// The means of the observations, the new state and, for smoothing, the old ε.
    joint: GaussianState,
    /// The last observations, standardised by their prediction.
    pub(super) innovations: Vec<f64>,
    past: Option<Vec<BackwardKernel>>,
    growth: Growth,
    /// How many steps it has taken since it was started or resumed.
    pub(super) steps: usize,
}

#[derive(Clone, Debug)]
struct BackwardKernel {
    /// The state after a step, in terms of its ε.
    state: GaussianState,
    /// The ε before the step, in terms of the one after it and of noise that nothing later reveals.
    earlier: GaussianState,
}

impl KalmanState {
    /// With `paths`, it keeps what the smoother needs.
    pub(super) fn new(paths: bool) -> Self {
        let (now, joint, innovations, growth, steps) = Default::default();
        Self { now, joint, innovations, past: paths.then(Vec::new), growth, steps }
    }

    /// The mean of each column.
    pub fn mean(&self) -> &[f64] {
        &self.now.mean
    }

    /// A square root of the covariance: the state is the mean plus a standard normal times each of these.
    pub fn loadings(&self) -> impl ExactSizeIterator<Item = &[f64]> {
        self.now.sources()
    }

    /// The covariance of two columns. Panics if there is no such column.
    pub fn covariance(&self, i: usize, j: usize) -> f64 {
        self.now.covariance(i, j)
    }

    /// Predicts by a linear step, conditions on its observations, and gives their log density with the
    /// `faults` that were met in making the step. An entry that is not finite makes the data impossible.
    #[inline(always)]
    pub fn advance<M>(
        &mut self,
        at: At<'_, M>,
        step: &LinearStep,
        faults: Faults,
    ) -> Result<Estimate> {
        self.take(at.context, step, faults)
    }

    fn take(&mut self, at: StepContext<'_>, step: &LinearStep, faults: Faults) -> Result<Estimate> {
        let count = step.observed.values.len();
        let rows = step.after + count;
        if step.before != self.now.mean.len()
            || step.offset.len() != rows
            || step.on_state.len() != rows * step.before
            || step.on_noise.len() != rows * step.noise
            || step.observed.factor.len() != count * count
        {
            let problem = "has matrices whose sizes do not fit each other or the state";
            return Err(Error::value("LinearStep", problem));
        }
        self.predict(step);
        let increment = self.observe(step);
        let finite =
            |values: &[f64]| values.iter().fold(true, |all, value| all & value.is_finite());
        if !(increment.is_finite() && finite(&self.joint.mean) && finite(&self.joint.loadings)) {
            return Ok(self.blame(at, faults));
        }
        self.extract(step)?;
        self.steps += 1;
        Ok(Estimate::new(increment, faults))
    }

    /// Writes the joint distribution before the observations are seen.
    fn predict(&mut self, step: &LinearStep) {
        let LinearStep { before, after, noise, offset, on_state, on_noise, observed, .. } = step;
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
    fn observe(&mut self, step: &LinearStep) -> f64 {
        let (observed, height) = (&step.observed, self.joint.mean.len());
        let count = observed.values.len();
        let noiseless = (0..count).any(|row| observed.factor[row * count + row] == 0.0);
        let spread = |row| self.joint.covariance(row, row).sqrt();
        let spreads: Vec<f64> =
            if noiseless { (0..count + step.after).map(spread).collect() } else { Vec::new() };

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
    fn extract(&mut self, step: &LinearStep) -> Result<()> {
        let (count, height) = (step.observed.values.len(), self.joint.mean.len());
        let state = count..count + step.after;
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

    pub(super) fn paths(&self, count: usize, stream: Stream) -> Option<Vec<Path>> {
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

    pub(super) fn smoothed(&self) -> Option<Vec<StateDistribution>> {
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
