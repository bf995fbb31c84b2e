//! One-step-ahead quantile residuals (Smith 1985), randomised for counts (Dunn and Smyth 1996).

use serde::{Deserialize, Serialize};

use super::Observations;
use crate::error::Result;
use crate::filters::{Place, Predictor};
use crate::graph::tape::{CellId, Tape};
use crate::maths::{normal_cdf, normal_quantile};
use crate::model::Process;
use crate::random::Stream;
use crate::values::{Element, MISSING};
use crate::{sorting, threads};

/// With fewer effective particles than this, an observation would look more surprising than it is.
const FEWEST: f64 = 20.0;

/// The residuals of a model, from [`Checks::residuals`](crate::Checks::residuals).
///
/// If the model is right they are independent, and uniform. The observations of one step are taken in turn, each given
/// those before it. The parameters have seen the data, so the tests find fault a little too seldom.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Residuals {
    method: String,
    rows: Vec<Residual>,
    tests: Vec<ResidualTest>,
    notes: Vec<String>,
}

/// The residual of one observation. It is missing for a reason that [`Residuals::notes`] gives.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Residual {
    /// The observation.
    pub element: Element,
    /// Its value.
    #[serde(with = "crate::values::numbers")]
    pub observed: f64,
    /// The probability of a smaller value given the earlier observations, plus a random share of that of the same value.
    #[serde(with = "crate::values::numbers")]
    pub uniform: f64,
    /// The standard normal quantile of that. For a linear Gaussian model it is the standardised innovation.
    #[serde(with = "crate::values::numbers")]
    pub normal: f64,
}

/// How far one variable's residuals are from what a right model gives. A small p shows a conflict.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ResidualTest {
    /// The variable.
    pub variable: String,
    /// How many residuals it has that are not missing.
    pub count: usize,
    /// Their mean on the normal scale, which should be near 0.
    #[serde(with = "crate::values::numbers")]
    pub mean: f64,
    /// Their sd there, which should be near 1.
    #[serde(with = "crate::values::numbers")]
    pub sd: f64,
    /// The p-value of the Kolmogorov-Smirnov test that they are uniform.
    #[serde(with = "crate::values::numbers")]
    pub p_uniform: f64,
    /// Their correlation on the normal scale from one time to the next; NaN for a variable without time, or with under ten such pairs.
    #[serde(with = "crate::values::numbers")]
    pub autocorrelation: f64,
    /// The p-value of the test that it is zero.
    #[serde(with = "crate::values::numbers")]
    pub p_autocorrelation: f64,
}

impl Residuals {
    /// The filter, and at how many values of the parameters it ran.
    pub fn method(&self) -> &str {
        &self.method
    }

    /// One for each observation that the data give, a variable after another.
    pub fn rows(&self) -> &[Residual] {
        &self.rows
    }

    /// One for each variable that has any residual.
    pub fn tests(&self) -> &[ResidualTest] {
        &self.tests
    }

    /// What was left out, and why.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    #[inline]
    pub(super) fn new(
        process: &dyn Process,
        thetas: &[Vec<f64>],
        particles: usize,
        stream: Stream,
    ) -> Result<Self> {
        process.markov()?;
        let graph = process.graph()?;
        let tape = graph.tape();
        let (places, filter) = mean_places(process, tape, thetas, particles, stream)?;
        let method = match thetas.len() {
            1 => filter,
            count => format!("{filter}, at each of {count} draws"),
        };
        let Observations { checked, constant } = Observations::new(tape);
        let rng = &mut stream.named("shares").generator();
        let (mut rows, mut tests, mut notes) = (Vec::new(), Vec::new(), Vec::new());
        for (variable, mut cells) in checked {
            cells.retain(|&cell| tape.given(cell).is_some());
            let (first, name) = (rows.len(), &tape.definition.variables[variable].name);
            let row = |&cell: &CellId| residual(tape, cell, places[cell as usize], rng.uniform());
            rows.extend(cells.iter().map(row));
            let test = test(tape, name, &cells, &rows[first..]);
            let (lacking, all) = (cells.len() - test.count, cells.len());
            if cells.iter().all(|&cell| places[cell as usize].ess == 0.0) {
                notes.push(format!(
                    "`{name}` has no residuals, since its distribution has no distribution function or the filter found the data impossible"
                ));
            } else if lacking > 0 {
                notes.push(format!(
                    "{lacking} of the {all} observations of `{name}` have no residual, since too few particles agreed \
                     with the observations before them; more particles may help"
                ));
            }
            tests.extend((test.count > 0).then_some(test));
        }
        notes.extend(constant.iter().map(|name| {
            format!(
                "`{name}` has one value throughout, so it is not checked; if it was filled in from the other \
                 observations, their residuals mislead"
            )
        }));
        Ok(Self { method, rows, tests, notes })
    }
}

