//! The options of `ssmc compare`.

use std::path::PathBuf;

use clap::{Args, ValueEnum};

use crate::args::{count, threads};

#[derive(Args)]
pub struct Compare {
    /// Result folders of fit, pmmh, pgibbs or smc2, for the same observations
    #[arg(value_name = "DIR", required = true)]
    pub folders: Vec<PathBuf>,
    /// Predict each time from the earlier ones, or each unit of a panel from the others
    /// [default: unit if the models have the same units, else future]
    #[arg(long, value_name = "WHAT", help_heading = "Method")]
    pub leave_out: Option<Part>,
    /// The times that are only fitted, before the future is first predicted [default: a fifth]
    #[arg(long, value_name = "N", value_parser = count, help_heading = "Method")]
    pub first: Option<usize>,
    /// The most draws to take from each fit and refit
    #[arg(long, value_name = "N", value_parser = count, default_value = "1000", help_heading = "Method")]
    pub draws: usize,
    /// The number of particles, where no exact filter applies [default: tuned]
    #[arg(long, value_name = "N", value_parser = count, help_heading = "Method")]
    pub particles: Option<usize>,
    /// Refit when the Pareto k exceeds this; --threshold=-inf refits every time
    #[arg(
        long,
        value_name = "K",
        default_value = "0.7",
        allow_negative_numbers = true,
        help_heading = "Method"
    )]
    pub threshold: f64,
    /// The seed [default: chosen, and reported]
    #[arg(long, value_name = "N", help_heading = "Run")]
    pub seed: Option<u64>,
    /// The number of threads, which never changes a result [default: every core]
    #[arg(long, value_name = "N", value_parser = threads, help_heading = "Run")]
    pub threads: Option<usize>,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Part {
    Future,
    Unit,
}
