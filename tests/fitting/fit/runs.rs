//! One seed gives one result, however the run is divided or interrupted.

use std::path::{Path, PathBuf};

use serde_json::json;
use ssmc::algorithm::Slice;
use ssmc::{Fit, Fitting, Linked, Posterior, Values, Warning};

use super::judge::Marginal;
use super::{load, quiet};
use crate::exact::{cells, log_normal};

/// It has free, standardised, summed and drawn nodes.
fn model() -> Linked {
    let text = "s ~ dgamma(4, 8); p ~ dbeta(2, 2); x[1] ~ dnorm(1, 1)
        for (t in 2:6) x[t] ~ dnorm(x[t-1], sd = s)
        for (t in 1:6) y[t] ~ dpois(exp(x[t]))
        for (i in 1:3) { N[i] ~ dpois(3); seen[i] ~ dbin(p, N[i]) }";
    load(text, json!({ "y": [2, 5, null, 4, 9, 7], "seen": [1, 3, 0] }))
}

/// The slice moves have widths to remember.
fn settings() -> Fit {
    Fit::default().seed(5).monitor(["x", "N", "y[3]"]).add_move(["s"], Slice)
}

fn start(fit: Fit, model: &Linked) -> Fitting<'_> {
    fit.start(model, &Values::new()).unwrap()
}

fn run(fit: Fit) -> Posterior {
    fit.run(&model(), &Values::new()).unwrap()
}

fn scratch(name: &str) -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("fit-{name}"))
}

#[test]
fn the_threads_change_nothing_and_the_seed_does() {
    let fit = settings().chains(6).ess(200.0);
    let on = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| run(fit.clone()))
    };
    let alone = on(1);
    assert!(alone == on(3));
    assert_ne!(alone.column(0)[0][..10], run(fit.seed(6)).column(0)[0][..10]);
}

#[test]
fn a_chain_does_not_depend_on_those_beside_it() {
    let all = run(settings().chains(5).draws(30));
    for count in [1, 2, 4] {
        assert!(run(settings().chains(count).draws(30)).chains() == &all.chains()[..count]);
    }
    assert_ne!(all.column(0)[0], all.column(0)[4]);
}

#[test]
fn chains_run_apart_merge_into_the_whole() {
    let fit = settings().chains(3).draws(30);
    let parts = [3, 1, 2].map(|only| {
        run(fit.clone().only(only)).save(scratch("part")).unwrap();
        Posterior::load(scratch("part")).unwrap()
    });
    assert!(Posterior::merge(parts.clone()).unwrap() == run(fit.clone()));
    let other = run(fit.seed(6).only(2));
    let error = Posterior::merge([parts[0].clone(), other]).unwrap_err();
    assert!(error.to_string().contains("seed"), "{error}");
}

#[test]
fn a_run_that_is_stepped_saved_and_resumed_is_the_same() {
    let model = model();
    for fit in [settings().ess(300.0), settings().warmup(50).draws(40).thin(2)] {
        let fresh = start(fit, &model);
        let (whole, mut run, mut stops) = (fresh.clone().finish().unwrap(), fresh.clone(), [0, 0]);
        for steps in (0..).map(|at| 1 + at % 23) {
            let so_far = run.result().unwrap();
            if so_far.finished() {
                break;
            }
            assert!(so_far.warnings().contains(&Warning::Unfinished));
            stops[usize::from(!so_far.column(0)[0].is_empty())] += 1;
            (0..steps).for_each(|_| run.step().unwrap());
            run.save(scratch("stepped")).unwrap();
            run = fresh.clone().resume(scratch("stepped")).unwrap();
            // A checkpoint does not say that its run has ended.
            run.step().unwrap();
        }
        assert!(stops[0] > 3 && stops[1] > 3, "in and after the warm-up: {stops:?}");
        assert!(run.result().unwrap() == whole);
    }
}

#[test]
fn a_run_that_is_stopped_leaves_a_checkpoint_from_which_it_can_grow() {
    let (model, path) = (model(), scratch("stopped"));
    let fresh = |draws| start(settings().draws(draws), &model);
    let mut first = fresh(20).checkpoint(&path, std::time::Duration::MAX);
    (0..7).for_each(|_| first.step().unwrap());
    assert!(!first.finish_with(|_| std::ops::ControlFlow::Break(())).unwrap().finished());
    let mut second = fresh(20).resume(&path).unwrap().checkpoint(&path, std::time::Duration::MAX);
    assert_eq!(second.progress().done, 4 * 7);
    assert!(second.finish().unwrap() == fresh(20).finish().unwrap());
    assert!(fresh(35).resume(&path).unwrap().finish().unwrap() == fresh(35).finish().unwrap());

    let error = start(settings().draws(20).thin(2), &model).resume(&path).unwrap_err();
    assert!(error.to_string().contains("another setting of `thin`"), "{error}");
}

