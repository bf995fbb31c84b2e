//! Binomial and Poisson quantiles for a whole block, which is also how these laws are sampled.
//!
//! An expansion in the normal score gives the quantile as a real number with a bound on its error, so
//! its floor is exact unless it lies that close to an integer. Small means are summed term by term.
//! The few lanes that neither method settles are found by a search of the exact tails.

use smallvec::SmallVec;

use super::block::{checked, count_nan, map, replace_nan, update, update2};
use super::scratch::Scratch;
use crate::lanes::{BLOCK, LANES, Lanes};
use crate::maths::{exp, ln_1p, max, normal_cdf};
use crate::random::Generator;
use crate::simd::vectorised;

/// Below this variance the expansion is not used.
pub(super) const LEAST_VARIANCE: f64 = 3.0;

/// A block whose means are all below this is drawn by sums alone.
const SMALL_MEAN: f64 = 6.0;

/// Sums are used below this mean, and within this score, where rounding cannot matter.
const SUMMED_MEAN: f64 = 40.0;
const SUMMED_SCORE: f64 = 5.0;

/// The number whose floor is the quantile, and a bound on its error while |z| is below the sd.
///
/// It is the Cornish-Fisher series with continuity corrections, to the term in 1 / variance. The bound
/// has the form of the next term, and is about twice the worst error; a test holds it to that.
#[inline(always)]
pub(super) fn expansion(z: f64, mean: f64, p: f64) -> (f64, f64) {
    let (q, square) = (1.0 - p, z * z);
    let (pq, sd) = (p * q, (mean * q).sqrt());
    let inverse = 1.0 / sd;
    let first = (q - p).mul_add(square * (1.0 / 6.0), p.mul_add(1.0 / 3.0, 1.0 / 3.0));
    let second = z * pq
        .mul_add(-2.0 / 72.0, -1.0 / 72.0)
        .mul_add(square, pq.mul_add(14.0 / 72.0, -2.0 / 72.0));
    let quartic = square.mul_add(square.mul_add(3.0 / 1620.0, 7.0 / 1620.0), -16.0 / 1620.0);
    let third = (q - p) * (2.0 + pq) * quartic;
    let value = mean + sd.mul_add(z, third.mul_add(inverse, second).mul_add(inverse, first));
    let next_term = square.mul_add(square, 4.0) * z.abs().mul_add(0.006, 0.003);
    (value, next_term.mul_add(inverse * inverse * inverse, value * 1e-15))
}

/// Where a search for the quantile should start: the first terms of [`expansion`].
pub(super) fn guess(z: f64, mean: f64, p: f64) -> f64 {
    mean + (mean * (1.0 - p)).sqrt() * z + (2.0 + 2.0 * p + (1.0 - 2.0 * p) * z * z) / 6.0
}

/// A block of binomials with p ≤ ½, where p = 0 is the Poisson.
pub(super) struct Counts<'a> {
    /// NaN where the arguments are invalid.
    pub(super) mean: &'a [f64],
    pub(super) p: Lanes<'a>,
    /// One lane's quantile at a score, by search.
    pub(super) search: &'a dyn Fn(usize, f64) -> f64,
}

impl Counts<'_> {
    pub(super) fn draws(&self, rng: &mut Generator, out: &mut [f64]) {
        let mut noise = Scratch::new(out.len());
        if vectorised(
            #[inline(always)]
            || max(self.mean),
        ) > SMALL_MEAN
        {
            rng.fill_normal(&mut noise);
            return self.quantiles(&noise, out);
        }
        rng.fill_uniform(&mut noise);
        out.fill(f64::NAN);
        sum_terms(&mut noise, self.mean, self.p, out);
        replace_nan(out, &mut |lane| (self.search)(lane, rng.normal()));
    }

    pub(super) fn quantiles(&self, z: &[f64], out: &mut [f64]) {
        map(
            [Lanes::Each(z), Lanes::Each(self.mean), self.p],
            out,
            #[inline(always)]
            |_, [z, mean, p]| {
                let (value, error) = expansion(z, mean, p);
                let (count, variance) = ((value - error).floor(), mean * (1.0 - p));
                let covered = (variance >= LEAST_VARIANCE) & (z * z <= variance);
                checked(covered & (value + error < count + 1.0), count)
            },
        );
        match count_nan(out) {
            0 => return,
            left if left > out.len() / 2 => sum_to_scores(z, self.mean, self.p, out),
            left => self.sum_some(left, z, out),
        }
        replace_nan(out, &mut |lane| (self.search)(lane, z[lane]));
    }

    /// Gathers the `left` lanes that are NaN into a short block, and sums those.
    fn sum_some(&self, left: usize, z: &[f64], out: &mut [f64]) {
        let mut lanes: SmallVec<[u32; BLOCK]> = SmallVec::from_elem(0, left + 1);
        let mut found = 0;
        for (out, lane) in out.iter().zip(0..) {
            lanes[found] = lane;
            found += usize::from(out.is_nan());
        }
        let mut scratch = Scratch::new(4 * left.next_multiple_of(LANES));
        let [own_z, mean, p, counts] = scratch.columns();
        for slot in 0..counts.len() {
            let lane = lanes[slot.min(left - 1)] as usize;
            (own_z[slot], mean[slot], p[slot]) = (z[lane], self.mean[lane], self.p.get(lane));
        }
        counts.fill(f64::NAN);
        sum_to_scores(own_z, mean, Lanes::Each(p), counts);
        for (&lane, &count) in lanes[..left].iter().zip(&*counts) {
            out[lane as usize] = count;
        }
    }
}

