//! `ssmc summary`: the results of a fit again, merged if it was run as tasks.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use serde_json::Value;
use ssmc::{Blueprint, If2Fit, Posterior, Predict, Smc2Fit, Values};
use ssmc_data::Reader;

use super::{failure, tasks};
use crate::args::Summary;
use crate::console;
use crate::inputs::Setup;

use crate::outcome::{Checked, PICTURED, pictured};
use crate::output::{Folder, Record, Run, folder};
use crate::results::{self, Results};

/// The folder's tasks, or else the folder itself.
fn parts(path: &Path) -> Result<Vec<PathBuf>> {
    let entries =
        fs::read_dir(path).with_context(|| format!("cannot read the folder {}", path.display()))?;
    let number =
        |path: &Path| path.file_name()?.to_str()?.strip_prefix("task-")?.parse::<usize>().ok();
    let mut tasks: Vec<_> =
        entries.flatten().map(|entry| entry.path()).filter(|p| number(p).is_some()).collect();
    tasks.sort_by_key(|path| number(path));
    Ok(if tasks.is_empty() { vec![path.to_owned()] } else { tasks })
}

pub fn run(args: &Summary, json: bool) -> Result<()> {
    super::request::limit_threads(args.threads);
    let parts = args.folders.iter().map(|path| parts(path)).collect::<Result<Vec<_>>>()?.concat();
    let records = parts.iter().map(|path| Record::read(path)).collect::<Result<Vec<_>>>()?;
    let mut run = Run::read(&parts[0])?;
    run.record.seconds = records.iter().map(|record| record.seconds).sum();
    run.record.merged = parts.iter().map(|path| path.display().to_string()).collect();
    let command = run.record.command.clone();
    for (path, record) in parts.iter().zip(&records) {
        let (first, this) = (parts[0].display(), path.display());
        ensure!(
            record.command == command,
            "{first} is from `{command}`, but {this} is from `{}`",
            record.command
        );
        ensure!(
            args.monitor.is_empty() || matches!(&*command, "fit" | "pmmh" | "pgibbs"),
            "--monitor needs posterior draws, and {this} is from `{command}`"
        );
        ensure!(
            !args.checking.checks || matches!(&*command, "fit" | "pmmh" | "pgibbs"),
            "--checks needs the posterior that `fit`, `pmmh` or `pgibbs` gives, but {this} is from `{command}`"
        );
        match &*command {
            "abc" | "fit" | "pmmh" | "pgibbs" | "smc2" | "if2"
                if path.join(folder::FIT).exists() => {}
            "abc" | "fit" | "pmmh" | "pgibbs" | "smc2" | "if2" => {
                bail!("{this} has no results yet; wait for its run, or finish it with --resume")
            }
            _ if parts.len() == 1 && args.out.folder.is_none() => return show(path, json),
            _ => bail!("{this} is from `{command}`, and only fits can be merged or written again"),
        }
    }

    let files = parts.iter().map(|path| path.join(folder::FIT));
    let names = || {
        format!(
            "cannot merge {}",
            console::list(parts.iter().map(|path| path.display().to_string()))
        )
    };
    let (results, numbers): (Box<dyn Results>, Vec<usize>) = if command == "if2" {
        let fit = If2Fit::merge(files.map(If2Fit::load).collect::<Result<Vec<_>, _>>()?)
            .with_context(names)?;
        let numbers = fit.searches().iter().map(|search| search.number()).collect();
        (Box::new(results::Searched(fit)), numbers)
    } else if command == "smc2" {
        let all = parts.iter().map(|path| Smc2Fit::load(path.join(folder::RUNS)));
        let fit = Smc2Fit::merge(all.collect::<Result<Vec<_>, _>>()?).with_context(names)?;
        let numbers = fit.runs().iter().map(|run| run.number()).collect();
        let prior = prior(&parts[0], &fit.posterior())?;
        (Box::new(results::Evidenced::new(fit, prior, &run)), numbers)
    } else {
        let all = files.map(Posterior::load).collect::<Result<Vec<_>, _>>()?;
        let mut posterior = Posterior::merge(all).with_context(names)?;
        let numbers = posterior.chains().iter().map(|chain| chain.number()).collect();
        let prior = prior(&parts[0], &posterior)?;
        if !args.monitor.is_empty() {
            posterior = monitored(&parts[0], &mut run, &posterior, &tasks::names(&args.monitor))?;
        }

        let mut checked = Checked::default();
        if args.checking.checks {
            let model = ssmc::Blueprint::load(&run.record.header, &run.model)?;
            checked = args.checking.run(&model.build_with_graph(&run.data)?, &posterior, &run)?;
        }
        (Box::new(results::Sampled::new(posterior, prior, &run).with_checks(checked)), numbers)
    };
    let count = records.iter().filter_map(|record| record.tasks).max().unwrap_or(0);
    let absent: Vec<_> =
        (1..=count).filter(|number| !numbers.contains(number)).map(|n| n.to_string()).collect();
    if !absent.is_empty() {
        run.record
            .warnings
            .push(format!("of {count} tasks, these are not here: {}", console::list(absent)));
    }
    run.record.warnings.iter().for_each(|warning| console::warn(warning));

    let folder = match &args.out.folder {
        Some(path) => Some(Folder::claim(path, args.out.overwrite)?),
        None if args.checking.checks => Some(Folder::claim(&args.folders[0].join("checks"), true)?),
        None => None,
    };
    if folder.is_none() && !args.monitor.is_empty() {
        console::note("add --out to save the new draws, with their summary and pictures");
    }
    if let Some(folder) = &folder {
        let is_part =
            |path: &PathBuf| fs::canonicalize(path).ok() == fs::canonicalize(folder.path()).ok();
        ensure!(
            !parts.iter().any(is_part),
            "--out is one of the folders being merged; choose another"
        );
        folder.clear(&[])?;
    }
    results::publish(&*results, &run, folder.as_ref(), json)
}

fn monitored(
    folder: &Path,
    run: &mut Run,
    posterior: &Posterior,
    names: &[String],
) -> Result<Posterior> {
    let setup = Setup::saved(folder, run)?;
    let add = || {
        let model =
            Blueprint::load(&setup.header, &run.model)?.build_with_graph(&setup.given.data)?;
        Predict::default().seed(run.record.seed).monitor(&model, posterior, names)
    };
    let posterior = add().map_err(|error| failure::explain(&error, &setup, "summary"))?;
    run.record.notes.push(format!("monitored after the fit: {}", names.join(", ")));
    Ok(posterior)
}

fn prior(folder: &Path, posterior: &Posterior) -> Result<Values> {
    let elements = posterior.elements();
    let places = (0..elements.len().min(PICTURED)).chain(pictured(elements));
    let reader = places.fold(Reader::new(), |reader, at| reader.exact(elements[at].to_string(), 1));
    Ok(reader.read(folder.join(folder::PRIOR))?.values().clone())
}

/// The saved result of a run that is no fit.
fn show(folder: &Path, json: bool) -> Result<()> {
    let path = folder.join("result.json");
    let read = || anyhow::Ok(serde_json::from_slice::<Value>(&fs::read(&path)?)?);
    let result = read().with_context(|| format!("cannot read {}", path.display()))?;
    let scalars = result.as_object().into_iter().flatten().filter_map(|(key, value)| match value {
        Value::String(text) => Some((&**key, text.clone())),
        Value::Number(number) => Some((&**key, number.to_string())),
        _ => None,
    });
    Ok(console::print(&if json {
        result.to_string()
    } else {
        results::aligned(&scalars.collect::<Vec<_>>())
    })?)
}
