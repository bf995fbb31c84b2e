//! Point masses in distributions that otherwise have a density.
//!
//! A value that one distribution gives with positive probability outweighs any density that another has
//! there. Infinity would say so, but could not tell two such values from one, nor weigh either against its
//! other terms. So a point mass has the log density [`ATOM`], far beyond any other, and a sum of log
//! densities counts its point masses in multiples of that.

/// The log density of a point mass in one dimension. Sums keep their digits down to 10⁻¹⁰.
pub const ATOM: f64 = 1_048_576.0;

/// No ordinary log density reaches this.
pub const ORDINARY: f64 = ATOM / 2.0;

/// How many point masses a log density holds.
#[inline]
pub fn atoms(log_density: f64) -> f64 {
    if (ORDINARY..f64::INFINITY).contains(&log_density) {
        (log_density / ATOM).round()
    } else {
        0.0
    }
}

/// The log density with each point mass counted as a probability of one.
#[inline]
pub fn without_atoms(log_density: f64) -> f64 {
    log_density - ATOM * atoms(log_density)
}

/// Leaves weight only to those with the most point masses, each [`without_atoms`], and gives that number.
#[cold]
pub fn keep_most_atoms(log_weights: &mut [f64]) -> u32 {
    let most = log_weights.iter().fold(0.0, |most, &weight| atoms(weight).max(most));
    for weight in log_weights {
        *weight = if atoms(*weight) == most { without_atoms(*weight) } else { f64::NEG_INFINITY };
    }
    most as u32
}

/// The sum of log densities, each [`without_atoms`].
pub fn sum_without_atoms(log_densities: &[f64]) -> f64 {
    match log_densities.iter().fold(false, |any, &term| any | (term >= ORDINARY)) {
        true => log_densities.iter().map(|&term| without_atoms(term)).sum(),
        false => crate::maths::sum(log_densities),
    }
}
