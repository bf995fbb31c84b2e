//! Systematic resampling, which most runs do at most steps.
//!
//! Each particle writes its row at the place of its first offspring, and a running maximum fills the
//! places between, so no branch depends on the weights. Running sums are kept in fixed point, where an
//! addition takes one cycle.

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, f64x8, u32x16, u64x8};

#[cfg(target_arch = "x86_64")]
use super::offspring as wide;
use super::{CHUNK, Weights, worth_threads};
use crate::lanes::LANES;
use crate::maths::ROUNDER;
use crate::simd::level;
use crate::threads;

/// The number of vectors of weights that are put in fixed point at a time.
const BATCH: usize = 8;

/// One chunk of the weights, and the places of its offspring.
struct Share<'a> {
    first_row: usize,
    weights: &'a [f64],
    /// How far the running sum has passed the last offspring before this chunk.
    phase: f64,
    offspring: &'a mut [u32],
}

/// Gives particle i the places between floor(N C[i - 1] + phase) and floor(N C[i] + phase), where C are
/// the cumulative weights. `linear` are the uneven weights of `weights`, not all zero.
#[inline]
pub(super) fn resample(weights: &Weights, linear: &[f64], phase: f64, ancestors: &mut [u32]) {
    let scale = ancestors.len() as f64 / weights.total();
    let bits = 50 - ancestors.len().max(1).ilog2();
    let run = |share| dispatch!(level(), simd => spread(simd, share, scale, bits));
    if linear.len() <= CHUNK {
        run(Share { first_row: 0, weights: linear, phase, offspring: ancestors });
    } else {
        share_out(weights, linear, phase, ancestors, &run);
    }
}

/// The same for so many rows of equal weight, with the points at (j + u) / N.
#[inline(never)]
pub(super) fn resample_even(rows: usize, u: f64, ancestors: &mut [u32]) {
    let (gap, last) = (rows as f64 / ancestors.len() as f64, rows.saturating_sub(1) as u32);
    for (j, ancestor) in ancestors.iter_mut().enumerate() {
        *ancestor = (((j as f64 + u) * gap) as u32).min(last);
    }
}

#[inline(never)]
fn share_out<'a>(
    weights: &Weights,
    linear: &'a [f64],
    phase: f64,
    ancestors: &'a mut [u32],
    run: &(dyn Fn(Share<'a>) + Sync),
) {
    let draws = ancestors.len();
    let scale = draws as f64 / weights.total();
    let last = weights.chunk_sums().rposition(|sum| sum > 0.0).unwrap_or(0);

    let (mut rest, mut cumulative) = (ancestors, 0.0);
    let chunks = linear.chunks(CHUNK).zip(weights.chunk_sums()).enumerate().take(last + 1);
    let shares = chunks.map(|(chunk, (weights, sum))| {
        let start = draws - rest.len();
        let passed = cumulative * scale + phase - start as f64;
        cumulative += sum;
        let end = if chunk == last { draws } else { (cumulative * scale + phase) as usize };
        let offspring = rest.split_off_mut(..end.clamp(start, draws) - start).unwrap_or_default();
        Share { first_row: chunk * CHUNK, weights, phase: passed, offspring }
    });
    if worth_threads(weights.len()) {
        let mut shares: Vec<_> = shares.map(Some).collect();
        threads::for_each(&mut shares, &|_, share| share.take().into_iter().for_each(run));
    } else {
        shares.for_each(run);
    }
}

#[inline(always)]
fn spread<S: Simd>(simd: S, share: Share<'_>, scale: f64, bits: u32) {
    let Share { first_row, weights, phase, offspring } = share;
    let one = (1i64 << bits) as f64;
    let position = ((phase * one) as u64).min((1 << bits) - 1);
    // Rounding may leave places over, which must not go to a particle without weight.
    let last =
        || (first_row + weights.iter().rposition(|&weight| weight > 0.0).unwrap_or(0)) as u32;
    #[cfg(target_arch = "x86_64")]
    if let Some(avx512) = simd.level().as_avx512().filter(|_| offspring.len() < wide::MOST_PLACES) {
        let filled =
            wide::spread(avx512, first_row as u32, weights, scale * one, position, bits, offspring);
        if filled < offspring.len() {
            offspring[filled..].fill(last());
        }
        return;
    }
    offspring.fill(0);
    if let Some(left) = mark(simd, first_row, weights, scale * one, position, bits, offspring) {
        *left = last();
    }
    running_maximum(simd, offspring);
}

/// Writes each row at its `position`, which has `bits` binary places; a row with no offspring is
/// overwritten by the next. Gives the place at which the rows end, unless the places run out first.
#[inline(always)]
fn mark<'a, S: Simd>(
    simd: S,
    first_row: usize,
    weights: &[f64],
    scale: f64,
    mut position: u64,
    bits: u32,
    offspring: &'a mut [u32],
) -> Option<&'a mut u32> {
    let (mut row, mut fixed) = (first_row as u32, [u64x8::splat(simd, 0); BATCH]);
    for batch in weights.as_chunks().0.chunks(BATCH) {
        for (fixed, &weights) in fixed.iter_mut().zip(batch) {
            let rounded: u64x8<S> = (f64x8::load_array(simd, weights) * scale + ROUNDER).bitcast();
            *fixed = rounded - ROUNDER.to_bits();
        }
        for weights in &fixed[..batch.len()] {
            // All eight loads come before any store. Taking turns, each load may be made to wait until the
            // processor knows where the last store goes.
            let mut starts = [0; LANES];
            for (start, weight) in starts.iter_mut().zip(weights.as_array()) {
                (*start, position) = (position, position + weight);
            }
            std::hint::black_box(position);
            for (lane, start) in (0..).zip(starts) {
                *offspring.get_mut((start >> bits) as usize)? = row + lane;
            }
            row = row.wrapping_add(LANES as u32);
        }
    }
    offspring.get_mut((position >> bits) as usize)
}

