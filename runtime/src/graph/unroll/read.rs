//! Lowers a reference to the cells that it reads.

use smallvec::{SmallVec, smallvec};

use super::lower::{descending, whole};
use super::{Lowering, Pass, Progress, Purpose, Stop, Unroller, Value, problem};
use crate::evaluator::op::{Op, Shape};
use crate::graph::tape::{Constant, NodeId, Operand};
use crate::values::{Element, describe_shape, unravel};
use ssmc_ir::{Index, Reference};

/// The positions, from 1, that one index picks.
pub(super) struct Axis {
    pub positions: SmallVec<[i64; 4]>,
    pub kind: AxisKind,
}

/// The flat positions that indices pick in an array of this shape, last index fastest.
pub(super) fn positions(axes: &[Axis], shape: &[usize]) -> impl Iterator<Item = usize> {
    (0..axes.iter().map(|axis| axis.positions.len()).product()).map(move |mut rest: usize| {
        let (mut position, mut stride) = (0, 1);
        for (axis, extent) in axes.iter().zip(shape).rev() {
            position += (axis.positions[rest % axis.positions.len()] - 1) as usize * stride;
            rest /= axis.positions.len();
            stride *= extent;
        }
        position
    })
}

/// An index that they pick outside such an array, as BUGS writes it, and whether it is below 1.
pub(super) fn outside(axes: &[Axis], shape: &[usize]) -> Option<(String, bool)> {
    let stray =
        |axis: usize| axes[axis].positions.iter().find(|&&at| at < 1 || at > shape[axis] as i64);
    if axes.iter().any(|axis| axis.positions.is_empty())
        || (0..axes.len()).all(|axis| stray(axis).is_none())
    {
        return None;
    }
    let index: Vec<_> =
        (0..axes.len()).map(|axis| *stray(axis).unwrap_or(&axes[axis].positions[0])).collect();
    let text: Vec<_> = index.iter().map(i64::to_string).collect();
    Some((text.join(","), index.iter().any(|&at| at < 1)))
}

#[derive(Clone, Copy)]
pub(super) enum AxisKind {
    Dropped,
    Kept,
    /// Every position is a candidate, and this picks among them for each particle.
    Chosen(Operand),
}

