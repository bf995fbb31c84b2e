use std::fs;

use serde_json::{Value, json};

use crate::support::{CASE, Desk, NILE, assert_contains, assert_near, read_json, repository};

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[test]
fn every_case_gives_its_value() {
    let folders = fs::read_dir(repository().join("tests/cases")).unwrap().map(Result::unwrap);
    let cases: Vec<_> = folders.filter(|entry| entry.path().is_dir()).collect();
    assert!(cases.len() >= 14);
    for case in cases {
        let desk = Desk::case(case.file_name().to_str().unwrap());
        let expected = read_json(desk.path("expected.json"));
        let latent = expected["latent"].as_array().unwrap().iter();
        let latent: String =
            latent.map(|name| format!(" --latent {}", name.as_str().unwrap())).collect();
        let result = desk.json(&format!("filter {CASE} --particles 200000 --seed 1{latent}"));
        println!("{}", case.path().display());
        assert_near(
            &result["log_likelihood"],
            number(&expected["log_likelihood"]),
            number(&expected["tolerance"]),
        );
    }
}

/// The Nile's log-likelihood, and the mean and variance of each filtered level.
fn local_level(flow: &[f64], variance: f64, shift: f64) -> (f64, Vec<(f64, f64)>) {
    let (mut mean, mut spread, mut total, mut states) = (1120.0, 100.0, 0.0, Vec::new());
    for (at, y) in flow.iter().enumerate() {
        (mean, spread) = (mean + if at == 28 { shift } else { 0.0 }, spread + variance);
        let (error, scale) = (y - mean, spread + variance);
        total -= 0.5 * ((std::f64::consts::TAU * scale).ln() + error * error / scale);
        (mean, spread) = (mean + spread / scale * error, spread * variance / scale);
        states.push((mean, spread));
    }
    (total, states)
}

const VARIANCE: f64 = 10_000.0;

/// Sets both variances to `VARIANCE`.
fn nile(command: &str, options: &str) -> String {
    format!(
        "{command} {NILE} --set log_sd_level={0} --set log_sd_flow={0} {options}",
        VARIANCE.ln() / 2.0
    )
}

#[test]
fn each_method_gives_the_states_of_the_nile() {
    let desk = Desk::nile();
    let (total, states) = local_level(&desk.column("nile.csv", "flow"), VARIANCE, -100.0);
    // With 50000 particles the ESS stays above 100, so a mean's error is below a tenth of the sd of 79.
    for (method, tolerance) in [
        ("kalman", 1e-9),
        ("exact", 1e-9),
        ("auto", 1e-9),
        ("ekf", 1e-9),
        ("ukf", 1e-9),
        ("marginalised", 1.0),
        ("bootstrap", 1.0),
        ("auxiliary", 1.0),
        ("guided", 1.0),
        ("laplace", 1.0),
        ("enkf", 1.0),
        ("eakf", 1.0),
        ("liu-west", 1.0),
    ] {
        println!("{method}");
        let result =
            desk.json(&nile("filter", &format!("--method {method} --particles 50000 --seed 1")));
        assert_near(&result["log_likelihood"], total, 0.5 * tolerance);
        for (at, (mean, variance)) in states.iter().enumerate() {
            assert_near(&result["states"]["level"]["mean"][at], *mean, 25.0 * tolerance);
            assert_near(&result["states"]["level"]["sd"][at], variance.sqrt(), 25.0 * tolerance);
        }
    }
}

#[test]
fn smoothing_and_forecasts_follow_from_the_filtered_states() {
    let desk = Desk::nile();
    let (_, states) = local_level(&desk.column("nile.csv", "flow"), VARIANCE, -100.0);
    let [(before, spread), (last, variance)] = [states[98], states[99]];
    let smoothed = before + spread / (spread + VARIANCE) * (last - before);
    for (options, tolerance) in [("--method exact", 1e-8), ("", 8.0), ("--ancestry", 8.0)] {
        let result = desk.json(&nile("smooth", &format!("{options} --seed 1")));
        assert_near(&result["states"]["level"]["mean"][98], smoothed, tolerance);
    }

    let result = desk.json(&nile("forecast", "--method kalman --horizon 3 --seed 1 --out ahead"));
    assert_eq!(
        [&result["times"], &result["labels"]],
        [&json!([101, 102, 103]), &json!(["1971", "1972", "1973"])]
    );
    assert_near(&result["states"]["level"]["mean"][2], last, 1e-8);
    assert_near(&result["states"]["level"]["sd"][2], (variance + 3.0 * VARIANCE).sqrt(), 1e-8);
    let sd = (variance + 4.0 * VARIANCE).sqrt();
    assert_near(&result["observations"]["flow"]["sd"][2], sd, 4.0 * sd / 4000_f64.sqrt());
    assert_eq!(desk.table("ahead/states.csv").1.len(), 6);

    let held_back = desk.json(&nile("forecast", "--method kalman --set T=50 --horizon 2"));
    assert_near(&held_back["states"]["level"]["mean"][1], states[49].0, 1e-8);
}

#[test]
fn a_forecast_takes_future_covariates_from_the_last_rows() {
    let desk = Desk::case("ricker-poisson");
    let line = "forecast model.bug --data d.csv --params params.json --seed 1";
    let ahead = |rain: f64| {
        desk.write("d.csv", &format!("rain,y\n0,20\n0,25\n{rain},\n0,\n"));
        desk.json(line)
    };
    let (dry, wet) = (ahead(0.0), ahead(2.0));
    assert_eq!(dry["times"], json!([3, 4]));
    // The coefficient is 0.15, and the sd of each mean is about 0.005.
    assert_near(&wet["states"]["x"]["mean"][0], number(&dry["states"]["x"]["mean"][0]) + 0.3, 0.03);
    desk.assert_fails(&format!("{line} --horizon 3"), &["rain", "d.csv"]);
}

