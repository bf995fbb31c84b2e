//! Looks far along each axis for a plateau, such as a vague prior on a log scale leaves beside the peak.

use super::climb::{MOST_DENSE, Search};
use super::{NEGLIGIBLE, Region};
use crate::calculus::LANES;
use crate::density::Formulation;
use crate::fitting::fit::lanes::{Machines, Point};

/// How far to look first. At twice this, a scale is as small as the normal equations can bear.
const NEAR: f64 = 5.0;
/// The density on a plateau changes by less than this for each unit.
const FLAT: f64 = 0.3;

enum Far {
    Nothing,
    Plateau(Region),
    /// One that reaches scales which need the stiff form of the field.
    Stiff,
}

/// The plateaus beside a peak; `None` if one needs the stiff form of the field, and this is not it.
pub fn find(
    machines: &mut Machines,
    plan: &Formulation,
    peak: &Region,
    is_stiff: bool,
) -> Option<Vec<Region>> {
    let mut found = [const { Vec::new() }; LANES];
    let size = if peak.centre.len() <= MOST_DENSE { peak.centre.len() } else { 0 };
    machines.together(&mut found, async |lane, found| {
        for look in (lane.number..2 * size).step_by(LANES) {
            let (mut search, axis) = (Search::new(lane, plan), look / 2);
            (search.slow, search.pinned) = (peak.slow.clone(), Some(axis));
            lane.prepare(&search.slow);
            let (may_be_stiff, side) =
                (plan.scales[axis] && !is_stiff, if look % 2 == 0 { -1.0 } else { 1.0 });
            if plan.scales[axis] || peak.metric.sd(axis) < 0.4 * NEAR {
                found.push(far(&mut search, peak, (axis, side), may_be_stiff).await);
            }
        }
    });
    let region = |far| match far {
        Far::Nothing => None,
        Far::Plateau(region) => Some(Some(region)),
        Far::Stiff => Some(None),
    };
    found.into_iter().flatten().filter_map(region).collect()
}

async fn far(
    search: &mut Search<'_, '_>,
    peak: &Region,
    (axis, side): (usize, f64),
    may_be_stiff: bool,
) -> Far {
    let at_distance = |free: &[f64], distance: f64| {
        let mut free = free.to_vec();
        free[axis] = peak.centre[axis] + side * distance;
        free
    };
    let height = peak.log_mass - peak.metric.ln_determinant();
    let is_flat = |point: &Point| point.is_valid() && point.gradient[axis].abs() < FLAT;
    let mut shelf = search.at(&at_distance(&peak.centre, NEAR)).await;
    let mut start = NEAR;
    if !is_flat(&shelf) {
        start = 1.6 * NEAR;
        shelf = search.at(&at_distance(&peak.centre, start)).await;
    }
    // The other coordinates may make up for much of the fall.
    if !is_flat(&shelf) || shelf.log_density < height - 300.0 {
        return Far::Nothing;
    }
    let shelf = search.climb(shelf).await;
    if shelf.log_density < height - 2.0 * NEGLIGIBLE {
        return Far::Nothing;
    }
    let mut end = start;
    while end < 1e6
        && search.at(&at_distance(&shelf.position, 1.5 * end)).await.log_density
            > shelf.log_density - 1.5
    {
        end *= 1.5;
        if may_be_stiff && end >= 2.0 * NEAR {
            return Far::Stiff;
        }
    }
    if end == start || peak.metric.sd(axis) >= 0.4 * NEAR {
        return Far::Nothing;
    }
    let mut region = search.region(&shelf).await;
    let sd = 0.4 * end;
    region.metric.dense[axis * (peak.centre.len() + 1)] = sd;
    (region.centre, region.log_mass) =
        (at_distance(&shelf.position, sd + 0.5 * start), region.log_mass + libm::log(sd));
    Far::Plateau(region)
}
