//! How the constants of an online window follow from its rows and its time, and what its tape assumes of them.
//!
//! Unrolling folds constants, and some of them decide what is unrolled next. A [`Trace`] notes both. Wherever a
//! later window meets the same assumptions it would give the same tape, and a [`Recipe`] finds its constants.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::data::Data;
use super::tape::{NodeId, Operand, Tape};
use super::unroll::{are_invalid, is_stray_fraction};
use crate::evaluator::law::Applied;
use crate::evaluator::op::Op;

/// The step of a trace that gives a number.
pub type Source = u32;

/// That of a number which is the same in every window.
pub const FIXED: Source = 0;

/// A step gives a number, or fails. One that only tests its inputs gives the first.
#[derive(Clone)]
pub enum Code {
    Number(f64),
    /// A variable, and a flat position in the window's array of it.
    Datum(usize, usize),
    /// The window's shift plus this.
    Time(f64),
    /// With so many outputs, which the next steps stand for. If `strict`, it fails on making NaN from numbers.
    Compute {
        op: Op,
        outputs: u32,
        strict: bool,
    },
    /// An output of the step that is so many before it.
    Output(u32),
    /// Its input has these bits.
    Equals(u64),
    /// Its input is the window's shift plus this.
    Follows(f64),
    /// Its input is missing, finite or infinite, as this is.
    Resembles(f64),
    /// Whether its two inputs are equal.
    Compares(bool),
    /// Its inputs are a law's arguments, of which so many are known, and then so many observed values.
    Suits {
        law: Applied,
        known: usize,
        values: usize,
    },
    /// Its first input, which holds only if the others do not fail.
    Given,
}

#[derive(Clone)]
struct Step {
    code: Code,
    inputs: SmallVec<[Source; 4]>,
}

/// What unrolling one window has noted.
pub struct Trace {
    steps: Vec<Step>,
    /// By variable and flat position.
    elements: FxHashMap<(usize, usize), Source>,
    resembles: FxHashMap<Source, Source>,
    /// The assumptions that shape the graph.
    pub shared: Vec<Source>,
    /// For each node, those that bear only on its own instructions and errors.
    own: Vec<SmallVec<[Source; 4]>>,
    /// The node being lowered.
    pub node: Option<NodeId>,
    /// The variables among whose elements an index can choose without changing the links between states.
    pub tables: Vec<bool>,
    /// The assumptions about such indices, in the references being read.
    pub choices: Vec<Source>,
    /// Whether the tape holds for this window alone.
    pub is_unique: bool,
}

impl Trace {
    pub fn new(tables: Vec<bool>) -> Self {
        Self {
            steps: vec![Step { code: Code::Number(f64::NAN), inputs: SmallVec::new() }],
            elements: FxHashMap::default(),
            resembles: FxHashMap::default(),
            shared: Vec::new(),
            own: Vec::new(),
            node: None,
            tables,
            choices: Vec::new(),
            is_unique: false,
        }
    }

    pub fn push(&mut self, code: Code, inputs: &[Source]) -> Source {
        self.steps.push(Step { code, inputs: inputs.into() });
        self.steps.len() as Source - 1
    }

    /// A step for a number, whether it is fixed or not.
    pub fn number(&mut self, value: f64, source: Source) -> Source {
        if source == FIXED { self.push(Code::Number(value), &[]) } else { source }
    }

    /// The same for a constant or a given cell.
    pub fn operand(&mut self, tape: &Tape, operand: Operand) -> Source {
        match operand {
            Operand::Constant(constant) => self.number(constant.value, constant.source),
            Operand::Cell(cell) => {
                self.number(tape.cells[cell as usize].given, self.element(tape.locate(cell)))
            }
            Operand::Temp(_) => self.number(f64::NAN, FIXED),
        }
    }

    pub fn is_time(&self, source: Source) -> bool {
        matches!(self.steps[source as usize].code, Code::Time(_))
    }

    pub fn element(&self, place: (usize, usize)) -> Source {
        self.elements.get(&place).copied().unwrap_or(FIXED)
    }

    pub fn define(&mut self, place: (usize, usize), source: Source) {
        self.elements.insert(place, source);
    }

    /// The test that a number stays missing, finite or infinite.
    pub fn resembles(&mut self, value: f64, source: Source) -> Source {
        if let Some(&known) = self.resembles.get(&source) {
            return known;
        }
        let test = self.push(Code::Resembles(value), &[source]);
        self.resembles.insert(source, test);
        test
    }

