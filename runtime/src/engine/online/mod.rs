//! A model that takes its data one time after another.
//!
//! An endless series is folded into a short window: the first few times as they are, then the latest
//! few, then some still to come. A row links that window by the same code as a whole series, and plans the
//! steps that it completes. A row whose window is like an earlier one takes those steps again, with its own numbers.

mod memory;
mod window;

use std::cell::RefCell;
use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::linked::Blueprint;
use super::plan::{Arrival, Concerned, Plan};
use super::prior::Prior;
use super::steps::Steps;
use crate::error::{Error, Result};
use crate::graph::data::{self, Data};
use crate::graph::tape::Tape;
use crate::graph::trace::Trace;
use crate::graph::unlinked::Unlinked;
use crate::graph::unroll::{Window, unroll};
use crate::model::{Capability, Model, Process, Step, Supports};
use crate::values::{Array, Element, Values};
use memory::Memory;
use window::{Fold, put_row};

/// A model whose steps grow as rows of data are pushed, in constant memory.
///
/// After a push, its [`process`](Model::process) can run only the steps that the push added. A step is
/// added once all that it reads has arrived, so a model that looks ahead runs behind its rows.
#[derive(Clone)]
pub struct Feed {
    fold: Fold,
    window: Data,
    /// Where the next window is tried, so that a bad row changes nothing.
    spare: Data,
    rows: usize,
    /// Those of the last row that was linked. If later ones were recalled, the memory has theirs.
    steps: Arc<Steps>,
    is_recalled: bool,
    memory: Memory,
    /// See [`Trace::tables`].
    tables: Vec<bool>,
    ends: Vec<End>,
}

/// A unit's number of steps, and the columns after the last.
type End = (usize, Vec<Element>);

/// A [`Feed`] as data. Numbers are stored as their bits, which every format keeps.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SavedFeed {
    version: u32,
    model: u64,
    #[serde(deserialize_with = "crate::values::count")]
    rows: usize,
    constants: Vec<SavedArray>,
    /// The first rows and the latest, by their number from 1.
    held: Vec<(usize, Vec<SavedArray>)>,
}

/// A name, a shape and the elements.
type SavedArray = (String, Vec<usize>, Vec<u64>);

const VERSION: u32 = 1;

impl Blueprint {
    /// Starts an online run from the data that have no time index, and every size but the final time.
    pub fn feed(self, constants: &Values) -> Result<Feed> {
        let definition = self.0;
        definition.offers(Capability::Online)?;
        let (fold, window, tape) = Fold::find(definition, constants)?;
        tape.unsettled.clone().map_or(Ok(()), Err)?;
        let prior = Arc::new(Prior::new(&tape));
        let whole = Plan::new(&tape, &[], None)?;
        fold.check(&tape, &whole)?;
        let mut reads: Vec<_> =
            whole.units.iter().flat_map(|unit| unit.reads.iter().copied()).collect();
        reads.sort_unstable();
        reads.dedup();

        let fingerprint = [
            data::fnv(definition.fingerprint.to_le_bytes().into_iter()),
            data::fingerprint(definition, &window),
        ];
        let mut plan = Plan::new(&tape, &[], Some(Arrival { newest: 0, shift: 0 }))?;
        plan.units.iter_mut().for_each(|unit| unit.reads.clone_from(&reads));
        let ends = vec![(0, Vec::new()); plan.units.len()];
        let steps = Steps::new(plan, prior, fingerprint, None);
        Ok(Feed {
            fold,
            spare: window.clone(),
            window,
            rows: 0,
            memory: Memory::new(&steps),
            steps: Arc::new(steps),
            is_recalled: false,
            tables: window::tables(&tape),
            ends,
        })
    }

    /// Carries on from a saved feed. It is an error if that belongs to another model.
    pub fn restore(self, saved: &SavedFeed) -> Result<Feed> {
        let refuse = |problem: &str| Err(Error::value("saved feed", problem));
        if saved.version != VERSION {
            return refuse(&format!(
                "has format version {}, and this release reads version {VERSION}",
                saved.version
            ));
        }
        if saved.model != self.0.fingerprint {
            return refuse("belongs to a different model");
        }
        let mut feed = self.feed(&from_bits(&saved.constants)?)?;
        if !saved.held.iter().map(|(row, _)| *row).eq(feed.fold.held(saved.rows)) {
            return refuse("is damaged: it does not hold the rows that the model needs");
        }
        for (at, (_, row)) in saved.held.iter().enumerate() {
            put_row(self.0, &mut feed.window, at, &from_bits(row)?)?;
        }
        // The last step of a unit may have come with an earlier row, so the links cannot be checked again.
        let (_, plan) = feed.plan(&feed.window, saved.rows, None)?;
        feed.ends = ends(&plan);
        feed.adopt(plan, saved.rows);
        Ok(feed)
    }
}

