//! Notes in a [`Trace`] each use of a number that differs from one online window to the next.
//!
//! Whatever looks at the value of a [`Constant`] while unrolling must call one of these.

use std::cell::RefMut;

use smallvec::SmallVec;
use ssmc_ir::Primitive;

use super::Unroller;
use crate::evaluator::law::Applied;
use crate::evaluator::op::Op;
use crate::graph::tape::{CellId, Constant, NodeId, Operand};
use crate::graph::trace::{Code, FIXED, Source, Trace};

impl<'a> Unroller<'a> {
    pub(super) fn trace(&self) -> Option<RefMut<'a, Trace>> {
        Some(self.window?.trace?.borrow_mut())
    }

    fn trace_of(&self, source: Source) -> Option<RefMut<'a, Trace>> {
        if source == FIXED { None } else { self.trace() }
    }

    /// The nodes of a `data` block are not the model's, so all that they assume is shared.
    pub(super) fn trace_node(&self, node: Option<NodeId>) {
        if let Some(mut trace) = self.trace() {
            trace.node = node.filter(|_| !self.data_block);
        }
    }

    pub(super) fn cannot_repeat(&self) {
        if let Some(mut trace) = self.trace() {
            trace.is_unique = true;
        }
    }

    /// The source of a loop's index that moves with the window.
    pub(super) fn trace_time(&self, index: i64) -> Source {
        self.trace().map_or(FIXED, |mut trace| trace.push(Code::Time(index as f64), &[]))
    }

    pub(super) fn source_of(&self, cell: CellId) -> Source {
        self.trace().map_or(FIXED, |trace| trace.element(self.tape.locate(cell)))
    }

    /// A deterministic node has turned out to be a constant.
    pub(super) fn trace_result(&self, cell: CellId, constant: Constant) {
        if let Some(mut trace) = self.trace() {
            trace.define(self.tape.locate(cell), constant.source);
        }
    }

    /// The source of the first output of an operation on constants. The others follow it.
    pub(super) fn trace_fold(&self, op: &Op, inputs: &[Operand], out: &[f64]) -> Source {
        let Some((window, mut trace)) = self.window.zip(self.trace()) else { return FIXED };
        let constants = || inputs.iter().filter_map(|input| input.constant());
        if out.is_empty() || constants().all(|constant| constant.source == FIXED) {
            return FIXED;
        }
        let slope = |constant: Constant| match constant.source {
            FIXED => slope_of_number(constant.value),
            source => trace.is_time(source).then_some(1),
        };
        if slope_in_time(op, &constants().map(slope).collect::<SmallVec<[_; 8]>>()) == Some(1) {
            return trace.push(Code::Time(out[0] - window.shift as f64), &[]);
        }
        let inputs: SmallVec<[_; 8]> =
            constants().map(|constant| trace.number(constant.value, constant.source)).collect();
        let (outputs, strict) = (out.len() as u32, self.data_block);
        let first = trace.push(Code::Compute { op: op.clone(), outputs, strict }, &inputs);
        (1..outputs).for_each(|back| _ = trace.push(Code::Output(back), &[]));
        if strict {
            trace.assume(None, first);
        }
        first
    }

    /// The test that a number keeps its value.
    fn equals(&self, constant: Constant) -> Option<(RefMut<'a, Trace>, Source)> {
        let mut trace = self.trace_of(constant.source)?;
        trace.is_unique |= trace.is_time(constant.source);
        let test = trace.push(Code::Equals(constant.value.to_bits()), &[constant.source]);
        Some((trace, test))
    }

    /// The graph depends on this number's value.
    pub(super) fn assume_value(&self, constant: Constant) {
        if let Some((mut trace, test)) = self.equals(constant) {
            trace.assume(None, test);
        }
    }

    pub(super) fn assume_values(&self, cells: &[Operand]) {
        cells.iter().filter_map(|cell| cell.constant()).for_each(|it| self.assume_value(it));
    }

    /// The program of this node's law depends on it.
    pub(super) fn assume_in_law(&self, constant: Constant) {
        if let Some((mut trace, test)) = self.equals(constant) {
            let node = trace.node;
            trace.assume(node, test);
        }
    }

    /// It is an index that picks one element of a variable.
    pub(super) fn assume_choice(&self, variable: usize, index: Constant) {
        match self.equals(index) {
            Some((mut trace, test)) if trace.tables[variable] => trace.choices.push(test),
            Some((mut trace, test)) => trace.assume(None, test),
            None => {}
        }
    }

    /// It is an index along time, which must move as the window does.
    pub(super) fn assume_moving(&self, index: Constant, shift: i64) {
        let Some(mut trace) = self.trace().filter(|trace| !trace.is_time(index.source)) else {
            return;
        };
        trace.is_unique |= index.source == FIXED;
        let test = trace.push(Code::Follows(index.value - shift as f64), &[index.source]);
        trace.assume(None, test);
    }

    pub(super) fn assume_comparison(&self, a: Operand, b: Operand) {
        let Some(((x, y), mut trace)) = a.constant().zip(b.constant()).zip(self.trace()) else {
            return;
        };
        if (x.source, y.source) != (FIXED, FIXED) {
            let inputs = [x, y].map(|it| trace.number(it.value, it.source));
            let test = trace.push(Code::Compares(x.value == y.value), &inputs);
            trace.assume(None, test);
        }
    }

    /// A node's own cell is missing, or is not.
    pub(super) fn assume_given(&self, node: NodeId, cell: CellId) {
        let source = self.source_of(cell);
        if let Some(mut trace) = self.trace_of(source) {
            let test = trace.resembles(self.tape.cells[cell as usize].given, source);
            trace.assume(Some(node).filter(|_| !self.data_block), test);
        }
    }

    /// The arguments and the values of a law have passed their checks.
    pub(super) fn assume_suitable(&self, law: &Applied, args: &[Operand], cells: &[CellId]) {
        let Some(mut trace) = self.trace() else { return };
        let arg =
            |arg: &Operand| arg.constant().map_or((f64::NAN, FIXED), |it| (it.value, it.source));
        let value = |&cell: &CellId| {
            (self.tape.cells[cell as usize].given, trace.element(self.tape.locate(cell)))
        };
        let numbers: Vec<_> = args.iter().map(arg).chain(cells.iter().map(value)).collect();
        if numbers.iter().any(|&(_, source)| source != FIXED) {
            let inputs: Vec<_> = numbers.iter().map(|it| trace.number(it.0, it.1)).collect();
            let known = args.iter().filter(|arg| arg.constant().is_some()).count();
            let code = Code::Suits { law: law.clone(), known, values: cells.len() };
            let (node, test) = (trace.node, trace.push(code, &inputs));
            trace.assume(node, test);
        }
    }

    /// Where the choices of the reference about to be read will start.
    pub(super) fn choices_so_far(&self) -> usize {
        self.trace().map_or(0, |trace| trace.choices.len())
    }

    /// Gives the constants among the cells that a reference has read their sources.
    pub(super) fn trace_read(
        &self,
        variable: usize,
        positions: &mut dyn Iterator<Item = usize>,
        cells: &mut [Operand],
        first_choice: usize,
    ) {
        let Some(mut trace) = self.trace() else { return };
        let (node, choices) = (trace.node, trace.choices.split_off(first_choice));
        choices.iter().for_each(|&test| trace.assume(node, test));
        let (layout, is_state) =
            (&self.tape.layouts[variable], self.tape.definition.variables[variable].state);
        for (position, operand) in positions.zip(cells) {
            let mut source = trace.element((variable, position));
            // In a `data` block, a missing value is a number like any other.
            if source != FIXED && !self.data_block {
                let cell =
                    layout.has_cells.then(|| self.tape.cells[layout.first as usize + position]);
                let value = match (cell, operand.constant()) {
                    (Some(cell), _) => cell.given,
                    (None, constant) => constant.map_or(f64::NAN, |it| it.value),
                };
                let owner = cell.and_then(|cell| cell.owner);
                let is_helper = owner.is_some_and(|owner| self.tape.role(owner).is_none());
                source = trace.resembles(value, source);
                trace.assume(node.filter(|_| is_helper && !is_state && !value.is_nan()), source);
            }
            let Operand::Constant(constant) = operand else { continue };
            if !choices.is_empty() {
                let inputs = [&[trace.number(constant.value, source)], &choices[..]].concat();
                source = trace.push(Code::Given, &inputs);
            }
            // What does not vary is written into the programs.
            trace.is_unique |= source != FIXED && !constant.varying && !constant.value.is_nan();
            constant.source = source;
        }
    }
}

/// Sums of small whole numbers are exact, so `t - 1` needs no step of its own.
fn slope_of_number(value: f64) -> Option<i32> {
    (value == f64::from(value as i32)).then_some(0)
}

fn slope_in_time(op: &Op, inputs: &[Option<i32>]) -> Option<i32> {
    let Op::Map(kernel) = op else { return None };
    let apply = |_: &mut (), primitive, operands: &[Option<i32>]| match primitive {
        Primitive::Add => operands[0]?.checked_add(operands[1]?),
        Primitive::Sub => operands[0]?.checked_sub(operands[1]?),
        Primitive::Neg => operands[0]?.checked_neg(),
        _ => None,
    };
    kernel.0.fold(inputs, &mut (), |_, value| slope_of_number(value), apply)?
}
