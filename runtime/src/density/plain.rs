//! The density on the charts' own coordinates: nothing is standardised, and every chart is a bijection.

use std::rc::Rc;
use std::sync::Arc;

use super::charts::Chart;
use super::choices::Choices;
use super::discrete::{Failure, Summation};
use super::field::Layer;
use super::laws::{Parts, Term};
use super::target::Target;
use super::translate::{Factor, Formulas};
use super::treatment::Treatment;
use super::view::{Block, View};
use crate::calculus::{Expr, Id, Pace, Program, Range, Store};
use crate::error::{Error, Result};
use crate::graph::tape::{CellId, NodeId, Tape};
use crate::linalg::lower_cells;

/// The terms that second derivatives may take: so many, and so many more for each of the formula's own.
const BUDGET: (usize, usize) = (3_000_000, 10);

/// An element of the lower triangle of a symmetric matrix: its row, its column and its value.
pub type Entry<'a> = (u32, u32, Expr<'a>);

pub struct Plain<'a> {
    pub target: Target<'a>,
    pub view: View<'a>,
    /// The coordinates, as quick inputs.
    pub z: Vec<Expr<'a>>,
    /// A slow input that is 1. The derivative by it is the expected number of counts at their bound.
    pub edge: Expr<'a>,
    /// The log-likelihood of what is summed out.
    pub summed: Expr<'a>,
}

/// The way between the coordinates and the cells. Its programs have no slow inputs.
#[derive(Clone)]
pub struct Maps {
    /// The cell after which each coordinate is named.
    pub names: Vec<CellId>,
    /// The random cells that the coordinates give.
    pub cells: Vec<CellId>,
    pub constrain: Arc<Program>,
    pub unconstrain: Arc<Program>,
}

fn cannot_sum(tape: &Tape, node: NodeId) -> Error {
    let problem = "cannot be summed out, since it takes too many values together with the nodes that \
                   it is tied to; give it a value in the data, or use a method that draws it";
    Error::value(tape.name(node), problem)
}

/// The model's terms, if every unknown has coordinates or is to be summed out.
pub fn formulas<'a>(store: &'a Store, tape: &'a Tape, choices: &Choices) -> Result<Formulas<'a>> {
    let formulas = Formulas::new(store, tape, choices)?;
    match formulas.treatments.iter().position(|&it| it == Some(Treatment::Held)) {
        None => Ok(formulas),
        Some(node) => Err(Error::value(
            tape.name(node as NodeId),
            "has no coordinates and cannot be summed out, since it is a vector of counts or is known \
             in part; give all of it a value, or use a method that draws it",
        )),
    }
}

/// The cell that each of a block's coordinates has most to do with.
fn names(formulas: &Formulas, block: &Block) -> Vec<CellId> {
    let mut cells = formulas.factors[block.factor].unknowns.to_vec();
    cells.retain(|&cell| formulas.cell(cell).is_some_and(|it| block.placeholders.contains(&it)));
    let order = cells.len().isqrt();
    match block.chart {
        Chart::Between { .. } => vec![block.cell],
        Chart::PositiveDefinite { .. } => {
            lower_cells(order).map(|(row, column)| cells[row * order + column]).collect()
        }
        Chart::Correlation => {
            let above = lower_cells(order).filter(|(column, row)| row < column);
            above.map(|(column, row)| cells[row * order + column]).collect()
        }
        Chart::Simplex | Chart::ZeroSum => cells[..block.coordinates.len()].to_vec(),
    }
}

impl<'a> Plain<'a> {
    /// It widens `slack` until the sums can explain the data.
    pub fn new(target: Target<'a>, slack: &mut f64) -> Result<Self> {
        let (store, tape) = (target.formulas.store, target.formulas.tape);
        let edge = store.input(Pace::Slow, Range::UNIT);
        let z = store.inputs(Pace::Quick, target.span(Layer::Field).end);
        let mut view = target.view(&z, &vec![None; z.len()]);
        loop {
            match Summation::new(store, *slack, edge, false).run(&target.pools, &mut view) {
                Ok(summed) => return Ok(Self { target, view, z, edge, summed }),
                Err(Failure::Impossible(_, true)) => *slack *= 2.0,
                Err(Failure::Impossible(node, false)) => {
                    let problem = "is impossible whatever the unknowns are, given the data before \
                                   it; check it against the model";
                    return Err(Error::value(tape.name(node), problem));
                }
                Err(Failure::PointMass(node, _)) => {
                    let problem = "is a point mass for some values of the discrete unknowns, so they \
                                   cannot be summed out; use a method that draws them";
                    return Err(Error::value(tape.name(node), problem));
                }
                Err(Failure::Intractable { nodes, counts }) => {
                    return Err(cannot_sum(tape, *counts.first().unwrap_or(&nodes[0])));
                }
            }
        }
    }

