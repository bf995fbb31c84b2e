//! Measures the noise in the log-likelihood, and tunes the filter's effort by it.

use crate::error::Result;
use crate::fitting::mcmc::target::{
    Effort, EstimateRequest, EstimatorTraits, Position, Target, UnitEstimate,
};
use crate::random::Stream;

/// The points of the warm-up, in hundredths, at which the effort is tuned. The variance falls as 1 / M
/// only once it is small, and changes as the chain nears the posterior, so once is not enough.
const TUNINGS: [usize; 4] = [10, 20, 35, 60];
/// The fewest pairs on which a tuning rests.
const PAIRS: usize = 16;
/// Fewer particles than this take hardly less time.
const FEWEST: usize = 48;
/// The count from which tuning begins, unless the filter has one.
pub(crate) const FIRST_COUNT: usize = 128;
/// The most to which the count is tuned.
pub(crate) const MOST: usize = 1 << 16;
/// The most variance that one pair can count as.
const CAP: f64 = 100.0;
/// A pair with an impossible estimate counts as this many times the unit's variance so far, or as this
/// much if that is below 1. A filter that dies costs only its proposal, so a rare death adds little, but
/// where most die the measure grows with each pair.
const DEAD: f64 = 2.0;
/// Likewise the most that any other pair counts as. Normal noise loses a hundredth of its variance by it.
const OUTLIER: f64 = 8.0;
/// How often a unit's filter may die before a change of effort is given up.
const RETRIES: u64 = 8;
/// Half the variance of the log-likelihood ratio to which the correlation is tuned.
const CORRELATED_VARIANCE: f64 = 0.5;

/// Beyond this correlation the normals change too slowly, and more particles are the better remedy.
const HIGHEST_CORRELATION: f64 = 0.99;

/// For each unit, sums of half the squared differences between two estimates at one theta.
#[derive(Clone, Debug, Default)]
pub(crate) struct LikelihoodNoise {
    pub pairs: usize,
    /// Where the second estimate follows the first as a proposal's would.
    pub successive: Vec<f64>,
    /// Where the two are independent.
    pub independent: Vec<f64>,
}

impl LikelihoodNoise {
    pub fn measure(
        &mut self,
        target: &Target<'_>,
        position: &mut Position,
        tuning: bool,
        stream: Stream,
    ) -> Result<()> {
        let estimate = |key, current| {
            let request = target.request(&position.theta, position.effort, stream.child(key));
            target.estimate_all(EstimateRequest { path: false, ..request }, current)
        };
        let first = estimate(0, None)?;
        let second = estimate(1, Some(&first))?;
        add(&mut self.successive, self.pairs, &first, &second);
        if tuning && position.effort.correlation > 0.0 {
            add(&mut self.independent, self.pairs, &first, &estimate(2, None)?);
        } else {
            add(&mut self.independent, self.pairs, &first, &second);
        }
        self.pairs += 1;
        let units = Vec::from_iter(0..first.len());
        position.particle_steps += 2 * target.particle_steps(&units, position.effort) as u64;
        Ok(())
    }

    /// The variance that the worst placed parameter meets: the sum over the units that read it.
    fn worst(&self, target: &Target<'_>, sums: &[f64]) -> f64 {
        let moving = target.readers.iter().zip(&target.fixed).filter(|(_, fixed)| !**fixed);
        let totals = moving.map(|(units, _)| units.iter().filter_map(|&unit| sums.get(unit)).sum());
        totals.fold(0.0, f64::max) / self.pairs as f64
    }

    pub fn variance(&self, target: &Target<'_>) -> f64 {
        self.worst(target, &self.successive)
    }

