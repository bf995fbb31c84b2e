use ssmc::algorithm::Stream;
use ssmc::{Checks, Fit, MISSING, ReplicatedData, Values};

use super::{load, moments, poisson};

/// Given mu and the data, each x has mean (mu + y) / 2 and variance 1/2.
const SHRUNK: &str = "
    mu ~ dnorm(0, 1)
    s ~ dunif(0.999, 1.001)
    for (t in 1:T) { x[t] ~ dnorm(mu, sd = s); y[t] ~ dnorm(x[t], 1) }";
const Y: [f64; 5] = [3.0, -2.0, MISSING, 5.0, 0.0];

fn assert_exact(data: &ReplicatedData) {
    let (centre, spread, draws) = (1.0, 1.0 / 3.0, data.count() as f64);
    for (at, y) in Y.into_iter().enumerate() {
        let (mean, variance) = if y.is_nan() {
            (centre, spread + 1.0)
        } else {
            ((centre + y) / 2.0, spread / 4.0 + 0.5)
        };
        for (values, variance) in
            [(data.fitted(at), variance), (data.replicates(at), variance + 1.0)]
        {
            let found = moments(values);
            assert!((found.0 - mean).abs() < 4.0 * (variance / draws).sqrt(), "{at}: {found:?}");
            assert!(
                (found.1 / variance - 1.0).abs() < 4.0 * (2.0 / draws).sqrt(),
                "{at}: {found:?}"
            );
        }
    }
}

#[test]
fn replicates_follow_the_exact_predictive_distribution() {
    let model = load(SHRUNK, Y.to_vec());
    for seed in 0..2 {
        let mut run = Fit::default().seed(seed).draws(4000).start(&model, &Values::new()).unwrap();
        let fit = run.finish().unwrap();
        let data = Checks::default().seed(seed).draws(1000).replicate(&model, &fit).unwrap();
        assert_eq!((data.count(), data.elements()[2].to_string()), (1000, "y[3]".to_owned()));
        assert_exact(&data);
        let greatest =
            |draw| [0, 1, 3, 4].map(|at| data.replicates(at)[draw]).into_iter().reduce(f64::max);
        let share = (0..1000).filter(|&draw| greatest(draw) > Some(5.0)).count() as f64 / 1000.0;
        let max = data.statistics().iter().find(|it| it.name == "max").unwrap();
        assert_eq!((max.observed, max.p), (5.0, share));

        // Those of the command's report come from the chains themselves, and leave them as they were.
        assert_exact(&run.glance(&model, &fit).0.unwrap());
        assert_eq!(run.result().unwrap(), fit);
    }
}

#[test]
fn a_short_fit_affords_the_checks_only_if_the_model_is_small() {
    for (copies, affords) in [(1, true), (400, false)] {
        let model = load(SHRUNK, Y.repeat(copies));
        let mut run = Fit::default().draws(20).warmup(30).start(&model, &Values::new()).unwrap();
        let fit = run.finish().unwrap();
        let (replicated, residuals) = run.glance(&model, &fit);
        assert_eq!((replicated.is_some(), residuals.is_some()), (affords, affords));
    }
}

#[test]
fn replicates_find_too_many_zeros_and_too_much_spread() {
    let text = "rate ~ dgamma(1, 0.1)\nfor (i in 1:n) { y[i] ~ dpois(rate) }";
    for (seed, empty) in [(1, 0.0), (2, 0.0), (1, 0.3), (2, 0.3)] {
        let mut rng = Stream::new(seed).generator();
        let count = |_| if rng.uniform() < empty { 0.0 } else { poisson(4.0, &mut rng) };
        let model = load(text, Vec::from_iter((0..200).map(count)));
        let fit = Fit::default().draws(200).run(&model, &Values::new()).unwrap();
        let data = Checks::default().replicate(&model, &fit).unwrap();
        for name in ["zeros", "sd", "misfit"] {
            let p = data.statistics().iter().find(|it| it.name == name).unwrap().p;
            assert_eq!((0.005..0.995).contains(&p), empty == 0.0, "{name}: {p}");
        }
    }
}
