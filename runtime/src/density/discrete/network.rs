//! The steps of a model that depend on its summed nodes.

use std::ops::Range;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use ssmc_ir::{Family, Law};

use crate::calculus::{Expr, Store};
use crate::density::laws::Term;
use crate::density::operations::{self, Exprs};
use crate::distributions::Support;
use crate::evaluator::law::Applied;
use crate::evaluator::op::{Fold, Op};
use crate::graph::tape::{CellId, NodeId};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Value<'a> {
    /// The same in every case.
    Plain(Expr<'a>),
    /// A column of the table of cases.
    Case(u32),
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Action {
    /// Writes so many columns.
    Compute(Op, u32),
    /// Splits each case by the values of a summed node, which it writes.
    Branch(Applied),
    /// Weighs each case. So many of the first inputs are the value.
    Score(Applied, usize),
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Step<'a> {
    pub action: Action,
    pub inputs: SmallVec<[Value<'a>; 3]>,
}

/// Where a step comes from, and what it writes.
#[derive(Clone)]
pub(super) struct Source {
    pub node: NodeId,
    pub cell: Option<CellId>,
    pub columns: Range<u32>,
}

#[derive(Default)]
pub struct Network<'a> {
    /// In order of dependency.
    pub(super) steps: Vec<Step<'a>>,
    pub(super) sources: Vec<Source>,
    /// The step that writes each column.
    pub(super) writers: Vec<u32>,
    computed: FxHashMap<Step<'a>, Range<u32>>,
    typical: [FxHashMap<u32, Expr<'a>>; 2],
}

impl<'a> Value<'a> {
    pub fn plain(self) -> Option<Expr<'a>> {
        if let Self::Plain(expr) = self { Some(expr) } else { None }
    }

    pub fn all_plain(values: &[Self]) -> Option<Exprs<'a>> {
        values.iter().map(|value| value.plain()).collect()
    }
}

impl Step<'_> {
    pub fn columns(&self) -> impl Iterator<Item = u32> {
        self.inputs
            .iter()
            .filter_map(|input| if let Value::Case(column) = input { Some(*column) } else { None })
    }
}

