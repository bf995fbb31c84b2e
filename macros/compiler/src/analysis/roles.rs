//! What each declaration is to the filter.

use ssmc_ir::{Law, Role};

use super::cycles::{members, recurrences};
use super::graph::Graph;
use super::markov;
use super::timing::Timing;
use crate::diagnostic::{Code, Diagnostic, finish};
use crate::limits;

/// How often a value changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Level {
    Data,
    Parameter,
    /// It may differ between particles. So may an observation, which is drawn where it is missing.
    Particle,
}

/// For each declaration.
pub(super) struct Roles {
    pub role: Vec<Option<Role>>,
    pub filtered: Vec<bool>,
    pub level: Vec<Level>,
    /// A state or what is computed from one, whether filtered or not.
    pub dynamic: Vec<bool>,
    /// On a cycle that moves through time.
    pub recurrent: Vec<bool>,
}

impl Roles {
    pub fn is(&self, at: usize, role: Role) -> bool {
        self.role[at] == Some(role)
    }
}

/// The roles, and whatever keeps a filter from running with them.
pub(super) fn assign(graph: &Graph, timing: &Timing) -> (Roles, Vec<Diagnostic>) {
    let (program, size) = (graph.program, graph.all().len());
    let observed = |at| program.is_observed(at);
    let drawn = |at| !graph.is_computed(at) && !observed(at);
    let is_param = |at| drawn(at) && program.target(at).param.is_some();
    let dynamic = graph.descendants(
        |at| drawn(at) && (timing.is_timed(graph, at) || program.target(at).latent.is_some()),
        |at| !observed(at) && !is_param(at),
    );
    let violations = markov::violations(graph, timing, &dynamic);

    let needed = graph.needed();
    let blind = !needed.contains(&true);
    let spoilt = graph.descendants(|at| violations[at].is_some(), |_| true);
    let recurrences = recurrences(&timing.arcs(graph, |at| timing.is_timed(graph, at)));
    let kept = recurrences.iter().filter(|arcs| {
        let markov = !spoilt[arcs[0].from];
        let random = arcs.iter().any(|arc| drawn(arc.from));
        if blind { random || markov } else { random && markov }
    });
    let kept = members(kept, size);
    let filtered = graph.ancestors(|at| needed[at] || kept[at], |_| true);

    let wanted = graph.ancestors(|at| filtered[at] || is_param(at), |_| true);
    let uncertain = graph.computed_from(|at| !graph.is_computed(at));
    let predictive = |at: usize| {
        let array = program.target(at).rank > 0
            && graph.parents[at].iter().any(|&parent| uncertain[parent]);
        observed(at) || drawn(at) && array && !wanted[at]
    };
    let replicated = graph.descendants(predictive, |at| !wanted[at]);
    let role = |at: usize| {
        if observed(at) {
            Role::Observed
        } else if dynamic[at] && filtered[at] {
            Role::State
        } else if dynamic[at] || replicated[at] {
            Role::Replicate
        } else {
            Role::Parameter
        }
    };
    let role: Vec<_> = graph.all().map(|at| (!graph.is_computed(at)).then(|| role(at))).collect();

    let varies = graph.computed_from(|at| role[at].is_some_and(|role| role != Role::Parameter));
    let level = |at: usize| match (varies[at], uncertain[at]) {
        (true, _) => Level::Particle,
        (_, true) => Level::Parameter,
        _ => Level::Data,
    };
    let level = graph.all().map(level).collect();
    let roles = Roles { role, filtered, level, dynamic, recurrent: members(&recurrences, size) };

    let violations = violations
        .into_iter()
        .zip(&roles.filtered)
        .filter_map(|(error, &kept)| error.filter(|_| kept));
    let explained = violations.take(limits::ERRORS).map(|it| it.explain(graph, &roles.dynamic));
    let mut errors: Vec<_> = explained.collect();
    errors.extend(graph.all().filter_map(|at| misplaced(graph, &roles, at)));
    (roles, finish((), errors).err().unwrap_or_default())
}

/// A declaration that cannot play its role.
fn misplaced(graph: &Graph, roles: &Roles, at: usize) -> Option<Diagnostic> {
    let (declaration, variable) = (graph.declaration(at), graph.program.target(at));
    let name = &variable.name;
    if let Some(span) = variable.param.filter(|_| declaration.is_random())
        && let Some(read) = graph.reads[at].iter().find(|read| graph.may_read(read, &roles.dynamic))
    {
        let message = format!(
            "`{name}` cannot be a parameter, since it depends on a state through `{}`",
            graph.name(read)
        );
        let error =
            Diagnostic::new(Code::Role, read.span, message).related(span, "made a parameter here");
        return Some(error.help("remove it from `param`, or add the states that it depends on"));
    }
    let (message, help) = match (declaration.law()?, roles.role[at]?) {
        (Law::Plain(family), Role::State) if family.is_improper() => (
            format!("the state `{name}` cannot be drawn from an improper distribution"),
            "give it a wide proper distribution, or set it equal to a new node without an \
             index, which is then a parameter",
        ),
        (Law::Written(written), Role::State) if written.draw.is_none() => (
            format!(
                "the state `{name}` cannot be drawn, since `{}` is only a density",
                graph.program.procedures[written.density?].name
            ),
            "write a function that draws from it, with `r` in place of the `d` of its name",
        ),
        (Law::Written(written), Role::Observed) if written.density.is_none() => (
            format!(
                "`{name}` is observed, but `{}` has no density",
                graph.program.procedures[written.draw?].name
            ),
            "write its log density, with `d` in place of the `r` of its name, or fit by ABC",
        ),
        (Law::Imported { import, density: false, .. }, Role::Observed) => (
            format!(
                "`{name}` is observed, but `{}` has no density",
                graph.program.imports[import].name.text
            ),
            "draw a state from it, and observe that state with noise",
        ),
        _ => return None,
    };
    Some(Diagnostic::new(Code::UnusableLaw, declaration.span, message).help(help))
}
