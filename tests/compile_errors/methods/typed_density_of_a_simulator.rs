use ssmc::algorithm::Typed;
use ssmc::prelude::*;

struct Jump;

impl ssmc::distribution::Distribution for Jump {
    fn support(&self, _: &[f64]) -> ssmc::distribution::Support {
        ssmc::distribution::Support::Reals(f64::NEG_INFINITY, f64::INFINITY)
    }

    fn sample(&self, args: &[f64], rng: &mut ssmc::algorithm::Generator) -> f64 {
        args[0] + rng.normal()
    }
}

ssm! {
    struct Series;
    data y[T];
    use Jump(from) without density;
    model {
        x[1] ~ dnorm(0, 1)
        for (t in 2:T) { x[t] ~ Jump(x[t-1]) }
        for (t in 1:T) { y[t] ~ dpois(exp(x[t])) }
    }
}

fn main() {
    let model = Series::new(SeriesData { y: vec![1.0] }).unwrap();
    let step = &model.steps(0, &SeriesParams {}).unwrap()[0];
    step.log_transition(&step.missing(), &step.missing());
}
