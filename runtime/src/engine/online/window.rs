//! The window into which an endless series is folded, and the rows that it holds.

use crate::engine::plan::Plan;
use crate::error::{Error, Result};
use crate::graph::data::{self, Data, with_rank};
use crate::graph::tape::{Layout, Tape};
use crate::graph::trace::{Code, Trace};
use crate::graph::unlinked::Unlinked;
use crate::graph::unroll::{Reach, Window, unroll};
use crate::model::Capability;
use crate::values::{Array, MISSING, Values, describe_shape};
use ssmc_ir::{Definition, Extent, Rule, Source, Variable};

/// The longest window. A row that is linked afresh costs time in proportion to it.
const MAX_WINDOW: usize = 1 << 14;

#[derive(Clone, Copy)]
pub struct Fold {
    /// The times up to this one are named in the text, and stay where they are.
    pub head: usize,
    /// Where the newest row lies once the window has begun to move.
    pub newest: usize,
    /// How many times a step can reach across.
    span: usize,
}

fn refuse<T>(reason: String) -> Result<T> {
    Err(Error::unsupported(Capability::Online, reason))
}

impl Fold {
    /// Tries longer and longer windows, until one holds all that the model reaches for.
    pub fn find(definition: &'static Unlinked, constants: &Values) -> Result<(Self, Data, Tape)> {
        let link = |length: usize| {
            let window = empty_window(definition, constants, length)?;
            let (tape, reach) = unroll(
                definition,
                &window,
                Some(Window { head: length as i64, shift: 0, newest: 0, trace: None }),
            )?;
            Ok((window, tape, reach))
        };
        let (mut length, mut failure) = (8 + shortfall(definition), None);
        while length <= MAX_WINDOW {
            match link(length) {
                Ok((_, _, reach)) => {
                    let (head, span) = (reach.head.max(0) as usize, span(definition, &reach));
                    let fold = Self { head, newest: head + 2 * span + 1, span };
                    let needed = fold.newest + span + 1 + shortfall(definition);
                    if needed <= length {
                        check_running_totals(definition, &reach)?;
                        return link(needed)
                            .or_else(|_: Error| link(length))
                            .map(|(window, tape, _)| (fold, window, tape));
                    }
                    failure = None;
                }
                Err(error @ Error::Declaration { .. }) => failure = Some(error),
                Err(error) => return Err(error),
            }
            length *= 2;
        }
        failure.map_or_else(
            || refuse(format!("it reaches more than {MAX_WINDOW} steps along time")),
            Err,
        )
    }

    /// Refuses what the window cannot stand for.
    pub fn check(self, tape: &Tape, plan: &Plan) -> Result<()> {
        if let Some(node) = tape.parameters().find(|&node| tape.node(node).latest_row > 0) {
            return refuse(format!(
                "the prior of `{}` reads data that arrive later",
                tape.name(node)
            ));
        }
        let stages = (0..plan.units.len()).flat_map(|unit| plan.stages(unit));
        let mut columns = stages
            .filter(|stage| stage.time() == self.newest as i64)
            .flat_map(|stage| stage.columns());
        match columns.find(|column| {
            column.time_axis.is_some_and(|axis| column.element.index[axis] <= self.head)
        }) {
            Some(column) => refuse(format!(
                "every step reads `{}`; give that node a name without a time index",
                column.element
            )),
            None => Ok(()),
        }
    }

    /// An error if a window has come to reach further than the first did, as under `if (t > 100)`.
    pub fn check_reach(self, definition: &Definition, reach: &Reach) -> Result<()> {
        if reach.head > self.head as i64 || span(definition, reach) > self.span {
            return refuse("it now reads further along time than it did at the start; give that stretch a loop of its own".to_owned());
        }
        Ok(())
    }

    /// The numbers, from 1, of the rows that the window holds after this many.
    pub fn held(self, rows: usize) -> impl Iterator<Item = usize> {
        let shift = rows.saturating_sub(self.newest);
        (1..=rows - shift).map(move |at| if at > self.head { at + shift } else { at })
    }

    /// An empty trace of a full window, whose rows after the head are those that change.
    pub fn trace(self, definition: &Definition, window: &Data, tables: &[bool]) -> Trace {
        let mut trace = Trace::new(tables.to_vec());
        let arrays = window.iter().enumerate().map(|(at, array)| Some((at, array.as_ref()?)));
        for (_, axis, (variable, array)) in streams(definition, arrays) {
            for position in
                (self.head..self.newest).flat_map(|at| row_of(array.shape(), axis, at).1)
            {
                let source = trace.push(Code::Datum(variable, position), &[]);
                trace.define((variable, position), source);
            }
        }
        trace
    }

