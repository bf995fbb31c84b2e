//! What a fit does with each node, and the programs that its chains run.

use std::sync::Arc;

use super::charts::Edge;
use super::choices::Choices;
use super::constraints::Constraints;
use super::discrete::{Failure, Paths, Summation};
use super::field::Layer;
use super::idioms;
use super::target::{Coordinates, Target};
use super::translate::Formulas;
use super::treatment::Treatment;
use crate::calculus::{Expr, Pace, Program, Range, Store};
use crate::error::Result;
use crate::graph::tape::{CellId, NodeId, Tape, sort_by_rank};

/// Every program takes as its slow inputs the number 1, the field's reference point, and the held cells.
pub struct Formulation {
    /// For each node that is random and not given.
    pub treatments: Vec<Option<Treatment>>,
    /// How many coordinates there are up to the end of the free ones, and of each layer of the field.
    pub ends: [usize; 3],
    /// How many of them the chains move. The rest are independent standard normals.
    pub moving: usize,
    /// The cell after which each coordinate is named.
    pub names: Vec<CellId>,
    /// The random cells that the coordinates give.
    pub cells: Vec<CellId>,
    pub held: Vec<CellId>,
    /// Those of them that moves may change.
    pub movable: Vec<CellId>,
    pub constraints: Constraints,
    /// For each free coordinate, whether a scale in the field's terms depends on it.
    pub scales: Vec<bool>,

    pub is_truncated: bool,
    /// Whether the field has nonlinear dynamics.
    pub is_curved: bool,
    /// Whether the approximation has all of the field's terms but for some bounds.
    pub lacks_only_bounds: bool,
    /// Whether PMMH is better than any move of the parameters given the states.
    pub favours_pmmh: bool,
    /// Whether the held states need conditional SMC, since none can move alone.
    pub needs_filter: bool,
    /// Whether regimes that shift a state are summed out, with conditional SMC now and then.
    pub sums_regimes: bool,
    /// From the moving coordinates to the gradient, about how many counts would pass their bound, the log density, and the factor by which rounding errors have grown in it.
    pub gradient: Arc<Program>,
    /// From all the coordinates to what [`Outputs`] lists.
    pub values: Arc<Program>,
    /// From `cells` to the coordinates before they are standardised.
    pub unconstrain: Arc<Program>,
    /// From all the coordinates and then `cells` to better coordinates for those cells. Each run gets one
    /// more layer right. Only a fit with other moves has it.
    pub standardise: Option<Arc<Program>>,
    /// If a kept cell or another move needs the summed nodes.
    pub paths: Option<Paths>,
    /// The computed and drawn nodes that the kept cells need, in order.
    pub completion: Vec<NodeId>,
}

/// The outputs of [`Formulation::values`].
pub struct Outputs<'a> {
    pub log_joint: f64,
    pub log_likelihood: f64,
    /// For each layer, the log density that its Newton steps climb, at the reference point.
    pub merits: [f64; 2],
    /// The field before it is standardised.
    pub field: &'a [f64],
    pub cells: &'a [f64],
    /// What [`Paths::draw`] reads.
    pub weights: &'a [f64],
}

/// The computed and drawn nodes that these cells need, and whether they need a summed one.
fn completion(
    tape: &Tape,
    treatments: &[Option<Treatment>],
    cells: &[CellId],
) -> (Vec<NodeId>, bool) {
    let (mut seen, mut needed, mut is_summed) = (vec![false; tape.nodes.len()], Vec::new(), false);
    let mut waiting: Vec<_> =
        cells.iter().filter_map(|&cell| tape.cells[cell as usize].owner).collect();
    while let Some(node) = waiting.pop() {
        let treatment = treatments[node as usize];
        is_summed |= treatment == Some(Treatment::Summed);
        let is_open = tape.role(node).is_none() || treatment == Some(Treatment::Drawn);
        if is_open && !std::mem::replace(&mut seen[node as usize], true) {
            needed.push(node);
            waiting.extend(tape.reads(node).map(|(_, parent)| parent));
        }
    }
    sort_by_rank(&mut needed, &tape.ranks());
    (needed, is_summed)
}

impl Formulation {
    /// It changes the choices that do not work, such as to sum a variable that has too many values.
    pub fn new(tape: &Tape, choices: &mut Choices) -> Result<Self> {
        loop {
            let store = Store::default();
            let mut formulas = Formulas::new(&store, tape, choices)?;
            idioms::add_seen_counts(&mut formulas);
            let mut target = Target::new(formulas);
            if !choices.has_field {
                target.free_the_field();
            }
            if choices.hold_what_gradients_miss(&target) {
                continue;
            }
            match Self::of(&target, choices) {
                Ok(plan) => return Ok(plan),
                Err(failure) => choices.mend(tape, failure)?,
            }
        }
    }

