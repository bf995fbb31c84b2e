//! The log density of a step's observations, with a curvature that is never negative.
//!
//! That is the Hessian where the form of a density shows it to be concave, and otherwise the Fisher
//! information. It shapes only a proposal, so a rough value costs precision and nothing else.

use ssmc_ir::Family::*;
use ssmc_ir::{Degree, Primitive};

use super::formulas::slopes;
use crate::calculus::{Expr, Pace, Range, Store, Substitution};
use crate::density::{Parts, Square, Term, information};

pub struct Observations<'a> {
    pub log_density: Expr<'a>,
    /// Row by row, of which only the lower triangle counts.
    pub curvature: Vec<Expr<'a>>,
    /// The place of the first whose density may not be log-concave.
    pub curved: Option<usize>,
    /// Whether any is not binary.
    pub informs: bool,
}

/// Whether its log density is concave in each residual of its information.
fn has_concave_family(term: &Term) -> bool {
    let families = [Normal, NormalLogSd, LogNormal, MultiNormal, Logistic];
    let positive = [Poisson, Bernoulli, Binomial, NegativeBinomial, Gamma, Exponential, Weibull];
    !term.is_truncated()
        && term.family().is_some_and(|it| families.contains(&it) || positive.contains(&it))
}

/// The log odds of a probability that is written as a / (a + b), where a or b is an exponential.
fn log_odds(p: Expr<'_>) -> Option<Expr<'_>> {
    let (a, b) = p.factors().unwrap_or((p.store.number(1.0), Expr { scale: 1.0, ..p }));
    let (top, bottom) = match a.argument_of(Primitive::Div) {
        Some(bottom) => (b, bottom),
        None => (a, b.argument_of(Primitive::Div)?),
    };
    let rest = p.store.total(&[bottom, -p.scale * top]);
    let is_positive = |x: Expr| x.argument_of(Primitive::Exp).is_some() && x.scale > 0.0;
    let has_exponential = |x| {
        is_positive(x) || Expr::factors(x).is_some_and(|(a, b)| is_positive(a) || is_positive(b))
    };
    (has_exponential(top) || has_exponential(rest)).then(|| (p.scale * top).ln() - rest.ln())
}

/// For a law whose information is not known: its own curvature in each argument, where that is positive.
fn bends<'a>(store: &'a Store, term: &Term<'a>, values: &mut Substitution<'a>) -> Vec<Square<'a>> {
    let varying = term.args.iter().enumerate().filter(|it| it.1.pace() == Pace::Placeholder);
    let bend = |(at, &residual): (usize, &Expr<'a>)| {
        let (mut term, mut parts) = (term.clone(), Parts::default());
        let argument = store.input(Pace::Placeholder, Range::ALL);
        term.args[at] = argument;
        values.replace(argument, residual);
        parts.add(store, &term);
        let slope = store.gradient(parts.total(store), &[argument])[0];
        let weight = (-store.gradient(slope, &[argument])[0]).max(store.number(0.0));
        Square { weight, residual }
    };
    varying.map(bend).collect()
}

impl<'a> Observations<'a> {
    /// `values` learns of any placeholders that this adds.
    pub fn new(
        store: &'a Store,
        observed: &[(usize, Term<'a>)],
        variables: &[Expr<'a>],
        values: &mut Substitution<'a>,
    ) -> Self {
        let reads_state = |term: &Term| term.inputs().any(|it| it.pace() == Pace::Placeholder);
        let translate = |(at, term): &(usize, Term<'a>)| {
            let (mut term, mut parts) = (term.clone(), Parts::default());
            if matches!(term.family(), Some(Bernoulli | Binomial | NegativeBinomial)) {
                term.args[0] = log_odds(term.args[0]).map_or(term.args[0], Expr::ilogit);
            }
            parts.add(store, &term);
            let information = information(store, &term);
            (*at, term, parts, information)
        };
        let terms: Vec<_> =
            observed.iter().filter(|it| reads_state(&it.1)).map(translate).collect();
        let informs = terms.iter().any(|it| it.1.family() != Some(Bernoulli));
        let degrees = store.degrees(variables);
        let degree = |square: &Square| degrees[square.residual.id as usize];
        let varying = |squares: &[Square<'a>]| {
            Vec::from_iter(squares.iter().copied().filter(|it| degree(it) != Degree::Constant))
        };

        let (mut all, mut concave, mut squares, mut curved) = (vec![], vec![], vec![], None);
        for (at, term, parts, information) in terms {
            let density = parts.total(store);
            all.push(density);
            let Some(information) = information else {
                curved.get_or_insert(at);
                squares.extend(bends(store, &term, values));
                continue;
            };
            let (own, others) = (varying(&parts.squares), varying(&information));
            let is_concave = has_concave_family(&term)
                && own.iter().chain(&others).all(|it| degree(it) == Degree::Affine)
                && (others.is_empty() || own.len() + others.len() == 1);
            if !is_concave {
                curved.get_or_insert(at);
            }
            match is_concave && !others.is_empty() {
                true => concave.push(density),
                false => squares.extend(own.into_iter().chain(others)),
            }
        }

        let n = variables.len();
        let hessian = slopes(store, &store.gradient(store.total(&concave), variables), variables);
        let mut cells: Vec<_> = hessian.into_iter().map(|it| vec![-it]).collect();
        let residuals: Vec<_> = squares.iter().map(|it| it.residual).collect();
        for (square, row) in squares.iter().zip(store.jacobian(&residuals, variables, usize::MAX)) {
            let row = row.unwrap_or_default();
            for (count, &(i, left)) in row.iter().enumerate() {
                for &(j, right) in &row[..=count] {
                    cells[i as usize * n + j as usize].push(square.weight * left * right);
                }
            }
        }
        let curvature = cells.iter().map(|terms| store.total(terms)).collect();
        Self { log_density: store.total(&all), curvature, curved, informs }
    }
}
