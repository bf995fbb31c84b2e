//! Typed steps, against the steps that move many particles and against formulas written by hand.

use ssmc::Supports;
use ssmc::algorithm::{
    Columns, Move, Noise, Parameters, Particles, Step, Stream, TransitionDensity, Typed, TypedStep,
};
use ssmc::prelude::*;

use crate::cases::*;
use crate::support::{assert_close, link, ln_normal, values};

/// How many steps a model has, and how many of them run as printed.
#[derive(Debug, PartialEq)]
pub struct Steps {
    pub all: usize,
    pub printed: usize,
}

const COUNT: usize = 200;

/// The particles that a typed step leaves must serve the next as well as the engine's own do. So the typed side
/// keeps its own particles, from which it takes only the random states, and every density must still agree.
#[track_caller]
pub fn assert_agrees<M: Typed + Supports<dyn TransitionDensity>>(
    model: &M,
    params: &Values,
) -> Steps {
    let params = M::Params::from_values(params).unwrap();
    let (process, theta) = (model.process(), model.theta(&params).unwrap());
    let (density, parameters) = (process.transition_density().unwrap(), Parameters::Shared(&theta));
    let (mut counted, mut rng) = (Steps { all: 0, printed: 0 }, Stream::new(5).generator());
    for unit in 0..process.units() {
        let mut particles = Particles::new(process, unit, COUNT).unwrap();
        let steps = model.steps(unit, &params).unwrap();
        let mut own = vec![steps[0].missing(); COUNT];
        for typed in &steps {
            let (step, from) = (typed.step(), particles.columns().clone());
            let noise = Noise::Stream(Stream::new(1).child(step.index as u64));
            particles.select(|_, _, rows| rows.iter_mut().zip(0..).for_each(|(row, at)| *row = at));
            particles.propagate(process, step, parameters, noise).unwrap();
            let score = |with_states: bool| {
                let (to, log_weights) = (&mut particles.columns().clone(), &mut [0.0; COUNT]);
                let next =
                    Move { parameters, from: &from, ancestors: None, to, log_weights, noise };
                if with_states {
                    density.evaluate(step, next)
                } else {
                    density.weigh(step, next)
                };
                *log_weights
            };
            let (both, observed) = (score(true), score(false));
            let mut gaps = Vec::new();
            for (row, before) in own.iter_mut().enumerate() {
                let now =
                    typed.complete(before, &typed.particle(particles.columns(), row).unwrap());
                let (log_f, log_g) =
                    (typed.log_transition(before, &now), typed.log_observation(before, &now));
                assert_close(log_g, observed[row], 1e-8 * (1.0 + log_g.abs()));
                assert_close(log_f + log_g, both[row], 1e-8 * (1.0 + both[row].abs()));
                gaps.push(typed.log_transition(before, &typed.sample(before, &mut rng)) - log_f);
                *before = now;
            }
            // Draws from the same distribution have the same mean log density.
            let spread = gaps.iter().map(|gap| gap * gap).sum::<f64>().sqrt();
            assert!(gaps.iter().sum::<f64>().abs() <= 5.0 * spread + 1e-6, "{step:?}");
            counted.all += 1;
            counted.printed += usize::from(typed.is_printed());
        }
    }
    counted
}

fn case<M: Typed + Supports<dyn TransitionDensity>>(name: &str) -> Steps {
    let Case { model, params, .. } = Case::load::<M>(name);
    let steps = assert_agrees(&M::from_linked(model), &params);
    println!("{name}: {steps:?}");
    steps
}

#[test]
fn every_case_agrees_and_the_regular_ones_are_printed() {
    for Steps { all, printed } in [
        case::<AwkwardNames>("awkward-names"),
        case::<ChainBinomial>("chain-binomial"),
        case::<GrowthForwardIndex>("growth-forward-index"),
        case::<Leverage>("leverage"),
        case::<PanelOfSites>("panel-of-sites"),
        case::<RickerPoisson>("ricker-poisson"),
        case::<SecondOrderLag>("second-order-lag"),
        case::<SurplusProduction>("surplus-production"),
        case::<TrackingVectorState>("tracking-vector-state"),
    ] {
        assert!(4 * printed >= 3 * all, "{printed} of {all}");
    }
    case::<CoupledSeries>("coupled-series");
    case::<LongFormat>("long-format");
    case::<ObservedDriver>("observed-driver");
    case::<RegimeSwitching>("regime-switching");
    case::<SeasonalWindow>("seasonal-window");
}

