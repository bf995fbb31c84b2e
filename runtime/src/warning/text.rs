//! Each warning in words, with its remedy.

use std::fmt;

use super::Warning;
use crate::values::Element;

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
