//! The values of one node across a block of particles.

/// How many particles are moved at a time. Random streams are keyed by block, so changing this
/// changes every seeded result.
pub const BLOCK: usize = 256;

/// Blocks are padded to a multiple of this, so that vector loops have no scalar tail.
pub const LANES: usize = 8;

/// One value for each particle of a block.
#[derive(Clone, Copy, Debug)]
pub enum Lanes<'a> {
    /// The same for every particle, so whatever depends on it alone is computed once.
    Same(f64),
    /// Each particle's own.
    Each(&'a [f64]),
}

impl Lanes<'_> {
    /// The value for one particle.
    #[inline(always)]
    pub fn get(self, lane: usize) -> f64 {
        match self {
            Self::Same(value) => value,
            Self::Each(values) => values[lane],
        }
    }

    /// Writes the values out in full.
    #[inline(always)]
    pub fn copy_to(self, out: &mut [f64]) {
        match self {
            Self::Same(value) => out.fill(value),
            Self::Each(values) => out.copy_from_slice(&values[..out.len()]),
        }
    }
}

/// An array for each particle of a block.
#[derive(Clone, Copy, Debug)]
pub struct ArrayLanes<'a> {
    /// The extent of each axis; empty for a scalar.
    pub shape: &'a [usize],
    /// The elements, last index fastest.
    pub cells: &'a [Lanes<'a>],
}
