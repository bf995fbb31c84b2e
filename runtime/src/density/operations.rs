//! The evaluator's operations on formulas.

use smallvec::{SmallVec, smallvec};
use ssmc_ir::{Function, Primitive, Query};

use super::laws::{self, Term};
use crate::calculus::matrices::{self, cholesky, inverse_lower, is_symmetric, reversed, transpose};
use crate::calculus::{Expr, Store};
use crate::evaluator::op::{Callee, Fold, Op, Shape, choice};

pub type Exprs<'a> = SmallVec<[Expr<'a>; 2]>;

/// The results of an operation. One that has no formula stays compiled code.
pub fn apply<'a>(store: &'a Store, op: &Op, inputs: &[Expr<'a>], results: usize) -> Exprs<'a> {
    let one = match op {
        Op::Map(kernel) => kernel.0.fold(
            inputs,
            &mut (),
            |_, value| store.number(value),
            |_, primitive, operands| store.apply(primitive, operands),
        ),
        Op::Dot => Some(store.dot(inputs.chunks(2).map(|pair| (pair[0], pair[1])))),
        Op::Fold(Fold::Sum) => Some(store.sum(inputs.iter().copied())),
        Op::Fold(Fold::Prod) => inputs.iter().copied().reduce(|a, b| a * b),
        Op::Fold(Fold::Min) => inputs.iter().copied().reduce(Expr::min),
        Op::Fold(Fold::Max) => inputs.iter().copied().reduce(Expr::max),
        Op::Select => Some(select(inputs[0], &inputs[1..])),
        Op::Law(Query::LogDensity, law) if law.shapes.is_none() => {
            Some(laws::log_density(store, &Term::new(law, &inputs[..1], &inputs[1..])))
        }
        // A difference would step off a simplex, or break a matrix's symmetry.
        Op::Law(Query::LogDensity, law) if law.law.family().is_some_and(|it| it.rank() > 0) => {
            let args: usize = law
                .shapes
                .iter()
                .flat_map(|it| it.iter())
                .map(|it| it.iter().product::<usize>())
                .sum();
            let (value, args) = inputs.split_at(inputs.len() - args);
            let term = Term::new(law, value, args);
            Some(laws::log_density(store, &term) + laws::if_possible(store, &term))
        }
        Op::Call(Callee::BuiltIn(function), shapes)
            if inputs.iter().any(|it| it.constant().is_none()) =>
        {
            match of_arrays(store, *function, shapes, inputs) {
                Some(results) => return results.into(),
                None => None,
            }
        }
        Op::Law(..) | Op::Call(..) => None,
    };
    one.map_or_else(|| store.operation(op, inputs, results).into(), |one| smallvec![one])
}

/// The choice at an index that counts from 1.
pub fn select<'a>(index: Expr<'a>, choices: &[Expr<'a>]) -> Expr<'a> {
    let store = index.store;
    if let Some(index) = index.constant() {
        return choice(index, choices.len()).map_or(store.number(f64::NAN), |at| choices[at]);
    }
    let is_at = |at: usize| index.with(Primitive::Equals, store.number(at as f64));
    let picks: Vec<_> = (1..=choices.len()).map(is_at).collect();
    let is_inside = store.sum(picks.iter().copied()).then(Primitive::Positive);
    store.dot(picks.into_iter().zip(choices.iter().copied())) + (is_inside - 1.0).frozen()
}

fn of_arrays<'a>(
    store: &'a Store,
    function: Function,
    shapes: &[Shape],
    inputs: &[Expr<'a>],
) -> Option<Vec<Expr<'a>>> {
    let (x, right) = inputs.split_at(shapes[0].iter().product());
    let order = x.len().isqrt();
    let by_column = |solve: &dyn Fn(&[Expr<'a>]) -> Vec<Expr<'a>>| {
        let (width, mut out) = (right.len() / order, right.to_vec());
        for column in 0..width {
            let solved = solve(&Vec::from_iter(right[column..].iter().copied().step_by(width)));
            out[column..].iter_mut().step_by(width).zip(solved).for_each(|(out, x)| *out = x);
        }
        out
    };
    let variance = || {
        let mean = store.sum(x.iter().copied()) / x.len() as f64;
        store.dot(x.iter().map(|&x| (x - mean, x - mean))) / (x.len() as f64 - 1.0)
    };
    Some(match function {
        Function::Var => vec![variance()],
        Function::Sd => vec![variance().sqrt()],
        Function::Factor => cholesky(x),
        Function::Chol => transpose(&cholesky(x)),
        // Factored from its last row, a precision gives the inverse of the covariance's factor.
        Function::InverseFactor => inverse_lower(&transpose(&reversed(&cholesky(&reversed(x))))),
        Function::ForwardSolve => by_column(&|right| matrices::solve_lower(x, right)),
        Function::BackSolve => {
            by_column(&|right| reversed(&matrices::solve_lower(&reversed(x), &reversed(right))))
        }
        // Any other matrix may need its rows swapped, which a formula cannot do.
        Function::Inverse if is_symmetric(x) => matrices::symmetric_inverse(x)?.0,
        Function::Det if is_symmetric(x) => vec![matrices::symmetric_inverse(x)?.1],
        Function::Solve if is_symmetric(x) => {
            let inverse = matrices::symmetric_inverse(x)?.0;
            by_column(&|right| matrices::times(&inverse, right))
        }
        Function::Order | Function::Rank => {
            let op = Op::Call(Callee::BuiltIn(function), shapes.into());
            store.operation(&op, x, x.len()).into_iter().map(Expr::frozen).collect()
        }
        _ => return None,
    })
}
