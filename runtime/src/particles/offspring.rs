//! The inner loop of systematic resampling for AVX-512, with the same result as the portable one.
//!
//! Sixteen running sums are taken at once. Each of the next 32 places then finds its row among those sixteen by a
//! binary search, a byte to a place.

use std::arch::x86_64::*;

use fearless_simd::prelude::*;
use fearless_simd::{f64x8, kernel, u8x32, u32x16, u64x8};

const ROWS: usize = 16;
const PLACES: usize = 32;
/// The sums and the searches take turns at so many rows. In one loop, they would wait for each other.
const BATCH: usize = 16 * ROWS;

/// Distances between places are taken in 32 bits with a sign.
pub const MOST_PLACES: usize = 1 << 30;

kernel!(
    /// Gives each row the places up to its running sum of `scale` times the weights, which starts at `position`
    /// and has `bits` binary places. Returns how many places have a row.
    #[inline]
    pub fn spread(
        simd: Avx512,
        first_row: u32,
        weights: &[f64],
        scale: f64,
        position: u64,
        bits: u32,
        offspring: &mut [u32],
    ) -> usize {
        let words = |lanes: [u64; 8]| __m512i::from(u64x8::load_array(simd, lanes));
        let (evens, odds) =
            (words([0, 2, 4, 6, 8, 10, 12, 14]), words([1, 3, 5, 7, 9, 11, 13, 15]));
        let in_turn = u32x16::from_fn(simd, |lane| (lane % 2 * 16 + lane / 2 * 2) as u32).into();
        let places = u8x32::from_fn(simd, |lane| lane as u8).into();
        let (zeros, shift) = (_mm512_setzero_si512(), _mm512_set1_epi64(bits.into()));
        let fixed = |weights: &[f64; 8]| {
            _mm512_cvtpd_epi64((f64x8::load_array_ref(simd, weights) * scale).into())
        };

        let (mut sum, mut row, mut place) = (_mm512_set1_epi64(position as i64), first_row, 0);
        let mut ends = [[0u32; ROWS]; BATCH / ROWS];
        for batch in weights.chunks(BATCH) {
            for (halves, ends) in batch.as_chunks().0.chunks(2).zip(&mut ends) {
                let (low, high) = (fixed(&halves[0]), halves.get(1).map_or(zeros, fixed));
                let odd = _mm512_permutex2var_epi64(low, odds, high);
                let mut pairs = _mm512_add_epi64(_mm512_permutex2var_epi64(low, evens, high), odd);
                pairs = _mm512_add_epi64(pairs, _mm512_alignr_epi64::<7>(pairs, zeros));
                pairs = _mm512_add_epi64(pairs, _mm512_alignr_epi64::<6>(pairs, zeros));
                pairs = _mm512_add_epi64(pairs, _mm512_alignr_epi64::<4>(pairs, zeros));
                let after_odd = _mm512_add_epi64(pairs, sum);
                let after_even = _mm512_sub_epi64(after_odd, odd);
                sum = _mm512_add_epi64(sum, _mm512_permutexvar_epi64(_mm512_set1_epi64(7), pairs));
                let whole = _mm512_permutex2var_epi32(
                    _mm512_srlv_epi64(after_even, shift),
                    in_turn,
                    _mm512_srlv_epi64(after_odd, shift),
                );
                u32x16::simd_from(simd, whole).store_array(ends);
            }
            for ends in &ends[..batch.len().div_ceil(ROWS)] {
                let end = offspring.len().min(ends[ROWS - 1] as usize);
                loop {
                    let ahead = u32x16::load_array_ref(simd, ends) - place as u32;
                    let ahead = _mm256_broadcastsi128_si256(_mm512_cvtsepi32_epi8(ahead.into()));
                    let mut passed = _mm256_setzero_si256();
                    for step in [8, 4, 2, 1] {
                        let probe = _mm256_or_si256(passed, _mm256_set1_epi8(step - 1));
                        let is_beyond =
                            _mm256_cmpgt_epi8(_mm256_shuffle_epi8(ahead, probe), places);
                        passed = _mm256_or_si256(
                            passed,
                            _mm256_andnot_si256(is_beyond, _mm256_set1_epi8(step)),
                        );
                    }
                    // Places past `end` get a wrong row, which the next rows overwrite.
                    let write = |out: &mut [u32; PLACES]| {
                        let (low, high) = out.split_at_mut(PLACES / 2);
                        let rows =
                            |bytes| u32x16::simd_from(simd, _mm512_cvtepu8_epi32(bytes)) + row;
                        rows(_mm256_castsi256_si128(passed)).store_slice(low);
                        rows(_mm256_extracti128_si256::<1>(passed)).store_slice(high);
                    };
                    let rest = &mut offspring[place..];
                    if let Some(out) = rest.first_chunk_mut() {
                        write(out);
                    } else {
                        let mut room = [0; PLACES];
                        write(&mut room);
                        rest.copy_from_slice(&room[..rest.len()]);
                    }
                    if end - place <= PLACES {
                        break;
                    }
                    place += PLACES;
                }
                (place, row) = (end, row.wrapping_add(ROWS as u32));
            }
        }
        place
    }
);
