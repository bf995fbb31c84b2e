//! WinBUGS's transformations of the data: `z <- log(y)` beside `z ~ ..` makes `z` an observation.

use super::elements::define_alike;
use super::graph::Graph;
use crate::diagnostic::Checked;
use crate::expr::Index;
use crate::program::{Declaration, Origin, Program, Rule};

/// Moves each such `<-` to a `data` block, with whatever it is computed from.
pub(super) fn move_to_data(program: &mut Program) -> Checked<()> {
    let moved = find(&Graph::new(program)?);
    for declaration in program.declarations.iter_mut().filter(|it| moved[it.target.variable]) {
        if let Rule::Computed(value) = &declaration.rule {
            declaration.rule = Rule::Data(value.clone());
        }
    }
    for (variable, _) in program.variables.iter_mut().zip(moved).filter(|it| it.1) {
        if let Origin::Model(shape) = &mut variable.origin {
            variable.origin = Origin::DataBlock(shape.take());
        }
    }
    Ok(())
}

fn find(graph: &Graph) -> Vec<bool> {
    let variables = &graph.program.variables;
    let uncertain = graph.computed_from(|at| !graph.is_computed(at));
    let is_observed = |variable: usize| {
        let (computed, random): (Vec<_>, Vec<_>) =
            graph.declarations_of[variable].iter().partition(|&&at| graph.is_computed(at));
        let observes = |&drawn: &usize| {
            let meets = |&at: &usize| {
                covers(graph.declaration(at), graph.declaration(drawn))
                    && define_alike(graph, at, drawn)
            };
            // A fixed value under a fixed distribution says nothing, so it is a slip.
            graph.parents[drawn].iter().any(|&at| uncertain[at]) && computed.iter().any(meets)
        };
        let own = &variables[variable];
        !own.is_given() && own.latent.or(own.param).is_none() && random.iter().any(observes)
    };
    let observed: Vec<_> = (0..variables.len()).map(is_observed).collect();
    let mut moved = vec![false; variables.len()];
    for variable in (0..variables.len()).filter(|&it| observed[it]) {
        sources(graph, variable, &observed).into_iter().flatten().for_each(|it| moved[it] = true);
    }
    moved
}

/// False for a single element beside a loop, which is most likely a first state that the loop repeats by mistake.
fn covers(computed: &Declaration, random: &Declaration) -> bool {
    let is_single = |index: &Index| matches!(index, Index::At(at) if at.loops() == 0);
    let mut axes = computed.target.indices.iter().zip(&random.target.indices);
    axes.all(|(own, other)| !is_single(own) || is_single(other))
}

/// A variable and those that it is computed from, as far as the data; `None` if one is unknown.
fn sources(graph: &Graph, variable: usize, observed: &[bool]) -> Option<Vec<usize>> {
    let (mut found, mut done) = (vec![variable], 0);
    while let Some(&next) = found.get(done) {
        done += 1;
        for &at in &graph.declarations_of[next] {
            if !graph.is_computed(at) {
                observed[next].then_some(())?;
                continue;
            }
            for read in graph.reads[at].iter().map(|read| read.variable) {
                let fills_gaps =
                    |&at: &usize| matches!(graph.declaration(at).rule, Rule::Computed(_));
                match graph.program.variables[read].is_given() {
                    true if graph.declarations_of[read].iter().any(fills_gaps) => return None,
                    false if !found.contains(&read) => found.push(read),
                    _ => {}
                }
            }
        }
    }
    Some(found)
}
