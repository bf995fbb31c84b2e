//! The log density of a model's unknowns as one formula, with the field standardised.

use std::ops::Range;

use ssmc_ir::{Degree, Family};

use super::charts::Edge;
use super::discrete::Pool;
use super::field::{self, Approximation, Layer, Part, Reach, Standardised, Variables};
use super::laws::{Parts, Square, Term};
use super::translate::Formulas;
use super::view::{Block, View, blocks};
use super::walls::Walls;
use crate::calculus::{Expr, Pace};

/// Gives the log-likelihood of the pools under a view, if it can.
pub type Sum<'a, 'b> = dyn Fn(&mut View<'a>) -> Option<Expr<'a>> + 'b;

/// A model's terms, and coordinates for its continuous unknowns.
pub struct Target<'a> {
    pub formulas: Formulas<'a>,
    pub blocks: Vec<Block<'a>>,
    pub reach: Reach,
    pub pools: Vec<Pool<'a>>,
    /// For each factor, whether it is a wall that the blocks' bounds stand for.
    pub absorbed: Vec<bool>,
}

/// One layer of the field as a function of standard coordinates.
pub struct Mapped<'a> {
    pub layer: Layer,
    pub map: Standardised<'a>,
    /// The log density that shapes the map, at the reference point.
    pub merit: Expr<'a>,
    pub u: Vec<Expr<'a>>,
    /// The factors that shape the map, in order.
    factors: Vec<usize>,
}

/// The coordinates of every block, as functions of those in which a chain moves.
pub struct Coordinates<'a> {
    pub z: Vec<Expr<'a>>,
    pub edges: Vec<Option<Edge<'a>>>,
    pub layers: Vec<Mapped<'a>>,
}

pub struct Densities<'a> {
    /// Of the nodes on their own scales.
    pub joint: Expr<'a>,
    /// The same without the parameters' priors.
    pub likelihood: Expr<'a>,
    /// Of the coordinates in which a chain moves.
    pub target: Expr<'a>,
    /// Whether those leave out the last layer, which is then independent standard normals.
    pub is_integrated: bool,
}

impl<'a> Target<'a> {
    pub fn new(formulas: Formulas<'a>) -> Self {
        let walls = Walls::new(&formulas);
        let mut blocks = blocks(&formulas, &walls);
        field::take_states(&formulas, &mut blocks);
        let reach = Reach::new(&formulas, &blocks);
        field::arrange(&formulas, &mut blocks, &reach, &walls.absorbed);
        Self { pools: formulas.network.pools(), formulas, blocks, reach, absorbed: walls.absorbed }
    }

    /// Leaves every block in its own coordinates.
    pub fn free_the_field(&mut self) {
        self.blocks.iter_mut().for_each(|block| block.layer = Layer::Free);
        field::number(&self.formulas, &mut self.blocks);
    }

    /// The place of a layer among the coordinates.
    pub fn span(&self, layer: Layer) -> Range<usize> {
        let count = |wanted: &dyn Fn(Layer) -> bool| {
            self.blocks
                .iter()
                .filter(|block| wanted(block.layer))
                .map(|block| block.coordinates.len())
                .sum()
        };
        count(&|other| other < layer)..count(&|other| other <= layer)
    }

