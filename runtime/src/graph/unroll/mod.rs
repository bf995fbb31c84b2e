//! Unrolls a definition on its data, checking every index and folding every constant.
//!
//! Work is done on demand: lowering a node that reads something unfinished stops, that is finished,
//! and the node is tried again. So declarations may come in any order, and the order in which nodes
//! finish is an order of dependency.

mod call;
mod declare;
mod draw;
mod local;
mod lower;
mod neighbours;
mod number;
mod numerical;
mod parts;
mod procedure;
mod random;
mod read;
mod tracing;
mod turns;
mod written;

pub use random::{are_invalid, is_stray_fraction};

use std::cell::RefCell;
use std::collections::HashMap;

pub use parts::{Parts, unroll_parts};

use smallvec::{SmallVec, smallvec};

use crate::error::{Error, Result};
use crate::evaluator::op::Shape;
use crate::graph::data::Data;
use crate::graph::tape::{Constant, Layout, NodeId, Operand, Span, Tape};
use crate::graph::trace::Trace;
use crate::graph::unlinked::Unlinked;
use crate::random::Stream;
use crate::values::Array;
use ssmc_ir::{Declaration, Role, Rule, Scope};

/// The most nodes, elements or passes of one loop nest that a model may have.
const MAX_NODES: usize = 1 << 25;
/// The most reads that its nodes may make in all.
const MAX_OPERANDS: usize = 1 << 28;

/// How an endless series is folded into a short one: times after `head` stand for ones `shift` later.
#[derive(Clone, Copy)]
pub struct Window<'a> {
    pub head: i64,
    pub shift: i64,
    /// The rows up to this one are real, and the rest are placeholders.
    pub newest: u32,
    /// Where to note what a later window could use again.
    pub trace: Option<&'a RefCell<Trace>>,
}

/// How far the filtered declarations look along time.
#[derive(Clone, Default)]
pub struct Reach {
    /// The last time that any names outright, in an index or a loop bound.
    pub head: i64,
    /// For each, the least and greatest offset of an index from its time loop.
    pub offsets: Vec<(i64, i64)>,
}

pub fn unroll(
    definition: &'static Unlinked,
    data: &Data,
    window: Option<Window>,
) -> Result<(Tape, Reach)> {
    let reach = Reach { head: 0, offsets: vec![(0, 0); definition.declarations.len()] };
    let in_block = definition
        .declarations
        .iter()
        .filter(|declaration| matches!(declaration.rule, Rule::Data(_)));
    if in_block.clone().next().is_none() {
        return Unroller::new(definition, data, window, false, reach).finish();
    }
    let (block, reach) = Unroller::new(definition, data, window, true, reach).finish()?;
    let mut data = data.clone();
    for variable in in_block.map(|declaration| declaration.target.variable) {
        let layout = &block.layouts[variable];
        let values = layout.cells().map(|cell| block.cells[cell as usize].given).collect();
        data[variable] = Some(Array::new(layout.shape.to_vec(), values)?);
    }
    Unroller::new(definition, &data, window, false, reach).finish()
}

#[derive(Clone, Copy, PartialEq)]
enum Progress {
    Waiting,
    Begun,
    Done,
}

/// Why lowering stopped.
enum Stop {
    Declare(usize),
    Lower(Vec<NodeId>),
    /// A fault in the declaration at hand.
    Problem(String),
}

type Lowering<T> = std::result::Result<T, Stop>;

fn problem<T>(text: impl Into<String>) -> Lowering<T> {
    Err(Stop::Problem(text.into()))
}

/// What an expression is wanted for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Purpose {
    Value,
    /// A bound or a size, where an observation counts as its value.
    Structure,
    /// Only its shape.
    Shape,
}

/// One pass of a declaration.
#[derive(Clone)]
struct Pass {
    declaration: usize,
    /// The index of each enclosing loop.
    bindings: SmallVec<[Constant; 4]>,
}

/// A lowered expression.
#[derive(Clone)]
struct Value {
    shape: Shape,
    cells: SmallVec<[Operand; 1]>,
}

impl Value {
    fn scalar(operand: Operand) -> Self {
        Self { shape: Shape::new(), cells: smallvec![operand] }
    }

