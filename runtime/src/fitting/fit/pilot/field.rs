//! Judges whether the field suits a Gaussian approximation.

use super::{NEGLIGIBLE, Region};
use crate::calculus::LANES;
use crate::density::Formulation;
use crate::fitting::fit::hamiltonian::{along, dot};
use crate::fitting::fit::lanes::Machines;
use crate::random::Stream;

/// The modes of the field, if the ends of the searches show that it has several that matter.
pub fn modes(plan: &Formulation, found: &[(Region, f64)]) -> Option<Vec<Region>> {
    let (best, size) = (&found[0].0, plan.ends[2] - plan.ends[0]);
    let field = |region: &Region| region.slow[1..][..size].to_vec();
    let mean = field(best).iter().sum::<f64>() / size as f64;
    let spread: f64 = field(best).iter().map(|z| (z - mean) * (z - mean)).sum();
    let differ = |a: &Region, b: &Region| {
        let offsets = along(&field(a), -1.0, &field(b));
        dot(&offsets, &offsets) > 0.5 * spread + 1e-3 * size as f64
    };
    let is_elsewhere = |region: &Region| differ(region, best);
    let within =
        |gap: f64| found.iter().map(|it| &it.0).filter(move |it| it.log_mass > best.log_mass - gap);
    let mut modes: Vec<&Region> = Vec::new();
    within(NEGLIGIBLE)
        .for_each(|it| modes.extend(modes.iter().all(|mode| differ(it, mode)).then_some(it)));
    // There are many, or the same parameters have another path, or many searches end near the best and hardly any at it.
    let is_rugged = modes.len() > 3
        || within(3.0).any(|it| best.distance(&it.centre) < 1.0 && is_elsewhere(it))
        || within(0.3).count() <= 2 && within(40.0).filter(|it| is_elsewhere(it)).count() >= 3;
    let others = within(40.0).filter(|it| is_elsewhere(it));
    is_rugged.then(|| modes.into_iter().chain(others).take(LANES).cloned().collect())
}

/// How far the field is from standard normal near a mode: the mean square, for each member, of the gradient's error.
pub fn misfit(machines: &mut Machines, plan: &Formulation, mode: &Region, stream: Stream) -> f64 {
    let (free, mut errors) = (plan.ends[0], [const { Vec::new() }; LANES]);
    machines.together(&mut errors, async |lane, errors| {
        lane.prepare(&mode.slow);
        let (rng, mut position) = (
            &mut stream.named("misfit").child(lane.number as u64).generator(),
            vec![0.0; plan.moving],
        );
        for _ in 0..4 {
            rng.fill_normal(&mut position);
            let normals = position[..free].to_vec();
            position[..free].copy_from_slice(&mode.centre);
            mode.metric.drift(&mut position[..free], 1.0, &normals);
            let point = lane.evaluate(position.clone()).await;
            let error = along(&point.gradient[free..], 1.0, &position[free..]);
            errors.push(if point.is_valid() {
                dot(&error, &error) / error.len() as f64
            } else {
                f64::INFINITY
            });
        }
    });
    let errors = crate::diagnostics::moments::sorted(errors.concat());
    errors[errors.len() * 3 / 4]
}
