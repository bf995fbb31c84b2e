//! The model unrolled on its data: a node for each pass of each declaration, a cell for each element.

use std::collections::HashSet;
use std::ops::Range;

use super::data::Data;
use super::trace::{FIXED, Source};
use super::unlinked::Unlinked;
use crate::error::Error;
use crate::evaluator::law::Applied;
use crate::evaluator::op::{Op, Shape};
pub use crate::evaluator::program::Span;
use crate::values::{Element, unravel};
use ssmc_ir::{Declaration, Role, Rule, Variable};

pub type NodeId = u32;
pub type CellId = u32;

/// A number known when the model is linked.
#[derive(Clone, Copy)]
pub struct Constant {
    pub value: f64,
    /// Whether it may change from step to step. Steps that differ only in these share a program.
    pub varying: bool,
    /// Online, how a later window would find it.
    pub source: Source,
}

impl Constant {
    pub const fn new(value: f64, varying: bool) -> Self {
        Self { value, varying, source: FIXED }
    }
}

impl PartialEq for Constant {
    fn eq(&self, other: &Self) -> bool {
        (self.value, self.varying) == (other.value, other.varying)
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Operand {
    Constant(Constant),
    Cell(CellId),
    /// An output of the same node's instructions, counted from its first.
    Temp(u32),
}

impl Operand {
    pub const fn fixed(value: f64) -> Self {
        Self::Constant(Constant::new(value, false))
    }

    pub fn constant(self) -> Option<Constant> {
        match self {
            Self::Constant(constant) => Some(constant),
            _ => None,
        }
    }
}

pub enum Action {
    /// Makes this many temporaries.
    Compute(Op, u32),
    /// The distribution of these cells, in `targets`. They are all given, or all missing. A
    /// censored node first has one with no cells, for the probability of its interval. In a function
    /// of the text it draws a temporary for each instead.
    Random(Applied, Span),
}

pub struct Instruction {
    pub action: Action,
    pub inputs: Span,
}

#[derive(Default)]
pub struct Node {
    pub declaration: u32,
    pub bindings: Span,
    pub targets: Span,
    pub instructions: Span,
    /// The inputs of all its instructions, then, if it is deterministic, the value of each target.
    pub operands: Span,
    /// Online, the latest row of data on which it depends.
    pub latest_row: u32,
    /// Whether it is part of theta, or is known once theta is.
    pub settled: bool,
}

#[derive(Clone, Copy)]
pub struct Cell {
    pub owner: Option<NodeId>,
    /// Its value in the data, or as computed from them; NaN if it has none.
    pub given: f64,
}

/// Where a variable's cells are.
#[derive(Clone, Default)]
pub struct Layout {
    pub first: CellId,
    pub shape: Shape,
    /// False for data that no declaration defines, which have no cells.
    pub has_cells: bool,
}

impl Layout {
    pub fn cells(&self) -> Range<CellId> {
        let count: usize = if self.has_cells { self.shape.iter().product() } else { 0 };
        self.first..self.first + count as u32
    }
}

pub struct Tape {
    pub definition: &'static Unlinked,
    /// With the results of a `data` block.
    pub data: Data,
    pub layouts: Vec<Layout>,
    pub cells: Vec<Cell>,
    pub nodes: Vec<Node>,
    /// Every node after its parents.
    pub order: Vec<NodeId>,
    pub bindings: Vec<Constant>,
    pub targets: Vec<CellId>,
    pub instructions: Vec<Instruction>,
    pub operands: Vec<Operand>,
    /// Why a parameter had to be left out of theta, if one was.
    pub unsettled: Option<Error>,
}

impl Tape {
    pub fn node(&self, node: NodeId) -> &Node {
        &self.nodes[node as usize]
    }

    pub fn declaration(&self, node: NodeId) -> &'static Declaration {
        &self.definition.declarations[self.node(node).declaration as usize]
    }

    pub fn variable(&self, node: NodeId) -> &'static Variable {
        &self.definition.variables[self.declaration(node).target.variable]
    }

