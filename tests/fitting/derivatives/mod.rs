//! The public density against the graph's own evaluator, and its derivatives against differences.

mod distributions;
mod functions;
mod structure;

use ssmc::algorithm::{Density, Stream};
use ssmc::prelude::*;

/// Each array has its name, its shape and its values.
fn data(arrays: &[(&str, &[usize], &[f64])]) -> Values {
    let add = |data: Values, &(name, shape, values): &(&str, &[usize], &[f64])| {
        data.with(name, Array::new(shape.to_vec(), values.to_vec()).unwrap())
    };
    arrays.iter().fold(Values::new(), add)
}

/// For each coordinate, the derivative of each result.
fn differences(z: &[f64], mut function: impl FnMut(&[f64]) -> Vec<f64>) -> Vec<Vec<f64>> {
    let mut column = |at: usize| {
        let [a, b, c, d] = [2e-4, -2e-4, 4e-4, -4e-4].map(|step| {
            let mut moved = z.to_vec();
            moved[at] += step;
            function(&moved)
        });
        (0..a.len()).map(|at| (8.0 * (a[at] - b[at]) - (c[at] - d[at])) / 24e-4).collect()
    };
    (0..z.len()).map(&mut column).collect()
}

/// Of the first elements that are free of each other, which are those that a density is written in.
fn log_jacobian(density: &mut Density, z: &[f64]) -> f64 {
    let columns = differences(z, |z| {
        density.values(z).unwrap().iter().flat_map(|it| it.1.values().to_vec()).collect()
    });
    let (mut basis, mut total) = (Vec::<nalgebra::DVector<f64>>::new(), 0.0);
    for element in 0..columns.first().map_or(0, Vec::len) {
        let row = nalgebra::DVector::from_iterator(z.len(), columns.iter().map(|it| it[element]));
        let rest = basis.iter().fold(row.clone(), |rest, axis| &rest - axis * axis.dot(&rest));
        if rest.norm() > 1e-6 * row.norm() && row.norm() > 1e-9 {
            total += rest.norm().ln();
            basis.push(rest.normalize());
        }
    }
    assert_eq!(basis.len(), z.len());
    total
}

fn near(what: &str, found: f64, expected: f64, tolerance: f64) -> Result<(), String> {
    match (found - expected).abs() <= tolerance * (1.0 + expected.abs()) {
        true => Ok(()),
        false => Err(format!("{what} is {found}, and should be {expected}")),
    }
}

fn check_derivatives(density: &mut Density, z: &[f64]) -> Result<(), String> {
    let found = density.evaluate(z).unwrap();
    let columns = differences(z, |z| {
        let near = density.evaluate(z).unwrap();
        [near.gradient, vec![near.log_density]].concat()
    });
    for (at, column) in columns.iter().enumerate() {
        let what = format!("the slope in {}", density.elements()[at]);
        near(&what, found.gradient[at], column[z.len()], 1e-6)?;
    }
    let curvature = density.curvature(z).unwrap();
    for row in density.field() {
        for (column, slopes) in columns.iter().enumerate().take(row + 1).skip(density.field().start)
        {
            let entry = curvature.iter().find(|it| (it.0, it.1) == (row, column));
            near("a curvature", entry.map_or(0.0, |it| it.2), -slopes[row], 1e-4)?;
        }
    }
    Ok(())
}

/// Compares the value, the derivatives and the maps at a few points, of which one at least must be possible.
fn check(text: &str, data: &Values) -> Result<(), String> {
    let model = ssmc::load(text, data).map_err(|error| error.to_string())?;
    let (graph, mut possible) = (model.graph().unwrap(), 0);
    let mut density = Density::new(&model).map_err(|error| error.to_string())?;
    let mut z = vec![0.0; density.elements().len()];
    assert!(!z.is_empty(), "{text}");
    for seed in 0..4 {
        Stream::new(seed).generator().fill_normal(&mut z);
        z.iter_mut().for_each(|z| *z *= 0.6);
        let (values, mut nodes) = (density.values(&z).unwrap(), graph.nodes());
        nodes.assign(&values).unwrap();
        let expected = nodes.calculate(&graph.all()).map_err(|error| error.to_string())?;
        let found = density.evaluate(&z).unwrap().log_density;
        if expected == f64::NEG_INFINITY && found == expected {
            continue;
        }
        possible += 1;
        near("the log density", found, expected + log_jacobian(&mut density, &z), 1e-7)?;
        check_derivatives(&mut density, &z)?;
        let back = density.coordinates(&values).map_err(|error| error.to_string())?;
        back.iter().zip(&z).try_for_each(|(&back, &z)| near("a coordinate", back, z, 1e-8))?;
    }
    if possible > 0 { Ok(()) } else { Err("no point is possible".to_owned()) }
}

/// Reports every case that fails, and not only the first.
#[track_caller]
fn check_all(cases: impl IntoIterator<Item = (String, Values)>) {
    let failure =
        |(text, data): (String, _)| Some(format!("{text}\n    {}", check(&text, &data).err()?));
    let failures: Vec<_> = cases.into_iter().filter_map(failure).collect();
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

/// Declares whichever of these unknowns a text reads: `m` is real, `a`, `b` and `c` positive, and `p` a share.
fn with_priors(text: &str) -> String {
    let priors = [
        ("m", "dnorm(0, 1)"),
        ("a", "dlnorm(0, 1)"),
        ("b", "dgamma(2, 1)"),
        ("c", "dexp(1)"),
        ("p", "dbeta(2, 3)"),
    ];
    let reads = |name: &str| {
        let is_word = |(at, _): (usize, &str)| {
            let is_part = |c: char| c.is_alphanumeric() || "._".contains(c);
            !text[..at].ends_with(is_part)
                && !text[at + 1..].starts_with(|c| is_part(c) || c == '(')
        };
        text.match_indices(name).any(is_word)
    };
    let lines = priors.iter().filter(|it| reads(it.0)).map(|it| format!("{} ~ {}; ", it.0, it.1));
    lines.collect::<String>() + text
}
