//! The tasks of a job array, put together.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use ssmc::{If2Fit, Posterior, Smc2Fit};

use crate::console;
use crate::output::{Record, folder};

/// The result of some of a fit's tasks.
pub trait Part: Sized {
    fn open(folder: &Path) -> ssmc::Result<Self>;
    fn join(parts: Vec<Self>) -> ssmc::Result<Self>;
    fn tasks(&self) -> Vec<usize>;
    fn is_finished(&self) -> bool;
}

macro_rules! part {
    ($result:ty, $file:expr, $tasks:ident) => {
        impl Part for $result {
            fn open(folder: &Path) -> ssmc::Result<Self> {
                Self::load(folder.join($file))
            }

            fn join(parts: Vec<Self>) -> ssmc::Result<Self> {
                Self::merge(parts)
            }

            fn tasks(&self) -> Vec<usize> {
                self.$tasks().iter().map(|task| task.number()).collect()
            }

            fn is_finished(&self) -> bool {
                self.finished()
            }
        }
    };
}
part!(Posterior, folder::FIT, chains);
part!(If2Fit, folder::FIT, searches);
part!(Smc2Fit, folder::RUNS, runs);

/// The folder's tasks, or else the folder itself.
pub fn folders(path: &Path) -> Result<Vec<PathBuf>> {
    let entries =
        fs::read_dir(path).with_context(|| format!("cannot read the folder {}", path.display()))?;
    let number =
        |path: &Path| path.file_name()?.to_str()?.strip_prefix("task-")?.parse::<usize>().ok();
    let mut tasks: Vec<_> =
        entries.flatten().map(|entry| entry.path()).filter(|p| number(p).is_some()).collect();
    tasks.sort_by_key(|path| number(path));
    let waiting = Vec::from_iter(tasks.iter().filter(|task| !task.join(folder::FIT).exists()));
    ensure!(
        waiting.is_empty(),
        "these tasks have no results yet: {}; wait for them, or run them again with --resume",
        names(waiting)
    );
    Ok(if tasks.is_empty() { vec![path.to_owned()] } else { tasks })
}

fn names<'a>(folders: impl IntoIterator<Item = &'a PathBuf>) -> String {
    console::list(folders.into_iter().map(|path| path.display().to_string()))
}

/// Merges the results in these folders, and notes in the record what falls short of the whole fit.
pub fn merge<T: Part>(folders: &[PathBuf], record: &mut Record) -> Result<T> {
    let parts = folders.iter().map(|path| T::open(path)).collect::<Result<Vec<_>, _>>()?;
    let stopped = folders.iter().zip(&parts).filter(|(_, part)| !part.is_finished());
    let stopped = Vec::from_iter(stopped.map(|(path, _)| path));
    let whole = T::join(parts).with_context(|| format!("cannot merge {}", names(folders)))?;

    let (count, here) = (record.tasks.unwrap_or(0), whole.tasks());
    let absent = (1..=count).filter(|number| !here.contains(number));
    let absent = Vec::from_iter(absent.map(|number| number.to_string()));
    if !absent.is_empty() {
        record
            .gaps
            .push(format!("of {count} tasks, these are not here: {}", console::list(absent)));
    }
    if !stopped.is_empty() && folders.len() > 1 {
        record.gaps.push(format!("these tasks were stopped early: {}", names(stopped)));
    }
    Ok(whole)
}

/// The same for chains, whose tasks may have been given different lengths.
pub fn chains(folders: &[PathBuf], record: &mut Record) -> Result<Posterior> {
    let whole: Posterior = merge(folders, record)?;
    let each = || whole.chains().iter().map(|chain| (chain.number(), chain.log_posterior()));
    let fewest = each().map(|(_, draws)| draws.len()).min().unwrap_or(0);
    let longer = each().filter(|(_, draws)| draws.len() > fewest);
    let longer = Vec::from_iter(longer.map(|(number, _)| number.to_string()));
    if whole.finished() && !longer.is_empty() {
        record.gaps.push(format!(
            "draws.csv and stan/ cut every chain to {fewest} draws, though these have more: {}; run \
             all the tasks with the same --draws and --resume",
            console::list(longer)
        ));
    }
    Ok(whole)
}

/// The place of the folder that holds the highest draw.
pub fn highest(folders: &[PathBuf]) -> Result<usize> {
    let height = |path: &PathBuf| {
        let part = Posterior::open(path)?;
        let draws = part.chains().iter().flat_map(|chain| chain.log_posterior());
        Ok(draws.copied().fold(f64::NEG_INFINITY, f64::max))
    };
    let heights = folders.iter().map(height).collect::<Result<Vec<_>>>()?;
    Ok((0..heights.len()).max_by(|&a, &b| heights[a].total_cmp(&heights[b])).unwrap_or(0))
}
