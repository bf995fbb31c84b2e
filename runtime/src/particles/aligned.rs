//! Numbers that start on a cache line, so that no vector of them straddles two.

use std::ops::{Deref, DerefMut};

use crate::lanes::LANES;

#[derive(Debug, Default)]
pub(super) struct Aligned {
    memory: Vec<f64>,
    /// Where the numbers start. They run to the end.
    origin: usize,
}

impl Aligned {
    /// Becomes so many copies of a value, reusing the memory.
    pub fn refill(&mut self, len: usize, value: f64) {
        self.make_room(len);
        self.memory.resize(self.origin + len, value);
    }

    fn make_room(&mut self, len: usize) {
        self.memory.clear();
        self.memory.reserve(len + LANES);
        self.origin = self.memory.as_ptr().align_offset(LANES * size_of::<f64>()).min(LANES);
        self.memory.resize(self.origin, 0.0);
    }
}

impl Clone for Aligned {
    fn clone(&self) -> Self {
        let mut copy = Self::default();
        copy.clone_from(self);
        copy
    }

    fn clone_from(&mut self, other: &Self) {
        self.make_room(other.len());
        self.memory.extend_from_slice(other);
    }
}

impl Deref for Aligned {
    type Target = [f64];

    #[inline(always)]
    fn deref(&self) -> &[f64] {
        &self.memory[self.origin..]
    }
}

impl DerefMut for Aligned {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.memory[self.origin..]
    }
}
