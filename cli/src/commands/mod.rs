//! What each command does.

mod abc;
mod cache;
mod check;
mod checks;
mod compare;
mod failure;
pub mod from;
mod merge;
mod methods;
mod request;
mod starts;
mod summary;
mod tasks;

use anyhow::{Context, Result};
use serde_json::json;

pub use self::checks::Checking;
pub use self::compare::Compare;
use self::request::RunRequest;
use crate::args::Command;
use crate::{console, remedies};

pub fn run(command: &Command, json: bool) -> Result<()> {
    let request = match command {
        Command::Check(args) => return check::run(args, json),
        Command::Summary(args) => return summary::run(args, json),
        Command::Compare(args) => return compare::run(args, json),
        Command::Explain { code } => return explain(code, json),
        Command::Cache { clear } => return cache::run(*clear, json),
        Command::Simulate(args) => tasks::simulate(args)?,
        Command::Filter(args) => tasks::filter(args)?,
        Command::Smooth(args) => tasks::smooth(args)?,
        Command::Forecast(args) => RunRequest {
            name: "forecast",
            forecast: Some(args.horizon),
            ..tasks::smooth(&args.smooth)?
        },
        Command::Fit(args) => tasks::posterior(args),
        Command::Mle(args) => tasks::mle(args)?,
        Command::If2(args) => tasks::if2(args)?,
        Command::Pmmh(args) => tasks::pmmh(args)?,
        Command::Abc(args) => abc::request(args),
        Command::Pgibbs(args) => tasks::pgibbs(args),
        Command::Smc2(args) => tasks::smc2(args),
    };
    request.execute(json)
}

fn explain(code: &str, json: bool) -> Result<()> {
    let codes = || ssmc_compiler::codes().collect::<Vec<_>>().join(", ");
    let text = remedies::explanation(code);
    let text = text
        .with_context(|| format!("{} is no code; they are {}", console::list([code]), codes()))?;
    let object = json!({ "code": code.to_uppercase(), "explanation": text }).to_string();
    Ok(console::print(if json { &object } else { &text })?)
}
