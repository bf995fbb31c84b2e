//! What is kept with each draw.

use crate::error::{Error, Result};
use crate::fitting::mcmc::target::Position;
use crate::graph::Nodes;
use crate::model::Process;
use crate::particles::{Path, PathReader};
use crate::random::Stream;
use crate::sorting;
use crate::values::{Element, MISSING, unravel};

pub(crate) struct Monitor {
    /// The parameters, the scalars derived from them, and the monitored nodes.
    pub elements: Vec<Element>,
    /// The observations whose log densities follow those in a row.
    pub points: Vec<Element>,
    source: Source,
}

/// Where the monitored nodes get their values.
enum Source {
    Nothing,
    /// They are at these places on the paths.
    Paths(PathReader, Vec<usize>),
    /// They are computed or drawn given the paths, starting from these nodes.
    Graph(PathReader, Nodes),
}

impl Monitor {
    pub fn new(process: &dyn Process, names: &[String], pointwise: bool) -> Result<Self> {
        let space = process.parameters();
        let mut elements = [space.elements(), space.derived()].concat();
        if names.is_empty() && !pointwise {
            return Ok(Self { elements, points: Vec::new(), source: Source::Nothing });
        }
        let reader = PathReader::new(process);
        let mut on_paths: Vec<_> = reader.elements().cloned().zip(0..).collect();
        sorting::sort_by(&mut on_paths, Ord::cmp);
        let graph = process.graph();
        let scalars = elements.len();
        for name in names {
            let variable = name.split('[').next().unwrap_or_default().trim();
            let mut found: Vec<_> = match &graph {
                Ok(graph) => {
                    let array = graph.nodes().get(variable)?;
                    let all = (0..array.values().len())
                        .map(|at| Element::new(variable, unravel(array.shape(), at)));
                    all.filter(|element| {
                        graph.select(&element.to_string()).is_ok_and(|set| !set.is_empty())
                    })
                    .collect()
                }
                Err(_) => on_paths
                    .iter()
                    .map(|place| &place.0)
                    .chain(&elements[..scalars])
                    .cloned()
                    .collect(),
            };
            found.retain(|element| element.matches(name));
            if found.is_empty() {
                let problem = format!(
                    "`{name}` is no node of the model; name a whole variable, or one element"
                );
                return Err(Error::setting("monitor", problem));
            }
            elements.extend(found);
        }
        drop_repeats(&mut elements);

        let place = |element| {
            Some(on_paths[on_paths.binary_search_by_key(&element, |place| &place.0).ok()?].1)
        };
        let places: Option<Vec<_>> = elements[scalars..].iter().map(place).collect();
        let (source, points) = match places.filter(|_| !pointwise) {
            Some(places) if places.is_empty() => (Source::Nothing, Vec::new()),
            Some(places) => (Source::Paths(reader, places), Vec::new()),
            None => {
                let nodes = graph?.nodes();
                let points = if pointwise { nodes.pointwise() } else { Vec::new() };
                (Source::Graph(reader, nodes), points.into_iter().map(|point| point.0).collect())
            }
        };
        Ok(Self { elements, points, source })
    }

    pub fn needs_paths(&self) -> bool {
        !matches!(self.source, Source::Nothing)
    }

    pub fn width(&self) -> usize {
        self.elements.len() + self.points.len()
    }

    pub fn row(
        &self,
        process: &dyn Process,
        position: &Position,
        stream: Stream,
    ) -> Result<Vec<f64>> {
        let paths = || position.units.iter().map(|unit| unit.path.clone()).collect();
        self.row_at(process, &position.theta, &paths, stream)
    }

    pub fn row_at(
        &self,
        process: &dyn Process,
        theta: &[f64],
        paths: &dyn Fn() -> Option<Vec<Path>>,
        stream: Stream,
    ) -> Result<Vec<f64>> {
        let mut row = theta.to_vec();
        row.extend(process.parameters().derive(theta));
        let paths = || {
            paths().ok_or_else(|| {
                Error::setting("monitor", "needs paths, and the filter drew none when asked")
            })
        };
        match &self.source {
            Source::Nothing => {}
            Source::Paths(reader, places) => {
                let values: Vec<_> = reader.cells(&paths()?).map(|cell| cell.1).collect();
                row.extend(places.iter().map(|&at| values[at]));
            }
            Source::Graph(reader, nodes) => {
                let mut nodes = nodes.clone();
                nodes.set_theta(theta);
                reader
                    .cells(&paths()?)
                    .try_for_each(|(element, value)| nodes.set_element(element, value))?;
                nodes.complete(&mut stream.generator());
                let values = nodes.values();
                let value = |element: &Element| values.get(&element.variable)?.get(&element.index);
                row.extend(
                    self.elements[row.len()..]
                        .iter()
                        .map(|element| value(element).unwrap_or(MISSING)),
                );
                if !self.points.is_empty() {
                    row.extend(nodes.pointwise().into_iter().map(|point| point.1));
                }
            }
        }
        Ok(row)
    }
}

/// Keeps the first of each element, in its place.
fn drop_repeats(elements: &mut Vec<Element>) {
    let mut repeated = vec![false; elements.len()];
    for pair in sorting::order(elements.len(), &|a, b| elements[a].cmp(&elements[b])).windows(2) {
        repeated[pair[1]] = elements[pair[0]] == elements[pair[1]];
    }
    let mut repeated = repeated.into_iter();
    elements.retain(|_| repeated.next() == Some(false));
}
