//! `ssmc summary`: the results of a fit again, merged if it was run as tasks.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use serde_json::Value;
use ssmc::{Blueprint, Posterior, Predict, Smc2Fit, Values};
use ssmc_data::Reader;

use super::{failure, merge, tasks};
use crate::args::Summary;
use crate::console;
use crate::inputs::Setup;
use crate::outcome::{Approximation, Checked, PICTURED, pictured};
use crate::output::{Cell, Folder, Record, Run, SAMPLERS, Table, folder};
use crate::results::{self, Results};

pub fn run(args: &Summary, json: bool) -> Result<()> {
    super::request::limit_threads(args.threads);
    let parts =
        args.folders.iter().map(|path| merge::folders(path)).collect::<Result<Vec<_>>>()?.concat();
    let records = parts.iter().map(|path| Record::read(path)).collect::<Result<Vec<_>>>()?;
    let mut run = Run::read(&parts[0])?;
    run.record.seconds = records.iter().map(|record| record.seconds).sum();
    run.record.tasks = records.iter().filter_map(|record| record.tasks).max();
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
            "--monitor needs the posterior that `fit`, `pmmh` or `pgibbs` gives, but {this} is from `{command}`"
        );
        ensure!(
            !args.checking.checks || SAMPLERS.contains(&&*command),
            "--checks needs the posterior that `fit`, `pmmh`, `pgibbs` or `smc2` gives, but {this} is from `{command}`"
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

    let results: Box<dyn Results> = if command == "if2" {
        Box::new(results::Searched(merge::merge(&parts, &mut run.record)?))
    } else if command == "smc2" {
        let fit: Smc2Fit = merge::merge(&parts, &mut run.record)?;
        let posterior = fit.posterior();
        let (prior, checked) = (prior(&parts[0], &posterior)?, checked(args, &posterior, &run)?);
        Box::new(results::Evidenced::new(fit, prior, checked, &run))
    } else if command == "abc" {
        let posterior = merge::chains(&parts, &mut run.record)?;
        // The summaries are judged at the highest draw.
        run.record.warnings = records[merge::highest(&parts)?].warnings.clone();
        let prior = prior(&parts[0], &posterior)?;
        Box::new(results::Approximated::new(posterior, prior, Approximation::default(), &mut run))
    } else {
        let mut posterior = merge::chains(&parts, &mut run.record)?;
        let prior = prior(&parts[0], &posterior)?;
        if !args.monitor.is_empty() {
            posterior = monitored(&parts[0], &mut run, &posterior, &tasks::names(&args.monitor))?;
        }
        let checked = checked(args, &posterior, &run)?;
        Box::new(results::Sampled::new(posterior, prior, &run).with_checks(checked))
    };
    run.record.warnings.iter().chain(&run.record.gaps).for_each(|warning| console::warn(warning));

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

fn checked(args: &Summary, posterior: &Posterior, run: &Run) -> Result<Checked> {
    if !args.checking.checks {
        return Ok(Checked::default());
    }
    let model = Blueprint::load(&run.record.header, &run.model)?;
    args.checking.run(&model.build_with_graph(&run.data)?, posterior, run)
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
    let warnings = result["warnings"].as_array().into_iter().flatten();
    warnings.filter_map(Value::as_str).for_each(console::warn);
    Ok(console::print(&if json {
        result.to_string()
    } else {
        results::aligned(&scalars.collect::<Vec<_>>()) + &parameters(&result).unwrap_or_default()
    })?)
}

/// The table of what a filter learnt, or `mle` estimated.
fn parameters(result: &Value) -> Option<String> {
    let rows = result["summary"].as_object()?;
    let first = rows.values().next()?;
    let known = ["estimate", "standard_error", "mean", "sd", "q2.5", "q50", "q97.5"];
    let columns = Vec::from_iter(known.into_iter().filter(|name| first.get(name).is_some()));
    let mut table = Table::new(["variable"].iter().chain(&columns));
    for (name, row) in rows {
        let number = |column: &&str| row[*column].as_f64().unwrap_or(f64::NAN);
        table.push([Cell::text(name)], columns.iter().map(number));
    }
    Some(format!("\n{}", table.text(rows.len())))
}
