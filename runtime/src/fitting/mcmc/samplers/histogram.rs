//! A density of one coordinate that follows a sample at every scale.

use crate::diagnostics::moments::sorted;
use crate::random::Generator;

/// The distance between the quartiles of a standard normal.
const NORMAL_QUARTILES: f64 = 1.349;
/// A run of bins counts as a peak if it is this many times denser than the quartiles suggest.
const PEAK: f64 = 3.0;

/// Bins of equal probability, so that a narrow peak and a long plateau each get their share.
#[derive(Clone, Debug)]
pub(crate) struct Histogram {
    /// In strictly increasing order; three at least.
    edges: Vec<f64>,
}

impl Histogram {
    /// It has fewer bins where values repeat, and is `None` if hardly any differ.
    pub fn fit(mut values: Vec<f64>, bins: usize) -> Option<Self> {
        values.retain(|value| value.is_finite());
        let values = sorted(values);
        let last = values.len().checked_sub(1)?;
        let mut edges = Vec::from_iter((0..=bins).map(|edge| values[edge * last / bins]));
        edges.dedup();
        Self::new(edges)
    }

    pub fn new(edges: Vec<f64>) -> Option<Self> {
        let is_valid = edges.len() > 2
            && edges.is_sorted_by(|a, b| a < b)
            && (edges[edges.len() - 1] - edges[0]).is_finite();
        is_valid.then_some(Self { edges })
    }

    pub fn edges(&self) -> &[f64] {
        &self.edges
    }

    fn bins(&self) -> f64 {
        (self.edges.len() - 1) as f64
    }

    fn quantile(&self, probability: f64) -> f64 {
        let place = probability * self.bins();
        let bin = (place as usize).min(self.edges.len() - 2);
        self.edges[bin] + (place - bin as f64) * (self.edges[bin + 1] - self.edges[bin])
    }

    pub fn median(&self) -> f64 {
        self.quantile(0.5)
    }

    /// The sd of a normal sample. For any other, that of its bulk, or of a peak that is far narrower.
    pub fn scale(&self) -> f64 {
        let bulk = (self.quantile(0.75) - self.quantile(0.25)) / NORMAL_QUARTILES;
        let narrowest = self.edges.windows(3).map(|it| it[2] - it[0]).fold(f64::MAX, f64::min);
        bulk.min(PEAK * narrowest * self.bins() / 2.0 / std::f64::consts::TAU.sqrt())
    }

    pub fn draw(&self, rng: &mut Generator) -> f64 {
        self.quantile(rng.uniform())
    }

    pub fn density(&self, x: f64) -> f64 {
        let above = self.edges.partition_point(|&edge| edge <= x);
        if above == 0 || above == self.edges.len() {
            return 0.0;
        }
        1.0 / (self.bins() * (self.edges[above] - self.edges[above - 1]))
    }
}
