//! The normal's short cuts against its general formulas.

use super::*;
use crate::lanes::Lanes;
use crate::random::Stream;
use crate::simd::assert_same_bits;

const NAN: f64 = f64::NAN;

#[test]
fn densities_with_own_log_sds_match_those_of_one_particle() {
    let log_sds = [
        -INF, -1e300, -745.5, -709.9, -708.0, -300.0, -3.2, 0.0, 0.7, 41.0, 708.0, 708.5, 750.0,
        1e300, INF, NAN,
    ];
    let values = [0.0, -1.5, 1e-310, 3e-300, 1e300, INF, NAN];
    assert_same_bits("densities", || {
        let mut all = Vec::new();
        for (x, mean) in values.into_iter().flat_map(|x| values.map(|mean| (x, mean))) {
            let (xs, means) = ([x; 16], [mean; 16]);
            for own_x in [Lanes::Same(x), Lanes::Each(&xs)] {
                for own_mean in [Lanes::Same(mean), Lanes::Each(&means)] {
                    let mut out = [0.0; 16];
                    NormalLogSd.log_density_block(
                        own_x,
                        &[own_mean, Lanes::Each(&log_sds)],
                        &mut out,
                    );
                    for (&ours, log_sd) in out.iter().zip(log_sds) {
                        let exact = NormalLogSd.log_density(x, &[mean, log_sd]);
                        if !(ours.is_nan() && exact.is_nan()) {
                            assert_close(
                                &format!("{x} about {mean}, {log_sd}"),
                                ours,
                                exact,
                                2e-15,
                            );
                        }
                    }
                    all.extend(out);
                }
            }
        }
        all
    });
}

#[test]
fn draws_about_own_means_are_the_quantiles_of_the_same_normals() {
    let means = [0.0, -2.5, 1e300, f64::MAX, INF, NAN, 7.0].repeat(8);
    for law in [&Normal as &dyn Distribution, &NormalLogSd] {
        for (scale, len) in
            [0.0, 0.5, -1.0, 1e308, INF, NAN].into_iter().flat_map(|s| [(s, 48), (s, 56)])
        {
            let args = [Lanes::Each(&means[..len]), Lanes::Same(scale)];
            let [mut z, mut ours, mut exact] = [(); 3].map(|()| vec![0.0; len]);
            law.sample_block(&args, &mut Stream::new(1).generator(), &mut ours);
            Stream::new(1).generator().fill_normal(&mut z);
            law.quantile_block(&z, &args, &mut exact);
            assert_eq!(format!("{ours:?}"), format!("{exact:?}"), "scale {scale}");
        }
    }
}