    fn vector(cells: SmallVec<[Operand; 1]>) -> Self {
        Self { shape: smallvec![cells.len()], cells }
    }
}

/// Whether two shapes differ only in axes of length one.
fn conforms(a: &[usize], b: &[usize]) -> bool {
    a.iter().filter(|&&n| n != 1).eq(b.iter().filter(|&&n| n != 1))
}

struct Unroller<'a> {
    tape: Tape,
    data: &'a Data,
    window: Option<Window<'a>>,
    /// Whether this is the run over the `data` block, which comes before the model's.
    data_block: bool,
    reach: Reach,
    variables: Vec<Progress>,
    nodes: Vec<Progress>,
    /// The extents of each node's left side, where it is no scalar.
    shapes: HashMap<NodeId, Shape>,
    /// Constant calls that read no loop index, such as `mean(z[])`, by address.
    known: HashMap<(usize, Purpose), (Value, u32)>,
    loop_reads: u64,
    /// The function of the text whose body is being lowered.
    frame: procedure::Frame,
    /// How many of their statements have run.
    statements: usize,
    /// The size of the tape, in bytes, up to which they may write without asking for room.
    approved: usize,
    written: written::Cache,
    /// The stream of the node that a `data` block is drawing, and the count of its draws.
    stream: Stream,
    draws: u64,
    /// Of the node being lowered.
    temps: u32,
    latest_row: u32,
}

impl<'a> Unroller<'a> {
    fn new(
        definition: &'static Unlinked,
        data: &'a Data,
        window: Option<Window<'a>>,
        data_block: bool,
        reach: Reach,
    ) -> Self {
        let tape = Tape {
            definition,
            data: Vec::new(),
            layouts: data
                .iter()
                .map(|array| Layout {
                    shape: array.as_ref().map(|array| array.shape().into()).unwrap_or_default(),
                    ..Layout::default()
                })
                .collect(),
            cells: Vec::new(),
            nodes: Vec::new(),
            order: Vec::new(),
            bindings: Vec::new(),
            targets: Vec::new(),
            instructions: Vec::new(),
            operands: Vec::new(),
            unsettled: None,
        };
        Self {
            tape,
            data,
            window,
            data_block,
            reach,
            variables: vec![Progress::Waiting; data.len()],
            nodes: Vec::new(),
            shapes: HashMap::new(),
            known: HashMap::new(),
            loop_reads: 0,
            frame: procedure::Frame::default(),
            statements: 0,
            approved: 0,
            stream: Stream::new(0),
            draws: 0,
            written: written::Cache::default(),
            temps: 0,
            latest_row: 0,
        }
    }

    fn finish(mut self) -> Result<(Tape, Reach)> {
        self.lower_everything()?;
        Ok((self.tape, self.reach))
    }

    fn lower_everything(&mut self) -> Result<()> {
        // Declaring in the order of the text keeps theta and the columns in that order.
        let targets =
            self.tape.definition.declarations.iter().map(|declaration| declaration.target.variable);
        for variable in targets.chain(0..self.variables.len()) {
            self.declare(variable)?;
        }
        let mut stack = Vec::new();
        for parameters_only in [true, false] {
            for node in 0..self.nodes.len() as NodeId {
                // Online, what the filter does not need may well read the whole series.
                let wanted = self.window.is_none()
                    || self.data_block
                    || self.tape.declaration(node).filtered;
                if (wanted && !parameters_only) || self.tape.role(node) == Some(Role::Parameter) {
                    stack.push(node);
                    self.lower_all(&mut stack)?;
                }
            }
        }
        self.tape.data.clone_from(self.data);
        self.tape.settle();
        Ok(())
    }

