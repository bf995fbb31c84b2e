//! A model without its last observations is the model of the shorter series, however it observes.

use ssmc::algorithm::{Process, Step};
use ssmc::{Array, Fit, Linked, MISSING, Model, Values};

struct Rest(Box<dyn Process>);

impl Model for Rest {
    type Params = Values;
    type State = Values;

    fn process(&self) -> &dyn Process {
        &*self.0
    }
}

/// Fits the text to the first four of six times, once by leaving the others out, and compares the posteriors of `a`.
#[track_caller]
fn assert_same_posterior(text: &str, data: impl Fn(usize) -> Values) {
    let [short, long]: [Linked; 2] = [4, 6].map(|times| ssmc::load(text, &data(times)).unwrap());
    let process = long.process();
    let observed = process.holdout().unwrap().observed().unwrap();
    let steps = observed.iter().map(|it| it.0).filter(|&step| process.time(step) > 4);
    let rest = Rest(process.holdout().unwrap().without(&Vec::from_iter(steps)).unwrap());
    assert_ne!(rest.process().fingerprint(), process.fingerprint());

    let (fit, start) = (Fit::default().ess(400.0), Values::new());
    let fits = [fit.run(&short, &start), fit.run(&rest, &start), fit.run(&long, &start)];
    let [short, rest, long] = fits.map(|fit| fit.unwrap().summary().get("a").unwrap().clone());
    let error = 4.0 * short.mcse_mean.hypot(rest.mcse_mean);
    assert!((short.mean - rest.mean).abs() < error, "{short:?}\n{rest:?}");
    assert!((short.mean - long.mean).abs() > 2.0 * error, "{short:?}\n{long:?}");
}

fn series(name: &str, values: [f64; 6], times: usize) -> Values {
    Values::new().with(name, values[..times].to_vec())
}

const WALK: &str = "a ~ dnorm(0, 0.1); x[1] ~ dnorm(0, 4); for (t in 2:T) x[t] ~ dnorm(x[t-1], 25)";

#[test]
fn censored_observations() {
    let text = format!("{WALK}; for (t in 1:T) y[t] ~ dnorm(a + x[t], 1) C(low[t], )");
    assert_same_posterior(&text, |times| {
        series("y", [0.1, MISSING, 0.4, -0.3, MISSING, MISSING], times)
            .with("low", [-9.0, 0.5, -9.0, -9.0, 4.0, 4.0][..times].to_vec())
    });
}

#[test]
fn observations_from_a_data_block() {
    let text = format!(
        "data {{ for (t in 1:T) {{ z[t] <- log(y[t]) }} }}
        model {{ {WALK}; for (t in 1:T) z[t] ~ dnorm(a + x[t], 1) }}"
    );
    assert_same_posterior(&text, |times| {
        series("y", [1.0, 2.0, 0.5, 1.2, 90.0, 70.0], times).with("T", times as f64)
    });
}

#[test]
fn observations_that_later_ones_read() {
    let text =
        "a ~ dnorm(0, 0.1); y[1] ~ dnorm(a, 1); for (t in 2:T) y[t] ~ dnorm(a + y[t-1] / 2, 1)";
    assert_same_posterior(text, |times| series("y", [0.1, 0.5, -0.2, 0.3, 5.0, 8.0], times));
}

#[test]
fn partly_missing_vectors() {
    let text = format!(
        "{WALK}; for (t in 1:T) {{ m[t, 1] <- a + x[t]; m[t, 2] <- a; y[t, 1:2] ~ dmnorm(m[t, 1:2], P[1:2, 1:2]) }}"
    );
    let y = [0.1, 0.2, MISSING, 0.5, -0.3, 0.0, 0.2, 0.1, 5.0, MISSING, 4.0, 6.0];
    assert_same_posterior(&text, |times| {
        Values::new()
            .with("y", Array::new(vec![times, 2], y[..2 * times].to_vec()).unwrap())
            .with("P", Array::new(vec![2, 2], vec![1.0, 0.3, 0.3, 1.0]).unwrap())
    });
}

#[test]
fn discrete_states() {
    let text =
        "a ~ dunif(0, 12); z[1] ~ dbern(0.5); for (t in 2:T) z[t] ~ dbern(0.2 + 0.6 * z[t-1])
        for (t in 1:T) y[t] ~ dpois(a + z[t])";
    assert_same_posterior(text, |times| series("y", [1.0, 2.0, 0.0, 3.0, 9.0, 11.0], times));
}

#[test]
fn a_step_that_the_model_has_not_is_an_error() {
    let model = super::series::model("x[t]");
    let result = model.process().holdout().unwrap().without(&[Step { unit: 1, index: 0 }]);
    assert!(result.err().unwrap().to_string().contains("unit 1"));
}