    pub fn store(&self) -> &'a Store {
        self.target.formulas.store
    }

    /// The terms of some factors, at the coordinates.
    pub fn terms(&mut self, wanted: &dyn Fn(&Factor) -> bool) -> Vec<Term<'a>> {
        let factors = self.target.formulas.factors.iter().filter(|factor| wanted(factor));
        factors.map(|factor| self.view.term(&factor.term)).collect()
    }

    /// The log Jacobians of the blocks from this layer on.
    pub fn log_jacobians(&mut self, first: Layer) -> Vec<Expr<'a>> {
        let blocks = self.target.blocks.iter().enumerate().filter(|it| it.1.layer >= first);
        blocks.map(|(at, _)| self.view.log_jacobian(at)).collect()
    }

    /// The sum of the terms' log densities, of what is summed out, and of `more`.
    pub fn total(&self, terms: &[Term<'a>], more: &[Expr<'a>]) -> Expr<'a> {
        let mut parts = Parts { rest: [more, &[self.summed]].concat(), ..Parts::default() };
        terms.iter().for_each(|term| parts.add(self.store(), term));
        parts.total(self.store())
    }

    pub fn maps(&mut self) -> Maps {
        let (store, formulas) = (self.store(), &self.target.formulas);
        let unknowns = formulas.factors.iter().flat_map(|factor| &factor.unknowns);
        let (cells, placeholders): (Vec<_>, Vec<_>) =
            unknowns.filter_map(|&cell| Some((cell, formulas.cell(cell)?))).unzip();
        let values: Vec<_> = placeholders.iter().map(|&it| self.view.of(it)).collect();
        let inverse = self.target.unconstrain(&vec![None; self.z.len()]);
        let mut all = vec![0; self.z.len()];
        for block in &self.target.blocks {
            all[block.coordinates.clone()].copy_from_slice(&names(formulas, block));
        }
        Maps {
            names: all,
            cells,
            constrain: Arc::new(Program::new(store, &[], &self.z, &values)),
            unconstrain: Arc::new(Program::new(store, &[], &placeholders, &inverse)),
        }
    }
}

/// Whether the derivatives of every formula so far by these inputs would be few enough to write out.
fn is_sparse(store: &Store, variables: &[Expr]) -> bool {
    let (mut budget, nodes) = (BUDGET.0 + BUDGET.1 * store.size(), store.nodes());
    let mut reads: Vec<Option<Rc<[u32]>>> = vec![None; nodes.all.len()];
    (0..).zip(variables).for_each(|(at, it)| reads[it.id as usize] = Some(Rc::from([at])));
    let mut own = Vec::new();
    for id in 0..nodes.all.len() {
        own.clear();
        for operand in nodes.operands(id as Id).iter().flat_map(|it| [it.left, it.right]) {
            own.extend_from_slice(reads[operand as usize].as_deref().unwrap_or_default());
        }
        let Some(left) = budget.checked_sub(own.len()) else { return false };
        budget = left;
        if !own.is_empty() {
            own.sort_unstable();
            own.dedup();
            reads[id] = Some(Rc::from(&own[..]));
        }
    }
    true
}

/// Minus the Hessian, from the gradient; `None` if it is too dense.
pub fn curvature<'a>(
    store: &'a Store,
    gradient: &[Expr<'a>],
    variables: &[Expr<'a>],
) -> Option<Vec<Entry<'a>>> {
    is_sparse(store, variables).then_some(())?;
    let mut entries = Vec::new();
    for (row, slopes) in (0..).zip(store.jacobian(gradient, variables, usize::MAX)) {
        let lower = slopes?.into_iter().filter(|slope| slope.0 <= row);
        entries.extend(lower.map(|(column, slope)| (row, column, -slope)));
    }
    Some(entries)
}
