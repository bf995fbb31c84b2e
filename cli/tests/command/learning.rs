//! The filters that learn conjugate parameters.

use crate::remedies::assert_native;
use crate::support::{Desk, assert_contains, assert_near};

const MODEL: &str = "lambda ~ dgamma(2, 1); p ~ dunif(0.1, 1)
    for (t in 1:T) { open[t] ~ dbern(p); y[t] ~ dpois(lambda * open[t]) }";

#[test]
fn they_give_the_posterior_and_the_evidence() {
    let desk = Desk::new();
    desk.write("m.bug", MODEL).write("y.csv", "y\n3\n5\n2");
    // Every site is open, so the posterior is a gamma with shape 12 and rate 4.
    let evidence = (0.8f64.powi(3) * 39_916_800.0 / (6.0 * 120.0 * 2.0 * 4f64.powi(12))).ln();
    for method in ["storvik", "particle-learning"] {
        let line = format!("filter m.bug --data y.csv --time t --method {method} --seed 1");
        let result = desk.json(&format!("{line} --set p=0.8 --out {method}"));
        // With 10000 particles each bound is five standard errors or more.
        assert_near(&result["log_likelihood"], evidence, 0.1);
        assert_near(&result["summary"]["lambda"]["mean"], 3.0, 0.06);
        assert_near(&result["summary"]["lambda"]["sd"], 0.75f64.sqrt(), 0.05);
        assert_near(&result["summary"]["lambda"]["q97.5"], 4.9205, 0.2);
        assert_near(&result["parameters"]["lambda"]["mean"][0], 2.5, 0.08);
        assert_contains(&desk.text(&format!("summary {method}")), &["lambda"]);

        let error = desk.failure(&line).to_string();
        assert_contains(&error, &["`p` is not conjugate", "--set", "`ssmc fit`"]);
        assert_native(&error);
        let few = desk.json(&format!("{line} --set p=0.8 --particles 20 --replicates 2"));
        assert_contains(&few["warnings"].to_string(), &["descend from", "`ssmc fit`"]);
        // Each run is so noisy that the mean of the logs would be far too low.
        let many = desk.json(&format!("{line} --set p=0.8 --particles 3 --replicates 2000"));
        let error = many["standard_error"].as_f64().unwrap();
        assert!(error < 0.05);
        assert_near(&many["log_likelihood"], evidence, 4.0 * error);
        let smooth = format!(
            "smooth m.bug --data y.csv --latent open --method {method} --set p=0.8 --set lambda=1"
        );
        desk.assert_fails(&smooth, &["`ssmc filter` alone"]);
    }
}
