//! The draws that follow from a posterior.

use super::Latent;
use crate::error::{Error, Result};
use crate::filters::results::{Statistic, statistics, weighted};
use crate::graph::tape::CellId;
use crate::graph::{Graph, Nodes};
use crate::values::{Array, MISSING};
use crate::warning::Warning;

/// Equally weighted joint draws of a model's nodes, from [`Predict`](crate::Predict).
#[derive(Clone, Debug)]
pub struct Predicted {
    graph: Graph,
    cells: Vec<CellId>,
    /// The value of each of those, for each draw.
    pub(super) rows: Vec<Vec<f64>>,
    method: String,
    is_exact: bool,
    pub(super) warnings: Vec<Warning>,
}

pub(super) fn check_memory(draws: usize, width: usize) -> Result<()> {
    crate::particles::check_memory("the draws", 8 * draws as u128 * (width as u128 + 8))
}

pub(super) fn or_missing(value: f64) -> f64 {
    if value.is_nan() { MISSING } else { value }
}

impl Predicted {
    /// The rows of `drawn` hold these cells.
    #[inline]
    pub(super) fn new(graph: Graph, cells: Vec<CellId>, drawn: Latent) -> Self {
        let (Latent { rows, method, is_exact, doubt }, tape) = (drawn, graph.tape());
        let lost = cells.iter().enumerate().filter_map(|(at, &cell)| {
            let node = tape.cells[cell as usize].owner.filter(|&node| tape.role(node).is_some())?;
            let draws = rows.iter().filter(|row| row[at].is_nan()).count();
            (draws > 0).then_some((graph.rank(node), cell, draws))
        });
        let lost = lost
            .min()
            .map(|(_, cell, draws)| Warning::NotDrawn { element: tape.element(cell), draws });
        let doubt = doubt.map(|reason| Warning::ApproximateStates { reason });
        Self {
            warnings: doubt.into_iter().chain(lost).collect(),
            method: format!("{} posterior draws, with the states {method}", rows.len()),
            graph,
            cells,
            rows,
            is_exact,
        }
    }

    /// The number of draws.
    pub fn count(&self) -> usize {
        self.rows.len()
    }

    /// How the states were drawn, in words.
    pub fn method(&self) -> &str {
        &self.method
    }

    /// Whether each draw is exact given the posterior's, so that no MCMC or particle filter had a part.
    pub fn is_exact(&self) -> bool {
        self.is_exact
    }

    /// The reasons to doubt these draws, besides the posterior's own.
    pub fn warnings(&self) -> Vec<Warning> {
        self.warnings.clone()
    }

    /// The model's variables, in order of name.
    pub fn names(&self) -> Vec<&str> {
        let variables = self.graph.tape().definition.variables.iter();
        let named = variables.filter(|it| !matches!(it.source, ssmc_ir::Source::Seed));
        let mut names: Vec<_> = named.map(|it| &*it.name).collect();
        names.sort_unstable();
        names
    }

    /// Every node in one draw, counted from 0.
    #[inline]
    pub fn nodes(&self, draw: usize) -> Result<Nodes> {
        let row = self.rows.get(draw).ok_or_else(|| {
            Error::value("draw", format!("is {draw}, but the draws are 0 to {}", self.count() - 1))
        })?;
        let mut nodes = self.graph.nodes();
        self.cells.iter().zip(row).for_each(|(&cell, &value)| nodes.cells[cell as usize] = value);
        Ok(nodes)
    }

    /// Every draw of a variable, as an array whose first index is the draw.
    #[inline]
    pub fn draws(&self, name: &str) -> Result<Array> {
        let (given, places) = self.variable(name)?;
        check_memory(self.count(), given.values().len())?;
        let mut values = Vec::new();
        for row in &self.rows {
            let start = values.len();
            values.extend_from_slice(given.values());
            places.iter().for_each(|&(place, at)| values[start + place] = or_missing(row[at]));
        }
        Array::new([&[self.count()], given.shape()].concat(), values)
    }

    /// What the data give of a variable, and for each element that is drawn, its place there and in a row.
    #[inline]
    fn variable(&self, name: &str) -> Result<(Array, Vec<(usize, usize)>)> {
        let tape = self.graph.tape();
        let Some(variable) = tape.definition.variables.iter().position(|it| it.name == name) else {
            let problem =
                format!("is not among the model's variables ({})", self.names().join(", "));
            return Err(Error::value(name, problem));
        };
        let (layout, mut given) = (&tape.layouts[variable], self.graph.nodes().get(name)?);
        given = Array::new(layout.shape.to_vec(), given.values().to_vec())?;
        let own = layout.cells();
        let places = self.cells.iter().zip(0..).filter(|it| own.contains(it.0));
        Ok((given, places.map(|(cell, at)| ((cell - own.start) as usize, at)).collect()))
    }

    #[inline]
    fn statistic(&self, name: &str, statistic: Statistic) -> Result<Array> {
        let ((mut array, places), weights) = (self.variable(name)?, vec![1.0; self.count()]);
        for cell in array.values_mut() {
            *cell = weighted(&[*cell], &[1.0], &[statistic])[0];
        }
        for (place, at) in places {
            let values: Vec<_> = self.rows.iter().map(|row| or_missing(row[at])).collect();
            array.values_mut()[place] = weighted(&values, &weights, &[statistic])[0];
        }
        Ok(array)
    }
}

statistics!(
    Predicted,
    "of each element of a variable over the draws, as an array of the variable's shape."
);
