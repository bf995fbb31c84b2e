//! `ssmc summary --checks`: the predictive checks of a fit, in full.

use anyhow::Result;
use ssmc::{Checks, Linked, Model, Posterior};

use crate::console;
use crate::inputs::Role;
use crate::outcome::Checked;
use crate::output::Run;

#[derive(clap::Args)]
pub struct Checking {
    /// Check the model against the data, by replicated data and residuals. Without --out, the results go to DIR/checks
    #[arg(long)]
    pub checks: bool,
    /// The particles of each filter for the residuals [default: 1000, or fewer for many observations]
    #[arg(long, value_name = "N", requires = "checks", value_parser = crate::args::count)]
    pub particles: Option<usize>,
}

impl Checking {
    /// A check that the model does not allow leaves a note, and the other is still made.
    pub fn run(&self, model: &Linked, posterior: &Posterior, run: &Run) -> Result<Checked> {
        let observed = run.record.variables.iter().filter(|it| it.role == Role::Observed);
        let size: usize =
            observed.filter_map(|it| Some(run.data.get(&it.name)?.values().len())).sum();
        let checks = Checks::default()
            .seed(run.record.seed)
            .draws((4_000_000 / size.max(1)).clamp(100, 400))
            .particles(self.particles.unwrap_or((1_000_000 / size.max(1)).clamp(128, 1000)));
        console::note("checking the model against the data");
        let mut checked = Checked { is_full: true, ..Checked::default() };
        match model.process().markov() {
            Ok(()) => checked.residuals = Some(checks.residuals(model, posterior)?),
            Err(reason) => checked.notes.push(format!(
                "the model has no steps, so it has no one-step-ahead residuals: {reason}"
            )),
        }
        match checks.replicate(model, posterior) {
            Ok(data) => checked.replicated = Some(data),
            Err(error) if checked.residuals.is_none() => return Err(error.into()),
            Err(error) => checked.notes.push(format!("there are no replicated data: {error}")),
        }
        Ok(checked)
    }
}
