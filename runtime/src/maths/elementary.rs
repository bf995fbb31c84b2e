//! Exponentials, logarithms and sines.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_2, LN_2, LOG2_E};

/// Adding this rounds a number to an integer, and leaves that integer in the low bits.
pub(crate) const ROUNDER: f64 = (3u64 << 51) as f64;

/// What `LN_2` lacks of ln 2.
pub(super) const LN_2_REST: f64 = 2.319_046_813_846_299_6e-17;

/// (2 atanh(s) / s - 2) / s² in s², for |s| ≤ 3 - 2√2.
pub(crate) const LN_SERIES: [f64; 7] = [
    0.666666666666667,
    0.3999999999989945,
    0.28571428626001427,
    0.22222211130560726,
    0.18182889433757515,
    0.15331711346672997,
    0.14616576421644387,
];

/// sin(πt/2) / t in t².
pub(crate) const SINE: [f64; 7] = [
    FRAC_PI_2,
    -0.6459640975062443,
    0.07969262624604301,
    -0.004681754132340976,
    0.0001604411507421909,
    -3.59864335298231e-6,
    5.633933781537854e-8,
];

/// cos(πt/2) in t².
pub(crate) const COSINE: [f64; 8] = [
    1.0,
    -1.2337005501361697,
    0.2536695079010467,
    -0.02086348076331121,
    0.0009192602741831558,
    -2.520203677046026e-5,
    4.710609726757823e-7,
    -6.321256869628588e-9,
];

/// The polynomial with these coefficients, constant first.
#[inline(always)]
pub(crate) fn polynomial<const N: usize>(x: f64, coefficients: &[f64; N]) -> f64 {
    // Horner's rule on the odd and even terms apart halves the chain of dependent operations.
    let square = x * x;
    let (mut high, mut low) = (coefficients[N - 1], coefficients[N - 2]);
    for pair in 1..N / 2 {
        high = high.mul_add(square, coefficients[N - 1 - 2 * pair]);
        low = low.mul_add(square, coefficients[N - 2 - 2 * pair]);
    }
    if N % 2 == 1 {
        high.mul_add(square, low.mul_add(x, coefficients[0]))
    } else {
        high.mul_add(x, low)
    }
}

/// 2^(j / 64).
const POWERS: [f64; 64] = {
    let (mut powers, mut j) = ([0.0; 64], 0);
    while j < 64 {
        let (x, mut sum, mut order) = (j as f64 * LN_2 / 64.0, 0.0, 24.0);
        while order > 0.0 {
            (sum, order) = (x / order * (1.0 + sum), order - 1.0);
        }
        (powers[j], j) = (1.0 + sum, j + 1);
    }
    powers
};

/// The exponential of one number, within 3 ulp. It needs no fused multiply-add, and its chain of dependent
/// operations is short, which is what counts outside a vector loop.
#[inline(always)]
pub fn exp_single(x: f64) -> f64 {
    /// ln 2 / 64, in a part whose multiples are exact, and the rest.
    const STEP: f64 = f64::from_bits((LN_2 / 64.0).to_bits() >> 20 << 20);
    const STEP_REST: f64 = (LN_2 / 64.0 - STEP) + LN_2_REST / 64.0;
    if x.abs() < 700.0 {
        let rounded = x * (64.0 * LOG2_E) + ROUNDER;
        let (steps, bits) = (rounded - ROUNDER, rounded.to_bits());
        let r = x - steps * STEP - steps * STEP_REST;
        let scale =
            f64::from_bits(POWERS[bits as usize % 64].to_bits().wrapping_add(bits >> 6 << 52));
        let square = r * r;
        let excess = r
            + square * (0.5 + r * (1.0 / 6.0))
            + square * square * (1.0 / 24.0 + r * (1.0 / 120.0));
        scale + scale * excess
    } else {
        libm::exp(x)
    }
}

/// The exponential, within 2 ulp.
#[inline(always)]
pub fn exp(x: f64) -> f64 {
    let (rounded, excess) = split_exp(x.clamp(-746.0, 710.0));
    // 2^k comes in two factors, so that overflow and subnormals round as they should.
    let half = rounded >> 1;
    let first = f64::from_bits(half << 52);
    excess.mul_add(first, first) * f64::from_bits((rounded - half) << 52)
}

