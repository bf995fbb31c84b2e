//! Where the numbers that a step program loads come from, and which are the same wherever it runs.

use crate::engine::plan::{Plan, Stage};
use crate::evaluator::program::{Code, Instruction, Program};

/// The instructions that read what belongs to a unit or a step.
pub fn loads(program: &Program) -> impl Iterator<Item = &Instruction> {
    let all = program.prelude.iter().chain(&program.body);
    all.filter(|it| matches!(it.code, Code::Parameter(_) | Code::Fixed(_) | Code::Row(_)))
}

/// The bits of the number that a load reads, or the place of its parameter in theta.
pub fn source(stage: Stage, load: &Code) -> u64 {
    match *load {
        Code::Parameter(at) => stage.binding.parameters[at] as u64,
        Code::Fixed(at) => stage.binding.numbers[at].to_bits(),
        Code::Row(at) => stage.row[at].to_bits(),
        _ => 0,
    }
}

/// For each load of each program, its source if that is the same at every step.
pub fn common_sources(plan: &Plan) -> Vec<Vec<Option<u64>>> {
    let mut all: Vec<Option<Vec<_>>> = vec![None; plan.programs.len()];
    for stage in (0..plan.units.len()).flat_map(|unit| plan.stages(unit)) {
        let sources = || loads(stage.program).map(|load| Some(source(stage, &load.code)));
        let common = all[stage.binding.program].get_or_insert_with(|| sources().collect());
        common.iter_mut().zip(sources()).filter(|it| *it.0 != it.1).for_each(|it| *it.0 = None);
    }
    all.into_iter().map(Option::unwrap_or_default).collect()
}
