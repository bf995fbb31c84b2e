//! `--from`, by which `smooth`, `forecast` and `simulate` average over the draws of a fit.

use std::fs;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::{Arg, Args};

use super::request::RunRequest;
use crate::args::{self, Inputs};
use crate::task::{Predicting, Task};

#[derive(Args)]
pub struct FromFit {
    /// The folder of a fit, which gives the model, the data and draws of the parameters; --data then
    /// gives only future covariates or further rows
    #[arg(long, value_name = "DIR", help_heading = "Model and data")]
    #[arg(conflicts_with_all = ["functions", "params", "latent", "param", "time", "dialect"])]
    from: Option<PathBuf>,
}

/// The model's argument, in a command that has `--from`.
pub fn optional(model: Arg) -> Arg {
    model.required(false).required_unless_present("from")
}

/// `--from`, in a command that would otherwise run a filter.
pub fn without_filter(from: Arg) -> Arg {
    from.conflicts_with_all([
        "method",
        "particles",
        "threshold",
        "resampling",
        "replicates",
        "ancestry",
    ])
}

impl FromFit {
    /// The request, if there is a fit to start from.
    pub(super) fn request<'a>(
        &self,
        name: &'static str,
        (inputs, run): (&'a Inputs, &'a args::Run),
        draws: usize,
    ) -> Result<Option<RunRequest<'a>>> {
        let Some(from) = self.from.clone() else { return Ok(None) };
        let out = run.out.folder.as_ref().and_then(|out| fs::canonicalize(out).ok());
        ensure!(
            out.is_none() || out != fs::canonicalize(&from).ok(),
            "--out is the folder of the fit, which it would replace; choose another"
        );
        let task = Task::Predict(Predicting { from, draws, simulates: name == "simulate" });
        Ok(Some(RunRequest { name, inputs, run, fit: None, chains: None, task, forecast: None }))
    }
}
