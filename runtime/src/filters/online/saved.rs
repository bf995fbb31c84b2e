//! Version 1 of the layout of a saved online filter. Its fields keep their serde names and their order.

use serde::{Deserialize, Serialize};

use super::LatestStep;
use crate::engine::SavedFeed;
use crate::error::{Error, Result};
use crate::filters::driver::Stepper;
use crate::filters::results::{FilteringDistribution, GaussianState};
use crate::model::{Column, Columns, Faults};
use crate::particles::{Estimate, Particles, Weights};

const VERSION: u32 = 1;

/// The state of an [`Online`](crate::Online) filter, with a format version and a checksum.
///
/// Numbers are stored as the 64-bit integers that hold their bits, so JSON keeps them exactly, minus
/// infinity and NaN included. Its size does not grow with the rows.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SavedFilter {
    version: u32,
    checksum: u32,
    filter: String,
    feed: SavedFeed,
    theta: Vec<u64>,
    units: Vec<SavedUnit>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct SavedUnit {
    log_likelihood: u64,
    faults: Faults,
    /// The index, time and columns of the latest step.
    latest: Option<(usize, i64, Vec<Column>)>,
    #[serde(rename = "belief")]
    distribution: SavedDistribution,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename = "SavedBelief")]
enum SavedDistribution {
    /// Any columns beyond those of the latest step are attached to the particles.
    Weighted {
        columns: Vec<Vec<u64>>,
        log_weights: Vec<u64>,
    },
    Gaussian {
        mean: Vec<u64>,
        loadings: Vec<u64>,
    },
}

fn bits(values: &[f64]) -> Vec<u64> {
    values.iter().map(|value| value.to_bits()).collect()
}

fn numbers(bits: &[u64]) -> Vec<f64> {
    bits.iter().copied().map(f64::from_bits).collect()
}

fn column_bits(table: &Columns) -> impl Iterator<Item = Vec<u64>> {
    (0..table.width()).map(|column| bits(table.column(column)))
}

fn table(rows: usize, columns: &[Vec<u64>]) -> Columns {
    let mut table = Columns::new(rows, columns.len());
    table.columns_mut().zip(columns).for_each(|(to, from)| to.copy_from_slice(&numbers(from)));
    table
}

pub(super) fn damaged() -> Error {
    Error::value("saved filter", "is damaged: it was changed after it was saved")
}

impl SavedFilter {
    #[inline]
    pub(super) fn new(
        filter: String,
        feed: SavedFeed,
        theta: &[f64],
        units: Vec<SavedUnit>,
    ) -> Self {
        let this = Self { version: VERSION, checksum: 0, filter, feed, theta: bits(theta), units };
        Self { checksum: this.checksum(), ..this }
    }

    #[inline]
    fn checksum(&self) -> u32 {
        let contents = (&self.filter, &self.feed, &self.theta, &self.units);
        postcard::to_extend(&contents, Vec::new()).map_or(0, |bytes| crc32fast::hash(&bytes))
    }

    /// The feed, theta and units, if they are intact and this filter made them.
    #[inline]
    pub(super) fn open(&self, filter: &str) -> Result<(&SavedFeed, Vec<f64>, &[SavedUnit])> {
        let refuse = |problem| Err(Error::value("saved filter", problem));
        if self.version != VERSION {
            refuse(format!(
                "has format version {}, and this release reads version {VERSION}",
                self.version
            ))
        } else if self.checksum != self.checksum() {
            Err(damaged())
        } else if self.filter != filter {
            refuse(format!("was made by the {}, not by the {filter}", self.filter))
        } else {
            Ok((&self.feed, numbers(&self.theta), &self.units))
        }
    }
}

impl SavedUnit {
    #[inline]
    pub(super) fn new(stepper: &dyn Stepper, total: &Estimate, latest: Option<LatestStep>) -> Self {
        let attached = stepper.particles().map(Particles::attached);
        let distribution = match stepper.distribution() {
            FilteringDistribution::Weighted(states, weights) => SavedDistribution::Weighted {
                columns: [states].into_iter().chain(attached).flat_map(column_bits).collect(),
                log_weights: bits(weights.log()),
            },
            FilteringDistribution::Gaussian(GaussianState { mean, loadings }) => {
                SavedDistribution::Gaussian { mean: bits(mean), loadings: bits(loadings) }
            }
        };
        Self {
            log_likelihood: total.log_likelihood.to_bits(),
            faults: total.faults.clone(),
            latest: latest.map(|LatestStep { index, time, columns }| (index, time, columns)),
            distribution,
        }
    }

    /// Puts a fresh stepper where this unit was; `None` if it does not fit.
    #[inline]
    pub(super) fn resume(
        &self,
        stepper: &mut dyn Stepper,
    ) -> Option<(Estimate, Option<LatestStep>)> {
        let fits = match &self.distribution {
            SavedDistribution::Weighted { columns, log_weights } => {
                columns.iter().all(|column| column.len() == log_weights.len()).then_some(())?;
                let named = self.latest.as_ref().filter(|_| stepper.particles().is_some());
                let width =
                    named.map_or(columns.len(), |(.., named)| named.len().min(columns.len()));
                let fits = stepper.resume(FilteringDistribution::Weighted(
                    &table(log_weights.len(), &columns[..width]),
                    &Weights::from_log(&numbers(log_weights)),
                ));
                stepper.attach(table(log_weights.len(), &columns[width..]));
                fits
            }
            SavedDistribution::Gaussian { mean, loadings } => {
                stepper.resume(FilteringDistribution::Gaussian(&GaussianState {
                    mean: numbers(mean),
                    loadings: numbers(loadings),
                }))
            }
        };
        let total = Estimate::new(f64::from_bits(self.log_likelihood), self.faults.clone());
        let latest = |(index, time, columns)| LatestStep { index, time, columns };
        fits.then(|| (total, self.latest.clone().map(latest)))
    }
}
