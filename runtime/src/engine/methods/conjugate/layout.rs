//! The conjugate family of each parameter, and where its statistics lie.

use std::collections::HashMap;
use std::ops::Range;

use ssmc_ir::{Family, Law};

use super::form::{Form, ONE, Obstacle, Power, Value, ZERO};
use super::triangle;
use crate::error::{Error, Result};
use crate::values::Element;

const REMEDY: &str = "hold it with `fix`, or learn it with `LiuWest` or `Fit`";

#[derive(Clone, Default, PartialEq)]
pub enum Kind {
    #[default]
    Fixed,
    /// Its prior is normal. Its statistics are those of its regressions.
    Coefficient,
    /// Its statistics are a shape and a rate, to which its regressions add their squared residuals.
    Gamma,
    /// The reciprocal of such a parameter.
    InverseGamma,
    /// Its statistics are the two shapes.
    Beta,
    /// One of these elements, each with its shape.
    Dirichlet(Range<usize>),
}

#[derive(Clone, Default)]
pub struct Parameter {
    pub kind: Kind,
    /// The first column of its own statistics.
    pub column: usize,
    /// Those in which it is a coefficient or the precision.
    pub regressions: Vec<usize>,
}

/// The normal nodes that share their coefficients β and their precision τ. Their log density is
/// -τ |R (β, 1)|² / 2 and a multiple of log τ, where R is upper triangular.
pub struct Regression {
    pub coefficients: Vec<usize>,
    /// `None` for a precision of 1.
    pub precision: Option<usize>,
    /// The first column of R.
    pub column: usize,
}

pub struct Layout<'a> {
    names: &'a [Element],
    fixed: Vec<f64>,
    /// For each element of theta.
    pub parameters: Vec<Parameter>,
    pub regressions: Vec<Regression>,
    places: HashMap<(Vec<usize>, Option<usize>), usize>,
    /// The value of each statistic before the normal priors are added.
    pub start: Vec<f64>,
}

impl<'a> Layout<'a> {
    pub fn new(names: &'a [Element], fixed: &[f64]) -> Self {
        let (regressions, places, start) = Default::default();
        let parameters = vec![Parameter::default(); fixed.len()];
        Self { names, fixed: fixed.to_vec(), parameters, regressions, places, start }
    }

    pub fn is_learnt(&self, element: usize) -> bool {
        self.fixed[element].is_nan()
    }

    pub fn kind(&self, element: usize) -> &Kind {
        &self.parameters[element].kind
    }

    /// An element of theta, once its prior has been declared.
    pub fn form(&self, element: usize) -> Form {
        if !self.is_learnt(element) {
            return Form::free(Value::Known(self.fixed[element]));
        }
        let positive = *self.kind(element) != Kind::Coefficient;
        Form::sum(ZERO, vec![Power { element, exponent: 1.0, factor: ONE, positive }], true)
    }

