//! Reasons to doubt a result.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::error::Site;
use crate::values::Element;

/// A reason to doubt a result. It prints as plain words that say what to change.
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
        rhat: f64,
    },
    /// The draws hold little information.
    #[non_exhaustive]
    LowEss {
        /// The worst quantity.
        element: Element,
        /// The smaller of its bulk and tail ESS.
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
        gap: f64,
    },
    /// The log-likelihood at the estimate is too uncertain to compare models by.
    #[non_exhaustive]
    UncertainMaximum {
        /// Its standard error.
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
    /// A fit reached its limit on work before its draws were worth as many as were asked for.
    #[non_exhaustive]
    WorkLimit {
        /// The worst quantity.
        element: Element,
        /// The smaller of its bulk and tail ESS.
        ess: f64,
        /// The ESS that was asked for.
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
        correction: f64,
        /// The Monte Carlo standard error of that.
        standard_error: f64,
    },
    /// A maximum was found without derivatives, so it has no standard errors and no profiles.
    #[non_exhaustive]
    NoDerivatives {
        /// Why they did not serve.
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
        sd: f64,
    },
    /// A cross-validation score is too uncertain to compare close models by.
    #[non_exhaustive]
    UncertainScore {
        /// Its Monte Carlo standard error.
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
