//! The forward algorithm on panels, whose steps are matrices.

use ssmc::algorithm::{Request, Stream};
use ssmc::*;

use crate::checks::{assert_agrees, assert_close, moments};

const OCCUPANCY: &str = "
    stay ~ dunif(0, 1); gain ~ dunif(0, 1); slope ~ dnorm(0, 1)
    for (i in 1:n) {
      logit(p[i]) <- 0.5 + slope * w[i]
      z[i, 1] ~ dbern(0.5)
      for (t in 2:T) { z[i, t] ~ dbern(z[i, t-1] * stay + (1 - z[i, t-1]) * gain) }
      for (t in 1:T) { y[i, t] ~ dbern(z[i, t] * p[i]) }
    }";

/// A covariate and a history for each site.
#[derive(Clone)]
struct Sites(Vec<(f64, Vec<f64>)>);

impl Sites {
    /// Whole numbers below `top`, of which a tenth are missing. The last site repeats the first.
    fn new(count: usize, steps: usize, top: f64) -> Self {
        let rng = &mut Stream::new(3).generator();
        let mut site = || {
            let w = 2.0 * rng.uniform() - 1.0;
            let y = |_| if rng.uniform() < 0.1 { MISSING } else { (top * rng.uniform()).floor() };
            (w, (0..steps).map(y).collect())
        };
        let mut sites: Vec<_> = (1..count).map(|_| site()).collect();
        sites.push(sites[0].clone());
        Self(sites)
    }

    fn model(&self, text: &str) -> Linked {
        let (w, y): (Vec<_>, Vec<_>) = self.0.iter().cloned().unzip();
        let y = Array::new(vec![w.len(), y[0].len()], y.concat()).unwrap();
        load(text, &Values::new().with("w", w).with("y", y)).unwrap()
    }

    /// The textbook recursion for [`OCCUPANCY`].
    fn log_likelihood(&self, [stay, gain, slope]: [f64; 3]) -> f64 {
        let mut total = 0.0;
        for (w, history) in &self.0 {
            let (p, mut present) = (1.0 / (1.0 + (-0.5 - slope * w).exp()), 0.5);
            for &y in history {
                if !y.is_nan() {
                    let chance = if y == 1.0 { present * p } else { 1.0 - present * p };
                    total += chance.ln();
                    present = if y == 1.0 { 1.0 } else { present * (1.0 - p) / chance };
                }
                present = present * stay + (1.0 - present) * gain;
            }
        }
        total
    }
}

fn params([stay, gain, slope]: [f64; 3]) -> Values {
    Values::new().with("stay", stay).with("gain", gain).with("slope", slope)
}

const AT: [f64; 3] = [0.8, 0.2, 0.7];

#[test]
fn every_way_to_the_likelihood_gives_the_same_bits() {
    // More sites than a block has lanes, and then histories so long that they need rescaling.
    for sites in [Sites::new(300, 6, 2.0), Sites::new(9, 1500, 2.0)] {
        let (model, params) = (sites.model(OCCUPANCY), params(AT));
        let run = Forward::new().run(&model, &params).unwrap();
        assert_close(&[run.log_likelihood()], &[sites.log_likelihood(AT)], 1e-8);
        let increments = (0..run.units()).flat_map(|unit| run.increments(unit));
        assert_close(&[increments.sum()], &[run.log_likelihood()], 1e-8);
        let together = Replicates::new(Exact::new(), 2).run(&model, &params).unwrap();
        assert_eq!(together.log_likelihoods(), [run.log_likelihood(); 2]);
        let theta = model.theta(&params).unwrap();
        for path in [false, true] {
            let request = |unit| Request::new(unit, &theta, Stream::new(0)).with_path(path);
            let each = (0..run.units()).map(|unit| Auto::new(9).estimate(&model, request(unit)));
            let total: f64 = each.map(|estimate| estimate.unwrap().log_likelihood).sum();
            assert_eq!(total, run.log_likelihood());
        }
    }
}

