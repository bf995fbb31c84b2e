//! The log densities of single numbers, before any truncation. An invalid argument gives no finite value.

use std::f64::consts::{LN_2, PI};

use ssmc_ir::Family::{self, *};
use ssmc_ir::Primitive;

use super::{Parts, Square, Term, if_whole, ln_factorial, times_ln};
use crate::calculus::{Expr, Store};
use crate::maths::LN_SQRT_2PI;

/// No posterior can tell an sd of e⁻¹⁰⁰ from a smaller one.
const LEAST_LN_SD: f64 = -100.0;

fn ln_beta<'a>(a: Expr<'a>, b: Expr<'a>) -> Expr<'a> {
    a.ln_gamma() + b.ln_gamma() - (a + b).ln_gamma()
}

fn ln_choose<'a>(size: Expr<'a>, count: Expr<'a>) -> Expr<'a> {
    match size.constant() {
        Some(1.0) => size.store.number(0.0),
        _ => ln_factorial(size) - ln_factorial(count) - ln_factorial(size - count),
    }
}

fn gamma<'a>(x: Expr<'a>, shape: Expr<'a>, rate: Expr<'a>) -> Expr<'a> {
    shape * rate.ln() - shape.ln_gamma() + times_ln(shape - 1.0, x) - rate * x
}

fn student<'a>(z: Expr<'a>, df: Expr<'a>) -> Expr<'a> {
    let constant = (0.5 * (df + 1.0)).ln_gamma() - (0.5 * df).ln_gamma() - 0.5 * (PI * df).ln();
    // Where df is large the logarithm needs the digits of a small argument.
    let is_small = df.constant().is_some_and(|df| df < 1000.0);
    let ratio = z.square() / df;
    constant
        - 0.5
            * (df + 1.0)
            * if is_small { (1.0 + ratio).ln() } else { ratio.then(Primitive::Log1p) }
}

impl<'a> Parts<'a> {
    pub(super) fn add_normal(&mut self, residual: Expr<'a>, sd: Expr<'a>, ln_sd: Expr<'a>) {
        let (ln_sd, weight) = match self.saturates {
            true => {
                let ln_sd = ln_sd.max(ln_sd.store.number(LEAST_LN_SD));
                (ln_sd, (-2.0 * ln_sd).exp())
            }
            false => (ln_sd, sd.recip().square()),
        };
        self.squares.push(Square { weight, residual });
        self.rest.extend([-ln_sd, sd.store.number(-LN_SQRT_2PI)]);
    }

