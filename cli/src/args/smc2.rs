//! The options of `ssmc smc2`.

use clap::Args;

use super::{FilterSettings, Fit, Inputs, count};

#[derive(Args)]
#[command(next_help_heading = "Runs")]
#[command(mut_arg("disperse", |it| it.hide(true)))]
#[command(mut_arg("task", |it| it.help("Do only the run of this number, from 1, into DIR/task-N")))]
#[command(mut_arg("method", |method| super::unbiased(method, "auto")))]
#[command(mut_arg("particles", |it| it.help("The particles in each filter [default: as many as the run needs]")))]
pub struct Smc2 {
    /// The number of independent runs, whose spread gives the evidence its standard error
    #[arg(long, alias = "chains", value_name = "N", value_parser = count, default_value = "8")]
    pub runs: usize,
    /// The parameter values in each run's population, which end as its draws
    #[arg(long, value_name = "N", value_parser = count, default_value = "500")]
    pub draws: usize,
    /// Keep these states or other nodes with each draw, and picture them: x,'N[1,2]' (repeatable)
    #[arg(long, value_name = "NAME")]
    pub monitor: Vec<String>,
    #[command(flatten)]
    pub inputs: Inputs,
    #[command(flatten)]
    pub settings: FilterSettings,
    #[command(flatten)]
    pub fit: Fit,
}
