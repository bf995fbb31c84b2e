//! Unconstrained coordinates for the continuous unknowns.

use std::f64::consts::LN_2;

use ssmc_ir::Primitive;

use super::operations::Exprs;
use crate::calculus::Expr;
use crate::calculus::matrices::{cholesky, gram};
use crate::linalg::lower_cells;

#[derive(Clone, Copy)]
pub enum Chart<'a> {
    /// One number, or its logarithm, between bounds that may be infinite or depend on other unknowns.
    Between { low: Expr<'a>, high: Expr<'a>, of_log: bool },
    /// Log ratios to the last element.
    Simplex,
    /// The Cholesky factor, with the log of its diagonal. With `scaled`, a row is in units of that element.
    PositiveDefinite { scaled: bool },
    /// The elements above the diagonal of an upper factor, over the diagonal element of their column.
    Correlation,
    /// An orthonormal basis of the plane.
    ZeroSum,
}

/// How a member of the latent field meets its bounds.
///
/// A log or a logit would bend a path that is linear and Gaussian but for bounds that it seldom nears. So
/// the coordinate is the number itself, up to a margin within which it saturates.
#[derive(Clone, Copy)]
pub enum Edge<'a> {
    Ignored,
    /// The margin suits a posterior with about this centre and sd.
    Soft {
        centre: Expr<'a>,
        sd: Expr<'a>,
    },
}

fn finite(bound: Expr) -> Option<Expr> {
    bound.scale.is_finite().then_some(bound)
}

impl<'a> Edge<'a> {
    /// The margin, and the nearest point to `x` that is outside it; `None` if nothing saturates.
    fn margin(
        self,
        [low, high]: [Option<Expr<'a>>; 2],
        x: Expr<'a>,
    ) -> Option<(Expr<'a>, Expr<'a>)> {
        let Self::Soft { centre, sd } = self else { return None };
        let gaps = low.map(|low| centre - low).into_iter().chain(high.map(|high| high - centre));
        let mut margin = 0.5 * gaps.reduce(Expr::min)?.max(sd);
        if let (Some(low), Some(high)) = (low, high) {
            margin = margin.min(0.5 * (high - low));
        }
        let above = low.map_or(x, |low| x.max(low + margin));
        Some((margin, high.map_or(above, |high| above.min(high - margin))))
    }
}

impl<'a> Chart<'a> {
    /// How many coordinates so many elements have.
    pub fn dimension(self, elements: usize) -> usize {
        let order = elements.isqrt();
        match self {
            Self::Between { .. } => 1,
            Self::Simplex | Self::ZeroSum => elements - 1,
            Self::PositiveDefinite { .. } => order * (order + 1) / 2,
            Self::Correlation => order * (order - 1) / 2,
        }
    }

    /// The bounds on the scale of the coordinate.
    pub fn limits(self) -> [Option<Expr<'a>>; 2] {
        match self {
            Self::Between { low, high, of_log } => {
                [low, high].map(|it| finite(if of_log { it.ln() } else { it }))
            }
            _ => [None, None],
        }
    }

    pub fn is_bounded(self) -> bool {
        self.limits().iter().any(Option::is_some)
    }

