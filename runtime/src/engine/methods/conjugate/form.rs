//! How a value depends on the parameters that are learnt: as a sum of their powers, with factors that the
//! states and the data decide. A draft receives the instructions that compute those factors.

use ssmc_ir::Primitive::{self, Add, Div, Exp, IfElse, Log, Mul, Neg, Pow, Sqrt, Sub};

use crate::evaluator::op::{Fold, Op, choice};
use crate::evaluator::program::{Code, Draft, Register};

/// A number that depends on no learnt parameter.
#[derive(Clone, Copy, PartialEq)]
pub enum Value {
    Known(f64),
    In(Register),
}

pub const ZERO: Value = Value::Known(0.0);
pub const ONE: Value = Value::Known(1.0);

impl Value {
    pub fn known(self) -> Option<f64> {
        if let Self::Known(number) = self { Some(number) } else { None }
    }
}

/// A multiple of a power of one element of theta.
#[derive(Clone, Copy)]
pub struct Power {
    pub element: usize,
    pub exponent: f64,
    pub factor: Value,
    /// Whether the element is above zero, so that its powers can be raised again.
    pub positive: bool,
}

impl Power {
    fn is_like(&self, other: &Self) -> bool {
        (self.element, self.exponent) == (other.element, other.exponent)
    }
}

#[derive(Clone)]
pub struct Sum {
    pub offset: Value,
    pub powers: Vec<Power>,
    /// Whether at most one part is not zero for any particle, as in `tau[s]`.
    pub exclusive: bool,
}

/// An element that enters in a way that has no form, and any other by which it is multiplied.
#[derive(Clone, Copy)]
pub struct Obstacle(pub usize, pub Option<usize>);

impl From<usize> for Obstacle {
    fn from(element: usize) -> Self {
        Self(element, None)
    }
}

#[derive(Clone)]
pub enum Form {
    Sum(Sum),
    /// The log of a sum that has powers.
    Log(Sum),
    Other(Obstacle),
}

impl Form {
    pub fn free(offset: Value) -> Self {
        Self::sum(offset, Vec::new(), true)
    }

    pub fn sum(offset: Value, mut powers: Vec<Power>, exclusive: bool) -> Self {
        powers.retain(|power| power.factor != ZERO);
        let exclusive = exclusive || powers.len() + usize::from(offset != ZERO) <= 1;
        Self::Sum(Sum { offset, powers, exclusive })
    }

    /// Its value, or a learnt element on which it depends.
    pub fn value(&self) -> Result<Value, Obstacle> {
        match self {
            Self::Sum(sum) | Self::Log(sum) => {
                sum.powers.first().map_or(Ok(sum.offset), |power| Err(power.element.into()))
            }
            Self::Other(obstacle) => Err(*obstacle),
        }
    }

    /// `None` if it depends on no learnt element.
    pub fn obstacle(&self) -> Option<Obstacle> {
        self.value().err()
    }

    pub fn as_sum(&self) -> Result<&Sum, Obstacle> {
        match self {
            Self::Sum(sum) => Ok(sum),
            Self::Log(sum) => Err(sum.powers[0].element.into()),
            Self::Other(obstacle) => Err(*obstacle),
        }
    }
}

#[derive(Default)]
pub struct Forms {
    pub draft: Draft,
}

impl Forms {
    pub fn register(&mut self, value: Value) -> Register {
        match value {
            Value::Known(number) => self.draft.push(Code::Constant(number.to_bits()), &[], 1),
            Value::In(register) => register,
        }
    }

    fn emit(&mut self, op: &Op, inputs: &[Value], outputs: u32) -> Vec<Value> {
        if let Some(numbers) = inputs.iter().map(|it| it.known()).collect::<Option<Vec<_>>>() {
            let mut results = vec![f64::NAN; outputs as usize];
            op.evaluate(&numbers, &mut results);
            return results.into_iter().map(Value::Known).collect();
        }
        let inputs: Vec<_> = inputs.iter().map(|&input| self.register(input)).collect();
        let first = self.draft.push(Code::Compute(op.clone()), &inputs, outputs);
        (first..first + outputs).map(Value::In).collect()
    }

