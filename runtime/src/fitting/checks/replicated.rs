//! Data sets drawn from the fitted model, beside the real one.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::Observations;
use crate::error::Result;
use crate::graph::Graph;
use crate::graph::tape::CellId;
use crate::particles::check_memory;
use crate::random::Generator;
use crate::values::{Element, MISSING};
use crate::warning::Warning;

/// New values of the observations, from [`Checks::replicate`](crate::Checks::replicate).
///
/// Each is drawn given its parents: the parameters and states of one draw, and any real observations that it reads.
/// The states have seen the data, so this checks how they are observed, and [`Residuals`](crate::Residuals) check how they move.
/// A variable whose data all have one value is left out.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ReplicatedData {
    elements: Vec<Element>,
    #[serde(with = "crate::values::numbers")]
    observed: Vec<f64>,
    draws: usize,
    /// All the draws of one element, and then of the next.
    #[serde(with = "crate::values::numbers")]
    replicates: Vec<f64>,
    #[serde(with = "crate::values::numbers")]
    fitted: Vec<f64>,
    statistics: Vec<DataStatistic>,
    warnings: Vec<Warning>,
}

/// A statistic of one variable's observations, in the data and in the replicates.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct DataStatistic {
    /// The variable.
    pub variable: String,
    /// `mean`, `sd`, `min`, `max`, `zeros` or `misfit`. The misfit is the sum of squared distances from the fitted values,
    /// which for counts are between square roots (Freeman and Tukey's statistic).
    pub name: String,
    /// Its value in the data, or for the misfit its mean over the draws.
    #[serde(with = "crate::values::numbers")]
    pub observed: f64,
    /// Its value in each replicate.
    #[serde(with = "crate::values::numbers")]
    pub replicated: Vec<f64>,
    /// The share of the draws in which the replicate's is the greater, with ties as a half. Near 0 or 1 it shows a conflict.
    #[serde(with = "crate::values::numbers")]
    pub p: f64,
}

impl ReplicatedData {
    /// The observations, missing ones too, a variable after another.
    pub fn elements(&self) -> &[Element] {
        &self.elements
    }

    /// Their values in the data.
    pub fn observed(&self) -> &[f64] {
        &self.observed
    }

    /// The number of replicated data sets.
    pub fn count(&self) -> usize {
        self.draws
    }

    /// The new values of one of [`elements`](Self::elements); NaN if its distribution cannot be drawn from. Panics if there is no such one.
    pub fn replicates(&self, element: usize) -> &[f64] {
        &self.replicates[element * self.draws..][..self.draws]
    }

    /// Its mean given its parents at each draw; NaN if its distribution has none.
    pub fn fitted(&self, element: usize) -> &[f64] {
        &self.fitted[element * self.draws..][..self.draws]
    }

    /// Some statistics of each variable, over the elements that are not missing. One that no replicate changes is left out.
    pub fn statistics(&self) -> &[DataStatistic] {
        &self.statistics
    }

    /// The reasons to doubt the states behind them, besides the posterior's own.
    pub fn warnings(&self) -> Vec<Warning> {
        self.warnings.clone()
    }
}

const NAMES: [&str; 6] = ["mean", "sd", "min", "max", "zeros", "misfit"];

/// Gathers the replicates, one draw at a time.
pub struct Replicator {
    graph: Graph,
    cells: Vec<CellId>,
    variables: Vec<Variable>,
    data: ReplicatedData,
    done: usize,
    scratch: [Vec<f64>; 2],
}

struct Variable {
    name: String,
    rows: Range<usize>,
    is_count: bool,
    /// The statistics of the data and of the replicate, at each draw.
    pairs: Vec<[[f64; 6]; 2]>,
}

