//! Tunes the step size by dual averaging, and the metric in widening windows.
//!
//! A chain starts near the mode with the Laplace approximation as its metric, so a few short windows
//! usually serve. More follow for as long as the metric keeps changing.

use super::{Metric, Trajectory};
use crate::fitting::fit::lanes::Point;

const ACCEPTANCE: f64 = 0.8;
const FIRST_WINDOW: usize = 16;
/// The fewest iterations with windows, when the metric settles at once, and the most.
const LENGTHS: (usize, usize) = (100, 1000);
/// No more of a window's draws than this are kept.
const MOST_KEPT: usize = 128;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Warmup {
    /// The iterations so far.
    pub done: usize,
    /// The iterations at which this window began and will end.
    pub window: [usize; 2],
    /// Whether this window tunes only the step size.
    pub is_last: bool,
    pub positions: Vec<Vec<f64>>,
    pub gradients: Vec<Vec<f64>>,
    /// The gradients that this window's trajectories have taken.
    pub cost: u64,
    /// The log step size at the start of the window, the sum of the shortfalls in acceptance, and the mean log step size.
    pub averaging: [f64; 3],
}

pub enum Change {
    None,
    /// The metric is new, and this is the mean of the draws.
    Window(Vec<f64>),
    Finished,
}

impl Warmup {
    /// `length` is the number of iterations, if that is fixed.
    pub fn new(step_size: f64, length: Option<usize>) -> Self {
        let mut warmup = Self::default();
        warmup.open(step_size, length, FIRST_WINDOW, false);
        warmup
    }

    /// About how many iterations it will have taken.
    pub fn expected(&self) -> usize {
        if self.is_last { self.window[1] } else { self.window[1].max(LENGTHS.0) + 30 }
    }

    fn open(&mut self, step_size: f64, length: Option<usize>, width: usize, is_settled: bool) {
        let done = self.done;
        let (end, is_last) = match length {
            Some(length) if done + width > length - length / 6 => (length, true),
            // A window that would leave too little for the next takes that too.
            Some(length) if done + 3 * width > length - length / 6 => (length - length / 6, false),
            None if is_settled => (done + (done / 8).max(24), true),
            _ => (done + width, false),
        };
        let ln_step = libm::log(step_size);
        *self = Self {
            done,
            window: [done, end],
            is_last,
            averaging: [ln_step, 0.0, ln_step],
            ..Self::default()
        };
    }

    /// Takes in one iteration. With `is_patient`, other moves take part, and the chain may still have far to go.
    pub fn learn(
        &mut self,
        (point, trajectory): (&Point, &Trajectory),
        (metric, step_size): (&mut Metric, &mut f64),
        length: Option<usize>,
        is_patient: bool,
    ) -> Change {
        self.done += 1;
        self.cost += u64::from(trajectory.gradients);
        let ([start, end], [centre, shortfall, mean]) = (self.window, &mut self.averaging);
        let count = (self.done - start) as f64;
        *shortfall += ACCEPTANCE - trajectory.acceptance;
        let ln_step = (*centre - 3.0 * count.sqrt() / (count + 3.0) * *shortfall).clamp(-30.0, 1.0);
        *mean += (ln_step - *mean) * 2.0 / (count + 1.0);
        *step_size = libm::exp(if self.done < end { ln_step } else { *mean });
        if !self.is_last && (end - self.done).is_multiple_of((end - start).div_ceil(MOST_KEPT)) {
            self.positions.push(point.position.clone());
            self.gradients.push(point.gradient.clone());
        }
        if self.done < end {
            return Change::None;
        }
        if self.is_last {
            return Change::Finished;
        }
        let mut centre = vec![0.0; point.position.len()];
        for position in &self.positions {
            crate::linalg::add_scaled(&mut centre, 1.0 / self.positions.len() as f64, position);
        }
        let change = metric.learn(&self.positions, &self.gradients);
        // Long trajectories mean a hard posterior, whose run will repay a better metric.
        let is_hard = self.cost as f64 / count > 40.0 && self.done < LENGTHS.1 / 5;
        let least = if is_patient { 4 * LENGTHS.0 } else { LENGTHS.0 };
        let is_settled = self.done >= LENGTHS.1 || self.done >= least && change < 0.7 && !is_hard;
        self.open(*step_size, length, 2 * (end - start), is_settled);
        Change::Window(centre)
    }
}
