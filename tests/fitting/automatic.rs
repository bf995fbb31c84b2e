//! The filter and the particle count that PMMH chooses for itself.

use ssmc::{Auto, FilterKind, Pmmh, Values, ssm};

use crate::exact::assert_near;
use crate::models::{Thinned, ThinnedData, ThinnedParams, fault_data};

ssm! { struct Cohort; data y[T]; model file "tests/fitting/faults/auto-aborts/model.bug"; }
ssm! { struct Dying; data y[20, 3]; model file "tests/fitting/faults/dying-filters/model.bug"; }

ssm! {
    /// The size is small in most of the prior, and is no parameter itself.
    struct Rounded;
    data y[T];
    model {
        log_size ~ dnorm(1, 1)
        x[1] ~ dbin(0.5, round(exp(log_size)))
        for (t in 2:T) { x[t] ~ dbin(0.9, x[t-1]) }
        for (t in 1:T) { y[t] ~ dpois(x[t] + 1) }
    }
}

#[test]
fn auto_leaves_the_forward_algorithm_if_a_fit_could_outgrow_it() {
    let (auto, y): (_, Vec<f64>) = (Auto::new(100), fault_data("auto-aborts"));
    let cohort = Cohort::new(CohortData { y: y.clone() }).unwrap();
    let small = CohortParams { size: 20.0 };
    let choice = auto.choose(&cohort, &small).unwrap();
    assert_eq!(choice.kind(), FilterKind::Bootstrap);
    assert!(choice.reason().contains("at other values of the parameters"), "{choice}");
    let fit = Pmmh::new(choice.filter()).chains(2).run(&cohort, &small).unwrap();
    assert_near(&fit, "size", (2000.6, 44.4), 0.05);
    assert_eq!(auto.run(&cohort, &small).unwrap().method(), "forward algorithm");

    let rounded = Rounded::new(RoundedData { y }).unwrap();
    let choice = auto.choose(&rounded, &RoundedParams { log_size: 3.0 }).unwrap();
    assert_eq!(choice.kind(), FilterKind::Bootstrap);

    let bounded = Thinned::new(ThinnedData { y: vec![2.0, 4.0] }).unwrap();
    assert_eq!(
        auto.choose(&bounded, &ThinnedParams { p: 0.5 }).unwrap().kind(),
        FilterKind::Forward
    );
}

#[test]
fn a_chain_that_outgrows_the_forward_algorithm_goes_on_with_tuned_particles() {
    let model = Cohort::new(CohortData { y: fault_data("auto-aborts") }).unwrap();
    let pmmh = Pmmh::default().chains(2).warmup(400).draws(2000);
    let fit = pmmh.run(&model, &CohortParams { size: 20.0 }).unwrap();
    assert_near(&fit, "size", (2000.6, 44.4), 0.05);
    assert!(fit.chains().iter().all(|chain| chain.particles() == Some(48)));
}

#[test]
fn an_occasional_dead_filter_does_not_swamp_the_particle_count() {
    let model = Dying::new(DyingData { y: fault_data("dying-filters") }).unwrap();
    let fit = Pmmh::default().chains(2).warmup(400).draws(600).run(&model, &Values::new()).unwrap();
    for chain in fit.chains() {
        let (count, sd) = (chain.particles().unwrap(), chain.log_likelihood_sd().unwrap());
        assert!((400..1600).contains(&count) && sd < 1.7, "{count} particles, sd {sd}");
    }
    assert_near(&fit, "p", (0.8013, 0.0790), 0.0001);
}
