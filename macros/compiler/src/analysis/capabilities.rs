//! Which methods the text allows. Observed values count as constants.

use ssmc_ir::{Capability, Degree, Family, Law, Role};

use super::degree::Degrees;
use super::graph::Graph;
use super::roles::Roles;
use super::states::States;
use crate::expr::Expr;
use crate::program::Declaration;

/// Those on which the text has a say.
pub(crate) const CAPABILITIES: [Capability; 12] = [
    Capability::LinearGaussian,
    Capability::GaussianObservations,
    Capability::TransitionDensity,
    Capability::FiniteMemory,
    Capability::TransitionMean,
    Capability::FiniteState,
    Capability::Guided,
    Capability::Replay,
    Capability::Online,
    Capability::Markov,
    Capability::Laplace,
    Capability::ConditionallyLinear,
];

/// Each capability but `Online` and `ConditionallyLinear` that the text rules out, with the reason.
///
/// The runtime asks a law that is written in Rust whether it has a quantile.
pub(super) fn lacking(graph: &Graph, roles: &Roles, states: &States) -> Vec<(Capability, String)> {
    let model =
        Model { graph, roles, degrees: Degrees::new(graph, |at| roles.is(at, Role::State)) };
    let accumulator = graph.all().find(|&at| states.accumulates[at] && roles.dynamic[at]);
    let reasons = [
        (Capability::LinearGaussian, model.linear_gaussian()),
        (Capability::GaussianObservations, model.gaussian_observations()),
        (Capability::TransitionDensity, model.transition_density()),
        (
            Capability::FiniteMemory,
            accumulator.map(|at| model.reason(at, "is computed from its own past, with no noise")),
        ),
        (Capability::TransitionMean, model.transition_mean()),
        (Capability::FiniteState, model.finite_state()),
        (Capability::Guided, model.guided()),
        (
            Capability::Replay,
            model.state_with("is drawn from a distribution that has no quantile function", |law| {
                law == Law::Plain(Family::ScaledWishart) || is_written(law)
            }),
        ),
        (Capability::Laplace, model.laplace()),
    ];
    reasons.into_iter().filter_map(|(capability, reason)| Some((capability, reason?))).collect()
}

/// Each method gives the reason for which its capability is absent.
struct Model<'a> {
    graph: &'a Graph<'a>,
    roles: &'a Roles,
    degrees: Degrees<'a>,
}

