//! Rows pushed one at a time must make the very steps that the whole series makes.

use ssmc::algorithm::{Columns, Move, Noise, Parameters, Step, Stream};
use ssmc::{Array, Compiled, Feed, Model, Values, ssm};

use crate::cases::*;
use crate::support::{link, values};

/// Steps a few particles without resampling, and records everything about each step.
#[derive(Default)]
pub struct Record {
    pub units: Vec<(Columns, Vec<String>)>,
}

impl Record {
    pub fn catch_up(&mut self, model: &impl Model, theta: &[f64]) {
        let process = model.process();
        self.units.resize(process.units(), Default::default());
        for (unit, (from, seen)) in self.units.iter_mut().enumerate() {
            for index in seen.len()..process.steps(unit) {
                let (step, mut to, mut log_weights) =
                    (Step { unit, index }, Columns::default(), [0.0; 3]);
                let (parameters, noise) =
                    (Parameters::Shared(theta), Noise::Stream(Stream::new(index as u64)));
                process.propagate(
                    step,
                    Move {
                        parameters,
                        from,
                        ancestors: None,
                        to: &mut to,
                        log_weights: &mut log_weights,
                        noise,
                    },
                );
                let columns = process.columns(step);
                let drawn = columns
                    .iter()
                    .enumerate()
                    .filter(|(_, column)| column.origin == ssmc::algorithm::Origin::Drawn);
                let drawn: Vec<_> = drawn
                    .map(|(at, column)| (column.element.to_string(), to.column(at).to_vec()))
                    .collect();
                seen.push(format!("{} {log_weights:?} {drawn:?}", process.time(step)));
                *from = to;
            }
        }
    }
}

/// `series` names each array that arrives by rows, with its time axis. Gives the number of steps compared.
fn compare<M: Compiled>(data: &Values, params: &Values, series: &[(&str, usize)]) -> usize {
    let whole = M::blueprint().build(data).unwrap();
    let theta = whole.theta(params).unwrap();
    let (mut batch, mut online) = (Record::default(), Record::default());
    batch.catch_up(&whole, &theta);

    let mut constants = data.clone();
    series.iter().for_each(|(name, _)| drop(constants.remove(name)));
    let mut feed: Feed = M::blueprint().feed(&constants).unwrap();
    for at in 0..data.get(series[0].0).unwrap().shape()[series[0].1] {
        let row = series.iter().fold(Values::new(), |row, &(name, axis)| {
            let array = data.get(name).unwrap();
            let (mut shape, stride) =
                (array.shape().to_vec(), array.shape()[axis + 1..].iter().product::<usize>());
            let extent = shape.remove(axis);
            let own = array.values().iter().enumerate().filter(|(k, _)| k / stride % extent == at);
            row.with(name, Array::new(shape, own.map(|(_, &value)| value).collect()).unwrap())
        });
        feed.push(&row).unwrap();
        online.catch_up(&feed, &theta);
        let saved = serde_json::to_string(&feed.save()).unwrap();
        feed = M::blueprint().restore(&serde_json::from_str(&saved).unwrap()).unwrap();
    }
    assert_eq!(online.units.len(), batch.units.len());
    for ((_, online), (_, batch)) in online.units.iter().zip(&batch.units) {
        assert_eq!(online[..], batch[..online.len()]);
    }
    online.units[0].1.len()
}

fn compare_case<M: Compiled>(name: &str, sizes: &str, series: &[(&str, usize)]) -> usize {
    let case = Case::load::<M>(name);
    let data = values(sizes)
        .iter()
        .fold(case.model.data(), |data, (name, size)| data.with(name, size.clone()));
    compare::<M>(&data, &case.params, series)
}

