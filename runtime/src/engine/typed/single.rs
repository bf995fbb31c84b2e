//! What the step that `ssm!` prints for one particle is written with.

use crate::distributions::atom::ATOM;
use crate::distributions::{ArrayDistribution, Distribution, laws};
use crate::engine::plan::Plan;
use crate::maths::{LN_SQRT_2PI, exp_single};
use crate::random::Generator;
use crate::values::View;

/// A particle, with a `T` for each of its numbers.
pub trait Fields<T> {
    /// Takes each in the order of the fields, last index fastest.
    fn build(cells: &mut impl Cells<T>) -> Self;
    /// Visits them in that order, and gives what no field holds.
    fn each(&self, visit: impl FnMut(&T)) -> &Rest<T>;
    /// The same.
    fn each_mut(&mut self, visit: impl FnMut(&mut T)) -> &mut Rest<T>;
}

/// What a particle is built from.
pub trait Cells<T> {
    /// The next.
    fn take(&mut self) -> T;
    /// The extent of a variable along an axis.
    fn extent(&self, variable: usize, axis: usize) -> usize;
}

/// What a particle carries without a name. It seldom has any, and then this is one word.
#[derive(Clone, Debug, PartialEq)]
#[expect(clippy::box_collection, reason = "it keeps a particle small")]
pub struct Rest<T>(pub(super) Option<Box<Vec<T>>>);

impl<T> Default for Rest<T> {
    fn default() -> Self {
        Self(None)
    }
}

/// The numbers of a step that are the same for every particle.
pub struct Given<'a> {
    pub(super) plan: &'a Plan,
    pub(super) lines: Vec<Vec<f64>>,
}

impl Given<'_> {
    /// Those of each pass that the step makes through a line.
    #[inline(always)]
    pub fn line<const N: usize>(&self, line: usize) -> &[[f64; N]] {
        self.lines.get(line).map_or(&[], |numbers| numbers.as_chunks().0)
    }

    /// The extent of a variable along an axis.
    #[inline]
    pub fn extent(&self, variable: usize, axis: usize) -> usize {
        self.plan.extent(variable, axis)
    }
}

/// A distribution of `N` numbers, with its arguments.
pub trait Law<const N: usize> {
    /// NaN if an argument is invalid.
    fn sample(&self, rng: &mut Generator) -> [f64; N];
    /// NaN if an argument is invalid.
    fn log_density(&self, x: [f64; N]) -> f64;
}

/// What a step does at its random nodes.
pub trait Visitor {
    /// Gives a state its value.
    #[inline(always)]
    fn state<const N: usize>(&mut self, _law: impl Law<N>, value: [f64; N]) -> [f64; N] {
        value
    }

    /// Meets an observation, which is NaN if it is missing.
    #[inline(always)]
    fn observation<const N: usize>(&mut self, _law: impl Law<N>, _value: [f64; N]) {}
}

pub(super) struct Complete;
pub(super) struct DrawStates<'a>(pub &'a mut Generator);
pub(super) struct ScoreStates(pub f64);
pub(super) struct DrawObservations<'a>(pub &'a mut Generator, pub Vec<f64>);
pub(super) struct ScoreObservations(pub f64);

impl Visitor for Complete {}

impl Visitor for DrawStates<'_> {
    #[inline(always)]
    fn state<const N: usize>(&mut self, law: impl Law<N>, _: [f64; N]) -> [f64; N] {
        law.sample(self.0)
    }
}

impl Visitor for ScoreStates {
    #[inline(always)]
    fn state<const N: usize>(&mut self, law: impl Law<N>, value: [f64; N]) -> [f64; N] {
        let density = law.log_density(value);
        self.0 += if density == f64::INFINITY { ATOM } else { density };
        value
    }
}

impl Visitor for DrawObservations<'_> {
    #[inline(always)]
    fn observation<const N: usize>(&mut self, law: impl Law<N>, _: [f64; N]) {
        self.1.extend(law.sample(self.0));
    }
}

impl Visitor for ScoreObservations {
    #[inline(always)]
    fn observation<const N: usize>(&mut self, law: impl Law<N>, value: [f64; N]) {
        if !value[0].is_nan() {
            self.0 += law.log_density(value);
        }
    }
}

/// Any distribution of one number.
pub struct Scalar<'a>(pub &'a dyn Distribution, pub &'a [f64]);

/// Any distribution with arrays.
pub struct Array<'a>(pub &'a dyn ArrayDistribution, pub &'a [View<'a>]);

/// An argument of one.
#[inline]
pub fn view<'a>(shape: &'a [usize], values: &'a [f64]) -> View<'a> {
    View::new(shape, values)
}

