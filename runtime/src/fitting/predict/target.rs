//! From the values that a draw settles to the cells that are wanted.

use ssmc_ir::{Family, Law};

use crate::error::{Error, Result};
use crate::graph::Graph;
use crate::graph::joint::{ABSENT, Joint, Mode, is_absent};
use crate::graph::tape::{Action, CellId, NodeId, Tape};
use crate::random::Generator;

pub struct Target<'a> {
    graph: &'a Graph,
    wanted: &'a [CellId],
    /// The settled cells that those need: each in the fitted graph, and in this one.
    inherited: Vec<(CellId, CellId)>,
    /// The nodes that are computed or drawn from them.
    nodes: Vec<NodeId>,
    rest: Joint,
}

/// The cell of `to` that has the name of a cell of `from`, if a declaration defines it.
pub fn counterpart(from: &Tape, cell: CellId, to: &Tape) -> Option<CellId> {
    if std::ptr::eq(from, to) {
        return Some(cell);
    }
    let element = from.element(cell);
    let found = to.cell(&element)?;
    (to.cells.get(found as usize)?.owner.is_some() && to.element(found) == element).then_some(found)
}

impl<'a> Target<'a> {
    #[inline]
    pub fn new(
        fitted: &Graph,
        settled: impl Iterator<Item = CellId>,
        graph: &'a Graph,
        wanted: &'a [CellId],
    ) -> Self {
        let tape = graph.tape();
        let mut sources = vec![None; tape.cells.len()];
        for cell in settled {
            counterpart(fitted.tape(), cell, tape)
                .into_iter()
                .for_each(|own| sources[own as usize] = Some(cell));
        }
        let (mut is_seen, mut is_needed) =
            (vec![false; tape.cells.len()], vec![false; tape.nodes.len()]);
        let (mut waiting, mut inherited, mut nodes) = (wanted.to_vec(), Vec::new(), Vec::new());
        while let Some(cell) = waiting.pop() {
            if std::mem::replace(&mut is_seen[cell as usize], true) || tape.given(cell).is_some() {
                continue;
            }
            match (sources[cell as usize], tape.cells[cell as usize].owner) {
                (Some(source), _) => inherited.push((source, cell)),
                (_, Some(node)) if !std::mem::replace(&mut is_needed[node as usize], true) => {
                    nodes.push(node);
                    waiting.extend(tape.reads(node).map(|(parent, _)| parent));
                }
                _ => {}
            }
        }
        let nodes = graph.in_order(nodes);
        let rest = Joint::new(tape, &nodes, Mode::Draw, &mut |cell| cell);
        Self { graph, wanted, inherited, nodes, rest }
    }

    /// The cells of the fitted graph whose values it needs.
    pub fn inherited(&self) -> impl Iterator<Item = CellId> {
        self.inherited.iter().map(|pair| pair.0)
    }

    /// Whether anything is left to chance.
    pub fn is_random(&self) -> bool {
        self.nodes.iter().any(|&node| self.graph.tape().role(node).is_some())
    }

    /// An error unless every random node can be drawn.
    #[inline]
    pub fn check(&self) -> Result<()> {
        let tape = self.graph.tape();
        for &node in &self.nodes {
            for instruction in tape.instructions(node) {
                let Action::Random(law, _) = &instruction.action else { continue };
                let is_improper = matches!(law.law, Law::Plain(it) if it.is_improper() && *it != Family::ZeroSumCar);
                if !law.is_mass() && (is_improper || !law.law.has_draw()) {
                    let problem = "was not fitted, and cannot be drawn from its distribution, which is \
                                   improper or only a density; give it one that can be drawn from";
                    return Err(Error::value(tape.name(node), problem));
                }
            }
        }
        Ok(())
    }

    /// The wanted cells, given the value of each [`inherited`](Self::inherited) one.
    #[inline]
    pub fn complete(&self, value: &dyn Fn(CellId) -> f64, rng: &mut Generator) -> Vec<f64> {
        let mut cells = self.graph.nodes().cells;
        for &(source, cell) in &self.inherited {
            cells[cell as usize] = Some(value(source)).filter(|x| !x.is_nan()).unwrap_or(ABSENT);
        }
        self.rest.run(&mut cells, &mut |terms, cells| {
            terms.draw(&terms.pick(cells, &|_, value| is_absent(value)), rng, cells);
            true
        });
        self.wanted.iter().map(|&cell| cells[cell as usize]).collect()
    }
}
