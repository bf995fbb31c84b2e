//! A model and its data, from which its graph can be built again.

use std::sync::OnceLock;

use crate::error::Result;
use crate::graph::Graph;
use crate::graph::data::Data;
use crate::graph::tape::{NodeId, Tape};
use crate::graph::unlinked::Unlinked;
use crate::graph::unroll::unroll;

pub struct Bound {
    pub model: &'static Unlinked,
    pub data: Data,
    /// The variables that filters report beside the states.
    pub monitors: Vec<usize>,
    /// The observations that cross-validation has taken out of the likelihood.
    pub left_out: Vec<NodeId>,
    /// Built on first use, since it is far larger than the steps and most runs never need it.
    graph: OnceLock<Result<Graph>>,
}

impl Bound {
    pub fn new(model: &'static Unlinked, data: Data, monitors: Vec<usize>) -> Self {
        Self { model, data, monitors, left_out: Vec::new(), graph: OnceLock::new() }
    }

    pub fn tape(&self) -> Result<Tape> {
        let mut tape = unroll(self.model, &self.data, None)?.0;
        self.left_out.iter().for_each(|&node| tape.leave_out(node));
        Ok(tape)
    }

    /// Saves building the graph again.
    pub fn keep(&self, tape: Tape) {
        self.graph.get_or_init(|| Ok(Graph::new(tape)));
    }

    pub fn graph(&self) -> Result<Graph> {
        self.graph.get_or_init(|| self.tape().map(Graph::new)).clone()
    }
}
