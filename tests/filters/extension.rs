//! Filters written outside the library: the examples, and the code of the guide.

use ssmc::algorithm::ParticleFilter;
use ssmc::*;

use crate::checks::{assert_mean, assert_unbiased, mean_and_variance, read};
use crate::models::{EXAMPLE, PanelParams, example, example_log_likelihood, panel};

#[allow(dead_code, reason = "its `main` is for the example")]
#[path = "../../examples/custom_filter.rs"]
mod custom_filter;
#[allow(dead_code, reason = "its `main` is for the example")]
#[path = "../../examples/custom_proposal.rs"]
mod custom_proposal;

use custom_filter::MyFilter;
use custom_proposal::{Counts, CountsData, CountsParams, NearTheCount};

#[test]
fn the_example_filter_is_unbiased() {
    assert_unbiased(
        MyFilter { particles: 30 },
        &example(),
        &EXAMPLE,
        example_log_likelihood(),
        3000,
    );
    let (model, exact) = panel();
    let exact = exact(0.6).iter().map(|unit| unit.log_likelihood).sum();
    assert_unbiased(MyFilter { particles: 100 }, &model, &PanelParams { phi: 0.6 }, exact, 3000);
}

#[test]
fn the_example_filter_gives_the_exact_posterior_inside_pmmh() {
    let (model, exact) = panel();
    let target =
        crate::liu_west::on_grid(|phi| exact(phi).iter().map(|unit| unit.log_likelihood).sum())[1];
    let pmmh = Pmmh::new(MyFilter { particles: 50 }).chains(30).warmup(150).draws(200).seed(1);
    let fit = pmmh.run(&model, &PanelParams { phi: 0.5 }).unwrap();
    let means: Vec<f64> =
        fit.draws("phi").unwrap().iter().map(|chain| mean_and_variance(chain).0).collect();
    assert_mean(&means, target, 0.0, "phi");
}

#[test]
fn the_example_proposal_is_unbiased_and_less_noisy() {
    let y = vec![412.0, 530.0, MISSING, 0.0, 298.0];
    let (model, params) =
        (Counts::new(CountsData { y: y.clone() }).unwrap(), CountsParams { sigma: 2.0 });
    // By the trapezoid rule, on a grid much finer than the posterior sd of a log count.
    let grid: Vec<f64> = (0..1500).map(|k| -16.0 + 0.02 * f64::from(k)).collect();
    let normal =
        |x: f64, mean: f64, sd: f64| 0.02 * crate::checks::log_normal(x, mean, sd * sd).exp();
    let mut mass: Vec<f64> = grid.iter().map(|&x| normal(x, 6.0, 1.0)).collect();
    for (t, &y) in y.iter().enumerate() {
        if t > 0 {
            mass = grid
                .iter()
                .map(|&x| {
                    grid.iter().zip(&mass).map(|(&from, mass)| mass * normal(x, from, 2.0)).sum()
                })
                .collect();
        }
        if !y.is_nan() {
            let log_factorial: f64 = (1..=y as u32).map(|k| f64::from(k).ln()).sum();
            mass.iter_mut()
                .zip(&grid)
                .for_each(|(mass, x)| *mass *= (y * x - x.exp() - log_factorial).exp());
        }
    }
    let proposal = ParticleFilter::new(NearTheCount { y }, 1000);
    assert_unbiased(proposal.clone(), &model, &params, mass.iter().sum::<f64>().ln(), 1000);
    let own = Replicates::new(proposal, 200).run(&model, &params).unwrap().sd();
    assert!(
        own < Replicates::new(Bootstrap::new(1000), 200).run(&model, &params).unwrap().sd() / 2.0
    );
}

#[test]
fn the_code_in_the_guide_is_that_of_the_examples() {
    let words = |text: &str| text.split_whitespace().collect::<Vec<_>>().join(" ");
    let names = ["typed_steps", "new_filter", "custom_proposal", "custom_filter"];
    let examples = words(&names.map(|name| read(&format!("examples/{name}.rs"))).concat());
    let guide = read("docs/writing-algorithms.md");
    let blocks: Vec<&str> =
        guide.split("```rust\n").skip(1).filter_map(|rest| rest.split("```").next()).collect();
    assert!(blocks.len() >= 3);
    blocks.iter().for_each(|block| assert!(examples.contains(&words(block)), "{block}"));
}
