//! The typed face of a model.

use super::{Columns, Process, Step};
use crate::error::{Error, Result};
use crate::graph::Graph;
use crate::values::{Element, Record, Values};

/// A model with its data. `ssm!` implements it, and every algorithm is generic over it.
pub trait Model: Sync {
    /// The parameters.
    type Params: Record;
    /// One particle at one step.
    type State: Record;

    /// The steps that algorithms run.
    fn process(&self) -> &dyn Process;

    /// The model as an object, whose nodes can be listed, set, simulated and calculated.
    fn graph(&self) -> Result<Graph> {
        self.process().graph()
    }

    /// The parameters as the flat vector that steps take, or an error if one that the likelihood
    /// needs is not a finite number, or if the model [has no steps](Process::markov).
    fn theta(&self, params: &Self::Params) -> Result<Vec<f64>> {
        theta(self.process(), &params.to_values()?)
    }

    /// The inverse of [`theta`](Self::theta).
    fn params(&self, theta: &[f64]) -> Result<Self::Params> {
        Record::from_values(&self.process().parameters().values(theta))
    }

    /// One of the particles after a step. A state that the step does not hold is missing.
    fn state(&self, step: Step, particles: &Columns, row: usize) -> Result<Self::State> {
        Record::from_values(&state(self.process(), step, particles, row)?)
    }
}

fn theta(process: &dyn Process, params: &Values) -> Result<Vec<f64>> {
    process.markov()?;
    let space = process.parameters();
    let theta = space.flatten(params)?;
    let mut needed = (0..process.units()).flat_map(|unit| process.reads(unit));
    match needed.find(|&&at| !theta[at].is_finite()) {
        None => Ok(theta),
        Some(&at) if theta[at].is_nan() => {
            Err(Error::value(&space.elements()[at], "is a parameter and has no value"))
        }
        Some(&at) => {
            Err(Error::value(&space.elements()[at], "is infinite; a parameter must be finite"))
        }
    }
}

fn state(process: &dyn Process, step: Step, particles: &Columns, row: usize) -> Result<Values> {
    let mut columns: Vec<_> = process.columns(step).into_iter().enumerate().collect();
    if row >= particles.rows() || columns.len() != particles.width() {
        return Err(Error::value(
            "particles",
            format!("has no row {row} that belongs to this step"),
        ));
    }
    // Where lags are carried the latest value is written last, and stays.
    crate::sorting::sort_by_key(&mut columns, |(_, column)| {
        column.time_axis.map(|axis| column.element.index[axis])
    });
    let cells: Vec<(Element, f64)> = columns
        .into_iter()
        .map(|(at, mut column)| {
            if let Some(axis) = column.time_axis {
                column.element.index.remove(axis);
            }
            (column.element, particles.column(at)[row])
        })
        .collect();
    Ok(Values::gather(cells.iter().map(|(element, value)| (element, *value))))
}

/// A model whose text gives it the capability `C`, such as `dyn LinearGaussian`.
///
/// An algorithm that needs one bounds its model by this, so that a model without it is a compile
/// error that says why. Conditions on the data are still checked when [`Process`] hands it over.
#[diagnostic::on_unimplemented(
    message = "`{Self}` does not offer `{C}`, which this method needs",
    note = "the bootstrap filter works with every model"
)]
pub trait Supports<C: ?Sized>: Model {}

/// A model that is known only by its steps.
pub(crate) struct Untyped<'m>(pub &'m dyn Process);

impl Model for Untyped<'_> {
    type Params = Values;
    type State = Values;

    fn process(&self) -> &dyn Process {
        self.0
    }
}
