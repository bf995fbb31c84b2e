//! Fitting: every method against an exact answer, and long runs against interruption.

/// Runs the body with each Markov chain method in turn, each with so many particles.
macro_rules! each_method {
    ($particles:expr, |$method:ident| $body:expr) => {{
        let $method = ssmc::Pmmh::new(ssmc::Bootstrap::new($particles));
        $body;
        let $method = ssmc::CorrelatedPmmh::new($particles);
        $body;
        let $method = ssmc::ParticleGibbs::new($particles);
        $body;
    }};
}

mod approximate;
mod automatic;
mod calibration;
mod checks;
mod comparison;
mod damage;
mod derivatives;
mod diagnostics;
mod exact;
mod fit;
mod for_rust;
mod formats;
mod gibbs;
mod hierarchy;
mod if2;
mod invalid;
mod large_panels;
mod long_runs;
mod mcem;
mod mle;
mod models;
mod plateaus;
mod posterior;
mod predict;
mod refusals;
mod resuming;
mod serde_forms;
mod smc2;
mod supports;
mod validation;
mod worked;
