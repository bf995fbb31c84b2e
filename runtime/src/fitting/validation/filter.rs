//! The filter that integrates the states out, and the noise in what it gives.

use super::problem::{Problem, seed};
use crate::diagnostics::Waic;
use crate::diagnostics::moments::{log_mean_exp, mean};
use crate::error::Result;
use crate::filters::{Auto, Filtered, History, Likelihood, Request};
use crate::model::{Model, Process, Untyped};
use crate::random::Stream;
use crate::threads;

const PARTICLES: [usize; 4] = [100, 400, 1600, 6400];
/// The variance of a log density with which tuning is content.
pub const QUIET: f64 = 0.3;
/// A rare estimate of zero should not make the noise infinite.
const WIDEST_GAP: f64 = 10.0;

/// For each fold, its log density under each draw.
pub type Densities = Vec<Vec<f64>>;
/// Each fold's log density at one theta.
type Row<'a> = &'a (dyn Fn(&[f64], Stream) -> Result<Vec<f64>> + Sync);

pub struct Filter<'a> {
    model: Untyped<'a>,
    auto: Auto,
}

/// An element of theta that the likelihood needs, and that is not finite.
#[inline]
pub fn unusable(process: &dyn Process, theta: &[f64]) -> Option<usize> {
    let mut needed = (0..process.units()).flat_map(|unit| process.reads(unit));
    needed.find(|&&at| !theta[at].is_finite()).copied()
}

impl<'a> Filter<'a> {
    /// The best filter for the model, with the fewest particles for which `noise` gives a small variance.
    #[inline]
    pub fn tuned(problem: &Problem<'a>, noise: &dyn Fn(&Self) -> Result<f64>) -> Result<Self> {
        let (model, given) = (Untyped(problem.process), problem.settings.particles);
        let auto = Auto::new(given.unwrap_or(PARTICLES[0])).history(History::Off);
        let auto = auto.choose(&model, &model.params(&problem.draws[0])?)?.filter();
        let mut filter = Self { model, auto };
        for &more in &PARTICLES[1..] {
            if given.is_some() || filter.is_exact() || noise(&filter)? <= QUIET {
                break;
            }
            Likelihood::<Untyped>::set_particles(&mut filter.auto, more);
        }
        Ok(filter)
    }

    #[inline]
    pub fn is_exact(&self) -> bool {
        self.auto.particles(&self.model).is_none()
    }

    /// The method and its particles, in words.
    #[inline]
    pub fn describe(&self, theta: &[f64]) -> Result<String> {
        Ok(self.run(theta, Stream::new(0))?.method().to_owned())
    }

    /// Filters every unit, and keeps the increments.
    #[inline]
    pub fn run(&self, theta: &[f64], stream: Stream) -> Result<Filtered> {
        self.auto.clone().seed(seed(stream)).run(&self.model, &self.model.params(theta)?)
    }

    /// The log-likelihood of each of these units.
    #[inline]
    pub fn units(&self, units: &[usize], theta: &[f64], stream: Stream) -> Result<Vec<f64>> {
        let is_most = 2 * units.len() > self.model.0.units();
        let together = is_most.then(|| self.auto.all_units(&self.model, theta)).flatten();
        let one = |&unit: &usize| match together.as_ref().map(|all| all[unit]) {
            Some(found) if !found.is_nan() => Ok(found),
            // A vague prior may give a draw that overflows.
            _ if self.model.0.reads(unit).iter().any(|&at| !theta[at].is_finite()) => {
                Ok(f64::NEG_INFINITY)
            }
            _ => {
                let request = Request::new(unit, theta, stream.child(unit as u64));
                Ok(self.auto.estimate(&self.model, request)?.log_likelihood)
            }
        };
        units.iter().map(one).collect()
    }
}

/// Collects what `row` gives for each draw.
#[inline]
pub fn at_each(draws: &[Vec<f64>], stream: Stream, row: Row) -> Result<Densities> {
    let rows = threads::map(draws.len(), &|at| row(&draws[at], stream.child(at as u64)));
    let rows = rows.into_iter().collect::<Result<Vec<_>>>()?;
    let folds = rows.first().map_or(0, Vec::len);
    Ok((0..folds).map(|fold| rows.iter().map(|row| row[fold]).collect()).collect())
}

/// The variance of an estimated log density, from two independent estimates at each draw.
#[inline]
pub fn noise(first: &[f64], second: &[f64]) -> f64 {
    let half_square = |(a, b): (&f64, &f64)| {
        let gap = if a == b { 0.0 } else { (a - b).abs().min(WIDEST_GAP) };
        0.5 * gap * gap
    };
    mean(&Vec::from_iter(first.iter().zip(second).map(half_square)))
}

/// The posterior variance of a log density, as the covariance of two independent estimates. The variance of
/// either would count its noise too.
#[inline]
pub fn spread(first: &[f64], second: &[f64]) -> f64 {
    let pairs = first.iter().zip(second).filter(|(a, b)| a.is_finite() && b.is_finite());
    let (first, second): (Vec<f64>, Vec<f64>) = pairs.unzip();
    let centres = (mean(&first), mean(&second));
    let products = first.iter().zip(&second).map(|(a, b)| (a - centres.0) * (b - centres.1));
    if first.len() < 2 { f64::NAN } else { products.sum::<f64>() / (first.len() - 1) as f64 }
}

/// WAIC from two independent estimates of each density, of which the second is unbiased.
#[inline]
pub fn waic(first: &Densities, second: &Densities) -> Waic {
    let fits: Vec<_> = second.iter().map(|logs| log_mean_exp(logs)).collect();
    Waic::new(&fits, &Vec::from_iter(first.iter().zip(second).map(|(a, b)| spread(a, b))))
}
