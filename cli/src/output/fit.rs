//! The folder of a fit, as a later run finds it.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};
use ssmc::{Posterior, Smc2Fit, Warning};

use super::{Run, folder};

/// The commands whose draws are from the posterior under the model's own likelihood.
pub const SAMPLERS: [&str; 4] = ["fit", "pmmh", "pgibbs", "smc2"];

/// The run of a folder, if one of those made it.
pub(super) fn sampled(path: &Path) -> Result<Run> {
    let name = path.display();
    ensure!(path.is_dir(), "{name} is no folder; name the --out folder of a fit");
    let is_task = |it: std::fs::DirEntry| it.file_name().to_string_lossy().starts_with("task-");
    if !path.join(folder::RECORD).exists() && path.read_dir()?.flatten().any(is_task) {
        bail!("{name} holds tasks; merge them first, with `ssmc summary {name} --out {name}`");
    }
    let run = Run::read(path)?;
    match &*run.record.command {
        command if SAMPLERS.contains(&command) => Ok(run),
        "abc" => bail!(
            "{name} is from `abc`, whose draws are given only summaries of the data; posterior draws are \
             needed, as `ssmc fit` makes them"
        ),
        command => bail!(
            "{name} is from `{command}`, and posterior draws are needed, as `ssmc fit` makes them"
        ),
    }
}

pub struct SavedFit {
    pub path: PathBuf,
    pub run: Run,
    pub posterior: Posterior,
}

impl SavedFit {
    pub fn open(path: &Path) -> Result<Self> {
        let run = sampled(path)?;
        ensure!(
            path.join(folder::FIT).exists(),
            "{} has no results yet; wait for its run, or finish it with --resume",
            path.display()
        );
        Ok(Self { path: path.to_owned(), run, posterior: Posterior::load(path.join(folder::FIT))? })
    }

    /// Those that its command gave.
    pub fn warnings(&self) -> Result<Vec<Warning>> {
        Ok(match &*self.run.record.command {
            "smc2" => Smc2Fit::load(self.path.join(folder::RUNS))?.warnings(),
            _ => self.posterior.warnings(),
        })
    }
}
