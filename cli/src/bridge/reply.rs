//! What the command printed, with its draws, in the shapes that R and Python want.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::Result;
use serde_json::{Map, Value, json};
use ssmc::{Element, MISSING, Posterior};

use super::arrays::Block;
use super::request::Request;
use crate::output::folder;

/// The columns of a summary, in the order in which they are shown. Any others follow.
const COLUMNS: [&str; 13] = [
    "estimate",
    "standard_error",
    "difference",
    "difference_se",
    "mean",
    "sd",
    "q2.5",
    "q50",
    "q97.5",
    "mcse_mean",
    "ess_bulk",
    "ess_tail",
    "rhat",
];

pub fn build(mut result: Value, request: &Request, block: &mut Block) -> Result<Value> {
    let mut order = BTreeMap::new();
    if let Some(out) = result["out"].as_str().filter(|_| result["command"] == "fit") {
        let out = std::path::absolute(Path::new(out))?;
        let posterior = Posterior::load(out.join(folder::FIT))?;
        order.extend(posterior.elements().iter().map(ToString::to_string).zip(0..));
        (result["draws"], result["sample_stats"]) = draws(&posterior, block);
        result["out"] = json!(out.display().to_string());
        result["levels"] = json!(request.factors.levels());
    } else if result["command"] == "compare" {
        order = rank(&mut result, request);
    }
    for warning in result["warnings"].as_array_mut().into_iter().flatten() {
        *warning = request.tidy(warning.as_str().unwrap_or_default()).into();
    }
    let rows = match result["summary"].take() {
        Value::Object(rows) => rows,
        _ => state_rows(&result),
    };
    result["summary"] = table(&rows, &order);
    // Labels and names are text, whatever they spell.
    let members = result.as_object_mut().into_iter().flatten();
    members
        .filter(|(key, _)| !["labels", "indices", "levels"].contains(&key.as_str()))
        .for_each(|(_, value)| block.pack(value));
    Ok(result)
}

/// Makes a summary of the models' cross-validation, and gives their order, best first.
fn rank(result: &mut Value, request: &Request) -> BTreeMap<String, usize> {
    let row = |((name, _), model): (&(String, _), &Value)| {
        let members = model["cross_validation"].as_object().into_iter().flatten();
        let figures = members.filter(|(_, value)| !value.is_array());
        (name.clone(), figures.map(|(key, value)| (key, value.clone())).collect::<Value>())
    };
    let models = result["models"].as_array().into_iter().flatten();
    let mut rows: Vec<_> = request.fits.iter().zip(models).map(row).collect();
    let score = |row: &Value| row["estimate"].as_f64().unwrap_or(f64::NEG_INFINITY);
    rows.sort_by(|a, b| score(&b.1).total_cmp(&score(&a.1)));
    let order = rows.iter().map(|(name, _)| name.clone()).zip(0..).collect();
    result["summary"] = rows.into_iter().collect();
    order
}

/// A row for each element of the states and observations. Those of a forecast are named by their own times.
fn state_rows(result: &Value) -> Map<String, Value> {
    let mut rows = Map::new();
    for (name, statistics) in
        ["states", "observations"].iter().filter_map(|key| result[key].as_object()).flatten()
    {
        let axis = result["time_axes"][name].as_u64().map(|axis| axis as usize);
        let first = result["times"][0].as_u64().unwrap_or(1) as usize;
        let mut pending = vec![(Vec::new(), &statistics["mean"])];
        while let Some((index, mean)) = pending.pop() {
            if let Value::Array(items) = mean {
                pending.extend(
                    items.iter().enumerate().map(|(at, item)| ([&index[..], &[at]].concat(), item)),
                );
            } else if !mean.is_null() {
                let cell = |(key, array): (&String, &Value)| {
                    (key.clone(), index.iter().fold(array, |it, &at| &it[at]).clone())
                };
                let named = index
                    .iter()
                    .enumerate()
                    .map(|(along, at)| at + if Some(along) == axis { first } else { 1 });
                let row = statistics.as_object().into_iter().flatten().map(cell).collect();
                rows.insert(Element::new(name, named.collect()).to_string(), row);
            }
        }
    }
    rows
}

/// The names of the rows and of the columns, and a matrix.
fn table(rows: &Map<String, Value>, order: &BTreeMap<String, usize>) -> Value {
    let place = |name: &&String| {
        let mut parts = name.split(['[', ',', ']']);
        let variable = parts.next().map(str::to_owned);
        (
            order.get(*name),
            variable,
            parts.filter_map(|index| index.parse().ok()).collect::<Vec<usize>>(),
        )
    };
    let mut names: Vec<_> = rows.keys().collect();
    names.sort_by_cached_key(place);
    let mut columns: Vec<_> =
        rows.values().take(1).filter_map(Value::as_object).flat_map(Map::keys).collect();
    columns.sort_by_key(|column| {
        COLUMNS.iter().position(|known| known == column).unwrap_or(usize::MAX)
    });
    let row = |name: &&String| {
        columns.iter().map(|column| rows[*name][column].clone()).collect::<Value>()
    };
    json!({ "rows": names, "columns": columns, "values": names.iter().map(row).collect::<Value>() })
}

/// Each variable, and each of the sampler's own series, as an array whose first indices are the chain and the draw.
/// An element that was not kept is missing.
fn draws(posterior: &Posterior, block: &mut Block) -> (Value, Value) {
    let (chains, elements) = (posterior.chains(), posterior.elements());
    let length = chains.iter().map(|chain| chain.log_posterior().len()).min().unwrap_or(0);
    let mut variables = BTreeMap::<&str, Vec<usize>>::new();
    elements
        .iter()
        .enumerate()
        .for_each(|(at, element)| variables.entry(&element.variable).or_default().push(at));
    let array = |(name, own): (&str, Vec<usize>)| {
        let extent =
            |axis: usize| own.iter().map(|&at| elements[at].index[axis]).max().unwrap_or(0);
        let shape: Vec<_> = (0..elements[own[0]].index.len()).map(extent).collect();
        let size: usize = shape.iter().product();
        let mut values = vec![MISSING; chains.len() * length * size];
        for at in own {
            let place = elements[at]
                .index
                .iter()
                .zip(&shape)
                .fold(0, |place, (index, extent)| place * extent + index - 1);
            let column = posterior.column(at).into_iter().flat_map(|chain| &chain[..length]);
            values
                .iter_mut()
                .skip(place)
                .step_by(size)
                .zip(column)
                .for_each(|(cell, value)| *cell = *value);
        }
        (name.to_owned(), block.push(&[&[chains.len(), length], &shape[..]].concat(), values))
    };
    let draws = variables.into_iter().map(array).collect();

    let log_posterior = Some(chains.iter().map(|chain| chain.log_posterior()).collect());
    let series = [
        ("lp", log_posterior),
        ("energy", posterior.energy()),
        ("divergences", posterior.divergences()),
    ];
    let stat = |(name, series): (&str, Option<Vec<&[f64]>>)| {
        let values = series?.into_iter().flat_map(|chain| chain[..length].iter().copied());
        Some((name.to_owned(), block.push(&[chains.len(), length], values)))
    };
    (draws, series.into_iter().filter_map(stat).collect())
}
