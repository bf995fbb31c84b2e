//! Elements that are defined twice or never, where the text alone shows it.

use ssmc_ir::Extent;

use super::graph::Graph;
use super::linear::{Linear, Region};
use crate::diagnostic::{Code, Diagnostic};
use crate::expr::{Expr, Index, Reference};
use crate::program::{Declaration, Loop, Rule};

pub(super) fn check(graph: &Graph, errors: &mut Vec<Diagnostic>) {
    let program = graph.program;
    let blocks: Vec<_> = graph.all().map(|at| Block::new(graph, at)).collect();
    for (at, declaration) in program.declarations.iter().enumerate() {
        errors.extend(repeated_by_loop(graph, declaration));
        let Some(block) = &blocks[at] else { continue };
        let earlier = graph.declarations_of[declaration.target.variable]
            .iter()
            .take_while(|&&other| other < at);
        errors.extend(
            earlier
                .filter_map(|&other| blocks[other].as_ref())
                .find_map(|other| block.clash(other, graph)),
        );
        errors.extend(block.absent(graph, &declaration.target, false));
        errors.extend(graph.reads[at].iter().filter_map(|read| block.absent(graph, read, true)));
    }
}

/// Whether two declarations are certain to share an element, or the first defines all that the second does.
pub(super) fn define_alike(graph: &Graph, a: usize, b: usize) -> bool {
    let (first, second) = (graph.declaration(a), graph.declaration(b));
    let meets = || {
        let (own, its) = (Block::new(graph, a)?, Block::new(graph, b)?);
        let reaches = |high: &Option<Linear>, low: &Option<Linear>| match (high, low) {
            (Some(high), Some(low)) => high.above(low) >= Some(0.0),
            _ => false,
        };
        let mut axes = own.filled?.0.iter().zip(&its.filled?.0);
        let contains =
            axes.all(|(own, its)| reaches(&its[0], &own[0]) && reaches(&own[1], &its[1]));
        Some(contains || own.clash(&its, graph).is_some())
    };
    first.target == second.target && graph.program.same_scopes(&first.scopes, &second.scopes)
        || meets() == Some(true)
}

fn length(over: &Loop) -> Option<f64> {
    Linear::of(&over.to).above(&Linear::of(&over.from)).map(|gap| gap + 1.0)
}

/// A loop whose index is not on the left defines the same node at each turn.
fn repeated_by_loop(graph: &Graph, declaration: &Declaration) -> Option<Diagnostic> {
    let loops = graph.program.loops(declaration);
    let parts = declaration.target.parts().chain(graph.program.conditions(declaration));
    let parts = parts.chain(loops.iter().flat_map(|over| [&over.from, &over.to]));
    let varying = parts.fold(0, |all, part| all | part.loops());
    // `for (k in 1:flag)` with an unused index is how JAGS users write a condition.
    let repeats = |over: &Loop| length(over).map_or(over.used, |turns| turns > 1.0);
    let (_, over) = loops
        .iter()
        .enumerate()
        .find(|(depth, over)| varying & 1 << depth == 0 && repeats(over))?;
    let (name, index) = (graph.name(&declaration.target), &over.index);
    let message = format!("`{name}` is defined again for each value of `{index}`");
    let error = Diagnostic::new(Code::Repeated, declaration.target.span, message)
        .related(over.span, "the loop");
    Some(error.help(format!("index it by `{index}`, or move it out of the loop")))
}

/// A declaration whose loops are independent and unconditional, so that their corners are visited.
struct Block<'a> {
    declaration: &'a Declaration,
    loops: Vec<&'a Loop>,
    /// The elements that it defines, if they fill a box.
    filled: Option<&'a Region<'a>>,
}

impl<'a> Block<'a> {
    fn new(graph: &'a Graph<'a>, at: usize) -> Option<Self> {
        let declaration = graph.declaration(at);
        let loops = graph.program.loops(declaration);
        let runs = |over: &&Loop| {
            over.from.loops() | over.to.loops() == 0 && length(over).map_or(over.used, |n| n >= 1.0)
        };
        if !loops.iter().all(runs) || !graph.program.conditions(declaration).is_empty() {
            return None;
        }
        let mut taken = 0;
        let dense = declaration.target.indices.iter().all(|index| match index {
            Index::At(at) => {
                let fresh =
                    at.loops() & taken == 0 && at.loops().count_ones() <= 1 && at.rank() == 0;
                taken |= at.loops();
                fresh
                    && Linear::of(at)
                        .terms
                        .iter()
                        .all(|(term, k)| term.loops() == 0 || k.abs() == 1.0)
            }
            Index::Range(from, to) => from.loops() | to.loops() == 0,
            Index::All => false,
        });
        Some(Self { declaration, loops, filled: dense.then_some(&graph.regions[at]) })
    }

    /// Whether it runs whenever `other` does: either could otherwise be switched off by an empty loop.
    fn runs_with(&self, other: &Self) -> bool {
        let shared =
            |over: &Loop| other.loops.iter().any(|its| its.from == over.from && its.to == over.to);
        self.loops.iter().all(|over| length(over).is_some() || shared(over))
    }

