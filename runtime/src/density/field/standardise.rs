//! The Gaussian approximation to one layer of the field, as a function of the coordinates before it.
//!
//! With H the information at a reference point and m one Newton step from there, the layer is
//! m + R⁻¹ D^-½ u, where H = Rᵀ D R. That is exact for any smooth map, since the density of u has the Jacobian.

use smallvec::{SmallVec, smallvec};
use ssmc_ir::Degree;

use super::curvature;
use crate::calculus::sparse::{Factor, Pattern, Row};
use crate::calculus::{Expr, Store};
use crate::density::idioms::Information;
use crate::density::laws::{Parts, Square, Term, information};
use crate::maths::LN_SQRT_2PI;

/// A term that reads more of the layer than this would make H too dense.
const LONGEST_ROW: usize = 128;
/// The multiplications that the factor may take, in all and for each member of the layer.
const BUDGET: (usize, usize) = (1_000_000, 400);

/// What a term does in the approximation.
#[derive(Clone, Copy)]
pub struct Part {
    /// Whether it is the prior of a member.
    pub is_prior: bool,
    /// If its density is among the sums, the share of its information that counts.
    pub share: Option<f64>,
    pub information: Information,
}

/// What is known of a layer at its reference point.
pub struct Approximation<'a, 'b> {
    pub store: &'a Store,
    /// Marks on the reference point.
    pub point: &'b [Expr<'a>],
    /// The terms that read the layer.
    pub terms: &'b [(Term<'a>, Part)],
    /// The log Jacobians, and any other log densities that have no terms.
    pub rest: &'b [Expr<'a>],
    /// What stands for the members' bounds.
    pub boxes: &'b [Square<'a>],
    /// For each member, whether it is bent near a bound, which the terms here do not show.
    pub saturating: &'b [bool],
    /// Whether to allow for scales near zero.
    pub is_stiff: bool,
}

pub struct Standardised<'a> {
    reference: Vec<Expr<'a>>,
    factor: Factor<'a>,
    /// R (m - reference).
    step: Vec<Expr<'a>>,
    /// The log density of the terms that shape the approximation, at the reference point.
    pub merit: Expr<'a>,
    /// If the terms are exactly Gaussian in the layer, the log of their integral over it.
    pub integral: Option<Expr<'a>>,
    /// Whether a member's mean is curved in the others, as it is under nonlinear dynamics.
    pub is_curved: bool,
    /// About the factor by which its rounding errors exceed those of one operation.
    pub loss: Expr<'a>,
    stiff: Option<Stiff<'a>>,
}

/// What gives the squares that are linear in the layer without forming their residuals, which round to zero.
struct Stiff<'a> {
    /// For each term, whether each of its squares is one of those.
    linear: Vec<Vec<bool>>,
    others: Vec<Row<'a>>,
    /// The sum of those squares at their least, with the other rows.
    least: Expr<'a>,
    /// What the other terms add to `step`.
    pull: Vec<Expr<'a>>,
}

/// A term's share of the approximation.
struct Share<'a> {
    parts: Parts<'a>,
    /// Those of its squares come first.
    rows: Vec<Row<'a>>,
    is_prior: bool,
}

