//! IF2 on small models whose maximum is known.

use ssmc::{Error, If2, Starts, Values, Warning, ssm};

use crate::exact::{cells, kalman};
use crate::models::{
    Autoregression, AutoregressionData, Thinned, ThinnedData, ThinnedParams, Y, autoregression,
    increments, scalar, start,
};

ssm! {
    struct Initial;
    data y[T];
    model {
        x0 ~ dnorm(0, 1)
        x[1] ~ dnorm(0.8 * x0, sd = 0.3)
        for (t in 2:T) { x[t] ~ dnorm(0.8 * x[t-1], sd = 0.3) }
        for (t in 1:T) { y[t] ~ dnorm(x[t], var = 0.5) }
    }
}

#[test]
fn each_particle_has_its_own_initial_state() {
    let y: Vec<_> = (1..).zip(Y).map(|(t, y)| y + 6.0 * 0.8f64.powi(t)).collect();
    let exact =
        |x0: f64| kalman(&y, (0.8 * x0, 0.09), |_| (0.0, 0.8, 0.09), 0.5).iter().sum::<f64>();
    let top = cells(0.0, 12.0, 1200).map(exact).fold(f64::MIN, f64::max);
    let model = Initial::new(InitialData { y: y.clone() }).unwrap();
    for if2 in [
        If2::new(1000),
        If2::new(1000).initial_values(["x0"]),
        If2::new(1000).initial_values(["x0"]).sd("x0", 0.5),
    ] {
        let fit = if2.run(&model, &InitialParams { x0: 0.0 }).unwrap();
        // The start is about 30 below the maximum, and a shared x0 would only wander.
        assert!(top - exact(scalar(fit.estimate(), "x0")) < 0.1, "{:?}", fit.estimate());
    }
}

ssm! {
    /// Its likelihood reads `a` and `b`, but is the same for all their values.
    struct Flat;
    data y[T], zero;
    model {
        a ~ dnorm(0, 1)
        b ~ dnorm(0, 1)
        x[1] ~ dnorm(a, 1)
        for (t in 2:T) { x[t] ~ dnorm(x[t-1] + b, 1) }
        for (t in 1:T) { y[t] ~ dnorm(zero * x[t], 1) }
    }
}

#[test]
fn the_perturbations_follow_the_cooling_schedule() {
    // Without selection, the mean of two particles has half the variance of all their perturbations.
    let model = Flat::new(FlatData { y: vec![0.0; 4], zero: 0.0 }).unwrap();
    let if2 = If2::new(2).iterations(30).cooling(0.05).replicates(2).searches(2000);
    let if2 = if2
        .sd("a", 1.0)
        .initial_sd("a", 0.0)
        .initial_values(["a"])
        .sd("b", 0.5)
        .initial_sd("b", 3.0);
    let fit = if2.run(&model, &FlatParams { a: 0.0, b: 0.0 }).unwrap();
    let squared = |step: usize| 0.05f64.powf(2.0 * step as f64 / 200.0);
    let (firsts, all): (f64, f64) =
        ((0..120).step_by(4).map(squared).sum(), (0..120).map(squared).sum());
    for (name, variance) in [("a", firsts), ("b", 9.0 + 0.25 * (firsts + all))] {
        let squares = fit.searches().iter().map(|search| scalar(search.estimate(), name).powi(2));
        let ratio = squares.sum::<f64>() / 2000.0 / (variance / 2.0);
        assert!((ratio - 1.0).abs() < 4.0 * (2.0f64 / 2000.0).sqrt(), "{name}: {ratio}");
    }
}

#[test]
fn searches_from_the_prior_reach_the_top_and_are_ranked_by_an_unperturbed_likelihood() {
    let fit = If2::new(500)
        .searches(4)
        .starts(Starts::Prior)
        .sd("sigma", 1.0)
        .cooling(0.1)
        .run(&autoregression(), &Values::new())
        .unwrap();
    assert!(fit.searches().is_sorted_by(|a, b| a.log_likelihood() >= b.log_likelihood()));
    assert_ne!(fit.searches()[0].start(), fit.searches()[1].start());
    let exact = |phi, sigma| increments(phi, sigma).iter().sum::<f64>();
    let top = cells(-1.0, 1.0, 200)
        .flat_map(|phi| cells(0.0, 2.0, 200).map(move |sigma| exact(phi, sigma)))
        .fold(f64::MIN, f64::max);
    for search in fit.searches() {
        let reached = exact(scalar(search.estimate(), "phi"), scalar(search.estimate(), "sigma"));
        assert!(
            top - reached < 0.1,
            "{reached} against {top}: {:?} from {:?}",
            search.estimate(),
            search.start()
        );
        // Ten replicates give a t distribution, with heavier tails than the normal.
        assert!((search.log_likelihood() - reached).abs() < 5.0 * search.standard_error());
        assert_eq!((search.trace().len(), search.perturbed_log_likelihoods().len()), (100, 100));
    }
    assert_eq!(fit.warnings(), []);
}

#[test]
fn an_outlier_still_selects_and_an_unfinished_climb_is_reported() {
    let mut y = Y.to_vec();
    y[5] = 100.0;
    let model = Autoregression::new(AutoregressionData { y }).unwrap();
    let fit = If2::new(200).iterations(10).fixed(["phi"]).run(&model, &start()).unwrap();
    assert!(fit.log_likelihood().is_finite() && scalar(fit.estimate(), "sigma") > 1.2);
    assert_eq!(scalar(fit.estimate(), "phi"), 0.5);

    let model = Initial::new(InitialData { y: Y.to_vec() }).unwrap();
    let fit = If2::new(2000)
        .iterations(12)
        .sd("x0", 0.1)
        .run(&model, &InitialParams { x0: 12.0 })
        .unwrap();
    assert!(fit.warnings().contains(&Warning::StillClimbing), "{fit:?}");
}

#[test]
fn a_search_that_loses_ground_is_reported() {
    let model = Initial::new(InitialData { y: Y.to_vec() }).unwrap();
    let fit =
        If2::new(4).iterations(1).sd("x0", 100.0).run(&model, &InitialParams { x0: 0.0 }).unwrap();
    assert!(fit.warnings().contains(&Warning::WorseThanStart), "{fit:?}");
}

#[test]
fn an_impossible_last_observation_is_an_error_with_the_iteration_and_time() {
    let model = Thinned::new(ThinnedData { y: vec![3.0, 1.0, 4.0, 11.0] }).unwrap();
    let error = If2::new(100).run(&model, &ThinnedParams { p: 0.5 }).unwrap_err();
    assert!(
        matches!(&error, Error::Impossible { iteration: 1, site: Some(site), .. } if site.time == 4)
    );
    assert!(
        error.to_string().starts_with("in iteration 1, no particle could explain `y[4]` at time 4")
    );
}

#[test]
fn one_failed_search_does_not_cost_the_others() {
    let model = Thinned::new(ThinnedData { y: vec![3.0, 1.0, 4.0, 2.0] }).unwrap();
    let starts = Starts::Each([1e-9, 0.3].map(|p| Values::new().with("p", p)).to_vec());
    let fit = If2::new(500).searches(2).starts(starts).run(&model, &Values::new()).unwrap();
    assert!(
        matches!(fit.warnings()[..], [Warning::SearchFailed { search: 1, .. }]),
        "{:?}",
        fit.warnings()
    );
    // The maximum is at 0.5, with a standard error of 0.14.
    assert!((scalar(fit.estimate(), "p") - 0.5).abs() < 0.03);
}
