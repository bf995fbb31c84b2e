//! Each model's scores and their differences from the best, as text and as JSON.

use anyhow::Result;
use serde_json::{Value, json};
use ssmc::{FoldPrediction, LeaveOut, Score, Validated};

use super::Candidate;
use crate::output::{Cell, Table, json};
use crate::results::aligned;

const COLUMNS: [&str; 4] = ["estimate", "standard_error", "difference", "difference_se"];

/// A model's figure by one criterion, in the order of [`COLUMNS`].
type Standing = [f64; 4];

struct Row<'a> {
    candidate: &'a Candidate,
    validated: &'a Validated,
    score: Standing,
    waic: Standing,
    evidence: Option<Standing>,
}

/// The models in the order in which they were given.
pub struct Ranking<'a>(Vec<Row<'a>>);

/// Larger for a better figure, where `sign` is that of an improvement. NaN is the worst.
fn merit(value: f64, sign: f64) -> f64 {
    if value.is_nan() { f64::NEG_INFINITY } else { sign * value }
}

/// The place of the first of the best.
fn best(values: impl Iterator<Item = f64>, sign: f64) -> usize {
    let worse =
        |(_, a): &(usize, f64), (_, b): &(usize, f64)| merit(*b, sign).total_cmp(&merit(*a, sign));
    values.enumerate().min_by(worse).map_or(0, |(at, _)| at)
}

/// Each score beside the best, paired point by point.
fn paired(scores: &[&Score], sign: f64) -> Result<Vec<Standing>> {
    let best = scores[best(scores.iter().map(|score| score.total), sign)];
    let standing = |score: &&Score| {
        let difference = score.minus(best)?;
        Ok([score.total, score.standard_error, difference.total, difference.standard_error])
    };
    scores.iter().map(standing).collect()
}

/// The errors of the evidence are Monte Carlo errors of separate runs, so they are independent.
fn evidence(candidates: &[Candidate]) -> Vec<Option<Standing>> {
    let read = |candidate: &Candidate| {
        let result = &candidate.fitted.result;
        let error = result["log_evidence_se"].as_f64().unwrap_or(f64::NAN);
        Some((result["log_evidence"].as_f64()?, error))
    };
    let all: Vec<_> = candidates.iter().map(read).collect();
    let best = best(all.iter().map(|found| found.map_or(f64::NAN, |it| it.0)), 1.0);
    let standing = |at: usize| {
        let ((value, error), (top, top_error)) = (all[at]?, all[best]?);
        let both = if at == best { 0.0 } else { (error * error + top_error * top_error).sqrt() };
        Some([value, error, value - top, both])
    };
    (0..all.len()).map(standing).collect()
}

fn refits(validated: &Validated) -> usize {
    validated.predictions().iter().filter(|prediction| prediction.refitted).count()
}

fn decimals(value: f64) -> Cell {
    if value.is_finite() { Cell::Text(format!("{value:.2}")) } else { Cell::Number(value) }
}

impl<'a> Ranking<'a> {
    pub fn new(candidates: &'a [Candidate], results: &'a [Validated]) -> Result<Self> {
        let scores = paired(&Vec::from_iter(results.iter().map(Validated::score)), 1.0)?;
        let waics = paired(&Vec::from_iter(results.iter().map(|it| &it.waic().waic)), -1.0)?;
        let row = |(at, evidence): (usize, _)| Row {
            candidate: &candidates[at],
            validated: &results[at],
            score: scores[at],
            waic: waics[at],
            evidence,
        };
        Ok(Self(evidence(candidates).into_iter().enumerate().map(row).collect()))
    }

    pub fn json(&self) -> Value {
        let standing = |standing: Standing| -> Value {
            COLUMNS.into_iter().zip(standing.map(json::number)).collect()
        };
        let model = |row: &Row| {
            let (predictions, waic) = (row.validated.predictions(), row.validated.waic());
            let mut object = json!({
                "folder": row.candidate.name,
                "model": row.candidate.fitted.run.record.model,
                "method": row.validated.method(),
                "cross_validation": standing(row.score),
                "waic": standing(row.waic),
                "log_evidence": row.evidence.map(standing),
            });
            let own = &mut object["cross_validation"];
            own["monte_carlo_error"] = json::number(row.validated.monte_carlo_error());
            own["refits"] = refits(row.validated).into();
            own["terms"] = json::numbers(&row.validated.score().terms);
            own["pareto_k"] = predictions.iter().map(|it| json::number(it.pareto_k)).collect();
            own["refitted"] = predictions.iter().map(|it| it.refitted).collect();
            object["waic"]["effective_parameters"] = json::number(waic.effective_parameters);
            object["waic"]["unreliable"] = waic.unreliable.into();
            object["waic"]["terms"] = json::numbers(&waic.waic.terms);
            object
        };
        let first = self.0[0].validated;
        let name = |prediction: &FoldPrediction| prediction.fold.observations[0].0.to_string();
        json!({
            "left_out": first.left_out(),
            "predicted": first.predictions().iter().map(name).collect::<Value>(),
            "models": self.0.iter().map(model).collect::<Value>(),
        })
    }

    pub fn text(&self, seed: u64) -> String {
        let first = self.0[0].validated;
        let (predicted, all) = (first.predictions().len(), first.waic().waic.terms.len());
        let left_out = match first.left_out() {
            LeaveOut::Unit => format!("each of {all} units"),
            _ => format!("the future, at {predicted} times after the first {}", all - predicted),
        };
        let method = |row: &Row| format!("{}: {}", row.candidate.name, row.validated.method());
        let methods = Vec::from_iter(self.0.iter().map(method)).join("\n");
        let facts = [("left out", left_out), ("method", methods), ("seed", seed.to_string())];
        let tables = [
            self.table(
                "Cross-validation (higher is better)",
                1.0,
                &["monte_carlo_error", "refits"],
                |row| {
                    let refits = Cell::text(refits(row.validated));
                    Some((row.score, vec![decimals(row.validated.monte_carlo_error()), refits]))
                },
            ),
            self.table("WAIC (lower is better)", -1.0, &["parameters"], |row| {
                Some((row.waic, vec![decimals(row.validated.waic().effective_parameters)]))
            }),
            self.table("Log evidence (higher is better)", 1.0, &[], |row| {
                Some((row.evidence?, Vec::new()))
            }),
        ];
        aligned(&facts) + &tables.concat()
    }

    /// The models that have a figure, best first; nothing if none has.
    fn table(
        &self,
        title: &str,
        sign: f64,
        more: &[&str],
        figures: impl Fn(&Row) -> Option<(Standing, Vec<Cell>)>,
    ) -> String {
        let mut rows: Vec<_> =
            self.0.iter().filter_map(|row| Some((&row.candidate.name, figures(row)?))).collect();
        rows.sort_by(|(_, (a, _)), (_, (b, _))| merit(b[0], sign).total_cmp(&merit(a[0], sign)));
        let mut table = Table::new(["model"].iter().chain(&COLUMNS).chain(more));
        for (name, (standing, more)) in rows {
            table
                .push([Cell::text(name)].into_iter().chain(standing.map(decimals)).chain(more), []);
        }
        match table.rows.len() {
            0 => String::new(),
            count => format!("\n{title}\n{}", table.text(count)),
        }
    }
}
