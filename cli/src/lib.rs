//! The `ssmc` command: a BUGS file and a spreadsheet in, results and pictures out.
//!
//! A run reads its `inputs`, hands a `task` to `run`, and turns the `outcome` into `results`. It is a library
//! only so that the R and Python packages can share it; nothing here is public API.

mod args;
pub mod bridge;
mod commands;
mod console;
mod grid;
mod host;
mod inputs;
mod outcome;
mod output;
mod remedies;
mod report;
mod results;
mod run;
mod task;

use std::ffi::OsString;

use clap::Parser;
use serde_json::json;

use crate::args::Cli;
use crate::inputs::Mistakes;
use crate::results::Printed;
use crate::run::Stopped;

/// Runs the command with the arguments that follow its name, and gives its exit code.
pub fn main(arguments: Vec<OsString>) -> u8 {
    if let [command, folder] = &arguments[..]
        && command == "__call"
    {
        let outcome = bridge::serve(folder.as_ref());
        return u8::from(
            outcome.inspect_err(|error| console::tell(&format!("error: {error:#}"))).is_err(),
        );
    }
    host::set(&arguments, None);
    let cli = Cli::parse_from(["ssmc".into()].into_iter().chain(arguments));
    let Err(error) = commands::run(&cli.command, cli.json) else { return 0 };
    let (message, mistakes) =
        (remedies::reword(&format!("{error:#}")), error.downcast_ref::<Mistakes>());
    match mistakes {
        Some(mistakes) => console::tell(&mistakes.errors(console::colours())),
        None => console::tell(&format!("error: {message}")),
    }
    let stopped = error.downcast_ref::<Stopped>();
    let printed = error.is::<Printed>() || stopped.is_some_and(|stopped| stopped.resume.is_some());
    if cli.json && !printed {
        let diagnostics = mistakes.map_or(Vec::new(), Mistakes::json);
        console::print(&json!({ "error": message, "diagnostics": diagnostics }).to_string()).ok();
    }
    stopped.map_or(1, Stopped::exit_code)
}
