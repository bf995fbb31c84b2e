//! Keeps the steps that one online window gave a unit, to give them again with other numbers.

use std::collections::HashMap;

use super::schedule::{Class, Schedule};
use super::{Entry, Plan, Unit, units};
use crate::error::Result;
use crate::evaluator::op::Shape;
use crate::evaluator::program::Program;
use crate::graph::tape::{NodeId, Operand, Tape};
use crate::model::{Column, Step};
use crate::values::Element;

/// The steps that a row adds to a unit, as they would be in a window that had not moved.
#[derive(Clone)]
pub struct Repeat {
    skipped: usize,
    entering: Vec<Column>,
    leaving: Vec<Column>,
    steps: Vec<Entry>,
    widest: usize,
}

/// The extents of a window's variables.
#[derive(Clone)]
pub struct Layouts(Vec<(Shape, usize)>);

/// The nodes on which the newest row of a window bears. The others were checked with an earlier row, and are in
/// no step of this one.
pub struct Concerned {
    /// For each unit, and then for each node that belongs to none: the nodes, with the helpers that they read.
    pub groups: Vec<Vec<NodeId>>,
    /// The first node of each group that is no unit.
    pub loose: Vec<NodeId>,
    /// The nodes that decide whether some state is a constant.
    pub shared: Vec<NodeId>,
}

impl Concerned {
    pub fn find(tape: &Tape, plan: &Plan, newest: u32) -> Result<Self> {
        let schedule = Schedule::new(tape, &[]);
        let is_scheduled = |node| schedule.of(node).class == Class::Scheduled;
        let is_new = |node| {
            tape.node(node).latest_row >= newest
                || schedule.own_time(node).is_some_and(|time| time >= i64::from(newest))
        };
        let mut marks = vec![0; tape.nodes.len()];
        let mut mark = 0;
        let mut with_helpers = |mut nodes: Vec<NodeId>| {
            mark += 1;
            let mut next = 0;
            while let Some(&node) = nodes.get(next) {
                next += 1;
                nodes.extend(tape.reads(node).map(|(_, parent)| parent).filter(|&parent| {
                    schedule.of(parent).class == Class::Inline
                        && std::mem::replace(&mut marks[parent as usize], mark) != mark
                }));
            }
            nodes
        };
        let mut groups = Vec::new();
        for (mut nodes, unit) in units::split(&schedule, true)?.into_iter().zip(&plan.units) {
            let runs = |node| unit.steps.iter().any(|step| step.time == schedule.of(node).time);
            nodes.retain(|&node| runs(node) || is_new(node));
            groups.push(with_helpers(nodes));
        }
        let all = || 0..tape.nodes.len() as NodeId;
        let loose: Vec<_> = all().filter(|&node| !is_scheduled(node) && is_new(node)).collect();
        groups.extend(loose.iter().map(|&node| vec![node]));
        let may_be_constant = |&node: &NodeId| {
            is_scheduled(node)
                && tape.role(node).is_none()
                && !tape.reads(node).any(|(_, parent)| is_scheduled(parent))
        };
        Ok(Self { groups, loose, shared: with_helpers(all().filter(may_be_constant).collect()) })
    }
}

fn moved(mut columns: Vec<Column>, shift: usize) -> Vec<Column> {
    for column in &mut columns {
        column.time_axis.into_iter().for_each(|axis| column.element.index[axis] -= shift);
    }
    columns
}

/// The index of a column once the window has moved.
fn index(column: &Column, shift: usize) -> impl Iterator<Item = usize> {
    let indices = column.element.index.iter().enumerate();
    indices.map(move |(axis, &at)| if column.time_axis == Some(axis) { at + shift } else { at })
}

/// Names an element after a column, in the memory that it has.
fn rename(element: &mut Element, column: &Column, shift: usize) {
    element.variable.clone_from(&column.element.variable);
    element.index.clear();
    element.index.extend(index(column, shift));
}