    /// Moves the window on if it is full, and gives the place, from 0, for the next row.
    pub fn make_room(self, definition: &Definition, window: &mut Data, rows: usize) -> usize {
        if rows < self.newest {
            return rows;
        }
        for (_, axis, array) in streams(definition, window.iter_mut().map(Option::as_mut)) {
            let (extent, stride) =
                (array.shape()[axis], array.shape()[axis + 1..].iter().product::<usize>());
            for series in array.values_mut().chunks_mut((extent * stride).max(1)) {
                series.copy_within(
                    (self.head + 1) * stride..self.newest * stride,
                    self.head * stride,
                );
            }
        }
        self.newest - 1
    }
}

/// Offsets can pass through several declarations in turn, so they add.
fn span(definition: &Definition, reach: &Reach) -> usize {
    let delay = definition.variables.iter().map(|variable| variable.delay).max().unwrap_or(0);
    (reach.offsets.iter().map(|(least, greatest)| greatest - least).sum::<i64>() + delay) as usize
}

/// By how much the shortest series falls short of the final time.
fn shortfall(definition: &Definition) -> usize {
    let of = |variable: &Variable| match (&variable.source, variable.time_axis) {
        (Source::Data(extents), Some(axis)) if let Extent::Named(_, offset) = extents[axis] => {
            offset.min(0).unsigned_abs() as usize
        }
        _ => 0,
    };
    definition.variables.iter().map(of).max().unwrap_or(0)
}

/// The data that arrive by rows, each with its time axis.
fn streams<A>(
    definition: &Definition,
    window: impl Iterator<Item = Option<A>>,
) -> impl Iterator<Item = (&Variable, usize, A)> {
    let supplied = definition
        .variables
        .iter()
        .zip(window)
        .filter(|(variable, _)| matches!(variable.source, Source::Data(_)));
    supplied.filter_map(|(variable, array)| Some((variable, variable.time_axis?, array?)))
}

/// The shape of one row of an array, and the flat positions of row `at`.
fn row_of(
    shape: &[usize],
    axis: usize,
    at: usize,
) -> (Vec<usize>, impl Iterator<Item = usize> + use<>) {
    let (extent, stride) = (shape[axis], shape[axis + 1..].iter().product::<usize>());
    let row = [&shape[..axis], &shape[axis + 1..]].concat();
    let count: usize = row.iter().product();
    (row, (0..count).map(move |k| (k / stride * extent + at) * stride + k % stride))
}

/// Gives a window the rows of another, which has the same constants.
pub fn copy_rows(definition: &Definition, from: &Data, to: &mut Data) {
    let pairs = from.iter().zip(to).map(|(from, to)| from.as_ref().zip(to.as_mut()));
    for (_, _, (from, to)) in streams(definition, pairs) {
        to.values_mut().copy_from_slice(from.values());
    }
}

/// The variables that have no time, and that hold only data or what is known once the parameters are.
pub fn tables(tape: &Tape) -> Vec<bool> {
    // A function of the text may branch on whether its argument is a constant.
    let may_be_computed = tape.definition.procedures.is_empty();
    let is_settled =
        |node| tape.node(node).settled && (may_be_computed || tape.role(node).is_some());
    let is_table = |(variable, layout): (&Variable, &Layout)| {
        let mut owners = layout.cells().filter_map(|cell| tape.cells[cell as usize].owner);
        variable.time_axis.is_none() && !variable.state && owners.all(is_settled)
    };
    tape.definition.variables.iter().zip(&tape.layouts).map(is_table).collect()
}

pub fn put_row(definition: &Definition, window: &mut Data, at: usize, row: &Values) -> Result<()> {
    for (variable, axis, array) in streams(definition, window.iter_mut().map(Option::as_mut)) {
        let name = &*variable.name;
        let (shape, positions) = row_of(array.shape(), axis, at);
        let given = row.get(name).ok_or_else(|| {
            Error::value(name, "has no value in this row; give `MISSING` if it was not observed")
        })?;
        if given.shape() != shape && with_rank(name, given, shape.len())?.shape() != shape {
            return Err(Error::value(
                name,
                format!(
                    "is {} in this row, but must be {}",
                    describe_shape(given.shape()),
                    describe_shape(&shape)
                ),
            ));
        }
        positions
            .zip(given.values())
            .for_each(|(position, &value)| array.values_mut()[position] = value);
    }
    Ok(())
}

