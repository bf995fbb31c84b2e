//! Formulas as nodes of one graph, in which equal formulas are the same node.

mod functions;
mod operators;
mod range;
mod sums;

use std::cell::{Ref, RefCell};
use std::hash::{Hash, Hasher};

use rustc_hash::{FxHashMap, FxHasher};
use ssmc_ir::Primitive;

pub use range::Range;
pub(super) use sums::Products;

use super::routine::Routine;
use crate::evaluator::program::Span;

/// A node, which comes after all that it reads.
pub type Id = u32;

/// The node that is the number 1.
pub(super) const ONE: Id = 0;

/// `scale * left * right`, with `left <= right`. A node that is no sum keeps its operands as `right`.
#[derive(Clone, Copy, PartialEq)]
pub struct Product {
    pub scale: f64,
    pub left: Id,
    pub right: Id,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Kind {
    Input,
    /// Of products.
    Sum,
    Apply(Primitive),
    /// log(1 + exp(x)).
    Softplus,
    /// Its operand, as a node of its own, so that it can be replaced or differentiated by.
    Mark,
    /// Its operand, which derivatives treat as a constant.
    Frozen,
    /// The first result of one of [`Nodes::routines`]. Its other results are the nodes that follow.
    Routine(u32),
    /// A later result of the routine that is its operand.
    Part,
}

/// How often an input changes. A formula has the pace of its quickest input.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Pace {
    Constant,
    /// Seldom, so that what reads nothing quicker is worth computing apart.
    Slow,
    Quick,
    /// It stands for a formula that a [`Substitution`](super::Substitution) will give.
    Placeholder,
}

#[derive(Clone, Copy)]
pub struct Node {
    pub kind: Kind,
    pub pace: Pace,
    pub range: Range,
    operands: Span,
}

#[derive(Default)]
pub struct Nodes {
    pub all: Vec<Node>,
    pub(super) routines: Vec<Routine>,
    operands: Vec<Product>,
    by_hash: FxHashMap<u64, Id>,
    /// Zero for each node, between uses.
    counts: Vec<u32>,
}

impl Nodes {
    pub fn get(&self, id: Id) -> &Node {
        &self.all[id as usize]
    }

    pub fn operands(&self, id: Id) -> &[Product] {
        &self.operands[self.get(id).operands.range()]
    }

    fn push(&mut self, kind: Kind, pace: Pace, range: Range, operands: &[Product]) -> Id {
        let start = self.operands.len();
        self.operands.extend_from_slice(operands);
        self.all.push(Node { kind, pace, range, operands: Span::since(start, &self.operands) });
        self.counts.push(0);
        self.all.len() as Id - 1
    }

    /// The node with these operands, which is new only if there was none.
    fn intern(&mut self, kind: Kind, operands: &[Product]) -> Id {
        let mut hasher = FxHasher::default();
        kind.hash(&mut hasher);
        for operand in operands {
            // A scale often has only its high bits set, which this hash would lose.
            hasher.write_u64(operand.scale.to_bits().rotate_left(20));
            hasher.write_u64(u64::from(operand.left) << 32 | u64::from(operand.right));
        }
        let next = self.all.len() as Id;
        let id = *self.by_hash.entry(hasher.finish()).or_insert(next);
        if id != next && self.get(id).kind == kind && self.operands(id) == operands {
            return id;
        }
        let pace_of = |it: &Product| self.get(it.left).pace.max(self.get(it.right).pace);
        let pace = operands.iter().map(pace_of).max().unwrap_or(Pace::Constant);
        self.push(kind, pace, Range::of(self, kind, operands), operands)
    }
}

/// Holds every formula of one piece of work.
pub struct Store(RefCell<Nodes>);

/// A formula: a number times a node. Arithmetic on it writes new formulas.
#[derive(Clone, Copy)]
pub struct Expr<'a> {
    pub store: &'a Store,
    pub scale: f64,
    pub id: Id,
}

impl Default for Store {
    fn default() -> Self {
        let mut nodes = Nodes::default();
        nodes.push(Kind::Input, Pace::Constant, Range::new(1.0, 1.0), &[]);
        Self(RefCell::new(nodes))
    }
}

