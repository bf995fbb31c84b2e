//! One seed gives one result, however the runs are shared out, stopped and saved.

use std::path::PathBuf;

use ssmc::algorithm::{SteppedFilter, Stream};
use ssmc::prelude::*;
use ssmc::{Smc2Fit, Warning};

use super::reference::{FIRM, kalman, series};
use super::{Whole, none};

fn small() -> Smc2<Bootstrap> {
    Smc2::new(Bootstrap::new(2)).tune_particles(true).runs(2).draws(24).monitor(["x"]).seed(5)
}

#[test]
fn threads_and_tasks_change_nothing() {
    let model = FIRM.model(&series(10, 1));
    let on = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| small().run(&model, &none()).unwrap())
    };
    let whole = on(1);
    assert_eq!(on(3), whole);
    let task = |smc2: Smc2<_>, number| smc2.only(number).run(&model, &none()).unwrap();
    assert_eq!(Smc2Fit::merge([task(small(), 2), task(small(), 1)]).unwrap(), whole);
    let stranger = Smc2Fit::merge([task(small(), 1), task(small().draws(30), 2)]);
    assert!(stranger.unwrap_err().to_string().contains("draws"));
}

#[test]
fn a_run_resumes_from_every_iteration() {
    let model = FIRM.model(&series(10, 1));
    let path =
        PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join(format!("smc2-{}", std::process::id()));
    let fresh = small().only(1).start(&model, &none()).unwrap();
    let mut run = fresh.clone();
    while run.progress().done < run.progress().total {
        let partial = run.result().unwrap();
        assert!(partial.log_evidence().is_nan() && partial.posterior().column(0)[0].is_empty());
        assert_eq!(partial.warnings(), [Warning::Unfinished]);
        run.step().unwrap();
        run.save(&path).unwrap();
        run = fresh.clone().resume(&path).unwrap();
    }
    assert_eq!(run.result().unwrap(), fresh.clone().finish().unwrap());
    let other = small().only(1).seed(6).start(&model, &none()).unwrap().resume(&path);
    assert!(other.unwrap_err().to_string().contains("seed"));
    std::fs::remove_file(path).unwrap();
}

/// After a deliberate change of format, raise its version and run this with `SSMC_WRITE_FIXTURES=1`.
#[test]
fn saved_runs_and_their_result_open() {
    let fixture =
        |name| PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("tests/fitting/fixtures").join(name);
    let model = FIRM.model(&[0.5, 2.0, 1.0, 3.5, 2.5, 0.0]);
    let fresh = Smc2::new(Kalman::new()).runs(2).draws(20).start(&model, &none()).unwrap();
    if std::env::var_os("SSMC_WRITE_FIXTURES").is_some() {
        let mut run = fresh.clone();
        (0..8).for_each(|_| run.step().unwrap());
        run.save(fixture("populations-1.bin")).unwrap();
        run.finish().unwrap().save(fixture("smc2-1.bin")).unwrap();
    }
    let mut run = fresh.resume(fixture("populations-1.bin")).unwrap();
    assert!((1..run.progress().total).contains(&run.progress().done));
    assert_eq!(run.finish().unwrap(), Smc2Fit::load(fixture("smc2-1.bin")).unwrap());
}

#[test]
fn a_stepped_filter_gives_the_likelihood_so_far_and_its_clones_can_part() {
    let y = series(6, 1);
    let model = FIRM.model(&y);
    let theta = model.theta(&none().with("mu", 1.0).with("tau", 2.0)).unwrap();
    let fresh = SteppedFilter::new(theta, Stream::new(0));
    let mut run = fresh.clone();
    for steps in [0, 1, 4, 4, 6, 9] {
        let found = run.advance_to(steps, &Kalman::new(), &model).unwrap().log_likelihood;
        assert!((found - kalman(&y[..steps.min(6)], 1.0, 2.0)[0]).abs() < 1e-10);
    }
    assert!(run.advance_to(3, &Kalman::new(), &model).is_err());

    let (filter, mut run) = (Bootstrap::new(10), fresh.clone());
    let early = run.advance_to(3, &filter, &model).unwrap();
    let (mut twin, mut sibling, mut astray) = (run.clone(), run.clone(), run.clone());
    sibling.branch(Stream::new(1));
    assert_eq!(sibling.advance_to(3, &filter, &model).unwrap(), early);
    let whole = run.advance_to(6, &filter, &model).unwrap();
    assert_eq!(twin.advance_to(6, &filter, &model).unwrap(), whole);
    assert_ne!(sibling.advance_to(6, &filter, &model).unwrap(), whole);
    assert!(astray.advance_to(6, &Bootstrap::new(11), &model).is_err());
    assert!(fresh.clone().advance_to(1, &Laplace::new(4), &model).is_err());
    assert!(fresh.clone().advance_to(1, &Whole(filter), &model).is_err());
}
