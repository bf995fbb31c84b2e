//! One kind of step as formulas: where a guide leads it, and its derivatives there.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::{Array, SmallVec};
use ssmc_ir::{Degree, Query};

use super::Form;
use super::observations::Observations;
use crate::calculus::{self, Expr, Pace, Range, Store, Substitution};
use crate::density::{Term, apply};
use crate::engine::methods::sources::loads;
use crate::engine::plan::Stage;
use crate::evaluator::op::Op;
use crate::evaluator::program::{Code, Program, Random};
use crate::model::{Expansion, Quadratic, Read, Variables};

pub struct Formulas {
    pub variables: Variables,
    pub program: Arc<calculus::Program>,
    /// What each slow input is.
    loads: Vec<Code>,
    /// The place in the body of the first node whose density may not be log-concave.
    pub curved: Option<usize>,
    /// Whether each column after the step is affine in the variables, and whether its logarithm is.
    pub affine: Vec<[bool; 2]>,
    /// Whether it has an observation of a state that is not binary.
    pub informs: bool,
}

/// The law of a drawn variable, given those before it.
struct Conditional<'a> {
    /// The place of its draw in the body.
    at: usize,
    mean: Expr<'a>,
    sd: Expr<'a>,
    is_quantile: bool,
}

/// A step's program, run on placeholders for its variables.
#[derive(Default)]
struct Translation<'a> {
    loads: Vec<(Code, Expr<'a>)>,
    reads: Vec<Read>,
    variables: Vec<Expr<'a>>,
    draws: Vec<Conditional<'a>>,
    observed: Vec<(usize, Term<'a>)>,
    after: Vec<Expr<'a>>,
}

impl<'a> Translation<'a> {
    fn new(store: &'a Store, program: &Program, common: &[Option<u64>], logged: &[bool]) -> Self {
        let (mut this, mut registers) =
            (Self::default(), vec![store.number(f64::NAN); program.registers]);
        // A number of the text is inside a compiled kernel, but is a load in a loaded model. Taking it for
        // a constant gives both the same formulas, and so the same bits.
        let constants = loads(program).zip(common).filter(|it| matches!(it.0.code, Code::Fixed(_)));
        let constants: FxHashMap<_, _> =
            constants.filter_map(|(load, &bits)| Some((load.first, bits?))).collect();
        let prelude = program.prelude.iter().map(|instruction| (0, instruction));
        for (at, instruction) in prelude.chain(program.body.iter().enumerate()) {
            let inputs: Vec<_> =
                program.inputs(instruction).iter().map(|&it| registers[it as usize]).collect();
            let results = match &instruction.code {
                Code::Constant(bits) => vec![store.number(f64::from_bits(*bits))],
                Code::Fixed(_) if let Some(&bits) = constants.get(&instruction.first) => {
                    vec![store.number(f64::from_bits(bits))]
                }
                Code::Compute(op) => {
                    apply(store, op, &inputs, instruction.outputs as usize).to_vec()
                }
                &Code::Column(column) => {
                    let is_logged = logged.get(column) == Some(&true);
                    this.reads.push(Read { column, is_logged });
                    let variable = this.variable(store);
                    vec![if is_logged { variable.exp() } else { variable }]
                }
                Code::Draw(random) => this.draw(store, at, random, &inputs),
                Code::Observe(random) => {
                    let (args, value) = inputs.split_at(inputs.len() - random.elements);
                    this.observed.push((at, Term::new(&random.law, value, args)));
                    Vec::new()
                }
                load => {
                    let input = store.input(Pace::Slow, Range::ALL);
                    this.loads.push((load.clone(), input));
                    vec![input]
                }
            };
            registers[instruction.written()].copy_from_slice(&results);
        }
        this.after = program.columns.iter().map(|&it| registers[it as usize]).collect();
        this
    }

    fn variable(&mut self, store: &'a Store) -> Expr<'a> {
        self.variables.push(store.input(Pace::Placeholder, Range::ALL));
        self.variables[self.variables.len() - 1]
    }

    fn draw(
        &mut self,
        store: &'a Store,
        at: usize,
        random: &Random,
        args: &[Expr<'a>],
    ) -> Vec<Expr<'a>> {
        let (form, n, one) = (Form::of(random), random.elements, store.number(1.0));
        if form == Form::Quantile {
            self.draws.push(Conditional {
                at,
                mean: store.number(0.0),
                sd: one,
                is_quantile: true,
            });
            let op = Op::Law(Query::Quantile, Arc::new(random.law.clone()));
            return store.operation(&op, &[&[self.variable(store)], args].concat(), 1);
        }
        let mut scores = Vec::new();
        let element = |row: usize| {
            let factor = &args[n + row * n..];
            let mean = args[row] + store.dot(factor.iter().copied().zip(scores.iter().copied()));
            let sd = if random.law.takes_log_sd() { factor[row].exp() } else { factor[row] };
            self.draws.push(Conditional { at, mean, sd, is_quantile: false });
            let variable = self.variable(store);
            scores.push((variable - mean) / sd.choose(sd, one));
            if form == Form::LogNormal { variable.exp() } else { variable }
        };
        (0..n).map(element).collect()
    }
}

/// The derivatives of each formula by each variable, row by row.
pub(super) fn slopes<'a>(store: &'a Store, of: &[Expr<'a>], by: &[Expr<'a>]) -> Vec<Expr<'a>> {
    let mut dense = vec![store.number(0.0); of.len() * by.len()];
    for (row, slopes) in store.jacobian(of, by, usize::MAX).into_iter().enumerate() {
        for (at, slope) in slopes.into_iter().flatten() {
            dense[row * by.len() + at as usize] = slope;
        }
    }
    dense
}

