//! A batch of random nodes with their arguments worked out: their densities, and draws from them.

use smallvec::SmallVec;

use super::{Joint, Slot, Source, is_absent};
use crate::evaluator::law::Applied;
use crate::evaluator::program::{Program, Register};
use crate::evaluator::registers::Registers;
use crate::graph::tape::NodeId;
use crate::lanes::{BLOCK, Lanes};
use crate::random::Generator;

pub struct Terms<'a> {
    pub(super) joint: &'a Joint,
    pub(super) program: &'a Program,
    pub(super) registers: &'a mut Registers,
    pub law: &'a Applied,
    /// One for each lane. A partly missing node comes twice: for what is given, and for the rest.
    pub nodes: &'a [NodeId],
    pub(super) targets: &'a [Source],
    /// Empty if no lane lacks an input.
    pub(super) lacking: &'a [Option<Slot>],
}

impl Terms<'_> {
    /// The slots of one lane's value.
    pub fn slots(&self, lane: usize) -> impl Iterator<Item = Slot> {
        self.targets.iter().filter_map(move |&target| self.joint.slot(target, lane))
    }

    /// A slot without a value on which a lane's arguments depend.
    pub fn lacks(&self, lane: usize) -> Option<Slot> {
        self.lacking.get(lane).copied().flatten()
    }

    pub fn arguments(&self, lane: usize) -> SmallVec<[f64; 32]> {
        self.program
            .results
            .iter()
            .map(|&result| self.registers.inputs().get(result).get(lane))
            .collect()
    }

    /// Whether a lane has no part of its value.
    pub fn is_missing(&self, lane: usize, values: &[f64]) -> bool {
        !self.targets.is_empty() && self.slots(lane).all(|slot| is_absent(values[slot as usize]))
    }

    /// A lone node is not padded to a vector.
    fn width(&self) -> usize {
        if self.nodes.len() == 1 { 1 } else { self.registers.lanes() }
    }

    /// The log density of each node, which is 0 for one without a value, and whether every value and
    /// every input was there.
    pub fn log_densities<'b>(
        &mut self,
        values: &[f64],
        out: &'b mut [f64; BLOCK],
    ) -> (&'b [f64], bool) {
        let (live, first) = (self.nodes.len(), self.program.registers as Register);
        let mut has_nan = false;
        for (register, &target) in (first..).zip(self.targets) {
            has_nan |= self.joint.load(target, values, live, self.registers, register);
        }
        let is_missing = |lane| self.is_missing(lane, values);
        if !has_nan || !(0..live).all(is_missing) {
            let from = self.registers.inputs();
            let x: SmallVec<[Lanes; 32]> =
                (first..).take(self.targets.len()).map(|it| from.get(it)).collect();
            from.with(&self.program.results, |args| {
                self.law.log_density_block(&x, args, &mut out[..self.width()])
            });
        }
        if has_nan {
            (0..live).filter(|&lane| is_missing(lane)).for_each(|lane| out[lane] = 0.0);
        }
        (&out[..live], !has_nan && self.lacking.is_empty())
    }

    /// The lanes with a slot that `wanted` picks, given the slot and its value.
    pub fn pick(&self, values: &[f64], wanted: &dyn Fn(Slot, f64) -> bool) -> SmallVec<[u32; 16]> {
        let is_wanted =
            |&lane: &u32| self.slots(lane as usize).any(|slot| wanted(slot, values[slot as usize]));
        (0..self.nodes.len() as u32).filter(is_wanted).collect()
    }

    /// Sets every node to its mean.
    #[inline]
    pub fn means(&self, values: &mut [f64]) {
        let width = self.width();
        let mut means = vec![f64::NAN; width * self.targets.len()];
        let mut columns: Vec<_> = means.chunks_mut(width).collect();
        let from = self.registers.inputs();
        from.with(&self.program.results, |args| self.law.mean_block(args, &mut columns));
        for lane in 0..self.nodes.len() {
            for (slot, column) in self.slots(lane).zip(&columns) {
                values[slot as usize] = column[lane];
            }
        }
    }

    /// Draws the nodes of these lanes.
    pub fn draw(&self, lanes: &[u32], rng: &mut Generator, values: &mut [f64]) {
        // A few among many are cheaper one by one.
        let width =
            if lanes.len() == 1 || 16 * lanes.len() < self.nodes.len() { 1 } else { self.width() };
        let mut drawn = SmallVec::<[f64; 32]>::from_elem(f64::NAN, width * self.targets.len());
        if width > 1 {
            let mut columns: SmallVec<[_; 8]> = drawn.chunks_mut(width).collect();
            let from = self.registers.inputs();
            from.with(&self.program.results, |args| self.law.sample_block(args, rng, &mut columns));
        }
        for lane in lanes.iter().map(|&lane| lane as usize) {
            if width == 1 {
                self.law.sample(&self.arguments(lane), rng, &mut drawn);
            }
            for (slot, column) in self.slots(lane).zip(drawn.chunks(width)) {
                values[slot as usize] = column[lane % width];
            }
        }
    }
}
