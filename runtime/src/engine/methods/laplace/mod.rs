//! The steps of a model with continuous states, as the Laplace filter needs them.

mod formulas;
mod observations;
mod propose;

use formulas::Formulas;

use super::sources::common_sources;
use crate::calculus::{LANES, Machine};
use crate::distributions::Support;
use crate::engine::plan::{Plan, Stage};
use crate::engine::steps::Steps;
use crate::error::{Error, Result};
use crate::evaluator::program::{Code, Instruction, Program, Random};
use crate::model::{
    Approximable, Capability, Expander, Expansion, Faults, Move, Quadratic, Step, Variables,
};

/// The most variables in a step, since the work on each step is cubic in them.
const MAX_VARIABLES: usize = 256;
/// With more than this, that work can outweigh the particles.
const FEW_VARIABLES: usize = 32;
/// The bytes that an automatic choice may count on.
const MODEST: u128 = 256 << 20;

/// How a draw is a function of normal variables.
#[derive(Clone, Copy, PartialEq)]
enum Form {
    Normal,
    /// Its logarithm is the variable.
    LogNormal,
    /// Its score is the variable.
    Quantile,
}

impl Form {
    fn of(random: &Random) -> Self {
        match random.law.law {
            law if law.is_gaussian() => Self::Normal,
            ssmc_ir::Law::Plain(ssmc_ir::Family::LogNormal) => Self::LogNormal,
            _ => Self::Quantile,
        }
    }
}

pub fn against(stage: Stage) -> Option<String> {
    let fault = |(draw, random): (&Instruction, &Random)| {
        let arguments = stage.program.inputs(draw).len();
        let problem = match random.law.support(&vec![f64::NAN; arguments]) {
            Support::Integers(..) | Support::Counts(_) => "is discrete",
            _ if Form::of(random) != Form::Quantile => return None,
            _ if random.law.scalar().is_some() && random.law.has_quantile(arguments, 1) => {
                return None;
            }
            _ => "is neither normal nor a single number with a quantile function",
        };
        Some(format!("`{}` is drawn, and {problem}", stage.name(random)))
    };
    stage.program.draws().find_map(fault).or_else(|| {
        let count = stage.before + stage.program.draws().map(|it| it.1.elements).sum::<usize>();
        (count > MAX_VARIABLES).then(|| {
            let time = stage.time();
            format!("the step at time {time} has {count} states, and the limit is {MAX_VARIABLES}")
        })
    })
}

pub struct Approximation {
    /// For each program.
    formulas: Vec<Formulas>,
    doubt: Option<String>,
    drawback: Option<String>,
}

impl Approximation {
    fn new(plan: &Plan) -> Self {
        let programs = plan.programs.iter().zip(common_sources(plan)).zip(logged_columns(plan));
        let formulas: Vec<_> =
            programs.map(|((it, common), logged)| Formulas::new(it, &common, &logged)).collect();
        let of = |stage: Stage| &formulas[stage.binding.program];
        let within = |stage: Stage| {
            let name = stage.name(stage.program.body[of(stage).curved?].random()?);
            Some(format!("the density of `{name}` may give the states several modes"))
        };
        let between = |(before, stage): (Stage, Stage)| {
            let mut reads = of(stage).variables.reads.iter();
            let read = reads.find(|it| !of(before).affine[it.column][usize::from(it.is_logged)])?;
            Some(format!(
                "`{}` is not linear in the states, which may give them several modes",
                before.columns()[read.column].element
            ))
        };
        let pairs = |unit| plan.stages(unit).zip(plan.stages(unit).skip(1));
        let doubt = plan.kinds().find_map(within);
        let doubt = doubt.or_else(|| (0..plan.units.len()).flat_map(pairs).find_map(between));
        let drawback = if formulas.iter().any(|it| it.variables.count() > FEW_VARIABLES) {
            Some(format!("a step has more than {FEW_VARIABLES} states"))
        } else if plan.units.iter().any(|it| Expansion::bytes(it.steps(), it.widest) > MODEST) {
            Some("the series is so long that it would take much memory".to_owned())
        } else if !formulas.iter().any(|it| it.informs) {
            Some("no observation of a state says more than yes or no".to_owned())
        } else {
            None
        };
        Self { formulas, doubt, drawback }
    }
}

