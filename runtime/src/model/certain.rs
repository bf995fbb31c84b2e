//! Parameters that their prior leaves no freedom.

use super::{ParameterSpace, node_of};
use crate::distributions::Support;
use crate::error::{Error, Result};
use crate::random::Stream;

/// How many draws from the prior are looked at.
const DRAWS: usize = 64;

/// The value of each element of theta that can have no other, such as a share of a Dirichlet whose shape is
/// zero; NaN for the rest. `fixed` has the values that are held, and NaN elsewhere.
///
/// It is an error if a prior is a point mass that comes and goes, or moves, with other parameters. No
/// continuous proposal would ever land on it.
pub(crate) fn certain_values(space: &dyn ParameterSpace, fixed: &[f64]) -> Result<Vec<f64>> {
    let (nodes, rng) = (space.nodes(), &mut Stream::new(0).named("certain").generator());
    let (mut counts, mut constant) = (vec![0; nodes.len()], Vec::new());
    for _ in 0..DRAWS {
        let mut theta = fixed.to_vec();
        space.sample_missing(&mut theta, rng);
        space.point_masses(&theta).into_iter().for_each(|node| counts[node] += 1);
        if constant.is_empty() {
            constant.clone_from(&theta);
        }
        constant
            .iter_mut()
            .zip(theta)
            .filter(|(kept, value)| **kept != *value)
            .for_each(|(kept, _)| *kept = f64::NAN);
    }
    let is_switch = |&at: &usize| {
        let owner = &nodes[node_of(space, at)];
        fixed[at].is_nan() && matches!(owner.support, Support::Integers(..) | Support::Counts(_))
    };
    let mut certain = vec![f64::NAN; fixed.len()];
    for (node, &count) in nodes.iter().zip(&counts).filter(|(_, count)| **count > 0) {
        let own = &constant[node.elements.clone()];
        let is_held = fixed[node.elements.clone()].iter().all(|value| !value.is_nan());
        if count == DRAWS && own.iter().any(|value| !value.is_nan()) {
            certain[node.elements.clone()].copy_from_slice(own);
        // Without a switch, a rare point mass is only a scale that has underflowed.
        } else if !is_held && (count == DRAWS || node.parents.iter().any(is_switch)) {
            let problem = "has a prior that is a point mass for some values of other parameters, where no \
                           proposal would find it; compute it with `<-` from a node that always has a density, \
                           as in `b <- on * slab`";
            return Err(Error::value(&space.elements()[node.elements.start], problem));
        }
    }
    Ok(certain)
}
