use ssmc::prelude::*;

ssm! {
    struct Series;
    data y[T];
    model {
        x[1] ~ dnorm(0, 1)
        for (t in 2:T) { x[t] ~ dnorm(x[t-1], 1) }
        for (t in 1:T) { y[t] ~ dpois(exp(x[t])) }
    }
}

fn main() {
    let model = Series::new(SeriesData { y: vec![1.0] }).unwrap();
    let _ = ExtendedKalman::new().run(&model, &SeriesParams {});
}
