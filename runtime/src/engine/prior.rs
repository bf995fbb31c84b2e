//! The parameters of a linked model, and their prior.

use std::collections::{BTreeSet, HashMap};
use std::sync::OnceLock;

use crate::distributions::Support;
use crate::distributions::atom::{atoms, sum_without_atoms};
use crate::error::{Error, Result};
use crate::evaluator::op::Shape;
use crate::graph::data::with_rank;
use crate::graph::joint::{Compact, Excerpt, Joint, Lane, Mode, Slot, Uses};
use crate::graph::tape::{Action, CellId, NodeId, Operand, Tape};
use crate::model::{ParameterNode, ParameterSpace};
use crate::random::Generator;
use crate::values::{Array, Element, MISSING, Values, describe_shape, unravel};

pub struct Prior {
    elements: Vec<Element>,
    nodes: Vec<ParameterNode>,
    /// Each variable that holds a parameter.
    variables: Vec<(&'static str, Shape)>,
    derived: Vec<Element>,
    derived_slots: Vec<Slot>,
    densities: Joint,
    draws: Joint,
    derivation: Joint,
    /// What those three start from. Theta takes the first slots.
    values: Vec<f64>,
    uses: OnceLock<Uses>,
    /// For each node whose support depends on other parameters, its own term.
    bounds: OnceLock<Vec<Option<Excerpt>>>,
}

impl Prior {
    pub fn new(tape: &Tape) -> Self {
        let is_derived = |&node: &NodeId| {
            let scalar = tape.role(node).is_none() && tape.variable(node).rank == 0;
            scalar && tape.node(node).settled && tape.reads(node).next().is_some()
        };
        let mut derived: Vec<_> = tape.order.iter().copied().filter(is_derived).collect();
        crate::sorting::sort_by_key(&mut derived, |&node| tape.node(node).declaration);
        let derived_cells: Vec<_> = derived.iter().map(|&node| tape.targets(node)[0]).collect();

        let (mut compact, ranks) = (Compact::default(), tape.ranks());
        let mut slot = |cell| compact.slot(tape, cell);
        tape.theta().for_each(|cell| _ = slot(cell));
        let priors = tape.with_helpers(tape.parameters().collect(), &ranks);
        let mut holds = vec![false; tape.layouts.len()];
        tape.parameters().for_each(|node| holds[tape.declaration(node).target.variable] = true);
        let variables = tape.definition.variables.iter().zip(&tape.layouts).zip(holds);
        Self {
            elements: tape.theta().map(|cell| tape.element(cell)).collect(),
            nodes: describe(tape, &priors),
            variables: variables
                .filter(|it| it.1)
                .map(|((it, layout), _)| (&*it.name, layout.shape.clone()))
                .collect(),
            derived: derived_cells.iter().map(|&cell| tape.element(cell)).collect(),
            derived_slots: derived_cells.iter().map(|&cell| slot(cell)).collect(),
            densities: Joint::new(tape, &priors, Mode::Score, &mut slot),
            draws: Joint::new(tape, &priors, Mode::DrawInTurn, &mut slot),
            derivation: Joint::new(
                tape,
                &tape.with_helpers(derived, &ranks),
                Mode::Score,
                &mut slot,
            ),
            values: compact.values,
            uses: OnceLock::new(),
            bounds: OnceLock::new(),
        }
    }

    fn at(&self, theta: &[f64]) -> Vec<f64> {
        let mut values = self.values.clone();
        values[..theta.len()].copy_from_slice(theta);
        values
    }

    fn uses(&self) -> &Uses {
        self.uses.get_or_init(|| Uses::new(&self.densities, self.values.len()))
    }

    /// A node's own term, if its support is open and that is a small part of the prior.
    fn own_term(&self, node: &ParameterNode) -> Option<Excerpt> {
        let own = self.uses().owner(node.elements.start).filter(|_| is_open(node.support))?;
        self.excerpt([own].into())
    }

