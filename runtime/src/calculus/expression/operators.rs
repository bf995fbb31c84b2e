//! Arithmetic on formulas, written as it is on numbers.

use std::ops::{Add, Div, Mul, Neg, Sub};

use smallvec::smallvec;

use super::{Expr, ONE, Product};

impl Add for Expr<'_> {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        match (self.id, other.id) {
            (ONE, ONE) => self.store.number(self.scale + other.scale),
            _ if self.is_zero() => other,
            _ if other.is_zero() => self,
            _ => self.store.combine(smallvec![self.into(), other.into()]),
        }
    }
}

impl Mul for Expr<'_> {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        self.store.product(Product::of(self, other))
    }
}

impl Neg for Expr<'_> {
    type Output = Self;

    fn neg(self) -> Self {
        Self { scale: -self.scale, ..self }
    }
}

impl Sub for Expr<'_> {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Div for Expr<'_> {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        match other.constant() {
            Some(divisor) if divisor != 0.0 || self.id == ONE => match self.scale / divisor {
                0.0 => self.store.number(0.0),
                scale => Self { scale, ..self },
            },
            _ => self * other.recip(),
        }
    }
}

macro_rules! with_numbers {
    ($($operator:ident $method:ident),*) => {$(
        impl $operator<f64> for Expr<'_> {
            type Output = Self;

            fn $method(self, other: f64) -> Self {
                self.$method(self.store.number(other))
            }
        }

        impl<'a> $operator<Expr<'a>> for f64 {
            type Output = Expr<'a>;

            fn $method(self, other: Expr<'a>) -> Expr<'a> {
                other.store.number(self).$method(other)
            }
        }
    )*};
}
with_numbers!(Add add, Sub sub, Mul mul, Div div);
