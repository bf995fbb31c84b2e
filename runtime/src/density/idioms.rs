//! Finds the idioms whose terms do not show how much they say about the field.

use ssmc_ir::Family;

use super::field::{Layer, Variables};
use super::laws::Term;
use super::target::Target;
use super::translate::{Factor, Formulas};
use super::treatment::Treatment;
use crate::calculus::Pace;
use crate::graph::tape::NodeId;

/// Where the information in a factor is to be found.
#[derive(Clone, Copy, PartialEq)]
pub enum Information {
    /// In its distribution.
    Fisher,
    /// The same, but it levels off at this.
    AtMost(f64),
    /// In the curvature of its formula.
    Written,
}

/// Marks the declarations that observe only zeros of a Poisson, or only ones of a Bernoulli.
pub fn mark_tricks(formulas: &mut Formulas) {
    let tape = formulas.tape;
    let declaration = |factor: &Factor| tape.node(factor.node).declaration as usize;
    let mut is_trick = vec![true; tape.definition.declarations.len()];
    for factor in &formulas.factors {
        let value = factor.term.value.first().and_then(|value| value.constant());
        is_trick[declaration(factor)] &= !factor.is_typical
            && matches!(
                (factor.term.family(), value),
                (Some(Family::Poisson), Some(0.0)) | (Some(Family::Bernoulli), Some(1.0))
            );
    }
    for factor in formulas.factors.iter_mut().filter(|it| is_trick[declaration(it)]) {
        factor.information = Information::Written;
    }
}

/// Gives a typical case to each summed Poisson count that is itself observed, as an abundance is in an N-mixture.
pub fn add_seen_counts(formulas: &mut Formulas) {
    for (node, law, rate, seen) in formulas.network.seen_counts() {
        if rate.pace() == Pace::Placeholder {
            formulas.has_typical[node as usize] = true;
            formulas.factors.push(Factor {
                node,
                term: Term::new(&law, &[formulas.store.number(1.0)], &[rate]),
                unknowns: Default::default(),
                is_typical: true,
                other_case: None,
                other_location: None,
                is_shifted: false,
                // However large the count, its rate is known about as well as what was seen of it.
                information: Information::AtMost(1.0 + 2.0 * seen),
            });
        }
    }
}

/// The variables that are the location of a continuous observation.
pub fn measured(target: &Target) -> Variables {
    let is_measure = |it: &&Factor| {
        it.unknowns.is_empty() && it.term.family().is_some_and(|family| !family.is_discrete())
    };
    let measures = target.formulas.factors.iter().filter(is_measure);
    let locations = measures.flat_map(|it| it.term.args.iter().take(it.term.value.len()));
    target.reach.of_all(locations.copied())
}

/// The summed nodes that decide whether a measurement sees some of the field at all, as a jump's indicator does
/// its size. No one approximation suits both a member that is seen and one that has only its prior.
pub fn switches(target: &Target) -> Vec<NodeId> {
    let (formulas, tape) = (&target.formulas, target.formulas.tape);
    let field = target.variables(&|layer| layer == Layer::Field);
    let is_switched = |factor: &&Factor| {
        factor.other_location.is_some_and(|off| {
            let [on, off] = [factor.term.args[0], off].map(|it| target.reach.of(it) & field);
            on != off && off & !on == 0
        })
    };
    let is_summed = |node: NodeId| formulas.treatments[node as usize] == Some(Treatment::Summed);
    let mut waiting: Vec<_> =
        formulas.factors.iter().filter(is_switched).map(|it| it.node).collect();
    let (mut seen, mut found) = (vec![false; tape.nodes.len()], Vec::new());
    while let Some(node) = waiting.pop() {
        for (_, parent) in tape.reads(node) {
            if !std::mem::replace(&mut seen[parent as usize], true) {
                found.extend(is_summed(parent).then_some(parent));
                waiting.extend(tape.role(parent).is_none().then_some(parent));
            }
        }
    }
    // A chain of them could hardly move one at a time.
    if formulas.network.has_chain(&seen) { Vec::new() } else { found }
}