    /// `None` if the whole prior is about as quick: a move needs its terms at both ends, but the whole
    /// at only one.
    fn excerpt(&self, lanes: BTreeSet<Lane>) -> Option<Excerpt> {
        let lanes = self.uses().with_helpers(&self.densities, lanes, self.uses().size / 4)?;
        Some(Excerpt::new(&self.densities, lanes, &self.values, self.elements.len()))
    }
}

/// Whether a support depends on other parameters.
fn is_open(support: Support) -> bool {
    match support {
        Support::Reals(low, high) | Support::Integers(low, high) => low.is_nan() || high.is_nan(),
        Support::Counts(total) => total.is_nan(),
        _ => false,
    }
}

/// Each prior among `nodes`, which hold the deterministic ones that those need.
fn describe(tape: &Tape, nodes: &[NodeId]) -> Vec<ParameterNode> {
    // The elements of theta on which each cell depends.
    let mut sources: HashMap<CellId, Vec<usize>> =
        tape.theta().zip(0..).map(|(cell, at)| (cell, vec![at])).collect();
    let (mut priors, mut start) = (Vec::new(), 0);
    for &node in nodes {
        let mut temps = Vec::<Vec<usize>>::new();
        let parents = |sources: &HashMap<_, Vec<usize>>,
                       temps: &[Vec<usize>],
                       operands: &[Operand]| {
            let mut parents = Vec::new();
            for operand in operands {
                match *operand {
                    Operand::Temp(temp) => parents.extend(&temps[temp as usize]),
                    Operand::Cell(cell) => parents.extend(sources.get(&cell).into_iter().flatten()),
                    Operand::Constant(_) => {}
                }
            }
            parents.sort_unstable();
            parents.dedup();
            parents
        };
        for instruction in tape.instructions(node) {
            let operands = &tape.operands[instruction.inputs.range()];
            let parents = parents(&sources, &temps, operands);
            match &instruction.action {
                Action::Compute(_, outputs) => {
                    temps.resize(temps.len() + *outputs as usize, parents)
                }
                Action::Random(law, _) if law.is_mass() => {}
                Action::Random(law, _) => {
                    let known = |operand: &Operand| match *operand {
                        Operand::Constant(constant) => constant.value,
                        Operand::Cell(cell) => tape.cells[cell as usize].given,
                        Operand::Temp(_) => f64::NAN,
                    };
                    let support = law.support(&Vec::from_iter(operands.iter().map(known)));
                    let elements = start..start + tape.targets(node).len();
                    start = elements.end;
                    let scaled_rows = law.law.family() == Some(ssmc_ir::Family::ScaledWishart);
                    priors.push(ParameterNode { elements, support, parents, scaled_rows });
                }
            }
        }
        for (&cell, &result) in tape
            .targets(node)
            .iter()
            .zip(tape.role(node).map_or_else(|| tape.results(node), |_| &[]))
        {
            sources.insert(cell, parents(&sources, &temps, &[result]));
        }
    }
    priors
}

impl ParameterSpace for Prior {
    fn elements(&self) -> &[Element] {
        &self.elements
    }

    fn nodes(&self) -> &[ParameterNode] {
        &self.nodes
    }

    fn support(&self, node: usize, theta: &[f64]) -> Support {
        let ParameterNode { mut support, ref elements, .. } = self.nodes[node];
        if !is_open(support) {
            return support;
        }
        let own_terms = || self.nodes.iter().map(|node| self.own_term(node)).collect();
        match &self.bounds.get_or_init(own_terms)[node] {
            Some(own) => own.run(theta, &mut |terms, _| {
                support = terms.law.support(&terms.arguments(0));
                false
            }),
            None => self.densities.run(&mut self.at(theta), &mut |terms, _| {
                let lane = (0..terms.nodes.len())
                    .find(|&lane| terms.slots(lane).next() == Some(elements.start as Slot));
                lane.map(|lane| support = terms.law.support(&terms.arguments(lane))).is_none()
            }),
        }
        support
    }

    fn terms(&self, elements: &[usize]) -> Option<Excerpt> {
        self.excerpt(self.uses().below(&self.densities, elements))
    }

