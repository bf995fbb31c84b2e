//! Where each observation lies in its distribution given the earlier ones.
//!
//! A filter gives the states before a step. Particles drawn from them go through the transition, and each observation
//! in turn is placed by the weighted mean of its distribution function, and then weighs them. The Kalman filter's
//! innovations give the same exactly.

use super::Auto;
use super::driver::{Method, StepContext, Stepper, attempt};
use super::results::FilteringDistribution;
use crate::distributions::atom::ORDINARY;
use crate::engine::{Datum, Scorer};
use crate::error::Result;
use crate::graph::tape::Tape;
use crate::maths::{exp, normal_cdf};
use crate::model::{Columns, Move, Noise, Parameters, Process, Step};
use crate::particles::{Resampling, check_memory};
use crate::random::Stream;
use crate::simd::vectorised;

/// The probabilities that a new observation is at most, exactly, and more than the one that was made.
#[derive(Clone, Copy, Default)]
pub struct Place {
    pub at_most: f64,
    pub exactly: f64,
    pub above: f64,
    /// The effective number of particles behind them: zero if they are unknown, and infinite if they are exact.
    pub ess: f64,
}

pub struct Predictor<'a> {
    process: &'a dyn Process,
    scorer: Scorer<'a>,
    particles: usize,
    /// Of every step of every unit, in order.
    pub data: Vec<Datum>,
    /// How many of those each step has.
    counts: Vec<usize>,
}

#[inline]
fn steps(process: &dyn Process) -> impl Iterator<Item = Step> {
    let own = move |unit| (0..process.steps(unit)).map(move |index| Step { unit, index });
    (0..process.units()).flat_map(own)
}

impl<'a> Predictor<'a> {
    #[inline]
    pub fn new(process: &'a dyn Process, tape: &Tape, particles: usize) -> Result<Self> {
        let scorer = Scorer::new(process)?;
        let each: Vec<_> = steps(process).map(|step| scorer.data(step, tape)).collect();
        let counts: Vec<_> = each.iter().map(Vec::len).collect();
        super::driver::check(&Auto::new(particles), process)?;
        if process.linear_gaussian().is_err() {
            let most = counts.iter().copied().max().unwrap_or(0);
            check_memory("the residuals of a step", 16 * particles as u128 * most as u128)?;
        }
        Ok(Self { process, scorer, particles, data: each.concat(), counts })
    }

    /// The place of each of the data, and the filter in words.
    #[inline]
    pub fn run(&self, theta: &[f64], stream: Stream) -> Result<(Vec<Place>, String)> {
        let process = self.process;
        attempt(&Auto::new(self.particles), process, &mut |method| {
            let prepared = method.prepare(process, theta);
            let places = self.pass(prepared.as_deref().unwrap_or(method), theta, stream)?;
            Ok((places, method.description_for(process)))
        })
    }

    #[inline]
    fn pass(&self, method: &dyn Method, theta: &[f64], stream: Stream) -> Result<Vec<Place>> {
        let (process, mut places) = (self.process, vec![Place::default(); self.data.len()]);
        let (mut filter, mut end, mut scores) = (None::<Box<dyn Stepper>>, 0, Columns::default());
        for (step, &count) in steps(process).zip(&self.counts) {
            let (data, places) = (&self.data[end..][..count], &mut places[end..][..count]);
            end += count;
            if step.index == 0 {
                filter.insert(method.start(process, false)).will_be_read();
            }
            // A filter that has found the data impossible tells nothing of the rest of its unit.
            let Some(stepper) = &mut filter else { continue };
            let stream = stream.child(step.unit as u64).child(step.index as u64);
            let at = StepContext { process, step, theta, stream };
            if data.iter().any(|datum| !datum.is_linear) {
                self.predict(&**stepper, at, (data, places), &mut scores);
            }
            if stepper.advance(at)?.is_impossible() {
                filter = None;
                continue;
            }
            let linear = places.iter_mut().zip(data).filter(|it| it.1.is_linear);
            for ((place, _), &z) in linear.zip(stepper.innovations()) {
                let (at_most, above) = (normal_cdf(z), normal_cdf(-z));
                *place = Place { at_most, exactly: 0.0, above, ess: f64::INFINITY };
            }
        }
        Ok(places)
    }

    #[inline]
    fn predict(
        &self,
        filter: &dyn Stepper,
        at: StepContext<'_>,
        (data, places): (&[Datum], &mut [Place]),
        scores: &mut Columns,
    ) {
        // What the Kalman filter leaves out reads no state, so that any one particle serves.
        let is_exact = self.process.linear_gaussian().is_ok();
        let count = if is_exact { 1 } else { self.particles };
        let (mut ancestors, mut log_weights) = (vec![0; count], vec![0.0; count]);
        let (stream, mut start) = (at.stream.named("prediction"), Columns::new(1, 0));
        let (from, worth) = match (at.step.index > 0).then(|| filter.distribution()) {
            Some(FilteringDistribution::Weighted(states, weights)) => {
                Resampling::Systematic.draw(weights, stream.child(0), &mut ancestors);
                (states, filter.particles().map_or(f64::INFINITY, |_| weights.ess()))
            }
            Some(FilteringDistribution::Gaussian(state)) => {
                start = Columns::new(1, state.mean.len());
                start.columns_mut().zip(&state.mean).for_each(|(column, &mean)| column[0] = mean);
                (&start, f64::INFINITY)
            }
            None => (&start, f64::INFINITY),
        };
        let particles = Move {
            parameters: Parameters::Shared(at.theta),
            from,
            ancestors: Some(&ancestors),
            to: &mut Columns::default(),
            log_weights: &mut log_weights,
            noise: Noise::Stream(stream.child(1)),
        };
        self.scorer.propagate(at.step, particles, scores);
        for (column, (place, datum)) in places.iter_mut().zip(data).enumerate() {
            if !datum.is_linear {
                let own = [2 * column, 2 * column + 1].map(|column| scores.column(column));
                *place = weigh(own, datum.is_count, &mut log_weights);
                let exact = is_exact && place.ess > 0.0;
                place.ess = if exact { f64::INFINITY } else { place.ess.min(worth) };
            }
        }
    }
}

/// Averages one observation's tails over the particles, and then adds its density to their weights.
#[inline(never)]
fn weigh([scores, densities]: [&[f64]; 2], is_count: bool, log_weights: &mut [f64]) -> Place {
    let top = log_weights.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    vectorised(
        #[inline(always)]
        || {
            let (mut sums, mut total, mut squares) = (Place::default(), 0.0, 0.0);
            for ((log_weight, &z), &density) in log_weights.iter_mut().zip(scores).zip(densities) {
                if *log_weight > top - 700.0 && !z.is_nan() && density < f64::INFINITY {
                    let (weight, tail) = (exp(*log_weight - top), normal_cdf(-z.abs()));
                    let mass = match density >= ORDINARY {
                        false if is_count => exp(density),
                        is_atom => f64::from(is_atom),
                    };
                    sums.at_most += weight * if z < 0.0 { tail } else { 1.0 - tail };
                    sums.above += weight * if z < 0.0 { 1.0 - tail } else { tail };
                    sums.exactly += weight * mass;
                    (total, squares) = (total + weight, squares + weight * weight);
                }
                *log_weight += if density < f64::INFINITY { density } else { f64::NEG_INFINITY };
            }
            if squares == 0.0 {
                return Place::default();
            }
            let [at_most, exactly, above] =
                [sums.at_most, sums.exactly, sums.above].map(|sum| sum / total);
            Place { at_most, exactly, above, ess: total * total / squares }
        },
    )
}
