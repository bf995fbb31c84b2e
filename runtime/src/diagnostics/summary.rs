//! The table of posterior means, quantiles and diagnostics.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::moments::{mean, quantile, sorted, variance};
use super::{Chains, Mixing};
use crate::values::Element;

/// What the draws say of one quantity. A diagnostic that cannot be computed is NaN.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SummaryRow {
    /// The quantity.
    pub element: Element,
    /// The mean.
    pub mean: f64,
    /// The standard deviation.
    pub sd: f64,
    /// The 2.5% quantile.
    pub lower: f64,
    /// The median.
    pub median: f64,
    /// The 97.5% quantile.
    pub upper: f64,
    /// The Monte Carlo standard error of the mean.
    pub mcse_mean: f64,
    /// The Monte Carlo standard error of the standard deviation.
    pub mcse_sd: f64,
    /// See [`Chains::ess_bulk`].
    pub ess_bulk: f64,
    /// See [`Chains::ess_tail`].
    pub ess_tail: f64,
    /// See [`Chains::rhat`].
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

/// `x` to the place of the third digit of `spread`.
fn to_precision(x: f64, spread: f64) -> String {
    let magnitude =
        |x: f64| (x.is_finite() && x != 0.0).then(|| libm::log10(x.abs()).floor() as i32);
    if x.is_nan() {
        return "-".into();
    }
    let (own, unit) = (magnitude(x), magnitude(spread));
    let last = unit.map_or(own.unwrap_or(0) - 4, |unit| unit - 2);
    match own {
        Some(own) if last < -8 || own > 9 => format!("{x:.*e}", (own - last).clamp(0, 16) as usize),
        _ => format!("{x:.*}", (-last).clamp(0, 8) as usize),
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
        let mut lines = vec![header.map(String::from).to_vec()];
        lines.extend(self.rows.iter().map(SummaryRow::cells));
        let widest = |column: usize| lines.iter().map(|line| line[column].chars().count()).max();
        let widths: Vec<_> = (0..header.len()).filter_map(widest).collect();
        for (number, line) in lines.iter().enumerate() {
            write!(f, "{}{:<2$}", if number == 0 { "" } else { "\n" }, line[0], widths[0])?;
            for (cell, &width) in line.iter().zip(&widths).skip(1) {
                write!(f, "  {cell:>width$}")?;
            }
        }
        Ok(())
    }
}
