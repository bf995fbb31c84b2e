//! The means and covariances of several quantities.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::table::{table, to_precision};
use crate::error::{Error, Result};
use crate::memory::check_memory;
use crate::values::{Element, Version, damaged, serde_as};

/// The means and covariances of some elements, under a filtering, smoothing or posterior distribution, or those of
/// their estimates. It prints as a table of means, standard deviations and correlations.
///
/// With the `nalgebra` feature, `mean_vector` and `covariance_matrix` view them as nalgebra's types.
///
/// ```
/// use ssmc::prelude::*;
///
/// ssm! {
///     struct Walk;
///     data y[T];
///     model {
///         x[1] ~ dnorm(0, 1)
///         for (t in 2:T) { x[t] ~ dnorm(x[t-1], 1) }
///         for (t in 1:T) { y[t] ~ dnorm(x[t], 1) }
///     }
/// }
///
/// let filtered = Kalman::new().run(&Walk::new(WalkData { y: vec![1.0] })?, &WalkParams {})?;
/// let moments = filtered.last(0).unwrap().moments(["x"])?;
/// assert!((moments.mean()[0] - 0.5).abs() < 1e-12 && (moments.covariance()[0] - 0.5).abs() < 1e-12);
/// # Ok::<(), ssmc::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Moments {
    elements: Vec<Element>,
    mean: Vec<f64>,
    covariance: Vec<f64>,
}

impl Moments {
    #[inline]
    pub(crate) fn new(
        elements: Vec<Element>,
        mean: Vec<f64>,
        entry: &dyn Fn(usize, usize) -> f64,
    ) -> Result<Self> {
        let size = elements.len();
        check_memory(
            format_args!("the covariances of {size} elements"),
            8 * (size as u128).pow(2),
        )?;
        let mut covariance = vec![0.0; size * size];
        for i in 0..size {
            for j in 0..=i {
                covariance[i * size + j] = entry(i, j);
                covariance[j * size + i] = covariance[i * size + j];
            }
        }
        Ok(Self { elements, mean, covariance })
    }

    /// Of a sample with a column for each element. What has no weight is ignored.
    #[inline]
    pub(crate) fn weighted(
        elements: Vec<Element>,
        columns: &[impl AsRef<[f64]>],
        weights: &[f64],
    ) -> Result<Self> {
        let rows: Vec<_> = (0..weights.len()).filter(|&row| weights[row] > 0.0).collect();
        let total: f64 = rows.iter().map(|&row| weights[row]).sum();
        let average = |of: &dyn Fn(usize) -> f64| {
            rows.iter().map(|&row| weights[row] * of(row)).sum::<f64>() / total
        };
        // The second pass makes the mean of equal numbers exact, and so their variance zero.
        let mean = |column: &[f64]| match average(&|row| column[row]) {
            rough if rough.is_finite() => rough + average(&|row| column[row] - rough),
            rough => rough,
        };
        let columns: Vec<_> = columns.iter().map(AsRef::as_ref).collect();
        let means: Vec<_> = columns.iter().map(|column| mean(column)).collect();
        Self::new(elements, means.clone(), &|i, j| {
            average(&|row| (columns[i][row] - means[i]) * (columns[j][row] - means[j]))
        })
    }

    #[inline]
    pub(crate) fn scaled(mut self, factor: f64) -> Self {
        self.covariance.iter_mut().for_each(|entry| *entry *= factor);
        self
    }

    /// What each mean, row and column is of.
    #[inline]
    pub fn elements(&self) -> &[Element] {
        &self.elements
    }

    /// The mean of each element.
    #[inline]
    pub fn mean(&self) -> &[f64] {
        &self.mean
    }

    /// The symmetric matrix of their covariances, row by row.
    #[inline]
    pub fn covariance(&self) -> &[f64] {
        &self.covariance
    }

    /// The means, with no copy. It needs the `nalgebra` feature.
    #[cfg(feature = "nalgebra")]
    #[inline]
    pub fn mean_vector(&self) -> nalgebra::DVectorView<'_, f64> {
        nalgebra::DVectorView::from_slice(&self.mean, self.mean.len())
    }

    /// The covariances, with no copy. It needs the `nalgebra` feature.
    #[cfg(feature = "nalgebra")]
    #[inline]
    pub fn covariance_matrix(&self) -> nalgebra::DMatrixView<'_, f64> {
        nalgebra::DMatrixView::from_slice(&self.covariance, self.mean.len(), self.mean.len())
    }
}

/// The places of the elements that each name matches, name by name.
pub(crate) fn pick(
    elements: &[&Element],
    names: impl IntoIterator<Item = impl AsRef<str>>,
) -> Result<Vec<usize>> {
    let mut places = Vec::new();
    for name in names {
        let (name, before) = (name.as_ref(), places.len());
        places.extend((0..elements.len()).filter(|&at| elements[at].matches(name)));
        if places.len() == before {
            let mut held: Vec<_> = elements.iter().map(|element| &*element.variable).collect();
            crate::sorting::sort_by(&mut held, Ord::cmp);
            held.dedup();
            let problem = format!("is no variable or element of this result ({})", held.join(", "));
            return Err(Error::value(name, problem));
        }
        // By index, last fastest, as an array lies.
        crate::sorting::sort_by(&mut places[before..], |&a, &b| elements[a].cmp(elements[b]));
    }
    Ok(places)
}

impl fmt::Display for Moments {
    #[inline]
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names: Vec<_> = self.elements.iter().map(Element::to_string).collect();
        let header: Vec<_> =
            ["", "mean", "sd"].into_iter().chain(names.iter().map(|it| &**it)).collect();
        let size = names.len();
        let sd = |at: usize| self.covariance[at * (size + 1)].sqrt();
        let line = |i: usize| {
            let correlation =
                |j| to_precision(self.covariance[i * size + j] / (sd(i) * sd(j)), 1.0);
            let own =
                [names[i].clone(), to_precision(self.mean[i], sd(i)), to_precision(sd(i), sd(i))];
            own.into_iter().chain((0..size).map(correlation)).collect()
        };
        table(f, &header, (0..size).map(line).collect())
    }
}

#[derive(Serialize, Deserialize)]
struct SavedMoments {
    version: Version<1>,
    elements: Vec<Element>,
    #[serde(with = "crate::values::numbers")]
    mean: Vec<f64>,
    #[serde(with = "crate::values::numbers")]
    covariance: Vec<f64>,
}

serde_as!(Moments, SavedMoments);

impl From<&Moments> for SavedMoments {
    #[inline]
    fn from(it: &Moments) -> Self {
        let Moments { elements, mean, covariance } = it.clone();
        Self { version: Version, elements, mean, covariance }
    }
}

impl TryFrom<SavedMoments> for Moments {
    type Error = Error;

    #[inline]
    fn try_from(SavedMoments { elements, mean, covariance, .. }: SavedMoments) -> Result<Self> {
        let size = elements.len();
        damaged(mean.len() != size || covariance.len() != size * size, "its sizes differ")?;
        Ok(Self { elements, mean, covariance })
    }
}