#[test]
fn a_state_keeps_its_own_order_of_indices() {
    let result =
        Desk::case("tracking-vector-state").json(&format!("filter {CASE} --method kalman"));
    let mean = result["states"]["x"]["mean"].as_array().unwrap();
    assert_eq!([mean.len(), mean[0].as_array().unwrap().len()], [4, 15]);
    // One observation of the position says nothing yet of the velocity.
    assert_near(&mean[2][0], 1.0, 1e-12);
}

#[test]
fn the_reported_seed_repeats_a_run_on_any_number_of_threads() {
    let desk = Desk::nile();
    let first = desk.json(&format!("filter {NILE} --replicates 3 --threads 1"));
    let again =
        desk.json(&format!("filter {NILE} --replicates 3 --threads 3 --seed {}", first["seed"]));
    assert_eq!(
        [&first["log_likelihoods"], &first["states"]],
        [&again["log_likelihoods"], &again["states"]]
    );
    assert_ne!(first["log_likelihoods"][1], first["log_likelihoods"][2]);
}

#[test]
fn impossible_data_give_minus_infinity_and_the_place() {
    let desk = Desk::case("chain-binomial");
    desk.write("data.json", r#"{"N": 4, "cases": [0, 5, 1]}"#);
    for command in ["filter", "smooth"] {
        let result = desk.json(&format!("{command} {CASE} --out {command}"));
        assert_eq!(result["log_likelihood"], "-inf");
        assert_contains(&result["warnings"].to_string(), &["cases[2]"]);
    }
}

#[test]
fn files_hold_full_precision_and_keep_text_as_text() {
    let desk = Desk::nile();
    desk.write("nile.csv", "<i>when,flow\n=1+1,1100\n<script>&,1000\n-5,900\n");
    let result = desk.json(&format!("filter {NILE} --label <i>when --out <b>"));
    let (_, rows) = desk.table("<b>/states.csv");
    let levels: Vec<_> = rows.iter().filter(|row| row[1] == "level").collect();
    assert_eq!([&levels[0][3], &levels[1][3], &levels[2][3]], ["'=1+1", "<script>&", "-5"]);
    assert_eq!(levels[1][4].parse::<f64>().unwrap(), result["states"]["level"]["mean"][1]);
    let page = desk.read("<b>/report.html");
    assert_contains(
        &page,
        &["&lt;script&gt;&amp;", "&lt;i&gt;when", "<svg", "Effective sample size"],
    );
    assert!(["<script", "<i>", "<b>", "src=", "href="].iter().all(|markup| !page.contains(markup)));
    assert_eq!(read_json(desk.path("<b>/run.json"))["seed"], result["seed"]);
}

#[test]
fn an_earlier_run_is_replaced_only_when_asked_and_only_by_a_sound_one() {
    let desk = Desk::nile();
    let line = format!("filter {NILE} --particles 100 --out .");
    desk.json(&format!("{line} --seed 1"));
    let first = desk.read("states.csv");
    desk.assert_fails(&format!("{line} --seed 2"), &["--overwrite"]);
    desk.assert_fails(&format!("{line} --overwrite --threshold 2"), &["--threshold"]);
    assert_eq!(desk.read("states.csv"), first);
    desk.json(&format!("{line} --seed 2 --overwrite"));
    assert_ne!(desk.read("states.csv"), first);
    assert!(desk.path("nile.csv").exists());
}

#[test]
fn simulated_data_have_the_models_variance_and_read_back() {
    let desk = Desk::nile();
    let line = nile("simulate", "--set T=4000 --seed 1");
    desk.write("simulated.csv", &desk.text(&line));
    let flow = desk.column("simulated.csv", "flow");
    let variance = flow.windows(2).map(|pair| (pair[1] - pair[0]).powi(2)).sum::<f64>() / 3999.0;
    // The differences have correlation -1/3, so the relative sd is the root of 2 (1 + 2/9) / 4000.
    assert_near(&json!(variance / (3.0 * VARIANCE)), 1.0, 4.0 * 0.025);
    assert_eq!(desk.json("check nile.bug --data simulated.csv")["sizes"]["T"], 4000.0);
    let twice = desk.json(&format!("{line} --replicates 2 --out twice"));
    assert_eq!(twice["simulations"][0]["flow"], json!(flow));
    assert_ne!(twice["simulations"][1]["flow"], json!(flow));
}

#[test]
fn exact_and_auto_mean_the_forward_algorithm_for_a_finite_state() {
    let desk = Desk::new();
    let model = "z[1] ~ dbern(0.5)\nfor (t in 2:T) z[t] ~ dbern(0.8 * z[t-1])\n\
                 for (t in 1:T) y[t] ~ dbern(0.6 * z[t])";
    desk.write("m.bug", model).write("y.csv", "y\n1\n0\n");
    // The site is occupied and seen, and then either deserted or missed.
    let likelihood: f64 = 0.5 * 0.6 * (0.2 + 0.8 * 0.4);
    for method in ["exact", "auto"] {
        let result = desk.json(&format!("smooth m.bug --data y.csv --method {method}"));
        assert_near(&result["log_likelihood"], likelihood.ln(), 1e-12);
        assert_near(&result["states"]["z"]["mean"][1], 0.32 / 0.52, 1e-12);
    }
}
