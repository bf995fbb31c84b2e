//! The worked examples on the real series, against their exact answers.

use serde_json::Value;
use ssmc::{
    Auxiliary, CorrelatedPmmh, If2, Kalman, MaximumLikelihood, ParticleGibbs, Pmmh, Posterior,
    RandomWalk, Record, Scale, Values, ssm,
};

use crate::exact::{assert_near, cells, kalman};

#[allow(dead_code, reason = "its `main` is for the example")]
#[path = "../../examples/custom_distribution.rs"]
mod custom_distribution;

use custom_distribution::{OnLogScale, OnLogScaleData, OnLogScaleParams, data};

ssm! { struct Volatility; data y[T]; model file "benches/workloads/volatility/model.bug"; }
ssm! { struct Nile; data flow[T]; latent level0; model file "benches/workloads/nile/model.bug"; }

const VOLATILITY: VolatilityParams = VolatilityParams { mu: -10.0, phi_star: 0.99, sigma2: 0.004 };
const NILE: NileParams =
    NileParams { shift: -100.0, log_sd_level: 5.1312439672, log_sd_flow: 5.1312439672 };

fn reference(path: &str) -> f64 {
    let all: Value = serde_json::from_str(include_str!("../reference/exact.json")).unwrap();
    all.pointer(path).unwrap().as_f64().unwrap()
}

fn volatility() -> Volatility {
    Volatility::new(VolatilityData { y: data::euro_returns() }).unwrap()
}

#[track_caller]
fn assert_volatility(fit: &Posterior) {
    for (name, rounding) in [("mu", 0.005), ("phi", 0.005), ("sigma", 0.0005)] {
        let moment = |which| reference(&format!("/volatility/posterior/{name}/{which}"));
        assert_near(fit, name, (moment("mean"), moment("sd")), rounding);
    }
}

#[test]
fn default_pmmh_finds_the_volatility_posterior_efficiently() {
    let fit = Pmmh::default().chains(2).draws(3000).run(&volatility(), &VOLATILITY).unwrap();
    assert_volatility(&fit);
    let ess = fit
        .summary()
        .select(["mu", "phi", "sigma"])
        .rows()
        .iter()
        .map(|row| row.ess_bulk)
        .fold(f64::MAX, f64::min);
    let particle_steps: u64 = fit.chains().iter().map(|chain| chain.particle_steps()).sum();
    assert!(ess / particle_steps as f64 * 1e8 >= 150.0, "{ess} from {particle_steps}");
}

#[test]
fn the_fixed_settings_find_the_volatility_posterior() {
    let walk = RandomWalk::block(["mu", "phi_star", "sigma2"]).scale("phi_star", Scale::Natural);
    let pmmh = Pmmh::new(Auxiliary::new(100)).sampler(walk.sds([0.089, 0.039, 1.45]).adapt(false));
    assert_volatility(
        &pmmh.chains(2).warmup(100).draws(3000).run(&volatility(), &VOLATILITY).unwrap(),
    );
}

#[test]
fn the_examples_own_log_gamma_prior_gives_the_same_posterior() {
    let model = OnLogScale::new(OnLogScaleData { y: data::euro_returns() }).unwrap();
    let start = OnLogScaleParams { mu: -10.0, phi_star: 0.99, log_sigma2: -5.5 };
    assert_volatility(&Pmmh::default().chains(2).draws(3000).run(&model, &start).unwrap());
}

#[test]
fn correlated_pmmh_finds_the_volatility_posterior() {
    let method = CorrelatedPmmh::new(16).chains(2).warmup(600).draws(2000);
    assert_volatility(&method.run(&volatility(), &VOLATILITY).unwrap());
}

#[test]
fn particle_gibbs_finds_the_volatility_posterior() {
    let method = ParticleGibbs::new(10).chains(2).warmup(300).draws(2600);
    assert_volatility(&method.run(&volatility(), &VOLATILITY).unwrap());
}

fn nile() -> Nile {
    Nile::new(NileData { flow: data::nile_flow() }).unwrap()
}

fn nile_exact(flow: &[f64], shift: f64, sd_level: f64, sd_flow: f64) -> f64 {
    let (level, noise) = (sd_level * sd_level, sd_flow * sd_flow);
    kalman(
        flow,
        (1120.0, 100.0 + level),
        |t| (if t == 29 { shift } else { 0.0 }, 1.0, level),
        noise,
    )
    .iter()
    .sum()
}

fn reached(estimate: &Values) -> f64 {
    let NileParams { shift, log_sd_level, log_sd_flow } = Record::from_values(estimate).unwrap();
    nile_exact(&data::nile_flow(), shift, log_sd_level.exp(), log_sd_flow.exp())
}

fn nile_settings() -> If2 {
    If2::new(1000)
        .iterations(100)
        .cooling(0.2)
        .sd("log_sd_level", 0.1)
        .sd("log_sd_flow", 0.1)
        .sd("shift", 5.0)
}

