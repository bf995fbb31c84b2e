//! A compiled model before and after it meets its data.

use std::fmt;
use std::sync::Arc;

use super::bound::Bound;
use super::plan::Plan;
use super::prior::Prior;
use super::stepless::Stepless;
use super::steps::Steps;
use crate::error::{Error, Result};
use crate::graph::data::{self, Data};
use crate::graph::tape::Tape;
use crate::graph::unlinked::Unlinked;
use crate::model::{Capability, Model, Process, Supports};
use crate::values::{Record, Values};

/// A model that `ssm!` generated.
pub trait Compiled: Model + Sized {
    /// All that the caller supplies.
    type Data: Record;
    /// The value of every node over time. See [`Nodes`](crate::Nodes).
    type Nodes: Record;
    /// The data that an online run is given at the start.
    type Constants: Record;
    /// The data of one time.
    type Row: Record;

    /// The model without its data or its types.
    fn blueprint() -> Blueprint;

    /// The model without its types.
    fn linked(&self) -> &Linked;

    #[doc(hidden)]
    fn from_linked(linked: Linked) -> Self;

    /// The same model, with these time-indexed variables computed on the particles, so that filters
    /// report them beside the states. It replaces any earlier list.
    ///
    /// A variable that reads the whole path, or several units, is an error: a smoother gives those.
    fn monitor(&self, names: &[&str]) -> Result<Self> {
        self.linked().monitor(names).map(Self::from_linked)
    }

    /// The same model over so many more times, at which every observation is missing, so that any
    /// filter, smoother or sampler forecasts. It has no monitors.
    ///
    /// `future` holds each covariate's values for those times alone. A model whose declarations depend
    /// on the final time is refused, since extending it would change its past.
    fn extend(&self, times: usize, future: &Values) -> Result<Self> {
        self.linked().extend(times, future).map(Self::from_linked)
    }
}

/// A compiled model that has no data yet, for a program that knows its variables only by name.
#[derive(Clone, Copy)]
pub struct Blueprint(pub(super) &'static Unlinked);

/// How generated code makes one.
pub const fn blueprint(definition: &'static Unlinked) -> Blueprint {
    Blueprint(definition)
}

impl Blueprint {
    /// Links the model to its data, ignoring names that its header does not list.
    ///
    /// This runs the loops, and checks that each element read is defined exactly once and that each
    /// index is in range. A `data` block draws from the seed that is named `.RNG.seed`, or from 0. Afterwards only an index taken from a random node can fail.
    pub fn build(self, data: &Values) -> Result<Linked> {
        Linked::new(self.0, data::bind(self.0, data)?, Vec::new())
    }

    /// The same, for a caller that is sure to need the graph, which is then not built a second time.
    #[doc(hidden)]
    pub fn build_with_graph(self, data: &Values) -> Result<Linked> {
        let (linked, tape) = Linked::with_tape(self.0, data::bind(self.0, data)?, Vec::new())?;
        linked.bound.keep(tape);
        Ok(linked)
    }
}

impl fmt::Debug for Blueprint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Blueprint").field(&self.0.name).finish()
    }
}

/// A compiled model with its data, whose parameters and states go by name. Cloning is cheap.
///
/// Every method accepts it, and reports at run time a capability that it lacks.
#[derive(Clone)]
pub struct Linked {
    bound: Arc<Bound>,
    process: Arc<dyn Process>,
    /// How many programs its steps share.
    programs: usize,
}

/// The steps of a model, or else why no filter can run it.
fn plan(tape: &Tape, monitors: &[usize]) -> Result<Result<Plan>> {
    if let Some(refusal) =
        tape.definition.offers(Capability::Markov).err().or(tape.unsettled.clone())
    {
        return Ok(Err(refusal));
    }
    let plan = Plan::new(tape, monitors, None)?;
    Ok(plan.check_draws().map(|()| plan))
}

impl Linked {
    fn new(model: &'static Unlinked, data: Data, monitors: Vec<usize>) -> Result<Self> {
        Ok(Self::with_tape(model, data, monitors)?.0)
    }

    fn with_tape(
        model: &'static Unlinked,
        data: Data,
        monitors: Vec<usize>,
    ) -> Result<(Self, Tape)> {
        let names = monitors.iter().flat_map(|&at| model.variables[at].name.bytes().chain([0]));
        let text = data::fnv(model.fingerprint.to_le_bytes().into_iter().chain(names));
        let fingerprint = [text, data::fingerprint(model, &data)];
        let bound = Arc::new(Bound::new(model, data, monitors));
        let tape = bound.tape()?;
        let prior = Prior::new(&tape);
        let (programs, process): (_, Arc<dyn Process>) = match plan(&tape, &bound.monitors)? {
            Ok(plan) => (
                plan.programs.len(),
                Arc::new(Steps::new(plan, Arc::new(prior), fingerprint, Some(bound.clone()))),
            ),
            Err(refusal) => {
                (0, Arc::new(Stepless { bound: bound.clone(), prior, fingerprint, refusal }))
            }
        };
        Ok((Self { bound, process, programs }, tape))
    }

    /// The model without these data.
    pub fn blueprint(&self) -> Blueprint {
        Blueprint(self.bound.model)
    }

    /// The data that it was built from.
    pub fn data(&self) -> Values {
        data::unbind(self.bound.model, self.bound())
    }

    pub(super) fn bound(&self) -> &Data {
        &self.bound.data
    }

    /// See [`Compiled::monitor`].
    pub fn monitor(&self, names: &[&str]) -> Result<Self> {
        let definition = self.bound.model;
        let find = |&name: &&str| {
            let defined =
                definition.declarations.iter().map(|declaration| declaration.target.variable);
            defined
                .into_iter()
                .find(|&at| definition.variables[at].name == name)
                .ok_or_else(|| Error::value(name, "is not defined by the model"))
        };
        let mut monitors = names.iter().map(find).collect::<Result<Vec<_>>>()?;
        monitors.sort_unstable();
        monitors.dedup();
        Self::new(definition, self.bound().clone(), monitors)
    }
}

impl fmt::Debug for Linked {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let process = self.process();
        f.debug_struct(&self.bound.model.name)
            .field("parameters", &process.parameters().elements().len())
            .field("units", &process.units())
            .field("steps", &(0..process.units()).map(|unit| process.steps(unit)).sum::<usize>())
            .field("kinds_of_step", &self.programs)
            .finish()
    }
}

impl Model for Linked {
    type Params = Values;
    type State = Values;

    fn process(&self) -> &dyn Process {
        &*self.process
    }
}

impl<C: ?Sized> Supports<C> for Linked {}
