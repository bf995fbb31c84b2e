//! Profile likelihoods, with the Monte Carlo adjusted interval of Ionides, Bretó, Park, Smith and King
//! (2017).

use serde::{Deserialize, Serialize};

use super::driver::find;
use super::saved::{maxima as saved, serde_as};
use crate::diagnostics::moments::sorted;
use crate::error::{Error, Result};
use crate::linalg::{Lu, dot};
use crate::maths::normal_quantile;
use crate::model::ParameterSpace;
use crate::sorting::sort_by;
use crate::values::{Element, damaged};

/// The fewest values that leave a local quadratic some residuals.
const FEWEST: usize = 7;
/// The largest share of the points that a local fit to a noisy profile uses.
const SPAN: f64 = 0.75;
const GRID: usize = 2000;

/// The largest log-likelihood at each of several values of one parameter.
#[derive(Clone, Debug, PartialEq)]
pub struct Profile {
    element: Element,
    points: Vec<(f64, f64)>,
    exact: bool,
    /// How many points each local fit uses.
    nearest: usize,
}

/// A confidence interval from a [`Profile`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ProfileInterval {
    /// Where the smoothed profile is highest.
    #[serde(with = "crate::values::numbers")]
    pub estimate: f64,
    /// The lower end; `None` if it lies below the values that were profiled.
    #[serde(with = "crate::values::numbers")]
    pub lower: Option<f64>,
    /// The upper end; `None` if it lies above them.
    #[serde(with = "crate::values::numbers")]
    pub upper: Option<f64>,
    /// The Monte Carlo standard error of the estimate; zero for an exact profile.
    #[serde(with = "crate::values::numbers")]
    pub monte_carlo_error: f64,
    /// How far the profile has fallen at the ends: 1.92 at the level 0.95, and more for Monte Carlo error.
    #[serde(with = "crate::values::numbers")]
    pub drop: f64,
}

/// The place in theta of the one element that a profile varies.
#[inline]
pub(super) fn profiled(space: &dyn ParameterSpace, name: &str, values: &[f64]) -> Result<usize> {
    let mut distinct = sorted(values.to_vec());
    distinct.dedup();
    if distinct.len() < FEWEST || distinct.iter().any(|x| !x.is_finite()) {
        return Err(Error::setting(
            "profile",
            format!("needs at least {FEWEST} different values, all finite"),
        ));
    }
    match find(space, "profile", name)?[..] {
        [at] => Ok(at),
        _ => Err(Error::setting(
            "profile",
            format!("`{name}` is an array; name one of its elements"),
        )),
    }
}

/// `level + slope d + bend d²`, at a distance d from the centre of the fit.
struct Parabola {
    coefficients: [f64; 3],
    /// How each coefficient depends on each point's height.
    influence: Vec<[f64; 3]>,
    residual_variance: f64,
}

impl Profile {
    /// Keeps the best finite point at each value.
    #[inline]
    pub(super) fn new(element: Element, mut points: Vec<(f64, f64)>, exact: bool) -> Self {
        points.retain(|point| point.1.is_finite());
        sort_by(&mut points, |a, b| a.0.total_cmp(&b.0).then(b.1.total_cmp(&a.1)));
        points.dedup_by_key(|point| point.0);
        // Exact points need no smoothing. Noisy ones get as much as predicts each best from the others.
        let mut this = Self { element, points, exact, nearest: 4 };
        if !exact {
            let widest = ((SPAN * this.points.len() as f64) as usize).max(FEWEST - 1);
            let errors =
                (FEWEST - 1..=widest).map(|nearest| (nearest, this.prediction_error(nearest)));
            this.nearest =
                errors.min_by(|a, b| a.1.abs().total_cmp(&b.1.abs())).map_or(widest, |best| best.0);
        }
        this
    }

    /// The sum of squared errors when each point in turn is left out.
    #[inline]
    fn prediction_error(&self, nearest: usize) -> f64 {
        let error = |(at, &(value, height)): (usize, &(f64, f64))| {
            let fit = self.fit(value, nearest);
            (height - fit.coefficients[0]) / (1.0 - fit.influence[at][0])
        };
        self.points.iter().enumerate().map(error).map(|error| error * error).sum()
    }

    /// The parameter.
    pub fn element(&self) -> &Element {
        &self.element
    }

    /// Each value, in increasing order, with its log-likelihood. Those at which every search failed are
    /// left out.
    pub fn points(&self) -> &[(f64, f64)] {
        &self.points
    }

    /// The smooth curve through the points, at a value among them.
    #[inline]
    pub fn smoothed(&self, value: f64) -> f64 {
        self.fit(value, self.nearest).coefficients[0]
    }

