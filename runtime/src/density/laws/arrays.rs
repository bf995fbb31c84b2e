//! The log densities that have an array as their value or among their arguments.

use std::f64::consts::{LN_2, PI};

use ssmc_ir::Family::{self, *};
use ssmc_ir::Primitive;

use super::{Parts, Square, Term, if_possible, ln_factorial, times_ln};
use crate::calculus::matrices::{cholesky, diagonal, solve_lower, transpose};
use crate::calculus::{Expr, Store};
use crate::density::operations::select;
use crate::distributions::Support;
use crate::maths::LN_SQRT_2PI;

/// Of a triangular matrix.
fn ln_determinant<'a>(factor: &[Expr<'a>]) -> Expr<'a> {
    factor[0].store.sum(diagonal(factor).map(Expr::ln))
}

/// The sum of the squares of A⁻¹ B, for lower triangular A.
fn squared_ratio<'a>(a: &[Expr<'a>], b: &[Expr<'a>]) -> Expr<'a> {
    let columns = transpose(b);
    let solved = columns.chunks(a.len().isqrt()).flat_map(|column| solve_lower(a, column));
    a[0].store.dot(solved.map(|element| (element, element)))
}

/// The value less the mean, in units of the factor.
pub(super) fn scores<'a>(term: &Term<'a>) -> Vec<Expr<'a>> {
    let (mean, rest) = term.args.split_at(term.value.len());
    let residuals: Vec<_> = term.value.iter().zip(mean).map(|(&x, &mean)| x - mean).collect();
    solve_lower(&rest[..mean.len().pow(2)], &residuals)
}