    /// The elements at these coordinates, and the log Jacobian. Only a member of the field has an `edge`.
    pub fn constrain(
        self,
        free: &[Expr<'a>],
        elements: usize,
        edge: Option<Edge<'a>>,
    ) -> (Exprs<'a>, Expr<'a>) {
        let (store, order) = (free[0].store, elements.isqrt());
        let (zero, size) = (store.number(0.0), elements as f64);
        match self {
            Self::Between { of_log, .. } => {
                let (x, log_jacobian) = between(self.limits(), free[0], edge);
                let (x, log_jacobian) =
                    if of_log { (x.exp(), log_jacobian + x) } else { (x, log_jacobian) };
                (Exprs::from_slice(&[x]), log_jacobian)
            }
            Self::Simplex => {
                let top = free.iter().fold(zero, |top, &u| top.max(u)).frozen();
                let odds: Vec<_> = free.iter().chain([&zero]).map(|&u| (u - top).exp()).collect();
                let total = store.sum(odds.iter().copied());
                let x: Exprs = odds.iter().map(|&odds| odds / total).collect();
                let log_jacobian = store.sum(x.iter().map(|x| x.ln()));
                (x, log_jacobian)
            }
            Self::PositiveDefinite { scaled } => {
                let (at, mut factor) =
                    (|i: usize, j: usize| free[i * (i + 1) / 2 + j], vec![zero; elements]);
                for (i, j) in lower_cells(order) {
                    let unit = if scaled { at(i, i).exp() } else { store.number(1.0) };
                    factor[i * order + j] = if i == j { at(i, i).exp() } else { at(i, j) * unit };
                }
                let power = |i: usize| (if scaled { order + 1 } else { order - i + 1 }) as f64;
                (gram(&factor).into(), store.sum((0..order).map(|i| LN_2 + power(i) * at(i, i))))
            }
            Self::Correlation => {
                let (mut factor, mut log_jacobian) = (vec![zero; elements], zero);
                for column in 0..order {
                    let own = &free[column * column.saturating_sub(1) / 2..][..column];
                    let diagonal = (1.0 + store.dot(own.iter().map(|&u| (u, u)))).sqrt().recip();
                    (0..column).for_each(|row| factor[row * order + column] = own[row] * diagonal);
                    factor[column * (order + 1)] = diagonal;
                    log_jacobian = log_jacobian + (column + 2) as f64 * diagonal.ln();
                }
                (factor.into(), log_jacobian)
            }
            Self::ZeroSum => {
                let sum = store.sum(free.iter().copied());
                let others = free.iter().map(|&u| u - sum / (size + size.sqrt()));
                (others.chain([-sum / size.sqrt()]).collect(), store.number(-0.5 * libm::log(size)))
            }
        }
    }

    /// The inverse of [`constrain`](Self::constrain).
    pub fn unconstrain(self, x: &[Expr<'a>], edge: Option<Edge<'a>>) -> Exprs<'a> {
        let (order, (&last, others)) = (x.len().isqrt(), x.split_last().unwrap_or((&x[0], &[])));
        match self {
            Self::Between { of_log, .. } => {
                let x = if of_log { last.ln() } else { last };
                Exprs::from_slice(&[match (edge, self.limits()) {
                    (Some(edge), limits) => edge.margin(limits, x).map_or(x, |(margin, inner)| {
                        inner + margin * ((x - inner) / margin).then(Primitive::Atanh)
                    }),
                    (None, [Some(low), Some(high)]) => (x - low).ln() - (high - x).ln(),
                    (None, [Some(low), None]) => (x - low).ln(),
                    (None, [None, Some(high)]) => -(high - x).ln(),
                    (None, [None, None]) => x,
                }])
            }
            Self::Simplex => others.iter().map(|x| x.ln() - last.ln()).collect(),
            Self::PositiveDefinite { scaled } => {
                let factor = cholesky(x);
                let coordinate = |(i, j): (usize, usize)| match factor[i * order + j] {
                    element if i == j => element.ln(),
                    element if scaled => element / factor[i * order + i],
                    element => element,
                };
                lower_cells(order).map(coordinate).collect()
            }
            Self::Correlation => {
                let above = lower_cells(order).filter(|(column, row)| row < column);
                above
                    .map(|(column, row)| x[row * order + column] / x[column * (order + 1)])
                    .collect()
            }
            Self::ZeroSum => {
                others.iter().map(|&own| own - last / ((x.len() as f64).sqrt() + 1.0)).collect()
            }
        }
    }
}

fn between<'a>(
    limits: [Option<Expr<'a>>; 2],
    z: Expr<'a>,
    edge: Option<Edge<'a>>,
) -> (Expr<'a>, Expr<'a>) {
    let (zero, ln_slope) = (z.store.number(0.0), |z: Expr<'a>| z - 2.0 * z.softplus());
    match (edge.map(|edge| edge.margin(limits, z)), limits) {
        (Some(None), _) | (None, [None, None]) => (z, zero),
        // A tanh, which leaves the straight part with no jump in its first two derivatives.
        (Some(Some((margin, inner))), _) => {
            let beyond = 2.0 * (z - inner) / margin;
            (inner + margin * (2.0 * beyond.ilogit() - 1.0), ln_slope(beyond) + 2.0 * LN_2)
        }
        (None, [Some(low), Some(high)]) => {
            (low + (high - low) * z.ilogit(), (high - low).ln() + ln_slope(z))
        }
        (None, [Some(low), None]) => (low + z.exp(), z),
        (None, [None, Some(high)]) => (high - (-z).exp(), -z),
    }
}