/// A site by itself has its states listed step by step, which the tests of that check by brute force.
#[test]
fn a_panel_has_the_states_of_its_sites() {
    let with = |states: &str, observation: &str| {
        format!(
            "stay ~ dunif(0, 1); gain ~ dunif(0, 1); slope ~ dnorm(0, 1)
             for (a in 1:3) {{ for (b in 1:3) {{ P[a, b] <- ifelse(a == b, stay, gain * b) }} }}
             for (i in 1:n) {{ {states}
               for (t in 1:T) y[i, t] ~ {observation} }}"
        )
    };
    let classes = "z[i, 1] ~ dcat(P[1, 1:3]); for (t in 2:T) z[i, t] ~ dcat(P[z[i, t-1], 1:3])";
    let lagged = "z[i, 1] ~ dbern(gain); z[i, 2] ~ dbern(stay)
        for (t in 3:T) z[i, t] ~ dbern(ilogit(z[i, t-1] - slope * z[i, t-2] + w[i] * t))";
    let stock = "z[i, 1] ~ dbin(stay, 9); for (t in 2:T) z[i, t] ~ dbin(stay, z[i, t-1])";
    for text in [
        OCCUPANCY.to_owned(),
        with(classes, "dpois(z[i, t] * exp(slope * w[i]))"),
        with(lagged, "dnorm(z[i, t] + w[i], 2)"),
        with(stock, "dbin(ilogit(w[i]), z[i, t])"),
        // The wrong state is too unlikely for an f64, and yet the next observation needs it.
        with(&stock.replace('9', "1"), "dnorm(z[i, t] + 0 * w[i], sd = 0.02)"),
        // A point mass outweighs any density.
        with(classes, "dnorm(0 * w[i], sd = z[i, t] - 1)"),
    ] {
        let (sites, params) = (Sites::new(9, 6, 2.0), params(AT));
        let results = |sites: &Sites| {
            let (model, filter) = (sites.model(&text), Forward::new().history(History::All));
            let run = filter.run(&model, &params).unwrap();
            let smoothed = Smoother::new(filter).paths(1).run(&model, &params).unwrap();
            let increments = (0..run.units()).flat_map(|unit| run.increments(unit).to_vec());
            let [filtered, smoothed] = [run.mean("z"), smoothed.mean("z")];
            [
                increments.collect(),
                filtered.unwrap().values().to_vec(),
                smoothed.unwrap().values().to_vec(),
            ]
        };
        let each = Vec::from_iter(sites.0.iter().map(|site| results(&Sites(vec![site.clone()]))));
        for (at, whole) in results(&sites).iter().enumerate() {
            let expected = Vec::from_iter(each.iter().flat_map(|site| site[at].clone()));
            // Nothing is drawn after a site's last observation.
            let known = |all: &[f64]| {
                Vec::from_iter(all.iter().map(|&x| if x.is_nan() { -1.0 } else { x }))
            };
            assert_close(&known(whole), &known(&expected), 1e-10);
        }
    }
}

#[test]
fn paths_have_the_smoothed_means() {
    let (model, params) = (
        Sites::new(8, 5, 2.0).model(&format!(
            "{OCCUPANCY}
        for (i in 1:n) {{ years[i] <- sum(z[i, 1:T]) }}"
        )),
        params([0.6, 0.4, 0.3]),
    );
    let smooth = |seed| Smoother::new(Forward::new()).paths(200).seed(seed).run(&model, &params);
    let means = moments!(smooth(0).unwrap(), "z");
    let years = Vec::from_iter(means[..40].chunks(5).map(|site| site.iter().sum()));
    assert_agrees(30, &years, "years", |seed| {
        smooth(seed).unwrap().mean("years").unwrap().values().to_vec()
    });
}

#[test]
fn faults_are_named() {
    let mut sites = Sites::new(12, 4, 2.0);
    let invalid = Forward::new().run(&sites.model(OCCUPANCY), &params([1.5, 0.2, 0.0])).unwrap();
    assert!(invalid.faults().first_invalid.as_ref().unwrap().node.starts_with("z[1,"));
    sites.0.iter_mut().for_each(|site| site.1 = vec![1.0, 0.0, 0.0, 0.0]);
    sites.0[7].1[1] = 1.0;
    let runs =
        Replicates::new(Forward::new(), 1).run(&sites.model(OCCUPANCY), &params([0.0, 0.2, 0.0]));
    let runs = runs.unwrap();
    assert_eq!(runs.log_likelihood(), f64::NEG_INFINITY);
    assert_eq!(runs.faults().impossible.as_ref().unwrap().node, "y[8,2]");
}

#[test]
fn fits_agree_with_a_grid() {
    let sites = Sites::new(20, 6, 2.0);
    let model = sites.model(OCCUPANCY);
    let grid = || (0..1000).map(|at| (f64::from(at) + 0.5) / 1000.0);
    let height = |stay| sites.log_likelihood([stay, AT[1], AT[2]]);
    let best = MaximumLikelihood::new(Forward::new()).fixed(["gain", "slope"]);
    let best = best.run(&model, &params(AT)).unwrap().log_likelihood();
    assert_close(&[best], &[grid().map(height).fold(f64::MIN, f64::max)], 1e-4);
    let density = |stay| (height(stay) - best).exp();
    let mean = grid().map(|x| x * density(x)).sum::<f64>() / grid().map(density).sum::<f64>();
    let fit =
        Pmmh::new(Forward::new()).fixed(["gain", "slope"]).draws(3000).run(&model, &params(AT));
    crate::support::assert_means(&fit.unwrap(), &[("stay".to_owned(), mean)]);
}

#[test]
fn each_site_may_have_a_parameter_of_its_own() {
    let (sites, text) =
        (Sites::new(10, 5, 2.0), OCCUPANCY.replace("w[i]", "e[i]; e[i] ~ dnorm(w[i], 1)"));
    let effects = Vec::from_iter(sites.0.iter().map(|site| site.0));
    let run = Forward::new().run(&sites.model(&text), &params(AT).with("e", effects)).unwrap();
    assert_close(&[run.log_likelihood()], &[sites.log_likelihood(AT)], 1e-10);
}
