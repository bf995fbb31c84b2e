//! One kind of step, split into the nodes that are drawn or weighed and the matrices of the rest.

use ssmc_ir::{Algebra, Degree, Primitive};

use crate::engine::plan::Stage;
use crate::evaluator::dependence::Dependence;
use crate::evaluator::program::{Code, Instruction, Output, Program, Random, Register};
use crate::evaluator::slopes::{Direction, Slopes};
use crate::model::{Coefficient, ConditionalStep};

/// What belongs to the variables that the text shows to be linear.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Marks {
    pub before: Vec<bool>,
    pub sites: Vec<bool>,
    pub after: Vec<bool>,
}

impl Marks {
    fn is_unknown(&self, instruction: &Instruction) -> bool {
        match &instruction.code {
            Code::Column(column) => self.before[*column],
            Code::Draw(random) => self.sites[random.site] && random.law.is_gaussian(),
            _ => false,
        }
    }
}

pub struct Split {
    /// Each linear node is in it as an observation of its means and the lower triangle of its scale, which
    /// is only to be checked. The results are the entries of `shape`, and then the observed values.
    pub program: Program,
    /// For each site, whether it is a linear node.
    pub is_linear: Vec<bool>,
    /// The step without its numbers.
    pub shape: ConditionalStep,
    /// The registers of its varying entries.
    pub varying: Vec<Register>,
}

/// The draws and observations that are linear, or why the marked nodes are not linear Gaussian.
fn linear_nodes<'a>(
    stage: Stage<'a>,
    marks: &Marks,
) -> Result<Vec<(&'a Instruction, &'a Random)>, String> {
    let program = stage.program;
    let dependence = Dependence::new(program, |_, it| marks.is_unknown(it));
    let mut nodes = Vec::new();
    for (node, random) in program.observations().chain(program.draws()) {
        if !marks.is_unknown(node) && dependence.of(program.inputs(node)) == Degree::Constant {
            continue;
        }
        let is_drawn = node.outputs > 0 && !marks.is_unknown(node);
        match dependence.of_gaussian(program, node, random) {
            Some((Degree::Constant | Degree::Affine, Degree::Constant)) if !is_drawn => {
                nodes.push((node, random));
            }
            _ => {
                return Err(format!(
                    "`{}` reads a linear state, or a missing observation of one, in a way that is not \
                     linear Gaussian",
                    stage.name(random)
                ));
            }
        }
    }
    let highest = |is_linear| if is_linear { Degree::Affine } else { Degree::Constant };
    let mut columns = program.columns.iter().zip(&marks.after);
    match columns.position(|(&column, &is_linear)| dependence.of(&[column]) > highest(is_linear)) {
        Some(at) => Err(format!(
            "`{}` is monitored or carried, and is not linear in the linear states, or reads a missing \
             observation of them",
            stage.columns()[at].element
        )),
        None => Ok(nodes),
    }
}

/// The places that are marked.
fn places(marks: &[bool]) -> Vec<usize> {
    (0..marks.len()).filter(|&at| marks[at]).collect()
}

impl Split {
    pub fn new(stage: Stage, marks: &Marks) -> Result<Self, String> {
        let (plain, nodes) = (stage.program, linear_nodes(stage, marks)?);
        let slopes = Slopes::new(plain, &|_, it| marks.is_unknown(it));
        let (before, columns) = (places(&marks.before), places(&marks.after));

        // Each entry of a matrix is a row, a column and a register.
        let (mut offset, mut on_state, mut on_noise) = (Vec::new(), Vec::new(), Vec::new());
        let (mut rows, mut observed, mut checks) = (Vec::new(), Vec::new(), Vec::new());
        for &(node, random) in &nodes {
            let ((arguments, values), n) = (plain.arguments(node), random.elements);
            let mut checked = Vec::from_iter(arguments[..n].iter().map(|&it| slopes.of(it).origin));
            for (row, column) in crate::linalg::lower_cells(n) {
                let mut scale = arguments[n + row * n + column];
                if random.law.takes_log_sd() {
                    scale = slopes.apply(Primitive::Exp, &[scale]);
                }
                checked.push(scale);
                if !values.is_empty() {
                    on_noise.push((rows.len() + row, rows.len() + column, scale));
                }
            }
            rows.extend_from_slice(&arguments[..values.len()]);
            observed.extend_from_slice(values);
            checks.push((random, checked));
        }
        rows.extend(columns.iter().map(|&column| plain.columns[column]));
        for (row, &register) in rows.iter().enumerate() {
            offset.push((row, 0, slopes.of(register).origin));
            for &(direction, slope) in &slopes.of(register).slopes {
                match direction {
                    Direction::Column(at) => {
                        on_state.push((row, before.partition_point(|&it| it < at), slope));
                    }
                    Direction::Noise(at) => on_noise.push((row, observed.len() + at, slope)),
                }
            }
        }

        let origins: Vec<_> = plain.columns.iter().map(|&it| slopes.of(it).origin).collect();
        let mut is_linear = vec![false; marks.sites.len()];
        nodes.iter().for_each(|(_, random)| is_linear[random.site] = true);
        let mut draft = slopes.into_draft();
        draft.instructions.retain(|it| !it.random().is_some_and(|random| is_linear[random.site]));
        draft.columns =
            origins.into_iter().map(|it| Output { register: it, drawn: false }).collect();
        for (random, checked) in checks {
            draft.push(Code::Observe(random.clone()), &checked, 0);
        }
        let entries = offset.iter().chain(&on_state).chain(&on_noise);
        draft.results = entries.map(|it| it.2).chain(observed.iter().copied()).collect();
        let program = Program::new(&draft);

        let dependence = Dependence::on_states(&program);
        let (mut results, mut varying) = (program.results.iter(), Vec::new());
        let mut coefficient = |(&(row, column, _), &register): (&(_, _, _), &Register)| {
            let known = varying.iter().position(|&it| it == register);
            let varying = (dependence.of(&[register]) != Degree::Constant).then(|| {
                varying.extend(known.is_none().then_some(register));
                known.unwrap_or(varying.len() - 1)
            });
            Coefficient { row, column, varying, value: f64::NAN }
        };
        let [offset, on_state, on_noise] = [offset, on_state, on_noise]
            .map(|matrix| matrix.iter().zip(&mut results).map(&mut coefficient).collect());
        let shape = ConditionalStep {
            before: before.len(),
            columns,
            noise: nodes.iter().map(|(_, random)| random.elements).sum(),
            observed: vec![f64::NAN; observed.len()],
            offset,
            on_state,
            on_noise,
            ..ConditionalStep::default()
        };
        Ok(Self { program, is_linear, shape, varying })
    }
}
