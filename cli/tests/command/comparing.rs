//! `ssmc compare`.

use std::f64::consts::TAU;
use std::fs;

use serde_json::{Value, json};

use crate::support::{Desk, assert_contains, assert_near, read_json, repository};

const Y: [f64; 12] = [0.3, 1.1, 0.8, 2.0, 1.4, 2.9, 2.2, 3.5, 2.7, 3.9, 4.4, 3.6];
const WALK: &str = "drift ~ dnorm(0, 1); q ~ dunif(0, 9); x[1] ~ dnorm(0, 1)
    for (t in 2:T) x[t] ~ dnorm(x[t-1] + drift, var = q)
    for (t in 1:T) y[t] ~ dnorm(x[t], 1)";
const LEVEL: &str = "mu ~ dnorm(0, 1); for (t in 1:T) y[t] ~ dnorm(mu, 1)";

fn desk() -> Desk {
    let desk = Desk::new();
    desk.write("walk.bug", WALK).write("level.bug", LEVEL);
    desk.write("y.json", &json!({ "y": Y }).to_string());
    desk
}

/// The log density of each of `Y` given the earlier ones, where they are normal with this covariance.
fn increments(covariance: impl Fn(usize, usize) -> f64) -> Vec<f64> {
    let mut matrix =
        Vec::from_iter((0..12).map(|s| Vec::from_iter((0..12).map(|t| covariance(s, t)))));
    let mut residuals = Y;
    let condition = |s: usize| {
        let (row, residual) = (matrix[s].clone(), residuals[s]);
        for t in s + 1..12 {
            residuals[t] -= row[t] / row[s] * residual;
            matrix[t]
                .iter_mut()
                .zip(&row)
                .for_each(|(cell, other)| *cell -= row[t] / row[s] * other);
        }
        -0.5 * ((TAU * row[s]).ln() + residual * residual / row[s])
    };
    (0..12).map(condition).collect()
}

fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(|number| number.as_f64().unwrap()).collect()
}

#[test]
fn the_scores_are_the_exact_ones_and_their_differences_are_paired() {
    let desk = desk();
    desk.text("pmmh walk.bug --data y.json --set q=0.2 --fix q --seed 1 --warmup 300 --draws 1000 --out walk");
    desk.text("fit level.bug --data y.json --time t --seed 1 --out level");
    // The folders hold all that is needed.
    ["walk.bug", "level.bug", "y.json"]
        .iter()
        .for_each(|name| fs::remove_file(desk.path(name)).unwrap());
    let result = desk.json("compare level walk --seed 1");
    assert_eq!((&result["left_out"], &result["predicted"][0]), (&json!("future"), &json!("y[4]")));

    let exact = [
        increments(|s, t| 1.0 + f64::from(s == t)),
        increments(|s, t| 1.0 + (s * t) as f64 + 0.2 * s.min(t) as f64 + f64::from(s == t)),
    ];
    let [level, walk] = [0, 1].map(|at| &result["models"][at]);
    for (model, exact) in [level, walk].into_iter().zip(exact) {
        let error = model["cross_validation"]["monte_carlo_error"].as_f64().unwrap();
        assert!(error < 0.4, "{model}");
        assert_near(&model["cross_validation"]["estimate"], exact[3..].iter().sum(), 4.0 * error);
        assert!(model["log_evidence"].is_null());
    }
    for criterion in ["cross_validation", "waic"] {
        let (own, best) = (numbers(&level[criterion]["terms"]), numbers(&walk[criterion]["terms"]));
        let differences = Vec::from_iter(own.iter().zip(best).map(|(a, b)| a - b));
        let (count, total) = (own.len() as f64, differences.iter().sum::<f64>());
        let squares: f64 = differences.iter().map(|it| (it - total / count).powi(2)).sum();
        assert_near(&level[criterion]["difference"], total, 1e-9);
        assert_near(
            &level[criterion]["difference_se"],
            (count * squares / (count - 1.0)).sqrt(),
            1e-9,
        );
        assert_near(&walk[criterion]["difference"], 0.0, 0.0);
    }

    for (folder, value, error) in [("level", -20.0, 0.3), ("walk", -22.5, 0.4)] {
        let file = format!("{folder}/result.json");
        let mut saved = read_json(desk.path(&file));
        (saved["log_evidence"], saved["log_evidence_se"]) = (json!(value), json!(error));
        desk.write(&file, &saved.to_string());
    }
    let text = desk.text("compare level walk --seed 1 --threads 1");
    let lines =
        Vec::from_iter(text.lines().map(|line| Vec::from_iter(line.split_whitespace()).join(" ")));
    let score = format!("walk {:.2}", walk["cross_validation"]["estimate"].as_f64().unwrap());
    let evidence = "level -20.00 0.30 0.00 0.00\nwalk -22.50 0.40 -2.50 0.50";
    assert_contains(
        &lines.join("\n"),
        &["9 times after the first 3", &format!("refits\n{score}"), evidence],
    );
}

