//! The report of the best search: its estimates, their errors, and its warnings.

use rustc_hash::FxHashSet;

use super::profile::Profiler;
use super::quantities::{Quantities, Source, sources};
use super::result::{MleFit, MleLikelihood, MleRow};
use super::search::{MOST_AT_BOUND, Summit};
use super::shape::Shape;
use super::surface::{Surface, along};
use super::{Problem, bias};
use crate::calculus::Machine;
use crate::density::{Marginal, Treatment};
use crate::error::{Error, Result};
use crate::graph::tape::CellId;
use crate::linalg::largest;
use crate::threads;
use crate::values::MISSING;
use crate::warning::Warning;

/// An error in the log-likelihood that could change a comparison of models.
const BIAS: f64 = 0.5;

impl Summit {
    pub fn report(mut self, problem: &Problem) -> Result<MleFit> {
        let (tape, marginal) = (problem.graph.tape(), &self.marginal);
        let (sources, mut surface) = (sources(problem, marginal), Surface::new(marginal));
        let source = |cell: &CellId| sources[*cell as usize];
        let cells = reported(problem, &source)?;
        let shape = Shape::at_top(&mut |position, near| surface.at(position, near), &mut self.top);
        let top = &self.top;

        let reads_field = cells.iter().any(|cell| source(cell) == Source::Field);
        let mut quantities = Quantities::new(problem, marginal, &cells, reads_field);
        let values = quantities.at(top, None).into_iter();
        let errors = quantities.standard_errors(&mut surface, top, &shape);
        let values = values.zip(errors.iter().map(|it| it.0));
        let row = |(&cell, (estimate, standard_error))| MleRow {
            element: tape.element(cell),
            estimate,
            standard_error,
        };
        let rows = cells.iter().zip(values).map(row).collect();
        let slopes = |(cell, (error, slopes)): (_, (f64, _))| {
            (source(cell) == Source::Parameters && !error.is_nan()).then_some(slopes)
        };
        let slopes = cells.iter().zip(errors).map(slopes).collect();

        let theta: Vec<_> = tape.theta().collect();
        let found = Quantities::new(problem, marginal, &theta, true).at(top, None);
        let known =
            |(cell, value)| if source(cell) == Source::Unestimated { MISSING } else { value };
        let theta: Vec<_> = theta.iter().zip(found).map(known).collect();

        let profiles = threads::map(problem.profiled.len(), &|at| {
            let quantity = Quantities::new(problem, marginal, &problem.profiled[at..=at], false);
            Profiler::new(&mut Surface::new(marginal), quantity, top, &shape)
                .run(tape.element(problem.profiled[at]))
        });
        let method = match bias::correction(marginal, top, problem.stream.named("bias")) {
            Some((correction, standard_error)) => {
                MleLikelihood::Laplace { correction, standard_error }
            }
            None => MleLikelihood::Exact,
        };
        let is_beaten =
            profiles.iter().flat_map(|it| &it.points).any(|it| it.1 > top.height + 0.01);
        Ok(MleFit {
            estimate: problem.process.parameters().values(&theta),
            rows,
            slopes,
            log_likelihood: top.height,
            parameters: marginal.parameters,
            method,
            description: describe(problem, marginal),
            warnings: self.warnings(problem, &shape, method, is_beaten),
            searches: self.searches,
            profiles,
        })
    }

    /// The parameter that has most to do with a direction: its one coordinate's, or that which it moves by the
    /// greatest factor.
    fn most_moved(&self, direction: &[f64]) -> CellId {
        let (maps, top) = (&self.marginal.maps, &self.top);
        let mut axes = direction.iter().zip(&maps.names).filter(|it| *it.0 != 0.0);
        if let (Some((_, &cell)), None) = (axes.next(), axes.next()) {
            return cell;
        }
        let [from, to] = [0.0, 1.0 / largest(direction)].map(|length| {
            let inputs = [along(&top.position, length, direction), top.mode.clone()].concat();
            Machine::new(&maps.constrain).evaluate(&[], &inputs)
        });
        let change =
            |at: usize| (to[at] - from[at]).abs() / (to[at].abs() + from[at].abs() + 1e-300);
        let most = (0..from.len()).max_by(|&a, &b| change(a).total_cmp(&change(b)));
        maps.cells[most.unwrap_or(0)]
    }

