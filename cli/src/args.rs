//! The command line.

mod abc;
mod mcem;
pub mod smc2;

use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Arg, Args, Parser, Subcommand, ValueEnum};

pub use self::abc::Abc;
use crate::commands::from;
use crate::task::{Method, Resampling};

const START: &str = "To start: ssmc fit MODEL --data FILE --out DIR, and open DIR/report.html";

/// Fits, filters and forecasts state-space models written in BUGS.
#[derive(Parser)]
#[command(name = "ssmc", version, max_term_width = 100, after_help = START)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    /// Print the result as one JSON object
    #[arg(long, global = true, help_heading = "Output")]
    pub json: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// Show a model's mistakes, or its states, parameters and methods
    Check(Check),
    /// The posterior, with nothing to choose
    Fit(Posterior),
    /// Check a fit against its data, add nodes to it, merge its tasks, or show it again
    Summary(Summary),
    /// The states and observations ahead, from a fit or at given parameters
    Forecast(Forecast),
    /// The states given all the observations, from a fit or at given parameters
    Smooth(Smooth),
    /// Compare fitted models by cross-validation, WAIC and evidence
    Compare(crate::commands::Compare),
    /// Draw new data, from a fit, at given parameters or from the prior
    Simulate(Simulate),
    /// The log-likelihood, and the states given the observations so far
    Filter(Filter),
    /// Maximum likelihood, with standard errors, profiles and AIC
    Mle(Mle),
    /// Maximum likelihood by iterated filtering
    If2(If2),
    /// The posterior by particle marginal Metropolis-Hastings
    Pmmh(Pmmh),
    /// The posterior by particle Gibbs with ancestor sampling
    Pgibbs(Pgibbs),
    /// An approximate posterior from simulations alone: ABC-SMC, or the synthetic likelihood
    Abc(Abc),
    /// The evidence and the posterior by SMC², or IBIS where an exact filter applies
    Smc2(smc2::Smc2),
    /// Explain an error code, such as S006
    Explain {
        /// The code
        code: String,
    },
    /// Show the build cache that the first release left; no run needs it
    Cache {
        /// Delete it
        #[arg(long)]
        clear: bool,
    },
}

