use std::path::Path;

use crate::support::{Desk, NILE, assert_contains, read_json};

const PMMH: &str = "--method bootstrap --particles 100 --chains 2 --warmup 20 --draws 40 --seed 7";
const IF2: &str = "--particles 100 --iterations 5 --starts 2 --seed 7";

#[cfg(unix)]
#[test]
fn a_signal_leaves_results_and_resuming_gives_the_same_draws() {
    stop_and_resume(&format!(
        "pmmh {NILE} --method bootstrap --particles 2000 --chains 2 --warmup 10"
    ));
}

#[cfg(unix)]
#[test]
fn a_signal_leaves_results_of_fit_too() {
    stop_and_resume(&format!("fit {NILE} --chains 2 --thin 20"));
}

#[cfg(unix)]
fn stop_and_resume(line: &str) {
    use std::process::{Command, Stdio};

    let desk = Desk::nile();
    for (signal, code) in [("INT", 130), ("TERM", 143)] {
        // It cannot end by itself, however slow the test is to stop it.
        let mut command = desk.command(&format!("{line} --draws 1e6 --out {signal} --json"));
        let mut run = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        while !desk.path(signal).join("run.json").exists() {
            assert!(run.try_wait().unwrap().is_none());
            std::thread::sleep(std::time::Duration::from_millis(100));
        }
        desk.assert_fails(&format!("{line} --out {signal} --resume"), &["another run is writing"]);
        let kill = format!("kill -{signal} {}", run.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
        let output = run.wait_with_output().unwrap();
        assert_eq!(output.status.code(), Some(code));
        let stopped: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
        assert_eq!(stopped["finished"], false);
        assert_contains(&desk.read(&format!("{signal}/report.html")), &["stopped early"]);

        let done = [0, 1].map(|chain| stopped["chains"][chain]["draws"].as_u64().unwrap());
        let line = format!("{line} --draws {}", done[0].max(done[1]) + 20);
        assert_eq!(desk.json(&format!("{line} --out {signal} --resume"))["finished"], true);
        desk.json(&format!("{line} --seed {} --out whole --overwrite", stopped["seed"]));
        assert_eq!(desk.read(&format!("{signal}/draws.csv")), desk.read("whole/draws.csv"));
    }
}

#[test]
fn resuming_with_other_data_or_settings_is_refused_and_loses_nothing() {
    let desk = Desk::nile();
    let line = format!("pmmh {NILE} {PMMH} --out fit --resume");
    desk.json(&line);
    let draws = desk.read("fit/draws.csv");
    desk.assert_fails(&format!("{line} --thin 2"), &["checkpoint.ssmc", "thin"]);
    desk.write("nile.csv", &desk.read("nile.csv").replace("1120", "1121"));
    desk.assert_fails(&line, &["checkpoint.ssmc", "other data"]);
    assert_eq!(desk.read("fit/draws.csv"), draws);
}

#[test]
fn the_tasks_of_a_job_array_merge_into_the_whole_run() {
    for (command, options, key, file) in [
        ("fit", "--chains 2 --draws 40 --seed 7", "chains", "draws.csv"),
        ("pmmh", PMMH, "summary", "draws.csv"),
        ("if2", IF2, "starts", "trace.csv"),
    ] {
        let (desk, line) = (Desk::nile(), format!("{command} {NILE} {options}"));
        let whole = desk.json(&format!("{line} --out whole"));
        desk.json(&format!("{line} --task 2 --out parts"));
        assert_contains(&desk.json("summary parts")["warnings"].to_string(), &["not here: `1`"]);
        desk.json(&format!("{line} --task 1 --out parts"));
        let merged = desk.json("summary parts --out parts");
        assert_eq!([&merged[key], &merged["warnings"]], [&whole[key], &whole["warnings"]]);
        assert_eq!(desk.read(&format!("parts/{file}")), desk.read(&format!("whole/{file}")));
        assert_eq!(desk.json("summary parts/task-2 parts/task-1")[key], whole[key]);

        desk.assert_fails("summary whole parts/task-1", &["more than one"]);
        desk.assert_fails(&format!("{line} --task 0 --out parts"), &["--task", "from 1 to 2"]);
        desk.json(&format!("{} --task 2 --out other", line.replace("--seed 7", "--seed 8")));
        desk.assert_fails("summary parts/task-1 other", &["seed"]);
    }
}

#[test]
fn folders_of_format_1_are_summarised_and_resumed() {
    let desk = Desk::new();
    desk.copy(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/format-1"), ".");
    for (command, key, options, file) in [
        ("pmmh", "summary", "--method kalman --chains 2 --warmup 10 --draws 30", "draws.csv"),
        ("if2", "estimate", "--particles 10 --starts 1 --iterations 4", "trace.csv"),
    ] {
        let saved = read_json(desk.path(&format!("{command}/result.json")));
        assert_eq!(desk.json(&format!("summary {command}"))[key], saved[key]);
        let (_, before) = desk.table(&format!("{command}/{file}"));
        let inputs = "IN/model.bug --data IN/data.json --params IN/params.json --latent level0";
        let inputs = inputs.replace("IN", &format!("{command}/inputs"));
        let record = || read_json(desk.path(&format!("{command}/run.json")));
        let mut settings = record()["settings"].take();
        desk.json(&format!("{command} {inputs} {options} --out {command} --resume"));
        let grown = if command == "if2" { "/search/iterations" } else { "/sample/draws" };
        let count = settings.pointer_mut(grown).unwrap();
        *count = (2 * count.as_u64().unwrap()).into();
        assert_eq!(record()["settings"], settings);
        let (_, after) = desk.table(&format!("{command}/{file}"));
        assert_eq!((after.len(), &after[..2]), (2 * before.len(), &before[..2]));
    }
    desk.write(
        "pmmh/run.json",
        &desk.read("pmmh/run.json").replace("\"format\": 1", "\"format\": 2"),
    );
    desk.assert_fails("summary pmmh", &["run.json", "format 2"]);
}
