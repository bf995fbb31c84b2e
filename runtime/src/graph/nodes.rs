//! A value for every node, and `simulate` and `calculate` on them.

use ssmc_ir::Role;

use super::joint::{ABSENT, Joint, Mode, Terms, is_absent};
use super::tape::{CellId, NodeId};
use super::{Graph, NodeSet, name};
use crate::distributions::atom::{sum_without_atoms, without_atoms};
use crate::error::{Error, Result};
use crate::lanes::BLOCK;
use crate::random::Generator;
use crate::values::{Array, Element, MISSING, Record, Values, describe_shape};

/// A value for every node of a [`Graph`].
///
/// Setting a node changes nothing else: [`calculate`](Self::calculate) its dependents to bring them
/// up to date. The model from which the graph came is never affected.
#[derive(Clone, Debug)]
pub struct Nodes {
    graph: Graph,
    /// [`ABSENT`] where there is no value yet.
    pub(crate) cells: Vec<f64>,
}

/// A missing value takes a node's value away.
fn held(value: f64) -> f64 {
    if value.is_nan() { ABSENT } else { value }
}

impl Nodes {
    pub(super) fn new(graph: Graph) -> Self {
        Self { cells: graph.tape().cells.iter().map(|cell| held(cell.given)).collect(), graph }
    }

    /// Part or all of a variable: `"y"`, `"x[3]"` or `"x[2:5]"`. What has no value is missing.
    pub fn get(&self, name: &str) -> Result<Array> {
        let part = name::resolve(self.graph.tape(), name)?;
        Array::new(
            part.shape,
            part.positions.iter().map(|&position| self.value(part.variable, position)).collect(),
        )
    }

    /// Gives values to part or all of a variable. A missing one takes a node's value away.
    ///
    /// Data that have no distribution, and constants, cannot change: build a new model for that.
    pub fn set(&mut self, name: &str, value: impl Into<Array>) -> Result<()> {
        let (part, value) = (name::resolve(self.graph.tape(), name)?, value.into());
        let long = |shape: &[usize]| {
            shape.iter().copied().filter(|&extent| extent != 1).collect::<Vec<_>>()
        };
        if long(value.shape()) != long(&part.shape) {
            return Err(Error::value(
                name,
                format!(
                    "is {}, but was given {}",
                    describe_shape(&part.shape),
                    describe_shape(value.shape())
                ),
            ));
        }
        let cells = || part.positions.iter().copied().zip(value.values().iter().copied());
        let changes = cells()
            .map(|(position, value)| self.changeable(name, part.variable, position, value))
            .collect::<Result<Vec<_>>>()?;
        for (cell, (_, value)) in changes.into_iter().zip(cells()) {
            cell.into_iter().for_each(|cell| self.cells[cell] = held(value));
        }
        Ok(())
    }

    /// Gives a value to one element.
    pub fn set_element(&mut self, element: &Element, value: f64) -> Result<()> {
        let tape = self.graph.tape();
        let variable = name::variable(tape, &element.variable)?;
        let shape = &tape.layouts[variable].shape;
        let Some(position) = crate::values::ravel(shape, &element.index) else {
            return Err(Error::value(
                element,
                format!(
                    "is not part of `{}`, which is {}",
                    element.variable,
                    describe_shape(shape)
                ),
            ));
        };
        if let Some(cell) = self.changeable(&element.variable, variable, position, value)? {
            self.cells[cell] = held(value);
        }
        Ok(())
    }

    /// Gives the parameters their values from the flat vector that algorithms use.
    pub fn set_theta(&mut self, theta: &[f64]) {
        for (cell, &value) in self.graph.tape().theta().zip(theta) {
            self.cells[cell as usize] = held(value);
        }
    }

    /// Sets each variable of the model's `Params` or `Nodes` struct, or of [`Values`]. An empty array
    /// is passed over.
    pub fn assign(&mut self, record: &impl Record) -> Result<()> {
        let values = record.to_values()?;
        let mut changed = self.clone();
        for (name, array) in values.iter().filter(|(_, array)| !array.values().is_empty()) {
            changed.set(name, array.clone())?;
        }
        *self = changed;
        Ok(())
    }

