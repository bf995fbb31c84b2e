//! A model and its data, from which its graph can be built again.

use std::sync::OnceLock;

use crate::error::Result;
use crate::graph::Graph;
use crate::graph::data::Data;
use crate::graph::tape::Tape;
use crate::graph::unlinked::Unlinked;
use crate::graph::unroll::unroll;

pub struct Bound {
    pub model: &'static Unlinked,
    pub data: Data,
    /// The variables that filters report beside the states.
    pub monitors: Vec<usize>,
    /// Built on first use, since it is far larger than the steps and most runs never need it.
    graph: OnceLock<Result<Graph>>,
}

impl Bound {
    pub fn new(model: &'static Unlinked, data: Data, monitors: Vec<usize>) -> Self {
        Self { model, data, monitors, graph: OnceLock::new() }
    }

    pub fn tape(&self) -> Result<Tape> {
        Ok(unroll(self.model, &self.data, None)?.0)
    }

    /// Saves building the graph again.
    pub fn keep(&self, tape: Tape) {
        self.graph.get_or_init(|| Ok(Graph::new(tape)));
    }

    pub fn graph(&self) -> Result<Graph> {
        self.graph.get_or_init(|| self.tape().map(Graph::new)).clone()
    }
}