    /// `None` for a family that has no formula here.
    pub(super) fn add_scalar(
        &mut self,
        store: &'a Store,
        family: Family,
        term: &Term<'a>,
    ) -> Option<()> {
        let (x, args, zero) = (term.value[0], term.own_args(), store.number(0.0));
        let (one, infinity) = (store.number(1.0), store.number(f64::INFINITY));
        let signs = |args: &[Expr<'a>]| store.sum(args.iter().map(|arg| arg.at_least_zero()));
        let density = match (family, args) {
            // A point mass has no formula.
            (Normal | LogNormal | StudentT | Laplace | Logistic, &[_, scale, ..])
                if scale.is_zero() =>
            {
                return None;
            }
            (Normal, &[mean, sd]) => {
                self.add_normal(x - mean, sd, sd.ln());
                zero
            }
            (NormalLogSd, &[mean, ln_sd]) => {
                self.add_normal(x - mean, ln_sd.exp(), ln_sd);
                zero
            }
            (LogNormal, &[mean, sd]) => {
                self.add_normal(x.ln() - mean, sd, sd.ln());
                -x.ln()
            }
            (StudentT, &[mean, scale, df]) => student((x - mean) / scale, df) - scale.ln(),
            (Laplace, &[location, scale]) => -(x - location).abs() / scale - scale.ln() - LN_2,
            (Logistic, &[location, scale]) => {
                let z = (x - location) / scale;
                z - 2.0 * z.softplus() - scale.ln()
            }
            (Uniform, &[low, high]) => {
                self.keep_between(term, low, high);
                -(high - low).ln()
            }
            (Flat | HalfFlat, _) if term.is_truncated() => return None,
            (Flat, _) => zero,
            (HalfFlat, _) => {
                self.keep_between(term, zero, infinity);
                zero
            }
            (Gamma, &[shape, rate]) => {
                self.keep_between(term, zero, infinity);
                gamma(x, shape, rate) + signs(&[shape])
            }
            (Exponential, &[rate]) => {
                self.keep_between(term, zero, infinity);
                rate.ln() - rate * x
            }
            (ChiSquared, &[df]) => {
                self.keep_between(term, zero, infinity);
                gamma(x, 0.5 * df, store.number(0.5)) + signs(&[df])
            }
            (InverseGamma, &[shape, scale]) => {
                gamma(x.recip(), shape, scale) - 2.0 * x.ln() + signs(&[shape])
            }
            (GeneralisedGamma, &[shape, rate, power]) => {
                let ln_y = power * (rate.ln() + x.ln());
                shape * ln_y - ln_y.exp() + power.ln() - x.ln() - shape.ln_gamma() + signs(&[shape])
            }
            (Weibull, &[shape, scale]) if !x.is_zero() => {
                let ln_y = shape * (x.ln() - scale.ln());
                ln_y - ln_y.exp() + shape.ln() - x.ln()
            }
            (Pareto, &[alpha, least]) => {
                self.keep_between(term, least, infinity);
                alpha.ln() + alpha * least.ln() - (alpha + 1.0) * x.ln()
            }
            (ScaledGamma, &[scale, df]) => {
                student(x.sqrt().recip() / scale, df) - scale.ln() - 1.5 * x.ln()
            }
            (FisherF, &[n, m]) => {
                let ratio = n * x / m;
                0.5 * n * ratio.ln()
                    - 0.5 * (n + m) * ratio.then(Primitive::Log1p)
                    - x.ln()
                    - ln_beta(0.5 * n, 0.5 * m)
                    + signs(&[n, m])
            }
            (Beta, &[a, b]) => {
                self.keep_between(term, zero, one);
                times_ln(a - 1.0, x) + times_ln(b - 1.0, 1.0 - x) - ln_beta(a, b) + signs(&[a, b])
            }
            (Bernoulli, &[p]) => self.binomial(term, p, one),
            (Binomial, &[p, size]) => self.binomial(term, p, size),
            (Poisson, &[rate]) => {
                self.keep_between(term, zero, infinity);
                let sign = if x.range().low > 0.0 { zero } else { rate.at_least_zero() };
                times_ln(x, rate) - rate - ln_factorial(x) + sign
            }
            (NegativeBinomial, &[p, size]) if !size.is_zero() => {
                self.keep_between(term, zero, infinity);
                let ways = if x.is_zero() {
                    x
                } else {
                    (x + size).ln_gamma() - size.ln_gamma() - ln_factorial(x)
                };
                let sign = if x.range().low > 0.0 { zero } else { (1.0 - p).at_least_zero() };
                ways + size * p.ln() + times_ln(x, 1.0 - p) + signs(&[size]) + sign
            }
            (BetaBinomial, &[a, b, size]) if !a.is_zero() && !b.is_zero() => {
                self.keep_between(term, zero, size);
                self.rest.push(if_whole(size));
                ln_choose(size, x) + ln_beta(x + a, size - x + b) - ln_beta(a, b) + signs(&[a, b])
            }
            (Constraint, &[holds]) => {
                (holds.with(Primitive::Differs, zero).with(Primitive::Equals, x)).ln().frozen()
            }
            _ => return None,
        };
        self.rest.push(density);
        self.rest.extend((family.is_discrete() && !term.is_enclosed).then(|| if_whole(x)));
        Some(())
    }

    fn binomial(&mut self, term: &Term<'a>, p: Expr<'a>, size: Expr<'a>) -> Expr<'a> {
        let (x, zero) = (term.value[0], p.store.number(0.0));
        self.keep_between(term, zero, size);
        self.rest.push(if_whole(size));
        if size.is_zero() || (size - x).range().high < 0.0 {
            return zero;
        }
        // A logarithm checks its side of p, unless its count is zero.
        for (count, chance) in [(x, p), (size - x, 1.0 - p)] {
            self.rest.extend((count.range().low <= 0.0).then(|| chance.at_least_zero()));
        }
        times_ln(x, p) + times_ln(size - x, 1.0 - p) + ln_choose(size, x)
    }
}
