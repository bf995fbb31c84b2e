//! Slices the unrolled model into steps, and keeps one program for each kind of step in any unit.
//!
//! What remains is small: the programs, and for each step its kind and its row of data.

mod binding;
mod draft;
mod repeat;
mod schedule;
mod stage;
mod units;

use std::collections::HashMap;

pub use binding::Variant;
use binding::{Binding, Labels};
pub use repeat::{Concerned, Layouts, Repeat};
pub use stage::Stage;

use crate::evaluator::program::{Draft, Program};
use draft::{Slice, Writer};
use schedule::Schedule;

use crate::error::{Error, Result};
use crate::evaluator::op::Shape;
use crate::graph::tape::{CellId, NodeId, Operand, Tape};
use crate::graph::unlinked::Unlinked;
use crate::model::{Capability, Column, Step};
use crate::values::Element;

#[derive(Clone, Copy)]
struct Entry {
    time: i64,
    binding: u32,
    before: u32,
    /// Where its row starts.
    row: usize,
}

#[derive(Clone, Default)]
pub struct Unit {
    /// How many steps came before the first that is held.
    pub skipped: usize,
    /// Online, the columns after the last of those.
    pub entering: Vec<Column>,
    steps: Vec<Entry>,
    pub reads: Vec<usize>,
    pub widest: usize,
}

impl Unit {
    pub fn steps(&self) -> usize {
        self.skipped + self.steps.len()
    }
}

/// Which steps of an endless series to plan, given the window that holds it.
#[derive(Clone, Copy)]
pub struct Arrival {
    /// Those that this row of the window completes.
    pub newest: u32,
    /// How far the window has moved.
    pub shift: usize,
}

#[derive(Clone)]
pub struct Plan {
    pub definition: &'static Unlinked,
    pub programs: Vec<Program>,
    bindings: Vec<Binding>,
    pub units: Vec<Unit>,
    rows: Vec<f64>,
    /// Online, what each of those numbers was taken from.
    row_operands: Vec<Operand>,
    /// Each variable's extents, and the distance between its times.
    layouts: Vec<(Shape, usize)>,
    shift: usize,
}

/// The nodes of each unit, in the order in which they run.
pub fn unit_nodes(tape: &Tape, monitors: &[usize]) -> Result<Vec<Vec<NodeId>>> {
    units::split(&Schedule::new(tape, monitors), false)
}

/// The same, cut into steps.
#[inline]
pub fn step_nodes(tape: &Tape, monitors: &[usize]) -> Result<Vec<Vec<Vec<NodeId>>>> {
    let schedule = Schedule::new(tape, monitors);
    let together = |&a: &NodeId, &b: &NodeId| schedule.of(a).time == schedule.of(b).time;
    let steps = |nodes: &Vec<NodeId>| nodes.chunk_by(together).map(<[_]>::to_vec).collect();
    Ok(units::split(&schedule, false)?.iter().map(steps).collect())
}

impl Plan {
    pub fn new(tape: &Tape, monitors: &[usize], arrival: Option<Arrival>) -> Result<Self> {
        let schedule = Schedule::new(tape, monitors);
        check_monitors(&schedule, monitors)?;
        let layout =
            |variable: usize| (tape.layouts[variable].shape.clone(), tape.time_stride(variable));
        let mut plan = Self {
            definition: tape.definition,
            programs: Vec::new(),
            bindings: Vec::new(),
            units: Vec::new(),
            rows: Vec::new(),
            row_operands: Vec::new(),
            layouts: (0..tape.layouts.len()).map(layout).collect(),
            shift: arrival.map_or(0, |arrival| arrival.shift),
        };
        let (mut writer, mut known) = (Writer::new(&schedule), HashMap::new());
        for nodes in units::split(&schedule, arrival.is_some())? {
            plan.add_unit(&schedule, (&mut writer, &mut known), &nodes, arrival);
        }
        plan.rows.shrink_to_fit();
        Ok(plan)
    }

    fn add_unit(
        &mut self,
        schedule: &Schedule,
        (writer, known): (&mut Writer, &mut HashMap<Program, usize>),
        nodes: &[NodeId],
        arrival: Option<Arrival>,
    ) {
        let mut unit = Unit { skipped: self.shift, ..Unit::default() };
        let mut kinds = HashMap::<(Draft, Labels), usize>::new();
        let mut last: Option<((Draft, Labels), usize)> = None;
        let first_kind = self.bindings.len();
        let (mut before, mut after) = (Vec::new(), Vec::new());
        let (mut latest_row, mut entering) = (0, Vec::new());
        for nodes in nodes.chunk_by(|&a, &b| schedule.of(a).time == schedule.of(b).time) {
            let time = schedule.of(nodes[0]).time;
            std::mem::swap(&mut before, &mut after);
            columns_after(schedule, nodes, time, &before, &mut after);
            if let Some(arrival) = arrival {
                let rows = nodes.iter().map(|&node| schedule.tape.node(node).latest_row);
                latest_row = rows.fold(latest_row.max(time as u32), u32::max);
                if latest_row < arrival.newest {
                    unit.skipped += 1;
                    entering.clear();
                    entering.extend(after.iter().map(|&cell| (cell, schedule.origin(cell, time))));
                }
                if latest_row != arrival.newest {
                    continue;
                }
            }

            unit.widest = unit.widest.max(after.len());
            let slice = Slice { time, nodes, before: &before, after: &after };
            writer.write(&slice, false);
            let binding = match &last {
                Some(((draft, labels), binding))
                    if draft.is_like(&writer.draft) && *labels == writer.labels =>
                {
                    *binding
                }
                _ => {
                    let kind = (writer.draft.clone(), writer.labels.clone());
                    let binding = *kinds.entry(kind.clone()).or_insert_with(|| {
                        writer.write(&slice, true);
                        self.add_binding(writer, known)
                    });
                    last.insert((kind, binding)).1
                }
            };
            unit.steps.push(Entry {
                time,
                binding: binding as u32,
                before: before.len() as u32,
                row: self.rows.len(),
            });
            self.rows.extend_from_slice(&writer.row);
            if arrival.is_some() {
                self.row_operands.extend_from_slice(&writer.row_operands);
            }
        }
        unit.reads
            .extend(self.bindings[first_kind..].iter().flat_map(|binding| &binding.parameters));
        unit.reads.sort_unstable();
        unit.reads.dedup();
        let named = |&(cell, origin): &(CellId, _)| {
            let variable = schedule.tape.locate(cell).0;
            let element = self.shifted(variable, schedule.tape.element(cell).index);
            Column { element, time_axis: self.definition.variables[variable].time_axis, origin }
        };
        unit.entering = entering.iter().map(named).collect();
        unit.steps.shrink_to_fit();
        self.units.push(unit);
    }

