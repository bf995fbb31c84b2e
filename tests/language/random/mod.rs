//! Random linear Gaussian models against the joint normal distribution of their unrolled graphs.
//!
//! The build script writes the models out, since each must pass through the macro.

pub mod spec;

use nalgebra::{DMatrix, DVector};
use spec::{Kind, Spec};
use ssmc::algorithm::{Stream, TransitionDensity, Typed};
use ssmc::{
    Blueprint, Compiled, Guided, Kalman, MISSING, Model, Replicates, Supports, Values, ssm,
};

use crate::support::{assert_close, assert_filter_gives};
use crate::typed::{Steps, assert_agrees};

include!(concat!(env!("OUT_DIR"), "/random_models.rs"));

/// Each node as a constant and a coefficient for each node's noise.
fn unrolled(spec: &Spec) -> Vec<Vec<Option<DVector<f64>>>> {
    let size = spec.series.len() * spec.end + 1;
    let mut nodes = vec![vec![None; spec.end + 1]; spec.series.len()];
    // Each sweep settles at least the next node, in whatever order they depend on each other.
    for _ in 0..size {
        for (at, series) in spec.series.iter().enumerate() {
            for (stretch, time) in series
                .stretches
                .iter()
                .flat_map(|stretch| stretch.times.clone().map(move |time| (stretch, time)))
            {
                let mut node = DVector::zeros(size);
                (node[0], node[at * spec.end + time]) = (stretch.constant, stretch.sd);
                let parent = |term: &spec::Term| {
                    nodes[term.series][(time as i64 - term.lag) as usize].clone()
                };
                nodes[at][time] = stretch.terms.iter().try_fold(node, |node, term| {
                    Some(node + parent(term).map(|p: DVector<f64>| p * term.weight)?)
                });
            }
        }
    }
    nodes
}

/// Data drawn from the model with some missing, and their exact log density.
fn data_and_density(spec: &Spec, seed: u64) -> (Values, f64) {
    let (nodes, mut rng) = (unrolled(spec), Stream::new(seed).generator());
    let noise = DVector::from_fn(spec.series.len() * spec.end + 1, |at, _| {
        if at == 0 { 1.0 } else { rng.normal() }
    });
    let (mut data, mut seen) = (Values::new().with("T", spec.end as f64), Vec::new());
    for (at, _) in spec
        .series
        .iter()
        .enumerate()
        .filter(|(_, series)| matches!(series.kind, Kind::Fed | Kind::Leaf))
    {
        let mut value = |node: &Option<DVector<f64>>| match node {
            Some(node) if rng.uniform() < 0.75 => {
                seen.push(node.clone());
                node.dot(&noise)
            }
            _ => MISSING,
        };
        data.insert(format!("v{at}"), nodes[at][1..].iter().map(&mut value).collect::<Vec<_>>());
    }
    let loadings =
        DMatrix::from_fn(seen.len(), noise.len() - 1, |row, column| seen[row][column + 1]);
    let residual = &loadings * noise.rows(1, noise.len() - 1);
    let factor = (&loadings * loadings.transpose()).cholesky().unwrap();
    let constant = seen.len() as f64 * std::f64::consts::TAU.ln();
    (data, -0.5 * (constant + factor.ln_determinant() + residual.dot(&factor.solve(&residual))))
}

#[test]
fn slicing_agrees_with_the_unrolled_graph() {
    for (seed, blueprint) in (0..).zip(blueprints()) {
        let spec = Spec::new(seed);
        println!("{}", spec.source(seed));
        for round in 0..8 {
            let (data, exact) = data_and_density(&spec, 100 * seed + round);
            let (model, params) = (blueprint.build(&data).unwrap(), Values::new());
            assert_close(Kalman::new().run(&model, &params).unwrap().log_likelihood(), exact, 1e-9);
            if round == 0 {
                assert_filter_gives(&model, &params, (exact, 0.0));
            }
            if round == 0 && model.process().guided().is_ok() {
                let guided = Replicates::new(Guided::new(1000), 24).run(&model, &params).unwrap();
                assert_close(guided.log_likelihood(), exact, 4.5 * guided.standard_error() + 1e-9);
            }
        }
    }
}

fn typed<M: Typed + Supports<dyn TransitionDensity>>(seed: u64) -> Steps {
    let spec = Spec::new(seed);
    println!("{}", spec.source(seed));
    let model = M::from_linked(M::blueprint().build(&data_and_density(&spec, seed).0).unwrap());
    assert_agrees(&model, &Values::new())
}

#[test]
fn typed_steps_agree_with_the_steps_of_many_particles() {
    assert!(each_typed().iter().all(|steps| steps.all > 0));
}
