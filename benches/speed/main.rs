//! The benchmarks. `benches/README.md` says how to run each part.

mod gradients;
mod guard;
mod kernels;
mod online;
mod panel;
mod plain;
mod suite;
mod table;
mod timing;
mod typed;
mod workloads;

use std::process::ExitCode;

fn main() -> ExitCode {
    let args: Vec<String> = std::env::args().skip(1).collect();
    let words: Vec<&str> =
        args.iter().map(String::as_str).filter(|&arg| arg != "--bench").collect();
    // Cargo passes `--bench` when it benchmarks, and not when it tests an unoptimised build.
    let optimised = words.len() < args.len();
    let passed = match words[..] {
        ["guard"] => guard::run(),
        ["online"] => timing::pool(1).install(online::run),
        ["gradients"] => {
            gradients::run();
            true
        }
        ["typed"] => typed::run(),
        ["table", ref parts @ ..] => table::run(parts),
        ["time", ref settings @ ..] => table::time_one(settings),
        _ => {
            let passed = !optimised || guard::run();
            suite::run();
            passed
        }
    };
    if passed { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
