//! Follows the learnt parameters through the priors and the step programs.

use std::collections::HashMap;

use super::form::{Form, Value};
use super::layout::Layout;
use super::terms::Terms;
use super::update::{Source, Update};
use crate::engine::plan::{Plan, Stage};
use crate::error::Result;
use crate::evaluator::program::{Code, Instruction, Register};
use crate::graph::tape::{Action, CellId, Operand, Tape};

/// Declares each learnt parameter, and gives what the normal priors add. Its sites are nodes of the tape.
pub fn priors(tape: &Tape, layout: &mut Layout) -> Result<Update> {
    let (mut terms, mut cells) = (Terms::default(), HashMap::<CellId, Form>::new());
    let places: HashMap<CellId, usize> = tape.theta().zip(0..).collect();
    for node in tape.with_helpers(tape.parameters().collect(), &tape.ranks()) {
        let (targets, mut temps) = (tape.targets(node), Vec::<Form>::new());
        let forms = |operands: &[Operand], temps: &[Form]| {
            let number = |number| Form::free(Value::Known(number));
            Vec::from_iter(operands.iter().map(|&operand| match operand {
                Operand::Constant(constant) => number(constant.value),
                Operand::Temp(temp) => temps[temp as usize].clone(),
                Operand::Cell(cell) => {
                    cells.get(&cell).cloned().unwrap_or(number(tape.cells[cell as usize].given))
                }
            }))
        };
        let elements = places.get(&targets[0]).map_or(0..0, |&first| first..first + targets.len());
        for instruction in tape.instructions(node) {
            let inputs = forms(&tape.operands[instruction.inputs.range()], &temps);
            match &instruction.action {
                Action::Compute(op, outputs) => {
                    temps.extend(terms.forms.compute(op, &inputs, *outputs))
                }
                Action::Random(law, _) if elements.clone().any(|at| layout.is_learnt(at)) => {
                    layout.declare(elements.clone(), *law.law, &inputs)?;
                    let value = Vec::from_iter(elements.clone().map(|at| layout.form(at)));
                    let read = if law.is_gaussian() {
                        terms.read(layout, node as usize, *law.law, &inputs, &value)
                    } else {
                        inputs.iter().find_map(Form::obstacle).map_or(Ok(()), Err)
                    };
                    read.map_err(|obstacle| layout.refusal(obstacle, &tape.name(node)))?;
                }
                Action::Random(..) => {}
            }
        }
        let values = match tape.role(node) {
            None => forms(tape.results(node), &temps),
            Some(_) => elements.map(|at| layout.form(at)).collect(),
        };
        cells.extend(targets.iter().copied().zip(values));
    }
    Ok(terms.finish(Vec::new()))
}

/// What each kind of step adds, by the id of its binding. Its sites are places in the step's body.
pub fn steps(plan: &Plan, layout: &mut Layout) -> Result<HashMap<u64, Update>> {
    let mut kinds = HashMap::<u64, (Update, Vec<Option<usize>>)>::new();
    for unit in 0..plan.units.len() {
        let mut last: Option<Stage> = None;
        for stage in plan.stages(unit) {
            if let Some(last) = last {
                let dependence = &kinds[&last.binding.id].1;
                for instruction in &stage.program.body {
                    if let Code::Column(column) = instruction.code
                        && let Some(element) = dependence[column]
                    {
                        return Err(layout.carried(element, &last.columns()[column].element));
                    }
                }
            }
            if let std::collections::hash_map::Entry::Vacant(kind) = kinds.entry(stage.binding.id) {
                kind.insert(step(stage, layout)?);
            }
            last = Some(stage);
        }
    }
    Ok(kinds.into_iter().map(|(id, (update, _))| (id, update)).collect())
}

/// Also gives, for each column after the step, a learnt element from which it is computed.
fn step(stage: Stage, layout: &mut Layout) -> Result<(Update, Vec<Option<usize>>)> {
    let program = stage.program;
    let mut forms = vec![Form::free(Value::Known(f64::NAN)); program.registers];
    let mut sources = Vec::new();
    let mut load = |register: Register, source| {
        forms[register as usize] = Form::free(Value::In(sources.len() as Register));
        sources.push(source);
    };
    for instruction in &program.body {
        match instruction.code {
            Code::Row(at) => load(instruction.first, Source::Row(at)),
            Code::Column(at) => load(instruction.first, Source::Before(at)),
            _ => {}
        }
    }
    for (column, &register) in program.columns.iter().enumerate() {
        if program.drawn_by[column].is_some() {
            load(register, Source::After(column));
        }
    }

    let mut terms = Terms::default();
    terms.forms.draft.restart(sources.len());
    let of = |forms: &[Form], registers: &[Register]| {
        Vec::from_iter(registers.iter().map(|&register| forms[register as usize].clone()))
    };
    for instruction in program.prelude.iter().chain(&program.body) {
        let number = |number| vec![Form::free(Value::Known(number))];
        let outputs = match &instruction.code {
            Code::Constant(bits) => number(f64::from_bits(*bits)),
            Code::Fixed(at) => number(stage.binding.numbers[*at]),
            Code::Parameter(at) => vec![layout.form(stage.binding.parameters[*at])],
            Code::Compute(op) => {
                let inputs = of(&forms, program.inputs(instruction));
                terms.forms.compute(op, &inputs, instruction.outputs)
            }
            _ => continue,
        };
        forms[instruction.written()].clone_from_slice(&outputs);
    }
    for (site, instruction) in program.body.iter().enumerate() {
        let Some(random) = instruction.random() else { continue };
        let (args, observed) = program.arguments(instruction);
        let value = [&of(&forms, observed)[..], &forms[instruction.written()]].concat();
        terms
            .read(layout, site, *random.law.law, &of(&forms, args), &value)
            .map_err(|obstacle| layout.refusal(obstacle, &stage.name(random)))?;
    }
    let columns = of(&forms, &program.columns);
    Ok((terms.finish(sources), columns.iter().map(|it| Some(it.obstacle()?.0)).collect()))
}

/// The node at a place in a step's body.
pub fn name(stage: Stage, site: usize) -> String {
    let random = stage.program.body.get(site).and_then(Instruction::random);
    random.map(|random| stage.name(random)).unwrap_or_default()
}
