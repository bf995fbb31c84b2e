//! Which unknowns are maximised, and which are drawn.

use crate::density::latent;
use crate::distributions::Support;
use crate::error::Result;
use crate::fitting::driver::{held, nothing_to_fit};
use crate::fitting::mle::Problem;
use crate::graph::tape::{CellId, NodeId};

pub struct Split {
    /// For each element of theta, whether it is maximised.
    pub moves: Vec<bool>,
    /// The values of the elements that are held; the others are NaN.
    pub held: Vec<f64>,
    pub latent: Vec<CellId>,
    /// The random nodes whose densities make up the likelihood of the data and the latent nodes.
    pub terms: Vec<NodeId>,
    /// Those that are maximised.
    pub priors: Vec<NodeId>,
}

impl Split {
    #[inline]
    pub fn new(problem: &Problem) -> Result<Self> {
        let (tape, space) = (problem.graph.tape(), problem.process.parameters());
        let start: Vec<_> = tape.theta().map(|cell| problem.start[cell as usize]).collect();
        let (is_held, values) = held(space, &problem.settings.fixed, &space.values(&start))?;
        let mut held = space.flatten(&values)?;
        held.iter_mut().zip(&is_held).filter(|it| !it.1).for_each(|it| *it.0 = f64::NAN);

        let mut is_latent = latent(tape)?;
        for (prior, node) in space.nodes().iter().zip(tape.parameters()) {
            let is_discrete = matches!(prior.support, Support::Integers(..) | Support::Counts(_));
            let is_open = prior.elements.clone().any(|at| !is_held[at]);
            is_latent[node as usize] |= is_discrete && is_open;
        }
        let observes = |&node: &NodeId| {
            let has_data = tape.targets(node).iter().any(|&cell| tape.given(cell).is_some());
            tape.role(node).is_some() && (has_data || tape.declaration(node).censored)
        };
        let mut random = tape.ancestors(tape.order.iter().copied().filter(observes), &|_| true);
        random.retain(|&node| tape.role(node).is_some());
        let (terms, priors): (Vec<_>, Vec<_>) =
            random.iter().partition(|&&node| is_latent[node as usize]);

        let mut is_open: Vec<_> = tape.cells.iter().map(|cell| cell.given.is_nan()).collect();
        tape.theta().zip(&is_held).for_each(|(cell, held)| is_open[cell as usize] &= !held);
        let open = |nodes: &[NodeId]| -> Vec<CellId> {
            let cells = nodes.iter().flat_map(|&node| tape.targets(node)).copied();
            cells.filter(|&cell| is_open[cell as usize]).collect()
        };
        let mut is_maximised = vec![false; tape.cells.len()];
        open(&priors).into_iter().for_each(|cell| is_maximised[cell as usize] = true);
        let moves: Vec<_> = tape.theta().map(|cell| is_maximised[cell as usize]).collect();
        if !moves.contains(&true) {
            return Err(nothing_to_fit(space, "no parameter is left to estimate"));
        }
        Ok(Self { moves, held, latent: open(&terms), terms, priors })
    }
}
