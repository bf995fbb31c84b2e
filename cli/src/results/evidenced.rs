//! The results of `smc2`: a posterior, and the evidence.

use anyhow::Result;
use serde_json::{Value, json};
use ssmc::{Smc2Fit, Smc2Run, Values};

use super::publish::{Facts, Results};
use super::sampled::Sampled;
use crate::output::{Folder, Run, Table, folder, json, table};
use crate::report::Page;

pub struct Evidenced {
    fit: Smc2Fit,
    /// The pooled draws.
    pooled: Sampled,
    method: String,
    draws: usize,
}

impl Evidenced {
    pub fn new(fit: Smc2Fit, prior: Values, run: &Run) -> Self {
        let posterior = fit.posterior();
        let (method, draws) = (posterior.method().to_owned(), posterior.column(0)[0].len());
        let pooled = Sampled::with_summary(fit.summary(), posterior, prior, run);
        Self { fit, pooled, method, draws }
    }

    fn each_run(&self, text: impl Fn(&Smc2Run) -> Option<String>) -> String {
        let finished = self.fit.runs().iter().filter(|run| run.log_evidence().is_some());
        finished.filter_map(text).collect::<Vec<_>>().join(", ")
    }
}

impl Results for Evidenced {
    fn json(&self, run: &Run) -> Value {
        let each = |run: &Smc2Run| {
            json!({
                "run": run.number(),
                "log_evidence": run.log_evidence(),
                "resamplings": run.resamplings(),
                "acceptance": run.acceptance(),
                "particles": run.particles(),
                "log_likelihood_sd": run.log_likelihood_sd(),
            })
        };
        json!({
            "log_evidence": json::number(self.fit.log_evidence()),
            "log_evidence_se": self.fit.log_evidence_se(),
            "method": self.method,
            "draws": self.draws,
            "summary": self.pooled.json(run)["summary"],
            "runs": self.fit.runs().iter().map(each).collect::<Value>(),
        })
    }

    fn facts(&self) -> Facts {
        let evidence = match (self.fit.log_evidence(), self.fit.log_evidence_se()) {
            (log, _) if log.is_nan() => "none, until a run has finished".to_owned(),
            (log, Some(error)) => format!("{log:.3} (standard error {error:.3})"),
            (log, None) => format!("{log:.3} (a standard error needs two runs)"),
        };
        vec![
            ("method", self.method.clone()),
            ("log evidence", evidence),
            ("of each run", self.each_run(|run| Some(format!("{:.2}", run.log_evidence()?)))),
            ("draws", self.draws.to_string()),
            ("acceptance", self.each_run(|run| Some(format!("{:.2}", run.acceptance())))),
            ("particles", self.each_run(|run| Some(run.particles()?.to_string()))),
            ("log-likelihood sd", self.each_run(|run| run.log_likelihood_sd().map(table::rounded))),
        ]
    }

    fn table(&self, run: &Run) -> Option<Table> {
        self.pooled.table(run)
    }

    fn warnings(&self, _: &Run) -> Vec<String> {
        self.fit.warnings().iter().map(ToString::to_string).collect()
    }

    fn finished(&self) -> bool {
        self.fit.finished()
    }

    fn write(&self, run: &Run, folder: &Folder) -> Result<()> {
        self.fit.save(folder.file(folder::RUNS))?;
        self.pooled.write(run, folder)
    }

    fn draw(&self, run: &Run, page: &mut Page) -> Result<()> {
        page.paragraph(
            "The runs are pooled in one chain, one after another, so a trace should show no steps.",
        );
        self.pooled.draw(run, page)
    }
}
