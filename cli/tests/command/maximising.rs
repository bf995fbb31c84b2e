//! `ssmc mle`.

use crate::support::{Desk, assert_contains, assert_near, read_json};

const NILE: &str = "mle nile.bug --data nile.csv --latent level0 --seed 1";

#[test]
fn the_nile_needs_no_starting_values_and_its_estimate_feeds_a_filter() {
    let desk = Desk::nile();
    let found = desk.json(&format!("{NILE} --profile shift --monitor level[50] --out fit"));
    assert_near(&found["log_likelihood"], -626.4412, 5e-5);
    assert_near(&found["aic"], 1258.8824, 1e-4);
    assert_eq!((&found["likelihood"], &found["parameters"]), (&"exact".into(), &3.into()));
    assert_eq!(found["starts"].as_array().unwrap().len(), 4);
    assert!(found["summary"]["log_sd_level"]["standard_error"].is_null());
    assert!(found["summary"]["level[50]"]["standard_error"].is_f64());
    assert_contains(&found["warnings"].to_string(), &["`log_sd_level`", "--profile"]);

    for end in ["lower", "upper"].map(|end| &found["profiles"]["shift"][end]) {
        let there = desk.json(&format!("{NILE} --fix shift --set shift={end}"));
        assert_near(&there["log_likelihood"], -626.4412 - 1.9207, 1e-3);
    }
    assert_eq!(read_json(desk.path("fit/result.json")), found);
    assert_eq!(desk.table("fit/summary.csv").0[..3], ["variable", "estimate", "standard_error"]);
    assert!(desk.column("fit/profiles.csv", "value").is_sorted());
    assert_contains(&desk.read("fit/report.html"), &["Profiles", "<svg", "AIC"]);
    assert_contains(&desk.text("summary fit"), &["-626.44"]);

    let filter = "filter nile.bug --data nile.csv --latent level0 --method kalman";
    let filtered = desk.json(&format!("{filter} --params fit/estimate.json"));
    assert_near(&filtered["log_likelihood"], -626.4412, 5e-5);
}

#[test]
fn mistakes_name_their_option() {
    let desk = Desk::nile();
    desk.assert_fails(&format!("{NILE} --profile level[3]"), &["--profile", "is not estimated"]);
    desk.assert_fails(&format!("{NILE} --fix shift"), &["`shift` is fixed", "--set"]);
    let fixed = desk.json(&format!("{NILE} --fix shift --set shift=0"));
    assert_eq!((&fixed["parameters"], &fixed["estimate"]["shift"]), (&2.into(), &0.0.into()));
}
