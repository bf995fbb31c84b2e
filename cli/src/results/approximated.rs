//! The results of `abc`: those of any sampler, with what is approximate about them.

use anyhow::Result;
use serde_json::{Value, json};
use ssmc::{AbcMatch, Posterior, Values};

use super::Sampled;
use super::publish::{Facts, Results};
use crate::outcome::Approximation;
use crate::output::{Folder, Run, Table, json, table};
use crate::report::Page;
use crate::{console, remedies};

pub struct Approximated(Sampled, Approximation);

impl Approximated {
    /// The approximation's warnings go into the record, so that `summary` repeats them.
    pub fn new(posterior: Posterior, prior: Values, how: Approximation, run: &mut Run) -> Self {
        let this = Self(Sampled::new(posterior, prior, run), how);
        for warning in &this.1.warnings {
            let text = remedies::reword(&this.with_formulas(&warning.to_string()));
            console::warn(&text);
            run.record.warnings.push(text);
        }
        this
    }

    /// Puts the user's formulas in place of the nodes that were made for them.
    fn with_formulas(&self, text: &str) -> String {
        // From the last, since `summary.1` begins `summary.10`.
        let formulas = self.1.formulas.iter().rev();
        formulas.fold(text.to_owned(), |text, (node, formula)| text.replace(node, formula))
    }
}

impl Results for Approximated {
    fn json(&self, run: &Run) -> Value {
        let mut object = self.0.json(run);
        object["approximate"] = json!(true);
        if let Some(fit) = &self.1.fit {
            let own = |it: &AbcMatch| {
                let [observed, within] = [it.observed, it.within].map(json::number);
                json!({ "name": self.with_formulas(&it.name), "observed": observed, "within": within })
            };
            object["tolerance"] = json::number(fit.tolerance());
            object["simulations"] = json!(fit.simulations());
            object["matches"] = fit.matches().iter().map(own).collect();
        }
        object
    }

    fn facts(&self) -> Facts {
        let mut facts = self.0.facts();
        if let Some(fit) = &self.1.fit {
            let line = |it: &AbcMatch| {
                let [observed, within] = [it.observed, it.within].map(table::rounded);
                format!("{} is within {within} of {observed}", self.with_formulas(&it.name))
            };
            facts.insert(1, ("given", Vec::from_iter(fit.matches().iter().map(line)).join("\n")));
            facts.insert(2, ("simulations", fit.simulations().to_string()));
        }
        facts
    }

    fn table(&self, run: &Run) -> Option<Table> {
        self.0.table(run)
    }

    fn warnings(&self, run: &Run) -> Vec<String> {
        self.0.warnings(run)
    }

    fn write(&self, run: &Run, folder: &Folder) -> Result<()> {
        self.0.write(run, folder)
    }

    fn draw(&self, run: &Run, page: &mut Page) -> Result<()> {
        self.0.draw(run, page)
    }

    fn finished(&self) -> bool {
        self.0.finished()
    }
}
