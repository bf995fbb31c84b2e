//! The filter of correlated PMMH: a bootstrap filter that is a nearly smooth function of its normals.

use super::ordering::Ordering;
use crate::error::Result;
use crate::fitting::mcmc::target::{Effort, EstimateRequest, Estimator, UnitEstimate};
use crate::maths::normal_cdf;
use crate::model::{Columns, Move, Noise, Parameters, Process, Step};
use crate::particles::{Estimate, Path, Resampling, Weights, check_memory};
use crate::random::Generator;
use crate::simd::vectorised;

/// A fresh estimate resamples when ESS / M is below this. Those that move on from it resample after the
/// same steps, since a decision that could flip would break their correlation.
const THRESHOLD: f64 = 0.75;

pub(super) struct CorrelatedFilter<'m> {
    pub process: &'m dyn Process,
    /// How many normals a particle takes, by unit and step.
    pub normals: Vec<Vec<usize>>,
}

impl Estimator for CorrelatedFilter<'_> {
    /// A unit's normals are one for each step's resampling, and then each step's columns.
    fn estimate(
        &self,
        request: EstimateRequest<'_>,
        current: Option<&UnitEstimate>,
        out: &mut UnitEstimate,
    ) -> Result<()> {
        let EstimateRequest { unit, effort: Effort { particles: count, correlation }, .. } =
            request;
        let widths = &self.normals[unit];
        let total = widths.len() + count * widths.iter().sum::<usize>();
        if out.normals.capacity() < total {
            check_memory("the filter's normal draws", 8 * total as u128)?;
        }
        out.normals.resize(total, 0.0);
        out.resampled.clear();
        let old = current.map(|unit| &unit.normals[..]);
        let mut source = CrankNicolson { old, correlation, rng: request.stream.generator() };
        let (offsets, mut rest) = out.normals.split_at_mut(widths.len());
        source.fill(offsets);

        let (mut from, mut to, mut noise) =
            (Columns::new(count, 0), Columns::default(), Columns::default());
        let (mut log_weights, mut chosen) = (vec![0.0; count], vec![0; count]);
        let (mut ordering, mut sorted) = (Ordering::default(), Weights::new(count));
        let (mut estimate, mut history) = (Estimate::default(), Vec::new());
        for (index, (&width, &offset)) in widths.iter().zip(&*offsets).enumerate() {
            let normals = rest.split_off_mut(..count * width).unwrap_or_default();
            source.fill(normals);
            if estimate.is_impossible() {
                // A chain never keeps these normals, but a measure of the noise moves on from them.
                out.resampled.push(true);
                continue;
            }
            noise.reshape(count, width);
            noise
                .columns_mut()
                .zip(normals.chunks(count))
                .for_each(|(to, from)| to.copy_from_slice(from));
            let ancestors = (out.resampled.last() == Some(&true)).then_some(&chosen[..]);
            let (parameters, noise) = (Parameters::Shared(request.theta), Noise::Given(&noise));
            let moving = Move {
                parameters,
                from: &from,
                ancestors,
                to: &mut to,
                log_weights: &mut log_weights,
                noise,
            };
            estimate
                .absorb(Estimate::new(0.0, self.process.propagate(Step { unit, index }, moving)));
            std::mem::swap(&mut from, &mut to);
            if request.path {
                history.push((from.clone(), ancestors.map(<[u32]>::to_vec)));
            }

            let due = match current {
                Some(current) => current.resampled[index],
                None => {
                    index + 1 == widths.len()
                        || Weights::from_log(&log_weights).ess() < THRESHOLD * count as f64
                }
            };
            out.resampled.push(due);
            if due {
                // In sorted order, a small change of the weights swaps an ancestor for a near neighbour.
                let order = ordering.sort(&from);
                sorted.reset(count);
                estimate.log_likelihood += sorted.update(|log| gather(&log_weights, order, log)).1;
                Resampling::systematic_at(&sorted, normal_cdf(offset), &mut chosen);
                chosen.iter_mut().for_each(|place| *place = order[*place as usize]);
                log_weights.fill(0.0);
            }
        }
        if request.path && !estimate.is_impossible() {
            let last = chosen[((source.rng.uniform() * count as f64) as usize).min(count - 1)];
            estimate.path = Some(trace(&history, last as usize));
        }
        out.take(estimate);
        Ok(())
    }

    fn can_go_on(&self, unit: usize, effort: Effort, held: &UnitEstimate) -> bool {
        effort.particles > 0 && held.resampled.len() == self.normals[unit].len()
    }
}

fn gather(from: &[f64], rows: &[u32], out: &mut [f64]) {
    out.iter_mut().zip(rows).for_each(|(out, &row)| *out = from[row as usize]);
}

/// The path that ends in a row, given each step's particles and the rows that they continued.
fn trace(history: &[(Columns, Option<Vec<u32>>)], mut row: usize) -> Path {
    let back = history.iter().rev().map(|(particles, ancestors)| {
        let particle = particles.row(row);
        row = ancestors.as_ref().map_or(row, |ancestors| ancestors[row] as usize);
        particle
    });
    let mut path = Path::new();
    back.collect::<Vec<_>>().into_iter().rev().for_each(|particle| path.push(particle));
    path
}

/// Gives ρ z + √(1 - ρ²) ε for each old normal z in turn, or fresh normals if there are none.
struct CrankNicolson<'a> {
    old: Option<&'a [f64]>,
    correlation: f64,
    rng: Generator,
}

impl CrankNicolson<'_> {
    fn fill(&mut self, out: &mut [f64]) {
        self.rng.fill_normal(out);
        let Some(old) = self.old.as_mut().and_then(|old| old.split_off(..out.len())) else {
            return;
        };
        let (keep, add) = (self.correlation, (1.0 - self.correlation * self.correlation).sqrt());
        vectorised(
            #[inline(always)]
            move || blend(keep, old, add, out),
        );
    }
}

#[inline(always)]
fn blend(keep: f64, old: &[f64], add: f64, new: &mut [f64]) {
    for (new, old) in new.iter_mut().zip(old) {
        *new = keep * old + add * *new;
    }
}
