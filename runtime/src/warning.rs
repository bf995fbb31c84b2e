//! Reasons to doubt a result.

use std::fmt;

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

/// The first few, quoted.
fn few(elements: &[Element]) -> String {
    let names: Vec<_> = elements.iter().take(5).map(|element| format!("`{element}`")).collect();
    match elements.len() - names.len() {
        0 => names.join(", "),
        more => format!("{} and {more} more", names.join(", ")),
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unfinished => write!(f, "the run was stopped early; resume it to finish"),
            Self::NoObservation { unread } => {
                write!(
                    f,
                    "nothing is observed, so the log-likelihood is 0 and the result is only the prior"
                )?;
                unread.iter().try_for_each(|note| write!(f, "; {note}"))
            }
            Self::ToleranceNotReached { tolerance, goal } => write!(
                f,
                "the tolerance is {tolerance:.3} and not {goal}, since too few simulations come nearer; \
                 allow more simulations, or use fewer summaries or the synthetic likelihood"
            ),
            Self::WideTolerance { element, share } => write!(
                f,
                "the tolerance accounts for about {:.0}% of the variance of `{element}`, so its posterior \
                 is too wide; lower the tolerance, or use fewer summaries",
                100.0 * share
            ),
            Self::UnmatchedSummary { summary } => write!(
                f,
                "the fitted model hardly ever gives a `{summary}` like the real one, so the posterior may \
                 mean little; check the model and the priors against the data"
            ),
            Self::NonNormalSummary { summary, skewness, kurtosis } => write!(
                f,
                "`{summary}` is far from normal (its skewness is {skewness:.1} and its excess kurtosis \
                 {kurtosis:.1}), so the synthetic likelihood may mislead; transform it, or use ABC"
            ),
            Self::NotSummarised { elements } => write!(
                f,
                "no summary reads {}, so those data have no effect on the posterior",
                few(elements)
            ),
            Self::IterationLimit { iterations, gain } => write!(
                f,
                "EM stopped at its limit of {iterations} iterations while still gaining up to {gain:.1e} in \
                 each, so there are no standard errors; allow more iterations, or search again from the estimate"
            ),
            Self::DrawLimit { draws, gain } => write!(
                f,
                "EM stopped at its limit of {draws} draws, which cannot tell a gain of {gain:.1e} from none, \
                 so there are no standard errors; allow more draws, or raise the tolerance"
            ),
            Self::SlowEm { missing, shortfall } => write!(
                f,
                "EM climbs slowly here, since {:.1}% of the information is in the latent nodes, and it stopped \
                 about {shortfall:.2} below the maximum; lower the tolerance",
                100.0 * missing
            ),
            Self::LevelLikelihood => write!(
                f,
                "the likelihood is too level for EM to measure its curvature, so there are no standard errors \
                 and the estimate may be short of the maximum; a parameter may be at the edge of its support \
                 or not identified, which the default method shows"
            ),
            Self::LatentChainsDisagree { element, rhat } => write!(
                f,
                "the chains that draw the latent nodes disagree (R-hat is {rhat:.2} for the score of \
                 `{element}`), so the estimate may be wrong; check it against IF2"
            ),
            Self::UncertainEm { standard_error } => write!(
                f,
                "the log-likelihood at the estimate has a standard error of {standard_error:.1}; before \
                 comparing models, run a filter there with many particles"
            ),
            Self::NoLikelihood { reason } => write!(
                f,
                "there is no log-likelihood and no AIC, since no filter can run at the estimate and {reason}"
            ),
            Self::WorkLimit { element, ess, goal } => write!(
                f,
                "the fit stopped at its limit on work, with the draws of `{element}` worth {ess:.0} independent \
                 ones and not {goal:.0}; fix the number of draws to run for longer, and check that the data \
                 can tell it apart from the other parameters, or give it a firmer prior"
            ),
            Self::Divergences { count, draws } => write!(
                f,
                "{count} trajectories diverged in {draws} draws, so the chains may miss part of the posterior; \
                 the usual cause is a scale that can come very near zero, which a firmer prior prevents"
            ),
            Self::CountsAtBound { expected } => write!(
                f,
                "the unknown counts are summed up to a bound, which {expected:.1e} of them reach on average, \
                 so their upper tail is cut short; give what decides their size a firmer prior"
            ),
            Self::DegenerateAncestry { ancestors } => write!(
                f,
                "the particles descend from about {ancestors:.0} of those at the start, so their statistics \
                 rest on few paths, the posterior may be too narrow and misplaced, and the evidence too \
                 low; use more particles or firmer priors, or for a long series use `Fit`"
            ),
            Self::ApproximateStates { reason } => write!(
                f,
                "the states that were drawn after the fit are only approximate: {reason}; fit again with \
                 every random state monitored, and those draws will be used"
            ),
            Self::NotDrawn { element, draws } => write!(
                f,
                "`{element}` has no value in {draws} of the draws, since an argument of its distribution \
                 was invalid or overflowed there; check that the model keeps it in range"
            ),
            Self::UncertainEvidence { sd } => write!(
                f,
                "the runs' log evidences have an sd of {sd:.1}, so the estimate is likely to be too low, \
                 and by more than its standard error; take more draws in each run"
            ),
            Self::PoorPopulation { reason } => write!(
                f,
                "{reason}, so the evidence and the posterior may be wrong; take more draws in each run, \
                 and if that fails, look for a second mode or give firmer priors"
            ),
            Self::TooFewDraws => {
                write!(f, "there are too few draws to judge the chains; take more")
            }
            Self::HighRhat { element, rhat } => write!(
                f,
                "the chains disagree about `{element}` (R-hat is {rhat:.3}, and should be below 1.01); \
                 lengthen the warm-up and take more draws, and if that fails, look for a second mode"
            ),
            Self::LowEss { element, ess } => write!(
                f,
                "the draws of `{element}` are worth only {ess:.0} independent ones, and 400 are needed \
                 to trust its summary; take more draws"
            ),
            Self::NeverMoved { element } => write!(
                f,
                "`{element}` has the same value in every draw; unless the data leave it no other, use \
                 smaller proposals or more particles"
            ),
            Self::StickyChain { chain, rejections } => write!(
                f,
                "chain {chain} stuck for {rejections} iterations in a row; use more particles or smaller \
                 proposals"
            ),
            Self::NoisyLikelihood { sd } => write!(
                f,
                "the log-likelihood is noisy (its sd is {sd:.1}, and the best is from 1 to 1.7); use \
                 about {:.0} times the particles, or a better filter",
                (sd * sd / 1.5).ceil()
            ),
            Self::InvalidArguments { site } => write!(
                f,
                "some particles had an invalid argument, first in {site}, and were given no weight; \
                 check that the model rules out such values on purpose"
            ),
            Self::SearchFailed { search, reason } => write!(f, "search {search} failed: {reason}"),
            Self::LoneMaximum { gap } => write!(
                f,
                "only one search found the best log-likelihood, and the next is {gap:.1} lower; run \
                 more searches or more iterations"
            ),
            Self::UncertainMaximum { standard_error } if standard_error.is_nan() => write!(
                f,
                "every filter found the data impossible at the estimate; use more particles"
            ),
            Self::UncertainMaximum { standard_error } => write!(
                f,
                "the log-likelihood at the estimate has a standard error of {standard_error:.1}; use \
                 more particles"
            ),
            Self::WorseThanStart => write!(
                f,
                "the search ended at a lower log-likelihood than it began; use smaller perturbations or more particles"
            ),
            Self::OnBoundary { elements } => write!(
                f,
                "the likelihood is highest at the edge of the support of {}, where a standard error \
                 means nothing; the others' errors take that value as known, and a profile gives an interval",
                few(elements)
            ),
            Self::NotIdentified { elements } => write!(
                f,
                "the data cannot tell {} apart from other values, alone or together with other parameters, \
                 so the maximum is one of many and the AIC counts too much; hold such a parameter fixed, \
                 or make it latent if it is a random effect",
                few(elements)
            ),
            Self::LaplaceBias { correction, standard_error } => write!(
                f,
                "Laplace's approximation may be biased here: importance sampling changes the \
                 log-likelihood by {correction:+.2} (standard error {standard_error:.2}, and more if that \
                 is over 0.25); check the estimates against IF2 or the posterior"
            ),
            Self::NoDerivatives { reason } => write!(
                f,
                "there are no standard errors, profiles or monitored nodes, since derivatives do not \
                 serve this model: {reason}"
            ),
            Self::DoubtfulRefits { count, first } => write!(
                f,
                "{count} of the refits may be poor, and the score with them; the first is that {first}"
            ),
            Self::NoisyPredictions { sd } => write!(
                f,
                "the log predictive densities are noisy (the worst has an sd of {sd:.1}), so the score may \
                 be too low and WAIC wrong; use more particles, and if a unit has parameters of its own, \
                 give them a firmer prior or leave the future out instead"
            ),
            Self::UncertainScore { monte_carlo_error } if monte_carlo_error.is_nan() => write!(
                f,
                "every draw found some of the data that were left out impossible; use more draws or \
                 particles, or fit more of the first times"
            ),
            Self::UncertainScore { monte_carlo_error } => write!(
                f,
                "the score has a Monte Carlo error of {monte_carlo_error:.1}, or more if a few draws explain \
                 an outlier; use more draws, or refit at a lower Pareto k"
            ),
            Self::StillClimbing => write!(
                f,
                "the log-likelihood was still rising at the end; search again from the estimate"
            ),
        }
    }
}
