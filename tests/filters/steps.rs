//! A user's filter that implements one step.

use ssmc::algorithm::{At, Estimate, FilterStep, ParticleFilter, Particles, Typed};
use ssmc::*;

use crate::checks::{Scalar, assert_agrees, assert_mean, assert_unbiased, mean_and_variance, read};
use crate::models::{EXAMPLE, PanelParams, example, example_log_likelihood, example_y, panel};

#[allow(dead_code, reason = "its `main` is for the example")]
#[path = "../../examples/new_filter.rs"]
mod new_filter;
#[allow(dead_code, reason = "its `main` is for the example")]
#[path = "../../examples/typed_steps.rs"]
mod typed_steps;

use new_filter::{BestOfTwo, Series, SeriesConstants, SeriesData, SeriesParams, SeriesRow};

const PARAMS: SeriesParams = SeriesParams { phi: 0.8 };

#[test]
fn the_examples_are_unbiased() {
    assert!(read("examples/new_filter.rs").lines().count() < 60);
    let (model, exact) = (example(), example_log_likelihood());
    assert_unbiased(ParticleFilter::new(BestOfTwo, 20), &model, &EXAMPLE, exact, 2000);
    let ratio = |seed| (typed_steps::bootstrap(&model, &EXAMPLE, 50, seed).unwrap() - exact).exp();
    assert_mean(&(0..2000).map(ratio).collect::<Vec<_>>(), 1.0, 0.0, "the likelihood");
}

#[test]
fn the_new_filter_gives_the_exact_posterior_inside_pmmh() {
    let (model, exact) = panel();
    let target =
        crate::liu_west::on_grid(|phi| exact(phi).iter().map(|unit| unit.log_likelihood).sum())[1];
    let pmmh =
        Pmmh::new(ParticleFilter::new(BestOfTwo, 20)).chains(20).warmup(100).draws(150).seed(1);
    let fit = pmmh.run(&model, &PanelParams { phi: 0.5 }).unwrap();
    let means: Vec<_> =
        fit.draws("phi").unwrap().iter().map(|chain| mean_and_variance(chain).0).collect();
    assert_mean(&means, target, 0.0, "phi");
}

#[test]
fn it_smooths_forecasts_and_runs_online() {
    let model = Series::new(SeriesData { y: example_y() }).unwrap();
    let filter = |seed| ParticleFilter::new(BestOfTwo, 400).seed(seed);
    let mean = |paths: Result<Smoothed>| paths.unwrap().mean("x").unwrap().values().to_vec();
    let exact = mean(Smoother::new(Kalman::new()).forecast(&model, &PARAMS, 2, &Values::new()));
    assert_agrees(30, &exact, "forecast", |seed| {
        mean(Smoother::new(filter(seed)).paths(200).forecast(&model, &PARAMS, 2, &Values::new()))
    });
    assert_agrees(30, &exact[..10], "backward", |seed| {
        mean(BackwardSampler::new(filter(seed)).paths(100).run(&model, &PARAMS))
    });

    let exact = Scalar::new(&example_y(), (0.0, 0.0), 0.8, 1.0, 0.5).log_likelihood;
    assert_agrees(30, &[1.0], "online", |seed| {
        let mut online = Online::<Series>::new(filter(seed), &SeriesConstants {}, &PARAMS).unwrap();
        let total: f64 =
            example_y().into_iter().map(|y| online.push(&SeriesRow { y }).unwrap()).sum();
        vec![(total - exact).exp()]
    });
}

/// Attaches a copy of the state to each particle, and checks at the next step that the two still agree.
#[derive(Clone)]
struct Remembering;

impl FilterStep<Series> for Remembering {
    fn step(&mut self, at: At<'_, Series>, particles: &mut Particles) -> Result<Estimate> {
        particles.resample_below(1.0, Resampling::Multinomial, at.resampling());
        if let Some(rows) = particles.ancestors() {
            let before = at.view_before(particles.columns())?.x;
            let chosen: Vec<_> = rows.iter().map(|&row| before[row as usize]).collect();
            assert_eq!(particles.attached().column(0), chosen);
        }
        let estimate = particles.propagate(at.process(), at.step(), at.parameters(), at.noise())?;
        let x = at.view(particles.columns())?.x.to_vec();
        particles.attached_mut().reshape(x.len(), 1);
        particles.attached_mut().column_mut(0).copy_from_slice(&x);
        Ok(estimate)
    }
}

#[test]
fn what_is_attached_follows_resampling_cloning_and_saving() {
    let filter = ParticleFilter::new(Remembering, 20);
    let mut online = Online::<Series>::new(filter.clone(), &SeriesConstants {}, &PARAMS).unwrap();
    for y in example_y() {
        let mut restored =
            Online::<Series>::restore(filter.clone(), &online.save().unwrap()).unwrap();
        let copies = [online.clone().push(&SeriesRow { y }), restored.push(&SeriesRow { y })];
        assert_eq!(copies.map(Result::unwrap), [online.push(&SeriesRow { y }).unwrap(); 2]);
    }
}

#[derive(Clone, Copy)]
enum Slip {
    NoMove,
    LateResampling,
    NotANumber,
}

impl<M: Typed> FilterStep<M> for Slip {
    fn step(&mut self, at: At<'_, M>, particles: &mut Particles) -> Result<Estimate> {
        if matches!(self, Self::NoMove) && at.step().index > 0 {
            return Ok(Estimate::default());
        }
        let mut estimate =
            particles.propagate(at.process(), at.step(), at.parameters(), at.noise())?;
        match self {
            Self::LateResampling => {
                particles.resample_below(1.0, Resampling::Systematic, at.resampling());
            }
            Self::NotANumber => estimate.log_likelihood = f64::NAN,
            Self::NoMove => {}
        }
        Ok(estimate)
    }
}

#[test]
fn a_step_that_breaks_the_rules_is_told_which() {
    for (slip, words) in [
        (Slip::NoMove, "exactly once, by `propagate` or `advance` (at time 2)"),
        (Slip::LateResampling, "resampled after its move"),
        (Slip::NotANumber, "NaN"),
    ] {
        let error =
            ParticleFilter::new(slip, 10).run(&example(), &EXAMPLE).unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
}
