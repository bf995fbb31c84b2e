//! Every remedy works where the user is.

use crate::support::{Desk, NILE, assert_contains};

/// Words that make sense only to a user of the library.
const FOREIGN: [&str; 11] = [
    "header", "Rust", "macro", "Cargo", "`latent", "`param", "`time", "`use", "`fix`", "MISSING",
    "::",
];

#[track_caller]
pub fn assert_native(text: &str) {
    assert!(FOREIGN.iter().all(|word| !text.contains(word)), "{text}");
}

const WALK: &str = "x[1] ~ dnorm(0, 1); for (t in 2:T) x[t] ~ dnorm(x[t-1], 1)\n";
const SEEN: &str = "for (t in 1:T) y[t] ~ dnorm(x[t], 1)\n";

#[test]
fn each_remedy_names_an_option_that_works() {
    let desk = Desk::new();
    desk.write("d.json", r#"{"y": [1, 2, 3], "Y": [[1, 2], [3, 4]]}"#)
        .write("f.R", "wiggle <- function(a) a");
    let two_times = format!(
        "{WALK} z[1] ~ dnorm(0, 1); for (a in 2:A) z[a] ~ dnorm(z[a-1], 1)
        for (a in 1:A) for (t in 1:T) Y[a, t] ~ dnorm(z[a] + x[t], 1)"
    );
    let seen = |mean: &str| SEEN.replace("x[t]", mean);
    let effect = format!("{WALK}{} u ~ dnorm(m, 1); m ~ dnorm(0, 1)", seen("x[t] + u"));
    let flat = format!("{WALK}{} u ~ dflat()", seen("x[t] + u"));
    let whole = format!("{WALK}{SEEN} total <- sum(x[])");
    let (pmmh, if2) = ("pmmh --warmup 2 --draws 2", "if2 --iterations 1 --particles 20");
    for (model, command, remedy, mended) in [
        (two_times, pmmh, "--time t", format!("{pmmh} --time t")),
        (format!("{WALK}{}", seen("sum(x[1:t])")), pmmh, "--param x", format!("{pmmh} --param x")),
        (
            format!("{WALK}{}", seen("wiggle(x[t])")),
            "filter",
            "--functions",
            "filter --functions f.R".into(),
        ),
        (effect.clone(), if2, "--latent", format!("{if2} --latent u")),
        (
            effect.clone(),
            "check --latent u --param u",
            "--latent and --param",
            "check --latent u".into(),
        ),
        (effect.clone(), "check --latent m --param u", "out of --param", "check --latent m".into()),
        (effect, "if2 --latent u --sd w=1", "--sd:", format!("{if2} --latent u --sd m=1")),
        (flat, "filter --method liu-west", "--set", "filter --method liu-west --set u=0".into()),
        (whole, "filter --monitor total", "ssmc smooth", "smooth".into()),
        (format!("{WALK}{SEEN}"), pmmh, "smooth", "smooth".into()),
        (
            format!("{WALK}{}", seen("exp(x[t])")),
            "filter --method exact",
            "--method bootstrap",
            "filter --method bootstrap".into(),
        ),
    ] {
        desk.write("m.bug", &model);
        let output =
            desk.command(&format!("{command} m.bug --data d.json --json")).output().unwrap();
        let [object, message] =
            [output.stdout, output.stderr].map(|text| String::from_utf8(text).unwrap());
        assert_contains(&message, &[remedy]);
        assert_native(&message);
        if output.status.success() {
            assert_contains(&object, &[remedy]);
        } else {
            assert_native(&object);
        }
        assert_native(&desk.json(&format!("{mended} m.bug --data d.json"))["warnings"].to_string());
    }
}

#[test]
fn the_index_of_errors_speaks_of_options() {
    let desk = Desk::new();
    for code in ssmc_compiler::codes() {
        let text = desk.text(&format!("explain {code}"));
        assert_native(&text);
        assert!(text.starts_with(&format!("## {code}: ")));
        let is_header = |line: &str| {
            line.ends_with(';')
                && ["data ", "latent ", "param ", "time ", "use "]
                    .iter()
                    .any(|word| line.starts_with(word))
        };
        assert!(!text.lines().any(is_header), "{text}");
    }
    assert_contains(&desk.text("explain S019"), &["# with --time t\nmodel {"]);
}

#[test]
fn a_refusal_to_resume_names_the_option_that_changed() {
    let (desk, line) =
        (Desk::nile(), format!("if2 {NILE} --particles 20 --iterations 1 --out fit --resume"));
    desk.json(&line);
    for (change, option) in
        [("--fix shift", "--fix"), ("--sd shift=1", "--sd"), ("--starts 2", "--starts")]
    {
        desk.assert_fails(&format!("{line} {change}"), &[&format!("another setting of {option}")]);
    }
}
