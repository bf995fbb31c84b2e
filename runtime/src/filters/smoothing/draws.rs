//! Every node's value on each of a set of paths.

use std::fmt;
use std::panic::RefUnwindSafe;
use std::sync::Arc;

use crate::error::{Error, Result};
use crate::filters::results::{Statistic, weighted};
use crate::graph::Graph;
use crate::model::Process;
use crate::particles::{Path, PathReader};
use crate::random::Stream;
use crate::threads;
use crate::values::{Array, Element, MISSING, Values, unravel};

/// How many draws are completed side by side. Paths that are drawn a batch at a time depend on it.
pub(super) const BATCH: usize = 32;

type ElementTest = dyn Fn(&str, &[usize]) -> bool + Send + Sync + RefUnwindSafe;

/// Which elements are kept, by their variable and index.
#[derive(Clone)]
pub(super) struct Selection(pub Arc<ElementTest>);

impl fmt::Debug for Selection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Selection").finish_non_exhaustive()
    }
}

#[derive(Clone, Debug)]
pub(super) struct Draws {
    /// How many there will be, and how many there are.
    pub wanted: usize,
    pub count: usize,
    /// In order of name.
    pub variables: Vec<(String, Variable)>,
}

#[derive(Clone, Debug)]
pub(super) struct Variable {
    /// What the data fix. The rest is missing.
    pub given: Array,
    /// The places of the elements whose draws are kept.
    pub kept: Vec<usize>,
    /// Their draws, one after another; only the first for as long as the others equal it, as parameters do.
    pub values: Vec<f64>,
}

impl Variable {
    /// Keeps each element that is not given, and whose place passes `wanted`.
    fn new(given: &Array, wanted: impl Fn(usize) -> bool) -> Self {
        let places = 0..given.values().len();
        let kept = places.filter(|&at| given.values()[at].is_nan() && wanted(at)).collect();
        Self { given: given.clone(), kept, values: Vec::new() }
    }

    fn varies(&self) -> bool {
        self.values.len() > self.kept.len()
    }

    /// The kept elements of one draw.
    fn draw(&self, draw: usize) -> &[f64] {
        let start = if self.varies() { draw * self.kept.len() } else { 0 };
        &self.values[start..][..self.kept.len()]
    }

    fn whole(&self, draw: usize) -> Array {
        let mut array = self.given.clone();
        let cells = self.kept.iter().zip(self.draw(draw));
        cells.for_each(|(&at, &value)| array.values_mut()[at] = value);
        array
    }

    #[inline]
    fn push(&mut self, draw: usize, of: usize, values: &[f64]) {
        let same = |(a, b): (&f64, &f64)| a.to_bits() == b.to_bits();
        if draw > 0 && !self.varies() {
            if values.iter().zip(&self.values).all(same) {
                return;
            }
            self.values.reserve_exact((of - 1) * values.len());
            (1..draw).for_each(|_| self.values.extend_from_within(..values.len()));
        }
        self.values.extend_from_slice(values);
    }
}

/// `None` for a simulator, whose only nodes are its states.
fn graph(process: &dyn Process) -> Result<Option<Graph>> {
    match process.graph() {
        Err(Error::Unsupported { .. }) => Ok(None),
        graph => graph.map(Some),
    }
}

impl Draws {
    /// Room for `wanted` draws, of every element or of some.
    #[inline]
    pub(super) fn new(
        process: &dyn Process,
        wanted: usize,
        only: Option<&Selection>,
    ) -> Result<Self> {
        let given = match graph(process)? {
            Some(graph) => graph.nodes().values(),
            None => PathReader::new(process).values(&[]),
        };
        let variable = |(name, given): (&str, &Array)| {
            let is_wanted = |at| only.is_none_or(|only| only.0(name, &unravel(given.shape(), at)));
            (name.to_owned(), Variable::new(given, is_wanted))
        };
        let mut variables: Vec<_> = given.iter().map(variable).collect();
        variables.sort_by(|a, b| a.0.cmp(&b.0));
        Ok(Self { wanted, count: 0, variables })
    }

    /// The most that the draws will take.
    pub(super) fn bytes(&self) -> u128 {
        let kept: usize = self.variables.iter().map(|(_, variable)| variable.kept.len()).sum();
        8 * self.wanted as u128 * kept as u128
    }

    pub(super) fn is_empty(&self) -> bool {
        self.count == 0
    }

