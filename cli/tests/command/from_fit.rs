//! `--from`, long-format forecasts and `summary --monitor`.

use serde_json::{Value, json};

use crate::support::{CASE, Desk, assert_contains, assert_near};

/// Given `y`, a future value is 2 + z / 2 plus a Student t with 8 degrees of freedom and a scale of sqrt(35 / 16).
const CONJUGATE: &str = "model {
    tau ~ dgamma(1.5, 0.5)
    mu ~ dnorm(0, tau)
    for (t in 1:T) { y[t] ~ dnorm(mu + 0.5 * z[t], tau) }
}";

fn keys(object: &Value) -> Vec<&String> {
    object.as_object().unwrap().keys().collect()
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[test]
fn a_forecast_from_a_fit_is_the_exact_predictive_distribution() {
    let desk = Desk::new();
    // y - z / 2 is 1, 2, 2, 2, 5, so the posterior of tau has the shape 4 and the rate 7.5.
    desk.write("m.bug", CONJUGATE);
    desk.write("d.csv", "year,z,y\n2001,0,1\n2002,2,3\n2003,0,2\n2004,-2,1\n2005,0,5\n");
    desk.write("next.csv", "year,z\n2006,4\n2007,-2\n").write("next.json", r#"{"z": [4, -2]}"#);
    desk.text("fit m.bug --data d.csv --time t --draws 5000 --seed 1 --out fit");
    let line = "forecast --from fit --paths 20000 --seed 2";
    let ahead = desk.json(&format!("{line} --data next.csv --out ahead"));
    assert_eq!((&ahead["times"], &ahead["labels"]), (&json!([6, 7]), &json!(["2006", "2007"])));
    let (y, scale) = (&ahead["observations"]["y"], (35.0f64 / 16.0).sqrt());
    // Each tolerance is about four Monte Carlo errors.
    for (at, centre) in [4.0, 1.0].into_iter().enumerate() {
        assert_near(&y["mean"][at], centre, 0.055);
        assert_near(&y["sd"][at], scale * (8.0f64 / 6.0).sqrt(), 0.05);
        assert_near(&y["q2.5"][at], centre - 2.306004 * scale, 0.18);
        assert_near(&y["q97.5"][at], centre + 2.306004 * scale, 0.18);
    }
    assert_eq!(
        desk.json(&format!("{line} m.bug --data next.json --horizon 2"))["observations"],
        ahead["observations"]
    );
    assert_contains(&desk.read("ahead/states.csv"), &["y[7],y,7,2007"]);

    desk.write("seen.csv", "year,z,y\n2006,4,1\n").write("late.csv", "year,z\n2008,4\n");
    desk.write("other.bug", "model { a ~ dnorm(0, 1) }");
    for (options, parts) in [
        ("--data next.csv --horizon 3", &["z", "next.csv"][..]),
        ("--data d.csv", &["d.csv", "only the values that come after"]),
        ("--data late.csv", &["2008", "2006"]),
        ("--data seen.csv", &["y[6]", "is observed"]),
        ("--set tau=1", &["`tau` is not among the data"]),
        ("--method kalman", &["--method"]),
        ("--out fit --overwrite", &["would replace"]),
        ("other.bug", &["not the model that was fitted"]),
    ] {
        desk.assert_fails(&format!("{line} {options}"), parts);
    }
    desk.assert_fails("smooth --from ahead", &["posterior draws are needed"]);
    desk.assert_fails("smooth", &["<MODEL>"]);
}

#[test]
fn a_future_date_is_said_to_be_the_next_step() {
    let desk = Desk::new();
    desk.write("m.bug", CONJUGATE).write("next.csv", "date,z\n2021-05-16,4\n");
    desk.write("d.csv", "date,z,y\n2021-03-01,0,1\n2021-03-08,2,3\n2021-03-15,0,2\n");
    desk.text("fit m.bug --data d.csv --time t --draws 50 --seed 1 --out fit");
    let notes = desk.json("forecast --from fit --data next.csv --seed 1")["notes"].to_string();
    assert_contains(&notes, &["2021-05-16 is taken as the very next step after 2021-03-15"]);
}

#[test]
fn the_keys_are_those_of_a_run_without_a_fit_and_late_monitors_match_kept_ones() {
    let desk = Desk::case("long-format");
    let fit = "fit model.bug --data data.json --draws 500 --seed 1";
    desk.text(&format!("{fit} --out fit"));
    for command in ["smooth --paths 50", "forecast --paths 50", "simulate"] {
        let (plain, from) =
            (desk.json(&format!("{command} {CASE}")), desk.json(&format!("{command} --from fit")));
        assert_eq!((keys(&plain), &plain["times"]), (keys(&from), &from["times"]));
        assert!(command == "simulate" || keys(&plain["states"]) == keys(&from["states"]));
    }
    let kept = desk.json(&format!("{fit} --monitor x,mu[2] --out kept"));
    let late = desk.json("summary fit --monitor x,mu[2] --out late");
    assert_eq!((keys(&late), keys(&late["summary"])), (keys(&kept), keys(&kept["summary"])));
    assert_eq!(desk.table("late/draws.csv").0, desk.table("kept/draws.csv").0);
    assert_eq!(desk.column("late/draws.csv", "size"), desk.column("fit/draws.csv", "size"));
    let smoothed = desk.json("smooth --from fit --seed 1");
    for time in [1, 6, 11] {
        let [late, kept] = [&late, &kept].map(|it| &it["summary"][format!("x[{time}]")]);
        let tolerance = 4.5 * number(&late["mcse_mean"]).hypot(number(&kept["mcse_mean"]));
        assert_near(&late["mean"], number(&kept["mean"]), tolerance);
        assert_near(&smoothed["states"]["x"]["mean"][time - 1], number(&kept["mean"]), tolerance);
    }
    assert_contains(desk.json("smooth --from late")["method"].as_str().unwrap(), &["from the fit"]);
    desk.assert_fails("summary fit --monitor nothing", &["--monitor", "nothing"]);
}

#[test]
fn further_rows_of_a_long_table_are_forecast_under_the_labels_of_the_fit() {
    let desk = Desk::new();
    let model = "model {
        s ~ dunif(0.01, 0.02)
        x[1] ~ dnorm(0, 1.0E4)
        for (t in 2:T) { x[t] ~ dnorm(x[t-1] + 1, sd = s) }
        for (k in 1:K) { b[k] ~ dnorm(100 * k, 1.0E4) }
        for (i in 1:n) { y[i] ~ dnorm(x[year[i]] + b[gear[i]] + effort[i], 1.0E4) }
    }";
    let past =
        "year,gear,effort,y\n2001,net,0,100\n2002,trap,0,201\n2004,net,0,103\n2003,trap,0,202\n";
    let rows = "2007,trap,10,\n2005,trap,20,\n";
    desk.write("m.bug", model).write("past.csv", past).write("all.csv", &format!("{past}{rows}"));
    desk.write("next.csv", "year,gear,effort\n2007,trap,10\n2005,trap,20\n");
    desk.write("one.csv", "year,gear,effort\n2005,trap,20\n")
        .write("new.csv", "year,gear,effort\n2005,rod,20\n");
    desk.text("fit m.bug --data past.csv --draws 100 --seed 1 --out fit");
    for options in [
        "--from fit --data next.csv",
        "m.bug --data all.csv --set s=0.01 --set b=[100,200] --method kalman",
    ] {
        let ahead = desk.json(&format!("forecast {options} --paths 100 --seed 1"));
        assert_eq!(ahead["labels"], json!(["2005", "2006", "2007"]), "{options}");
        let y = &ahead["observations"]["y"]["mean"];
        assert!(y[3].is_null());
        assert_near(&y[4], 216.0, 0.02);
        assert_near(&y[5], 224.0, 0.02);
    }
    assert_contains(&desk.text("forecast --from fit --data one.csv"), &["y[5]", "x[5]"]);
    assert_near(
        &desk.json("simulate --from fit --data next.csv --seed 1")["data"]["y"][4],
        216.0,
        0.2,
    );
    desk.assert_fails("forecast --from fit --data new.csv", &["new.csv", "`rod` is no label"]);
}

#[test]
fn future_covariates_of_a_panel_go_to_the_sites_that_they_name() {
    let desk = Desk::new();
    let model = "model {
        b ~ dnorm(1, 1.0E6)
        for (i in 1:n) { for (t in 1:T) { y[i,t] ~ dnorm(b * z[i,t], 1.0E4) } }
    }";
    // The fit has the sites in the order of its rows, which is not that of their names.
    desk.write("m.bug", model).write("y.csv", "site,2001,2002\nWest,1,2\nEast,3,4\n");
    desk.write("z.csv", "site,year,z\nWest,2001,1\nWest,2002,2\nEast,2001,3\nEast,2002,4\n");
    desk.write("next.csv", "site,year,z\nWest,2003,10\nEast,2003,20\n");
    desk.write("other.csv", "site,year,z\nWest,2003,10\nNorth,2003,20\n");
    desk.text("fit m.bug --data y.csv --data z.csv --time t --draws 100 --seed 1 --out fit");
    let ahead = desk.json("forecast --from fit --data next.csv --paths 100 --seed 1");
    assert_eq!(ahead["indices"][0]["labels"], json!(["West", "East"]));
    assert_near(&ahead["observations"]["y"]["mean"][0][0], 10.0, 0.1);
    assert_near(&ahead["observations"]["y"]["mean"][1][0], 20.0, 0.1);
    desk.assert_fails("forecast --from fit --data other.csv", &["`North` is no label"]);
}