    /// The values whose profile is near enough to its maximum for a confidence `level` such as 0.95.
    #[inline]
    pub fn interval(&self, level: f64) -> Result<ProfileInterval> {
        if !(level > 0.0 && level < 1.0) {
            return Err(Error::setting("level", format!("must be between 0 and 1, not {level}")));
        }
        let refuse = |problem: &str| Err(Error::value(&self.element, problem));
        if self.points.len() < FEWEST {
            return refuse("has a log-likelihood at too few values for an interval");
        }
        let (low, high) = (self.points[0].0, self.points[self.points.len() - 1].0);
        let value = |at: usize| low + (high - low) * at as f64 / GRID as f64;
        let curve: Vec<_> = (0..=GRID).map(|at| self.smoothed(value(at))).collect();
        let top = (0..=GRID).max_by(|&a, &b| curve[a].total_cmp(&curve[b])).unwrap_or(0);

        let (mut variance, mut bend) = (0.0, 0.0);
        if !self.exact {
            let Parabola { coefficients: [_, slope, own], influence, residual_variance } =
                self.fit(value(top), self.nearest);
            if own.is_nan() || own >= 0.0 {
                return refuse(
                    "has a profile that does not bend down at its top; profile a wider range",
                );
            }
            // The delta method for the vertex, which is at -slope / (2 bend).
            let vertex = |of: &[f64; 3]| (of[1] - of[2] * slope / own) / (2.0 * own);
            variance =
                residual_variance * influence.iter().map(|of| vertex(of) * vertex(of)).sum::<f64>();
            bend = -own;
        }
        let z = normal_quantile(0.5 + level / 2.0);
        let drop = z * z * (bend * variance + 0.5);
        let cut = curve[top] - drop;
        let crossing = |inside: usize, outside: usize| {
            let share = (curve[inside] - cut) / (curve[inside] - curve[outside]);
            value(inside) + share * (value(outside) - value(inside))
        };
        let first = curve.iter().position(|&y| y >= cut).filter(|&at| at > 0);
        let last = curve.iter().rposition(|&y| y >= cut).filter(|&at| at < GRID);
        Ok(ProfileInterval {
            estimate: value(top),
            lower: first.map(|at| crossing(at, at - 1)),
            upper: last.map(|at| crossing(at, at + 1)),
            monte_carlo_error: variance.sqrt(),
            drop,
        })
    }

    /// Weighted least squares on the nearest points.
    #[inline]
    fn fit(&self, centre: f64, nearest: usize) -> Parabola {
        let distances = sorted(self.points.iter().map(|point| (point.0 - centre).abs()).collect());
        let radius = 1.05 * distances.get(nearest - 1).or(distances.last()).unwrap_or(&f64::NAN);
        let cube = |x: f64| x * x * x;
        let offsets: Vec<_> = self.points.iter().map(|point| (point.0 - centre) / radius).collect();
        let weights: Vec<_> = offsets.iter().map(|d| cube(1.0 - cube(d.abs().min(1.0)))).collect();
        let powers = |d: f64| [1.0, d, d * d];
        let moment = |i: usize, j: usize| {
            offsets.iter().zip(&weights).map(|(&d, w)| w * powers(d)[i] * powers(d)[j]).sum::<f64>()
        };
        let moments: [f64; 9] = std::array::from_fn(|at| moment(at / 3, at % 3));
        let inverse = Lu::new(&moments).inverse().unwrap_or_else(|| vec![f64::NAN; 9]);

        let (mut coefficients, mut influence, mut leverage) = ([0.0; 3], Vec::new(), 0.0);
        for ((&d, &weight), point) in offsets.iter().zip(&weights).zip(&self.points) {
            let pull = [0, 1, 2].map(|row| dot(&inverse[3 * row..], &powers(d)) * weight);
            leverage += weight * dot(&pull, &powers(d));
            let pull = [pull[0], pull[1] / radius, pull[2] / (radius * radius)];
            coefficients.iter_mut().zip(pull).for_each(|(sum, pull)| *sum += pull * point.1);
            influence.push(pull);
        }
        let residual =
            |&(value, height): &(f64, f64)| height - dot(&powers(value - centre), &coefficients);
        let squares: f64 =
            self.points.iter().map(residual).zip(&weights).map(|(r, w)| w * r * r).sum();
        Parabola {
            coefficients,
            influence,
            residual_variance: squares / (weights.iter().sum::<f64>() - leverage),
        }
    }
}

serde_as!(Profile, saved::Profile);

impl From<&Profile> for saved::Profile {
    #[inline]
    fn from(it: &Profile) -> Self {
        let Profile { element, points, exact, nearest } = it.clone();
        Self { element, points, exact, nearest }
    }
}

impl TryFrom<saved::Profile> for Profile {
    type Error = Error;

    #[inline]
    fn try_from(
        saved::Profile { element, points, exact, nearest }: saved::Profile,
    ) -> Result<Self> {
        damaged(nearest == 0, "its curve is fitted to no points")?;
        Ok(Self { element, points, exact, nearest })
    }
}
