//! Expressions, and the arithmetic in them.

use crate::{Function, List, Primitive};

/// An expression. Its value is a scalar or an array.
#[derive(Clone, Debug, PartialEq)]
pub enum Expr {
    /// A literal.
    Number(f64),
    /// The index of the model's loop at this depth; conditions do not count towards it.
    Loop(usize),
    /// A variable of the model.
    Read(Reference),
    /// A local name of the function in which it stands. With no indices, all of its value.
    Local(Reference),
    /// One of [`Definition::kernels`](crate::Definition::kernels), element by element; scalars are
    /// recycled.
    Map(usize, List<Expr>),
    /// A built-in function of whole arrays.
    Call(Function, List<Expr>),
    /// In a `data` block, a whole right side: what the data give, or else a draw from one of
    /// [`Definition::laws`](crate::Definition::laws).
    Draw(usize, List<Expr>),
    /// A function of the model's text.
    Apply {
        /// Its position in [`Definition::procedures`](crate::Definition::procedures).
        procedure: usize,
        /// Whether the compiler took its result for a single number.
        scalar: bool,
        /// Its arguments.
        args: List<Expr>,
    },
    /// A function of arrays that is written in Rust.
    Imported {
        /// Which of the header's `use` lines names it.
        import: usize,
        /// If it returns an array, it is a whole right side and takes the left's shape.
        array: bool,
        /// Its arguments.
        args: List<Expr>,
    },
}

/// Part or all of a variable. It has one index for each axis.
#[derive(Clone, Debug, PartialEq)]
pub struct Reference {
    /// The position among the model's variables, or among a function's local names.
    pub variable: usize,
    /// The indices.
    pub indices: List<Index>,
}

/// One index of a reference.
#[derive(Clone, Debug, PartialEq)]
pub enum Index {
    /// A scalar, which may be random, or a constant vector.
    At(Expr),
    /// `from:to`, over constants.
    Range(Expr, Expr),
    /// Empty: the whole axis.
    All,
}

/// Fills its second argument from the columns in its first.
pub type Columnwise = fn(&[&[f64]], &mut [f64]);

/// A function of a few numbers.
///
/// The compiler cuts an expression so that what depends only on data, or only on data and
/// parameters, is a kernel of its own. Those run once, not once for each particle.
#[derive(Clone, Debug)]
pub struct Kernel {
    /// What it computes.
    pub arithmetic: Arithmetic,
    /// The same as one compiled loop, with the same bits. Only an import cannot do without.
    pub native: Option<Columnwise>,
}

/// What a kernel computes.
#[derive(Clone, Debug, PartialEq)]
pub enum Arithmetic {
    /// The last of these terms, each of which reads only earlier ones.
    Formula(List<Term>),
    /// The Rust function that this `use` line of the header names.
    Import(usize),
}

/// One operation of a formula.
#[derive(Clone, Debug, PartialEq)]
pub struct Term(pub Primitive, pub List<Operand>);

/// What a term reads.
#[derive(Clone, Copy, Debug)]
pub enum Operand {
    /// One of the kernel's inputs.
    Input(usize),
    /// An earlier term.
    Term(usize),
    /// A literal.
    Number(f64),
}

// By bits, since the two zeros give different results.
impl PartialEq for Operand {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Input(a), Self::Input(b)) | (Self::Term(a), Self::Term(b)) => a == b,
            (Self::Number(a), Self::Number(b)) => a.to_bits() == b.to_bits(),
            _ => false,
        }
    }
}

impl Kernel {
    /// Works the formula out in values of any kind: numbers, registers, degrees or text. `context` goes
    /// to `number`, which makes a value of a literal, and to `apply`. `None` for an import.
    pub fn fold<C, T: Clone>(
        &self,
        inputs: &[T],
        context: &mut C,
        number: impl Fn(&mut C, f64) -> T,
        apply: impl Fn(&mut C, Primitive, &[T]) -> T,
    ) -> Option<T> {
        let Arithmetic::Formula(terms) = &self.arithmetic else { return None };
        // The terms so far, and after them the operands of the next.
        let mut values: Vec<T> = Vec::with_capacity(terms.len() + 3);
        for (at, Term(primitive, operands)) in terms.iter().enumerate() {
            for operand in operands.iter() {
                values.push(match *operand {
                    Operand::Input(input) => inputs[input].clone(),
                    Operand::Term(term) => values[term].clone(),
                    Operand::Number(value) => number(context, value),
                });
            }
            let value = apply(context, *primitive, &values[at..]);
            values.truncate(at);
            values.push(value);
        }
        values.pop()
    }
}

impl Expr {
    /// Calls `visit` with each variable of the model that is named in the expression.
    pub fn each_read(&self, visit: &mut dyn FnMut(usize)) {
        match self {
            Self::Number(_) | Self::Loop(_) | Self::Local(_) => {}
            Self::Map(_, args)
            | Self::Call(_, args)
            | Self::Draw(_, args)
            | Self::Apply { args, .. }
            | Self::Imported { args, .. } => args.iter().for_each(|arg| arg.each_read(visit)),
            Self::Read(reference) => {
                visit(reference.variable);
                for index in reference.indices.iter() {
                    match index {
                        Index::At(at) => at.each_read(visit),
                        Index::Range(from, to) => {
                            [from, to].iter().for_each(|end| end.each_read(visit))
                        }
                        Index::All => {}
                    }
                }
            }
        }
    }
}
