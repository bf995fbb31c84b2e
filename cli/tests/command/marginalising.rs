//! The marginalised, extended and unscented filters, and where `auto` takes the first.

use crate::support::{Desk, NILE, assert_contains, repository};

const SWITCHING: &str =
    "fit/inputs/model.bug --data fit/inputs/data.json --params fit/inputs/params.json";

/// With the folder, as `fit`, of a `pmmh` for which `auto` had no marginalised filter to choose.
fn switching() -> Desk {
    let desk = Desk::new();
    desk.copy(&repository().join("cli/tests/fixtures/format-1/pmmh-auto-switching"), "fit");
    desk
}

#[test]
fn auto_marginalises_unless_paths_are_sampled_backwards() {
    let desk = switching();
    for (command, words) in [
        ("filter --method auto --particles 300", ["marginalised", "300"]),
        ("smooth --method auto --particles 300", ["guided", "backward"]),
        ("smooth --method auto --particles 300 --ancestry", ["marginalised", "ancestry"]),
        ("smooth --method marginalised --particles 300", ["marginalised", "ancestry"]),
        ("pmmh --chains 1 --warmup 50 --draws 10 --out new", ["marginalised", "tuned"]),
    ] {
        let result = desk.json(&format!("{command} {SWITCHING} --seed 1"));
        assert_contains(result["method"].as_str().unwrap(), &words);
    }
}

#[test]
fn an_earlier_checkpoint_keeps_its_filter() {
    let options = "--chains 1 --warmup 100 --draws 20 --out fit --resume";
    let fit = switching().json(&format!("pmmh {SWITCHING} {options}"));
    assert_contains(fit["method"].as_str().unwrap(), &["guided"]);
}

#[test]
fn the_approximate_filters_neither_fit_nor_smooth() {
    let desk = Desk::nile();
    desk.assert_fails(&format!("pmmh {NILE} --method ekf --out fit"), &["only approximate"]);
    desk.assert_fails(&format!("smooth {NILE} --method ukf"), &["only approximate"]);
}
