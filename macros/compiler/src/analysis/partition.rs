//! Finds the states that are linear Gaussian given the others.

use ssmc_ir::{Degree, Law, Role};

use super::degree::Degrees;
use super::graph::Graph;
use super::roles::Roles;
use super::states::States;

/// The most variables that are tried, since each trial passes over the whole text.
const TRIALS: usize = 64;

/// The variables that are affine in the linear states, those included, or why there are none.
///
/// Each normal state joins in turn, with every state that reads it, if they stay linear Gaussian. So of two
/// that multiply each other, one is left out.
pub(super) fn linear_part(
    graph: &Graph,
    roles: &Roles,
    states: &States,
) -> Result<Vec<usize>, String> {
    let search = Search { graph, roles, states };
    let mut candidates: Vec<_> = graph.all().filter(|&at| search.is_normal_state(at)).collect();
    candidates.sort_by_key(|&at| !roles.dynamic[at]);
    let mut tried = Vec::new();
    let (mut chosen, mut found, mut objection) = (vec![false; states.state.len()], None, None);
    for variable in candidates.into_iter().map(|at| search.variable(at)) {
        if chosen[variable] || tried.contains(&variable) || tried.len() == TRIALS {
            continue;
        }
        tried.push(variable);
        let larger = search.with_readers(&chosen, variable);
        match search.affine_in(&larger) {
            Ok(affine) => (chosen, found) = (larger, Some(affine)),
            Err(problem) => {
                let name = &graph.program.variables[variable].name;
                objection.get_or_insert(format!("`{name}` is normal, but {problem}"));
            }
        }
    }
    found.ok_or_else(|| objection.unwrap_or_else(|| "no state is normal".to_owned()))
}

struct Search<'a> {
    graph: &'a Graph<'a>,
    roles: &'a Roles,
    states: &'a States,
}

impl Search<'_> {
    fn variable(&self, at: usize) -> usize {
        self.graph.declaration(at).target.variable
    }

    fn is_normal_state(&self, at: usize) -> bool {
        self.roles.is(at, Role::State)
            && self.graph.declaration(at).law().is_some_and(Law::is_gaussian)
    }

    /// The chosen variables, one more, and each state that would then read any of them.
    fn with_readers(&self, chosen: &[bool], variable: usize) -> Vec<bool> {
        let (graph, mut chosen) = (self.graph, chosen.to_vec());
        let mut joining = vec![variable];
        while !joining.is_empty() {
            joining.iter().for_each(|&variable| chosen[variable] = true);
            let reached = graph.descendants(
                |at| self.is_normal_state(at) && chosen[self.variable(at)],
                |at| graph.is_computed(at) || self.is_normal_state(at),
            );
            let readers = graph.all().filter(|&at| reached[at] && self.is_normal_state(at));
            joining = readers.map(|at| self.variable(at)).filter(|&it| !chosen[it]).collect();
        }
        chosen
    }

    /// The variables that depend on the chosen ones, or the first that does so in another way than linearly.
    fn affine_in(&self, chosen: &[bool]) -> Result<Vec<usize>, String> {
        let graph = self.graph;
        let is_chosen = |at| self.is_normal_state(at) && chosen[self.variable(at)];
        let (degrees, mut affine) = (Degrees::new(graph, is_chosen), Vec::new());
        for at in graph.all().filter(|&at| !self.roles.is(at, Role::Replicate)) {
            let (declaration, variable) = (graph.declaration(at), self.variable(at));
            let arguments = declaration.arguments();
            let degree = degrees.greatest(arguments);
            let is_state = self.roles.filtered[at] && self.states.state[variable];
            let problem = match declaration.law() {
                _ if degree == Degree::Constant && !is_chosen(at) => continue,
                None if degree == Degree::Curved && !is_state => continue,
                None if degree == Degree::Curved => "is not linear in it",
                Some(law) if !law.is_gaussian() => "reads it and is not normal",
                Some(_) if degrees.expression(&arguments[1]) > Degree::Constant => {
                    "has a variance that depends on it"
                }
                Some(_) if degree == Degree::Curved => "has a mean that is not linear in it",
                _ => {
                    affine.push(variable);
                    continue;
                }
            };
            let name = &graph.program.target(at).name;
            return Err(format!("`{name}` {problem} ({})", declaration.cite()));
        }
        affine.sort_unstable();
        affine.dedup();
        Ok(affine)
    }
}
