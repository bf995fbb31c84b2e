//! Uniform and normal draws.

use std::convert::Infallible;

use fearless_simd::{Simd, f64x8};

use super::Stream;
use super::xoshiro::{State, to_uniform};
use crate::lanes::LANES;

/// The generator of one [`Stream`].
///
/// It implements the traits of `rand`, so `rand_distr` can draw from it. Filling a slice is quicker
/// than drawing its elements one by one, and need not give the same numbers.
#[derive(Clone, Debug)]
pub struct Generator {
    state: State,
    /// Single draws take the lanes in turn.
    lane: usize,
    /// Single normals are made two rows at a time.
    normals: [[f64; LANES]; 2],
    normals_left: usize,
}

impl Generator {
    #[inline]
    pub(super) fn new(stream: Stream) -> Self {
        let normals = [[0.0; LANES]; 2];
        let mut generator = Self { state: State::BLANK, lane: 0, normals, normals_left: 0 };
        generator.restart(stream);
        generator
    }

    /// Becomes the generator of a stream, which is quicker than making one and moving it here.
    #[inline(always)]
    pub(crate) fn restart(&mut self, stream: Stream) {
        self.state.seed(stream.0, stream.1);
        (self.lane, self.normals_left) = (0, 0);
    }

    #[inline(always)]
    fn word(&mut self) -> u64 {
        let lane = self.lane % LANES;
        self.lane = lane + 1;
        self.state.next(lane)
    }

    /// A uniform draw strictly between 0 and 1.
    #[inline(always)]
    pub fn uniform(&mut self) -> f64 {
        to_uniform(self.word())
    }

    /// A standard normal draw.
    #[inline]
    pub fn normal(&mut self) -> f64 {
        if self.normals_left == 0 {
            self.state.fill_normal(&mut self.normals);
            self.normals_left = 2 * LANES;
        }
        self.normals_left -= 1;
        self.normals.as_flattened()[self.normals_left]
    }

    /// A few standard normal draws, with one test of how many are left.
    #[inline(always)]
    pub(crate) fn normals<const N: usize>(&mut self) -> [f64; N] {
        let left = self.normals.as_flattened().get(..self.normals_left);
        match left.and_then(<[f64]>::last_chunk) {
            Some(&draws) => {
                self.normals_left -= N;
                draws
            }
            None => self.more_normals(),
        }
    }

    #[cold]
    #[inline(never)]
    fn more_normals<const N: usize>(&mut self) -> [f64; N] {
        std::array::from_fn(|_| self.normal())
    }

    /// Fills `out` with uniform draws strictly between 0 and 1.
    #[inline]
    pub fn fill_uniform(&mut self, out: &mut [f64]) {
        let (rows, rest) = out.as_chunks_mut();
        if !rows.is_empty() {
            self.state.fill_uniform(rows);
        }
        rest.fill_with(|| self.uniform());
    }

    /// Fills `out` with standard normal draws.
    #[inline]
    pub fn fill_normal(&mut self, out: &mut [f64]) {
        let (rows, rest) = out.as_chunks_mut();
        if !rows.is_empty() {
            self.state.fill_normal(rows);
        }
        rest.fill_with(|| self.normal());
    }

    /// Sets each row from its number and the draws that [`fill_normal`](Self::fill_normal) would give it.
    #[inline(always)]
    pub(crate) fn map_normals<S: Simd>(
        &mut self,
        simd: S,
        rows: &mut [[f64; LANES]],
        value: impl Fn(usize, f64x8<S>) -> f64x8<S>,
    ) {
        self.state.map_normals(
            simd,
            rows,
            #[inline(always)]
            |row, _, z| value(row, z),
        );
    }

    /// Adds normal noise with this sd to each value.
    pub(crate) fn add_normal(&mut self, sd: f64, values: &mut [f64]) {
        let (rows, rest) = values.as_chunks_mut();
        self.state.add_normal(sd, rows);
        rest.iter_mut().for_each(|value| *value += sd * self.normal());
    }
}

impl rand::TryRng for Generator {
    type Error = Infallible;

    #[inline]
    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        Ok((self.word() >> 32) as u32)
    }

    #[inline]
    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        Ok(self.word())
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        for chunk in bytes.chunks_mut(8) {
            chunk.copy_from_slice(&self.word().to_le_bytes()[..chunk.len()]);
        }
        Ok(())
    }
}
