//! Posteriors with a part that a walk of one size misses. The right values are by quadrature.

use ssmc::{Bootstrap, Element, Kalman, Pmmh, Posterior, RandomWalk, SummaryRow, Values, ssm};

use crate::models::{Thinned, ThinnedData, autoregression, fault_data, start};

ssm! { struct Plateau; data y[T]; model file "tests/fitting/faults/plateau/model.bug"; }
ssm! { struct ThinTail; data y[20]; model file "tests/fitting/faults/thin-tail/model.bug"; }

ssm! {
    /// The plateau lies above the peak, holds most of the mass, and needs another `o` than the peak does.
    struct Precision;
    data y[T];
    model {
        tau ~ dlnorm(0, 1 / 40000)
        ls <- -log(tau) / 2
        o ~ dunif(0, 5)
        jump ~ dnorm(0, sd = 10)
        x[1] ~ dnorm(0, tau)
        for (t in 2:T) { x[t] ~ dnorm(x[t-1] + jump * equals(t, 16), tau) }
        for (t in 1:T) { y[t] ~ dnorm(x[t], sd = o) }
    }
}

fn plateau() -> Plateau {
    Plateau::new(PlateauData { y: fault_data("plateau") }).unwrap()
}

/// Asserts the mean of a function of a quantity, to four standard errors, from draws worth 200.
#[track_caller]
fn assert_mean(fit: &Posterior, name: &str, f: impl Fn(f64) -> f64, mean: f64) {
    let mapped = |chain: &&[f64]| Vec::from_iter(chain.iter().map(|&x| f(x)));
    let chains = Vec::from_iter(fit.draws(name).unwrap().iter().map(mapped));
    let row = SummaryRow::new(Element::new(name, vec![]), &chains);
    assert!(row.sd > 0.0 && row.sd / row.mcse_mean > 200f64.sqrt(), "{row:?}");
    assert!((row.mean - mean).abs() < 4.0 * row.mcse_mean, "expected {mean}: {row:?}");
}

fn below(bound: f64) -> impl Fn(f64) -> f64 {
    move |x| f64::from(x < bound)
}

#[test]
fn chains_that_start_on_a_peak_find_the_plateau_beside_it() {
    let (model, peak) = (plateau(), PlateauParams { ls: -1.4, jump: -1.9 });
    let particles = Pmmh::new(Bootstrap::new(48)).chains(2).seed(3).run(&model, &peak);
    let exact = |seed| Pmmh::default().chains(1).draws(3000).seed(seed).run(&model, &peak);
    for fit in [exact(1), exact(2), particles].map(Result::unwrap) {
        assert_mean(&fit, "ls", |ls| ls, -19.36);
        assert_mean(&fit, "s", |s| s, 0.2079);
        assert_mean(&fit, "ls", below(-3.0), 0.2258);
    }
}

#[test]
fn chains_that_start_on_a_plateau_find_the_peak() {
    let model = Precision::new(PrecisionData { y: fault_data("plateau") }).unwrap();
    let start = PrecisionParams { tau: 1e60, o: 1.2, jump: -2.0 };
    let fit = Pmmh::default().chains(2).run(&model, &start).unwrap();
    assert_mean(&fit, "ls", |ls| ls, -62.59);
    assert_mean(&fit, "o", |o| o, 1.2035);
    assert_mean(&fit, "ls", below(-3.0), 0.7641);
}

#[test]
fn a_thin_tail_has_its_share_of_the_draws() {
    let model = ThinTail::new(ThinTailData { y: fault_data("thin-tail") }).unwrap();
    for seed in [2, 14] {
        let fit = Pmmh::default().chains(2).seed(seed).run(&model, &Values::new()).unwrap();
        assert_mean(&fit, "s", |s| s, 0.1080);
        assert_mean(&fit, "o", |o| o, 0.0807);
        assert_mean(&fit, "s", below(0.0138), 0.025);
    }
}

/// The filters that 2,000 draws take with no defensive move: one each, and 29 pairs to measure the noise.
const PLAIN: u64 = 2000 + 2 * 29;

#[test]
fn defensive_moves_cost_little_where_the_posterior_is_near_normal() {
    let model =
        Thinned::new(ThinnedData { y: vec![2.0, 4.0, 1.0, 3.0, 2.0, 2.0, 3.0, 1.0] }).unwrap();
    let fit = Pmmh::new(Bootstrap::new(100)).draws(2000).run(&model, &Values::new()).unwrap();
    for filters in fit.chains().iter().map(|chain| chain.particle_steps() / (100 * 8)) {
        assert!((PLAIN + 1..PLAIN * 21 / 20).contains(&filters), "{filters}");
    }
}

#[test]
fn there_are_none_beside_a_chosen_sampler_or_without_a_warm_up() {
    let pmmh = Pmmh::new(Bootstrap::new(100)).chains(1).draws(2000);
    let filters = |pmmh: Pmmh<Bootstrap>| {
        let fit = pmmh.run(&autoregression(), &start()).unwrap();
        fit.chains()[0].particle_steps() / (100 * 10)
    };
    assert_eq!(filters(pmmh.clone().sampler(RandomWalk::block(["phi", "sigma"]))), PLAIN);
    assert_eq!(filters(pmmh.clone().sampler(RandomWalk::block(["phi"]))), PLAIN + 2000);
    assert_eq!(filters(pmmh.warmup(0)), PLAIN);
}

#[test]
fn a_checkpoint_keeps_the_defensive_moves() {
    let model = plateau();
    let pmmh = Pmmh::new(Kalman::new()).chains(1).warmup(300).draws(100);
    let fresh = pmmh.start(&model, &Values::new()).unwrap();
    let path = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("defensive");
    let mut run = fresh.clone();
    for steps in [200, 150] {
        (0..steps).for_each(|_| run.step().unwrap());
        run.save(&path).unwrap();
        run = fresh.clone().resume(&path).unwrap();
    }
    assert_eq!(run.finish().unwrap(), fresh.clone().finish().unwrap());
}
