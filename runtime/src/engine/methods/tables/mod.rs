//! The matrices of a model whose few states can be listed without knowing the parameters.
//!
//! Steps that run one program from one list of states are of one `kind`, whose matrices are computed
//! together, with units and times in the lanes. Steps that also read the same numbers share a matrix.

mod batch;
mod branching;
mod kind;

use std::collections::hash_map::Entry;
use std::sync::{Arc, OnceLock};

use batch::Batch;
use kind::Kind;
use rustc_hash::FxHashMap;

use super::sources::common_sources;
use crate::engine::plan::{Plan, Stage};
use crate::engine::steps::Steps;
use crate::model::{Columns, Matrices, ORDERS};

/// Fewer units than this are filtered as they would be online, to the same bits.
const PANEL: usize = 8;
/// The most instructions that may be written out for all the kinds together.
const BUDGET: usize = 1 << 20;

pub struct Tables {
    kinds: Vec<Kind>,
    /// The kind of each step of each unit.
    kinds_of_steps: Vec<Vec<u32>>,
    order: usize,
    /// Of all the units, and of each.
    whole: OnceLock<Option<Batch>>,
    units: Vec<OnceLock<Option<Box<Batch>>>>,
}

impl Tables {
    fn new(plan: &Plan) -> Option<Self> {
        let (common, mut budget) = (common_sources(plan), BUDGET);
        let (mut lists, mut kinds) = (vec![Arc::new(Columns::new(1, 0))], Vec::new());
        // From a program and a list of states, to their kind and the list that it leads to.
        let (mut known, mut kinds_of_steps) = (FxHashMap::default(), Vec::new());
        for unit in 0..plan.units.len() {
            let (mut list, mut own) = (0, Vec::with_capacity(plan.units[unit].steps()));
            for Stage { program, binding, .. } in plan.stages(unit) {
                let key = (binding.program, list);
                if let Entry::Vacant(entry) = known.entry(key) {
                    let kind = Kind::new(program, &common[key.0], &lists[list], &mut budget)?;
                    budget = budget.checked_sub(lists.len())?;
                    let after =
                        lists.iter().position(|it| *it == kind.states).unwrap_or_else(|| {
                            lists.push(kind.states.clone());
                            lists.len() - 1
                        });
                    entry.insert((kinds.len() as u32, after));
                    kinds.push(kind);
                }
                own.push(known[&key].0);
                list = known[&key].1;
            }
            kinds_of_steps.push(own);
        }
        let most = lists.iter().map(|list| list.rows()).max()?;
        let order = ORDERS.into_iter().find(|&order| order >= most)?;
        let units = plan.units.iter().map(|_| OnceLock::new()).collect();
        Some(Self { kinds, kinds_of_steps, order, whole: OnceLock::new(), units })
    }
}

impl Steps {
    pub(in crate::engine) fn tabulate(
        &self,
        theta: &[f64],
        unit: Option<usize>,
    ) -> Option<Matrices> {
        // Online, the steps at hand say nothing of those to come.
        let plan = self.bound.as_ref().map(|_| &self.plan).filter(|it| it.units.len() >= PANEL)?;
        let tables = self.findings.tables.get_or_init(|| Tables::new(plan)).as_ref()?;
        let batch = match unit {
            None => {
                tables.whole.get_or_init(|| Batch::new(plan, tables, 0..plan.units.len())).as_ref()
            }
            Some(unit) => tables.units[unit]
                .get_or_init(|| Batch::new(plan, tables, unit..unit + 1).map(Box::new))
                .as_deref(),
        };
        Some(batch?.matrices(tables, theta))
    }
}
