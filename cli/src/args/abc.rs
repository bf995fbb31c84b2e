//! The options of `ssmc abc`.

use clap::Args;

use super::{Fit, Inputs, count};

#[derive(Args)]
#[command(next_help_heading = "Method")]
#[command(mut_arg("task", |arg| arg.requires("synthetic")))]
#[command(mut_arg("resume", |arg| arg.requires("synthetic")))]
#[command(mut_arg("disperse", |arg| arg.requires("synthetic")))]
pub struct Abc {
    /// What to compare data sets by: a formula of the data, such as 'mean(y)' or 'stats(y)' with a
    /// function of the model, or the name of a node (repeatable)
    #[arg(long, value_name = "FORMULA", required = true, allow_hyphen_values = true)]
    pub summary: Vec<String>,
    /// Run Markov chains on the synthetic likelihood, in place of ABC-SMC
    #[arg(long)]
    pub synthetic: bool,
    /// The tolerance at which ABC-SMC stops, in spreads of the summaries [default: 0.2]
    #[arg(long, value_name = "X", conflicts_with = "synthetic", allow_negative_numbers = true)]
    pub tolerance: Option<f64>,
    /// The most simulations in all [default: 1000 for each draw]; with --synthetic, those for each
    /// estimate [default: 100]
    #[arg(long, value_name = "N", value_parser = count)]
    pub simulations: Option<usize>,
    /// The particles, which end as the draws [default: 4000]; with --synthetic, the draws that each
    /// chain keeps [default: 5000]
    #[arg(long, visible_alias = "particles", value_name = "N", value_parser = count)]
    pub draws: Option<usize>,
    /// The number of chains [default: one for each set in --params, or 4]
    #[arg(long, value_name = "N", value_parser = count, requires = "synthetic")]
    pub chains: Option<usize>,
    /// The iterations in which each chain adapts, and keeps no draw [default: 2000]
    #[arg(long, value_name = "N", requires = "synthetic")]
    pub warmup: Option<usize>,
    /// The iterations for each draw that is kept [default: 1]
    #[arg(long, value_name = "N", value_parser = count, requires = "synthetic")]
    pub thin: Option<usize>,
    #[command(flatten)]
    pub inputs: Inputs,
    #[command(flatten)]
    pub fit: Fit,
}
