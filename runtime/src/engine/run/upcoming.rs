//! Brings the next block's particles into the cache while this block is worked on.
//!
//! A block touches each column too briefly for the processor to see the pattern. Asked for all at once, the lines
//! would fill its queue and make it wait. So each draw and each density is preceded by its share of them.

use super::block::Source;
use crate::lanes::BLOCK;
use crate::simd::prefetch;

/// From this many particles on, their columns outgrow the caches.
pub const UNCACHED: usize = 1 << 17;

const LINE: usize = 64;

#[derive(Default)]
pub struct Upcoming {
    /// The first address and the number of lines of each stretch. None is ever read through.
    stretches: Vec<(usize, usize)>,
    /// How many lines to ask for at a time.
    share: usize,
}

impl Upcoming {
    /// `first` is the first particle of the next block, and `written` has that block's part of each column.
    pub fn begin<'a>(
        &mut self,
        source: &Source,
        first: usize,
        written: impl Iterator<Item = &'a [f64]>,
    ) {
        self.stretches.clear();
        written.for_each(|part| self.add(part));
        let row = source.ancestors.map_or(first, |ancestors| ancestors[first] as usize);
        for column in 0..source.from.width() {
            self.add(source.from.column(column).get(row..).unwrap_or_default());
        }
        // The ancestors say which rows to fetch, so they come a block earlier.
        self.add(source.ancestors.and_then(|all| all.get(first + BLOCK..)).unwrap_or_default());
        let lines: usize = self.stretches.iter().map(|stretch| stretch.1).sum();
        let turns = source.stage.program.body.iter().filter(|it| it.random().is_some()).count();
        self.share = lines.div_ceil(turns.max(1));
    }

    fn add<T>(&mut self, values: &[T]) {
        let bytes = size_of::<T>() * values.len().min(BLOCK);
        self.stretches.push((values.as_ptr().addr(), bytes.div_ceil(LINE)));
    }

    #[inline(never)]
    pub fn fetch_share(&mut self) {
        let mut left = self.share;
        while let Some((address, lines)) = self.stretches.last_mut().filter(|_| left > 0) {
            let now = left.min(*lines);
            (0..now).for_each(|line| prefetch(*address + line * LINE));
            (*address, *lines, left) = (*address + now * LINE, *lines - now, left - now);
            self.stretches.pop_if(|stretch| stretch.1 == 0);
        }
    }
}
