//! What a push to an online filter costs, against a step of a run on the whole series.

use ssmc::prelude::*;
use ssmc::{Feed, Supports};

use crate::timing::race;
use crate::workloads::{Tracking, Volatility, Workload, numbers};

const PARTICLES: usize = 1000;
const ROWS: usize = 2000;
/// The most that a push may cost, in batch steps.
const LIMIT: f64 = 3.0;

ssm! {
    struct Seasonal;
    data y[T], z[T], month[T];
    model {
        for (k in 1:12) { b[k] ~ dnorm(0, 1) }
        for (t in 1:2) { x[t] ~ dnorm(0, 1) }
        for (t in 3:T) { x[t] ~ dnorm(0.5 * x[t-1] + 0.2 * x[t-2] + (z[t] - z[t-1]) * cos(t / 9), 4) }
        for (t in 1:T) { y[t] ~ dnorm(x[t] + b[month[t]], 1) }
    }
}

ssm! {
    struct Panel;
    data y[20, T], z[T];
    model {
        for (i in 1:20) {
            x[i, 1] ~ dnorm(0, 1)
            for (t in 2:T) { x[i, t] ~ dnorm(0.5 * x[i, t-1] + z[t], 4) }
            for (t in 1:T) { y[i, t] ~ dnorm(x[i, t], 1) }
        }
    }
}

/// Prints a line. `series` has the data that arrive by rows, with time as their last index. False if the answers
/// differ, or the limit is passed.
fn line<M: Compiled<Row: Sync> + Supports<Feed>>(
    name: &str,
    constants: &Values,
    series: &Values,
    params: &Values,
) -> bool {
    let data =
        series.iter().fold(constants.clone(), |data, (name, it)| data.with(name, it.clone()));
    let model = M::blueprint().build(&data).expect("the data fit the model");
    let row = |time: usize| {
        let row = series.iter().fold(Values::new(), |row, (name, array)| {
            let own = array.values().iter().skip(time).step_by(ROWS).copied().collect();
            let shape = array.shape()[..array.shape().len() - 1].to_vec();
            row.with(name, Array::new(shape, own).expect("the shape fits"))
        });
        M::Row::from_values(&row).expect("the row fits the model")
    };
    let filter = |seed| Bootstrap::new(PARTICLES).threshold(1.0).seed(seed);
    let batch = |seed| filter(seed).run(&model, params).expect("the filter runs").log_likelihood();
    let rows = Vec::from_iter((0..ROWS).map(row));
    let online = |seed| {
        let constants = Record::from_values(constants).expect("the constants fit the model");
        let params = Record::from_values(params).expect("the parameters fit the model");
        let mut online =
            Online::<M>::new(filter(seed), &constants, &params).expect("the filter starts");
        for row in &rows {
            online.push(row).expect("the row is good");
        }
        online.log_likelihood()
    };
    let [batch, online] = race(20, 1, [&batch, &online]);
    let ([step, push], ratio) =
        ([&batch, &online].map(|it| it.best / 1e3 / ROWS as f64), online.best / batch.best);
    println!("| {name} | {step:.1} | {push:.1} | {ratio:.2} |");
    let agreed = batch.results == online.results;
    if !agreed {
        eprintln!("{name}: the log-likelihoods differ");
    }
    agreed && ratio <= LIMIT
}

/// So many series, one after another, in which a share of the numbers is missing.
fn waves(count: usize, missing: f64) -> Vec<f64> {
    let rng = &mut ssmc::algorithm::Stream::new(1).generator();
    let number = |at: usize| if rng.uniform() < missing { MISSING } else { (at as f64).sin() };
    (0..count * ROWS).map(number).collect()
}

/// False if a push costs too much, or gives other bits.
pub fn run() -> bool {
    println!(
        "\n| {PARTICLES} particles, {ROWS} rows | Batch step, µs | Push, µs | Ratio |\n|---|--:|--:|--:|"
    );
    let none = Values::new();
    let matrix = |rows, values| Array::new(vec![rows, ROWS], values).expect("the shape fits");
    let Workload { data, params, .. } = Workload::volatility_of_length(ROWS);
    let mut passed = line::<Volatility>("volatility", &none, &data, &params);

    let gap = |(y, wave): (&f64, f64)| if wave.is_nan() { MISSING } else { *y };
    let y: Vec<_> = numbers(&data, "y").iter().zip(waves(1, 0.2)).map(gap).collect();
    passed &= line::<Volatility>(
        "volatility, a fifth missing",
        &none,
        &Values::new().with("y", y),
        &params,
    );

    let months: Vec<_> = (0..ROWS).map(|time| (time % 12 + 1) as f64).collect();
    let series =
        Values::new().with("y", waves(1, 0.1)).with("z", waves(1, 0.0)).with("month", months);
    let params = Values::new().with("b", vec![0.1; 12]);
    passed &= line::<Seasonal>("lags, covariates, time and a lookup", &none, &series, &params);

    if let Some(Workload { mut data, params, .. }) = Workload::named("tracking") {
        ["y", "T"].iter().for_each(|name| drop(data.remove(name)));
        let series = Values::new().with("y", matrix(2, waves(2, 0.1)));
        passed &= line::<Tracking>("tracking, partly missing", &data, &series, &params);
    }

    let series = Values::new().with("y", matrix(20, waves(20, 0.1))).with("z", waves(1, 0.0));
    passed & line::<Panel>("a panel of 20, with gaps", &none, &series, &none)
}