impl Unroller<'_> {
    pub(super) fn read(
        &mut self,
        reference: &'static Reference,
        pass: &Pass,
        purpose: Purpose,
    ) -> Lowering<Value> {
        let variable = reference.variable;
        // The data give a size at once, so `length(y)` may bound the loop that declares `y`.
        let sized = purpose == Purpose::Shape && self.data[variable].is_some();
        if self.variables[variable] != Progress::Done && !sized {
            return Err(Stop::Declare(variable));
        }
        let (mut varying, first_choice) = (false, self.choices_so_far());
        let mut axes = SmallVec::<[Axis; 2]>::new();
        for (axis, index) in reference.indices.iter().enumerate() {
            let extent = self.tape.layouts[variable].shape[axis];
            axes.push(self.axis(
                Some((variable, axis)),
                extent,
                index,
                (pass, purpose),
                &mut varying,
            )?);
        }
        self.check_range(variable, &axes)?;
        let declared = &self.tape.definition.variables[variable];
        if let Some(axis) =
            declared.time_axis.filter(|_| self.window.is_some() && self.data[variable].is_some())
        {
            let latest = axes[axis].positions.iter().max().map_or(0, |&row| row as u32);
            self.latest_row = self.latest_row.max(latest);
        }

        let candidates = axes.iter().any(|axis| matches!(axis.kind, AxisKind::Chosen(_)));
        let passes_missing = self.data_block && self.data[variable].is_some();
        let (mut cells, mut waiting, shape) = (
            SmallVec::<[Operand; 1]>::new(),
            Vec::new(),
            self.tape.layouts[variable].shape.clone(),
        );
        for position in positions(&axes, &shape) {
            cells.push(match self.element(variable, position, purpose, &mut waiting) {
                Some(Operand::Constant(Constant { value, .. })) => {
                    Operand::Constant(Constant::new(value, varying))
                }
                Some(operand) => operand,
                None if candidates || passes_missing || !self.is_real() => Operand::fixed(f64::NAN),
                None => return self.undefined(variable, position),
            });
        }
        if !waiting.is_empty() {
            return Err(Stop::Lower(waiting));
        }
        if purpose != Purpose::Shape {
            self.trace_read(variable, &mut positions(&axes, &shape), &mut cells, first_choice);
        }
        self.choose(cells, &axes)
    }

    /// `of` is the variable and the number of the axis, unless it belongs to a function's local name.
    pub(super) fn axis(
        &mut self,
        of: Option<(usize, usize)>,
        extent: usize,
        index: &'static Index,
        (pass, purpose): (&Pass, Purpose),
        varying: &mut bool,
    ) -> Lowering<Axis> {
        let extent = extent as i64;
        let (positions, kind) = match index {
            Index::All => ((1..=extent).collect(), AxisKind::Kept),
            Index::Range(from, to) => {
                let from = self.index(from, pass, "the start of a range")?;
                let to = self.index(to, pass, "the end of a range")?;
                let (from_varies, to_varies) = (from.1.varying, to.1.varying);
                *varying |= from_varies || to_varies;
                if self.window.is_some()
                    && from_varies != to_varies
                    && of.is_some_and(|(variable, axis)| {
                        self.tape.definition.variables[variable].time_axis == Some(axis)
                    })
                {
                    return problem(
                        "its range grows with time, so it cannot be run online; supply the total with each row",
                    );
                }
                let from = self.position(of, from, false, pass);
                let to = self.position(of, to, false, pass);
                // A range that starts or stops just off the array can only be meant as empty.
                if from > to
                    && (from, to) != (1, 0)
                    && (from, to) != (extent + 1, extent)
                    && self.is_real()
                {
                    return descending(from, to);
                }
                // An end that is out of range is all that the message needs.
                let fits = from > to || (from >= 1 && to <= extent);
                (if fits { (from..=to).collect() } else { smallvec![from, to] }, AxisKind::Kept)
            }
            Index::At(expr) => {
                let value = self.lower(expr, pass, purpose)?;
                match value.cells[..] {
                    [chooser] if chooser.constant().is_none() => {
                        ((1..=extent).collect(), AxisKind::Chosen(chooser))
                    }
                    _ => {
                        let mut positions = SmallVec::new();
                        for cell in &value.cells {
                            let index = match cell.constant() {
                                _ if purpose == Purpose::Shape => Constant::new(1.0, false),
                                Some(index) => self.or_placeholder(index),
                                None => {
                                    return problem(
                                        "an index that is a vector must be known from the data",
                                    );
                                }
                            };
                            *varying |= index.varying;
                            let at = whole(index.value, "an index")?;
                            positions.push(self.position(of, (at, index), true, pass));
                        }
                        (
                            positions,
                            if value.shape.is_empty() { AxisKind::Dropped } else { AxisKind::Kept },
                        )
                    }
                }
            }
        };
        Ok(Axis { positions, kind })
    }

    /// Where an index falls in its array, which online is a window on time. Notes the model's reach.
    /// If it `chooses`, it picks an element to read, and has no bearing on a shape.
    pub(super) fn position(
        &mut self,
        of: Option<(usize, usize)>,
        (index, constant): (i64, Constant),
        chooses: bool,
        pass: &Pass,
    ) -> i64 {
        let Some(window) = self.window else { return index };
        let variables = &self.tape.definition.variables;
        if of.is_none_or(|(variable, axis)| variables[variable].time_axis != Some(axis)) {
            match of.filter(|_| chooses) {
                Some((variable, _)) => self.assume_choice(variable, constant),
                None => self.assume_value(constant),
            }
            return index;
        }
        let (declaration, varying) = (self.declaration(pass), constant.varying);
        match declaration.time_loop.and_then(|depth| pass.bindings.get(depth)).filter(|_| varying) {
            Some(time) => {
                let time = time.value as i64;
                let (least, greatest) = &mut self.reach.offsets[pass.declaration];
                (*least, *greatest) = ((*least).min(index - time), (*greatest).max(index - time));
                if time > window.head {
                    self.assume_moving(constant, window.shift);
                    return index - window.shift;
                }
            }
            None => self.reach.head = self.reach.head.max(index),
        }
        self.assume_value(constant);
        index
    }

    fn check_range(&self, variable: usize, axes: &[Axis]) -> Lowering<()> {
        let shape = &self.tape.layouts[variable].shape;
        let Some((index, below)) = outside(axes, shape) else { return Ok(()) };
        let name = &*self.tape.definition.variables[variable].name;
        let reason = if below {
            "indices start at 1; declare the first elements apart, and start the loop later"
                .to_owned()
        } else if self.data[variable].is_some() {
            format!("the data give `{name}` as {}", describe_shape(shape))
        } else {
            format!("the declarations make `{name}` {}", describe_shape(shape))
        };
        problem(format!("it reads `{name}[{index}]`, but {reason}"))
    }

    /// `None` if nothing gives the element a value.
    pub(super) fn element(
        &mut self,
        variable: usize,
        position: usize,
        purpose: Purpose,
        waiting: &mut Vec<NodeId>,
    ) -> Option<Operand> {
        if purpose == Purpose::Shape {
            return Some(Operand::Temp(0));
        }
        let layout = &self.tape.layouts[variable];
        if !layout.has_cells {
            let value = self.data[variable].as_ref()?.values()[position];
            return (!value.is_nan()).then_some(Operand::fixed(value));
        }
        let cell = layout.first + position as u32;
        let given = self.tape.given(cell).map(Operand::fixed);
        let Some(owner) = self.tape.cells[cell as usize].owner else { return given };
        let random = self.tape.role(owner).is_some();
        if random && purpose == Purpose::Structure {
            return given.or(Some(Operand::Cell(cell)));
        }
        if self.nodes[owner as usize] != Progress::Done {
            waiting.push(owner);
            return Some(Operand::Cell(cell));
        }
        self.latest_row = self.latest_row.max(self.tape.node(owner).latest_row);
        if self.data_block {
            return given.or(Some(Operand::fixed(f64::NAN)));
        }
        // An observation stays a cell, since the graph can give it another value.
        given.filter(|_| !random).or(Some(Operand::Cell(cell)))
    }

    fn undefined<T>(&self, variable: usize, position: usize) -> Lowering<T> {
        let name = &*self.tape.definition.variables[variable].name;
        let element = Element::new(name, unravel(&self.tape.layouts[variable].shape, position));
        if self.data[variable].is_some() {
            problem(format!(
                "it reads `{element}`, which is missing in the data; give it a value, or a distribution with `~`"
            ))
        } else {
            problem(format!("it reads `{element}`, which no declaration defines"))
        }
    }

    /// Reduces the axes whose index is random, last first.
    pub(super) fn choose(
        &mut self,
        mut cells: SmallVec<[Operand; 1]>,
        axes: &[Axis],
    ) -> Lowering<Value> {
        let mut shape = Shape::new();
        for axis in axes.iter().rev() {
            let (choices, inner) = (axis.positions.len(), shape.iter().product::<usize>());
            match axis.kind {
                AxisKind::Dropped => {}
                AxisKind::Kept => shape.insert(0, choices),
                AxisKind::Chosen(_) if choices == 0 => {
                    return problem("a random index picks from an empty array");
                }
                AxisKind::Chosen(chooser) => {
                    let mut chosen = SmallVec::new();
                    for group in cells.chunks((choices * inner).max(1)) {
                        for at in 0..inner {
                            let candidates = group[at..].iter().step_by(inner).copied();
                            chosen.push(self.emit_one(
                                Op::Select,
                                std::iter::once(chooser).chain(candidates),
                            )?);
                        }
                    }
                    cells = chosen;
                }
            }
        }
        Ok(Value { shape, cells })
    }
}
