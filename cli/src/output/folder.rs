//! The folder of a run's results.

use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use atomic_write_file::AtomicWriteFile;

pub const RECORD: &str = "run.json";
pub const CHECKPOINT: &str = "checkpoint.ssmc";
/// A fit as the library saves it, which `summary` merges.
pub const FIT: &str = "fit.ssmc";
/// The runs of `smc2`, of which that holds only the pooled draws.
pub const RUNS: &str = "runs.ssmc";
pub const PRIOR: &str = "prior.json";
pub const MODEL: &str = "inputs/model.bug";
pub const DATA: &str = "inputs/data.json";
pub const PARAMS: &str = "inputs/params.json";

/// Every file that a run may write, apart from those in `stan/`. No other is ever touched.
const FILES: [&str; 24] = [
    RECORD,
    CHECKPOINT,
    FIT,
    RUNS,
    PRIOR,
    MODEL,
    DATA,
    PARAMS,
    "result.json",
    "report.html",
    "states.csv",
    "steps.csv",
    "draws.csv",
    "summary.csv",
    "fitted.csv",
    "replicates.csv",
    "residuals.csv",
    "estimate.json",
    "starts.csv",
    "profiles.csv",
    "trace.csv",
    "simulated.json",
    "simulated.csv",
    "nodes.csv",
];

/// A folder that this run alone may write to. If the run made it and leaves it empty, it is removed.
pub struct Folder {
    path: PathBuf,
    made: bool,
    _lock: Option<File>,
}

impl Folder {
    /// With `reuse`, the folder may hold an earlier run.
    pub fn claim(path: &Path, reuse: bool) -> Result<Self> {
        let made = !path.exists();
        fs::create_dir_all(path)
            .with_context(|| format!("cannot make the folder {}", path.display()))?;
        // Not every system can lock a folder.
        let lock = File::open(path).ok();
        if let Some(Err(TryLockError::WouldBlock)) = lock.as_ref().map(File::try_lock) {
            bail!("another run is writing to {}; choose another --out", path.display());
        }
        let folder = Self { path: path.to_owned(), made, _lock: lock };
        if let Some(file) = folder.results().first().filter(|_| !reuse) {
            bail!(
                "{} exists already; choose another --out, or add --overwrite to replace the earlier \
                 run, or --resume to continue a fit",
                file.display()
            );
        }
        // Better now than after the work.
        let probe = AtomicWriteFile::open(folder.file(RECORD)).and_then(AtomicWriteFile::discard);
        probe.with_context(|| format!("cannot write to {}", path.display()))?;
        if reuse {
            folder.remove_partial_files();
        }
        Ok(folder)
    }

    /// A run that is killed while it saves leaves a file such as `checkpoint.ssmc.4711-2.partial`.
    fn remove_partial_files(&self) {
        let is_partial = |name: &str| {
            let (file, numbers) = name.strip_suffix(".partial")?.rsplit_once('.')?;
            let (process, count) = numbers.split_once('-')?;
            process.parse::<u64>().and(count.parse::<u64>()).ok()?;
            Some([CHECKPOINT, FIT, RUNS].contains(&file))
        };
        for entry in fs::read_dir(&self.path).into_iter().flatten().flatten() {
            if entry.file_name().to_str().and_then(is_partial) == Some(true) {
                fs::remove_file(entry.path()).ok();
            }
        }
    }

    /// The first of `stem-1`, `stem-2`, ... that does not exist.
    pub fn fresh(stem: &str) -> Result<Self> {
        for number in 1.. {
            let path = PathBuf::from(format!("{stem}-{number}"));
            match fs::create_dir(&path) {
                Ok(()) => {
                    let mut folder = Self::claim(&path, false)?;
                    folder.made = true;
                    return Ok(folder);
                }
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
                Err(_) => break,
            }
        }
        bail!("cannot make a folder for the results here; name one with --out")
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn file(&self, name: &str) -> PathBuf {
        self.path.join(name)
    }

    fn results(&self) -> Vec<PathBuf> {
        let chains = fs::read_dir(self.file("stan")).into_iter().flatten().flatten();
        let chains =
            chains.filter(|entry| entry.file_name().to_string_lossy().starts_with("chain_"));
        let files = FILES.iter().map(|name| self.file(name)).filter(|path| path.exists());
        files.chain(chains.map(|entry| entry.path())).collect()
    }

    /// Whether a run has left more than what it writes as it starts.
    pub fn has_results(&self) -> bool {
        let starts =
            |path: &PathBuf| [RECORD, MODEL, DATA, PARAMS].iter().any(|name| path.ends_with(name));
        !self.results().iter().all(starts)
    }

    /// Removes the results of an earlier run, so that none is taken for this run's.
    pub fn clear(&self, keep: &[&str]) -> Result<()> {
        let old =
            self.results().into_iter().filter(|path| !keep.iter().any(|name| path.ends_with(name)));
        old.into_iter().try_for_each(|path| {
            fs::remove_file(&path).with_context(|| format!("cannot replace {}", path.display()))
        })
    }

    /// A reader, or a crash, finds the old file or the new, and never part of one.
    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> Result<()> {
        debug_assert!(FILES.contains(&name) || name.starts_with("stan/chain_"));
        let path = self.file(name);
        let write = || {
            fs::create_dir_all(path.parent().unwrap_or(&self.path))?;
            let mut file = AtomicWriteFile::open(&path)?;
            file.write_all(content.as_ref())?;
            file.commit()
        };
        write().with_context(|| format!("cannot write {}", path.display()))
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        if self.made {
            fs::remove_dir(self.file("inputs")).ok();
            fs::remove_dir(&self.path).ok();
        }
    }
}
