//! The PMMH moves that part the copies which resampling makes.
//!
//! Each half of the population takes its proposals from the other. One that was fitted to a member's own
//! family would favour that family, which biases the evidence.

use super::likelihood::{Filtering, Member};
use super::result::Tally;
use crate::diagnostics::moments::{mean, quantile, sorted};
use crate::error::{Result, Site};
use crate::fitting::mcmc::IndependenceProposal;
use crate::linalg::dot;
use crate::maths::{exp, ln};
use crate::model::{ParameterSpace, Transform};
use crate::random::{Generator, Stream};
use crate::threads;

/// The sweeps end once no coordinate has a higher correlation with where it began.
const FORGOTTEN: f64 = 0.15;
/// The t proposal's scale matrix is this share of the covariance, since its tails add to it.
const SHRINKAGE: f64 = 0.8;
/// At how many members the noise of the log-likelihood is measured.
const PAIRS: usize = 64;
/// The median of a squared standard normal.
const MEDIAN_SQUARE: f64 = 0.455;
/// The variance that stands for filters of which many die.
const HOPELESS: f64 = 100.0;

/// The distribution that the moves leave as it is.
#[derive(Clone, Copy)]
pub(super) struct Target<'a> {
    pub space: &'a dyn ParameterSpace,
    pub transform: &'a Transform,
    pub filter: &'a dyn Filtering,
    pub steps: usize,
    pub power: f64,
}

/// A theta on the unconstrained scale, with the log density of the prior there.
struct Point {
    free: Vec<f64>,
    log_prior: f64,
}

impl Target<'_> {
    /// Writes the theta of some coordinates. `None` if no move may start or end there: a very vague prior has
    /// draws that are clamped to the edge of its support, and each stands for all that lies beyond.
    #[inline]
    fn place(&self, free: Vec<f64>, theta: &mut [f64]) -> Option<Point> {
        let log_jacobian = self.transform.constrain(self.space, &free, theta);
        let log_prior = log_jacobian.is_finite().then(|| self.space.log_prior(theta))?;
        let is_ordinary = log_prior.is_finite() && !self.is_clamped(theta);
        is_ordinary.then_some(Point { free, log_prior: log_prior + log_jacobian })
    }

    #[inline]
    fn is_clamped(&self, theta: &[f64]) -> bool {
        let is_extreme = |x: f64| x != 0.0 && !(1e-300..1e300).contains(&x.abs());
        let is_nearly_one = |x: f64| (1.0 - 1e-15..1.0).contains(&x);
        let mut moving = self.transform.elements().iter().map(|&at| theta[at]);
        moving.any(|x| is_extreme(x) || is_nearly_one(x))
    }

    #[inline]
    fn locate(&self, member: &Member, rng: &mut Generator) -> Option<Point> {
        let mut theta = member.filter.theta().to_vec();
        self.place(self.transform.unconstrain(self.space, &theta, Some(rng)), &mut theta)
    }
}

/// The proposals that half of a population gives.
struct Proposals<'a> {
    points: Vec<&'a [f64]>,
    /// `None` if their covariance is singular.
    fitted: Option<IndependenceProposal>,
}

impl<'a> Proposals<'a> {
    #[inline]
    fn new(half: &'a [Option<Point>], order: usize) -> Self {
        let points = Vec::from_iter(half.iter().flatten().map(|point| &point.free[..]));
        let (centre, columns): (Vec<_>, Vec<_>) =
            (0..order).map(|at| centred(points.iter().map(|point| point[at]))).unzip();
        let scale = SHRINKAGE / points.len() as f64;
        let cell = |at: usize| scale * dot(&columns[at / order], &columns[at % order]);
        let covariance = Vec::from_iter((0..order * order).map(cell));
        Self { points, fitted: IndependenceProposal::new(centre, &covariance) }
    }

    /// A step along the difference of two members, which suits any shape of population. Its size varies, so
    /// that some steps are short enough for a curved ridge or one mode of several.
    #[inline]
    fn walk(&self, from: &[f64], rng: &mut Generator) -> Option<Vec<f64>> {
        let mut pick = || self.points.get((rng.uniform() * self.points.len() as f64) as usize);
        let (a, b, u) = (pick()?, pick()?, rng.uniform());
        let size = 2.38 / (2.0 * from.len() as f64).sqrt() * exp(-3.0 * u * u * u);
        (a != b).then(|| (0..from.len()).map(|at| from[at] + size * (a[at] - b[at])).collect())
    }
}

/// The mean, and the values less it.
#[inline]
fn centred(values: impl Iterator<Item = f64>) -> (f64, Vec<f64>) {
    let values = Vec::from_iter(values);
    let centre = mean(&values);
    (centre, values.into_iter().map(|x| x - centre).collect())
}

/// The sweeps since the last resampling.
#[derive(Clone, Debug)]
pub(super) struct Sweeps {
    pub done: usize,
    /// Each member's coordinates before the first; none if it cannot move.
    pub origins: Vec<Vec<f64>>,
    /// The share of the proposals that come from the t distribution.
    pub share: f64,
}

impl Default for Sweeps {
    fn default() -> Self {
        Self { done: 0, origins: Vec::new(), share: 0.8 }
    }
}

/// What became of a member in a sweep.
#[derive(Default)]
struct Outcome {
    is_independent: bool,
    /// Where it went, if it was accepted.
    free: Option<Vec<f64>>,
}