    fn declaration(&self, pass: &Pass) -> &'static Declaration {
        &self.tape.definition.declarations[pass.declaration]
    }

    fn pass(&self, node: NodeId) -> Pass {
        let node = self.tape.node(node);
        Pass {
            declaration: node.declaration as usize,
            bindings: SmallVec::from_slice(&self.tape.bindings[node.bindings.range()]),
        }
    }

    /// Lowers these nodes and their ancestors. The stack is explicit since chains are as long as the data.
    fn lower_all(&mut self, stack: &mut Vec<NodeId>) -> Result<()> {
        while let Some(&node) = stack.last() {
            if self.nodes[node as usize] == Progress::Done {
                stack.pop();
                continue;
            }
            self.nodes[node as usize] = Progress::Begun;
            let pass = self.pass(node);
            let (instructions, operands) = (self.tape.instructions.len(), self.tape.operands.len());
            (self.temps, self.latest_row) = (0, 0);
            self.trace_node(Some(node));
            let Err(stop) = self.lower_node(node, &pass) else {
                let lowered = &mut self.tape.nodes[node as usize];
                lowered.instructions = Span::since(instructions, &self.tape.instructions);
                lowered.operands = Span::since(operands, &self.tape.operands);
                lowered.latest_row = lowered.latest_row.max(self.latest_row);
                self.nodes[node as usize] = Progress::Done;
                self.tape.order.push(node);
                continue;
            };
            self.tape.instructions.truncate(instructions);
            self.tape.operands.truncate(operands);
            if let Err(error) = self.resolve(stop, &pass, stack) {
                // The caller may try another way round, so nothing stays half done.
                for &node in stack.iter() {
                    if self.nodes[node as usize] == Progress::Begun {
                        self.nodes[node as usize] = Progress::Waiting;
                    }
                }
                return Err(error);
            }
        }
        Ok(())
    }

    /// Declares the variable that a pass waits for, or stacks the nodes.
    fn resolve(&mut self, stop: Stop, pass: &Pass, stack: &mut Vec<NodeId>) -> Result<()> {
        match stop {
            Stop::Problem(text) => Err(self.error(pass, &text)),
            Stop::Declare(variable) if self.variables[variable] == Progress::Begun => {
                let name = &*self.tape.definition.variables[variable].name;
                Err(self.error(pass, &format!("the size of `{name}` depends on itself; write its ranges out, as in `{name}[1:n]`")))
            }
            Stop::Declare(variable) => self.declare(variable),
            Stop::Lower(parents) => {
                if let Some(&parent) =
                    parents.iter().find(|&&parent| self.nodes[parent as usize] == Progress::Begun)
                {
                    let (name, line) = (self.tape.name(parent), self.tape.declaration(parent).line);
                    return Err(self.error(pass, &format!("it reads `{name}`, whose definition on line {line} depends on this one; no node may depend on itself")));
                }
                stack.extend(parents.into_iter().rev());
                Ok(())
            }
        }
    }

    /// Evaluates something outside any node, finishing whatever it waits for.
    fn settle<T>(&mut self, pass: &Pass, evaluate: impl Fn(&mut Self) -> Lowering<T>) -> Result<T> {
        loop {
            let (instructions, operands) = (self.tape.instructions.len(), self.tape.operands.len());
            self.latest_row = 0;
            self.trace_node(None);
            let outcome = evaluate(self);
            self.tape.instructions.truncate(instructions);
            self.tape.operands.truncate(operands);
            match outcome {
                Ok(value) => return Ok(value),
                Err(stop) => {
                    let mut stack = Vec::new();
                    self.resolve(stop, pass, &mut stack)?;
                    self.lower_all(&mut stack)?;
                }
            }
        }
    }

    fn error(&self, pass: &Pass, problem: &str) -> Error {
        let declaration = self.declaration(pass);
        let indices = declaration.scopes.iter().filter_map(|scope| match scope {
            Scope::Loop(name, ..) => Some(name),
            Scope::When(_) => None,
        });
        let at: Vec<_> = indices
            .zip(&pass.bindings)
            .map(|(name, at)| format!("{name} = {}", at.value))
            .collect();
        let problem = if at.is_empty() {
            problem.to_owned()
        } else {
            format!("at {}, {problem}", at.join(", "))
        };
        Error::Declaration {
            line: declaration.line,
            declaration: declaration.text.to_string(),
            problem,
        }
    }

    /// Whether the node being lowered reads only real data, so that its values can be checked.
    fn is_real(&self) -> bool {
        self.window.is_none_or(|window| self.latest_row <= window.newest)
    }
}
