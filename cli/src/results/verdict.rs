//! Whether the draws of a fit can be trusted, and why.

use ssmc::{Posterior, Summary, SummaryRow, Warning};

use super::trajectories::Trajectories;
use crate::report::Mark;

/// What the diagnostics found that gave no warning. The warnings speak for the rest.
pub fn findings(
    posterior: &Posterior,
    summary: &Summary,
    warnings: &[Warning],
    has_chains: bool,
) -> Vec<(Mark, String)> {
    let mut found = Vec::new();
    let warned = |test: fn(&Warning) -> bool| warnings.iter().any(test);
    if warned(|it| matches!(it, Warning::TooFewDraws)) {
        return found;
    }
    let worst = |badness: fn(&SummaryRow) -> f64| {
        let rows = summary.rows().iter().filter(|row| !badness(row).is_nan());
        rows.max_by(|a, b| badness(a).total_cmp(&badness(b)))
    };
    if let Some(row) = worst(|row| row.rhat).filter(|_| has_chains)
        && !warned(|it| matches!(it, Warning::HighRhat { .. }))
    {
        let (mark, opening) = match row.rhat <= 1.01 {
            true if posterior.chains().len() > 1 => (Mark::Good, "the chains agree"),
            true => (Mark::Note, "one chain cannot show a second mode, but its halves agree"),
            false => {
                (Mark::Note, "the chains agree on the parameters, but not on every monitored node")
            }
        };
        let figure = format!("the largest R-hat is {:.3}, for `{}`", row.rhat, row.element);
        found.push((mark, format!("{opening}: {figure}, and the limit is 1.01")));
    }
    if let Some(row) = worst(|row| -row.ess_bulk.min(row.ess_tail))
        && !warned(|it| matches!(it, Warning::LowEss { .. } | Warning::WorkLimit { .. }))
    {
        let ess = row.ess_bulk.min(row.ess_tail);
        let (mark, opening) = match ess >= 400.0 {
            true => (Mark::Good, "there are enough draws"),
            false => (
                Mark::Note,
                "there are enough draws of the parameters, but not of every monitored node",
            ),
        };
        let figure = format!("those of `{}` are worth {ess:.0} independent ones", row.element);
        found.push((mark, format!("{opening}: at worst, {figure} (the ESS), and 400 are needed")));
    }
    let chains = Trajectories::of(posterior);
    if !chains.is_empty() && !warned(|it| matches!(it, Warning::Divergences { .. })) {
        found.push(match chains.iter().map(Trajectories::diverged).sum() {
            0u64 => (
                Mark::Good,
                "no trajectory diverged, so the chains met no place that they could not follow"
                    .to_owned(),
            ),
            count => (
                Mark::Good,
                format!("{count} of the trajectories diverged, which is too few to move a summary"),
            ),
        });
    }
    if chains.iter().any(|chain| chain.e_bfmi() < 0.3) {
        let text =
            "a chain's E-BFMI is below 0.3, so it reaches the tails slowly; see Energy, below";
        found.push((Mark::Note, text.to_owned()));
    }
    found
}
