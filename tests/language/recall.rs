//! A feed that takes earlier steps again must agree with one that links every row, and with the whole series.

use ssmc::algorithm::{Generator, Step, Stream};
use ssmc::{Array, Blueprint, Compiled, Feed, Model, Values};

use crate::cases::*;
use crate::online::Record;
use crate::random::spec::{Kind, Spec};
use crate::support::{NA, values};

const ROWS: usize = 150;

/// A name, its time axis, the shape of a row, and how to draw one of its numbers.
type Series<'a> = (&'a str, usize, &'a [usize], &'a dyn Fn(&mut Generator) -> f64);

fn real(rng: &mut Generator) -> f64 {
    rng.normal()
}

fn gappy(rng: &mut Generator) -> f64 {
    if rng.uniform() < 0.2 { NA } else { rng.normal() }
}

fn count(rng: &mut Generator) -> f64 {
    if rng.uniform() < 0.2 { NA } else { (3.0 * rng.uniform()).floor() }
}

fn one_of_three(rng: &mut Generator) -> f64 {
    (3.0 * rng.uniform()).floor() + 1.0
}

/// The rows as one array.
fn whole(rows: &[Values], &(name, axis, shape, _): &Series) -> Array {
    let (outer, inner): (usize, usize) =
        (shape[..axis].iter().product(), shape[axis..].iter().product());
    let part = |at: usize| {
        rows.iter().flat_map(move |row| &row.get(name).unwrap().values()[at * inner..][..inner])
    };
    let shape = [&shape[..axis], &[rows.len()], &shape[axis..]].concat();
    Array::new(shape, (0..outer).flat_map(part).copied().collect()).unwrap()
}

/// The names and times of the last two steps of each unit.
fn ends(feed: &Feed, before: &[usize]) -> String {
    let process = feed.process();
    let unit = |unit: usize| {
        let held = before[unit].saturating_sub(1)..process.steps(unit);
        let columns: Vec<_> = held.map(|index| process.columns(Step { unit, index })).collect();
        format!("{columns:?} {} {}", process.steps(unit), process.widest(unit))
    };
    (0..process.units()).map(unit).collect()
}

/// Pushes random rows, one in six with a number that may be bad. Gives the share of the later good rows that were
/// not linked, and the number of rows that were refused.
#[track_caller]
fn follow(
    blueprint: Blueprint,
    constants: &Values,
    params: &Values,
    series: &[Series],
) -> (f64, usize) {
    let (mut quick, rng) = (blueprint.feed(constants).unwrap(), &mut Stream::new(1).generator());
    let (theta, mut slow) = (quick.theta(params).unwrap(), quick.clone());
    let (mut records, mut rows) = (<[Record; 3]>::default(), Vec::new());
    let (mut recalled, mut later, mut refused) = (0, 0, 0);
    while rows.len() < ROWS {
        let mut row = series.iter().fold(Values::new(), |row, &(name, _, shape, draw)| {
            let numbers = (0..shape.iter().product()).map(|_| draw(rng)).collect();
            row.with(name, Array::new(shape.to_vec(), numbers).unwrap())
        });
        let is_odd = rows.len() > 30 && rng.uniform() < 1.0 / 6.0;
        let mut pick = |count: usize| (rng.uniform() * count as f64) as usize;
        if is_odd {
            let numbers = row.get_mut(series[pick(series.len())].0).unwrap().values_mut();
            numbers[pick(numbers.len())] = [NA, f64::INFINITY, 0.5, -5.0, 0.0, 7.0][pick(6)];
        }
        // A restored feed remembers nothing.
        slow = blueprint.restore(&slow.save()).unwrap();
        let before: Vec<_> =
            (0..slow.process().units()).map(|unit| slow.process().steps(unit)).collect();
        let mut outcomes = [Ok(()), Ok(())];
        let few = allocation_counter::measure(|| outcomes[0] = quick.push(&row)).count_total;
        let many = allocation_counter::measure(|| outcomes[1] = slow.push(&row)).count_total;
        assert_eq!(outcomes[0], outcomes[1], "after {} rows, at {row:?}", rows.len());
        assert_eq!(quick.save(), slow.save());
        if outcomes[0].is_err() {
            refused += 1;
            assert!(refused < ROWS, "{:?}", outcomes[0]);
            continue;
        }
        assert_eq!(ends(&quick, &before), ends(&slow, &before));
        let verdicts = [&quick, &slow].map(|feed| feed.process().linear_gaussian().err());
        assert_eq!(verdicts[0], verdicts[1]);
        if rows.len() >= ROWS / 2 && !is_odd {
            (recalled, later) = (recalled + usize::from(10 * few < many), later + 1);
        }
        if rows.len() % 50 == 49 {
            quick = quick.clone();
        }
        records[0].catch_up(&quick, &theta);
        records[1].catch_up(&slow, &theta);
        rows.push(row);
    }
    // The feed's series are endless, and a loop may stop short of the final time. So the whole series goes on a little.
    rows.extend_from_within(ROWS - 3..);
    let data = series.iter().fold(constants.clone(), |data, it| data.with(it.0, whole(&rows, it)));
    records[2].catch_up(&blueprint.build(&data).unwrap(), &theta);
    let [quick, slow, batch] =
        records.map(|it| Vec::from_iter(it.units.into_iter().map(|it| it.1)));
    assert_eq!(quick, slow);
    assert_eq!(quick.len(), batch.len());
    for (quick, batch) in quick.iter().zip(&batch) {
        assert!(quick.len() > ROWS - 5);
        quick.iter().zip(batch).for_each(|(quick, batch)| assert_eq!(quick, batch));
    }
    (recalled as f64 / later as f64, refused)
}

