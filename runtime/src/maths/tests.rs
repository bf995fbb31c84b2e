use fearless_simd::prelude::*;
use fearless_simd::{dispatch, f64x8};
use proptest::prelude::*;

use super::*;
use crate::random::Stream;
use crate::simd::{assert_same_bits, level, vectorised};

const EDGES: [f64; 22] = [
    f64::NAN,
    f64::INFINITY,
    f64::MAX,
    f64::MIN_POSITIVE,
    0.0,
    5e-324,
    3e-310,
    1e-17,
    2e-17,
    1e-9,
    0.5,
    1.0 - f64::EPSILON / 2.0,
    1.0,
    1.0 + f64::EPSILON,
    2.0,
    37.5,
    708.5,
    709.782_712_893_383,
    709.79,
    745.1,
    745.2,
    1e300,
];

/// The edges, and numbers spread over each scale at which a formula changes.
fn points() -> Vec<f64> {
    let mut rng = Stream::new(1).generator();
    let mut points = EDGES.to_vec();
    for scale in [1e-3, 0.5, 1.5, 12.0, 45.0, 750.0] {
        points.extend((0..20_000).map(|_| scale * rng.uniform()));
    }
    points.extend((0..20_000).map(|_| (1455.0 * rng.uniform() - 745.0).exp()));
    points.iter().flat_map(|&x| [x, -x]).collect()
}

fn assert_elementary(x: f64) {
    let pairs = [
        ("exp", exp(x), x.exp()),
        ("ln", ln(x), x.ln()),
        ("ln_1p", ln_1p(x), x.ln_1p()),
        ("exp_m1", exp_m1(x), x.exp_m1()),
    ];
    for (name, ours, theirs) in pairs {
        let allowed = if theirs.is_finite() && theirs != 0.0 { 2 } else { 0 };
        let close = ours.to_bits().abs_diff(theirs.to_bits()) <= allowed;
        assert!(
            close || (ours.is_nan() && theirs.is_nan()),
            "{name}({x:e}) = {ours:e}, not {theirs:e}"
        );
    }
}

#[track_caller]
fn assert_close(x: f64, ours: f64, theirs: f64, tolerance: f64) {
    let same = ours == theirs || (ours.is_nan() && theirs.is_nan());
    assert!(
        same || (theirs.is_finite() && (ours - theirs).abs() <= tolerance),
        "at {x:e}: {ours:e}, not {theirs:e}"
    );
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 20_000, failure_persistence: None, rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn elementary_functions_are_within_two_ulp_for_any_float(x in proptest::num::f64::ANY) {
        assert_elementary(x);
    }
}

#[test]
fn elementary_functions_are_within_two_ulp_at_every_scale() {
    points().into_iter().for_each(assert_elementary);
    assert_eq!((exp(0.0), ln(1.0)), (1.0, 0.0));
}

/// A function of `vector`, at each of these numbers.
macro_rules! in_vectors {
    ($function:path, $points:expr) => {{
        let mut values = $points.to_vec();
        values.resize(values.len().next_multiple_of(8), 0.0);
        dispatch!(level(), simd => for row in values.as_chunks_mut().0 {
            $function(f64x8::load_array(simd, *row)).store_array(row);
        });
        values
    }};
}

#[test]
fn the_vector_exponential_is_within_two_ulp_over_its_range() {
    let mut points = points();
    points.retain(|x| x.abs() <= vector::EXP_RANGE);
    points.extend([vector::EXP_RANGE, -vector::EXP_RANGE]);
    for (x, ours) in points.iter().zip(in_vectors!(vector::exp, points)) {
        assert!(ours.to_bits().abs_diff(x.exp().to_bits()) <= 2, "exp({x:e}) = {ours:e}");
    }
    assert_same_bits("the vector exponential", || in_vectors!(vector::exp, points));
}

#[test]
fn the_exponential_of_a_log_weight_is_exp_until_that_is_subnormal() {
    let mut points = points();
    points.retain(|&x| x <= 0.0);
    for (x, ours) in points.iter().zip(in_vectors!(vector::exp_of_negative, points)) {
        let close = if x.exp() < f64::MIN_POSITIVE {
            (0.0..f64::MIN_POSITIVE).contains(&ours)
        } else {
            ours.to_bits().abs_diff(x.exp().to_bits()) <= 2 && ours <= 1.0
        };
        assert!(close, "{x:e} gives {ours:e}, not {:e}", x.exp());
    }
    let edges = in_vectors!(vector::exp_of_negative, [0.0, -710.0, f64::NEG_INFINITY]);
    assert_eq!(edges[..3], [1.0, 0.0, 0.0]);
    assert_same_bits("weights", || in_vectors!(vector::exp_of_negative, points));
}

