//! Smoothing, forecasting and simulating from the draws of a fit.

use ssmc::algorithm::{Stream, check_memory};
use ssmc::{Linked, Model, Posterior, Predict, Result, Values};

use super::job::{Job, Reporter};
use super::states::marginals;
use crate::outcome::{Outcome, States};
use crate::task::{Keep, Predicting};

/// A forecast keeps the earlier times for its picture only while their draws are no more numbers than this.
const PICTURED: usize = 20_000_000;

/// A fit's data and its draws.
pub struct Fitted {
    pub data: Values,
    pub posterior: Posterior,
}

/// `longer` is the fitted model with whatever was added to its data.
pub fn run(
    longer: &Linked,
    job: &Job,
    settings: &Predicting,
    reporter: &Reporter,
) -> Result<Outcome> {
    let Some(Fitted { data, posterior }) = &job.fitted else {
        return Err(ssmc::Error::setting("from", "names no fit"));
    };
    let model = job.blueprint.build_with_graph(data)?;
    let mut predict = Predict::default().draws(settings.draws).seed(job.seed);
    let nodes = longer.process().graph()?.nodes().values();
    let size: usize = nodes.iter().map(|(_, array)| array.values().len() + 16).sum();
    if settings.simulates {
        // Each number is later held as text too.
        check_memory("the simulations", settings.draws as u128 * size as u128 * 100)?;
        let elements = longer.process().parameters().elements().iter();
        let names: std::collections::BTreeSet<_> = elements.map(|it| it.variable.clone()).collect();
        let drawn = predict
            .only(move |name, _| names.contains(name))
            .forecast(&model, posterior, longer)?;
        let simulate = |draw: usize| {
            let (mut nodes, stream) = (drawn.nodes(draw)?, Stream::new(job.seed).named("simulate"));
            nodes.simulate_data(&mut stream.child(draw as u64).generator())?;
            Ok(nodes.values())
        };
        return (0..settings.draws).map(simulate).collect::<Result<_>>().map(Outcome::Simulated);
    }
    // What is kept decides which random numbers a node gets, so it must not depend on `--out`.
    if let Some(ahead) =
        job.forecast.clone().filter(|_| settings.draws.saturating_mul(size) > PICTURED)
    {
        predict = predict.only(move |variable, index| ahead.covers(variable, index));
    }
    let drawn = predict.forecast_with(&model, posterior, longer, reporter.progress())?;
    Ok(Outcome::States(States {
        method: drawn.method().to_owned(),
        log_likelihood: f64::NAN,
        warnings: drawn.warnings(),
        marginals: marginals!(drawn, Keep::Quantiles)?,
        ..States::default()
    }))
}
