//! SMC² and IBIS.

use std::time::Duration;

use ssmc::{Linked, Model, Result, Smc2, Values};

use super::fit::{finish, trial_point};
use super::job::{Event, Job, Reporter};
use super::method::{settle, with_filter};
use crate::outcome::Outcome;
use crate::task::Populations;

pub fn run(
    model: &Linked,
    job: &Job,
    settings: &Populations,
    reporter: &Reporter,
) -> Result<Outcome> {
    let Populations { filter, tune, fitting, draws, monitors } = settings;
    let filter = settle(*filter, model, (&trial_point(model, &job.params)?, true), reporter)?;
    let runs = with_filter!(filter, |filter| {
        let smc2 = Smc2::new(filter).tune_particles(*tune).runs(fitting.count).draws(*draws);
        let smc2 = smc2.seed(job.seed).fixed(&fitting.fixed).monitor(monitors);
        fitting.only.into_iter().fold(smc2, Smc2::only).start(model, &job.params)
    })?;
    let space = model.process().parameters();
    let given = space.elements().iter().zip(space.flatten(&job.params)?);
    let mut idle = given.filter(|(element, value)| {
        !value.is_nan() && !fitting.fixed.iter().any(|name| element.matches(name))
    });
    if let Some((element, _)) = idle.next() {
        reporter.note(format!(
            "`smc2` starts from the prior, not from given values such as that of `{element}`; \
             --fix holds a parameter at its value"
        ));
    }
    Ok(Outcome::Evidence { fit: finish!(runs, job, reporter).0, prior: Values::new() })
}
