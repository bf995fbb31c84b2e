//! A filter's step in the model's own types.

use super::step::At;
use crate::engine::typed::{self, Typed, TypedStep};
use crate::error::{Error, Result};
use crate::model::{Columns, Step};
use crate::particles::{Estimate, Particles};
use crate::random::Generator;
use crate::values::Record;

impl<'a, M: Typed> At<'a, M> {
    /// The parameters by name.
    pub fn params(&self) -> Result<M::Params> {
        Record::from_values(&self.process().parameters().values(self.theta()))
    }

    /// This step, for one particle.
    pub fn typed(&self) -> Result<TypedStep<'a, M>> {
        TypedStep::new(self.process(), self.step(), self.theta().into())
    }

    /// Moves the particles one at a time. Given the step and an ancestor, `each` gives the new particle and
    /// what to add to its log weight. It uses the randomness of [`noise`](Self::noise).
    #[inline(always)]
    pub fn advance(
        &self,
        particles: &mut Particles,
        mut each: impl FnMut(&TypedStep<'a, M>, &M::Particle, &mut Generator) -> (M::Particle, f64),
    ) -> Result<Estimate> {
        let (step, mut rng) = (self.typed()?, self.context.moving().generator());
        particles.advance(self.parameters(), self.noise(), |next| {
            step.advance(
                next,
                #[inline(always)]
                |before| each(&step, before, &mut rng),
            )
        })
    }

    /// Particles that have taken this step, by field and with no copy.
    pub fn view<'p>(&self, particles: &'p Columns) -> Result<M::View<'p>> {
        typed::view::<M>(self.process(), self.step(), particles)
    }

    /// The same, to write to. The table is first given this step's columns and so many rows.
    pub fn view_mut<'p>(&self, particles: &'p mut Columns, rows: usize) -> M::ViewMut<'p> {
        particles.reshape(rows, self.process().width(self.step()));
        typed::view_mut::<M>(self.process(), self.step(), particles)
            .expect("a filter of this model is at this step")
    }

    /// Particles that have yet to take this step. It is an error at the first, where they hold nothing.
    pub fn view_before<'p>(&self, particles: &'p Columns) -> Result<M::View<'p>> {
        let first = || Error::value("particles", "hold nothing before the first step");
        let index = self.step().index.checked_sub(1).ok_or_else(first)?;
        typed::view::<M>(self.process(), Step { index, ..self.step() }, particles)
    }
}
