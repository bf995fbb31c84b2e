//! The results of `fit`, `pmmh` and `pgibbs`.

use std::collections::BTreeMap;

use anyhow::Result;
use serde_json::{Value, json};
use ssmc::{Array, ChainDraws, Element, Posterior, Summary, SummaryRow, Values, Warning};

use super::publish::{Facts, Results};
use super::trajectories::Trajectories;
use super::verdict;
use crate::inputs::Role;
use crate::outcome::Checked;
use crate::output::draws::{Chain, Draws};
use crate::output::{Cell, Folder, Run, Table, folder, json, table};
use crate::report::{self, Band, Mark, Page, Part};
use crate::task::Approximating;
use crate::{grid, remedies};

const COLUMNS: [&str; 9] =
    ["mean", "sd", "q2.5", "q50", "q97.5", "mcse_mean", "ess_bulk", "ess_tail", "rhat"];

fn numbers(row: &SummaryRow) -> [f64; 9] {
    [
        row.mean,
        row.sd,
        row.lower,
        row.median,
        row.upper,
        row.mcse_mean,
        row.ess_bulk,
        row.ess_tail,
        row.rhat,
    ]
}

/// The nodes that `abc` adds for its formulas are no part of the user's model.
fn is_shown(element: &Element, run: &Run) -> bool {
    run.record.command != "abc" || !Approximating::is_formula(&element.variable)
}

pub struct Sampled {
    posterior: Posterior,
    summary: Summary,
    warnings: Vec<Warning>,
    prior: Values,
    /// For `fit`, with a line for each treatment.
    method: String,
    checked: Checked,
}

impl Sampled {
    pub fn new(posterior: Posterior, prior: Values, run: &Run) -> Self {
        let summary = posterior.summary();
        let warnings = posterior.warnings_given(&summary);
        Self::judged((summary, warnings), posterior, prior, run)
    }

    /// For draws that their method judges otherwise than as Markov chains.
    pub fn judged(
        (summary, warnings): (Summary, Vec<Warning>),
        posterior: Posterior,
        prior: Values,
        run: &Run,
    ) -> Self {
        let shown = summary.rows().iter().filter(|row| is_shown(&row.element, run));
        let summary = shown.cloned().collect();
        let separator = if run.record.command == "fit" { "\n" } else { "; " };
        let method = posterior.method().replace("; ", separator);
        Self { summary, warnings, posterior, prior, method, checked: Checked::default() }
    }

    pub fn with_checks(self, checked: Checked) -> Self {
        Self { checked, ..self }
    }

    /// Those of the checks, if they were asked for.
    pub fn check_facts(&self) -> Facts {
        if self.checked.is_full { self.checked.facts() } else { Facts::new() }
    }

    /// The time axis of a row's variable, if it is pictured as a band over time.
    fn time_axis(row: &SummaryRow, run: &Run) -> Option<usize> {
        let variable = run.record.variable(&row.element.variable)?;
        variable.time_axis.filter(|_| variable.role != Role::Parameter)
    }

    fn rows<'a>(rows: impl Iterator<Item = &'a SummaryRow>) -> Table {
        let mut table = Table::new(["variable"].iter().chain(&COLUMNS));
        rows.for_each(|row| table.push([Cell::text(&row.element)], numbers(row)));
        table
    }

    /// A stopped run is cut to its shortest chain that has any draws.
    fn draws(&self, run: &Run) -> Draws<'_> {
        let (posterior, elements) = (&self.posterior, self.posterior.elements());
        let shown = || (0..elements.len()).filter(|&at| is_shown(&elements[at], run));
        let trajectories = Trajectories::of(posterior);
        let diagnostics = |own: &Trajectories| {
            let has_diverged = own.divergences.iter().map(|count| count.min(1.0));
            [("divergent__", has_diverged.collect()), ("energy__", own.energy.to_vec())]
        };
        let begun =
            posterior.chains().iter().enumerate().filter(|(_, c)| !c.log_posterior().is_empty());
        let length = begun.clone().map(|(_, chain)| chain.log_posterior().len()).min().unwrap_or(0);
        let chain = |(at, chain): (usize, &ChainDraws)| Chain {
            number: chain.number(),
            length,
            diagnostics: std::iter::once(("lp__", chain.log_posterior().to_vec()))
                .chain(trajectories.get(at).into_iter().flat_map(diagnostics))
                .collect(),
            columns: shown().map(|element| posterior.column(element)[at]).collect(),
        };
        Draws {
            elements: shown().map(|at| elements[at].clone()).collect(),
            chains: begun.map(chain).collect(),
            warmup: run.record.warmup.unwrap_or(0),
            seed: run.record.seed,
            seconds: run.record.seconds,
        }
    }

    fn each_chain(&self, text: impl Fn(&ChainDraws) -> Option<String>) -> String {
        self.posterior.chains().iter().filter_map(text).collect::<Vec<_>>().join(", ")
    }
}