/// The share that was recalled, for the states `x[1]` and then the given loop from time 2.
#[track_caller]
fn with_loop(
    header: &str,
    rest: &str,
    body: &str,
    params: &str,
    series: &[Series],
) -> (f64, usize) {
    let text = format!("{rest}\n x[1] ~ dnorm(0, 1)\n for (t in 2:T) {{ {body} }}");
    let blueprint = Blueprint::load(header, &text).unwrap_or_else(|error| panic!("{error}"));
    let found = follow(blueprint, &Values::new(), &values(params), series);
    println!("{found:?}: {body}");
    found
}

#[test]
fn gaps_covariates_and_the_time_need_no_linking() {
    let series: [Series; 2] = [("y", 0, &[], &gappy), ("z", 0, &[], &real)];
    for (rest, body) in [
        ("", "x[t] ~ dnorm(x[t-1] + z[t], 1); y[t] ~ dnorm(x[t], 1)"),
        (
            "",
            "x[t] ~ dnorm(x[t-1] * cos(t / 3), sd = exp(z[t] - z[t-1])); y[t] ~ dnorm(x[t] + t, 1)",
        ),
        (
            "",
            "w[t] <- sqrt(3 + z[t]) + step(t - 90); x[t] ~ dnorm(x[t-1], sd = w[t]); y[t] ~ dnorm(x[t], 1)",
        ),
        ("", "x[t] ~ dnorm(x[t-1] + sum(z[(t-1):t]), 1); y[t] ~ dnorm(x[t-1], 1)"),
        ("", "x[t] ~ dnorm(x[t-1], 1); y[t] ~ dnorm(z[t], sd = 4 + z[t])"),
        (
            "",
            "if (t > 60) { x[t] ~ dnorm(z[t], 1) } else { x[t] ~ dnorm(x[t-1], 1) }; y[t] ~ dnorm(x[t], 1)",
        ),
        (
            "for (k in 1:4) { b[k] <- k * k }",
            "x[t] ~ dnorm(x[t-1] + b[t %% 4 + 1] * z[t], 1); y[t] ~ dnorm(x[t], 1)",
        ),
        (
            "",
            "x[t] ~ dnorm(x[t-1] + sum(sort(c(z[t], z[t-1], 0)) * c(1, 2, 3)), 1); y[t] ~ dnorm(x[t], 1)",
        ),
    ] {
        let (recalled, refused) = with_loop("data y[T], z[T]; time t;", rest, body, "{}", &series);
        assert!(recalled > 0.95 && refused > 0, "{body}");
    }
}

