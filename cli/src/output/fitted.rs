//! A result folder, opened as a linked model with draws of its parameters.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use serde_json::Value;
use ssmc::{Blueprint, Linked, Model, Posterior};

use super::fit::sampled;
use super::{Run, folder};

/// All of it comes from the folder, so the files that the run was given need not exist any more.
pub struct Fitted {
    pub run: Run,
    pub model: Linked,
    /// Equally weighted draws of theta, chain after chain.
    pub draws: Vec<Vec<f64>>,
    /// What `--fix` held.
    pub fixed: Vec<String>,
    /// What `--json` printed.
    pub result: Value,
}

impl Fitted {
    /// Opens the folder of a sampler that ran to its end.
    pub fn open(path: &Path) -> Result<Self> {
        let (name, run) = (path.display(), sampled(path)?);
        let file = path.join("result.json");
        ensure!(
            file.exists(),
            "{name} has no results yet; wait for its run, or finish it with --resume"
        );
        let read = || anyhow::Ok(serde_json::from_slice::<Value>(&fs::read(&file)?)?);
        let result = read().with_context(|| format!("cannot read {}", file.display()))?;
        ensure!(result["finished"] != false, "{name} was stopped early; finish it with --resume");
        let file = path.join("draws.csv");

        let link = || {
            let model = Blueprint::load(&run.record.header, &run.model)?.build(&run.data)?;
            // A saved posterior knows the model and data that it came from, and checks them here.
            if let Ok(posterior) = Posterior::load(path.join(folder::FIT)) {
                posterior.prior_draws(&model, 0)?;
            }
            anyhow::Ok(model)
        };
        let model = link()
            .with_context(|| format!("the files in {name}/inputs are not those of its run"))?;
        let draws =
            draws(&file, &model).with_context(|| format!("cannot read {}", file.display()))?;
        let fixed = fixed(&run.record.settings);
        Ok(Self { run, model, draws, fixed, result })
    }
}

/// The columns of the model's parameters, in the order of theta.
fn draws(file: &Path, model: &Linked) -> Result<Vec<Vec<f64>>> {
    let mut reader = csv::Reader::from_path(file)?;
    let header = reader.headers()?.clone();
    let places: std::collections::HashMap<_, _> = header.iter().zip(0..).collect();
    let column = |element: &ssmc::Element| {
        let place: Option<&usize> = places.get(&*element.to_string());
        place.copied().with_context(|| format!("it has no column for the parameter `{element}`"))
    };
    let elements = model.process().parameters().elements();
    let columns = elements.iter().map(column).collect::<Result<Vec<_>>>()?;
    let mut draws = Vec::new();
    for (row, record) in (1..).zip(reader.records()) {
        let record = record?;
        let number = |&at: &usize| match &record[at] {
            "NA" => Ok(ssmc::MISSING),
            text => text
                .parse()
                .with_context(|| format!("draw {row} of `{}` is no number", &header[at])),
        };
        draws.push(columns.iter().map(number).collect::<Result<_>>()?);
    }
    Ok(draws)
}

/// Each sampler's settings have the list, at a depth of their own.
fn fixed(settings: &Value) -> Vec<String> {
    match settings["fixed"].as_array() {
        Some(names) => names.iter().filter_map(Value::as_str).map(str::to_owned).collect(),
        None => {
            settings.as_object().into_iter().flat_map(|it| it.values()).flat_map(fixed).collect()
        }
    }
}
