//! Whether the models predict the same things, so that their scores can be compared.

use std::collections::BTreeMap;

use anyhow::{Context, Result, bail};
use ssmc::{Element, Fold, LeaveOut, Model};

use super::Candidate;
use super::args::{Compare, Part};
use crate::output::table::exact;

fn is_same(a: f64, b: f64) -> bool {
    a == b || a.is_nan() && b.is_nan()
}

fn observations(candidate: &Candidate) -> Result<BTreeMap<Element, f64>> {
    let observed = candidate.fitted.model.process().holdout().and_then(|model| model.observed());
    let observed = observed.with_context(|| {
        format!("cannot cross-validate {}, since that needs a filter", candidate.name)
    })?;
    Ok(observed.into_iter().map(|(_, element, value)| (element, value)).collect())
}

/// Refuses folders that do not observe the same elements with the same values.
pub fn check_observations(candidates: &[Candidate]) -> Result<()> {
    let (first, expected) = (&candidates[0].name, observations(&candidates[0])?);
    for other in &candidates[1..] {
        let (name, found) = (&other.name, observations(other)?);
        let difference = |element: &Element| match (expected.get(element), found.get(element)) {
            (Some(&a), Some(&b)) => (!is_same(a, b)).then(|| {
                format!("`{element}` is {} in {first}, but {} in {name}", exact(a), exact(b))
            }),
            (Some(_), None) => Some(format!("{first} observes `{element}`, but {name} does not")),
            _ => Some(format!("{name} observes `{element}`, but {first} does not")),
        };
        if let Some(difference) = expected.keys().chain(found.keys()).find_map(difference) {
            bail!(
                "the observations differ: {difference}. Scores can be compared only for the same \
                 observations, under the same names and on the same scale"
            );
        }
    }
    Ok(())
}

/// A warning for each other array of the data that differs. It may be a covariate, but with the zeros
/// trick or censoring it is part of what was observed.
pub fn other_data(candidates: &[Candidate]) -> Vec<String> {
    let (first, mut warnings) = (&candidates[0], Vec::new());
    for other in &candidates[1..] {
        for (name, a) in first.fitted.run.data.iter().filter(|(_, a)| !a.shape().is_empty()) {
            let Some(b) = other.fitted.run.data.get(name) else { continue };
            if a.shape() != b.shape()
                || !a.values().iter().zip(b.values()).all(|(&a, &b)| is_same(a, b))
            {
                warnings.push(format!(
                    "the data `{name}` differ between {} and {}; the scores can be compared only if \
                     that is a covariate or a setting, and no part of what was observed",
                    first.name, other.name
                ));
            }
        }
    }
    warnings
}

fn folds(candidate: &Candidate, leave_out: LeaveOut) -> Result<Vec<Fold>> {
    let folds = leave_out.folds(&candidate.fitted.model);
    folds.with_context(|| format!("cannot cross-validate {}", candidate.name))
}

/// Refuses models that group the observations differently.
fn check_folds(candidates: &[Candidate], leave_out: LeaveOut) -> Result<()> {
    let (first, expected) = (&candidates[0].name, folds(&candidates[0], leave_out)?);
    for other in &candidates[1..] {
        let found = folds(other, leave_out)?;
        let names = |fold: &Fold| Vec::from_iter(fold.observations.iter().map(|it| it.0.clone()));
        let Some((fold, _)) = expected.iter().zip(&found).find(|(a, b)| names(a) != names(b))
        else {
            continue;
        };
        let (name, element) = (&other.name, &fold.observations[0].0);
        match leave_out {
            LeaveOut::Unit => bail!(
                "{first} and {name} have different units, first that of `{element}`; use --leave-out future"
            ),
            _ => bail!(
                "{first} and {name} take the observations at different times, first about `{element}`. An \
                 observation belongs to the time of the latest state that it reads; write the models so \
                 that those agree"
            ),
        }
    }
    Ok(())
}

/// What to leave out, with a note if that is not what some of the models would have by themselves.
pub fn choose(candidates: &[Candidate], args: &Compare) -> Result<(LeaveOut, Option<String>)> {
    let (leave_out, note) = match args.leave_out {
        Some(Part::Unit) => (LeaveOut::Unit, None),
        Some(Part::Future) => (LeaveOut::Future, None),
        None if args.first.is_some() => (LeaveOut::Future, None),
        None if check_folds(candidates, LeaveOut::Unit).is_ok() => {
            return Ok((LeaveOut::Unit, None));
        }
        None => {
            let has_panel = candidates.iter().any(|it| folds(it, LeaveOut::Unit).is_ok());
            // A panel without time can lose only units, so the fault lies with the model that lacks them.
            if has_panel && candidates.iter().all(|it| folds(it, LeaveOut::Future).is_err()) {
                check_folds(candidates, LeaveOut::Unit)?;
            }
            let note = "the models do not have the same units, so the future is left out";
            (LeaveOut::Future, has_panel.then(|| note.to_owned()))
        }
    };
    check_folds(candidates, leave_out)?;
    Ok((leave_out, note))
}
