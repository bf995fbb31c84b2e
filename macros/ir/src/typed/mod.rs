//! What the text shows of a single particle: its fields, and a step as arithmetic on single numbers.
//!
//! `ssm!` prints this as Rust. The runtime works the same out from the same definition, supplies the numbers
//! that no particle affects, and checks for each step that the data bear the text out.

mod fields;
mod lines;
mod timing;

use crate::{Definition, Expr};

/// A particle's fields and a step's lines.
#[derive(Debug)]
pub struct Typing<'d> {
    /// What a particle holds, in order.
    pub fields: Vec<Field>,
    /// What a step computes and does not keep.
    pub locals: Vec<Field>,
    /// Each after those that it reads. `None` if some declaration is beyond them.
    pub lines: Option<Vec<Line<'d>>>,
}

/// One time of one unit's part of a variable.
#[derive(Clone, Debug)]
pub struct Field {
    /// Its position among the variables.
    pub variable: usize,
    /// How many times it lies before the latest.
    pub lag: usize,
    /// The axes that remain, each with its extent if the text gives one.
    pub axes: Vec<(usize, Option<usize>)>,
}

/// A declaration that a step may run any number of times.
#[derive(Debug)]
pub struct Line<'d> {
    /// Its position among the declarations.
    pub declaration: usize,
    /// What it writes; nothing if it is an observation.
    pub targets: Vec<Place>,
    /// How many numbers its left side has.
    pub count: usize,
    /// The right side, or the arguments of its law.
    pub values: Vec<Value>,
    /// Its parts that are the same for every particle.
    pub given: Vec<Given<'d>>,
    /// For a normal distribution whose scale is given, the given numbers on that scale's diagonal. Their inverses, and
    /// the sum of their logs, are then given too, after the others.
    pub scales: Vec<usize>,
    /// Its other reads, each with the number of its elements and the lag that [`Place`] has for them.
    pub reads: Vec<(&'d Expr, usize, Option<usize>)>,
}

/// A part of a line that is the same for every particle.
#[derive(Debug)]
pub struct Given<'d> {
    /// The part.
    pub expr: &'d Expr,
    /// Its shape.
    pub shape: Vec<usize>,
    /// If so, the line gets it counted from 0.
    pub is_index: bool,
}

/// One number of a particle.
#[derive(Clone, Debug)]
pub struct Place {
    /// Its position among the variables.
    pub variable: usize,
    /// Its lag in the particle before the step; `None` for the new particle or a local.
    pub before: Option<usize>,
    /// For each of the field's axes, a [`Scalar::Number`] or a [`Scalar::Given`], from 0.
    pub index: Vec<Scalar>,
}

/// An array of formulas, last index fastest.
#[derive(Clone, Debug)]
pub struct Value {
    /// Empty for one number.
    pub shape: Vec<usize>,
    /// The elements.
    pub cells: Vec<Scalar>,
}

/// A formula for one number.
#[derive(Clone, Debug)]
pub enum Scalar {
    /// A literal.
    Number(f64),
    /// One of the line's given numbers, counted over all its parts.
    Given(usize),
    /// A number of a particle.
    Read(Place),
    /// One of the model's kernels.
    Map(usize, Vec<Scalar>),
    /// A sum of products.
    Sum(Vec<Vec<Scalar>>),
}

impl<'d> Typing<'d> {
    /// Works it out.
    #[inline]
    pub fn new(definition: &'d Definition) -> Self {
        let states = fields::States::new(definition);
        let timing = timing::Timing::new(&states);
        let (fields, locals) = states.fields(&timing);
        let lines = lines::write(&states, &timing, [&fields, &locals]);
        Self { fields, locals, lines }
    }
}

impl Line<'_> {
    /// How many numbers one pass takes: the given ones, then any observed values. At least one.
    pub fn width(&self) -> usize {
        let given: usize =
            self.given.iter().map(|given| given.shape.iter().product::<usize>()).sum();
        (given + self.scales.len() + self.scales.len().min(1) + self.count - self.targets.len())
            .max(1)
    }
}