#[test]
fn a_fit_by_particles_can_be_divided_and_resumed_too() {
    let text = "s ~ dunif(0.5, 1); N[1] ~ dpois(5000); for (t in 2:4) N[t] ~ dbin(s, N[t-1])
        for (t in 1:4) y[t] ~ dpois(N[t] / 100)";
    let (model, path) = (load(text, json!({ "y": [52, 41, 37, 25] })), scratch("particles"));
    let fit = Fit::default().chains(2).warmup(200).monitor(["N[4]"]);
    let fresh = start(fit.clone().ess(200.0), &model);
    assert!(fresh.method().contains("PMMH"), "{}", fresh.method());
    let (whole, mut run) = (fresh.clone().finish().unwrap(), fresh.clone());
    for steps in [50, 160, 200] {
        (0..steps).for_each(|_| run.step().unwrap());
        run.save(&path).unwrap();
        run = fresh.clone().resume(&path).unwrap();
    }
    assert!(run.finish().unwrap() == whole);
    let finish = |fit: Fit| start(fit.draws(30), &model).finish().unwrap();
    let parts = [2, 1].map(|only| finish(fit.clone().only(only)));
    assert!(Posterior::merge(parts).unwrap() == finish(fit));
}

/// After a deliberate change of format, run this with `SSMC_WRITE_FIXTURES=1`.
#[test]
fn saved_fits_open_and_go_on() {
    let model = model();
    let fresh = start(settings().warmup(100), &model);
    let p = Marginal::of(cells(0.0, 1.0, 500), |p| 5.0 * p.ln() + (-p).ln_1p() - 9.0 * p);
    for (name, steps) in [("fit-warming-1.bin", 40), ("fit-drawing-1.bin", 110)] {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fitting/fixtures").join(name);
        if std::env::var_os("SSMC_WRITE_FIXTURES").is_some() {
            let mut run = fresh.clone();
            (0..steps).for_each(|_| run.step().unwrap());
            run.save(&path).unwrap();
        }
        let mut run = fresh.clone().resume(&path).unwrap();
        assert_eq!(run.progress().done, 4 * steps);
        // A run that writes the same file again has taken up every number in it.
        run.save(scratch(name)).unwrap();
        assert!(std::fs::read(scratch(name)).unwrap() == std::fs::read(path).unwrap(), "{name}");
        let (before, after) = (run.result().unwrap(), run.finish().unwrap());
        assert!(after.column(0)[0].starts_with(before.column(0)[0]));
        assert_eq!(after.warnings(), []);
        p.assert(&after, "p");
    }
}

#[test]
fn thinning_keeps_every_so_many_iterations() {
    let (every, thinned) = (run(settings().draws(60)), run(settings().draws(20).thin(3)));
    for (every, thinned) in every.draws("s").unwrap().iter().zip(thinned.draws("s").unwrap()) {
        assert_eq!(Vec::from_iter(every.iter().copied().skip(2).step_by(3)), thinned);
    }
}

#[test]
fn a_fit_runs_until_it_has_the_ess_that_was_asked_for() {
    let fit = quiet(settings().ess(3000.0), &model());
    for row in fit.summary().rows() {
        assert!(row.ess_bulk >= 3000.0 && row.rhat < 1.01, "{row:?}");
    }
    let short = run(settings().draws(20)).warnings();
    assert!(short.iter().any(|warning| matches!(warning, Warning::LowEss { .. })), "{short:?}");
}

#[test]
fn a_fixed_element_keeps_its_value_and_the_rest_are_conditional_on_it() {
    let text = "for (i in 1:2) b[i] ~ dnorm(0, 1); y ~ dnorm(b[1] + b[2], 1)";
    let start = Values::new().with("b", vec![9.0, -1.0]);
    let fit = Fit::default().fixed(["b[2]"]).run(&load(text, json!({ "y": 2 })), &start).unwrap();
    assert!(fit.draws("b[2]").unwrap().concat().iter().all(|&b| b == -1.0));
    assert!(fit.summary().get("b[2]").is_none() && fit.warnings().is_empty());
    Marginal::of(cells(-3.0, 6.0, 900), |b| log_normal(b, 1.5, 0.5)).assert(&fit, "b[1]");
}

#[test]
fn pointwise_densities_belong_to_their_draws() {
    let fit = run(settings().draws(25).pointwise(true));
    let pointwise = fit.pointwise().unwrap();
    let names = Vec::from_iter(pointwise.points().iter().map(ToString::to_string));
    assert_eq!(names.len(), 8, "{names:?}");
    let logs =
        |name: &str| &pointwise.log_likelihoods()[names.iter().position(|it| it == name).unwrap()];
    let draws = |name| fit.draws(name).unwrap().concat();
    for (at, ((x, p), n)) in
        draws("x[5]").into_iter().zip(draws("p")).zip(draws("N[2]")).enumerate()
    {
        assert!((logs("y[5]")[at] - super::judge::log_poisson(9.0, x.exp())).abs() < 1e-9);
        assert!((logs("seen[2]")[at] - super::judge::log_binomial(3.0, p, n)).abs() < 1e-9);
    }
}

#[test]
fn starting_values_lead_to_a_posterior_that_no_search_would_find() {
    let text = "a ~ dnorm(0, sd = 1000); y ~ dbern(step(0.5 - abs(a - 4321)) / 2)";
    let model = load(text, json!({ "y": 1 }));
    let at = |a: f64| Values::new().with("a", a);
    let fit = Fit::default().chains(2).draws(50);
    assert!(fit.run(&model, &Values::new()).is_err());
    let each = fit.clone().starts(ssmc::Starts::Each(vec![at(4321.2), at(4320.9)]));
    for fit in [fit.run(&model, &at(4321.0)), each.run(&model, &Values::new())] {
        let draws = fit.unwrap().draws("a").unwrap().concat();
        assert!(draws.iter().all(|a| (a - 4321.0).abs() <= 0.5) && draws[0] != draws[49]);
    }
}
