//! The methods that choose among the others.

use ssmc::FilterKind;
use ssmc::*;

use crate::checks::assert_close;
use crate::forward::{Stock, StockData, StockParams};
use crate::guided::{Growth, GrowthData, GrowthParams};
use crate::models::{EXAMPLE, HiddenParams, example, example_log_likelihood, hidden};
use crate::references::{Volatility, workload};

fn assert_chooses<M: Model>(
    model: &M,
    params: &M::Params,
    kind: FilterKind,
    particles: Option<usize>,
) -> String {
    let choice = Auto::new(200).choose(model, params).unwrap();
    assert_eq!((choice.kind(), choice.filter().particles(model)), (kind, particles));
    let (settled, unsettled) =
        (choice.filter().run(model, params).unwrap(), Auto::new(200).run(model, params).unwrap());
    assert!(unsettled.method().starts_with(&kind.to_string()), "{}", unsettled.method());
    assert_eq!(settled.log_likelihood(), unsettled.log_likelihood());
    let replicate = Replicates::new(Auto::new(200), 1).run(model, params).unwrap();
    assert_eq!(replicate.log_likelihoods(), [settled.log_likelihood()]);
    choice.to_string()
}

#[test]
fn auto_takes_the_best_method_and_says_why() {
    assert_chooses(&example(), &EXAMPLE, FilterKind::Kalman, None);
    assert_chooses(&hidden(&[vec![1.0, 2.0]]), &HiddenParams {}, FilterKind::Forward, None);
    let growth = Growth::new(GrowthData { y: vec![1.0, 2.0] }).unwrap();
    assert_chooses(&growth, &GrowthParams {}, FilterKind::Guided, Some(200));
    let (volatility, params) = workload::<Volatility>("volatility");
    // A run gains from the Laplace filter's precision, but a fit does not.
    assert!(Auto::new(200).run(&volatility, &params).unwrap().method().starts_with("Laplace"));
    let choice = Auto::new(200).choose(&volatility, &params).unwrap();
    assert!(choice.kind() == FilterKind::Bootstrap && choice.reason().contains("precise enough"));
    let (diffuse, params) = crate::laplace::diffuse_start();
    assert_chooses(&diffuse, &params, FilterKind::Laplace, Some(200));
    let text = "x[1] ~ dnorm(0, 1); for (t in 2:T) x[t] ~ dnorm(x[t-1], 1)
                for (t in 1:T) y[t] ~ dpois(x[t]^2)";
    let squared = load(text, &Values::new().with("y", vec![1.0, 2.0])).unwrap();
    let why = assert_chooses(&squared, &Values::new(), FilterKind::Bootstrap, Some(200));
    for reason in ["is not linear Gaussian", "small finite state", "several modes", "proposal"] {
        assert!(why.contains(reason), "{why}");
    }
}

#[test]
fn auto_falls_back_when_a_finite_state_is_too_large() {
    for size in [400.0, 1e9] {
        let model = Stock::new(StockData { y: vec![0.3 * size, 0.21 * size], size }).unwrap();
        let choice = Auto::new(200).choose(&model, &StockParams {}).unwrap();
        assert!(choice.kind() >= FilterKind::Guided);
        let why = assert_chooses(&model, &StockParams {}, choice.kind(), Some(200));
        assert!(why.contains("outcomes"), "{why}");
        assert!(
            Smoother::new(Auto::new(200))
                .paths(3)
                .run(&model, &StockParams {})
                .unwrap()
                .mean("lost")
                .is_ok()
        );
    }
}

#[test]
fn exact_runs_an_exact_method_or_gives_both_reasons() {
    let run = Exact::new().run(&example(), &EXAMPLE).unwrap();
    assert_eq!(run.method(), "Kalman filter");
    assert_close(&[run.log_likelihood()], &[example_log_likelihood()], 1e-9);
    let (volatility, params) = workload::<Volatility>("volatility");
    let error = Exact::new().run(&volatility, &params).unwrap_err().to_string();
    assert!(error.contains("not linear Gaussian") && error.contains("finite state"), "{error}");
}
