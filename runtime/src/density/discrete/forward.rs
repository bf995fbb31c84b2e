//! The forward algorithm, on formulas.
//!
//! It holds a case for each distinct value of what later steps read. A summed node splits each case, an
//! observation weighs it, and cases are joined once nothing tells them apart. A case whose probability is
//! always zero is dropped, so a known state or an impossible transition costs nothing.

use ssmc_ir::Family;

use super::chances::{Chance, Chances};
use super::network::{Action, Step};
use super::paths::Trail;
use super::table::{Table, groups};
use super::units::Pool;
use crate::calculus::{Expr, Store};
use crate::density::laws::Term;
use crate::density::operations::{self, Exprs};
use crate::density::view::View;
use crate::distributions::Support;
use crate::evaluator::law::Applied;
use crate::graph::tape::NodeId;

/// The most cases at one time.
const WIDEST: usize = 40_000;
/// The most cases in all: so many, and so many more for each step.
const BUDGET: (usize, usize) = (1_500_000, 32);
/// A node with more values than this is a count, and not a class.
const FEW: f64 = 12.0;

pub enum Failure {
    /// There are too many cases. Some of these nodes must be moved instead.
    Intractable { nodes: Vec<NodeId>, counts: Vec<NodeId> },
    /// This node has a point mass in some case of these nodes.
    PointMass(NodeId, Vec<NodeId>),
    /// No case explains this node. It says whether some were lost to the bound on counts.
    Impossible(NodeId, bool),
}

pub struct Summation<'a> {
    store: &'a Store,
    /// How far beyond the observed counts the unbounded ones go.
    slack: f64,
    /// An input that is 1. It multiplies each case at a bound, so the derivative by it is their expected number.
    pub edge: Expr<'a>,
    pub is_truncated: bool,
    pub trail: Trail<'a>,
    chances: Chances<'a>,
    budget: usize,
}

/// One pool on its way through its steps.
struct Pass<'a> {
    table: Table<'a>,
    bound: f64,
    is_truncated: bool,
    counts: Vec<NodeId>,
    /// Whether no case has been weighed or joined since the last branch.
    is_fresh: bool,
}

fn is_point_mass(term: &Term) -> bool {
    use Family::*;
    let has_scale =
        matches!(term.family(), Some(Normal | LogNormal | StudentT | Laplace | Logistic));
    has_scale && term.args[1].is_zero() || term.family() == Some(Gamma) && term.args[0].is_zero()
}

impl<'a> Summation<'a> {
    pub fn new(store: &'a Store, slack: f64, edge: Expr<'a>, keeps_paths: bool) -> Self {
        let (trail, chances) = (Trail::new(keeps_paths), Chances::default());
        Self { store, slack, edge, is_truncated: false, trail, chances, budget: BUDGET.0 }
    }

    /// The log-likelihood of all the pools.
    pub fn run(&mut self, pools: &[Pool<'a>], view: &mut View<'a>) -> Result<Expr<'a>, Failure> {
        let mut terms = Vec::new();
        self.budget += BUDGET.1 * pools.iter().map(|pool| pool.steps.len()).sum::<usize>();
        for pool in pools {
            let taken = self.pool(pool, view)?;
            terms.extend(taken.into_iter().map(|log| log * pool.units.len() as f64));
        }
        Ok(self.store.total(&terms))
    }

    /// The greatest value for the pool's unbounded counts, going by those that it observes.
    fn bound(&self, pool: &Pool) -> f64 {
        let observed = pool.steps.iter().filter_map(|step| match &step.action {
            Action::Score(law, 1) if law.law.family().is_some_and(Family::is_discrete) => {
                step.inputs[0].plain()?.constant()
            }
            _ => None,
        });
        let most = observed.fold(0.0, f64::max);
        (most + self.slack * (1.0 + 0.25 * most.sqrt())).ceil()
    }

