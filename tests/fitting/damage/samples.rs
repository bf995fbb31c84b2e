//! A small sample of everything that the library saves, and what a user would do with each.

use std::error::Error;
use std::fmt::Display;
use std::fs;
use std::path::Path;

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use ssmc::algorithm::{ParticleMove, Slice};
use ssmc::*;

use super::layout::{decode, encode};
use super::subject::Subject;

ssm! {
    pub struct Walk;
    data y[T];
    model {
        phi ~ dunif(-1, 1)
        sigma ~ dunif(0, 2)
        x[1] ~ dnorm(0, 1)
        for (t in 2:T) { x[t] ~ dnorm(phi * x[t-1], sd = sigma) }
        for (t in 1:T) { y[t] ~ dnorm(x[t], 2) }
    }
}

ssm! {
    pub struct Regimes;
    data y[n, T];
    model {
        p ~ dunif(0, 1)
        for (i in 1:n) {
            s[i, 1] ~ dbern(p)
            for (t in 2:T) { s[i, t] ~ dbern(p * s[i, t-1] + 0.2) }
            for (t in 1:T) { y[i, t] ~ dnorm(s[i, t], 2) }
        }
    }
}

const Y: [f64; 3] = [-0.9, 1.6, 0.6];
const START: WalkParams = WalkParams { phi: 0.5, sigma: 1.0 };

fn model() -> &'static Walk {
    Box::leak(Walk::new(WalkData { y: Y.to_vec() }).unwrap().into())
}

fn tree(path: &Path, save: impl FnOnce(&Path) -> Result<()>) -> Value {
    save(path).unwrap();
    decode(&fs::read(path).unwrap())
}

/// Runs that are saved after so many steps, and then go on.
pub fn checkpoints(path: &Path) -> Vec<Subject> {
    let model = model();
    macro_rules! subject {
        ($name:literal, $steps:expr, $method:expr) => {{
            let (fresh, path) = ($method.start(model, &START).unwrap(), path.to_owned());
            let after = |steps: usize| {
                let mut run = fresh.clone();
                (0..steps).for_each(|_| run.step().unwrap());
                tree(&path, |path| run.save(path))
            };
            let samples = $steps.map(after).into();
            let open = move |tree: &Value| {
                fs::write(&path, encode(tree))?;
                let mut run = fresh.clone().resume(&path)?;
                for _ in 0..2 {
                    run.progress();
                    run.step()?;
                }
                run.result()?.warnings();
                Ok(())
            };
            Subject { name: $name, samples, open: Box::new(open) }
        }};
    }
    let fit = Fit::default().chains(1).warmup(24).draws(20);
    let moves =
        fit.clone().replace_move(["x", "phi"], ParticleMove::new(4)).add_move(["sigma"], Slice);
    let tuned = Pmmh::new(Bootstrap::new(8)).tune_particles(true).monitor(["x[2]"]);
    vec![
        subject!("exact PMMH", [119], Pmmh::new(Kalman::new()).chains(1).warmup(200)),
        subject!("tuned PMMH", [23, 42], tuned.chains(1).warmup(40)),
        subject!("correlated PMMH", [8], CorrelatedPmmh::new(4).chains(1).warmup(10)),
        subject!("particle Gibbs", [9], ParticleGibbs::new(4).fixed(["phi"]).chains(1).warmup(10)),
        subject!("IF2", [2], If2::new(4).iterations(4).replicates(2)),
        subject!("fit", [0, 19, 27], fit),
        subject!("fit with moves", [3], moves),
        subject!("IBIS", [0, 1, 4, 200], Smc2::new(Kalman::new()).runs(1).draws(20)),
        subject!("SMC²", [2], Smc2::new(Bootstrap::new(16)).runs(1).draws(20).monitor(["x[1]"])),
    ]
}

fn show(result: &impl Display) {
    std::hint::black_box(result.to_string());
}

fn use_posterior(model: &Walk, it: &Posterior) -> Result<()> {
    show(it);
    it.pointwise().map(|it| it.waic());
    Posterior::merge([it.clone()])?.prior_draws(model, 2)?;
    it.one_step_ahead(model, 2, |params, _| Kalman::new().run(model, params))?;
    Predict::default().draws(2).run(model, it).map(drop)
}

fn use_snapshot(it: &Snapshot) -> Result<()> {
    show(it);
    it.equally_weighted(3, 0)?.states::<Values>()?;
    it.mean_as::<Values>()?;
    it.moments(["x"]).map(drop)
}

/// The results that have files of their own.
pub fn fits(path: &Path) -> Vec<Subject> {
    let model = model();
    let subject = |name, sample, open: fn(&Walk, &Path) -> Result<()>| {
        let path = path.to_owned();
        let open = move |tree: &Value| {
            fs::write(&path, encode(tree))?;
            Ok(open(model, &path)?)
        };
        Subject { name, samples: vec![sample], open: Box::new(open) }
    };
    let pmmh = Pmmh::new(Bootstrap::new(8)).chains(2).warmup(5).draws(12).pointwise(true);
    let if2 = If2::new(4).iterations(2).replicates(2).searches(2);
    let smc2 = Smc2::new(Kalman::new()).runs(2).draws(20);
    vec![
        subject("posterior", tree(path, |to| pmmh.run(model, &START)?.save(to)), |model, path| {
            use_posterior(model, &Posterior::load(path)?)
        }),
        subject("searches", tree(path, |to| if2.run(model, &START)?.save(to)), |_, path| {
            let fit = If2Fit::merge([If2Fit::load(path)?])?;
            fit.profile().iter().for_each(show);
            show(&fit);
            Ok(())
        }),
        subject("evidence", tree(path, |to| smc2.run(model, &START)?.save(to)), |_, path| {
            let fit = Smc2Fit::merge([Smc2Fit::load(path)?])?;
            show(&format!("{:?} {:?} {}", fit.log_evidence_se(), fit.warnings(), fit.summary()));
            show(&fit.posterior());
            Ok(())
        }),
    ]
}

