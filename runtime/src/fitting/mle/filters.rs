//! The way for a model whose likelihood has no derivatives: an exact filter if there is one, and otherwise IF2.

use super::Problem;
use super::result::{MleFit, MleLikelihood, MleRow};
use crate::error::{Error, Result};
use crate::filters::{Exact, Likelihood};
use crate::fitting::driver::{estimated, held, unconstrained};
use crate::fitting::{If2, MaximumLikelihood};
use crate::model::Model;
use crate::values::{MISSING, Values};
use crate::warning::Warning;

const PARTICLES: usize = 2000;

/// `obstacle` is why the derivatives do not serve.
pub fn run<M: Model>(
    problem: &Problem,
    model: &M,
    start: &Values,
    obstacle: Error,
) -> Result<MleFit> {
    let (settings, space, filter) = (problem.settings, problem.process.parameters(), Exact::new());
    let neither = |error: Error| match &obstacle {
        Error::Start { .. } => obstacle.clone(),
        _ => Error::value(
            "model",
            format!(
                "can be fitted neither by derivatives nor by filters. For the first, {obstacle}. For the second, {error}"
            ),
        ),
    };
    problem.process.markov().map_err(neither)?;
    // A filter takes no starting values for the states.
    let mut start = start.clone();
    let is_parameter = |name: &str| space.elements().iter().any(|it| it.variable == name);
    let others: Vec<_> =
        start.iter().map(|it| it.0.to_owned()).filter(|it| !is_parameter(it)).collect();
    others.iter().for_each(|name| drop(start.remove(name)));
    let moves =
        estimated(problem.process, &held(space, &settings.fixed, &start)?.0).map_err(neither)?;

    let maximum = Likelihood::check(&filter, model)
        .and_then(|()| MaximumLikelihood::new(filter).fixed(&settings.fixed).run(model, &start));
    let (estimate, searches, method, mut warnings) = match maximum {
        Ok(top) => {
            let warnings = Vec::from_iter((!top.converged()).then_some(Warning::StillClimbing));
            (top.estimate().clone(), vec![top.log_likelihood()], MleLikelihood::Exact, warnings)
        }
        Err(_) => {
            let if2 = If2::new(PARTICLES).searches(settings.searches).seed(settings.seed);
            let fit = if2.fixed(&settings.fixed).run(model, &start).map_err(neither)?;
            let mut searches = vec![f64::NEG_INFINITY; settings.searches];
            for search in fit.searches().iter().filter(|it| !it.log_likelihood().is_nan()) {
                searches[search.number() - 1] = search.log_likelihood();
            }
            let method = MleLikelihood::If2 { standard_error: fit.standard_error() };
            (fit.estimate().clone(), searches, method, fit.warnings())
        }
    };
    warnings.push(Warning::NoDerivatives { reason: obstacle.to_string() });
    let theta = space.flatten(&estimate)?;
    let row = |(element, &estimate): (&_, _)| MleRow {
        element: Clone::clone(element),
        estimate,
        standard_error: MISSING,
    };
    Ok(MleFit {
        rows: space.elements().iter().zip(&theta).map(row).collect(),
        log_likelihood: searches.iter().copied().fold(f64::NEG_INFINITY, f64::max),
        parameters: unconstrained(space, &moves)?.unconstrain(space, &theta, None).len(),
        description: match method {
            MleLikelihood::Exact => "an exact filter, maximised without derivatives".to_owned(),
            _ => format!("IF2 with {PARTICLES} particles"),
        },
        estimate,
        method,
        searches,
        slopes: Vec::new(),
        profiles: Vec::new(),
        warnings,
    })
}
