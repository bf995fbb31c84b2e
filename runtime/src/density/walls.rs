//! Turns the walls that observations and constraints put up into bounds on the unknowns.
//!
//! A trajectory that meets a wall stops there. Coordinates that know of it never do.

use rustc_hash::FxHashMap;
use ssmc_ir::{Family, Primitive};

use super::laws::Term;
use super::translate::Formulas;
use crate::calculus::{Expr, Id, Kind, Pace, Store};

#[derive(Default)]
pub struct Walls<'a> {
    /// The lower and the upper bounds on each placeholder. They read only earlier ones.
    pub bounds: FxHashMap<Id, [Vec<Expr<'a>>; 2]>,
    /// For each factor, whether these bounds keep it from ever being zero.
    pub absorbed: Vec<bool>,
}

/// The operands of a formula that is a primitive.
fn operands<'a>(expr: Expr<'a>) -> Option<(Primitive, Vec<Expr<'a>>)> {
    let nodes = expr.store.nodes();
    let Kind::Apply(primitive) = nodes.get(expr.id).kind else { return None };
    (expr.scale == 1.0).then(|| {
        (primitive, nodes.operands(expr.id).iter().map(|it| expr.store.expr(it.right)).collect())
    })
}

/// The formulas that are positive exactly when a condition holds.
fn conditions(holds: Expr) -> Option<Vec<Expr>> {
    let both = |a, b| Some([conditions(a)?, conditions(b)?].concat());
    if let Some((a, b)) = holds.factors().filter(|_| holds.scale == 1.0) {
        return both(a, b);
    }
    let (primitive, operands) = operands(holds)?;
    match (primitive, &operands[..]) {
        (Primitive::Step, &[x]) => Some(vec![x]),
        (Primitive::Greater | Primitive::AtLeast, &[a, b])
        | (Primitive::Less | Primitive::AtMost, &[b, a]) => Some(vec![a - b]),
        (Primitive::And, &[a, b]) => both(a, b),
        _ => None,
    }
}

/// The formulas that must be positive for an observation to be possible.
fn inequalities<'a>(term: &Term<'a>) -> Option<Vec<Expr<'a>>> {
    let ([value], args) = (&term.value[..], &term.args[..]) else { return None };
    match (term.family()?, value.constant()?, args) {
        (Family::Interval, below, &[x, ref cuts @ ..]) => {
            let cut = |at: f64| {
                cuts.get(at as usize).copied().filter(|cut| at >= 0.0 && cut.scale.is_finite())
            };
            Some(
                cut(below - 1.0)
                    .map(|low| x - low)
                    .into_iter()
                    .chain(cut(below).map(|high| high - x))
                    .collect(),
            )
        }
        (Family::Uniform, y, &[low, high]) => Some(vec![y - low, high - y]),
        (Family::Constraint | Family::Bernoulli, 1.0, &[holds]) => conditions(holds),
        (Family::Constraint | Family::Bernoulli, 0.0, &[holds]) => match conditions(holds)?[..] {
            [only] => Some(vec![-only]),
            _ => None,
        },
        (Family::Rounded, y, &[rounded]) => {
            let (Primitive::RoundTo, operands) = operands(rounded)? else { return None };
            let half = 0.5 * libm::pow(10.0, -operands[1].constant()?.round());
            Some(vec![operands[0] - (y - half), (y + half) - operands[0]])
        }
        _ => None,
    }
}

/// For each node, the latest placeholder that it reads.
fn latest(store: &Store) -> Vec<Id> {
    let (nodes, mut latest) = (store.nodes(), Vec::<Id>::new());
    for (id, node) in (0..).zip(&nodes.all) {
        let read = nodes
            .operands(id)
            .iter()
            .map(|it| latest[it.left as usize].max(latest[it.right as usize]))
            .max();
        latest.push(if node.kind == Kind::Input && node.pace == Pace::Placeholder {
            id
        } else {
            read.unwrap_or(0)
        });
    }
    latest
}

impl<'a> Walls<'a> {
    pub fn new(formulas: &Formulas<'a>) -> Self {
        let (store, mut walls) = (
            formulas.store,
            Self { absorbed: vec![false; formulas.factors.len()], ..Self::default() },
        );
        let own = |(at, factor): (usize, &super::translate::Factor<'a>)| {
            let all = inequalities(&factor.term).filter(|_| !factor.is_typical)?;
            Some((at, Vec::from_iter(all.into_iter().map(|it| store.total(&[it])))))
        };
        let found: Vec<_> = formulas.factors.iter().enumerate().filter_map(own).collect();
        let latest = if found.is_empty() { Vec::new() } else { latest(store) };
        for (factor, inequalities) in found {
            walls.absorbed[factor] = true;
            for inequality in inequalities.into_iter().filter(|it| latest[it.id as usize] > 0) {
                match Self::solve(inequality, &latest) {
                    Some((x, is_upper, bound)) => {
                        walls.bounds.entry(x).or_default()[usize::from(is_upper)].push(bound)
                    }
                    None => walls.absorbed[factor] = false,
                }
            }
        }
        walls
    }

    /// The latest placeholder of an inequality, whether it is bounded above, and the bound, if it enters as a multiple.
    fn solve(inequality: Expr<'a>, latest: &[Id]) -> Option<(Id, bool, Expr<'a>)> {
        let (store, x) = (inequality.store, latest[inequality.id as usize]);
        if inequality.id == x {
            return Some((x, inequality.scale < 0.0, store.number(0.0)));
        }
        let (kind, terms) =
            (store.nodes().get(inequality.id).kind, store.nodes().operands(inequality.id).to_vec());
        let (with, without): (Vec<_>, Vec<_>) = terms
            .into_iter()
            .partition(|it| latest[it.left as usize].max(latest[it.right as usize]) == x);
        let (Kind::Sum, &[term]) = (kind, &with[..]) else { return None };
        let slope = (store.expr(term.left) * term.scale).constant().filter(|_| term.right == x)?;
        let rest = store
            .dot(without.iter().map(|it| (store.expr(it.left) * it.scale, store.expr(it.right))));
        Some((x, slope * inequality.scale < 0.0, -rest / slope))
    }
}