#[test]
fn year_effects_that_are_parameters_are_drawn_for_the_years_ahead() {
    let desk = Desk::new();
    let model = "model {
        s ~ dunif(1.999, 2.001)
        for (t in 1:T) { e[t] ~ dnorm(0, sd = s); y[t] ~ dnorm(e[t], 1) }
    }";
    desk.write("m.bug", model).write("d.json", r#"{"y": [1, -3, 2]}"#);
    desk.text("fit m.bug --data d.json --param e --time t --draws 100 --seed 1 --out fit");
    let ahead = desk.json("forecast --from fit --horizon 2 --seed 1");
    assert_near(&ahead["observations"]["y"]["sd"][1], 5f64.sqrt(), 0.15);
}

#[test]
fn observations_that_a_data_block_makes_are_forecast_as_given_ones_are() {
    let desk = Desk::new();
    let model = "model {
        s ~ dunif(0, 5)
        x[1] ~ dnorm(0, 0.01)
        for (t in 2:T) { x[t] ~ dnorm(x[t-1] + z[t], sd = s) }
        for (t in 1:T) { y[t] ~ dnorm(x[t], 1) }
    }";
    let with = |block: &str| format!("data {{ for (t in 1:T) {{ {block} }} }}\n{model}");
    desk.write("given.bug", model).write("made.bug", &with("y[t] <- twice[t] / 2"));
    desk.write("given.csv", "y,z\n1,0\n3,1\n2,0\n5,1\n");
    desk.write("made.csv", "twice,z\n2,0\n6,1\n4,0\n10,1\n").write("next.csv", "z\n1\n2\n");
    let [given, made] = ["given", "made"].map(|name| {
        desk.text(&format!("fit {name}.bug --data {name}.csv --draws 200 --seed 1 --out {name}"));
        desk.assert_fails(&format!("forecast --from {name}"), &["future values of `z`"]);
        desk.json(&format!("forecast --from {name} --data next.csv --seed 1"))
    });
    assert_eq!((&made["times"], &made["observations"]), (&json!([5, 6]), &given["observations"]));

    desk.write("drawn.bug", &with("y[t] ~ dnorm(t, 1)").replace(" + z[t]", ""));
    desk.text("fit drawn.bug --set T=4 --draws 200 --seed 1 --out drawn");
    assert_eq!(desk.json("summary drawn --checks")["checks"]["replicated"]["draws"], 400);
    for source in ["--from drawn", "drawn.bug --set T=4 --set s=1"] {
        desk.assert_fails(&format!("forecast {source}"), &["at the times ahead too"]);
    }
}