    /// A part that is absent stays absent.
    pub fn apply(&mut self, primitive: Primitive, operands: &[Value]) -> Value {
        match (primitive, operands) {
            (Mul, &[a, b]) if a == ZERO || b == ZERO => ZERO,
            (Mul, &[a, b] | &[b, a]) if a == ONE => b,
            (Add, &[a, b] | &[b, a]) if a == ZERO => b,
            _ => self.emit(&Op::primitive(primitive), operands, 1)[0],
        }
    }

    /// The forms of an operation's outputs.
    pub fn compute(&mut self, op: &Op, inputs: &[Form], outputs: u32) -> Vec<Form> {
        let obstacle = match inputs.iter().map(Form::value).collect::<Result<Vec<_>, _>>() {
            Ok(values) => {
                return self.emit(op, &values, outputs).into_iter().map(Form::free).collect();
            }
            Err(obstacle) => obstacle,
        };
        let mut fold = |primitive, forms: Vec<Form>| {
            forms.into_iter().reduce(|a, b| self.primitive(primitive, &[a, b]))
        };
        let form = match op {
            Op::Map(kernel) => {
                kernel.0.fold(inputs, self, |_, x| Form::free(Value::Known(x)), Self::primitive)
            }
            Op::Dot => {
                let products = inputs.chunks(2).filter_map(|pair| fold(Mul, pair.to_vec()));
                let products = products.collect();
                fold(Add, products)
            }
            Op::Fold(Fold::Sum) => fold(Add, inputs.to_vec()),
            Op::Fold(Fold::Prod) => fold(Mul, inputs.to_vec()),
            Op::Select => Some(self.choose(op, inputs).unwrap_or_else(Form::Other)),
            _ => None,
        };
        vec![form.unwrap_or(Form::Other(obstacle)); outputs as usize]
    }

    pub fn primitive(&mut self, primitive: Primitive, operands: &[Form]) -> Form {
        let obstacle = match operands.iter().map(Form::value).collect::<Result<Vec<_>, _>>() {
            Ok(values) => return Form::free(self.emit(&Op::primitive(primitive), &values, 1)[0]),
            Err(obstacle) => obstacle,
        };
        let minus = Form::free(Value::Known(-1.0));
        let form = match (primitive, operands) {
            (Add, [a, b]) => self.add(a, b),
            (Sub, [a, b]) => self.multiply(&minus, b).and_then(|b| self.add(a, &b)),
            (Neg, [a]) => self.multiply(&minus, a),
            (Mul, [a, b]) => self.multiply(a, b),
            (Div, [a, b]) => self.raise(b, -1.0).and_then(|b| self.multiply(a, &b)),
            (Sqrt, [a]) => self.raise(a, 0.5),
            (Pow, [a, b]) if let Ok(Value::Known(exponent)) = b.value() => self.raise(a, exponent),
            (Log, [Form::Sum(sum)]) if sum.powers.iter().all(|it| it.positive) => {
                Ok(Form::Log(sum.clone()))
            }
            (Exp, [Form::Log(sum)]) => Ok(Form::Sum(sum.clone())),
            (IfElse, _) => self.choose(&Op::primitive(IfElse), operands),
            _ => Err(obstacle),
        };
        form.unwrap_or_else(Form::Other)
    }

    fn add(&mut self, a: &Form, b: &Form) -> Result<Form, Obstacle> {
        if let (Form::Log(sum), other) | (other, Form::Log(sum)) = (a, b) {
            let other = self.primitive(Exp, std::slice::from_ref(other));
            let product = self.multiply(&Form::Sum(sum.clone()), &other)?;
            return Ok(self.primitive(Log, &[product]));
        }
        let (a, b) = (a.as_sum()?, b.as_sum()?);
        let mut powers = a.powers.clone();
        for power in &b.powers {
            match powers.iter_mut().find(|own| own.is_like(power)) {
                Some(own) => own.factor = self.apply(Add, &[own.factor, power.factor]),
                None => powers.push(*power),
            }
        }
        Ok(Form::sum(self.apply(Add, &[a.offset, b.offset]), powers, false))
    }

