use ssmc::algorithm::{At, Estimate, FilterStep, ParticleFilter, Particles};
use ssmc::prelude::*;

#[derive(Clone)]
struct Mine;

impl<M: Model> FilterStep<M> for Mine {
    fn step(&mut self, at: At<'_, M>, particles: &mut Particles) -> ssmc::Result<Estimate> {
        particles.propagate(at.process(), at.step(), at.parameters(), at.noise())
    }
}

fn fit(model: &ssmc::Linked) {
    let _ = Pmmh::new(ParticleFilter::new(Mine, 100)).run(model, &Values::new());
}

fn main() {}
