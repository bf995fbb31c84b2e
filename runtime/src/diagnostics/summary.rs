//! The table of posterior means, quantiles and diagnostics.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::moments::{mean, quantile, sorted, variance};
use super::table::{table, to_precision};
use super::{Chains, Mixing};
use crate::values::Element;

/// What the draws say of one quantity. A diagnostic that cannot be computed is NaN.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SummaryRow {
    /// The quantity.
    pub element: Element,
    /// The mean.
    #[serde(with = "crate::values::numbers")]
    pub mean: f64,
    /// The standard deviation.
    #[serde(with = "crate::values::numbers")]
    pub sd: f64,
    /// The 2.5% quantile.
    #[serde(with = "crate::values::numbers")]
    pub lower: f64,
    /// The median.
    #[serde(with = "crate::values::numbers")]
    pub median: f64,
    /// The 97.5% quantile.
    #[serde(with = "crate::values::numbers")]
    pub upper: f64,
    /// The Monte Carlo standard error of the mean.
    #[serde(with = "crate::values::numbers")]
    pub mcse_mean: f64,
    /// The Monte Carlo standard error of the standard deviation.
    #[serde(with = "crate::values::numbers")]
    pub mcse_sd: f64,
    /// See [`Chains::ess_bulk`].
    #[serde(with = "crate::values::numbers")]
    pub ess_bulk: f64,
    /// See [`Chains::ess_tail`].
    #[serde(with = "crate::values::numbers")]
    pub ess_tail: f64,
    /// See [`Chains::rhat`].
    #[serde(with = "crate::values::numbers")]
    pub rhat: f64,
}

impl SummaryRow {
    /// Summarises the draws of each chain. Chains without a draw are left out.
    pub fn new(element: Element, chains: &[impl AsRef<[f64]>]) -> Self {
        let chains: Vec<_> = chains.iter().map(AsRef::as_ref).filter(|c| !c.is_empty()).collect();
        let all = sorted(chains.concat());
        let at = |p| if all.iter().any(|x| x.is_nan()) { f64::NAN } else { quantile(&all, p) };
        let chains = Chains::new(&chains);
        let Mixing { rhat, ess_bulk, ess_tail } = chains.mixing();
        Self {
            element,
            mean: mean(&all),
            sd: variance(&all).sqrt(),
            lower: at(0.025),
            median: at(0.5),
            upper: at(0.975),
            mcse_mean: chains.mcse_mean(),
            mcse_sd: chains.mcse_sd(),
            ess_bulk,
            ess_tail,
            rhat,
        }
    }

    fn cells(&self) -> Vec<String> {
        let fixed =
            |x: f64, places: usize| if x.is_nan() { "-".into() } else { format!("{x:.places$}") };
        let mut cells = vec![self.element.to_string()];
        let values = [self.mean, self.sd, self.lower, self.median, self.upper];
        cells.extend(values.map(|x| to_precision(x, self.sd)));
        cells.push(to_precision(self.mcse_mean, self.sd / 10.0));
        cells.extend([fixed(self.ess_bulk, 0), fixed(self.ess_tail, 0), fixed(self.rhat, 3)]);
        cells
    }
}

/// A row for each quantity of a posterior. It prints as a table.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Summary {
    rows: Vec<SummaryRow>,
}

impl Summary {
    /// Every row.
    pub fn rows(&self) -> &[SummaryRow] {
        &self.rows
    }

    /// The rows of these variables or elements, in this order.
    pub fn select(&self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        let rows =
            |name| self.rows.iter().filter(move |row| row.element.matches(AsRef::as_ref(&name)));
        names.into_iter().flat_map(rows).cloned().collect()
    }

    /// The row of a scalar or an element, such as `"mu"` or `"B[1, 2]"`.
    pub fn get(&self, name: &str) -> Option<&SummaryRow> {
        let name: String = name.split_whitespace().collect();
        self.rows.iter().find(|row| row.element.to_string() == name)
    }
}

impl FromIterator<SummaryRow> for Summary {
    fn from_iter<I: IntoIterator<Item = SummaryRow>>(rows: I) -> Self {
        Self { rows: rows.into_iter().collect() }
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let header =
            ["", "mean", "sd", "2.5%", "50%", "97.5%", "mcse", "ess_bulk", "ess_tail", "rhat"];
        table(f, &header, self.rows.iter().map(SummaryRow::cells).collect())
    }
}
