//! Parameters that move together, and the part of the target that they touch.

use super::Target;
use crate::error::Result;
use crate::graph::joint::Excerpt;
use crate::model::{Scale, Transform};
use crate::sorting::sort_by_key;

/// Nothing in it, or in a move of it, grows with the parameters and units that it does not touch.
pub(crate) struct Block {
    pub elements: Vec<usize>,
    /// The units that read them.
    pub units: Vec<usize>,
    /// The terms of the prior that read them, or `None` to take the whole.
    pub terms: Option<Excerpt>,
    pub transform: Transform,
}

impl Block {
    /// An element that `scale` leaves open moves on the unconstrained scale.
    pub fn new(
        target: &Target<'_>,
        elements: Vec<usize>,
        scale: &dyn Fn(usize) -> Option<Scale>,
    ) -> Result<Self> {
        let space = target.process.parameters();
        Ok(Self {
            units: target.units(elements.iter().copied()),
            terms: space.terms(&elements),
            transform: Self::transform(target, &elements, scale)?,
            elements,
        })
    }

    /// The transform that a block of these elements would have.
    pub fn transform(
        target: &Target<'_>,
        elements: &[usize],
        scale: &dyn Fn(usize) -> Option<Scale>,
    ) -> Result<Transform> {
        let chosen = elements.iter().map(|&at| (at, scale(at).unwrap_or(Scale::Unconstrained)));
        let mut chosen = Vec::from_iter(chosen);
        sort_by_key(&mut chosen, |it| it.0);
        Transform::of(target.process.parameters(), &chosen)
    }

    /// The number of its coordinates.
    pub fn order(&self) -> usize {
        self.transform.elements().len()
    }
}
