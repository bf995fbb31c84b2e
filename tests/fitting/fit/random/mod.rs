//! Random models against enumeration of their discrete nodes and quadrature over the rest.

mod models;

use models::{STRUCTURES, Structure, pick};
use rayon::prelude::*;
use ssmc::algorithm::{Generator, Slice, Stream};
use ssmc::{Element, Fit, Linked, MISSING, Model, Values};

use super::judge::{assert_mean, log_sum};
use crate::exact::cells;

/// The positive nodes of Gauss and Legendre's rule of order 8, with their weights.
const LEGENDRE: [(f64, f64); 4] = [
    (0.183_434_642_495_650, 0.362_683_783_378_362),
    (0.525_532_409_916_329, 0.313_706_645_877_887),
    (0.796_666_477_413_627, 0.222_381_034_453_374),
    (0.960_289_856_497_536, 0.101_228_536_290_376),
];

/// Data drawn from the model. Some observations may be missing, and a state may be known.
fn simulate(structure: &Structure, text: &str, rng: &mut Generator) -> Values {
    let mut data = Values::new().with("T", structure.times as f64);
    let mut truth = ssmc::load(text, &data).unwrap().graph().unwrap().nodes();
    truth.complete(rng);
    let (mut y, mut z) = (truth.get("y").unwrap(), truth.get("z").unwrap());
    y.values_mut().iter_mut().skip(1).filter(|_| rng.uniform() < 0.2).for_each(|y| *y = MISSING);
    data.insert("y", y);
    if rng.uniform() < 0.4 {
        let known = pick(&[0, 1, 2], rng);
        z.values_mut()
            .iter_mut()
            .enumerate()
            .filter(|it| it.0 != known)
            .for_each(|it| *it.1 = MISSING);
        data.insert("z", z);
    }
    if let Ok(total) = truth.get("total") {
        data.insert("total", total);
    }
    data
}

/// The unknown nodes, and each of their joint values with its probability.
fn enumerate(structure: &Structure, model: &Linked) -> (Vec<Element>, Vec<(Vec<f64>, f64)>) {
    let graph = model.graph().unwrap();
    let (mut nodes, all) = (graph.nodes(), graph.all());
    let mut elements = vec![Element::new("p", vec![]), Element::new("m", vec![])];
    let mut cases = vec![vec![0.5, 0.0]];
    for &(name, low, high) in structure.ranges {
        for (at, _) in (1..).zip(nodes.get(name).unwrap().values()).filter(|it| it.1.is_nan()) {
            elements.push(Element::new(name, vec![at]));
            let longer =
                |case: Vec<f64>| (low..=high).map(move |x| [&case[..], &[x.into()]].concat());
            cases = cases.into_iter().flat_map(longer).collect();
        }
    }
    let mut log_density = |case: &[f64]| {
        elements.iter().zip(case).for_each(|(it, &x)| nodes.set_element(it, x).unwrap());
        nodes.calculate(&all).unwrap()
    };
    // What is impossible at one value of the parameters is so at all.
    cases.retain(|case| log_density(case).is_finite());
    let mut points = Vec::new();
    for (p, weight) in LEGENDRE.iter().flat_map(|&(x, w)| [(0.5 - x / 2.0, w), (0.5 + x / 2.0, w)])
    {
        for (m, case) in cells(-5.0, 5.0, 18).flat_map(|m| cases.iter().map(move |it| (m, it))) {
            let point = [&[p, m], &case[2..]].concat();
            let log = log_density(&point) + weight.ln();
            points.push((point, log));
        }
    }
    let total = log_sum(points.iter().map(|point| point.1));
    points.iter_mut().for_each(|point| point.1 = (point.1 - total).exp());
    (elements, points)
}

fn check(seed: u64) {
    let rng = &mut Stream::new(seed).named("model").generator();
    let structure = &STRUCTURES[seed as usize % STRUCTURES.len()];
    let text = structure.text(rng);
    let data = simulate(structure, &text, rng);
    let model = ssmc::load(&text, &data).unwrap();
    let (elements, points) = enumerate(structure, &model);

    let discrete = Vec::from_iter(structure.ranges.iter().map(|range| range.0));
    let mut fit = Fit::default().seed(seed).monitor(&discrete);
    // Each round of the structures moves other nodes by hand. A total ties `z` to `w`.
    match seed as usize / STRUCTURES.len() % 4 {
        1 if data.get("total").is_none() => fit = fit.replace_move(["z"], Slice),
        1 => fit = fit.replace_move(&discrete, Slice),
        3 => fit = fit.replace_move([pick(&["p", "m"], rng)], Slice),
        _ => {}
    }
    let context = format!("seed {seed}, {}:\n{text}\n{data:?}\n", structure.name);
    let fit = fit.run(&model, &Values::new()).unwrap_or_else(|error| panic!("{context}{error}"));
    let context = format!("{context}{}\n", fit.method());
    assert_eq!(fit.warnings(), [], "{context}");

    // The means, and the mean of each product, which shows whether the nodes were drawn jointly.
    let draws = Vec::from_iter(elements.iter().map(|it| fit.draws(&it.to_string()).unwrap()));
    for (i, element) in elements.iter().enumerate() {
        let own = Vec::from_iter(draws[i].iter().map(|chain| chain.to_vec()));
        assert_mean(&format!("{context}{element}"), &own, points.iter().map(|(x, p)| (x[i], *p)));
        for (j, other) in elements.iter().enumerate().take(i + 1) {
            let times =
                |(a, b): (&Vec<f64>, &&[f64])| a.iter().zip(*b).map(|(a, b)| a * b).collect();
            assert_mean(
                &format!("{context}{element} * {other}"),
                &Vec::from_iter(own.iter().zip(&draws[j]).map(times)),
                points.iter().map(|(x, p)| (x[i] * x[j], *p)),
            );
        }
    }
}

/// `SSMC_RANDOM_FITS=1000` tries more models.
#[test]
fn random_models_agree_with_brute_force() {
    let count = std::env::var("SSMC_RANDOM_FITS").map_or(64, |count| count.parse().unwrap());
    let fails = |&seed: &u64| std::panic::catch_unwind(|| check(seed)).is_err();
    assert_eq!((0..count).into_par_iter().filter(fails).collect::<Vec<_>>(), [0; 0]);
}
