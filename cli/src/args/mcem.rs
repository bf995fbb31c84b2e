//! The options by which `ssmc mle` runs Monte Carlo EM.

use anyhow::{Result, ensure};
use clap::{Args, ValueEnum};

use super::count;
use crate::task::Mcem;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Method {
    Auto,
    Mcem,
}

#[derive(Args)]
#[command(next_help_heading = "Method")]
pub struct Maximiser {
    /// auto takes the exact likelihood, Laplace's approximation or IF2, whichever serves; mcem is
    /// Monte Carlo EM
    #[arg(long, default_value = "auto")]
    method: Method,
    /// For mcem: stop once an iteration clearly gains less than this [default: 0.001]
    #[arg(long, value_name = "X", allow_negative_numbers = true)]
    tolerance: Option<f64>,
    /// For mcem: the most iterations [default: 300]
    #[arg(long, value_name = "N", value_parser = count)]
    iterations: Option<usize>,
    /// For mcem: the most draws of the latent nodes in an iteration [default: 100000]
    #[arg(long, value_name = "N", value_parser = count)]
    draws: Option<usize>,
}

impl Maximiser {
    pub fn mcem(&self) -> Result<Option<Mcem>> {
        let Self { method, tolerance, iterations, draws } = *self;
        let is_set = tolerance.is_some() || iterations.is_some() || draws.is_some();
        ensure!(
            method == Method::Mcem || !is_set,
            "--tolerance, --iterations and --draws are for --method mcem"
        );
        Ok((method == Method::Mcem).then_some(Mcem { tolerance, iterations, draws }))
    }
}
