//! Adds a step's terms to the statistics of each particle.

use std::ops::Range;

use super::layout::{Kind, Layout, Regression};
use super::triangle;
use crate::evaluator::program::Program;
use crate::evaluator::registers::Registers;
use crate::lanes::{BLOCK, Lanes};
use crate::model::Columns;

/// A place among the results of an update's program.
pub type Slot = usize;

/// Where a number that the program is given comes from.
pub enum Source {
    Row(usize),
    Before(usize),
    After(usize),
}

/// An offset, plus a multiple of each of some elements of theta.
pub struct Linear {
    pub factors: Vec<(usize, Slot)>,
    pub offset: Slot,
}

/// One factor of the density of a step.
pub enum Term {
    /// Each scale is a regression, and the sd where its precision is 1. At most one sd is not zero.
    Normal {
        residual: Linear,
        scales: Vec<(usize, Slot)>,
    },
    Poisson {
        count: Slot,
        mean: Linear,
    },
    /// A weight to the power of a count.
    Outcome {
        count: Slot,
        weight: Linear,
    },
    /// Adds nothing, but the element is conjugate only if the factors are equal.
    Alike {
        element: usize,
        factors: [Slot; 2],
    },
}

pub struct Update {
    pub program: Program,
    /// For each of its first registers.
    pub sources: Vec<Source>,
    /// Each with its site.
    pub terms: Vec<(usize, Term)>,
}

impl Update {
    /// Takes the step's data and the particles before and after it. An error is a site, and an element
    /// that is not conjugate there for some particle that has weight.
    pub fn add(
        &self,
        layout: &Layout,
        (row, from, to): (&[f64], &Columns, &Columns),
        log_weights: &[f64],
        statistics: &mut Columns,
    ) -> Result<(), (usize, usize)> {
        let mut scratch = Columns::default();
        Registers::borrow(self.program.registers, |registers| {
            for (start, log_weights) in (0..).step_by(BLOCK).zip(log_weights.chunks(BLOCK)) {
                let (live, rows) = (log_weights.len(), start..start + log_weights.len());
                registers.resize(live);
                for (register, source) in (0..).zip(&self.sources) {
                    let lanes = match *source {
                        Source::Row(at) => Lanes::Same(row[at]),
                        Source::Before(at) => Lanes::Each(&from.column(at)[start..]),
                        Source::After(at) => Lanes::Each(&to.column(at)[start..]),
                    };
                    registers.load(register, lanes, live);
                }
                registers.run(&self.program, None);
                self.program.results.iter().for_each(|&result| registers.spread(result));
                let column = |&result| &registers.inputs().column(result)[..live];
                let numbers = self.program.results.iter().map(column).collect();
                let mut block = Block { layout, numbers, log_weights, statistics, rows };
                for (site, term) in &self.terms {
                    block.add(term, &mut scratch).map_err(|element| (*site, element))?;
                }
            }
            Ok(())
        })
    }
}

/// A block of particles. Its errors are elements that are not conjugate.
struct Block<'a> {
    layout: &'a Layout<'a>,
    /// By slot.
    numbers: Vec<&'a [f64]>,
    log_weights: &'a [f64],
    statistics: &'a mut Columns,
    rows: Range<usize>,
}

