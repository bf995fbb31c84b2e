//! Reasons to doubt a result.

mod text;

use serde::{Deserialize, Serialize};

use crate::error::Site;
use crate::values::Element;

/// A reason to doubt a result. It prints as plain words that say what to change.
// Binary formats save a variant by its place, so a new one goes last.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Warning {
    /// The run was stopped before its end.
    Unfinished,
    /// There are too few draws for any diagnostic.
    TooFewDraws,
    /// The chains, or the halves of one, disagree.
    #[non_exhaustive]
    HighRhat {
        /// The worst quantity.
        element: Element,
        /// Its R-hat.
        #[serde(with = "crate::values::numbers")]
        rhat: f64,
    },
    /// The draws hold little information.
    #[non_exhaustive]
    LowEss {
        /// The worst quantity.
        element: Element,
        /// The smaller of its bulk and tail ESS.
        #[serde(with = "crate::values::numbers")]
        ess: f64,
    },
    /// A parameter that is not fixed has the same value in every draw.
    #[non_exhaustive]
    NeverMoved {
        /// The first such parameter.
        element: Element,
    },
    /// A chain stayed in one place for long.
    #[non_exhaustive]
    StickyChain {
        /// Its number.
        chain: usize,
        /// Its longest run of iterations in which a sampler had every proposal rejected.
        rejections: usize,
    },
    /// The estimate of the log-likelihood is so noisy that the chains mix slowly.
    #[non_exhaustive]
    NoisyLikelihood {
        /// Its standard deviation.
        #[serde(with = "crate::values::numbers")]
        sd: f64,
    },
    /// Some particles lost their weight to an invalid argument, at accepted parameter values or at an
    /// estimate.
    #[non_exhaustive]
    InvalidArguments {
        /// Where that first happened.
        site: Site,
    },
    /// A search of IF2 could not go on.
    #[non_exhaustive]
    SearchFailed {
        /// Its number.
        search: usize,
        /// Why.
        reason: String,
    },
    /// No other search of IF2 came near the best.
    #[non_exhaustive]
    LoneMaximum {
        /// By how much the log-likelihood of the next best falls short.
        #[serde(with = "crate::values::numbers")]
        gap: f64,
    },
    /// The log-likelihood at the estimate is too uncertain to compare models by.
    #[non_exhaustive]
    UncertainMaximum {
        /// Its standard error.
        #[serde(with = "crate::values::numbers")]
        standard_error: f64,
    },
    /// The search was still climbing when it ended.
    StillClimbing,
    /// The search ended below its start.
    WorseThanStart,
    /// The data give no random node a value, so the result is only the prior.
    #[non_exhaustive]
    NoObservation {
        /// Data that nothing reads, each with the name that may have been meant.
        unread: Vec<String>,
    },
    /// ABC could not lower its tolerance as far as it was asked to.
    #[non_exhaustive]
    ToleranceNotReached {
        /// The one that it reached.
        #[serde(with = "crate::values::numbers")]
        tolerance: f64,
        /// The one that was asked for.
        #[serde(with = "crate::values::numbers")]
        goal: f64,
    },
    /// The tolerance of ABC widens the posterior.
    #[non_exhaustive]
    WideTolerance {
        /// The worst parameter.
        element: Element,
        /// The share of its variance that the summaries' mismatch explains.
        #[serde(with = "crate::values::numbers")]
        share: f64,
    },
    /// The fitted model hardly ever gives a summary like the real one.
    #[non_exhaustive]
    UnmatchedSummary {
        /// The first such summary.
        summary: String,
    },
    /// A summary is far from normal, which the synthetic likelihood takes it to be.
    #[non_exhaustive]
    NonNormalSummary {
        /// The first such summary.
        summary: String,
        /// Its skewness.
        #[serde(with = "crate::values::numbers")]
        skewness: f64,
        /// Its excess kurtosis.
        #[serde(with = "crate::values::numbers")]
        kurtosis: f64,
    },
    /// No summary reads some of the observed variables.
    #[non_exhaustive]
    NotSummarised {
        /// Those variables.
        elements: Vec<Element>,
    },
    /// Monte Carlo EM stopped at its limit on iterations.
    #[non_exhaustive]
    IterationLimit {
        /// That limit.
        iterations: usize,
        /// The upper bound on the gain of the last one.
        #[serde(with = "crate::values::numbers")]
        gain: f64,
    },
    /// Monte Carlo EM stopped at its limit on draws, which were too few to show a gain or to rule one out.
    #[non_exhaustive]
    DrawLimit {
        /// That limit.
        draws: usize,
        /// The upper bound on the gain of the last iteration.
        #[serde(with = "crate::values::numbers")]
        gain: f64,
    },
    /// Monte Carlo EM gains so little in an iteration that it stopped short of the maximum.
    #[non_exhaustive]
    SlowEm {
        /// The largest share of the information that is in the latent nodes.
        #[serde(with = "crate::values::numbers")]
        missing: f64,
        /// About how much higher the log-likelihood could be.
        #[serde(with = "crate::values::numbers")]
        shortfall: f64,
    },
    /// Monte Carlo EM could not tell the curvature of the likelihood from zero.
    LevelLikelihood,
    /// The chains that draw the latent nodes for Monte Carlo EM disagree.
    #[non_exhaustive]
    LatentChainsDisagree {
        /// The parameter whose score is the worst.
        element: Element,
        /// The R-hat of that score.
        #[serde(with = "crate::values::numbers")]
        rhat: f64,
    },
    /// The log-likelihood at the estimate of Monte Carlo EM is too uncertain to compare models by.
    #[non_exhaustive]
    UncertainEm {
        /// Its standard error.
        #[serde(with = "crate::values::numbers")]
        standard_error: f64,
    },
    /// The log-likelihood at the estimate could not be computed.
    #[non_exhaustive]
    NoLikelihood {
        /// Why.
        reason: String,
    },
    /// A fit reached its limit on work before its draws were worth as many as were asked for.
    #[non_exhaustive]
    WorkLimit {
        /// The worst quantity.
        element: Element,
        /// The smaller of its bulk and tail ESS.
        #[serde(with = "crate::values::numbers")]
        ess: f64,
        /// The ESS that was asked for.
        #[serde(with = "crate::values::numbers")]
        goal: f64,
    },
    /// Some trajectories met a part of the posterior that not even much shorter steps could follow.
    #[non_exhaustive]
    Divergences {
        /// How many.
        count: usize,
        /// The number of draws.
        draws: usize,
    },
    /// Summed counts reach their bound, and a wider one would cost too much.
    #[non_exhaustive]
    CountsAtBound {
        /// How many are at their bound, on average.
        #[serde(with = "crate::values::numbers")]
        expected: f64,
    },
    /// The likelihood is highest at the edge of some parameters' support.
    #[non_exhaustive]
    OnBoundary {
        /// Those parameters.
        elements: Vec<Element>,
    },
    /// The likelihood is level along some directions at its maximum.
    #[non_exhaustive]
    NotIdentified {
        /// For each direction, the parameter that has most to do with it.
        elements: Vec<Element>,
    },
    /// Importance sampling finds Laplace's approximation to be off, or cannot tell.
    #[non_exhaustive]
    LaplaceBias {
        /// What it would add to the log-likelihood.
        #[serde(with = "crate::values::numbers")]
        correction: f64,
        /// The Monte Carlo standard error of that.
        #[serde(with = "crate::values::numbers")]
        standard_error: f64,
    },
    /// A maximum was found without derivatives, so it has no standard errors and no profiles.
    #[non_exhaustive]
    NoDerivatives {
        /// Why they did not serve.
        reason: String,
    },
    /// The particles' sufficient statistics rest on a few paths.
    #[non_exhaustive]
    DegenerateAncestry {
        /// The effective number of the first particles from which the last descend.
        #[serde(with = "crate::values::numbers")]
        ancestors: f64,
    },
    /// The states were drawn after a fit by a method that is not exact, and its check failed.
    #[non_exhaustive]
    ApproximateStates {
        /// What the check found.
        reason: String,
    },
    /// A random node has no value in some draws, since an argument of its distribution was invalid.
    #[non_exhaustive]
    NotDrawn {
        /// The first such node.
        element: Element,
        /// In how many draws.
        draws: usize,
    },
    /// The runs of SMC² disagree so much about the evidence that its standard error is unreliable too.
    #[non_exhaustive]
    UncertainEvidence {
        /// The sd of their log evidences.
        #[serde(with = "crate::values::numbers")]
        sd: f64,
    },
    /// A population of SMC² may not stand for the posterior.
    #[non_exhaustive]
    PoorPopulation {
        /// What shows it.
        reason: String,
    },
    /// Some of the refits of a cross-validation have warnings of their own.
    #[non_exhaustive]
    DoubtfulRefits {
        /// How many.
        count: usize,
        /// What the first left out, and its first warning.
        first: String,
    },
    /// The densities that a cross-validation averages are so noisy that its Monte Carlo error may be understated.
    #[non_exhaustive]
    NoisyPredictions {
        /// The sd of the noisiest log density.
        #[serde(with = "crate::values::numbers")]
        sd: f64,
    },
    /// A cross-validation score is too uncertain to compare close models by.
    #[non_exhaustive]
    UncertainScore {
        /// Its Monte Carlo standard error.
        #[serde(with = "crate::values::numbers")]
        monte_carlo_error: f64,
    },
}