impl Feed {
    /// Takes the data of the next time: a value for each time-indexed name, without its time index.
    /// After an error the feed is as it was.
    pub fn push(&mut self, row: &Values) -> Result<()> {
        let definition = self.definition();
        window::copy_rows(definition, &self.window, &mut self.spare);
        let at = self.fold.make_room(definition, &mut self.spare, self.rows);
        put_row(definition, &mut self.spare, at, row)?;
        let shift = (self.rows + 1).checked_sub(self.fold.newest);
        if shift.is_some_and(|shift| self.memory.recall(&self.spare, shift, &mut self.ends)) {
            (self.rows, self.is_recalled) = (self.rows + 1, true);
        } else {
            self.link(shift)?;
        }
        std::mem::swap(&mut self.window, &mut self.spare);
        Ok(())
    }

    /// Links the spare window. If that is full, and so has a `shift`, it is remembered.
    fn link(&mut self, shift: Option<usize>) -> Result<()> {
        let trace = |_| RefCell::new(self.fold.trace(self.definition(), &self.spare, &self.tables));
        let trace = shift.map(trace);
        let (tape, plan) = self.plan(&self.spare, self.rows + 1, trace.as_ref())?;

        let continues = |(unit, (steps, columns)): (&super::plan::Unit, &End)| {
            unit.skipped == *steps && unit.entering.iter().map(|column| &column.element).eq(columns)
        };
        if plan.units.len() != self.ends.len() || !plan.units.iter().zip(&self.ends).all(continues)
        {
            let reason = format!(
                "row {} changes which earlier states are needed, which could not be known in time",
                self.rows + 1
            );
            return Err(Error::unsupported(Capability::Online, reason));
        }
        self.ends = ends(&plan);
        self.adopt(plan, self.rows + 1);
        let trace = trace.map(RefCell::into_inner).filter(|trace| !trace.is_unique);
        if let Some((shift, trace)) = shift.zip(trace)
            && let Ok(concerned) = Concerned::find(&tape, &self.steps.plan, self.fold.newest as u32)
        {
            self.memory.learn((&self.spare, shift), (&tape, trace), &self.steps, concerned);
        }
        Ok(())
    }

    /// The number of rows pushed so far.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// All that [`Blueprint::restore`] needs. Its size does not grow with the rows.
    pub fn save(&self) -> SavedFeed {
        let definition = self.definition();
        let row = |(at, row)| (row, to_bits(&window::get_row(definition, &self.window, at)));
        SavedFeed {
            version: VERSION,
            model: definition.fingerprint,
            rows: self.rows,
            constants: to_bits(&window::constants(definition, &self.window)),
            held: self.fold.held(self.rows).enumerate().map(row).collect(),
        }
    }

    fn definition(&self) -> &'static Unlinked {
        self.steps.plan.definition
    }

    fn plan(
        &self,
        window: &Data,
        rows: usize,
        trace: Option<&RefCell<Trace>>,
    ) -> Result<(Tape, Plan)> {
        let shift = rows.saturating_sub(self.fold.newest);
        let newest = (rows - shift) as u32;
        let (tape, reach) = unroll(
            self.definition(),
            window,
            Some(Window { head: self.fold.head as i64, shift: shift as i64, newest, trace }),
        )?;
        self.fold.check_reach(self.definition(), &reach)?;
        let plan = Plan::new(&tape, &[], Some(Arrival { newest, shift }))?;
        plan.check_draws().map(|()| (tape, plan))
    }

    fn adopt(&mut self, mut plan: Plan, rows: usize) {
        plan.units.iter_mut().for_each(|unit| unit.reads = self.steps.reads(0).to_vec());
        self.steps =
            Arc::new(Steps::new(plan, self.steps.prior.clone(), self.steps.fingerprint, None));
        (self.rows, self.is_recalled) = (rows, false);
    }
}

fn ends(plan: &Plan) -> Vec<End> {
    let end = |(at, unit): (usize, &super::plan::Unit)| {
        let columns =
            unit.steps().checked_sub(1).map(|index| plan.columns(Step { unit: at, index }));
        (unit.steps(), columns.into_iter().flatten().map(|column| column.element).collect())
    };
    plan.units.iter().enumerate().map(end).collect()
}

fn to_bits(values: &Values) -> Vec<SavedArray> {
    values
        .iter()
        .map(|(name, array)| {
            (
                name.to_owned(),
                array.shape().to_vec(),
                array.values().iter().map(|x| x.to_bits()).collect(),
            )
        })
        .collect()
}

fn from_bits(saved: &[SavedArray]) -> Result<Values> {
    saved.iter().try_fold(Values::new(), |values, (name, shape, bits)| {
        Ok(values.with(
            name,
            Array::new(shape.clone(), bits.iter().copied().map(f64::from_bits).collect())?,
        ))
    })
}

impl Model for Feed {
    type Params = Values;
    type State = Values;

    fn process(&self) -> &dyn Process {
        if self.is_recalled { &self.memory.steps } else { &*self.steps }
    }
}

impl<C: ?Sized> Supports<C> for Feed {}

impl fmt::Debug for Feed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Feed")
            .field("model", &self.definition().name)
            .field("rows", &self.rows)
            .finish()
    }
}