    /// Notes a test as one node's, or else as shared.
    pub fn assume(&mut self, node: Option<NodeId>, test: Source) {
        let Some(node) = node.map(|node| node as usize) else { return self.shared.push(test) };
        self.own.resize(self.own.len().max(node + 1), SmallVec::new());
        self.own[node].push(test);
    }

    pub fn own(&self, node: NodeId) -> &[Source] {
        self.own.get(node as usize).map_or(&[], |tests| tests)
    }

    /// The steps that these tests and results need, with the tests first so that a misfit is found early.
    pub fn recipe(&self, tests: &[Source], results: &[Source]) -> Recipe {
        let (mut steps, mut places) = (Vec::new(), FxHashMap::<Source, Source>::default());
        let mut pending: Vec<_> = tests.iter().chain(results).rev().copied().collect();
        while let Some(&source) = pending.last() {
            let (Step { code, inputs }, waiting) = (&self.steps[source as usize], pending.len());
            if places.contains_key(&source) {
                pending.pop();
                continue;
            }
            match *code {
                Code::Output(back) => pending.push(source - back),
                _ => pending.extend(inputs.iter().filter(|input| !places.contains_key(input))),
            }
            if pending.len() == waiting {
                let inputs = inputs.iter().map(|input| places[input]).collect();
                let outputs = if let Code::Compute { outputs, .. } = *code { outputs } else { 1 };
                places.extend((source..source + outputs).zip(steps.len() as Source..));
                steps.push(Step { code: code.clone(), inputs });
                steps.extend_from_slice(&self.steps[source as usize..][1..outputs as usize]);
            }
        }
        Recipe { steps, results: results.iter().map(|result| places[result]).collect() }
    }
}

/// Part of a trace, to be run on other windows.
#[derive(Clone)]
pub struct Recipe {
    steps: Vec<Step>,
    results: Vec<Source>,
}

/// Runs recipes on one window.
pub struct Replay<'a> {
    pub window: &'a Data,
    pub shift: f64,
    pub registers: &'a mut Vec<f64>,
}

impl Recipe {
    pub fn size(&self) -> usize {
        self.steps.len()
    }
}

impl Replay<'_> {
    /// Whether the window meets all that a recipe assumes. If so, its results are added to `out`.
    pub fn run(&mut self, recipe: &Recipe, out: &mut Vec<f64>) -> bool {
        if self.registers.len() < recipe.steps.len() {
            self.registers.resize(recipe.steps.len(), 0.0);
        }
        let holds = recipe.steps.iter().enumerate().all(|(at, step)| self.step(at, step));
        if holds {
            out.extend(recipe.results.iter().map(|&result| self.registers[result as usize]));
        }
        holds
    }

    #[inline]
    fn step(&mut self, at: usize, Step { code, inputs }: &Step) -> bool {
        let (done, out) = self.registers.split_at_mut(at);
        let input = |at: usize| done[inputs[at] as usize];
        let all = || (0..inputs.len()).map(input).collect::<SmallVec<[f64; 32]>>();
        let (value, holds) = match *code {
            Code::Number(value) => (value, true),
            Code::Datum(variable, position) => match &self.window[variable] {
                Some(array) => (array.values()[position], true),
                None => return false,
            },
            Code::Time(offset) => (self.shift + offset, true),
            Code::Compute { ref op, outputs, strict } => {
                let (inputs, out) = (all(), &mut out[..outputs as usize]);
                out.fill(0.0);
                op.evaluate(&inputs, out);
                let is_nan = |values: &[f64]| values.iter().any(|value| value.is_nan());
                return !(strict && is_nan(out) && !is_nan(&inputs));
            }
            Code::Output(_) => return true,
            Code::Equals(bits) => (input(0), input(0).to_bits() == bits),
            Code::Follows(offset) => (input(0), input(0) == self.shift + offset),
            Code::Resembles(like) => {
                let kind = |value: f64| (value.is_nan(), value.is_finite());
                (input(0), kind(input(0)) == kind(like))
            }
            Code::Compares(equal) => (input(0), (input(0) == input(1)) == equal),
            Code::Suits { ref law, known, values } => {
                let inputs = all();
                let (args, values) = inputs.split_at(inputs.len() - values);
                let is_stray = |&value: &f64| is_stray_fraction(law, args, value);
                return !are_invalid(law, args, known, values.len())
                    && !values.iter().any(is_stray);
            }
            Code::Given => (input(0), true),
        };
        out[0] = value;
        holds
    }
}
