//! A fit says when particles have lost their weight to an invalid argument.

use std::sync::atomic::{AtomicU64, Ordering};

use ssmc::{Forward, If2, MaximumLikelihood, Warning, ssm};

ssm! {
    /// Its rate is negative in one state of two, unless the floor is above 1.
    struct Switching;
    data y[T], floor;
    time t;
    model {
        p ~ dunif(0, 1)
        for (t in 1:T) {
            high[t] ~ dbern(0.5)
            y[t] ~ dpois(floor - 1 + (1 + 4 * p) * high[t])
        }
    }
}

const START: SwitchingParams = SwitchingParams { p: 0.5 };

fn switching(floor: f64) -> Switching {
    Switching::new(SwitchingData { y: vec![ssmc::MISSING, 2.0, 1.0, 3.0], floor }).unwrap()
}

/// Each floor, with the first node that it makes invalid.
const CASES: [(f64, Option<&str>); 2] = [(0.5, Some("y[2]")), (1.5, None)];

fn invalid_node(warnings: Vec<Warning>) -> Option<String> {
    warnings.into_iter().find_map(|warning| match warning {
        Warning::InvalidArguments { site, .. } => Some(site.node),
        _ => None,
    })
}

#[test]
fn if2_counts_them_at_its_estimate_and_warns() {
    for (floor, node) in CASES {
        let fit = If2::new(200).iterations(5).run(&switching(floor), &START).unwrap();
        assert_eq!(invalid_node(fit.warnings()).as_deref(), node);
        // Ten filters of 200 particles meet three observations, and half the particles are low.
        let (count, half) = (fit.searches()[0].faults().invalid, node.map_or(0, |_| 3000));
        assert!(count.abs_diff(half) <= half / 15, "{count}");
    }
}

#[test]
fn every_sampler_warns() {
    for (floor, node) in CASES {
        let model = switching(floor);
        each_method!(50, |method| {
            let fit = method.chains(1).warmup(20).draws(20).run(&model, &START).unwrap();
            assert_eq!(invalid_node(fit.warnings()).as_deref(), node);
        });
    }
}

#[test]
fn an_exact_maximum_names_the_node() {
    for (floor, node) in CASES {
        let top = MaximumLikelihood::new(Forward::new()).run(&switching(floor), &START).unwrap();
        assert_eq!(top.faults().first_invalid.as_ref().map(|site| &site.node[..]), node);
    }
}

/// How many values `watch` has seen outside the unit interval, and how many within 0.01 of its ends.
static SEEN: [AtomicU64; 2] = [const { AtomicU64::new(0) }; 2];

fn watch(share: f64) -> f64 {
    SEEN[0].fetch_add((!(0.0..=1.0).contains(&share)).into(), Ordering::Relaxed);
    SEEN[1].fetch_add((!(0.01..0.99).contains(&share)).into(), Ordering::Relaxed);
    share
}

ssm! {
    struct Watched;
    data y[T];
    use watch(share);
    model {
        share ~ dunif(0, 1)
        x[1] ~ dnorm(0, 1)
        for (t in 2:T) { x[t] ~ dnorm(x[t-1], sd = watch(share)) }
        for (t in 1:T) { y[t] ~ dnorm(x[t], 1) }
    }
}

#[test]
fn if2_never_perturbs_a_parameter_past_its_bounds() {
    let model = Watched::new(WatchedData { y: vec![0.0; 10] }).unwrap();
    for share in [0.001, 0.999] {
        let if2 = If2::new(100).iterations(5).sd("share", 3.0);
        if2.run(&model, &WatchedParams { share }).unwrap();
    }
    let [outside, near] = SEEN.each_ref().map(|count| count.load(Ordering::Relaxed));
    assert!(outside == 0 && near > 1000, "{outside} outside, {near} near");
}
