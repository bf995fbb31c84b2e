//! `ssmc compare`: fitted models side by side, by cross-validation, WAIC and evidence.

mod args;
mod pairing;
mod ranking;

use std::time::Instant;

use anyhow::{Context, Result};
use serde_json::json;
use ssmc::{CrossValidation, Error, Fit, Validated};

pub use self::args::Compare;
use self::ranking::Ranking;
use super::request::choose_seed;
use crate::output::Fitted;
use crate::{console, remedies};

/// A folder, under the name that the user gave.
struct Candidate {
    name: String,
    fitted: Fitted,
}

pub fn run(args: &Compare, json: bool) -> Result<()> {
    super::request::limit_threads(args.threads);
    let candidates = args.folders.iter().map(|path| open(path)).collect::<Result<Vec<_>>>()?;
    pairing::check_observations(&candidates)?;
    let (leave_out, note) = pairing::choose(&candidates, args)?;
    note.iter().for_each(|note| console::note(note));
    let mut warnings = pairing::other_data(&candidates);

    let (seed, began) = (args.seed.unwrap_or_else(choose_seed), Instant::now());
    let mut method = CrossValidation::default()
        .leave_out(leave_out)
        .draws(args.draws)
        .threshold(args.threshold)
        .refit(Fit::default().ess(args.draws.max(1000) as f64));
    method = args.first.into_iter().fold(method, CrossValidation::first);
    method = args.particles.into_iter().fold(method, CrossValidation::particles);
    let mut results = Vec::new();
    for (number, candidate) in (0..).zip(&candidates) {
        let Candidate { name, fitted } = candidate;
        console::note(&format!("cross-validating {name}"));
        // With seeds of their own, the models' Monte Carlo errors are independent.
        let method = method.clone().seed(seed.wrapping_add(number << 32)).fixed(&fitted.fixed);
        let validated = method.run_draws(&fitted.model, &fitted.draws).map_err(as_option);
        let validated = validated.with_context(|| format!("cannot cross-validate {name}"))?;
        warnings.extend(doubts(candidate, &validated).map(|text| format!("{name}: {text}")));
        results.push(validated);
    }
    let count = results[0].predictions().len();
    warnings.extend((count < 20).then(|| {
        format!("the standard errors rest on only {count} predictions, so they are rough, and often too small")
    }));
    warnings.iter().for_each(|warning| console::warn(warning));

    let ranking = Ranking::new(&candidates, &results)?;
    if !json {
        return Ok(console::print(&ranking.text(seed))?);
    }
    let mut object = ranking.json();
    object["command"] = json!("compare");
    object["seed"] = json!(seed);
    object["seconds"] = json!(began.elapsed().as_secs_f64());
    object["notes"] = json!(Vec::from_iter(note));
    object["warnings"] = json!(warnings);
    Ok(console::print(&object.to_string())?)
}

fn open(path: &std::path::Path) -> Result<Candidate> {
    Ok(Candidate { name: path.display().to_string(), fitted: Fitted::open(path)? })
}

fn as_option(error: Error) -> anyhow::Error {
    match error {
        Error::Setting { name, problem, .. } => {
            anyhow::anyhow!("{} {problem}", remedies::option(&name))
        }
        other => other.into(),
    }
}

/// The warnings of a fit, and then those of its scores.
fn doubts(candidate: &Candidate, validated: &Validated) -> impl Iterator<Item = String> {
    let of_fit = candidate.fitted.result["warnings"].as_array().into_iter().flatten();
    let (unreliable, points) = (validated.waic().unreliable, validated.waic().waic.terms.len());
    let of_waic = (unreliable > 0).then(|| {
        format!(
            "WAIC is unreliable, since at {unreliable} of its {points} points the log density has a \
             posterior variance above 0.4; go by the cross-validation score"
        )
    });
    let own =
        validated.warnings().into_iter().map(|warning| remedies::reword(&warning.to_string()));
    of_fit.filter_map(|text| Some(text.as_str()?.to_owned())).chain(own).chain(of_waic)
}
