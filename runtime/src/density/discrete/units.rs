//! Splits the network into independent units, pools those that are alike, and orders each pool's steps.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::network::{Action, Network, Source, Step, Value};
use crate::graph::tape::CellId;

/// Units that have the same steps on the same data.
pub struct Pool<'a> {
    /// Their columns are numbered within the pool.
    pub(super) steps: Vec<Step<'a>>,
    /// Those of the first unit.
    pub(super) sources: Vec<Source>,
    /// An order that keeps few columns alive at a time.
    pub(super) order: Vec<u32>,
    /// For each unit, the cell of each summed node in the order of `steps`.
    pub(super) units: Vec<Vec<CellId>>,
}

fn root(parents: &mut [u32], mut step: u32) -> u32 {
    while parents[step as usize] != step {
        parents[step as usize] = parents[parents[step as usize] as usize];
        step = parents[step as usize];
    }
    step
}

impl<'a> Network<'a> {
    pub fn pools(&self) -> Vec<Pool<'a>> {
        let mut parents: Vec<u32> = (0..self.steps.len() as u32).collect();
        for (at, step) in (0..).zip(&self.steps) {
            for column in step.columns() {
                let (a, b) =
                    (root(&mut parents, at), root(&mut parents, self.writers[column as usize]));
                parents[a.max(b) as usize] = a.min(b);
            }
        }
        let mut by_unit: Vec<u64> = (0..self.steps.len() as u32)
            .map(|at| u64::from(root(&mut parents, at)) << 32 | u64::from(at))
            .collect();
        by_unit.sort();
        let (mut pools, mut known) = (Vec::<Pool>::new(), FxHashMap::<Vec<Step>, usize>::default());
        let mut local = vec![0; self.writers.len()];
        for unit in by_unit.chunk_by(|a, b| a >> 32 == b >> 32) {
            let (mut steps, mut sources, mut columns) = (Vec::new(), Vec::new(), 0);
            for at in unit.iter().map(|&key| key as u32 as usize) {
                let (mut step, source, first) =
                    (self.steps[at].clone(), &self.sources[at], columns);
                for input in &mut step.inputs {
                    if let Value::Case(column) = input {
                        *column = local[*column as usize];
                    }
                }
                for column in source.columns.clone() {
                    (local[column as usize], columns) = (columns, columns + 1);
                }
                steps.push(step);
                sources.push(Source { columns: first..columns, ..source.clone() });
            }
            let (cells, next) =
                (sources.iter().filter_map(|source| source.cell).collect(), pools.len());
            let pool = *known.entry(steps).or_insert(next);
            if pool == next {
                pools.push(Pool {
                    steps: Vec::new(),
                    sources,
                    order: Vec::new(),
                    units: Vec::new(),
                });
            }
            pools[pool].units.push(cells);
        }
        for (steps, at) in known {
            pools[at].order = order(&steps, &pools[at].sources);
            pools[at].steps = steps;
        }
        pools
    }
}

/// Does every step that needs no new branch as soon as it can. Otherwise it goes on from the latest column
/// that is still needed, to its reader that ends soonest. That follows a chain, and finishes one branch of a
/// tree before the next.
fn order(steps: &[Step], sources: &[Source]) -> Vec<u32> {
    let writers: Vec<u32> =
        (0..).zip(sources).flat_map(|(at, it)| it.columns.clone().map(move |_| at)).collect();
    let parents = |step: u32| steps[step as usize].columns().map(|column| writers[column as usize]);
    let (mut readers, mut heights) =
        (vec![SmallVec::<[u32; 4]>::new(); steps.len()], vec![0; steps.len()]);
    for step in (0..steps.len() as u32).rev() {
        for parent in parents(step) {
            readers[parent as usize].push(step);
            heights[parent as usize] = heights[parent as usize].max(heights[step as usize] + 1);
        }
    }
    // The next reader of each is last.
    for readers in &mut readers {
        readers.sort_by_key(|&reader| std::cmp::Reverse((heights[reader as usize], reader)));
    }
    let mut lacking: Vec<_> = (0..steps.len() as u32).map(|step| parents(step).count()).collect();
    let (mut order, mut done) = (Vec::new(), vec![false; steps.len()]);
    let (mut wanted, mut alive) = (vec![0], Vec::<u32>::new());
    loop {
        while let Some(&step) = wanted.last() {
            if done[step as usize] {
                wanted.pop();
            } else if lacking[step as usize] > 0 {
                wanted.extend(parents(step).filter(|&parent| !done[parent as usize]));
            } else {
                done[step as usize] = true;
                order.push(step);
                alive.push(step);
                for &reader in &readers[step as usize] {
                    lacking[reader as usize] -= 1;
                    let branches = matches!(steps[reader as usize].action, Action::Branch(_));
                    wanted.extend((lacking[reader as usize] == 0 && !branches).then_some(reader));
                }
            }
        }
        let Some(&latest) = alive.last() else { return order };
        match readers[latest as usize].pop() {
            Some(reader) => wanted.push(reader),
            None => _ = alive.pop(),
        }
    }
}
