//! Tries summing out the regimes that shift a continuous state.
//!
//! That is far quicker than conditional SMC unless it leaves the state with deep, separate modes. Only a run can show that.

use std::time::Duration;

use super::Settings;
use super::chains::Ensemble;
use super::pilot::Pilot;
use super::setup::{Question, Setup};
use crate::density::Formulation;
use crate::diagnostics::Chains;
use crate::model::Process;
use crate::random::Stream;
use crate::values::Values;

/// The draws of each of the trial's four chains, after a warm-up of as many.
const DRAWS: usize = 100;
/// The most gradients that an iteration may cost on average.
const MOST_GRADIENTS: u64 = 100;
const LEAST_ESS: f64 = 40.0;

/// The fit with the regimes summed out, if its chains mix well.
pub fn summed<'m>(
    process: &'m dyn Process,
    settings: &Settings,
    start: &Values,
) -> Option<Setup<'m>> {
    let mut question = Question::new(process, settings, start).ok()?;
    question.choices.sums_regimes = true;
    let is_summed = |plan: &Formulation| plan.held.is_empty();
    let first =
        Formulation::new(question.graph.tape(), &mut question.choices).ok().filter(is_summed)?;
    let stream = Stream::new(settings.seed).named("pilot");
    let pilot = Pilot::run(&question.graph, first, &mut question.choices, &question.starts, stream);
    let setup = Setup::new(question, settings, start, pilot.ok().filter(|it| is_summed(&it.plan))?);
    mixes(&setup).then_some(setup)
}

fn mixes(setup: &Setup) -> bool {
    // Every task of a run must come to the same choice.
    let (chains, only, warmup, thin, draws) = (4, None, Some(DRAWS), 1, Some(DRAWS));
    let settings = Settings { chains, only, warmup, thin, draws, ..setup.settings.clone() };
    let mut trial = Ensemble::new(setup.for_trial(settings));
    let most = 2 * DRAWS as u64 * MOST_GRADIENTS * setup.first.work;
    while trial.lacks(DRAWS) {
        // Work only grows, so the clock decides when a trial is given up, and never whether.
        let has_failed = trial.advance(DRAWS, Duration::from_millis(50)).is_err();
        if has_failed || trial.chains.iter().any(|chain| chain.work > most) {
            return false;
        }
    }
    let (posterior, fixed) = (trial.result(DRAWS), &setup.fixed);
    let is_slow =
        |at: usize| !fixed[at] && Chains::new(&posterior.column(at)).ess_bulk() < LEAST_ESS;
    let divergences: f64 = trial.chains.iter().flat_map(|chain| &chain.draws.divergences).sum();
    divergences == 0.0 && !(0..fixed.len()).any(is_slow)
}
