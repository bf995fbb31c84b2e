//! Takes computed states as the coordinates, in place of the innovations that drive them.
//!
//! Each observation of `x[t] <- x[t - 1] + e[t]` reads every earlier innovation, but only one state. So the
//! curvature is dense in the innovations, and banded in the states.

use rustc_hash::{FxHashMap, FxHashSet};
use ssmc_ir::Primitive;

use crate::calculus::{Expr, Id, Kind, Pace, Range, Store};
use crate::density::charts::Chart;
use crate::density::translate::Formulas;
use crate::density::view::Block;
use crate::graph::tape::Tape;

/// Fewer states than this are not worth the change.
const FEWEST: usize = 5;

/// A block's placeholder stands for `state`, and `innovation` follows from it.
pub struct Swap<'a> {
    pub state: Expr<'a>,
    pub innovation: Expr<'a>,
    pub inverse: Expr<'a>,
    /// Of the innovation in the state.
    pub log_jacobian: Expr<'a>,
}

/// For each variable, whether it is one of a few computed ones that every computed recurrence passes through.
pub fn carried_variables(tape: &Tape) -> Vec<bool> {
    let count = tape.layouts.len();
    let mut reads = vec![Vec::new(); count];
    for declaration in tape.definition.declarations.iter() {
        if let ssmc_ir::Rule::Computed(expr) = &declaration.rule {
            expr.each_read(&mut |variable| reads[declaration.target.variable].push(variable));
        }
    }
    let mut carried: Vec<_> =
        (0..count).map(|variable| reads[variable].contains(&variable)).collect();
    // A state is declared more than once, since it has a first value.
    let declarations = |variable| {
        tape.definition.declarations.iter().filter(|it| it.target.variable == variable).count()
    };
    let mut order: Vec<_> = (0..count).collect();
    crate::sorting::sort_by_key(&mut order, |&variable| declarations(variable) < 2);
    for variable in order {
        let (mut seen, mut waiting) = (carried.clone(), reads[variable].clone());
        while let Some(read) = waiting.pop() {
            if !std::mem::replace(&mut seen[read], true) {
                waiting.extend(&reads[read]);
            }
        }
        carried[variable] |= seen[variable];
    }
    carried
}

/// The nodes below a state, down to the unknowns and the earlier states, in order.
fn own_nodes(store: &Store, state: Id) -> Vec<Id> {
    let nodes = store.nodes();
    let (mut seen, mut waiting) = (FxHashSet::default(), vec![state]);
    while let Some(id) = waiting.pop() {
        if id == state || nodes.get(id).kind != Kind::Mark {
            let operands = nodes.operands(id).iter().flat_map(|it| [it.left, it.right]);
            waiting.extend(
                operands.filter(|&it| nodes.get(it).pace == Pace::Placeholder && seen.insert(it)),
            );
        }
    }
    let mut own: Vec<_> = seen.into_iter().collect();
    own.sort_unstable();
    own
}

/// The innovation that gives the state a value, and the log Jacobian, if it is read once and each step can be undone.
fn solve<'a>(
    state: Expr<'a>,
    own: &[Id],
    innovation: Id,
    mut value: Expr<'a>,
) -> Option<(Expr<'a>, Expr<'a>)> {
    let store = state.store;
    let mut above = FxHashSet::from_iter([innovation]);
    for &id in own.iter().filter(|&&id| store.nodes().get(id).kind != Kind::Mark) {
        if store
            .nodes()
            .operands(id)
            .iter()
            .any(|it| above.contains(&it.left) || above.contains(&it.right))
        {
            above.insert(id);
        }
    }
    let (mut id, mut log_jacobian) = (state.id, store.number(0.0));
    while id != innovation {
        let (kind, operands) = (store.nodes().get(id).kind, store.nodes().operands(id).to_vec());
        let sides = operands.iter().flat_map(|it| [it.left, it.right]);
        let mut path = sides.filter(|side| above.contains(side));
        let next = path.next().filter(|_| path.next().is_none())?;
        // The operand, and its derivative by the node.
        let slope;
        (value, slope) = match kind {
            Kind::Mark => (value, store.number(1.0)),
            Kind::Sum => {
                let (with, without): (Vec<_>, Vec<_>) =
                    operands.into_iter().partition(|it| it.left == next || it.right == next);
                let factor = store.expr(with[0].left + with[0].right - next) * with[0].scale;
                let rest = store.dot(
                    without.iter().map(|it| (store.expr(it.left) * it.scale, store.expr(it.right))),
                );
                ((value - rest) / factor, factor.abs().recip())
            }
            Kind::Apply(Primitive::Exp) => (value.ln(), value.recip()),
            Kind::Apply(Primitive::Log) => (value.exp(), value.exp()),
            Kind::Apply(Primitive::Ilogit) => (value.logit(), (value * (1.0 - value)).recip()),
            _ => return None,
        };
        (id, log_jacobian) = (next, log_jacobian + slope.ln());
    }
    Some((value, log_jacobian))
}

/// Gives each state that has an innovation of its own that innovation's block.
pub fn take_states<'a>(formulas: &Formulas<'a>, blocks: &mut [Block<'a>]) {
    let (store, tape) = (formulas.store, formulas.tape);
    let is_whole =
        |block: &Block| matches!(block.chart, Chart::Between { .. }) && !block.chart.is_bounded();
    let open = blocks.iter().enumerate().filter(|(_, block)| is_whole(block));
    let mut unread: FxHashMap<Id, usize> =
        open.map(|(at, block)| (block.placeholders[0].id, at)).collect();
    let (mut swaps, mut counts) = (Vec::new(), vec![0; tape.definition.declarations.len()]);
    let declaration = |block: &Block| tape.node(block.node).declaration as usize;
    for &(cell, state) in &formulas.carried {
        let own = own_nodes(store, state.id);
        let reads_past = own.iter().any(|&id| store.nodes().get(id).kind == Kind::Mark);
        // An innovation that an earlier state read could not be solved for without a cycle.
        let mut fresh: Vec<_> = own.iter().rev().filter_map(|id| unread.remove(id)).collect();
        crate::sorting::sort_by_key(&mut fresh, |&at| {
            std::cmp::Reverse(counts[declaration(&blocks[at])])
        });
        let range = match state.range() {
            Range::UNIT => Range::UNIT,
            range if range.low >= 0.0 => Range::POSITIVE,
            _ => Range::ALL,
        };
        let placeholder = store.input(Pace::Placeholder, range);
        for at in fresh
            .into_iter()
            .filter(|&at| tape.layouts[tape.locate(blocks[at].cell).0].cells().len() >= FEWEST)
        {
            let innovation = blocks[at].placeholders[0];
            let Some((inverse, log_jacobian)) = solve(state, &own, innovation.id, placeholder)
            else {
                continue;
            };
            // Every value of the state must come from a value that the innovation can take.
            if innovation.range() == Range::ALL || inverse.range().low >= 0.0 {
                counts[declaration(&blocks[at])] += usize::from(reads_past);
                swaps.push((
                    at,
                    cell,
                    placeholder,
                    Swap { state, innovation, inverse, log_jacobian },
                ));
                break;
            }
        }
    }
    for (at, cell, placeholder, swap) in swaps {
        let (block, range) = (&mut blocks[at], placeholder.range());
        if counts[declaration(block)] >= FEWEST {
            let (low, high) = (store.number(range.low), store.number(range.high));
            block.chart = Chart::Between { low, high, of_log: range == Range::POSITIVE };
            (block.cell, block.placeholders[0], block.swap) = (cell, placeholder, Some(swap));
        }
    }
}
