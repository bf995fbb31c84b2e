//! The results of `mle`.

use anyhow::Result;
use serde_json::{Value, json};
use ssmc::{MISSING, MleFit, MleLikelihood, MleProfile, MleRow};

use super::publish::{Facts, Results};
use crate::output::{Cell, Folder, Run, Table, json, table};
use crate::report::{self, Page};

pub struct Maximised(pub MleFit);

impl Maximised {
    /// The last two columns are there only if something was profiled.
    fn summary(&self, header: [&str; 5]) -> Table {
        let width = if self.0.profiles().is_empty() { 2 } else { 4 };
        let mut table = Table::new(&header[..=width]);
        for row in self.0.rows() {
            let profile = self.0.profiles().iter().find(|it| it.element == row.element);
            let [lower, upper] = profile
                .map_or([None; 2], |it| [it.lower, it.upper])
                .map(|it| it.unwrap_or(MISSING));
            let numbers = [row.estimate, row.standard_error, lower, upper];
            table.push([Cell::text(&row.element)], numbers.into_iter().take(width));
        }
        table
    }

    fn starts(&self) -> Table {
        let mut table = Table::new([".start", ".log_likelihood"]);
        (1..).zip(self.0.searches()).for_each(|(at, &end)| table.push([], [f64::from(at), end]));
        table
    }
}

impl Results for Maximised {
    fn json(&self, _: &Run) -> Value {
        let fit = &self.0;
        let row = |row: &MleRow| {
            let [estimate, error] = [row.estimate, row.standard_error].map(json::number);
            (row.element.to_string(), json!({ "estimate": estimate, "standard_error": error }))
        };
        let profile = |profile: &MleProfile| {
            let (values, heights): (Vec<_>, Vec<_>) = profile.points.iter().copied().unzip();
            let (lower, upper) = (profile.lower, profile.upper);
            let own = json!({ "lower": lower, "upper": upper, "values": values, "log_likelihoods": heights });
            (profile.element.to_string(), own)
        };
        let start = |(at, &end)| json!({ "start": at, "log_likelihood": json::number(end) });
        let (likelihood, standard_error, check) = match fit.likelihood() {
            MleLikelihood::Laplace { correction, standard_error, .. } => {
                let [correction, error] = [correction, standard_error].map(json::number);
                ("laplace", 0.0, json!({ "correction": correction, "standard_error": error }))
            }
            MleLikelihood::If2 { standard_error, .. } => ("if2", standard_error, Value::Null),
            MleLikelihood::Mcem { standard_error, .. } => ("mcem", standard_error, Value::Null),
            _ => ("exact", 0.0, Value::Null),
        };
        json!({
            "estimate": json::values(fit.estimate()),
            "log_likelihood": json::number(fit.log_likelihood()),
            "standard_error": json::number(standard_error),
            "aic": json::number(fit.aic()),
            "parameters": fit.parameters(),
            "likelihood": likelihood,
            "laplace_check": check,
            "method": fit.method(),
            "summary": fit.rows().iter().map(row).collect::<Value>(),
            "profiles": fit.profiles().iter().map(profile).collect::<Value>(),
            "starts": (1..).zip(fit.searches()).map(start).collect::<Value>(),
        })
    }

    fn facts(&self) -> Facts {
        let (fit, rounded) = (&self.0, table::rounded);
        let error = match fit.likelihood() {
            MleLikelihood::Laplace { correction, standard_error, .. } => format!(
                "importance sampling adds {correction:.3}, with a standard error of {standard_error:.3}"
            ),
            MleLikelihood::Mcem { standard_error: 0.0, .. } => "exact".to_owned(),
            MleLikelihood::If2 { standard_error, .. }
            | MleLikelihood::Mcem { standard_error, .. } => {
                format!("standard error {}", rounded(standard_error))
            }
            _ => "exact".to_owned(),
        };
        vec![
            ("log-likelihood", format!("{:.4} ({error})", fit.log_likelihood())),
            ("AIC", format!("{:.4} ({} estimated)", fit.aic(), fit.parameters())),
            ("method", fit.method().to_owned()),
        ]
    }

    fn table(&self, _: &Run) -> Option<Table> {
        Some(self.summary(["variable", "estimate", "standard error", "2.5%", "97.5%"]))
    }

    fn warnings(&self, _: &Run) -> Vec<String> {
        self.0.warnings().iter().map(ToString::to_string).collect()
    }

    fn write(&self, _: &Run, folder: &Folder) -> Result<()> {
        folder.write("estimate.json", json::lines(&json::values(self.0.estimate())))?;
        let summary = self.summary(["variable", "estimate", "standard_error", "lower", "upper"]);
        folder.write("summary.csv", summary.csv()?)?;
        let mut points = Table::new(["variable", "value", "log_likelihood"]);
        for profile in self.0.profiles() {
            let name = || [Cell::text(&profile.element)];
            profile.points.iter().for_each(|&(value, height)| points.push(name(), [value, height]));
        }
        if !points.rows.is_empty() {
            folder.write("profiles.csv", points.csv()?)?;
        }
        folder.write("starts.csv", self.starts().csv()?)
    }

    fn draw(&self, _: &Run, page: &mut Page) -> Result<()> {
        if !self.0.profiles().is_empty() {
            page.heading("Profiles");
            report::profiles(page, &self.0)?;
        }
        page.heading("Each start");
        let mut starts = Table::new(["start", "log-likelihood"]);
        for (at, end) in (1..).zip(self.0.searches()) {
            starts.push([Cell::text(at), Cell::Text(format!("{end:.4}"))], []);
        }
        page.table(&starts);
        Ok(())
    }
}