fn sum_to_scores(z: &[f64], mean: &[f64], p: Lanes, out: &mut [f64]) {
    let mut probability = Scratch::new(out.len());
    map(
        [Lanes::Each(z)],
        &mut probability,
        #[inline(always)]
        |_, [z]| checked(z.abs() < SUMMED_SCORE, normal_cdf(z)),
    );
    sum_terms(&mut probability, mean, p, out);
}

/// Fills the lanes that are NaN by taking the masses at 0, 1, 2, ... from the probability `rest` until
/// none is left. Those with a large mean or no probability stay NaN.
fn sum_terms(rest: &mut [f64], mean: &[f64], p: Lanes, out: &mut [f64]) {
    let mut scratch = Scratch::new(3 * out.len());
    let [mass, odds, lead] = scratch.columns();
    vectorised(
        #[inline(always)]
        || {
            let (len, mean) = (out.len(), Lanes::Each(mean));
            // The mass at k + 1 is that at k times (lead - k odds) / (k + 1).
            update(odds, p, |_, p| p / (1.0 - p));
            update2(
                lead,
                mean,
                Lanes::Each(odds),
                #[inline(always)]
                |_, mean, odds| mean.mul_add(odds, mean),
            );
            update2(
                mass,
                mean,
                p,
                #[inline(always)]
                |_, mean, p| exp(mean * if p == 0.0 { -1.0 } else { ln_1p(-p) / p }),
            );
            update2(rest, Lanes::Each(out), mean, |rest, count, mean| {
                checked(count.is_nan() & (mean < SUMMED_MEAN), rest)
            });
            update(rest, Lanes::Each(mass), |rest, mass| rest - mass);
            update(out, Lanes::Each(rest), |count, rest| if rest.is_nan() { count } else { 0.0 });
            let mut k = 0.0;
            while k < 4.0 * SUMMED_MEAN
                && next_terms(
                    k,
                    &odds[..len],
                    &lead[..len],
                    &mut mass[..len],
                    &mut rest[..len],
                    out,
                )
            {
                k += TERMS_AT_ONCE as f64;
            }
            update(out, Lanes::Each(rest), |count, rest| if rest > 0.0 { f64::NAN } else { count });
        },
    );
}

const TERMS_AT_ONCE: usize = 4;

/// Takes the terms after that at `k`, and says whether any lane needs more.
#[inline(always)]
fn next_terms(
    k: f64,
    odds: &[f64],
    lead: &[f64],
    mass: &mut [f64],
    rest: &mut [f64],
    out: &mut [f64],
) -> bool {
    let mut inverses = [0.0; TERMS_AT_ONCE];
    for (step, inverse) in inverses.iter_mut().enumerate() {
        *inverse = 1.0 / (k + (step + 1) as f64);
    }
    let (len, mut unfinished) = (out.len(), 0u64);
    let (odds, lead, mass, rest) = (&odds[..len], &lead[..len], &mut mass[..len], &mut rest[..len]);
    for lane in 0..len {
        let (mut term, mut left, mut count) = (mass[lane], rest[lane], out[lane]);
        for (step, inverse) in inverses.iter().enumerate() {
            count += if left > 0.0 { 1.0 } else { 0.0 };
            term *= (k + step as f64).mul_add(-odds[lane], lead[lane]) * inverse;
            left -= term.abs();
        }
        (mass[lane], rest[lane], out[lane]) = (term, left, count);
        unfinished += u64::from(left > 0.0);
    }
    unfinished > 0
}
