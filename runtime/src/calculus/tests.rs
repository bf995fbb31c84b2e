//! Random formulas against the same arithmetic on numbers.

use std::sync::Arc;

use super::sparse::{Factor, Pattern, Row};
use super::{Expr, LANES, Machine, Pace, Program, Store, Substitution};
use crate::linalg::Lu;
use crate::random::{Generator, Stream};

const INPUTS: usize = 5;
const SEEDS: u64 = 300;

fn below(rng: &mut Generator, count: usize) -> usize {
    (rng.uniform() * count as f64) as usize
}

fn normals(rng: &mut Generator, count: usize) -> Vec<f64> {
    (0..count).map(|_| rng.normal()).collect()
}

/// Each step is an operation, three earlier results and a number.
struct Recipe(Vec<(usize, [usize; 3], f64)>);

/// The arithmetic of a step, written once for numbers and for formulas. Every step is valid anywhere.
macro_rules! step {
    ($operation:expr, $x:ident, $y:ident, $z:ident, $c:ident, $ilogit:expr, $softplus:expr) => {
        match $operation {
            0 => $x + $y,
            1 => $x - $c * $y,
            2 => $x * $y,
            3 => $x * $y + $x * $z - $c,
            4 => $c * $x * $y - $c * $z * $z + $y,
            5 => $x / (1.0 + $y * $y),
            6 => (-($x * $x)).exp(),
            7 => ($ilogit($x) * $softplus($y) * 2.0).ln(),
            8 => (1.0 - $ilogit($x)).ln(),
            9 => (0.5 + $x * $x).sqrt() * $c,
            10 => ($c * $x).abs(),
            11 => $x.min($y + 0.1) + $z.max($c * $y + 0.2),
            12 => (4.0 * $ilogit($x).exp()).sqrt().recip(),
            13 => $softplus($x).sqrt() * $softplus($x).sqrt() - $x,
            _ => -$x,
        }
    };
}

impl Recipe {
    fn new(rng: &mut Generator) -> Self {
        let step = |known: usize| {
            let operands = [0; 3].map(|_| below(rng, known));
            (below(rng, 15), operands, [1.0, -1.0, 0.5, -1.5, 0.0][below(rng, 5)])
        };
        Self((INPUTS..INPUTS + 25).map(step).collect())
    }

    fn numbers(&self, inputs: &[f64]) -> Vec<f64> {
        let (ilogit, softplus) = (|x: f64| 1.0 / (1.0 + (-x).exp()), |x: f64| x.exp().ln_1p());
        self.0.iter().fold(inputs.to_vec(), |mut all, &(operation, operands, c)| {
            let [x, y, z] = operands.map(|at| all[at]);
            all.push(step!(operation, x, y, z, c, ilogit, softplus));
            all
        })
    }

    fn formulas<'a>(&self, inputs: &[Expr<'a>]) -> Vec<Expr<'a>> {
        self.0.iter().fold(inputs.to_vec(), |mut all, &(operation, operands, c)| {
            let [x, y, z] = operands.map(|at| all[at]);
            all.push(step!(operation, x, y, z, c, Expr::ilogit, Expr::softplus));
            all
        })
    }
}

/// The first two inputs are slow.
fn inputs(store: &Store) -> Vec<Expr<'_>> {
    [store.inputs(Pace::Slow, 2), store.inputs(Pace::Quick, INPUTS - 2)].concat()
}

fn machine(inputs: &[Expr], outputs: &[Expr]) -> Machine {
    Machine::new(&Arc::new(Program::new(inputs[0].store, &inputs[..2], &inputs[2..], outputs)))
}

fn evaluate(inputs: &[Expr], outputs: &[Expr], point: &[f64]) -> Vec<f64> {
    machine(inputs, outputs).evaluate(&point[..2], &point[2..])
}

#[track_caller]
fn assert_near(seed: u64, found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    for (at, (found, expected)) in found.iter().zip(expected).enumerate() {
        let is_near = (found - expected).abs() <= tolerance * (1.0 + expected.abs());
        assert!(is_near, "seed {seed}, result {at}: {found} for {expected}");
    }
}

/// Gives each seed's recipe, and a point at which its results stay moderate.
fn each_recipe(mut check: impl FnMut(u64, &Recipe, &[f64])) {
    for seed in 0..SEEDS {
        let rng = &mut Stream::new(seed).generator();
        let (recipe, mut point) = (Recipe::new(rng), normals(rng, INPUTS));
        point.iter_mut().for_each(|x| *x *= 0.5);
        if recipe.numbers(&point).iter().all(|x| x.abs() < 10.0) {
            check(seed, &recipe, &point);
        }
    }
}

#[test]
fn a_program_computes_its_formulas_in_every_lane_and_after_a_slow_change() {
    let mut tried = 0;
    each_recipe(|seed, recipe, point| {
        let store = Store::default();
        let inputs = inputs(&store);
        let mut outputs = recipe.formulas(&inputs);
        outputs.push(store.total(&outputs));
        let (mut machine, mut found) = (machine(&inputs, &outputs), Vec::new());
        for round in [0.0, 0.01] {
            let at = |lane: usize| point.iter().map(move |x| x + round + 0.001 * lane as f64);
            for (lane, point) in (0..LANES).map(|lane| (lane, Vec::from_iter(at(lane)))) {
                machine.prepare(lane, &point[..2]);
                machine.set(lane, &point[2..]);
            }
            machine.run();
            for lane in 0..LANES {
                let mut expected = recipe.numbers(&Vec::from_iter(at(lane)));
                expected.push(expected.iter().sum());
                machine.read(lane, &mut found);
                assert_near(seed, &found, &expected, 1e-9);
            }
        }
        tried += 1;
    });
    assert!(tried > SEEDS / 2);
}

