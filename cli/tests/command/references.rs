//! `ssmc fit` against the posteriors that other programs found, given only the model, the data and the monitors.

use serde_json::{Value, json};

use crate::support::{Desk, read_json, repository};

/// Each mean is within five joint standard errors and each sd within a quarter, with an ESS of 400 and no warning.
#[track_caller]
fn assert_right(folder: &str, name: &str) {
    let desk = Desk::new();
    desk.copy(&repository().join(folder).join(name.replace('_', "-")), ".");
    let reference = read_json(desk.path("reference.json"));
    let monitors = reference["monitor"].as_array().unwrap().iter().flat_map(Value::as_str);
    let monitors = Vec::from_iter(monitors).join(",");
    let result =
        desk.json(&format!("fit model.bug --data data.json --monitor {monitors} --seed 1"));
    assert_eq!(result["warnings"], json!([]));
    for (element, expected) in reference["summary"].as_object().unwrap() {
        let found = &result["summary"][element];
        let both = |key: &str| [found, expected].map(|row| row[key].as_f64().expect(element));
        let (means, sds, errors) = (both("mean"), both("sd"), both("mcse_mean"));
        let is_right = (means[0] - means[1]).abs() <= 5.0 * errors[0].hypot(errors[1])
            && (sds[0] - sds[1]).abs() <= 0.25 * sds[1]
            && found["ess_bulk"].as_f64() >= Some(400.0);
        assert!(is_right, "{element} is {found}, and not {expected}");
    }
}

macro_rules! right {
    ($folder:literal: $($name:ident),+) => {$(
        #[test]
        fn $name() {
            assert_right($folder, stringify!($name));
        }
    )+};
}

right! {
    "benches/posteriors": growth_rates, ricker_climate, fishery, tree_growth, age_period, survival,
    multistate, occupancy
}

// `theta-logistic` and `stage-structured` take too long.
right! {
    "tests/textbook": structural_series, dynamic_factors, pharmacokinetics, poll_tracker, jolly_seber,
    robust_design, multi_event, movement_hmm, closed_mh, n_mixture, change_point, switching_ar,
    ecological_inference
}