impl Model<'_> {
    fn reason(&self, at: usize, problem: &str) -> String {
        format!(
            "`{}` {problem} ({})",
            self.graph.program.target(at).name,
            self.graph.declaration(at).cite()
        )
    }

    /// The first declaration of a role with which `fault` finds a problem.
    fn first(
        &self,
        role: Role,
        fault: impl Fn(Law, &[Expr]) -> Option<&'static str>,
    ) -> Option<String> {
        self.graph.all().filter(|&at| self.roles.is(at, role)).find_map(|at| {
            let declaration = self.graph.declaration(at);
            Some(self.reason(at, fault(declaration.law()?, declaration.arguments())?))
        })
    }

    fn state_with(&self, problem: &'static str, has: impl Fn(Law) -> bool) -> Option<String> {
        self.first(Role::State, |law, _| has(law).then_some(problem))
    }

    fn noise(&self, law: Law, arguments: &[Expr]) -> Option<&'static str> {
        match law {
            Law::Truncated(_) => Some("is truncated"),
            _ if !law.is_gaussian() => Some("is not Gaussian"),
            _ if self.degrees.expression(&arguments[1]) > Degree::Constant => {
                Some("has a variance that depends on a state")
            }
            _ => None,
        }
    }

    fn reads_state(&self, arguments: &[Expr]) -> bool {
        self.degrees.greatest(arguments) > Degree::Constant
    }

    fn linear_gaussian(&self) -> Option<String> {
        let fault = |law, arguments: &[Expr]| {
            let curved = || self.degrees.expression(&arguments[0]) == Degree::Curved;
            self.noise(law, arguments)
                .or_else(|| curved().then_some("has a mean that is not linear in the states"))
        };
        self.first(Role::State, fault).or_else(|| {
            self.first(Role::Observed, |law, arguments| {
                fault(law, arguments).filter(|_| self.reads_state(arguments))
            })
        })
    }

    fn gaussian_observations(&self) -> Option<String> {
        let fault = |law, arguments: &[Expr]| {
            self.noise(law, arguments).filter(|_| self.reads_state(arguments))
        };
        self.first(Role::Observed, fault)
            .or_else(|| self.state_with("is a discrete state", is_discrete))
    }

    fn laplace(&self) -> Option<String> {
        self.first(Role::State, |law, _| match law {
            _ if is_discrete(law) => Some("is a discrete state"),
            _ if law.is_gaussian() => None,
            _ if is_written(law) || law.family().is_some_and(Family::has_arrays) => {
                Some("is neither normal nor a single number with a quantile function")
            }
            _ => None,
        })
    }

    fn transition_density(&self) -> Option<String> {
        self.state_with("is drawn from a distribution without a density", |law| !law.has_density())
    }

    fn transition_mean(&self) -> Option<String> {
        let graph = self.graph;
        let whole = graph.computed_from(|at| {
            self.roles.is(at, Role::State) && graph.declaration(at).law().is_some_and(is_discrete)
        });
        let misused = graph.all().filter(|&at| self.roles.filtered[at]).find_map(|at| {
            let declaration = graph.declaration(at);
            let indices =
                graph.reads[at].iter().flat_map(|read| read.parts()).map(|part| (part, "an index"));
            let mut uses =
                indices.chain(trials(declaration).iter().map(|size| (size, "a number of trials")));
            let (read, what) =
                uses.find_map(|(part, what)| Some((graph.read_of(part, &whole)?, what)))?;
            let (name, place) = (graph.name(read), declaration.cite());
            Some(format!(
                "`{name}` is used as {what}, but its mean need not be a whole number ({place})"
            ))
        });
        let meanless = |law| {
            matches!(law, Law::Plain(Family::ScaledGamma | Family::ScaledWishart))
                || is_written(law)
        };
        misused.or_else(|| self.state_with("is drawn from a distribution without a mean", meanless))
    }

    fn finite_state(&self) -> Option<String> {
        self.first(Role::State, |law, arguments| {
            let bounded = || arguments.last().and_then(Expr::number) != Some(f64::INFINITY);
            match law {
                Law::Plain(family) | Law::Truncated(family) if family.is_finite() => None,
                Law::Truncated(family) if family.is_discrete() && bounded() => None,
                Law::Written(written) if written.integer => {
                    let support =
                        written.density.and_then(|at| self.graph.program.procedures[at].support);
                    support
                        .is_some_and(|support| !support.finite)
                        .then_some("has no upper or no lower bound")
                }
                Law::Imported { .. } => {
                    Some("has a distribution whose values the model's text does not list")
                }
                Law::Plain(Family::Multinomial | Family::Sample) => Some("is a vector of counts"),
                _ if is_discrete(law) => Some("has no upper bound"),
                _ => Some("is continuous"),
            }
        })
    }

    fn guided(&self) -> Option<String> {
        let graph = self.graph;
        let seen =
            graph.ancestors(|at| self.roles.is(at, Role::Observed), |at| graph.is_computed(at));
        let states = || graph.all().filter(|&at| self.roles.is(at, Role::State));
        let guides = |state: usize| match graph.declaration(state).law() {
            _ if !graph.children[state].iter().any(|&reader| seen[reader]) => false,
            Some(Law::Plain(Family::Bernoulli | Family::Categorical)) => true,
            Some(law) if law.is_gaussian() => {
                let degrees = Degrees::new(graph, |at| at == state);
                graph
                    .all()
                    .filter(|&at| self.roles.is(at, Role::Observed))
                    .map(|at| graph.declaration(at))
                    .any(|observation| {
                        observation.law().is_some_and(Law::is_gaussian)
                            && degrees.expression(&observation.arguments()[0]) == Degree::Affine
                            && degrees.expression(&observation.arguments()[1]) == Degree::Constant
                    })
            }
            _ => false,
        };
        if states().any(guides) {
            return None;
        }
        let rule = "no Gaussian state is observed linearly with Gaussian noise, and no \
                    observation reads a `dbern` or `dcat` state";
        let example =
            graph.all().map(|at| (at, graph.declaration(at))).find(|(at, declaration)| {
                self.roles.is(*at, Role::Observed) && self.reads_state(declaration.arguments())
            });
        Some(example.map_or_else(
            || rule.to_owned(),
            |(_, observation)| format!("{rule} ({})", observation.cite()),
        ))
    }
}

fn is_discrete(law: Law) -> bool {
    law.family().is_some_and(Family::is_discrete) || matches!(law, Law::Written(it) if it.integer)
}

fn is_written(law: Law) -> bool {
    matches!(law, Law::Written(_))
}

fn trials(declaration: &Declaration) -> &[Expr] {
    &declaration.arguments()[match declaration.law().and_then(Law::family) {
        Some(Family::Binomial | Family::Multinomial | Family::Sample) => 1..2,
        Some(Family::BetaBinomial) => 2..3,
        Some(Family::Hypergeometric) => 0..3,
        _ => 0..0,
    }]
}
