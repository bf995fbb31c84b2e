//! The report of a fit, and `summary --checks`.

use crate::support::{Desk, assert_contains};

const WALK: &str = "
    s ~ dunif(0, 500)
    level[1] ~ dnorm(1000, sd = 200)
    for (t in 2:T) { level[t] ~ dnorm(level[t-1], sd = STEP) }
    for (t in 1:T) { flow[t] ~ dnorm(level[t], sd = s) }";

#[track_caller]
fn assert_in_order(page: &str, parts: &[&str]) {
    assert_contains(page, parts);
    assert!(parts.iter().map(|part| page.find(part)).is_sorted(), "{parts:?}");
}

#[test]
fn the_checks_pass_a_good_model_and_name_the_fault_of_a_bad_one() {
    let desk = Desk::nile();
    desk.write("good.bug", &WALK.replace("STEP", "38"))
        .write("bad.bug", &WALK.replace("STEP", "0.1"));
    let plain = desk.json("fit good.bug --data nile.csv --seed 1 --out good");
    assert!(plain.get("checks").is_none() && !desk.path("good/fitted.csv").exists());
    assert_in_order(
        &desk.read("good/report.html"),
        &[
            "The draws can be trusted</h2>",
            "What was done",
            "The data and the fit",
            "<h2>Summary",
            "summary DIR --checks",
            "Prior against posterior",
            "Ranks of s",
        ],
    );

    let checks = &desk.json("summary good --checks")["checks"];
    assert_eq!(checks["conflicts"], serde_json::json!([]));
    assert_eq!(checks["residuals"]["tests"]["flow"]["count"], 100);
    assert_eq!(checks["replicated"]["statistics"]["flow"]["max"]["observed"], 1370.0);
    let read = |file: &str, column| desk.column(&format!("good/checks/{file}.csv"), column);
    assert_eq!(read("residuals", "observed"), desk.column("nile.csv", "flow"));
    let (replicates, median) = (read("replicates", "flow[1]"), read("fitted", "q50")[0]);
    assert_eq!(
        (replicates.len(), replicates.iter().filter(|&&it| it < median).count()),
        (400, 200)
    );

    desk.text("fit bad.bug --data nile.csv --seed 1 --out bad");
    assert_contains(
        &desk.text("summary bad --checks --out checked"),
        &["from one time to the next"],
    );
    assert_contains(
        &desk.read("checked/report.html"),
        &["but the model may not suit the data</h2>"],
    );

    desk.text("fit good.bug --data nile.csv --seed 1 --draws 20 --warmup 30 --out short");
    let page = desk.read("short/report.html");
    assert_in_order(&page, &["Do not rely on this fit yet", "are worth only"]);
}

#[test]
fn a_model_without_steps_has_only_replicated_data() {
    let desk = Desk::new();
    let model = "
        s ~ dunif(0, 5)
        x[T] ~ dnorm(0, 1)
        for (t in 1:(T - 1)) { x[t] ~ dnorm(x[t + 1], 1) }
        w[1] ~ dnorm(0, 1)
        for (t in 2:T) { w[t] ~ dnorm(w[t - 1], 1) }
        for (t in 1:T) { y[t] ~ dnorm(x[t] + w[t], sd = s) }";
    desk.write("m.bug", model).write("d.json", r#"{"T": 5, "y": [0.3, 1.2, -0.4, 2.2, 1.0]}"#);
    desk.text("fit m.bug --data d.json --seed 1 --draws 100 --out fit");
    let checks = &desk.json("summary fit --checks")["checks"];
    assert!(checks["residuals"].is_null() && checks["replicated"]["draws"] == 400, "{checks}");
    assert_contains(checks["notes"][0].as_str().unwrap(), &["has no steps"]);

    desk.text("simulate m.bug --data d.json --set s=1 --seed 1 --out simulated");
    desk.assert_fails("summary simulated --checks", &["--checks needs the posterior"]);
}

#[test]
fn a_large_panel_gives_a_small_page_whose_labels_stay_text() {
    let desk = Desk::new();
    let model = "
        for (i in 1:n) {
            m[i] ~ dnorm(0, 0.1)
            for (t in 1:T) { y[i, t] ~ dnorm(m[i], 1) }
        }";
    let row =
        |at: usize| format!("<b>{},{},{}\n", at / 8, 2001 + at % 8, (at * at % 17) as f64 / 5.0);
    desk.write("m.bug", model);
    desk.write("d.csv", &format!("site,year,y\n{}", (0..4000).map(row).collect::<String>()));
    desk.text("fit m.bug --data d.csv --time t --seed 1 --draws 30 --warmup 30 --out fit");
    let page = desk.read("fit/report.html");
    assert_in_order(&page, &["not checked here", "band is left out", "the mean of the 500 series"]);
    assert!(!page.contains("y[1,]"));
    desk.text("summary fit --checks");
    let page = desk.read("fit/checks/report.html");
    assert_contains(
        &page,
        &["m: 500 elements", "the mean of the 500 series", "&lt;b&gt;", "<details>"],
    );
    assert!(!page.contains("<b>") && page.len() < 1_000_000, "{}", page.len());
    assert_eq!(page.matches("<details>").count(), page.matches("</details>").count());
}
