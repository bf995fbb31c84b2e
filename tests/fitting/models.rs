//! The models that several tests share.

use ssmc::{Values, ssm};

use crate::exact::{Grid, kalman};

pub const Y: [f64; 10] = [-0.9, 1.6, 0.6, 1.3, 1.5, 0.3, -0.8, -1.3, 0.5, 1.1];

ssm! {
    pub struct Autoregression;
    data y[T];
    model {
        phi ~ dunif(-1, 1)
        sigma ~ dunif(0, 2)
        variance <- sigma^2
        x[1] ~ dnorm(0, 1)
        for (t in 2:T) { x[t] ~ dnorm(phi * x[t-1], sd = sigma) }
        for (t in 1:T) {
            y[t] ~ dnorm(x[t], var = 0.5)
            again[t] ~ dnorm(x[t], var = 0.5)
        }
        total <- sum(x[1:T])
    }
}

pub fn autoregression() -> Autoregression {
    Autoregression::new(AutoregressionData { y: Y.to_vec() }).unwrap()
}

pub fn start() -> AutoregressionParams {
    AutoregressionParams { phi: 0.5, sigma: 1.0 }
}

pub fn increments(phi: f64, sigma: f64) -> Vec<f64> {
    kalman(&Y, (0.0, 1.0), |_| (0.0, phi, sigma * sigma), 0.5)
}

/// The posterior of `phi` and `sigma`.
pub fn grid() -> Grid {
    Grid::new((-1.0, 1.0), (0.0, 2.0), |phi, sigma| increments(phi, sigma).iter().sum())
}

ssm! {
    /// The last of its observations can be out of any particle's reach.
    pub struct Thinned;
    data y[T];
    time t;
    model {
        p ~ dunif(0, 1)
        for (t in 1:T) {
            n[t] ~ dbin(p, 10)
            y[t] ~ dbin(0.5, n[t])
        }
    }
}

pub fn scalar(values: &Values, name: &str) -> f64 {
    values.get(name).unwrap().values()[0]
}

/// The `y` of one of the models in `faults`.
pub fn fault_data<T: serde::de::DeserializeOwned>(name: &str) -> T {
    let path = format!("{}/tests/fitting/faults/{name}/data.json", env!("CARGO_MANIFEST_DIR"));
    let all: serde_json::Value =
        serde_json::from_str(&std::fs::read_to_string(path).unwrap()).unwrap();
    T::deserialize(&all["y"]).unwrap()
}
