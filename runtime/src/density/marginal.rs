//! The likelihood of the parameters, with the states and the random effects integrated out.
//!
//! That is Laplace's approximation, f - ½ log |H| at the mode, with H minus the exact Hessian of the joint log
//! density f. Where f is quadratic in the field it is exact.

use std::sync::Arc;

use ssmc_ir::{Degree, Primitive, Role};

use super::choices::Choices;
use super::field::{self, Layer, Reach};
use super::laws::if_possible;
use super::plain::{self, Maps, Plain};
use super::target::Target;
use super::translate::{Factor, Formulas};
use super::treatment::Treatment;
use super::view::blocks;
use super::walls::Walls;
use crate::calculus::sparse::{self, Pattern};
use crate::calculus::{Expr, Id, Kind, Pace, Program, Range, Store};
use crate::error::{Error, Result};
use crate::graph::tape::{CellId, Tape};
use crate::maths::LN_SQRT_2PI;

/// The multiplications that the factor may take, in all and for each member of the field.
const BUDGET: (usize, usize) = (2_000_000, 400);

/// Its programs take as slow inputs the number 1 and a damping, and as quick ones the parameters' coordinates and
/// then the field's. But for `newton`, those of the field must be its mode.
pub struct Marginal {
    pub maps: Maps,
    /// How many of the coordinates are the parameters'.
    pub parameters: usize,
    /// `Free` for a parameter.
    pub treatments: Vec<Option<Treatment>>,
    /// To the gradient, the expected number of counts at their bound, and the log-likelihood.
    pub likelihood: Arc<Program>,
    /// From any value of the field to a Newton step, the slope along it, the joint log density, and the least
    /// share of its diagonal element that a pivot keeps. There is none if there is no field.
    pub newton: Option<Arc<Program>>,
    /// With standard normals as further inputs, to a draw from the field's normal approximation.
    pub draw: Arc<Program>,
    /// To the joint log density, if the likelihood is only approximate.
    pub joint: Option<Arc<Program>>,
}

/// The field integrated out, as formulas.
struct Integral<'a> {
    log_likelihood: Expr<'a>,
    /// Has the gradient in the parameters that the log-likelihood has when the mode follows them.
    followed: Expr<'a>,
    newton: Option<Vec<Expr<'a>>>,
    draw: Vec<Expr<'a>>,
    joint: Option<Expr<'a>>,
}

/// For each node, whether it is a state, a missing observation or a random effect.
fn latent_nodes(formulas: &Formulas) -> Vec<bool> {
    let tape = formulas.tape;
    let mut is_latent: Vec<_> =
        (0..tape.nodes.len() as u32).map(|it| tape.role(it) != Some(Role::Parameter)).collect();
    for factor in &formulas.factors {
        // A truncation at another parameter only puts the two in order.
        let variable = |node| tape.declaration(node).target.variable;
        let is_ordered = tape.reads(factor.node).all(|it| variable(it.1) == variable(factor.node));
        let args = if is_ordered { factor.term.shaping_args() } else { factor.term.own_args() };
        let reads = args.iter().any(|arg| arg.pace() != Pace::Constant);
        is_latent[factor.node as usize] |= reads || factor.is_typical;
    }
    // Nor can a parameter's bounds wait for what is integrated out.
    let mut follows = vec![false; tape.nodes.len()];
    for &node in &tape.order {
        let is_open = |&(cell, _): &(CellId, _)| tape.given(cell).is_none();
        let reads = tape.reads(node).filter(is_open).any(|it| follows[it.1 as usize]);
        is_latent[node as usize] |= reads;
        follows[node as usize] = reads || tape.role(node).is_some() && is_latent[node as usize];
    }
    is_latent
}

/// The same, whichever parameters are fixed.
pub fn latent(tape: &Tape) -> Result<Vec<bool>> {
    Ok(latent_nodes(&Formulas::new(&Store::default(), tape, &Choices::new(tape))?))
}

