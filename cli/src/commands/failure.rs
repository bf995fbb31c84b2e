//! The library's errors, in the terms of the command line.

use anyhow::anyhow;
use ssmc::Error;
use ssmc::algorithm::Capability;

use crate::inputs::Setup;
use crate::remedies;

/// Names the file or the option at fault.
pub fn explain(error: &Error, setup: &Setup, command: &str) -> anyhow::Error {
    let model = &setup.file.name;
    match error {
        Error::Value { name, problem, .. } => {
            let variable = name.split('[').next().unwrap_or_default();
            let is_parameter = setup.summary.parameters.iter().any(|entry| entry.name == variable);
            match setup.given.sources.get(variable) {
                Some(source) => anyhow!("{source}: `{name}` {problem}"),
                // A problem with a remedy of its own needs no other.
                None if is_parameter && !problem.contains(';') && command == "fit" => anyhow!(
                    "{model}: `{name}` {problem}; give it with --params FILE or --set {variable}=VALUE"
                ),
                None if is_parameter && !problem.contains(';') => anyhow!(
                    "{model}: `{name}` {problem}; give it with --params FILE or --set {variable}=VALUE, \
                     or draw it for each particle with --latent {variable}"
                ),
                None => anyhow!("{model}: `{name}` {problem}"),
            }
        }
        Error::Declaration { line, declaration, problem, .. } => {
            let read = setup.given.data.iter().map(|(name, _)| name);
            let words = || problem.split(|c: char| !(c.is_alphanumeric() || c == '.' || c == '_'));
            let sources = read.filter(|name| words().any(|word| word == *name));
            let source =
                sources.filter_map(|name| Some((name, setup.given.sources.get(name)?))).next();
            let from = source
                .map_or(String::new(), |(name, source)| format!(" (`{name}` is from {source})"));
            let (file, line) = setup.file.sources.line(*line as usize);
            let is_covariate = |name| {
                setup.summary.constants.iter().any(|it| it.name == name && it.time_axis.is_some())
            };
            let remedy = match source {
                Some((name, _)) if command == "forecast" && is_covariate(name) => {
                    format!("; a forecast needs the future values of `{name}` in --data")
                }
                _ => String::new(),
            };
            anyhow!("{file}, line {line}, `{declaration}`: {problem}{from}{remedy}")
        }
        Error::Setting { name, problem, .. } => anyhow!("{}: {problem}", remedies::option(name)),
        Error::Unsupported { capability: Capability::Markov, .. } => {
            anyhow!("{model}: {error}; `ssmc fit` needs no filter")
        }
        Error::Unsupported { .. } => {
            anyhow!("{model}: {error}; `ssmc check` lists the methods that apply")
        }
        Error::Memory { what, bytes, .. } => anyhow!(
            "{what} would need {:.1} GB of memory, which is more than this machine can give; {}",
            *bytes as f64 / 1e9,
            remedies::smaller(what, command)
        ),
        _ => anyhow!("{error}"),
    }
}
