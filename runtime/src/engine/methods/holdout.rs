//! Lists a model's observations, and links it again without some of them.

use std::sync::Arc;

use rustc_hash::FxHashSet;
use ssmc_ir::Role;

use crate::engine::bound::Bound;
use crate::engine::plan::{Plan, step_nodes};
use crate::engine::steps::Steps;
use crate::error::{Error, Result};
use crate::graph::data::fnv;
use crate::graph::tape::{NodeId, Tape};
use crate::model::{Capability, Holdout, Process, Step};
use crate::values::{Element, MISSING};

/// The nodes that add to the likelihood, each with its step.
fn observations(tape: &Tape, monitors: &[usize]) -> Result<Vec<(Step, NodeId)>> {
    let weighs = |&node: &NodeId| {
        tape.role(node) == Some(Role::Observed)
            && tape.instructions(node).iter().any(|instruction| tape.weighs(instruction))
    };
    let mut found = Vec::new();
    for (unit, steps) in step_nodes(tape, monitors)?.into_iter().enumerate() {
        for (index, nodes) in steps.into_iter().enumerate() {
            found.extend(nodes.into_iter().filter(weighs).map(|node| (Step { unit, index }, node)));
        }
    }
    Ok(found)
}

impl Steps {
    fn with_data(&self) -> Result<&Bound> {
        let online =
            || Error::unsupported(Capability::Graph, "an online run does not keep its data");
        self.bound.as_deref().ok_or_else(online)
    }
}

impl Holdout for Steps {
    fn observed(&self) -> Result<Vec<(Step, Element, f64)>> {
        let (graph, mut found) = (self.graph()?, Vec::new());
        let tape = graph.tape();
        for (step, node) in observations(tape, &self.with_data()?.monitors)? {
            let is_censored = tape.declaration(node).censored;
            for &cell in tape.targets(node) {
                if let Some(value) = tape.given(cell).or(is_censored.then_some(MISSING)) {
                    found.push((step, tape.element(cell), value));
                }
            }
        }
        Ok(found)
    }

    fn without(&self, steps: &[Step]) -> Result<Box<dyn Process>> {
        let is_absent =
            |step: &&Step| step.unit >= self.units() || step.index >= self.steps(step.unit);
        if let Some(Step { unit, index }) = steps.iter().find(is_absent) {
            let problem = format!("has step {index} of unit {unit}, which the model has not");
            return Err(Error::value("steps", problem));
        }
        let (whole, graph) = (self.with_data()?, self.graph()?);
        let steps: FxHashSet<_> = steps.iter().map(|step| (step.unit, step.index)).collect();
        let mut nodes = observations(graph.tape(), &whole.monitors)?;
        nodes.retain(|(step, _)| steps.contains(&(step.unit, step.index)));

        let mut bound = Bound::new(whole.model, whole.data.clone(), whole.monitors.clone());
        bound.left_out.extend(whole.left_out.iter().chain(nodes.iter().map(|(_, node)| node)));
        let [text, data] = self.fingerprint;
        let left_out = bound.left_out.iter().flat_map(|node| node.to_le_bytes());
        let fingerprint = [text, fnv(data.to_le_bytes().into_iter().chain(left_out))];
        let tape = bound.tape()?;
        let plan = Plan::new(&tape, &bound.monitors, None)?;
        bound.keep(tape);
        Ok(Box::new(Self::new(plan, self.prior.clone(), fingerprint, Some(Arc::new(bound)))))
    }
}
