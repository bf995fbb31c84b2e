//! Bounds on the values of a formula, which say where a simplification is sound and a check is needless.

use ssmc_ir::Primitive;

use super::{Kind, Nodes, Product};

/// Every value but NaN lies between these, inclusive.
#[derive(Clone, Copy, PartialEq)]
pub struct Range {
    pub low: f64,
    pub high: f64,
}

/// A product in which zero wins over infinity.
fn times(a: f64, b: f64) -> f64 {
    if a == 0.0 || b == 0.0 { 0.0 } else { a * b }
}

impl Range {
    pub const ALL: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY };
    pub const POSITIVE: Self = Self { low: 0.0, high: f64::INFINITY };
    pub const UNIT: Self = Self { low: 0.0, high: 1.0 };

    /// A bound that is NaN is no bound.
    pub fn new(low: f64, high: f64) -> Self {
        Self { low: low.max(f64::NEG_INFINITY), high: high.min(f64::INFINITY) }
    }

    pub(super) fn scaled(self, by: f64) -> Self {
        let (a, b) = (times(self.low, by), times(self.high, by));
        if by < 0.0 { Self::new(b, a) } else { Self::new(a, b) }
    }

    fn union(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    pub(super) fn of(nodes: &Nodes, kind: Kind, operands: &[Product]) -> Self {
        use Primitive::*;
        let at = |place: usize| nodes.get(operands[place].right).range;
        match kind {
            Kind::Sum => operands.iter().fold(Self::new(0.0, 0.0), |sum, term| {
                let (a, b) = (nodes.get(term.left).range, nodes.get(term.right).range);
                let mut product = a.scaled(b.low).union(a.scaled(b.high));
                if term.left == term.right {
                    product.low = product.low.max(0.0);
                }
                let product = product.scaled(term.scale);
                Self::new(sum.low + product.low, sum.high + product.high)
            }),
            Kind::Frozen => at(0),
            Kind::Apply(Exp) if at(0).high <= 0.0 => Self::UNIT,
            Kind::Softplus | Kind::Apply(Exp | Sqrt | Abs | Positive | Cosh) => Self::POSITIVE,
            Kind::Apply(Div) if at(0).low >= 0.0 && at(1).low >= 0.0 => {
                Self::new(0.0, at(0).high / at(1).low.abs())
            }
            Kind::Apply(Ilogit | Phi | Icloglog | Step | Not | And | Or) => Self::UNIT,
            Kind::Apply(Equals | Near | Differs | Less | AtMost | Greater | AtLeast) => Self::UNIT,
            Kind::Apply(Sin | Cos | Tanh) => Self::new(-1.0, 1.0),
            Kind::Apply(Min) => Self::new(at(0).low.min(at(1).low), at(0).high.min(at(1).high)),
            Kind::Apply(Max) => Self::new(at(0).low.max(at(1).low), at(0).high.max(at(1).high)),
            Kind::Apply(IfElse) => at(1).union(at(2)),
            _ => Self::ALL,
        }
    }
}