/// The mean over a chain's samplers.
fn acceptance(chain: &ChainDraws) -> f64 {
    chain.acceptance().iter().map(|(_, rate)| rate).sum::<f64>() / chain.acceptance().len() as f64
}

impl Results for Sampled {
    fn json(&self, _: &Run) -> Value {
        let row = |row: &SummaryRow| {
            (
                row.element.to_string(),
                COLUMNS.into_iter().zip(numbers(row).map(json::number)).collect::<Value>(),
            )
        };
        let chain = |chain: &ChainDraws| {
            json!({
                "chain": chain.number(),
                "draws": chain.log_posterior().len(),
                "acceptance": acceptance(chain),
                "particles": chain.particles(),
                "log_likelihood_sd": chain.log_likelihood_sd(),
            })
        };
        let mut object = json!({
            "method": self.posterior.method(),
            "summary": self.summary.rows().iter().map(row).collect::<Value>(),
            "chains": self.posterior.chains().iter().map(chain).collect::<Value>(),
        });
        for (at, own) in Trajectories::of(&self.posterior).iter().enumerate() {
            object["chains"][at]["divergences"] = own.diverged().into();
            object["chains"][at]["e_bfmi"] = json::number(own.e_bfmi());
        }
        if self.checked.is_full {
            object["checks"] = self.checked.json();
        }
        object
    }

    fn facts(&self) -> Facts {
        let trajectories = Trajectories::of(&self.posterior);
        let each = |text: fn(&Trajectories) -> String| {
            trajectories.iter().map(text).collect::<Vec<_>>().join(", ")
        };
        let mut facts = vec![
            ("method", self.method.clone()),
            ("draws", self.each_chain(|chain| Some(chain.log_posterior().len().to_string()))),
            (
                "acceptance",
                self.each_chain(|chain| {
                    Some(acceptance(chain)).filter(|a| !a.is_nan()).map(|a| format!("{a:.2}"))
                }),
            ),
            ("divergences", each(|own| own.diverged().to_string())),
            ("E-BFMI", each(|own| format!("{:.2}", own.e_bfmi()).replace("NaN", "NA"))),
            ("particles", self.each_chain(|chain| Some(chain.particles()?.to_string()))),
            (
                "log-likelihood sd",
                self.each_chain(|chain| chain.log_likelihood_sd().map(table::rounded)),
            ),
        ];
        facts.extend(self.check_facts());
        facts
    }

    fn table(&self, run: &Run) -> Option<Table> {
        Some(Self::rows(
            self.summary.rows().iter().filter(|row| Self::time_axis(row, run).is_none()),
        ))
    }

    fn warnings(&self, run: &Run) -> Vec<String> {
        let text = |warning: &Warning| match warning {
            Warning::NeverMoved { .. }
            | Warning::StickyChain { .. }
            | Warning::NoisyLikelihood { .. }
                if run.record.command == "fit" && self.posterior.energy().is_none() =>
            {
                format!(
                    "{warning}; `fit` chooses its own particles, and `ssmc pmmh` takes --particles"
                )
            }
            _ if run.record.command == "abc" => warning
                .to_string()
                .replace(", or a better filter", "")
                .replace("particles", "simulations"),
            _ => warning.to_string(),
        };
        self.warnings.iter().map(text).collect()
    }

    fn finished(&self) -> bool {
        self.posterior.finished()
    }

    fn write(&self, run: &Run, folder: &Folder) -> Result<()> {
        folder.write(folder::PRIOR, json::lines(&json::values(&self.prior)))?;
        self.posterior.save(folder.file(folder::FIT))?;
        let summary = run.record.indices.append(Self::rows(self.summary.rows().iter()), 0);
        folder.write("summary.csv", summary.csv()?)?;
        if self.checked.is_full {
            self.checked.write(run, folder)?;
        }
        self.draws(run).write(folder)
    }