ssm! {
    struct Lagged;
    data y[n, T], w[T];
    latent b;
    model {
        s ~ dexp(1)
        for (i in 1:n) {
            b[i] ~ dnorm(0, 1)
            for (t in 1:2) { x[i, t] ~ dnorm(0, 1) }
            for (t in 3:T) { x[i, t] ~ dnorm(m[i, t-1] - x[i, t-2] / 2 + s * w[t], sd = s) }
            for (t in 1:T) {
                m[i, t] <- sin(x[i, t]) + b[i]
                y[i, t] ~ dnorm(m[i, t], sd = 2 * s)
            }
        }
    }
}

fn lagged() -> Lagged {
    Lagged::from_linked(link::<Lagged>(
        r#"{"y": [[1, 2, 3, 4, 5], [0, null, 2, 1, 0]], "w": [9, 9, 1, 2, 3]}"#,
    ))
}

/// Checks the mean and sd of the draws of a step's only observation.
fn assert_draws<M: Typed>(
    step: &TypedStep<M>,
    [before, now]: [&M::Particle; 2],
    [mean, sd]: [f64; 2],
) {
    let mut rng = Stream::new(2).generator();
    let score = |_| (step.sample_observation(before, now, &mut rng).unwrap()[0] - mean) / sd;
    let scores: Vec<_> = (0..2500).map(score).collect();
    assert_close(scores.iter().sum::<f64>() / 2500.0, 0.0, 0.09);
    assert_close(scores.iter().map(|z| z * z).sum::<f64>() / 2500.0, 1.0, 0.13);
}

#[test]
fn a_unit_of_a_panel_has_its_own_fields_and_lags() {
    let (model, params) = (lagged(), LaggedParams { s: 0.7 });
    assert_eq!(assert_agrees(&model, &params.to_values().unwrap()), Steps { all: 10, printed: 10 });
    let (steps, mut rng) = (model.steps(1, &params).unwrap(), Stream::new(1).generator());
    let mut path = vec![steps[0].missing()];
    for step in &steps {
        path.push(step.sample(&path[path.len() - 1], &mut rng));
    }
    let (before, mut now, b) = (&path[3], path[4].clone(), path[1].b);
    assert_eq!((now.x_lag1, now.b), (before.x, b));

    // A proposal sets the random state alone.
    now.x = 0.3;
    let mean = before.x.sin() + b - path[2].x / 2.0 + 0.7 * 2.0;
    assert_close(steps[3].log_transition(before, &now), ln_normal(0.3, mean, 0.7), 1e-12);
    assert_close(
        steps[3].log_observation(before, &now),
        ln_normal(1.0, 0.3f64.sin() + b, 1.4),
        1e-12,
    );
    assert_draws(&steps[3], [before, &now], [0.3f64.sin() + b, 1.4]);

    let (name, value) = &steps[1].observed().unwrap()[0];
    assert!(name.to_string() == "y[2,2]" && value.is_nan());
    assert_eq!(steps[1].log_observation(&path[1], &path[2]), 0.0);
    assert_draws(&steps[1], [&path[1], &path[2]], [path[2].x.sin() + b, 1.4]);
}

ssm! {
    struct Switching;
    data y[T], P[K, K], level[K];
    model {
        s ~ dexp(1)
        z[1] ~ dcat(P[1, ])
        for (t in 2:T) { z[t] ~ dcat(P[z[t-1], ]) }
        for (t in 1:T) { m[t] <- s * level[z[t]]; y[t] ~ dnorm(m[t], sd = s) }
    }
}

#[test]
fn a_step_that_is_not_printed_gives_the_same_things() {
    let data = r#"{"y": [1, null, 3], "P": [[0.9, 0.1], [0.3, 0.7]], "level": [-1, 4]}"#;
    let model = Switching::from_linked(link::<Switching>(data));
    let steps = model.steps(0, &SwitchingParams { s: 2.0 }).unwrap();
    let (mut before, mut now) = (steps[0].missing(), steps[0].missing());
    (before.z, now.z) = (1.0, 2.0);
    assert!(!steps[2].is_printed());
    assert_close(steps[2].log_transition(&before, &now), 0.1f64.ln(), 1e-12);
    assert_close(steps[2].log_observation(&before, &now), ln_normal(3.0, 8.0, 2.0), 1e-12);
    assert_draws(&steps[1], [&before, &now], [8.0, 2.0]);
}

