//! One program for every fuzzer. `--NAME` chooses the target, and libFuzzer passes over such arguments.

#![no_main]

mod command;
mod data;
#[path = "../../fitting/damage/layout.rs"]
mod layout;
mod model;
#[path = "../../fitting/damage/samples.rs"]
mod samples;
mod sources;
#[path = "../../fitting/damage/subject.rs"]
mod subject;
mod trees;

use std::panic::{self, AssertUnwindSafe};
use std::path::Path;
use std::sync::Mutex;
use std::time::{Duration, Instant};
use std::{env, fs, process, thread};

use libfuzzer_sys::{fuzz_mutator, fuzz_target, fuzzer_mutate};

type Run = dyn Fn(&[u8]);
type Make = fn() -> Target;

struct Target {
    run: Box<Run>,
    /// The inputs to start from.
    seeds: Box<dyn Fn() -> Vec<Vec<u8>>>,
    /// The folder of the source whose strings are worth inserting.
    words: &'static str,
    /// Whether the inputs are JSON trees, which are changed part by part.
    has_trees: bool,
}

fn is_chosen(name: &str) -> bool {
    env::args().any(|argument| argument.strip_prefix("--") == Some(name))
}

fn choose() -> Target {
    const FILE: &str = "saved.ssmc";
    let targets: [(&str, Make); _] = [
        ("model", model::target),
        ("check", command::check),
        ("r", || data::target(data::Format::R)),
        ("table", || data::target(data::Format::Table)),
        ("inp", || data::target(data::Format::Mark)),
        ("json", || data::target(data::Format::Json)),
        ("checkpoint", || trees::target(samples::checkpoints(Path::new(FILE)))),
        ("fit", || trees::target(samples::fits(Path::new(FILE)))),
        ("result", || trees::target(samples::results())),
        ("online", || trees::target(samples::online())),
        ("folder", command::folders),
    ];
    targets.iter().find(|it| is_chosen(it.0)).expect("no such target").1()
}

thread_local!(static TARGET: Target = choose());
/// The latest input, and when it was begun.
static INPUT: Mutex<Option<(Vec<u8>, Instant)>> = Mutex::new(None);
const PATIENCE: Duration = Duration::from_secs(30);

fn seed(target: &Target) {
    fs::create_dir_all("corpus").unwrap();
    for seed in (target.seeds)() {
        fs::write(format!("corpus/seed-{:08x}", crc32fast::hash(&seed)), seed).unwrap();
    }
    fs::write("words", sources::dictionary(target.words)).unwrap();
}

/// Keeps the first input that panics at each place, so that one run can find many faults.
fn note(panic: &panic::PanicHookInfo) {
    let place = panic.location().map_or(String::new(), ToString::to_string);
    let name = format!("faults/panic-{:08x}", crc32fast::hash(place.as_bytes()));
    eprintln!("{panic}");
    if !Path::new(&name).exists() {
        let trace = std::backtrace::Backtrace::force_capture();
        fs::write(format!("{name}.txt"), format!("{panic}\n{trace}")).ok();
        INPUT.lock().unwrap().iter().for_each(|(input, _)| drop(fs::write(&name, input)));
    }
}

/// libFuzzer's own timer is a signal, which deadlocks if it arrives during an allocation.
fn watch() {
    loop {
        thread::sleep(Duration::from_secs(1));
        if let Some((input, _)) = INPUT.lock().unwrap().take_if(|it| it.1.elapsed() > PATIENCE) {
            fs::write("faults/hang", input).ok();
            process::exit(1);
        }
    }
}

fuzz_target!(
    init: TARGET.with(|target| {
        if is_chosen("seed") {
            seed(target);
            process::exit(0);
        }
        panic::set_hook(Box::new(note));
        thread::spawn(watch);
    }),
    |input: &[u8]| {
        *INPUT.lock().unwrap() = Some((input.to_vec(), Instant::now()));
        TARGET.with(|target| panic::catch_unwind(AssertUnwindSafe(|| (target.run)(input))).ok());
    }
);

fuzz_mutator!(|input: &mut [u8], size: usize, most: usize, seed: u32| {
    // A change to the bytes of a tree would only test the JSON parser.
    let changed = match TARGET.with(|target| target.has_trees) {
        true => trees::mutate(&input[..size], seed).or_else(|| Some(input[..size].to_vec())),
        false => sources::mutate(&input[..size], seed),
    };
    match changed {
        Some(changed) if changed.len() > most => size,
        Some(changed) => {
            input[..changed.len()].copy_from_slice(&changed);
            changed.len()
        }
        None => fuzzer_mutate(input, size, most),
    }
});
