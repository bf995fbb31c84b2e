//! `ssmc smc2`.

use std::f64::consts::TAU;

use crate::support::{Desk, assert_contains, assert_near, read_json};

const LINE: &str = "smc2 m.bug --data y.csv --seed 3";

/// The observations are normal, with variances 3 and 4 and covariance 2.
fn desk() -> Desk {
    let desk = Desk::new();
    let model = "m ~ dnorm(0, 1); x[1] ~ dnorm(m, 1)
        for (t in 2:T) x[t] ~ dnorm(x[t-1], 1)
        for (t in 1:T) y[t] ~ dnorm(x[t], 1)";
    desk.write("m.bug", model).write("y.csv", "y\n1\n3\n");
    desk
}

#[test]
fn it_gives_the_evidence_and_draws_in_the_usual_files() {
    let desk = desk();
    let exact = -TAU.ln() - 0.5 * 8f64.ln() - 19.0 / 16.0;
    for (filter, method) in [("auto", "IBIS (Kalman"), ("bootstrap", "SMC² (bootstrap")] {
        let result = desk.json(&format!("{LINE} --method {filter} --monitor x --out {filter}"));
        let error = result["log_evidence_se"].as_f64().unwrap();
        assert!(error < 0.03);
        assert_near(&result["log_evidence"], exact, 4.0 * error);
        assert_near(&result["summary"]["m"]["mean"], 0.625, 0.06);
        assert_near(&result["summary"]["x[2]"]["mean"], 2.125, 0.06);
        assert_contains(result["method"].as_str().unwrap(), &[method]);
        assert_eq!(result["warnings"], serde_json::json!([]));
        assert_eq!(read_json(desk.path(filter).join("result.json")), result);
        let posterior = ssmc::Posterior::load(desk.path(filter).join("fit.ssmc")).unwrap();
        let draws = desk.column(&format!("{filter}/draws.csv"), "m");
        assert_eq!(posterior.draws("m").unwrap(), [&draws]);
        assert_eq!(result["draws"], draws.len());
    }
}

#[test]
fn its_folder_serves_as_that_of_any_fit() {
    let desk = desk();
    desk.json(&format!("{LINE} --out fit"));
    // y[3] is x[2] and two more units of variance, and x[2] has a variance of 5 / 8 given the data.
    let ahead = desk.json("forecast --from fit --horizon 1 --seed 1");
    assert_near(&ahead["observations"]["y"]["mean"][0], 2.125, 0.15);
    assert_near(&ahead["observations"]["y"]["sd"][0], 2.625f64.sqrt(), 0.1);
    assert_eq!(ahead["warnings"], serde_json::json!([]));
    let checked = desk.json("summary fit --checks");
    assert!(checked["log_evidence"].is_f64() && checked["checks"]["residuals"].is_object());
    assert_contains(&desk.read("fit/report.html"), &["The draws can be trusted"]);
}

#[test]
fn its_own_warnings_reach_the_verdict_and_later_runs() {
    let desk = desk();
    desk.write("y.csv", &format!("y\n{}", "1\n4\n".repeat(10)));
    let noisy = desk.json(&format!("{LINE} --method bootstrap --particles 1 --draws 40 --out fit"));
    let warning = noisy["warnings"][0].as_str().unwrap();
    assert_contains(warning, &["evidence"]);
    let (report, words) = (desk.read("fit/report.html"), &warning[..20]);
    assert_contains(&report, &[&format!("<li class=\"bad\">{words}")]);
    assert_contains(&desk.json("smooth --from fit --paths 10")["warnings"].to_string(), &[words]);
}

#[test]
fn tasks_merge_into_the_local_result() {
    let (desk, line) = (desk(), format!("{LINE} --method bootstrap --runs 3 --draws 50"));
    let whole = desk.json(&format!("{line} --threads 2 --out whole"));
    for task in [3, 1] {
        let part = desk.json(&format!("{line} --threads 1 --task {task} --out parts"));
        assert!(part["log_evidence_se"].is_null());
    }
    assert_contains(&desk.json("summary parts")["warnings"].to_string(), &["not here"]);
    desk.json(&format!("{line} --task 2 --out parts --resume"));
    let merged = desk.json("summary parts --out merged");
    for key in ["log_evidence", "log_evidence_se", "summary", "runs", "warnings"] {
        assert_eq!(merged[key], whole[key]);
    }
    assert_eq!(desk.read("merged/draws.csv"), desk.read("whole/draws.csv"));
    desk.assert_fails(&format!("{line} --fix m --set m=0"), &["--fix", "no parameter is left"]);
    desk.assert_fails(&format!("{LINE} --runs 3 --out whole --resume"), &["another method"]);
    desk.assert_fails(&format!("{LINE} --method enkf"), &["--method"]);
}

#[cfg(unix)]
#[test]
fn a_signal_leaves_a_checkpoint_that_resumes_to_the_same_result() {
    use std::process::{Command, Stdio};

    let desk = desk();
    desk.write("y.csv", &format!("y\n{}", "1\n2\n".repeat(100)));
    let line =
        format!("{LINE} --method bootstrap --particles 200 --runs 1 --draws 300 --threads 1");
    let mut command = desk.command(&format!("{line} --out fit --json"));
    let mut run = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    while !desk.path("fit/checkpoint.ssmc").exists() {
        assert!(run.try_wait().unwrap().is_none());
        std::thread::sleep(std::time::Duration::from_millis(2));
    }
    let kill = format!("kill -TERM {}", run.id());
    assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    let output = run.wait_with_output().unwrap();
    let stopped: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    // On a busy machine the run may end before the signal comes.
    if stopped["finished"] == false {
        assert_eq!(output.status.code(), Some(143));
        assert!(stopped["log_evidence"].is_null() && stopped["draws"] == 0);
    }
    let resumed = desk.json(&format!("{line} --out fit --resume"));
    assert_eq!(resumed["log_evidence"], desk.json(&format!("{line} --out whole"))["log_evidence"]);
    assert_eq!(desk.read("fit/draws.csv"), desk.read("whole/draws.csv"));
}
