//! ABC-SMC and the synthetic likelihood.

use std::time::Duration;

use ssmc::{Abc, Linked, Result, Starts, Summaries, SyntheticLikelihood, Values};

use super::fit::{finish, start};
use super::job::{Event, Job, Reporter};
use crate::outcome::{Approximation, Outcome};
use crate::task::Approximating;

pub fn run(
    model: &Linked,
    job: &Job,
    settings: &Approximating,
    reporter: &Reporter,
) -> Result<Outcome> {
    let Approximating { fitting, tolerance, simulations, draws, warmup, thin, .. } = settings;
    let summaries = Summaries::nodes(settings.nodes().map(|(node, _)| node));
    let (posterior, warnings, fit) = if settings.synthetic {
        let mut method = SyntheticLikelihood::new(summaries).chains(fitting.count).seed(job.seed);
        method = simulations.iter().copied().fold(method, SyntheticLikelihood::simulations);
        method = draws.iter().copied().fold(method, SyntheticLikelihood::draws);
        method = warmup.iter().copied().fold(method, SyntheticLikelihood::warmup);
        method = thin.iter().copied().fold(method, SyntheticLikelihood::thin);
        let (posterior, _) = finish!(start!(method.clone(), fitting, model, job)?, job, reporter);
        let warnings = method.warnings(model, &posterior)?;
        (posterior, warnings, None)
    } else {
        let mut method = Abc::new(summaries).seed(job.seed).fixed(&fitting.fixed);
        method = simulations.iter().copied().fold(method, Abc::simulations);
        method = draws.iter().copied().fold(method, Abc::draws);
        method = tolerance.iter().copied().fold(method, Abc::tolerance);
        let fit = method.run(model, &job.params)?;
        (fit.posterior().clone(), fit.warnings(), Some(Box::new(fit)))
    };
    let formula = |(node, formula): (_, Option<&str>)| Some((node, formula?.to_owned()));
    let formulas = settings.nodes().filter_map(formula).collect();
    let approximation = Box::new(Approximation { formulas, warnings, fit });
    Ok(Outcome::Approximate { posterior, prior: Values::new(), approximation })
}
