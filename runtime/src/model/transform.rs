//! Theta to and from the unconstrained scale.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::interval::Interval;
use super::{Columns, ParameterSpace, node_of, tied};
use crate::distributions::Support;
use crate::error::{Error, Result};
use crate::linalg::lower_cells;
use crate::maths::{exp, ln};
use crate::random::Generator;

/// The scale on which a parameter moves.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Scale {
    /// The one that maps its prior's support to the real line: the log of the distance from a single
    /// bound, the logit between two, log ratios for a simplex, the Cholesky factor with the log of its
    /// diagonal for a positive definite matrix, and ratios to the diagonal for a correlation factor.
    Unconstrained,
    /// Its own, on which a move can leave the support.
    Natural,
    /// The logarithm of a parameter that is positive.
    Log,
}

/// A map from a vector of free coordinates to the elements of theta that are not held fixed.
///
/// An integer k stands for the interval from k - ½ to k + ½, so its coordinate is continuous too.
#[derive(Clone, Debug)]
pub struct Transform {
    pieces: Vec<Piece>,
    elements: Vec<usize>,
    identity: bool,
}

#[derive(Clone, Debug)]
struct Piece {
    node: usize,
    coordinates: Range<usize>,
    form: Form,
}

#[derive(Clone, Debug)]
enum Form {
    /// `interval` is `None` where it depends on other parameters.
    Scalar {
        interval: Option<Interval>,
        integer: bool,
    },
    /// The element `last` takes what the others leave of the total.
    Simplex {
        last: usize,
        fixed: Vec<usize>,
    },
    Counts {
        last: usize,
        fixed: Vec<usize>,
    },
    Matrix {
        first: usize,
        order: usize,
        scaled: bool,
    },
    ZeroSum {
        last: usize,
        fixed: Vec<usize>,
    },
    Correlation {
        first: usize,
        order: usize,
    },
}

impl Transform {
    /// Takes the scale of each element of theta, or `None` to hold it fixed.
    pub fn new(space: &dyn ParameterSpace, scales: &[Option<Scale>]) -> Result<Self> {
        if scales.len() != space.elements().len() {
            return Err(Error::value("scales", "needs one entry for each element of theta"));
        }
        let chosen = scales.iter().enumerate().filter_map(|(at, scale)| Some((at, (*scale)?)));
        Self::of(space, &Vec::from_iter(chosen))
    }

    /// Takes the elements that move, in increasing order, with their scales. The others cost nothing.
    pub(crate) fn of(space: &dyn ParameterSpace, chosen: &[(usize, Scale)]) -> Result<Self> {
        let mut this = Self { pieces: Vec::new(), elements: Vec::new(), identity: false };
        let scale = |at| Some(chosen[chosen.binary_search_by_key(&at, |it| it.0).ok()?].1);
        let mut nodes = Vec::from_iter(chosen.iter().map(|&(at, _)| node_of(space, at)));
        nodes.dedup();
        for node in nodes {
            this.add_node(space, node, &scale)?;
        }
        let plain = |piece: &Piece| {
            matches!(piece.form, Form::Scalar { interval: Some(Interval::LINE), integer: false })
        };
        this.identity = chosen.len() == space.elements().len() && this.pieces.iter().all(plain);
        Ok(this)
    }

