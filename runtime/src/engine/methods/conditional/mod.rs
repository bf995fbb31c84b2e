//! The steps of a model that is linear Gaussian in some states, given the others.
//!
//! The compiler chooses those by variable. So the choice is the same at every step, also online.

mod split;

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};

use split::{Marks, Split};

use crate::engine::plan::{Plan, Variant};
use crate::engine::run::{Block, sweep_keeping_atoms};
use crate::engine::steps::Steps;
use crate::error::{Error, Result};
use crate::evaluator::program::Register;
use crate::lanes::{BLOCK, Lanes};
use crate::model::{Capability, ConditionalStep, ConditionallyLinear, Faults, Move, Step};

/// With more linear states than these, the work on a particle outweighs the gain: where each particle has a
/// covariance of its own, and where all share one.
const FEW_OWN: usize = 8;
const FEW_SHARED: usize = 16;

pub struct Splits {
    /// Each with the place of the program that it splits.
    kinds: Vec<(usize, Split)>,
    /// The kind of each step that is held, unit by unit.
    steps: Vec<Vec<u32>>,
}

impl Splits {
    fn new(plan: &Plan) -> std::result::Result<Self, String> {
        let (linear, variables) = (&plan.definition.linear, &plan.definition.variables);
        let (mut this, mut known) = (Self { kinds: Vec::new(), steps: Vec::new() }, HashMap::new());
        for (unit, held) in plan.units.iter().enumerate() {
            let is_named = |name: &str| linear.iter().any(|&it| variables[it].name == name);
            let entering = held.entering.iter().map(|column| is_named(&column.element.variable));
            let (mut after, mut steps) = (Vec::from_iter(entering), Vec::new());
            for stage in plan.stages(unit) {
                let labels = &stage.binding.labels;
                let is_linear = |variable: u32| linear.contains(&(variable as usize));
                let sites = labels.sites.iter().map(|it| is_linear(it[0].variable)).collect();
                let next = labels.columns.iter().map(|it| is_linear(it.0.variable)).collect();
                let before = std::mem::replace(&mut after, next);
                let key = (stage.binding.program, Marks { before, sites, after: after.clone() });
                let kind = known.get(&key).copied().unwrap_or(this.kinds.len() as u32);
                if kind as usize == this.kinds.len() {
                    this.kinds.push((key.0, Split::new(stage, &key.1)?));
                    known.insert(key, kind);
                }
                steps.push(kind);
            }
            this.steps.push(steps);
        }
        Ok(this)
    }
}

impl Steps {
    pub(in crate::engine) fn check_conditionally_linear(&self) -> Result<()> {
        self.plan.definition.offers(Capability::ConditionallyLinear)?;
        self.splits().map(drop)
    }

    fn splits(&self) -> Result<&Splits> {
        let splits = self.findings.splits.get_or_init(|| Splits::new(&self.plan));
        splits
            .as_ref()
            .map_err(|reason| Error::unsupported(Capability::ConditionallyLinear, reason))
    }
}

/// Takes the weight of each particle for which a linear node has an invalid mean or scale.
fn check(block: &mut Block, at: usize, elements: usize, arguments: &[Register]) {
    let diagonal = |place| (0..elements).any(|row| place == elements + row * (row + 3) / 2);
    for (place, &register) in arguments.iter().enumerate() {
        let least = if diagonal(place) { 0.0 } else { f64::MIN };
        let is_valid = |x: f64| (x >= least) & (x <= f64::MAX);
        let values = block.registers.inputs().get(register);
        let all_valid = match values {
            Lanes::Same(x) => is_valid(x),
            Lanes::Each(values) => values.iter().fold(true, |all, &x| all & is_valid(x)),
        };
        if !all_valid {
            let mut terms = [0.0; BLOCK];
            for lane in (0..block.live()).filter(|&lane| !is_valid(values.get(lane))) {
                terms[lane] = f64::NAN;
            }
            block.weigh(at, &terms);
        }
    }
}

impl ConditionallyLinear for Steps {
    fn propagate_others(
        &self,
        step: Step,
        particles: Move<'_>,
        out: &mut ConditionalStep,
    ) -> Faults {
        let splits = self.splits().expect("it was checked when the capability was handed out");
        let kind = splits.steps[step.unit][step.index - self.plan.units[step.unit].skipped];
        let Split { program, is_linear, shape, varying } = &splits.kinds[kind as usize].1;
        let mut stage = self.plan.stage(step).running(Variant::Conditional, program);
        // Steps that share a binding may be split in different ways, and so have different preludes.
        stage.id += u64::from(kind) << 44;

        (out.before, out.noise) = (shape.before, shape.noise);
        out.columns.clone_from(&shape.columns);
        out.observed.clone_from(&shape.observed);
        out.offset.clone_from(&shape.offset);
        out.on_state.clone_from(&shape.on_state);
        out.on_noise.clone_from(&shape.on_noise);
        out.varying.reshape(particles.log_weights.len(), varying.len());
        let entries = out.offset.iter_mut().chain(&mut out.on_state).chain(&mut out.on_noise);
        let shared = Mutex::new(entries.map(|it| &mut it.value).chain(&mut out.observed));
        sweep_keeping_atoms(stage, particles, Some(&mut out.varying), &|block| {
            let mut draws = block.draws();
            block.run(|block, at, node| match node.random().filter(|it| is_linear[it.site]) {
                Some(random) => check(block, at, random.elements, program.inputs(node)),
                None => block.advance(at, node, &mut draws),
            });
            block.finish();
            varying.iter().enumerate().for_each(|(column, &it)| block.export(it, column));
            if block.start == 0 {
                let mut shared = shared.lock().unwrap_or_else(PoisonError::into_inner);
                for (value, &register) in shared.by_ref().zip(&program.results) {
                    *value = block.registers.same(register).unwrap_or(f64::NAN);
                }
            }
        })
    }

    fn drawback(&self) -> Option<String> {
        let kinds = &self.splits().ok()?.kinds;
        let shapes = || kinds.iter().map(|(_, split)| &split.shape);
        let mut matrices = shapes().flat_map(|it| it.on_state.iter().chain(&it.on_noise));
        let most = if matrices.any(|it| it.varying.is_some()) { FEW_OWN } else { FEW_SHARED };
        let loses_a_proposal = |(program, split): &(usize, Split)| {
            self.guided_sites(*program).any(|site| !split.is_linear[site])
        };
        Some(if self.bound.is_none() {
            "a missing observation could yet stop an online run".to_owned()
        } else if shapes().all(|it| it.observed.is_empty()) {
            "no observation reads the linear states".to_owned()
        } else if shapes().any(|it| it.columns.len() > most) {
            format!("a step has more than {most} linear states")
        } else if kinds.iter().any(loses_a_proposal) {
            "the guided filter has a proposal for one of the other states".to_owned()
        } else {
            return None;
        })
    }
}
