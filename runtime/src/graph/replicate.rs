//! A new value for each observation, given the values that its parents hold.

use super::Graph;
use crate::random::Generator;

impl Graph {
    /// Writes a draw and the mean of each observed node, missing or not, at its cells' places. Where a node has none,
    /// they stay as they are or become NaN.
    #[inline]
    pub(crate) fn replicate(
        &self,
        cells: &mut [f64],
        rng: &mut Generator,
        [draws, means]: [&mut [f64]; 2],
    ) {
        self.observed().run(cells, &mut |terms, _| {
            if terms.slots(0).next().is_some() && terms.law.law.has_draw() {
                terms.draw(&Vec::from_iter(0..terms.nodes.len() as u32), rng, draws);
                terms.means(means);
            }
            true
        });
    }
}
