//! What only some models offer.

/// Names something that only some models offer. Most are the trait of the same name in
/// `ssmc::algorithm`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Capability {
    /// Every state has a density.
    TransitionDensity,
    /// No deterministic state carries the past for ever. See `TransitionDensity::memory`.
    FiniteMemory,
    /// Every state can be set to its mean.
    TransitionMean,
    /// The states are continuous, and observed with Gaussian noise that does not depend on them.
    GaussianObservations,
    /// The states and observations are jointly Gaussian.
    LinearGaussian,
    /// Every state takes finitely many values.
    FiniteState,
    /// The optimal proposal is known for some state. See `GuidedProposal`.
    Guided,
    /// Every draw is a function of standard normals.
    Replay,
    /// Taking observations one at a time, with no length fixed in advance.
    Online,
    /// A graph of named nodes.
    Graph,
    /// Steps through time, each of which can be drawn given a bounded part of the past. Every filter
    /// needs them.
    Markov,
    /// The states are continuous, so that all of them together have a Gaussian approximation.
    Laplace,
    /// Some states are linear Gaussian given the others, which do not read them.
    ConditionallyLinear,
    /// Each step has a tangent.
    Differentiable,
}

impl Capability {
    /// Completes "the model ...".
    #[doc(hidden)]
    pub fn absence(self) -> &'static str {
        match self {
            Self::TransitionDensity => "has no transition density",
            Self::FiniteMemory => "carries its past for ever",
            Self::TransitionMean => "has no transition mean",
            Self::GaussianObservations => {
                "does not have continuous states with Gaussian observations"
            }
            Self::LinearGaussian => "is not linear Gaussian",
            Self::FiniteState => "does not have a small finite state",
            Self::Guided => "has no node for which a proposal can be derived",
            Self::Replay => "cannot be driven by a fixed number of normal draws",
            Self::Online => "cannot be run online",
            Self::Graph => "has no graph",
            Self::Markov => "cannot be filtered",
            Self::Laplace => "does not suit the Laplace filter",
            Self::ConditionallyLinear => "does not suit the marginalised filter",
            Self::Differentiable => "does not suit the extended Kalman filter",
        }
    }
}