impl Repeat {
    /// Whether it follows on from so many steps, the last of which left these columns.
    pub fn continues(&self, (steps, columns): &(usize, Vec<Element>), shift: usize) -> bool {
        let is_same = |(column, element): (&Column, &Element)| {
            column.element.variable == element.variable
                && index(column, shift).eq(element.index.iter().copied())
        };
        self.skipped + shift == *steps
            && self.entering.len() == columns.len()
            && self.entering.iter().zip(columns).all(is_same)
    }

    /// Writes the number of steps after it, and the columns that the last leaves.
    pub fn end(&self, (steps, columns): &mut (usize, Vec<Element>), shift: usize) {
        *steps = self.skipped + shift + self.steps.len();
        columns.resize_with(self.leaving.len(), || Element::new("", Vec::new()));
        columns.iter_mut().zip(&self.leaving).for_each(|(to, from)| rename(to, from, shift));
    }
}

impl Plan {
    /// A plan of the same units, with no steps and no programs.
    pub fn blank(&self) -> Self {
        let unit = |unit: &Unit| Unit { reads: unit.reads.clone(), ..Unit::default() };
        let units = self.units.iter().map(unit).collect();
        Self { programs: Vec::new(), bindings: Vec::new(), units, ..self.clone() }
    }

    pub fn layouts(&self) -> Layouts {
        Layouts(self.layouts.clone())
    }

    /// What each number in the rows of a unit's steps was taken from.
    pub fn row_operands(&self, unit: usize) -> &[Operand] {
        let start = |unit: &Unit| unit.steps.first().map(|step| step.row);
        let end = || self.units[unit + 1..].iter().find_map(start).unwrap_or(self.rows.len());
        start(&self.units[unit]).map_or(&[], |start| &self.row_operands[start..end()])
    }

    /// Takes in the programs of another plan's unit. `known` has the place of each that it holds.
    pub fn keep(
        &mut self,
        other: &Self,
        unit: usize,
        known: &mut HashMap<Program, usize>,
    ) -> Repeat {
        let own = &other.units[unit];
        let mut keep = |entry: &Entry| {
            let mut binding = other.bindings[entry.binding as usize].clone();
            let program = &other.programs[binding.program];
            binding.program = *known.entry(program.clone()).or_insert_with(|| {
                self.programs.push(program.clone());
                self.programs.len() - 1
            });
            self.bindings.push(binding);
            let binding = self.bindings.len() as u32 - 1;
            Entry { binding, row: entry.row - own.steps[0].row, ..*entry }
        };
        let last = own.steps().checked_sub(1).map(|index| other.columns(Step { unit, index }));
        Repeat {
            skipped: own.skipped - other.shift,
            entering: moved(own.entering.clone(), other.shift),
            leaving: moved(last.unwrap_or_default(), other.shift),
            steps: own.steps.iter().map(&mut keep).collect(),
            widest: own.widest,
        }
    }

    /// Moves on to another window, whose steps have these rows.
    pub fn move_to(&mut self, shift: usize, layouts: &Layouts, rows: &mut Vec<f64>) {
        self.shift = shift;
        if self.layouts != layouts.0 {
            self.layouts.clone_from(&layouts.0);
        }
        std::mem::swap(&mut self.rows, rows);
    }

    /// Gives a unit steps that it has kept, with their rows from this one on. False if they are of other
    /// kinds than its last.
    pub fn repeat(&mut self, unit: usize, repeat: &Repeat, row: usize) -> bool {
        let (unit, shift) = (&mut self.units[unit], self.shift);
        let binding = |step: &Entry| step.binding;
        let is_same = unit.steps.iter().map(binding).eq(repeat.steps.iter().map(binding));
        (unit.skipped, unit.widest) = (repeat.skipped + shift, repeat.widest);
        unit.steps.clear();
        unit.steps.extend(repeat.steps.iter().map(|step| Entry { row: step.row + row, ..*step }));
        unit.entering.truncate(repeat.entering.len());
        unit.entering.extend_from_slice(&repeat.entering[unit.entering.len()..]);
        for (to, from) in unit.entering.iter_mut().zip(&repeat.entering) {
            rename(&mut to.element, from, shift);
            (to.time_axis, to.origin) = (from.time_axis, from.origin);
        }
        is_same
    }
}
