//! The distribution that the chains explore, and a chain's place in it.

mod block;
mod estimator;

pub(super) use block::Block;
pub(crate) use estimator::{Effort, EstimateRequest, Estimator, EstimatorTraits, UnitEstimate};

use crate::error::{Error, Result};
use crate::fitting::driver::readers;
use crate::model::{Faults, ParameterSpace, Process};
use crate::particles::Estimate;
use crate::random::Stream;
use crate::threads;

pub(crate) struct Target<'m> {
    pub process: &'m dyn Process,
    pub estimator: Box<dyn Estimator + 'm>,
    pub readers: Vec<Vec<usize>>,
    pub fixed: Vec<bool>,
    pub paths: bool,
}

/// A unit scored by itself costs about so many that are scored together.
const WORTH_ALL: usize = 16;

/// Fewer particle-steps than this do not repay the cost of waking threads.
const WORTH_THREADS: usize = 50_000;

impl<'m> Target<'m> {
    pub fn new(
        process: &'m dyn Process,
        estimator: Box<dyn Estimator + 'm>,
        fixed: Vec<bool>,
        paths: bool,
    ) -> Self {
        let readers =
            if estimator.is_whole() { vec![vec![0]; fixed.len()] } else { readers(process) };
        Self { process, estimator, readers, fixed, paths }
    }

    /// How many units are scored.
    pub fn count(&self) -> usize {
        if self.estimator.is_whole() { 1 } else { self.process.units() }
    }

    /// The units whose likelihood depends on any of these elements of theta.
    pub fn units(&self, elements: impl IntoIterator<Item = usize>) -> Vec<usize> {
        let mut units: Vec<_> =
            elements.into_iter().flat_map(|at| &self.readers[at]).copied().collect();
        units.sort_unstable();
        units.dedup();
        units
    }

    pub fn particle_steps(&self, units: &[usize], effort: Effort) -> usize {
        units
            .iter()
            .map(|&unit| self.process.steps(unit))
            .sum::<usize>()
            .saturating_mul(effort.particles)
    }

    /// Scores each of `units`, into the same place of `out`. The unit in `request` is not read.
    pub fn estimate(
        &self,
        request: EstimateRequest<'_>,
        units: &[usize],
        current: Option<&[UnitEstimate]>,
        out: &mut Vec<UnitEstimate>,
    ) -> Result<()> {
        if out.len() < units.len() {
            out.resize_with(units.len(), UnitEstimate::default);
        }
        let together = !request.path
            && request.effort.particles == 0
            && units.len() * WORTH_ALL > self.count();
        let exact = together.then(|| self.estimator.all_units(request.theta)).flatten();
        let run = |(&unit, out): (&usize, &mut UnitEstimate)| {
            if let Some(exact) = exact.as_ref().map(|all| all[unit]).filter(|it| !it.is_nan()) {
                out.take(Estimate::new(exact, Faults::default()));
                return Ok(());
            }
            let request =
                EstimateRequest { unit, stream: request.stream.child(unit as u64), ..request };
            self.estimator.estimate(request, current.map(|all| &all[unit]), out)?;
            if out.log_likelihood < f64::INFINITY {
                return Ok(());
            }
            let problem =
                format!("is {}; a filter must give a number or minus infinity", out.log_likelihood);
            Err(Error::value("log_likelihood", problem))
        };
        if units.len() > 1 && self.particle_steps(units, request.effort) > WORTH_THREADS {
            let mut jobs: Vec<_> = out[..units.len()].iter_mut().map(|out| (out, Ok(()))).collect();
            threads::for_each(&mut jobs, &|at, (out, outcome)| *outcome = run((&units[at], out)));
            jobs.into_iter().try_for_each(|(_, outcome)| outcome)
        } else {
            units.iter().zip(out).try_for_each(run)
        }
    }

    /// Scores every unit.
    pub fn estimate_all(
        &self,
        request: EstimateRequest<'_>,
        current: Option<&[UnitEstimate]>,
    ) -> Result<Vec<UnitEstimate>> {
        let mut out = Vec::new();
        self.estimate(request, &Vec::from_iter(0..self.count()), current, &mut out)?;
        Ok(out)
    }

    pub fn request<'a>(
        &self,
        theta: &'a [f64],
        effort: Effort,
        stream: Stream,
    ) -> EstimateRequest<'a> {
        EstimateRequest { unit: 0, theta, effort, pass: 0, path: self.paths, stream }
    }
}

/// Where a chain is.
#[derive(Clone, Debug)]
pub(crate) struct Position {
    pub theta: Vec<f64>,
    /// `None` after a move that looked at only some of its terms, until the iteration ends.
    pub log_prior: Option<f64>,
    pub units: Vec<UnitEstimate>,
    pub effort: Effort,
    /// Whether two estimates at one theta can differ.
    pub noisy: bool,
    /// The work of the filters since this was last reset.
    pub particle_steps: u64,
    /// Room for the estimates of a proposal.
    pub spare: Vec<UnitEstimate>,
}

impl Position {
    pub fn log_prior(&mut self, space: &dyn ParameterSpace) -> f64 {
        *self.log_prior.get_or_insert_with(|| space.log_prior(&self.theta))
    }
}
