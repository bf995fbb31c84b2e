//! The model unrolled on its data: its nodes, the links between them, and a value for each.
//!
//! `unlinked` + `data` -> `unroll` -> `tape` -> `joint`.

pub(crate) mod data;
pub(crate) mod joint;
mod name;
mod nodes;
mod replicate;
mod set;
pub(crate) mod tape;
pub(crate) mod trace;
pub(crate) mod unlinked;
pub(crate) mod unroll;

use std::fmt::{self, Write};
use std::sync::{Arc, OnceLock};

pub use nodes::Nodes;
pub use set::NodeSet;

use crate::error::Result;
use joint::{Joint, Mode};
use set::Joints;
use ssmc_ir::Role;
use tape::{NodeId, Tape};

/// What a node is to the model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum NodeRole {
    /// Computed from the data alone.
    Constant,
    /// Random, and part of theta.
    Parameter,
    /// Random, and drawn for each particle.
    State,
    /// Random, and given in the data unless missing.
    Observed,
    /// Random, and of no consequence to the likelihood.
    Replicate,
    /// Computed from other nodes.
    Deterministic,
}

/// Every node of a model with its data. Cloning is cheap.
///
/// ```
/// use ssmc::prelude::*;
///
/// ssm! {
///     struct Walk;
///     data y[T];
///     model {
///         x[1] ~ dnorm(0, 1)
///         for (t in 2:T) { x[t] ~ dnorm(x[t-1], 1) }
///         for (t in 1:T) { y[t] ~ dnorm(x[t], 1) }
///     }
/// }
///
/// let graph = Walk::new(WalkData { y: vec![0.5, 1.0, 0.2] })?.graph()?;
/// assert_eq!(graph.select("x[2]")?.dependents().names(), ["x[3]", "y[2]"]);
///
/// let mut nodes = graph.nodes();
/// nodes.set("x", vec![0.5, 1.0, 0.2])?;
/// let log_g = nodes.calculate(&graph.select("y")?)?;
/// assert!((log_g + 1.5 * std::f64::consts::TAU.ln()).abs() < 1e-12);
/// # Ok::<(), ssmc::Error>(())
/// ```
#[derive(Clone)]
pub struct Graph(Arc<Shared>);

struct Shared {
    tape: Tape,
    ranks: Vec<u32>,
    /// Each link as (parent, child), sorted.
    links: OnceLock<Vec<(NodeId, NodeId)>>,
    whole: Arc<Joints>,
    observed: OnceLock<Joint>,
}

impl Graph {
    pub(crate) fn new(tape: Tape) -> Self {
        let (links, whole, observed) = Default::default();
        Self(Arc::new(Shared { ranks: tape.ranks(), tape, links, whole, observed }))
    }

    /// A value for every node. At first only the data and the constants have theirs.
    pub fn nodes(&self) -> Nodes {
        Nodes::new(self.clone())
    }

    /// Every node. To [`calculate`](Nodes::calculate) them gives the joint log density.
    pub fn all(&self) -> NodeSet {
        NodeSet::all(self)
    }

    /// The nodes that define part or all of a variable: `"y"`, `"x[3]"`, `"x[2:5]"` or `"N[, 4]"`.
    pub fn select(&self, name: &str) -> Result<NodeSet> {
        let tape = self.tape();
        let part = name::resolve(tape, name)?;
        Ok(NodeSet::new(
            self,
            part.cells(tape).filter_map(|cell| tape.cells[cell as usize].owner).collect(),
        ))
    }

    /// The graph in Graphviz's DOT language. Random nodes are ellipses, filled if observed, and
    /// deterministic ones are boxes.
    pub fn to_dot(&self) -> String {
        let tape = self.tape();
        let quoted =
            |text: &str| format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""));
        let mut dot = format!("digraph {} {{\n", quoted(&tape.definition.name));
        // Writing to a string cannot fail.
        for &node in &tape.order {
            let style = match self.role(node) {
                NodeRole::Constant | NodeRole::Deterministic => " [shape=box]",
                NodeRole::Observed if tape.given(tape.targets(node)[0]).is_some() => {
                    " [style=filled]"
                }
                _ => "",
            };
            let _ = writeln!(dot, "  {}{style};", quoted(&tape.name(node)));
        }
        for &(parent, child) in self.links() {
            let _ =
                writeln!(dot, "  {} -> {};", quoted(&tape.name(parent)), quoted(&tape.name(child)));
        }
        dot + "}\n"
    }

    /// The cells that the model defines in part or all of a variable.
    pub(crate) fn cells(&self, name: &str) -> Result<Vec<tape::CellId>> {
        let (tape, part) = (self.tape(), name::resolve(self.tape(), name)?);
        Ok(part.cells(tape).filter(|&cell| tape.cells[cell as usize].owner.is_some()).collect())
    }

    /// A node's place in the order of dependency.
    pub(crate) fn rank(&self, node: NodeId) -> u32 {
        self.0.ranks[node as usize]
    }

    /// These nodes, each after its parents.
    pub(crate) fn in_order(&self, mut nodes: Vec<NodeId>) -> Vec<NodeId> {
        tape::sort_by_rank(&mut nodes, &self.0.ranks);
        nodes
    }

    pub(crate) fn tape(&self) -> &Tape {
        &self.0.tape
    }

    fn whole(&self, mode: Mode) -> &Joint {
        self.0.whole.get(self.tape(), &self.tape().order, mode)
    }

    /// The densities of the observations, given the values that their parents hold.
    fn observed(&self) -> &Joint {
        self.0.observed.get_or_init(|| {
            let tape = self.tape();
            let mut nodes = tape.order.clone();
            nodes.retain(|&node| tape.role(node) == Some(Role::Observed));
            Joint::new(tape, &nodes, Mode::Score, &mut |cell| cell)
        })
    }

    fn role(&self, node: NodeId) -> NodeRole {
        match self.tape().role(node) {
            Some(Role::Parameter) => NodeRole::Parameter,
            Some(Role::State) => NodeRole::State,
            Some(Role::Observed) => NodeRole::Observed,
            Some(Role::Replicate) => NodeRole::Replicate,
            None if self.tape().reads(node).next().is_none() => NodeRole::Constant,
            None => NodeRole::Deterministic,
        }
    }

    fn links(&self) -> &[(NodeId, NodeId)] {
        self.0.links.get_or_init(|| {
            let tape = self.tape();
            let mut links: Vec<_> = tape
                .order
                .iter()
                .flat_map(|&child| tape.reads(child).map(move |(_, parent)| (parent, child)))
                .collect();
            crate::sorting::sort(&mut links);
            links.dedup();
            links
        })
    }

    pub(crate) fn children(&self, node: NodeId) -> impl Iterator<Item = NodeId> {
        let links = self.links();
        let first = links.partition_point(|&(parent, _)| parent < node);
        links[first..]
            .iter()
            .take_while(move |&&(parent, _)| parent == node)
            .map(|&(_, child)| child)
    }
}

impl fmt::Debug for Graph {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Graph")
            .field("model", &self.tape().definition.name)
            .field("nodes", &self.tape().nodes.len())
            .finish()
    }
}
