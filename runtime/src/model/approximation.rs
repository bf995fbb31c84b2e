//! What the Laplace filter asks of a model: each step expanded about a point, and draws that follow a quadratic.

use smallvec::SmallVec;

use super::{Faults, Move, Step};
use crate::maths::ln;

/// A model whose states are continuous, so that all of them together have a Gaussian approximation.
///
/// A step's *variables* are the columns that it reads, and then the numbers that it draws. Each of the
/// latter is a mean plus an sd times a standard normal *score*, given the variables before it.
pub trait Approximable: Sync {
    /// The variables of a step.
    fn variables(&self, step: Step) -> &Variables;

    /// What expands steps at these parameters.
    fn expander<'a>(&'a self, theta: &'a [f64]) -> Box<dyn Expander + 'a>;

    /// Draws each variable from q, which is its normal law times its row of `guide`, and adds
    /// log f + log g - log q to the weights. Where there is [`doubt`](Self::doubt), a small share of q is f.
    fn propagate_towards(&self, step: Step, guide: &Quadratic, particles: Move<'_>) -> Faults;

    /// Why the states might have several modes given the data, unless the form of the model rules that out.
    fn doubt(&self) -> Option<&str>;

    /// Why a simpler filter is likely to be the better one, if it is.
    fn drawback(&self) -> Option<&str>;
}

pub trait Expander {
    /// Takes a step from the columns `before`, and expands it where it arrives. Each score is its mean
    /// under `guide`, or zero without one, plus its shift.
    fn expand(
        &mut self,
        step: Step,
        before: &[f64],
        guide: Option<&Quadratic>,
        shifts: &[f64],
        out: &mut Expansion,
    );
}

/// A column that a step reads.
#[derive(Clone, Copy)]
pub struct Read {
    pub column: usize,
    /// Whether the variable is its logarithm, as for a lognormal state.
    pub is_logged: bool,
}

impl Read {
    #[inline(always)]
    pub fn variable(self, value: f64) -> f64 {
        if self.is_logged { ln(value) } else { value }
    }
}

pub struct Variables {
    pub reads: Vec<Read>,
    pub draws: usize,
}

impl Variables {
    pub fn count(&self) -> usize {
        self.reads.len() + self.draws
    }
}

/// The function `gradient·δ - δᵀ curvature δ / 2` of a step's variables, where δ is their gap from `point`.
#[derive(Clone, Default)]
pub struct Quadratic {
    pub point: SmallVec<[f64; 4]>,
    pub gradient: SmallVec<[f64; 4]>,
    /// Row by row, of which only the lower triangle counts.
    pub curvature: SmallVec<[f64; 9]>,
}

impl Quadratic {
    /// A row of the curvature, up to its diagonal.
    #[inline(always)]
    pub fn row(&self, row: usize) -> &[f64] {
        &self.curvature[row * self.point.len()..][..=row]
    }

    pub fn is_finite(&self) -> bool {
        let parts: [&[f64]; 3] = [&self.point, &self.gradient, &self.curvature];
        parts.iter().all(|part| part.iter().all(|x| x.is_finite()))
    }
}

/// A step at one value of its variables. Each slope is a row with an entry for each variable.
#[derive(Clone, Default)]
pub struct Expansion {
    /// Log g, less half the squares of the scores.
    pub height: f64,
    /// Log g, with a curvature that is never negative.
    pub observations: Quadratic,
    pub scores: SmallVec<[f64; 2]>,
    pub sds: SmallVec<[f64; 2]>,
    /// Of each drawn variable, at a fixed score.
    pub draw_slopes: SmallVec<[f64; 4]>,
    /// The columns after the step.
    pub after: SmallVec<[f64; 2]>,
    pub after_slopes: SmallVec<[f64; 6]>,
}

impl Expansion {
    /// About the most memory that the search for a mode needs, given a unit's steps and columns.
    pub fn bytes(steps: usize, width: usize) -> u128 {
        steps as u128 * (1500 + 300 * (width as u128).pow(2))
    }
}
