//! Mathematical functions that give the same bits on every machine.
//!
//! The inlined ones have no branches, so a loop over them vectorises inside
//! [`vectorised`](crate::simd::vectorised). Outside it they are correct but slower than `libm`.
//! Each polynomial interpolates the function that its comment names at Chebyshev nodes.

mod bessel;
mod elementary;
mod gamma;
mod incomplete;
mod normal;
mod peak;
mod reduce;
#[cfg(test)]
mod tests;
pub(crate) mod vector;

pub(crate) use bessel::bessel_k;
pub(crate) use elementary::{
    COSINE, LN_SERIES, ROUNDER, SINE, exp_single, ln_positive, polynomial, sin_cos_quarter_turns,
};
pub use elementary::{exp, exp_m1, ln, ln_1p};
pub(crate) use gamma::{count_peak, fall, ln_poisson, ln_poisson_count};
pub use gamma::{ln_factorial, ln_gamma};
pub(crate) use incomplete::{Tails, beta_tails, gamma_tails, ln_beta_kernel, ln_gamma_kernel};
pub(crate) use normal::{LN_SQRT_2PI, ln_normal_cdf, normal_quantile_of_ln};
pub use normal::{normal_cdf, normal_quantile};
pub(crate) use peak::ln_sum_outwards;
pub use reduce::{max, sum};
