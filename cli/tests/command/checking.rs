use serde_json::{Value, json};

use crate::support::{Desk, NILE, assert_contains, assert_near, succeeded};

#[test]
fn check_lists_roles_and_methods() {
    let desk = Desk::nile();
    let result = desk.json(&format!("check {NILE}"));
    assert_eq!(result["states"], json!(["level0", "level"]));
    assert_eq!(result["parameters"], json!(["shift", "log_sd_level", "log_sd_flow"]));
    assert_eq!(result["observations"], json!(["flow"]));
    assert_eq!(result["sizes"], json!({ "T": 100.0 }));
    assert!(result["methods"].as_array().unwrap().contains(&json!("kalman")));
}

#[test]
fn check_works_without_data() {
    let desk = Desk::case("ricker-poisson");
    let result = desk.json("check model.bug");
    assert_eq!(result["observations"], json!(["y"]));
    assert!(result["ruled_out"]["kalman"].is_string());
    assert!(result["methods"].as_array().unwrap().contains(&json!("laplace")));
    let counts = Desk::case("chain-binomial").json("check model.bug");
    assert_contains(counts["ruled_out"]["laplace"].as_str().unwrap(), &["discrete"]);
    assert_contains(
        &desk.text("check model.bug --rust"),
        &["pub struct ModelParams", "pub tau: f64"],
    );
}

#[test]
fn check_says_beforehand_what_fit_will_do() {
    let desk = Desk::case("regime-switching");
    let (checked, line) =
        (desk.json("check model.bug --data data.json"), "model.bug --data data.json");
    let lines = Vec::from_iter(checked["fit"].as_array().unwrap().iter().flat_map(Value::as_str));
    assert!(lines.len() > 1 && checked["methods"][0] == "fit", "{checked}");
    assert_eq!(desk.json(&format!("fit {line} --draws 5 --warmup 5"))["method"], lines.join("; "));
    for text in [
        desk.text(&format!("check {line}")),
        desk.text(&format!("fit {line} --draws 5 --warmup 5")),
    ] {
        assert!(lines.iter().all(|words| text.contains(&format!("  {words}\n"))), "{text}");
    }

    let unchecked = desk.json("check model.bug");
    assert!(unchecked["fit"].is_null() && unchecked["methods"][0] == "fit");
    assert_contains(&desk.text("check model.bug"), &["needs the data (--data)"]);

    desk.write("m.bug", "a ~ dflat(); m ~ dnorm(0, 1); y ~ dnorm(m, 1)").write("y.csv", "y\n1");
    let refused = desk.json("check m.bug --data y.csv");
    assert_contains(refused["ruled_out"]["fit"].as_str().unwrap(), &["improper"]);
    assert_ne!(refused["methods"][0], "fit");
}

#[test]
fn with_the_data_check_rules_out_what_the_methods_themselves_refuse() {
    let desk = Desk::new();
    let walk = "x[1] ~ dnorm(m, 1); for (t in 2:T) x[t] ~ dnorm(x[t-1], sd = s)
        for (t in 1:T) y[t] ~ dnorm(x[t], 1)";
    desk.write("proper.bug", &format!("m ~ dnorm(0, 1); s ~ dunif(0, 2); {walk}"))
        .write("flat.bug", &format!("m ~ dflat(); s ~ dunif(0, 2); {walk}"))
        .write("density.bug", "dodd <- function(x, m) -abs(x - m); m ~ dnorm(0, 1); for (i in 1:n) y[i] ~ dodd(m)")
        .write("draw.bug", "rodd <- function(m) { e ~ dexp(1); m + e }; m ~ dnorm(0, 1); for (i in 1:n) y[i] ~ dodd(m)")
        .write("y.csv", "y\n1\n2\n");
    for (model, method, command, is_served) in [
        ("proper.bug", "storvik", "filter --method storvik", false),
        ("proper.bug --set s=1", "storvik", "filter --method storvik --particles 50", true),
        ("proper.bug", "smc2", "smc2 --runs 1 --draws 20", true),
        ("flat.bug", "smc2", "smc2", false),
        ("density.bug", "abc", "abc --summary mean(y)", false),
        ("density.bug", "mle", "mle", true),
        ("draw.bug", "abc", "abc --summary mean(y) --draws 100", true),
        ("draw.bug", "mle", "mle", false),
    ] {
        let checked = desk.json(&format!("check {model} --data y.csv"));
        let output = desk.command(&format!("{command} {model} --data y.csv --seed 1")).output();
        let is_listed = checked["methods"].as_array().unwrap().contains(&json!(method));
        assert_eq!(
            [is_listed, output.unwrap().status.success()],
            [is_served; 2],
            "{command} {model}"
        );
        assert_eq!(checked["ruled_out"][method].is_null(), is_served);
    }
}

