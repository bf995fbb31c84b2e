//! The tasks of a job array, in each state that a scheduler can leave them in. `tests/cluster` uses a real one.

use std::fs;

use serde_json::Value;

use crate::support::{Desk, assert_contains};

const FIT: &str = "fit m.bug --data y.csv --seed 1 --chains 3 --threads 1";
const SMC2: &str = "smc2 m.bug --data y.csv --seed 1 --runs 3 --draws 30 --threads 1";

fn desk() -> Desk {
    let desk = Desk::new();
    let model = "m ~ dnorm(0, 1); x[1] ~ dnorm(m, 1)
        for (t in 2:T) x[t] ~ dnorm(x[t-1], 1)
        for (t in 1:T) y[t] ~ dnorm(x[t], 1)";
    desk.write("m.bug", model).write("y.csv", "y\n1\n3\n");
    desk
}

fn warnings<'a>(result: &'a Value, part: &str) -> Vec<&'a str> {
    let all = result["warnings"].as_array().unwrap().iter().filter_map(Value::as_str);
    all.filter(|text| text.contains(part)).collect()
}

#[test]
fn a_task_gives_the_same_files_whatever_an_earlier_try_left() {
    for line in [format!("{FIT} --draws 30"), SMC2.to_owned()] {
        let (desk, line) = (desk(), format!("{line} --task 2 --resume"));
        desk.json(&format!("{line} --out whole"));
        let bytes = |name: String| fs::read(desk.path(&name)).unwrap();
        let states: [&[&str]; 5] = [
            &[],
            &["run.json"],
            &["checkpoint.ssmc"],
            &["run.json", "checkpoint.ssmc"],
            &["run.json", "checkpoint.ssmc", "prior.json", "fit.ssmc", "draws.csv", "result.json"],
        ];
        for (out, files) in states.into_iter().enumerate() {
            fs::create_dir_all(desk.path(&format!("{out}/task-2"))).unwrap();
            for file in files {
                let copy = desk.path(&format!("{out}/task-2/{file}"));
                fs::write(copy, bytes(format!("whole/task-2/{file}"))).unwrap();
            }
            let [partial, own] =
                ["71-2", "my-own"].map(|it| format!("{out}/task-2/checkpoint.ssmc.{it}.partial"));
            desk.write(&partial, "ssmc").write(&own, "ssmc");
            assert_eq!(desk.json(&format!("{line} --out {out}"))["finished"], true);
            assert!(!desk.path(&partial).exists() && desk.path(&own).exists());
            for file in ["checkpoint.ssmc", "fit.ssmc", "draws.csv"] {
                let whole = bytes(format!("whole/task-2/{file}"));
                assert!(bytes(format!("{out}/task-2/{file}")) == whole, "{line}: {files:?}");
            }
        }
    }
}

#[test]
fn a_merge_names_each_task_that_has_no_results() {
    let desk = desk();
    for task in [1, 2] {
        desk.json(&format!("{FIT} --draws 30 --task {task} --out fit"));
    }
    fs::remove_file(desk.path("fit/task-2/fit.ssmc")).unwrap();
    fs::create_dir(desk.path("fit/task-3")).unwrap();
    desk.assert_fails("summary fit", &["no results yet", "task-2`, `fit", "task-3`", "--resume"]);
}

#[test]
fn a_merge_warns_once_of_what_it_lacks_and_only_while_it_does() {
    let desk = desk();
    desk.json(&format!("{FIT} --draws 30 --task 1 --out fit"));
    desk.json(&format!("{FIT} --draws 40 --task 2 --out fit"));
    for result in [desk.json("summary fit --out two"), desk.json("summary two")] {
        assert_eq!(warnings(&result, "not here"), ["of 3 tasks, these are not here: `3`"]);
        let [cut] = warnings(&result, "draws.csv")[..] else { panic!("{result}") };
        assert_contains(cut, &["to 30 draws", "more: `2`;"]);
    }
    assert_eq!(desk.column("two/draws.csv", "m").len(), 60);
    desk.json(&format!("{FIT} --draws 30 --task 3 --out fit"));
    assert!(warnings(&desk.json("summary two fit/task-3"), "not here").is_empty());
}

#[test]
fn merged_tasks_of_the_synthetic_likelihood_say_what_the_whole_run_does() {
    let desk = desk();
    let line = "abc m.bug --data y.csv --summary exp(y[1]) --synthetic --simulations 20 --warmup 30 \
                --draws 20 --chains 3 --seed 1 --threads 1 --set m=0";
    let whole = desk.json(&format!("{line} --out whole"));
    assert_eq!(warnings(&whole, "far from normal").len(), 1);
    for task in 1..=3 {
        desk.json(&format!("{line} --task {task} --out fit"));
    }
    for folders in ["fit", "fit/task-3 fit/task-2 fit/task-1"] {
        let merged = desk.json(&format!("summary {folders}"));
        for key in ["approximate", "summary", "warnings"] {
            assert_eq!(merged[key], whole[key]);
        }
    }
}
