//! `Fit` against exact answers, and its runs against interruption.

mod calibration;
mod faults;
mod growth;
mod idioms;
mod judge;
mod moves;
mod random;
mod refusals;
mod regimes;
mod runs;
mod supports;

use serde_json::Value;
use ssmc::{Array, Fit, Linked, MISSING, Posterior, Values};

/// Nested lists are arrays, and `null` is a missing value.
fn values(object: &Value) -> Values {
    fn flatten(value: &Value) -> Vec<f64> {
        match value {
            Value::Array(items) => items.iter().flat_map(flatten).collect(),
            number => vec![number.as_f64().unwrap_or(MISSING)],
        }
    }
    object.as_object().unwrap().iter().fold(Values::new(), |all, (name, value)| {
        let lists = std::iter::successors(value.as_array(), |list| list[0].as_array());
        all.with(name, Array::new(lists.map(Vec::len).collect(), flatten(value)).unwrap())
    })
}

#[track_caller]
fn load(text: &str, data: Value) -> Linked {
    ssmc::load(text, &values(&data)).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

/// A run from no starting values, which must end without a warning.
#[track_caller]
fn quiet(fit: Fit, model: &Linked) -> Posterior {
    let posterior = fit.run(model, &Values::new()).unwrap();
    assert_eq!(posterior.warnings(), [], "{}", posterior.method());
    posterior
}
