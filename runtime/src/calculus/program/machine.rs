//! Runs a program.

use std::array::from_fn;
use std::sync::Arc;

use super::{Code, LANES, Program, Shape};
use crate::calculus::routine::Routine;
use crate::evaluator::{kernel, scalar};
use crate::lanes::BLOCK;
use crate::simd::vectorised;

#[derive(Clone, Copy)]
#[repr(align(32))]
struct Vector([f64; LANES]);

/// Columns in which the evaluator's kernels find the operands of a run, and leave its results.
#[derive(Clone)]
#[repr(align(64))]
struct Columns([[[f64; LANES]; BLOCK / LANES]; 4]);

/// A program with room for its values.
#[derive(Clone)]
pub struct Machine {
    program: Arc<Program>,
    values: Vec<Vector>,
    columns: Box<Columns>,
    /// Whether a slow input has changed since the last run.
    stale: bool,
}

#[inline(always)]
pub fn softplus(x: f64) -> f64 {
    scalar::max(x, 0.0) + scalar::log1p(scalar::exp(-x.abs()))
}

impl Machine {
    pub fn new(program: &Arc<Program>) -> Self {
        let mut values = vec![Vector([f64::NAN; LANES]); program.slots];
        program.numbers.iter().for_each(|&(slot, x)| values[slot as usize] = Vector([x; LANES]));
        let columns = Box::new(Columns([[[1.0; LANES]; BLOCK / LANES]; 4]));
        Self { program: program.clone(), values, columns, stale: true }
    }

    /// Sets one lane of the slow inputs.
    pub fn prepare(&mut self, lane: usize, inputs: &[f64]) {
        for (value, &input) in self.values[..self.program.slow_inputs].iter_mut().zip(inputs) {
            self.stale |= value.0[lane].to_bits() != input.to_bits();
            value.0[lane] = input;
        }
    }

    /// Sets one lane of the quick inputs.
    pub fn set(&mut self, lane: usize, inputs: &[f64]) {
        let values = self.values[self.program.slow_inputs..].iter_mut();
        values.zip(inputs).for_each(|(value, &input)| value.0[lane % LANES] = input);
    }

    pub fn run(&mut self) {
        let Self { program, values, columns, stale } = self;
        if std::mem::take(stale) {
            execute(&program.slow, &program.routines, values, columns);
        }
        execute(&program.quick, &program.routines, values, columns);
    }

    /// Replaces `out` with one lane of the outputs.
    pub fn read(&self, lane: usize, out: &mut Vec<f64>) {
        out.clear();
        out.extend(
            self.program.outputs.iter().map(|&slot| self.values[slot as usize].0[lane % LANES]),
        );
    }

    /// The outputs at one point.
    pub fn evaluate(&mut self, slow: &[f64], quick: &[f64]) -> Vec<f64> {
        let mut out = Vec::new();
        self.prepare(0, slow);
        self.set(0, quick);
        self.run();
        self.read(0, &mut out);
        out
    }
}

/// Runs `count` instructions of `WIDTH` slots each, and gives the slots that follow.
#[inline(always)]
fn each<'a, const WIDTH: usize>(
    (slots, count): (&'a [u32], usize),
    values: &mut [Vector],
    compute: impl Fn(&[Vector], &[u32]) -> [f64; LANES],
) -> &'a [u32] {
    let (own, rest) = slots.split_at(WIDTH * count);
    for slots in own.as_chunks::<WIDTH>().0 {
        values[slots[0] as usize] = Vector(compute(values, &slots[1..]));
    }
    rest
}

/// The same, for a width that is known only at run time.
#[inline(always)]
fn each_of<'a>(
    width: usize,
    (slots, count): (&'a [u32], usize),
    values: &mut [Vector],
    compute: impl Fn(&[Vector], &[u32]) -> [f64; LANES],
) -> &'a [u32] {
    let mut rest = slots;
    for _ in 0..count {
        let own;
        (own, rest) = rest.split_at(width);
        values[own[0] as usize] = Vector(compute(values, &own[1..]));
    }
    rest
}

#[inline(always)]
fn pairwise(values: &[Vector], slots: &[u32], join: impl Fn(f64, f64) -> f64) -> [f64; LANES] {
    let (a, b) = (values[slots[0] as usize].0, values[slots[1] as usize].0);
    from_fn(|lane| join(a[lane], b[lane]))
}

#[inline(always)]
fn total(values: &[Vector], slots: &[u32]) -> [f64; LANES] {
    let mut sum = values[slots[0] as usize].0;
    for &slot in &slots[1..] {
        let term = values[slot as usize].0;
        sum = from_fn(|lane| sum[lane] + term[lane]);
    }
    sum
}