    /// Does what is due before an iteration of the warm-up, or before the first one after it.
    pub fn tune(
        &mut self,
        (target, traits): (&Target<'_>, &EstimatorTraits),
        position: &mut Position,
        (iteration, warmup): (usize, usize),
        stream: Stream,
    ) -> Result<()> {
        let times = TUNINGS.map(|point| (warmup as u128 * point as u128 / 100) as usize);
        if !position.noisy && position.effort.particles == 0 && times.contains(&iteration) {
            detect((target, traits), position, stream.named("again"))?;
        }
        if !position.noisy {
            return Ok(());
        }
        if (times[0]..times[3]).contains(&iteration) && iteration % (warmup / 400).max(1) == 0 {
            self.measure(target, position, true, stream.named("pair"))?;
        }
        for round in (0..times.len()).filter(|&round| times[round] == iteration) {
            let stream = stream.child(round as u64);
            while self.pairs < PAIRS {
                self.measure(target, position, true, stream.child(self.pairs as u64))?;
            }
            let effort = self.better(target, traits, position.effort, round);
            *self = Self::default();
            if effort == position.effort && !traits.renew {
                continue;
            }
            if let Some(units) = survivors(target, &position.theta, effort, stream.named("anew"))? {
                (position.units, position.effort) = (units, effort);
            }
        }
        Ok(())
    }

    fn better(
        &self,
        target: &Target<'_>,
        traits: &EstimatorTraits,
        now: Effort,
        round: usize,
    ) -> Effort {
        let mut effort = now;
        if let Some(wanted) = traits.target_variance {
            // An early chain may be far from the posterior, where no count would be enough.
            let growth = if round == 0 { 4.0 } else { 8.0 };
            let mut factor = self.worst(target, &self.independent) / wanted;
            if traits.tune_correlation {
                // Particles that swap places make the variance fall only as the root of 1 - ρ.
                let gain = (libm::log(HIGHEST_CORRELATION) / libm::log(now.correlation)).sqrt();
                factor = factor.max(self.variance(target) * gain / CORRELATED_VARIANCE);
            }
            let factor = factor.clamp(0.125, growth);
            let count = (now.particles as f64 * factor / 8.0).round() as usize * 8;
            effort.particles = count.clamp(FEWEST, MOST.max(traits.effort.particles));
        }
        if traits.tune_correlation {
            let expected = self.variance(target) * now.particles as f64 / effort.particles as f64;
            let factor = (CORRELATED_VARIANCE / expected).clamp(0.1, 10.0);
            let highest =
                if traits.target_variance.is_some() { HIGHEST_CORRELATION } else { 0.999 };
            effort.correlation = libm::pow(now.correlation, factor).clamp(0.1, highest);
        }
        effort
    }
}

/// Adds a pair to the sums of so many.
fn add(sums: &mut Vec<f64>, pairs: usize, first: &[UnitEstimate], second: &[UnitEstimate]) {
    sums.resize(first.len(), 0.0);
    for ((sum, a), b) in sums.iter_mut().zip(first).zip(second) {
        let difference = a.log_likelihood - b.log_likelihood;
        let usual = (*sum / pairs.max(1) as f64).max(1.0);
        let times = if difference.is_finite() {
            (difference * difference / 2.0 / usual).min(OUTLIER)
        } else {
            DEAD
        };
        *sum += (times * usual).min(CAP);
    }
}

/// New estimates for every unit, unless some unit's filter dies each time.
fn survivors(
    target: &Target<'_>,
    theta: &[f64],
    effort: Effort,
    stream: Stream,
) -> Result<Option<Vec<UnitEstimate>>> {
    let mut all = vec![UnitEstimate::default(); target.count()];
    let (mut dead, mut fresh) = (Vec::from_iter(0..all.len()), Vec::new());
    for attempt in 0..RETRIES {
        let request = target.request(theta, effort, stream.child(attempt));
        target.estimate(request, &dead, None, &mut fresh)?;
        dead.iter().zip(fresh.drain(..)).for_each(|(&unit, estimate)| all[unit] = estimate);
        dead.retain(|&unit| !all[unit].log_likelihood.is_finite());
    }
    Ok(dead.is_empty().then_some(all))
}

/// Finds whether fresh estimates differ from those that the chain holds. A filter can be random without
/// telling its particle count, and an automatic choice can be exact for some thetas only.
pub(super) fn detect(
    (target, traits): (&Target<'_>, &EstimatorTraits),
    position: &mut Position,
    stream: Stream,
) -> Result<()> {
    let again =
        target.estimate_all(target.request(&position.theta, position.effort, stream), None)?;
    position.noisy =
        position.units.iter().zip(again).any(|(a, b)| a.log_likelihood != b.log_likelihood);
    if position.noisy && traits.target_variance.is_some() {
        position.effort.particles = FIRST_COUNT;
    }
    Ok(())
}
