//! `ssmc fit`: its options, its diagnostics and its remedies.

use serde_json::json;

use crate::remedies::assert_native;
use crate::support::{Desk, assert_contains, assert_near, repository};

const FIT: &str = "fit m.bug --data d.json --seed 1";

/// `total` keeps every filter from running it.
fn desk() -> Desk {
    let desk = Desk::new();
    let model = "s ~ dgamma(4, 8)
        for (i in 1:2) for (j in 1:2) B[i, j] ~ dnorm(0, 4)
        x[1] ~ dnorm(sum(B[,]), 1); for (t in 2:T) x[t] ~ dnorm(x[t-1], sd = s)
        for (t in 1:T) { total[t] <- sum(x[1:t]); y[t] ~ dpois(exp(total[t] / t)) }";
    desk.write("m.bug", model).write("d.json", r#"{"y": [2, 5, 3, 4, 9]}"#);
    desk
}

#[test]
fn the_commands_of_the_readme_run() {
    let (desk, volatility) = (Desk::new(), "benches/workloads/volatility");
    desk.copy(&repository().join(volatility), volatility);
    desk.copy(&repository().join("examples/data"), "examples/data");
    let readme = std::fs::read_to_string(repository().join("README.md")).unwrap();
    let blocks = readme.split("```sh").skip(1).flat_map(|rest| rest.split("```").next());
    let lines = Vec::from_iter(blocks.flat_map(str::lines).flat_map(|it| it.strip_prefix("ssmc ")));
    assert!(lines[0].starts_with("fit "));
    for line in lines {
        let seed = if line.starts_with("check") { "" } else { "--seed 1" };
        let result = desk.json(&format!("{line} {seed}"));
        assert!(!line.starts_with("fit") || result["warnings"] == json!([]), "{line}: {result}");
    }
}

#[test]
fn divergences_and_energy_are_in_every_result() {
    let desk = desk();
    let result = desk.json(&format!("{FIT} --out fit"));
    assert_eq!(result["warnings"], json!([]));
    for (number, chain) in (1..).zip(result["chains"].as_array().unwrap()) {
        let file = format!("fit/stan/chain_{number}.csv");
        assert_eq!(desk.table(&file).0[..4], ["lp__", "divergent__", "energy__", "s"]);
        let energy = desk.column(&file, "energy__");
        let mean = energy.iter().sum::<f64>() / energy.len() as f64;
        let moved: f64 = energy.windows(2).map(|pair| (pair[1] - pair[0]).powi(2)).sum();
        let spread: f64 = energy.iter().map(|energy| (energy - mean).powi(2)).sum();
        assert_near(&chain["e_bfmi"], moved / spread, 1e-9);
        // It is near 1 for a posterior that is near normal.
        assert_near(&chain["e_bfmi"], 1.1, 0.6);
    }
    assert_contains(&desk.read("fit/report.html"), &["<h2>Energy</h2>", "E-BFMI", "divergences"]);
    assert_contains(&desk.text("summary fit"), &["\ndivergences ", "\nE-BFMI "]);
    assert_eq!(desk.json("summary fit")["chains"], result["chains"]);
}

#[test]
fn trajectories_that_meet_a_cliff_are_counted() {
    let desk = Desk::new();
    desk.write("m.bug", "a ~ dnorm(0, 1); y ~ dnorm(exp(10000 * a), 1)");
    let result = desk.write("d.json", r#"{"y": 0}"#).json(&format!("{FIT} --draws 400 --out fit"));
    let counts = [0, 1, 2, 3].map(|at| result["chains"][at]["divergences"].as_f64().unwrap());
    let warning = format!("{} trajectories diverged", counts.iter().sum::<f64>());
    assert_contains(&result["warnings"].to_string(), &[&warning]);
    for (number, count) in (1..).zip(counts) {
        let flags = desk.column(&format!("fit/stan/chain_{number}.csv"), "divergent__");
        assert_eq!(flags.iter().sum::<f64>(), count);
    }
    let text = counts.map(|count| count.to_string()).join(", ");
    assert_contains(&desk.text("summary fit"), &[&text]);
}

#[test]
fn a_fit_without_hamiltonian_moves_has_no_energy() {
    let desk = Desk::new();
    desk.write("m.bug", "z ~ dbern(0.5); y ~ dnorm(z, 1)").write("d.json", r#"{"y": 1.5}"#);
    let result = desk.json(&format!("{FIT} --out fit"));
    let z = &result["summary"]["z"];
    assert_near(&z["mean"], 1.0 / (1.0 + (-1f64).exp()), 5.0 * z["mcse_mean"].as_f64().unwrap());
    assert!(result["chains"][0].get("e_bfmi").is_none());
    assert_eq!(desk.table("fit/stan/chain_1.csv").0, ["lp__", "z"]);
}

#[test]
fn a_fit_by_particles_says_so_and_its_tasks_merge() {
    let desk = Desk::new();
    let model = "s ~ dunif(0.5, 1); N[1] ~ dpois(5000); for (t in 2:4) N[t] ~ dbin(s, N[t-1])
        for (t in 1:4) y[t] ~ dpois(N[t] / 100)";
    desk.write("m.bug", model).write("d.json", r#"{"y": [52, 41, 37, 25]}"#);
    assert_contains(&desk.text("check m.bug --data d.json"), &["PMMH"]);
    let line = format!("{FIT} --chains 2 --warmup 100 --draws 30 --monitor N");
    let whole = desk.text(&format!("{line} --out whole"));
    assert_contains(&whole, &["(PMMH)\n", "\nparticles "]);
    assert!(!whole.contains("E-BFMI"), "{whole}");
    for task in [2, 1] {
        desk.json(&format!("{line} --task {task} --out parts"));
    }
    desk.json("summary parts --out parts");
    assert_eq!(desk.read("parts/draws.csv"), desk.read("whole/draws.csv"));
}

#[test]
fn the_files_hold_every_bit_of_each_draw() {
    let desk = Desk::new();
    desk.write("m.bug", "m ~ dnorm(0, sd = 30); e <- -exp(m); k <- round(e); y ~ dnorm(m, 1e-4)");
    desk.write("d.json", r#"{"y": 1}"#);
    desk.json(&format!("{FIT} --chains 2 --draws 300 --out fit"));
    let saved = ssmc::Posterior::load(desk.path("fit/fit.ssmc")).unwrap();
    for name in ["m", "e", "k"] {
        let draws = saved.draws(name).unwrap();
        assert_eq!(desk.column("fit/draws.csv", name), draws.concat());
        assert_eq!(desk.column("fit/stan/chain_2.csv", name), draws[1]);
    }
    assert_eq!(desk.column("fit/draws.csv", ".draw"), Vec::from_iter((1..=600).map(f64::from)));
}

#[test]
fn names_may_be_listed_with_commas() {
    let (desk, line) = (desk(), format!("{FIT} --draws 20 --set s=0.5 --set B=[[0,1],[0,0]]"));
    let listed = desk.json(&format!("{line} --monitor x[2],total --fix B[1,2],s --out fit"));
    let apart = desk.json(&format!("{line} --monitor x[2] --monitor total --fix B[1,2] --fix s"));
    assert_eq!(listed["summary"], apart["summary"]);
    let has = |name: &str| listed["summary"].get(name).is_some();
    assert!(has("x[2]") && has("total[5]") && has("B[2,1]") && !has("B[1,2]") && !has("s"));
    assert_eq!(desk.column("fit/draws.csv", "B[1,2]"), [1.0; 80]);
}

#[test]
fn starting_values_may_hold_states_and_a_set_for_each_chain() {
    let desk = Desk::new();
    // No search would find the one narrow stretch in which the observation is possible.
    let model =
        "s ~ dunif(0.5, 1); x[1] ~ dnorm(0, sd = 1000); for (t in 2:T) x[t] ~ dnorm(x[t-1], sd = s)
        for (t in 1:T) y[t] ~ dbern(step(2 - abs(x[t] - 4321)) / 2)";
    desk.write("m.bug", model).write("d.json", r#"{"y": [1, 1]}"#);
    desk.assert_fails(FIT, &["`y[", "--params"]);
    let set = r#"{"s": 0.7, "x": [4321, 4321.5]}"#;
    desk.write("one.json", set).write("three.json", &format!("[{set}, {set}, {set}]"));
    for (options, chains) in [("one.json", 4), ("one.json --chains 2", 2), ("three.json", 3)] {
        let result = desk.json(&format!("{FIT} --draws 20 --monitor x --params {options}"));
        assert_eq!(result["chains"].as_array().unwrap().len(), chains);
        assert_near(&result["summary"]["x[2]"]["mean"], 4321.0, 2.0);
    }
    desk.assert_fails(
        &format!("{FIT} --params three.json --chains 2"),
        &["3 sets", "--chains is 2"],
    );
}

#[test]
fn a_finished_fit_goes_on_to_a_higher_ess() {
    let (desk, line) = (desk(), format!("{FIT} --out fit --resume"));
    desk.json(&format!("{line} --ess 500"));
    let before = desk.column("fit/stan/chain_1.csv", "s");
    let result = desk.json(&format!("{line} --ess 4000"));
    assert!(result["summary"]["s"]["ess_bulk"].as_f64() >= Some(4000.0), "{result}");
    assert!(desk.column("fit/stan/chain_1.csv", "s").starts_with(&before));
    for option in ["--thin 2", "--monitor x", "--warmup 9", "--chains 3"] {
        let name = option.split(' ').next().unwrap();
        desk.assert_fails(&format!("{line} {option}"), &[&format!("another setting of {name}")]);
    }
}

#[test]
fn errors_name_options() {
    let desk = desk();
    for (options, parts) in [
        ("--fix s", ["`s`", "--set s=VALUE"]),
        ("--fix z", ["--fix", "`z`"]),
        ("--monitor x,z", ["--monitor", "`z`"]),
        ("--monitor x[9]", ["--monitor", "x[9]"]),
        ("--draws 5 --task 5 --out parts", ["--task", "from 1 to 4"]),
        ("--draws 1e15", ["memory", "--draws"]),
        ("--chains 1e12", ["memory", "--chains"]),
    ] {
        let error = desk.failure(&format!("{FIT} {options}"))["error"].to_string();
        assert_contains(&error, &parts);
        assert_native(&error);
        assert!(!error.contains("--latent"), "{error}");
    }
    desk.assert_fails(&format!("{FIT} --task 1 --out parts"), &["--draws"]);
    desk.assert_fails(&format!("{FIT} --ess 9 --draws 9"), &["--ess", "--draws"]);
}