fn through_serde<T: Serialize + DeserializeOwned>(
    name: &'static str,
    samples: impl IntoIterator<Item = Result<T>>,
    using: impl Fn(&T) -> Result<()> + 'static,
) -> Subject {
    let samples = samples.into_iter().map(|it| json!(it.unwrap())).collect();
    Subject { name, samples, open: Box::new(move |tree| Ok(using(&T::deserialize(tree)?)?)) }
}

pub fn results() -> Vec<Subject> {
    let (model, particles) = (model(), Bootstrap::new(3));
    let filtered = [
        particles.clone().history(History::Summaries).run(model, &START),
        Kalman::new().history(History::All).run(model, &START),
    ];
    let snapshot = particles.run(model, &START).map(|it| it.last(0).unwrap().clone());
    let moments = snapshot.clone().and_then(|it| it.moments(["x"]));
    let smoothed = Smoother::new(Kalman::new()).paths(2).run(model, &START);
    let learned = LiuWest::new(4).history(History::Summaries).run(model);
    let values = [-0.6, -0.4, -0.2, 0.0, 0.2, 0.4, 0.6];
    let profile = If2::new(4).iterations(1).profile("phi", &values).run(model, &START);
    let mle = Mle::default().fixed(["phi"]).run(model, &START);
    vec![
        through_serde("filtered", filtered, |it| {
            show(it);
            it.names().iter().try_for_each(|name| it.quantile(name, 0.5).map(drop))?;
            it.last(0).map_or(Ok(()), use_snapshot)
        }),
        through_serde("snapshot", [snapshot], use_snapshot),
        through_serde("moments", [moments], |it| {
            show(it);
            Ok(())
        }),
        through_serde("smoothed", [smoothed], |it| {
            show(it);
            it.names().iter().try_for_each(|name| it.draws(name).map(drop))?;
            it.moments(["x"])?;
            it.nodes::<WalkParams>(1).and(it.sd_as::<Values>()).map(drop)
        }),
        through_serde("replicated", [Replicates::new(particles, 2).run(model, &START)], |it| {
            show(it);
            Ok(())
        }),
        through_serde("learned", [learned], |it| {
            show(it);
            it.posterior().mean_as::<WalkParams>().and(it.sd("phi")).map(drop)
        }),
        through_serde("profile", [profile.map(|it| it.profile().unwrap())], |it| {
            it.smoothed(0.1);
            Ok(())
        }),
        through_serde("maximum", [mle], |it| {
            show(it);
            it.moments(["sigma"]).map(drop)
        }),
    ]
}

/// The filter of a tree, with the checksum that it should have.
fn signed(tree: &Value) -> Result<SavedFilter, Box<dyn Error>> {
    let bytes = postcard::to_stdvec(&serde_json::from_value::<SavedFilter>(tree.clone())?)?;
    let ((version, _), rest) = postcard::take_from_bytes::<(u32, u32)>(&bytes)?;
    let start = postcard::to_stdvec(&(version, crc32fast::hash(rest)))?;
    Ok(postcard::from_bytes(&[&start, rest].concat())?)
}

pub fn online() -> Vec<Subject> {
    macro_rules! subject {
        ($name:literal, $filter:expr, $model:ty, $constants:expr, $params:expr, $row:expr) => {{
            let mut online = Online::<$model>::new($filter, &$constants, &$params).unwrap();
            let mut after = |rows: usize| {
                (0..rows).for_each(|_| _ = online.push(&$row).unwrap());
                json!(online.save().unwrap())
            };
            let open = |tree: &Value| {
                let mut online = Online::<$model>::restore($filter, &signed(tree)?)?.clone();
                online.last(0).iter().for_each(show);
                online.push(&$row)?;
                online.save()?;
                Ok(())
            };
            Subject { name: $name, samples: vec![after(0), after(7)], open: Box::new(open) }
        }};
    }
    let (n, p) = (RegimesConstants { n: 2.0 }, RegimesParams { p: 0.6 });
    vec![
        subject!("particles", Bootstrap::new(3), Walk, WalkConstants {}, START, WalkRow { y: 0.3 }),
        subject!("Kalman", Kalman::new(), Walk, WalkConstants {}, START, WalkRow { y: 0.3 }),
        subject!(
            "marginalised",
            Marginalised::new(2),
            Walk,
            WalkConstants {},
            START,
            WalkRow { y: 0.3 }
        ),
        subject!("forward", Forward::new(), Regimes, n, p, RegimesRow { y: vec![0.1, 0.9] }),
    ]
}
