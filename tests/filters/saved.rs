//! Online filters that were saved by the methods that came after the first release.

use ssmc::*;

use crate::checks::{assert_close, for_each};

ssm! {
    /// It is linear, so that every method here is exact.
    struct Trend;
    data y[T];
    model {
        level[1] ~ dnorm(0, 1)
        slope[1] ~ dnorm(0, 1)
        for (t in 2:T) {
            slope[t] ~ dnorm(slope[t-1], sd = 0.3)
            level[t] ~ dnorm(level[t-1] + slope[t-1], sd = 0.5)
        }
        for (t in 1:T) { y[t] ~ dnorm(level[t], 1) }
    }
}

/// The filters were saved after the first three.
const Y: [f64; 6] = [0.3, 1.0, 2.2, 2.0, 4.5, 4.1];

/// `SSMC_WRITE_FIXTURES=1` writes a sample that is not there yet.
#[test]
fn filters_saved_in_format_1_reach_the_exact_likelihood() {
    let model = Trend::new(TrendData { y: Y.to_vec() }).unwrap();
    let exact = Kalman::new().run(&model, &TrendParams {}).unwrap().log_likelihood();
    let push = |online: &mut Online<Trend>, rows: &[f64]| {
        for &y in rows {
            online.push(&TrendRow { y }).unwrap();
        }
        serde_json::to_string(&online.save().unwrap()).unwrap() + "\n"
    };
    let mut names = ["extended", "unscented", "marginalised"].into_iter();
    for_each!(filter in [ExtendedKalman::new(), UnscentedKalman::new(), Marginalised::new(3).seed(1)] {
        let name = names.next().unwrap();
        let path = format!("{}/tests/filters/online-{name}-1.json", env!("CARGO_MANIFEST_DIR"));
        if std::env::var_os("SSMC_WRITE_FIXTURES").is_some() && !std::fs::exists(&path).unwrap() {
            let mut online = Online::new(filter.clone(), &TrendConstants {}, &TrendParams {}).unwrap();
            std::fs::write(&path, push(&mut online, &Y[..3])).unwrap();
        }
        let text = std::fs::read_to_string(path).unwrap();
        let mut online = Online::restore(filter, &serde_json::from_str(&text).unwrap()).unwrap();
        assert_eq!(push(&mut online, &[]), text, "{name}");
        push(&mut online, &Y[3..]);
        assert_close(&[online.log_likelihood()], &[exact], 1e-9);
    });
}
