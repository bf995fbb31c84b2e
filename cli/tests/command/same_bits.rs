//! The command interprets a model and `ssm!` compiles it. For one seed they give the same bits.

use std::collections::BTreeSet;
use std::fs;

use serde_json::Value;
use ssmc::prelude::*;
use ssmc::{Blueprint, Linked};
use ssmc_data::Reader;

use crate::support::{CASE, Desk, read_json, repository};

ssm! { struct AwkwardNames; data move.1[t]; model file "../tests/cases/awkward-names/model.bug"; }
ssm! { struct ChainBinomial; data cases[T], N; model file "../tests/cases/chain-binomial/model.bug"; }
ssm! { struct CoupledSeries; data y[T, K]; model file "../tests/cases/coupled-series/model.bug"; }
ssm! { struct GrowthForwardIndex; data count[n.years]; model file "../tests/cases/growth-forward-index/model.bug"; }
ssm! { struct Leverage; data y[n]; latent h0; model file "../tests/cases/leverage/model.bug"; }
ssm! { struct LongFormat; data y[n], year[n], method[n], effort[n], T, n.methods; model file "../tests/cases/long-format/model.bug"; }
ssm! { struct ObservedDriver; data harvest[T], survey[T]; model file "../tests/cases/observed-driver/model.bug"; }
ssm! { struct PanelOfSites; data y[n.sites, n.years, n.visits]; model file "../tests/cases/panel-of-sites/model.bug"; }
ssm! { struct RegimeSwitching; data y[T], start[2]; model file "../tests/cases/regime-switching/model.bug"; }
ssm! { struct RickerPoisson; data y[T], rain[T]; model file "../tests/cases/ricker-poisson/model.bug"; }
ssm! { struct SeasonalWindow; data y[T]; model file "../tests/cases/seasonal-window/model.bug"; }
ssm! { struct SecondOrderLag; data y[T]; model file "../tests/cases/second-order-lag/model.bug"; }
ssm! { struct SurplusProduction; data I[T], catch[T]; model file "../tests/cases/surplus-production/model.bug"; }
ssm! { struct TrackingVectorState; data y[2, T], F[4, 4], Q[4, 4], R[2, 2], m0[4], P0[4, 4]; model file "../tests/cases/tracking-vector-state/model.bug"; }
ssm! { struct Volatility; data y[T]; model file "../benches/workloads/volatility/model.bug"; }
ssm! { struct Epidemic; data cases[T], N; model file "../benches/workloads/epidemic/model.bug"; }
ssm! { struct Nile; data flow[T]; latent level0; model file "../benches/workloads/nile/model.bug"; }
ssm! { struct Tracking; data y[2, T], F[4, 4], Q[4, 4], R[2, 2], m0[4], P0[4, 4]; model file "../benches/workloads/tracking/model.bug"; }

/// Each model's folder, and the options that stand for its header.
fn models() -> [(Blueprint, &'static str, &'static str); 18] {
    [
        (AwkwardNames::blueprint(), "tests/cases/awkward-names", ""),
        (ChainBinomial::blueprint(), "tests/cases/chain-binomial", ""),
        (CoupledSeries::blueprint(), "tests/cases/coupled-series", ""),
        (GrowthForwardIndex::blueprint(), "tests/cases/growth-forward-index", ""),
        (Leverage::blueprint(), "tests/cases/leverage", "--latent h0"),
        (LongFormat::blueprint(), "tests/cases/long-format", ""),
        (ObservedDriver::blueprint(), "tests/cases/observed-driver", ""),
        (PanelOfSites::blueprint(), "tests/cases/panel-of-sites", ""),
        (RegimeSwitching::blueprint(), "tests/cases/regime-switching", ""),
        (RickerPoisson::blueprint(), "tests/cases/ricker-poisson", ""),
        (SeasonalWindow::blueprint(), "tests/cases/seasonal-window", ""),
        (SecondOrderLag::blueprint(), "tests/cases/second-order-lag", ""),
        (SurplusProduction::blueprint(), "tests/cases/surplus-production", ""),
        (TrackingVectorState::blueprint(), "tests/cases/tracking-vector-state", ""),
        (Volatility::blueprint(), "benches/workloads/volatility", ""),
        (Epidemic::blueprint(), "benches/workloads/epidemic", ""),
        (Nile::blueprint(), "benches/workloads/nile", "--latent level0"),
        (Tracking::blueprint(), "benches/workloads/tracking", ""),
    ]
}

fn desk(folder: &str) -> Desk {
    let desk = Desk::new();
    desk.copy(&repository().join(folder), ".");
    desk
}