impl Store {
    /// The graph so far. Nothing can be written while this is held.
    pub fn nodes(&self) -> Ref<'_, Nodes> {
        self.0.borrow()
    }

    /// How many nodes and operands it has, which bounds the time and memory of any pass over it.
    pub fn size(&self) -> usize {
        let nodes = self.nodes();
        nodes.all.len() + nodes.operands.len()
    }

    pub fn number(&self, value: f64) -> Expr<'_> {
        Expr { store: self, scale: value, id: ONE }
    }

    /// A new input, whose values will lie within `range`.
    pub fn input(&self, pace: Pace, range: Range) -> Expr<'_> {
        Expr {
            store: self,
            scale: 1.0,
            id: self.0.borrow_mut().push(Kind::Input, pace, range, &[]),
        }
    }

    /// So many new inputs that may take any value.
    pub fn inputs(&self, pace: Pace, count: usize) -> Vec<Expr<'_>> {
        (0..count).map(|_| self.input(pace, Range::ALL)).collect()
    }

    /// The formula that a node stands for.
    pub fn expr(&self, id: Id) -> Expr<'_> {
        let nodes = self.nodes();
        match (nodes.get(id).kind, nodes.operands(id)) {
            (Kind::Sum, &[Product { scale, left: ONE, right }]) => {
                Expr { store: self, scale, id: right }
            }
            _ => Expr { store: self, scale: 1.0, id },
        }
    }

    /// A node of this kind, with no simplification.
    pub(super) fn node<'a>(&'a self, kind: Kind, operands: &[Expr<'a>]) -> Expr<'a> {
        let operands: Products = operands.iter().map(|it| Product::operand(it.whole())).collect();
        Expr { store: self, scale: 1.0, id: self.0.borrow_mut().intern(kind, &operands) }
    }

    /// The results of a routine.
    pub(super) fn call<'a>(&'a self, routine: Routine, inputs: &[Expr<'a>]) -> Vec<Expr<'a>> {
        let (results, known) =
            (routine.results, self.nodes().routines.iter().rposition(|it| *it == routine));
        let number = known.unwrap_or_else(|| {
            let routines = &mut self.0.borrow_mut().routines;
            routines.push(routine);
            routines.len() - 1
        });
        let first = self.node(Kind::Routine(number as u32), inputs).id;
        let mut nodes = self.0.borrow_mut();
        let pace = nodes.get(first).pace;
        while nodes.all.len() < first as usize + results {
            nodes.push(Kind::Part, pace, Range::ALL, &[Product::operand(first)]);
        }
        (first..).take(results).map(|id| Expr { store: self, scale: 1.0, id }).collect()
    }
}

impl Product {
    fn operand(id: Id) -> Self {
        Self { scale: 1.0, left: ONE, right: id }
    }

    pub(super) fn of(a: Expr, b: Expr) -> Self {
        // A zero factor leaves nothing, even of what is invalid.
        let scale = if a.is_zero() || b.is_zero() { 0.0 } else { a.scale * b.scale };
        Self { scale, left: a.id.min(b.id), right: a.id.max(b.id) }
    }
}

impl<'a> Expr<'a> {
    /// Its value, if it reads no input.
    pub fn constant(self) -> Option<f64> {
        (self.id == ONE).then_some(self.scale)
    }

    /// What it has in common with every formula that is equal to it.
    pub fn key(self) -> (Id, u64) {
        // Round numbers differ only in their high bits, which a hash could lose.
        (self.id, (self.scale + 0.0).to_bits().rotate_left(20))
    }

    pub fn is_zero(self) -> bool {
        self.scale == 0.0
    }

    pub fn pace(self) -> Pace {
        self.store.nodes().get(self.id).pace
    }

    pub fn range(self) -> Range {
        self.store.nodes().get(self.id).range.scaled(self.scale)
    }

    /// The same value, as a node that nothing else is.
    pub fn marked(self) -> Self {
        let (operand, pace, range) = (Product::operand(self.whole()), self.pace(), self.range());
        let id = self.store.0.borrow_mut().push(Kind::Mark, pace, range, &[operand]);
        Self { scale: 1.0, id, ..self }
    }

    /// The same value, with no derivative.
    pub fn frozen(self) -> Self {
        if self.id == ONE {
            self
        } else {
            self.store.node(Kind::Frozen, &[self.unscaled()]) * self.scale
        }
    }

    /// The node that includes the scale.
    pub(super) fn whole(self) -> Id {
        if self.scale == 1.0 {
            return self.id;
        }
        let scaled = Product { scale: self.scale, left: ONE, right: self.id };
        self.store.0.borrow_mut().intern(Kind::Sum, &[scaled])
    }

    fn unscaled(self) -> Self {
        Self { scale: 1.0, ..self }
    }

    /// The two factors of its node, if that is one product.
    pub fn factors(self) -> Option<(Self, Self)> {
        let (left, right) = self.store.nodes().factors(self.id)?;
        Some((self.store.expr(left), self.store.expr(right)))
    }

    /// The argument of its node, if that is this function. A quotient's is its divisor, if it divides 1.
    pub fn argument_of(self, function: Primitive) -> Option<Self> {
        let nodes = self.store.nodes();
        let operands = nodes.operands(self.id);
        let is_it = nodes.get(self.id).kind == Kind::Apply(function)
            && (operands.len() == 1 || operands[0].right == ONE);
        is_it.then(|| self.store.expr(operands[operands.len() - 1].right))
    }
}

impl PartialEq for Expr<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.key() == other.key()
    }
}

impl Eq for Expr<'_> {}

impl Hash for Expr<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.key().hash(state);
    }
}
