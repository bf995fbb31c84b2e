//! Results as structs, as vectors and matrices, as text, and through serde.

use std::fmt::Display;

use nalgebra::{DMatrix, DVector};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use ssmc::prelude::*;
use ssmc::{Learned, MleFit, Moments, Posterior, Replicated, Snapshot};

ssm! {
    struct Line;
    data y[T], z[T];
    model {
        for (k in 1:2) { b[k] ~ dnorm(0, 0.25) }
        x[1] ~ dnorm(0, 1)
        for (t in 2:T) { x[t] ~ dnorm(x[t-1], 1) }
        for (t in 1:T) { y[t] ~ dnorm(x[t] + b[1] + b[2] * z[t], 1) }
        total <- b[1] + b[2]
    }
}

const Y: [f64; 4] = [0.3, 1.4, 0.2, 2.5];
const Z: [f64; 4] = [1.0, 2.0, 0.5, 3.0];

fn line(y: [f64; 4]) -> Line {
    Line::new(LineData { y: y.to_vec(), z: Z.to_vec() }).unwrap()
}

fn zero() -> LineParams {
    LineParams { b: vec![0.0; 2] }
}

/// The covariance of the states, the precision of the data given `b`, and the design.
fn matrices() -> [DMatrix<f64>; 3] {
    let states = DMatrix::from_fn(4, 4, |i, j| i.min(j) as f64 + 1.0);
    let precision = (&states + DMatrix::identity(4, 4)).try_inverse().unwrap();
    [states, precision, DMatrix::from_fn(4, 2, |t, k| [1.0, Z[t]][k])]
}

/// The mean and covariance of `b` under a prior of this precision.
fn regression(prior: f64) -> (DVector<f64>, DMatrix<f64>) {
    let [_, precision, design] = matrices();
    let weighted = design.transpose() * precision;
    let covariance = (&weighted * design + DMatrix::identity(2, 2) * prior).try_inverse().unwrap();
    (&covariance * weighted * DVector::from_row_slice(&Y), covariance)
}

/// The tolerance is in standard deviations, or their products.
#[track_caller]
fn assert_moments(
    found: &Moments,
    (mean, covariance): (DVector<f64>, DMatrix<f64>),
    tolerance: f64,
) {
    let sd = covariance.diagonal().map(f64::sqrt);
    assert!((found.mean_vector() - mean).component_div(&sd).amax() < tolerance, "{found}");
    let error = (found.covariance_matrix() - covariance).component_div(&(&sd * sd.transpose()));
    assert!(error.amax() < 1.5 * tolerance, "{found}");
}

#[test]
fn the_moments_of_states_are_those_of_the_joint_normal() {
    let [states, precision, _] = matrices();
    let mean = &states * &precision * DVector::from_row_slice(&Y);
    let covariance = &states - &states * precision * &states;
    let last = || (mean.rows(3, 1).into_owned(), covariance.view((3, 3), (1, 1)).into_owned());
    let model = line(Y);

    let exact = Smoother::new(Kalman::new()).paths(4000).run(&model, &zero()).unwrap();
    assert_moments(
        &exact.moments(["x"]).unwrap(),
        (mean.clone(), covariance.clone()),
        4.5 / 4000f64.sqrt(),
    );
    assert_moments(&exact.moments(["x[4]"]).unwrap(), last(), 1e-10);
    assert_eq!(exact.mean_as::<LineNodes>().unwrap().x, exact.mean("x").unwrap().values());
    assert!((exact.sd_as::<LineNodes>().unwrap().x[1].powi(2) - covariance[(1, 1)]).abs() < 1e-10);
    assert!((exact.mean("x").unwrap().as_vector() - &mean).amax() < 1e-10);
    assert!(exact.moments(["x[5]"]).is_err() && exact.moments(["w"]).is_err());

    let kalman = Kalman::new().run(&model, &zero()).unwrap();
    assert_moments(&kalman.last(0).unwrap().moments(["x"]).unwrap(), last(), 1e-10);
    assert!((kalman.last(0).unwrap().mean_as::<LineState>().unwrap().x - mean[3]).abs() < 1e-10);
    for seed in 0..3 {
        let particles = Bootstrap::new(20_000).seed(seed).run(&model, &zero()).unwrap();
        let tolerance = 4.5 / particles.ess(0).iter().copied().fold(f64::MAX, f64::min).sqrt();
        assert_moments(&particles.last(0).unwrap().moments(["x"]).unwrap(), last(), tolerance);
    }
    let error = kalman.last(0).unwrap().mean_as::<LineParams>().unwrap_err().to_string();
    assert!(error.contains("the model's own type"), "{error}");
}

