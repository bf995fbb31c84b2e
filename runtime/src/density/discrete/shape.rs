//! Finds the counts that a bound cannot be trusted with.
//!
//! A bound is checked by the mass that lies at it. That says nothing of a second mode far beyond, which a count
//! can have if it enters a distribution in two ways, as it does in `N * exp(-N / K)`, or is seen with a t error.

use ssmc_ir::{Family, Law, Primitive};

use super::network::{Action, Network, Value};
use crate::evaluator::op::Op;
use crate::graph::tape::NodeId;

/// The count on which a column depends, and in how many ways.
#[derive(Clone, Copy)]
struct Dependence {
    count: u32,
    ways: u32,
}

fn ways(op: &Op, inputs: &[u32]) -> u32 {
    let apply = |_: &mut (), primitive, operands: &[u32]| {
        let turns =
            matches!(primitive, Primitive::Pow | Primitive::Abs | Primitive::Sin | Primitive::Cos);
        (operands.iter().sum::<u32>() + u32::from(turns) * operands[0]).min(2)
    };
    match op {
        Op::Map(kernel) => kernel.0.fold(inputs, &mut (), |_, _| 0, apply).unwrap_or(2),
        _ => inputs.iter().sum::<u32>().min(2),
    }
}

impl Network<'_> {
    /// The summed counts, if one that has no upper limit enters some distribution in more than one way, or a t.
    pub fn unreliable_counts(&self) -> Vec<NodeId> {
        let (mut columns, mut counts, mut is_found) =
            (vec![None::<Dependence>; self.writers.len()], Vec::new(), false);
        for (step, source) in self.steps.iter().zip(&self.sources) {
            let own = |input: &Value| {
                if let Value::Case(column) = input { columns[*column as usize] } else { None }
            };
            let read: Vec<_> = step.inputs.iter().filter_map(own).collect();
            let of =
                |count: u32| {
                    Vec::from_iter(step.inputs.iter().map(|input| {
                        own(input).filter(|it| it.count == count).map_or(0, |it| it.ways)
                    }))
                };
            let fresh = Dependence { count: source.columns.start, ways: 1 };
            let written = match &step.action {
                Action::Compute(op, _) => {
                    read.iter().map(|it| ways(op, &of(it.count))).max().map(|ways| {
                        // A sum of counts is a count of its own.
                        let is_one = read.iter().all(|it| it.count == read[0].count);
                        Dependence { ways, ..if is_one { read[0] } else { fresh } }
                    })
                }
                Action::Branch(law) | Action::Score(law, _) => {
                    is_found |= read.iter().any(|it| of(it.count).iter().sum::<u32>() > 1);
                    let family = law.law.family();
                    is_found |= family == Some(Family::StudentT) && !read.is_empty();
                    let is_open =
                        matches!(family, Some(Family::Poisson | Family::NegativeBinomial) | None)
                            || *law.law == Law::Plain(Family::Binomial)
                                && own(&step.inputs[step.inputs.len() - 1]).is_some();
                    let is_count = is_open && source.cell.is_some();
                    counts.extend(is_count.then_some(source.node));
                    is_count.then_some(fresh)
                }
            };
            columns[source.columns.start as usize..source.columns.end as usize].fill(written);
        }
        if is_found { counts } else { Vec::new() }
    }
}
