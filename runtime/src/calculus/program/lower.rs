//! From nodes to instructions, which read and write numbered values.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use ssmc_ir::Primitive;

use super::Shape;
use crate::calculus::expression::{Nodes, ONE, Product, Products};
use crate::calculus::routine::Routine;
use crate::calculus::{Expr, Id, Kind, Store};
use crate::evaluator::program::Span;

/// A longer sum is cut into pieces. Each is added up once its terms are there, which frees their slots.
const PIECE: usize = 16;

/// A node, or after those a number or a piece of a sum.
pub type Value = u32;

pub struct Instruction {
    pub shape: Shape,
    /// Its results are this value and those that follow.
    pub first: Value,
    pub operands: Span,
    /// The node with which it belongs in time.
    pub place: Id,
}

#[derive(Default)]
pub struct Listing {
    pub slow: Vec<Instruction>,
    pub quick: Vec<Instruction>,
    pub operands: Vec<Value>,
    pub slow_inputs: usize,
    pub inputs: Vec<Value>,
    pub outputs: Vec<Value>,
    pub numbers: Vec<(Value, f64)>,
    pub values: usize,
    pub routines: Vec<Routine>,
}

struct Lowering<'a> {
    nodes: &'a Nodes,
    listing: Listing,
    is_quick: Vec<bool>,
    /// Sums that are written out within the one sum that reads them.
    is_inlined: Vec<bool>,
    numbers: FxHashMap<u64, Value>,
}

pub fn instructions(store: &Store, slow: &[Expr], quick: &[Expr], outputs: &[Expr]) -> Listing {
    let outputs: Vec<_> =
        outputs.iter().map(|it| Expr { scale: 1.0, id: it.whole(), store }).collect();
    let (needed, nodes) = (store.needed(&outputs, &|_| true), &*store.nodes());
    let (mut is_quick, mut readers) = (vec![false; nodes.all.len()], vec![0u8; nodes.all.len()]);
    quick.iter().for_each(|input| is_quick[input.id as usize] = true);
    outputs.iter().for_each(|output| readers[output.id as usize] = 2);
    for &id in &needed {
        for operand in
            nodes.operands(id).iter().flat_map(|it| [it.left as usize, it.right as usize])
        {
            is_quick[id as usize] |= is_quick[operand];
            readers[operand] = readers[operand].saturating_add(1);
        }
    }
    let mut is_inlined = vec![false; nodes.all.len()];
    let mut length = vec![0u8; nodes.all.len()];
    for &id in needed.iter().filter(|&&id| nodes.get(id).kind == Kind::Sum) {
        let mut terms = nodes.operands(id).len();
        for term in nodes.operands(id).iter().filter(|it| it.left == ONE && it.scale.abs() == 1.0) {
            let (inner, more) = (term.right as usize, usize::from(length[term.right as usize]));
            let is_private = readers[inner] == 1 && is_quick[inner] == is_quick[id as usize];
            if is_private && more > 0 && terms + more <= PIECE / 2 {
                (is_inlined[inner], terms) = (true, terms + more - 1);
            }
        }
        length[id as usize] = terms.min(PIECE) as u8;
    }
    let listing = Listing {
        slow_inputs: slow.len(),
        inputs: slow.iter().chain(quick).map(|input| input.id).collect(),
        numbers: vec![(ONE, 1.0)],
        values: nodes.all.len(),
        routines: nodes.routines.clone(),
        ..Listing::default()
    };
    let mut lowering =
        Lowering { nodes, listing, is_quick, is_inlined, numbers: FxHashMap::default() };
    needed.into_iter().for_each(|id| lowering.node(id));
    lowering.listing.outputs = outputs.iter().map(|output| lowering.value(output.id)).collect();
    lowering.listing
}