/// Writes exp(x) as 2^k (1 + excess). The low bits of the first result are k + 2046.
#[inline(always)]
fn split_exp(x: f64) -> (u64, f64) {
    /// (exp(r) - 1 - r) / r² for |r| ≤ ln 2 / 2.
    const SERIES: [f64; 10] = [
        0.5000000000000001,
        0.16666666666666669,
        0.04166666666662413,
        0.008333333333330042,
        0.001388888891721459,
        0.0001984126986312294,
        2.4801521294598158e-5,
        2.7557268371879477e-6,
        2.7620089090497736e-7,
        2.510042223075492e-8,
    ];
    const BIASED: f64 = ROUNDER + 2046.0;
    let rounded = x.mul_add(LOG2_E, BIASED);
    let k = rounded - BIASED;
    let r = k.mul_add(-LN_2_REST, k.mul_add(-LN_2, x));
    (rounded.to_bits(), polynomial(r, &SERIES).mul_add(r * r, r))
}

/// `exp(x) - 1`, within 2 ulp.
#[inline(always)]
pub fn exp_m1(x: f64) -> f64 {
    /// (exp(r) - 1 - r) / r² for |r| ≤ ln 2 / 2.
    const SERIES: [f64; 11] = [
        0.5,
        0.1666666666666667,
        0.04166666666666667,
        0.008333333333326134,
        0.001388888888888372,
        0.00019841269874821657,
        2.4801587325625924e-5,
        2.7557255398897536e-6,
        2.7557273559293296e-7,
        2.510521754947203e-8,
        2.0914718018797627e-9,
    ];
    const BIASED: f64 = ROUNDER + 1022.0;
    let clamped = x.clamp(-40.0, 710.0);
    let rounded = clamped.mul_add(LOG2_E, BIASED);
    let k = rounded - BIASED;
    let (high, low) = (k.mul_add(-LN_2, clamped), k * -LN_2_REST);
    let r = high + low;
    let rest = polynomial(r, &SERIES).mul_add(r * r, low);
    // Half the result is formed first, because 2^k may overflow where the result does not.
    let scale = f64::from_bits(rounded.to_bits() << 52);
    let half = scale.mul_add(rest, scale.mul_add(high, scale - 0.5));
    if x.abs() < 1e-17 { x } else { half + half }
}

/// The natural logarithm, within 2 ulp.
#[inline(always)]
pub fn ln(x: f64) -> f64 {
    let (scaled, shift) =
        if x < f64::MIN_POSITIVE { (x * (1u64 << 54) as f64, 54.0) } else { (x, 0.0) };
    let (exponent, fraction) = split(scaled);
    with_edges(x, ln_of_parts(exponent - shift, fraction, -0.0))
}

/// [`ln`] for a number known to be positive, finite and not subnormal.
#[inline(always)]
pub(crate) fn ln_positive(x: f64) -> f64 {
    let (exponent, fraction) = split(x);
    ln_of_parts(exponent, fraction, -0.0)
}

/// `ln(1 + x)`, within 2 ulp.
#[inline(always)]
pub fn ln_1p(x: f64) -> f64 {
    let sum = 1.0 + x;
    let lost = (x - (sum - 1.0)) / sum;
    let (exponent, fraction) = split(sum);
    let (fraction, lost) = if exponent == 0.0 { (x, 0.0) } else { (fraction, lost) };
    let value = with_edges(sum, ln_of_parts(exponent, fraction, lost));
    if x.abs() < 1e-17 { x } else { value }
}

/// Writes `x` as 2^exponent × (1 + fraction), with the second factor between √½ and √2.
#[inline(always)]
fn split(x: f64) -> (f64, f64) {
    const ROOT_HALF: u64 = FRAC_1_SQRT_2.to_bits();
    let bits = x.to_bits().wrapping_add(1f64.to_bits() - ROOT_HALF);
    let exponent = f64::from_bits(ROUNDER.to_bits() | (bits >> 52)) - (ROUNDER + 1023.0);
    (exponent, f64::from_bits((bits & ((1 << 52) - 1)) + ROOT_HALF) - 1.0)
}

#[inline(always)]
fn ln_of_parts(exponent: f64, fraction: f64, correction: f64) -> f64 {
    let s = fraction / (2.0 + fraction);
    let square = s * s;
    let gap = square.mul_add(polynomial(square, &LN_SERIES), -fraction);
    let small = s.mul_add(gap, exponent.mul_add(LN_2_REST, correction));
    exponent.mul_add(LN_2, fraction) + small
}

#[inline(always)]
fn with_edges(x: f64, ln_x: f64) -> f64 {
    let below = if x == 0.0 { f64::NEG_INFINITY } else { f64::NAN };
    let above = if x == f64::INFINITY { x } else { ln_x };
    if x > 0.0 { above } else { below }
}

/// The sine and cosine of `turns` × π/2, for |turns| ≤ ½.
#[inline(always)]
pub(crate) fn sin_cos_quarter_turns(turns: f64) -> (f64, f64) {
    let square = turns * turns;
    (turns * polynomial(square, &SINE), polynomial(square, &COSINE))
}