    /// `None` for a deterministic node.
    pub fn role(&self, node: NodeId) -> Option<Role> {
        match self.declaration(node).rule {
            Rule::Random(role, ..) => Some(role),
            _ => None,
        }
    }

    pub fn targets(&self, node: NodeId) -> &[CellId] {
        &self.targets[self.node(node).targets.range()]
    }

    pub fn instructions(&self, node: NodeId) -> &[Instruction] {
        &self.instructions[self.node(node).instructions.range()]
    }

    /// What a deterministic node assigns to each of its targets.
    pub fn results(&self, node: NodeId) -> &[Operand] {
        let operands = &self.operands[self.node(node).operands.range()];
        &operands[operands.len() - self.targets(node).len()..]
    }

    pub fn given(&self, cell: CellId) -> Option<f64> {
        Some(self.cells[cell as usize].given).filter(|value| !value.is_nan())
    }

    /// The cells of other nodes that a node reads, with their owners and with repeats.
    pub fn reads(&self, node: NodeId) -> impl Iterator<Item = (CellId, NodeId)> {
        self.operands[self.node(node).operands.range()].iter().filter_map(move |operand| {
            match *operand {
                Operand::Cell(cell) => self.cells[cell as usize]
                    .owner
                    .filter(|&owner| owner != node)
                    .map(|owner| (cell, owner)),
                _ => None,
            }
        })
    }

    /// Each node's position in `order`.
    pub fn ranks(&self) -> Vec<u32> {
        let mut ranks = vec![0; self.nodes.len()];
        self.order.iter().zip(0..).for_each(|(&node, rank)| ranks[node as usize] = rank);
        ranks
    }

    /// The variable to which a defined cell belongs, and its flat position there.
    pub fn locate(&self, cell: CellId) -> (usize, usize) {
        let variable = match self.cells[cell as usize].owner {
            Some(owner) => self.declaration(owner).target.variable,
            None => self
                .layouts
                .iter()
                .position(|layout| layout.cells().contains(&cell))
                .unwrap_or_default(),
        };
        (variable, (cell - self.layouts[variable].first) as usize)
    }

    pub fn element(&self, cell: CellId) -> Element {
        let (variable, position) = self.locate(cell);
        Element::new(
            &*self.definition.variables[variable].name,
            unravel(&self.layouts[variable].shape, position),
        )
    }

    /// The inverse of [`element`](Self::element).
    pub fn cell(&self, element: &Element) -> Option<CellId> {
        let variable =
            self.definition.variables.iter().position(|it| it.name == element.variable)?;
        let layout = &self.layouts[variable];
        Some(layout.first + crate::values::ravel(&layout.shape, &element.index)? as CellId)
    }

    /// The distance between a variable's cells that are one time apart; zero if it has no time.
    pub fn time_stride(&self, variable: usize) -> usize {
        let axis = self.definition.variables[variable].time_axis;
        axis.map_or(0, |axis| self.layouts[variable].shape[axis + 1..].iter().product())
    }

    /// A cell's index along time, and its variable's [`time_stride`](Self::time_stride).
    pub fn time(&self, cell: CellId) -> Option<(i64, u32)> {
        let (variable, position) = self.locate(cell);
        let extent = self.layouts[variable].shape[self.definition.variables[variable].time_axis?];
        let stride = self.time_stride(variable) as u32;
        Some(((position as u32 / stride % extent as u32 + 1).into(), stride))
    }

    /// The priors, in order of dependency.
    pub fn parameters(&self) -> impl Iterator<Item = NodeId> {
        self.order.iter().copied().filter(|&node| self.is_parameter(node))
    }

    pub fn is_parameter(&self, node: NodeId) -> bool {
        self.node(node).settled && self.role(node).is_some()
    }

