//! Changes a guess that is impossible until it is possible, by lessening how far each node is from its support.

use ssmc_ir::Family;

use super::local::Neighbourhoods;
use crate::density::Formulation;
use crate::distributions::Support;
use crate::evaluator::law::Applied;
use crate::graph::Graph;
use crate::graph::tape::CellId;
use crate::lanes::BLOCK;
use crate::random::Generator;

/// It gives up after so many passes in a row that gain nothing, or so many in all.
const PASSES: (usize, usize) = (4, 60);

pub struct Repair {
    /// One cell at a time, and the directions that keep their totals.
    lines: [Neighbourhoods; 2],
}

/// How far a value with no density is from one that has some.
fn distance(law: &Applied, x: &[f64], args: &[f64], is_invalid: bool) -> f64 {
    let below_zero = |values: &[f64]| values.iter().map(|x| (-x).max(0.0)).sum::<f64>();
    let gap = match (law.law.family(), law.support(args), x) {
        _ if is_invalid => below_zero(args),
        (Some(Family::Sum | Family::Rounded), ..) => {
            x.iter().zip(args).map(|(x, sum)| (x - sum).abs()).sum()
        }
        (_, Support::Counts(total), _) => {
            (x.iter().sum::<f64>() - total).abs() + 2.0 * below_zero(x)
        }
        (_, Support::Reals(low, high) | Support::Integers(low, high), &[x])
            if x < low || x > high =>
        {
            (low - x).max(x - high)
        }
        // A probability or a rate of zero allows only zero.
        (Some(Family::Poisson | Family::Binomial | Family::NegativeBinomial), _, &[x]) => x,
        _ => 0.0,
    };
    if gap > 0.0 && gap.is_finite() { gap } else { 1.0 }
}

impl Repair {
    pub fn new(graph: &Graph, plan: &Formulation, mut cells: Vec<CellId>) -> Self {
        let is_active: std::sync::Arc<[bool]> = super::active(graph, plan).into();
        // From the last to the first, one pass carries a shortfall back along a series.
        cells.reverse();
        let together =
            plan.constraints.directions(&cells).into_iter().filter(|it| it.len() > 1).collect();
        let lines = [cells.iter().map(|&cell| vec![(cell, 1.0)]).collect(), together];
        Self {
            lines: lines
                .map(|lines| Neighbourhoods::new(graph, is_active.clone(), cells.clone(), lines)),
        }
    }

    /// The weighted sum of the distances near a direction, and the largest. Later nodes weigh more, so that
    /// it pays to pass a fault on to their parents.
    fn faults(own: &Neighbourhoods, direction: usize, cells: &mut [f64]) -> (f64, f64) {
        let (mut sum, mut largest, count) = (0.0, 0.0f64, own.graph.tape().nodes.len() as f64);
        own.along(direction).joint.run(cells, &mut |terms, cells| {
            let mut densities = [0.0; BLOCK];
            let densities = terms.log_densities(cells, &mut densities).0.iter().enumerate();
            for (lane, density) in
                densities.filter(|it| !it.1.is_finite() && terms.lacks(it.0).is_none())
            {
                let value: Vec<_> = terms.slots(lane).map(|slot| cells[slot as usize]).collect();
                let own_gap = distance(terms.law, &value, &terms.arguments(lane), density.is_nan());
                sum +=
                    (own_gap + 1e-3) * (1.0 + f64::from(own.graph.rank(terms.nodes[lane])) / count);
                largest = largest.max(own_gap);
            }
            true
        });
        (sum, largest)
    }

    /// Moves along one direction if that helps. Gives the faults that remain near it.
    fn improve(
        own: &Neighbourhoods,
        direction: usize,
        wanders: bool,
        cells: &mut [f64],
        rng: &mut Generator,
    ) -> f64 {
        let (before, largest) = Self::faults(own, direction, cells);
        if before == 0.0 {
            return before;
        }
        let origin: Vec<_> =
            own.directions[direction].iter().map(|it| cells[it.0 as usize]).collect();
        let is_whole = origin.iter().all(|x| x.fract() == 0.0);
        let mut go = |distance: f64| {
            own.directions[direction]
                .iter()
                .zip(&origin)
                .for_each(|(it, x)| cells[it.0 as usize] = x + it.1 * distance);
            Self::faults(own, direction, cells).0
        };
        let sizes = [
            1.0,
            largest,
            0.5 * largest,
            4.0 * rng.uniform() * largest,
            rng.uniform() * origin[0].abs(),
        ];
        let (sign, mut best) = (rng.normal().signum(), (before, 0.0));
        for step in sizes
            .into_iter()
            .map(|size| if is_whole { size.ceil() } else { size })
            .flat_map(|it| [sign * it, -sign * it])
        {
            let faults = go(step);
            // Where no one step helps, one that does no harm may let another.
            if faults < best.0 || wanders && faults == best.0 && rng.uniform() < 0.5 {
                best = (faults, step);
            }
        }
        go(best.1)
    }

    pub fn run(&self, cells: &mut [f64], rng: &mut Generator) {
        let (mut least, mut idle) = (f64::INFINITY, 0);
        for _ in 0..PASSES.1 {
            let lines = self
                .lines
                .iter()
                .flat_map(|own| (0..own.directions.len()).map(move |at| (own, at)));
            let faults: f64 =
                lines.map(|(own, at)| Self::improve(own, at, idle > 0, cells, rng)).sum();
            (least, idle) = if faults < least { (faults, 0) } else { (least, idle + 1) };
            if faults == 0.0 || idle == PASSES.0 {
                return;
            }
        }
    }
}
