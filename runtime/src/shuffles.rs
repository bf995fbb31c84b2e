//! Picking elements by index, which needs its own instructions on each instruction set.

use fearless_simd::prelude::*;
use fearless_simd::u64x8;

use crate::lanes::LANES;

/// Copies these rows of a column, and repeats the last to the end of `out`. Panics if there is no such row.
#[inline]
pub fn gather(column: &[f64], rows: &[u32], out: &mut [f64]) {
    #[cfg(target_arch = "x86_64")]
    if let Some(avx512) = crate::simd::level().as_avx512() {
        return x86::gather(avx512, column, rows, out);
    }
    gather_singly(column, rows, out);
}

/// Plain loads are quicker than the processors' own gathers.
#[inline(never)]
fn gather_singly(column: &[f64], rows: &[u32], out: &mut [f64]) {
    let (out, padding) = out.split_at_mut(rows.len());
    let ((out, out_rest), (whole, rest)) = (out.as_chunks_mut(), rows.as_chunks());
    for (out, &[a, b, c, d]) in out.iter_mut().zip(whole) {
        *out = [column[a as usize], column[b as usize], column[c as usize], column[d as usize]];
    }
    out_rest.iter_mut().zip(rest).for_each(|(out, &row)| *out = column[row as usize]);
    if let Some(&last) = rows.last() {
        padding.fill(column[last as usize]);
    }
}

/// The entry that the lowest three bits of each index name.
#[inline(always)]
pub fn look_up<S: Simd>(table: &[u64; LANES], indices: u64x8<S>) -> u64x8<S> {
    let simd = indices.simd;
    #[cfg(target_arch = "x86_64")]
    if let Some(avx512) = simd.level().as_avx512() {
        return u64x8::load_array(simd, x86::look_up_wide(avx512, table, indices.to_array()));
    } else if let Some(avx2) = simd.level().as_avx2() {
        return u64x8::load_array(simd, x86::look_up_narrow(avx2, table, indices.to_array()));
    }
    u64x8::from_fn(simd, |lane| table[indices[lane] as usize % LANES])
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use fearless_simd::prelude::*;
    use fearless_simd::{f64x8, kernel, u32x8, u64x4, u64x8};

    use super::{LANES, gather_singly};

    kernel!(
        /// Ancestors come in increasing order, so eight of them mostly lie within two vectors of the
        /// column, from which one instruction picks them.
        #[inline]
        pub fn gather(simd: Avx512, column: &[f64], rows: &[u32], out: &mut [f64]) {
            let Some(last_start) = column.len().checked_sub(2 * LANES) else {
                return gather_singly(column, rows, out);
            };
            let pick = |rows: u32x8<_>, first: u32, out: &mut [f64; LANES]| {
                let start = last_start.min(first as usize);
                let offsets = rows - start as u32;
                let near = offsets.simd_lt(2 * LANES as u32).all_true();
                if near {
                    let (low, high) = column[start..start + 2 * LANES].split_at(LANES);
                    let (low, high) = (f64x8::from_slice(simd, low), f64x8::from_slice(simd, high));
                    let offsets = _mm512_cvtepu32_epi64(offsets.into());
                    let picked = _mm512_permutex2var_pd(low.into(), offsets, high.into());
                    f64x8::simd_from(simd, picked).store_array(out);
                }
                near
            };
            let (whole, rest) = rows.as_chunks::<LANES>();
            let (body, tail) = out.split_at_mut(whole.len() * LANES);
            for (out, rows) in body.as_chunks_mut().0.iter_mut().zip(whole) {
                if !pick(u32x8::load_array_ref(simd, rows), rows[0], out) {
                    for (out, &row) in out.iter_mut().zip(std::hint::black_box(rows)) {
                        *out = column[row as usize];
                    }
                }
            }
            if let (Some(&first), Some(last), Ok(out)) =
                (rest.first(), rows.last_chunk(), tail.try_into())
            {
                let places = u32x8::load_array(simd, [0, 1, 2, 3, 4, 5, 6, 7]);
                let places = (places + (LANES - rest.len()) as u32).min(LANES as u32 - 1);
                let padded = _mm256_permutevar8x32_epi32(
                    u32x8::load_array_ref(simd, last).into(),
                    places.into(),
                );
                if pick(padded.simd_into(simd), first, out) {
                    return;
                }
            }
            if !tail.is_empty() {
                let done = rows.len().saturating_sub(rest.len().max(1));
                gather_singly(column, &rows[done..], &mut out[done..]);
            }
        }
    );

    kernel!(
        #[inline(always)]
        pub fn look_up_wide(
            simd: Avx512,
            table: &[u64; LANES],
            indices: [u64; LANES],
        ) -> [u64; LANES] {
            let (table, indices) =
                (u64x8::load_array_ref(simd, table), u64x8::load_array(simd, indices));
            u64x8::simd_from(simd, _mm512_permutexvar_epi64(indices.into(), table.into()))
                .to_array()
        }
    );

    kernel!(
        /// Only 32-bit lanes can be picked from eight, so the halves of the entries go separately.
        #[inline(always)]
        pub fn look_up_narrow(
            simd: Avx2,
            table: &[u64; LANES],
            indices: [u64; LANES],
        ) -> [u64; LANES] {
            let lows = u32x8::from_fn(simd, |entry| table[entry] as u32).into();
            let highs = u32x8::from_fn(simd, |entry| (table[entry] >> 32) as u32).into();
            let pick = |indices: u64x4<_>| -> u64x4<_> {
                let twice = _mm256_shuffle_epi32::<0b10_10_00_00>(indices.into());
                let (low, high) = (
                    _mm256_permutevar8x32_epi32(lows, twice),
                    _mm256_permutevar8x32_epi32(highs, twice),
                );
                _mm256_blend_epi32::<0b1010_1010>(low, high).simd_into(simd)
            };
            let (first, second) = u64x8::load_array(simd, indices).split();
            pick(first).combine(pick(second)).to_array()
        }
    );
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Stream;
    use crate::simd::assert_same_bits;

    #[test]
    fn gathering_is_indexing_for_any_rows_and_padding() {
        assert_same_bits("gathering", || {
            let (mut rng, mut all) = (Stream::new(1).generator(), Vec::new());
            for (height, count) in (1..70).flat_map(|height| (0..42).map(move |n| (height, n))) {
                let column: Vec<f64> = (0..height).map(|_| rng.uniform()).collect();
                let mut rows: Vec<u32> =
                    (0..count).map(|_| (rng.uniform() * f64::from(height)) as u32).collect();
                for sorted in [false, true] {
                    if sorted {
                        rows.sort_unstable();
                    }
                    for len in [count, usize::next_multiple_of(count, LANES)] {
                        let mut out = vec![f64::NAN; len];
                        gather(&column, &rows, &mut out);
                        let expected = (0..len).map(|at| column[rows[at.min(count - 1)] as usize]);
                        assert_eq!(out, expected.collect::<Vec<_>>(), "{rows:?} of {height}");
                        all.extend(out);
                    }
                }
            }
            all
        });
    }
}