#[test]
fn a_variable_of_a_snapshot_is_its_latest_value() {
    let text = "x[1] ~ dnorm(0, 1); x[2] ~ dnorm(x[1], 1)
        for (t in 3:T) { x[t] ~ dnorm(x[t-1] + x[t-2], 1) }
        for (t in 1:T) { y[t] ~ dnorm(x[t], 1) }";
    let model = ssmc::load(text, &Values::new().with("y", vec![MISSING; 3])).unwrap();
    let filtered = Kalman::new().history(History::All).run(&model, &Values::new()).unwrap();
    let second = filtered.snapshot(ssmc::algorithm::Step { unit: 0, index: 1 }).unwrap();
    assert_eq!(second.moments(["x"]).unwrap().elements(), [ssmc::Element::new("x", vec![2])]);
    let expected = (DVector::zeros(2), DMatrix::from_row_slice(2, 2, &[2.0, 1.0, 1.0, 1.0]));
    assert_moments(&second.moments(["x", "x[1]"]).unwrap(), expected, 1e-10);
}

#[test]
fn draws_and_estimates_come_as_the_models_structs() {
    let model = line(Y);
    for seed in 0..3 {
        let fit = Fit::default().seed(seed).run(&model, &Values::new()).unwrap();
        let (summary, moments) = (fit.summary(), fit.moments(["b"]).unwrap());
        let ess = summary
            .rows()
            .iter()
            .map(|row| row.ess_bulk.min(row.ess_tail))
            .fold(f64::MAX, f64::min);
        assert_moments(&moments, regression(0.25), 4.5 / ess.sqrt());
        let row = summary.get("b[2]").unwrap();
        assert!((fit.mean::<LineParams>().unwrap().b[1] - row.mean).abs() < 1e-12);
        assert!((fit.sd::<LineParams>().unwrap().b[1] - row.sd).abs() < 1e-12);
        assert!((moments.covariance()[3].sqrt() - row.sd).abs() < 1e-12);
        assert_eq!(fit.quantile::<LineParams>(0.975).unwrap().b[1], row.upper);
        let draws: Vec<_> = fit.draws_as::<LineParams>().unwrap().map(|draw| draw.b[1]).collect();
        assert_eq!(draws, fit.draws("b[2]").unwrap().concat());
        assert!(Kalman::new().run(&model, &fit.mean().unwrap()).is_ok());
        assert!(fit.mean::<Values>().unwrap().get("total").is_some());
        assert!(fit.mean::<LineState>().is_err() && fit.draws_as::<LineState>().is_err());
        assert!(fit.quantile::<Values>(1.5).is_err() && fit.moments(["c"]).is_err());
    }

    let (estimate, covariance) = regression(0.0);
    let fit = Mle::default().monitor(["x[2]"]).run(&model, &Values::new()).unwrap();
    assert_moments(&fit.moments(["b"]).unwrap(), (estimate.clone(), covariance.clone()), 1e-4);
    assert!((fit.moments(["total"]).unwrap().covariance()[0] - covariance.sum()).abs() < 1e-3);
    assert!(fit.moments(["x[2]"]).is_err());
    assert!(
        (fit.standard_error_as::<LineParams>().unwrap().b[1] - covariance[(1, 1)].sqrt()).abs()
            < 1e-4
    );
    assert!((fit.estimate_as::<LineParams>().unwrap().b[1] - estimate[1]).abs() < 1e-4);
    let maximum = MaximumLikelihood::new(Kalman::new()).run(&model, &zero()).unwrap();
    assert!((maximum.estimate_as::<LineParams>().unwrap().b[1] - estimate[1]).abs() < 1e-4);
    let search = If2::new(50).iterations(2).run(&model, &zero()).unwrap();
    assert_eq!(
        search.estimate_as::<LineParams>().unwrap().b,
        search.estimate().get("b").unwrap().values()
    );
}

#[test]
fn an_array_is_viewed_as_it_is_indexed() {
    let array = Array::new(vec![2, 3], (1..=6).map(f64::from).collect()).unwrap();
    assert_eq!(array.as_matrix().unwrap(), DMatrix::from_row_slice(2, 3, array.values()));
    assert_eq!(Array::new(vec![0, 3], Vec::new()).unwrap().as_matrix().unwrap().shape(), (0, 3));
    assert!(Array::from(1.0).as_matrix().is_err());
}

/// Gives what was read from JSON, having checked that it and postcard lose nothing that prints or is saved.
#[track_caller]
fn round_trip<T: Serialize + DeserializeOwned + Display>(result: &T) -> T {
    // The sign of a NaN is not kept.
    let [text, bytes] = [serde_json::to_vec(result).unwrap(), postcard::to_stdvec(result).unwrap()];
    let copies: [T; 2] =
        [serde_json::from_slice(&text).unwrap(), postcard::from_bytes(&bytes).unwrap()];
    for copy in &copies {
        assert_eq!(serde_json::to_vec(copy).unwrap(), text);
        assert_eq!(copy.to_string(), result.to_string());
    }
    println!("{result}\n");
    copies.into_iter().next().unwrap()
}

