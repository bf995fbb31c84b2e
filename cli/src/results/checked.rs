//! The predictive checks of a fit: as JSON, as files, and in its report.

use anyhow::Result;
use serde_json::{Value, json};
use ssmc::{DataStatistic, ReplicatedData, ResidualTest, Residuals};

use super::publish::Facts;
use crate::outcome::Checked;
use crate::output::{Cell, Folder, Run, Table, json, table};
use crate::report::{self, Mark, Page, mean, quantiles};

/// A two-sided p below this is a conflict. It is strict, since a model has several.
const LEVEL: f64 = 0.01;
/// Among fewer replicates than this, the data are often the most extreme by chance.
const ENOUGH: usize = 100;
const STATISTIC: [&str; 5] = ["observed", "q2.5", "q50", "q97.5", "p"];
const TEST: [&str; 6] =
    ["count", "mean", "sd", "p_uniform", "autocorrelation", "p_autocorrelation"];
const QUANTILES: [f64; 3] = crate::outcome::QUANTILES;

fn statistic(it: &DataStatistic) -> [f64; 5] {
    let [low, median, high] = quantiles(&it.replicated, QUANTILES);
    [it.observed, low, median, high, it.p]
}

fn is_extreme(it: &DataStatistic) -> bool {
    it.p.min(1.0 - it.p) < LEVEL / 2.0
}

fn test(it: &ResidualTest) -> [f64; 6] {
    [it.count as f64, it.mean, it.sd, it.p_uniform, it.autocorrelation, it.p_autocorrelation]
}

fn object<const N: usize>(keys: [&str; N], numbers: [f64; N]) -> Value {
    keys.into_iter().zip(numbers.map(json::number)).collect()
}

fn statistics(data: &ReplicatedData) -> Table {
    let mut table = Table::new(["variable", "statistic"].iter().chain(&STATISTIC));
    for it in data.statistics() {
        table.push([Cell::text(&it.variable), Cell::text(&it.name)], statistic(it));
    }
    table
}

fn tests(residuals: &Residuals) -> Table {
    let mut table = Table::new(["variable"].iter().chain(&TEST));
    residuals.tests().iter().for_each(|it| table.push([Cell::text(&it.variable)], test(it)));
    table
}

/// A row for each data set, and a column for each observation.
fn replicates(data: &ReplicatedData) -> String {
    let names: Vec<_> = data.elements().iter().map(|element| format!("\"{element}\"")).collect();
    let mut text = names.join(",");
    for draw in 0..data.count() {
        for row in 0..names.len() {
            text.push(if row == 0 { '\n' } else { ',' });
            table::push_exact(&mut text, data.replicates(row)[draw]);
        }
    }
    text + "\n"
}

impl Checked {
    /// Where the model and the data disagree, in words.
    pub fn conflicts(&self) -> Vec<String> {
        let mut found = Vec::new();
        for it in self.replicated.iter().flat_map(ReplicatedData::statistics) {
            if is_extreme(it) && it.replicated.len() >= ENOUGH {
                let side = if it.p < 0.5 { "greater" } else { "smaller" };
                let name = if it.name == "zeros" { "number of zeros" } else { &it.name };
                found.push(format!(
                    "the {name} of `{}` is {side} in the data than in nearly all the replicates",
                    it.variable
                ));
            }
        }
        for it in self.residuals.iter().flat_map(Residuals::tests) {
            let ResidualTest { variable, mean, sd, autocorrelation, .. } = it;
            if it.p_uniform < LEVEL {
                found.push(format!(
                    "the residuals of `{variable}` are not uniform (on the normal scale their mean is {mean:.2} and their sd {sd:.2})"
                ));
            }
            if it.p_autocorrelation < LEVEL {
                found.push(format!(
                    "the residuals of `{variable}` have a correlation of {autocorrelation:.2} from one time to the next"
                ));
            }
        }
        found
    }

    /// What was left out or is in doubt.
    fn all_notes(&self) -> Vec<String> {
        let warnings = self.replicated.iter().flat_map(ReplicatedData::warnings);
        let own = self.residuals.iter().flat_map(Residuals::notes).chain(&self.notes).cloned();
        warnings.map(|warning| warning.to_string()).chain(own).collect()
    }

    fn has_statistics(&self) -> bool {
        self.replicated.as_ref().is_some_and(|it| !it.statistics().is_empty())
    }

    fn has_tests(&self) -> bool {
        self.residuals.as_ref().is_some_and(|it| !it.tests().is_empty())
    }

    /// A few residuals cannot vouch for the rest.
    fn has_most_residuals(&self) -> bool {
        self.residuals.as_ref().is_some_and(|it| {
            2 * it.tests().iter().map(|test| test.count).sum::<usize>() > it.rows().len()
        })
    }