#[test]
fn a_mistake_is_shown_in_its_line() {
    let desk = Desk::new();
    desk.write("m.bug", "# café\r\nx ~ dnorm(0, 1)\r\ny ~ dnrom(x, 1)\r\n");
    desk.assert_fails(
        "check m.bug",
        &["m.bug:3:5", "y ~ dnrom(x, 1)", "^^^^^", "dnorm", "ssmc explain S008"],
    );
    let output = desk.command("filter m.bug --json").output().unwrap();
    let result: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!([&result["diagnostics"][0]["line"], &result["diagnostics"][0]["column"]], [3, 5]);
    assert_contains(&desk.text("explain s008"), &["S008"]);
    let explained = desk.json("explain s008");
    assert_eq!(
        explained,
        json!({ "code": "S008", "explanation": desk.text("explain S008").trim_end() })
    );
    desk.assert_fails("explain S999", &["S999", "S001"]);
}

#[test]
fn a_stray_index_is_not_taken_for_data() {
    let desk = Desk::new();
    desk.write("m.bug", "for (t in 1:T) x[t] ~ dnorm(0, 1)\ny[t] ~ dnorm(x[t], 1)");
    desk.assert_fails("check m.bug", &["S007", "m.bug:2"]);
}

#[test]
fn a_model_that_no_filter_can_run_is_checked_and_simulated_but_not_filtered() {
    let desk = Desk::new();
    let model = "x[1] ~ dnorm(0, 1)\nfor (t in 2:T) x[t] ~ dnorm(x[t-1], 1)\n\
                 for (t in 1:T) y[t] ~ dnorm(sum(x[1:t]), 1e12)";
    desk.write("m.bug", model).write("y.csv", "y\n1\n2\n3\n");

    let checked = desk.json("check m.bug --data y.csv");
    assert_eq!(checked["methods"], json!(["fit", "mle", "abc"]));
    assert_eq!(checked["ruled_out"].as_object().unwrap().len(), 22);
    assert_contains(checked["ruled_out"]["bootstrap"].as_str().unwrap(), &["S020"]);
    let output = desk.command("check m.bug --data y.csv").output().unwrap();
    assert_contains(&String::from_utf8_lossy(&output.stderr), &["warning[S020]", "m.bug:3:"]);
    assert_contains(&succeeded(output), &["ruled out", "bootstrap, auxiliary"]);

    let nodes = &desk.json("simulate m.bug --data y.csv --seed 1")["simulations"][0];
    let total = (0..3).map(|at| nodes["x"][at].as_f64().unwrap()).sum();
    assert_near(&nodes["y"][2], total, 1e-5);

    for command in ["filter", "smooth", "forecast", "if2", "pmmh", "pgibbs"] {
        let line = format!("{command} m.bug --data y.csv --out results");
        desk.assert_fails(
            &line,
            &["error[S020]", "m.bug:3:", "^^^", "ssmc fit", "ssmc explain S020"],
        );
        assert_eq!(desk.failure(&line)["diagnostics"], checked["diagnostics"]);
        assert!(!desk.path("results").exists());
    }
    assert_eq!(checked["diagnostics"][0]["line"], 3);
}
