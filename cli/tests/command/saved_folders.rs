//! Result folders of the methods that came after the first release. Each one's `run.json` has the arguments that made it.
//!
//! The report and the Stan files are left out. The model is that of `resuming`, but for `fit-by-particles`.

use serde_json::Value;

use crate::resuming::exact_means;
use crate::support::{Desk, assert_contains, assert_near, read_json, repository};

/// A desk with a copy of the folder as `fit`, and with its inputs beside it.
fn desk(name: &str) -> Desk {
    let (desk, folder) = (Desk::new(), repository().join("cli/tests/fixtures/format-1").join(name));
    desk.copy(&folder, "fit");
    desk.copy(&folder.join("inputs"), ".");
    desk
}

fn line(record: &Value) -> String {
    let arguments = record["arguments"].as_array().unwrap().iter().filter_map(Value::as_str);
    Vec::from_iter(arguments).join(" ")
}

/// The samples of `abc` also list the nodes that stand for its summaries, which results leave out.
fn is_internal(name: &str) -> bool {
    name.starts_with("summary.")
}

/// Finishes a run that SIGTERM had stopped.
fn resume(name: &str) -> Value {
    let desk = desk(&format!("stopped/{name}"));
    let (record, (names, before)) =
        (read_json(desk.path("fit/run.json")), desk.table("fit/draws.csv"));
    let columns = names.iter().take_while(|name| !is_internal(name)).count();
    let so_far = desk.json("summary fit");
    assert_eq!(so_far["finished"], false, "{name}");
    let output = desk.command(&format!("{} --resume --json", line(&record))).output().unwrap();
    let notes = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success() && !notes.contains("from the beginning"), "{name}: {notes}");
    let result: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(result["finished"], true, "{name}");
    assert_eq!(read_json(desk.path("fit/run.json"))["settings"], record["settings"], "{name}");
    let (_, after) = desk.table("fit/draws.csv");
    assert!(!before.is_empty() && after.len() > before.len(), "{name}");
    // A run of SMC² gives fewer of its draws once another has a higher evidence.
    match so_far["runs"].get(0) {
        Some(first) => assert_eq!(&result["runs"][0], first),
        None => {
            let is_kept = |(after, before): (&Vec<_>, &Vec<_>)| before[..columns] == after[..];
            assert!(after.iter().zip(&before).all(is_kept), "{name}")
        }
    }
    result
}

#[test]
fn stopped_runs_go_on_to_the_exact_posterior() {
    for name in ["fit", "smc2", "pmmh-laplace"] {
        let result = resume(name);
        for (parameter, mean) in ["phi", "sigma"].into_iter().zip(exact_means()) {
            let row = &result["summary"][parameter];
            assert!(row["ess_bulk"].as_f64().unwrap() > 50.0, "{name}: {row}");
            assert_near(&row["mean"], mean, 4.0 * row["mcse_mean"].as_f64().unwrap());
        }
    }
}

#[test]
fn stopped_runs_of_the_other_engines_keep_their_draws_and_finish() {
    assert_contains(&resume("fit-by-particles")["method"].to_string(), &["PMMH"]);
    assert_eq!(resume("abc-synthetic")["approximate"], true);
}

#[test]
fn a_merge_names_the_task_that_was_stopped() {
    let desk = desk("stopped/fit-task");
    let line = line(&read_json(desk.path("fit/run.json")));
    desk.json(&line.replace("--task 2", "--task 1").replace("--out fit", "--out other"));
    let merged = desk.json("summary other fit");
    assert_eq!(merged["finished"], false);
    assert_eq!(merged["warnings"][0], "these tasks were stopped early: `fit`");
}

#[test]
fn finished_runs_give_their_results_again() {
    for (name, keys) in [
        ("fit", &["method", "summary", "chains"][..]),
        ("smc2", &["method", "summary", "runs", "log_evidence", "log_evidence_se"]),
        ("abc", &["method", "summary", "approximate"]),
        ("mle", &["method", "summary", "estimate", "profiles", "log_likelihood"]),
    ] {
        let desk = desk(name);
        let (mut saved, again) =
            (read_json(desk.path("fit/result.json")), desk.json("summary fit"));
        saved["summary"].as_object_mut().unwrap().retain(|name, _| !is_internal(name));
        for key in keys {
            assert!(!saved[key].is_null() && again[key] == saved[key], "{name}: {key}");
        }
    }
}

#[test]
fn finished_runs_serve_later_commands() {
    let desk = desk("fit");
    for name in ["smc2", "mle"] {
        desk.copy(&repository().join("cli/tests/fixtures/format-1").join(name), name);
    }
    assert_eq!(desk.json("forecast --from fit --horizon 2 --seed 1")["times"][1], 12);
    let compared = desk.json("compare fit smc2 --first 8 --seed 1 --threads 1");
    assert_eq!(compared["models"].as_array().unwrap().len(), 2);
    let line = "filter model.bug --data data.json --params mle/estimate.json --method kalman";
    let highest = read_json(desk.path("mle/result.json"))["log_likelihood"].as_f64().unwrap();
    assert_near(&desk.json(line)["log_likelihood"], highest, 1e-9);
}
