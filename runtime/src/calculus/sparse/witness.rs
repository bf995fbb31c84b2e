//! A formula with its value at a random point, in exact arithmetic, which shows when it is always zero.
//!
//! Rows that are parallel cancel in a rotation, but the formulas do not show that. Left in, such an element is
//! rounding error, and a rotation by two of them has no useful derivative.

use std::ops::{Add, Mul, Sub};

use crate::calculus::Expr;

/// A formula that is not zero is zero modulo this prime with a chance of about 2⁻⁶².
const PRIME: u64 = (1 << 62) - 57;

fn times(a: u64, b: u64) -> u64 {
    (u128::from(a) * u128::from(b) % u128::from(PRIME)) as u64
}

fn power(base: u64, exponent: u64) -> u64 {
    let step = |product, bit: u32| {
        times(times(product, product), if exponent >> bit & 1 == 1 { base } else { 1 })
    };
    (0..u64::BITS - exponent.leading_zeros()).rev().fold(1, step)
}

#[derive(Clone, Copy)]
pub struct Witnessed<'a> {
    pub expr: Expr<'a>,
    value: u64,
}

impl<'a> Witnessed<'a> {
    /// It takes the formula's node for an unknown of its own.
    pub fn new(expr: Expr<'a>) -> Self {
        let (fraction, exponent) = libm::frexp(expr.scale.abs());
        let (digits, exponent) = (libm::ldexp(fraction, 53) as u64, exponent - 53);
        let size = times(
            digits,
            power(if exponent < 0 { PRIME.div_ceil(2) } else { 2 }, exponent.unsigned_abs().into()),
        );
        let unknown = crate::random::Stream::new(expr.id.into()).uniform().to_bits() % PRIME;
        let value = if expr.constant().is_some() { size } else { times(size, unknown) };
        Self { expr, value: if expr.scale < 0.0 { (PRIME - value) % PRIME } else { value } }
    }

    fn of(expr: Expr<'a>, value: u64) -> Self {
        Self { expr: if value == 0 { expr.store.number(0.0) } else { expr }, value }
    }

    pub fn recip(self) -> Self {
        Self::of(self.expr.recip(), power(self.value, PRIME - 2))
    }
}

impl Add for Witnessed<'_> {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self::of(self.expr + other.expr, (self.value + other.value) % PRIME)
    }
}

impl Sub for Witnessed<'_> {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self::of(self.expr - other.expr, (self.value + PRIME - other.value) % PRIME)
    }
}

impl Mul for Witnessed<'_> {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        Self::of(self.expr * other.expr, times(self.value, other.value))
    }
}