/// The model with the parameters as its free coordinates, and all else as its field.
fn arranged<'a>(formulas: Formulas<'a>, is_latent: &[bool]) -> Target<'a> {
    let unknowns = |latent: bool| {
        let factors = formulas.factors.iter().filter(|it| is_latent[it.node as usize] == latent);
        Vec::from_iter(factors.flat_map(|it| &it.unknowns).filter_map(|&cell| formulas.cell(cell)))
    };
    let mut walls = Walls::new(&formulas);
    let degrees = formulas.store.degrees(&unknowns(true));
    // A parameter's coordinate must not move with the field.
    for parameter in unknowns(false) {
        for bounds in walls.bounds.get_mut(&parameter.id).into_iter().flatten() {
            bounds.retain(|bound| degrees[bound.id as usize] == Degree::Constant);
        }
    }
    let (mut field, mut all): (Vec<_>, Vec<_>) =
        blocks(&formulas, &walls).into_iter().partition(|block| is_latent[block.node as usize]);
    field::take_states(&formulas, &mut field);
    field.iter_mut().for_each(|block| block.layer = Layer::Field);
    all.extend(field);
    let mut next = 0;
    for block in &mut all {
        block.coordinates = next..next + block.chart.dimension(block.placeholders.len());
        next = block.coordinates.end;
    }
    let (reach, pools) = (Reach::new(&formulas, &all), formulas.network.pools());
    Target { formulas, blocks: all, reach, pools, absorbed: walls.absorbed }
}

/// Whether a formula is at most quadratic in these inputs.
fn is_quadratic(of: Expr, variables: &[Expr]) -> bool {
    let nodes = of.store.nodes();
    let mut degrees = vec![0u8; nodes.all.len()];
    variables.iter().for_each(|variable| degrees[variable.id as usize] = 1);
    for id in 0..=of.id as usize {
        for operand in nodes.operands(id as Id) {
            let degree = degrees[operand.left as usize] + degrees[operand.right as usize];
            let is_curved = degree > 0 && nodes.get(id as Id).kind != Kind::Sum;
            degrees[id] = degrees[id].max(if is_curved { 3 } else { degree.min(3) });
        }
    }
    degrees[of.id as usize] <= 2
}

/// `None` if the Hessian is too dense.
fn laplace<'a>(
    joint: Expr<'a>,
    damping: Expr<'a>,
    (field, normals): (&[Expr<'a>], &[Expr<'a>]),
) -> Option<Integral<'a>> {
    let (store, size) = (joint.store, field.len());
    let gradient = store.gradient(joint, field);
    let entries = plain::curvature(store, &gradient, field)?;
    let mut diagonal = vec![store.number(0.0); size];
    entries.iter().filter(|it| it.0 == it.1).for_each(|it| diagonal[it.0 as usize] = it.2);
    let places = &mut entries.iter().map(|it| (it.0, it.1));
    let pattern = Pattern::of_elements(size, places, BUDGET.0 + BUDGET.1 * size)?;
    let damped =
        (0..).zip(&diagonal).map(|(at, it)| (at, at, damping, (it.abs() + damping).frozen()));
    let elements = entries.iter().map(|it| (it.0, it.1, it.2, store.number(1.0)));
    let factor = sparse::Factor::new(store, pattern, &mut elements.chain(damped));
    let solve = |right: &[Expr<'a>]| {
        let pulls = factor.solve_transposed(right).into_iter().zip(&factor.pivots);
        factor.solve(&Vec::from_iter(pulls.map(|(pull, &pivot)| pull / pivot)))
    };
    let along = |step: &[Expr<'a>]| store.dot(step.iter().copied().zip(gradient.iter().copied()));

    let mut newton = solve(&gradient);
    let mut shares: Vec<_> =
        factor.pivots.iter().zip(&diagonal).map(|(&pivot, it)| pivot / it.abs()).collect();
    while shares.len() > 1 {
        shares = shares.chunks(2).map(|pair| pair[0].min(pair[pair.len() - 1])).collect();
    }
    newton.extend([along(&newton), joint, shares[0]]);

    let half = -0.5 * store.sum(factor.pivots.iter().map(|pivot| pivot.then(Primitive::Log)));
    let log_likelihood = joint + half + size as f64 * LN_SQRT_2PI;
    // The mode moves by H⁻¹ times the change in the gradient there. In theory only the determinant feels that,
    // but a stiff field's mode is rounded enough to matter to the rest.
    let pulls =
        store.gradient(half, field).into_iter().zip(&gradient).map(|(own, &rest)| own + rest);
    let response: Vec<_> = solve(&Vec::from_iter(pulls)).iter().map(|it| it.frozen()).collect();
    let scaled = normals.iter().zip(&factor.pivots).map(|(&u, pivot)| u / pivot.sqrt());
    let offsets = factor.solve(&Vec::from_iter(scaled));
    Some(Integral {
        log_likelihood,
        followed: log_likelihood + along(&response),
        newton: Some(newton),
        draw: field.iter().zip(offsets).map(|(&mode, offset)| mode + offset).collect(),
        joint: (!is_quadratic(joint, field)).then_some(joint),
    })
}