#[test]
fn ln_gamma_matches_libm() {
    for x in points() {
        let exact = libm::lgamma(x);
        assert_close(x, ln_gamma(x), exact, 2e-14 * exact.abs().max(1.0));
    }
    let mut exact = 0.0;
    for n in (0..200).map(f64::from) {
        exact += n.max(1.0).ln();
        assert_close(n, ln_factorial(n), exact, 1e-14 * exact);
        assert_close(
            n,
            ln_poisson_count(n, 3.0),
            n * 3f64.ln() - 3.0 - exact,
            1e-14 * (exact + 3.0),
        );
        assert_close(n, ln_poisson(n, 3.0), n * 3f64.ln() - 3.0 - exact, 1e-14 * (exact + 3.0));
    }
}

#[test]
fn normal_cdf_matches_erfc() {
    for z in points() {
        let exact = 0.5 * libm::erfc(-z / 2f64.sqrt());
        // The second term is the oracle's error, from rounding its argument.
        let relative = 2e-15 + 3e-16 * (z * z).min(1600.0);
        assert_close(z, normal_cdf(z), exact, relative * exact + 1e-322);
        if exact > 1e-300 {
            let exact =
                if z > 0.0 { (-0.5 * libm::erfc(z / 2f64.sqrt())).ln_1p() } else { exact.ln() };
            assert_close(z, ln_normal_cdf(z), exact, relative * exact.abs() + 1e-322);
        }
    }
}

#[test]
fn normal_quantiles_invert_the_cdf() {
    for z in points().into_iter().filter(|&z| (-1e150..=0.0).contains(&z)) {
        let tolerance = 1e-14 * z.abs() + 2e-15;
        assert_close(z, normal_quantile_of_ln(ln_normal_cdf(z)), z, tolerance);
        if z > -37.0 {
            assert_close(z, normal_quantile(normal_cdf(z)), z, tolerance);
        }
    }
    let edges = [
        (0.0, f64::NEG_INFINITY),
        (0.5, 0.0),
        (1.0, f64::INFINITY),
        (-0.1, f64::NAN),
        (1.1, f64::NAN),
        (f64::NAN, f64::NAN),
        (0.975, 1.959_963_984_540_054),
        (1.0 - 2f64.powi(-20), -normal_quantile(2f64.powi(-20))),
    ];
    for (p, z) in edges {
        assert_close(p, normal_quantile(p), z, 1e-15);
    }
}

#[test]
fn reductions_take_every_element() {
    for len in 0..40u32 {
        let values: Vec<f64> = (0..len).map(|k| f64::from(k * 7 % 41)).collect();
        assert_eq!(sum(&values), values.iter().sum::<f64>());
        assert_eq!(max(&values), values.iter().copied().fold(f64::NEG_INFINITY, f64::max));
    }
    assert_eq!(max(&[f64::NAN, -1.0, f64::NAN]), -1.0);
}

#[test]
fn every_instruction_set_gives_the_same_bits() {
    let points = &points()[..];
    macro_rules! check {
        ($($function:ident),*) => {$(
            assert_same_bits(stringify!($function), || {
                let mut values = points.to_vec();
                vectorised(#[inline(always)] || {
                    for x in &mut values {
                        *x = $function(*x);
                    }
                });
                values
            });
        )*};
    }
    check!(exp, exp_m1, ln, ln_1p, ln_gamma, ln_factorial, normal_cdf, normal_quantile);
    let some = &points[100..1103];
    assert_same_bits("reductions", || {
        vectorised(
            #[inline(always)]
            || vec![sum(some), max(some)],
        )
    });
}

#[test]
fn the_exponential_of_a_single_number_is_within_three_ulp() {
    for x in points().into_iter().flat_map(|x| [x, -x]).filter(|x| !x.is_nan()) {
        assert!(exp_single(x).to_bits().abs_diff(x.exp().to_bits()) <= 3, "exp({x:e})");
    }
    assert!(exp_single(f64::NAN).is_nan());
}