impl<'a> Approximation<'a, '_> {
    /// `None` for a term whose information is not known, or is too dense.
    fn shares(&self) -> Vec<Option<Share<'a>>> {
        let (mut described, mut written) = (Vec::new(), Parts::default());
        for (term, part) in self.terms {
            let mut parts = Parts { saturates: self.is_stiff, ..Parts::default() };
            let more = match part.information {
                _ if term.law.is_mass() => Some(SmallVec::new()),
                Information::Fisher => information(self.store, term),
                Information::AtMost(most) => information(self.store, term).map(|own| {
                    let level = |it: Square<'a>| most * it.weight / (most + it.weight);
                    own.into_iter().map(|it| Square { weight: level(it), ..it }).collect()
                }),
                Information::Written => {
                    written.add(self.store, term);
                    Some(SmallVec::new())
                }
            };
            described.push(more.map(|more| {
                parts.add(self.store, term);
                (parts, more, *part)
            }));
        }
        let boxes = Parts { squares: self.boxes.to_vec(), ..Parts::default() };
        let part = Part { is_prior: true, share: None, information: Information::Fisher };
        described.push(Some((boxes, SmallVec::new(), part)));
        if !written.rest.is_empty() {
            let own = curvature::squares(written.total(self.store), self.point, LONGEST_ROW);
            let part = Part { is_prior: false, ..part };
            described
                .extend(own.into_iter().map(|it| Some((Parts::default(), smallvec![it], part))));
        }
        let (degrees, mut squares) = (self.store.degrees(self.point), Vec::<Square>::new());
        // Where the scale moves too, the slopes of the whole score have what ties it to the residual.
        let whole = |&Square { weight, residual }: &Square<'a>| match degrees[weight.id as usize] {
            Degree::Constant => Square { weight, residual },
            _ => Square { weight: self.store.number(1.0), residual: residual * weight.sqrt() },
        };
        let mut list = |(parts, more, part): (Parts<'a>, SmallVec<[Square<'a>; 2]>, Part)| {
            let (start, own) = (squares.len(), parts.squares.iter().map(whole).chain(more));
            squares.extend(
                own.map(|it| Square { weight: it.weight * part.share.unwrap_or(1.0), ..it }),
            );
            (part.share.map_or(parts, |_| Parts::default()), start..squares.len(), part.is_prior)
        };
        let shares: Vec<_> = described.into_iter().map(|it| it.map(&mut list)).collect();
        let residuals: Vec<_> = squares.iter().map(|square| square.residual).collect();
        let mut slopes = self.store.jacobian(&residuals, self.point, LONGEST_ROW);
        let mut share = |(parts, own, is_prior): (Parts<'a>, std::ops::Range<usize>, bool)| {
            let row = |at: usize| {
                Some(Row {
                    weight: squares[at].weight,
                    slopes: slopes[at].take()?,
                    target: -residuals[at],
                })
            };
            Some(Share { parts, rows: own.map(row).collect::<Option<_>>()?, is_prior })
        };
        shares.into_iter().map(|it| share(it?)).collect()
    }

    /// Leaves the data out if H would be too dense with them, and at worst the priors too.
    fn pattern(&self, shares: &mut [Option<Share<'a>>]) -> Pattern {
        let (size, mut keeps_priors) = (self.point.len(), true);
        loop {
            let rows = shares.iter().flatten().flat_map(|share| &share.rows);
            if let Some(pattern) =
                Pattern::of_rows(size, &mut rows.into_iter(), BUDGET.0 + BUDGET.1 * size)
            {
                return pattern;
            }
            for share in &mut *shares {
                share.take_if(|share| !(share.is_prior && keeps_priors));
            }
            keeps_priors = false;
        }
    }

    pub fn standardise(&self) -> Standardised<'a> {
        let (store, zero) = (self.store, self.store.number(0.0));
        let mut shares = self.shares();
        let pattern = self.pattern(&mut shares);
        let degrees = store.degrees(self.point);
        let degree = |expr: Expr| degrees[expr.id as usize];
        let (mut rows, mut others, mut linear) = (Vec::new(), Vec::new(), Vec::new());
        let (mut squares, mut rest) = (Vec::new(), self.rest.to_vec());
        let mut is_curved = false;
        for share in &shares {
            linear.push(Vec::new());
            let Some(Share { parts, rows: own, is_prior }) = share else { continue };
            is_curved |= *is_prior
                && own[..parts.squares.len()]
                    .iter()
                    .any(|row| degree(row.target) == Degree::Curved);
            rest.extend(&parts.rest);
            for (at, row) in own.iter().enumerate() {
                let is_linear = degree(row.weight) == Degree::Constant
                    && degree(row.target) <= Degree::Affine
                    && !row.slopes.iter().any(|slope| self.saturating[slope.0 as usize]);
                let square = parts.squares.get(at).map(|square| square.log_density());
                linear.last_mut().into_iter().for_each(|own| own.extend(square.map(|_| is_linear)));
                if let Some(square) = square.filter(|_| is_linear) {
                    squares.push(square);
                    rows.push(row.clone());
                } else {
                    rest.extend(square);
                    others.extend(
                        (!row.slopes.is_empty()).then(|| Row { target: zero, ..row.clone() }),
                    );
                }
            }
        }
        // A member that nothing describes keeps its own scale.
        let mut is_described = vec![false; self.point.len()];
        rows.iter()
            .chain(&others)
            .flat_map(|row| &row.slopes)
            .for_each(|it| is_described[it.0 as usize] = true);
        for (at, _) in (0..).zip(is_described).filter(|it| !it.1) {
            let one = store.number(1.0);
            others.push(Row {
                weight: one,
                slopes: [(at, one)].into_iter().collect(),
                target: zero,
            });
        }
        rows.extend(others.iter().cloned());
        let (rest, squares) = (store.total(&rest), store.total(&squares));
        let is_exact = shares.iter().all(Option::is_some)
            && others.is_empty()
            && store.degrees(self.point)[rest.id as usize] == Degree::Constant;
        let merit = rest + squares;
        let newton = |factor: &Factor<'a>, of: Expr<'a>| {
            let pull = factor.solve_transposed(&store.gradient(of, self.point));
            let step: Vec<_> =
                pull.iter().zip(&factor.pivots).map(|(&pull, &pivot)| pull / pivot).collect();
            (0.5 * store.dot(pull.into_iter().zip(step.iter().copied())), step)
        };
        let (factor, step, peak, stiff) = if self.is_stiff {
            let (factor, centre, least) = Factor::by_rotations(store, pattern, &rows);
            let (_, pull) = newton(&factor, rest);
            let step = centre.iter().zip(&pull).map(|(&centre, &pull)| centre + pull).collect();
            (factor, step, rest - 0.5 * least, Some(Stiff { linear, others, least, pull }))
        } else {
            let factor = Factor::of_rows(store, pattern, &rows);
            let (gain, step) = newton(&factor, merit);
            (factor, step, merit + gain, None)
        };
        // The peak is what is left of the squares after a subtraction.
        let loss = if self.is_stiff {
            zero
        } else {
            factor.loss + squares.abs() / (1.0 + 1e-4 * peak.abs())
        };
        let mut map = Standardised {
            is_curved,
            loss,
            reference: self.point.to_vec(),
            factor,
            step,
            merit,
            integral: None,
            stiff,
        };
        map.integral =
            is_exact.then(|| peak + map.log_jacobian() + self.point.len() as f64 * LN_SQRT_2PI);
        map
    }
}