    /// Gives the elements of a node their family. A normal prior's arguments are not read here.
    pub fn declare(&mut self, elements: Range<usize>, law: Law, args: &[Form]) -> Result<()> {
        let name = &self.names[elements.start];
        let refuse = |why| Error::value(name, format!("is not conjugate, since {why}; {REMEDY}"));
        if law.is_gaussian() {
            self.parameters[elements].iter_mut().for_each(|it| it.kind = Kind::Coefficient);
            return Ok(());
        }
        // An argument that is learnt is refused in its own name, later.
        let number = |arg: &Form| arg.value().ok().and_then(Value::known).unwrap_or(1.0);
        let numbers: Vec<f64> = args.iter().map(number).collect();
        let (kind, start) = match (law, &numbers[..]) {
            (Law::Plain(Family::Gamma), _) => (Kind::Gamma, numbers),
            (Law::Plain(Family::Exponential), &[rate]) => (Kind::Gamma, vec![1.0, rate]),
            (Law::Plain(Family::ChiSquared), &[df]) => (Kind::Gamma, vec![df / 2.0, 0.5]),
            (Law::Plain(Family::InverseGamma), _) => (Kind::InverseGamma, numbers),
            (Law::Plain(Family::Beta), _) => (Kind::Beta, numbers),
            (Law::Plain(Family::Uniform), [0.0, 1.0]) => (Kind::Beta, vec![1.0, 1.0]),
            (Law::Plain(Family::Dirichlet), _) => (Kind::Dirichlet(elements.clone()), numbers),
            (Law::Truncated(_), _) => return Err(refuse("its prior is truncated")),
            _ if law.family().is_some_and(Family::is_discrete) => {
                let problem = format!(
                    "is not conjugate, since it is discrete; if it is a state, declare `{}` as \
                     `latent`, or else {REMEDY}",
                    name.variable
                );
                return Err(Error::value(name, problem));
            }
            _ => {
                return Err(refuse(
                    "its prior is not a normal (for a coefficient), a gamma (for a precision or a \
                     Poisson mean), an inverse gamma (for a variance), or a beta or a Dirichlet (for \
                     probabilities)",
                ));
            }
        };
        let may_be_zero = matches!(kind, Kind::Dirichlet(_));
        if !start.iter().all(|&x| x.is_finite() && (x > 0.0 || may_be_zero && x == 0.0)) {
            return Err(refuse("its prior has an argument that is not a positive number"));
        }
        for (parameter, column) in self.parameters[elements].iter_mut().zip(self.start.len()..) {
            (parameter.kind, parameter.column) = (kind.clone(), column);
        }
        self.start.extend(start);
        Ok(())
    }

    /// The place of a regression, which is added if it is new.
    pub fn regression(&mut self, coefficients: &[usize], precision: Option<usize>) -> usize {
        *self.places.entry((coefficients.to_vec(), precision)).or_insert_with(|| {
            let (place, column) = (self.regressions.len(), self.start.len());
            for &element in coefficients.iter().chain(&precision) {
                self.parameters[element].regressions.push(place);
            }
            self.start.resize(column + triangle::cells(coefficients.len() + 1), 0.0);
            let coefficients = coefficients.to_vec();
            self.regressions.push(Regression { coefficients, precision, column });
            place
        })
    }

    /// The error for a parameter that a random node reads in a way that is not conjugate.
    pub fn refusal(&self, Obstacle(element, other): Obstacle, node: &str) -> Error {
        let rule = match self.kind(element) {
            Kind::Fixed | Kind::Coefficient => {
                "a normal prior is conjugate only for a term or a coefficient in the mean of a normal \
                 node whose sd is above zero"
            }
            Kind::Gamma => {
                "a gamma prior is conjugate only for a factor of a normal's precision or of a Poisson mean"
            }
            Kind::InverseGamma => {
                "an inverse gamma prior is conjugate only for a factor of a normal's variance"
            }
            Kind::Beta => {
                "a beta prior is conjugate only where it, or 1 minus it, is the whole probability of \
                 a Bernoulli, binomial, categorical or multinomial outcome"
            }
            Kind::Dirichlet(_) => {
                "a Dirichlet prior is conjugate only for the probabilities of a categorical or \
                 multinomial node, taken all together"
            }
        };
        let why = match other {
            Some(other) => format!("it meets `{}` in a product", self.names[other]),
            None => rule.to_owned(),
        };
        let problem = format!("is not conjugate in `{node}`, since {why}; {REMEDY}");
        Error::value(&self.names[element], problem)
    }

    /// The error for a parameter that a column takes from one step to another, during which it is redrawn.
    pub fn carried(&self, element: usize, column: &Element) -> Error {
        let problem = format!(
            "is not conjugate, since `{column}` is computed from it and is read at a later time; \
             write that state with `~`, or {REMEDY}"
        );
        Error::value(&self.names[element], problem)
    }
}
