//! What a result needs to know of the names in its model's text.

use std::fmt;

use ssmc_ir::Definition;

use super::{Process, Step};
use crate::warning::Warning;

/// Empty for a model that has no text.
#[derive(Clone, Copy, Default)]
pub struct Names(pub(crate) Option<&'static Definition>);

impl Names {
    #[inline]
    pub(crate) fn states(self) -> impl Iterator<Item = &'static str> {
        let variables = self.0.into_iter().flat_map(|model| model.variables.iter());
        variables.filter(|variable| variable.state).map(|variable| &*variable.name)
    }

    pub(crate) fn is_state(self, name: &str) -> bool {
        self.0.is_some_and(|model| {
            model.variables.iter().any(|variable| variable.state && variable.name == name)
        })
    }
}

impl fmt::Debug for Names {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0.map_or("", |model| &model.name))
    }
}

/// What every run on a model warns of.
pub(crate) fn warnings(process: &dyn Process) -> Vec<Warning> {
    let observes =
        |unit| (0..process.steps(unit)).any(|index| process.observations(Step { unit, index }) > 0);
    if (0..process.units()).any(observes) {
        return Vec::new();
    }
    let unread = process.names().0.into_iter().flat_map(|model| model.unread.iter());
    vec![Warning::NoObservation { unread: unread.map(|note| note.to_string()).collect() }]
}