    fn pool(&mut self, pool: &Pool<'a>, view: &mut View<'a>) -> Result<Vec<Expr<'a>>, Failure> {
        let mut pass = Pass {
            table: Table::new(self.store),
            bound: self.bound(pool),
            is_truncated: false,
            counts: Vec::new(),
            is_fresh: false,
        };
        let mut readers =
            vec![0u32; pool.sources.last().map_or(0, |source| source.columns.end as usize)];
        pool.steps.iter().flat_map(Step::columns).for_each(|column| readers[column as usize] += 1);
        let places: Vec<u32> = pool
            .sources
            .iter()
            .scan(0, |count, it| {
                Some(std::mem::replace(count, *count + u32::from(it.cell.is_some())))
            })
            .collect();
        for at in pool.order.iter().map(|&at| at as usize) {
            let (step, source) = (&pool.steps[at], &pool.sources[at]);
            let (group, inputs) = distinct_inputs(&pass.table, step, view);
            let is_done = match &step.action {
                Action::Compute(op, results) => {
                    let outputs: Vec<_> = inputs
                        .iter()
                        .map(|it| operations::apply(self.store, op, it, *results as usize))
                        .collect();
                    for (part, column) in source.columns.clone().enumerate() {
                        pass.table.columns.push((
                            column,
                            group.iter().map(|&it| outputs[it as usize][part]).collect(),
                        ));
                    }
                    self.truncate_sums(&mut pass, step, &group, &inputs, &outputs);
                    Some(())
                }
                Action::Branch(law) => self.branch(
                    &mut pass,
                    law,
                    (&group, &inputs),
                    (source.columns.start, places[at], source.node),
                ),
                Action::Score(law, size) => {
                    pass.is_fresh = false;
                    self.score(&mut pass.table, law, *size, (&group, &inputs))
                }
            };
            let left = is_done.and_then(|()| self.budget.checked_sub(pass.table.cases.len()));
            let Some(left) = left else {
                let nodes =
                    pool.sources.iter().filter(|it| it.cell.is_some()).map(|it| it.node).collect();
                return Err(match step.action {
                    Action::Score(..) if is_done.is_none() => {
                        Failure::PointMass(source.node, nodes)
                    }
                    _ => Failure::Intractable { nodes, counts: pass.counts },
                });
            };
            if pass.table.cases.is_empty() {
                return Err(Failure::Impossible(source.node, pass.is_truncated));
            }
            self.budget = left;
            step.columns().for_each(|column| readers[column as usize] -= 1);
            let before = pass.table.columns.len();
            pass.table.columns.retain(|column| readers[column.0 as usize] > 0);
            if pass.table.columns.len() < before && pass.table.cases.len() > 1 {
                let cases = pass.table.cases.len();
                pass.table.merge(&mut self.trail);
                pass.is_fresh &= pass.table.cases.len() == cases;
            }
        }
        pass.table.settle();
        self.trail.finish(pass.table.cases[0].link, &pool.units);
        self.is_truncated |= pass.is_truncated;
        Ok(pass.table.taken)
    }

    /// A sum of counts stops at the bound too, or it would grow with every step.
    fn truncate_sums(
        &self,
        pass: &mut Pass<'a>,
        step: &Step,
        group: &[u32],
        inputs: &[Exprs],
        outputs: &[Exprs],
    ) {
        let is_sum = |(inputs, outputs): (&Exprs, &Exprs)| {
            outputs[0]
                .constant()
                .is_some_and(|sum| Some(sum) == inputs.iter().map(|it| it.constant()).sum())
        };
        if !pass.is_truncated
            || step.columns().count() < 2
            || !inputs.iter().zip(outputs).all(is_sum)
        {
            return;
        }
        let sum = |row: usize| outputs[group[row] as usize][0].scale;
        for (_, case) in
            pass.table.cases.iter_mut().enumerate().filter(|it| sum(it.0) == pass.bound)
        {
            case.factor = case.factor * self.edge;
        }
        pass.table.take(&Vec::from_iter(
            (0..group.len() as u32).filter(|&row| sum(row as usize) <= pass.bound),
        ));
    }

    /// `None` if there would be too many cases.
    fn branch(
        &mut self,
        pass: &mut Pass<'a>,
        law: &Applied,
        (group, args): (&[u32], &[Exprs<'a>]),
        (column, place, node): (u32, u32, NodeId),
    ) -> Option<()> {
        let terms: Vec<_> = args.iter().map(|args| Term::new(law, &[], args)).collect();
        let spans: Option<Vec<_>> =
            terms.iter().map(|term| Chances::span(term, pass.bound)).collect();
        let is_count =
            spans.as_ref().is_none_or(|spans| spans.iter().any(|[low, high]| high - low >= FEW));
        pass.counts.extend(is_count.then_some(node));
        let spans = spans?;
        let cases: f64 =
            group.iter().map(|&it| spans[it as usize]).map(|[low, high]| high - low + 1.0).sum();
        (cases <= WIDEST as f64).then_some(())?;
        let mut lists = Vec::new();
        for (term, span) in terms.into_iter().zip(spans) {
            let is_open = matches!(term.support(), Support::Integers(_, f64::INFINITY));
            pass.is_truncated |= is_open;
            pass.bound = if is_open { pass.bound.max(span[1]) } else { pass.bound };
            lists.push((self.chances.list(self.store, term, span), is_open.then_some(span[1])));
        }
        let (table, mut values) = (&mut pass.table, Vec::new());
        // The chances of counts that follow one another stay apart from the weights, so that their sums make a
        // transition matrix, which all times and units share.
        if !(std::mem::replace(&mut pass.is_fresh, true) && is_count && table.columns.len() > 1) {
            table.settle();
        }
        let outcomes =
            |row: usize| lists[group[row] as usize].0.iter().map(move |outcome| (row, outcome));
        table.take(&Vec::from_iter((0..group.len()).flat_map(outcomes).map(|it| it.0 as u32)));
        for (case, (row, &(value, chance))) in
            table.cases.iter_mut().zip((0..group.len()).flat_map(outcomes))
        {
            let is_at_bound = lists[group[row] as usize].1 == Some(value);
            case.factor = case.factor * if is_at_bound { chance * self.edge } else { chance };
            case.link = self.trail.assignment(case.link, place, value);
            values.push(self.store.number(value));
        }
        table.columns.push((column, values));
        table.fall += 1;
        Some(())
    }

    /// `None` for a point mass, which a density cannot be weighed against.
    fn score(
        &mut self,
        table: &mut Table<'a>,
        law: &Applied,
        size: usize,
        (group, inputs): (&[u32], &[Exprs<'a>]),
    ) -> Option<()> {
        let mut chances = Vec::new();
        for inputs in inputs {
            let term = Some(Term::new(law, &inputs[..size], &inputs[size..]))
                .filter(|it| !is_point_mass(it))?;
            chances.push(self.chances.of(self.store, term));
        }
        for (case, &group) in table.cases.iter_mut().zip(group) {
            match chances[group as usize] {
                Chance::Plain(chance) => case.factor = case.factor * chance,
                Chance::Log(log) => case.log = case.log + log,
            }
        }
        match chances[0] {
            Chance::Plain(_) => table.fall += 1,
            // A density can be any size, and an outlier can make every one tiny.
            Chance::Log(_)
                if matches!(law.law.family(), Some(Family::Binomial | Family::Bernoulli)) =>
            {
                table.log_fall += 6
            }
            Chance::Log(_) => table.log_fall += 100,
        }
        if chances.iter().any(|chance| chance.is_nil()) {
            table.take(&Vec::from_iter(
                (0..group.len() as u32)
                    .filter(|&row| !chances[group[row as usize] as usize].is_nil()),
            ));
        }
        Some(())
    }
}

/// The distinct lists of inputs that a step has among the cases, and for each case the number of its own.
fn distinct_inputs<'a>(
    table: &Table<'a>,
    step: &Step<'a>,
    view: &mut View<'a>,
) -> (Vec<u32>, Vec<Exprs<'a>>) {
    let columns: Vec<_> = step.columns().map(|column| table.column(column)).collect();
    let (group, firsts) = groups(&columns, table.cases.len());
    let plain: Vec<_> = step.inputs.iter().map(|input| Some(view.of(input.plain()?))).collect();
    let inputs = |row: u32| {
        let mut cases = columns.iter().map(|column| column[row as usize]);
        plain.iter().filter_map(|&plain| plain.or_else(|| cases.next())).collect()
    };
    (group, firsts.into_iter().map(inputs).collect())
}
