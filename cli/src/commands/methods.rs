//! Which methods a model allows, for `ssmc check`.

use ssmc::algorithm::Density;
use ssmc::{
    Blueprint, Bootstrap, Fit, Linked, Model, Smc2, Summaries, SyntheticLikelihood, Values,
};
use ssmc_compiler::Capability::{self, *};
use ssmc_compiler::Summary;

use super::failure;
use crate::inputs::Setup;
use crate::remedies::reword;
use crate::run::trial_point;

/// What a method asks of the model's text.
enum Needs {
    Nothing,
    /// Steps, and each of these.
    All(&'static [Capability]),
    /// Steps, and one of these.
    Either([Capability; 2]),
}

const METHODS: [(&str, Needs); 24] = [
    ("mle", Needs::Nothing),
    ("bootstrap", Needs::All(&[])),
    ("auxiliary", Needs::All(&[])),
    ("guided", Needs::All(&[Guided])),
    ("laplace", Needs::All(&[Laplace])),
    ("marginalised", Needs::All(&[ConditionallyLinear])),
    ("ekf", Needs::All(&[GaussianObservations, Replay])),
    ("ukf", Needs::All(&[GaussianObservations, Replay])),
    ("enkf", Needs::All(&[GaussianObservations])),
    ("eakf", Needs::All(&[GaussianObservations])),
    ("liu-west", Needs::All(&[])),
    ("storvik", Needs::All(&[])),
    ("particle-learning", Needs::All(&[Guided])),
    ("kalman", Needs::All(&[LinearGaussian])),
    ("forward", Needs::All(&[FiniteState])),
    ("exact", Needs::Either([LinearGaussian, FiniteState])),
    ("auto", Needs::All(&[])),
    ("if2", Needs::All(&[])),
    ("pmmh", Needs::All(&[])),
    ("smc2", Needs::All(&[])),
    ("correlated", Needs::All(&[Replay])),
    ("pgibbs", Needs::All(&[TransitionDensity])),
    ("compare", Needs::All(&[])),
    ("abc", Needs::Nothing),
];

pub struct Verdicts {
    /// What `fit` would do, with a line for each treatment, or why it cannot run. `None` without the data.
    pub treatments: Result<Option<Vec<String>>, String>,
    /// Each method, with the reason if it is ruled out.
    pub verdicts: Vec<(&'static str, Option<String>)>,
}

impl Verdicts {
    pub fn new(setup: &Setup) -> Self {
        let has_data = setup.assumed.is_empty() && !setup.summary.observations.is_empty();
        let model = has_data.then(|| {
            Blueprint::load(&setup.header, &setup.file.sources.text)?
                .build_with_graph(&setup.given.data)
        });
        let explain = |error, method| reword(&failure::explain(&error, setup, method).to_string());
        let describe = |model: ssmc::Result<Linked>| {
            let words = Fit::default().describe(&model?, &Values::new())?;
            Ok(words.split_terminator("; ").map(str::to_owned).collect())
        };
        let treatments = model.clone().map(describe).transpose().map_err(|it| explain(it, "fit"));

        let (model, none) = (model.and_then(Result::ok), Values::new());
        let given = setup.given.params.first().unwrap_or(&none);
        let mut verdicts = vec![("fit", treatments.clone().err())];
        for (method, needs) in METHODS {
            let by_data = || match with_data(method, model.as_ref()?, given).err()? {
                ssmc::Error::Unsupported { reason, .. } => Some(reword(&reason)),
                ssmc::Error::Setting { problem, .. } => Some(reword(&problem)),
                error => Some(reword(&error.to_string())),
            };
            verdicts.push((method, by_text(&setup.summary, &needs).or_else(by_data)));
        }
        Self { treatments, verdicts }
    }
}

/// Why the text rules a method out, if it does.
fn by_text(summary: &Summary, needs: &Needs) -> Option<String> {
    let lack = |need| summary.capabilities.iter().find(|(kind, _)| kind == need)?.1.clone().err();
    let reason = match (needs, summary.obstacles.first()) {
        (Needs::Nothing, _) => None,
        (_, Some(obstacle)) => Some(obstacle.to_string()),
        (Needs::All(needs), _) => needs.iter().find_map(lack),
        (Needs::Either([one, other]), _) => {
            lack(one).zip(lack(other)).map(|(a, b)| if a == b { a } else { format!("{a}; {b}") })
        }
    };
    reason.map(|reason| reword(&reason))
}

/// The checks that a method makes of the linked model before any work.
fn with_data(method: &str, model: &Linked, given: &Values) -> ssmc::Result<()> {
    let process = model.process();
    match method {
        "mle" => process.markov().or_else(|_| Density::new(model).map(drop)),
        "marginalised" => process.conditionally_linear().map(drop),
        "storvik" | "particle-learning" => {
            process.sufficient_statistics(&process.parameters().flatten(given)?).map(drop)
        }
        "smc2" => Smc2::new(Bootstrap::new(1)).start(model, given).map(drop),
        "abc" => {
            let any = SyntheticLikelihood::new(Summaries::new(|_| vec![0.0])).simulations(10);
            any.log_likelihood(model, &trial_point(model, given)?).map(drop)
        }
        _ => Ok(()),
    }
}
