//! From the name of a method to a filter of its type.

use ssmc::{Auto, FilterKind, Linked, Model, Result, Values};

use super::job::Reporter;
use crate::task::{Filter, Method, Resampling};

/// Replaces `auto` by the method that it chooses at these parameters, and says why.
pub fn settle(
    filter: Filter,
    model: &Linked,
    (params, is_for_fit): (&Values, bool),
    reporter: &Reporter,
) -> Result<Filter> {
    if filter.method != Method::Auto {
        return Ok(filter);
    }
    let auto = Auto::new(filter.particles);
    let choice =
        if is_for_fit { auto.choose(model, params) } else { auto.choose_once(model, params) }?;
    reporter.note(format!("chose {choice}"));
    let method = match choice.kind() {
        FilterKind::Kalman => Method::Kalman,
        FilterKind::Forward => Method::Forward,
        FilterKind::Laplace => Method::Laplace,
        FilterKind::Marginalised => Method::Marginalised,
        FilterKind::Guided => Method::Guided,
        _ => Method::Bootstrap,
    };
    Ok(Filter { method, ..filter })
}

/// What `auto` would have chosen but for the Laplace or the marginalised filter, as it did for some saved runs.
pub fn runner_up(asked: Filter, chosen: Filter, model: &Linked) -> Option<Filter> {
    let method = if model.process().guided().is_ok() { Method::Guided } else { Method::Bootstrap };
    (asked.method == Method::Auto
        && matches!(chosen.method, Method::Laplace | Method::Marginalised))
    .then_some(Filter { method, ..chosen })
}

pub fn scheme(resampling: Resampling) -> ssmc::Resampling {
    match resampling {
        Resampling::Systematic => ssmc::Resampling::Systematic,
        Resampling::Stratified => ssmc::Resampling::Stratified,
        Resampling::Residual => ssmc::Resampling::Residual,
        Resampling::Multinomial => ssmc::Resampling::Multinomial,
    }
}

/// Evaluates `$body` with `$filter` bound to the exact or unbiased filter that settled settings name.
macro_rules! with_filter {
    ($settings:expr, |$filter:ident| $body:expr) => {{
        use crate::task::{Filter, Method};
        let Filter { method, particles, threshold, resampling, .. } = $settings;
        let resampling = crate::run::method::scheme(resampling);
        match method {
            Method::Bootstrap | Method::Auto => {
                let $filter =
                    ssmc::Bootstrap::new(particles).threshold(threshold).resampling(resampling);
                $body
            }
            Method::Guided => {
                let $filter =
                    ssmc::Guided::new(particles).threshold(threshold).resampling(resampling);
                $body
            }
            Method::Laplace => {
                let $filter =
                    ssmc::Laplace::new(particles).threshold(threshold).resampling(resampling);
                $body
            }
            Method::Marginalised => {
                let $filter =
                    ssmc::Marginalised::new(particles).threshold(threshold).resampling(resampling);
                $body
            }
            Method::Ekf | Method::Ukf => Err(ssmc::Error::setting(
                "method",
                "the extended and unscented Kalman filters give no paths and only approximate the \
                 likelihood, so they serve `ssmc filter` alone",
            )),
            Method::Auxiliary => {
                let $filter = ssmc::Auxiliary::new(particles).resampling(resampling);
                $body
            }
            Method::Kalman => {
                let $filter = ssmc::Kalman::new();
                $body
            }
            Method::Forward => {
                let $filter = ssmc::Forward::new();
                $body
            }
            Method::Exact => {
                let $filter = ssmc::Exact::new();
                $body
            }
            Method::Storvik | Method::ParticleLearning => Err(ssmc::Error::setting(
                "method",
                "Storvik's filter and particle learning learn the parameters themselves and give \
                 no paths, so they serve `ssmc filter` alone",
            )),
            Method::Enkf | Method::Eakf | Method::LiuWest => Err(ssmc::Error::setting(
                "method",
                "the ensemble and Liu-West filters give no paths and only approximate the \
                 likelihood, so they serve `ssmc filter` alone",
            )),
        }
    }};
}

pub(crate) use with_filter;