    fn clash(&self, other: &Self, graph: &Graph) -> Option<Diagnostic> {
        let in_data_block = |block: &Self| matches!(block.declaration.rule, Rule::Data(_));
        let observes = in_data_block(self) != in_data_block(other)
            && (self.declaration.is_random() || other.declaration.is_random());
        let (own, its) = (self.filled?, other.filled?);
        if observes || !own.may_meet(its) || !self.runs_with(other) && !other.runs_with(self) {
            return None;
        }
        let shared = own.0.iter().zip(&its.0).map(|(a, b)| common(a, b).or_else(|| common(b, a)));
        let element = spell(
            graph,
            &self.declaration.target,
            shared.collect::<Option<Vec<_>>>()?.into_iter().map(Some),
        );
        let error = Diagnostic::new(
            Code::Repeated,
            self.declaration.target.span,
            format!("`{element}` is defined twice"),
        );
        let error = error.related(
            other.declaration.target.span,
            format!("also on line {}", other.declaration.line),
        );
        Some(
            error.help(
                "each element has one declaration; remove one, or change the range of a loop",
            ),
        )
    }

    /// Checks the element that a reference names in the first turn of every loop.
    fn absent(&self, graph: &Graph, read: &'a Reference, is_read: bool) -> Option<Diagnostic> {
        let first = |index: &'a Index| {
            let start = |end| {
                Linear::of(end)
                    .substitute(self.loops.len(), |depth, _| Some(&self.loops[depth].from))
            };
            let [from, to] = index.ends()?.map(start);
            to.above(&from).is_some_and(|gap| gap >= 0.0).then_some(from)?.fixed()
        };
        let corner: Vec<_> = read.indices.iter().map(first).collect();
        let literals = || corner.iter().map(|index| index.as_ref().and_then(Linear::literal));
        let variable = &graph.program.variables[read.variable];
        let beyond = |(index, extent): (Option<f64>, &Extent)| match extent {
            Extent::Fixed(n) => index > Some(*n as f64),
            _ => false,
        };
        let (problem, help) =
            if literals().flatten().any(|index| index < 1.0 || index.fract() != 0.0) {
                (
                    "cannot exist",
                    "indices are whole numbers from 1; declare the first element apart, and start \
                 the loop after it",
                )
            } else if literals().zip(variable.extents()).any(beyond) {
                ("lies beyond the extent in the header", "change the index or the extent")
            } else if is_read && !variable.is_given() && corner.iter().all(Option::is_some) {
                let point =
                    Region(corner.iter().map(|index| [index.clone(), index.clone()]).collect());
                if graph.writers[read.id].iter().any(|&at| point.may_meet(&graph.regions[at])) {
                    return None;
                }
                (
                    "is read, but no declaration defines it",
                    "declare it with `~` or `<-`, or change the range of the loop",
                )
            } else {
                return None;
            };
        let element = spell(graph, read, corner.iter().map(Option::as_ref));
        let mut error =
            Diagnostic::new(Code::NoSuchElement, read.span, format!("`{element}` {problem}"));
        let moving = read.parts().fold(0, |all, part| all | part.loops());
        for (_, over) in self.loops.iter().enumerate().filter(|(depth, _)| moving & 1 << depth != 0)
        {
            let start = spell_index(graph, Some(&Linear::of(&over.from)));
            error = error.related(over.span, format!("`{}` starts at {start}", over.index));
        }
        Some(error.help(help))
    }
}

/// An end of the stretch `a` that is certain to lie in `b`, given that neither is empty.
fn common<'l, 'a>(
    a: &'l [Option<Linear<'a>>; 2],
    b: &[Option<Linear>; 2],
) -> Option<&'l Linear<'a>> {
    let (first, last) = (b[0].as_ref()?, b[1].as_ref()?);
    a.iter().flatten().find(|end| match (end.above(first), last.above(end)) {
        (Some(0.0), _) | (_, Some(0.0)) => true,
        (after, before) => after >= Some(0.0) && before >= Some(0.0),
    })
}

fn spell<'l>(
    graph: &Graph,
    of: &Reference,
    indices: impl Iterator<Item = Option<&'l Linear<'l>>>,
) -> String {
    let indices: Vec<_> = indices.map(|index| spell_index(graph, index)).collect();
    if indices.is_empty() {
        graph.name(of).to_owned()
    } else {
        format!("{}[{}]", graph.name(of), indices.join(", "))
    }
}

fn spell_index(graph: &Graph, index: Option<&Linear>) -> String {
    match index.map(|index| (&index.terms[..], index.constant)) {
        Some(([], constant)) => constant.to_string(),
        Some(([(Expr::Read(size), 1.0)], 0.0)) if size.indices.is_empty() => {
            graph.name(size).to_owned()
        }
        Some(([(Expr::Read(size), 1.0)], offset)) if size.indices.is_empty() => {
            format!("{}{offset:+}", graph.name(size))
        }
        _ => "..".to_owned(),
    }
}
