//! Programs for the joint density of all the unknowns, and for its curvature in the field.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use super::choices::Choices;
use super::field::Layer;
use super::laws::{Parts, Square, information};
use super::plain::{self, Entry, Maps, Plain};
use super::target::Target;
use crate::calculus::sparse::Row;
use crate::calculus::{Expr, Program, Store};
use crate::error::{Error, Result};
use crate::graph::tape::Tape;

/// Each program takes the number 1 as its slow input, and the coordinates as its quick ones.
pub struct Whole {
    pub maps: Maps,
    pub field: Range<usize>,
    /// To the gradient, the expected number of counts at their bound, and the log density.
    pub gradient: Arc<Program>,
}

#[derive(Clone, Copy)]
pub enum Curvature {
    /// Minus the Hessian.
    Exact,
    Information,
}

/// A program for the elements of a lower triangle, and their rows and columns among all the coordinates.
pub type Triplets = (Arc<Program>, Vec<(usize, usize)>);

fn plain<'a>(store: &'a Store, tape: &'a Tape, slack: &mut f64) -> Result<Plain<'a>> {
    Plain::new(Target::new(plain::formulas(store, tape, &Choices::new(tape))?), slack)
}

fn joint<'a>(plain: &mut Plain<'a>) -> Expr<'a> {
    let (terms, log_jacobians) =
        (plain.terms(&|factor| !factor.is_typical), plain.log_jacobians(Layer::Free));
    plain.total(&terms, &log_jacobians)
}

fn field(plain: &Plain) -> Range<usize> {
    plain.target.span(Layer::Free).end..plain.z.len()
}

/// A term that reads more of the field than this is left out of the information.
const LONGEST_ROW: usize = 128;

fn expected<'a>(plain: &mut Plain<'a>, field: &[Expr<'a>]) -> Vec<Entry<'a>> {
    let (store, mut parts, mut squares) = (plain.store(), Parts::default(), Vec::new());
    for term in plain.terms(&|factor| !factor.term.law.is_mass()) {
        parts.add(store, &term);
        squares.extend(information(store, &term).into_iter().flatten());
    }
    // A scale that moves with the field counts through the whole score.
    let weight = store.number(1.0);
    let scores = parts.squares.iter().map(|it| it.residual * it.weight.sqrt());
    squares.extend(scores.map(|residual| Square { weight, residual }));
    let residuals: Vec<_> = squares.iter().map(|square| square.residual).collect();
    let mut products = BTreeMap::<_, Vec<_>>::new();
    for (square, slopes) in squares.iter().zip(store.jacobian(&residuals, field, LONGEST_ROW)) {
        let Some(slopes) = slopes else { continue };
        let row = Row { weight: square.weight, slopes, target: square.residual };
        for (a, b, left, right) in row.elements() {
            products.entry((a.max(b), a.min(b))).or_default().push((left, right));
        }
    }
    products.into_iter().map(|((row, column), pairs)| (row, column, store.dot(pairs))).collect()
}

impl Whole {
    pub fn new(tape: &Tape, slack: &mut f64) -> Result<Self> {
        let store = Store::default();
        let mut plain = plain(&store, tape, slack)?;
        let joint = joint(&mut plain);
        let mut outputs = store.gradient(joint, &[&plain.z[..], &[plain.edge]].concat());
        outputs.push(joint);
        let gradient = Arc::new(Program::new(&store, &[plain.edge], &plain.z, &outputs));
        Ok(Self { field: field(&plain), maps: plain.maps(), gradient })
    }

    pub fn curvature(tape: &Tape, mut slack: f64, kind: Curvature) -> Result<Triplets> {
        let store = Store::default();
        let mut plain = plain(&store, tape, &mut slack)?;
        let first = field(&plain).start;
        let field = plain.z[first..].to_vec();
        let entries = match kind {
            Curvature::Information => expected(&mut plain, &field),
            Curvature::Exact => {
                let gradient = store.gradient(joint(&mut plain), &field);
                plain::curvature(&store, &gradient, &field).ok_or_else(|| {
                    Error::value("model", "has too dense a Hessian; use the information instead")
                })?
            }
        };
        let place = |entry: &Entry| (first + entry.0 as usize, first + entry.1 as usize);
        let values: Vec<_> = entries.iter().map(|entry| entry.2).collect();
        let program = Program::new(&store, &[plain.edge], &plain.z, &values);
        Ok((Arc::new(program), entries.iter().map(place).collect()))
    }
}
