//! The parameters that the Liu-West filter's particles carry.

use crate::error::{Error, Result};
use crate::filters::results::{Snapshot, StateDistribution};
use crate::linalg::{add_scaled, dot_in_lanes, gram_factor};
use crate::model::{Column, Columns, Origin, ParameterSpace, Scale, Step, Transform};
use crate::particles::Weights;
use crate::random::Stream;
use crate::values::{Element, Values};

/// A row of unconstrained coordinates for each particle.
pub(super) struct ParameterParticles<'a> {
    space: &'a dyn ParameterSpace,
    transform: Transform,
    /// Theta, with NaN where it is learnt.
    fixed: Vec<f64>,
    free: Columns,
    spare: Columns,
    thetas: Columns,
}

impl<'a> ParameterParticles<'a> {
    /// Draws from the prior. A draw that rounds onto a bound of its support gets no weight.
    #[inline]
    pub(super) fn from_prior(
        space: &'a dyn ParameterSpace,
        fixed: &Values,
        count: usize,
        stream: Stream,
    ) -> Result<(Self, Weights)> {
        let mut fixed = space.flatten(fixed)?;
        crate::model::check_fixed(space, &fixed)?;
        let certain = crate::model::certain_values(space, &fixed)?;
        fixed
            .iter_mut()
            .zip(certain)
            .filter(|(_, value)| !value.is_nan())
            .for_each(|(fixed, value)| *fixed = value);
        let scales: Vec<_> =
            fixed.iter().map(|x| x.is_nan().then_some(Scale::Unconstrained)).collect();
        let transform = Transform::new(space, &scales)?;
        let mut free = Columns::new(count, transform.elements().len());
        let (mut log_weights, mut at_fault) = (vec![0.0; count], 0);
        let rng = &mut stream.generator();
        for (row, log_weight) in log_weights.iter_mut().enumerate() {
            let mut theta = fixed.clone();
            space.sample_missing(&mut theta, rng);
            let coordinates = transform.unconstrain(space, &theta, Some(rng));
            match coordinates.iter().position(|x| !x.is_finite()) {
                None => free.columns_mut().zip(coordinates).for_each(|(column, x)| column[row] = x),
                Some(at) => (*log_weight, at_fault) = (f64::NEG_INFINITY, transform.elements()[at]),
            }
        }
        let weights = Weights::from_log(&log_weights);
        if weights.ess() == 0.0 {
            let problem = "cannot be drawn from its prior, where the Liu-West filter starts; give it a \
                           proper prior, or `fix` it";
            return Err(Error::value(&space.elements()[at_fault], problem));
        }
        let (spare, thetas) = (Columns::default(), Columns::default());
        Ok((Self { space, transform, fixed, free, spare, thetas }, weights))
    }

    /// A theta for each particle.
    pub(super) fn thetas(&mut self) -> &Columns {
        self.transform.constrain_rows(self.space, &self.free, &self.fixed, &mut self.thetas)
    }

    /// Shrinks each particle towards the weighted mean by `a`. Returns the lower triangular factor, row
    /// by row, of the covariance that this took away: 1 - a² times the weighted one.
    pub(super) fn shrink(&mut self, weights: &Weights, a: f64) -> Vec<f64> {
        let (weights, order) = (weights.normalised(), self.free.width());
        self.spare.reshape(self.free.rows(), order);
        for (column, scaled) in self.free.columns_mut().zip(self.spare.columns_mut()) {
            let mean = dot_in_lanes(column, &weights);
            for ((x, scaled), weight) in column.iter_mut().zip(scaled).zip(&weights) {
                *scaled = (weight * (1.0 - a * a)).sqrt() * (*x - mean);
                *x = mean + a * (*x - mean);
            }
        }
        gram_factor(&mut self.spare.columns_mut().collect::<Vec<_>>())
    }

    /// Becomes the ancestors, each moved by `factor` times a standard normal.
    pub(super) fn offspring(&mut self, ancestors: &[u32], factor: &[f64], stream: Stream) {
        self.spare.select_from(&self.free, ancestors);
        std::mem::swap(&mut self.free, &mut self.spare);
        let (order, rng) = (self.free.width(), &mut stream.generator());
        for (j, normals) in self.spare.columns_mut().enumerate() {
            rng.fill_normal(normals);
            (j..order)
                .for_each(|i| add_scaled(self.free.column_mut(i), factor[i * order + j], normals));
        }
    }

    #[inline]
    pub(super) fn snapshot(&mut self, index: usize, time: i64, weights: Vec<f64>) -> Snapshot {
        parameter_snapshot(self.space, self.thetas(), index, time, weights)
    }
}

/// The parameters and the scalars derived from them, with the count of times as a first index.
#[inline]
pub(crate) fn parameter_snapshot(
    space: &dyn ParameterSpace,
    thetas: &Columns,
    index: usize,
    time: i64,
    weights: Vec<f64>,
) -> Snapshot {
    let column = |element: &Element| Column {
        element: Element::new(&element.variable, [&[index + 1], &element.index[..]].concat()),
        time_axis: Some(0),
        origin: Origin::Drawn,
    };
    let columns: Vec<Column> = space.elements().iter().chain(space.derived()).map(column).collect();
    let mut table = Columns::new(weights.len(), columns.len());
    for row in 0..weights.len() {
        let theta = thetas.row(row);
        let values = theta.iter().copied().chain(space.derive(&theta));
        table.columns_mut().zip(values).for_each(|(column, value)| column[row] = value);
    }
    Snapshot::from_parts(
        Step { unit: 0, index },
        time,
        columns,
        StateDistribution::Weighted(table, weights),
    )
}