impl Marginal {
    /// An error says why the likelihood cannot be had in this way. It widens the slack as the data need.
    pub fn new(tape: &Tape, choices: &mut Choices) -> Result<Self> {
        let store = Store::default();
        let formulas = plain::formulas(&store, tape, choices)?;
        // To fix an sd must not turn its effects into parameters.
        let is_latent = match choices.fixed.is_empty() {
            true => latent_nodes(&formulas),
            false => latent(tape)?,
        };
        let target = arranged(formulas, &is_latent);
        let jumping = target.reach.jumping(&target.formulas);
        if let Some(at) = target.reach.variables.iter().position(|own| own & jumping != 0) {
            let problem = "makes the density jump, which no derivative shows";
            return Err(Error::value(&tape.variable(target.blocks[at].node).name, problem));
        }
        let mut plain = Plain::new(target, &mut choices.slack)?;
        let is_prior = |factor: &Factor| !is_latent[factor.node as usize];
        let terms = plain.terms(&|factor| !factor.is_typical && !is_prior(factor));
        let log_jacobians = plain.log_jacobians(Layer::Field);
        // Where the chart does not know a prior's support, the prior's own density must show it.
        let is_open = |it: &Factor| is_prior(it) && it.unknowns.len() == 1 && !it.term.is_enclosed;
        let walls = plain.terms(&is_open);
        let walls = store.sum(walls.iter().map(|term| if_possible(&store, term)));

        let (parameters, field) = plain.z.split_at(plain.target.span(Layer::Free).end);
        let slow = [plain.edge, store.input(Pace::Slow, Range::POSITIVE)];
        let (normals, joint) =
            (store.inputs(Pace::Quick, field.len()), plain.total(&terms, &log_jacobians));
        let integral = if field.is_empty() {
            let (log_likelihood, followed, draw) = (joint, joint, Vec::new());
            Some(Integral { log_likelihood, followed, newton: None, draw, joint: None })
        } else {
            laplace(joint, slow[1], (field, &normals))
        };
        let integral = integral.ok_or_else(|| {
            let name =
                plain.target.blocks.last().map_or("model", |it| &tape.variable(it.node).name);
            Error::value(
                name,
                "is tied to too many other states or random effects for a sparse Hessian",
            )
        })?;

        let mut outputs = store.gradient(integral.followed, parameters);
        outputs.extend(store.gradient(joint, &[plain.edge]));
        outputs.push(integral.log_likelihood + walls);
        let program = |outputs: &[Expr]| Arc::new(Program::new(&store, &slow, &plain.z, outputs));
        let mut treatments = plain.target.formulas.treatments.clone();
        for block in plain.target.blocks.iter().filter(|block| block.layer == Layer::Field) {
            let is_driving = block.swap.is_some();
            treatments[block.node as usize] =
                Some(if is_driving { Treatment::Driving } else { Treatment::Integrated });
        }
        let with_normals = [&plain.z[..], &normals].concat();
        Ok(Self {
            parameters: parameters.len(),
            treatments,
            likelihood: program(&outputs),
            newton: integral.newton.map(|outputs| program(&outputs)),
            draw: Arc::new(Program::new(&store, &slow, &with_normals, &integral.draw)),
            joint: integral.joint.map(|joint| program(&[joint])),
            maps: plain.maps(),
        })
    }
}
