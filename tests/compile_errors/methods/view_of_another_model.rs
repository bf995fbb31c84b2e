use ssmc::algorithm::{Columns, Step, Typed};
use ssmc::prelude::*;

ssm! { struct Walk; data y[T]; time t; model { for (t in 1:T) { x[t] ~ dnorm(0, 1); y[t] ~ dnorm(x[t], 1) } } }
ssm! { struct Other; data y[T]; time t; model { for (t in 1:T) { x[t] ~ dexp(1); y[t] ~ dpois(x[t]) } } }

fn total(view: <Walk as Typed>::View<'_>) -> f64 {
    view.x.iter().sum()
}

fn main() {
    let (model, particles) = (Other::new(OtherData { y: vec![1.0] }).unwrap(), Columns::new(10, 1));
    total(model.view(Step { unit: 0, index: 0 }, &particles).unwrap());
}
