//! The results of filters as plain text. Each ends with its reasons for doubt.

use std::fmt::{self, Display, Formatter};

use super::results::Statistic::{Mean, Quantile, Variance};
use super::results::latest;
use super::{Filtered, Learned, Replicated, Smoothed, Snapshot};
use crate::diagnostics::table::{counted, table, to_precision, warnings};
use crate::model::Faults;
use crate::values::Element;
use crate::warning::Warning;

#[inline]
fn doubts(
    f: &mut Formatter<'_>,
    faults: &Faults,
    finished: bool,
    mut all: Vec<Warning>,
) -> fmt::Result {
    if !finished {
        f.write_str("\nwarning: the run was cancelled, so this is only of the steps that it took")?;
    }
    if let Some(site) = &faults.impossible {
        write!(f, "\nwarning: nothing can explain {site}")?;
    }
    all.extend(faults.first_invalid.clone().map(|site| Warning::InvalidArguments { site }));
    warnings(f, &all)
}

#[inline]
fn columns(
    f: &mut Formatter<'_>,
    snapshot: &Snapshot,
    names: Vec<(Element, usize)>,
) -> fmt::Result {
    let line = |(element, at): (Element, usize)| {
        let wanted = [Mean, Variance, Quantile(0.025), Quantile(0.5), Quantile(0.975)];
        let mut values = snapshot.law().statistics(at, &wanted);
        values[1] = values[1].sqrt();
        let cells = values.iter().map(|&value| to_precision(value, values[1]));
        [element.to_string()].into_iter().chain(cells).collect()
    };
    table(f, &["", "mean", "sd", "2.5%", "50%", "97.5%"], names.into_iter().map(line).collect())
}

#[inline]
fn heading(f: &mut Formatter<'_>, filtered: &Filtered) -> fmt::Result {
    let steps = (0..filtered.units()).map(|unit| filtered.times(unit).len()).sum();
    write!(f, "{}\nlog-likelihood {:.3}", filtered.method(), filtered.log_likelihood())?;
    write!(f, ", from {} of {}", counted(steps, "step"), counted(filtered.units(), "unit"))?;
    match (0..filtered.units()).flat_map(|unit| filtered.ess(unit)).copied().reduce(f64::min) {
        Some(least) => write!(f, "\nleast effective sample size {least:.1}"),
        None => Ok(()),
    }
}

impl Display for Snapshot {
    #[inline]
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(f, "at time {}", self.time())?;
        columns(f, self, self.columns().iter().map(|it| it.element.clone()).zip(0..).collect())
    }
}

impl Display for Filtered {
    #[inline]
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        heading(f, self)?;
        if let Some(last) = self.last(0).filter(|_| self.units() == 1) {
            write!(f, "\n{last}")?;
        }
        doubts(f, self.faults(), self.finished(), self.warnings())
    }
}

impl Display for Smoothed {
    #[inline]
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let filtered = self.filtered();
        heading(f, filtered)?;
        match self.count() {
            0 => f.write_str("\nno draws")?,
            count => write!(f, "\n{} of {}", counted(count, "draw"), self.names().join(", "))?,
        }
        doubts(f, filtered.faults(), filtered.finished(), filtered.warnings())
    }
}

impl Display for Replicated {
    #[inline]
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let count = self.log_likelihoods().len();
        write!(f, "log-likelihood {:.3}, from {}", self.log_likelihood(), counted(count, "run"))?;
        if !self.standard_error().is_nan() {
            write!(
                f,
                "\nstandard error {:.3}, and sd of one run {:.3}",
                self.standard_error(),
                self.sd()
            )?;
        }
        doubts(f, self.faults(), true, self.warnings())
    }
}

impl Display for Learned {
    #[inline]
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let times = counted(self.times().len(), "time");
        writeln!(f, "log marginal likelihood {:.3}, from {times}", self.log_likelihood())?;
        columns(f, self.posterior(), latest(self.posterior().columns()))?;
        doubts(f, self.faults(), self.finished(), self.warnings())
    }
}
