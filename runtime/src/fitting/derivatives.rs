//! The joint density and its derivatives, for users' own algorithms.

use std::fmt;
use std::ops::Range;

use crate::calculus::Machine;
use crate::density::{Choices, Curvature, Maps, Whole};
use crate::error::{Error, Result};
use crate::graph::Graph;
use crate::model::Model;
use crate::values::{Element, Record, Values};

/// The joint log density of a model's continuous unknowns on the unconstrained scale, with its derivatives.
///
/// It includes the priors, every constant, and the log Jacobian of the map to the nodes. Discrete unknowns are
/// summed out, and nodes on which no observation depends are left out. The model need not be Markov.
///
/// A bounded number has a log or a logit as its coordinate, and a simplex has log ratios to its last element. A
/// positive definite matrix has its Cholesky factor, with the log of the diagonal. Where a computed state adds up
/// innovations, the states are the coordinates, so that the curvature is sparse.
///
/// Evaluation needs scratch space, so give each thread a clone.
///
/// ```
/// use ssmc::algorithm::Density;
/// use ssmc::prelude::*;
///
/// let text = "sigma ~ dexp(1)
///     for (i in 1:n) { b[i] ~ dnorm(0, sd = sigma); y[i] ~ dpois(exp(b[i])) }";
/// let model = ssmc::load(text, &Values::new().with("y", vec![0.0, 2.0, 5.0]))?;
/// let mut density = Density::new(&model)?;
///
/// // Newton's method for the mode of the field, whose curvature is diagonal here.
/// let mut z = density.coordinates(&Values::new().with("sigma", 1.0).with("b", vec![0.0; 3]))?;
/// for _ in 0..10 {
///     let gradient = density.evaluate(&z)?.gradient;
///     for (row, _, curvature) in density.curvature(&z)? {
///         z[row] += gradient[row] / curvature;
///     }
/// }
/// let b = density.values(&z)?.get("b").unwrap().values()[2];
/// assert!((b + b.exp() - 5.0).abs() < 1e-9);
/// # Ok::<(), ssmc::Error>(())
/// ```
#[derive(Clone)]
pub struct Density {
    graph: Graph,
    slack: f64,
    elements: Vec<Element>,
    field: Range<usize>,
    maps: Maps,
    gradient: Machine,
    constrain: Machine,
    /// Of each kind, once it has been asked for.
    curvatures: [Option<Sparse>; 2],
}

/// A machine for a matrix's elements, and their rows and columns.
type Sparse = (Machine, Vec<(usize, usize)>);

/// A [`Density`] at one point.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Evaluation {
    /// Minus infinity where an argument is invalid or the data are impossible.
    pub log_density: f64,
    /// It means nothing where the log density is not finite, and does not see a jump such as `step` makes.
    pub gradient: Vec<f64>,
    /// Counts without an upper bound are summed up to one. This is how many of them are expected to reach it,
    /// and about the error in the log density; [`Density::widen`] lowers it.
    pub counts_at_bound: f64,
}

impl Density {
    /// An error names any unknown that has no density, or that is discrete and cannot be summed out.
    pub fn new<M: Model>(model: &M) -> Result<Self> {
        let graph = model.process().graph()?;
        let slack = Choices::new(graph.tape()).slack;
        Self::of(graph, slack)
    }

    fn of(graph: Graph, mut slack: f64) -> Result<Self> {
        let Whole { maps, field, gradient } = Whole::new(graph.tape(), &mut slack)?;
        Ok(Self {
            elements: maps.names.iter().map(|&cell| graph.tape().element(cell)).collect(),
            gradient: Machine::new(&gradient),
            constrain: Machine::new(&maps.constrain),
            curvatures: [None, None],
            graph,
            slack,
            field,
            maps,
        })
    }

    /// The element after which each coordinate is named.
    pub fn elements(&self) -> &[Element] {
        &self.elements
    }

    /// The coordinates of the latent field, which come last: the states, the random effects and the
    /// coefficients that [`Fit`](crate::Fit) standardises.
    pub fn field(&self) -> Range<usize> {
        self.field.clone()
    }

    /// The log density and its gradient.
    pub fn evaluate(&mut self, coordinates: &[f64]) -> Result<Evaluation> {
        self.check(coordinates)?;
        let mut gradient = self.gradient.evaluate(&[1.0], coordinates);
        let rest = gradient.split_off(coordinates.len());
        let log_density = if rest[1].is_nan() { f64::NEG_INFINITY } else { rest[1] };
        Ok(Evaluation { log_density, gradient, counts_at_bound: rest[0] })
    }