    fn draw(&self, run: &Run, page: &mut Page) -> Result<()> {
        let (mut timed, mut others) = (Timed::new(), Vec::new());
        for row in self.summary.rows() {
            match Self::time_axis(row, run) {
                Some(axis) => timed.entry((&row.element.variable, axis)).or_default().push(row),
                None => others.push(row),
            }
        }
        page.turn_to(Part::Verdict);
        self.judge(run, page);
        page.turn_to(Part::Data);
        self.draw_data(run, page, &timed)?;
        page.turn_to(Part::Pictures);
        report::intervals(page, run, &others);
        self.checked.draw(run, page)?;
        report::priors(page, &self.posterior, &others, &self.prior)?;
        report::chains(page, &self.posterior, &Vec::from_iter(self.summary.rows()))?;
        report::pairs(page, &self.posterior, &others)?;
        let trajectories = Trajectories::of(&self.posterior);
        if trajectories.is_empty() {
            return Ok(());
        }
        report::energy(
            page,
            &Vec::from_iter(trajectories.iter().map(|own| own.energy)),
            trajectories.iter().flat_map(Trajectories::centred).collect(),
            trajectories.iter().flat_map(Trajectories::changes).collect(),
        )
    }
}

/// The rows of each variable that is pictured over time, by its name and its time axis.
type Timed<'a> = BTreeMap<(&'a str, usize), Vec<&'a SummaryRow>>;

impl Sampled {
    fn judge(&self, run: &Run, page: &mut Page) {
        let (mut warnings, command) = (self.warnings(run), &*run.record.command);
        if command == "abc" {
            // The record holds the doubts about the approximation.
            warnings.extend(run.record.warnings.iter().cloned());
        }
        let title = match (warnings.is_empty(), self.checked.conflicts().is_empty()) {
            (false, _) => "Do not rely on this fit yet",
            _ if command == "abc" => "The draws are approximate, and no better than the summaries",
            (true, true) => "The draws can be trusted",
            (true, false) => "The draws can be trusted, but the model may not suit the data",
        };
        let reasons = warnings.iter().map(|text| (Mark::Bad, remedies::reword(text)));
        let has_chains = command != "smc2" && (command != "abc" || run.record.warmup.is_some());
        let findings =
            verdict::findings(&self.posterior, &self.summary, &self.warnings, has_chains);
        let checks = self.checked.findings().into_iter().filter(|_| command != "abc");
        page.verdict(title, reasons.chain(findings).chain(checks).collect());
    }

    fn draw_data(&self, run: &Run, page: &mut Page, timed: &Timed) -> Result<()> {
        let replicated = self.checked.replicated.as_ref().filter(|it| !it.elements().is_empty());
        if let Some(data) = replicated {
            page.heading("The data and the fit");
            report::fitted(page, run, data, if self.checked.is_full { 30 } else { 12 })?;
            if timed.is_empty() {
                return Ok(());
            }
        }
        let gather = |rows: &[&SummaryRow], read: fn(&SummaryRow) -> f64| -> Result<Array> {
            let extent = |axis| rows.iter().map(|row| row.element.index[axis]).max().unwrap_or(0);
            let shape = (0..rows[0].element.index.len()).map(extent).collect();
            grid::scatter(shape, rows.iter().map(|row| (row.element.index.clone(), read(row))))
        };
        let arrays = timed.values().map(|rows| {
            Ok([
                gather(rows, |row| row.mean)?,
                gather(rows, |row| row.lower)?,
                gather(rows, |row| row.upper)?,
            ])
        });
        let arrays = arrays.collect::<Result<Vec<_>>>()?;
        let bands = timed.keys().zip(&arrays).map(|(&(name, axis), [centre, lower, upper])| Band {
            name,
            axis,
            centre,
            edges: Some([lower, upper]),
        });
        page.heading(if timed.is_empty() { "The data" } else { "States and data" });
        if !timed.is_empty() {
            page.paragraph("The posterior mean and the central 95% interval. Dots are data.");
        }
        if replicated.is_none() && !self.checked.is_full && run.record.command != "abc" {
            page.paragraph(
                "The fitted band is left out here. `ssmc summary DIR --checks` draws it.",
            );
        }
        report::states(page, run, &bands.collect::<Vec<_>>(), None)
    }
}
