//! Chooses between Hamiltonian chains and PMMH.

use super::chains::Ensemble;
use super::engine::Engine;
use super::marginal::{self, Verdict};
use super::pilot::Pilot;
use super::setup::{Question, Setup};
use super::{Settings, describe, regimes};
use crate::density::Formulation;
use crate::error::{Error, Result};
use crate::model::Process;
use crate::random::Stream;
use crate::values::Values;

/// The first plan; `None` if only a particle filter can serve.
fn plan(question: &mut Question) -> Result<Option<Formulation>> {
    match Formulation::new(question.graph.tape(), &mut question.choices) {
        // A state that can only be drawn from has no density.
        Err(_)
            if question.process.transition_density().is_err()
                && marginal::verdict(question, None) == Verdict::Yes =>
        {
            Ok(None)
        }
        plan => plan.map(Some),
    }
}

fn may_sum_regimes(question: &Question) -> bool {
    question.choices.is_measured && question.moves.is_empty()
}

pub fn describe(process: &dyn Process, settings: &Settings, start: &Values) -> Result<String> {
    let mut question = Question::new(process, settings, start)?;
    let (plan, tape) = (plan(&mut question)?, question.graph.tape());
    Ok(match (marginal::verdict(&question, plan.as_ref()), plan) {
        (Verdict::No, Some(plan)) if may_sum_regimes(&question) => {
            describe::plan(tape, &plan, &question.moves)
                + "; or with the regimes summed out, if a trial shows that to mix well"
        }
        (Verdict::No, Some(plan)) => describe::plan(tape, &plan, &question.moves),
        (Verdict::Open, Some(plan)) => {
            describe::plan(tape, &plan, &question.moves)
                + "; or PMMH for all, if a trial shows that to be quicker"
        }
        _ => describe::marginal(&question),
    })
}

pub fn engine<'m>(
    process: &'m dyn Process,
    settings: &Settings,
    start: &Values,
) -> Result<Engine<'m>> {
    let mut question = Question::new(process, settings, start)?;
    let (first, words) = (plan(&mut question)?, describe::marginal(&question));
    let steps = (0..process.units()).map(|unit| process.steps(unit)).sum();
    let by_particles = |start: &Values| {
        Ok(Engine::Marginal(marginal::start(process, settings, start)?, words.clone(), steps))
    };
    let Some(first) = first.filter(|plan| marginal::verdict(&question, Some(plan)) != Verdict::Yes)
    else {
        return by_particles(start);
    };
    if may_sum_regimes(&question)
        && let Some(setup) = regimes::summed(process, settings, start)
    {
        return Ok(Engine::Hamiltonian(Ensemble::new(setup)));
    }
    let (is_open, stream) = (
        marginal::verdict(&question, Some(&first)) == Verdict::Open,
        Stream::new(settings.seed).named("pilot"),
    );
    let pilot =
        match Pilot::run(&question.graph, first, &mut question.choices, &question.starts, stream) {
            Err(error @ Error::Start { .. }) if is_open => {
                return by_particles(start).map_err(|_: Error| error);
            }
            pilot => pilot?,
        };
    // The pilot may have found the counts too large to sum.
    let verdict = marginal::verdict(&question, Some(&pilot.plan));
    if verdict == Verdict::Yes {
        return by_particles(start);
    }
    let setup = Setup::new(question, settings, start, pilot);
    if verdict == Verdict::Open {
        // It has settings of its own, so that every task of a run comes to the same choice.
        let trial =
            Settings { chains: 4, only: None, warmup: Some(100), thin: 1, ..settings.clone() };
        if let Some(theta) =
            marginal::trial(Ensemble::new(setup.for_trial(trial)), stream.named("trial"))?
        {
            return by_particles(&theta);
        }
    }
    Ok(Engine::Hamiltonian(Ensemble::new(setup)))
}
