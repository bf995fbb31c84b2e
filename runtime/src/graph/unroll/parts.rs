//! Lowers the parts of a typed step's lines by themselves, once the whole model is unrolled.

use ssmc_ir::Rule;
use ssmc_ir::typed::Line;

use super::{Lowering, Purpose, Reach, Unroller, problem, unroll};
use crate::error::Result;
use crate::graph::data::Data;
use crate::graph::tape::{NodeId, Operand, Span, Tape};
use crate::graph::unlinked::Unlinked;

/// What one pass of a line reads.
pub struct Parts {
    /// Those of the tape's instructions that compute `given`. They belong to no node.
    pub instructions: Span,
    pub given: Vec<Operand>,
    /// Each number that differs between particles, with the lag at which the line reads it.
    pub reads: Vec<(Operand, Option<usize>)>,
}

/// The tape, and the parts of each node that has a line and whose shapes are as the text shows.
#[inline]
pub fn unroll_parts(
    definition: &'static Unlinked,
    data: &Data,
    lines: &[Line<'static>],
) -> Result<(Tape, Vec<Option<Parts>>)> {
    let has_block = definition.declarations.iter().any(|it| matches!(it.rule, Rule::Data(_)));
    let data = if has_block { &unroll(definition, data, None)?.0.data } else { data };
    let reach = Reach { head: 0, offsets: vec![(0, 0); definition.declarations.len()] };
    let mut unroller = Unroller::new(definition, data, None, false, reach);
    unroller.lower_everything()?;
    let parts = (0..unroller.nodes.len() as NodeId).map(|node| {
        let declaration = unroller.tape.node(node).declaration as usize;
        unroller.parts(node, lines.iter().find(|line| line.declaration == declaration)?).ok()
    });
    let parts = parts.collect();
    Ok((unroller.tape, parts))
}

impl Unroller<'_> {
    #[inline]
    fn parts(&mut self, node: NodeId, line: &Line<'static>) -> Lowering<Parts> {
        let (pass, first) = (self.pass(node), self.tape.instructions.len());
        let (mut given, mut reads) = (Vec::new(), Vec::new());
        let mut fits = self.tape.targets(node).len() == line.count;
        self.temps = 0;
        for part in &line.given {
            if part.is_index {
                let (index, _) = self.integer(part.expr, &pass, "an index")?;
                given.push(Operand::fixed((index - 1) as f64));
            } else {
                let value = self.lower(part.expr, &pass, Purpose::Value)?;
                fits &= *value.shape == *part.shape;
                given.extend(value.cells);
            }
        }
        for &(expr, count, before) in &line.reads {
            let value = self.lower(expr, &pass, Purpose::Value)?;
            fits &= value.cells.len() == count;
            reads.extend(value.cells.into_iter().map(|cell| (cell, before)));
        }
        let instructions = Span::since(first, &self.tape.instructions);
        if fits {
            Ok(Parts { instructions, given, reads })
        } else {
            problem("it has another shape")
        }
    }
}
