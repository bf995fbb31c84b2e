//! What a model offers to an algorithm.

mod approximation;
mod capability;
mod certain;
mod columns;
mod conditional;
mod holdout;
mod interval;
mod matrices;
mod names;
mod parameters;
mod process;
mod simulator;
mod sufficient;
mod tied;
mod transform;
mod typed;

pub use approximation::{Approximable, Expander, Expansion, Quadratic, Read, Variables};
pub use capability::{
    Branches, FiniteState, GaussianObservations, GuidedProposal, LinearGaussian, LinearStep,
    Observed, Replay, TransitionDensity, TransitionMean,
};
pub(crate) use certain::certain_values;
pub use columns::Columns;
pub use conditional::{Coefficient, ConditionalStep, ConditionallyLinear, Differentiable};
pub use holdout::Holdout;
pub use matrices::{Arrival, Itinerary, LOG_RANGE, Matrices, ORDERS, Route};
pub use names::Names;
pub(crate) use names::warnings;
pub use parameters::{ParameterNode, ParameterSpace, Parameters};
pub(crate) use parameters::{check_fixed, node_of};
pub use process::{Column, Faults, Move, Noise, Origin, Process, Step};
pub use simulator::{Simulated, Simulator};
pub use ssmc_ir::Capability;
pub use sufficient::SufficientStatistics;
pub use transform::{Scale, Transform};
pub(crate) use typed::Untyped;
pub use typed::{Model, Supports};