    /// Every variable, the data included.
    pub fn values(&self) -> Values {
        let tape = self.graph.tape();
        let mut values = Values::new();
        for (at, (variable, layout)) in
            tape.definition.variables.iter().zip(&tape.layouts).enumerate()
        {
            if matches!(variable.source, ssmc_ir::Source::Seed) {
                continue;
            }
            let mut array = Array::filled(layout.shape.to_vec(), MISSING);
            array
                .values_mut()
                .iter_mut()
                .enumerate()
                .for_each(|(position, value)| *value = self.value(at, position));
            values.insert(&*variable.name, array);
        }
        values
    }

    /// The values as one of the model's structs, such as its `Nodes`, `Params` or `Data`.
    pub fn to<R: Record>(&self) -> Result<R> {
        self.values().to()
    }

    /// Computes the deterministic nodes of a set and draws its random ones, in order of dependency.
    /// Observations that the data give keep their values.
    pub fn simulate(&mut self, set: &NodeSet, rng: &mut Generator) -> Result<()> {
        let graph = self.graph.clone();
        self.draw(
            set.joint(&graph, Mode::Draw)?,
            &|cell, _| graph.tape().given(cell).is_none(),
            rng,
        )
    }

    /// Draws a whole new data set at the parameters now held: the states, every observation, and all
    /// else. `to` then gives it as the model's `Data`.
    pub fn simulate_data(&mut self, rng: &mut Generator) -> Result<()> {
        let graph = self.graph.clone();
        let tape = graph.tape();
        let is_parameter = |cell: CellId| {
            tape.cells[cell as usize].owner.is_some_and(|node| tape.is_parameter(node))
        };
        self.draw(graph.whole(Mode::Draw), &|cell, _| !is_parameter(cell), rng)
    }

    /// Computes every deterministic node, and draws every random one that has no value.
    pub fn complete(&mut self, rng: &mut Generator) {
        let graph = self.graph.clone();
        graph.whole(Mode::Draw).run(&mut self.cells, &mut |terms, cells| {
            terms.draw(&terms.pick(cells, &|_, value| is_absent(value)), rng, cells);
            true
        });
    }

    /// Computes the deterministic nodes of a set in order of dependency, and sums the log densities of
    /// its random ones.
    ///
    /// An observation or a replicate that has no value adds nothing. Invalid arguments give minus infinity.
    /// A value on a point mass, such as the mean of a normal with an sd of zero, has probability one.
    pub fn calculate(&mut self, set: &NodeSet) -> Result<f64> {
        let graph = self.graph.clone();
        let (mut total, mut densities, mut outcome) = (0.0, [0.0; BLOCK], Ok(()));
        set.joint(&graph, Mode::Score)?.run(&mut self.cells, &mut |terms, cells| {
            let (densities, complete) = terms.log_densities(cells, &mut densities);
            total += sum_without_atoms(densities);
            if !complete || !terms.law.law.has_density() {
                outcome = (0..terms.nodes.len())
                    .try_for_each(|lane| graph.check_scored(terms, lane, cells));
            }
            outcome.is_ok()
        });
        outcome.map(|()| if total.is_nan() { f64::NEG_INFINITY } else { total })
    }

    /// The log density of each observation that the data give or censor, named by its first element. It is NaN
    /// where a parent has no value.
    pub fn pointwise(&self) -> Vec<(Element, f64)> {
        let tape = self.graph.tape();
        let (mut found, mut densities) = (vec![None; tape.nodes.len()], [0.0; BLOCK]);
        self.graph.observed().run(&mut self.cells.clone(), &mut |terms, cells| {
            for (lane, &density) in terms.log_densities(cells, &mut densities).0.iter().enumerate()
            {
                // The probability of a censored node's interval has no value of its own.
                let first = terms.slots(lane).next().unwrap_or(tape.targets(terms.nodes[lane])[0]);
                if tape.given(first).is_none() && terms.slots(lane).next().is_some() {
                    continue;
                }
                let lacks = terms.lacks(lane).is_some()
                    || terms.slots(lane).any(|cell| is_absent(cells[cell as usize]));
                let density =
                    if density.is_nan() { f64::NEG_INFINITY } else { without_atoms(density) };
                let (cell, sum) = found[terms.nodes[lane] as usize].get_or_insert((first, 0.0));
                (*cell, *sum) = (first, *sum + if lacks { f64::NAN } else { density });
            }
            true
        });
        found.into_iter().flatten().map(|(cell, density)| (tape.element(cell), density)).collect()
    }