    fn of(target: &Target, choices: &Choices) -> Result<Self, Failure> {
        let (formulas, store) = (&target.formulas, target.formulas.store);
        let ends = [Layer::Free, Layer::Scales, Layer::Field].map(|layer| target.span(layer).end);
        let (edge, reference) =
            (store.input(Pace::Slow, Range::UNIT), store.inputs(Pace::Slow, ends[2] - ends[0]));
        let slow: Vec<_> = [edge]
            .into_iter()
            .chain(reference.iter().copied())
            .chain(formulas.held.iter().map(|it| it.1))
            .collect();
        let quick = store.inputs(Pace::Quick, ends[2]);
        let sums_regimes = choices.sums_regimes && choices.is_switching;
        let has_moves =
            sums_regimes || !formulas.held.is_empty() || choices.touched.contains(&true);
        let (completion, needs_sums) =
            completion(formulas.tape, &formulas.treatments, &choices.kept);

        let sum = |view: &mut _| {
            Summation::new(store, choices.slack, store.number(1.0), false)
                .run(&target.pools, view)
                .ok()
        };
        let coordinates =
            target.coordinates(&quick, &reference, choices.newton_steps, (choices.is_stiff, &sum));
        let mut view = target.view(&coordinates.z, &coordinates.edges);
        let mut summation = Summation::new(store, choices.slack, edge, needs_sums || has_moves);
        let summed = summation.run(&target.pools, &mut view)?;
        let densities = target.densities(&mut view, &coordinates.layers, summed, choices.is_stiff);
        let moving = &quick[..ends[if densities.is_integrated { 1 } else { 2 }]];
        let mut gradient = store.gradient(densities.target, &[moving, &[edge]].concat());
        // The mass beyond a bound is that at it times the length of the tail, which grows with the bound.
        gradient[moving.len()] = gradient[moving.len()] * (0.25 * choices.slack);
        gradient
            .extend([densities.target, store.sum(coordinates.layers.iter().map(|it| it.map.loss))]);

        let unknowns = formulas.factors.iter().flat_map(|factor| &factor.unknowns);
        let (cells, placeholders): (Vec<_>, Vec<_>) =
            unknowns.filter_map(|&cell| Some((cell, formulas.cell(cell)?))).unzip();
        let merit = |layer| {
            coordinates
                .layers
                .iter()
                .find(|it| it.layer == layer)
                .map_or(store.number(0.0), |it| it.merit)
        };
        let mut values =
            vec![densities.joint, densities.likelihood, merit(Layer::Scales), merit(Layer::Field)];
        values.extend(&coordinates.z[ends[0]..]);
        values.extend(placeholders.iter().map(|&placeholder| view.of(placeholder)));
        values.extend(&summation.trail.outputs);

        let program = |inputs: &[Expr], outputs: &[Expr]| {
            Arc::new(Program::new(store, &slow, inputs, outputs))
        };
        let mut names = vec![0; ends[2]];
        for block in &target.blocks {
            block.coordinates.clone().zip(block.cell..).for_each(|(at, cell)| names[at] = cell);
        }
        let (tape, held) = (formulas.tape, Vec::from_iter(formulas.held.iter().map(|it| it.0)));
        let is_given = |cell: CellId| {
            let owner = tape.cells[cell as usize].owner;
            choices.is_conditional && owner.is_some_and(|node| tape.is_parameter(node))
        };
        Ok(Self {
            treatments: treatments(target, densities.is_integrated),
            ends,
            moving: moving.len(),
            names,
            cells,
            movable: held.iter().copied().filter(|&cell| !is_given(cell)).collect(),
            held,
            constraints: Constraints::new(formulas),
            scales: super::field::scale_coordinates(target),

            is_truncated: summation.is_truncated,
            lacks_only_bounds: target.pools.is_empty()
                && ends[0] == ends[1]
                && coordinates.edges.iter().any(|it| matches!(it, Some(Edge::Soft { .. }))),
            is_curved: coordinates.layers.iter().any(|it| it.map.is_curved),
            favours_pmmh: choices.is_rugged || choices.atoms.contains(&true),
            needs_filter: choices.has_filter
                && (choices.is_switching || choices.is_rugged || choices.atoms.contains(&true)),
            sums_regimes,
            gradient: program(moving, &gradient),
            values: program(&quick, &values),
            unconstrain: program(&placeholders, &target.unconstrain(&target.plain_edges())),
            standardise: has_moves.then(|| {
                program(&[&quick[..], &placeholders].concat(), &standardised(target, &coordinates))
            }),
            paths: summation.trail.paths,
            completion,
        })
    }

    pub fn outputs<'a>(&self, outputs: &'a [f64]) -> Outputs<'a> {
        let (field, rest) = outputs[4..].split_at(self.ends[2] - self.ends[0]);
        let (cells, weights) = rest.split_at(self.cells.len());
        Outputs {
            log_joint: outputs[0],
            log_likelihood: outputs[1],
            merits: [outputs[2], outputs[3]],
            field,
            cells,
            weights,
        }
    }
}

fn standardised<'a>(target: &Target<'a>, coordinates: &Coordinates<'a>) -> Vec<Expr<'a>> {
    let mut z = target.unconstrain(&coordinates.edges);
    for mapped in &coordinates.layers {
        let own = &mut z[target.span(mapped.layer)];
        own.copy_from_slice(&mapped.map.scores(own));
    }
    z
}

fn treatments(target: &Target, is_integrated: bool) -> Vec<Option<Treatment>> {
    let mut treatments = target.formulas.treatments.clone();
    for block in &target.blocks {
        treatments[block.node as usize] = Some(match block.layer {
            Layer::Field if is_integrated => Treatment::Integrated,
            _ if block.swap.is_some() => Treatment::Driving,
            Layer::Free => Treatment::Free,
            _ => Treatment::Standardised,
        });
    }
    treatments
}