#[test]
fn if2_reaches_the_niles_maximum_from_nine_seeds_in_ten() {
    let each: Vec<_> = (1..=10)
        .map(|seed| reached(nile_settings().seed(seed).run(&nile(), &NILE).unwrap().estimate()))
        .collect();
    assert!(each.iter().filter(|&&value| value > -626.55).count() >= 9, "{each:?}");
}

#[test]
fn if2_reaches_it_with_default_settings_from_a_start_of_the_wrong_size() {
    let fit = If2::default().searches(2).run(&nile(), &NileParams { shift: 0.0, ..NILE }).unwrap();
    let each: Vec<_> = fit.searches().iter().map(|search| reached(search.estimate())).collect();
    assert!(each.iter().all(|&value| value > -626.7), "{each:?}");
}

#[test]
fn the_optimiser_reaches_the_niles_maximum_with_a_start_or_without() {
    for start in [NILE.to_values().unwrap(), Values::new()] {
        let maximum = MaximumLikelihood::new(Kalman::new()).run(&nile(), &start).unwrap();
        assert!(maximum.converged());
        assert!(
            (maximum.log_likelihood() - reference("/nile/maximum/log_likelihood")).abs() < 5e-5,
            "{maximum:?}"
        );
        assert!((maximum.log_likelihood() - reached(maximum.estimate())).abs() < 1e-8);
        let shift = NileParams::from_values(maximum.estimate()).unwrap().shift;
        assert!((shift - reference("/nile/maximum/shift")).abs() < 0.01);
    }
}

#[test]
fn the_profile_intervals_for_the_shift_agree_with_brute_force() {
    let flow = data::nile_flow();
    // Ever finer grids of the two sds, each about the best point of the last.
    let profile = |shift| {
        let mut best = (f64::MIN, 20.0, 127.0);
        for reach in [20.0, 4.0, 0.8, 0.16] {
            let about = |centre: f64| cells(centre - reach, centre + reach, 15);
            let sds =
                about(best.1).flat_map(|level| about(best.2).map(move |noise| (level, noise)));
            let points =
                sds.map(|(level, noise)| (nile_exact(&flow, shift, level, noise), level, noise));
            best = points.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap();
        }
        best.0
    };
    let cut = reference("/nile/maximum/log_likelihood") - 1.920_729;
    let end = |mut outside: f64| {
        let mut inside = reference("/nile/maximum/shift");
        for _ in 0..14 {
            let middle = (inside + outside) / 2.0;
            *(if profile(middle) > cut { &mut inside } else { &mut outside }) = middle;
        }
        inside
    };
    let (lower, upper) = (end(-400.0), end(-150.0));

    let values: Vec<_> = cells(-345.0, -205.0, 28).collect();
    let exact =
        MaximumLikelihood::new(Kalman::new()).profile(&nile(), &NILE, "shift", &values).unwrap();
    let exact = exact.interval(0.95).unwrap();
    assert!(
        (exact.lower.unwrap() - lower).abs() < 0.1 && (exact.upper.unwrap() - upper).abs() < 0.1,
        "{exact:?} against {lower} to {upper}"
    );

    let values: Vec<_> = cells(-345.0, -205.0, 14).collect();
    let profile =
        nile_settings().profile("shift", &values).run(&nile(), &NILE).unwrap().profile().unwrap();
    let noisy = profile.interval(0.95).unwrap();
    // The interval is about 100 long. An end has the error of the centre and that of the width.
    let slack = 0.5 + 5.0 * noisy.monte_carlo_error;
    assert!(noisy.drop > exact.drop && slack < 4.0, "{noisy:?}");
    assert!(
        (noisy.lower.unwrap() - lower).abs() < slack
            && (noisy.upper.unwrap() - upper).abs() < slack,
        "{noisy:?} against {lower} to {upper}"
    );
    assert_eq!(profile.interval(0.999_999).unwrap().lower, None);
}

#[test]
fn the_default_warm_up_survives_a_poor_start_and_a_vague_prior() {
    // The posterior is that with no steps in the level, whose log sd has the negative half of its prior.
    let flow = data::nile_flow();
    let grid = crate::exact::Grid::new((-370.0, -150.0), (4.4, 5.3), |shift, log_sd| {
        nile_exact(&flow, shift, 0.0, log_sd.exp()) - (shift * shift + log_sd * log_sd) / 2e4
    });
    let poor = NileParams { shift: 300.0, log_sd_level: 12.0, log_sd_flow: -3.0 };
    for start in [poor.to_values().unwrap(), Values::new()] {
        let plain = Pmmh::new(ssmc::Bootstrap::new(128))
            .tune_particles(true)
            .warmup(1000)
            .draws(500)
            .run(&nile(), &start);
        for fit in [Pmmh::default().draws(500).run(&nile(), &start).unwrap(), plain.unwrap()] {
            assert_near(&fit, "shift", grid.moments(|shift, _| shift), 0.5);
            assert_near(&fit, "log_sd_flow", grid.moments(|_, log_sd| log_sd), 0.001);
        }
    }
}
