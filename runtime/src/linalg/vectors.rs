//! Operations on vectors that may be as long as a set of particles.

/// `to += factor * from`.
#[inline(always)]
pub(crate) fn add_scaled(to: &mut [f64], factor: f64, from: &[f64]) {
    to.iter_mut().zip(from).for_each(|(to, from)| *to += factor * from);
}

/// The inner product, summed in eight fixed lanes whatever the width of the hardware.
#[inline(always)]
pub(crate) fn dot_in_lanes(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut lanes = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..8 {
            lanes[lane] += a[lane] * b[lane];
        }
    }
    // The barrier keeps the loop above in whole vectors.
    a_rest
        .iter()
        .zip(b_rest)
        .fold(crate::maths::sum(&std::hint::black_box(lanes)), |total, (a, b)| total + a * b)
}

/// [`dot_in_lanes`] on the widest instruction set.
pub(crate) fn long_dot(a: &[f64], b: &[f64]) -> f64 {
    crate::simd::vectorised(
        #[inline(always)]
        || dot_in_lanes(a, b),
    )
}
