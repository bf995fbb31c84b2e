//! A model's variables and declarations.

use crate::{Capability, Expr, Kernel, Law, List, Procedure, Reference, Text};

/// A whole model.
#[derive(Clone, Debug)]
pub struct Definition {
    /// The name of the generated struct.
    pub name: Text,
    /// A hash of the header and body that ignores names of types, comments and layout.
    pub fingerprint: u64,
    /// Every name but the loop indices. Others refer to them by position.
    pub variables: List<Variable>,
    /// In the order of the text.
    pub declarations: List<Declaration>,
    /// The arithmetic of its expressions, each formula once.
    pub kernels: List<Kernel>,
    /// The distributions that it uses, each once.
    pub laws: List<Law>,
    /// The functions that its text defines, each after those that it calls.
    pub procedures: List<Procedure>,
    /// The size that gives the final time, for a model that can be run online.
    pub final_time: Option<usize>,
    /// The states that are linear Gaussian given the others, and the variables that are affine in them.
    pub linear: List<usize>,
    /// Each capability that the text rules out, with the reason.
    pub lacks: List<(Capability, Text)>,
    /// A sentence on each of the data that nothing reads.
    pub unread: List<Text>,
}

/// A name in the model.
#[derive(Clone, Debug)]
pub struct Variable {
    /// As the user spells it.
    pub name: Text,
    /// The number of indices.
    pub rank: usize,
    /// Where its extents and values come from.
    pub source: Source,
    /// The axis that is time.
    pub time_axis: Option<usize>,
    /// Whether its elements belong to the step of their own time, and are reported there.
    ///
    /// True of random states, of deterministic states, and of an observed variable that the filter
    /// reads, which is drawn where missing. Any other deterministic node is computed in the first step
    /// that needs it, and any other observation joins its latest parent.
    pub state: bool,
    /// How many steps after its own time an element is drawn. An innovation waits for the state that
    /// it drives, so that resampling does not duplicate it.
    pub delay: i64,
}

/// Where a variable comes from.
#[derive(Clone, Debug)]
pub enum Source {
    /// The caller supplies it, with these extents.
    Data(List<Extent>),
    /// A size, read from the data arrays whose extents name it.
    Size,
    /// The seed of the draws in a `data` block, which the caller may give.
    Seed,
    /// Its declarations define it. A `var` block may give the extents.
    Declared(Option<List<Expr>>),
}

/// The extent of one axis of a data array.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Extent {
    /// Whatever the caller supplies.
    Any,
    /// This many.
    Fixed(usize),
    /// A size or a scalar of the data, plus an offset.
    Named(usize, i64),
}

/// One `~` or `<-`.
#[derive(Clone, Debug)]
pub struct Declaration {
    /// For messages.
    pub text: Text,
    /// For messages.
    pub line: u32,
    /// The loops and conditions around it, outermost first.
    pub scopes: List<Scope>,
    /// The depth of the loop that runs over time.
    pub time_loop: Option<usize>,
    /// The left side.
    pub target: Reference,
    /// The right side.
    pub rule: Rule,
    /// False if the likelihood does not need it and it is no Markov state.
    pub filtered: bool,
    /// Whether its law, which is then a truncated one, is left without its normalising constant.
    pub censored: bool,
}

/// A loop or a condition, over constants.
#[derive(Clone, Debug)]
pub enum Scope {
    /// Its index's name, first value and last value.
    Loop(Text, Expr, Expr),
    /// What is inside exists only where this is not zero.
    When(Expr),
}

/// The right side of a declaration.
#[derive(Clone, Debug)]
pub enum Rule {
    /// `<-` in a `data` block. It reads observed values as constants, and passes missing ones on.
    Data(Expr),
    /// `<-`, with any link on the left moved to the right.
    Computed(Expr),
    /// `~`, with a position in [`Definition::laws`] and the arguments that the law takes.
    Random(Role, usize, List<Expr>),
}

/// What a random declaration is to the filter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Part of theta.
    Parameter,
    /// Drawn for each particle.
    State,
    /// Given by the caller or by a `data` block, unless missing.
    Observed,
    /// Outside the filter; drawn on request.
    Replicate,
}

impl Definition {
    /// Why the text rules a capability out, if it does.
    pub fn lack(&self, capability: Capability) -> Option<&str> {
        self.lacks.iter().find(|(lacking, _)| *lacking == capability).map(|(_, reason)| &**reason)
    }
}