    fn add_node(
        &mut self,
        space: &dyn ParameterSpace,
        node: usize,
        scale: &dyn Fn(usize) -> Option<Scale>,
    ) -> Result<()> {
        let prior = &space.nodes()[node];
        let (free, fixed): (Vec<_>, Vec<_>) =
            prior.elements.clone().partition(|&at| scale(at).is_some());
        let Some((&last, others)) = free.split_last() else { return Ok(()) };
        let refuse = |at: usize, problem: &str| Err(Error::value(&space.elements()[at], problem));
        if let Support::Reals(low, _) | Support::Integers(low, _) = prior.support {
            let integer = matches!(prior.support, Support::Integers(..));
            for &at in &free {
                let interval = match scale(at) {
                    Some(Scale::Natural) => Some(Interval::LINE),
                    Some(Scale::Log) if low >= if integer { 1.0 } else { 0.0 } => {
                        Some(Interval { low: 0.0, high: f64::INFINITY })
                    }
                    Some(Scale::Log) => {
                        return refuse(at, "need not be positive, so it has no log scale");
                    }
                    _ => Some(interval(prior.support))
                        .filter(|bounds| !bounds.low.is_nan() && !bounds.high.is_nan()),
                };
                self.push(node, &[at], Form::Scalar { interval, integer });
            }
            return Ok(());
        }
        if free.iter().any(|&at| scale(at) != Some(Scale::Unconstrained)) {
            return refuse(
                last,
                "is tied to the elements beside it, so its scale cannot be chosen",
            );
        }
        match prior.support {
            Support::PositiveDefinite if fixed.is_empty() => {
                let (first, order) = (free[0], free.len().isqrt());
                let lower: Vec<_> =
                    lower_cells(order).map(|(i, j)| first + i * order + j).collect();
                self.push(node, &lower, Form::Matrix { first, order, scaled: prior.scaled_rows });
            }
            Support::PositiveDefinite => {
                return refuse(
                    last,
                    "is in a positive definite matrix, which moves only as a whole",
                );
            }
            Support::CorrelationFactor if fixed.is_empty() => {
                let (first, order) = (free[0], free.len().isqrt());
                let above = lower_cells(order).filter(|(column, row)| row < column);
                let above: Vec<_> =
                    above.map(|(column, row)| first + row * order + column).collect();
                self.push(node, &above, Form::Correlation { first, order });
            }
            Support::CorrelationFactor => {
                return refuse(
                    last,
                    "is in the factor of a correlation matrix, which moves only as a whole",
                );
            }
            _ if others.is_empty() => {
                return refuse(
                    last,
                    "cannot move alone: the elements beside it and their total fix it",
                );
            }
            Support::Simplex => self.push(node, others, Form::Simplex { last, fixed }),
            Support::ZeroSum => self.push(node, others, Form::ZeroSum { last, fixed }),
            _ => self.push(node, others, Form::Counts { last, fixed }),
        }
        Ok(())
    }

    fn push(&mut self, node: usize, elements: &[usize], form: Form) {
        let first = self.elements.len();
        self.elements.extend(elements);
        self.pieces.push(Piece { node, coordinates: first..self.elements.len(), form });
    }

    /// The element of theta for which each coordinate stands. The last element of a simplex and the
    /// upper triangle of a matrix have none.
    pub fn elements(&self) -> &[usize] {
        &self.elements
    }

    /// The coordinates of theta. One is not finite if its element is on a bound or beyond it.
    ///
    /// `spread` puts each integer at a uniform place in its interval, as a Markov chain needs; without
    /// it, an integer is at the centre.
    pub fn unconstrain(
        &self,
        space: &dyn ParameterSpace,
        theta: &[f64],
        mut spread: Option<&mut Generator>,
    ) -> Vec<f64> {
        let mut offset = || spread.as_mut().map_or(0.0, |rng| rng.uniform() - 0.5);
        let mut free = Vec::with_capacity(self.elements.len());
        for piece in &self.pieces {
            let values = self.elements[piece.coordinates.clone()].iter().map(|&at| theta[at]);
            match &piece.form {
                Form::Scalar { interval: known, integer } => {
                    let range = known.unwrap_or_else(|| interval(space.support(piece.node, theta)));
                    let shift = if *integer { offset() } else { 0.0 };
                    free.extend(values.map(|x| range.unconstrain(x + shift)));
                }
                Form::Simplex { last, .. } => free.extend(values.map(|x| ln(x) - ln(theta[*last]))),
                Form::ZeroSum { last, fixed } => {
                    let total = share(space, piece.node, fixed, theta);
                    free.extend(tied::from_plane(&Vec::from_iter(values), theta[*last], total));
                }
                &Form::Correlation { first, order } => {
                    free.extend(tied::from_correlation(&theta[first..][..order * order]));
                }
                Form::Counts { fixed, .. } => {
                    let mut left = share(space, piece.node, fixed, theta);
                    for count in values {
                        free.push(
                            interval(Support::Integers(0.0, left)).unconstrain(count + offset()),
                        );
                        left -= count;
                    }
                }
                &Form::Matrix { first, order, scaled } => {
                    free.extend(tied::from_matrix(&theta[first..][..order * order], scaled));
                }
            }
        }
        free
    }

    /// Writes the free elements of `theta`, and gives the log of the Jacobian's determinant: minus
    /// infinity if rounding puts an element on a bound.
    pub fn constrain(&self, space: &dyn ParameterSpace, free: &[f64], theta: &mut [f64]) -> f64 {
        let parts = self.pieces.iter().map(|piece| {
            self.constrain_piece(space, piece, &free[piece.coordinates.clone()], theta)
        });
        Some(parts.sum::<f64>()).filter(|sum| sum.is_finite()).unwrap_or(f64::NEG_INFINITY)
    }

