//! Moves that work on the nodes' own values, in turn with the Hamiltonian ones: a user's, and the last resort.

mod local;
mod particles;
mod repair;
mod slice;
mod update;

use std::fmt::Debug;
use std::sync::Arc;

pub use local::dependents;
pub use particles::ParticleMove;
pub use repair::Repair;
pub use slice::Slice;
pub use update::NodeUpdate;

use crate::density::{Formulation, Treatment};
use crate::error::Result;
use crate::graph::joint::{Joint, Mode};
use crate::graph::tape::{CellId, NodeId};
use crate::graph::{Graph, Nodes};
use crate::model::Process;
use crate::random::Generator;
use local::Neighbourhoods;

/// For conditional SMC that the user did not ask for.
const PARTICLES: usize = 32;

/// A move that [`Fit`](crate::Fit) makes on some nodes in each iteration, given all the others.
///
/// It must leave their conditional distribution as it is. This one is a random walk:
///
/// ```
/// use ssmc::algorithm::{NodeMove, NodeUpdate};
///
/// #[derive(Debug)]
/// struct Walk(f64);
///
/// impl NodeMove for Walk {
///     fn describe(&self) -> String {
///         format!("a random walk with sd {}", self.0)
///     }
///
///     fn apply(&self, update: &mut NodeUpdate) -> ssmc::Result<()> {
///         let mut proposal = update.values();
///         proposal.iter_mut().for_each(|x| *x += self.0 * update.rng().normal());
///         update.metropolis(&proposal, 0.0);
///         Ok(())
///     }
/// }
///
/// let fit = ssmc::Fit::default().replace_move(["sigma"], Walk(0.1));
/// ```
pub trait NodeMove: Debug + Send + Sync {
    /// The move and its settings, in words. A checkpoint is resumed only if they are the same.
    fn describe(&self) -> String;

    /// Changes the nodes, or leaves them.
    fn apply(&self, update: &mut NodeUpdate) -> Result<()>;
}

/// A move with the names of its nodes.
#[derive(Clone, Debug)]
pub struct Chosen {
    pub names: Vec<String>,
    pub rule: Arc<dyn NodeMove>,
    /// Whether the nodes get no other move.
    pub replaces: bool,
}

pub struct Moves {
    all: Vec<(Arc<dyn NodeMove>, Neighbourhoods)>,
    /// Computes the deterministic nodes that the likelihood needs.
    refresh: Option<Joint>,
}

impl Moves {
    /// The chosen moves, each with its cells, and then the last resort for the held cells that none replaces.
    pub fn new(graph: &Graph, plan: &Formulation, chosen: &[(Chosen, Vec<CellId>)]) -> Self {
        let tape = graph.tape();
        let mut is_served = vec![false; tape.cells.len()];
        chosen
            .iter()
            .filter(|it| it.0.replaces)
            .flat_map(|it| &it.1)
            .for_each(|&cell| is_served[cell as usize] = true);
        let mut rest: Vec<_> =
            plan.movable.iter().copied().filter(|&cell| !is_served[cell as usize]).collect();
        let mut all: Vec<_> =
            chosen.iter().map(|(it, cells)| (it.rule.clone(), cells.clone())).collect();
        let is_state = |cell: &mut CellId| {
            tape.cells[*cell as usize].owner.is_some_and(|node| !tape.is_parameter(node))
        };
        let states: Vec<_> =
            rest.extract_if(.., |cell| plan.needs_filter && is_state(cell)).collect();
        all.extend(
            (!states.is_empty() || plan.sums_regimes)
                .then(|| (Arc::new(ParticleMove::new(PARTICLES)) as Arc<dyn NodeMove>, states)),
        );
        all.extend((!rest.is_empty()).then(|| (Arc::new(Slice) as Arc<dyn NodeMove>, rest)));
        if all.is_empty() {
            return Self { all: Vec::new(), refresh: None };
        }
        let is_active = active(graph, plan);
        let is_computed = |&node: &NodeId| {
            is_active[node as usize]
                && (tape.role(node).is_none()
                    || plan.treatments[node as usize] == Some(Treatment::Drawn))
        };
        let computed: Vec<_> = tape.order.iter().copied().filter(is_computed).collect();
        let is_active: Arc<[bool]> = is_active.into();
        let all = all.into_iter().map(|(rule, cells)| {
            (rule, {
                let directions = plan.constraints.directions(&cells);
                Neighbourhoods::new(graph, is_active.clone(), cells, directions)
            })
        });
        Self {
            all: all.collect(),
            refresh: Some(Joint::new(tape, &computed, Mode::Score, &mut |cell| cell)),
        }
    }

    pub fn len(&self) -> usize {
        self.all.len()
    }

    pub fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    /// Makes each move once, and gives the work that they took.
    pub fn run(
        &self,
        process: &dyn Process,
        nodes: &mut Nodes,
        memories: &mut [Vec<f64>],
        is_warming_up: bool,
        rng: &mut Generator,
    ) -> Result<u64> {
        let mut work = 0;
        for ((rule, own), memory) in self.all.iter().zip(memories) {
            self.refresh.iter().for_each(|refresh| refresh.run(&mut nodes.cells, &mut |_, _| true));
            let mut update =
                NodeUpdate { process, own, nodes, memory, is_warming_up, rng, work: 0 };
            rule.apply(&mut update)?;
            work += update.work;
        }
        Ok(work)
    }
}

/// For each node, whether it has a part in the posterior of the unknowns that the chains hold.
pub fn active(graph: &Graph, plan: &Formulation) -> Vec<bool> {
    let tape = graph.tape();
    let mut is_active = vec![false; tape.nodes.len()];
    for &node in tape.order.iter().rev() {
        let is_given = tape.targets(node).iter().any(|&cell| tape.given(cell).is_some());
        let weighs = plan.treatments[node as usize] != Some(Treatment::Drawn)
            || is_given
            || tape.declaration(node).censored;
        if is_active[node as usize] || tape.role(node).is_some() && weighs {
            is_active[node as usize] = true;
            tape.reads(node).for_each(|(_, parent)| is_active[parent as usize] = true);
        }
    }
    is_active
}
