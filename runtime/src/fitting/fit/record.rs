//! What is kept with each draw.

use rustc_hash::FxHashSet;

use crate::density::Formulation;
use crate::error::{Error, Result};
use crate::graph::joint::{Joint, Mode};
use crate::graph::tape::CellId;
use crate::graph::{Graph, Nodes};
use crate::model::ParameterSpace;
use crate::random::Generator;
use crate::values::Element;

#[derive(Clone)]
pub struct Monitor {
    /// The parameters, the scalars derived from them, and the monitored nodes.
    pub elements: Vec<Element>,
    /// The observations whose log densities follow those in a row.
    pub points: Vec<Element>,
    cells: Vec<CellId>,
}

impl Monitor {
    pub fn new(
        graph: &Graph,
        space: &dyn ParameterSpace,
        names: &[String],
        pointwise: bool,
    ) -> Result<Self> {
        let (tape, mut cells) = (graph.tape(), Vec::new());
        cells.extend(tape.theta());
        for derived in space.derived() {
            cells.extend(graph.cells(&derived.variable)?);
        }
        let mut seen: FxHashSet<_> = cells.iter().copied().collect();
        for name in names {
            let own = graph.cells(name).map_err(|it| Error::setting("monitor", it.to_string()))?;
            if own.is_empty() {
                let problem = format!(
                    "`{name}` is no node of the model; name a whole variable, or one element"
                );
                return Err(Error::setting("monitor", problem));
            }
            cells.extend(own.into_iter().filter(|&cell| seen.insert(cell)));
        }
        let points = if pointwise { graph.nodes().pointwise() } else { Vec::new() };
        let elements = cells.iter().map(|&cell| tape.element(cell)).collect();
        Ok(Self { elements, points: points.into_iter().map(|point| point.0).collect(), cells })
    }

    /// Keeps these cells and nothing else.
    pub fn of(graph: &Graph, cells: Vec<CellId>) -> Self {
        let elements = cells.iter().map(|&cell| graph.tape().element(cell)).collect();
        Self { elements, points: Vec::new(), cells }
    }

    /// The cells that a row needs.
    pub fn needs(&self, graph: &Graph) -> Vec<CellId> {
        if self.points.is_empty() {
            self.cells.clone()
        } else {
            (0..graph.tape().cells.len() as CellId).collect()
        }
    }

    pub fn width(&self) -> usize {
        self.elements.len() + self.points.len()
    }

    pub fn row(&self, nodes: &Nodes) -> impl Iterator<Item = f64> {
        let points = if self.points.is_empty() { Vec::new() } else { nodes.pointwise() };
        let value = |&cell: &CellId| {
            Some(nodes.cells[cell as usize]).filter(|x| !x.is_nan()).unwrap_or(crate::MISSING)
        };
        self.cells.iter().map(value).chain(points.into_iter().map(|point| point.1))
    }
}

/// Gives values to the nodes that a plan's coordinates do not hold.
pub struct Completion(Joint);

impl Completion {
    pub fn new(graph: &Graph, plan: &Formulation) -> Self {
        Self(Joint::new(graph.tape(), &plan.completion, Mode::Draw, &mut |cell| cell))
    }

    /// Computes the deterministic nodes and draws those on which no observation depends. `known` has the data.
    pub fn run(&self, known: &[f64], cells: &mut [f64], rng: &mut Generator) {
        self.0.run(cells, &mut |terms, cells| {
            terms.draw(&terms.pick(cells, &|cell, _| known[cell as usize].is_nan()), rng, cells);
            true
        });
    }
}

/// Sets the unknowns that the likelihood depends on, from the slow inputs and the outputs of the plan's `values`.
pub fn set_unknowns(
    plan: &Formulation,
    (slow, values): (&[f64], &[f64]),
    rng: &mut Generator,
    cells: &mut [f64],
) {
    let (outputs, held) = (plan.outputs(values), &slow[slow.len() - plan.held.len()..]);
    let own = plan.cells.iter().zip(outputs.cells).chain(plan.held.iter().zip(held));
    own.for_each(|(&cell, &value)| cells[cell as usize] = value);
    if let Some(paths) = &plan.paths {
        paths.draw(outputs.weights, rng, cells);
    }
}