    fn constrain_piece(
        &self,
        space: &dyn ParameterSpace,
        piece: &Piece,
        free: &[f64],
        theta: &mut [f64],
    ) -> f64 {
        let elements = &self.elements[piece.coordinates.clone()];
        match &piece.form {
            Form::Scalar { interval: known, integer } => {
                let range = known.unwrap_or_else(|| interval(space.support(piece.node, theta)));
                place(range, *integer, free[0], &mut theta[elements[0]])
            }
            Form::Simplex { last, fixed } => {
                let top = free.iter().fold(0.0, |top, &u| u.max(top));
                let sum: f64 = free.iter().chain(&[0.0]).map(|u| exp(u - top)).sum();
                let total = share(space, piece.node, fixed, theta);
                let mut log_jacobian = -ln(total);
                for (&at, u) in elements.iter().chain([last]).zip(free.iter().chain(&[0.0])) {
                    theta[at] = total * (exp(u - top) / sum);
                    log_jacobian += ln(theta[at]);
                }
                log_jacobian
            }
            Form::ZeroSum { last, fixed } => {
                let mut values = vec![0.0; free.len() + 1];
                let log_jacobian =
                    tied::to_plane(free, share(space, piece.node, fixed, theta), &mut values);
                elements.iter().chain([last]).zip(values).for_each(|(&at, x)| theta[at] = x);
                log_jacobian
            }
            &Form::Correlation { first, order } => {
                tied::to_correlation(free, &mut theta[first..][..order * order])
            }
            Form::Counts { last, fixed } => {
                let mut left = share(space, piece.node, fixed, theta);
                let mut log_jacobian = 0.0;
                for (&at, &u) in elements.iter().zip(free) {
                    let range = interval(Support::Integers(0.0, left));
                    log_jacobian += place(range, true, u, &mut theta[at]);
                    left -= theta[at];
                }
                theta[*last] = left;
                log_jacobian
            }
            &Form::Matrix { first, order, scaled } => {
                tied::to_matrix(free, scaled, &mut theta[first..][..order * order])
            }
        }
    }

    /// A theta for each row of `free`, with the fixed elements taken from `fixed`, itself a theta.
    ///
    /// The result is `buffer`, or `free` itself if the two would be the same. The fixed elements are
    /// written only when `buffer` changes shape, so give an empty one whenever they change.
    pub fn constrain_rows<'a>(
        &self,
        space: &dyn ParameterSpace,
        free: &'a Columns,
        fixed: &[f64],
        buffer: &'a mut Columns,
    ) -> &'a Columns {
        if self.identity {
            return free;
        }
        if (buffer.rows(), buffer.width()) != (free.rows(), fixed.len()) {
            buffer.reshape(free.rows(), fixed.len());
            buffer.columns_mut().zip(fixed).for_each(|(column, &value)| column.fill(value));
        }
        for piece in &self.pieces {
            let first = piece.coordinates.start;
            if let Form::Scalar { interval: Some(range), integer: false } = piece.form {
                range.constrain_column(free.column(first), buffer.column_mut(self.elements[first]));
                continue;
            }
            let prior = &space.nodes()[piece.node];
            let (mut theta, mut coordinates) = (fixed.to_vec(), Vec::new());
            let written = match piece.form {
                Form::Scalar { .. } => self.elements[first]..self.elements[first] + 1,
                _ => prior.elements.clone(),
            };
            for row in 0..free.rows() {
                prior.parents.iter().for_each(|&at| theta[at] = buffer.column(at)[row]);
                coordinates.clear();
                coordinates.extend(piece.coordinates.clone().map(|at| free.column(at)[row]));
                self.constrain_piece(space, piece, &coordinates, &mut theta);
                written.clone().for_each(|at| buffer.column_mut(at)[row] = theta[at]);
            }
        }
        buffer
    }
}

fn interval(support: Support) -> Interval {
    match support {
        Support::Reals(low, high) => Interval { low, high },
        Support::Integers(low, high) => {
            Interval { low: low.ceil() - 0.5, high: high.floor() + 0.5 }
        }
        _ => Interval { low: f64::NAN, high: f64::NAN },
    }
}

/// Sets one number from its coordinate, and gives the log Jacobian.
fn place(range: Interval, integer: bool, coordinate: f64, out: &mut f64) -> f64 {
    let x = range.constrain(coordinate);
    // Adding zero turns -0 into 0.
    *out = if integer { x.round().max(range.low + 0.5).min(range.high - 0.5) + 0.0 } else { x };
    if range.contains(x) { range.log_jacobian(coordinate) } else { f64::NEG_INFINITY }
}

/// What a node's fixed elements leave of its total.
fn share(space: &dyn ParameterSpace, node: usize, fixed: &[usize], theta: &[f64]) -> f64 {
    let total = match space.support(node, theta) {
        Support::Counts(total) => total,
        Support::ZeroSum => 0.0,
        _ => 1.0,
    };
    fixed.iter().fold(total, |left, &at| left - theta[at])
}
