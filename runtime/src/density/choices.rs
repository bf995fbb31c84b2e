//! What the caller of a plan decides, and how those choices change when one does not work.

use rustc_hash::FxHashMap;
use ssmc_ir::{Family, Role};

use super::discrete::Failure;
use super::idioms;
use super::target::Target;
use super::treatment::Treatment;
use super::view::Block;
use crate::error::{Error, Result};
use crate::graph::tape::{CellId, NodeId, Tape};

#[derive(Clone)]
pub struct Choices {
    /// Values that add to the data.
    pub fixed: FxHashMap<CellId, f64>,
    /// For each node, whether another move replaces the usual one.
    pub held: Vec<bool>,
    /// For each node, whether another move reads or changes it.
    pub touched: Vec<bool>,
    /// The cells that are kept with each draw.
    pub kept: Vec<CellId>,
    /// How far beyond the observed counts a summed one may go.
    pub slack: f64,
    /// Whether to allow for scales near zero.
    pub is_stiff: bool,
    pub newton_steps: u8,
    /// False where the Gaussian approximation has proved worse than none.
    pub has_field: bool,
    /// For each node, whether it has a point mass in some case.
    pub atoms: Vec<bool>,
    /// Whether conditional SMC can move the states.
    pub has_filter: bool,
    /// Whether discrete states need it because they shift continuous ones.
    pub is_switching: bool,
    /// Whether the data measure those continuous ones, which leaves them few modes.
    pub is_measured: bool,
    /// Whether to sum the discrete ones out all the same, so that it only has to cross between the modes that they leave.
    pub sums_regimes: bool,
    /// Whether the states are left to it because their density has many modes, or jumps.
    pub is_rugged: bool,
    /// Whether the parameters are held because they are given, so that no move may change them.
    pub is_conditional: bool,
}

impl Choices {
    pub fn new(tape: &Tape) -> Self {
        let none = vec![false; tape.nodes.len()];
        let (fixed, kept) = Default::default();
        Self {
            fixed,
            held: none.clone(),
            atoms: none.clone(),
            has_filter: false,
            is_switching: false,
            is_measured: false,
            sums_regimes: false,
            is_rugged: false,
            is_conditional: false,
            touched: none,
            kept,
            slack: 10.0,
            is_stiff: false,
            newton_steps: 1,
            has_field: true,
        }
    }

    /// Leaves to other moves every node of these nodes' variables.
    fn hold_variables(&mut self, tape: &Tape, nodes: &[NodeId]) {
        let variable = |node: NodeId| tape.declaration(node).target.variable;
        let mut is_held = vec![false; tape.layouts.len()];
        nodes.iter().for_each(|&node| is_held[variable(node)] = true);
        tape.order.iter().for_each(|&node| self.held[node as usize] |= is_held[variable(node)]);
    }

    /// Leaves to other moves the nodes that Hamiltonian moves cannot serve, and says whether there were any.
    pub(super) fn hold_what_gradients_miss(&mut self, target: &Target) -> bool {
        let (formulas, tape) = (&target.formulas, target.formulas.tape);
        let is_state = |node: NodeId| tape.role(node) == Some(Role::State);
        // A gradient says nothing of a jump, and a trajectory cannot keep to an observed sum.
        let sums = formulas.factors.iter().filter(|it| it.term.family() == Some(Family::Sum));
        let (jumping, summands) = (
            target.reach.jumping(formulas),
            target.reach.of_all(sums.flat_map(|it| it.term.inputs())),
        );
        let mut is_changed = false;
        for (block, bit) in target
            .blocks
            .iter()
            .zip(&target.reach.variables)
            .filter(|it| it.1 & (jumping | summands) != 0)
        {
            (self.held[block.node as usize], is_changed) = (true, true);
            self.is_rugged |= self.has_filter && bit & jumping != 0 && is_state(block.node);
        }
        // Summed out, a regime that shifts a state would leave that state a mode for each of its histories.
        let is_shifted =
            |block: &Block| is_state(block.node) && formulas.factors[block.factor].is_shifted;
        let is_regime = |&node: &NodeId| {
            is_state(node) && formulas.treatments[node as usize] == Some(Treatment::Summed)
        };
        let regimes: Vec<_> = tape.order.iter().copied().filter(is_regime).collect();
        if self.has_filter && !regimes.is_empty() && target.blocks.iter().any(is_shifted) {
            let shifted = target.blocks.iter().zip(&target.reach.variables);
            let shifted = shifted.filter(|it| is_shifted(it.0)).fold(0, |all, it| all | it.1);
            (self.is_switching, self.is_measured) = (true, idioms::measured(target) & shifted != 0);
            if !self.sums_regimes {
                self.hold_variables(tape, &regimes);
                is_changed = true;
            }
        }
        let switches = idioms::switches(target);
        self.hold_variables(tape, &switches);
        is_changed |= !switches.is_empty();
        let counts = formulas.network.unreliable_counts();
        if !counts.is_empty() {
            self.hold_variables(tape, &counts);
            self.is_rugged |= self.has_filter && counts.into_iter().any(is_state);
            is_changed = true;
        }
        is_changed
    }

    /// Gives the states, whose density has many modes, to a particle filter. Says whether that is possible and new.
    pub fn leave_states_to_filter(&mut self, tape: &Tape) -> bool {
        let states = Vec::from_iter(
            tape.order.iter().copied().filter(|&node| tape.role(node) == Some(Role::State)),
        );
        let is_new = self.has_filter && !self.is_rugged && !states.is_empty();
        if is_new {
            self.hold_variables(tape, &states);
            self.is_rugged = true;
        }
        is_new
    }

    /// Changes what made a sum fail.
    pub(super) fn mend(&mut self, tape: &Tape, failure: Failure) -> Result<()> {
        match failure {
            Failure::Impossible(_, true) => self.slack *= 2.0,
            Failure::Impossible(node, false) => {
                let problem = format!(
                    "`{}` is impossible whatever the parameters and the unknown states, given the data before it; \
                     check it against line {}, `{}`",
                    tape.name(node),
                    tape.declaration(node).line,
                    tape.declaration(node).text
                );
                return Err(Error::Start { problem, site: None });
            }
            Failure::PointMass(node, nodes) => {
                let declaration = tape.node(node).declaration;
                tape.order.iter().for_each(|&it| {
                    self.atoms[it as usize] |= tape.node(it).declaration == declaration
                });
                self.hold_variables(tape, &[&[node], &nodes[..]].concat());
            }
            Failure::Intractable { counts, .. } if !counts.is_empty() => {
                self.hold_variables(tape, &counts)
            }
            Failure::Intractable { nodes, .. } => {
                // The smallest variable is likeliest to be what ties the others together.
                let size = |&node: &NodeId| {
                    tape.layouts[tape.declaration(node).target.variable].cells().len()
                };
                self.hold_variables(tape, &Vec::from_iter(nodes.into_iter().min_by_key(size)));
            }
        }
        Ok(())
    }
}
