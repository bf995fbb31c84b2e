//! Which column of a step holds each number of a typed particle.

use ssmc_ir::typed::{Field, Typing};

use super::single::{Cells, Fields};
use crate::engine::plan::Plan;
use crate::error::{Error, Result};
use crate::model::{Column, Columns};
use crate::values::MISSING;

#[derive(PartialEq)]
pub struct Layout {
    /// The column of each number in the fields.
    slots: Vec<Option<usize>>,
    /// The columns that no field holds.
    rest: Vec<usize>,
    /// For each column, the lag of the field that holds it.
    pub lags: Vec<Option<usize>>,
}

struct Source<'a, I>(&'a Plan, I);

impl<T: Default, I: Iterator<Item = T>> Cells<T> for Source<'_, I> {
    fn take(&mut self) -> T {
        self.1.next().unwrap_or_default()
    }

    fn extent(&self, variable: usize, axis: usize) -> usize {
        self.0.extent(variable, axis)
    }
}

impl Layout {
    #[inline]
    pub fn new(plan: &Plan, typing: &Typing, columns: &[Column]) -> Self {
        let time = |column: &Column| column.time_axis.map_or(0, |axis| column.element.index[axis]);
        let (mut slots, mut lags) = (Vec::new(), vec![None; columns.len()]);
        for Field { variable, lag, axes } in &typing.fields {
            let extent = |&(axis, extent): &(usize, Option<usize>)| {
                extent.unwrap_or_else(|| plan.extent(*variable, axis))
            };
            let first = slots.len();
            slots.resize(first + axes.iter().map(extent).product::<usize>(), None);
            let name = &plan.definition.variables[*variable].name;
            let own =
                columns.iter().enumerate().filter(|(_, column)| column.element.variable == *name);
            let latest = own.clone().map(|(_, column)| time(column)).max().unwrap_or(0);
            for (at, column) in own.filter(|(_, column)| time(column) + lag == latest) {
                let slot = axes
                    .iter()
                    .fold(0, |slot, axis| slot * extent(axis) + column.element.index[axis.0] - 1);
                if let Some(free @ None) = slots.get_mut(first + slot) {
                    (*free, lags[at]) = (Some(at), Some(*lag));
                }
            }
        }
        Self { slots, rest: (0..lags.len()).filter(|&at| lags[at].is_none()).collect(), lags }
    }

    #[inline]
    pub fn width(&self) -> usize {
        self.lags.len()
    }

    #[inline]
    pub fn check(&self, width: usize) -> Result<()> {
        if width == self.width() {
            return Ok(());
        }
        let problem =
            format!("have {width} columns, but this step of this model has {}", self.width());
        Err(Error::value("particles", problem))
    }

    /// A particle or a view, whose every field is made from its column, if it has one.
    pub fn build<T: Default, F: Fields<T>>(
        &self,
        plan: &Plan,
        cell: impl FnMut(Option<usize>) -> T,
    ) -> F {
        F::build(&mut Source(plan, self.slots.iter().copied().map(cell)))
    }

    #[inline(always)]
    pub fn load(&self, columns: &Columns, row: usize, particle: &mut impl Fields<f64>) {
        let (mut slots, value) = (self.slots.iter(), |column: usize| columns.column(column)[row]);
        let rest = particle
            .each_mut(|cell| *cell = slots.next().copied().flatten().map_or(MISSING, value));
        rest.0 = (!self.rest.is_empty())
            .then(|| Box::new(self.rest.iter().copied().map(value).collect()));
    }

    /// Says whether all that it stored is finite.
    #[inline(always)]
    pub fn store(&self, particle: &impl Fields<f64>, columns: &mut Columns, row: usize) -> bool {
        let (mut slots, mut finite) = (self.slots.iter(), true);
        let mut put = |column: usize, value: f64| {
            columns.column_mut(column)[row] = value;
            finite &= value.is_finite();
        };
        let rest = particle.each(|&value| {
            if let Some(&Some(column)) = slots.next() {
                put(column, value);
            }
        });
        for (at, &column) in self.rest.iter().enumerate() {
            put(column, rest.0.as_ref().and_then(|rest| rest.get(at).copied()).unwrap_or(MISSING));
        }
        finite
    }

    /// A table of one particle.
    pub fn table(&self, particle: &impl Fields<f64>) -> Columns {
        let mut table = Columns::new(1, self.width());
        self.store(particle, &mut table, 0);
        table
    }
}
