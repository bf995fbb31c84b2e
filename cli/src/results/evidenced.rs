//! The results of `smc2`: a posterior, and the evidence.

use anyhow::Result;
use serde_json::{Value, json};
use ssmc::{Smc2Fit, Smc2Run, Values};

use super::publish::{Facts, Results};
use super::sampled::Sampled;
use crate::outcome::Checked;
use crate::output::{Folder, Run, Table, folder, json, table};
use crate::report::Page;

pub struct Evidenced {
    fit: Smc2Fit,
    /// The pooled draws.
    pooled: Sampled,
    draws: usize,
}

impl Evidenced {
    pub fn new(fit: Smc2Fit, prior: Values, checked: Checked, run: &Run) -> Self {
        let posterior = fit.posterior();
        let draws = posterior.column(0)[0].len();
        let pooled = Sampled::judged((fit.summary(), fit.warnings()), posterior, prior, run);
        Self { fit, pooled: pooled.with_checks(checked), draws }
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
        let pooled = self.pooled.json(run);
        let mut object = json!({
            "log_evidence": json::number(self.fit.log_evidence()),
            "log_evidence_se": self.fit.log_evidence_se(),
            "method": self.fit.method(),
            "draws": self.draws,
            "summary": pooled["summary"],
            "runs": self.fit.runs().iter().map(each).collect::<Value>(),
        });
        if let Some(checks) = pooled.get("checks") {
            object["checks"] = checks.clone();
        }
        object
    }

    fn facts(&self) -> Facts {
        let evidence = match (self.fit.log_evidence(), self.fit.log_evidence_se()) {
            (log, _) if log.is_nan() => "none, until a run has finished".to_owned(),
            (log, Some(error)) => format!("{log:.3} (standard error {error:.3})"),
            (log, None) => format!("{log:.3} (a standard error needs two runs)"),
        };
        let own = vec![
            ("method", self.fit.method().to_owned()),
            ("log evidence", evidence),
            ("of each run", self.each_run(|run| Some(format!("{:.2}", run.log_evidence()?)))),
            ("draws", self.draws.to_string()),
            ("acceptance", self.each_run(|run| Some(format!("{:.2}", run.acceptance())))),
            ("particles", self.each_run(|run| Some(run.particles()?.to_string()))),
            ("log-likelihood sd", self.each_run(|run| run.log_likelihood_sd().map(table::rounded))),
        ];
        [own, self.pooled.check_facts()].concat()
    }

    fn table(&self, run: &Run) -> Option<Table> {
        self.pooled.table(run)
    }

    fn warnings(&self, run: &Run) -> Vec<String> {
        self.pooled.warnings(run)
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
