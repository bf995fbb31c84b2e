//! All that the text alone shows, one declaration at a time.
//!
//! Whatever depends on sizes or data is left to the runtime, which checks element by element. So a
//! dependency is assumed wherever it is possible, and an error is reported only where it is certain.

mod capabilities;
mod checks;
mod cycles;
mod degree;
mod elements;
mod graph;
mod linear;
mod markov;
mod online;
mod partition;
mod roles;
mod states;
mod sums;
mod time;
mod timing;
mod transformations;
mod warnings;

pub(crate) use capabilities::CAPABILITIES;
pub(crate) use roles::Level;
use ssmc_ir::{Capability, Role};

use crate::diagnostic::{Checked, Diagnostic};
use crate::program::Program;
use crate::source::Source;
use graph::Graph;

/// What the analyses found.
#[derive(Debug)]
pub(crate) struct Facts {
    /// For each variable.
    pub time_axis: Vec<Option<usize>>,
    pub state: Vec<bool>,
    pub delay: Vec<i64>,
    /// For each declaration.
    pub time_loop: Vec<Option<usize>>,
    pub role: Vec<Option<Role>>,
    pub filtered: Vec<bool>,
    pub censored: Vec<bool>,
    pub level: Vec<Level>,
    /// For each reference, the declarations that it may read.
    pub writers: Vec<Vec<usize>>,
    pub final_time: Option<usize>,
    /// The variables that are affine in the states which a Kalman filter can carry.
    pub linear: Vec<usize>,
    pub lacks: Vec<(Capability, String)>,
    /// What keeps every filter from running, although the model is valid.
    pub obstacles: Vec<Diagnostic>,
    pub warnings: Vec<Diagnostic>,
    /// Those of the warnings that are about data which nothing reads, as sentences.
    pub unread: Vec<String>,
}

pub(crate) fn analyse(program: &mut Program, source: &Source) -> Checked<Facts> {
    transformations::move_to_data(program)?;
    let program = &*program;
    let graph = Graph::new(program)?;
    checks::check(&graph)?;
    let mut obstacles = Vec::new();
    let mut timing = time::find(&graph, &mut obstacles);
    let (roles, misfits) = roles::assign(&graph, &timing);
    // Under an arbitrary choice of time, these would mislead.
    if obstacles.is_empty() {
        obstacles = misfits;
    }
    obstacles.extend(sums::continuous(&graph));
    let states = states::find(&graph, &timing, &roles);
    let (mut lacks, mut final_time, mut linear) = (Vec::new(), None, Vec::new());
    if let Some(obstacle) = obstacles.first() {
        let reason = obstacle.in_one_line(source);
        lacks.extend(CAPABILITIES.map(|capability| (capability, reason.clone())));
    } else {
        lacks = capabilities::lacking(&graph, &roles, &states);
        match partition::linear_part(&graph, &roles, &states) {
            Ok(variables) => linear = variables,
            Err(reason) => lacks.push((Capability::ConditionallyLinear, reason)),
        }
        match online::final_time(&graph, &mut timing, &roles) {
            Ok(size) => final_time = Some(size),
            Err(reason) => lacks.push((Capability::Online, reason)),
        }
    }
    let mut warnings = warnings::unread_data(program);
    let sentence =
        |it: &Diagnostic| format!("{} ({})", it.message, it.help.as_deref().unwrap_or_default());
    let unread = warnings.iter().map(sentence).collect();
    warnings.extend(warnings::censoring(&graph));
    warnings.truncate(crate::limits::ERRORS);
    Ok(Facts {
        warnings,
        unread,
        censored: graph.censored,
        time_axis: timing.axis,
        state: states.state,
        delay: states.delay,
        time_loop: timing.time_loop,
        role: roles.role,
        filtered: roles.filtered,
        level: roles.level,
        writers: graph.writers,
        final_time,
        linear,
        lacks,
        obstacles,
    })
}
