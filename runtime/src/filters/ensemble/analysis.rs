//! The ensemble filter's update: shifts the members towards one step's observations.
//!
//! With S S' = Pyy and G = Pxy S'⁻¹, the gain is G S⁻¹. The adjustment variant moves the mean by that
//! gain and the deviations by G (S + R^½)⁻¹, which leaves them the covariance Pxx - G G'.

use crate::linalg::{add_scaled, cholesky, dot_in_lanes, solve_lower};
use crate::maths::{LN_SQRT_2PI, sum};
use crate::model::{Columns, Observed};
use crate::random::Stream;
use crate::simd::vectorised;

#[derive(Clone, Copy, Debug)]
pub(super) struct AnalysisSettings {
    pub(super) adjustment: bool,
    pub(super) inflation: f64,
}

/// The two tables have a row of members for each observation.
#[derive(Clone)]
pub(super) struct Analysis {
    settings: AnalysisSettings,
    /// S⁻¹ times the deviations of D(x).
    whitened: Vec<f64>,
    /// What G multiplies to give each member's shift.
    shifts: Vec<f64>,
}

impl Analysis {
    pub(super) fn new(settings: AnalysisSettings) -> Self {
        Self { settings, whitened: Vec::new(), shifts: Vec::new() }
    }

    /// Shifts the members that have weight, and gives the observations' log density; `None` if they
    /// have none, because Pyy is singular or not finite.
    pub(super) fn update(
        &mut self,
        states: &mut Columns,
        means: &mut Columns,
        log_weights: &[f64],
        observed: &Observed,
        stream: Stream,
    ) -> Option<f64> {
        let (count, members) = (observed.values.len(), log_weights.len());
        if count == 0 {
            return Some(observed.log_density);
        }
        let living = log_weights.iter().filter(|log| log.is_finite()).count() as f64;
        let inflation = self.settings.inflation;
        let centre = |column: &mut [f64]| centre(column, log_weights, living, inflation);
        let errors =
            means.columns_mut().zip(&observed.values).map(|(column, y)| y - centre(column));
        let mut innovation: Vec<f64> = errors.collect();

        let noise = |i: usize| &observed.factor[i * count..][..count];
        let covariance = |at: usize| {
            let (i, j) = (at / count, at % count);
            wide_dot(means.column(i), means.column(j)) / (living - 1.0)
                + dot_in_lanes(noise(i), noise(j))
        };
        let root = cholesky(&(0..count * count).map(covariance).collect::<Vec<_>>(), count);
        solve_lower(&root, &mut innovation);
        let term = |i: usize| {
            LN_SQRT_2PI + libm::log(root[i * count + i]) + 0.5 * innovation[i] * innovation[i]
        };
        let log_density = observed.log_density - (0..count).map(term).sum::<f64>();
        if !log_density.is_finite() {
            return None;
        }

        self.whitened.clear();
        (0..count).for_each(|i| self.whitened.extend_from_slice(means.column(i)));
        self.shifts.clear();
        self.shifts.extend(self.whitened.iter().map(|deviation| -deviation));
        solve_lower(&root, &mut self.whitened);
        if self.settings.adjustment {
            let both: Vec<f64> = root.iter().zip(&observed.factor).map(|(s, r)| s + r).collect();
            solve_lower(&both, &mut self.shifts);
        } else {
            self.perturb(observed, means, stream);
            solve_lower(&root, &mut self.shifts);
        }

        for column in states.columns_mut() {
            let mean = centre(column);
            let gain = |whitened| wide_dot(column, whitened) / (living - 1.0);
            let gains: Vec<f64> = self.whitened.chunks(members).map(gain).collect();
            let mean = mean + dot_in_lanes(&gains, &innovation);
            gains
                .iter()
                .zip(self.shifts.chunks(members))
                .for_each(|(&g, shift)| add_scaled(column, g, shift));
            column.iter_mut().for_each(|value| *value += mean);
        }
        Some(log_density)
    }

    /// Adds a draw of v from N(0, R) to each member's shift.
    fn perturb(&mut self, observed: &Observed, normals: &mut Columns, stream: Stream) {
        let (count, rng) = (observed.values.len(), &mut stream.generator());
        normals.columns_mut().for_each(|column| rng.fill_normal(column));
        for (shift, factor) in
            self.shifts.chunks_mut(normals.rows()).zip(observed.factor.chunks(count))
        {
            for (j, &entry) in factor.iter().enumerate().filter(|(_, entry)| **entry != 0.0) {
                add_scaled(shift, entry, normals.column(j));
            }
        }
    }
}

/// Turns a column into inflated deviations from its mean, which it returns. Members without weight get 0.
fn centre(column: &mut [f64], log_weights: &[f64], living: f64, inflation: f64) -> f64 {
    let keep = |value: f64, log: &f64| if log.is_finite() { value } else { 0.0 };
    column.iter_mut().zip(log_weights).for_each(|(value, log)| *value = keep(*value, log));
    let mean = sum(column) / living;
    column
        .iter_mut()
        .zip(log_weights)
        .for_each(|(value, log)| *value = keep(inflation * (*value - mean), log));
    mean
}

fn wide_dot(a: &[f64], b: &[f64]) -> f64 {
    vectorised(
        #[inline(always)]
        || dot_in_lanes(a, b),
    )
}
