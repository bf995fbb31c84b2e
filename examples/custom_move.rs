//! A move of your own beside the Hamiltonian ones: a conjugate Gibbs draw of a precision.
//!
//!     cargo run --release --example custom_move

use rand_distr::{Distribution, Gamma};
use ssmc::algorithm::{NodeMove, NodeUpdate};
use ssmc::{Error, Fit, Result, Values, ssm};

ssm! {
    /// A random walk, read with noise of precision `tau`.
    pub struct Level;
    data y[T], shape, rate;
    model {
        sigma ~ dunif(0, 2)
        tau ~ dgamma(shape, rate)
        x[1] ~ dnorm(0, sd = 10)
        for (t in 2:T) { x[t] ~ dnorm(x[t-1], sd = sigma) }
        for (t in 1:T) { y[t] ~ dnorm(x[t], tau) }
    }
}

/// The observations.
pub const READINGS: [f64; 14] =
    [1.2, 0.1, 1.9, 1.1, 2.8, 1.7, 3.4, 2.2, 2.9, 4.6, 3.1, 4.4, 3.6, 5.2];
/// The move, with the prior of `tau`.
pub const PRIOR: ConjugatePrecision = ConjugatePrecision { shape: 2.0, rate: 1.0 };

/// Given the states, a precision with a gamma prior has a gamma distribution.
#[derive(Debug)]
pub struct ConjugatePrecision {
    /// Of the prior.
    pub shape: f64,
    /// Of the prior.
    pub rate: f64,
}

impl NodeMove for ConjugatePrecision {
    fn describe(&self) -> String {
        format!("conjugate draws under dgamma({}, {})", self.shape, self.rate)
    }

    fn apply(&self, update: &mut NodeUpdate) -> Result<()> {
        // A move sees every node, even those that the other moves integrate out.
        let (x, y) = (update.nodes().get("x")?, update.nodes().get("y")?);
        let squares: f64 = x.values().iter().zip(y.values()).map(|(x, y)| (y - x) * (y - x)).sum();
        let shape = self.shape + y.values().len() as f64 / 2.0;
        let gamma = Gamma::new(shape, 1.0 / (self.rate + squares / 2.0))
            .map_err(|error| Error::value("tau", format!("cannot be drawn: {error}")))?;
        let tau = gamma.sample(update.rng());
        update.set(&[tau]);
        Ok(())
    }
}

fn main() -> Result<()> {
    let model =
        Level::new(LevelData { y: READINGS.to_vec(), shape: PRIOR.shape, rate: PRIOR.rate })?;

    // `replace_move` would leave `tau` to this move alone.
    let fit = Fit::default().add_move(["tau"], PRIOR).run(&model, &Values::new())?;

    println!("{}\n\n{}", fit.method(), fit.summary());
    for warning in fit.warnings() {
        println!("Warning: {warning}.");
    }
    Ok(())
}