#[test]
fn gradients_and_jacobians_are_the_differences() {
    each_recipe(|seed, recipe, point| {
        let store = Store::default();
        let inputs = inputs(&store);
        let outputs = recipe.formulas(&inputs);
        let gradient =
            evaluate(&inputs, &store.gradient(store.sum(outputs.clone()), &inputs), point);
        let rows = store.jacobian(&outputs, &inputs, INPUTS);
        for by in 0..INPUTS {
            let [above, below] = [1e-6, -1e-6].map(|step| {
                let mut moved = point.to_vec();
                moved[by] += step;
                recipe.numbers(&moved)
            });
            let expected = Vec::from_iter(above.iter().zip(below).map(|(a, b)| (a - b) / 2e-6));
            let column = rows.iter().flatten().map(|row| {
                row.iter().find(|it| it.0 as usize == by).map_or(store.number(0.0), |it| it.1)
            });
            assert_near(seed, &evaluate(&inputs, &Vec::from_iter(column), point), &expected, 1e-5);
            assert_near(seed, &gradient[by..=by], &[expected.iter().sum()], 1e-5);
        }
    });
}

#[test]
fn a_substitution_composes_formulas() {
    each_recipe(|seed, recipe, point| {
        let store = Store::default();
        let (inputs, holes) = (inputs(&store), store.inputs(Pace::Placeholder, INPUTS));
        let mut substitution = Substitution::new(&store);
        // A constant, a chain of placeholders, and forms that the simplifications look for.
        let with = [
            store.number(point[0]),
            holes[2] - inputs[2] + inputs[1],
            inputs[2].exp().ln(),
            inputs[3].ilogit().logit(),
            -2.0 * (-0.5 * inputs[4]),
        ];
        holes.iter().zip(with).for_each(|(&hole, with)| substitution.replace(hole, with));
        let outputs: Vec<_> =
            recipe.formulas(&holes).iter().map(|&it| substitution.of(it)).collect();
        assert_near(seed, &evaluate(&inputs, &outputs, point), &recipe.numbers(point), 1e-9);
    });
}

#[test]
fn every_instruction_set_gives_the_same_bits() {
    crate::simd::assert_same_bits("a program", || {
        let mut all = Vec::new();
        each_recipe(|_, recipe, point| {
            let store = Store::default();
            let inputs = inputs(&store);
            let outputs = recipe.formulas(&inputs);
            let gradient = store.gradient(store.total(&outputs), &inputs);
            all.extend(evaluate(&inputs, &[outputs, gradient].concat(), point));
        });
        all
    });
}

#[test]
fn both_factorisations_solve_as_a_dense_one_does() {
    for seed in 0..SEEDS / 3 {
        let (rng, store) = (&mut Stream::new(seed).generator(), Store::default());
        let (size, inputs, point) = (1 + below(rng, 12), inputs(&store), normals(rng, INPUTS));
        let (mut matrix, mut right) = (vec![0.0; size * size], vec![0.0; size]);
        let (mut rows, mut squares) = (Vec::new(), 0.0);
        for at in 0..2 * size {
            // The first rows make the matrix definite.
            let mut columns = vec![at % size];
            columns.extend((0..if at < size { 0 } else { 2 }).map(|_| below(rng, size)));
            columns.sort_unstable();
            columns.dedup();
            let (slopes, target) = (normals(rng, columns.len()), rng.normal());
            let (by, weight) = (below(rng, INPUTS), below(rng, INPUTS));
            let (factor, own) = (1.0 + point[by] * point[by], point[weight].exp());
            for (&i, a) in columns.iter().zip(&slopes) {
                right[i] += own * a * factor * target;
                for (&j, b) in columns.iter().zip(&slopes) {
                    matrix[i * size + j] += own * a * b * factor * factor;
                }
            }
            squares += own * target * target;
            let slope = |(&i, &a): (&usize, &f64)| (i as u32, a * (1.0 + inputs[by].square()));
            let slopes = columns.iter().zip(&slopes).map(slope).collect();
            rows.push(Row { weight: inputs[weight].exp(), slopes, target: store.number(target) });
        }
        let (dense, mut expected) = (Lu::new(&matrix), right.clone());
        dense.solve(&mut expected).unwrap();
        let least = squares - crate::linalg::dot(&right, &expected);
        expected.extend(dense.ln_determinant());

        let pattern = Pattern::of_rows(size, &mut rows.iter(), usize::MAX).unwrap();
        let check = |factor: &Factor, centre: &[Expr]| {
            let mut found = evaluate(&inputs, &factor.solve(centre), &point);
            found.push(evaluate(&inputs, &factor.pivots, &point).iter().map(|it| it.ln()).sum());
            assert_near(seed, &found, &expected, 1e-6);
            let back = evaluate(&inputs, &factor.times(&factor.solve(centre)), &point);
            assert_near(seed, &back, &evaluate(&inputs, centre, &point), 1e-6);
        };
        let factor = Factor::of_rows(&store, pattern.clone(), &rows);
        let pull =
            factor.solve_transposed(&Vec::from_iter(right.iter().map(|&it| store.number(it))));
        check(&factor, &Vec::from_iter(pull.iter().zip(&factor.pivots).map(|(&a, &b)| a / b)));
        let (factor, centre, rest) = Factor::by_rotations(&store, pattern, &rows);
        check(&factor, &centre);
        assert_near(seed, &evaluate(&inputs, &[rest], &point), &[least], 1e-6);
    }
}
