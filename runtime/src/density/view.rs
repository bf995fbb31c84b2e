//! The unknowns in blocks with their charts, and the model's terms at given coordinates.

use std::ops::Range;

use ssmc_ir::Family;

use super::charts::{Chart, Edge};
use super::field::{Layer, Swap};
use super::laws::Term;
use super::operations::Exprs;
use super::translate::Formulas;
use super::walls::Walls;
use crate::calculus::{Expr, Substitution};
use crate::distributions::Support;
use crate::graph::tape::{CellId, NodeId};

/// One number, or the elements of an array that are tied together.
pub struct Block<'a> {
    /// Its prior, among the factors.
    pub factor: usize,
    pub node: NodeId,
    /// What its first element stands for: a random cell, or a state that it drives.
    pub cell: CellId,
    pub placeholders: Exprs<'a>,
    pub chart: Chart<'a>,
    pub swap: Option<Swap<'a>>,
    pub layer: Layer,
    /// Its place among all the coordinates, which are in the order of the layers.
    pub coordinates: Range<usize>,
}

/// Every continuous unknown, as yet in no layer of the field.
pub fn blocks<'a>(formulas: &Formulas<'a>, walls: &Walls<'a>) -> Vec<Block<'a>> {
    let (store, mut blocks) = (formulas.store, Vec::new());
    for (at, factor) in formulas.factors.iter().enumerate().filter(|it| !it.1.unknowns.is_empty()) {
        let term = &factor.term;
        let unknown = |&cell: &CellId| Some((cell, formulas.cell(cell)?));
        let mut unknowns: Vec<_> = factor.unknowns.iter().filter_map(unknown).collect();
        let mut push = |members: &[(CellId, Expr<'a>)], chart| {
            let (cell, placeholders) = (members[0].0, members.iter().map(|it| it.1).collect());
            let (node, layer, coordinates) = (factor.node, Layer::Free, 0..0);
            blocks.push(Block {
                factor: at,
                node,
                cell,
                placeholders,
                chart,
                swap: None,
                layer,
                coordinates,
            });
        };
        match term.support() {
            Support::Simplex => {
                let mut shapes =
                    term.args.iter().filter(|_| term.family() == Some(Family::Dirichlet));
                unknowns.retain(|_| shapes.next().is_none_or(|shape| !shape.is_zero()));
                push(&unknowns, Chart::Simplex)
            }
            Support::PositiveDefinite => push(
                &unknowns,
                Chart::PositiveDefinite { scaled: term.family() == Some(Family::ScaledWishart) },
            ),
            Support::CorrelationFactor => push(&unknowns, Chart::Correlation),
            Support::ZeroSum => push(&unknowns, Chart::ZeroSum),
            _ => {
                for member in unknowns {
                    let range = member.1.range();
                    let known = term.bounds(store).filter(|_| !factor.is_typical);
                    let [low, high] =
                        known.unwrap_or([range.low, range.high].map(|it| store.number(it)));
                    let more = |side: usize| {
                        walls
                            .bounds
                            .get(&member.1.id)
                            .into_iter()
                            .flat_map(move |it| &it[side])
                            .copied()
                    };
                    let (low, high) = (more(0).fold(low, Expr::max), more(1).fold(high, Expr::min));
                    // A bound that moves may reach zero, which has no logarithm.
                    let of_log = is_positive(term) && low.constant().is_some();
                    push(&[member], Chart::Between { low, high, of_log });
                }
            }
        }
    }
    blocks
}

/// Whether a family is one of positive numbers, which vary by factors.
fn is_positive(term: &Term) -> bool {
    use Family::*;
    matches!(
        term.family(),
        Some(
            LogNormal
                | Gamma
                | InverseGamma
                | Exponential
                | ChiSquared
                | Weibull
                | GeneralisedGamma
                | ScaledGamma
                | FisherF
        )
    )
}

/// The model at given coordinates.
pub struct View<'a> {
    substitution: Substitution<'a>,
    /// For each block.
    log_jacobians: Vec<Expr<'a>>,
}

impl<'a> View<'a> {
    /// It may be asked only about terms whose blocks have their coordinates here. `edges` has an entry for each of those.
    pub fn new(
        formulas: &Formulas<'a>,
        blocks: &[Block<'a>],
        coordinates: &[Expr<'a>],
        edges: &[Option<Edge<'a>>],
    ) -> Self {
        let (store, mut substitution) = (formulas.store, Substitution::new(formulas.store));
        // What no block replaces is an element that a zero shape keeps at zero.
        for &cell in
            formulas.factors.iter().filter(|it| it.unknowns.len() > 1).flat_map(|it| &it.unknowns)
        {
            formulas
                .cell(cell)
                .into_iter()
                .for_each(|it| substitution.replace(it, store.number(0.0)));
        }
        let mut log_jacobians = vec![store.number(0.0); blocks.len()];
        for (block, log_jacobian) in blocks.iter().zip(&mut log_jacobians) {
            let Some(free) = coordinates.get(block.coordinates.clone()) else { continue };
            let mut values = Exprs::from_slice(&[store.number(1.0)]);
            if !free.is_empty() {
                (values, *log_jacobian) = block.chart.constrain(
                    free,
                    block.placeholders.len(),
                    edges[block.coordinates.start],
                );
            }
            block
                .placeholders
                .iter()
                .zip(values)
                .for_each(|(&it, value)| substitution.replace(it, value));
            if let Some(swap) = &block.swap {
                substitution.replace(swap.state, block.placeholders[0]);
                substitution.replace(swap.innovation, swap.inverse);
                *log_jacobian = *log_jacobian + swap.log_jacobian;
            }
        }
        Self { substitution, log_jacobians }
    }

    pub fn of(&mut self, expr: Expr<'a>) -> Expr<'a> {
        self.substitution.of(expr)
    }

    pub fn term(&mut self, term: &Term<'a>) -> Term<'a> {
        let mut term = term.clone();
        term.value.iter_mut().chain(&mut term.args).for_each(|it| *it = self.substitution.of(*it));
        term
    }

    pub fn log_jacobian(&mut self, block: usize) -> Expr<'a> {
        self.of(self.log_jacobians[block])
    }
}