#[test]
fn data_that_choose_a_coefficient_or_a_branch_are_followed() {
    let series: [Series; 2] = [("y", 0, &[], &count), ("g", 0, &[], &one_of_three)];
    let (all, corner) = (
        "for (k in 1:3) { b[k] ~ dnorm(0, 1) }",
        "b[1] <- 0; for (k in 2:3) { b[k] ~ dnorm(0, 1) }",
    );
    let (table, seen) = ("for (k in 1:3) { b[k] <- 4 - k }", "y[t] ~ dpois(exp(x[t]))");
    let function = "f <- function(x, g) { if (g > 1) { return(x / 2) } else { return(g) } }";
    let law =
        "dflips <- function(x, p) { s <- 0; for (k in 1:x) { s <- s + k * log(p) }; return(s) }";
    for (rest, body, params, least) in [
        (
            all,
            format!("x[t] ~ dnorm(x[t-1] / 2 + b[g[t]], 1); {seen}"),
            r#"{"b": [1, 2, 3]}"#,
            0.95,
        ),
        (
            corner,
            format!("m[t] <- b[g[t]]; x[t] ~ dnorm(x[t-1] / 2 + m[t], 1); {seen}"),
            r#"{"b": [null, 2, 3]}"#,
            0.95,
        ),
        (table, format!("m[t] <- b[g[t]] * t; x[t] ~ dnorm(x[t-1] / 2, m[t]); {seen}"), "{}", 0.95),
        (table, format!("m[t] <- b[g[t]]; x[t] ~ dnorm(x[t-1] / b[m[t]], 1); {seen}"), "{}", 0.95),
        (function, format!("x[t] ~ dnorm(f(x[t-1], g[t]), 1); {seen}"), "{}", 0.3),
        (
            law,
            format!("x[t] ~ dnorm(x[t-1] / 2, 1); g[t] ~ dflips(ilogit(x[t])); {seen}"),
            "{}",
            0.9,
        ),
    ] {
        let (recalled, refused) = with_loop("data y[T], g[T];", rest, &body, params, &series);
        assert!(recalled > least && refused > 0, "{body}");
    }
}

#[test]
fn an_observation_that_is_read_and_a_data_block_are_followed() {
    let body = "x[t] ~ dnorm(x[t-1] + y[t-1] / 4, 1); y[t] ~ dnorm(x[t], 1)";
    let (recalled, _) =
        with_loop("data y[T];", "y[1] ~ dnorm(0, 1)", body, "{}", &[("y", 0, &[], &gappy)]);
    assert!(recalled > 0.5);

    let text = "data { for (t in 1:T) { ly[t] <- log(y[t] + 0.7) } }
        model {
            x[1] ~ dnorm(0, 1)
            for (t in 2:T) { x[t] ~ dnorm(x[t-1], 1) }
            for (t in 1:T) { ly[t] ~ dnorm(x[t], 1) }
        }";
    let (blueprint, none) = (Blueprint::load("data y[T];", text).unwrap(), Values::new());
    let (recalled, refused) = follow(blueprint, &none, &none, &[("y", 0, &[], &count)]);
    assert!(recalled > 0.95 && refused > 0);
}

