//! Checkpoints from before `Auto` could take the marginalised filter go on with the filter that they had.

use ssmc::{Auto, FilterKind, Pmmh, ssm};

ssm! {
    struct Jumps;
    data y[T];
    model {
        sigma ~ dunif(0.5, 2)
        x[1] ~ dnorm(0, sd = 1000)
        y[1] ~ dnorm(0, 1)
        for (t in 2:T) {
            s[t] ~ dbern(0.3)
            x[t] ~ dnorm(x[t-1], sd = 0.01 + sigma * s[t])
            y[t] ~ dnorm(x[t], 100)
        }
    }
}

/// The first release saved both after 10 iterations with the guided filter: by `Auto` itself, and by its choice.
#[test]
fn auto_keeps_the_filter_of_an_earlier_checkpoint() {
    let model = Jumps::new(JumpsData { y: vec![1.0, 2.0, 2.0, 4.0, 3.0] }).unwrap();
    let params = JumpsParams { sigma: 1.0 };
    let choice = Auto::new(50).choose(&model, &params).unwrap();
    assert_eq!(choice.kind(), FilterKind::Marginalised);
    let finish = |(name, filter): (&str, Auto)| {
        let pmmh = Pmmh::new(filter).chains(1).warmup(20).draws(200);
        let fresh = pmmh.start(&model, &params).unwrap();
        assert!(fresh.result().unwrap().method().contains("marginalised"));
        let path = format!("{}/tests/fitting/fixtures/{name}.bin", env!("CARGO_MANIFEST_DIR"));
        let mut run = fresh.resume(path).unwrap();
        assert_eq!(run.progress().done, 10);
        run.finish().unwrap()
    };
    let [open, chosen] =
        [("switching-auto", Auto::new(50)), ("switching-chosen", choice.filter())].map(finish);
    assert!(chosen.method().contains("from the guided filter on"), "{}", chosen.method());
    assert_eq!(open.column(0), chosen.column(0));
}
