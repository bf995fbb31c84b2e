//! The curvature of log densities that the text writes out, as it does in the zeros and ones tricks.
//!
//! The Poisson or Bernoulli that carries such a density has next to no information of its own.

use rustc_hash::FxHashSet;
use ssmc_ir::Degree;

use crate::calculus::{Expr, Id};
use crate::density::laws::Square;

/// The formulas that are affine in `point`, and through which a curved one reads it.
fn predictors<'a>(of: Expr<'a>, point: &[Expr<'a>]) -> Vec<Expr<'a>> {
    let (store, degrees) = (of.store, of.store.degrees(point));
    let (mut seen, mut waiting, mut found) = (FxHashSet::default(), vec![of.id], Vec::<Id>::new());
    while let Some(id) = waiting.pop() {
        match degrees[id as usize] {
            Degree::Constant => {}
            Degree::Affine => found.push(id),
            _ => {
                let nodes = store.nodes();
                let operands = nodes.operands(id).iter().flat_map(|it| [it.left, it.right]);
                waiting.extend(operands.map(|it| store.expr(it).id).filter(|&it| seen.insert(it)));
            }
        }
    }
    found.sort_unstable();
    found.into_iter().map(|id| store.expr(id)).collect()
}

/// A square for each linear predictor, with the second derivative by it wherever that bends downwards.
pub fn squares<'a>(log_density: Expr<'a>, point: &[Expr<'a>], longest: usize) -> Vec<Square<'a>> {
    let (store, predictors) = (log_density.store, predictors(log_density, point));
    let rows = store.jacobian(&store.gradient(log_density, &predictors), &predictors, longest);
    let square = |(at, row): (u32, Option<crate::calculus::Slopes<'a>>)| {
        let second = row?.into_iter().find(|it| it.0 == at)?.1;
        Some(Square { weight: (-second).max(store.number(0.0)), residual: predictors[at as usize] })
    };
    (0..).zip(rows).filter_map(square).collect()
}
