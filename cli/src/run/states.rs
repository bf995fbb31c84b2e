//! What the command keeps of a filter's result.

use ssmc::{Filtered, Result};

use crate::outcome::{QUANTILES, States, Unit};
use crate::task::Keep;

/// The marginals of a result, which each kind of result gives through methods of the same names.
macro_rules! marginals {
    ($result:expr, $keep:expr) => {{
        let wanted = if $keep == Keep::Nothing { Vec::new() } else { $result.names() };
        let marginal = |name: &str| {
            let quantiles =
                crate::run::states::quantiles($keep).iter().map(|&p| $result.quantile(name, p));
            Ok(crate::outcome::Marginal {
                name: name.to_owned(),
                mean: $result.mean(name)?,
                sd: $result.sd(name)?,
                quantiles: quantiles.collect::<Result<_>>()?,
            })
        };
        wanted.into_iter().map(marginal).collect::<Result<Vec<_>>>()
    }};
}

pub(super) use marginals;

pub fn quantiles(keep: Keep) -> &'static [f64] {
    if keep == Keep::Moments { &[] } else { &QUANTILES }
}

pub fn states(filtered: &Filtered, keep: Keep) -> Result<States> {
    let unit = |unit| Unit {
        times: filtered.times(unit).to_vec(),
        increments: filtered.increments(unit).to_vec(),
        ess: filtered.ess(unit).to_vec(),
    };
    Ok(States {
        method: filtered.method().to_owned(),
        log_likelihood: filtered.log_likelihood(),
        replicates: None,
        faults: filtered.faults().clone(),
        warnings: filtered.warnings(),
        units: (0..filtered.units()).map(unit).collect(),
        marginals: marginals!(filtered, keep)?,
        past_is_filtered: false,
    })
}