/// Arrays that may hold NaN are compared as text.
#[track_caller]
fn assert_same(a: ssmc::Result<Array>, b: ssmc::Result<Array>) {
    assert_eq!(format!("{:?}", a.unwrap()), format!("{:?}", b.unwrap()));
}

#[test]
fn every_result_comes_back_from_serde() {
    let (model, params) = (line([0.3, MISSING, 0.2, 2.5]), zero());
    for history in [History::Summaries, History::All] {
        let filtered = Bootstrap::new(20).history(history).run(&model, &params).unwrap();
        assert_same(round_trip(&filtered).sd("x"), filtered.sd("x"));
    }
    let filtered = Bootstrap::new(20).run(&model, &params).unwrap();
    let last = round_trip(filtered.last(0).unwrap());
    assert_eq!(last.sample(), filtered.last(0).unwrap().sample());
    assert!(last.states::<LineState>().is_ok() && last.states::<LineParams>().is_err());
    round_trip(&last.moments(["x"]).unwrap());
    let smoothed = Smoother::new(Kalman::new()).paths(5).run(&model, &params).unwrap();
    let copy = round_trip(&smoothed);
    assert_same(copy.draws("y"), smoothed.draws("y"));
    assert_same(copy.variance("x"), smoothed.variance("x"));
    assert_eq!(copy.paths(), smoothed.paths());
    let single = round_trip(&Replicates::new(Bootstrap::new(20), 1).run(&model, &params).unwrap());
    assert!(single.standard_error().is_nan());
    let learned = LiuWest::new(50).history(History::Summaries).run(&model).unwrap();
    assert_same(round_trip(&learned).mean("b"), learned.mean("b"));
    assert_eq!(
        learned.posterior().mean_as::<LineParams>().unwrap().b,
        learned.posterior().mean("b").unwrap().values()
    );

    let posterior =
        Pmmh::new(Kalman::new()).chains(1).warmup(10).draws(3).run(&model, &params).unwrap();
    assert_eq!(round_trip(&posterior), posterior);
    assert!(round_trip(&posterior.summary()).rows()[0].rhat.is_nan());
    round_trip(&If2::new(20).iterations(2).run(&model, &params).unwrap());
    let exact = MaximumLikelihood::new(Kalman::new());
    round_trip(&exact.run(&model, &params).unwrap());
    let grid: Vec<_> = (-4..=5).map(f64::from).collect();
    round_trip(&exact.profile(&model, &params, "b[2]", &grid).unwrap());
    let fit = Mle::default().fixed(["b[1]"]).profile(["b[2]"]).run(&model, &params).unwrap();
    let copy = round_trip(&fit);
    assert!(copy.row("b[1]").unwrap().standard_error.is_nan());
    assert_eq!(copy.moments(["b[2]"]), fit.moments(["b[2]"]));
}

#[test]
fn so_do_the_results_that_compare_and_check_models() {
    let (model, none) = (line([0.3, MISSING, 0.2, 2.5]), Values::new());
    let mut runs = Smc2::default().runs(2).draws(50).start(&model, &none).unwrap();
    round_trip(&runs.result().unwrap());
    let fit = round_trip(&runs.finish().unwrap());
    assert!(fit.to_string().contains(&format!("log evidence {:.3}", fit.log_evidence())));

    let posterior = fit.posterior();
    let whole = line(Y);
    let validation = CrossValidation::default().first(1).draws(25);
    let validated = validation.run_draws(&whole, &vec![vec![0.0, 1.0]; 25]).unwrap();
    assert_eq!(round_trip(&validated).score(), validated.score());
    let replicated = Checks::default().draws(5).replicate(&model, &posterior).unwrap();
    assert!(round_trip(&replicated).observed()[1].is_nan());
    let residuals = Checks::default().residuals(&model, &posterior).unwrap();
    assert!(round_trip(&residuals).tests()[0].autocorrelation.is_nan());
    let predicted = Predict::default().draws(3).run(&model, &posterior).unwrap();
    assert!(predicted.to_string().starts_with("3 posterior draws"));

    let abc = Abc::new(Summaries::nodes(["y"])).draws(100).simulations(1000);
    let approximate = round_trip(&abc.run(&model, &none).unwrap());
    assert!(approximate.to_string().contains("warning: the tolerance"));
}

