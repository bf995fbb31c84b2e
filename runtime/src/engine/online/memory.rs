//! The steps that earlier rows gave, which spare most rows the linking of their window.
//!
//! A pattern is one shape of the window's graph. Within it each unit has its own variants, which differ in what
//! is missing or which coefficient is looked up, so the gaps in a panel do not multiply.

use std::collections::HashMap;

use super::End;
use crate::engine::plan::{Concerned, Layouts, Plan, Repeat};
use crate::engine::steps::Steps;
use crate::evaluator::program::Program;
use crate::graph::data::Data;
use crate::graph::tape::{NodeId, Tape};
use crate::graph::trace::{Recipe, Replay, Trace};

/// After so many windows all is forgotten, which bounds the search for a row that fits none.
const MOST_WINDOWS: usize = 512;
/// So it is too when the recipes and programs outgrow this many instructions, and so many times the first window's.
const MOST_SIZE: (usize, usize) = (1 << 16, 16);

/// Alternatives, of which the first that fits is as good as any.
#[derive(Clone)]
struct Choice<T> {
    options: Vec<(Recipe, T)>,
    last: usize,
}

impl<T> Choice<T> {
    fn new() -> Self {
        Self { options: Vec::new(), last: 0 }
    }

    /// Tries the last one first, and then the one that came after it, as in a cycle of seasons.
    fn choose(&mut self, replay: &mut Replay, out: &mut Vec<f64>) -> Option<&mut T> {
        let likely = self.last..self.options.len().min(self.last + 2);
        let mut order =
            likely.clone().chain((0..self.options.len()).filter(|at| !likely.contains(at)));
        self.last = order.find(|&at| replay.run(&self.options[at].0, out))?;
        Some(&mut self.options[self.last].1)
    }

    fn add(&mut self, recipe: Recipe, option: T) {
        self.last = self.options.len();
        self.options.push((recipe, option));
    }

    fn chosen(&self) -> &T {
        &self.options[self.last].1
    }
}

#[derive(Clone)]
struct Pattern {
    layouts: Layouts,
    units: Vec<Choice<Repeat>>,
    /// The nodes that are in no unit, and the cases in which each is known to raise no error.
    loose: Vec<NodeId>,
    checks: Vec<Choice<()>>,
}

pub struct Memory {
    /// Every program so far, and the steps of the last row that was recalled.
    pub steps: Steps,
    known: HashMap<Program, usize>,
    patterns: Choice<Pattern>,
    windows: usize,
    size: usize,
    first_size: usize,
    registers: Vec<f64>,
    rows: Vec<f64>,
    starts: Vec<usize>,
}

fn with_plan(steps: &Steps, plan: Plan) -> Steps {
    Steps::new(plan, steps.prior.clone(), steps.fingerprint, None)
}

impl Clone for Memory {
    fn clone(&self) -> Self {
        let (registers, rows, starts) = Default::default();
        let steps = with_plan(&self.steps, self.steps.plan.clone());
        let (known, patterns) = (self.known.clone(), self.patterns.clone());
        Self { steps, known, patterns, registers, rows, starts, ..*self }
    }
}

impl Memory {
    pub fn new(like: &Steps) -> Self {
        let (known, windows, size, first_size, registers, rows, starts) = Default::default();
        let (steps, patterns) = (with_plan(like, like.plan.blank()), Choice::new());
        Self { steps, known, patterns, windows, size, first_size, registers, rows, starts }
    }

    /// Makes the steps of a window that is like an earlier one, and moves `ends` on. If false, both are as they were.
    pub fn recall(&mut self, window: &Data, shift: usize, ends: &mut [End]) -> bool {
        let replay = &mut Replay { window, shift: shift as f64, registers: &mut self.registers };
        let rows = &mut self.rows;
        rows.clear();
        self.starts.clear();
        let Some(pattern) = self.patterns.choose(replay, rows) else { return false };
        for (unit, end) in pattern.units.iter_mut().zip(&*ends) {
            self.starts.push(rows.len());
            if !unit.choose(replay, rows).is_some_and(|repeat| repeat.continues(end, shift)) {
                return false;
            }
        }
        if !pattern.checks.iter_mut().all(|check| check.choose(replay, rows).is_some()) {
            return false;
        }

        let Steps { plan, findings, .. } = &mut self.steps;
        plan.move_to(shift, &pattern.layouts, rows);
        let mut are_same = true;
        for (at, (unit, end)) in pattern.units.iter().zip(ends).enumerate() {
            are_same &= plan.repeat(at, unit.chosen(), self.starts[at]);
            unit.chosen().end(end, shift);
        }
        findings.carry_over(&plan.programs, are_same);
        true
    }

    /// Keeps what is new in a window that has been linked.
    pub fn learn(
        &mut self,
        (window, shift): (&Data, usize),
        (tape, mut trace): (&Tape, Trace),
        steps: &Steps,
        concerned: Concerned,
    ) {
        if self.windows == MOST_WINDOWS || self.size > MOST_SIZE.0 + MOST_SIZE.1 * self.first_size {
            *self = Self::new(steps);
        }
        let replay = &mut Replay { window, shift: shift as f64, registers: &mut self.registers };
        let (plan, rows, size) = (&steps.plan, &mut self.rows, &mut self.size);
        let tests = |trace: &Trace, nodes: &[NodeId]| -> Vec<_> {
            nodes.iter().flat_map(|&node| trace.own(node)).copied().collect()
        };
        if self.patterns.choose(replay, rows).is_none_or(|it| it.loose != concerned.loose) {
            let shared = [&trace.shared[..], &tests(&trace, &concerned.shared)].concat();
            let recipe = trace.recipe(&shared, &[]);
            let pattern = Pattern {
                layouts: plan.layouts(),
                units: vec![Choice::new(); plan.units.len()],
                checks: vec![Choice::new(); concerned.loose.len()],
                loose: concerned.loose,
            };
            *size += recipe.size();
            self.patterns.add(recipe, pattern);
        }
        let pattern = &mut self.patterns.options[self.patterns.last].1;
        let (of_units, loose) = concerned.groups.split_at(plan.units.len());
        let programs = self.steps.plan.programs.len();
        for (at, (unit, nodes)) in pattern.units.iter_mut().zip(of_units).enumerate() {
            if unit.choose(replay, rows).is_none() {
                let row: Vec<_> =
                    plan.row_operands(at).iter().map(|&it| trace.operand(tape, it)).collect();
                let recipe = trace.recipe(&tests(&trace, nodes), &row);
                *size += 1 + recipe.size();
                unit.add(recipe, self.steps.plan.keep(plan, at, &mut self.known));
            }
        }
        for (check, nodes) in pattern.checks.iter_mut().zip(loose) {
            if check.choose(replay, rows).is_none() {
                let recipe = trace.recipe(&tests(&trace, nodes), &[]);
                *size += 1 + recipe.size();
                check.add(recipe, ());
            }
        }
        *size += self.steps.plan.programs[programs..].iter().map(|it| it.registers).sum::<usize>();
        if self.windows == 0 {
            self.first_size = *size;
        }
        self.windows += 1;
    }
}