impl Lowering<'_> {
    fn fresh(&mut self) -> Value {
        self.listing.values += 1;
        self.listing.values as Value - 1
    }

    fn number(&mut self, number: f64) -> Value {
        // Round numbers differ only in their high bits, which this hash would lose.
        let key = number.to_bits().rotate_left(20);
        if number == 1.0 {
            return ONE;
        }
        self.numbers.get(&key).copied().unwrap_or_else(|| {
            let value = self.fresh();
            self.listing.numbers.push((value, number));
            self.numbers.insert(key, value);
            value
        })
    }

    /// The value that holds a node.
    fn value(&mut self, mut id: Id) -> Value {
        while let Some(node) = self.nodes.all.get(id as usize) {
            match (node.kind, self.nodes.operands(id)) {
                (Kind::Mark | Kind::Frozen, [operand]) => id = operand.right,
                (Kind::Sum, &[Product { scale, right: ONE, .. }]) => return self.number(scale),
                _ => break,
            }
        }
        id
    }

    fn emit(&mut self, node: Id, shape: Shape, (first, place): (Value, Id), operands: &[Value]) {
        let start = self.listing.operands.len();
        self.listing.operands.extend_from_slice(operands);
        let operands = Span::since(start, &self.listing.operands);
        let stage = if self.is_quick[node as usize] {
            &mut self.listing.quick
        } else {
            &mut self.listing.slow
        };
        stage.push(Instruction { shape, first, operands, place });
    }

    fn node(&mut self, id: Id) {
        let (kind, operands) = (self.nodes.get(id).kind, self.nodes.operands(id));
        let shape = match kind {
            Kind::Input | Kind::Mark | Kind::Frozen | Kind::Part => return,
            Kind::Sum if self.is_inlined[id as usize] || self.value(id) != id => return,
            Kind::Sum => return self.sum(id),
            Kind::Softplus => Shape::Softplus,
            Kind::Apply(Primitive::Sqrt) => Shape::Root,
            Kind::Apply(Primitive::Div) if operands[0].right == ONE => Shape::Reciprocal,
            Kind::Apply(primitive) => Shape::Apply(primitive),
            Kind::Routine(routine) => Shape::Routine(routine, operands.len() as u32),
        };
        let operands = &operands[usize::from(shape == Shape::Reciprocal)..];
        let operands: SmallVec<[_; 4]> = operands.iter().map(|it| self.value(it.right)).collect();
        self.emit(id, shape, (id, id), &operands);
    }

    fn open(&self, id: Id, sign: f64, terms: &mut Products) {
        for &term in self.nodes.operands(id) {
            match term.left == ONE && self.is_inlined[term.right as usize] {
                true => self.open(term.right, sign * term.scale, terms),
                false => terms.push(Product { scale: sign * term.scale, ..term }),
            }
        }
    }

    fn sum(&mut self, id: Id) {
        let mut terms = Products::new();
        self.open(id, 1.0, &mut terms);
        let mut places: SmallVec<[Id; 8]> = terms.iter().map(|term| term.right).collect();
        while terms.len() > PIECE {
            let long = std::mem::take(&mut terms);
            places = places
                .chunks(PIECE)
                .map(|piece| piece.iter().fold(ONE, |a, &b| a.max(b)))
                .collect();
            for (piece, &place) in long.chunks(PIECE).zip(&places) {
                let value = self.fresh();
                self.piece(id, piece, (value, place));
                terms.push(Product { scale: 1.0, left: ONE, right: value });
            }
        }
        self.piece(id, &terms, (id, id));
    }

    fn piece(&mut self, id: Id, terms: &[Product], result: (Value, Id)) {
        let [mut singles, mut plus, mut minus]: [SmallVec<[Value; 2 * PIECE + 1]>; 3] =
            Default::default();
        for &Product { scale, left, right } in terms {
            let (left, right) = (self.value(left), self.value(right));
            match (left, right, scale) {
                (ONE, ONE, _) => singles.push(self.number(scale)),
                (ONE, _, 1.0) => singles.push(right),
                (_, _, -1.0) => minus.extend([left, right]),
                (ONE, ..) => plus.extend([self.number(scale), right]),
                _ => plus.extend([left, right]),
            }
        }
        match (&singles[..], &plus[..], &minus[..]) {
            (_, [], []) => self.emit(id, Shape::Total(singles.len() as u8), result, &singles),
            ([], [_, _], []) => self.emit(id, Shape::Multiply, result, &plus),
            (&[first], [], &[ONE, second]) => {
                self.emit(id, Shape::Subtract, result, &[first, second])
            }
            _ => {
                let first = singles.pop().unwrap_or_else(|| self.number(0.0));
                plus.extend(singles.iter().flat_map(|&single| [ONE, single]));
                let shape = Shape::Products(plus.len() as u8 / 2, minus.len() as u8 / 2);
                plus.insert(0, first);
                plus.extend(minus);
                self.emit(id, shape, result, &plus);
            }
        }
    }
}
