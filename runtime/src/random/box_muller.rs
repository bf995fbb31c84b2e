//! Normal draws by Box and Muller's method, straight from random words.
//!
//! This is the hottest loop of most filters. It repeats the logarithm and the sine of `maths` on explicit
//! vectors, without their edge cases, so that it can share a loop with the generator.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2};

use fearless_simd::prelude::*;
use fearless_simd::{f64x8, u64x8};

use super::xoshiro::{from_one, uniforms};
use crate::maths::vector::polynomial;
use crate::maths::{COSINE, LN_SERIES, ROUNDER, SINE};

/// The squared lengths of pairs of standard normals, from a row of words.
#[inline(always)]
pub(super) fn squared_radii<S: Simd>(words: u64x8<S>) -> f64x8<S> {
    minus_twice_ln(uniforms(words))
}

/// Two rows of independent standard normals, from their [`squared_radii`] and a row of words.
#[inline(always)]
pub(super) fn normals<S: Simd>(squared: f64x8<S>, angle: u64x8<S>) -> [f64x8<S>; 2] {
    let radius: u64x8<S> = squared.sqrt().bitcast();
    // The high bits give an angle within 45° of the x axis; the two lowest reflect it to any quadrant.
    let turns = from_one(angle) - 1.5;
    let square = turns * turns;
    let radius: f64x8<S> = (radius ^ (angle << 63)).bitcast();
    let (x, y) =
        (radius * polynomial(square, &COSINE), radius * (turns * polynomial(square, &SINE)));
    let keep = (angle & 2).simd_eq(0);
    [keep.select(x, y), keep.select(y, x)]
}

#[inline(always)]
fn minus_twice_ln<S: Simd>(uniform: f64x8<S>) -> f64x8<S> {
    const ROOT_HALF: u64 = FRAC_1_SQRT_2.to_bits();
    /// -4 atanh(s) / s in s².
    const SERIES: [f64; 8] = {
        let (mut series, mut term) = ([-4.0; 8], 1);
        while term < 8 {
            series[term] = -2.0 * LN_SERIES[term - 1];
            term += 1;
        }
        series
    };
    let bits = uniform.bitcast::<u64x8<S>>() + (1f64.to_bits() - ROOT_HALF);
    let exponent = ((bits >> 52) | ROUNDER.to_bits()).bitcast::<f64x8<S>>() - (ROUNDER + 1023.0);
    let near_one: f64x8<S> = ((bits & ((1 << 52) - 1)) + ROOT_HALF).bitcast();
    let s = (near_one - 1.0) / (near_one + 1.0);
    s.mul_add_precise(polynomial(s * s, &SERIES), exponent * (-2.0 * LN_2))
}
