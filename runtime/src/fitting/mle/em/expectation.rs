//! Draws of the latent nodes given the parameters and the data.

use super::objective::Objective;
use crate::diagnostics::moments::{quantile, sorted};
use crate::diagnostics::{Chains, Summary};
use crate::error::{Error, Result};
use crate::fitting::fit::{Fit, Fitting};
use crate::fitting::mcmc::Posterior;
use crate::model::Untyped;
use crate::warning::Warning;

const CHAINS: usize = 4;
/// The draws of each chain of the short fit that finds starting values.
const PILOT_DRAWS: usize = 100;

pub struct Sample {
    /// A row for each draw, one chain after another, and a column for each latent cell.
    pub values: Vec<f64>,
    pub width: usize,
    pub warnings: Vec<Warning>,
}

impl Sample {
    #[inline]
    pub fn len(&self) -> usize {
        self.values.len() / self.width
    }

    /// About so many evenly spaced draws.
    #[inline]
    pub fn thinned(&self, draws: usize) -> Self {
        let rows = self.values.chunks(self.width).step_by(self.len().div_ceil(draws));
        Self { values: rows.flatten().copied().collect(), width: self.width, warnings: Vec::new() }
    }

    /// A number for each draw, parted by chain.
    #[inline]
    pub fn chains(&self, each: &[f64]) -> Chains {
        Chains::new(&Vec::from_iter(each.chunks(self.len() / CHAINS)))
    }

    /// That of the mean of a number for each draw. A constant has none.
    #[inline]
    pub fn standard_error(&self, each: &[f64]) -> f64 {
        self.chains(each).mcse_mean().max(0.0)
    }
}

/// Markov chains on the latent nodes, which can be run on for a larger sample.
pub struct Sampler<'a> {
    objective: &'a Objective<'a>,
    chains: Fitting<'a>,
}

#[inline]
fn seed(objective: &Objective, iteration: usize) -> u64 {
    let stream = objective.problem.stream.named("em").child(iteration as u64);
    stream.generator().uniform().to_bits()
}

impl<'a> Sampler<'a> {
    #[inline]
    pub fn new(objective: &'a Objective<'a>, position: &[f64], iteration: usize) -> Result<Self> {
        let (problem, tape) = (objective.problem, objective.problem.graph.tape());
        let (mut start, mut fixed) = (problem.graph.nodes(), Vec::new());
        start.cells.clone_from(&problem.start);
        for (cell, value) in tape.theta().zip(objective.theta(position).unwrap_or_default()) {
            if !value.is_nan() {
                start.cells[cell as usize] = value;
                fixed.push(tape.element(cell).to_string());
            }
        }
        let mut variables: Vec<_> =
            objective.split.latent.iter().map(|&cell| tape.locate(cell).0).collect();
        crate::sorting::sort(&mut variables);
        variables.dedup();
        let names = variables.into_iter().map(|at| &*tape.definition.variables[at].name);
        let fit = Fit::default().chains(CHAINS).draws(1).seed(seed(objective, iteration));
        let chains =
            fit.fixed(fixed).monitor(names).start_untyped(problem.process, &start.values())?;
        Ok(Self { objective, chains })
    }

    /// At least so many draws, of which the first are those of the call before.
    #[inline]
    pub fn draw(&mut self, draws: usize) -> Result<Sample> {
        let (tape, latent) = (self.objective.problem.graph.tape(), &self.objective.split.latent);
        let length = draws.div_ceil(CHAINS);
        self.chains.set_draws(length)?;
        let posterior = self.chains.finish()?;
        let mut places = vec![None; tape.cells.len()];
        latent.iter().enumerate().for_each(|(at, &cell)| places[cell as usize] = Some(at));
        let (width, mut values) = (latent.len(), vec![f64::NAN; CHAINS * length * latent.len()]);
        for (column, element) in posterior.elements().iter().enumerate() {
            let Some(at) = tape.cell(element).and_then(|cell| places[cell as usize]) else {
                continue;
            };
            let own = posterior.column(column).into_iter().flatten();
            values[at..].iter_mut().step_by(width).zip(own).for_each(|(value, own)| *value = *own);
        }
        // The mixing that matters is that of the scores, which the report judges.
        Ok(Sample { values, width, warnings: posterior.warnings_given(&Summary::default()) })
    }
}

/// The coordinates of the given values. Those that are absent are at their medians in a short fit of the rest.
#[inline]
pub fn start(objective: &Objective) -> Result<Vec<f64>> {
    let (problem, transform) = (objective.problem, &objective.transform);
    let (tape, space) = (problem.graph.tape(), problem.process.parameters());
    let mut theta: Vec<_> = tape.theta().map(|cell| problem.start[cell as usize]).collect();
    theta
        .iter_mut()
        .zip(&objective.split.held)
        .filter(|it| !it.1.is_nan())
        .for_each(|it| *it.0 = *it.1);
    let is_absent = |at: usize| objective.split.moves[at] && theta[at].is_nan();
    let position = if (0..theta.len()).any(is_absent) {
        let mut start = problem.graph.nodes();
        start.cells.clone_from(&problem.start);
        start.set_theta(&theta);
        let is_known = |&at: &usize| objective.split.moves[at] && !theta[at].is_nan();
        let known = (0..theta.len()).filter(is_known).map(|at| space.elements()[at].to_string());
        let fit = Fit::default().draws(PILOT_DRAWS).seed(seed(objective, 0));
        let fit = fit.fixed(&problem.settings.fixed).fixed(known);
        medians(objective, &fit.run(&Untyped(problem.process), &start.values())?)
    } else {
        transform.unconstrain(space, &theta, None)
    };
    match position.iter().position(|z| !z.is_finite()) {
        None => Ok(position),
        Some(at) => Err(Error::value(
            &space.elements()[transform.elements()[at]],
            "does not start strictly inside its support; give it a value that its prior allows",
        )),
    }
}

/// Those of the best chain alone, since the others may be in other modes.
#[inline]
fn medians(objective: &Objective, posterior: &Posterior) -> Vec<f64> {
    let space = objective.problem.process.parameters();
    let chain = posterior.best_draw().map_or(&posterior.chains()[0], |best| best.0);
    let position = |draw: usize| {
        let theta = chain.columns[..space.elements().len()].iter().map(|column| column[draw]);
        objective.transform.unconstrain(space, &Vec::from_iter(theta), None)
    };
    let positions: Vec<_> = (0..chain.log_posterior().len()).map(position).collect();
    let median =
        |at| quantile(&sorted(positions.iter().map(|it: &Vec<f64>| it[at]).collect()), 0.5);
    (0..objective.transform.elements().len()).map(median).collect()
}
