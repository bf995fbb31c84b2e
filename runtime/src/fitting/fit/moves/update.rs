//! What a move sees of its chain.

use super::local::Neighbourhoods;
use crate::graph::Nodes;
use crate::model::Process;
use crate::random::Generator;
use crate::values::Element;

/// The state of one chain, as a [`NodeMove`](super::NodeMove) sees it.
pub struct NodeUpdate<'a> {
    pub(super) process: &'a dyn Process,
    pub(super) own: &'a Neighbourhoods,
    pub(super) nodes: &'a mut Nodes,
    pub(super) memory: &'a mut Vec<f64>,
    pub(super) is_warming_up: bool,
    pub(super) rng: &'a mut Generator,
    pub(super) work: u64,
}

impl NodeUpdate<'_> {
    /// The elements that the move was given, without any that are observed or fixed.
    pub fn elements(&self) -> Vec<Element> {
        self.own.cells.iter().map(|&cell| self.own.graph.tape().element(cell)).collect()
    }

    /// The present value of each of [`elements`](Self::elements).
    pub fn values(&self) -> Vec<f64> {
        self.own.cells.iter().map(|&cell| self.nodes.cells[cell as usize]).collect()
    }

    /// Gives the elements these values, and answers with their log density given all the other nodes, up to a
    /// constant. A move must end on values for which that is finite.
    ///
    /// Panics unless there is a value for each element.
    pub fn set(&mut self, values: &[f64]) -> f64 {
        assert_eq!(
            values.len(),
            self.own.cells.len(),
            "a move needs a value for each of its elements"
        );
        self.own
            .cells
            .iter()
            .zip(values)
            .for_each(|(&cell, &value)| self.nodes.cells[cell as usize] = value);
        self.work += self.own.whole().work;
        self.own.whole().log_density(&mut self.nodes.cells)
    }

    /// Accepts or rejects a proposal by Metropolis-Hastings, and says which. `log_ratio` is the log density of
    /// proposing the present values from it, less that of proposing it from them.
    pub fn metropolis(&mut self, proposal: &[f64], log_ratio: f64) -> bool {
        let present = self.values();
        let before = self.set(&present);
        let is_accepted = libm::log(self.rng.uniform()) < self.set(proposal) - before + log_ratio;
        if !is_accepted {
            self.set(&present);
        }
        is_accepted
    }

    /// Every node on which an observation depends, with the data. Those that are summed or integrated out
    /// have just been drawn.
    pub fn nodes(&self) -> &Nodes {
        self.nodes
    }

    /// The only source of randomness that a move may use.
    pub fn rng(&mut self) -> &mut Generator {
        self.rng
    }

    /// Numbers that last from one iteration of this chain to the next, and through a checkpoint. It starts empty.
    pub fn memory(&mut self) -> &mut Vec<f64> {
        self.memory
    }

    /// Whether the chain is in its warm-up, which is the only time when a move may tune itself.
    pub fn is_warming_up(&self) -> bool {
        self.is_warming_up
    }
}
