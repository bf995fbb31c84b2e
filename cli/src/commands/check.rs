//! `ssmc check`: what the compiler makes of a model.

use anyhow::{Context, Result};
use serde_json::{Map, Value, json};
use ssmc::{Blueprint, Fit, Values};
use ssmc_compiler::{Capability, Entry, Summary};

use super::failure;
use crate::args::Check;
use crate::console::{self, list};
use crate::inputs::{Mistakes, Purpose, Setup};
use crate::output::json;
use crate::remedies::reword;
use crate::results::aligned;

/// Each method that runs a filter, with the capabilities of which it needs any one.
const METHODS: [(&str, &[Capability]); 21] = [
    ("bootstrap", &[]),
    ("auxiliary", &[]),
    ("guided", &[Capability::Guided]),
    ("laplace", &[Capability::Laplace]),
    ("marginalised", &[Capability::ConditionallyLinear]),
    ("ekf", &[Capability::GaussianObservations]),
    ("ukf", &[Capability::GaussianObservations]),
    ("enkf", &[Capability::GaussianObservations]),
    ("eakf", &[Capability::GaussianObservations]),
    ("liu-west", &[]),
    ("storvik", &[]),
    ("particle-learning", &[Capability::Guided]),
    ("kalman", &[Capability::LinearGaussian]),
    ("forward", &[Capability::FiniteState]),
    ("exact", &[Capability::LinearGaussian, Capability::FiniteState]),
    ("auto", &[]),
    ("if2", &[]),
    ("pmmh", &[]),
    ("smc2", &[]),
    ("correlated", &[Capability::Replay]),
    ("pgibbs", &[Capability::TransitionDensity]),
];

/// Why the text rules a method out, if it does.
fn objection(summary: &Summary, needs: &[Capability]) -> Option<String> {
    if let Some(obstacle) = summary.obstacles.first() {
        return Some(reword(&obstacle.to_string()));
    }
    let verdict =
        |need| summary.capabilities.iter().find(|(kind, _)| kind == need)?.1.clone().err();
    let mut reasons: Vec<String> = needs.iter().map(verdict).collect::<Option<_>>()?;
    reasons.dedup();
    (!reasons.is_empty()).then(|| reword(&reasons.join("; ")))
}

/// What `fit` would do, with a line for each treatment, or why it cannot run. `None` without the data.
fn treatments(setup: &Setup) -> Option<Result<Vec<String>, String>> {
    let describe = || {
        let blueprint = Blueprint::load(&setup.header, &setup.file.sources.text)?;
        Fit::default().describe(&blueprint.build_with_graph(&setup.given.data)?, &Values::new())
    };
    let has_data = setup.assumed.is_empty() && !setup.summary.observations.is_empty();
    has_data.then(|| match describe() {
        Ok(words) => Ok(words.split_terminator("; ").map(str::to_owned).collect()),
        Err(error) => Err(reword(&failure::explain(&error, setup, "fit").to_string())),
    })
}

/// Such as `y[, time]`.
fn shape(entry: &Entry) -> String {
    let axes = (0..entry.rank).map(|axis| if entry.time_axis == Some(axis) { "time" } else { "" });
    match entry.rank {
        0 => entry.name.clone(),
        _ => format!("{}[{}]", entry.name, axes.collect::<Vec<_>>().join(",")),
    }
}

fn rust(setup: &Setup) -> Result<String> {
    let tokens = setup.model.rust("Model").context("cannot name the model")?;
    Ok(prettyplease::unparse(&syn::parse2(tokens)?))
}

pub fn run(args: &Check, as_json: bool) -> Result<()> {
    let setup = Setup::new(&args.inputs, Purpose::Check)?;
    if !setup.assumed.is_empty() {
        console::note(&format!(
            "without --data, these are taken for data: {}",
            list(&setup.assumed)
        ));
    }
    let rust = args.rust.then(|| rust(&setup)).transpose()?;
    let (summary, obstacles) = (&setup.summary, setup.obstacles());
    obstacles.iter().for_each(|obstacles| console::tell(&obstacles.warnings(console::colours())));
    let roles = [
        ("states", &summary.states),
        ("parameters", &summary.parameters),
        ("observations", &summary.observations),
        ("derived", &summary.derived),
        ("replicates", &summary.replicates),
        ("constants", &summary.constants),
    ];
    let treatments = treatments(&setup).transpose();
    let mut verdicts = vec![("fit", treatments.clone().err())];
    verdicts.extend(METHODS.map(|(method, needs)| (method, objection(summary, needs))));
    let methods: Vec<_> =
        verdicts.iter().filter(|(_, no)| no.is_none()).map(|(method, _)| *method).collect();
    let ruled_out = verdicts.iter().filter_map(|(method, reason)| Some((*method, reason.clone()?)));
    let sizes = setup
        .given
        .sizes
        .iter()
        .filter_map(|(size, from)| Some((size, setup.given.data.get(size)?, from)));
    let header = setup.header.lines().map(str::trim).collect::<Vec<_>>().join(" ");

    let text = if as_json {
        let mut object = json!({
            "header": header,
            "methods": methods,
            "fit": treatments.ok(),
            "ruled_out": ruled_out.collect::<Value>(),
            "sizes": Map::from_iter(sizes.map(|(size, value, _)| (size.clone(), json::array(value)))),
            "assumed_data": setup.assumed,
            "indices": crate::output::Indices::new(&setup),
            "notes": setup.given.notes,
            "warnings": setup.given.warnings,
            "diagnostics": obstacles.as_ref().map_or(Vec::new(), Mistakes::json),
            "rust": rust,
        });
        for (role, entries) in roles {
            object[role] = entries.iter().map(|entry| &*entry.name).collect();
        }
        object.to_string()
    } else if let Some(rust) = rust {
        rust
    } else {
        let shapes = |entries: &[Entry]| entries.iter().map(shape).collect::<Vec<_>>().join(", ");
        let mut facts: Vec<_> =
            roles.iter().map(|(role, entries)| (*role, shapes(entries))).collect();
        facts.extend(sizes.map(|(size, value, from)| {
            ("size", format!("{size} = {}, from {from}", value.values()[0]))
        }));
        facts.extend([("header", header), ("methods", methods.join(", "))]);
        match treatments {
            Ok(Some(lines)) => facts.push(("fit", lines.join("\n"))),
            Ok(None) => facts.push(("fit", "needs the data (--data) to choose its moves".into())),
            Err(reason) => facts.push(("ruled out", format!("fit: {reason}"))),
        }
        facts.retain(|(_, text)| !text.is_empty());
        if let Some(obstacle) = summary.obstacles.first() {
            let methods = METHODS.map(|(method, _)| method).join(", ");
            facts.push(("ruled out", format!("{methods}: {obstacle}")));
        } else {
            // Each of these is ruled out for the reasons of another, or has been dealt with.
            let own = ruled_out.filter(|(method, _)| !matches!(*method, "exact" | "eakf" | "fit"));
            facts.extend(own.map(|(method, reason)| ("ruled out", format!("{method}: {reason}"))));
        }
        aligned(&facts)
    };
    Ok(console::print(&text)?)
}
