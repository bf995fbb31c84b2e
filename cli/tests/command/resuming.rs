//! Result folders that the first release left when SIGTERM stopped it in the warm-up, or in a search.
//!
//! Draws may change between releases, so none is compared with what that release would have given.

use std::f64::consts::TAU;
use std::fs;

use serde_json::Value;

use crate::support::{Desk, assert_near, repository};

/// The observations of every folder's autoregression, or their logarithms. IF2 has them five times over.
const Y: [f64; 10] = [-0.9, 1.6, 0.6, 1.3, 1.5, 0.3, -0.8, -1.3, 0.5, 1.1];

/// Each folder, its command, and the iterations that its chain had done.
const CHAINS: [(&str, &str, u16); 4] = [
    ("pmmh-auto-kalman", "pmmh", 256),
    ("pmmh-auto-bootstrap", "pmmh", 257),
    ("pmmh-correlated", "pmmh --correlated", 535),
    ("pgibbs", "pgibbs --particles 8", 348),
];

/// A desk with a copy of the folder, as `fit`.
fn stopped(name: &str) -> Desk {
    let desk = Desk::new();
    desk.copy(&repository().join("cli/tests/fixtures/format-1/stopped").join(name), "fit");
    desk
}

fn resume(desk: &Desk, command: &str, options: &str) -> Value {
    let inputs = "fit/inputs/model.bug --data fit/inputs/data.json --params fit/inputs/params.json";
    desk.json(&format!("{command} {inputs} {options} --out fit --resume"))
}

fn resume_chain(desk: &Desk, command: &str, draws: usize) -> Value {
    resume(desk, command, &format!("--chains 1 --warmup 2000 --draws {draws}"))
}

/// By the Kalman filter.
fn log_likelihood(y: &[f64], phi: f64, sigma: f64) -> f64 {
    let (mut mean, mut variance, mut total) = (0.0, 1.0, 0.0);
    for y in y {
        let (error, spread) = (y - mean, variance + 0.5);
        total -= 0.5 * ((TAU * spread).ln() + error * error / spread);
        mean = phi * (mean + variance / spread * error);
        variance = phi * phi * variance * 0.5 / spread + sigma * sigma;
    }
    total
}

/// `phi` and `sigma` at the midpoints of equal cells that cover their flat prior.
fn grid() -> impl Iterator<Item = [f64; 2]> {
    let cells = || (0..100).map(|at| (f64::from(at) + 0.5) / 50.0);
    cells().flat_map(move |a| cells().map(move |b| [a - 1.0, b]))
}

/// Halves the `phi` at which a checkpoint's only chain stands, after `done` iterations.
fn move_the_chain(desk: &Desk, done: u16) {
    let path = desk.path("fit/checkpoint.ssmc");
    let mut bytes = fs::read(&path).unwrap();
    // Chain 1, its iterations in base 128, and a position of two parameters.
    let before = [1, done as u8 | 128, (done >> 7) as u8, 1, 2];
    let at = bytes.windows(5).position(|window| window == before).unwrap() + 5;
    let phi = f64::from_le_bytes(bytes[at..at + 8].try_into().unwrap());
    bytes[at..at + 8].copy_from_slice(&(phi / 2.0).to_le_bytes());
    let shift = |crc: u32, _| (crc >> 1) ^ (0xEDB8_8320 * (crc & 1));
    let crc = bytes[16..].iter().fold(!0, |crc, &byte| (0..8).fold(crc ^ u32::from(byte), shift));
    bytes[12..16].copy_from_slice(&(!crc).to_le_bytes());
    fs::write(path, bytes).unwrap();
}

/// The posterior means of `phi` and `sigma`.
pub fn exact_means() -> [f64; 2] {
    let integral = |f: &dyn Fn([f64; 2]) -> f64| -> f64 {
        grid().map(|theta| f(theta) * log_likelihood(&Y, theta[0], theta[1]).exp()).sum()
    };
    [0, 1].map(|at| integral(&|theta| theta[at]) / integral(&|_| 1.0))
}

#[test]
fn chains_stopped_in_the_warm_up_go_on_to_the_exact_posterior() {
    let means = exact_means();
    for (name, command, _) in CHAINS {
        let desk = stopped(name);
        assert_eq!(desk.json("summary fit")["finished"], false, "{name}");
        let fit = resume_chain(&desk, command, 4000);
        assert_eq!((&fit["finished"], &fit["seed"]), (&true.into(), &1.into()), "{name}");
        for (parameter, mean) in ["phi", "sigma"].into_iter().zip(means) {
            let row = &fit["summary"][parameter];
            assert!(row["ess_bulk"].as_f64().unwrap() > 100.0, "{name}: {row}");
            assert_near(&row["mean"], mean, 4.0 * row["mcse_mean"].as_f64().unwrap());
        }
    }
}

/// A run that began afresh would give the same draws whatever the checkpoint held.
#[test]
fn chains_go_on_from_where_their_checkpoints_put_them() {
    for (name, command, done) in CHAINS {
        let draws = |moved: bool| {
            let desk = stopped(name);
            if moved {
                move_the_chain(&desk, done);
            }
            resume_chain(&desk, command, 20);
            desk.column("fit/draws.csv", "phi")
        };
        let untouched = draws(false);
        assert_eq!(untouched, draws(false), "{name}");
        assert_ne!(untouched, draws(true), "{name}");
    }
}

#[test]
fn a_search_stopped_half_way_goes_on_to_the_maximum() {
    let (desk, command) = (stopped("if2"), "if2 --particles 200 --starts 1");
    let checkpoint = || fs::read(desk.path("fit/checkpoint.ssmc")).unwrap();
    let (saved, (_, before)) = (checkpoint(), desk.table("fit/trace.csv"));
    // A search that began afresh would save 5 iterations, and this one has done 23.
    resume(&desk, command, "--iterations 5");
    assert!(checkpoint() == saved);

    let fit = resume(&desk, command, "--iterations 100");
    let (_, after) = desk.table("fit/trace.csv");
    assert_eq!((after.len(), &after[..23]), (100, &before[..]));
    let (y, estimate) = (Y.repeat(5), |name| fit["estimate"][name].as_f64().unwrap());
    let top = grid().map(|[phi, sigma]| log_likelihood(&y, phi, sigma)).fold(f64::MIN, f64::max);
    // The start is more than 10 below the top.
    assert!(top - log_likelihood(&y, estimate("phi"), estimate("sigma")) < 1.0, "{fit}");
}
