//! What typed steps need of the unrolled model, worked out once.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use ssmc_ir::typed::{Line, Typing};
use ssmc_ir::{Primitive, Role, Rule};

use super::layout::Layout;
use super::recipe::{Cook, Recipe};
use crate::engine::bound::Bound;
use crate::engine::plan::{Plan, step_nodes};
use crate::error::{Error, Result};
use crate::graph::tape::{CellId, NodeId, Operand, Tape};
use crate::graph::unroll::{Parts, unroll_parts};
use crate::model::{Column, Origin, Step};
use crate::values::{Element, MISSING};

pub struct Slices {
    tape: Tape,
    ranks: Vec<u32>,
    /// The place in theta of each of its cells.
    theta: HashMap<CellId, usize>,
    units: Vec<Vec<Slice>>,
}

pub struct Slice {
    pub layout: Arc<Layout>,
    /// If the printed step serves, how to compute its given numbers, and the registers of each line's.
    pub given: Option<(Recipe, Vec<Vec<usize>>)>,
    observations: Vec<NodeId>,
}

/// The cells that the particles hold, each with its origin and the lag of its field.
type Held = HashMap<CellId, (Origin, Option<usize>)>;

impl Slices {
    #[inline]
    pub fn new(bound: &Bound, plan: &Plan, typing: &'static Typing<'static>) -> Result<Self> {
        let lines = typing.lines.as_deref().unwrap_or_default();
        let (tape, parts) = unroll_parts(bound.model, &bound.data, lines)?;
        let units = step_nodes(&tape, &bound.monitors)?;
        let mut this = Self {
            ranks: tape.ranks(),
            theta: tape.theta().zip(0..).collect(),
            tape,
            units: Vec::new(),
        };
        for (unit, steps) in units.into_iter().enumerate() {
            let (mut slices, mut before) = (Vec::<Slice>::new(), Held::new());
            for (index, mut nodes) in steps.into_iter().enumerate() {
                let tape = &this.tape;
                let columns = plan.columns(Step { unit, index });
                let layout = Layout::new(plan, typing, &columns);
                let cell = |(column, &lag): (&Column, _)| {
                    Some((tape.cell(&column.element)?, (column.origin, lag)))
                };
                let after: Held = columns.iter().zip(&layout.lags).filter_map(cell).collect();
                crate::sorting::sort_by_key(&mut nodes, |&node| line_of(tape, lines, node));
                let serves = typing.lines.is_some()
                    && serves(tape, typing, &parts, &nodes, [&before, &after]);
                let given = serves.then(|| this.given(lines, &parts, &nodes)).flatten();
                let same = slices.last().map(|last| &last.layout).filter(|last| ***last == layout);
                let layout = same.cloned().unwrap_or_else(|| Arc::new(layout));
                nodes.retain(|&node| tape.role(node) == Some(Role::Observed));
                slices.push(Slice { layout, given, observations: nodes });
                before = after;
            }
            this.units.push(slices);
        }
        Ok(this)
    }

    #[inline]
    pub fn slice(&self, step: Step) -> &Slice {
        &self.units[step.unit][step.index]
    }

    #[inline]
    fn given(
        &self,
        lines: &[Line],
        parts: &[Option<Parts>],
        nodes: &[NodeId],
    ) -> Option<(Recipe, Vec<Vec<usize>>)> {
        let (tape, input) = (&self.tape, |cell| self.theta.get(&cell).copied());
        let (mut cook, mut registers) =
            (Cook::new(tape, &self.ranks, &input), vec![Vec::new(); lines.len()]);
        for &node in nodes {
            let (line, parts) = (line_of(tape, lines, node)?, parts[node as usize].as_ref()?);
            let mut pass =
                cook.add(&tape.instructions[parts.instructions.range()], &parts.given)?.0;
            let scales: Vec<_> =
                lines[line].scales.iter().map(|&at| [cook.number(1.0), pass[at]]).collect();
            pass.extend(scales.iter().map(|ratio| cook.apply(Primitive::Div, ratio)));
            let logs: Vec<_> =
                scales.iter().map(|ratio| cook.apply(Primitive::Log, &ratio[1..])).collect();
            pass.extend(
                logs.into_iter().reduce(|sum, log| cook.apply(Primitive::Add, &[sum, log])),
            );
            if lines[line].targets.is_empty() {
                pass.extend(
                    tape.targets(node)
                        .iter()
                        .map(|&cell| cook.number(tape.cells[cell as usize].given)),
                );
            }
            pass.resize_with(lines[line].width(), || cook.number(MISSING));
            registers[line].extend(pass);
        }
        Some((cook.recipe, registers))
    }