impl Sweeps {
    /// Proposes a move to every member, and says whether they have now moved enough.
    #[inline]
    pub fn sweep(
        &mut self,
        members: &mut [Member],
        target: Target<'_>,
        stream: Stream,
        tally: &mut Tally,
    ) -> Result<bool> {
        let (stream, order) = (stream.child(self.done as u64), target.transform.elements().len());
        let own = |at: usize| stream.child(at as u64);
        let points = threads::map(members.len(), &|at| {
            target.locate(&members[at], &mut own(at).named("spread").generator())
        });
        let (low, high) = points.split_at(points.len() / 2);
        let proposals = [high, low].map(|other| Proposals::new(other, order));
        let mut jobs = Vec::from_iter(members.iter_mut().map(|it| (it, Ok(Outcome::default()))));
        threads::for_each(&mut jobs, &|at, (member, outcome)| {
            if let Some(point) = &points[at] {
                let proposals = &proposals[usize::from(at >= low.len())];
                *outcome = self.propose(member, point, proposals, target, own(at));
            }
        });
        let outcomes = jobs.into_iter().map(|job| job.1).collect::<Result<Vec<_>>>()?;

        let before =
            Vec::from_iter(points.into_iter().map(|it| it.map_or(Vec::new(), |it| it.free)));
        if self.done == 0 {
            self.origins.clone_from(&before);
        }
        self.share = self.next_share(&outcomes, order);
        self.done += 1;
        tally.sweeps += 1;
        tally.accepted += outcomes.iter().filter(|outcome| outcome.free.is_some()).count() as u64;
        tally.proposed += outcomes.len() as u64;
        let after = outcomes.into_iter().zip(before).map(|(new, old)| new.free.unwrap_or(old));
        tally.correlation = self.correlation(&Vec::from_iter(after), order);
        // A random walk needs sweeps in proportion to the number of coordinates.
        Ok(tally.correlation < FORGOTTEN || self.done >= (20 + 10 * order).min(300))
    }

    /// One step of PMMH on the data so far.
    #[inline]
    fn propose(
        &self,
        member: &mut Member,
        from: &Point,
        proposals: &Proposals<'_>,
        target: Target<'_>,
        stream: Stream,
    ) -> Result<Outcome> {
        let rng = &mut stream.named("propose").generator();
        let fitted = proposals.fitted.as_ref().filter(|_| rng.uniform() < self.share);
        let mut outcome = Outcome { is_independent: fitted.is_some(), free: None };
        let free = match fitted {
            Some(fitted) => Some(fitted.draw(rng)),
            None => proposals.walk(&from.free, rng),
        };
        let mut theta = member.filter.theta().to_vec();
        let Some(to) = free.and_then(|free| target.place(free, &mut theta)) else {
            return Ok(outcome);
        };
        let mut proposed = Member::new(theta, stream.named("filter"));
        proposed.advance(target.steps, target.filter)?;
        let log_weight = |member: &Member, point: &Point| {
            let log_proposal = fitted.map_or(0.0, |fitted| fitted.log_density(&point.free));
            member.log_likelihood(target.power) + point.log_prior - log_proposal
        };
        if ln(rng.uniform()) < log_weight(&proposed, &to) - log_weight(member, from) {
            (*member, outcome.free) = (proposed, Some(to.free));
        }
        Ok(outcome)
    }

    /// Favours the kind of proposal that moves the members further. An accepted draw from the t distribution
    /// forgets where it was, and a step of the walk forgets about 1 / `order` of that.
    #[inline]
    fn next_share(&self, outcomes: &[Outcome], order: usize) -> f64 {
        let rate = |kind| {
            let own = outcomes.iter().filter(|outcome| outcome.is_independent == kind);
            let accepted = own.clone().filter(|outcome| outcome.free.is_some()).count();
            (accepted as f64 + 0.1) / (own.count() as f64 + 1.0)
        };
        (rate(true) / (rate(true) + rate(false) / (1.0 + order as f64))).clamp(0.1, 0.9)
    }

    /// The highest correlation of a coordinate with its origin; 1 if there is no spread to measure it by.
    #[inline]
    fn correlation(&self, now: &[Vec<f64>], order: usize) -> f64 {
        let pairs = self.origins.iter().zip(now).filter(|(a, b)| !a.is_empty() && !b.is_empty());
        let of = |at: usize| {
            let (_, a) = centred(pairs.clone().map(|pair| pair.0[at]));
            let (_, b) = centred(pairs.clone().map(|pair| pair.1[at]));
            // `min` takes NaN to 1.
            (dot(&a, &b) / (dot(&a, &a).sqrt() * dot(&b, &b).sqrt())).min(1.0)
        };
        (0..order).map(of).fold(0.0, f64::max)
    }
}

/// The variance of the target's log-likelihood at a typical member, from pairs of fresh filters, and where
/// one of those met an invalid argument.
#[inline]
pub(super) fn noise(
    members: &[Member],
    target: Target<'_>,
    stream: Stream,
) -> Result<(f64, Option<Site>)> {
    // A filter without a count is most likely exact.
    let count = if target.filter.particles() > 0 { PAIRS } else { PAIRS / 4 };
    let estimates = threads::map(2 * count, &|at| {
        let theta = members[at / 2 * members.len() / count].filter.theta().to_vec();
        let mut fresh = Member::new(theta, stream.child(at as u64));
        let faults = fresh.advance(target.steps, target.filter)?;
        Ok((fresh.log_likelihood(target.power), faults.first_invalid))
    });
    let estimates = estimates.into_iter().collect::<Result<Vec<_>>>()?;
    let gaps = estimates.chunks(2).map(|pair| pair[0].0 - pair[1].0);
    let variances = gaps.map(|gap| (0.5 * gap * gap / MEDIAN_SQUARE).min(HOPELESS));
    let variance = quantile(&sorted(variances.collect()), 0.5);
    Ok((variance, estimates.into_iter().find_map(|estimate| estimate.1)))
}
