//! The primitives on formulas. Those that undo each other cancel, as a link and a density often do.

use ssmc_ir::Primitive::{self, *};

use super::{Expr, Kind, Pace, Store};
use crate::evaluator::{kernel, scalar};

impl Store {
    /// A primitive of a model's text.
    pub fn apply<'a>(&'a self, primitive: Primitive, operands: &[Expr<'a>]) -> Expr<'a> {
        // Arithmetic on counts that are held must round as the text does, in case `floor` comes next.
        match operands.iter().all(|operand| operand.pace() <= Pace::Slow) {
            true if !matches!(primitive, IfElse | Add | Sub | Neg) => {
                self.plain(primitive, operands)
            }
            _ => self.simplified(primitive, operands),
        }
    }

    pub fn simplified<'a>(&'a self, primitive: Primitive, operands: &[Expr<'a>]) -> Expr<'a> {
        match (primitive, operands) {
            (Add, &[x, y]) => x + y,
            (Sub, &[x, y]) => x - y,
            (Neg, &[x]) => -x,
            (Mul, &[x, y]) => x * y,
            (Div, &[x, y]) => x / y,
            (IfElse, &[test, yes, no]) => test.choose(yes, no),
            (Min, &[x, y]) => x.min(y),
            (Max, &[x, y]) => x.max(y),
            (Abs, &[x]) => x.abs(),
            (Positive, &[x]) if x.range().low >= 0.0 && x.constant().is_none() => x,
            (Sqrt, &[x]) => x.sqrt(),
            (Cube, &[x]) => x.square() * x,
            (Pow, &[x, y]) => x.pow(y),
            (Exp, &[x]) => x.exp(),
            (Log, &[x]) => x.ln(),
            (Logit, &[p]) => p.logit(),
            _ => self.plain(primitive, operands),
        }
    }

    fn plain<'a>(&'a self, primitive: Primitive, operands: &[Expr<'a>]) -> Expr<'a> {
        let mut values = [0.0; 3];
        for (value, operand) in values.iter_mut().zip(operands) {
            match operand.constant() {
                Some(constant) => *value = constant,
                None => return self.node(Kind::Apply(primitive), operands),
            }
        }
        let [x, y, _] = values;
        self.number(match primitive {
            Add => scalar::add(x, y),
            Sub => scalar::sub(x, y),
            Mul => scalar::mul(x, y),
            _ => kernel::evaluate(kernel::of(primitive), &values),
        })
    }
}

impl<'a> Expr<'a> {
    /// A primitive of this one formula.
    pub fn then(self, primitive: Primitive) -> Self {
        self.store.plain(primitive, &[self])
    }

    /// A primitive of this formula and another.
    pub fn with(self, primitive: Primitive, other: Self) -> Self {
        self.store.plain(primitive, &[self, other])
    }

    /// The argument of a function that has no scale in front of it.
    fn inside(self, function: Primitive) -> Option<Self> {
        self.argument_of(function).filter(|_| self.scale == 1.0)
    }

    /// `yes` where this is not zero, and `no` where it is.
    pub fn choose(self, yes: Self, no: Self) -> Self {
        match self.constant() {
            Some(0.0) => no,
            Some(test) if !test.is_nan() => yes,
            _ => self.store.plain(IfElse, &[self, yes, no]),
        }
    }

    pub fn square(self) -> Self {
        self * self
    }

    pub fn recip(self) -> Self {
        if let Some(value) = self.constant() {
            return self.store.number(1.0 / value);
        }
        let inverse = match (self.argument_of(Div), self.argument_of(Exp), self.factors()) {
            (Some(divisor), ..) => divisor,
            (_, Some(power), _) => (-power).exp(),
            (.., Some((a, b))) if a == b => a.recip().square(),
            _ => self.store.number(1.0).with(Div, self.unscaled()),
        };
        inverse / self.scale
    }

    pub fn abs(self) -> Self {
        match self.range() {
            range if range.low >= 0.0 => self,
            range if range.high <= 0.0 => -self,
            _ => self.unscaled().then(Abs) * self.scale.abs(),
        }
    }

    pub fn min(self, other: Self) -> Self {
        match (self.range(), other.range()) {
            (own, others) if own.high <= others.low => self,
            (own, others) if others.high <= own.low => other,
            _ => self.with(Min, other),
        }
    }

    pub fn max(self, other: Self) -> Self {
        match (self.range(), other.range()) {
            (own, others) if own.low >= others.high => self,
            (own, others) if others.low >= own.high => other,
            _ => self.with(Max, other),
        }
    }

    pub fn sqrt(self) -> Self {
        if self.constant().is_some() || self.scale < 0.0 {
            return self.then(Sqrt);
        }
        let root = match (self.argument_of(Exp), self.factors()) {
            (Some(power), _) => (0.5 * power).exp(),
            (_, Some((a, b))) if a == b => a.abs(),
            _ => self.unscaled().then(Sqrt),
        };
        root * self.scale.sqrt()
    }

    pub fn pow(self, power: Self) -> Self {
        match power.constant() {
            Some(_) if self.constant().is_some() => self.with(Pow, power),
            Some(0.0) => self.store.number(1.0),
            Some(0.5) => self.sqrt(),
            Some(-0.5) => self.sqrt().recip(),
            Some(whole) if whole.fract() == 0.0 && whole.abs() <= 64.0 => {
                let base = if whole < 0.0 { self.recip() } else { self };
                let half = base.pow(self.store.number((whole.abs() / 2.0).floor())).square();
                if whole % 2.0 == 0.0 { half } else { half * base }
            }
            // A fractional power of a negative number is invalid either way.
            Some(fraction) if fraction.fract() != 0.0 => (power * self.ln()).exp(),
            _ if self.range().low >= 0.0 && self.pace() > Pace::Slow => (power * self.ln()).exp(),
            _ if self.range().low > 0.0 => (power * self.ln()).exp(),
            _ => self.with(Pow, power),
        }
    }

    pub fn exp(self) -> Self {
        self.inside(Log).filter(|x| x.range().low >= 0.0).unwrap_or_else(|| self.then(Exp))
    }

    pub fn ln(self) -> Self {
        self.ln_to_depth(4)
    }

    /// A long product, such as a state that grows by a factor, is opened only near its top.
    fn ln_to_depth(self, depth: u32) -> Self {
        if self.constant().is_some() || self.scale < 0.0 || depth == 0 {
            return self.then(Log);
        }
        let inner = |x: Self| x.ln_to_depth(depth - 1);
        let ln = if let Some(power) = self.argument_of(Exp) {
            power
        } else if let Some(divisor) = self.argument_of(Div) {
            -inner(divisor)
        } else if let Some(square) = self.argument_of(Sqrt) {
            0.5 * inner(square)
        } else if let Some(odds) = self.argument_of(Ilogit) {
            // A probability and its complement then share one softplus.
            if odds.scale < 0.0 { -(-odds).softplus() } else { odds - odds.softplus() }
        } else if let Some(score) = self.argument_of(Phi) {
            score.then(LogPhi)
        } else {
            match self.factors() {
                Some((a, b)) if a.range().low >= 0.0 || b.range().low >= 0.0 => inner(a) + inner(b),
                _ => self.unscaled().then(Log),
            }
        };
        ln + self.store.number(self.scale).then(Log)
    }

    pub fn softplus(self) -> Self {
        match self.constant() {
            Some(x) => self.store.number(crate::calculus::program::softplus(x)),
            None => self.store.node(Kind::Softplus, &[self]),
        }
    }

    pub fn ilogit(self) -> Self {
        self.then(Ilogit)
    }

    pub fn logit(self) -> Self {
        self.inside(Ilogit).unwrap_or_else(|| self.then(Logit))
    }

    pub fn ln_gamma(self) -> Self {
        self.then(Loggam)
    }

    /// A log density that rules out negative values of this: zero, or minus infinity.
    pub fn at_least_zero(self) -> Self {
        match self.range().low >= 0.0 {
            true => self.store.number(0.0),
            false => self.then(Step).then(Log).frozen(),
        }
    }
}
