//! Runs that the first release stopped in the warm-up, or part of the way through a search, must go on.
//!
//! Draws may change between releases, so none is compared with what that release would have given.

mod runs;
mod switching;

use std::fs;
use std::path::{Path, PathBuf};

use runs::{Answer, COUNTS, DRAWS, Models, long_series};
use ssmc::Posterior;

use crate::exact::{Grid, assert_moments, cells, kalman};
use crate::models::{grid, increments, scalar};

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join(format!("tests/fitting/fixtures/stopped-1/{name}.bin"))
}

/// A run that writes the same file again has taken up every number in it.
#[track_caller]
fn assert_saves_the_same(name: &str, save: impl Fn(&Path) -> ssmc::Result<()>) {
    let copy = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("resumed-{name}"));
    save(&copy).unwrap();
    assert!(fs::read(copy).unwrap() == fs::read(fixture(name)).unwrap(), "{name} has changed");
}

fn log_likelihood(phi: f64, sigma: f64) -> f64 {
    increments(phi, sigma).iter().sum()
}

fn assert_answer(fit: &Posterior, answer: Answer) {
    // Each count is binomial, of size 10 and probability p / 2.
    let counts = |p: f64| COUNTS.map(|y| y * p.ln() + (10.0 - y) * (2.0 - p).ln()).iter().sum();
    let (names, grid): (&[_], _) = match answer {
        Answer::Single => (&["phi", "sigma"], grid()),
        Answer::GivenSigma => (&["phi"], Grid::new((-1.0, 1.0), (1.0, 1.0), log_likelihood)),
        Answer::Panel => {
            let both = |phi, sigma| 2.0 * log_likelihood(phi, sigma);
            (&["phi", "sigma"], Grid::new((-1.0, 1.0), (0.0, 2.0), both))
        }
        Answer::Thinned => (&["p"], Grid::new((0.0, 1.0), (0.0, 0.0), |p, _| counts(p))),
    };
    for (at, name) in names.iter().enumerate() {
        assert_moments(fit, name, grid.moments(|a, b| [a, b][at]));
    }
}

#[test]
fn chains_stopped_in_the_warm_up_go_on_to_the_exact_posterior() {
    for (name, done, answer, fresh) in Models::new().chains() {
        let mut run = fresh.resume(fixture(name)).unwrap();
        assert_saves_the_same(name, |path| run.save(path));
        let (before, chains) = (run.progress(), run.result().unwrap().chains().len() as u64);
        assert_eq!(before.done, done * chains, "{name}");

        let mut steps = 0;
        while run.progress().done < before.total {
            run.step().unwrap();
            steps += 1;
        }
        assert_eq!(steps, before.total / chains - done, "{name}");
        let fit = run.result().unwrap();
        assert!(fit.finished() && fit.column(0).iter().all(|chain| chain.len() == DRAWS), "{name}");
        assert_answer(&fit, answer);
    }
}

#[test]
fn searches_stopped_half_way_go_on_to_the_maximum() {
    let y = long_series();
    let log_likelihood = |phi, sigma: f64| -> f64 {
        kalman(&y, (0.0, 1.0), |_| (0.0, phi, sigma * sigma), 0.5).iter().sum()
    };
    let points = cells(-1.0, 1.0, 100).flat_map(|a| cells(0.0, 2.0, 100).map(move |b| (a, b)));
    let top = points.map(|(phi, sigma)| log_likelihood(phi, sigma)).fold(f64::MIN, f64::max);
    for (name, done, fresh) in Models::new().searches() {
        let mut run = fresh.resume(fixture(name)).unwrap();
        assert_saves_the_same(name, |path| run.save(path));
        let (before, after) = (run.result().unwrap(), run.finish().unwrap());
        assert!(!before.finished() && after.finished(), "{name}");
        for earlier in before.searches() {
            let later = after.searches().iter().find(|later| later.number() == earlier.number());
            assert_eq!(&later.unwrap().trace()[..done as usize], earlier.trace(), "{name}");
        }
        let [phi, sigma] = ["phi", "sigma"].map(|name| scalar(after.estimate(), name));
        // The start is more than 10 below the top.
        assert!(top - log_likelihood(phi, sigma) < 1.0, "{name} ended at {phi}, {sigma}");
    }
}
