//! A snapshot's statistics as the model's own structs, and as vectors and matrices.

use super::distribution::StateDistribution;
use super::snapshot::{Snapshot, latest};
use super::statistics::Statistic;
use crate::diagnostics::{Moments, pick};
use crate::error::Result;
use crate::values::{Element, Record, Values};

impl Snapshot {
    /// The mean of each state's latest value, as the model's `State` type. A state that the step does not hold is
    /// missing. For the parameters that a filter has learned, the type is `Params`.
    pub fn mean_as<State: Record>(&self) -> Result<State> {
        self.check_fields::<State>()?;
        State::from_values(&self.every(Statistic::Mean, |mean| mean))
    }

    /// The standard deviations, in the same way.
    pub fn sd_as<State: Record>(&self) -> Result<State> {
        self.check_fields::<State>()?;
        State::from_values(&self.every(Statistic::Variance, f64::sqrt))
    }

    #[inline]
    fn every(&self, statistic: Statistic, then: fn(f64) -> f64) -> Values {
        let value = |at: usize| then(self.law().statistics(at, &[statistic])[0]);
        Values::gather(latest(self.columns()).iter().map(|(element, at)| (element, value(*at))))
    }

    /// The means and covariances of these variables or elements. A variable, such as `"x"`, stands for the latest
    /// value of each of its elements. An element is named as in [`columns`](Self::columns), with its time.
    pub fn moments(&self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Moments> {
        let elements: Vec<_> = self.columns().iter().map(|column| &column.element).collect();
        let by_time = latest(self.columns());
        let is_latest = |&at: &usize| {
            let mut rest = by_time.iter().skip_while(|it| it.1 != at);
            rest.next().is_some_and(|(own, _)| rest.all(|(later, _)| later != own))
        };
        let mut places = Vec::new();
        for name in names {
            let is_element = name.as_ref().contains('[');
            places.extend(
                pick(&elements, [name])?.into_iter().filter(|at| is_element || is_latest(at)),
            );
        }
        self.moments_of(places.iter().map(|&at| elements[at].clone()).collect(), &places)
    }

    /// The column of each element, if it holds them all.
    #[inline]
    pub(crate) fn places(&self, elements: &[Element]) -> Option<Vec<usize>> {
        let place =
            |element: &Element| self.columns().iter().position(|column| column.element == *element);
        elements.iter().map(place).collect()
    }

    #[inline]
    pub(crate) fn moments_of(&self, elements: Vec<Element>, places: &[usize]) -> Result<Moments> {
        match self.law() {
            StateDistribution::Weighted(particles, weights) => {
                let columns: Vec<_> = places.iter().map(|&at| particles.column(at)).collect();
                Moments::weighted(elements, &columns, weights)
            }
            StateDistribution::Gaussian(gaussian) => {
                let mean = places.iter().map(|&at| gaussian.mean[at]).collect();
                Moments::new(elements, mean, &|i, j| gaussian.covariance(places[i], places[j]))
            }
        }
    }
}