    /// For each coordinate, how its block meets its bounds while nothing is known of the posterior.
    pub fn plain_edges(&self) -> Vec<Option<Edge<'a>>> {
        let mut edges = vec![None; self.span(Layer::Field).end];
        for block in self.blocks.iter().filter(|block| block.layer != Layer::Free) {
            // A probability varies on the logit scale, as a positive number does on the log scale.
            let is_share = match &block.swap {
                Some(_) => block.chart.is_bounded(),
                None => self.formulas.factors[block.factor].term.family() == Some(Family::Beta),
            };
            edges[block.coordinates.start] = (!is_share).then_some(Edge::Ignored);
        }
        edges
    }

    pub fn view(&self, z: &[Expr<'a>], edges: &[Option<Edge<'a>>]) -> View<'a> {
        View::new(&self.formulas, &self.blocks, z, edges)
    }

    /// The coordinates before they are standardised, as functions of the placeholders of the random cells.
    pub fn unconstrain(&self, edges: &[Option<Edge<'a>>]) -> Vec<Expr<'a>> {
        let mut z = vec![self.formulas.store.number(0.0); edges.len()];
        for block in self.blocks.iter().filter(|block| !block.coordinates.is_empty()) {
            let values = block
                .swap
                .as_ref()
                .map_or(&block.placeholders[..], |swap| std::slice::from_ref(&swap.state));
            z[block.coordinates.clone()]
                .copy_from_slice(&block.chart.unconstrain(values, edges[block.coordinates.start]));
        }
        z
    }

    pub fn variables(&self, wanted: &dyn Fn(Layer) -> bool) -> Variables {
        let blocks = self.blocks.iter().zip(&self.reach.variables);
        blocks.filter(|it| wanted(it.0.layer)).fold(0, |all, it| all | it.1)
    }

    /// The factors that read a layer, and none after it.
    pub fn factors_of(&self, layer: Layer) -> Vec<usize> {
        let (own, later) =
            (self.variables(&|other| other == layer), self.variables(&|other| other > layer));
        let reads = |&at: &usize| {
            let read = self.reach.of_term(&self.formulas.factors[at].term);
            read & own != 0 && read & later == 0
        };
        (0..self.formulas.factors.len()).filter(reads).collect()
    }

    /// The Gaussian approximation to a layer about the marks at the end of `z`, and the factors that it reads.
    pub fn approximate(
        &self,
        layer: Layer,
        z: &[Expr<'a>],
        edges: &[Option<Edge<'a>>],
        (is_stiff, sum): (bool, &Sum<'a, '_>),
    ) -> (Standardised<'a>, Vec<usize>) {
        let (span, mut view, mut factors) =
            (self.span(layer), self.view(z, edges), self.factors_of(layer));
        let (mut saturating, mut is_prior) =
            (vec![false; span.len()], vec![false; self.formulas.factors.len()]);
        let (mut log_jacobians, mut swapped, mut boxes) = (Vec::new(), Vec::new(), Vec::new());
        for (at, block) in self.blocks.iter().enumerate().filter(|it| it.1.layer == layer) {
            let place = block.coordinates.start;
            saturating[place - span.start] = block.chart.is_bounded() && edges[place].is_some();
            is_prior[block.factor] = true;
            // Two bounds say about as much as a normal with the variance of a uniform between them.
            if let (Some(_), [Some(low), Some(high)]) = (edges[place], block.chart.limits()) {
                let (low, high) = (view.of(low), view.of(high));
                let square = Square {
                    weight: 12.0 / (high - low).square(),
                    residual: z[place] - 0.5 * (low + high),
                };
                boxes.extend((square.residual.pace() != Pace::Placeholder).then_some(square));
            }
            log_jacobians.push(view.log_jacobian(at));
            // Where a state divides, its density has a pole. That of its innovation has none.
            let bend = block
                .swap
                .as_ref()
                .filter(|swap| swap.innovation.range() == crate::calculus::Range::ALL);
            swapped.extend(bend.map(|swap| view.of(swap.log_jacobian)));
        }
        // Typical cases give the sums their curvature, unless those also read the layer in other ways.
        let own = self.variables(&|other| other == layer);
        let has_sums = layer == Layer::Field
            && self.reach.of_all(self.formulas.hidden_inputs()) & own == 0
            && factors.iter().any(|&at| self.formulas.factors[at].is_typical);
        let summed = has_sums.then(|| sum(&mut view)).flatten();
        let (mut terms, mut others) = (Vec::new(), Vec::new());
        factors.retain(|&at| {
            let factor = &self.formulas.factors[at];
            let share = summed
                .filter(|_| factor.is_typical)
                .map(|_| if factor.other_case.is_some() { 0.5 } else { 1.0 });
            let part = Part { is_prior: is_prior[at], share, information: factor.information };
            let term = view.term(&factor.term);
            let is_settled = term.inputs().all(|input| input.pace() != Pace::Placeholder);
            let is_used = is_settled
                && !self.absorbed[at]
                && (!factor.is_typical || summed.is_some() || part.is_prior);
            if let Some(args) = factor.other_case.clone().filter(|_| is_used && share.is_some()) {
                others.push((view.term(&Term { args, ..factor.term.clone() }), part));
            }
            terms.extend(is_used.then_some((term, part)));
            is_used
        });
        terms.extend(others);
        log_jacobians.extend(summed);
        let (store, point) = (self.formulas.store, &z[span]);
        let degrees = if swapped.is_empty() { Vec::new() } else { store.degrees(point) };
        log_jacobians.extend(
            swapped
                .into_iter()
                .filter(|it| degrees[it.id as usize] == Degree::Curved)
                .map(|it| -it),
        );
        let approximation = Approximation {
            store,
            point,
            terms: &terms,
            rest: &log_jacobians,
            boxes: &boxes,
            saturating: &saturating,
            is_stiff,
        };
        (approximation.standardise(), factors)
    }

    /// `moving` has the free coordinates and then the standard ones, and `reference` a point for the latter.
    pub fn coordinates(
        &self,
        moving: &[Expr<'a>],
        reference: &[Expr<'a>],
        newton_steps: u8,
        (is_stiff, sum): (bool, &Sum<'a, '_>),
    ) -> Coordinates<'a> {
        let (free, zero) = (self.span(Layer::Free).end, self.formulas.store.number(0.0));
        let mut all = Coordinates {
            z: moving[..free].to_vec(),
            edges: self.plain_edges(),
            layers: Vec::new(),
        };
        for layer in
            [Layer::Scales, Layer::Field].into_iter().filter(|&layer| !self.span(layer).is_empty())
        {
            let span = self.span(layer);
            let own = &reference[span.start - free..span.end - free];
            let about = |point: &[Expr<'a>]| {
                let z: Vec<_> =
                    all.z.iter().copied().chain(point.iter().map(|it| it.marked())).collect();
                self.approximate(layer, &z, &all.edges, (is_stiff, sum))
            };
            let (mut map, mut factors) = about(own);
            let merit = map.merit;
            for _ in 1..newton_steps {
                if map.integral.is_none() {
                    (map, factors) = about(&map.coordinates(&vec![zero; span.len()]));
                }
            }
            let u = moving[span.clone()].to_vec();
            all.z.extend(map.coordinates(&u));
            for block in
                self.blocks.iter().filter(|block| block.layer == layer && block.chart.is_bounded())
            {
                let member = block.coordinates.start - span.start;
                let soft = Edge::Soft { centre: own[member], sd: map.sd(member) };
                all.edges[block.coordinates.start].iter_mut().for_each(|edge| *edge = soft);
            }
            all.layers.push(Mapped { layer, map, merit, u, factors });
        }
        all
    }

    /// `summed` is the log-likelihood of the pools under `view`.
    pub fn densities(
        &self,
        view: &mut View<'a>,
        layers: &[Mapped<'a>],
        summed: Expr<'a>,
        is_stiff: bool,
    ) -> Densities<'a> {
        let (store, factors) = (self.formulas.store, &self.formulas.factors);
        let mut shaping = vec![None; factors.len()];
        for mapped in layers {
            mapped
                .factors
                .iter()
                .enumerate()
                .for_each(|(place, &at)| shaping[at] = Some((mapped, place)));
        }
        // What the last layer's map accounts for, and the rest.
        let (mut inner, mut outer) = (Vec::new(), vec![summed]);
        let (mut likelihood, mut prior) = (vec![summed], Vec::new());
        let mut parts = Parts { saturates: is_stiff, ..Parts::default() };
        for (factor, shaping) in factors.iter().zip(shaping) {
            let is_inner = shaping.is_some_and(|it| it.0.layer == Layer::Field);
            let linear = shaping.map_or(&[][..], |(mapped, place)| mapped.map.linear(place));
            let target = if is_inner { &mut inner } else { &mut outer };
            parts.add(store, &view.term(&factor.term));
            let squares = parts.squares.drain(..).map(|square| square.log_density());
            for (at, term) in squares.chain(parts.rest.drain(..)).enumerate() {
                // The map's sum has the squares of a typical case too, which are not the model's.
                match (factor.is_typical, linear.get(at) == Some(&true)) {
                    (false, false) => target.push(term),
                    (true, true) => target.push(-term),
                    _ => {}
                }
                if !factor.is_typical {
                    if self.formulas.is_prior(factor) { &mut prior } else { &mut likelihood }
                        .push(term);
                }
            }
        }
        for (at, block) in self.blocks.iter().enumerate() {
            if block.layer == Layer::Field { &mut inner } else { &mut outer }
                .push(view.log_jacobian(at));
        }
        let mut integral = None;
        for Mapped { layer, map, u, .. } in layers {
            let target = if *layer == Layer::Field { &mut inner } else { &mut outer };
            target.extend(map.linear_squares(u).into_iter().chain([map.log_jacobian()]));
            if let (Layer::Field, Some(own)) = (layer, map.integral) {
                let degrees = store.degrees(u);
                integral = outer
                    .iter()
                    .all(|term| degrees[term.id as usize] == Degree::Constant)
                    .then_some(own);
            }
        }
        outer.extend(integral.map_or(inner, |integral| vec![integral]));
        let likelihood = store.total(&likelihood);
        let joint = likelihood + store.total(&prior);
        Densities {
            joint,
            likelihood,
            target: store.total(&outer),
            is_integrated: integral.is_some(),
        }
    }
}