    fn warnings(
        &self,
        problem: &Problem,
        shape: &Shape,
        method: MleLikelihood,
        is_beaten: bool,
    ) -> Vec<Warning> {
        let elements = |directions: &[Vec<f64>]| {
            let cells = directions.iter().map(|direction| self.most_moved(direction));
            Vec::from_iter(cells.map(|cell| problem.graph.tape().element(cell)))
        };
        let mut heights = self.searches.clone();
        crate::sorting::sort_by(&mut heights, |a, b| b.total_cmp(a));
        let gap = heights.get(1).map_or(0.0, |next| heights[0] - next);
        let expected = self.top.at_bound;
        let mut all = vec![
            (shape.is_short || is_beaten, Warning::StillClimbing),
            (gap > 0.1, Warning::LoneMaximum { gap }),
            (expected > 100.0 * MOST_AT_BOUND, Warning::CountsAtBound { expected }),
            (!shape.edges.is_empty(), Warning::OnBoundary { elements: elements(&shape.edges) }),
            (
                !shape.unidentified.is_empty(),
                Warning::NotIdentified { elements: elements(&shape.unidentified) },
            ),
        ];
        if let MleLikelihood::Laplace { correction, standard_error } = method {
            let is_small = correction.abs() < BIAS && standard_error < 0.5 * BIAS;
            all.push((!is_small, Warning::LaplaceBias { correction, standard_error }));
        }
        all.into_iter().filter_map(|(applies, warning)| applies.then_some(warning)).collect()
    }
}

/// The cells that get a row, once the monitors and the profiles have been checked.
fn reported(problem: &Problem, source: &dyn Fn(&CellId) -> Source) -> Result<Vec<CellId>> {
    let tape = problem.graph.tape();
    if let Some(&cell) = problem.monitored.iter().find(|cell| source(cell) == Source::Unestimated) {
        let problem = format!(
            "`{}` has no estimate, since it is or reads a node that is summed out or on which no \
             observation depends; smooth the model at the estimate, or fit its posterior",
            tape.element(cell)
        );
        return Err(Error::setting("monitor", problem));
    }
    if let Some(&cell) = problem.profiled.iter().find(|cell| source(cell) != Source::Parameters) {
        let problem = format!(
            "`{}` is not estimated; name a parameter that is not fixed, or a node that is computed \
             from such parameters alone",
            tape.element(cell)
        );
        return Err(Error::setting("profile", problem));
    }
    let mut cells: Vec<_> =
        tape.theta().filter(|cell| source(cell) <= Source::Parameters).collect();
    // In the order of the text.
    let line =
        |cell: CellId| tape.cells[cell as usize].owner.map(|node| tape.node(node).declaration);
    crate::sorting::sort_by_key(&mut cells, |&cell| (line(cell), cell));
    for derived in problem.process.parameters().derived() {
        let own = problem.graph.cells(&derived.variable)?;
        cells.extend(own.into_iter().filter(|cell| source(cell) == Source::Parameters));
    }
    cells.extend(problem.monitored.iter().chain(&problem.profiled));
    let mut seen = FxHashSet::default();
    cells.retain(|&cell| seen.insert(cell));
    Ok(cells)
}

fn describe(problem: &Problem, marginal: &Marginal) -> String {
    let tape = problem.graph.tape();
    let integrated = match marginal.joint {
        Some(_) => "integrated out by Laplace's approximation",
        None => "integrated out exactly",
    };
    let groups: [(&[_], _); 4] = [
        (&[Treatment::Free], "maximised"),
        (&[Treatment::Integrated, Treatment::Driving], integrated),
        (&[Treatment::Summed], "summed out"),
        (&[Treatment::Drawn], "left out, since no observation depends on them"),
    ];
    let line = |(treatments, words): (&[Treatment], &str)| {
        let has = |node: &u32| {
            marginal.treatments[*node as usize].is_some_and(|it| treatments.contains(&it))
        };
        // What is only missing from the data is not worth a mention.
        let is_shown = |node: &u32| treatments != [Treatment::Drawn] || tape.is_parameter(*node);
        let mut nodes: Vec<_> = tape.order.iter().copied().filter(has).filter(is_shown).collect();
        crate::sorting::sort_by_key(&mut nodes, |&node| tape.node(node).declaration);
        let mut seen = FxHashSet::default();
        let names =
            nodes.iter().map(|&node| &*tape.variable(node).name).filter(|name| seen.insert(*name));
        (!nodes.is_empty()).then(|| format!("{}: {words}", Vec::from_iter(names).join(", ")))
    };
    Vec::from_iter(groups.into_iter().filter_map(line)).join("; ")
}