impl<'a> Parts<'a> {
    /// `None` for a family that has no formula here.
    pub(super) fn add_array(
        &mut self,
        store: &'a Store,
        family: Family,
        term: &Term<'a>,
    ) -> Option<()> {
        let (x, args) = (&term.value[..], &term.args[..]);
        let (n, (&last, leading)) = (x.len(), args.split_last()?);
        let signs = |args: &[Expr<'a>]| store.sum(args.iter().map(|arg| arg.at_least_zero()));
        let sum = |terms: &[Expr<'a>]| store.sum(terms.iter().copied());
        let is_singular = |factor: &[Expr]| diagonal(factor).any(Expr::is_zero);
        let density = match family {
            Categorical => select(x[0], args).ln() - sum(args).ln() + signs(args),
            Multinomial if !last.is_zero() => {
                let cells = x
                    .iter()
                    .zip(leading)
                    .map(|(&x, &weight)| times_ln(x, weight) - ln_factorial(x));
                let is_whole = sum(x).with(Primitive::Equals, last).ln().frozen();
                store.sum(cells) + ln_factorial(last) - times_ln(last, sum(leading))
                    + signs(leading)
                    + signs(x)
                    + is_whole
            }
            Dirichlet => {
                let cell = |(&x, &alpha): (&Expr<'a>, &Expr<'a>)| match alpha.is_zero() {
                    true => (-x).at_least_zero(),
                    false => times_ln(alpha - 1.0, x) - alpha.ln_gamma(),
                };
                store.sum(x.iter().zip(args).map(cell)) + sum(args).ln_gamma() + signs(args)
            }
            MultiNormal if !is_singular(&args[n..]) => {
                let weight = store.number(1.0);
                self.squares
                    .extend(scores(term).into_iter().map(|residual| Square { weight, residual }));
                -ln_determinant(&args[n..]) - n as f64 * LN_SQRT_2PI
            }
            MultiT if !is_singular(&leading[n..]) => {
                let (df, size) = (last, n as f64);
                let distance = store.dot(scores(term).into_iter().map(|score| (score, score)));
                (0.5 * (df + size)).ln_gamma()
                    - (0.5 * df).ln_gamma()
                    - 0.5 * size * (PI * df).ln()
                    - ln_determinant(&leading[n..])
                    - 0.5 * (df + size) * (distance / df).then(Primitive::Log1p)
            }
            Wishart | InverseWishart if !is_singular(leading) => {
                let (df, order, root) = (last, n.isqrt() as f64, cholesky(x));
                let gammas = (0..n.isqrt()).map(|row| (0.5 * (df - row as f64)).ln_gamma());
                let constant = store.sum(gammas)
                    + 0.25 * order * (order - 1.0) * libm::log(PI)
                    + 0.5 * order * LN_2 * df;
                let [top, bottom] =
                    if family == Wishart { [&root[..], leading] } else { [leading, &root[..]] };
                df * (ln_determinant(top) - ln_determinant(bottom))
                    - (order + 1.0) * ln_determinant(&root)
                    - 0.5 * squared_ratio(bottom, top)
                    - constant
                    + (df - (order - 1.0)).at_least_zero()
            }
            ScaledWishart => {
                let (df, order) = (last, leading.len() as f64);
                let half = 0.5 * (df + order);
                let row = |(row, (own, &scale)): (usize, (Expr<'a>, &Expr<'a>))| {
                    let spread = df * scale * scale;
                    (half - 0.5) * spread.ln() - half * (spread * own).then(Primitive::Log1p)
                        + half.ln_gamma()
                        - (half - 0.5 * (row + 1) as f64).ln_gamma()
                };
                store.sum(diagonal(x).zip(leading).enumerate().map(row))
                    + (df - 2.0) * ln_determinant(&cholesky(x))
                    - 0.25 * order * (order + 1.0) * libm::log(PI)
                    + signs(args)
            }
            LkjFactor => {
                let column = |(at, own): (usize, Expr<'a>)| {
                    let (shape, half) =
                        (args[0] + 0.5 * (n.isqrt() - 1 - at) as f64, 0.5 * at as f64);
                    (shape + half).ln_gamma() - shape.ln_gamma() - half * libm::log(PI)
                        + 2.0 * (shape - 1.0) * own.ln()
                };
                store.sum(diagonal(x).enumerate().skip(1).map(column)) + args[0].at_least_zero()
            }
            IntrinsicCar | ZeroSumCar => {
                let (&tau, links) = leading[n..].split_last()?;
                for link in links.chunks(3) {
                    let [from, to] =
                        [link[0].constant()?, link[1].constant()?].map(|at| x[at as usize]);
                    self.squares.push(Square { weight: tau * link[2], residual: from - to });
                }
                (n as f64 - last) * (0.5 * tau.ln() - LN_SQRT_2PI)
            }
            OrderedLogit | OrderedProbit => {
                let below = |cut: Expr<'a>| {
                    if family == OrderedLogit { cut.ilogit() } else { cut.then(Primitive::Phi) }
                };
                let (cuts, category) = (&args[1..], x[0].constant()?);
                let cut =
                    |at: f64| cuts.get((at as usize).wrapping_sub(1)).map(|&cut| cut - args[0]);
                let chance = match (cut(category - 1.0), cut(category)) {
                    (None, None) => store.number(0.0),
                    (Some(from), None) => below(-from),
                    (None, Some(to)) => below(to),
                    (Some(from), Some(to)) => below(to.min(-from)) - below(from.min(-to)),
                };
                chance.ln() + signs(&Vec::from_iter(cuts.windows(2).map(|pair| pair[1] - pair[0])))
            }
            // Their densities are flat where they are not zero.
            Interval | Sum | Rounded => store.compiled_density(&term.law, x, args).frozen(),
            _ => return None,
        };
        self.rest.push(density);
        // The formulas take for granted what the charts ensure, such as that a simplex sums to 1.
        let is_tied = !matches!(
            term.support(),
            Support::Reals(..) | Support::Integers(..) | Support::Counts(_)
        );
        if is_tied && x.iter().all(|it| it.constant().is_some()) {
            self.rest.push(if_possible(store, term));
        }
        Some(())
    }
}
