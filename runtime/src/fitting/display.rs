//! The results of fitting as plain text. Each ends with its reasons for doubt.

use std::fmt::{self, Display, Formatter};

use super::{
    AbcFit, DataStatistic, If2Fit, LeaveOut, Maximum, MleFit, MleLikelihood, MleProfile, MleRow,
    Posterior, Predicted, Profile, ProfileInterval, ReplicatedData, ResidualTest, Residuals,
    Smc2Fit, Validated,
};
use crate::diagnostics::table::{counted, table, to_precision, warnings};
use crate::values::{Element, Values, unravel};
use crate::warning::Warning;

#[inline]
fn plain(value: f64) -> String {
    to_precision(value, f64::NAN)
}

#[inline]
fn estimates(f: &mut Formatter<'_>, estimate: &Values) -> fmt::Result {
    let mut lines = Vec::new();
    for (name, array) in estimate.iter() {
        for (at, &value) in array.values().iter().enumerate().filter(|it| !it.1.is_nan()) {
            lines.push(vec![
                Element::new(name, unravel(array.shape(), at)).to_string(),
                plain(value),
            ]);
        }
    }
    table(f, &["", "estimate"], lines)
}

/// `open` stands for an end that was not found.
#[inline]
fn interval(lower: Option<f64>, upper: Option<f64>, open: &str) -> String {
    let [lower, upper] = [lower, upper].map(|end| end.map_or_else(|| open.to_owned(), plain));
    format!("from {lower} to {upper}")
}

impl Display for Posterior {
    #[inline]
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let draws = self.chains().iter().map(|chain| chain.log_posterior().len()).sum();
        let (chains, summary) = (counted(self.chains().len(), "chain"), self.summary());
        write!(f, "{}\n{} in {chains}\n{summary}", self.method(), counted(draws, "draw"))?;
        warnings(f, &self.warnings_given(&summary))
    }
}

impl Display for If2Fit {
    #[inline]
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self.searches().len() {
            1 => writeln!(f, "IF2, from 1 search")?,
            count => writeln!(f, "IF2, the best of {count} searches")?,
        }
        writeln!(
            f,
            "log-likelihood {:.3} (standard error {:.3})",
            self.log_likelihood(),
            self.standard_error()
        )?;
        estimates(f, self.estimate())?;
        warnings(f, &self.warnings())
    }
}

impl Display for Maximum {
    #[inline]
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(f, "log-likelihood {:.3}", self.log_likelihood())?;
        estimates(f, self.estimate())?;
        let invalid =
            self.faults().first_invalid.clone().map(|site| Warning::InvalidArguments { site });
        let climbing = (!self.converged()).then_some(Warning::StillClimbing);
        warnings(f, &Vec::from_iter(climbing.into_iter().chain(invalid)))
    }
}

impl Display for Profile {
    #[inline]
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let line = |&(value, height): &(f64, f64)| vec![plain(value), format!("{height:.3}")];
        let name = self.element().to_string();
        table(f, &[&name, "log-likelihood"], self.points().iter().map(line).collect())?;
        match self.interval(0.95) {
            Ok(found) => write!(f, "\n95% interval {found}"),
            Err(error) => write!(f, "\nno interval: {error}"),
        }
    }
}

impl Display for ProfileInterval {
    #[inline]
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let ends = interval(self.lower, self.upper, "beyond the values profiled");
        write!(f, "{ends}, around {}", plain(self.estimate))
    }
}

impl Display for MleProfile {
    #[inline]
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let ends = interval(self.lower, self.upper, "the end of its range");
        write!(f, "95% interval of `{}` {ends}", self.element)
    }
}

impl Display for MleFit {
    #[inline]
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{}\nlog-likelihood {:.3}", self.method(), self.log_likelihood())?;
        match self.likelihood() {
            MleLikelihood::Laplace { .. } => f.write_str(" (Laplace's approximation)")?,
            MleLikelihood::If2 { standard_error } | MleLikelihood::Mcem { standard_error, .. } => {
                write!(f, " (standard error {standard_error:.3})")?
            }
            _ => {}
        }
        writeln!(f, ", {}, AIC {:.2}", counted(self.parameters(), "parameter"), self.aic())?;
        let line = |row: &MleRow| {
            let [estimate, error] = [row.estimate, row.standard_error]
                .map(|value| to_precision(value, row.standard_error));
            vec![row.element.to_string(), estimate, error]
        };
        table(f, &["", "estimate", "se"], self.rows().iter().map(line).collect())?;
        self.profiles().iter().try_for_each(|profile| write!(f, "\n{profile}"))?;
        warnings(f, &self.warnings())
    }
}

impl Display for Smc2Fit {
    #[inline]
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let finished = self.runs().iter().filter(|run| run.log_evidence().is_some()).count();
        write!(f, "{}\nlog evidence {:.3}", self.method(), self.log_evidence())?;
        if let Some(error) = self.log_evidence_se() {
            write!(f, " (standard error {error:.3})")?;
        }
        write!(f, ", from {}\n{}", counted(finished, "run"), self.summary())?;
        warnings(f, &self.warnings())
    }
}

impl Display for AbcFit {
    #[inline]
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for it in self.matches() {
            let [within, observed] = [it.within, it.observed].map(plain);
            writeln!(f, "given that `{}` is within {within} of {observed}", it.name)?;
        }
        write!(f, "{}", self.posterior())?;
        warnings(f, &self.warnings())
    }
}

impl Display for Validated {
    #[inline]
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let fold = match self.left_out() {
            LeaveOut::Future => "time",
            LeaveOut::Unit => "unit",
        };
        let refits = self.predictions().iter().filter(|it| it.refitted).count();
        let [folds, refits] = [counted(self.predictions().len(), fold), counted(refits, "refit")];
        writeln!(f, "{}\n{folds} predicted, with {refits}", self.method())?;
        write!(f, "score {}\nMonte Carlo error {:.2}", self.score(), self.monte_carlo_error())?;
        warnings(f, &self.warnings())
    }
}

impl Display for Predicted {
    #[inline]
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{}\nof {}", self.method(), self.names().join(", "))?;
        warnings(f, &self.warnings())
    }
}

impl Display for ReplicatedData {
    #[inline]
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let line = |it: &DataStatistic| {
            let name = format!("{} of {}", it.name, it.variable);
            vec![name, plain(it.observed), format!("{:.3}", it.p)]
        };
        writeln!(f, "{}", counted(self.count(), "replicated data set"))?;
        table(f, &["", "observed", "p"], self.statistics().iter().map(line).collect())?;
        warnings(f, &self.warnings())
    }
}

impl Display for Residuals {
    #[inline]
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let line = |it: &ResidualTest| {
            let figures = [it.mean, it.sd, it.p_uniform, it.autocorrelation, it.p_autocorrelation];
            let figures = figures.map(|figure| to_precision(figure, 0.1));
            [it.variable.clone(), it.count.to_string()].into_iter().chain(figures).collect()
        };
        let header = ["", "count", "mean", "sd", "p uniform", "autocorrelation", "p zero"];
        writeln!(f, "{}", self.method())?;
        table(f, &header, self.tests().iter().map(line).collect())?;
        self.notes().iter().try_for_each(|note| write!(f, "\nnote: {note}"))
    }
}