impl Formulas {
    /// `common` has the source of each load, if all steps share that, and `logged` marks the columns before
    /// the step whose logarithms are its variables.
    pub fn new(program: &Program, common: &[Option<u64>], logged: &[bool]) -> Self {
        let store = &Store::default();
        let Translation { loads, reads, variables, draws, observed, after } =
            Translation::new(store, program, common, logged);
        let (n, mut values) = (variables.len(), Substitution::new(store));
        let observations = Observations::new(store, &observed, &variables, &mut values);
        let scores = store.inputs(Pace::Placeholder, draws.len());
        let drawn: Vec<_> = draws.iter().zip(&scores).map(|(it, &z)| it.mean + it.sd * z).collect();

        let [before, point, gradient, curvature, shifts] =
            [reads.len(), n, n, n * n, draws.len()].map(|count| store.inputs(Pace::Quick, count));
        variables.iter().zip(&before).for_each(|(&it, &with)| values.replace(it, with));
        for (j, &Conditional { mean, sd, .. }) in draws.iter().enumerate() {
            let (i, row) = (reads.len() + j, &curvature[(reads.len() + j) * n..]);
            let gaps = variables[..i].iter().chain([&mean]).zip(&point).map(|(&x, &at)| x - at);
            let pull = gradient[i] - store.dot(row.iter().copied().zip(gaps));
            values.replace(scores[j], sd * pull / (1.0 + sd.square() * row[i]) + shifts[j]);
            values.replace(variables[i], drawn[j]);
        }
        let outputs = [
            &[observations.log_density - 0.5 * store.dot(scores.iter().map(|&z| (z, z)))][..],
            &variables,
            &store.gradient(observations.log_density, &variables),
            &observations.curvature,
            &scores,
            &Vec::from_iter(draws.iter().map(|it| it.sd)),
            &slopes(store, &drawn, &variables),
            &after,
            &slopes(store, &after, &variables),
        ];
        let outputs: Vec<_> = outputs.concat().into_iter().map(|it| values.of(it)).collect();
        let (loads, slow): (_, Vec<_>) = loads.into_iter().unzip();
        let quick = [before, point, gradient, curvature, shifts].concat();

        let logs: Vec<_> = after.iter().map(|column| column.ln()).collect();
        let degrees = store.degrees(&variables);
        let degree = |expr: Expr| degrees[expr.id as usize];
        let is_curved = |it: &&Conditional| {
            it.is_quantile || degree(it.mean) == Degree::Curved || degree(it.sd) != Degree::Constant
        };
        let affine = |(&x, &log)| [x, log].map(|it| degree(it) != Degree::Curved);
        Self {
            program: Arc::new(calculus::Program::new(store, &slow, &quick, &outputs)),
            curved: draws.iter().find(is_curved).map(|it| it.at).or(observations.curved),
            affine: after.iter().zip(&logs).map(affine).collect(),
            informs: observations.informs,
            variables: Variables { reads, draws: draws.len() },
            loads,
        }
    }

    pub fn slow_inputs(&self, stage: Stage, theta: &[f64], out: &mut Vec<f64>) {
        out.clear();
        out.extend(self.loads.iter().map(|load| match *load {
            Code::Parameter(at) => theta[stage.binding.parameters[at]],
            Code::Fixed(at) => stage.binding.numbers[at],
            Code::Row(at) => stage.row[at],
            _ => f64::NAN,
        }));
    }

    pub fn quick_inputs(
        &self,
        before: &[f64],
        guide: Option<&Quadratic>,
        shifts: &[f64],
        out: &mut Vec<f64>,
    ) {
        let n = self.variables.count();
        out.clear();
        out.extend(self.variables.reads.iter().map(|read| read.variable(before[read.column])));
        match guide {
            Some(it) => out.extend(it.point.iter().chain(&it.gradient).chain(&it.curvature)),
            None => out.resize(out.len() + n * (n + 2), 0.0),
        }
        out.extend(shifts);
    }

    pub fn unpack(&self, outputs: &[f64], out: &mut Expansion) {
        fn take<A: Array<Item = f64>>(rest: &mut &[f64], count: usize, out: &mut SmallVec<A>) {
            out.resize(count, 0.0);
            out.copy_from_slice(&rest[..count]);
            *rest = &rest[count..];
        }
        let (n, draws, width) = (self.variables.count(), self.variables.draws, self.affine.len());
        let rest = &mut &outputs[1..];
        out.height = outputs[0];
        take(rest, n, &mut out.observations.point);
        take(rest, n, &mut out.observations.gradient);
        take(rest, n * n, &mut out.observations.curvature);
        take(rest, draws, &mut out.scores);
        take(rest, draws, &mut out.sds);
        take(rest, draws * n, &mut out.draw_slopes);
        take(rest, width, &mut out.after);
        take(rest, width * n, &mut out.after_slopes);
    }
}