ssm! {
    struct Stages;
    data y[K, T], counts[2, T];
    model {
        s ~ dexp(1)
        for (k in 1:K) { n[k, 1] ~ dgamma(2, 1) T(0.1, ) }
        for (t in 2:T) {
            n[1, t] ~ dlnorm(log(n[K, t-1]), 4)
            for (k in 2:K) { grown[k, t] <- n[k-1, t] + n[k, t-1] / 2; n[k, t] ~ dlnorm(log(grown[k, t]), 9) }
        }
        for (t in 1:T) {
            for (k in 1:K) { y[k, t] ~ dnorm(n[k, t], sd = s) }
            counts[1:2, t] ~ dmulti(n[1:2, t] / sum(n[1:2, t]), 5)
        }
    }
}

ssm! {
    struct Ages;
    data y[K, T], counts[2, T];
    model {
        s ~ dexp(1)
        for (k in 1:K) { n[k, 1] ~ dgamma(2, 1) T(0.1, ) }
        for (t in 2:T) {
            n[1, t] ~ dlnorm(log(n[K, t-1]), 4)
            for (k in 2:K) { grown[k, t] <- n[k-1, t-1] + n[k, t-1] / 2; n[k, t] ~ dlnorm(log(grown[k, t]), 9) }
        }
        for (t in 1:T) {
            for (k in 1:K) { y[k, t] ~ dnorm(n[k, t], sd = s) }
            counts[1:2, t] ~ dmulti(n[1:2, t] / sum(n[1:2, t]), 5)
        }
    }
}

#[test]
fn a_length_from_the_data_gives_a_list() {
    let data =
        r#"{"y": [[1, 2, 3], [2, null, 4], [3, 3, 5]], "counts": [[1, 2, null], [4, 3, null]]}"#;
    let (ages, params) = (Ages::from_linked(link::<Ages>(data)), values(r#"{"s": 0.8}"#));
    assert_eq!(assert_agrees(&ages, &params), Steps { all: 3, printed: 3 });
    // Here two declarations read each other within a step, so no order of whole declarations serves.
    assert_eq!(
        assert_agrees(&Stages::from_linked(link::<Stages>(data)), &params),
        Steps { all: 3, printed: 0 }
    );
    assert_eq!(ages.steps(0, &AgesParams { s: 0.8 }).unwrap()[0].missing().n.len(), 3);
}

#[test]
fn an_invalid_argument_has_no_density_and_a_zero_scale_is_a_point_mass() {
    let (model, mut rng) = (lagged(), Stream::new(1).generator());
    let third = |s| {
        let steps = model.steps(0, &LaggedParams { s }).unwrap();
        let mut before = steps[0].missing();
        (before.x, before.x_lag1, before.m, before.b) = (0.0, 0.0, 1.0, 1.0);
        let now = steps[2].sample(&before, &mut rng);
        (now.x, steps[2].log_transition(&before, &now), steps[2].log_observation(&before, &now))
    };
    let [negative, zero] = [-1.0, 0.0].map(third);
    assert!(negative.0.is_nan() && [negative.1, negative.2] == [f64::NEG_INFINITY; 2]);
    assert_eq!(zero, (1.0, 1_048_576.0, f64::NEG_INFINITY));
}

#[test]
fn a_view_borrows_the_columns_that_bear_its_names() {
    let (model, params) = (lagged(), LaggedParams { s: 0.7 });
    let run = Bootstrap::new(4).history(History::All).run(&model, &params).unwrap();
    let snapshot = run.snapshot(Step { unit: 1, index: 2 }).unwrap();
    let (step, particles) = (snapshot.step(), snapshot.sample().unwrap().0);
    let at =
        |name| snapshot.columns().iter().position(|column| column.element.matches(name)).unwrap();
    let view = model.view(step, particles).unwrap();
    for (field, name) in [(view.x, "x[2,3]"), (view.x_lag1, "x[2,2]"), (view.b, "b[2]")] {
        assert!(std::ptr::eq(field, particles.column(at(name))), "{name}");
    }

    let mut copy = particles.clone();
    model.view_mut(step, &mut copy).unwrap().x_lag1.fill(7.0);
    assert_eq!(copy.column(at("x[2,2]")), [7.0; 4]);

    let error = model.view(step, &Columns::new(4, 1)).unwrap_err().to_string();
    assert!(error.contains("have 1 columns"), "{error}");
    assert!(model.steps(2, &params).unwrap_err().to_string().contains("does not have"));
}