#[test]
fn the_gaps_of_a_panel_do_not_multiply() {
    let text = "for (i in 1:n) {
        x[i, 1] ~ dnorm(0, 1)
        for (t in 2:T) { x[i, t] ~ dnorm(x[i, t-1] / i + z[t], 1) }
        for (t in 1:T) { y[i, t] ~ dnorm(x[i, t], 1) }
    }";
    let blueprint = Blueprint::load("data y[n, T], z[T];", text).unwrap();
    let series: [Series; 2] = [("y", 1, &[12], &gappy), ("z", 0, &[], &real)];
    assert!(follow(blueprint, &values(r#"{"n": 12}"#), &Values::new(), &series).0 > 0.95);
}

#[test]
fn the_cases_are_recalled() {
    fn case<M: Compiled>(name: &str, sizes: &str, least: f64, series: &[Series]) {
        let case = Case::load::<M>(name);
        let mut constants = case.model.data();
        series.iter().for_each(|it| drop(constants.remove(it.0)));
        values(sizes).iter().for_each(|(name, size)| drop(constants.insert(name, size.clone())));
        let (recalled, _) = follow(M::blueprint(), &constants, &case.params, series);
        assert!(recalled > least, "{name}: {recalled}");
    }
    let positive = |rng: &mut Generator| rng.uniform();
    let seen = |rng: &mut Generator| count(rng).clamp(0.0, 1.0);
    case::<AwkwardNames>("awkward-names", "{}", 0.95, &[("move.1", 0, &[], &real)]);
    case::<ChainBinomial>("chain-binomial", "{}", 0.95, &[("cases", 0, &[], &count)]);
    case::<CoupledSeries>("coupled-series", r#"{"K": 3}"#, 0.9, &[("y", 0, &[3], &gappy)]);
    case::<GrowthForwardIndex>("growth-forward-index", "{}", 0.95, &[("count", 0, &[], &count)]);
    let series: [Series; 2] = [("harvest", 0, &[], &one_of_three), ("survey", 0, &[], &count)];
    case::<ObservedDriver>("observed-driver", "{}", 0.7, &series);
    let sizes = r#"{"n.sites": 4, "n.visits": 2}"#;
    case::<PanelOfSites>("panel-of-sites", sizes, 0.9, &[("y", 1, &[4, 2], &seen)]);
    case::<RegimeSwitching>("regime-switching", "{}", 0.95, &[("y", 0, &[], &gappy)]);
    case::<RickerPoisson>(
        "ricker-poisson",
        "{}",
        0.95,
        &[("y", 0, &[], &count), ("rain", 0, &[], &real)],
    );
    case::<SeasonalWindow>("seasonal-window", "{}", 0.95, &[("y", 0, &[], &gappy)]);
    case::<SecondOrderLag>("second-order-lag", "{}", 0.95, &[("y", 0, &[], &gappy)]);
    let series: [Series; 2] = [("I", 0, &[], &positive), ("catch", 0, &[], &positive)];
    case::<SurplusProduction>("surplus-production", "{}", 0.95, &series);
    case::<TrackingVectorState>("tracking-vector-state", "{}", 0.95, &[("y", 1, &[2], &gappy)]);
}

#[test]
fn random_models_are_recalled() {
    let (none, mut shares) = (Values::new(), Vec::new());
    for seed in 0..40 {
        let (spec, source) = (Spec::new(seed), Spec::new(seed).source(seed));
        let header = &source[source.find("data ").unwrap()..source.find("model r").unwrap()];
        let blueprint = Blueprint::load(header, source.split('"').nth(1).unwrap()).unwrap();
        if blueprint.feed(&none).is_err() {
            continue;
        }
        println!("{source}");
        let names: Vec<_> = (0..spec.series.len()).map(|at| format!("v{at}")).collect();
        let series =
            names.iter().zip(&spec.series).filter_map(|(name, series)| match series.kind {
                Kind::Latent => None,
                Kind::Fed => Some((&**name, 0, &[][..], &real as _)),
                Kind::Leaf => Some((&**name, 0, &[][..], &gappy as _)),
            });
        shares.push(follow(blueprint, &none, &none, &Vec::<Series>::from_iter(series)).0);
    }
    println!("{shares:?}");
    // The comparison means something only where rows are recalled. A few of these tangled models link nearly every row.
    assert!(shares.iter().filter(|&&share| share > 0.9).count() >= 25);
}