    fn log_prior(&self, theta: &[f64]) -> f64 {
        let total = self.densities.log_density(&mut self.at(theta), sum_without_atoms);
        // An infinite density, as at the edge of dgamma(0.5, 1), would trap a chain for good.
        if total.is_finite() { total } else { f64::NEG_INFINITY }
    }

    fn point_masses(&self, theta: &[f64]) -> Vec<usize> {
        let (mut found, mut densities) = (Vec::new(), [0.0; crate::lanes::BLOCK]);
        self.densities.run(&mut self.at(theta), &mut |terms, values| {
            let densities = terms.log_densities(values, &mut densities).0.iter().enumerate();
            let firsts = densities
                .filter(|(_, it)| atoms(**it) > 0.0)
                .filter_map(|(lane, _)| terms.slots(lane).next());
            found.extend(firsts.map(|first| {
                self.nodes.partition_point(|node| node.elements.start < first as usize)
            }));
            true
        });
        found
    }

    fn sample_missing(&self, theta: &mut [f64], rng: &mut Generator) {
        let mut values = self.at(theta);
        self.draws.run(&mut values, &mut |terms, values| {
            terms.draw(&terms.pick(values, &|_, value| value.is_nan()), rng, values);
            true
        });
        theta.copy_from_slice(&values[..theta.len()]);
    }

    fn flatten(&self, values: &Values) -> Result<Vec<f64>> {
        let mut checked = Values::new();
        for (name, array) in values.iter() {
            let Some((_, shape)) = self.variables.iter().find(|(own, _)| *own == name) else {
                let names: Vec<_> =
                    self.variables.iter().map(|(name, _)| format!("`{name}`")).collect();
                let known = if names.is_empty() {
                    "the model has none".to_owned()
                } else {
                    format!("they are {}", names.join(", "))
                };
                return Err(Error::value(name, format!("is not a parameter; {known}")));
            };
            if array.values().is_empty() {
                continue;
            }
            let array = with_rank(name, array, shape.len())?;
            // A variable may run on past its last parameter, as `x` does if only `x[1]` is one.
            let own = self.elements.iter().filter(|element| element.variable == name);
            if array.shape().iter().zip(shape).any(|(given, extent)| given > extent)
                || own.clone().any(|e| array.get(&e.index).is_none())
            {
                let problem = format!(
                    "is {}, but the model makes it {}",
                    describe_shape(array.shape()),
                    describe_shape(shape)
                );
                return Err(Error::value(name, problem));
            }
            let mut rest = array.clone();
            own.for_each(|element| {
                rest.get_mut(&element.index).into_iter().for_each(|value| *value = MISSING)
            });
            if let Some(at) = rest.values().iter().position(|value| !value.is_nan()) {
                let element = Element::new(name, unravel(rest.shape(), at));
                return Err(Error::value(
                    element,
                    "is not a parameter, so a value for it would be ignored; mark it as missing",
                ));
            }
            checked.insert(name, array);
        }
        let value = |element: &Element| {
            checked.get(&element.variable).and_then(|array| array.get(&element.index))
        };
        Ok(self.elements.iter().map(|element| value(element).unwrap_or(MISSING)).collect())
    }

    fn values(&self, theta: &[f64]) -> Values {
        let mut values = Values::new();
        for (name, shape) in &self.variables {
            values.insert(*name, Array::filled(shape.to_vec(), MISSING));
        }
        for (element, &value) in self.elements.iter().zip(theta) {
            if let Some(cell) =
                values.get_mut(&element.variable).and_then(|array| array.get_mut(&element.index))
            {
                *cell = value;
            }
        }
        values
    }

    fn derived(&self) -> &[Element] {
        &self.derived
    }

    fn derive(&self, theta: &[f64]) -> Vec<f64> {
        let mut values = self.at(theta);
        self.derivation.run(&mut values, &mut |_, _| true);
        self.derived_slots.iter().map(|&slot| values[slot as usize]).collect()
    }
}
