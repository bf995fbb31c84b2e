//! The unscented Kalman filter.

use super::driver::{
    At, FilterStep, KalmanState, Method, Options, Stepper, filter, start_gaussian,
};
use crate::error::{Error, Result};
use crate::linalg::concentrate;
use crate::model::{
    Columns, GaussianObservations, LinearStep, Move, Noise, Process, Replay, Supports,
};
use crate::particles::Estimate;

/// The square of a sigma point's distance from the mean, in sds. This one gives a normal's fourth moment.
const SQUARE: f64 = 3.0;

/// The unscented Kalman filter, for continuous states with Gaussian observations whose noise does not depend
/// on them.
///
/// Each step passes 2n + 1 sigma points through the transition and the observations' means: the mean, and a
/// point √3 sds to either side along each of the n directions of the state and of the transition's noise.
/// Their covariance is taken in the central-difference form, which needs no negative weight. A square-root
/// Kalman step follows.
///
/// On a linear Gaussian model it is the [`Kalman`](crate::Kalman) filter. Otherwise it is an approximation,
/// which sees the curvature that the [`ExtendedKalman`](crate::ExtendedKalman) filter leaves out. That has an
/// example. PMMH and the smoothers do not take it.
#[derive(Clone, Debug, Default)]
pub struct UnscentedKalman {
    options: Options,
}

impl UnscentedKalman {
    /// The filter, which has nothing to tune.
    pub fn new() -> Self {
        Self::default()
    }
}

filter!(UnscentedKalman, Supports<dyn GaussianObservations> + Supports<dyn Replay>);

#[derive(Clone)]
struct UnscentedStep;

impl<M: Supports<dyn GaussianObservations>> FilterStep<M, KalmanState> for UnscentedStep {
    fn step(&mut self, at: At<'_, M>, state: &mut KalmanState) -> Result<Estimate> {
        let (process, step) = (at.process(), at.step());
        let (from, normals) =
            &sigma_points(state, &process.columns_read(step), process.replay()?.normals(step));
        let (to, means) = (&mut Columns::default(), &mut Columns::default());
        let (parameters, log_weights) = (at.parameters(), &mut vec![0.0; from.rows()][..]);
        let noise = Noise::Given(normals);
        let points = Move { parameters, from, ancestors: None, to, log_weights, noise };
        let (observed, mut faults) = process.gaussian_observations()?.predict(step, points, means);

        let joint = LinearStep { observed, ..moments(from.width(), to, means) };
        let fails = |images: &Columns| images.row(0).iter().any(|x| !x.is_finite());
        let is_finite = joint.offset.iter().all(|mean| mean.is_finite());
        // If the centre fails too, the fault lies with the parameters or the data, as in any filter.
        if !is_finite && !fails(to) && !fails(means) {
            let place = match faults.first_invalid {
                Some(site) => site.to_string(),
                None => format!("a node at time {}", process.time(step)),
            };
            let problem = format!(
                "a sigma point of the unscented Kalman filter gives {place} an invalid argument; write \
                 the state on a scale without bounds, such as its logarithm, or use a particle filter"
            );
            return Err(Error::setting("method", problem));
        }
        faults.invalid = faults.invalid.min(1);
        state.advance(at, &joint, faults)
    }
}

/// The columns and the normals of each point: the centre, then a pair for each direction.
#[inline]
fn sigma_points(state: &KalmanState, read: &[usize], noise: usize) -> (Columns, Columns) {
    // A root of the columns that are read alone, so that monitoring another does not move the points.
    let mut root = Vec::from_iter(state.loadings().flat_map(|it| read.iter().map(|&at| it[at])));
    let pivot = |rank, row| rank + usize::from(concentrate(&mut root, read.len(), rank, row));
    let rank = (0..read.len()).fold(0, pivot);

    let count = 1 + 2 * (rank + noise);
    let (mut from, mut normals) =
        (Columns::new(count, state.mean().len()), Columns::new(count, noise));
    let spread = |column: &mut [f64], direction: usize, sd: f64| {
        column[1 + 2 * direction] += SQUARE.sqrt() * sd;
        column[2 + 2 * direction] -= SQUARE.sqrt() * sd;
    };
    from.columns_mut().zip(state.mean()).for_each(|(column, &mean)| column.fill(mean));
    for (row, &column) in read.iter().enumerate() {
        (0..rank).for_each(|j| spread(from.column_mut(column), j, root[j * read.len() + row]));
    }
    normals.columns_mut().enumerate().for_each(|(j, column)| spread(column, rank + j, 1.0));
    (from, normals)
}

/// The normal law of the points' images, as a step that draws them afresh. Each pair gives one source by
/// its slope and one by its bend.
#[inline]
fn moments(before: usize, columns: &Columns, means: &Columns) -> LinearStep {
    let (after, noise) = (columns.width(), columns.rows() - 1);
    let on_state = vec![0.0; (after + means.width()) * before];
    let mut joint = LinearStep { before, after, noise, on_state, ..LinearStep::default() };
    for images in [columns, means].iter().flat_map(|it| (0..it.width()).map(|at| it.column(at))) {
        let (centre, mut mean) = (images[0], images[0]);
        for &[up, down] in images[1..].as_chunks().0 {
            let bend = (up - centre) + (down - centre);
            // Rounding must not lend a variance to what has none.
            let is_straight = bend.abs() < 4.0 * f64::EPSILON * (up.abs() + down.abs());
            let shift = if is_straight { 0.0 } else { bend / (2.0 * SQUARE) };
            mean += shift;
            let slope = (up - down) / (2.0 * SQUARE.sqrt());
            joint.on_noise.extend([slope, (SQUARE - 1.0).sqrt() * shift]);
        }
        joint.offset.push(mean);
    }
    joint
}

impl Method for UnscentedKalman {
    #[inline]
    fn start(&self, _: &dyn Process, _: bool) -> Box<dyn Stepper> {
        start_gaussian(false, UnscentedStep)
    }

    fn validate(&self, process: &dyn Process) -> Result<()> {
        process.gaussian_observations()?;
        process.replay().map(drop)
    }

    fn count(&self, _: &dyn Process) -> Option<usize> {
        None
    }

    fn description(&self) -> String {
        "unscented Kalman filter".to_owned()
    }

    fn options(&self) -> &Options {
        &self.options
    }
}
