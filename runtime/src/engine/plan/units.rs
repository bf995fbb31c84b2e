//! Splits the scheduled nodes into series that share only parameters.

use super::schedule::{Class, Schedule};
use crate::error::{Error, Result};
use crate::graph::tape::NodeId;
use ssmc_ir::Role;

/// The nodes of each unit, in the order in which they run. There is always one unit at least.
///
/// An observation that is present normally cuts the graph. In an `endless` series it does not, since
/// a later one may be missing.
pub fn split(schedule: &Schedule, endless: bool) -> Result<Vec<Vec<NodeId>>> {
    let tape = schedule.tape;
    let mut sets = Sets {
        parent: (0..tape.nodes.len() as NodeId).collect(),
        random: vec![false; tape.nodes.len()],
    };
    let mut joins = vec![false; tape.nodes.len()];
    for extras in [false, true] {
        for &node in &tape.order {
            let place = schedule.of(node);
            if place.extra != extras || matches!(place.class, Class::Unused | Class::Parameter) {
                continue;
            }
            let observed = tape.role(node) == Some(Role::Observed);
            let drawn = schedule.is_drawn(node) || (endless && observed && place.reported);
            let mut own = drawn || (place.class == Class::Scheduled && !observed);
            sets.random[node as usize] |= drawn && !extras;
            for (_, parent) in tape.reads(node).filter(|&(_, parent)| joins[parent as usize]) {
                own |= !observed;
                if sets.join(node, parent) && extras {
                    return Err(Error::value(
                        tape.name(node),
                        "reads several independent units, so only sampled paths can give it; use a smoother",
                    ));
                }
            }
            joins[node as usize] = own;
        }
        // A series stays whole even where one time does not read the last.
        for node in (0..tape.nodes.len() as NodeId)
            .filter(|&node| joins[node as usize] && schedule.of(node).reported)
        {
            let cell = tape.targets(node)[0];
            let before = tape
                .time(cell)
                .filter(|&(time, _)| time > 1)
                .and_then(|(_, stride)| tape.cells[(cell - stride) as usize].owner);
            if let Some(before) = before.filter(|&before| joins[before as usize] && !extras) {
                sets.join(node, before);
            }
        }
    }

    let scheduled = Vec::from_iter(
        (0..tape.nodes.len() as NodeId).filter(|&node| schedule.of(node).class == Class::Scheduled),
    );
    let (mut unit_of, mut count) = (vec![None; tape.nodes.len()], 0u32);
    for &node in &scheduled {
        let set = sets.find(node) as usize;
        if sets.random[set] && unit_of[set].is_none() {
            (unit_of[set], count) = (Some(count), count + 1);
        }
    }
    // What draws nothing needs no filter of its own, but must not tie one unit of many to others' parameters.
    let fixed = if count == 1 { 0 } else { count };
    let mut units = vec![Vec::new(); count as usize + 1];
    for node in by_time(schedule, &scheduled) {
        units[unit_of[sets.find(node) as usize].unwrap_or(fixed) as usize].push(node);
    }
    units.pop_if(|last| last.is_empty() && count > 0);
    for step in units
        .iter_mut()
        .flat_map(|unit| unit.chunk_by_mut(|&a, &b| schedule.of(a).time == schedule.of(b).time))
    {
        crate::sorting::sort_by_key(step, |&node| {
            (schedule.of(node).depth, tape.node(node).declaration)
        });
    }
    Ok(units)
}

/// A counting sort, which keeps the order within each time.
fn by_time(schedule: &Schedule, nodes: &[NodeId]) -> Vec<NodeId> {
    let times = || nodes.iter().map(|&node| schedule.of(node).time);
    let (first, last) = (times().min().unwrap_or(0), times().max().unwrap_or(0));
    let mut starts = vec![0u32; (last - first) as usize + 2];
    times().for_each(|time| starts[(time - first) as usize + 1] += 1);
    (1..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
    let mut sorted = vec![0; nodes.len()];
    for (&node, time) in nodes.iter().zip(times()) {
        let place = &mut starts[(time - first) as usize];
        sorted[*place as usize] = node;
        *place += 1;
    }
    sorted
}

/// Disjoint sets of nodes.
struct Sets {
    parent: Vec<NodeId>,
    /// For the root of each, whether it holds a random state.
    random: Vec<bool>,
}

impl Sets {
    fn find(&mut self, mut node: NodeId) -> NodeId {
        while self.parent[node as usize] != node {
            let grandparent = self.parent[self.parent[node as usize] as usize];
            self.parent[node as usize] = grandparent;
            node = grandparent;
        }
        node
    }

    /// True if this made one set of two that both held a random state.
    fn join(&mut self, a: NodeId, b: NodeId) -> bool {
        let (a, b) = (self.find(a), self.find(b));
        let (root, other) = (a.min(b) as usize, a.max(b) as usize);
        let both = root != other && self.random[root] && self.random[other];
        self.parent[other] = root as NodeId;
        self.random[root] |= self.random[other];
        both
    }
}
