//! Derivatives of formulas, as formulas: backwards for a gradient, and forwards for a sparse Jacobian.

use std::cell::RefCell;

use smallvec::SmallVec;
use ssmc_ir::{Algebra, Degree, Primitive};

use super::branches::Gate;
use super::expression::{ONE, Product, Products};
use super::{Expr, Id, Kind, Store};

/// The derivatives of one formula that are not zero, each with the position of its variable, in order.
pub type Slopes<'a> = SmallVec<[(u32, Expr<'a>); 4]>;

/// Lets the table of primitives write its derivatives.
struct Table<'a>(&'a Store, RefCell<SmallVec<[Expr<'a>; 16]>>);

impl<'a> Table<'a> {
    fn keep(&self, expr: Expr<'a>) -> u32 {
        self.1.borrow_mut().push(expr);
        self.1.borrow().len() as u32 - 1
    }

    fn get(&self, at: u32) -> Expr<'a> {
        self.1.borrow()[at as usize]
    }
}

impl Algebra for Table<'_> {
    fn number(&self, value: f64) -> u32 {
        self.keep(self.0.number(value))
    }

    fn apply(&self, primitive: Primitive, operands: &[u32]) -> u32 {
        let operands: SmallVec<[_; 3]> = operands.iter().map(|&at| self.get(at)).collect();
        self.keep(self.0.simplified(primitive, &operands))
    }
}

impl Store {
    /// For each node so far, its degree in these inputs or marks.
    pub fn degrees(&self, variables: &[Expr]) -> Vec<Degree> {
        let nodes = self.nodes();
        let mut degrees = vec![Degree::Constant; nodes.all.len()];
        variables.iter().for_each(|variable| degrees[variable.id as usize] = Degree::Affine);
        let first = variables.iter().map(|variable| variable.id).min().unwrap_or(Id::MAX);
        for id in first..nodes.all.len() as Id {
            let is_linear = matches!(nodes.get(id).kind, Kind::Sum | Kind::Mark);
            for operand in nodes.operands(id) {
                let degree = match (degrees[operand.left as usize], degrees[operand.right as usize])
                {
                    (Degree::Constant, Degree::Constant) => Degree::Constant,
                    (Degree::Constant, degree) | (degree, Degree::Constant) if is_linear => degree,
                    _ => Degree::Curved,
                };
                degrees[id as usize] = degrees[id as usize].max(degree);
            }
        }
        degrees
    }

    /// For each node so far, whether a derivative by any of these inputs or marks can reach it.
    fn dependence(&self, variables: &[Expr]) -> Vec<bool> {
        let nodes = self.nodes();
        let mut depends = vec![false; nodes.all.len()];
        variables.iter().for_each(|variable| depends[variable.id as usize] = true);
        let first = variables.iter().map(|variable| variable.id).min().unwrap_or(Id::MAX);
        for id in first..nodes.all.len() as Id {
            let reads = |it: &Product| depends[it.left as usize] | depends[it.right as usize];
            if nodes.get(id).kind != Kind::Frozen && nodes.operands(id).iter().any(reads) {
                depends[id as usize] = true;
            }
        }
        depends
    }

    /// Lists the derivative of a node by each of its operands that is `wanted`.
    fn partials<'a>(&'a self, id: Id, wanted: &[bool], out: &mut Vec<(Id, Expr<'a>)>) {
        out.clear();
        let (kind, operands, part) = {
            let nodes = self.nodes();
            let is_part = nodes.get(id).kind == Kind::Part;
            let head = if is_part { nodes.operands(id)[0].right } else { id };
            (nodes.get(head).kind, Products::from_slice(nodes.operands(head)), id - head)
        };
        let whole = |id: Id| Expr { store: self, scale: 1.0, id };
        if kind == Kind::Sum {
            for Product { scale, left, right } in operands {
                for (by, other) in [(left, right), (right, left)] {
                    if wanted[by as usize] {
                        out.push((by, whole(other) * scale));
                    }
                }
            }
            return;
        }
        let inputs: SmallVec<[_; 3]> = operands.iter().map(|it| self.expr(it.right)).collect();
        for (at, operand) in operands.iter().enumerate().filter(|it| wanted[it.1.right as usize]) {
            let partial = match kind {
                Kind::Mark => Some(self.number(1.0)),
                Kind::Softplus => Some(inputs[0].ilogit()),
                // The table's form would take a second exponential.
                Kind::Apply(Primitive::Ilogit) => Some(whole(id) - whole(id).square()),
                Kind::Apply(primitive) => {
                    let table = Table(self, RefCell::new(inputs.iter().copied().collect()));
                    let (places, one) = (&[0, 1, 2][..inputs.len()], table.number(1.0));
                    primitive.differential(&table, places, at, one).map(|it| table.get(it))
                }
                Kind::Routine(routine) => {
                    let slope = self.nodes().routines[routine as usize].slope(at);
                    Some(self.call(slope, &inputs)[part as usize])
                }
                Kind::Input | Kind::Sum | Kind::Frozen | Kind::Part => None,
            };
            out.extend(partial.map(|partial| (operand.right, partial)));
        }
    }

