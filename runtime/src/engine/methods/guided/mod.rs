//! The locally optimal proposal.

mod arena;
mod discrete;
mod gaussian;
mod guide;

use arena::Arena;
use discrete::propose_discrete;
use gaussian::propose_gaussian;
pub use guide::Guide;
use guide::Part;

use crate::engine::plan::Variant;
use crate::engine::run::{Block, Draws, sweep};
use crate::engine::steps::Steps;
use crate::error::{Error, Result};
use crate::evaluator::program::{Code, Instruction};
use crate::model::{Capability, Faults, GuidedProposal, Move, Step};

impl Steps {
    fn guides(&self) -> &[Guide] {
        self.findings.guides.get_or_init(|| self.plan.programs.iter().map(Guide::new).collect())
    }

    /// The sites of a program's draws that have a proposal.
    pub(super) fn guided_sites(&self, program: usize) -> impl Iterator<Item = usize> {
        let Guide { program, parts, sums, .. } = &self.guides()[program];
        let proposed = (0..parts.len()).filter(|&at| matches!(parts[at], Part::Proposed(..)));
        let places = proposed.chain(sums.iter().map(|sum| sum.at));
        places.filter_map(|at| Some(program.body[at].random()?.site))
    }

    pub(super) fn check_guides(&self) -> Result<()> {
        let observed =
            self.plan.programs.iter().any(|program| program.observations().next().is_some());
        // Online, the steps at hand say nothing of those to come.
        if self.bound.is_some() && observed && self.guides().iter().all(Guide::is_empty) {
            let reason = "no observation is normal and linear in a normal state of its own step, or reads a small discrete one";
            return Err(Error::unsupported(Capability::Guided, reason));
        }
        Ok(())
    }
}

impl GuidedProposal for Steps {
    fn propagate_guided(&self, step: Step, particles: Move<'_>) -> Faults {
        let stage = self.plan.stage(step);
        let guide = &self.guides()[stage.binding.program];
        let stage = stage.running(Variant::Guided, &guide.program);
        sweep(stage, particles, None, &|block| {
            let mut draws = block.draws();
            let mut arena = Arena {
                memory: std::mem::take(&mut block.registers.arena),
                lanes: block.registers.lanes(),
            };
            let body = || stage.program.body.iter().enumerate().zip(&guide.parts);
            for ((at, instruction), _) in body().filter(|(_, part)| **part == Part::Early) {
                match guide.sums.iter().find(|sum| sum.at == at) {
                    Some(sum) => propose_discrete(block, sum, &mut draws, &mut arena),
                    None => run_plainly(block, at, instruction, &mut draws),
                }
            }
            let noise = propose_gaussian(block, guide, &mut draws, &mut arena);
            for ((at, instruction), part) in body() {
                match (*part, &instruction.code) {
                    (Part::Proposed(group, place), Code::Draw(random)) => {
                        block.transform(
                            instruction,
                            random,
                            &arena.memory[(noise[group] + place) * arena.lanes..],
                        );
                        block.check(at, instruction);
                    }
                    (Part::Linear | Part::Late, _) => {
                        run_plainly(block, at, instruction, &mut draws)
                    }
                    _ => {}
                }
            }
            block.finish();
            block.registers.arena = arena.memory;
        })
    }
}

fn run_plainly(block: &mut Block, at: usize, instruction: &Instruction, draws: &mut Draws) {
    match instruction.code {
        Code::Draw(_) | Code::Observe(_) => block.advance(at, instruction, draws),
        _ => block.compute(instruction),
    }
}
