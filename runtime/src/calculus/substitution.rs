//! Rewrites formulas with their placeholders replaced.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::expression::{Product, Products};
use super::{Expr, Id, Kind, Pace, Store};

pub struct Substitution<'a> {
    store: &'a Store,
    /// A replacement may hold placeholders too, so long as none leads back to itself.
    replacements: FxHashMap<Id, Expr<'a>>,
    done: Vec<Option<(f64, Id)>>,
}

impl<'a> Substitution<'a> {
    pub fn new(store: &'a Store) -> Self {
        Self { store, replacements: FxHashMap::default(), done: Vec::new() }
    }

    /// Replaces a placeholder, or a mark on a formula that holds one. Other marks are dropped.
    pub fn replace(&mut self, placeholder: Expr, with: Expr<'a>) {
        self.replacements.insert(placeholder.id, with);
    }

    fn known(&self, id: Id) -> Option<Expr<'a>> {
        if self.store.nodes().get(id).pace != Pace::Placeholder {
            return Some(self.store.expr(id));
        }
        let (scale, id) = (*self.done.get(id as usize)?)?;
        Some(Expr { store: self.store, scale, id })
    }

    pub fn of(&mut self, expr: Expr<'a>) -> Expr<'a> {
        // A long recurrence would overflow the call stack.
        let mut waiting = SmallVec::<[Id; 32]>::from_slice(&[expr.id]);
        while let Some(&id) = waiting.last() {
            if self.known(id).is_some() {
                waiting.pop();
                continue;
            }
            if waiting.len() > self.store.size() {
                // Only a replacement that leads back to itself can go so deep.
                self.keep(id, self.store.number(f64::NAN));
                continue;
            }
            let replacement = self.replacements.get(&id).copied();
            let operands = match replacement {
                Some(with) => Products::from_slice(&[with.into()]),
                None => Products::from_slice(self.store.nodes().operands(id)),
            };
            let before = waiting.len();
            let reads = operands.iter().rev().flat_map(|it| [it.right, it.left]);
            waiting.extend(reads.filter(|&operand| self.known(operand).is_none()));
            if waiting.len() == before {
                let kind = replacement.map_or(self.store.nodes().get(id).kind, |_| Kind::Sum);
                self.rebuild(id, kind, &operands);
            }
        }
        self.known(expr.id).map_or(expr, |it| it * expr.scale)
    }

    fn rebuild(&mut self, id: Id, kind: Kind, operands: &[Product]) {
        let store = self.store;
        let new = |id: Id| self.known(id).unwrap_or_else(|| store.expr(id));
        let inputs = || operands.iter().map(|it| new(it.right)).collect::<SmallVec<[_; 3]>>();
        let result = match kind {
            Kind::Sum => {
                store.dot(operands.iter().map(|it| (new(it.left) * it.scale, new(it.right))))
            }
            Kind::Apply(primitive) => store.simplified(primitive, &inputs()),
            Kind::Softplus => inputs()[0].softplus(),
            Kind::Frozen => inputs()[0].frozen(),
            Kind::Mark => inputs()[0],
            Kind::Routine(routine) => {
                let routine = store.nodes().routines[routine as usize].clone();
                let results = store.run(routine, &inputs());
                return (id..).zip(results).for_each(|(id, result)| self.keep(id, result));
            }
            // A part is done with its routine, and a placeholder without a replacement stays.
            Kind::Input | Kind::Part => store.expr(id),
        };
        self.keep(id, result);
    }

    fn keep(&mut self, id: Id, result: Expr) {
        self.done.resize(self.done.len().max(id as usize + 1), None);
        self.done[id as usize] = Some((result.scale, result.id));
    }
}