/// The place of each cell, averaged over the parameters, and the filter in words.
#[inline]
fn mean_places(
    process: &dyn Process,
    tape: &Tape,
    thetas: &[Vec<f64>],
    particles: usize,
    stream: Stream,
) -> Result<(Vec<Place>, String)> {
    let predictor = Predictor::new(process, tape, particles)?;
    let (mut sums, mut filter) = (vec![Place::default(); tape.cells.len()], String::new());
    for run in threads::map(thetas.len(), &|at| predictor.run(&thetas[at], stream.child(at as u64)))
    {
        let places;
        (places, filter) = run?;
        for (datum, place) in predictor.data.iter().zip(places) {
            let Some(cell) = datum.cell else { continue };
            let sum = &mut sums[cell as usize];
            sum.at_most += place.at_most;
            sum.exactly += place.exactly;
            sum.above += place.above;
            sum.ess += place.ess / thetas.len() as f64;
        }
    }
    Ok((sums, filter))
}

/// Each tail is kept apart, so that a far one keeps its digits.
#[inline]
fn residual(tape: &Tape, cell: CellId, place: Place, share: f64) -> Residual {
    let (moved, total) = (share * place.exactly, place.at_most + place.above);
    let [below, above] =
        [place.at_most - moved, place.above + moved].map(|it| (it / total).clamp(1e-300, 1.0));
    let (uniform, normal) = match place.ess >= FEWEST {
        true if below < above => (below, normal_quantile(below)),
        true => (below, -normal_quantile(above)),
        false => (MISSING, MISSING),
    };
    let observed = tape.given(cell).unwrap_or(MISSING);
    Residual { element: tape.element(cell), observed, uniform, normal }
}

#[inline]
fn test(tape: &Tape, name: &str, cells: &[CellId], rows: &[Residual]) -> ResidualTest {
    let known = || rows.iter().filter(|row| !row.normal.is_nan());
    let mut uniforms: Vec<_> = known().map(|row| row.uniform).collect();
    sorting::sort_by(&mut uniforms, f64::total_cmp);
    let count = uniforms.len() as f64;
    let mean = known().map(|row| row.normal).sum::<f64>() / count;
    let squares = known().map(|row| (row.normal - mean) * (row.normal - mean)).sum::<f64>();
    let gap = |(at, u): (usize, &f64)| (u - (at as f64 + 0.5) / count).abs() + 0.5 / count;
    let distance = uniforms.iter().enumerate().map(gap).fold(0.0, f64::max);

    let product = |(&cell, row): (&CellId, &Residual)| {
        let (_, stride) = tape.time(cell).filter(|&(time, _)| time > 1)?;
        let before = &rows[cells.binary_search(&(cell - stride)).ok()?];
        Some((row.normal - mean) * (before.normal - mean)).filter(|it| !it.is_nan())
    };
    let products: Vec<_> = cells.iter().zip(rows).filter_map(product).collect();
    let pairs = if products.len() < 10 { f64::NAN } else { products.len() as f64 };
    let autocorrelation = products.iter().sum::<f64>() / pairs / (squares / count);
    let z = autocorrelation.abs() * pairs.sqrt();
    ResidualTest {
        variable: name.to_owned(),
        count: uniforms.len(),
        mean,
        sd: (squares / (count - 1.0)).sqrt(),
        p_uniform: kolmogorov_tail(distance * (count.sqrt() + 0.12 + 0.11 / count.sqrt())),
        autocorrelation,
        p_autocorrelation: if z.is_nan() { z } else { 2.0 * normal_cdf(-z) },
    }
}

/// The upper tail of Kolmogorov's distribution. Its caller scales the distance as Stephens (1970) does.
#[inline]
fn kolmogorov_tail(x: f64) -> f64 {
    let term = |k: u32| libm::exp(-2.0 * f64::from(k * k) * x * x);
    let sum: f64 = (1..40).step_by(2).map(|k| term(k) - term(k + 1)).sum();
    if x < 0.2 { 1.0 } else { (2.0 * sum).min(1.0) }
}