#[test]
fn infinities_come_back_from_json_and_print_with_their_cause() {
    let text = "x[1] ~ dnorm(0, 1); for (t in 2:T) { x[t] ~ dnorm(x[t-1], 1) }
        for (t in 1:T) { y[t] ~ dexp(exp(x[t])) }";
    let model = ssmc::load(text, &Values::new().with("y", vec![1.0, -1.0])).unwrap();
    let (filter, none) = (Bootstrap::new(10), Values::new());
    let filtered = round_trip(&filter.run(&model, &none).unwrap());
    assert_eq!([filtered.log_likelihood(), filtered.increments(0)[1]], [f64::NEG_INFINITY; 2]);
    assert!(filtered.to_string().contains("nothing can explain `y[2]`"));
    let replicated = round_trip(&Replicates::new(filter.clone(), 2).run(&model, &none).unwrap());
    assert_eq!(replicated.log_likelihoods(), [f64::NEG_INFINITY; 2]);
    assert!(
        round_trip(&Smoother::new(filter).run(&model, &none).unwrap()).mean_as::<Values>().is_err()
    );

    let values = Values::new().with("a", vec![f64::INFINITY, f64::NEG_INFINITY, MISSING, 0.1]);
    let text = serde_json::to_string(&values).unwrap();
    assert_eq!(text, r#"{"a":[[4],["inf","-inf",null,0.1]]}"#);
    assert_eq!(
        format!("{:?}", serde_json::from_str::<Values>(&text).unwrap()),
        format!("{values:?}")
    );
}

fn sample() -> Value {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fitting/fixtures/results-1.json");
    if std::env::var_os("SSMC_WRITE_FIXTURES").is_some() && !std::path::Path::new(path).exists() {
        let (model, params) = (line([0.3, MISSING, 0.2, 2.5]), zero());
        let filtered = Bootstrap::new(3).run(&model, &params).unwrap();
        let all = json!({
            "filtered": filtered,
            "snapshot": filtered.last(0),
            "moments": filtered.last(0).unwrap().moments(["x"]).unwrap(),
            "smoothed": Smoother::new(Kalman::new()).paths(2).run(&model, &params).unwrap(),
            "replicated": Replicates::new(Bootstrap::new(3), 1).run(&model, &params).unwrap(),
            "learned": LiuWest::new(4).history(History::Summaries).run(&model).unwrap(),
            "mle": Mle::default().fixed(["b[1]"]).run(&model, &params).unwrap(),
        });
        std::fs::write(path, format!("{all}\n")).unwrap();
    }
    serde_json::from_str(&std::fs::read_to_string(path).unwrap()).unwrap()
}

#[test]
fn saved_results_open_unless_they_are_damaged_or_newer() {
    fn check<T: Serialize + DeserializeOwned>(saved: &Value, damage: &[(&str, Value)]) {
        let open = |value: &Value| serde_json::from_value::<T>(value.clone());
        assert_eq!(&serde_json::to_value(open(saved).unwrap()).unwrap(), saved);
        for (place, value) in damage.iter().chain([&("/version", json!(2))]) {
            let mut changed = saved.clone();
            *changed.pointer_mut(place).unwrap() = value.clone();
            let error = open(&changed).err().expect(place).to_string();
            assert!(
                error.contains(if *place == "/version" { "version 2" } else { "damaged" }),
                "{error}"
            );
        }
    }
    let all = sample();
    check::<Filtered>(&all["filtered"], &[("/history/snapshots/0/columns", json!([]))]);
    let damage = [
        ("/distribution/Weighted/particles/values", json!([1])),
        ("/columns/0/time_axis", json!(1)),
    ];
    check::<Snapshot>(&all["snapshot"], &damage);
    check::<Moments>(&all["moments"], &[("/covariance", json!([]))]);
    check::<Smoothed>(&all["smoothed"], &[("/draws", json!(3)), ("/variables/1/kept/1", json!(9))]);
    check::<Replicated>(&all["replicated"], &[("/log_likelihoods", json!([]))]);
    check::<Learned>(&all["learned"], &[("/history/summaries/0/1", json!([0]))]);
    check::<MleFit>(&all["mle"], &[]);
}

#[test]
fn a_posterior_prints_its_table_and_its_warnings() {
    let posterior: Posterior =
        Pmmh::new(Kalman::new()).chains(2).warmup(10).draws(20).run(&line(Y), &zero()).unwrap();
    let text = posterior.to_string();
    assert!(
        text.contains("40 draws in 2 chains") && text.contains(&posterior.summary().to_string())
    );
    assert!(!posterior.warnings().is_empty());
    assert!(
        posterior.warnings().iter().all(|warning| text.contains(&format!("\nwarning: {warning}")))
    );
}
