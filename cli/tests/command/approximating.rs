//! `ssmc abc`, and `ssmc mle --method mcem`.

use crate::support::{Desk, assert_contains, assert_near, read_json};

const ABC: &str = "abc m.bug --functions f.R --data d.json --seed 1";

/// The observations can only be drawn. Given the three that are there, mu is N(1.2, sd 0.5).
fn desk() -> Desk {
    let desk = Desk::new();
    desk.write("m.bug", "model { mu ~ dnorm(0, 1); for (i in 1:n) { y[i] ~ dnoisy(mu) } }")
        .write(
            "f.R",
            "rnoisy <- function(m) { e ~ dnorm(0, 1); m + e }\nstats <- function(v) sum(v)",
        )
        .write("d.json", r#"{"y": [1.9, null, 0.6, 2.3], "seen": [1, 3, 4]}"#);
    desk
}

#[test]
fn abc_says_how_approximate_it_is_and_writes_its_draws() {
    let (desk, line) = (desk(), format!("{ABC} --summary stats(y[seen]) --draws 2000"));
    let found = desk.json(&line);
    let row = &found["summary"]["mu"];
    let error = 4.0 * row["mcse_mean"].as_f64().unwrap();
    assert_near(&row["mean"], 1.2, error);
    assert_near(&row["sd"], 0.5, error);
    assert_eq!((&found["approximate"], &found["tolerance"]), (&true.into(), &0.2.into()));
    assert_eq!(found["matches"][0]["name"], "stats(y[seen])");
    assert_eq!(read_json(desk.path("m-abc-1/result.json")), found);
    assert_eq!(desk.column("m-abc-1/draws.csv", "mu").len(), 2000);
    assert!(!desk.read("m-abc-1/inputs/model.bug").contains("summary"));
    assert_contains(&desk.text("summary m-abc-1"), &["approximate, at tolerance 0.200", "mu"]);
    assert_contains(&desk.read("m-abc-1/report.html"), &["The draws are approximate"]);
    assert_eq!(found["summary"].as_object().unwrap().len(), 1);
    assert!(!desk.read("m-abc-1/draws.csv").contains("summary"));
    for command in ["compare", "simulate --from"] {
        desk.assert_fails(&format!("{command} m-abc-1"), &["only summaries of the data"]);
    }

    desk.text(&format!("{line} --tolerance 0 --simulations 20000 --out short"));
    assert_contains(&desk.json("summary short")["warnings"].to_string(), &["--simulations"]);
    assert_contains(&desk.read("short/report.html"), &["Do not rely on this fit yet"]);
    let few = desk.json(&format!("{ABC} --summary stats(y[seen]) --draws 100 --simulations 1000"));
    assert!(!few["warnings"].to_string().contains("chains"), "{few}");
}

#[test]
fn the_synthetic_likelihood_resumes_to_the_same_draws() {
    let desk = desk();
    let line = format!("{ABC} --summary stats(y[seen]) --synthetic --simulations 30 --warmup 200");
    let found = desk.json(&format!("{line} --draws 400 --out whole"));
    let row = &found["summary"]["mu"];
    assert_near(&row["mean"], 1.2, 4.0 * row["mcse_mean"].as_f64().unwrap());
    assert_contains(&found["method"].to_string(), &["synthetic", "approximate"]);
    desk.text(&format!("{line} --draws 50 --out parts"));
    desk.text(&format!("{line} --draws 400 --out parts --resume"));
    assert_eq!(desk.read("parts/draws.csv"), desk.read("whole/draws.csv"));
}

#[test]
fn mistakes_name_their_option() {
    let desk = desk();
    desk.assert_fails(ABC, &["--summary"]);
    desk.assert_fails(&format!("{ABC} --summary stats"), &["--summary", "`f(y)`"]);
    desk.assert_fails(&format!("{ABC} --summary stats(y)"), &["--summary", "`y[2]`", "y[seen]"]);
    desk.assert_fails(&format!("{ABC} --summary stat(y)"), &["--summary:1", "`stats`"]);
    desk.assert_fails(&format!("{ABC} --summary y --chains 2"), &["--synthetic"]);
    desk.assert_fails("pmmh m.bug --functions f.R --data d.json", &["S022", "ssmc abc"]);
}

/// The estimates are the mean of the data, and the root of their variance less 1.
#[test]
fn mle_takes_monte_carlo_em() {
    let desk = Desk::new();
    let model = "mu ~ dnorm(0, 1); sigma ~ dunif(0, 10)
        for (i in 1:n) { b[i] ~ dnorm(mu, sd = sigma); y[i] ~ dnorm(b[i], 1) }";
    desk.write("m.bug", model).write("d.json", r#"{"y": [-1, 1, 3, 5]}"#);
    let line = "mle m.bug --data d.json --seed 1 --method mcem --set mu=-4 --set sigma=1";
    let found = desk.json(line);
    assert_near(&found["estimate"]["mu"], 2.0, 0.1);
    assert_near(&found["estimate"]["sigma"], 2.0, 0.1);
    assert_near(&found["log_likelihood"], -2.0 * (5.0 * std::f64::consts::TAU).ln() - 2.0, 0.01);
    assert_eq!((&found["likelihood"], &found["standard_error"]), (&"mcem".into(), &0.0.into()));
    let short = desk.json(&format!("{line} --iterations 1"));
    assert_contains(&short["warnings"].to_string(), &["limit of 1", "--iterations"]);
    desk.assert_fails("mle m.bug --data d.json --draws 500", &["--method mcem"]);
}