#[derive(Args)]
#[command(next_help_heading = "Model and data")]
pub struct Inputs {
    /// A BUGS file
    #[arg(help_heading = None, required = true)]
    pub model: Option<PathBuf>,
    /// Functions that the model calls, written as `keep <- function(r) exp(-r)` (repeatable)
    #[arg(long, value_name = "FILE")]
    pub functions: Vec<PathBuf>,
    /// Data: CSV, TSV, .xlsx, JSON, an R dump, a WinBUGS file or a MARK .inp (repeatable)
    #[arg(long, value_name = "FILE")]
    pub data: Vec<PathBuf>,
    /// Parameter values, in any format that --data takes; for a fit, starting values, which may be
    /// a set for each chain
    #[arg(long, value_name = "FILE")]
    pub params: Option<PathBuf>,
    /// A parameter or a constant, such as phi=0.9 or 'b=[1, 2]'; overrides the files (repeatable)
    #[arg(long, value_name = "NAME=VALUE")]
    pub set: Vec<String>,
    /// Treat this node as a state, although it has no time index (repeatable)
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    pub latent: Vec<String>,
    /// Treat this node as a parameter, although it has a time index (repeatable)
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    pub param: Vec<String>,
    /// The loop index that is time, where no recurrence shows it
    #[arg(long, value_name = "NAME")]
    pub time: Option<String>,
    /// Whose meaning a call such as dnorm(x, m, s) has, where JAGS and nimble differ
    #[arg(long, value_parser = ["jags", "nimble"])]
    pub dialect: Option<String>,
    /// Read a variable from a column of another name, or a matrix from several: y=north,south
    /// (repeatable)
    #[arg(long, value_name = "NAME=COLUMNS")]
    pub column: Vec<String>,
    /// The column of a long table that gives an index of the model: i=site, t=year,month, or j=rows
    /// to count the rows (repeatable)
    #[arg(long, value_name = "INDEX=COLUMNS")]
    pub index: Vec<String>,
    /// The distance between the times of a long or wide table, or `each` for a step at each label
    #[arg(long, value_name = "N|each", value_parser = step)]
    pub step: Option<ssmc_data::Step>,
    /// Read this variable's cells as capture histories, although they could be numbers (repeatable)
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    pub histories: Vec<String>,
    /// How many of the numbers after each history in a MARK file are frequencies
    #[arg(long, value_name = "N", value_parser = count)]
    pub groups: Option<usize>,
    /// The sheet of a workbook [default: each that holds a variable]
    #[arg(long, value_name = "NAME")]
    pub sheet: Option<String>,
    /// The column that labels the times [default: one of years or dates]
    #[arg(long, value_name = "COLUMN")]
    pub label: Option<String>,
    /// The decimal mark of tables, where their numbers do not show it
    #[arg(long, value_name = "MARK")]
    pub decimal: Option<Decimal>,
    /// How a list(...) file orders its arrays, where it does not show it
    #[arg(long)]
    pub order: Option<Order>,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Decimal {
    Point,
    Comma,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Order {
    Rows,
    Columns,
}

#[derive(Args)]
pub struct Run {
    /// The seed [default: chosen, and reported]
    #[arg(long, value_name = "N", help_heading = "Run")]
    pub seed: Option<u64>,
    /// The number of threads, which never changes a result [default: every core]
    #[arg(long, value_name = "N", value_parser = threads, help_heading = "Run")]
    pub threads: Option<usize>,
    #[command(flatten)]
    pub out: Out,
}

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub struct Out {
    /// The folder for the result files and report.html
    #[arg(long = "out", value_name = "DIR")]
    pub folder: Option<PathBuf>,
    /// Replace an earlier run in that folder
    #[arg(long, requires = "folder")]
    pub overwrite: bool,
}

#[derive(Args)]
#[command(next_help_heading = "Method")]
pub struct FilterSettings {
    /// The filter; auto takes the best that applies [default: bootstrap]
    #[arg(long, value_parser = method())]
    pub method: Option<Method>,
    /// The number of particles [default: 10000]
    #[arg(long, value_name = "N", value_parser = count)]
    pub particles: Option<usize>,
    /// Resample when the effective sample size falls below this share of the particles [default: 0.8]
    #[arg(long, value_name = "X", allow_negative_numbers = true)]
    pub threshold: Option<f64>,
    /// The resampling scheme [default: systematic]
    #[arg(long)]
    pub resampling: Option<Resampling>,
}

#[derive(Args)]
pub struct Check {
    /// Print the Rust that the model compiles to
    #[arg(long)]
    pub rust: bool,
    #[command(flatten)]
    pub inputs: Inputs,
}

#[derive(Args)]
#[command(mut_arg("model", from::optional))]
pub struct Simulate {
    #[command(flatten)]
    pub from: from::FromFit,
    /// The number of data sets
    #[arg(long, value_name = "N", value_parser = count, default_value = "1")]
    pub replicates: usize,
    #[command(flatten)]
    pub inputs: Inputs,
    #[command(flatten)]
    pub run: Run,
}

/// What `filter`, `smooth` and `forecast` share.
#[derive(Args)]
pub struct Filtering {
    #[command(flatten)]
    pub inputs: Inputs,
    #[command(flatten)]
    pub settings: FilterSettings,
    /// Run the filter so many times, to measure the noise in the log-likelihood
    #[arg(long, value_name = "N", value_parser = count, help_heading = "Method")]
    pub replicates: Option<usize>,
    #[command(flatten)]
    pub run: Run,
}

#[derive(Args)]
pub struct Filter {
    #[command(flatten)]
    pub filtering: Filtering,
    /// The inflation of an ensemble filter [default: 1]
    #[arg(long, value_name = "X", help_heading = "Method")]
    pub inflation: Option<f64>,
    /// Report this derived node beside the states (repeatable)
    #[arg(long, value_name = "NAME", help_heading = "Output")]
    pub monitor: Vec<String>,
    /// Give only the log-likelihood, which is quicker
    #[arg(long, conflicts_with = "monitor", help_heading = "Output")]
    pub no_states: bool,
}

#[derive(Args)]
#[command(mut_arg("model", from::optional), mut_arg("from", from::without_filter))]
#[command(mut_arg("method", |method| unbiased(method, "bootstrap")))]
pub struct Smooth {
    #[command(flatten)]
    pub from: from::FromFit,
    #[command(flatten)]
    pub filtering: Filtering,
    /// The number of draws of the states
    #[arg(long, value_name = "N", value_parser = count, default_value = "2000", help_heading = "Method")]
    pub paths: usize,
    /// Trace the paths through the particles' ancestry, and do not sample them backwards
    #[arg(long, help_heading = "Method")]
    pub ancestry: bool,
}

#[derive(Args)]
pub struct Forecast {
    /// The number of steps ahead [default: the rows of missing values that end the data, or 10]
    #[arg(long, value_name = "N", value_parser = count, alias = "steps")]
    pub horizon: Option<usize>,
    #[command(flatten)]
    pub smooth: Smooth,
}

/// What every fit has.
#[derive(Args)]
#[command(next_help_heading = "Fit")]
pub struct Fit {
    /// Hold this parameter, or an element such as 'b[2]', at its given value (repeatable)
    #[arg(long, value_name = "NAME")]
    pub fix: Vec<String>,
    /// Scatter the starting points with this sd, on the unconstrained scale
    #[arg(long, value_name = "SD")]
    pub disperse: Option<f64>,
    /// Run only the chain or start of this number, from 1, into DIR/task-N
    #[arg(long, value_name = "N", requires_all = ["seed", "folder"])]
    pub task: Option<usize>,
    /// Continue the run in the folder from its checkpoint, or begin it if there is none
    #[arg(long, requires = "folder")]
    pub resume: bool,
    /// The time between checkpoints
    #[arg(long, value_name = "SECONDS", default_value = "60")]
    pub checkpoint_every: u64,
    #[command(flatten)]
    pub run: Run,
}

#[derive(Args)]
#[command(next_help_heading = "Chains")]
pub struct Chains {
    /// The number of chains [default: one for each set in --params, or 4]
    #[arg(long, value_name = "N", value_parser = count)]
    pub chains: Option<usize>,
    /// The iterations in which each chain adapts, and keeps no draw
    #[arg(long, value_name = "N", default_value = "2000")]
    pub warmup: usize,
    /// The draws that each chain keeps
    #[arg(long, value_name = "N", value_parser = count, default_value = "5000")]
    pub draws: usize,
    /// The iterations for each draw that is kept
    #[arg(long, value_name = "N", value_parser = count, default_value = "1")]
    pub thin: usize,
    /// Keep these states or other nodes with each draw, and picture them: x,'N[1,2]' (repeatable)
    #[arg(long, value_name = "NAME")]
    pub monitor: Vec<String>,
    #[command(flatten)]
    pub fit: Fit,
}

#[derive(Args)]
#[command(next_help_heading = "Chains")]
#[command(mut_arg("task", |task| task.requires("draws")))]
#[command(mut_arg("disperse", |disperse| disperse.hide(true)))]
pub struct Posterior {
    /// Stop once the draws of every parameter and monitored node are worth this many independent
    /// ones [default: 1000]
    #[arg(long, value_name = "N", value_parser = count, conflicts_with = "draws")]
    pub ess: Option<usize>,
    /// Keep this many draws from each chain, in place of --ess
    #[arg(long, value_name = "N", value_parser = count)]
    pub draws: Option<usize>,
    /// The number of chains [default: one for each set in --params, or 4]
    #[arg(long, value_name = "N", value_parser = count)]
    pub chains: Option<usize>,
    /// The iterations in which each chain adapts, and keeps no draw [default: until it has settled]
    #[arg(long, value_name = "N")]
    pub warmup: Option<usize>,
    /// The iterations for each draw that is kept
    #[arg(long, value_name = "N", value_parser = count, default_value = "1")]
    pub thin: usize,
    /// Keep these states or other nodes with each draw, and picture them: x,'N[1,2]' (repeatable)
    #[arg(long, value_name = "NAME")]
    pub monitor: Vec<String>,
    #[command(flatten)]
    pub inputs: Inputs,
    #[command(flatten)]
    pub fit: Fit,
}

#[derive(Args)]
#[command(mut_arg("method", |method| unbiased(method, "auto")))]
#[command(mut_arg("particles", |it| it.help("The number of particles [default: tuned in the warm-up]")))]
pub struct Pmmh {
    #[command(flatten)]
    pub inputs: Inputs,
    #[command(flatten)]
    pub settings: FilterSettings,
    /// Keep the bootstrap filter's random numbers and move them slowly, so that fewer particles serve
    #[arg(long, conflicts_with_all = ["threshold", "resampling"], help_heading = "Method")]
    pub correlated: bool,
    /// The correlation between successive sets of them [default: tuned in the warm-up]
    #[arg(long, value_name = "X", requires = "correlated", help_heading = "Method")]
    pub correlation: Option<f64>,
    #[command(flatten)]
    pub chains: Chains,
}

#[derive(Args)]
pub struct Pgibbs {
    /// The number of particles [default: 32]
    #[arg(long, value_name = "N", value_parser = count)]
    pub particles: Option<usize>,
    #[command(flatten)]
    pub inputs: Inputs,
    #[command(flatten)]
    pub chains: Chains,
}

#[derive(Args)]
pub struct Mle {
    /// Profile this parameter or derived node, and give its 95% interval (repeatable)
    #[arg(long, value_name = "NAME")]
    pub profile: Vec<String>,
    /// Estimate this state, random effect or derived node too, with standard errors (repeatable)
    #[arg(long, value_name = "NAME")]
    pub monitor: Vec<String>,
    /// Hold this parameter, or an element such as 'b[2]', at its given value (repeatable)
    #[arg(long, value_name = "NAME")]
    pub fix: Vec<String>,
    /// The number of searches, each from its own guess [default: 4]
    #[arg(long, value_name = "N", value_parser = count)]
    pub starts: Option<usize>,
    #[command(flatten)]
    pub maximiser: mcem::Maximiser,
    #[command(flatten)]
    pub inputs: Inputs,
    #[command(flatten)]
    pub run: Run,
}

#[derive(Args)]
pub struct If2 {
    /// The size of the swarm
    #[arg(long, value_name = "N", value_parser = count, default_value = "1000")]
    pub particles: usize,
    /// The passes over the data
    #[arg(long, value_name = "N", value_parser = count, default_value = "100")]
    pub iterations: usize,
    /// The number of independent searches [default: one for each set in --params, or 4]
    #[arg(long, visible_alias = "chains", value_name = "N", value_parser = count)]
    pub starts: Option<usize>,
    /// The factor by which the perturbations have shrunk after 50 iterations
    #[arg(long, value_name = "X", default_value = "0.2")]
    pub cooling: f64,
    /// The sd of a parameter's perturbation, on the unconstrained scale (repeatable)
    #[arg(long, value_name = "NAME=SD")]
    pub sd: Vec<String>,
    /// Perturb this parameter only before the first step (repeatable)
    #[arg(long, value_name = "NAME")]
    pub initial_value: Vec<String>,
    /// The filters that estimate the log-likelihood at each search's end
    #[arg(long, value_name = "N", value_parser = count, default_value = "10")]
    pub replicates: usize,
    #[command(flatten)]
    pub inputs: Inputs,
    #[command(flatten)]
    pub fit: Fit,
}

#[derive(Args)]
pub struct Summary {
    /// Folders of results, or folders that hold a task-N for each task
    #[arg(value_name = "DIR", required = true)]
    pub folders: Vec<PathBuf>,
    /// Add these states or other nodes to each draw, as if the fit had monitored them (repeatable)
    #[arg(long, value_name = "NAME")]
    pub monitor: Vec<String>,
    #[command(flatten)]
    pub checking: crate::commands::Checking,
    /// The number of threads, which never changes a result [default: every core]
    #[arg(long, value_name = "N", value_parser = threads)]
    pub threads: Option<usize>,
    #[command(flatten)]
    pub out: Out,
}

fn step(text: &str) -> Result<ssmc_data::Step, String> {
    match text.parse::<f64>() {
        Ok(step) if step > 0.0 && step.is_finite() => Ok(ssmc_data::Step::Of(step)),
        _ if text == "each" => Ok(ssmc_data::Step::Each),
        _ => Err("write a number above 0, or `each`".to_owned()),
    }
}

/// A whole number from 1 up, also as R writes one: `1e5`.
pub fn count(text: &str) -> Result<usize, String> {
    let whole = text.parse().ok().filter(|n: &f64| (1.0..9e15).contains(n) && n.fract() == 0.0);
    whole.map(|n| n as usize).ok_or_else(|| "it must be a whole number, at least 1".into())
}

pub fn threads(text: &str) -> Result<usize, String> {
    count(text).and_then(|n| if n <= 1024 { Ok(n) } else { Err("the most is 1024".into()) })
}

/// `--method`, in a command that refuses the approximate filters and those that learn parameters.
fn unbiased(method: Arg, default: &str) -> Arg {
    let names = "bootstrap, auxiliary, guided, laplace, marginalised, kalman, forward or exact";
    let help =
        format!("The filter: {names}; auto takes the best that applies [default: {default}]");
    method.hide_possible_values(true).help(help)
}

fn method() -> impl TypedValueParser<Value = Method> {
    PossibleValuesParser::new(Method::NAMES.map(|(name, _)| name)).try_map(|text| {
        let known = Method::NAMES.into_iter().find(|(name, _)| *name == text);
        known.map(|(_, method)| method).ok_or("it is no method")
    })
}