pub fn get_row(definition: &Definition, window: &Data, at: usize) -> Values {
    let mut values = Values::new();
    for (variable, axis, array) in streams(definition, window.iter().map(Option::as_ref)) {
        let (shape, positions) = row_of(array.shape(), axis, at);
        let mut row = Array::filled(shape, MISSING);
        row.values_mut()
            .iter_mut()
            .zip(positions)
            .for_each(|(value, position)| *value = array.values()[position]);
        values.insert(&*variable.name, row);
    }
    values
}

/// All of a window that does not depend on time.
pub fn constants(definition: &Definition, window: &Data) -> Values {
    let timeless = (0..window.len()).filter(|&at| {
        definition.variables[at].time_axis.is_none() && Some(at) != definition.final_time
    });
    timeless.fold(Values::new(), |values, at| match &window[at] {
        Some(array) => values.with(&*definition.variables[at].name, array.clone()),
        None => values,
    })
}

/// The constants, with `length` rows that are all missing.
fn empty_window(definition: &Definition, constants: &Values, length: usize) -> Result<Data> {
    let variables = &*definition.variables;
    let mut values = constants.clone();
    if let Some(end) = definition.final_time {
        values.insert(&*variables[end].name, length as f64);
    }
    for variable in variables.iter() {
        let (Source::Data(extents), Some(time_axis)) = (&variable.source, variable.time_axis)
        else {
            continue;
        };
        let extent = |(axis, extent): (usize, &Extent)| match *extent {
            Extent::Named(size, offset)
                if axis != time_axis || Some(size) == definition.final_time =>
            {
                let name = &*variables[size].name;
                let value = values.get(name).and_then(|array| array.values().first().copied());
                let value = value.ok_or_else(|| {
                    Error::value(name, "is a size, which an online run needs at the start")
                })? + offset as f64;
                let fits = (0.0..=MAX_WINDOW as f64 * 64.0).contains(&value)
                    && value == value as usize as f64;
                fits.then_some(value as usize)
                    .ok_or_else(|| Error::value(name, format!("makes a length of {value}")))
            }
            Extent::Any if axis == time_axis => Ok(length),
            Extent::Fixed(extent) if axis != time_axis => Ok(extent),
            _ if axis == time_axis => refuse(format!(
                "`{}` is indexed by time, but its length is not the final time",
                &*variable.name
            )),
            _ => refuse(format!("the header must name each size of `{}`", &*variable.name)),
        };
        let shape = extents.iter().enumerate().map(extent).collect::<Result<Vec<_>>>()?;
        crate::memory::check_memory(
            "the window of an online run",
            shape.iter().fold(8u128, |bytes, &n| bytes.saturating_mul(n as u128)),
        )?;
        values.insert(&*variable.name, Array::filled(shape, MISSING));
    }
    data::bind(definition, &values)
}

/// A recurrence that is no state would start afresh with each window.
fn check_running_totals(definition: &Definition, reach: &Reach) -> Result<()> {
    let parents = |variable: usize| {
        let mut parents = Vec::new();
        for declaration in definition
            .declarations
            .iter()
            .filter(|declaration| declaration.target.variable == variable)
        {
            if let Rule::Data(expr) | Rule::Computed(expr) = &declaration.rule {
                expr.each_read(&mut |read| {
                    parents.extend((!definition.variables[read].state).then_some(read))
                });
            }
        }
        parents
    };
    for (declaration, &(least, greatest)) in definition.declarations.iter().zip(&reach.offsets) {
        let own = declaration.target.variable;
        let mut ancestors = parents(own);
        let mut next = 0;
        while let Some(&ancestor) = ancestors.get(next) {
            next += 1;
            let new: Vec<_> = parents(ancestor)
                .into_iter()
                .filter(|parent| !ancestors.contains(parent))
                .collect();
            ancestors.extend(new);
        }
        let looks_ahead = matches!(declaration.rule, Rule::Data(_)) && least != greatest;
        if looks_ahead || (least != greatest && ancestors.contains(&own)) {
            let name = &*definition.variables[own].name;
            return refuse(format!(
                "line {} builds `{name}` from other times' data; compute it yourself and supply it with each row",
                declaration.line
            ));
        }
    }
    Ok(())
}