impl<'a> Standardised<'a> {
    /// The sd of a member, given those that are eliminated after it.
    pub fn sd(&self, member: usize) -> Expr<'a> {
        self.factor.pivots[member].recip().sqrt()
    }

    pub fn log_jacobian(&self) -> Expr<'a> {
        -0.5 * self
            .merit
            .store
            .sum(self.factor.pivots.iter().map(|pivot| pivot.then(ssmc_ir::Primitive::Log)))
    }

    fn offsets(&self, u: &[Expr<'a>]) -> Vec<Expr<'a>> {
        let right = |(member, &u): (usize, &Expr<'a>)| self.step[member] + u * self.sd(member);
        self.factor.solve(&Vec::from_iter(u.iter().enumerate().map(right)))
    }

    /// The layer's coordinates at standard ones.
    pub fn coordinates(&self, u: &[Expr<'a>]) -> Vec<Expr<'a>> {
        self.reference
            .iter()
            .zip(self.offsets(u))
            .map(|(&reference, offset)| reference + offset)
            .collect()
    }

    /// The inverse of [`coordinates`](Self::coordinates).
    pub fn scores(&self, z: &[Expr<'a>]) -> Vec<Expr<'a>> {
        let offsets: Vec<_> =
            z.iter().zip(&self.reference).map(|(&z, &reference)| z - reference).collect();
        let score =
            |(member, moved): (usize, Expr<'a>)| (moved - self.step[member]) / self.sd(member);
        self.factor.times(&offsets).into_iter().enumerate().map(score).collect()
    }

    /// Whether each square of a term is among those that [`linear_squares`](Self::linear_squares) sums.
    pub fn linear(&self, term: usize) -> &[bool] {
        self.stiff.as_ref().map_or(&[], |stiff| &stiff.linear[term])
    }

    /// The log density in the squares that are linear in the layer, from u alone.
    pub fn linear_squares(&self, u: &[Expr<'a>]) -> Option<Expr<'a>> {
        let (Stiff { others, least, pull, .. }, store) = (self.stiff.as_ref()?, self.merit.store);
        let offsets = self.offsets(u);
        let distance =
            |(member, &u): (usize, &Expr<'a>)| (u + pull[member] / self.sd(member)).square();
        let other = |row: &Row<'a>| {
            let moved =
                store.dot(row.slopes.iter().map(|&(at, slope)| (slope, offsets[at as usize])));
            (row.weight, moved.square())
        };
        Some(
            0.5 * (store.dot(others.iter().map(other))
                - store.sum(u.iter().enumerate().map(distance))
                - *least),
        )
    }
}
