//! Puts like instructions side by side, and gives each value a slot.

use super::lower::{Instruction, Listing, Value};
use super::{Code, Program, Shape};

/// Instructions move only within a window of this many, so that what they share stays in the cache.
const WINDOW: usize = 512;
const NO_SLOT: u32 = u32::MAX;

fn rank(shape: Shape) -> u32 {
    match shape {
        Shape::Multiply => 0,
        Shape::Subtract => 1,
        Shape::Reciprocal => 2,
        Shape::Root => 3,
        Shape::Softplus => 4,
        Shape::Total(terms) => 32 + u32::from(terms),
        Shape::Apply(primitive) => 128 + primitive as u32,
        Shape::Products(plus, minus) => 256 + 32 * u32::from(plus) + u32::from(minus),
        Shape::Routine(routine, _) => 2048 + routine,
    }
}

impl Listing {
    fn results(&self, instruction: &Instruction) -> std::ops::Range<usize> {
        let count = match instruction.shape {
            Shape::Routine(routine, _) => self.routines[routine as usize].results,
            _ => 1,
        };
        instruction.first as usize..instruction.first as usize + count
    }

    fn reads(&self, instruction: &Instruction) -> &[Value] {
        &self.operands[instruction.operands.range()]
    }

    /// The instructions in the order of running, each with a number that is the same within a run.
    fn order<'a>(&self, instructions: &'a [Instruction]) -> Vec<(&'a Instruction, u64)> {
        let mut by_place: Vec<u64> =
            (0..).zip(instructions).map(|(at, it)| u64::from(it.place) << 32 | at).collect();
        by_place.sort();
        // A value is ready from this level on. Each window starts above the levels of the last.
        let (mut ready, mut floor) = (vec![0u32; self.values], 0);
        let (mut ordered, mut keys) = (Vec::with_capacity(instructions.len()), Vec::new());
        for window in by_place.chunks(WINDOW) {
            let instruction = |at: u64| &instructions[window[at as usize] as u32 as usize];
            let mut top = floor;
            keys.clear();
            for at in 0..window.len() as u64 {
                let it = instruction(at);
                let level = self
                    .reads(it)
                    .iter()
                    .fold(floor, |level, &read| ready[read as usize].max(level));
                ready[self.results(it)].fill(level + 1);
                top = top.max(level + 1);
                keys.push(u64::from(level) << 36 | u64::from(rank(it.shape)) << 16 | at);
            }
            keys.sort_unstable();
            ordered.extend(keys.iter().map(|key| (instruction(key & 0xffff), key >> 16)));
            floor = top;
        }
        ordered
    }
}

struct Slots {
    of: Vec<u32>,
    /// How many more times each value will be read.
    reads: Vec<u32>,
    free: Vec<u32>,
    count: u32,
}

impl Slots {
    /// A value's slot. One that no instruction has written gets a slot that none ever will.
    fn find(&mut self, value: Value) -> u32 {
        if self.of[value as usize] == NO_SLOT {
            (self.of[value as usize], self.count) = (self.count, self.count + 1);
            self.reads[value as usize] += 1;
        }
        self.of[value as usize]
    }

    fn assign(&mut self, listing: &Listing, instructions: &[Instruction]) -> Code {
        let (mut code, mut latest) = (Code::default(), u64::MAX);
        for (instruction, run) in listing.order(instructions) {
            match code.runs.last_mut() {
                Some((shape, count)) if run == latest && *shape == instruction.shape => *count += 1,
                _ => code.runs.push((instruction.shape, 1)),
            }
            latest = run;
            let (start, results) = (code.slots.len(), listing.results(instruction));
            code.slots.resize(start + results.len(), 0);
            for &read in listing.reads(instruction) {
                code.slots.push(self.find(read));
                self.reads[read as usize] -= 1;
                if self.reads[read as usize] == 0 {
                    self.free.push(self.of[read as usize]);
                }
            }
            for (value, slot) in results.zip(&mut code.slots[start..]) {
                *slot = self.free.pop().unwrap_or_else(|| {
                    self.count += 1;
                    self.count - 1
                });
                self.of[value] = *slot;
            }
        }
        code
    }
}

pub fn arrange(listing: Listing) -> Program {
    let (of, reads) = (vec![NO_SLOT; listing.values], vec![0; listing.values]);
    let mut slots = Slots { of, reads, free: Vec::new(), count: 0 };
    listing
        .operands
        .iter()
        .chain(&listing.outputs)
        .for_each(|&read| slots.reads[read as usize] += 1);
    listing.inputs.iter().for_each(|&input| _ = slots.find(input));
    let slow = slots.assign(&listing, &listing.slow);
    // What the slow code leaves must outlast every run of the quick code.
    listing
        .slow
        .iter()
        .flat_map(|it| listing.results(it))
        .for_each(|value| slots.reads[value] += 1);
    let quick = slots.assign(&listing, &listing.quick);
    let outputs = listing.outputs.iter().map(|&output| slots.find(output)).collect();
    let numbers =
        listing.numbers.iter().map(|&(value, number)| (slots.find(value), number)).collect();
    let Listing { slow_inputs, routines, .. } = listing;
    Program { slow, quick, slow_inputs, numbers, outputs, slots: slots.count as usize, routines }
}
