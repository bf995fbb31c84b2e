//! How the cost of a gradient of `Fit` grows with the steps of a series and the units of a panel.

use std::sync::Mutex;

use ssmc::{Array, Fit, Linked, Values};

use crate::timing::race;

const SERIES: &str = "model {
    mu ~ dnorm(0, 0.01); phi ~ dunif(-1, 1); s ~ dunif(0, 5)
    x[1] ~ dnorm(mu, 1)
    for (t in 2:T) { x[t] ~ dnorm(mu + phi * (x[t-1] - mu), sd = s) }
    for (t in 1:T) { y[1, t] ~ dpois(exp(x[t])) }
}";

const PANEL: &str = "model {
    mu ~ dnorm(0, 0.01); s ~ dunif(0, 5); s.site ~ dunif(0, 5); s.year ~ dunif(0, 5)
    for (t in 1:T) { year[t] ~ dnorm(0, sd = s.year) }
    for (i in 1:n) {
        site[i] ~ dnorm(mu, sd = s.site)
        x[i, 1] ~ dnorm(site[i], 1)
        for (t in 2:T) { x[i, t] ~ dnorm((x[i, t-1] + site[i]) / 2, sd = s) }
        for (t in 1:T) { y[i, t] ~ dpois(exp(x[i, t] + year[t])) }
    }
}";

fn model(text: &str, (units, steps): (usize, usize)) -> Linked {
    let rng = &mut ssmc::algorithm::Stream::new(1).generator();
    let counts = (0..units * steps)
        .map(|at| (1.5 + (at as f64 / 7.0).sin() + 0.4 * rng.normal()).exp().floor());
    let y = Array::new(vec![units, steps], counts.collect()).expect("the shape fits");
    let data = Values::new().with("y", y).with("T", steps as f64);
    ssmc::load(text, &if text == PANEL { data.with("n", units as f64) } else { data })
        .expect("the model is valid")
}

pub fn run() {
    println!(
        "| Model | States | Microseconds for each chain | Over the row before |\n|---|--:|--:|--:|"
    );
    for (name, text, sizes) in [
        ("series", SERIES, [(1, 100), (1, 1000), (1, 10_000)]),
        ("panel", PANEL, [(10, 10), (100, 10), (1000, 10)]),
    ] {
        let models = sizes.map(|size| model(text, size));
        let contenders = models.each_ref().map(|model| {
            let mut run = Fit::default().start(model, &Values::new()).expect("the fit starts");
            run.step().expect("the chains move");
            let run = Mutex::new(run);
            move |_: u64| {
                run.lock().expect("no run has panicked").repeat_gradient(10);
                0.0
            }
        });
        let times =
            race(30, 1, contenders.each_ref().map(|it| it as _)).map(|runs| runs.best / 40e3);
        for (at, (units, steps)) in sizes.into_iter().enumerate() {
            let ratio =
                if at == 0 { String::new() } else { format!("{:.1}×", times[at] / times[at - 1]) };
            println!("| {name} | {} | {:.1} | {ratio} |", units * steps, times[at]);
        }
    }
}