/// The compiled model with the desk's data, and its parameters.
fn open(blueprint: Blueprint, desk: &Desk) -> (Linked, Values) {
    let read = |file: &str| {
        let names = read_json(desk.path(file));
        let names = names.as_object().unwrap().keys();
        let reader = names.fold(Reader::new(), |reader, name| reader.exact(name, None));
        reader.read(desk.path(file)).unwrap().values().clone()
    };
    (blueprint.build(&read("data.json")).unwrap(), read("params.json"))
}

/// The numbers of nested lists, with `None` for what is missing.
fn bits(value: &Value) -> Vec<Option<u64>> {
    match value {
        Value::Array(items) => items.iter().flat_map(bits).collect(),
        Value::String(infinity) => vec![Some(infinity.parse::<f64>().unwrap().to_bits())],
        number => vec![number.as_f64().map(f64::to_bits)],
    }
}

fn exactly(numbers: &[f64]) -> Vec<Option<u64>> {
    numbers.iter().map(|x| (!x.is_nan()).then(|| x.to_bits())).collect()
}

#[test]
fn the_list_has_every_case_and_workload() {
    let folders = |root: &'static str| {
        let entries = fs::read_dir(repository().join(root)).unwrap().map(Result::unwrap);
        let folders = entries.filter(|entry| entry.path().join("model.bug").exists());
        folders.map(move |entry| format!("{root}/{}", entry.file_name().display()))
    };
    let found: BTreeSet<_> = folders("tests/cases").chain(folders("benches/workloads")).collect();
    assert_eq!(found, models().map(|(_, folder, _)| folder.to_owned()).into());
}

/// Compares each filter that applies, and gives their names.
fn compare(blueprint: Blueprint, desk: &Desk, header: &str) -> Vec<&'static str> {
    let (model, params) = open(blueprint, desk);
    macro_rules! run {
        ($filter:expr) => {
            $filter.seed(5).history(History::Summaries).run(&model, &params)
        };
    }
    let mut compared = Vec::new();
    for (method, filtered) in [
        ("bootstrap", Ok(run!(Bootstrap::new(300)).unwrap())),
        ("guided", run!(Guided::new(300))),
        ("laplace", run!(Laplace::new(300))),
        ("marginalised", run!(ssmc::Marginalised::new(300))),
        ("ekf", run!(ssmc::ExtendedKalman::new())),
        ("kalman", run!(Kalman::new())),
        ("forward", run!(Forward::new())),
    ] {
        let line = format!("filter {CASE} {header} --method {method} --particles 300 --seed 5");
        let Ok(filtered) = filtered else {
            desk.assert_fails(&line, &["lists the methods that apply"]);
            continue;
        };
        let (result, what) = (desk.json(&line), format!("{blueprint:?}, {method}"));
        let same = |found, numbers: &[f64]| assert_eq!(bits(found), exactly(numbers), "{what}");
        same(&result["log_likelihood"], &[filtered.log_likelihood()]);
        let states = result["states"].as_object().unwrap();
        assert!(!states.is_empty(), "{what}");
        for (name, state) in states {
            same(&state["mean"], filtered.mean(name).unwrap().values());
            same(&state["sd"], filtered.sd(name).unwrap().values());
        }
        compared.push(method);
    }
    compared
}

#[test]
fn every_filter_that_applies_gives_the_same_bits() {
    let each =
        models().map(|(blueprint, folder, header)| compare(blueprint, &desk(folder), header));
    assert!(["guided", "kalman"].iter().all(|method| each.concat().contains(method)));
}

/// With its own data, no case has few enough outcomes to list.
#[test]
fn the_forward_algorithm_gives_the_same_bits() {
    let desk = desk("tests/cases/chain-binomial");
    desk.write("data.json", r#"{"N": 12, "cases": [0, 1, 1, 0]}"#);
    assert!(compare(ChainBinomial::blueprint(), &desk, "").contains(&"forward"));
}

#[test]
fn a_chain_gives_the_same_bits() {
    let desk = desk("tests/cases/ricker-poisson");
    let (model, params) = open(RickerPoisson::blueprint(), &desk);
    let pmmh = Pmmh::new(Bootstrap::new(100)).tune_particles(false).chains(1).warmup(30).draws(40);
    let posterior = pmmh.seed(5).run(&model, &params).unwrap();
    let options = "--method bootstrap --particles 100 --chains 1 --warmup 30 --draws 40 --seed 5";
    let result = desk.json(&format!("pmmh {CASE} {options}"));
    for row in posterior.summary().rows() {
        let found = &result["summary"][row.element.to_string()];
        assert!(row.sd > 0.0);
        assert_eq!(
            [bits(&found["mean"]), bits(&found["sd"])].concat(),
            exactly(&[row.mean, row.sd])
        );
    }
}
