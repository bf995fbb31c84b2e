//! The task that `ssmc abc` asks for.

use super::request::RunRequest;
use super::tasks::fitting;
use crate::args;
use crate::task::{Approximating, Task};

/// The library's, which the files of draws record.
const WARMUP: usize = 2000;

pub fn request(args: &args::Abc) -> RunRequest<'_> {
    let &args::Abc { synthetic, tolerance, simulations, draws, chains, thin, .. } = args;
    let task = Task::Approximate(Approximating {
        summaries: args.summary.iter().map(|summary| summary.trim().to_owned()).collect(),
        synthetic,
        fitting: fitting(&args.fit, if synthetic { chains } else { Some(1) }),
        tolerance,
        simulations,
        draws,
        warmup: synthetic.then(|| args.warmup.unwrap_or(WARMUP)),
        thin,
    });
    // Only chains have checkpoints.
    let (inputs, run, fit) = (&args.inputs, &args.fit.run, synthetic.then_some(&args.fit));
    RunRequest { name: "abc", inputs, run, fit, chains, task, forecast: None }
}

impl Approximating {
    /// The node of each summary, with its formula unless the model has it already.
    pub fn nodes(&self) -> impl Iterator<Item = (String, Option<&str>)> {
        let is_name = |text: &str| text.chars().all(|c| c.is_alphanumeric() || "._".contains(c));
        (1..).zip(&self.summaries).map(move |(number, summary)| match is_name(summary) {
            true => (summary.clone(), None),
            false => (format!("summary.{number}"), Some(&**summary)),
        })
    }

    /// Whether a variable has the name that a formula gets.
    pub fn is_formula(variable: &str) -> bool {
        variable.strip_prefix("summary.").is_some_and(|number| number.parse::<usize>().is_ok())
    }

    /// What the model's text needs to compute them.
    pub fn declarations(&self) -> String {
        let line =
            |(node, formula): (String, Option<&str>)| Some(format!("{node} <- {}\n", formula?));
        self.nodes().filter_map(line).collect()
    }
}