impl<'a> Network<'a> {
    /// Every formula that a step reads.
    pub fn inputs(&self) -> impl Iterator<Item = Expr<'a>> {
        self.steps.iter().flat_map(|step| &step.inputs).filter_map(|input| input.plain())
    }

    /// Those that the distributions of some nodes read, directly or through steps that compute.
    pub fn inputs_of(&self, is_wanted: &dyn Fn(NodeId) -> bool) -> Vec<Expr<'a>> {
        let (mut is_read, mut inputs) = (vec![false; self.steps.len()], Vec::new());
        for (at, step) in self.steps.iter().enumerate().rev() {
            let computes = matches!(step.action, Action::Compute(..));
            if if computes { is_read[at] } else { is_wanted(self.sources[at].node) } {
                step.columns()
                    .for_each(|column| is_read[self.writers[column as usize] as usize] = true);
                inputs.extend(step.inputs.iter().filter_map(|input| input.plain()));
            }
        }
        inputs
    }

    /// Whether the distribution of any of the marked summed nodes depends on another summed node.
    pub fn has_chain(&self, is_marked: &[bool]) -> bool {
        self.steps.iter().zip(&self.sources).any(|(step, source)| {
            source.cell.is_some()
                && is_marked[source.node as usize]
                && step.columns().next().is_some()
        })
    }

    /// The Poisson counts that observed counts read directly, each with its law, its rate and the total observed.
    pub fn seen_counts(&self) -> Vec<(NodeId, Applied, Expr<'a>, f64)> {
        let mut seen = vec![None; self.steps.len()];
        for step in &self.steps {
            if let (Action::Score(law, 1), Some(count)) =
                (&step.action, step.inputs.first().and_then(|it| it.plain()?.constant()))
                && law.law.family().is_some_and(|it| it.is_discrete() && !it.is_exact())
            {
                for column in step.columns() {
                    *seen[self.writers[column as usize] as usize].get_or_insert(0.0) += count;
                }
            }
        }
        let count = |((step, source), seen): ((&Step<'a>, &Source), Option<f64>)| match &step.action
        {
            Action::Branch(law) if *law.law == Law::Plain(Family::Poisson) => {
                Some((source.node, law.clone(), step.inputs[0].plain()?, seen?))
            }
            _ => None,
        };
        self.steps.iter().zip(&self.sources).zip(seen).filter_map(count).collect()
    }

    fn push(
        &mut self,
        step: Step<'a>,
        node: NodeId,
        cell: Option<CellId>,
        columns: u32,
    ) -> Range<u32> {
        let first = self.writers.len() as u32;
        self.writers.resize((first + columns) as usize, self.steps.len() as u32);
        self.steps.push(step);
        self.sources.push(Source { node, cell, columns: first..first + columns });
        first..first + columns
    }

    /// The columns of an operation's results.
    pub fn compute(
        &mut self,
        node: NodeId,
        op: &Op,
        inputs: &[Value<'a>],
        results: u32,
    ) -> Range<u32> {
        // Taken two at a time, a sum or a product over the past is a running value, which its times share.
        if let (Op::Fold(_) | Op::Dot, 3..) = (op, inputs.len()) {
            let (join, mut terms) =
                (if *op == Op::Dot { &Op::Fold(Fold::Sum) } else { op }, inputs.to_vec());
            if *op == Op::Dot {
                terms = inputs.chunks(2).map(|pair| self.one(node, op, pair)).collect();
            }
            if let Some(Value::Case(column)) =
                terms.into_iter().reduce(|a, b| self.one(node, join, &[a, b]))
            {
                return column..column + 1;
            }
        }
        let step = Step { action: Action::Compute(op.clone(), results), inputs: inputs.into() };
        self.computed.get(&step).cloned().unwrap_or_else(|| {
            let columns = self.push(step.clone(), node, None, results);
            self.computed.insert(step, columns.clone());
            columns
        })
    }

    fn one(&mut self, node: NodeId, op: &Op, inputs: &[Value<'a>]) -> Value<'a> {
        match Value::all_plain(inputs) {
            Some(inputs) => Value::Plain(operations::apply(inputs[0].store, op, &inputs, 1)[0]),
            None => Value::Case(self.compute(node, op, inputs, 1).start),
        }
    }

    /// The column of a summed node.
    pub fn branch(&mut self, node: NodeId, law: &Applied, args: &[Value<'a>], cell: CellId) -> u32 {
        self.push(
            Step { action: Action::Branch(law.clone()), inputs: args.into() },
            node,
            Some(cell),
            1,
        )
        .start
    }

    pub fn score(&mut self, node: NodeId, law: &Applied, value: &[Expr<'a>], args: &[Value<'a>]) {
        let inputs = value.iter().copied().map(Value::Plain).chain(args.iter().copied()).collect();
        self.push(Step { action: Action::Score(law.clone(), value.len()), inputs }, node, None, 0);
    }

    /// A value in one of two cases. In the first each summed node is 1, or as near as it can be, and in the second it is the next value.
    pub fn typical(&mut self, store: &'a Store, value: Value<'a>, case: usize) -> Expr<'a> {
        let column = match value {
            Value::Plain(expr) => return expr,
            Value::Case(column) => column,
        };
        if let Some(&known) = self.typical[case].get(&column) {
            return known;
        }
        let at = self.writers[column as usize] as usize;
        let Step { action, inputs } = self.steps[at].clone();
        let results = match action {
            Action::Compute(op, results) => {
                let inputs: Exprs =
                    inputs.into_iter().map(|input| self.typical(store, input, case)).collect();
                operations::apply(store, &op, &inputs, results as usize)
            }
            Action::Branch(law) | Action::Score(law, _) => {
                let args: Exprs =
                    inputs.iter().map(|it| it.plain().unwrap_or(store.number(f64::NAN))).collect();
                let value = match Term::new(&law, &[], &args).support() {
                    Support::Integers(0.0, 1.0) => 1.0 - case as f64,
                    Support::Integers(low, high) => (low.max(1.0) + case as f64).min(high),
                    _ => 1.0,
                };
                Exprs::from_slice(&[store.number(value)])
            }
        };
        self.typical[case].extend(self.sources[at].columns.clone().zip(results));
        self.typical[case][&column]
    }
}
