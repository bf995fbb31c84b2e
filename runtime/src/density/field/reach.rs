//! Which of the model's unknown variables each formula reads.

use ssmc_ir::{Family, Primitive};

use crate::calculus::{Expr, Id, Kind};
use crate::density::laws::Term;
use crate::density::translate::Formulas;
use crate::density::view::Block;

/// A set of variables. Those beyond its last bit share that one, and stay out of the field.
pub type Variables = u128;

pub struct Reach {
    /// For each block.
    pub variables: Vec<Variables>,
    of_nodes: Vec<Variables>,
    /// The variables in which each node has a jump.
    jumps: Vec<Variables>,
}

fn is_a_jump(kind: Kind) -> bool {
    use Primitive::*;
    matches!(
        kind,
        Kind::Apply(
            Equals
                | Near
                | Differs
                | Less
                | AtMost
                | Greater
                | AtLeast
                | And
                | Or
                | Not
                | Step
                | Sign
                | Floor
                | Ceiling
                | Trunc
                | Round
                | RoundTo
                | Quotient
                | Modulo
        )
    )
}

/// Whether a formula is a condition, or a product of them.
fn is_truth(expr: Expr) -> bool {
    let kind = expr.store.nodes().get(expr.id).kind;
    expr.factors().map_or(is_a_jump(kind), |(a, b)| is_truth(a) && is_truth(b))
}

impl Reach {
    pub fn new(formulas: &Formulas, blocks: &[Block]) -> Self {
        let (nodes, mut seen) = (formulas.store.nodes(), Vec::new());
        let (mut of_nodes, mut is_source) =
            (vec![0; nodes.all.len()], vec![false; nodes.all.len()]);
        let mut variables = Vec::new();
        for block in blocks {
            let variable = formulas.tape.locate(block.cell).0;
            let place = seen.iter().position(|&it| it == variable).unwrap_or(seen.len());
            seen.extend((place == seen.len()).then_some(variable));
            variables.push(1 << place.min(Variables::BITS as usize - 1));
            let swapped = block.swap.iter().flat_map(|swap| [swap.state, swap.innovation]);
            for source in block.placeholders.iter().copied().chain(swapped) {
                (of_nodes[source.id as usize], is_source[source.id as usize]) =
                    (variables[variables.len() - 1], true);
            }
        }
        let mut jumps = vec![0; nodes.all.len()];
        for id in 0..nodes.all.len() {
            for operand in
                nodes.operands(id as Id).iter().flat_map(|it| [it.left as usize, it.right as usize])
            {
                // A state reads its past, but as a coordinate it stands alone.
                of_nodes[id] |= if is_source[id] { 0 } else { of_nodes[operand] };
                jumps[id] |= jumps[operand];
            }
            jumps[id] |= if is_a_jump(nodes.get(id as Id).kind) { of_nodes[id] } else { 0 };
        }
        // An innovation is now a function of its state, and of all that the state reads.
        let mut reach = Self { variables, of_nodes, jumps };
        for swap in blocks.iter().filter_map(|block| block.swap.as_ref()) {
            reach.of_nodes[swap.innovation.id as usize] |= reach.of(swap.inverse);
        }
        reach
    }

    pub fn of_node(&self, id: Id) -> Variables {
        self.of_nodes.get(id as usize).copied().unwrap_or(0)
    }

    pub fn of(&self, expr: Expr) -> Variables {
        self.of_node(expr.id)
    }

    pub fn of_all<'a>(&self, exprs: impl IntoIterator<Item = Expr<'a>>) -> Variables {
        exprs.into_iter().fold(0, |all, expr| all | self.of(expr))
    }

    pub fn of_term(&self, term: &Term) -> Variables {
        self.of_all(term.inputs())
    }

    /// The variables in which the density has a jump, other than a fall to zero at a constraint.
    pub fn jumping(&self, formulas: &Formulas) -> Variables {
        let is_wall = |term: &Term| match term.family() {
            Some(Family::Constraint | Family::Rounded) => true,
            Some(Family::Bernoulli) => is_truth(term.args[0]),
            _ => false,
        };
        let terms =
            formulas.factors.iter().map(|factor| &factor.term).filter(|term| !is_wall(term));
        let inputs = terms.flat_map(Term::inputs).chain(formulas.network.inputs());
        inputs.fold(0, |all, input| all | self.jumps.get(input.id as usize).copied().unwrap_or(0))
    }
}
