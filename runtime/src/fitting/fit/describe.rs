//! Says in words what a fit does with each variable.

use ssmc_ir::Role;

use super::moves::Chosen;
use super::setup::Question;
use crate::density::{Formulation, Treatment};
use crate::graph::tape::{CellId, Tape};

fn words(treatment: Treatment, plan: &Formulation) -> &'static str {
    match treatment {
        Treatment::Free => "Hamiltonian moves",
        Treatment::Standardised => "Hamiltonian moves, standardised by a Gaussian approximation",
        Treatment::Driving => "Hamiltonian moves on the states that they drive",
        Treatment::Integrated => "integrated out exactly",
        Treatment::Summed if plan.is_truncated => "summed out, with a checked bound on the counts",
        Treatment::Summed if plan.sums_regimes => "summed out, with conditional SMC now and then",
        Treatment::Summed => "summed out",
        Treatment::Held => "slice moves, one node at a time",
        Treatment::Filtered => "conditional SMC",
        Treatment::Drawn => "drawn for each kept draw, since no observation depends on them",
    }
}

/// A line for each treatment, which lists its variables.
pub fn plan(tape: &Tape, plan: &Formulation, moves: &[(Chosen, Vec<CellId>)]) -> String {
    let mut is_replaced = vec![false; tape.nodes.len()];
    let replaced = moves.iter().filter(|it| it.0.replaces).flat_map(|it| &it.1);
    replaced
        .filter_map(|&cell| tape.cells[cell as usize].owner)
        .for_each(|node| is_replaced[node as usize] = true);
    // For each variable, how many of its nodes have each treatment.
    let mut counts = vec![Vec::<(Treatment, usize)>::new(); tape.layouts.len()];
    let mut in_text = Vec::new();
    for (node, treatment) in (0..).zip(&plan.treatments).filter(|it| !is_replaced[it.0 as usize]) {
        let (Some(treatment), variable) = (*treatment, tape.declaration(node).target.variable)
        else {
            continue;
        };
        let is_filtered =
            treatment == Treatment::Held && plan.needs_filter && !tape.is_parameter(node);
        let treatment = if is_filtered { Treatment::Filtered } else { treatment };
        in_text
            .extend(counts[variable].is_empty().then_some((tape.node(node).declaration, variable)));
        match counts[variable].iter_mut().find(|it| it.0 == treatment) {
            Some(count) => count.1 += 1,
            None => counts[variable].push((treatment, 1)),
        }
    }
    in_text.sort_unstable();
    let mut treatments: Vec<_> = counts.iter().flatten().map(|it| it.0).collect();
    treatments.sort_unstable();
    treatments.dedup();
    let line = |treatment: Treatment| {
        let name = |&(_, variable): &(u32, usize)| {
            let (own, name) = (&counts[variable], &tape.definition.variables[variable].name);
            let count = own.iter().find(|it| it.0 == treatment)?.1;
            Some(if own.len() == 1 { name.to_string() } else { format!("{count} of {name}") })
        };
        format!(
            "{}: {}",
            Vec::from_iter(in_text.iter().filter_map(name)).join(", "),
            words(treatment, plan)
        )
    };
    let chosen = |(it, _): &(Chosen, _)| {
        format!(
            "{}: {}{}",
            it.names.join(", "),
            if it.replaces { "" } else { "also " },
            it.rule.describe()
        )
    };
    Vec::from_iter(treatments.into_iter().map(line).chain(moves.iter().map(chosen))).join("; ")
}

/// The same for a fit that is all PMMH.
pub fn marginal(question: &Question) -> String {
    let definition = question.graph.tape().definition;
    let line = |(wanted, words): (Role, &str)| {
        let mut names = Vec::new();
        for declaration in definition.declarations.iter() {
            let name = &*definition.variables[declaration.target.variable].name;
            let has_role =
                matches!(declaration.rule, ssmc_ir::Rule::Random(role, ..) if role == wanted);
            names.extend((has_role && !names.contains(&name)).then_some(name));
        }
        format!("{}: {words}", names.join(", "))
    };
    [
        (Role::Parameter, "Metropolis moves (PMMH)"),
        (Role::State, "integrated out by a particle filter"),
    ]
    .map(line)
    .join("; ")
}