    fn multiply(&mut self, a: &Form, b: &Form) -> Result<Form, Obstacle> {
        let (form, by) = match (a.value(), b.value()) {
            (_, Ok(by)) => (a, by),
            (Ok(by), _) => (b, by),
            (Err(first), Err(second)) => {
                let (a, b) = (a.as_sum()?, b.as_sum()?);
                return match (&a.powers[..], &b.powers[..]) {
                    ([x], [y]) if x.element == y.element && [a.offset, b.offset] == [ZERO; 2] => {
                        let factor = self.apply(Mul, &[x.factor, y.factor]);
                        let power = Power { exponent: x.exponent + y.exponent, factor, ..*x };
                        Ok(Form::sum(ZERO, vec![power], true))
                    }
                    _ => Err(Obstacle(first.0, Some(second.0).filter(|&it| it != first.0))),
                };
            }
        };
        if let (Form::Log(sum), Value::Known(exponent)) = (form, by) {
            let raised = self.raise(&Form::Sum(sum.clone()), exponent)?;
            return Ok(self.primitive(Log, &[raised]));
        }
        let mut sum = form.as_sum()?.clone();
        sum.powers.iter_mut().for_each(|it| it.factor = self.apply(Mul, &[it.factor, by]));
        Ok(Form::sum(self.apply(Mul, &[sum.offset, by]), sum.powers, sum.exclusive))
    }

    /// The power of an exclusive sum is the sum of the powers of its parts.
    fn raise(&mut self, form: &Form, exponent: f64) -> Result<Form, Obstacle> {
        let mut sum = form.as_sum()?.clone();
        if let Some(power) = sum.powers.iter().find(|power| !power.positive || !sum.exclusive) {
            return Err(power.element.into());
        }
        let offset = self.raise_part(sum.offset, exponent);
        for power in &mut sum.powers {
            power.exponent *= exponent;
            power.factor = self.raise_part(power.factor, exponent);
        }
        Ok(Form::sum(offset, sum.powers, true))
    }

    /// Zero marks a part that is absent, so it stays zero.
    pub fn raise_part(&mut self, part: Value, exponent: f64) -> Value {
        let raised = match exponent {
            0.5 => self.apply(Sqrt, &[part]),
            -1.0 => self.apply(Div, &[ONE, part]),
            _ => self.apply(Pow, &[part, Value::Known(exponent)]),
        };
        self.apply(IfElse, &[part, raised, ZERO])
    }

    /// An index or a test, and what it chooses among. Each part is chosen by itself.
    fn choose(&mut self, op: &Op, inputs: &[Form]) -> Result<Form, Obstacle> {
        let (chooser, choices) = (inputs[0].value()?, &inputs[1..]);
        let position = |number: f64| match op {
            Op::Select => choice(number, choices.len()),
            _ => (!number.is_nan()).then_some(usize::from(number == 0.0)),
        };
        if let Some(at) = chooser.known().and_then(position) {
            return Ok(choices[at].clone());
        }
        let sums = choices.iter().map(Form::as_sum).collect::<Result<Vec<_>, _>>()?;
        let mut pick = |part: &dyn Fn(&Sum) -> Value| {
            let inputs =
                Vec::from_iter([chooser].into_iter().chain(sums.iter().map(|it| part(it))));
            if inputs[1..].iter().all(|&it| it == ZERO) {
                ZERO
            } else {
                self.emit(op, &inputs, 1)[0]
            }
        };
        let mut powers = Vec::<Power>::new();
        for power in sums.iter().flat_map(|sum| &sum.powers) {
            if !powers.iter().any(|own| own.is_like(power)) {
                let like = |sum: &Sum| sum.powers.iter().find(|it| it.is_like(power)).copied();
                let factor = pick(&|sum| like(sum).map_or(ZERO, |it| it.factor));
                powers.push(Power { factor, ..*power });
            }
        }
        Ok(Form::sum(pick(&|sum| sum.offset), powers, sums.iter().all(|sum| sum.exclusive)))
    }
}
