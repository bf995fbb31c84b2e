//! What a filter pays for being written in the model's own types.

#[allow(dead_code, reason = "its `main` is for the example")]
#[path = "../../examples/typed_steps.rs"]
mod typed_steps;

use std::hint::black_box;

use ssmc::algorithm::{At, Estimate, FilterStep, ParticleFilter, Particles, Typed};
use ssmc::{Record, Resampling};

use crate::timing::{pool, race};
use crate::workloads::{Tracking, Volatility, Workload};

/// A bootstrap filter that moves whole sets, and takes a typed view of each.
#[derive(Clone)]
struct OnViews;

impl<M: Typed> FilterStep<M> for OnViews {
    fn step(&mut self, at: At<'_, M>, particles: &mut Particles) -> ssmc::Result<Estimate> {
        particles.resample_below(1.0, Resampling::Systematic, at.resampling());
        let estimate = particles.propagate(at.process(), at.step(), at.parameters(), at.noise())?;
        black_box(at.view(particles.columns())?);
        Ok(estimate)
    }
}

/// One that moves its particles one at a time, and leaves the rest to the library.
#[derive(Clone)]
struct OneByOne;

impl<M: Typed> FilterStep<M> for OneByOne {
    fn step(&mut self, at: At<'_, M>, particles: &mut Particles) -> ssmc::Result<Estimate> {
        particles.resample_below(1.0, Resampling::Systematic, at.resampling());
        at.advance(particles, |step, before, rng| {
            let now = step.sample(before, rng);
            let log_g = step.log_observation(before, &now);
            (now, log_g)
        })
    }
}

fn log_likelihood<M: Typed + 'static>(
    step: impl FilterStep<M>,
    (model, params): &(M, M::Params),
    count: usize,
    seed: u64,
) -> f64 {
    ParticleFilter::new(step, count)
        .seed(seed)
        .run(model, params)
        .expect("the filter runs")
        .log_likelihood()
}

fn row<M: Typed<Params: Sync> + 'static>(name: &str, count: usize) -> bool {
    let workload = Workload::named(name).expect("it is a workload");
    let params = Record::from_values(&workload.params).expect("the parameters fit");
    let typed = (M::from_linked(workload.model.clone()), params);
    let runs = race(
        15,
        10_000 / count as u64,
        [
            &|seed| workload.plain(count, seed),
            &|seed| {
                typed_steps::bootstrap(&typed.0, &typed.1, count, seed).expect("the filter runs")
            },
            &|seed| log_likelihood(OneByOne, &typed, count, seed),
            &|seed| workload.filter(count, seed),
            &|seed| log_likelihood(OnViews, &typed, count, seed),
        ],
    );
    let [plain, steps, single, ours, views] =
        runs.each_ref().map(|runs| runs.best / (count * workload.steps) as f64);
    let [steps, single, views] = [steps / plain, single / plain, views / ours];
    println!(
        "| {name} | {count} | {plain:.1} | {steps:.2}× | {single:.2}× | {ours:.1} | {views:.2}× |"
    );
    runs.iter().all(|it| it.agrees_with(&runs[0]))
}

pub fn run() -> bool {
    println!(
        "| Workload | Particles | Plain loop, ns | Typed steps | `At::advance` | Built in, ns | Typed views |"
    );
    println!("|---|--:|--:|--:|--:|--:|--:|");
    let rows = |count| row::<Volatility>("volatility", count) & row::<Tracking>("tracking", count);
    pool(1).install(|| rows(1000) & rows(10_000))
}
