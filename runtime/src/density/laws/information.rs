//! The Fisher information in each distribution, as squares whose curvature stands in for its own.
//!
//! It is never negative, as a raw second derivative can be. It shapes only the coordinates in which a
//! chain moves, so a rough value costs speed and nothing else.

use smallvec::{SmallVec, smallvec};
use ssmc_ir::Family::*;

use super::arrays::scores;
use super::{Square, Term};
use crate::calculus::matrices::diagonal;
use crate::calculus::{Expr, Store};

/// The information beyond that in the squares of the density itself; `None` if it is not known.
pub fn information<'a>(store: &'a Store, term: &Term<'a>) -> Option<SmallVec<[Square<'a>; 2]>> {
    let square = |residual: Expr<'a>, weight: Expr<'a>| Square { weight, residual };
    let fixed = |residual: Expr<'a>, weight: f64| square(residual, store.number(weight));
    let (&x, args) = (term.value.first()?, term.own_args());
    let (n, sum) = (term.value.len(), |terms: &[Expr<'a>]| store.sum(terms.iter().copied()));
    let gamma = |ln_ratio: Expr<'a>, shape: Expr<'a>| {
        smallvec![square(ln_ratio - shape.ln(), shape), fixed(shape.ln(), 0.5)]
    };
    let shares = |weights: &[Expr<'a>], size: Expr<'a>| {
        let (total, possible) = (sum(weights), weights.iter().filter(|weight| !weight.is_zero()));
        possible.map(|&weight| square(weight.ln() - total.ln(), size * weight / total)).collect()
    };
    Some(match (term.family()?, args) {
        // The square of the score has the other half of the information on its scale.
        (Normal | LogNormal, &[_, sd]) => smallvec![fixed(sd.ln(), 1.0)],
        (NormalLogSd, &[_, ln_sd]) => smallvec![fixed(ln_sd, 1.0)],
        (MultiNormal, _) => diagonal(&args[n..]).map(|sd| fixed(sd.ln(), 1.0)).collect(),
        (IntrinsicCar | ZeroSumCar, &[.., tau, _]) => smallvec![fixed(tau.ln(), 0.5 * n as f64)],
        // An outlier says little, so the weight falls with the residual. At one scale it is the expected one.
        (StudentT, &[mean, scale, df]) => smallvec![
            square(x - mean, (df + 1.0) / ((df + 2.0) * scale.square() + (x - mean).square())),
            square(scale.ln(), 2.0 * df / (df + 3.0)),
        ],
        (MultiT, &[.., df]) => {
            let scores = scores(term);
            let distance = store.dot(scores.iter().map(|&score| (score, score)));
            scores
                .iter()
                .map(|&score| square(score, (df + n as f64) / (df + 2.0 + distance)))
                .collect()
        }
        (Laplace, &[location, scale]) => {
            smallvec![square(x - location, scale.square().recip()), fixed(scale.ln(), 1.0)]
        }
        (Logistic, &[location, scale]) => {
            smallvec![square(x - location, scale.square().recip() / 3.0), fixed(scale.ln(), 1.4)]
        }
        // Its bounds have the information.
        (Uniform, _) => SmallVec::new(),
        (Flat | HalfFlat, _) => smallvec![fixed(x, 1e-12)],
        (Gamma, &[shape, rate]) => gamma(x.ln() + rate.ln(), shape),
        (InverseGamma, &[shape, scale]) => gamma(scale.ln() - x.ln(), shape),
        (ChiSquared, &[df]) => gamma(x.ln(), 0.5 * df),
        (Exponential, &[rate]) => smallvec![fixed(x.ln() + rate.ln(), 1.0)],
        (Weibull, &[shape, scale]) => {
            smallvec![square(x.ln() - scale.ln(), shape.square()), fixed(shape.ln(), 1.8)]
        }
        (Beta, &[a, b]) => smallvec![
            square(x.logit() - a.ln() + b.ln(), a * b / (a + b)),
            fixed((a + b).ln(), 0.5)
        ],
        (Dirichlet, _) => {
            let cells = term.value.iter().zip(args).filter(|cell| !cell.1.is_zero());
            cells.map(|(&x, &alpha)| square(x.ln() - alpha.ln() + sum(args).ln(), alpha)).collect()
        }
        (Bernoulli, &[p]) => smallvec![square(p.logit(), p * (1.0 - p))],
        (Binomial, &[p, size]) => smallvec![square(p.logit(), size * p * (1.0 - p))],
        (Poisson, &[rate]) => smallvec![square(rate.ln(), rate)],
        (NegativeBinomial, &[p, size]) => {
            smallvec![square(size.ln() - p.logit(), size * (1.0 - p))]
        }
        (BetaBinomial, &[a, b, size]) => {
            smallvec![square(a.ln() - b.ln(), size * a * b / ((a + b) * (a + b + size)))]
        }
        (Categorical, _) => shares(args, store.number(1.0)),
        (Multinomial, &[.., size]) => shares(&args[..n], size),
        (OrderedLogit, &[mean, ..]) => smallvec![fixed(mean, 0.25)],
        (OrderedProbit, &[mean, ..]) => smallvec![fixed(mean, 0.75)],
        (Constraint | Interval | Rounded, _) => SmallVec::new(),
        _ => return None,
    })
}
