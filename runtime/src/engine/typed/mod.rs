//! Steps and particles with the model's own types.
//!
//! `ssm!` prints a step as plain Rust from the text alone. `slices` checks for each step that the data bear
//! the text out, and where they do not, or where no code was printed, the step's program runs on one lane.

mod layout;
mod recipe;
pub mod single;
mod slices;
mod step;

use std::fmt::Debug;
use std::sync::Arc;

use ssmc_ir::typed::Typing;

pub(super) use slices::Slices;
pub use step::TypedStep;

use self::layout::Layout;
use self::single::{Fields, Given, Visitor};
use super::linked::Compiled;
use super::steps::Steps;
use crate::error::{Error, Result};
use crate::model::{Columns, Process, Step};

/// A model whose particles have a type, so that an algorithm can take them one at a time. `ssm!` implements it.
///
/// ```
/// use ssmc::algorithm::{Stream, Typed};
/// use ssmc::prelude::*;
///
/// ssm! {
///     struct Walk;
///     data y[T];
///     model {
///         sigma ~ dexp(1)
///         x[1] ~ dnorm(0, 1)
///         for (t in 2:T) { x[t] ~ dnorm(x[t-1], sd = sigma) }
///         for (t in 1:T) { y[t] ~ dnorm(x[t], 1) }
///     }
/// }
///
/// let model = Walk::new(WalkData { y: vec![0.3, 1.2] })?;
/// let steps = model.steps(0, &WalkParams { sigma: 0.5 })?;
/// let (mut before, mut rng) = (steps[0].missing(), Stream::new(1).generator());
/// for (step, y) in steps.iter().zip([0.3, 1.2]) {
///     let now = step.sample(&before, &mut rng);
///     let by_hand = -0.5 * (y - now.x).powi(2) - 0.5 * std::f64::consts::TAU.ln();
///     assert!((step.log_observation(&before, &now) - by_hand).abs() < 1e-12);
///     before = now;
/// }
/// # Ok::<(), ssmc::Error>(())
/// ```
pub trait Typed: Compiled {
    /// One particle of one unit. It has a field for each state at its latest time, such as `x`, and for each
    /// earlier time that a later step reads, such as `x_lag1`. What a step does not hold is missing.
    ///
    /// A field has neither the index of time nor that of a panel's units. Any other index makes it an array
    /// if the text gives the length, and else a `Vec`, which must keep its length.
    type Particle: Fields<f64> + Clone + Debug + PartialEq + Send + Sync;
    /// The same fields, with a column of particles for each number. What a step does not hold is empty.
    type View<'a>: Fields<&'a [f64]>;
    /// The same, to write to.
    type ViewMut<'a>: Fields<&'a mut [f64]>;

    /// Whether the printed step calls functions that use fused multiply-adds, and so repays choosing an instruction set.
    #[doc(hidden)]
    const FUSES: bool;

    #[doc(hidden)]
    fn typing() -> &'static Typing<'static>;

    #[doc(hidden)]
    fn step(
        given: &Given<'_>,
        before: &Self::Particle,
        now: &mut Self::Particle,
        visit: &mut impl Visitor,
    );

    /// The steps of a unit at these parameters, one for each time. Most models have only unit 0.
    fn steps(&self, unit: usize, params: &Self::Params) -> Result<Vec<TypedStep<'_, Self>>> {
        let (process, theta) = (self.process(), Arc::<[f64]>::from(self.theta(params)?));
        check(process, Step { unit, index: 0 })?;
        let step = |index| TypedStep::new(process, Step { unit, index }, theta.clone());
        (0..process.steps(unit)).map(step).collect()
    }

    /// The particles after a step, by field and with no copy.
    fn view<'a>(&self, step: Step, particles: &'a Columns) -> Result<Self::View<'a>> {
        view::<Self>(self.process(), step, particles)
    }

    /// The same, to write to.
    fn view_mut<'a>(&self, step: Step, particles: &'a mut Columns) -> Result<Self::ViewMut<'a>> {
        view_mut::<Self>(self.process(), step, particles)
    }
}

/// The steps behind a process, if it has this one.
#[inline]
fn check(process: &dyn Process, step: Step) -> Result<&Steps> {
    process.markov()?;
    let steps = process.as_any().and_then(|any| any.downcast_ref::<Steps>());
    let held = |steps: &&Steps| {
        let unit = steps.plan.units.get(step.unit);
        unit.is_some_and(|unit| {
            (unit.skipped.saturating_sub(1)..unit.steps().max(1)).contains(&step.index)
        })
    };
    let absent = || {
        Error::value(
            "step",
            format!("is {} of unit {}, which the model does not have", step.index, step.unit),
        )
    };
    steps.filter(held).ok_or_else(absent)
}

#[inline]
fn layout<'a>(
    process: &'a dyn Process,
    typing: &Typing,
    step: Step,
    width: usize,
) -> Result<(&'a Steps, Layout)> {
    let steps = check(process, step)?;
    let columns = if process.steps(step.unit) == 0 { Vec::new() } else { steps.plan.columns(step) };
    let layout = Layout::new(&steps.plan, typing, &columns);
    layout.check(width).map(|()| (steps, layout))
}

pub(crate) fn view<'a, M: Typed>(
    process: &dyn Process,
    step: Step,
    particles: &'a Columns,
) -> Result<M::View<'a>> {
    let (steps, layout) = layout(process, M::typing(), step, particles.width())?;
    Ok(layout
        .build(&steps.plan, |column| column.map_or(&[][..], |column| particles.column(column))))
}

pub(crate) fn view_mut<'a, M: Typed>(
    process: &dyn Process,
    step: Step,
    particles: &'a mut Columns,
) -> Result<M::ViewMut<'a>> {
    let (steps, layout) = layout(process, M::typing(), step, particles.width())?;
    let mut columns: Vec<_> = particles.columns_mut().collect();
    let take = |column: Option<usize>| {
        column.and_then(|at| columns.get_mut(at)).map(std::mem::take).unwrap_or_default()
    };
    Ok(layout.build(&steps.plan, take))
}