impl<const N: usize> Law<N> for Scalar<'_> {
    #[inline]
    fn sample(&self, rng: &mut Generator) -> [f64; N] {
        [self.0.sample(self.1, rng); N]
    }

    #[inline]
    fn log_density(&self, x: [f64; N]) -> f64 {
        self.0.log_density(x[0], self.1)
    }
}

impl<const N: usize> Law<N> for Array<'_> {
    #[inline]
    fn sample(&self, rng: &mut Generator) -> [f64; N] {
        let mut value = [f64::NAN; N];
        self.0.sample(self.1, rng, &mut value);
        value
    }

    #[inline]
    fn log_density(&self, x: [f64; N]) -> f64 {
        self.0.log_density(&x, self.1)
    }
}

// The normals are written out, since a block of one lane would cost more than their arithmetic. Where the
// plain formula gives no finite number, as at a scale of zero, the distribution itself decides.

/// The inverses of a scale's diagonal and the sum of its logs, if they are the same for every particle.
type Known<const N: usize> = Option<([f64; N], f64)>;

#[inline(always)]
fn worked_out<const N: usize>(diagonal: [f64; N]) -> ([f64; N], f64) {
    (diagonal.map(f64::recip), diagonal.into_iter().map(libm::log).sum())
}

/// The mean and the sd.
pub struct Normal(pub f64, pub f64, pub Known<1>);

/// The mean and the log of the sd.
pub struct NormalLogSd(pub f64, pub f64);

/// The mean, and the rows of the covariance's lower Cholesky factor.
pub struct MultiNormal<const N: usize>(pub [f64; N], pub [[f64; N]; N], pub Known<N>);

#[cold]
fn at_the_edge(law: &dyn Distribution, x: f64, args: [f64; 2]) -> f64 {
    law.log_density(x, &args)
}

impl Law<1> for Normal {
    #[inline(always)]
    fn sample(&self, rng: &mut Generator) -> [f64; 1] {
        [if self.1 >= 0.0 { self.0 + self.1 * rng.normals::<1>()[0] } else { f64::NAN }]
    }

    #[inline(always)]
    fn log_density(&self, [x]: [f64; 1]) -> f64 {
        let Self(mean, sd, known) = *self;
        let ([inverse], log_sd) = known.unwrap_or_else(|| worked_out([sd]));
        let z = (x - mean) * inverse;
        let density = -0.5 * z * z - (log_sd + LN_SQRT_2PI);
        if density.is_finite() { density } else { at_the_edge(&laws::Normal, x, [mean, sd]) }
    }
}

impl Law<1> for NormalLogSd {
    #[inline(always)]
    fn sample(&self, rng: &mut Generator) -> [f64; 1] {
        Normal(self.0, exp_single(self.1), None).sample(rng)
    }

    #[inline(always)]
    fn log_density(&self, [x]: [f64; 1]) -> f64 {
        let Self(mean, log_sd) = *self;
        let z = (x - mean) * exp_single(-log_sd);
        let density = -0.5 * z * z - (log_sd + LN_SQRT_2PI);
        if density.is_finite() {
            density
        } else {
            at_the_edge(&laws::NormalLogSd, x, [mean, log_sd])
        }
    }
}

impl<const N: usize> Law<N> for MultiNormal<N> {
    #[inline(always)]
    fn sample(&self, rng: &mut Generator) -> [f64; N] {
        let (Self(mean, factor, ..), z) = (self, rng.normals::<N>());
        let mut value = *mean;
        for row in 0..N {
            for column in 0..=row {
                value[row] += factor[row][column] * z[column];
            }
        }
        value
    }

    #[inline(always)]
    fn log_density(&self, x: [f64; N]) -> f64 {
        let (Self(mean, factor, ..), mut z) = (self, [0.0; N]);
        let (inverses, log_scale) =
            self.2.unwrap_or_else(|| worked_out(std::array::from_fn(|row| factor[row][row])));
        let mut squares = 0.0;
        for row in 0..N {
            let mut gap = x[row] - mean[row];
            for column in 0..row {
                gap -= factor[row][column] * z[column];
            }
            z[row] = gap * inverses[row];
            squares += z[row] * z[row];
        }

        let density = -0.5 * squares - (log_scale + N as f64 * LN_SQRT_2PI);
        if density.is_finite() { density } else { singular(x, *mean, *factor) }
    }
}

#[cold]
fn singular<const N: usize>(x: [f64; N], mean: [f64; N], factor: [[f64; N]; N]) -> f64 {
    laws::MultiNormal.log_density(&x, &[view(&[N], &mean), view(&[N, N], factor.as_flattened())])
}