#[inline(always)]
fn products(values: &[Vector], slots: &[u32], plus: usize) -> [f64; LANES] {
    let mut sum = values[slots[0] as usize].0;
    let (added, taken) = slots[1..].as_chunks::<2>().0.split_at(plus);
    for &[a, b] in added {
        let (a, b) = (values[a as usize].0, values[b as usize].0);
        sum = from_fn(
            #[inline(always)]
            |lane| a[lane].mul_add(b[lane], sum[lane]),
        );
    }
    for &[a, b] in taken {
        let (a, b) = (values[a as usize].0, values[b as usize].0);
        sum = from_fn(
            #[inline(always)]
            |lane| (-a[lane]).mul_add(b[lane], sum[lane]),
        );
    }
    sum
}

fn execute(code: &Code, routines: &[Routine], values: &mut [Vector], columns: &mut Columns) {
    vectorised(
        #[inline(always)]
        || {
            let mut slots = &code.slots[..];
            for &(shape, count) in &code.runs {
                let run = (slots, count as usize);
                macro_rules! fixed {
                    ($width:literal, |$values:ident, $slots:ident| $value:expr) => {
                        each::<$width>(
                            run,
                            values,
                            #[inline(always)]
                            |$values, $slots| $value,
                        )
                    };
                }
                slots = match shape {
                    Shape::Multiply => fixed!(3, |v, s| pairwise(v, s, |a, b| a * b)),
                    Shape::Subtract => fixed!(3, |v, s| pairwise(v, s, |a, b| a - b)),
                    Shape::Reciprocal => fixed!(2, |v, s| v[s[0] as usize].0.map(|x| 1.0 / x)),
                    Shape::Root => fixed!(2, |v, s| v[s[0] as usize].0.map(f64::sqrt)),
                    Shape::Total(2) => fixed!(3, |v, s| total(v, s)),
                    Shape::Products(1, 0) => fixed!(4, |v, s| products(v, s, 1)),
                    Shape::Products(0, 1) => fixed!(4, |v, s| products(v, s, 0)),
                    Shape::Products(2, 0) => fixed!(6, |v, s| products(v, s, 2)),
                    Shape::Products(1, 1) => fixed!(6, |v, s| products(v, s, 1)),
                    Shape::Products(0, 2) => fixed!(6, |v, s| products(v, s, 0)),
                    Shape::Total(terms) => each_of(1 + usize::from(terms), run, values, total),
                    Shape::Products(plus, minus) => each_of(
                        2 + 2 * usize::from(plus + minus),
                        run,
                        values,
                        #[inline(always)]
                        |v, s| products(v, s, usize::from(plus)),
                    ),
                    Shape::Softplus => by_kernel(softplus_kernel, 1, run, values, columns),
                    Shape::Apply(primitive) => {
                        let Some(native) = kernel::of(primitive).native else { unreachable!() };
                        by_kernel(native, primitive.arity(), run, values, columns)
                    }
                    Shape::Routine(routine, operands) => {
                        by_routine(&routines[routine as usize], operands as usize, run, values)
                    }
                };
            }
        },
    );
}

fn softplus_kernel(inputs: &[&[f64]], out: &mut [f64]) {
    crate::__map!(inputs, out, |[x]| softplus(x));
}

#[inline(always)]
fn by_kernel<'a>(
    kernel: fn(&[&[f64]], &mut [f64]),
    arity: usize,
    (slots, count): (&'a [u32], usize),
    values: &mut [Vector],
    Columns([out, inputs @ ..]): &mut Columns,
) -> &'a [u32] {
    let (own, rest) = slots.split_at((1 + arity) * count);
    for block in own.chunks((1 + arity) * out.len()) {
        let mut rows = 0usize;
        for (at, input) in inputs[..arity].iter_mut().enumerate() {
            rows = 0;
            for (row, &slot) in input.iter_mut().zip(block[1 + at..].iter().step_by(1 + arity)) {
                (*row, rows) = (values[slot as usize].0, rows + 1);
            }
        }
        // A kernel's vectors may be twice as wide.
        let padded = rows.next_multiple_of(2);
        kernel(
            &inputs.each_ref().map(|it| it[..padded].as_flattened()),
            out[..padded].as_flattened_mut(),
        );
        for (row, &slot) in out.iter().zip(block.iter().step_by(1 + arity)) {
            values[slot as usize].0 = *row;
        }
    }
    rest
}

fn by_routine<'a>(
    routine: &Routine,
    operands: usize,
    (slots, count): (&'a [u32], usize),
    values: &mut [Vector],
) -> &'a [u32] {
    let (own, rest) = slots.split_at((routine.results + operands) * count);
    let (mut inputs, mut out) = (vec![0.0; operands], vec![0.0; routine.results]);
    for slots in own.chunks(routine.results + operands) {
        let (results, operands) = slots.split_at(routine.results);
        for lane in 0..LANES {
            inputs
                .iter_mut()
                .zip(operands)
                .for_each(|(x, &slot)| *x = values[slot as usize].0[lane]);
            routine.evaluate(&mut inputs, &mut out);
            out.iter().zip(results).for_each(|(&x, &slot)| values[slot as usize].0[lane] = x);
        }
    }
    rest
}
