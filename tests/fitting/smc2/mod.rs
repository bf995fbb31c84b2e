//! SMC² and IBIS against quadrature, and their runs against interruption.

mod accuracy;
mod reference;
mod refusals;
mod runs;

use ssmc::algorithm::{At, Estimate, FilterStep, Particles, Request, Unbiased};
use ssmc::prelude::*;
use ssmc::{Linked, Result};

fn load(text: &str, y: &[f64]) -> Linked {
    ssmc::load(text, &Values::new().with("y", y.to_vec())).unwrap()
}

fn none() -> Values {
    Values::new()
}

/// A user's filter that can be stepped.
#[derive(Clone)]
struct OwnStep;

impl<M: Model> FilterStep<M> for OwnStep {
    fn step(&mut self, at: At<'_, M>, particles: &mut Particles) -> Result<Estimate> {
        particles.resample_below(0.5, Resampling::Systematic, at.resampling());
        particles.propagate(at.process(), at.step(), at.parameters(), at.noise())
    }
}

impl Unbiased for OwnStep {}

/// A user's filter that gives only the likelihood of a whole unit.
struct Whole<L>(L);

impl<L: Likelihood<Linked>> Likelihood<Linked> for Whole<L> {
    fn estimate(&self, model: &Linked, request: Request<'_>) -> Result<Estimate> {
        self.0.estimate(model, request)
    }
}