#[test]
fn the_cases_agree_step_by_step() {
    assert_eq!(compare_case::<AwkwardNames>("awkward-names", "{}", &[("move.1", 0)]), 12);
    assert_eq!(compare_case::<ChainBinomial>("chain-binomial", "{}", &[("cases", 0)]), 28);
    assert_eq!(compare_case::<CoupledSeries>("coupled-series", r#"{"K": 3}"#, &[("y", 0)]), 14);
    assert_eq!(
        compare_case::<GrowthForwardIndex>("growth-forward-index", "{}", &[("count", 0)]),
        20
    );
    assert_eq!(
        compare_case::<ObservedDriver>("observed-driver", "{}", &[("harvest", 0), ("survey", 0)]),
        16
    );
    assert_eq!(
        compare_case::<PanelOfSites>(
            "panel-of-sites",
            r#"{"n.sites": 4, "n.visits": 2}"#,
            &[("y", 1)]
        ),
        6
    );
    assert_eq!(compare_case::<RegimeSwitching>("regime-switching", "{}", &[("y", 0)]), 30);
    assert_eq!(compare_case::<RickerPoisson>("ricker-poisson", "{}", &[("y", 0), ("rain", 0)]), 25);
    assert_eq!(compare_case::<SeasonalWindow>("seasonal-window", "{}", &[("y", 0)]), 16);
    assert_eq!(compare_case::<SecondOrderLag>("second-order-lag", "{}", &[("y", 0)]), 20);
    assert_eq!(
        compare_case::<SurplusProduction>("surplus-production", "{}", &[("I", 0), ("catch", 0)]),
        18
    );
    assert_eq!(compare_case::<TrackingVectorState>("tracking-vector-state", "{}", &[("y", 1)]), 15);
}

#[test]
fn regimes_lookups_and_looking_ahead() {
    ssm! {
        struct Ahead;
        data y[T], z[T], month[T], d;
        model {
            for (k in 1:3) { b[k] ~ dnorm(0, 1) }
            base <- z[2]
            for (t in 1:d) { x[t] ~ dnorm(z[1], 1) }
            for (t in (d + 1):9) { x[t] ~ dnorm(x[t - d] + base, 1) }
            for (t in 10:T) { w[t] <- z[t - 2] * cos(t); x[t] ~ dnorm(x[t - 1] + w[t] + base + b[month[t]], 2) }
            for (t in 2:T) { y[t] ~ dnorm(x[t - 1], 1) }
        }
    }
    let series = |scale: f64| (1..=60).map(|t| (scale * f64::from(t)).sin()).collect::<Vec<_>>();
    let months: Vec<_> = (0..60).map(|t| f64::from(t % 3 + 1)).collect();
    let data = Values::new()
        .with("y", series(1.0))
        .with("z", series(2.3))
        .with("month", months)
        .with("d", 3.0);
    let steps = compare::<Ahead>(
        &data,
        &values(r#"{"b": [1, 2, 3]}"#),
        &[("y", 0), ("z", 0), ("month", 0)],
    );
    assert_eq!(steps, 59);
}

#[test]
fn what_a_window_cannot_hold_is_refused() {
    ssm! {
        struct Total;
        data y[T], z[T];
        model {
            total[1] <- z[1]; x[1] ~ dnorm(0, 1)
            for (t in 2:T) { total[t] <- total[t - 1] + z[t]; x[t] ~ dnorm(x[t - 1] + total[t], 1) }
            for (t in 1:T) { y[t] ~ dnorm(x[t], 1) }
        }
    }
    ssm! {
        struct Growing;
        data y[T], z[T];
        model {
            x[1] ~ dnorm(0, 1)
            for (t in 2:T) { x[t] ~ dnorm(x[t - 1] + sum(z[1:t]), 1) }
            for (t in 1:T) { y[t] ~ dnorm(x[t] + z[t], 1) }
        }
    }
    for blueprint in
        [Total::blueprint(), Growing::blueprint(), Leverage::blueprint(), LongFormat::blueprint()]
    {
        let message = blueprint.feed(&Values::new()).unwrap_err().to_string();
        assert!(message.contains("cannot be run online"), "{message}");
    }
    assert!(link::<Total>(r#"{"y": [1, 2], "z": [1, 2]}"#).process().linear_gaussian().is_ok());
}

#[test]
fn a_bad_row_leaves_the_feed_as_it_was() {
    let mut feed = RickerPoisson::blueprint().feed(&Values::new()).unwrap();
    for _ in 0..20 {
        feed.push(&values(r#"{"y": 3, "rain": 0}"#)).unwrap();
    }
    let before = feed.save();
    for row in [
        r#"{"y": 3}"#,
        r#"{"y": 3, "rain": null}"#,
        r#"{"y": 3.5, "rain": 0}"#,
        r#"{"y": [1, 2], "rain": 0}"#,
    ] {
        assert!(feed.push(&values(row)).is_err(), "{row}");
        assert_eq!(feed.save(), before);
    }
    assert!(
        SeasonalWindow::blueprint()
            .restore(&before)
            .unwrap_err()
            .to_string()
            .contains("different model")
    );
}

#[test]
fn a_lag_that_appears_late_is_refused_and_never_misread() {
    ssm! {
        struct Late;
        data y[T], z[T];
        model {
            for (t in 1:3) { x[t] ~ dnorm(0, 1) }
            for (t in 4:T) {
                if (t > 40) { x[t] ~ dnorm(x[t - 1] + z[t - 3], 1) } else { x[t] ~ dnorm(x[t - 1], 1) }
            }
            for (t in 1:T) { y[t] ~ dnorm(x[t], 1) }
        }
    }
    let mut feed = Late::blueprint().feed(&Values::new()).unwrap();
    let error = (0..41).find_map(|_| feed.push(&values(r#"{"y": 0, "z": 1}"#)).err());
    assert!(error.unwrap().to_string().contains("further along time"));
}

#[test]
fn a_series_may_end_before_the_final_time() {
    ssm! {
        struct Short;
        data y[T - 3], z[T];
        model {
            x[1] ~ dnorm(0, 1)
            for (t in 2:T) { x[t] ~ dnorm(x[t - 1] + z[t], 1) }
            for (t in 1:(T - 3)) { y[t] ~ dnorm(x[t], 1) }
        }
    }
    let series = |length| (0..length).map(|t| f64::from(t).sin()).collect::<Vec<_>>();
    let data = Values::new().with("y", series(20)).with("z", series(23));
    assert_eq!(compare::<Short>(&data, &Values::new(), &[("y", 0), ("z", 0)]), 20);
}

#[test]
fn a_look_ahead_of_ones_own_sees_the_last_states_online() {
    let filter = ssmc::Auxiliary::new(50).look_ahead(|ahead, log_p| {
        log_p.iter_mut().zip(ahead.state("x")?).for_each(|(log_p, x)| *log_p = -(x - 3.0).abs());
        Ok(())
    });
    let params = RickerPoissonParams { a: 0.8, b: 0.03, c: 0.15, tau: 20.0 };
    let y: Vec<_> = (20..35).map(f64::from).collect();
    let mut online =
        ssmc::Online::<RickerPoisson>::new(filter.clone(), &RickerPoissonConstants {}, &params)
            .unwrap();
    let increments: Vec<_> =
        y.iter().map(|&y| online.push(&RickerPoissonRow { y, rain: 0.0 }).unwrap()).collect();
    let whole = RickerPoisson::new(RickerPoissonData { rain: vec![0.0; y.len()], y }).unwrap();
    assert_eq!(increments, filter.run(&whole, &params).unwrap().increments(0));
}
