//! Counts the turns of a declaration's loops before they are run.

use ssmc_ir::Scope;

use super::{MAX_NODES, Pass, Unroller};
use crate::error::Result;
use crate::memory::check_memory;

impl Unroller<'_> {
    /// Refuses loops that run too often, or whose nodes would not fit in memory, before any node is made.
    /// Otherwise gives the most passes that there can be.
    pub(super) fn count_turns(
        &mut self,
        scopes: &'static [Scope],
        pass: &mut Pass,
    ) -> Result<usize> {
        /// About what a node takes on the tape and while it is planned.
        const BYTES: u128 = 400;
        let passes = self.turns(scopes, pass, &mut 0)?;
        let nodes = (self.tape.nodes.len() + passes) as u128;
        check_memory(format_args!("the {nodes} nodes of the model"), BYTES * passes as u128)?;
        Ok(passes)
    }

    /// Adds the turns of each loop to `all`, and gives the passes. The innermost loop is not entered.
    fn turns(
        &mut self,
        scopes: &'static [Scope],
        pass: &mut Pass,
        all: &mut usize,
    ) -> Result<usize> {
        let has_loop =
            |scopes: &[Scope]| scopes.iter().any(|scope| matches!(scope, Scope::Loop(..)));
        match scopes {
            [Scope::When(test), inner @ ..] if has_loop(inner) => {
                let holds =
                    self.settle(pass, |this| this.constant(test, pass, "a condition"))?.value
                        != 0.0;
                if holds { self.turns(inner, pass, all) } else { Ok(0) }
            }
            [Scope::Loop(_, from, to), inner @ ..] => {
                let mut bound =
                    |expr| self.settle(pass, |this| this.integer(expr, pass, "a loop bound"));
                let (first, last) = (bound(from)?.0, bound(to)?.0);
                let count = (last - first + 1).max(0) as usize;
                *all = all.saturating_add(count);
                if *all > MAX_NODES {
                    return Err(self.error(
                        pass,
                        &format!("its loops run more than {MAX_NODES} times, which is the limit"),
                    ));
                }

                if !has_loop(inner) {
                    return Ok(count);
                }
                (first..=last).try_fold(0, |passes, index| {
                    pass.bindings.push(self.binding(pass, index, true));
                    let inside = self.turns(inner, pass, all);
                    pass.bindings.pop();
                    Ok(passes + inside?)
                })
            }
            _ => Ok(1),
        }
    }
}
