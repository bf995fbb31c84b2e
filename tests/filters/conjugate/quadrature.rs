//! Exact posteriors on a grid, and their comparison with both filters.

use ssmc::{Learned, Linked, ParticleLearning, Storvik, Values};

use crate::checks::{assert_agrees, log_normal, mean_and_variance};

const CELLS: usize = 56;

/// A parameter's cells: the value at the middle, the prior probability, and the upper edge.
pub struct Axis(&'static str, Vec<[f64; 3]>);

/// `value` maps a coordinate to the parameter, and `log_density` is the coordinate's, up to a constant.
fn axis(
    name: &'static str,
    (low, high): (f64, f64),
    value: impl Fn(f64) -> f64,
    log_density: impl Fn(f64) -> f64,
) -> Axis {
    let width = (high - low) / CELLS as f64;
    let cell = |k| {
        let z = low + (k as f64 + 0.5) * width;
        [value(z), log_density(z).exp() * width, value(z + width / 2.0)]
    };
    Axis(name, (0..CELLS).map(cell).collect())
}

/// For a parameter whose prior the likelihood includes.
pub fn flat(name: &'static str, low: f64, high: f64) -> Axis {
    axis(name, (low, high), |z| z, |_| 0.0)
}

pub fn normal(name: &'static str, mean: f64, sd: f64) -> Axis {
    axis(name, (mean - 5.0 * sd, mean + 5.0 * sd), |z| z, |z| log_normal(z, mean, sd * sd))
}

/// A gamma to the power `sign`.
pub fn gamma(name: &'static str, shape: f64, rate: f64, sign: f64) -> Axis {
    let (low, high) = ((0.03 * shape / rate).ln(), (8.0 * shape / rate).ln());
    let range = if sign > 0.0 { (low, high) } else { (-high, -low) };
    let log_density =
        |z: f64| shape * (rate.ln() + sign * z) - rate * (sign * z).exp() - libm::lgamma(shape);
    axis(name, range, f64::exp, log_density)
}

pub fn beta(name: &'static str, a: f64, b: f64) -> Axis {
    let constant = libm::lgamma(a + b) - libm::lgamma(a) - libm::lgamma(b);
    axis(name, (0.0, 1.0), |p| p, |p| constant + (a - 1.0) * p.ln() + (b - 1.0) * (1.0 - p).ln())
}

/// The forward algorithm, given the first probabilities, the transitions and the densities at each time.
pub fn forward<const K: usize>(
    mut probabilities: [f64; K],
    transitions: [[f64; K]; K],
    densities: impl Iterator<Item = [f64; K]>,
) -> f64 {
    for density in densities {
        let reach =
            |to: usize| (0..K).map(|k| probabilities[k] * density[k] * transitions[k][to]).sum();
        probabilities = std::array::from_fn(reach);
    }
    probabilities.iter().sum::<f64>().ln()
}

struct Marginal {
    name: &'static str,
    mean: f64,
    sd: f64,
    /// Two points near the 5% and 95% quantiles, each with the probability below it.
    tails: [(f64, f64); 2],
}

pub struct Exact {
    log_evidence: f64,
    marginals: Vec<Marginal>,
}

impl Exact {
    pub fn new<const N: usize>(axes: [Axis; N], log_likelihood: impl Fn([f64; N]) -> f64) -> Self {
        let mut masses = [[0.0; CELLS]; N];
        for point in 0..CELLS.pow(N as u32) {
            let at: [usize; N] = std::array::from_fn(|k| point / CELLS.pow(k as u32) % CELLS);
            let prior: f64 = (0..N).map(|k| axes[k].1[at[k]][1]).product();
            let mass = prior * log_likelihood(std::array::from_fn(|k| axes[k].1[at[k]][0])).exp();
            (0..N).for_each(|k| masses[k][at[k]] += mass);
        }
        let evidence: f64 = masses[0].iter().sum();
        let marginal = |(Axis(name, cells), masses): (&Axis, [f64; CELLS])| {
            let expect = |of: &dyn Fn(f64) -> f64| {
                cells.iter().zip(masses).map(|(cell, mass)| of(cell[0]) * mass).sum::<f64>()
                    / evidence
            };
            let mean = expect(&|x| x);
            // The last term corrects the midpoint rule for the slope of the density at the edge.
            let below = |k: usize| {
                let mass = masses[..=k].iter().sum::<f64>() + (masses[k + 1] - masses[k]) / 24.0;
                (cells[k][2], mass / evidence)
            };
            let tails = [0.04, 0.94].map(|p| (0..CELLS).map(below).find(|it| it.1 > p).unwrap());
            Marginal { name, mean, sd: expect(&|x| (x - mean).powi(2)).sqrt(), tails }
        };
        Self {
            log_evidence: evidence.ln(),
            marginals: axes.iter().zip(masses).map(marginal).collect(),
        }
    }

    /// The relative error of the evidence. Then for each parameter the errors of its mean and variance, in
    /// units of its sd, and those of its two tail probabilities.
    fn errors(&self, run: &Learned) -> Vec<f64> {
        let mut errors = vec![(run.log_likelihood() - self.log_evidence).exp_m1()];
        let (sample, weights) = run.posterior().sample().unwrap();
        for Marginal { name, mean, sd, tails } in &self.marginals {
            let column = run.posterior().columns().iter().position(|column| {
                let element = &column.element;
                ssmc::Element::new(&element.variable, element.index[1..].to_vec()).to_string()
                    == *name
            });
            let values = sample.column(column.expect(name));
            let expect = |of: &dyn Fn(f64) -> f64| {
                values.iter().zip(weights).map(|(&x, weight)| of(x) * weight).sum::<f64>()
            };
            errors.extend([
                expect(&|x| (x - mean) / sd),
                expect(&|x| ((x - mean) / sd).powi(2)) - 1.0,
            ]);
            errors.extend(tails.map(|(edge, below)| expect(&|x| f64::from(x < edge)) - below));
        }
        errors
    }

    #[track_caller]
    pub fn assert_found(&self, what: &str, run: impl Fn(u64) -> Learned + Sync) {
        let runs: Vec<_> = (0..24).map(|seed| self.errors(&run(seed))).collect();
        assert_agrees(24, &vec![0.0; runs[0].len()], what, |seed| runs[seed as usize].clone());
        let mut worst = [0.0f64; 3];
        for at in 0..runs[0].len() {
            let (mean, variance) = mean_and_variance(&Vec::from_iter(runs.iter().map(|it| it[at])));
            let error = (variance / 24.0).sqrt();
            assert!(error < 0.03, "{what}, number {at}: an error of {error} would hide a bias");
            worst =
                [worst[0].max(mean.abs()), worst[1].max(error), worst[2].max(mean.abs() / error)];
        }
        println!("{what}: the worst error, standard error and ratio are {worst:.4?}");
    }

    #[track_caller]
    pub fn assert_storvik_finds(&self, model: &Linked, fixed: &Values) {
        let filter = fixed.iter().fold(Storvik::new(3000), |it, (name, x)| it.fix(name, x.clone()));
        self.assert_found("Storvik", |seed| filter.clone().seed(seed).run(model).unwrap());
    }

    #[track_caller]
    pub fn assert_both_find(&self, model: &Linked, fixed: &Values) {
        self.assert_storvik_finds(model, fixed);
        let filter =
            fixed.iter().fold(ParticleLearning::new(2000), |it, (name, x)| it.fix(name, x.clone()));
        self.assert_found("particle learning", |seed| {
            filter.clone().seed(seed).run(model).unwrap()
        });
    }
}
