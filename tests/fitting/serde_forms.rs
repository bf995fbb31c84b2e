//! The serde forms of results keep their names, which text formats read, and their order, which binary ones do.
//!
//! `SSMC_WRITE_FIXTURES=1` writes the samples that are not there yet.

use std::path::Path;

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use ssmc::*;

fn sample(name: &str, make: impl FnOnce() -> Vec<u8>) -> Vec<u8> {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fitting/fixtures").join(name);
    if std::env::var_os("SSMC_WRITE_FIXTURES").is_some() && !path.exists() {
        std::fs::write(&path, make()).unwrap();
    }
    std::fs::read(path).unwrap()
}

/// Reads a result, and checks that its sample in postcard holds the same.
#[track_caller]
fn open<T: Serialize + DeserializeOwned>(name: &str, saved: &Value) -> T {
    let result: T = serde_json::from_value(saved.clone()).unwrap();
    let bytes = sample(&format!("serde-1/{name}.bin"), || postcard::to_stdvec(&result).unwrap());
    for copy in [&result, &postcard::from_bytes(&bytes).unwrap()] {
        assert_eq!(&serde_json::to_value(copy).unwrap(), saved, "{name}");
    }
    let mut newer = saved.clone();
    newer["version"] = json!(2);
    let error = serde_json::from_value::<T>(newer).err().expect(name);
    assert!(error.to_string().contains("version 2"), "{name}: {error}");
    result
}

/// The same for a result that has its own sample in JSON. Those `numbers` are also tried as NaN and infinity.
#[track_caller]
fn check<T: Serialize + DeserializeOwned>(name: &str, numbers: &[&str], make: impl FnOnce() -> T) {
    let text = || (serde_json::to_string(&make()).unwrap() + "\n").into_bytes();
    let mut saved = serde_json::from_slice(&sample(&format!("serde-1/{name}.json"), text)).unwrap();
    open::<T>(name, &saved);
    for number in [Value::Null, json!("-inf")] {
        numbers.iter().for_each(|place| *saved.pointer_mut(place).unwrap() = number.clone());
        let result: T = serde_json::from_value(saved.clone()).unwrap();
        assert_eq!(serde_json::to_value(result).unwrap(), saved, "{name}");
    }
}

fn model() -> Linked {
    let text = "m ~ dnorm(0, 1); x[1] ~ dnorm(m, 1); for (t in 2:T) x[t] ~ dnorm(x[t-1], 1)
        for (t in 1:T) y[t] ~ dnorm(x[t], 1)
        total <- sum(y[])";
    load(text, &Values::new().with("y", vec![0.3, 1.4, 0.2, 2.5])).unwrap()
}

#[test]
fn results_open_from_text_and_from_bytes() {
    let all: Value = serde_json::from_str(include_str!("fixtures/results-1.json")).unwrap();
    open::<Filtered>("filtered", &all["filtered"]);
    open::<Snapshot>("snapshot", &all["snapshot"]);
    open::<Moments>("moments", &all["moments"]);
    open::<Smoothed>("smoothed", &all["smoothed"]);
    open::<Replicated>("replicated", &all["replicated"]);
    open::<Learned>("learned", &all["learned"]);
    open::<MleFit>("mle", &all["mle"]);

    let none = Values::new();
    check("abc", &["/tolerance", "/matches/0/within"], || {
        Abc::new(Summaries::nodes(["total"])).draws(100).run(&model(), &none).unwrap()
    });
    let numbers = ["/fit/runs/0/columns/0/0", "/fit/runs/0/tally/noise"];
    check("smc2", &numbers, || {
        Smc2::new(Bootstrap::new(8)).runs(2).draws(20).run(&model(), &none).unwrap()
    });
    let numbers = [
        "/monte_carlo_error",
        "/predictions/0/pareto_k",
        "/predictions/0/monte_carlo_error",
        "/predictions/0/fold/observations/0/1",
    ];
    check("validated", &numbers, || {
        let model = model();
        let posterior = Fit::default().run(&model, &none).unwrap();
        CrossValidation::default().first(2).run(&model, &posterior).unwrap()
    });
}

/// Line n of the file is variant n, with its fields in order and NaN for each real number.
#[track_caller]
fn assert_variants<T: Serialize + DeserializeOwned>(lines: &str) {
    for (number, line) in (0..).zip(lines.lines()) {
        let variant: T = serde_json::from_str(line).expect(line);
        assert_eq!(serde_json::to_string(&variant).unwrap(), line);
        assert_eq!(postcard::to_stdvec(&variant).unwrap()[0], number, "{line} has moved");
    }
    // A variant that is not known is serde's own error; a known one would be read, or lack its fields.
    let next = postcard::from_bytes::<T>(&[lines.lines().count() as u8]).err();
    let advice = "add a line for the new variant to the end of the file";
    assert_eq!(next, Some(postcard::Error::SerdeDeCustom), "{advice}");
}

#[test]
fn variants_keep_their_numbers() {
    assert_variants::<Warning>(include_str!("fixtures/serde-1/warnings.jsonl"));
    assert_variants::<MleLikelihood>(include_str!("fixtures/serde-1/mle-methods.jsonl"));
    assert_variants::<LeaveOut>("\"future\"\n\"unit\"");
}
