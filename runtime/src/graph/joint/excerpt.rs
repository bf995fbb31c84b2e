//! A few terms of a joint density as a program of their own, whose cost does not grow with the rest.

use std::collections::{BTreeSet, HashMap};

use smallvec::SmallVec;

use super::{Joint, Slot, Source, Visitor};
use crate::graph::tape::Operand;

/// A batch, and a lane of it. Their order is one of dependency.
pub type Lane = (u32, u32);

/// Which lanes of a [`Joint`] in [`Mode::Score`](super::Mode::Score) use each slot.
pub struct Uses {
    /// The lanes whose result depends on it directly.
    readers: Vec<Vec<Lane>>,
    /// The deterministic lane that computes it, or the first random one that scores it.
    owners: Vec<Option<Lane>>,
    /// The number of inputs and targets of all the lanes, which measures the cost of running them.
    pub size: usize,
}

/// Some random lanes of a [`Joint`], and the deterministic ones that they need.
pub struct Excerpt {
    joint: Joint,
    /// Each slot of the whole that a run is given, and its place here.
    inputs: Vec<(usize, Slot)>,
    values: Vec<f64>,
}

impl Uses {
    /// For a program that runs on so many slots.
    pub fn new(joint: &Joint, slots: usize) -> Self {
        let mut uses =
            Self { readers: vec![Vec::new(); slots], owners: vec![None; slots], size: 0 };
        for (batch, at) in joint.batches.iter().zip(0..) {
            for lane in (0..batch.nodes.range().len() as u32).map(|lane| (at, lane)) {
                let (read, targets) = joint.sides(lane);
                joint.slots_of(read, lane).for_each(|slot| uses.readers[slot].push(lane));
                joint.slots_of(targets, lane).for_each(|slot| {
                    uses.owners[slot].get_or_insert(lane);
                });
                uses.size += batch.sources.range().len();
            }
        }
        uses
    }

    pub fn owner(&self, slot: usize) -> Option<Lane> {
        self.owners[slot]
    }

    /// The lanes whose results change with these slots.
    pub fn below(&self, joint: &Joint, slots: &[usize]) -> BTreeSet<Lane> {
        let (mut found, mut pending) = (BTreeSet::new(), slots.to_vec());
        while let Some(slot) = pending.pop() {
            for &lane in &self.readers[slot] {
                if found.insert(lane) && !joint.is_random(lane) {
                    pending.extend(joint.slots_of(joint.sides(lane).1, lane));
                }
            }
        }
        found
    }

    /// These lanes and the deterministic ones that they need, unless their size is more than `most`.
    pub fn with_helpers(
        &self,
        joint: &Joint,
        mut lanes: BTreeSet<Lane>,
        most: usize,
    ) -> Option<BTreeSet<Lane>> {
        let (mut pending, mut left) = (Vec::from_iter(lanes.iter().copied()), most);
        while let Some(lane) = pending.pop() {
            left = left.checked_sub(joint.batches[lane.0 as usize].sources.range().len())?;
            let owners = joint.slots_of(joint.sides(lane).0, lane).filter_map(|at| self.owners[at]);
            pending.extend(owners.filter(|&owner| !joint.is_random(owner) && lanes.insert(owner)));
        }
        Some(lanes)
    }
}

impl Excerpt {
    /// `values` are those from which the whole starts, and each run replaces the first `given` of them.
    pub fn new(whole: &Joint, lanes: BTreeSet<Lane>, values: &[f64], given: usize) -> Self {
        let mut joint = Joint { registers: whole.registers, ..Joint::default() };
        let (mut places, mut inputs, mut own) = (HashMap::new(), Vec::new(), Vec::new());
        let mut place = |slot: Slot| {
            *places.entry(slot).or_insert_with(|| {
                let (slot, place) = (slot as usize, own.len() as Slot);
                inputs.extend((slot < given).then_some((slot, place)));
                own.push(values[slot]);
                place
            })
        };
        for lanes in Vec::from_iter(lanes).chunk_by(|a, b| a.0 == b.0) {
            let batch = &whole.batches[lanes[0].0 as usize];
            let (mut nodes, mut table) = (Vec::new(), Vec::new());
            for lane in lanes.iter().map(|lane| lane.1 as usize) {
                nodes.push(whole.nodes[batch.nodes.range()][lane]);
                let sources = &whole.sources[batch.sources.range()];
                table.extend(sources.iter().map(|&source| whole.operand(source, lane)));
            }
            joint.patterns.push(whole.patterns[batch.pattern as usize].clone());
            joint.add_batch(joint.patterns.len() as u32 - 1, &nodes, &table, &mut place);
        }
        Self { joint, inputs, values: own }
    }

    /// As [`Joint::run`].
    pub fn run(&self, given: &[f64], random: &mut Visitor) {
        self.joint.run(&mut self.at(given), random);
    }

    /// As [`Joint::log_density`].
    pub fn log_density(&self, given: &[f64], sum: fn(&[f64]) -> f64) -> f64 {
        self.joint.log_density(&mut self.at(given), sum)
    }

    fn at(&self, given: &[f64]) -> SmallVec<[f64; 32]> {
        let mut values = SmallVec::from_slice(&self.values);
        self.inputs.iter().for_each(|&(slot, place)| values[place as usize] = given[slot]);
        values
    }
}

impl Joint {
    fn is_random(&self, lane: Lane) -> bool {
        self.patterns[self.batches[lane.0 as usize].pattern as usize].law.is_some()
    }

    /// What a lane reads, and its targets. A random lane reads those too.
    fn sides(&self, lane: Lane) -> (&[Source], &[Source]) {
        let batch = &self.batches[lane.0 as usize];
        let all = &self.sources[batch.sources.range()];
        let (inputs, targets) = all.split_at(self.patterns[batch.pattern as usize].inputs);
        (if self.is_random(lane) { all } else { inputs }, targets)
    }

    fn slots_of(&self, sources: &[Source], lane: Lane) -> impl Iterator<Item = usize> {
        sources.iter().filter_map(move |&source| Some(self.slot(source, lane.1 as usize)? as usize))
    }

    /// One lane of a source, with its slot in place of a cell.
    fn operand(&self, source: Source, lane: usize) -> Operand {
        match source {
            Source::Number(value) => Operand::fixed(value),
            Source::Numbers(start) => Operand::fixed(self.numbers[start + lane]),
            _ => Operand::Cell(self.slot(source, lane).unwrap_or_default()),
        }
    }
}
