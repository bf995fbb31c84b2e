//! Sums of products in one normal form, which does shared work once and slow work apart.

use std::collections::BTreeMap;

use smallvec::SmallVec;
use ssmc_ir::Primitive;

use super::{Expr, Id, Kind, Nodes, ONE, Pace, Product, Store};

pub type Products = SmallVec<[Product; 8]>;

impl Nodes {
    pub(super) fn factors(&self, id: Id) -> Option<(Id, Id)> {
        match (self.get(id).kind, self.operands(id)) {
            (Kind::Sum, &[Product { left, right, .. }]) if left != ONE => Some((left, right)),
            _ => None,
        }
    }

    /// For each product the factor that it shares with most others, or `ONE` if it shares none.
    fn shared_factors(&mut self, terms: &[Product]) -> SmallVec<[Id; 8]> {
        for term in terms.iter().filter(|term| term.left != ONE) {
            self.counts[term.left as usize] += 1;
            self.counts[term.right as usize] += u32::from(term.left != term.right);
        }
        let choose = |term: &Product| {
            let rank = |id: Id| (self.counts[id as usize], self.get(id).pace);
            let best = if rank(term.right) > rank(term.left) { term.right } else { term.left };
            if term.left != ONE && rank(best).0 > 1 { best } else { ONE }
        };
        let shared = terms.iter().map(choose).collect();
        for term in terms {
            (self.counts[term.left as usize], self.counts[term.right as usize]) = (0, 0);
        }
        shared
    }
}

fn key(term: &Product) -> u64 {
    u64::from(term.right) << 32 | u64::from(term.left)
}

/// Sorts the terms, and joins those that differ only in scale.
fn collect_like(terms: &mut Products) {
    if !terms.is_sorted_by_key(key) {
        terms.sort_by_key(key);
    }
    terms.dedup_by(|later, first| {
        let alike = key(later) == key(first);
        if alike {
            first.scale += later.scale;
        }
        alike
    });
    terms.retain(|term| term.scale != 0.0);
}

impl Store {
    pub fn sum<'a>(&'a self, terms: impl IntoIterator<Item = Expr<'a>>) -> Expr<'a> {
        self.combine(terms.into_iter().map(Product::from).collect())
    }

