//! A panel with parameters for each unit costs in proportion to its units.

use std::cell::Cell;

use ssmc::algorithm::{Estimate, Request};
use ssmc::{Kalman, Likelihood, Model, Pmmh, RandomWalk, Result, Values, ssm};

use crate::exact::assert_moments;

thread_local! {
    static TERMS: Cell<u64> = const { Cell::new(0) };
    static FILTERS: Cell<u64> = const { Cell::new(0) };
}

fn counted(x: f64) -> f64 {
    TERMS.set(TERMS.get() + 1);
    x
}

ssm! {
    struct Sites;
    data y[n, T], z[n];
    use self::counted(x);
    model {
        centre ~ dnorm(1, sd = 0.5)
        top ~ dunif(1, 2)
        sigma ~ dgamma(4, 6)
        for (i in 1:n) {
            expected[i] <- counted(centre + z[i])
            base[i] ~ dnorm(expected[i], sd = 2)
            shifted[i] <- base[i] + 3
            level[i] ~ dnorm(shifted[i], sd = 2)
            noise[i] ~ dunif(0, top)
            x[i, 1] ~ dnorm(0, sd = sigma)
            for (t in 2:T) { x[i, t] ~ dnorm(0.5 * x[i, t-1], sd = sigma) }
            for (t in 1:T) { y[i, t] ~ dnorm(level[i] + x[i, t], sd = noise[i]) }
        }
    }
}

fn sites(count: usize) -> Sites {
    let z = Vec::from_iter((0..count).map(|i| i as f64 / count as f64));
    Sites::new(SitesData { y: z.iter().map(|z| vec![4.0 + z, 3.5]).collect(), z }).unwrap()
}

#[derive(Clone)]
struct Counting;

impl Likelihood<Sites> for Counting {
    fn estimate(&self, model: &Sites, request: Request<'_>) -> Result<Estimate> {
        FILTERS.set(FILTERS.get() + 1);
        Kalman::new().estimate(model, request)
    }
}

/// The filters run, the terms of the prior computed and the bytes allocated, all on this thread.
fn work(task: impl FnOnce()) -> [u64; 3] {
    let before = (FILTERS.get(), TERMS.get());
    let bytes = allocation_counter::measure(task).bytes_total;
    [FILTERS.get() - before.0, TERMS.get() - before.1, bytes]
}

#[test]
fn the_work_of_the_setup_and_of_the_iterations_is_linear_in_the_units() {
    let default = Pmmh::new(Counting).chains(1).warmup(250).draws(10);
    let own = default.clone().sampler(RandomWalk::scalars(["base", "level", "noise"]));
    for pmmh in [default, own] {
        let [small, large] = [15, 150].map(|count| {
            let (model, mut run) = (sites(count), None);
            let setup = work(|| run = Some(pmmh.start(&model, &Values::new()).unwrap()));
            [setup, work(|| drop(run.unwrap().finish().unwrap()))]
        });
        assert!(small[1].iter().all(|&count| count > 0), "{small:?}");
        let mut pairs = small.as_flattened().iter().zip(large.as_flattened());
        assert!(pairs.all(|(small, large)| *large <= 12 * small), "{small:?}, then {large:?}");
    }
}

/// Leaves the prior as the posterior.
struct Flat;

impl Likelihood<Sites> for Flat {
    fn estimate(&self, _: &Sites, _: Request<'_>) -> Result<Estimate> {
        Ok(Estimate::default())
    }
}

#[test]
fn moves_that_score_only_their_own_terms_keep_the_whole_prior() {
    let model = sites(10);
    let fit =
        Pmmh::new(Flat).chains(2).warmup(500).draws(4000).run(&model, &Values::new()).unwrap();
    assert_moments(&fit, "centre", (1.0, 0.5));
    assert_moments(&fit, "top", (1.5, (1.0f64 / 12.0).sqrt()));
    assert_moments(&fit, "base[8]", (1.7, 4.25f64.sqrt()));
    assert_moments(&fit, "level[3]", (4.2, 8.25f64.sqrt()));
    assert_moments(&fit, "noise[10]", (0.75, (7.0f64 / 9.0 - 0.75 * 0.75).sqrt()));

    let space = model.process().parameters();
    for (draw, &log_posterior) in fit.chains()[0].log_posterior().iter().enumerate() {
        let theta = Vec::from_iter((0..space.elements().len()).map(|at| fit.column(at)[0][draw]));
        assert_eq!(log_posterior, space.log_prior(&theta));
    }
}