impl Replicator {
    /// It must then be given exactly so many draws.
    #[inline]
    pub fn new(graph: &Graph, draws: usize) -> Result<Self> {
        let (tape, mut cells, mut variables) = (graph.tape(), Vec::new(), Vec::new());
        for (variable, own) in Observations::new(tape).checked {
            let mut given = own.iter().filter_map(|&cell| tape.given(cell));
            variables.push(Variable {
                name: tape.definition.variables[variable].name.to_string(),
                rows: cells.len()..cells.len() + own.len(),
                is_count: given.all(|value| value >= 0.0 && value.fract() == 0.0),
                pairs: Vec::new(),
            });
            cells.extend(own);
        }
        check_memory("the replicated data", 16 * draws as u128 * cells.len() as u128)?;
        let data = ReplicatedData {
            elements: cells.iter().map(|&cell| tape.element(cell)).collect(),
            observed: cells.iter().map(|&cell| tape.given(cell).unwrap_or(MISSING)).collect(),
            draws,
            replicates: vec![0.0; draws * cells.len()],
            fitted: vec![0.0; draws * cells.len()],
            statistics: Vec::new(),
            warnings: Vec::new(),
        };
        let scratch = [(); 2].map(|()| vec![f64::NAN; tape.cells.len()]);
        Ok(Self { graph: graph.clone(), cells, variables, data, done: 0, scratch })
    }

    /// Takes a value for every cell of the graph.
    #[inline(never)]
    pub fn add(&mut self, values: &mut [f64], rng: &mut Generator) {
        let ([draws, means], data) = (&mut self.scratch, &mut self.data);
        self.graph.replicate(values, rng, [draws, means]);
        let mut triples = Vec::new();
        for variable in &mut self.variables {
            triples.clear();
            for row in variable.rows.clone() {
                let (cell, place) = (self.cells[row] as usize, row * data.draws + self.done);
                (data.replicates[place], data.fitted[place]) = (draws[cell], means[cell]);
                if !data.observed[row].is_nan() {
                    triples.push([data.observed[row], draws[cell], means[cell]]);
                }
            }
            // Whole numbers are not counts if the model says otherwise.
            variable.is_count &= self.done > 0 || triples.iter().all(|it| it[1].fract() == 0.0);
            variable.pairs.push([0, 1].map(|at| statistics(&triples, at, variable.is_count)));
        }
        self.done += 1;
    }

    #[inline]
    pub fn finish(mut self, warnings: Vec<Warning>) -> ReplicatedData {
        for variable in &self.variables {
            for (at, name) in NAMES.into_iter().enumerate() {
                let pairs = || variable.pairs.iter().map(|pair| (pair[0][at], pair[1][at]));
                if pairs().any(|(a, b)| !(a + b).is_finite()) || pairs().all(|(a, b)| a == b) {
                    continue;
                }
                let greater = |(a, b): (f64, f64)| if a == b { 0.5 } else { f64::from(b > a) };
                let (count, first) = (self.done as f64, variable.pairs[0][0][at]);
                self.data.statistics.push(DataStatistic {
                    variable: variable.name.clone(),
                    name: name.to_owned(),
                    observed: first + pairs().map(|pair| pair.0 - first).sum::<f64>() / count,
                    replicated: pairs().map(|pair| pair.1).collect(),
                    p: pairs().map(greater).sum::<f64>() / count,
                });
            }
        }
        ReplicatedData { warnings, ..self.data }
    }
}

/// Those of [`NAMES`], for one of the first two numbers of each triple. The third is the fitted value.
fn statistics(triples: &[[f64; 3]], at: usize, is_count: bool) -> [f64; 6] {
    let count = triples.len() as f64;
    let mean = triples.iter().map(|it| it[at]).sum::<f64>() / count;
    let (mut squares, mut zeros, mut misfit) = (0.0, 0.0, 0.0);
    let (mut min, mut max) = (f64::INFINITY, f64::NEG_INFINITY);
    for (y, fitted) in triples.iter().map(|it| (it[at], it[2])) {
        let distance = if is_count { y.sqrt() - fitted.sqrt() } else { y - fitted };
        (squares, misfit) = (squares + (y - mean) * (y - mean), misfit + distance * distance);
        (min, max, zeros) = (min.min(y), max.max(y), zeros + f64::from(y == 0.0));
    }
    match mean.is_finite() {
        true => [mean, (squares / (count - 1.0)).sqrt(), min, max, zeros, misfit],
        false => [f64::NAN; 6],
    }
}