    /// The derivatives of a formula by inputs or marks.
    pub fn gradient<'a>(&'a self, of: Expr<'a>, variables: &[Expr<'a>]) -> Vec<Expr<'a>> {
        let depends = self.dependence(variables);
        // What each node's readers pass back to it, as linked lists. Entry 0 ends a list.
        let (mut last, mut passed) =
            (vec![0; depends.len()], vec![(0, Product::from(self.number(of.scale)), ONE); 2]);
        last[of.id as usize] = u32::from(depends[of.id as usize]);
        let gather = |passed: &[(u32, Product, Gate)], mut at: u32, is_variable: bool| {
            let (mut terms, mut gates) = (Products::new(), SmallVec::<[Gate; 8]>::new());
            while at != 0 {
                terms.push(passed[at as usize].1);
                gates.push(passed[at as usize].2);
                at = passed[at as usize].0;
            }
            let gate = self.pass_gates(&mut terms, &gates, is_variable);
            (self.combine(terms), gate)
        };
        let mut slopes = vec![self.number(0.0); variables.len()];
        let mut order: Vec<_> = (0..variables.len()).collect();
        crate::sorting::sort_by_key(&mut order, |&at| variables[at].id);
        let mut partials = Vec::new();
        for id in (ONE..depends.len() as Id).rev() {
            let variable = order.pop_if(|at| variables[*at].id == id);
            if last[id as usize] == 0 {
                continue;
            }
            let (adjoint, gate) = gather(&passed, last[id as usize], variable.is_some());
            if let Some(at) = variable {
                slopes[at] = adjoint;
                continue;
            }
            self.partials(id, &depends, &mut partials);
            for &(operand, partial) in &partials {
                let gate = self.gate_below(id, gate, partial);
                passed.push((last[operand as usize], Product::of(adjoint, partial), gate));
                last[operand as usize] = passed.len() as u32 - 1;
            }
        }
        slopes
    }

    /// The derivatives of each formula by inputs or marks; `None` for one that has more than `longest`.
    pub fn jacobian<'a>(
        &'a self,
        of: &[Expr<'a>],
        variables: &[Expr<'a>],
        longest: usize,
    ) -> Vec<Option<Slopes<'a>>> {
        let depends = self.dependence(variables);
        let (mut found, mut place) = (vec![Some(Slopes::new())], vec![0; depends.len()]);
        for (at, variable) in (0..).zip(variables) {
            place[variable.id as usize] = found.len() as u32;
            found.push(Some(Slopes::from_slice(&[(at, self.number(1.0))])));
        }
        let (mut partials, mut terms) = (Vec::new(), Vec::<(u32, Product)>::new());
        for id in self.needed(of, &|id| depends[id as usize] && place[id as usize] == 0) {
            self.partials(id, &depends, &mut partials);
            terms.clear();
            let mut complete = true;
            for &(operand, partial) in &partials {
                match &found[place[operand as usize] as usize] {
                    Some(slopes) => {
                        terms.extend(slopes.iter().map(|it| (it.0, self.chain(id, partial, it.1))))
                    }
                    None => complete = false,
                }
            }
            terms.sort_by_key(|term| term.0);
            let groups = || terms.chunk_by(|a, b| a.0 == b.0);
            let sum = |group: &[(u32, Product)]| {
                (group[0].0, self.combine(group.iter().map(|it| it.1).collect()))
            };
            place[id as usize] = found.len() as u32;
            found.push(
                (complete && groups().count() <= longest)
                    .then(|| groups().map(sum).filter(|slope| !slope.1.is_zero()).collect()),
            );
        }
        let row = |expr: &Expr| {
            let slopes = found[place[expr.id as usize] as usize].as_ref()?;
            Some(slopes.iter().map(|&(at, slope)| (at, slope * expr.scale)).collect())
        };
        of.iter().map(row).collect()
    }

    /// The nodes that these formulas need, in order, by way of those that are `open`.
    pub(super) fn needed(&self, of: &[Expr], open: &dyn Fn(Id) -> bool) -> Vec<Id> {
        let nodes = self.nodes();
        let (mut is_needed, mut needed) = (vec![false; nodes.all.len()], Vec::new());
        of.iter().for_each(|expr| is_needed[expr.id as usize] = true);
        for id in (ONE..=of.iter().map(|expr| expr.id).max().unwrap_or(ONE)).rev() {
            if is_needed[id as usize] && open(id) {
                needed.push(id);
                for operand in nodes.operands(id) {
                    (is_needed[operand.left as usize], is_needed[operand.right as usize]) =
                        (true, true);
                }
            }
        }
        needed.reverse();
        needed
    }
}
