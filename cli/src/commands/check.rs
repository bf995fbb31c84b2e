//! `ssmc check`: what the compiler makes of a model.

use anyhow::{Context, Result};
use serde_json::{Map, Value, json};
use ssmc_compiler::Entry;

use super::methods::Verdicts;
use crate::args::Check;
use crate::console::{self, list};
use crate::inputs::{Mistakes, Purpose, Setup};
use crate::output::json;
use crate::results::aligned;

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
    let Verdicts { treatments, verdicts } = Verdicts::new(&setup);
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
            Err(_) => {}
        }
        facts.retain(|(_, text)| !text.is_empty());
        let mut groups: Vec<(Vec<&str>, String)> = Vec::new();
        for (method, reason) in ruled_out {
            match groups.iter_mut().find(|group| group.1 == reason) {
                Some(group) => group.0.push(method),
                // It is ruled out for the reasons of two others.
                None if method == "exact" => {}
                None => groups.push((vec![method], reason)),
            }
        }
        let line = |(methods, reason): (Vec<_>, _)| format!("{}: {reason}", methods.join(", "));
        facts.extend(groups.into_iter().map(|group| ("ruled out", line(group))));
        aligned(&facts)
    };
    Ok(console::print(&text)?)
}
