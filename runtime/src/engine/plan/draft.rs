//! Writes the nodes of one step out as a draft program and a row of data.

use smallvec::SmallVec;

use super::binding::{Label, Labels};
use super::schedule::{Class, Schedule};
use crate::evaluator::program::{Code, Draft, Output, Random, Register};
use crate::graph::tape::{Action, CellId, NodeId, Operand, sort_by_rank};
use crate::model::Origin;

/// The nodes of one step, and the cells that the particles hold before and after it.
pub struct Slice<'a> {
    pub time: i64,
    pub nodes: &'a [NodeId],
    pub before: &'a [CellId],
    pub after: &'a [CellId],
}

pub struct Writer<'a> {
    schedule: &'a Schedule<'a>,
    /// The cell of each element of theta, sorted, with its place there.
    theta: Vec<(CellId, usize)>,
    ranks: Vec<u32>,
    /// An entry of the next two counts only if it bears this mark, which saves clearing them.
    mark: u32,
    registers: Vec<(u32, Register)>,
    visited: Vec<u32>,
    temps: Vec<Register>,
    pub draft: Draft,
    pub labels: Labels,
    pub row: Vec<f64>,
    pub row_operands: Vec<Operand>,
}

impl<'a> Writer<'a> {
    pub fn new(schedule: &'a Schedule<'a>) -> Self {
        let tape = schedule.tape;
        let mut theta: Vec<_> = tape.theta().zip(0..).collect();
        crate::sorting::sort(&mut theta);
        Self {
            schedule,
            theta,
            ranks: tape.ranks(),
            mark: 0,
            registers: vec![(0, 0); tape.cells.len()],
            visited: vec![0; tape.nodes.len()],
            temps: Vec::new(),
            draft: Draft::default(),
            labels: Labels::default(),
            row: Vec::new(),
            row_operands: Vec::new(),
        }
    }

    /// Unless `in_full`, what is computed once a run is only named: that is enough to compare steps.
    /// The row is the same either way.
    pub fn write(&mut self, slice: &Slice, in_full: bool) {
        self.mark += 1;
        self.draft.restart(0);
        self.labels.sites.clear();
        self.labels.columns.clear();
        self.row.clear();
        self.row_operands.clear();
        for (column, &cell) in slice.before.iter().enumerate() {
            if self.schedule.last_read[cell as usize] >= slice.time {
                self.registers[cell as usize] =
                    (self.mark, self.draft.push(Code::Column(column), &[], 1));
            }
        }
        let (inline, setup) = self.shared_ancestors(slice.nodes, in_full);
        for &node in &setup {
            self.write_node(node, slice.time, false);
        }
        for &node in inline.iter().chain(slice.nodes) {
            self.write_node(node, slice.time, true);
        }
        for &cell in slice.after {
            let origin = self.schedule.origin(cell, slice.time);
            self.draft.columns.push(Output {
                register: self.registers[cell as usize].1,
                drawn: origin == Origin::Drawn,
            });
            self.labels.columns.push((self.label(cell, slice.time), origin));
        }
    }

    /// The unscheduled ancestors of a step in order of dependency: those that it reaches through inline
    /// nodes alone, and, if `in_full`, those behind a setup node.
    fn shared_ancestors(&mut self, nodes: &[NodeId], in_full: bool) -> (Vec<NodeId>, Vec<NodeId>) {
        let tape = self.schedule.tape;
        let (mut inline, mut setup) = (Vec::new(), Vec::new());
        let mut next = 0;
        while let Some(&node) = nodes.get(next).or_else(|| inline.get(next - nodes.len())) {
            next += 1;
            for (_, parent) in tape.reads(node) {
                let list = match self.schedule.of(parent).class {
                    Class::Inline => &mut inline,
                    Class::Setup if in_full => &mut setup,
                    _ => continue,
                };
                if std::mem::replace(&mut self.visited[parent as usize], self.mark) != self.mark {
                    list.push(parent);
                }
            }
        }
        if setup.is_empty() {
            sort_by_rank(&mut inline, &self.ranks);
            return (inline, setup);
        }
        // An inline node behind a setup node is written twice if the step reads it too.
        let mut behind: std::collections::HashSet<_> = setup.iter().copied().collect();
        let mut next = 0;
        while let Some(&node) = setup.get(next) {
            next += 1;
            let parents = tape.reads(node).map(|(_, parent)| parent);
            setup.extend(parents.filter(|&parent| {
                matches!(self.schedule.of(parent).class, Class::Inline | Class::Setup)
                    && behind.insert(parent)
            }));
        }
        sort_by_rank(&mut inline, &self.ranks);
        sort_by_rank(&mut setup, &self.ranks);
        (inline, setup)
    }

