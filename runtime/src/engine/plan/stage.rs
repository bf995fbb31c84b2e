//! One step, ready to run.

use super::Plan;
use super::binding::{Binding, Label, Variant};
use crate::error::Site;
use crate::evaluator::program::{Program, Random};
use crate::graph::tape::{CellId, Tape, node_name};
use crate::model::Column;
use crate::values::{Element, unravel};

#[derive(Clone, Copy)]
pub struct Stage<'a> {
    pub(super) plan: &'a Plan,
    pub(super) time: i64,
    /// Tells apart the pairs of a program and a binding.
    pub id: u64,
    /// The number of columns before it.
    pub before: usize,
    pub program: &'a Program,
    pub binding: &'a Binding,
    pub row: &'a [f64],
}

impl<'a> Stage<'a> {
    /// The same step, with a program that was derived from its own.
    pub fn running(self, variant: Variant, program: &'a Program) -> Self {
        Self { id: self.binding.id + variant as u64, program, ..self }
    }

    pub fn time(&self) -> i64 {
        self.time + self.plan.shift as i64
    }

    /// The variable of a label, and the flat position in it.
    fn locate(&self, label: Label) -> (usize, usize) {
        let (variable, stride) =
            (label.variable as usize, self.plan.layouts[label.variable as usize].1);
        (variable, (label.position + self.time * stride as i64) as usize)
    }

    fn element(&self, label: Label) -> Element {
        let (variable, position) = self.locate(label);
        self.plan.shifted(variable, unravel(&self.plan.layouts[variable].0, position))
    }

    pub fn name(&self, random: &Random) -> String {
        let [first, last] = self.binding.labels.sites[random.site];
        node_name(&self.element(first), &self.element(last))
    }

    /// The first cell of a draw or an observation, on the tape that was planned.
    #[inline]
    pub fn first_cell(&self, random: &Random, tape: &Tape) -> CellId {
        let (variable, position) = self.locate(self.binding.labels.sites[random.site][0]);
        tape.layouts[variable].first + position as CellId
    }

    pub fn site(&self, random: &Random) -> Site {
        Site { node: self.name(random), time: self.time() }
    }

    /// The variable and the flat position of each column after the step.
    pub fn places(self) -> impl Iterator<Item = (usize, usize)> {
        self.binding.labels.columns.iter().map(move |&(label, _)| self.locate(label))
    }

    pub fn columns(&self) -> Vec<Column> {
        let column = |&(label, origin): &(Label, _)| Column {
            element: self.element(label),
            time_axis: self.plan.definition.variables[label.variable as usize].time_axis,
            origin,
        };
        self.binding.labels.columns.iter().map(column).collect()
    }
}