    /// The sum of the products of the pairs.
    pub fn dot<'a>(&'a self, pairs: impl IntoIterator<Item = (Expr<'a>, Expr<'a>)>) -> Expr<'a> {
        self.combine(pairs.into_iter().map(|(a, b)| Product::of(a, b)).collect())
    }

    /// A sum that also opens the sums among its terms, so that like terms meet however they were grouped.
    /// That turns the log densities of many observations into sufficient statistics.
    pub fn total<'a>(&'a self, terms: &[Expr<'a>]) -> Expr<'a> {
        let (mut open, mut products) = (BTreeMap::new(), Products::new());
        terms.iter().for_each(|term| *open.entry(term.id).or_insert(0.0) += term.scale);
        while let Some((id, weight)) = open.pop_last() {
            let nodes = self.nodes();
            if nodes.get(id).kind != Kind::Sum || weight == 0.0 {
                products.push(Product { scale: weight, left: ONE, right: id });
                continue;
            }
            for &term in nodes.operands(id) {
                match term.left {
                    ONE => *open.entry(term.right).or_insert(0.0) += weight * term.scale,
                    _ => products.push(Product { scale: weight * term.scale, ..term }),
                }
            }
        }
        self.combine(products)
    }

    pub(in crate::calculus) fn combine(&self, mut terms: Products) -> Expr<'_> {
        if terms.len() > 1 {
            let nodes = self.nodes();
            for term in terms.iter_mut().filter(|term| term.left == ONE) {
                (term.left, term.right) = nodes.factors(term.right).unwrap_or((ONE, term.right));
            }
        }
        collect_like(&mut terms);
        if terms.len() > 1 {
            self.set_slow_terms_apart(&mut terms);
            self.take_out_shared_factors(&mut terms);
        }
        match terms[..] {
            [] => self.number(0.0),
            [term] => self.product(term),
            _ => self.complement(&terms).unwrap_or_else(|| self.with_unit_products(terms)),
        }
    }

    pub(super) fn product(&self, Product { scale, left, right }: Product) -> Expr<'_> {
        if scale == 0.0 {
            return self.number(0.0);
        }
        let own = Expr { store: self, scale, id: right };
        if left == ONE {
            return own;
        }
        if left == right
            && let Some(square) =
                own.argument_of(Primitive::Sqrt).filter(|it| it.range().low >= 0.0)
        {
            return square * scale;
        }
        let id = self.0.borrow_mut().intern(Kind::Sum, &[Product { scale: 1.0, left, right }]);
        Expr { id, ..own }
    }

    /// One less a logistic is the logistic of the other side, which keeps its digits.
    fn complement(&self, terms: &[Product]) -> Option<Expr<'_>> {
        let &[Product { scale, right: ONE, .. }, other @ Product { left: ONE, .. }] = terms else {
            return None;
        };
        let argument = self.expr(other.right).argument_of(Primitive::Ilogit)?;
        (other.scale == -scale).then(|| (-argument).ilogit() * scale)
    }

    fn set_slow_terms_apart(&self, terms: &mut Products) {
        let slow: Products = {
            let nodes = self.nodes();
            let is_slow =
                |it: &Product| nodes.get(it.left).pace.max(nodes.get(it.right).pace) <= Pace::Slow;
            let slow: Products = terms.iter().copied().filter(is_slow).collect();
            let is_plain = matches!(slow[..], [] | [Product { left: ONE, .. }]);
            if is_plain || slow.len() == terms.len() {
                return;
            }
            terms.retain(|term| !is_slow(term));
            slow
        };
        terms.push(self.combine(slow).into());
        collect_like(terms);
    }

    /// Writes `a * b + a * c` as `a * (b + c)`.
    fn take_out_shared_factors(&self, terms: &mut Products) {
        if terms.iter().filter(|term| term.left != ONE).nth(1).is_none() {
            return;
        }
        let shared = self.0.borrow_mut().shared_factors(terms);
        if shared.iter().all(|&factor| factor == ONE) {
            return;
        }
        let mut rests = Products::new();
        for (term, factor) in std::mem::take(terms).into_iter().zip(shared) {
            let rest = if term.left == factor { term.right } else { term.left };
            match factor {
                ONE => terms.push(term),
                _ => rests.push(Product { scale: term.scale, left: rest, right: factor }),
            }
        }
        rests.sort_by_key(key);
        for group in rests.chunk_by(|a, b| a.right == b.right) {
            let rest = self.sum(group.iter().map(|term| self.expr(term.left) * term.scale));
            terms.push(Product::of(self.expr(group[0].right), rest));
        }
        collect_like(terms);
    }

    /// Leaves each product of two nodes with a scale of 1 or -1, as one instruction can compute it.
    fn with_unit_products(&self, mut terms: Products) -> Expr<'_> {
        let Some(&first) = terms.iter().find(|term| term.right != ONE) else { unreachable!() };
        let is_common =
            first.scale.is_finite() && terms.iter().all(|it| it.scale.abs() == first.scale.abs());
        let scale = if is_common { first.scale } else { 1f64.copysign(first.scale) };
        for term in &mut terms {
            term.scale /= scale;
        }
        let is_scaled = |term: &Product| term.left != ONE && term.scale.abs() != 1.0;
        if terms.iter().any(is_scaled) {
            let mut scaled: Products = terms.iter().copied().filter(is_scaled).collect();
            terms.retain(|term| !is_scaled(term));
            scaled.sort_by(|a, b| a.scale.abs().total_cmp(&b.scale.abs()));
            for group in scaled.chunk_by(|a, b| a.scale.abs() == b.scale.abs()) {
                terms.push(match *group {
                    [term] => self.scale_one_factor(term),
                    _ => self.combine(group.into()).into(),
                });
            }
            collect_like(&mut terms);
        }
        Expr { store: self, scale, id: self.0.borrow_mut().intern(Kind::Sum, &terms) }
    }

    /// The slower factor takes the scale, or else the older, which more products are likely to share.
    fn scale_one_factor(&self, Product { scale, left, right }: Product) -> Product {
        let [left, right] = [left, right].map(|id| Expr { store: self, scale: 1.0, id });
        let (taker, other) = if right.pace() < left.pace() { (right, left) } else { (left, right) };
        let taker = (taker * scale.abs()).whole();
        Product {
            scale: 1f64.copysign(scale),
            left: taker.min(other.id),
            right: taker.max(other.id),
        }
    }
}

impl From<Expr<'_>> for Product {
    fn from(expr: Expr) -> Self {
        Self { scale: expr.scale, left: ONE, right: expr.id }
    }
}