#[inline(always)]
fn running_maximum<S: Simd>(simd: S, values: &mut [u32]) {
    let (rows, rest) = values.as_chunks_mut::<16>();
    let (zeros, mut before) = (u32x16::splat(simd, 0), 0);
    for row in rows {
        let mut lanes = u32x16::load_array_ref(simd, row);
        lanes = lanes.max(zeros.slide::<8>(lanes));
        lanes = lanes.max(zeros.slide::<12>(lanes));
        lanes = lanes.max(zeros.slide::<14>(lanes));
        lanes = lanes.max(zeros.slide::<15>(lanes));
        lanes.max(before).store_array(row);
        before = before.max(lanes[15]);
    }
    for value in rest {
        before = std::hint::select_unpredictable(*value > before, *value, before);
        *value = before;
    }
}

#[cfg(test)]
mod tests {
    use crate::particles::{Resampling, Weights};
    use crate::random::Stream;

    #[test]
    fn every_instruction_set_gives_each_point_the_row_that_it_falls_in() {
        crate::simd::assert_same_bits("resampling", || {
            let (mut rng, mut all) = (Stream::new(1).generator(), Vec::new());
            for (rows, spread) in
                (1..80).chain([255, 257, 2048, 5000]).flat_map(|n| [(n, 0.3), (n, 8.0)])
            {
                let log = |row| {
                    if row > 0 && rng.uniform() < 0.2 {
                        f64::NEG_INFINITY
                    } else {
                        spread * rng.normal()
                    }
                };
                let weights = Weights::from_log(&Vec::from_iter((0..rows).map(log)));
                let mut sums = weights.normalised();
                (1..rows).for_each(|row| sums[row] += sums[row - 1]);
                for draws in [0, 1, rows / 3, rows, 7 * rows] {
                    let (u, mut ancestors) = (rng.uniform(), vec![u32::MAX; draws]);
                    Resampling::systematic_at(&weights, u, &mut ancestors);
                    let row = |j| {
                        sums.partition_point(|&sum| sum <= (j as f64 + u) / draws as f64) as u32
                    };
                    assert_eq!(ancestors, Vec::from_iter((0..draws).map(row)), "{draws} of {rows}");
                    all.extend(ancestors.into_iter().map(f64::from));
                }
            }
            all
        });
    }
}
