//! The folder of a fit, as a later run finds it.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};
use ssmc::Posterior;

use super::{Run, folder};

pub struct SavedFit {
    pub path: PathBuf,
    pub run: Run,
    pub posterior: Posterior,
}

impl SavedFit {
    pub fn open(path: &Path) -> Result<Self> {
        let name = path.display();
        ensure!(path.is_dir(), "{name} is no folder; name the --out folder of a fit");
        let is_task = |it: std::fs::DirEntry| it.file_name().to_string_lossy().starts_with("task-");
        if !path.join(folder::RECORD).exists() && path.read_dir()?.flatten().any(is_task) {
            bail!("{name} holds tasks; merge them first, with `ssmc summary {name} --out {name}`");
        }
        let run = Run::read(path)?;
        let command = &run.record.command;
        ensure!(
            matches!(&**command, "fit" | "pmmh" | "pgibbs"),
            "{name} is from `{command}`, and posterior draws are needed, as `ssmc fit` makes them"
        );
        ensure!(
            path.join(folder::FIT).exists(),
            "{name} has no results yet; wait for its run, or finish it with --resume"
        );
        Ok(Self { path: path.to_owned(), run, posterior: Posterior::load(path.join(folder::FIT))? })
    }
}