/// For each program, which of the columns before it are lognormal draws wherever it runs.
fn logged_columns(plan: &Plan) -> Vec<Vec<bool>> {
    let mut all: Vec<Option<Vec<bool>>> = vec![None; plan.programs.len()];
    for unit in 0..plan.units.len() {
        let mut logged = Vec::new();
        for Stage { program, binding, .. } in plan.stages(unit) {
            let known = all[binding.program].get_or_insert_with(|| logged.clone());
            known.truncate(logged.len());
            known.iter_mut().zip(&logged).for_each(|(known, logged)| *known &= logged);
            let is_logged = |register| {
                program.body.iter().any(|it| match &it.code {
                    Code::Column(column) => it.first == register && logged[*column],
                    Code::Draw(random) => {
                        it.first == register && Form::of(random) == Form::LogNormal
                    }
                    _ => false,
                })
            };
            logged = program.columns.iter().copied().map(is_logged).collect();
        }
    }
    all.into_iter().map(Option::unwrap_or_default).collect()
}

impl Steps {
    fn approximation(&self) -> &Approximation {
        self.findings.approximation.get_or_init(|| Approximation::new(&self.plan))
    }

    pub(in crate::engine) fn check_approximable(&self) -> Result<()> {
        if self.bound.is_none() {
            let reason = "an online run has yet to see the later observations, which it needs";
            return Err(Error::unsupported(Capability::Laplace, reason));
        }
        self.offers(Capability::Laplace)
    }
}

impl Approximable for Steps {
    fn variables(&self, step: Step) -> &Variables {
        &self.approximation().formulas[self.plan.stage(step).binding.program].variables
    }

    fn expander<'a>(&'a self, theta: &'a [f64]) -> Box<dyn Expander + 'a> {
        Box::new(Machines { steps: self, theta, machines: Vec::new(), numbers: Vec::new() })
    }

    fn propagate_towards(&self, step: Step, guide: &Quadratic, particles: Move<'_>) -> Faults {
        let (stage, hedges) = (self.plan.stage(step), self.doubt().is_some());
        propose::propagate(stage, self.variables(step), guide, hedges, particles)
    }

    fn doubt(&self) -> Option<&str> {
        self.approximation().doubt.as_deref()
    }

    fn drawback(&self) -> Option<&str> {
        self.approximation().drawback.as_deref()
    }
}

/// A machine for each program that has been met.
struct Machines<'a> {
    steps: &'a Steps,
    theta: &'a [f64],
    machines: Vec<(&'a Program, Machine)>,
    numbers: Vec<f64>,
}

impl Expander for Machines<'_> {
    fn expand(
        &mut self,
        step: Step,
        before: &[f64],
        guide: Option<&Quadratic>,
        shifts: &[f64],
        out: &mut Expansion,
    ) {
        let Self { steps, theta, machines, numbers } = self;
        let stage = steps.plan.stage(step);
        let formulas = &steps.approximation().formulas[stage.binding.program];
        let known = machines.iter().position(|it| std::ptr::eq(it.0, stage.program));
        let at = known.unwrap_or_else(|| {
            machines.push((stage.program, Machine::new(&formulas.program)));
            machines.len() - 1
        });
        // The idle lanes get valid numbers once, so that they take no slow path.
        let (machine, lanes) = (&mut machines[at].1, if known.is_some() { 1 } else { LANES });
        formulas.slow_inputs(stage, theta, numbers);
        (0..lanes).for_each(|lane| machine.prepare(lane, numbers));
        formulas.quick_inputs(before, guide, shifts, numbers);
        (0..lanes).for_each(|lane| machine.set(lane, numbers));
        machine.run();
        machine.read(0, numbers);
        formulas.unpack(numbers, out);
    }
}
