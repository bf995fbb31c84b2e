//! The values of nodes at a point of the surface, and their standard errors by the delta method.

use super::Problem;
use super::shape::Shape;
use super::surface::{Point, Surface, UNDAMPED, along};
use crate::calculus::Machine;
use crate::density::{Marginal, Treatment};
use crate::graph::joint::{Joint, Mode};
use crate::graph::tape::CellId;
use crate::values::MISSING;

/// The step of a difference, in sds.
const DIFFERENCE: f64 = 1e-4;

/// What a node is computed from, at the worst.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Source {
    Constants,
    Parameters,
    Field,
    /// A node that is summed out, or on which no observation depends.
    Unestimated,
}

/// Finds the source of each cell.
pub fn sources(problem: &Problem, marginal: &Marginal) -> Vec<Source> {
    let tape = problem.graph.tape();
    let mut sources = vec![Source::Constants; tape.cells.len()];
    for &node in &tape.order {
        let source = match marginal.treatments[node as usize] {
            _ if tape.role(node).is_none() => {
                let parents = tape.reads(node).map(|(cell, _)| sources[cell as usize]);
                parents.max().unwrap_or(Source::Constants)
            }
            Some(Treatment::Free) => Source::Parameters,
            Some(Treatment::Integrated | Treatment::Driving) => Source::Field,
            _ => Source::Unestimated,
        };
        let is_open = |cell: &&CellId| {
            tape.given(**cell).is_none() && !problem.choices.fixed.contains_key(cell)
        };
        tape.targets(node).iter().filter(is_open).for_each(|&cell| sources[cell as usize] = source);
    }
    sources
}

/// Computes some cells.
pub struct Quantities<'a> {
    marginal: &'a Marginal,
    wanted: &'a [CellId],
    reads_field: bool,
    cells: Vec<f64>,
    computed: Joint,
    draw: Machine,
    constrain: Machine,
}

impl<'a> Quantities<'a> {
    /// No cell that is `wanted` may be unestimated.
    pub fn new(
        problem: &Problem,
        marginal: &'a Marginal,
        wanted: &'a [CellId],
        reads_field: bool,
    ) -> Self {
        let tape = problem.graph.tape();
        let owners = wanted.iter().filter_map(|&cell| tape.cells[cell as usize].owner);
        let mut nodes: Vec<_> = owners.filter(|&node| tape.role(node).is_none()).collect();
        nodes.sort_unstable();
        nodes.dedup();
        let nodes = tape.with_helpers(nodes, &tape.ranks());
        Self {
            marginal,
            wanted,
            reads_field,
            cells: problem.start.clone(),
            computed: Joint::new(tape, &nodes, Mode::Draw, &mut |cell| cell),
            draw: Machine::new(&marginal.draw),
            constrain: Machine::new(&marginal.maps.constrain),
        }
    }

    /// With the field at its mode, or moved a little along one of its independent directions.
    pub fn at(&mut self, point: &Point, direction: Option<usize>) -> Vec<f64> {
        let mut inputs = point.inputs();
        if direction.is_some() {
            inputs.extend(
                (0..point.mode.len()).map(|at| f64::from(Some(at) == direction) * DIFFERENCE),
            );
            inputs = [point.position.clone(), self.draw.evaluate(&UNDAMPED, &inputs)].concat();
        }
        let values = self.marginal.maps.cells.iter().zip(self.constrain.evaluate(&[], &inputs));
        values.for_each(|(&cell, value)| self.cells[cell as usize] = value);
        self.computed.run(&mut self.cells, &mut |_, _| true);
        self.wanted.iter().map(|&cell| self.cells[cell as usize]).collect()
    }

    /// The derivatives along a direction of the parameters, which the field's mode follows.
    fn slopes(&mut self, surface: &mut Surface, top: &Point, direction: &[f64]) -> Vec<f64> {
        let mut width = 0.0;
        let [above, below] = [DIFFERENCE, -DIFFERENCE].map(|step| {
            let position = along(&top.position, step, direction);
            let near = match self.reads_field {
                true => surface.at(position, top),
                false => Some(Point { position, ..top.clone() }),
            };
            width += near.as_ref().map_or(0.0, |_| DIFFERENCE);
            self.at(near.as_ref().unwrap_or(top), None)
        });
        above.iter().zip(below).map(|(above, below)| (above - below) / width).collect()
    }

    /// The variance has a part from the parameters, and a part from the field given them. With each standard
    /// error come the slopes that make the first part.
    pub fn standard_errors(
        &mut self,
        surface: &mut Surface,
        top: &Point,
        shape: &Shape,
    ) -> Vec<(f64, Vec<f64>)> {
        let centre = self.at(top, None);
        let (mut variances, mut loose) = (vec![0.0; centre.len()], vec![0.0; centre.len()]);
        let add = |sums: &mut [f64], slopes: Vec<f64>| {
            sums.iter_mut().zip(slopes).for_each(|(sum, slope)| *sum += slope * slope);
        };
        let slopes: Vec<_> = shape.errors.iter().map(|it| self.slopes(surface, top, it)).collect();
        slopes.iter().for_each(|it| add(&mut variances, it.clone()));
        shape.loose().for_each(|it| add(&mut loose, self.slopes(surface, top, it)));
        for direction in 0..if self.reads_field { top.mode.len() } else { 0 } {
            let moved = self.at(top, Some(direction)).into_iter().zip(&centre);
            add(
                &mut variances,
                moved.map(|(moved, centre)| (moved - centre) / DIFFERENCE).collect(),
            );
        }
        let error = |(variance, loose): (f64, f64)| match loose < 1e-4 * variance {
            true => variance.sqrt(),
            false => MISSING,
        };
        let own = (0..centre.len()).map(|at| slopes.iter().map(|along| along[at]).collect());
        variances.into_iter().zip(loose).map(error).zip(own).collect()
    }
}
