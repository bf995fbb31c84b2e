//! Distributions.

/// The distribution on the right of a `~`. A truncated one takes its bounds as two last arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Law {
    /// Built in.
    Plain(Family),
    /// Built in, and truncated.
    Truncated(Family),
    /// Written in Rust.
    Imported {
        /// Which of the header's `use` lines names it.
        import: usize,
        /// Whether it is truncated.
        truncated: bool,
        /// False if it can only be drawn from.
        density: bool,
    },
    /// Written in the model's text.
    Written(Written),
}

/// A distribution as positions in [`Definition::procedures`](crate::Definition::procedures).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Written {
    /// Takes the value and then the arguments, and gives the log density.
    pub density: Option<usize>,
    /// Takes the arguments, and gives a draw.
    pub draw: Option<usize>,
    /// Takes what the density takes, and gives the least and the greatest value.
    pub bounds: Option<usize>,
    /// Whether its values are whole numbers.
    pub integer: bool,
}

impl Law {
    /// If so, its arguments are the mean and then the scale: an sd, its log, or a Cholesky factor.
    pub fn is_gaussian(self) -> bool {
        matches!(self, Self::Plain(Normal | NormalLogSd | MultiNormal))
    }

    /// `None` unless it is built in.
    pub fn family(self) -> Option<Family> {
        match self {
            Self::Plain(family) | Self::Truncated(family) => Some(family),
            Self::Imported { .. } | Self::Written(_) => None,
        }
    }

    /// False for one that can only be drawn from.
    pub fn has_density(self) -> bool {
        !matches!(
            self,
            Self::Imported { density: false, .. } | Self::Written(Written { density: None, .. })
        )
    }

    /// False for one that was written as a density alone.
    pub fn has_draw(self) -> bool {
        !matches!(self, Self::Written(Written { draw: None, .. }))
    }
}

/// A built-in distribution in its one canonical form, named as in the runtime.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(missing_docs, reason = "the runtime documents each")]
pub enum Family {
    Normal,
    /// Takes the log of the sd, which saves a logarithm where the scale is an exponential.
    NormalLogSd,
    LogNormal,
    StudentT,
    Gamma,
    InverseGamma,
    Beta,
    Exponential,
    ChiSquared,
    Weibull,
    Laplace,
    Logistic,
    Uniform,
    Pareto,
    ScaledGamma,
    Flat,
    HalfFlat,
    Bernoulli,
    Binomial,
    Poisson,
    NegativeBinomial,
    Constraint,
    Categorical,
    Multinomial,
    Dirichlet,
    MultiNormal,
    MultiT,
    Wishart,
    InverseWishart,
    Interval,
    GeneralisedGamma,
    FisherF,
    NoncentralChiSquared,
    NoncentralT,
    BetaBinomial,
    Hypergeometric,
    NormalMixture,
    OrderedLogit,
    OrderedProbit,
    Sample,
    ScaledWishart,
    LkjFactor,
    IntrinsicCar,
    ZeroSumCar,
    /// An observed sum. Its one argument is the sum.
    Sum,
    /// An observed rounding. Its one argument is the rounded value.
    Rounded,
}

use Family::*;

impl Family {
    /// The rank of a value.
    pub fn rank(self) -> usize {
        match self {
            Multinomial | Dirichlet | MultiNormal | MultiT | Sample => 1,
            IntrinsicCar | ZeroSumCar => 1,
            Wishart | InverseWishart | ScaledWishart | LkjFactor => 2,
            _ => 0,
        }
    }

    /// The rank of one argument.
    pub fn argument_rank(self, at: usize) -> usize {
        match (self, at) {
            (Categorical | Multinomial | Dirichlet | MultiNormal | MultiT, 0) | (Interval, 1) => 1,
            (MultiNormal | MultiT, 1) | (Wishart | InverseWishart, 0) => 2,
            (NormalMixture, _) | (OrderedLogit | OrderedProbit | LkjFactor, 1) => 1,
            (Sample | ScaledWishart | IntrinsicCar | ZeroSumCar | Sum | Rounded, 0) => 1,
            (IntrinsicCar | ZeroSumCar, 1) => 2,
            _ => 0,
        }
    }

    /// Whether its value or an argument is an array.
    pub fn has_arrays(self) -> bool {
        self.argument_rank(0) + self.argument_rank(1) > 0
    }

    /// Whether its values are whole numbers.
    pub fn is_discrete(self) -> bool {
        self.is_finite()
            || matches!(self, Poisson | NegativeBinomial | Constraint | Multinomial | Interval)
            || self == Sample
    }

    /// Whether its values can be listed.
    pub fn is_finite(self) -> bool {
        matches!(self, Bernoulli | Binomial | Categorical)
            || matches!(self, BetaBinomial | Hypergeometric | OrderedLogit | OrderedProbit)
    }

    /// Whether its density has no finite integral, so that it cannot be drawn from.
    pub fn is_improper(self) -> bool {
        matches!(self, Flat | HalfFlat | IntrinsicCar | ZeroSumCar)
    }

    /// Whether its value is its one argument, which may have any shape.
    pub fn is_exact(self) -> bool {
        matches!(self, Sum | Rounded)
    }

    /// Whether `T(, )` can follow it.
    pub fn can_be_truncated(self) -> bool {
        !self.has_arrays() && self != Constraint
    }
}