    /// Marks the nodes that are [settled](Node::settled).
    pub fn settle(&mut self) {
        for at in 0..self.order.len() {
            let (node, role) = (self.order[at], self.role(self.order[at]));
            if !matches!(role, None | Some(Role::Parameter)) {
                continue;
            }
            let open =
                |&(cell, parent): &_| self.given(cell).is_none() && !self.node(parent).settled;
            let open = self.reads(node).find(open);
            self.nodes[node as usize].settled = open.is_none();
            if let (Some(_), Some((cell, _)), None) = (role, open, &self.unsettled) {
                let (declaration, parent) = (self.declaration(node), self.element(cell));
                self.unsettled = Some(Error::Declaration {
                    line: declaration.line,
                    declaration: declaration.text.to_string(),
                    problem: format!(
                        "this prior reads `{parent}`, which is missing or depends on what is; supply it, or declare `{}` as `latent`",
                        self.variable(node).name
                    ),
                });
            }
        }
    }

    /// These nodes and the deterministic ones that they need, each after its parents. `ranks` is
    /// [`ranks`](Self::ranks).
    pub fn with_helpers(&self, mut nodes: Vec<NodeId>, ranks: &[u32]) -> Vec<NodeId> {
        let mut found: HashSet<_> = nodes.iter().copied().collect();
        let mut next = 0;
        while let Some(&node) = nodes.get(next) {
            next += 1;
            let parents = self.reads(node).map(|(_, parent)| parent);
            nodes.extend(
                parents.filter(|&parent| self.role(parent).is_none() && found.insert(parent)),
            );
        }
        sort_by_rank(&mut nodes, ranks);
        nodes
    }

    /// Those of these nodes that `passes`, and all that they read through such nodes, each after its parents.
    pub fn ancestors(
        &self,
        nodes: impl Iterator<Item = NodeId>,
        passes: &dyn Fn(NodeId) -> bool,
    ) -> Vec<NodeId> {
        let mut is_found = vec![false; self.nodes.len()];
        nodes.for_each(|node| is_found[node as usize] = passes(node));
        for &node in self.order.iter().rev() {
            if is_found[node as usize] {
                self.reads(node).for_each(|(_, parent)| is_found[parent as usize] = passes(parent));
            }
        }
        self.order.iter().copied().filter(|&node| is_found[node as usize]).collect()
    }

    /// Whether an instruction is a term of the likelihood: the density of given cells, or the probability of
    /// a censored node's interval.
    pub fn weighs(&self, instruction: &Instruction) -> bool {
        let Action::Random(_, cells) = &instruction.action else { return false };
        self.targets[cells.range()].iter().all(|&cell| self.given(cell).is_some())
    }

    /// Takes an observation's terms out of the likelihood. It keeps its value and its parents, so the
    /// parameters, units and steps stay as they were.
    pub fn leave_out(&mut self, node: NodeId) {
        let all = self.node(node).instructions.range();
        let is_drawn = self.targets(node).iter().any(|&cell| self.given(cell).is_none());
        let mut end = all.start;
        for at in all.clone() {
            if is_drawn && !self.weighs(&self.instructions[at]) {
                self.instructions.swap(end, at);
                end += 1;
            }
        }
        self.nodes[node as usize].instructions = Span::new(all.start..end);
    }

    /// The cell of each element of theta.
    pub fn theta(&self) -> impl Iterator<Item = CellId> {
        self.parameters().flat_map(|node| self.targets(node).iter().copied())
    }

    pub fn name(&self, node: NodeId) -> String {
        let targets = self.targets(node);
        node_name(&self.element(targets[0]), &self.element(targets[targets.len() - 1]))
    }
}

/// Puts nodes in order of dependency.
pub fn sort_by_rank(nodes: &mut [NodeId], ranks: &[u32]) {
    crate::sorting::sort_by_key(nodes, |&node| ranks[node as usize]);
}

/// The elements from `first` to `last` as BUGS would write them: `x[3]`, or `x[1:4,3]`.
pub fn node_name(first: &Element, last: &Element) -> String {
    if first == last {
        return first.to_string();
    }
    let range = |(a, b): (&usize, &usize)| if a == b { a.to_string() } else { format!("{a}:{b}") };
    let ranges: Vec<_> = first.index.iter().zip(&last.index).map(range).collect();
    format!("{}[{}]", first.variable, ranges.join(","))
}