    fn value(&self, variable: usize, position: usize) -> f64 {
        let tape = self.graph.tape();
        match (&tape.layouts[variable], &tape.data[variable]) {
            (layout, Some(array)) if !layout.has_cells => array.values()[position],
            (layout, _) => Some(self.cells[layout.first as usize + position])
                .filter(|value| !value.is_nan())
                .unwrap_or(MISSING),
        }
    }

    /// The cell to store a value in; `None` for a fixed element that the value leaves as it is.
    fn changeable(
        &self,
        name: &str,
        variable: usize,
        position: usize,
        value: f64,
    ) -> Result<Option<usize>> {
        let tape = self.graph.tape();
        let layout = &tape.layouts[variable];
        let cell = layout.first as usize + position;
        let owner = if layout.has_cells { tape.cells[cell].owner } else { None };
        if owner
            .is_some_and(|node| tape.role(node).is_some() || tape.given(cell as CellId).is_none())
        {
            Ok(Some(cell))
        } else if value.is_nan() || value == self.value(variable, position) {
            Ok(None)
        } else {
            Err(Error::value(
                name,
                "has an element that the data fix or that nothing defines, and it cannot be set",
            ))
        }
    }

    fn draw(
        &mut self,
        joint: &Joint,
        wanted: &dyn Fn(CellId, f64) -> bool,
        rng: &mut Generator,
    ) -> Result<()> {
        let (graph, mut outcome) = (&self.graph, Ok(()));
        joint.run(&mut self.cells, &mut |terms, cells| {
            let lanes = terms.pick(cells, wanted);
            outcome =
                lanes.iter().try_for_each(|&lane| graph.check_drawn(terms, lane as usize, cells));
            outcome.as_ref().map(|()| terms.draw(&lanes, rng, cells)).is_ok()
        });
        outcome
    }
}

impl Graph {
    fn check_drawn(&self, terms: &Terms, lane: usize, cells: &[f64]) -> Result<()> {
        let node = terms.nodes[lane];
        if !terms.law.law.has_draw() {
            let problem = "cannot be drawn, since its distribution is only a density; write a function \
                           that draws from it, with `r` in place of the `d` of its name";
            return Err(Error::value(self.tape().name(node), problem));
        }
        terms.lacks(lane).map_or(Ok(()), |cell| Err(self.lacks(cells, cell, node)))
    }

    fn check_scored(&self, terms: &Terms, lane: usize, cells: &[f64]) -> Result<()> {
        let (node, absent) = (terms.nodes[lane], |cell: &CellId| is_absent(cells[*cell as usize]));
        let optional = matches!(self.tape().role(node), Some(Role::Observed | Role::Replicate));
        match terms.slots(lane).find(absent).or(terms.lacks(lane)) {
            _ if optional && terms.is_missing(lane, cells) => Ok(()),
            Some(cell) => Err(self.lacks(cells, cell, node)),
            None if terms.law.law.has_density() => Ok(()),
            None => {
                Err(Error::value(self.tape().name(node), "has a distribution without a density"))
            }
        }
    }

    /// Names the node to blame: the first without a value behind any deterministic ones.
    fn lacks(&self, cells: &[f64], mut cell: CellId, needed_by: NodeId) -> Error {
        let tape = self.tape();
        while let Some(node) =
            tape.cells[cell as usize].owner.filter(|&node| tape.role(node).is_none())
        {
            match tape.reads(node).find(|&(parent, _)| is_absent(cells[parent as usize])) {
                Some((parent, _)) => cell = parent,
                None => break,
            }
        }
        let problem = format!(
            "has no value, and `{}` needs one; set, simulate or calculate it first",
            tape.name(needed_by)
        );
        Error::value(tape.element(cell), problem)
    }
}