#[test]
fn a_panel_loses_a_unit_at_a_time_if_every_model_has_the_same_units() {
    let desk = Desk::new();
    let panel = "mu ~ dnorm(0, 1)
        for (i in 1:N) { b[i] ~ dnorm(mu, 4); x[i, 1] ~ dnorm(b[i], 1)
            for (t in 2:T) x[i, t] ~ dnorm(x[i, t-1], 4)
            for (t in 1:T) y[i, t] ~ dnorm(x[i, t], 1) }";
    let rows = Vec::from_iter(Y.chunks(3));
    desk.write("panel.bug", panel).write("y.json", &json!({ "y": rows }).to_string());
    desk.write(
        "pooled.bug",
        "mu ~ dnorm(0, 1); for (i in 1:N) for (t in 1:T) y[i, t] ~ dnorm(mu, 1)",
    );
    desk.text("fit panel.bug --data y.json --seed 1 --out own");
    desk.text("fit panel.bug --data y.json --seed 1 --latent b --out latent");
    desk.text("fit pooled.bug --data y.json --seed 1 --time t --out pooled");

    let result = desk.json("compare own latent --seed 1");
    assert_eq!(result["left_out"], "unit");
    let [own, latent] = [0, 1].map(|at| &result["models"][at]["cross_validation"]);
    let error = |score: &Value| score["monte_carlo_error"].as_f64().unwrap();
    assert_near(
        &own["estimate"],
        latent["estimate"].as_f64().unwrap(),
        4.0 * error(own).hypot(error(latent)),
    );
    assert_contains(&result["warnings"].to_string(), &["only 4 predictions"]);

    assert_eq!(desk.json("compare latent pooled --seed 1 --draws 100")["left_out"], "future");
    desk.assert_fails(
        "compare latent pooled --leave-out unit",
        &["pooled", "one unit", "--latent"],
    );
    desk.assert_fails("compare latent --leave-out unit --first 1", &["--first counts times"]);
}

#[test]
fn folders_that_cannot_be_compared_are_refused() {
    let desk = desk();
    let fit = |options: &str| desk.text(&format!("fit {options} --seed 1 --draws 30"));
    fit("walk.bug --data y.json --out walk");
    desk.write("changed.json", &desk.read("y.json").replace("1.4", "1.5"));
    fit("walk.bug --data changed.json --out changed");
    desk.write("short.json", &json!({ "y": Y[..11] }).to_string());
    fit("walk.bug --data short.json --out short");
    fit("level.bug --data y.json --out timeless");
    fit("walk.bug --data y.json --task 1 --out tasks");
    desk.text(
        "filter walk.bug --data y.json --set q=1 --set drift=0 --method kalman --out filtered",
    );
    desk.copy(&repository().join("cli/tests/fixtures/format-1/stopped/pgibbs"), "stopped");
    for (folders, parts) in [
        ("changed", &["observations differ", "`y[5]` is 1.4 in walk, but 1.5 in changed"][..]),
        ("short", &["walk observes `y[12]`, but short does not"]),
        ("timeless", &["timeless", "--time t"]),
        ("tasks", &["ssmc summary tasks --out tasks"]),
        ("filtered", &["is from `filter`"]),
        ("stopped", &["--resume"]),
        ("nowhere", &["nowhere is no folder"]),
        ("--first 11", &["--first is 11"]),
        ("--threshold 2", &["--threshold is 2"]),
    ] {
        desk.assert_fails(&format!("compare walk {folders}"), parts);
    }
    desk.write(
        "effects.bug",
        "m ~ dnorm(0, 1); for (i in 1:n) { b[i] ~ dnorm(m, 1); y[i] ~ dnorm(b[i], 1) }",
    );
    fit("effects.bug --data y.json --latent b --out units");
    desk.assert_fails("compare units timeless", &["cross-validate timeless", "one unit"]);
    desk.write("changed/inputs/data.json", &desk.read("walk/inputs/data.json"));
    desk.assert_fails("compare walk changed", &["changed/inputs", "other data"]);
}

#[test]
fn a_folder_of_the_first_format_opens() {
    let desk = Desk::new();
    desk.copy(&repository().join("cli/tests/fixtures/format-1/pmmh"), "old");
    let result = desk.json("compare old --seed 1 --first 8 --draws 100");
    assert_eq!(result["predicted"], json!(["flow[9]", "flow[10]"]));
}
