//! The particle filters against the exact answers of the worked examples, and against themselves.

use ssmc::__private::InstructionSet;
use ssmc::*;

use crate::checks::{assert_agrees, assert_unbiased, exact, for_particle_filters, moments, read};
use crate::models::{EXAMPLE, example};

ssm! {
    /// The example with its start a parameter.
    pub struct FixedStart;
    data y[T];
    model {
        x0 ~ dnorm(0, 1)
        x[1] ~ dnorm(0.8 * x0, 1)
        for (t in 2:T) { x[t] ~ dnorm(0.8 * x[t-1], 1) }
        for (t in 1:T) { y[t] ~ dnorm(x[t], var = 0.5) }
    }
}

ssm! {
    pub struct Nile;
    data flow[T];
    latent level0;
    model file "benches/workloads/nile/model.bug";
}

ssm! {
    pub struct Volatility;
    data y[T];
    model file "benches/workloads/volatility/model.bug";
}

/// A workload's model, by name, with its starting parameters.
pub fn workload<M: Compiled>(name: &str) -> (ssmc::Linked, Values) {
    let read = |file| read(&format!("benches/workloads/{name}/{file}.json"));
    (crate::support::link::<M>(&read("data")), crate::support::values(&read("params")))
}

/// The log-likelihood, and the means and variances, of one variant of the example.
pub fn answers(variant: &str, method: &str) -> (f64, Vec<f64>) {
    let read = |name: String| exact(&format!("/linear_gaussian/{variant}/{name}"));
    (
        read("log_likelihood".into())[0],
        [read(format!("{method}_mean")), read(format!("{method}_variance"))].concat(),
    )
}

fn assert_bootstrap_matches<M: Model<Params: Sync>>(model: &M, params: &M::Params, variant: &str) {
    let (log_likelihood, targets) = answers(variant, "filter");
    assert_unbiased(Bootstrap::new(200), model, params, log_likelihood, 2000);
    assert_agrees(40, &targets, variant, |seed| {
        moments!(
            Bootstrap::new(10_000).seed(seed).history(History::All).run(model, params).unwrap(),
            "x"
        )
    });
}

#[test]
fn the_bootstrap_filter_matches_the_example_with_the_start_drawn_or_fixed() {
    assert_bootstrap_matches(&example(), &EXAMPLE, "x0_drawn");
    let fixed = FixedStart::new(FixedStartData { y: exact("/linear_gaussian/y") }).unwrap();
    assert_bootstrap_matches(&fixed, &FixedStartParams { x0: 0.0 }, "x0_fixed_at_0");
}

#[test]
fn the_bootstrap_filter_matches_the_real_series() {
    let (nile, params) = workload::<Nile>("nile");
    assert_unbiased(
        Bootstrap::new(2000),
        &nile,
        &params,
        exact("/nile/start/log_likelihood")[0],
        200,
    );
    let kalman = Kalman::new().history(History::All).run(&nile, &params).unwrap();
    assert_agrees(30, &moments!(kalman, "level"), "level", |seed| {
        moments!(
            Bootstrap::new(5000).seed(seed).history(History::All).run(&nile, &params).unwrap(),
            "level"
        )
    });
    let (volatility, params) = workload::<Volatility>("volatility");
    assert_unbiased(
        Bootstrap::new(1000),
        &volatility,
        &params,
        exact("/volatility/start/log_likelihood")[0],
        200,
    );
}

#[test]
fn quantiles_at_ten_thousand_particles_match_the_kalman_filter() {
    let (model, (_, moments)) = (example(), answers("x0_drawn", "filter"));
    let (means, variances) = moments.split_at(10);
    let normal = |z: f64| {
        means.iter().zip(variances).map(move |(mean, variance)| mean + z * variance.sqrt())
    };
    let targets: Vec<f64> =
        [-1.959963984540054, 0.0, 1.959963984540054].into_iter().flat_map(normal).collect();
    for_particle_filters!(filter of 10_000, EnsembleKalman::new(10_000), EnsembleKalman::new(10_000).adjustment(true) => {
        assert_agrees(40, &targets, format!("{filter:?}"), |seed| {
            let run = filter.clone().seed(seed).history(History::Summaries).run(&model, &EXAMPLE).unwrap();
            [0.025, 0.5, 0.975].iter().flat_map(|&p| run.quantile("x", p).unwrap().values().to_vec()).collect()
        });
    });
}

/// A filter and an IF2 search that are large enough for threads to share, and two chains.
fn volatility_results() -> Vec<f64> {
    let model = Volatility::new(VolatilityData { y: vec![0.004, -0.011, 0.0, 0.02] }).unwrap();
    let start = VolatilityParams { mu: -10.0, phi_star: 0.99, sigma2: 0.04 };
    let run = Bootstrap::new(60_001).threshold(1.0).run(&model, &start).unwrap();
    let search = If2::new(40_001).iterations(1).replicates(2).sd("mu", 0.1).run(&model, &start);
    let chains = Pmmh::new(Bootstrap::new(100)).chains(2).warmup(50).draws(20).run(&model, &start);
    let (search, chains) = (search.unwrap(), chains.unwrap());
    let draws = chains.draws("sigma").unwrap().concat();
    [run.increments(0), run.ess(0), &search.searches()[0].trace()[0], &draws].concat()
}

#[test]
fn one_seed_gives_the_same_bits_on_any_thread_count_and_instruction_set() {
    let model = example();
    let everything = || {
        let mut results = volatility_results();
        for_particle_filters!(filter of 20_001, EnsembleKalman::new(20_001), Kalman::new(), Bootstrap::new(99).resampling(Resampling::Residual) => {
            let run = filter.seed(3).run(&model, &EXAMPLE).unwrap();
            results.extend([run.increments(0), run.ess(0), &moments!(run.last(0).unwrap(), "x")].concat());
        });
        results.extend(moments!(
            BackwardSampler::new(Bootstrap::new(20_001)).paths(50).run(&model, &EXAMPLE).unwrap(),
            "again"
        ));
        let learned = LiuWest::new(2001).run(&model).unwrap();
        results.extend(moments!(learned.posterior(), "phi"));
        results
    };
    let on_threads = |threads| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(everything)
    };
    let expected = on_threads(1);
    // The widest comes last, which leaves the cap as it was.
    for set in InstructionSet::available() {
        set.cap();
        assert_eq!(on_threads(2), expected, "{set:?}");
    }
    assert_eq!(on_threads(3), expected);
}
