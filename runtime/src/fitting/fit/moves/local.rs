//! The terms of the log density that some cells take part in.

use std::sync::{Arc, OnceLock};

use rustc_hash::FxHashSet;

use crate::density::Direction;
use crate::graph::Graph;
use crate::graph::joint::{Joint, Mode};
use crate::graph::tape::{CellId, NodeId};

pub struct Local {
    pub joint: Joint,
    /// In the units of `Program::work`.
    pub work: u64,
}

/// The cells of one move. Each local program is made when it is first needed.
pub struct Neighbourhoods {
    pub graph: Graph,
    is_active: Arc<[bool]>,
    pub cells: Vec<CellId>,
    /// Between them these reach every value of the cells that their constraints allow.
    pub directions: Vec<Direction>,
    /// For a particle move: each unit's steps, with the cell of each of their columns.
    pub paths: OnceLock<Vec<Vec<Vec<CellId>>>>,
    whole: OnceLock<Local>,
    along: Vec<OnceLock<Local>>,
    priors: Vec<OnceLock<Joint>>,
}

/// These nodes, and the active ones that must be calculated again when they change.
pub fn dependents(graph: &Graph, is_active: &[bool], mut waiting: Vec<NodeId>) -> Vec<NodeId> {
    let mut found: FxHashSet<_> = waiting.iter().copied().collect();
    while let Some(node) = waiting.pop() {
        let children = graph.children(node).filter(|&child| is_active[child as usize]);
        waiting.extend(
            children.filter(|&child| found.insert(child) && graph.tape().role(child).is_none()),
        );
    }
    found.into_iter().collect()
}

impl Local {
    /// Also brings the deterministic nodes up to date, unless it gives minus infinity.
    pub fn log_density(&self, cells: &mut [f64]) -> f64 {
        Some(self.joint.log_density(cells, crate::maths::sum))
            .filter(|it| it.is_finite())
            .unwrap_or(f64::NEG_INFINITY)
    }
}

impl Neighbourhoods {
    pub fn new(
        graph: &Graph,
        is_active: Arc<[bool]>,
        cells: Vec<CellId>,
        directions: Vec<Direction>,
    ) -> Self {
        let (along, priors) = directions.iter().map(|_| (OnceLock::new(), OnceLock::new())).unzip();
        Self {
            graph: graph.clone(),
            is_active,
            cells,
            directions,
            paths: OnceLock::new(),
            whole: OnceLock::new(),
            along,
            priors,
        }
    }

    fn local(&self, cells: &mut dyn Iterator<Item = CellId>) -> Local {
        let tape = self.graph.tape();
        let owners = cells.filter_map(|cell| tape.cells[cell as usize].owner).collect();
        let nodes = self.graph.in_order(dependents(&self.graph, &self.is_active, owners));
        Local {
            joint: Joint::new(tape, &nodes, Mode::Score, &mut |cell| cell),
            work: 1000 + 300 * nodes.len() as u64,
        }
    }

    pub fn whole(&self) -> &Local {
        self.whole.get_or_init(|| self.local(&mut self.cells.iter().copied()))
    }

    pub fn along(&self, direction: usize) -> &Local {
        self.along[direction]
            .get_or_init(|| self.local(&mut self.directions[direction].iter().map(|it| it.0)))
    }

    /// The node of a direction's first cell, alone.
    pub fn prior(&self, direction: usize) -> &Joint {
        let tape = self.graph.tape();
        let owner = tape.cells[self.directions[direction][0].0 as usize].owner;
        self.priors[direction]
            .get_or_init(|| Joint::new(tape, owner.as_slice(), Mode::Score, &mut |cell| cell))
    }
}
