//! Sufficient statistics for the parameters whose priors are conjugate.
//!
//! `read` follows the parameters through the priors and the step programs, in the algebra of `form`.
//! `terms` says what each random node adds to the statistics, whose places `layout` keeps. `update` adds
//! that for each particle, and `draw` samples the parameters given the result.

mod draw;
mod form;
mod layout;
mod read;
mod terms;
mod triangle;
mod update;

use std::collections::HashMap;

use draw::Group;
use layout::Layout;
use update::Update;

use crate::engine::steps::Steps;
use crate::error::{Error, Result};
use crate::model::{Capability, Columns, ParameterSpace, Step, SufficientStatistics};
use crate::random::Stream;

pub struct Conjugacy<'a> {
    steps: &'a Steps,
    layout: Layout<'a>,
    prior: Vec<f64>,
    /// By the id of a binding.
    updates: HashMap<u64, Update>,
    groups: Vec<Group>,
}

impl<'a> Conjugacy<'a> {
    /// `fixed` is theta, with NaN for each element that is learnt.
    pub fn new(steps: &'a Steps, fixed: &[f64]) -> Result<Self> {
        let names = steps.prior.elements();
        if fixed.len() != names.len() {
            let problem = format!("has {} numbers, but theta has {}", fixed.len(), names.len());
            return Err(Error::value("fixed", problem));
        }
        crate::model::check_fixed(&*steps.prior, fixed)?;
        let online =
            || Error::unsupported(Capability::Graph, "an online run does not keep its data");
        let tape = steps.bound.as_ref().ok_or_else(online)?.tape()?;
        let mut layout = Layout::new(names, fixed);
        let priors = read::priors(&tape, &mut layout)?;
        let updates = read::steps(&steps.plan, &mut layout)?;

        // A normal prior counts as one more observation of its coefficient.
        let (mut prior, none) = (Columns::new(1, layout.start.len()), Columns::default());
        prior.columns_mut().zip(&layout.start).for_each(|(column, &start)| column[0] = start);
        priors
            .add(&layout, (&[], &none, &none), &[0.0], &mut prior)
            .map_err(|(site, element)| layout.refusal(element.into(), &tape.name(site as u32)))?;
        Ok(Self { steps, prior: prior.row(0), updates, groups: draw::groups(&layout), layout })
    }
}

impl SufficientStatistics for Conjugacy<'_> {
    fn prior(&self) -> &[f64] {
        &self.prior
    }

    fn update(
        &self,
        step: Step,
        from: &Columns,
        to: &Columns,
        log_weights: &[f64],
        statistics: &mut Columns,
    ) -> Result<()> {
        let stage = self.steps.plan.stage(step);
        let update = &self.updates[&stage.binding.id];
        update.add(&self.layout, (stage.row, from, to), log_weights, statistics).map_err(
            |(site, element)| self.layout.refusal(element.into(), &read::name(stage, site)),
        )
    }

    fn draw(&self, statistics: &Columns, thetas: &mut Columns, stream: Stream) {
        draw::sweep(&self.layout, &self.groups, statistics, thetas, stream);
    }
}