    /// For the head of the report.
    pub fn findings(&self) -> Vec<(Mark, String)> {
        let conflicts = self.conflicts();
        let (mark, text) = match (self.has_statistics(), self.has_most_residuals()) {
            _ if !conflicts.is_empty() => {
                let note = |text| (Mark::Note, format!("the model may not suit the data: {text}"));
                return conflicts.iter().take(4).map(note).collect();
            }
            _ if self.replicated.iter().flat_map(ReplicatedData::statistics).any(is_extreme) => (
                Mark::Open,
                "the data lie beyond their replicates, which are too few to show a conflict; `ssmc summary DIR --checks` makes more",
            ),
            (true, true) => (
                Mark::Good,
                "neither replicated data nor residuals show a conflict between the model and the data",
            ),
            (true, false) => (
                Mark::Good,
                "replicated data show no conflict between the model and the data; residuals, which are the sterner check, are lacking here",
            ),
            (false, true) => {
                (Mark::Good, "the residuals show no conflict between the model and the data")
            }
            _ if self.is_full => {
                (Mark::Open, "whether the model suits the data could not be checked")
            }
            _ => (
                Mark::Open,
                "whether the model suits the data is not checked here; `ssmc summary DIR --checks` does that",
            ),
        };
        vec![(mark, text.to_owned())]
    }

    pub fn facts(&self) -> Facts {
        let conflicts = match self.conflicts() {
            none if none.is_empty() && (self.has_statistics() || self.has_tests()) => {
                "none found".to_owned()
            }
            conflicts => conflicts.join("\n"),
        };
        let draws = self.replicated.as_ref().map(|it| format!("{} data sets", it.count()));
        vec![
            ("replicated", draws.unwrap_or_default()),
            ("residuals", self.residuals.as_ref().map_or("", Residuals::method).to_owned()),
            ("conflicts", conflicts),
            ("not checked", self.all_notes().join("\n")),
        ]
    }

    pub fn json(&self) -> Value {
        let replicated = self.replicated.as_ref().map(|data| {
            let mut all = json!({});
            for it in data.statistics() {
                all[&it.variable][&it.name] = object(STATISTIC, statistic(it));
            }
            json!({ "draws": data.count(), "statistics": all })
        });
        let residuals = self.residuals.as_ref().map(|residuals| {
            let own = |it: &ResidualTest| {
                let mut own = object(TEST, test(it));
                own["count"] = it.count.into();
                (it.variable.clone(), own)
            };
            let tests: Value = residuals.tests().iter().map(own).collect();
            json!({ "method": residuals.method(), "tests": tests })
        });
        json!({
            "replicated": replicated,
            "residuals": residuals,
            "conflicts": self.conflicts(),
            "notes": self.all_notes(),
        })
    }

    pub fn write(&self, run: &Run, folder: &Folder) -> Result<()> {
        let labelled = |table| run.record.indices.append(table, 0).csv();
        if let Some(data) = &self.replicated {
            let mut table = Table::new([
                "element",
                "observed",
                "fitted",
                "fitted_q2.5",
                "fitted_q97.5",
                "q2.5",
                "q50",
                "q97.5",
            ]);
            for (row, element) in data.elements().iter().enumerate() {
                let [low, _, high] = quantiles(data.fitted(row), QUANTILES);
                let own = [data.observed()[row], mean(data.fitted(row)), low, high];
                let replicated = quantiles(data.replicates(row), QUANTILES);
                table.push([Cell::text(element)], own.into_iter().chain(replicated));
            }
            folder.write("fitted.csv", labelled(table)?)?;
            folder.write("replicates.csv", replicates(data))?;
        }
        if let Some(residuals) = &self.residuals {
            let mut table = Table::new(["element", "observed", "uniform", "normal"]);
            for row in residuals.rows() {
                table.push([Cell::text(&row.element)], [row.observed, row.uniform, row.normal]);
            }
            folder.write("residuals.csv", labelled(table)?)?;
        }
        Ok(())
    }

    pub fn draw(&self, run: &Run, page: &mut Page) -> Result<()> {
        // The verdict has said that they are left out.
        if !self.is_full && self.replicated.is_none() && self.residuals.is_none() {
            return Ok(());
        }
        page.heading("Predictive checks");
        if let Some(data) = self.replicated.as_ref().filter(|_| self.has_statistics()) {
            page.paragraph(&format!(
                "The fitted model made {} new data sets. A statistic of the real data should lie among theirs, whose \
                 quantiles are given here. p is the share of them that are greater, and a p near 0 or 1 shows a \
                 conflict. The misfit is the squared distance from the fitted values.",
                data.count()
            ));
            page.table(&statistics(data));
        }
        if let Some(residuals) = self.residuals.as_ref().filter(|_| self.has_tests()) {
            page.paragraph(&format!(
                "A residual says how surprising an observation was, given those before it. If the model is right \
                 they are independent, with mean 0 and sd 1, and neither p is small. They come from the {}.",
                residuals.method()
            ));
            page.table(&tests(residuals));
            report::residuals(page, run, residuals)?;
        }
        for note in self.all_notes() {
            page.paragraph(&format!("Note: {note}."));
        }
        let left_out = match (&self.replicated, &self.residuals) {
            _ if self.is_full => return Ok(()),
            (Some(_), Some(_)) => "These checks use few draws, to keep the fit quick.",
            (Some(_), None) => "Residuals are left out.",
            (None, _) => "Replicated data are left out.",
        };
        page.paragraph(&format!(
            "{left_out} `ssmc summary DIR --checks` gives them in full, where DIR is this report's folder. So do \
             `ssmc_checks` in R and `ssmc.checks` in Python."
        ));
        Ok(())
    }
}