    fn add_binding(&mut self, writer: &Writer, known: &mut HashMap<Program, usize>) -> usize {
        let mut program = Program::new(&writer.draft);
        let mut binding = Binding::new(&mut program, writer.labels.clone());
        binding.program = *known.entry(program).or_insert_with_key(|program| {
            self.programs.push(program.clone());
            self.programs.len() - 1
        });
        self.bindings.push(binding);
        self.bindings.len() - 1
    }

    /// An error if a missing observation has to be drawn from a distribution that is only a density.
    pub fn check_draws(&self) -> Result<()> {
        let undrawn = |stage: Stage| {
            let (_, random) =
                stage.program.draws().find(|(_, random)| !random.law.law.has_draw())?;
            let reason = format!(
                "`{}` is missing and is read later, but its distribution is only a density; write a function \
             that draws from it, with `r` in place of the `d` of its name",
                stage.name(random)
            );
            Some(Error::unsupported(Capability::Markov, reason))
        };
        self.kinds().find_map(undrawn).map_or(Ok(()), Err)
    }

    #[inline]
    pub fn extent(&self, variable: usize, axis: usize) -> usize {
        self.layouts[variable].0[axis]
    }

    /// An element of the window, at its true time.
    fn shifted(&self, variable: usize, mut index: Vec<usize>) -> Element {
        let variable = &self.definition.variables[variable];
        if let Some(axis) = variable.time_axis {
            index[axis] += self.shift;
        }
        Element::new(&*variable.name, index)
    }

    #[inline(always)]
    pub fn stage(&self, step: Step) -> Stage<'_> {
        let unit = &self.units[step.unit];
        let entry = unit.steps[step.index - unit.skipped];
        let binding = &self.bindings[entry.binding as usize];
        Stage {
            plan: self,
            time: entry.time,
            id: binding.id,
            before: entry.before as usize,
            program: &self.programs[binding.program],
            binding,
            row: &self.rows[entry.row..],
        }
    }

    /// The columns after a step that is held, or after the one before those.
    pub fn columns(&self, step: Step) -> Vec<Column> {
        let unit = &self.units[step.unit];
        if step.index + 1 == unit.skipped {
            unit.entering.clone()
        } else {
            self.stage(step).columns()
        }
    }

    /// The steps of a unit that are held.
    pub fn stages(&self, unit: usize) -> impl Iterator<Item = Stage<'_>> {
        (self.units[unit].skipped..self.units[unit].steps())
            .map(move |index| self.stage(Step { unit, index }))
    }

    /// The first step that runs each program.
    pub fn kinds(&self) -> impl Iterator<Item = Stage<'_>> {
        let mut seen = vec![false; self.programs.len()];
        let stages = (0..self.units.len()).flat_map(|unit| self.stages(unit));
        stages.filter(move |stage| !std::mem::replace(&mut seen[stage.binding.program], true))
    }
}

/// What the step draws or reports, and whatever a later one reads.
fn columns_after(
    schedule: &Schedule,
    nodes: &[NodeId],
    time: i64,
    before: &[CellId],
    after: &mut Vec<CellId>,
) {
    let tape = schedule.tape;
    let read_later = |cell: CellId| schedule.last_read[cell as usize] > time;
    after.clear();
    after.extend(before.iter().filter(|&&cell| read_later(cell)));
    for &node in nodes {
        let latent = |cell: CellId| tape.role(node).is_none() || tape.given(cell).is_none();
        after.extend(
            tape.targets(node)
                .iter()
                .filter(|&&cell| latent(cell) && (schedule.of(node).reported || read_later(cell))),
        );
    }
    crate::sorting::sort(after);
}

fn check_monitors(schedule: &Schedule, monitors: &[usize]) -> Result<()> {
    let tape = schedule.tape;
    let monitored = (0..tape.nodes.len() as NodeId)
        .filter(|&node| monitors.contains(&tape.declaration(node).target.variable));
    for node in monitored.filter(|&node| !tape.variable(node).state) {
        if schedule.own_time(node).is_none_or(|time| schedule.of(node).time > time + 1) {
            return Err(Error::value(
                tape.name(node),
                "does not belong to one step, so only sampled paths can give it; use a smoother",
            ));
        }
    }
    Ok(())
}