impl Block<'_> {
    fn add(&mut self, term: &Term, scratch: &mut Columns) -> Result<(), usize> {
        match term {
            Term::Normal { residual, scales } => self.normal(residual, scales, scratch),
            Term::Poisson { count, mean } => self.poisson(*count, mean),
            Term::Outcome { count, weight } => self.outcome(*count, weight),
            Term::Alike { element, factors } => {
                let [a, b] = factors.map(|slot| self.numbers[slot]);
                self.forbid(*element, |lane| (a[lane] - b[lane]).abs() > 1e-12 * b[lane].abs())
            }
        }
    }

    fn forbid(&self, element: usize, breaks: impl Fn(usize) -> bool) -> Result<(), usize> {
        let mut lanes = self.log_weights.iter().enumerate();
        let broken = lanes.any(|(lane, &log)| breaks(lane) && log > f64::NEG_INFINITY);
        if broken { Err(element) } else { Ok(()) }
    }

    /// Adds to one of an element's own statistics.
    fn raise(&mut self, element: usize, which: usize, by: impl Fn(usize) -> f64) {
        let column = self.statistics.column_mut(self.layout.parameters[element].column + which);
        column[self.rows.clone()].iter_mut().enumerate().for_each(|(lane, sum)| *sum += by(lane));
    }

    /// The residual over the sd is one more row of the regression, and adds 1/2 to its precision's shape.
    fn normal(
        &mut self,
        residual: &Linear,
        scales: &[(usize, Slot)],
        row: &mut Columns,
    ) -> Result<(), usize> {
        let is_exact = |lane: usize| scales.iter().all(|&(_, sd)| self.numbers[sd][lane] == 0.0);
        for &(element, factor) in &residual.factors {
            self.forbid(element, |lane| is_exact(lane) && self.numbers[factor][lane] != 0.0)?;
        }
        row.reshape(self.rows.len(), residual.factors.len() + 1);
        for &(regression, sd) in scales {
            let Regression { precision, column, .. } = self.layout.regressions[regression];
            let sd = self.numbers[sd];
            let slots = residual.factors.iter().map(|&(_, slot)| slot).chain([residual.offset]);
            for (entries, slot) in row.columns_mut().zip(slots) {
                for ((entry, x), &sd) in entries.iter_mut().zip(self.numbers[slot]).zip(sd) {
                    *entry = if sd == 0.0 { 0.0 } else { x / sd };
                }
            }
            triangle::add_row(self.statistics, column, self.rows.clone(), row);
            if let Some(precision) = precision {
                self.raise(precision, 0, |lane| if sd[lane] == 0.0 { 0.0 } else { 0.5 });
            }
        }
        Ok(())
    }

    /// Where the mean is c λ, the count adds to λ's shape and c to its rate.
    fn poisson(&mut self, count: Slot, mean: &Linear) -> Result<(), usize> {
        let (count, offset) = (self.numbers[count], self.numbers[mean.offset]);
        self.one_at_a_time(mean)?;
        for &(element, factor) in &mean.factors {
            let factor = self.numbers[factor];
            self.forbid(element, |lane| factor[lane] != 0.0 && offset[lane] != 0.0)?;
            self.raise(element, 0, |lane| if factor[lane] == 0.0 { 0.0 } else { count[lane] });
            self.raise(element, 1, |lane| factor[lane]);
        }
        Ok(())
    }

    /// The count adds to p's first shape where the weight is c p, and to its second where it is c (1 - p).
    fn outcome(&mut self, count: Slot, weight: &Linear) -> Result<(), usize> {
        let (count, offset) = (self.numbers[count], self.numbers[weight.offset]);
        self.one_at_a_time(weight)?;
        for &(element, factor) in &weight.factors {
            let (factor, is_beta) =
                (self.numbers[factor], *self.layout.kind(element) == Kind::Beta);
            let is_own = |lane: usize| factor[lane] != 0.0 && offset[lane] == 0.0;
            let is_rest = |lane: usize| factor[lane] != 0.0 && offset[lane] == -factor[lane];
            let is_either = |lane| is_own(lane) || is_beta && is_rest(lane);
            self.forbid(element, |lane| factor[lane] != 0.0 && !is_either(lane))?;
            self.raise(element, 0, |lane| if is_own(lane) { count[lane] } else { 0.0 });
            if is_beta {
                self.raise(element, 1, |lane| if is_rest(lane) { count[lane] } else { 0.0 });
            }
        }
        Ok(())
    }

    /// A sum of two parameters is conjugate for neither.
    fn one_at_a_time(&self, sum: &Linear) -> Result<(), usize> {
        let mut taken = [false; BLOCK];
        for &(element, factor) in &sum.factors {
            let factor = self.numbers[factor];
            self.forbid(element, |lane| taken[lane] && factor[lane] != 0.0)?;
            taken.iter_mut().zip(factor).for_each(|(taken, &factor)| *taken |= factor != 0.0);
        }
        Ok(())
    }
}