    /// Makes every draw. `next` gives the batch of a number, which has so many sets of paths, and `done`
    /// gets it back.
    #[inline]
    pub(super) fn fill(
        &mut self,
        process: &dyn Process,
        theta: &[f64],
        stream: Stream,
        next: &mut dyn FnMut(usize, usize) -> Vec<Vec<Path>>,
        done: &mut dyn FnMut(Vec<Vec<Path>>),
    ) -> Result<()> {
        let (reader, graph) = (PathReader::new(process), graph(process)?);
        for (number, first) in (0..self.wanted).step_by(BATCH).enumerate() {
            let batch = next(number, BATCH.min(self.wanted - first));
            let complete = |at: usize| {
                Ok(self.select(&match &graph {
                    Some(graph) => {
                        let rng = &mut stream.child((first + at) as u64).generator();
                        reader.nodes(graph, theta, &batch[at], rng)?.values()
                    }
                    None => reader.values(&batch[at]),
                }))
            };
            for draw in threads::map::<Result<Vec<Vec<f64>>>>(batch.len(), &complete) {
                for ((_, variable), values) in self.variables.iter_mut().zip(draw?) {
                    variable.push(self.count, self.wanted, &values);
                }
                self.count += 1;
            }
            done(batch);
        }
        Ok(())
    }

    /// The kept elements of each variable.
    fn select(&self, draw: &Values) -> Vec<Vec<f64>> {
        let kept = |(name, variable): &(String, Variable)| {
            let values = draw.get(name).map_or(&[][..], Array::values);
            variable.kept.iter().map(|&at| values.get(at).copied().unwrap_or(MISSING)).collect()
        };
        self.variables.iter().map(kept).collect()
    }

    fn place(&self, name: &str) -> Result<usize, usize> {
        self.variables.binary_search_by(|(other, _)| other.as_str().cmp(name))
    }

    pub(super) fn names(&self) -> Vec<&str> {
        self.variables.iter().map(|(name, _)| name.as_str()).collect()
    }

    fn variable(&self, name: &str) -> Result<&Variable> {
        let absent = |_| {
            Error::value(
                name,
                format!("is not among the model's variables ({})", self.names().join(", ")),
            )
        };
        self.place(name).map(|at| &self.variables[at].1).map_err(absent)
    }

    #[inline]
    pub(super) fn all(&self, name: &str) -> Result<Array> {
        let variable = self.variable(name)?;
        let bytes = 8 * self.count as u128 * variable.given.values().len() as u128;
        crate::memory::check_memory(format_args!("the draws of `{name}`"), bytes)?;
        let mut values = Vec::new();
        (0..self.count).for_each(|draw| values.extend_from_slice(variable.whole(draw).values()));
        Array::new([&[self.count], variable.given.shape()].concat(), values)
    }

    #[inline]
    pub(super) fn one(&self, draw: usize) -> Result<Values> {
        if draw >= self.count {
            return Err(Error::value(
                "draw",
                format!("is {draw}, but the draws are 0 to {}", self.count - 1),
            ));
        }
        let add = |values: Values, (name, variable): &(String, Variable)| {
            values.with(name, variable.whole(draw))
        };
        Ok(self.variables.iter().fold(Values::new(), add))
    }

    /// The elements of a variable that have a value, each with its draws.
    #[inline]
    pub(super) fn series(
        &self,
        name: &str,
        wanted: &dyn Fn(&Element) -> bool,
    ) -> Result<Vec<(Element, Vec<f64>)>> {
        let variable = self.variable(name)?;
        let series = |(place, &given): (usize, &f64)| {
            let element = Element::new(name, unravel(variable.given.shape(), place));
            let draws: Vec<_> =
                match wanted(&element).then(|| variable.kept.binary_search(&place))? {
                    Ok(at) => (0..self.count).map(|draw| variable.draw(draw)[at]).collect(),
                    Err(_) => vec![given; self.count],
                };
            draws.iter().any(|value| !value.is_nan()).then_some((element, draws))
        };
        Ok(variable.given.values().iter().enumerate().filter_map(series).collect())
    }

    #[inline]
    pub(super) fn statistic(&self, name: &str, statistic: Statistic) -> Result<Array> {
        let variable = self.variable(name)?;
        let weights = vec![1.0; if variable.varies() { self.count } else { 1 }];
        let mut array = variable.given.clone();
        for cell in array.values_mut() {
            *cell = weighted(&[*cell], &[1.0], &[statistic])[0];
        }
        for (at, &place) in variable.kept.iter().enumerate() {
            let values: Vec<f64> = (0..weights.len()).map(|draw| variable.draw(draw)[at]).collect();
            array.values_mut()[place] = weighted(&values, &weights, &[statistic])[0];
        }
        Ok(array)
    }
}
