//! A model's parameters as one flat vector, called theta, and their prior.

use std::ops::Range;

use super::Columns;
use crate::distributions::Support;
use crate::error::{Error, Result};
use crate::graph::joint::Excerpt;
use crate::random::Generator;
use crate::values::{Element, Values};

/// The parameters of a step.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Parameters<'a> {
    /// One theta for every particle.
    Shared(&'a [f64]),
    /// A row for each particle that the step makes, and a column for each element of theta.
    /// Ancestors do not apply to it.
    PerParticle(&'a Columns),
}

/// One prior: the elements of theta that a `~` declares together.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ParameterNode {
    /// Its place in theta.
    pub elements: Range<usize>,
    /// Its support. A bound that depends on other parameters is NaN: see [`ParameterSpace::support`].
    pub support: Support,
    /// The elements of theta that its prior reads. They all come before it.
    pub parents: Vec<usize>,
    /// Whether it is a matrix whose rows have heavy-tailed scales of their own.
    pub(crate) scaled_rows: bool,
}

/// The names, supports and prior of a model's parameters.
pub trait ParameterSpace: Send + Sync {
    /// The name of each element of theta.
    fn elements(&self) -> &[Element];
    /// The priors in the order of theta, which is an order of dependency.
    fn nodes(&self) -> &[ParameterNode];
    /// The support of one of [`nodes`](Self::nodes). It reads only that node's parents.
    fn support(&self, node: usize, theta: &[f64]) -> Support;
    /// The log prior density: minus infinity, never NaN, where theta is impossible or invalid.
    fn log_prior(&self, theta: &[f64]) -> f64;
    /// The nodes of which some element sits on a point mass of a distribution that is otherwise continuous.
    #[doc(hidden)]
    fn point_masses(&self, _theta: &[f64]) -> Vec<usize> {
        Vec::new()
    }

    /// The terms of the prior that change with these elements, if they are a small part of it.
    #[doc(hidden)]
    fn terms(&self, _elements: &[usize]) -> Option<Excerpt> {
        None
    }

    /// Draws from its prior each node that has a NaN. A node with an improper prior stays NaN.
    fn sample_missing(&self, theta: &mut [f64], rng: &mut Generator);
    /// Theta from named values. What is absent is NaN; a wrong shape, or a name that is no
    /// parameter, is an error.
    fn flatten(&self, values: &Values) -> Result<Vec<f64>>;
    /// Theta as named values. Elements of their arrays that are no parameter are missing.
    fn values(&self, theta: &[f64]) -> Values;
    /// The scalars that the model computes from the parameters alone.
    fn derived(&self) -> &[Element];
    /// The value of each of [`derived`](Self::derived).
    fn derive(&self, theta: &[f64]) -> Vec<f64>;
}

/// Which of the priors declares an element of theta.
pub(crate) fn node_of(space: &dyn ParameterSpace, element: usize) -> usize {
    space.nodes().partition_point(|node| node.elements.end <= element)
}

/// Drawing the others from their priors is right only if no fixed value says anything about them.
#[inline]
pub(crate) fn check_fixed(space: &dyn ParameterSpace, fixed: &[f64]) -> Result<()> {
    for node in space.nodes() {
        let Some(held) = node.elements.clone().find(|&at| !fixed[at].is_nan()) else { continue };
        let (name, mut tied) =
            (&space.elements()[held], node.elements.clone().chain(node.parents.iter().copied()));
        if let Some(learnt) = tied.find(|&at| fixed[at].is_nan()) {
            let problem = format!(
                "`{name}` is fixed, so `{}`, on which its prior depends, must be too",
                space.elements()[learnt]
            );
            return Err(Error::setting("fix", problem));
        }
        if fixed[node.elements.clone()].iter().any(|value| value.is_infinite()) {
            return Err(Error::value(name, "is infinite; a parameter must be finite"));
        }
    }
    Ok(())
}