    #[inline]
    pub fn observed(&self, step: Step) -> Vec<(Element, f64)> {
        let cells = self.slice(step).observations.iter().flat_map(|&node| self.tape.targets(node));
        cells.map(|&cell| (self.tape.element(cell), self.tape.cells[cell as usize].given)).collect()
    }

    /// How to draw a step's observations from theta, the columns before it and those after it, laid end to end.
    #[inline]
    pub fn replicate(
        &self,
        step: Step,
        [before, after]: [&[Column]; 2],
    ) -> Result<(Recipe, Vec<usize>)> {
        let tape = &self.tape;
        // What the step computes is computed again, in case the caller has changed what it drew.
        let fresh = after.iter().map(|column| (column.origin == Origin::Drawn).then_some(column));
        let columns = before.iter().map(Some).chain(fresh).zip(self.theta.len()..);
        let columns: HashMap<_, _> =
            columns.filter_map(|(column, at)| Some((tape.cell(&column?.element)?, at))).collect();
        let input = |cell| self.theta.get(&cell).or(columns.get(&cell)).copied();
        let (mut cook, mut registers) = (Cook::new(tape, &self.ranks, &input), Vec::new());
        for &node in &self.slice(step).observations {
            let has_draw = matches!(tape.declaration(node).rule, Rule::Random(_, law, _) if tape.definition.laws[law].has_draw());
            let drawn = cook.add(tape.instructions(node), &[]).filter(|_| has_draw);
            let undrawn = || {
                Error::value(
                    tape.name(node),
                    "cannot be drawn, since its distribution is only a density",
                )
            };
            let (drawn, cells) = (drawn.ok_or_else(undrawn)?.1, tape.targets(node));
            // The missing part of a vector would be drawn given the data, and not given the other draws.
            let is_partial = cells.iter().any(|&cell| tape.given(cell).is_some());
            for &cell in cells {
                let found = drawn
                    .iter()
                    .find(|it| it.0 == cell && (!is_partial || tape.given(cell).is_some()));
                registers.push(found.map_or_else(|| cook.number(MISSING), |it| it.1));
            }
        }
        Ok((cook.recipe, registers))
    }
}

#[inline]
fn line_of(tape: &Tape, lines: &[Line], node: NodeId) -> Option<usize> {
    lines.iter().position(|line| line.declaration == tape.node(node).declaration as usize)
}

/// Whether the printed lines, run over these nodes in order, read and leave what the step's program does.
#[inline]
fn serves(
    tape: &Tape,
    typing: &Typing,
    parts: &[Option<Parts>],
    nodes: &[NodeId],
    [before, after]: [&Held; 2],
) -> bool {
    let lag_before = |cell| before.get(&cell).and_then(|&(_, lag)| lag);
    let is_kept = |cell| tape.time(cell).is_none() && lag_before(cell) == Some(0);
    let (mut written, mut places) = (HashSet::new(), HashSet::new());
    for &node in nodes {
        let finds = |&(read, lag): &(Operand, Option<usize>)| match (read, lag) {
            (Operand::Cell(cell), None) => written.contains(&cell) || is_kept(cell),
            (Operand::Cell(cell), lag) => lag_before(cell) == lag,
            _ => false,
        };
        if !parts[node as usize].as_ref().is_some_and(|parts| parts.reads.iter().all(finds)) {
            return false;
        }
        let (variable, cells) = (tape.declaration(node).target.variable, tape.targets(node));
        let Some(field) =
            typing.fields.iter().chain(&typing.locals).find(|field| field.variable == variable)
        else {
            if cells
                .iter()
                .any(|&cell| tape.given(cell).is_some() != tape.given(cells[0]).is_some())
            {
                return false;
            }
            continue;
        };
        for &cell in cells {
            let index = tape.element(cell).index;
            let place: Vec<_> = field.axes.iter().map(|&(axis, _)| index[axis]).collect();
            if !places.insert((variable, place)) {
                return false;
            }
            written.insert(cell);
        }
    }
    after.iter().all(|(&cell, &(origin, lag))| match (origin, lag) {
        (Origin::Carried, Some(0)) => is_kept(cell),
        (Origin::Carried, Some(lag)) => lag_before(cell) == Some(lag - 1),
        _ => lag == Some(0) && written.contains(&cell),
    })
}