    fn write_node(&mut self, node: NodeId, time: i64, use_row: bool) {
        let tape = self.schedule.tape;
        self.temps.clear();
        for instruction in tape.instructions(node) {
            let operands = &tape.operands[instruction.inputs.range()];
            let mut inputs = SmallVec::<[_; 16]>::new();
            operands.iter().for_each(|&operand| inputs.push(self.register(operand, use_row)));
            match &instruction.action {
                Action::Compute(op, outputs) => {
                    let first = self.draft.push(Code::Compute(op.clone()), &inputs, *outputs);
                    self.temps.extend(first..first + outputs);
                }
                Action::Random(law, cells) => {
                    let cells = &tape.targets[cells.range()];
                    let named = if cells.is_empty() { tape.targets(node) } else { cells };
                    let labels =
                        [named[0], named[named.len() - 1]].map(|cell| self.label(cell, time));
                    let random = Random {
                        law: law.clone(),
                        elements: cells.len(),
                        site: self.labels.sites.len(),
                    };
                    self.labels.sites.push(labels);
                    if cells.iter().all(|&cell| tape.given(cell).is_some()) {
                        inputs.extend(
                            cells.iter().map(|&cell| self.register(Operand::Cell(cell), true)),
                        );
                        self.draft.push(Code::Observe(random), &inputs, 0);
                    } else if self.schedule.of(node).reported {
                        let first =
                            self.draft.push(Code::Draw(random), &inputs, cells.len() as u32);
                        cells.iter().zip(first..).for_each(|(&cell, register)| {
                            self.registers[cell as usize] = (self.mark, register)
                        });
                    }
                }
            }
        }
        if tape.role(node).is_none() {
            for (&cell, &result) in tape.targets(node).iter().zip(tape.results(node)) {
                self.registers[cell as usize] = (self.mark, self.register(result, use_row));
            }
        }
    }

    fn register(&mut self, operand: Operand, use_row: bool) -> Register {
        let code = match operand {
            Operand::Temp(temp) => return self.temps[temp as usize],
            Operand::Constant(constant) => self.number(constant.value, constant.varying && use_row),
            Operand::Cell(cell) => {
                match (self.schedule.tape.given(cell), self.registers[cell as usize]) {
                    (Some(value), _) => self.number(value, use_row),
                    (None, (mark, register)) if mark == self.mark => return register,
                    _ => match self.theta.binary_search_by_key(&cell, |&(cell, _)| cell) {
                        Ok(found) => Code::Parameter(self.theta[found].1),
                        Err(_) => Code::Setup(cell),
                    },
                }
            }
        };
        if let Code::Row(_) = code {
            self.row_operands.push(operand);
        }
        self.draft.push(code, &[], 1)
    }

    fn number(&mut self, value: f64, in_row: bool) -> Code {
        if !in_row {
            return Code::Constant(value.to_bits());
        }
        self.row.push(value);
        Code::Row(self.row.len() - 1)
    }

    fn label(&self, cell: CellId, time: i64) -> Label {
        let (variable, position) = self.schedule.tape.locate(cell);
        Label {
            variable: variable as u32,
            position: position as i64 - time * self.schedule.tape.time_stride(variable) as i64,
        }
    }
}