    /// Minus the exact Hessian in the field, as a Laplace approximation needs it. Away from a mode it may not be
    /// positive definite.
    ///
    /// It gives the lower triangle as (row, column, value), numbered as the coordinates are, by row and then
    /// column. The places are the same at every point.
    pub fn curvature(&mut self, coordinates: &[f64]) -> Result<Vec<(usize, usize, f64)>> {
        self.triplets(Curvature::Exact, coordinates)
    }

    /// A stand-in for [`curvature`](Self::curvature) that is positive definite, so that a Newton step climbs
    /// from any point. It is about the Fisher information, and leaves out any term for which that is not known.
    /// For a linear Gaussian field the two are equal.
    pub fn information(&mut self, coordinates: &[f64]) -> Result<Vec<(usize, usize, f64)>> {
        self.triplets(Curvature::Information, coordinates)
    }

    /// The random variables that the coordinates give. Their other elements have the data, or are missing.
    pub fn values(&mut self, coordinates: &[f64]) -> Result<Values> {
        self.check(coordinates)?;
        let (tape, mut nodes) = (self.graph.tape(), self.graph.nodes());
        let mut is_given = vec![false; tape.layouts.len()];
        for (&cell, value) in self.maps.cells.iter().zip(self.constrain.evaluate(&[], coordinates))
        {
            (nodes.cells[cell as usize], is_given[tape.locate(cell).0]) = (value, true);
        }
        let mut values = nodes.values();
        for (variable, _) in tape.definition.variables.iter().zip(is_given).filter(|it| !it.1) {
            values.remove(&variable.name);
        }
        Ok(values)
    }

    /// The inverse of [`values`](Self::values). Each unknown needs a value strictly inside its support.
    pub fn coordinates(&self, values: &impl Record) -> Result<Vec<f64>> {
        let (tape, mut nodes) = (self.graph.tape(), self.graph.nodes());
        nodes.assign(values)?;
        let given: Vec<_> = self.maps.cells.iter().map(|&it| nodes.cells[it as usize]).collect();
        if let Some(at) = given.iter().position(|value| value.is_nan()) {
            let problem = "has no value; the coordinates need one for each continuous unknown";
            return Err(Error::value(tape.element(self.maps.cells[at]), problem));
        }
        let outside = "is not strictly inside its support; give it a value that its prior allows";
        let coordinates = Machine::new(&self.maps.unconstrain).evaluate(&[], &given);
        if let Some(at) = coordinates.iter().position(|z| !z.is_finite()) {
            return Err(Error::value(&self.elements[at], outside));
        }
        // A chart ignores what its constraint makes redundant, such as the sum of a simplex.
        let back = Machine::new(&self.maps.constrain).evaluate(&[], &coordinates);
        let differs = |(a, b): (&f64, f64)| (a - b).abs() > 1e-6 * a.abs().max(1.0);
        match given.iter().zip(back).position(differs) {
            Some(at) => Err(Error::value(tape.element(self.maps.cells[at]), outside)),
            None => Ok(coordinates),
        }
    }

    /// Sums counts about twice as far beyond the observed ones. It is an error if that would cost too much.
    pub fn widen(&mut self) -> Result<()> {
        *self = Self::of(self.graph.clone(), 2.0 * self.slack)?;
        Ok(())
    }

    fn check(&self, coordinates: &[f64]) -> Result<()> {
        let (given, needed) = (coordinates.len(), self.elements.len());
        match given == needed {
            true => Ok(()),
            false => Err(Error::value(
                "coordinates",
                format!("has {given} numbers, but the density has {needed}"),
            )),
        }
    }

    fn triplets(&mut self, kind: Curvature, at: &[f64]) -> Result<Vec<(usize, usize, f64)>> {
        self.check(at)?;
        let (machine, places) = match &mut self.curvatures[kind as usize] {
            Some(known) => known,
            none => {
                let (program, places) = Whole::curvature(self.graph.tape(), self.slack, kind)?;
                none.insert((Machine::new(&program), places))
            }
        };
        let values = machine.evaluate(&[1.0], at);
        Ok(places.iter().zip(values).map(|(&(row, column), value)| (row, column, value)).collect())
    }
}

impl fmt::Debug for Density {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Density")
            .field("coordinates", &self.elements.len())
            .field("field", &self.field)
            .finish()
    }
}
