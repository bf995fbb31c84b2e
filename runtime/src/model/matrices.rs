//! A model with few states as a matrix for each step, of which those that are alike are held once.

use std::ops::Range;
use std::sync::Arc;

use super::Columns;

/// The orders to which matrices are padded with zeros.
pub const ORDERS: [usize; 5] = [2, 4, 8, 16, 32];
/// No entry that is not zero has a logarithm further from zero than this.
pub const LOG_RANGE: f64 = 300.0;

/// Which matrix each step of some units takes. It does not depend on the parameters.
#[derive(Debug, Default)]
pub struct Itinerary {
    pub order: usize,
    pub first_unit: usize,
    pub units: Vec<Route>,
    /// The matrices of each route, one route after another.
    pub steps: Vec<u32>,
    pub arrivals: Vec<Arrival>,
}

#[derive(Clone, Debug)]
pub struct Route {
    /// Its part of [`Itinerary::steps`].
    pub steps: Range<usize>,
    /// The number of steps up to the last that has an observation.
    pub observed: usize,
    /// The place of the first unit that takes the same matrices.
    pub first_alike: usize,
}

/// Where a matrix leads.
#[derive(Debug)]
pub struct Arrival {
    /// A row for each state.
    pub states: Arc<Columns>,
    pub is_observed: bool,
}

#[derive(Debug)]
pub struct Matrices {
    pub itinerary: Arc<Itinerary>,
    /// Each entry is f g from the state of its row to that of its column. The first step starts in row 0.
    /// It is NaN for an invalid argument, a point mass, or a value beyond [`LOG_RANGE`].
    pub cells: Vec<f64>,
}

impl Matrices {
    pub fn route(&self, unit: usize) -> &Route {
        &self.itinerary.units[unit - self.itinerary.first_unit]
    }

    /// The matrix of each of a unit's steps.
    pub fn steps(&self, unit: usize) -> &[u32] {
        &self.itinerary.steps[self.route(unit).steps.clone()]
    }

    pub fn entry(&self, matrix: u32, from: usize, to: usize) -> f64 {
        let order = self.itinerary.order;
        self.cells[(matrix as usize * order + from) * order + to]
    }
}
